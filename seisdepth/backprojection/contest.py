"""A local source against a distant one, where both put the envelopes' crests in the same place.

That is usual in a network of 100-300 km, and most of all for an event amid its stations, which
reaches them all at once. So both are fitted to the waves themselves: a front keeps its shape, and
a local source's waves spread in circles and change sign from lobe to lobe. Amplitudes cannot
decide, since at like distances a local source's are as even as a front's.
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
_PHASE_KM_S = np.array([2.6, 2.9, 3.1, 3.3, 3.5, 3.8])  # the slowest only near a source, in a basin
_STRIKES = np.radians(np.arange(0, 180, 10))
_FREQUENCIES = 8
# These were fitted to small parts of real networks, like those of benchmarks/backprojection.py.
_TIME_WEIGHT = 0.4  # neighbouring paths err alike
_MOST_AGAINST = 3.0  # from the times: in an odd crust, a front with a free speed fits better
_EVEN_GAP_DEG, _GAP_SCALE_DEG = 250.0, 95.0  # a farther source passes for one beside the network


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

    azimuth = distance_azimuth(
        origin.latitude, origin.longitude, stack.paths.latitude[seen], stack.paths.longitude[seen]
    )[1]
    lobes = np.cos(2 * (np.radians(azimuth)[:, None] - _STRIKES))
    signs = np.sign(np.hstack([lobes, lobes + 0.5, np.ones((azimuth.size, 1))]))
    spectra = _Phases(stack, seen, crest, share)
    local = spectra.semblance(origin.distance_km[seen] / _PHASE_KM_S[:, None], signs)
    front_s = np.vstack([any_km / speed for speed in _PHASE_KM_S[1:]] + body_s)
    return float(
        seen.sum() * (local - spectra.semblance(front_s, signs[:, -1:]))
        + _TIME_WEIGHT * max(times, -_MOST_AGAINST)
        + (_EVEN_GAP_DEG - azimuthal_gap_deg(azimuth)) / _GAP_SCALE_DEG
    )


class _Phases:
    """The phase spectra of the stations' waves, round the POSIX times of their crests."""

    def __init__(
        self, stack: Stack, seen: np.ndarray, crest: np.ndarray, share: np.ndarray
    ) -> None:
        waves = stack.waves
        self._period_s = np.geomspace(waves.period_s[0], waves.period_s[-1], _FREQUENCIES)
        self._weight = np.interp(self._period_s, waves.period_s, share)
        width_s = 1.2 * waves.period_s[-1]
        ends = np.array([crest.min() - 4 * width_s, crest.max() + 4 * width_s]) - waves.start
        first, stop = np.clip(ends, 0, waves.velocity.shape[1]).astype(int)
        after_s = np.arange(first, stop)
        steps = np.nan_to_num(np.diff(waves.velocity[seen, first:stop], prepend=np.nan))
        steps *= np.exp(-0.5 * ((waves.start + after_s - crest[:, None]) / width_s) ** 2)
        spectra = steps @ np.exp(-2j * np.pi * after_s[:, None] / self._period_s)
        self._phases = np.exp(1j * np.angle(spectra.T))

    def semblance(self, delays_s: np.ndarray, signs: np.ndarray) -> float:
        """Return how alike, from 0 to 1, the best row of delays and column of signs make them."""
        power = [
            np.abs((np.exp(2j * np.pi * delays_s / period) * phases) @ signs / len(signs)) ** 2
            for period, phases in zip(self._period_s, self._phases, strict=True)
        ]
        return float(np.average(power, axis=0, weights=self._weight).max())
