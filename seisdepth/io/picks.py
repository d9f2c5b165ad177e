"""Picks, events and stations for location, in whichever format they come."""

from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import DEFAULT_MODEL
from seisdepth.errors import InputError
from seisdepth.io import events as tables
from seisdepth.io.formats import hypodd, hypodd_control, hypoinverse, nordic, quakeml_picks
from seisdepth.io.models import read_model
from seisdepth.io.table.strict import read_text_table
from seisdepth.io.table.text import unicode_encoding

if TYPE_CHECKING:
    from obspy import Catalog, Inventory

PickSource: TypeAlias = "pd.DataFrame | Catalog | str | Path"
StationSource: TypeAlias = "pd.DataFrame | Inventory | str | Path"

_HEAD_BYTES = 65_536
_FORMATS = "picks.csv, QuakeML, hypoDD's .pha, a HYPOINVERSE archive or a Nordic file"


def head(path: str | Path) -> str:
    """Return the start of a file as text, to tell its format."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    text = raw.decode(unicode_encoding(raw), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def origin_of(table: pd.DataFrame, row: int, what: str) -> str:
    """Return the file and line that a row came from, or else its place in the table."""
    source = table["file"].iloc[row] if "file" in table else table.attrs.get("source")
    if source and "line" in table:
        return f"{source}, line {table['line'].iloc[row]}"
    return f"The table of {what}, row {row}"


def read_arrivals(source: PickSource) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read picks, and the events that their file describes.

    Parameters
    ----------
    source
        `picks.csv`, QuakeML, hypoDD's `.pha`, a HYPOINVERSE archive or a Nordic file, told apart
        by content; a folder of Nordic S-files; a DataFrame of picks; or an ObsPy Catalog.

    Returns
    -------
    events, picks
        As `read_events` and `read_picks` give them. A table of picks has no events: None.
    """
    if isinstance(source, pd.DataFrame):
        return None, _picks_frame(source)
    if not isinstance(source, str | Path):
        return quakeml_picks.catalog_picks(source)
    if Path(source).is_dir():
        return nordic.read_folder(Path(source))
    text = head(source)
    if text.lstrip().startswith("<"):
        return quakeml_picks.read_quakeml_picks(source)
    if nordic.is_nordic(text):
        return nordic.read_nordic(source)
    if hypodd.is_phase_file(text):
        return hypodd.read_phases(source)
    if hypoinverse.is_archive(text):
        return hypoinverse.read_archive(source)
    if not tables.is_table(text) and Path(source).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{source}: it is not a file of picks. Give {_FORMATS}.")
    picks = tables.read_picks(source)
    return None, _with_lines(picks, source, read_text_table(source, tables._PICKS).lines)


def _with_lines(table: pd.DataFrame, path: str | Path, lines: object) -> pd.DataFrame:
    table = table.assign(line=lines)
    table.attrs["source"] = str(path)
    return table


def _is_tidy(frame: pd.DataFrame, texts: list[str], numbers: list[str]) -> bool:
    """Return whether a table is as our readers leave it, and so needs no slow conversion."""
    return (
        {*texts, *numbers} <= set(frame)
        and all(pd.api.types.is_string_dtype(frame[name]) for name in texts)
        and all(pd.api.types.is_float_dtype(frame[name]) for name in numbers)
        and not frame[texts + numbers].isna().any(axis=None)
    )


def _has_times(frame: pd.DataFrame) -> bool:
    return (
        "time" in frame
        and str(frame["time"].dtype).endswith("UTC]")
        and frame["time"].notna().all()
    )


def _picks_frame(frame: pd.DataFrame) -> pd.DataFrame:
    texts = ["event_id", "network", "station", "phase"]
    if _has_times(frame) and _is_tidy(frame, texts, ["weight"]) and (frame["weight"] >= 0).all():
        return frame.reset_index(drop=True)
    return tables.read_picks(frame)


def read_origins(source: PickSource) -> pd.DataFrame:
    """Read events from a table, QuakeML, hypoDD's event files or any file of picks with origins."""
    if isinstance(source, pd.DataFrame):
        if (
            _has_times(source)
            and _is_tidy(source, ["event_id"], ["latitude", "longitude"])
            and all(
                source.get(name, pd.Series()).dtype == float for name in ("depth_km", "magnitude")
            )
            and source["event_id"].is_unique
            and (source["latitude"].abs() <= 90).all()
            and not (source["depth_km"] > 800).any()
        ):
            return source.reset_index(drop=True)
    elif isinstance(source, str | Path):
        text = head(source)
        kinds = (nordic.is_nordic, hypodd.is_phase_file, hypoinverse.is_archive)
        if any(is_kind(text) for is_kind in kinds):
            events = read_arrivals(source)[0]
            assert events is not None
            return events
        if hypodd.is_event_file(text):
            return hypodd.read_event_file(source)
    from seisdepth.io.folders.assemble import load_events  # slow to load, and seldom needed

    return load_events(source)[0]


def read_network(source: StationSource) -> pd.DataFrame:
    """Read stations from a table, StationXML, or the files of hypoDD, HYPOINVERSE or SEISAN."""
    if isinstance(source, pd.DataFrame):
        place = ["latitude", "longitude", "elevation_m"]
        if _is_tidy(source, ["network", "station"], place) and (source[place[0]].abs() <= 90).all():
            return source.reset_index(drop=True)
        return tables.read_stations(source)
    if isinstance(source, str | Path):
        text = head(source)
        if hypoinverse.is_station_file(text):
            return hypoinverse.read_station_file(source)
        if nordic.is_station_file(text):
            return nordic.read_station_file(source)
        if hypodd.is_station_file(text):
            return hypodd.read_station_file(source)
        if not text.lstrip().startswith("<") and tables.is_table(text):
            lines = read_text_table(source, tables._STATIONS).lines
            return _with_lines(tables.read_stations(source), source, lines)
    from obspy import Stream  # these two are slow to load, and seldom needed

    from seisdepth.io.folders.assemble import load_stations

    return load_stations(source, Stream())[0].astype({"elevation_m": float})


def read_velocities(source: VelocityModel | str | Path | None) -> VelocityModel:
    """Read a model as `read_model` does, or take it from a hypoDD control file."""
    if isinstance(source, VelocityModel):
        return source
    if source and Path(source).is_file() and hypodd_control.is_control_file(head(source)):
        return hypodd_control.read_control(source, need_files=False).model
    return read_model(source or DEFAULT_MODEL)
