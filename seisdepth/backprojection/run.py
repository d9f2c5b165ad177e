"""A whole scan: cut the span into chunks, hand them to workers, and join what they find."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import Stream, UTCDateTime

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._jobs import ResultStore, Task, open_executor, run_tasks
from seisdepth.backprojection.calibration import Calibration, read_calibration
from seisdepth.backprojection.chunk import Plan, scan_chunk
from seisdepth.backprojection.records import LongPeriodRecords, TooFewStations, read_long_period
from seisdepth.backprojection.result import DIGITS, Backprojection, as_times
from seisdepth.backprojection.settings import BackprojectionSettings
from seisdepth.earth.geodesy import azimuth_difference_deg, distance_azimuth
from seisdepth.errors import InputError, SeisdepthError, listing, warn

_CHUNK_S, _SHORT_CHUNK_S, _MANY_STATIONS = 6 * 3600, 3600, 100
_CHUNKS_A_WORKER = 8  # fewer are done sooner than a process starts
_TRACE_ROWS = 100_000
_ONE_TRAIN_S, _ONE_DIRECTION_DEG = 600.0, 45.0


def backproject(
    records: LongPeriodRecords | str | Path | Stream,
    settings: BackprojectionSettings | None = None,
    *,
    calibration: Calibration | str | Path | None = None,
    start: UTCDateTime | None = None,
    end: UTCDateTime | None = None,
    checkpoint: str | Path | None = None,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Backprojection:
    """Detect and locate events by their Rayleigh waves.

    Parameters
    ----------
    records
        From `read_long_period`, or a folder.
    settings
        By default, 12-30 s on a grid round the stations.
    calibration
        Path corrections and magnitude scales, or their file.
    start, end
        The origin times to try; by default all.
    checkpoint
        A folder that keeps each finished chunk, so that a second run scans only what is new.
    scheduler, workers
        Where long spans run: a Dask scheduler's address or an Executor, or so many processes.
    progress
        Whether to count the finished chunks on standard error.

    Returns
    -------
    Backprojection
        The events, highest score first, and the waves that came from outside the region.

    Examples
    --------
    >>> from seisdepth.datasets import synthetic_gulf
    >>> scene = synthetic_gulf(hours=0.5, events=1, stations=6, magnitudes=(4.5, 4.5),
    ...                        distant=False, faults=False)
    >>> found = backproject(scene.records, BackprojectionSettings(spacing_deg=0.2))
    >>> compare_catalog(found, scene.truth)
    <Comparison: 1 matched, 0 missed, 0 new>
    """
    if not isinstance(records, LongPeriodRecords):
        records = read_long_period(records)
    calibration = Calibration() if calibration is None else read_calibration(calibration)
    plan = Plan.of(records, settings or BackprojectionSettings(), calibration.paths)
    first = -np.inf if start is None else UTCDateTime(start).timestamp
    last = np.inf if end is None else UTCDateTime(end).timestamp
    chunk_s = _SHORT_CHUNK_S if len(records.stations) > _MANY_STATIONS else _CHUNK_S
    spans = _spans(records, first, last, chunk_s)
    store = None if checkpoint is None else ResultStore(checkpoint)
    keys: set[str] = set()
    tasks = _tasks(records, plan, spans, None if store is None else keys)
    events, fronts, traces, failed, steps = [], [], [], [], 0
    told: set[str] = set()
    noise: dict[str, list[float]] = defaultdict(list)
    step_s = plan.settings.step_s
    bin_s = step_s * int(np.ceil(max(len(spans), 1) * chunk_s / step_s / _TRACE_ROWS))
    most = len(spans) if workers else len(spans) // _CHUNKS_A_WORKER
    label = "Scanning" if progress and len(spans) > 1 else None
    with open_executor(scheduler, workers, tasks=most) as executor:
        for outcome in run_tasks(
            scan_chunk, tasks, executor, store=store, progress=label, total=len(spans)
        ):
            told.update(outcome.warnings)
            if outcome.error is not None:
                failed.append(f"{outcome.name}: {outcome.error}")
                continue
            events += outcome.value["events"]
            fronts += outcome.value["fronts"]
            for code, level in outcome.value["noise"].items():
                noise[code].append(level)
            if outcome.value["traces"]:
                trace = _thinned(np.hstack(outcome.value["traces"]), step_s)
                steps += trace.shape[1]
                traces.append(_thinned(trace, bin_s))
    for message in sorted(told):
        warn(message)
    if failed and not steps:
        raise SeisdepthError(f"Nothing could be scanned. {min(failed)}")
    if not steps:
        raise TooFewStations(
            f"At no time do {plan.settings.min_stations} stations have a minute or more of live "
            "vertical record. Check the records' times and sampling rates, and `start=` and `end=`."
        )
    if failed:
        warn(f"{len(failed)} chunks could not be scanned. The first: {min(failed)}")
    if store is not None:
        store.keep_only(keys)
    if dead := sorted(set(records.stations.index) - set(noise)):
        warn(f"No use was made of {listing(dead)}: dead, sampled too slowly, or out of the span.")
    time, score, live = _thinned(np.hstack(traces), bin_s)
    levels = pd.Series({code: pd.Series(noise[code]).dropna().median() for code in sorted(noise)})
    stations = records.stations.loc[levels.index, ["network", "station", "latitude", "longitude"]]
    return Backprojection(
        events=_events_table(events),
        distant=_distant_table(fronts),
        trace=pd.DataFrame(
            {"time": as_times(time), "score": score.round(2), "stations": live.astype(int)}
        ),
        stations=stations.assign(noise_m_s=levels),
        settings=plan.settings,
        calibration=calibration,
        dispersion=plan.dispersion,
        scanned_hours=steps * step_s / 3600,
        failed=tuple(sorted(failed)),
        records=records,
    ).with_calibration(calibration)


def _spans(
    records: LongPeriodRecords, first: float, last: float, chunk_s: int
) -> list[tuple[float, float]]:
    """Return the chunks that may hold records. They start at the same hours in every run."""
    if first >= last:
        raise InputError("The span ends before it starts. Check `start=` and `end=`.")
    numbers: set[int] = set()
    for _, start, end in records.waveforms.coverage():
        start, end = max(start - 120, first), min(end, last)
        if start < end:
            numbers.update(range(int(start // chunk_s), int(end // chunk_s) + 1))
    spans = ((max(n * chunk_s, first), min((n + 1) * chunk_s, last)) for n in sorted(numbers))
    return [(float(start), float(end)) for start, end in spans if start < end]


def _tasks(
    records: LongPeriodRecords, plan: Plan, spans: list[tuple[float, float]], keys: set[str] | None
) -> Iterator[Task]:
    """Yield the chunks. If `keys` is given, each has a key, which is added to it."""
    responses = [
        (network.code, station.code, channel.code, channel.start_date, channel.end_date, str(r))
        for network in (records.inventory or () if keys is not None else ())
        for station in network
        for channel in station
        for r in (channel.response and channel.response.response_stages) or [channel.dip]
    ]
    shared = __version__, plan.settings, plan.guard, plan.pad_s, plan.measured.to_csv(), responses
    common = fingerprint(*shared, *plan.group_km_s.values())
    for start, end in spans:
        part, key = records.part(start - plan.pad_s, end + plan.pad_s), None
        if keys is not None:
            keys.add(
                key := fingerprint(common, start, end, part.stations.to_csv(), part.waveforms.key)
            )
        yield Task(UTCDateTime(start).strftime("%Y-%m-%d %H:%M"), (part, plan, start, end), key)


def _thinned(trace: np.ndarray, bin_s: float) -> np.ndarray:
    """Return rows of time, score and stations, with the highest of each in every bin of time."""
    times, place = np.unique(np.floor(trace[0] / bin_s) * bin_s, return_inverse=True)
    highest = np.full((times.size, 2), -np.inf)
    np.maximum.at(highest, place, trace[1:].T)
    return np.vstack([times, highest.T])


def same_source(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Return whether two detections, with POSIX times, may be of one event."""
    period_s = max(one["longest_period_s"], other["longest_period_s"])
    places = one["latitude"], one["longitude"], other["latitude"], other["longitude"]
    apart_km = float(distance_azimuth(*places)[0])
    error_km = min(one["horizontal_error_km"] + other["horizontal_error_km"], 20 * period_s)
    on_time = abs(one["time"] - other["time"]) < period_s + apart_km / 3
    return on_time and apart_km < 4 * period_s + error_km


