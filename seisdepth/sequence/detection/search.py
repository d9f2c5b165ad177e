"""The matched filter from end to end."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._jobs import ResultStore, Task, open_executor, run_tasks
from seisdepth.errors import InputError, SeisdepthError, SeisdepthWarning, listing, warn
from seisdepth.sequence.detection.chunk import scan_chunk
from seisdepth.sequence.detection.conditioning import raw_span, time_of
from seisdepth.sequence.detection.cutting import (
    build_templates,
    clear_windows,
    event_windows,
)
from seisdepth.sequence.detection.hour import HOUR_S, Hour, origin_limits
from seisdepth.sequence.detection.magnitude_fit import with_fitted_slope
from seisdepth.sequence.detection.result import Detections
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.sources import ContinuousRecords, read_continuous
from seisdepth.sequence.detection.tables import finding_tables, merged, nearest_s
from seisdepth.sequence.detection.templates import Templates

_CHANNEL_HOURS = 100  # at 40 Hz, in one chunk
_LONGEST_CHUNK_HOURS = 4
_QUICK_WORK = 5e8  # templates x channels x samples: done before a worker would have started
_SAME_EVENT_S = 1.0


def detect(
    records: ContinuousRecords | str | Path,
    settings: DetectionSettings | None = None,
    *,
    templates: Templates | None = None,
    checkpoint: str | Path | None = None,
    scheduler: str | Executor | None = None,
    workers: int | None = None,
    chunk_hours: int | None = None,
    progress: bool = False,
) -> Detections:
    """Find the events in continuous records that resemble those of a catalog.

    Parameters
    ----------
    records
        From `read_continuous`, or the folder to give it.
    templates
        In place of those of the records' own catalog; they may come from other records of the
        same channels. Their settings are the default.
    checkpoint
        A folder that keeps each finished chunk, so that a run that was stopped goes on from there.
    scheduler, workers
        An Executor or the address of a Dask scheduler; else so many local processes, by default
        one a core.
    chunk_hours
        Hours that one task reads at once. It changes speed and memory, and never the result.

    Raises
    ------
    InputError
        If no template can be made, or none has channels in the records.
    """
    if not isinstance(records, ContinuousRecords):
        records = read_continuous(records)
    if chunk_hours is not None and not 1 <= chunk_hours <= 48:
        raise InputError(f"chunk_hours={chunk_hours} cannot be used. Give 1 to 48.")
    folder = None if checkpoint is None else Path(checkpoint)
    if templates is None:
        templates = build_templates(records, settings, scratch=folder)
    elif settings is not None:
        templates = _with_settings(templates, settings)
    if not len(templates):
        raise InputError("There is no template to match. Select at least one.")
    if templates.settings.fit_magnitude_slope:
        templates = with_fitted_slope(templates)
    settings, every = templates.settings, [templates]
    count = _hour_count(records)
    work = templates.used.sum() * settings.samples(min(np.ptp(records.span), count * HOUR_S))
    quick = work < _QUICK_WORK and workers is None
    found, failed = [], []
    with open_executor(scheduler, workers, tasks=1 if quick else count) as executor:
        for number in range(1, settings.passes + 1):
            label = f"Scanning, pass {number}" if settings.passes > 1 else "Scanning"
            tasks = list(_tasks(records, every[-1], chunk_hours, keyed=folder is not None))
            findings, errors = _run(tasks, executor, folder, label if progress else None)
            failed += errors
            found.append(finding_tables(findings, every[-1], number))
            events, picks, hours = merged(found, settings)
            fresh = (
                None
                if number == settings.passes
                else next_templates(
                    records, events[events["generation"] == number], picks, settings, folder
                )
            )
            if fresh is None:
                break
            every.append(fresh)
    if not hours["scanned_s"].any():
        raise InputError(
            f"{records.name}: at no time do {settings.min_stations} stations of a template have "
            f"data. The templates use {listing(templates.channels['channel'].tolist())}."
        )
    return Detections(
        events=events.assign(new=nearest_s(events["time"], records.events["time"]) > _SAME_EVENT_S),
        picks=picks,
        hours=hours,
        failed=tuple(failed),
        templates=tuple(every),
        records=records,
    )


def _with_settings(templates: Templates, settings: DetectionSettings) -> Templates:
    for name in ("band_hz", "rate_hz", "length", "lead_s", "margin"):
        if getattr(settings, name) != getattr(templates.settings, name):
            raise InputError(
                "The templates were cut with another band, rate, window or lag. "
                "Build them again with these settings."
            )
    return replace(templates, settings=settings)


def next_templates(
    records: ContinuousRecords,
    events: pd.DataFrame,
    picks: pd.DataFrame,
    settings: DetectionSettings,
    scratch: Path | None = None,
) -> Templates | None:
    """Return templates of those detections that were none yet, if any is clear enough."""
    events = events[events["event_id"] != events["template"]].reset_index(drop=True)
    if events.empty:
        return None
    with warnings.catch_warnings(action="ignore", category=SeisdepthWarning):  # all said before
        windows = event_windows(
            replace(records, events=events, picks=picks), settings, scratch=scratch
        )
    return clear_windows(windows) or None


def _hour_count(records: ContinuousRecords) -> int:
    start, end = (int(time.timestamp // HOUR_S) for time in records.span)
    return end - start + 1


def _tasks(
    records: ContinuousRecords, templates: Templates, chunk_hours: int | None, keyed: bool
) -> Iterator[Task]:
    settings, names = templates.settings, set(templates.channels["channel"])
    limits = origin_limits(records, templates)
    first, last = (
        int(time_of(n, settings).timestamp // HOUR_S) for n in (limits[0], limits[1] - 1)
    )
    count = _hour_count(records)
    fitting = int(_CHANNEL_HOURS * 40 / (settings.rate_hz * len(names)))
    size = chunk_hours or int(np.clip(min(fitting, count // 4), 1, _LONGEST_CHUNK_HOURS))
    every = settings.reversed_every
    every = int(np.clip(count // 3, 1, 8)) if every is None else every
    for top in range(first - first % size, last + 1, size):
        numbers = range(max(top, first), min(top + size, last + 1))
        hours = [Hour.within(number, limits, settings) for number in numbers]
        span = raw_span(hours[0].needs(templates)[0], hours[-1].needs(templates)[1], settings)
        if part := records.waveforms.subset(*span, names):
            inputs = __version__, replace(settings, passes=1), hours, every
            key = fingerprint(*inputs, templates._key, part.key) if keyed else None
            name = time_of(hours[0].owned[0], settings).strftime("%Y-%m-%d %H:%M")
            yield Task(f"{len(hours)} h from {name}", (part, templates, hours, every), key)


def _run(
    tasks: list[Task], executor: Executor | None, checkpoint: Path | None, label: str | None
) -> tuple[list[dict[str, Any]], list[str]]:
    """Return the findings of each hour in order of time, and what went wrong."""
    store = None if checkpoint is None else ResultStore(checkpoint)
    findings, errors, told = [], [], set()
    for outcome in run_tasks(scan_chunk, tasks, executor, store=store, progress=label):
        told |= set(outcome.warnings)
        if outcome.error is None:
            findings += outcome.value
        else:
            errors.append(f"{outcome.name}: {outcome.error}")
    if errors and len(errors) == len(tasks):
        raise SeisdepthError(f"Nothing could be scanned. The {errors[0]}")
    for message in sorted(told):
        warn(message)
    for error in sorted(errors):
        warn(f"Could not scan the {error.rstrip('.')}. Run again to retry only that.")
    return sorted(findings, key=lambda finding: finding["hour"]), sorted(errors)
