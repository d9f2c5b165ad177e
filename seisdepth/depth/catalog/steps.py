"""The two tasks that workers run for each event. Both give plain values, to be stored."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seisdepth.depth.combined import find_depth
from seisdepth.depth.estimate import DepthEstimate, depth_density
from seisdepth.depth.export import source_columns
from seisdepth.depth.relative import (
    PhaseWindows,
    RelativeSettings,
    average_ties,
    phase_windows,
    relative_depth,
)
from seisdepth.errors import InputError
from seisdepth.io.folders.sequence import RecordsOnDisk

Plain = dict[str, Any]


def to_plain(estimate: DepthEstimate) -> Plain:
    """Return what all estimates share, as it is written: rounded, and without the probability."""
    return DepthEstimate.to_dict(estimate)


def from_plain(plain: Plain) -> DepthEstimate:
    """Undo `to_plain`."""
    values = {**plain, "stations_used": tuple(plain["stations_used"])}
    values.pop("depth_datum", None)
    if visible_km := values.get("visible_km"):
        values["visible_km"] = tuple(visible_km)
    return DepthEstimate(model_name=values.pop("model"), **values)


def study_event(source: RecordsOnDisk, methods: Sequence[str], settings: RelativeSettings) -> Plain:
    """Find an event's absolute depth, and cut the windows that its ties will need."""
    records = source.read()
    try:
        estimate: DepthEstimate = find_depth(records, methods=methods)
    except InputError as error:  # the event may still be tied
        name = records.model_or_default.name
        estimate = DepthEstimate(method="+".join(methods), model_name=name, reason=str(error))
        estimate = replace(estimate, ground_elevation_m=records.ground_elevation_m)
    density = estimate.probability
    parts = getattr(estimate, "methods", {})
    return {
        "estimate": to_plain(estimate),
        "methods": {name: part.headline for name, part in parts.items() if part.resolved},
        "source": source_columns(estimate),
        "density": None
        if density is None
        else (density["depth_km"].to_numpy(), density.to_numpy()),
        "windows": phase_windows(records, settings).to_plain(),
    }


def tie_event(
    windows: Plain,
    density: tuple[np.ndarray, np.ndarray] | None,
    masters: Sequence[tuple[Plain, Plain]],
    settings: RelativeSettings,
) -> Plain:
    """Tie an event to masters, each given as its windows and its depth."""
    event = PhaseWindows.from_plain(windows)
    ties = [
        relative_depth(event, PhaseWindows.from_plain(master), from_plain(depth), settings)
        for master, depth in masters
    ]
    alone = both = average_ties(ties)
    if density is not None:
        both = average_ties(ties, depth_density(*density))
        if alone.resolved and not both.resolved:  # depth phases that nobody trusted have no veto
            both = replace(alone, quality="poor")
    curves = [tie.misfit for tie in ties]
    return {
        "alone": to_plain(alone),
        "agreeing": len(alone.masters),
        "estimate": to_plain(both),
        "masters": both.masters,
        "ties": [{k: v for k, v in tie.to_dict().items() if k != "stations_used"} for tie in ties],
        "misfits": [
            None if curve is None else (float(curve["depth_km"][0]), curve.to_numpy().astype("f4"))
            for curve in curves
        ],
    }
