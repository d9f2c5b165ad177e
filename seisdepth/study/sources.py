"""The steps that describe the sources: families, stress drops and magnitude statistics.

No other step rests on them, so one that cannot be done says why, and the study goes on.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from seisdepth.errors import InputError, SeisdepthWarning, warn
from seisdepth.sequence._drawn import Drawn
from seisdepth.sequence.detection import ContinuousRecords, event_windows
from seisdepth.sequence.similarity import similarity_matrix
from seisdepth.sequence.source_size import source_sizes
from seisdepth.sequence.statistics import magnitude_statistics
from seisdepth.study.catalog import BASIC
from seisdepth.study.ledger import Plan, Step
from seisdepth.study.relocation import _at
from seisdepth.study.settings import Study
from seisdepth.thickness import ThicknessSettings
from seisdepth.thickness.selection import asked_for

_SIZE_COLUMNS = ["event_id", "corner_hz", "radius_m", "stress_drop_mpa"]


def source_plans(
    network: list[object],
    records: ContinuousRecords,
    detected: dict[str, pd.DataFrame],
    events: pd.DataFrame,
    study: Study,
) -> dict[str, Plan]:
    """Return each step's inputs and work. `events` is the final catalog."""
    largest = events.sort_values("magnitude", ascending=False, kind="stable")
    compared = largest.head(study.chain.max_compared).sort_index(ignore_index=True)[BASIC]
    picks = detected["picks"][detected["picks"]["event_id"].isin(compared["event_id"])]
    records = replace(records, events=compared, picks=picks)
    shared, smaller = [*network, compared, picks], len(events) - len(compared)
    plans: dict[str, Plan] = {
        "families": (
            [*shared, smaller, study.detection, study.families],
            partial(_attempt, partial(_families, records, study), smaller),
        ),
        "stress_drops": (
            [*shared, smaller, study.stress_drops],
            partial(_attempt, partial(_stress_drops, records, study), smaller),
        ),
        "statistics": (
            [detected["events"], study.thickness.event_type, study.statistics],
            partial(_attempt, partial(_statistics, detected["events"], study), 0),
        ),
    }
    off: Plan = [], lambda _: Step(summary="This step is switched off under [chain].")
    return {name: plan if getattr(study.chain, name) else off for name, plan in plans.items()}


def with_sources(events: pd.DataFrame, steps: dict[str, Step]) -> pd.DataFrame:
    """Return the catalog with each event's family and size, where it has them."""
    for name in ("families", "stress_drops"):
        if (table := steps[name].tables.get("events")) is not None:
            events = events.merge(table.astype({"event_id": str}), "left", "event_id")
    return events.astype({"family": "Int64"}) if "family" in events else events


_Found = tuple[Drawn, dict[str, pd.DataFrame]]


def _attempt(work: Callable[[], _Found], smaller: int, folder: Path) -> Step:
    try:
        result, tables = work()
    except InputError as error:
        warn(f"The step {folder.name!r} gave nothing. {error}")
        return Step(summary="There is no result.")
    result.write(folder)
    rest = [f"The {smaller:,} smallest events were left out (max_compared)."] * bool(smaller)
    answer = result.to_dict()
    return Step(
        summary=" ".join([result.headline, *result._remarks(), *rest]),
        tables=tables,
        values={key: value for key, value in answer.items() if not isinstance(value, list)},
        figures={file: caption for file, (caption, *_) in result._figures().items()},
    )


def _families(records: ContinuousRecords, study: Study) -> _Found:
    with warnings.catch_warnings(action="ignore", category=SeisdepthWarning):  # all said before
        windows = event_windows(records, study.detection)
    similarity = similarity_matrix(windows, **vars(study.families))
    return similarity, {"events": similarity.families().reset_index()}


def _stress_drops(records: ContinuousRecords, study: Study) -> _Found:
    stations = records.stations.dropna(subset=["latitude", "longitude"])
    channels = [f"{net}.{name}.*" for net, name in stations[["network", "station"]].to_numpy()]
    sizes = source_sizes(
        records.events,
        records.waveforms.subset(*records.span, channels),
        stations,
        records.model,
        picks=_at(records.picks, stations),
        settings=study.stress_drops,
    )
    return sizes, {"events": sizes.events[_SIZE_COLUMNS].round(2)}


def _statistics(events: pd.DataFrame, study: Study) -> _Found:
    events = asked_for(events, ThicknessSettings(event_type=study.thickness.event_type))
    return magnitude_statistics(events, settings=study.statistics), {}
