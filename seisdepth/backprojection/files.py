"""A back-projection as a folder of tables, and back."""

from collections.abc import Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth._result import figures, write_json
from seisdepth.backprojection.calibration import read_calibration
from seisdepth.backprojection.compare import Comparison
from seisdepth.backprojection.evidence import gather_evidence
from seisdepth.backprojection.limits import detection_limits
from seisdepth.backprojection.records import LongPeriodRecords, read_long_period
from seisdepth.backprojection.result import DIGITS, Backprojection
from seisdepth.backprojection.settings import BackprojectionSettings
from seisdepth.backprojection.source import RayleighSource
from seisdepth.io.formats.grids import write_netcdf
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.stations import read_stations
from seisdepth.io.stored import check_apart, stored_json
from seisdepth.io.table.strict import read_text_table
from seisdepth.io.table.write import write_table

FORMAT_VERSION = Backprojection._format_version
SUMMARY = "backprojection.json"
_FIGURES = 10  # of the strongest events


def write_events(events: pd.DataFrame, path: Path) -> None:
    """Write detections as a catalog, CSV or QuakeML by the suffix. Their depth is left empty."""
    events = events.copy()
    events.insert(4, "depth_km", float("nan"))
    (write_quakeml if path.suffix == ".xml" else write_table)(events, path)


def write_backprojection(found: Backprojection, folder: str | Path) -> None:
    """Write the events as CSV and QuakeML, with all else that `read_backprojection` needs."""
    folder = Path(folder).expanduser()
    check_apart(folder, found.records.folder)
    write_events(found.events, folder / "events.csv")
    write_events(found.events, folder / "events.xml")
    for name in ("distant", "trace", "stations"):
        write_table(getattr(found, name), folder / f"{name}.csv")
    found.calibration.write(folder / "calibration.json")
    write_json(found.to_dict(), folder / SUMMARY)


def write_with_figures(
    found: Backprojection,
    folder: Path,
    comparison: Comparison | None,
    sources: Mapping[str, RayleighSource],
) -> None:
    """Write the tables, and all that can be drawn or derived from them."""
    write_backprojection(found, folder)
    drawings = {"backprojection": partial(found.plot, comparison=comparison)}
    if comparison is not None:
        write_table(comparison.table(), folder / "comparison.csv")
    if sources:
        write_sources(sources, folder / "sources.csv")
    drawings |= {f"{name}-source": partial(source.plot) for name, source in sources.items()}
    scale = found.calibration.scale_for(found.settings.bands_s[0])
    if scale is not None and found.stations["noise_m_s"].notna().any():
        limits = detection_limits(found.stations, scale, found.settings)
        write_netcdf(limits, folder / "limits.nc")
        drawings["calibration"] = partial(
            figures("plot_detection_limits"), found, limits, comparison
        )
    save = import_module("seisdepth.figures.style").save_figure
    for name, draw in drawings.items():
        save(draw(), folder / f"{name}.png")
    for name in found.events["event_id"][:_FIGURES]:
        save(
            figures("plot_surface_wave_evidence")(gather_evidence(found, name)),
            folder / f"{name}.png",
        )


def write_sources(sources: Mapping[str, RayleighSource], path: Path) -> None:
    """Write a row for each detection's source."""
    rows = []
    for name, source in sources.items():
        row = {"event_id": name, **source.to_dict(), "unresolved": " ".join(source.unresolved)}
        row["low_km"], row["high_km"] = row.pop("interval_km")
        parts = (f"m{axes}_nm" for axes in ("xx", "yy", "zz", "xy", "xz", "yz"))
        tensor = dict(zip(parts, row.pop("tensor_nm"), strict=True))
        rows.append(row | tensor)
    write_table(pd.DataFrame(rows).drop(columns="depths"), path)


def events_from_rows(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return the table of events that `as_rows` was given."""
    events = pd.DataFrame(rows, columns=["event_id", "time", *DIGITS])
    kinds = dict.fromkeys(DIGITS, float) | {"event_id": str, "station_count": int}
    return events.astype(kinds).assign(time=_times(events["time"]))


def _times(column: pd.Series) -> pd.Series:
    return pd.to_datetime(column, utc=True).dt.as_unit("us")


def read_backprojection(
    folder: str | Path, records: LongPeriodRecords | str | Path
) -> Backprojection:
    """Read what `write_backprojection` or the command wrote; `records` are those scanned."""
    folder = Path(folder).expanduser()
    remedy = "Give the folder that `seisdepth backproject --out` wrote."
    with stored_json(folder / SUMMARY, FORMAT_VERSION, remedy) as run:
        distant = pd.DataFrame(run["distant"], columns=["time", "end_time", "back_azimuth_deg"])
        parts = {
            "events": events_from_rows(run["events"]),
            "distant": distant.assign(**{n: _times(distant[n]) for n in ("time", "end_time")}),
            "settings": BackprojectionSettings(**run["settings"]),
            "dispersion": run["dispersion"],
            "scanned_hours": run["scanned_hours"],
            "failed": tuple(run["failed"]),
        }
    table = read_text_table(folder / "trace.csv", {"time": "", "score": "", "stations": ""})
    numbers = {name: table.numbers(name, required=True) for name in ("score", "stations")}
    trace = pd.DataFrame({"time": table.times("time"), **numbers})
    stations = read_stations(folder / "stations.csv").drop(columns="elevation_m")
    stations["noise_m_s"] = pd.to_numeric(stations.get("noise_m_s"), errors="coerce")
    return Backprojection(
        **parts,
        trace=trace.astype({"stations": int}),
        stations=stations.set_axis((stations["network"] + "." + stations["station"]).tolist()),
        calibration=read_calibration(folder / "calibration.json"),
        records=records if isinstance(records, LongPeriodRecords) else read_long_period(records),
    )
