"""A first catalog from end to end."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import UTCDateTime

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._jobs import Task, open_executor
from seisdepth.errors import InputError, counted, listing, warn
from seisdepth.io.events import PickSource, read_picks
from seisdepth.io.stations import StationIndex, code
from seisdepth.io.table.events import names_from_times
from seisdepth.io.table.times import seconds
from seisdepth.location._inputs import phase_name
from seisdepth.sequence._hours import run_hours
from seisdepth.sequence.continuous import ContinuousRecords, choose_channels, read_continuous
from seisdepth.sequence.first.hour import HOUR_S, SHARED_S, Network, catalog_hour
from seisdepth.sequence.first.locating import CODES, final_locations
from seisdepth.sequence.first.magnitudes import station_magnitudes, with_magnitudes
from seisdepth.sequence.first.octo import load_pyocto
from seisdepth.sequence.first.result import FirstCatalog
from seisdepth.sequence.first.settings import FirstCatalogSettings
from seisdepth.sequence.first.volume import Volume

_QUICK_CHANNEL_HOURS = 60  # done before a worker would have started
_SAME_PICK_S = 0.2  # as on two sensors of a station, or in two windows of a picker that overlap
_SCORES = ("phase_score", "probability", "peak_value", "prob", "score")
_TEXT, _TIME = {"event_id": str, "network": str, "station": str}, "datetime64[us, UTC]"
_NUMBERS = ("latitude", "longitude", "depth_km", "magnitude", "rms_s")
_EMPTY: dict[str, dict[str, Any]] = {
    "events": {"event_id": str, "time": _TIME, **dict.fromkeys(_NUMBERS, float)},
    "picks": _TEXT | {"phase": str, "time": _TIME, "weight": float, "outlier": bool},
    "amplitudes": _TEXT | dict.fromkeys(("hypocentral_km", "amplitude_nm", "magnitude"), float),
}


def first_catalog(
    records: ContinuousRecords | str | Path,
    settings: FirstCatalogSettings | None = None,
    *,
    picks: PickSource | None = None,
    checkpoint: str | Path | None = None,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> FirstCatalog:
    """Pick, associate and locate the events in continuous records, and give them magnitudes.

    Parameters
    ----------
    records
        From `read_continuous`, or the folder to give it. A catalog that it holds is not used.
    settings
        By default they follow from the network's width.
    picks
        P and S picks in place of our own, such as a table from SeisBench or PhaseNet. By default
        those of records that have no catalog. They are associated anew, whatever their ids.
    checkpoint
        A folder that keeps each finished hour, so that a run that was stopped goes on from there.
    scheduler, workers
        An Executor or the address of a Dask scheduler; else so many local processes, by default
        one a core.
    progress
        Whether to count the finished hours on standard error.

    Returns
    -------
    FirstCatalog
        It is empty if nothing but noise was recorded. Without responses, magnitudes are NaN.

    Raises
    ------
    InputError
        If too few stations have coordinates, or PyOcto is not installed.

    Examples
    --------
    >>> from seisdepth.datasets import synthetic_swarm
    >>> swarm = synthetic_swarm(minutes=3, events=6, magnitudes=(1.5, 3), faults=False)
    >>> len(first_catalog(swarm.records).events)
    6
    """
    if not isinstance(records, ContinuousRecords):
        records = read_continuous(records)
    load_pyocto()
    network = _network(records, settings := settings or FirstCatalogSettings())
    table = (
        (records.picks if records.events.empty else None) if picks is None else read_picks(picks)
    )
    given = None if table is None else _given(table, records, network.volume.stations)
    if given is not None:
        network = replace(network, settings=_with_pairs(settings, given, ["site"]))
    start, end = records.span
    hours = range(int(start.timestamp // HOUR_S), int(end.timestamp // HOUR_S) + 1)
    tasks = list(_tasks(records, network, hours, given, keyed=checkpoint is not None))
    work = sum(map(len, network.channels)) * min((end - start) / HOUR_S, len(tasks))
    quick = work < _QUICK_CHANNEL_HOURS and workers is None
    with open_executor(scheduler, workers, tasks=1 if quick else len(tasks)) as executor:
        label = "Picking" if progress else None
        found, failed = run_hours(catalog_hour, tasks, executor, checkpoint, label)
        events, picked, readings, stations = _tables(found, network.volume, executor)
    counts = picked[~picked["outlier"]].groupby(CODES).size()
    return FirstCatalog(
        events=with_magnitudes(events, readings, network.settings.largest_magnitude),
        picks=picked,
        amplitudes=readings.dropna(ignore_index=True),
        stations=stations.assign(
            triggers=sum(hour["triggers"] for hour in found),
            picks=[counts.get(tuple(key), 0) for key in stations[CODES].to_numpy()],
        ),
        picker="seisdepth" if given is None else "given",
        failed=tuple(failed),
        settings=network.settings,
        source=records,
    )


def _network(records: ContinuousRecords, settings: FirstCatalogSettings) -> Network:
    chosen = choose_channels(records, settings.band_hz)
    channels = chosen.groupby(CODES)["channel"].agg(list)
    stations = records.stations[
        pd.MultiIndex.from_frame(records.stations[CODES]).isin(channels.index)
    ]
    lost = stations[stations["latitude"].isna()]
    names = listing(list(map(code, lost["network"], lost["station"])))
    stations = stations.drop(lost.index).reset_index(drop=True)
    if len(stations) < settings.min_stations:
        raise InputError(
            f"{records.name}: a first catalog needs {settings.min_stations} stations with "
            f"coordinates, and there are {len(stations)}. "
            + (f"Give {names} theirs in stations.csv or StationXML" if names else "Add stations")
            + ", or give a catalog as `events=`."
        )
    if names:
        warn(f"The first catalog leaves out {names}, for want of coordinates.")
    keys = list(map(tuple, stations[CODES].to_numpy()))
    return Network(
        volume=Volume.under(stations, records.model, settings),
        channels=[channels[key] for key in keys],
        units=[records.units.get(key, "") for key in keys],
        inventory=records.inventory,
        settings=_with_pairs(settings, chosen, CODES),
    )


def _with_pairs(
    settings: FirstCatalogSettings, table: pd.DataFrame, station: list[str]
) -> FirstCatalogSettings:
    """Ask for no S where too few stations can give one, as in a network of vertical sensors."""
    able = len(table.loc[table["phase"] == "S", station].drop_duplicates())
    return settings if able > settings.min_pairs else replace(settings, min_pairs=0)


def _given(picks: pd.DataFrame, records: ContinuousRecords, stations: pd.DataFrame) -> pd.DataFrame:
    """Return another picker's first arrivals at the recording stations, each once."""
    phase = picks["phase"].map(phase_name).astype(str).str.extract("^([PS])[gn]?$")[0]
    time_s, (start, end) = seconds(picks["time"]), records.span
    inside = (time_s >= start.timestamp) & (time_s <= end.timestamp)
    usable = phase.notna() & (picks["weight"] > 0)
    if not (usable & inside).any():
        raise InputError(
            f"{records.name}: none of the {counted(len(picks), 'pick')} is a P or an S within the "
            f"records, which run from {start} to {end}. Check their phases, and that times are UTC."
        )
    if outside := int((usable & ~inside).sum()):
        warn(f"Left out {counted(outside, 'pick')}: outside the time of the records.")
    picks = picks.assign(phase=phase, time_s=time_s)[usable & inside].reset_index(drop=True)
    picks["site"] = StationIndex(stations).rows(picks, "picks", picks["time_s"].to_numpy())
    for name in [name for name in _SCORES if name in picks][:1]:
        picks["score"] = pd.to_numeric(picks[name], errors="coerce")
    kept = ["site", "phase", "time_s", "weight", "error_s", "polarity", "score"]
    picks = picks.loc[picks["site"] >= 0, [name for name in kept if name in picks]]
    picks = picks.sort_values(["site", "phase", "time_s"])
    arrival = (~(picks.groupby(["site", "phase"])["time_s"].diff() < _SAME_PICK_S)).cumsum()
    best = picks.get("score", picks["weight"]).fillna(0).groupby(arrival).idxmax()
    return picks.loc[best].reset_index(drop=True)


