"""Put an event, its waveforms and its stations together, from whatever form each comes in."""

import re
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from obspy import Catalog, Inventory, Stream, Trace
from obspy.core.event import Event as ObspyEvent

from seisdepth._files import fingerprint
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.events import event_from_row, read_events, read_picks, read_stations
from seisdepth.io.folders.contents import file_head
from seisdepth.io.formats.inventory import inventory_format, read_inventory, stations_from_inventory
from seisdepth.io.formats.quakeml import is_quakeml, read_quakeml, tables_from_catalog
from seisdepth.io.table.text import read_bytes
from seisdepth.io.table.times import timestamp
from seisdepth.records import Event, EventRecords

EventSource: TypeAlias = Event | ObspyEvent | Catalog | pd.DataFrame | pd.Series | str | Path
StationSource: TypeAlias = Inventory | pd.DataFrame | str | Path
ModelSource = VelocityModel | str | Path
PickSource: TypeAlias = pd.DataFrame | str | Path

_PLACE = ["latitude", "longitude", "elevation_m"]
_LEAD_S = 1200.0  # a record of an event starts no later than this after it, even at the antipode
_SAME_PLACE_KM = 1.0


def load_events(source: EventSource) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the table of events in any source but our Event, and its picks if it has any."""
    if isinstance(source, ObspyEvent | Catalog):
        return tables_from_catalog([source] if isinstance(source, ObspyEvent) else source)
    if isinstance(source, pd.Series):
        source = source.to_frame().T
    if isinstance(source, str | Path):
        text = file_head(Path(source))[1]
        if is_quakeml(text) or text.lstrip().startswith("<"):
            return read_quakeml(source)
    return read_events(source), None


def load_stations(source: StationSource, stream: Stream) -> tuple[pd.DataFrame, Inventory | None]:
    """Return the table of stations in a source, and its responses if it has any."""
    if isinstance(source, str | Path) and (kind := inventory_format(*file_head(Path(source)))):
        path = Path(source)
        try:
            source = read_inventory(read_bytes(path), path, kind, {trace.id for trace in stream})
        except MemoryError:
            raise
        except Exception as error:  # ObsPy and lxml raise many kinds
            raise InputError(f"{path}: it cannot be read ({error}). Fetch it anew.") from None
    if isinstance(source, Inventory):
        return stations_from_inventory(source), source
    return read_stations(source), None


def _recorded(trace: Trace, event_time: Any) -> Any:
    """Return whether a trace can hold an event at a time, or at each of several."""
    start, end = timestamp(trace.stats.starttime - _LEAD_S), timestamp(trace.stats.endtime)
    return (event_time >= start) & (event_time <= end)


def choose_event(events: pd.DataFrame, stream: Stream, name: str, where: str) -> Event:
    """Return the only event, or else the one called `name`, or else the one that was recorded."""
    if events.empty:
        raise InputError(f"{where}: it lists no event. Add one, with its time and epicentre.")
    if len(events) > 1:
        chosen = events[events["event_id"].map(folder_name) == name]
        if len(chosen) != 1:
            chosen = events[np.any([_recorded(trace, events["time"]) for trace in stream], axis=0)]
        if len(chosen) != 1:
            raise InputError(
                f"{where}: {len(chosen)} of its {len(events)} events fall in the time of the "
                "records. Give one event, or name the folder after its id."
            )
        events = chosen
    return event_from_row(events.iloc[0])


def folder_name(event_id: str) -> str:
    """Return the name of an event's subfolder: its id, made safe on every file system.

    An id of letters, digits, `_`, `-` and inner dots is kept. Any other has its odd characters
    replaced by `_` and gains a short code, so that different ids keep different folders.
    """
    safe = re.sub(r"[^A-Za-z0-9_.-]|^[.-]|\.$", "_", event_id)[:80]
    reserved = re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|__.*|", safe)
    if safe == event_id and not reserved:
        return safe
    return f"{safe.replace('.', '_').strip('_') or 'event'}-{fingerprint(event_id)[:8]}"


def rows_by_station(table: pd.DataFrame, event: Event) -> dict[str, list[dict[str, Any]]]:
    """Index the rows by station code, those in force at the origin time first."""
    time = timestamp(event.time)
    rows: dict[str, list[dict[str, Any]]] = {}
    for row in table.to_dict("records"):
        start, end = row.get("start_time"), row.get("end_time")
        row["lapsed"] = (pd.notna(start) and start > time) or (pd.notna(end) and end < time)
        rows.setdefault(row["station"].upper(), []).append(row)
    return rows


def best_row(rows: list[dict[str, Any]], network: str, traces: list[Trace]) -> dict | None:
    """Return the row for one station's traces; a network that either side omits matches any."""
    exact = [row for row in rows if row["network"].upper() == network.upper()]
    rows = exact or [row for row in rows if not (row["network"] and network)]
    rows = [row for row in rows if not row["lapsed"]] or rows
    locations = {trace.stats.location for trace in traces}
    rows = [row for row in rows if row.get("location") in locations] or rows
    if len(rows) > 1:
        latitude, longitude = np.array([[row[name] for name in _PLACE[:2]] for row in rows]).T
        apart = distance_azimuth(latitude[0], longitude[0], latitude, longitude)[0].max()
        if apart > _SAME_PLACE_KM:
            warn(
                f"{network}.{rows[0]['station']} is listed at places {apart:.0f} km apart; "
                "the first was used. Remove the wrong one."
            )
    return rows[0] if rows else None


