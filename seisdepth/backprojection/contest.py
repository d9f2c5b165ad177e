"""A local source against a distant one, where both put the envelopes' crests in the same place.

That is usual in a network of 100-300 km, and most of all for an event amid its stations, which
reaches them all at once. Their fit to the waves' phases and times then decides. Amplitudes cannot:
at like distances a local source's are as even as a front's.
"""

import numpy as np

from seisdepth.backprojection.distant import BODY_SLOWNESS_S_KM, FAR_KM, outer_sources
from seisdepth.backprojection.grid import Grid
from seisdepth.backprojection.refine import (
    LEAST_ERROR_PERIODS,
    SPEED_ERROR,
    Origin,
    Shapes,
    crest_delays,
)
from seisdepth.backprojection.spectrograms import WIDTH
from seisdepth.backprojection.stack import Stack
from seisdepth.earth.geodesy import azimuthal_gap_deg, distance_azimuth

_RINGS_KM = (400.0, 700.0, 1500.0, FAR_KM)
_GROUP_SHARES = (0.9, 1.0, 1.1)  # of the model's group slowness
_PHASE_KM_S = (2.9, 3.1, 3.3, 3.5, 3.8)
_FREQUENCIES, _DRAWS = 8, 12
# These three come from small parts of real networks, as in benchmarks/backprojection.py.
_HALF_A_FRONT = 0.275  # a front's semblance goes twice this share of the way from chance to 1
_TIME_WEIGHT = 0.35  # neighbouring paths err alike, so their times count for less than their number
_OUTSIDE_COST = 1.5  # an origin beside the network is what a farther source is often mistaken for


def _misfit(residual: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Return minus the log-likelihood about the median, in Student's t of 4 degrees of freedom."""
    scaled = (residual - np.median(residual, axis=-1, keepdims=True)) / error
    return (2.5 * np.log1p(scaled**2 / 4) + np.log(error)).sum(axis=-1)


def local_support(stack: Stack, grid: Grid, origin: Origin, seen: np.ndarray) -> float:
    """Return how much better an origin fits its waves than any front from outside; 0 is a tie."""
    waves, shapes = stack.waves, Shapes(stack, origin)
    share = shapes.weight.sum(axis=0) / shapes.weight.sum()  # of each period
    rings = [outer_sources(stack, grid, km)[1][:, seen] for km in _RINGS_KM]
    rings = [km - km.mean(axis=1, keepdims=True) for km in rings]
    any_km, body_s = np.vstack(rings), [rings[-1] * each for each in BODY_SLOWNESS_S_KM]

    due = (origin.arrival @ share)[seen]
    crest = due + crest_delays(shapes, origin, waves.period_s)[seen]
    blur = np.hypot(LEAST_ERROR_PERIODS, WIDTH / np.maximum(shapes.ratio @ share, 1)[seen])
    error_s = np.hypot(blur * (waves.period_s @ share), SPEED_ERROR * (due - due.mean()))
    group_s = [any_km * (stack.paths.slowness_s_km @ share) * each for each in _GROUP_SHARES]
    times = _misfit(crest - np.vstack(group_s + body_s), error_s).min() - _misfit(
        crest - due, error_s
    )

    delays_s = np.vstack([any_km / speed for speed in _PHASE_KM_S] + body_s)
    semblance, chance = _semblance(stack, seen, crest, share, delays_s)
    phases = seen.sum() * (_HALF_A_FRONT - (semblance - chance) / max(1 - chance, 0.1))
    sites = stack.paths.latitude[seen], stack.paths.longitude[seen]
    gap_deg = azimuthal_gap_deg(distance_azimuth(origin.latitude, origin.longitude, *sites)[1])
    return float(phases + _TIME_WEIGHT * times - _OUTSIDE_COST * (gap_deg > 180))


def _semblance(
    stack: Stack, seen: np.ndarray, crest: np.ndarray, share: np.ndarray, delays_s: np.ndarray
) -> tuple[float, float]:
    """Return how alike the best front makes the waves, and how alike with their phases scrambled.

    A front keeps its shape across a small network. A local source's changes with the azimuth.
    """
    waves = stack.waves
    period_s = np.geomspace(waves.period_s[0], waves.period_s[-1], _FREQUENCIES)
    weight = np.interp(period_s, waves.period_s, share)
    width_s = 1.2 * period_s[-1]
    ends = crest.min() - 4 * width_s, crest.max() + 4 * width_s
    part = slice(*np.clip(np.subtract(ends, waves.start), 0, waves.velocity.shape[1]).astype(int))
    time = waves.start + np.arange(part.start, part.stop)
    steps = np.nan_to_num(np.diff(waves.velocity[seen, part], prepend=np.nan))
    steps *= np.exp(-0.5 * ((time - crest[:, None]) / width_s) ** 2)
    phases = np.exp(
        1j * np.angle(steps @ np.exp(-2j * np.pi * (time - time[0])[:, None] / period_s))
    )
    turns = np.exp(2j * np.pi * np.random.default_rng(0).random((len(phases), 1 + _DRAWS)))
    turns[:, 0] = 1
    power = sum(
        part * np.abs(np.exp(2j * np.pi * delays_s / period) @ (phase[:, None] * turns)) ** 2
        for part, period, phase in zip(weight / weight.sum(), period_s, phases.T, strict=True)
    )
    best = np.max(power, axis=0) / len(phases) ** 2
    return float(best[0]), float(best[1:].mean())
