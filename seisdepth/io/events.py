"""The one way in for events and picks, whatever their format."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union, cast

import numpy as np
import pandas as pd

from seisdepth.earth.datum import with_datum
from seisdepth.errors import InputError
from seisdepth.io.formats import nordic, obspy_plugins, quakeml
from seisdepth.io.formats.fields import plain_id
from seisdepth.io.formats.known import format_of
from seisdepth.io.table.events import names_from_times, to_events
from seisdepth.io.table.layouts import Given, layout_of
from seisdepth.io.table.picks import to_picks
from seisdepth.io.table.read import table_rows
from seisdepth.io.table.rows import REPEAT, Rows, joined
from seisdepth.io.table.text import file_head
from seisdepth.io.table.times import timestamp
from seisdepth.io.table.values import Reading
from seisdepth.io.table.vocabulary import EVENTS, PICKS

if TYPE_CHECKING:  # tables are read without the time that importing ObsPy takes
    from obspy import Catalog
    from obspy.core.event import Event as ObspyEvent

    from seisdepth.records import Event

EventSource: TypeAlias = Union["Event", "ObspyEvent", "Catalog", pd.DataFrame, pd.Series, str, Path]
PickSource: TypeAlias = Union[pd.DataFrame, "Catalog", str, Path]

_PICK_FORMATS = "picks.csv, QuakeML, hypoDD's .pha, a HYPOINVERSE archive or a Nordic file"


def is_obspy_object(source: object) -> bool:
    """Return whether something is an ObsPy Catalog or Event, without importing ObsPy to ask."""
    return type(source).__module__.startswith("obspy.") and hasattr(source, "resource_id")


def _bulletin_rows(source: Any, with_picks: bool) -> list[tuple[Rows, Rows | None]] | None:
    """Return the rows of events and of picks in anything but a table."""
    if is_obspy_object(source):
        return [quakeml.read_catalog_object(source, with_picks)]
    if isinstance(source, pd.DataFrame):
        return None
    if not isinstance(source, str | Path):
        raise InputError(
            f"Events and picks cannot be read from {type(source).__name__} objects. "
            "Give files or a DataFrame."
        )
    if (path := Path(source)).is_dir():
        return [nordic.read_nordic(each, with_picks) for each in nordic.s_files(path)]
    if found := format_of(head := file_head(path), "events"):
        return [found.read(path, with_picks)]
    if head.lstrip().startswith(("<?xml", "<!DOCTYPE")) and "<html" not in head.lower():
        events, picks = quakeml.read_quakeml(path, with_picks)  # its root may come late
        if not len(events):
            raise InputError(f"{path}: this XML is not QuakeML. Export the catalog as QuakeML.")
        return [(events, picks)]
    return None


def event_rows(
    source: Any, given: Given | None = None, with_picks: bool = False
) -> list[tuple[Rows, Rows | None]]:
    """Return the rows of a source's events, and of its picks if it has any and they are wanted."""
    is_file = isinstance(source, str | Path)
    by_number = is_file and any(str(place).isdigit() for place in (given or {}).values())
    if not by_number and (parts := _bulletin_rows(source, with_picks)):
        return parts
    if is_file and not given and (head := file_head(source)).raw[:2] != b"PK":
        layout = layout_of(head, EVENTS)
        if not (layout and layout.is_whole) and (
            found := obspy_plugins.try_bulletin(Path(source), with_picks)
        ):
            return [found]
    return [(rows, None) for rows in table_rows(source, EVENTS, given, name="The table of events")]


def _events(parts: list[Rows], unplaced: bool) -> pd.DataFrame:
    """Return the events of some rows, each with an id that picks and folders can go by."""
    tables = []
    for rows in parts:
        table = to_events(rows, Reading(exact=True, unplaced=unplaced))
        if (nameless := (table["event_id"] == "").to_numpy()).any():
            table["event_id"] = np.where(
                nameless, names_from_times(table["time"]), table["event_id"]
            )
        if not table["event_id"].is_unique and (again := table.astype(str).duplicated()).any():
            rows.leave_out(REPEAT, table.index[again])
            table = table[~again.to_numpy()]
        rows.tell(len(table))
        tables.append(table)
    events = joined(tables)
    ids = events["event_id"]
    ids = ids.map(plain_id) if parts[0].format.startswith("hypoDD") else ids
    for row in np.flatnonzero(ids.duplicated()):
        homes = np.repeat(np.arange(len(parts)), list(map(len, tables)))
        first = int(np.argmax((ids == ids.iloc[row]).to_numpy()))
        own, other = parts[homes[row]], parts[homes[first]]
        raise InputError(
            f"{own.source}, {own.line_word} {events.index[row]}: the id "
            f"{events['event_id'].iloc[row]} "
            f"is a duplicate of {'' if other is own else f'{other.source}, '}{other.line_word} "
            f"{events.index[first]}, which is another event. Give each its own."
        )
    return events.reset_index(drop=True).infer_objects()


def _picks(parts: list[Rows], *, lines: bool, beside_events: bool) -> pd.DataFrame:
    tables = []
    for rows in parts:
        table = to_picks(rows)
        rows.tell(len(table), refuse=not beside_events)
        if lines and rows.format != "DataFrame" and rows.source != "The Catalog":
            table = table.assign(line=table.index, **({"file": rows.source} if parts[1:] else {}))
        tables.append(table)
    picks = joined(tables).reset_index(drop=True).infer_objects()
    if parts[0].format != "DataFrame":
        picks.attrs["source"] = parts[0].source
    return picks


