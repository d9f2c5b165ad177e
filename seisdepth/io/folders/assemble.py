"""Put an event, its waveforms and its stations together, from whatever form each comes in."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, Trace

from seisdepth._files import fingerprint
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.events import event_from_row
from seisdepth.io.stations import StationIndex, place_stations
from seisdepth.io.table.times import timestamp
from seisdepth.records import Event, EventRecords
from seisdepth.signal.sensors import is_ground_motion

_LEAD_S = 1200.0  # a record of an event starts no later than this after it, even at the antipode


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


def _located(
    stream: Stream, tables: Iterable[pd.DataFrame], event: Event, where: str
) -> tuple[Stream, pd.DataFrame]:
    """Return the traces whose stations have a place, and a row for each of those stations."""
    sensors: dict[tuple[str, str], set[str]] = {}
    for stats in (trace.stats for trace in stream):
        own = sensors.setdefault((stats.network, stats.station), set())
        own.update([stats.location] * is_ground_motion(stats.channel))
    first = next(others := iter(tables))
    wanted = {key: (event.time.timestamp, own) for key, own in sensors.items()}
    stations, lost = place_stations(wanted, chain([first], others))
    names = listing([".".join(key) for key in lost])
    if stations.empty:
        raise InputError(
            f"{where}: there are no coordinates for {names}. Give stations.csv or "
            "StationXML with these codes, or set stla and stlo in the SAC headers."
        )
    if lost:
        warn(f"{where}: skipped {names}, for which no coordinates are given.")
    placed = [t for t in stream if (t.stats.network, t.stats.station) not in lost]
    if {"channel", "units"} <= set(first):  # a station's channels may differ in their units
        index = StationIndex(first)
        placed = [_with_units(trace, index) for trace in placed]
        stations["units"] = ""
    return Stream(placed), stations


def _with_units(trace: Trace, index: StationIndex) -> Trace:
    stats = trace.stats
    rows = index.candidates(stats.network, stats.station)
    patterns = index.stations["channel"].iloc[rows]
    own = [
        row
        for row, code in zip(rows, patterns, strict=True)
        if fnmatchcase(stats.channel, f"{code}*")
    ]
    if not own and index.stations["units"].iloc[rows].nunique() == 1:
        own = rows
    own = index.in_force(own, stats.starttime.timestamp, [stats.location])
    if "units" in stats or not own or not (units := index.stations["units"].iloc[own[0]]):
        return trace
    return Trace(trace.data, {**stats, "units": units})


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
    station_tables: Iterable[pd.DataFrame],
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
    stream, stations = _located(stream, station_tables, event, where)
    return EventRecords(
        event=event,
        stream=stream,
        stations=stations,
        inventory=inventory,
        model=model,
        picks=None if picks is None else _own_picks(picks, event, stations),
        folder=folder,
    )
