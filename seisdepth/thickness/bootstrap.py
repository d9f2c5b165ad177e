"""How far a moment depth would move with another sample of events and other depth errors."""

import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from seisdepth.thickness.moment import (
    Sources,
    hypocentre_depths_km,
    percent_depths_km,
    plane_tops_km,
)
from seisdepth.thickness.settings import ThicknessSettings

_RIVALS = 6  # a resample loses this many events together once in 400 times
_BLOCK = 100_000
_Z90 = 1.645
_LEVELS = np.array([0.05, 0.5, 0.95])
# A Poisson count of mean 1 for each value of a random byte.
_COUNTS = np.searchsorted(
    np.cumsum([math.exp(-1) / math.factorial(n) for n in range(8)]), (np.arange(256) + 0.5) / 256
).astype(float)


def _leading(group: np.ndarray, moment: np.ndarray) -> np.ndarray:
    """Return which sources, in order from the deepest, have few larger ones below them."""
    size = np.log(moment) + 200.0 * group  # so that each group starts afresh
    leading = np.zeros(size.size, dtype=bool)
    for _ in range(_RIVALS):
        record = np.append(-np.inf, np.maximum.accumulate(size)[:-1])
        leading |= size > record
        size = np.minimum(size, record)
    return leading


def _condensed(sources: Sources, group: np.ndarray) -> tuple[np.ndarray, ...]:
    """Keep the events that could decide a group, and merge each run of the others into a slab.

    An event with six larger ones below it matters only as one of a crowd, and a crowd is much
    the same in every resample. This leaves some fifty sources of any number.
    """
    reach = sources.top_km + sources.height_km + sources.error_km
    order = np.argsort(4096.0 * group - reach)
    group, moment, is_event = group[order], sources.moment_nm[order], sources.is_event[order]
    height, error = sources.height_km[order], sources.error_km[order]
    centre = sources.top_km[order] + height / 2
    single = _leading(group, np.where(is_event, moment, 1.0)) | ~is_event
    starts = np.flatnonzero(single | np.append(True, single[:-1]))
    alone = single[starts] | (np.diff(starts, append=group.size) == 1)
    total = np.add.reduceat(moment, starts)
    mean = np.add.reduceat(moment * centre, starts) / total
    square = np.add.reduceat(moment * (centre**2 + height**2 / 12 + error**2), starts) / total
    return (
        group[starts],
        np.where(alone, sources.depth_km[order[starts]], mean),
        np.where(alone, height[starts], np.sqrt(12 * np.maximum(square - mean**2, 1e-12))),
        total,
        np.where(alone, error[starts], 0),
        alone & is_event[starts],
    )


def _resampled_km(
    sources: Sources, group: np.ndarray, count: int, settings: ThicknessSettings
) -> np.ndarray:
    """Return the 5th, 50th and 95th percentile of each group's resampled moment depth.

    Each event comes a Poisson number of times, at a depth drawn from its error. Slip models
    are always there, and move up or down as a whole.
    """
    bounds, resamples = np.full((_LEVELS.size, count), np.nan), settings.resamples
    if not (resamples and len(sources)):
        return bounds
    group, depth, height, moment, error, drawn = _condensed(sources, group)
    present, starts, group = np.unique(group, return_index=True, return_inverse=True)
    edges = np.append(starts, group.size)
    cuts = np.append(np.flatnonzero(np.diff(starts * resamples // _BLOCK, prepend=-1)), starts.size)

    def resample_groups(first: int, last: int) -> None:
        random = np.random.default_rng([settings.seed, first])
        part = slice(edges[first], edges[last])
        times = _COUNTS[random.integers(256, size=(resamples, part.stop - part.start), dtype="u1")]
        times[:, ~drawn[part]] = 1
        kept = np.flatnonzero(times)
        resample = kept // times.shape[1]
        source = kept - resample * times.shape[1] + part.start
        deviates = random.standard_normal(source.size, dtype="f4")
        if (~drawn[part] & (error[part] > 0)).any():  # subfaults move together
            deviates = np.where(
                drawn[source], deviates, random.standard_normal(resamples)[resample]
            )
        centres, heights = depth[source], height[source]
        depths = percent_depths_km(
            (group[source] - first) * resamples + resample,
            (last - first) * resamples,
            plane_tops_km(centres + error[source] * deviates, heights, centres),
            heights,
            times.ravel()[kept] * moment[source],
            settings.percent,
            tolerance_km=0.04,
        )
        ordered = np.sort(depths.reshape(-1, resamples))  # empty resamples are NaN, and come last
        places = np.outer(np.isfinite(ordered).sum(axis=1) - 1, _LEVELS).round().astype(int)
        bounds[:, present[first:last]] = np.take_along_axis(ordered, places, axis=1).T

    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        list(pool.map(resample_groups, cuts[:-1].tolist(), cuts[1:].tolist()))
    return bounds


def intervals_km(
    sources: Sources, group: np.ndarray, base_km: np.ndarray, settings: ThicknessSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Return the 90 % interval of each group's moment depth.

    Errors push the far tail of a distribution outwards. Drawing them makes the resamples too
    deep, and the catalog's own errors have made `base_km` too deep by about as much, so the
    shallow end is raised by twice the median excess.
    """
    low, middle, high = _resampled_km(sources, group, base_km.size, settings)
    low = np.maximum(low - 2 * np.maximum(middle - base_km, 0), np.minimum(low, 0))
    return np.minimum(low, base_km), np.maximum(high, base_km)


def hypocentre_intervals_km(
    events: Sources, group: np.ndarray, count: int, percent: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the 90 % interval of a percentile of each group's hypocentres.

    The rank of a percentile is binomial, so it needs no resampling. To that comes the depth
    error of the few events beyond it.
    """
    sizes, share = np.maximum(np.bincount(group, minlength=count), 1), percent / 100
    reach = _Z90 * np.sqrt(share * (1 - share) / sizes)
    percents = 100 * np.clip(share + np.outer([-1, 0, 1], reach), 0, 1)
    low, base, high = hypocentre_depths_km(group, count, events.depth_km, percents)
    variance = np.bincount(group, events.error_km**2, count) / sizes
    error = _Z90 * np.sqrt(variance / np.maximum(sizes * (1 - share), 1))
    return base - np.hypot(base - low, error), base + np.hypot(high - base, error)