def _locate(stream: Stream, tables: list[pd.DataFrame], event: Event, where: str) -> pd.DataFrame:
    """Return one row for each recording station, from the first table that lists it."""
    indexed = [rows_by_station(table, event) for table in tables]
    by_station: dict[tuple[str, str], list[Trace]] = {}
    for trace in stream:
        by_station.setdefault((trace.stats.network, trace.stats.station), []).append(trace)
    located, lost = [], []
    for (network, station), traces in sorted(by_station.items()):
        found = (best_row(rows.get(station.upper(), []), network, traces) for rows in indexed)
        if row := next(filter(None, found), None):
            kept = {name: row[name] for name in (*_PLACE, "units") if name in row}
            located.append({"network": network, "station": station, **kept})
        else:
            lost.append(f"{network}.{station}")
    if not located:
        raise InputError(
            f"{where}: there are no coordinates for {listing(lost)}. Give stations.csv or "
            "StationXML with these codes, or set stla and stlo in the SAC headers."
        )
    if lost:
        warn(f"{where}: skipped {listing(lost)}, for which no coordinates are given.")
    return pd.DataFrame(located).fillna({"units": ""})


def _is_alive(trace: Trace) -> bool:
    if trace.data.dtype.kind not in "iuf" or not trace.stats.sampling_rate > 0:
        return False
    samples = np.ma.compressed(trace.data)
    return samples.size > 1 and bool(np.fmax.reduce(samples) > np.fmin.reduce(samples))


def _own_picks(picks: pd.DataFrame, event: Event, stations: pd.DataFrame) -> pd.DataFrame | None:
    """Return this event's picks, with the network filled in where the table gives none."""
    own = picks["event_id"].isin([event.event_id, ""])
    if not own.any() and picks["event_id"].nunique() == 1:  # the same event under another id
        own = (picks["time"] - timestamp(event.time)).dt.total_seconds().between(-10, 2 * _LEAD_S)
    if not own.any():
        if len(picks):
            warn(f"None of the picks is of event {event.event_id!r}. Check their event_id.")
        return None
    picks = picks[own].assign(event_id=event.event_id).reset_index(drop=True)
    networks = stations.drop_duplicates("station", keep=False).set_index("station")["network"]
    known = picks["station"].map(networks).fillna("")
    return picks.assign(network=picks["network"].where(picks["network"] != "", known))


def assemble(
    stream: Stream,
    event: Event,
    station_tables: list[pd.DataFrame],
    *,
    inventory: Inventory | None,
    model: VelocityModel | None,
    picks: pd.DataFrame | None,
    folder: Path | None = None,
) -> EventRecords:
    """Return the records, or say in one line why they cannot be used."""
    where = "The records" if folder is None else str(folder)
    stream = Stream([trace for trace in stream if trace.data.dtype.kind in "iuf" and len(trace)])
    time = timestamp(event.time)
    if not any(_recorded(trace, time) for trace in stream):
        start = f"; they start at {min(t.stats.starttime for t in stream)}" if stream else ""
        raise InputError(
            f"{where}: no waveform covers the event at {event.time}{start}. "
            "Check the origin time, which must be in UTC."
        )
    if not any(map(_is_alive, stream)):
        raise InputError(f"{where}: every waveform is empty or constant. Fetch them anew.")
    stations = _locate(stream, station_tables, event, where)
    codes = set(zip(stations["network"], stations["station"], strict=True))
    return EventRecords(
        event=event,
        stream=Stream([t for t in stream if (t.stats.network, t.stats.station) in codes]),
        stations=stations,
        inventory=inventory,
        model=model,
        picks=None if picks is None else _own_picks(picks, event, stations),
        folder=folder,
    )


def load_picks(source: PickSource) -> pd.DataFrame:
    """Return the picks in a table or in QuakeML."""
    if isinstance(source, str | Path) and is_quakeml(file_head(Path(source))[1]):
        return read_quakeml(source)[1]
    return read_picks(source)