def read_events(source: EventSource) -> pd.DataFrame:
    """Read events from a file of any format, a DataFrame, or an object of ObsPy's.

    This is `read_catalog` for events whose records or picks are at hand. Their times must have
    seconds, none is merged with another, and their ids stay as they are.

    Returns
    -------
    pandas.DataFrame
        `event_id`, `time` (UTC), `latitude`, `longitude`, `depth_km` and `magnitude` (NaN where
        not given), then `strike`, `dip`, `rake`, `depth_datum` (`ground` or `sea level`),
        `ground_elevation_m` and any other columns, as far as the source has them.
        An event without an id is named after its time.
    """
    return read_bulletin(source, with_picks=False)[0]


def read_bulletin(
    source: EventSource, with_picks: bool = True
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the events of a source, and its picks if it has any."""
    if isinstance(source, pd.Series):
        source = source.to_frame().T
    elif (
        hasattr(source, "mechanism")
        and hasattr(source, "event_id")
        and not hasattr(source, "columns")
    ):
        return events_frame([cast("Event", source)]), None
    events, picks = zip(*event_rows(source, with_picks=with_picks), strict=True)
    picked = [rows for rows in picks if with_picks and rows is not None and len(rows)]
    found = _picks(picked, lines=False, beside_events=True) if picked else None
    return _events(list(events), unplaced=False), found


def read_arrivals(source: PickSource) -> tuple[pd.DataFrame | None, pd.DataFrame]:
    """Read picks with the `line` of each, and the events that their file describes, placed or not.

    Parameters
    ----------
    source
        A table, QuakeML, hypoDD's `.pha`, a HYPOINVERSE archive, a Nordic file or a bulletin that
        ObsPy reads; a folder of Nordic S-files; a DataFrame of picks; or an ObsPy Catalog.

    Returns
    -------
    events, picks
        As `read_events` and `read_picks` give them. A table of picks has no events: None.
    """
    parts = _bulletin_rows(source, True)
    if parts is None and isinstance(source, str | Path):
        head = file_head(source)
        if not (
            layout_of(head, PICKS) or head.raw[:2] == b"PK" or head.path.suffix.lower() == ".csv"
        ):
            parts = [obspy_plugins.try_bulletin(Path(source), True) or (Rows("", ""), None)]
    if parts is None:
        rows = table_rows(source, PICKS, name="The table of picks")
        picks = _picks(rows, lines=True, beside_events=False)
        picks.attrs |= getattr(source, "attrs", {})
        return None, picks
    if not (picked := [rows for _, rows in parts if rows is not None]):
        raise InputError(f"{source}: it is not a file of picks. Give {_PICK_FORMATS}.")
    events = _events([rows for rows, _ in parts], unplaced=True)
    return events, _picks(picked, lines=True, beside_events=False)


def read_picks(source: PickSource) -> pd.DataFrame:
    """Read arrival times from any source that `read_arrivals` takes.

    Returns
    -------
    pandas.DataFrame
        `event_id`, `network`, `station`, `phase`, `time` (UTC) and `weight` (1 where not given).
        Where the source has them: `error_s` (the standard error), `polarity` (1 up, -1 down, 0
        not known), `location`, `channel` and a table's other columns.
    """
    picks = read_arrivals(source)[1].drop(columns=["line", "file"], errors="ignore")
    picks.attrs.clear()
    return picks


def event_from_row(row: pd.Series) -> "Event":
    """Return one row of `read_events` as an Event, whose depth is below sea level."""
    from obspy import UTCDateTime

    from seisdepth.earth.source import Mechanism
    from seisdepth.records import Event

    if "depth_datum" in row:
        row = with_datum(row.to_frame().T).iloc[0]
    depth, magnitude, strike, dip, rake, ground_m = (
        None if pd.isna(value := row.get(name)) else float(value)
        for name in ("depth_km", "magnitude", "strike", "dip", "rake", "ground_elevation_m")
    )
    if pd.isna(row["time"]):
        raise InputError(f"Event {row['event_id']!r} has no time. Give its origin time.")
    return Event(
        event_id=str(row["event_id"]),
        time=UTCDateTime(row["time"].to_pydatetime()),
        latitude=float(row["latitude"]),
        longitude=float(row["longitude"]),
        depth_km=depth,
        magnitude=magnitude,
        ground_elevation_m=ground_m,
        mechanism=(
            None if strike is None or dip is None or rake is None else Mechanism(strike, dip, rake)
        ),
    )


def events_frame(events: list["Event"]) -> pd.DataFrame:
    """Return Events as the table that `read_events` gives."""
    rows = [
        {
            "event_id": event.event_id,
            "time": timestamp(event.time),
            "latitude": event.latitude,
            "longitude": event.longitude,
            "depth_km": np.nan if event.depth_km is None else event.depth_km,
            "magnitude": np.nan if event.magnitude is None else event.magnitude,
            **({} if event.mechanism is None else vars(event.mechanism)),
            **({} if (m := event.ground_elevation_m) is None else {"ground_elevation_m": m}),
        }
        for event in events
    ]
    names = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=names)
