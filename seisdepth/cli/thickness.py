"""`seisdepth thickness`: how deep the crust breaks, from a catalog."""

import json
from pathlib import Path
from typing import Any

import click

from seisdepth.cli._catalogs import READING, catalog_options
from seisdepth.cli._shared import json_option, out_option, report

_PATH = click.Path(path_type=Path)
_TABLES = ("thickness", "faults", "fault_bins", "regions", "calibration", "difference")


def _number(flag: str, name: str, text: str, default: object = None, kind: type = float) -> Any:
    shown = "" if default is None else f"  [default: {default}]"
    metavar = name.rpartition("_")[2].upper() if name.endswith(("_km", "_deg")) else "N"
    return click.option(flag, name, type=kind, metavar=metavar, help=text + shown)


@click.command("thickness")
@click.option("--quality", metavar="CODES", help="Keep these qualities, such as A or A,B.")
@click.option("--event-type", metavar="CODES", help="Keep these types, such as le or earthquake.")
@click.option("--min-magnitude", type=float, metavar="M", help="Keep this magnitude and above.")
@click.option("--start", metavar="DATE", help="Keep events from this time on, in UTC.")
@click.option("--end", metavar="DATE", help="Keep events before this time.")
@click.option("--region", nargs=4, type=float, metavar="W E S N", help="In degrees.")
@_number("--max-depth", "max_depth_km", "Leave out deeper events, as those of a slab.")
@_number("--max-depth-error", "max_depth_error_km", "inf for no limit.", 2)
@_number("--max-horizontal-error", "max_horizontal_error_km", "inf for no limit.", 1.5)
@_number("--min-stations", "min_stations", "Unless one is within twice the depth.", 10, int)
@click.option("--drop-fixed-depths", is_flag=True, help="Leave out depths where events pile up.")
@_number("--percent", "percent", "The share of the moment above the base.", 99.9)
@_number("--cell", "cell_deg", "The size of a cell.", 0.1)
@_number("--min-events", "min_events", "For a cell to count.", 10, int)
@_number("--smoothing", "smoothing_km", "Full width of the Gaussian filter.", 30)
@_number("--resamples", "resamples", "Of the bootstrap; 0 for none.", 200, int)
@click.option(
    "--slip-model",
    "slip_models",
    multiple=True,
    type=_PATH,
    help="An .fsp file, or a folder of them, to stand in for large events. Repeatable.",
)
@click.option("--calibrate", is_flag=True, help="Test earlier seismicity against the slip models.")
@click.option("--faults", type=_PATH, metavar="FILE", help="GeoJSON traces, for profiles.")
@click.option("--regions", type=_PATH, metavar="FILE", help="GeoJSON polygons, for averages.")
@click.option(
    "--compare", multiple=True, type=_PATH, help="Another catalog, for a difference. Repeatable."
)
@catalog_options
@out_option
@json_option
def command(
    files: tuple[Path, ...],
    slip_models: tuple[Path, ...],
    calibrate: bool,
    faults: Path | None,
    regions: Path | None,
    compare: tuple[Path, ...],
    out: Path | None,
    as_json: bool,
    **choices: Any,
) -> None:
    """Map seismogenic thickness from earthquake catalogs.

    The thickness is the depth above which 99.9 % of the moment is released. FILE is in any format
    that `seisdepth catalog` reads. --out gets netCDF, CSV, GeoJSON and the figures.
    """
    from seisdepth import thickness
    from seisdepth.io.catalog import catalog_files, read_catalog, read_catalog_with_report
    from seisdepth.io.formats.geojson import read_lines, read_polygons
    from seisdepth.io.stored import check_outputs
    from seisdepth.thickness.faults import profiles_of_sources
    from seisdepth.thickness.slip import read_slip_models

    if calibrate and not slip_models:
        raise click.UsageError("--calibrate needs slip models. Give them with --slip-model.")
    reading = {name: choices.pop(name) for name in READING}
    settings = thickness.ThicknessSettings(**{k: v for k, v in choices.items() if v is not None})
    written = ["thickness.geojson", *(f"{table}.csv" for table in _TABLES)]
    check_outputs(out, written, [*catalog_files([*files, *compare]), faults, regions])
    models = read_slip_models(slip_models)
    traces = read_lines(faults) if faults else None
    polygons = read_polygons(regions) if regions else None
    events, account = read_catalog_with_report(files, **reading)
    result = thickness.find_thickness(events, settings, slip_models=models)

    found: dict[str, Any] = {}
    if traces:
        found["faults"] = profiles_of_sources(result.sources, traces, settings)
    if polygons:
        found["regions"] = thickness.region_averages(result, polygons)
    if calibrate:
        found["calibration"] = thickness.calibrate(events, models, settings)
    if compare:
        other = read_catalog(compare, **reading)
        found["other"] = thickness.find_thickness(other, settings, slip_models=models)
        found["difference"] = thickness.thickness_difference(result, found["other"])
    if out:
        _write(out, result, found, traces, polygons)
    values, lines = _answer(result, found)
    values["rows_left_out"] = account.left_out
    lines = [*account.losses, repr(result.selection), *lines]
    report(values, "\n".join([*lines, *([f"Written to {out}."] if out else [])]), as_json)