def _tasks(
    records: ContinuousRecords,
    network: Network,
    hours: range,
    given: pd.DataFrame | None,
    keyed: bool,
) -> Iterator[Task]:
    names = {name for channels in network.channels for name in channels}
    settings = replace(network.settings, largest_magnitude=None)
    shared = settings, network.volume.stations.to_csv(), records.model.key, network.channels
    common = fingerprint(__version__, "first", *shared, keyed and records._responses_key)
    for hour in hours:
        span_s = network.span_s(hour)
        own = None if given is None else given[given["time_s"].between(*span_s)]
        if part := records.waveforms.subset(UTCDateTime(span_s[0]), UTCDateTime(span_s[1]), names):
            listed = None if own is None else own.to_csv(index=False)
            key = fingerprint(common, hour, part.key, listed) if keyed else None
            name = UTCDateTime(hour * HOUR_S).strftime("hour from %Y-%m-%d %H:%M")
            yield Task(name, (part, network, hour, own), key)


def _joined(hours: list[dict[str, Any]]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the picks and amplitudes of all hours, with one number for each event."""
    hours = sorted(hours, key=lambda hour: hour["hour"])
    picks, peaks = (
        pd.concat(
            [
                hour[name].assign(event=hour[name]["event"] * len(hours) + n)
                for n, hour in enumerate(hours)
            ],
            ignore_index=True,
        )
        for name in ("picks", "amplitudes")
    )
    # An event on the border of two hours comes from both, with much the same picks.
    near = picks[np.abs((picks["origin_s"] + HOUR_S / 2) % HOUR_S - HOUR_S / 2) <= SHARED_S]
    near = near.sort_values("time_s")
    arrival = (
        (~(near.groupby(["site", "phase"])["time_s"].diff() < _SAME_PICK_S))
        .groupby([near["site"], near["phase"]])
        .cumsum()
    )
    again = near.assign(arrival=arrival).sort_index().duplicated(["site", "phase", "arrival"])
    share = again.groupby(near["event"]).mean()
    return picks[~picks["event"].isin(share.index[share > 1 / 3])], peaks


def _tables(
    hours: list[dict[str, Any]], volume: Volume, executor: Executor | None
) -> tuple[pd.DataFrame, ...]:
    """Return the events, picks, stations' magnitudes and stations; ids tell the origin times."""
    if not (hours := [hour for hour in hours if "picks" in hour]):
        empty = (pd.DataFrame(columns=list(kinds)).astype(kinds) for kinds in _EMPTY.values())
        return *empty, volume.stations
    associated, peaks = _joined(hours)
    events, picks, stations = final_locations(associated, volume, executor)
    names = pd.Series(names_from_times(events["time"]), events["event_id"])
    twin = names.groupby(names).cumcount()  # in the same hundredth of a second, at another place
    names = names.where(twin == 0, names + "-" + twin.map(str))
    tables = (
        table.assign(event_id=table["event_id"].map(names).astype(str))
        for table in (events, picks.sort_values("time"), station_magnitudes(peaks, events, volume))
    )
    return *(
        table.sort_values("event_id", kind="stable", ignore_index=True) for table in tables
    ), stations
