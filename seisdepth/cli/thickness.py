"""`seisdepth thickness`: how deep the crust breaks, from a catalog."""

from pathlib import Path
from typing import Any

import click

from seisdepth.cli._catalogs import READING, catalog_options
from seisdepth.cli._shared import json_option, out_option, report

_PATH = click.Path(path_type=Path)
_TABLES = ("thickness", "faults", "fault_bins", "regions", "calibration", "difference")
_STEMS = ("thickness", "fault_profiles", "calibration")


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
@click.option(
    "--measure",
    type=click.Choice(["moment", "hypocentres"]),
    help="What the base is the base of.  [default: moment]",
)
@_number("--hypocentre-percent", "hypocentre_percent", "Their share above the base.", 98.3)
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
    from seisdepth.thickness.faults import profiles_of_sources, warn_of_assumed_faults
    from seisdepth.thickness.slip import read_slip_models

    if calibrate and not slip_models:
        raise click.UsageError("--calibrate needs slip models. Give them with --slip-model.")
    reading = {name: choices.pop(name) for name in READING}
    settings = thickness.ThicknessSettings(**{k: v for k, v in choices.items() if v is not None})
    written = ["thickness.geojson", *(f"{table}.csv" for table in _TABLES)]
    written += [f"{stem}.json" for stem in _STEMS]
    check_outputs(out, written, [*catalog_files([*files, *compare]), faults, regions])
    models = read_slip_models(slip_models)
    traces = read_lines(faults) if faults else None
    polygons = read_polygons(regions) if regions else None
    events, account = read_catalog_with_report(files, **reading)
    result = thickness.find_thickness(events, settings, slip_models=models)

    found: dict[str, Any] = {}
    if traces:
        found["faults"] = profiles_of_sources(result.sources, traces, settings)
        warn_of_assumed_faults(found["faults"])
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


def _answer(result: Any, found: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    from seisdepth._result import plain
    from seisdepth.errors import counted

    values = result.to_dict()
    lines = [repr(result)]
    if "faults" in found:
        values |= found["faults"].to_dict()
        lines.append(f"\n{found['faults']!r}")
    if "regions" in found:
        values["regions"] = plain(found["regions"].to_dict("records"))
        names = ["name", "cells", "mean_km", "std_km", "n_events", "thickness_km"]
        names += ["without_assumed_km"] * bool(found["regions"]["assumed_magnitude"].notna().any())
        lines.append("\n" + found["regions"][names].round(1).to_string(index=False, na_rep=""))
    if test := found.get("calibration"):
        values["calibration"] = test.to_dict()
        lines.append(f"\n{test!r}")
    if "difference" in found:
        cells = found["difference"]
        mean, distinct = plain(cells["difference_km"].mean()), int(cells["distinct"].sum())
        values["difference"] = {"cells": len(cells), "mean_km": mean, "distinct_cells": distinct}
        lines.append(
            f"\nThe other catalog differs by {mean:+.2f} km on average in "
            f"{counted(len(cells), 'shared cell')}; in {distinct:,} the intervals do not overlap."
            if len(cells)
            else "\nNo cell has enough events in both catalogs."
        )
    return values, lines


def _write(out: Path, result: Any, found: dict[str, Any], traces: Any, polygons: Any) -> None:
    from seisdepth.figures import plot_thickness_difference
    from seisdepth.figures.style import save_figure
    from seisdepth.io.table.write import write_table

    result.write(out, faults=traces, regions=polygons)
    for name in found.keys() & {"faults", "calibration"}:
        found[name].write(out)
    for name in found.keys() & {"regions", "difference"}:
        write_table(found[name], out / f"{name}.csv")
    if len(found.get("difference", ())):
        figure = plot_thickness_difference(result, found["other"], faults=traces)
        save_figure(figure, out / "difference.png")