def _plain(table: Any) -> Any:
    """Return a table or a row as what JSON holds, with null for NaN."""
    return json.loads(table.to_json(orient="records" if table.ndim == 2 else "index"))


def _answer(result: Any, found: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    import pandas as pd

    means = _plain(result.reliable.mean(numeric_only=True).round(4))
    values = {
        "events_used": result.events_used,
        "cells": len(result.reliable),
        "mean_km": means["thickness_km"],
        **{f"mean_{name}_km": means[f"{name}_km"] for name in ("shallow", "deep", "d90", "d95")},
        "cells_with_events": len(result.cells),
        "rejected": result.selection.rejected,
        "rules_not_applied": result.selection.not_applied,
    }
    lines = [repr(result)]
    if "faults" in found:
        values["faults"] = _plain(found["faults"].segments)
        lines.append(f"\n{found['faults']!r}")
    if "regions" in found:
        values["regions"] = _plain(found["regions"])
        names = ["name", "cells", "mean_km", "std_km", "n_events", "thickness_km"]
        lines.append("\n" + found["regions"][names].round(1).to_string(index=False, na_rep=""))
    if test := found.get("calibration"):
        names = [f"{a}_{b}" for a in ("moment", "hypocentre") for b in ("percent", "error")]
        summary = _plain(pd.Series({name: getattr(test, name) for name in names}))
        values["calibration"] = summary | {"models": _plain(test.models)}
        lines.append(f"\n{test!r}")
    if "difference" in found:
        cells = found["difference"]
        mean, distinct = _plain(cells.mean())["difference_km"], int(cells["distinct"].sum())
        values["difference"] = {"cells": len(cells), "mean_km": mean, "distinct_cells": distinct}
        lines.append(
            f"\nThe other catalog differs by {mean:+.2f} km on average in {len(cells):,} shared "
            f"cells; in {distinct:,} the intervals do not overlap."
            if len(cells)
            else "\nNo cell has enough events in both catalogs."
        )
    return values, lines


def _write(out: Path, result: Any, found: dict[str, Any], traces: Any, polygons: Any) -> None:
    from seisdepth.figures import thickness as maps
    from seisdepth.figures import thickness_sections as sections
    from seisdepth.figures.style import save_figure
    from seisdepth.io.table.write import write_table
    from seisdepth.thickness import write_thickness

    write_thickness(result, out)
    figures = {"thickness": maps.plot_thickness_map(result, faults=traces, regions=polygons)}
    tables: dict[str, Any] = {
        name: found[name] for name in ("regions", "difference") if name in found
    }
    if profiles := found.get("faults"):
        tables |= {"faults": profiles.segments, "fault_bins": profiles.bins}
        figures["faults"] = sections.plot_fault_profiles(profiles)
    if test := found.get("calibration"):
        tables["calibration"], figures["calibration"] = (
            test.models,
            sections.plot_thickness_calibration(test),
        )
    if len(found.get("difference", ())):
        figures["difference"] = maps.plot_thickness_difference(
            result, found["other"], faults=traces
        )
    for name, table in tables.items():
        write_table(table, out / f"{name}.csv")
    for name, figure in figures.items():
        save_figure(figure, out / f"{name}.png")
