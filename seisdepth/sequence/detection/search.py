"""The matched filter from end to end."""

import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._jobs import Task, open_executor
from seisdepth.errors import InputError, SeisdepthWarning, listing
from seisdepth.sequence._hours import run_hours
from seisdepth.sequence.continuous import ContinuousRecords, read_continuous
from seisdepth.sequence.detection.chunk import scan_chunk
from seisdepth.sequence.detection.conditioning import raw_span, time_of
from seisdepth.sequence.detection.cutting import (
    build_templates,
    clear_windows,
    event_windows,
    no_windows,
)
from seisdepth.sequence.detection.hour import HOUR_S, Hour, origin_limits
from seisdepth.sequence.detection.magnitude_fit import with_fitted_slope
from seisdepth.sequence.detection.result import Detections
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.tables import finding_tables, merged, nearest_s
from seisdepth.sequence.detection.templates import Templates
from seisdepth.sequence.first import FirstCatalog, first_catalog

_CHANNEL_HOURS = 100  # at 40 Hz, in one chunk
_LONGEST_CHUNK_HOURS = 4
_QUICK_WORK = 5e8  # templates x channels x samples: done before a worker would have started
_SAME_EVENT_S = 1.0


def detect(
    records: ContinuousRecords | FirstCatalog | str | Path,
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
        From `read_continuous`, or the folder to give it. If they have no catalog, `first_catalog`
        makes one; to choose its settings, call it yourself and give its result here.
    settings
        By default those of Yao et al. (2020).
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
    progress
        Whether to count the finished chunks on standard error.

    Returns
    -------
    Detections
        The events, each at its template's place, with their magnitudes and picks.

    Raises
    ------
    InputError
        If no template can be made, or none has channels in the records.

    Examples
    --------
    >>> from seisdepth.datasets import synthetic_swarm
    >>> swarm = synthetic_swarm(minutes=3, events=10, magnitudes=(1, 3), faults=False)
    >>> found = detect(swarm.records)
    >>> len(swarm.records.events), len(found.events)
    (6, 10)
    """
    first = records if isinstance(records, FirstCatalog) else None
    if isinstance(records, FirstCatalog):
        records = records.records
    elif not isinstance(records, ContinuousRecords):
        records = read_continuous(records)
    if chunk_hours is not None and not 1 <= chunk_hours <= 48:
        raise InputError(f"chunk_hours={chunk_hours} cannot be used. Give 1 to 48.")
    folder = None if checkpoint is None else Path(checkpoint)
    if templates is None and records.events.empty:
        if first is None:
            first = first_catalog(
                records, checkpoint=folder, scheduler=scheduler, workers=workers, progress=progress
            )
        if (records := first.records).events.empty:
            return _nothing_found(first, settings or DetectionSettings())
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
            parts, errors = run_hours(
                scan_chunk, tasks, executor, folder, label if progress else None
            )
            findings = sorted(chain(*parts), key=lambda finding: finding["hour"])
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
        first_catalog=first,
    )


def _nothing_found(first: FirstCatalog, settings: DetectionSettings) -> Detections:
    """Return the result of records in which no event was found to match."""
    templates = no_windows(first.records, settings)
    events, picks, hours = finding_tables([], templates, 1)
    return Detections(
        events=events.assign(new=False),
        picks=picks,
        hours=hours,
        failed=(),
        templates=(templates,),
        records=first.records,
        first_catalog=first,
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