def _events_table(events: list[dict[str, Any]]) -> pd.DataFrame:
    """Keep one detection of an event that two chunks or two bands have found.

    A shorter band locates better, so it wins unless its score is much the lower.
    """
    by_hour: dict[int, list[dict[str, Any]]] = defaultdict(list)
    for event in sorted(events, key=lambda e: (-e["score"] / e["shortest_period_s"], e["time"])):
        hour, task = int(event["time"] // 3600), _task_of(event)
        near = (other for step in (-1, 0, 1) for other in by_hour[hour + step])
        if not any(_task_of(other) != task and same_source(event, other) for other in near):
            by_hour[hour].append(event)
    kept = sorted((e for part in by_hour.values() for e in part), key=lambda e: e["time"])
    table = pd.DataFrame(kept, columns=["time", *DIGITS], dtype=float).round(DIGITS)
    table = table.assign(time=as_times(table["time"])).astype({"station_count": int})
    ids = table["time"].dt.strftime("%Y%m%dT%H%M%S").astype(str)
    twins = ids.groupby(ids).cumcount()
    table.insert(0, "event_id", ids.where(twins == 0, ids + "-" + (twins + 1).astype(str)))
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def _task_of(event: dict[str, Any]) -> tuple[float, ...]:
    return event["chunk"], event["shortest_period_s"], event["longest_period_s"]


def _distant_table(fronts: list[tuple[float, float, float, float]]) -> pd.DataFrame:
    """Join fronts that overlap, or that follow each other from one direction, into trains."""
    trains: list[list[float]] = []
    for start, end, azimuth, strength in sorted(fronts):
        train = trains[-1] if trains else [0, -np.inf, 0, 0]
        alike = abs(azimuth_difference_deg(azimuth, train[2])) < _ONE_DIRECTION_DEG
        if start > train[1] + _ONE_TRAIN_S * alike:
            trains.append([start, end, azimuth, strength])
        else:
            train[1] = max(train[1], end)
            if strength > train[3]:
                train[2:] = azimuth, strength
    starts, ends, azimuths, _ = np.reshape(trains, (-1, 4)).T
    times = {"time": as_times(starts.round()), "end_time": as_times(ends.round())}
    return pd.DataFrame(times | {"back_azimuth_deg": azimuths.round()})
