"""Jumps in energy along continuous records: where `signal.onsets` should look for an arrival.

This is a short-term over a long-term average (Allen, 1978), in the lower and the upper half of a
band. Energy is summed in short steps of the clock, so channels of any sampling rate share a grid.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import signal

from seisdepth.signal.onsets import akaike, filtered
from seisdepth.signal.pieces import Piece

_SHORT = 10  # steps in the short-term average, which lasts a period of the band's lower corner
_RECENT, _LONG = 16, 80  # steps in the two averages before it; the larger counts as the noise
_TOP = 0.4  # of the sampling rate
# Vertical energy over that of one horizontal: P is seldom below the first, or S above the second.
_LEAST_FOR_P, _MOST_FOR_S = 0.3, 2.0
_SAME_GAIN = 10.0  # components whose noise differs by more, in energy, have unlike gains


class Triggers(NamedTuple):
    """One station's triggers of one phase: their times, and their amplitudes over the noise."""

    time_s: np.ndarray
    snr: np.ndarray


def step_s(band_hz: tuple[float, float]) -> float:
    """Return the step in which triggers are timed."""
    return 1 / (_SHORT * band_hz[0])


def step_energy(
    pieces: Sequence[Piece], length_s: float, band_hz: tuple[float, float]
) -> np.ndarray:
    """Return one channel's mean energy over (half of the band, step), NaN where it has none."""
    step = step_s(band_hz)
    energy = np.full((2, int(length_s / step)), np.nan)
    for piece in pieces:
        edges = (step * np.arange(energy.shape[1] + 1) - piece.start_s) / piece.dt_s
        inside = np.flatnonzero((edges[:-1] >= 0) & (edges[1:] <= piece.samples.size - 1))
        if inside.size < _LONG:
            continue
        firsts = np.rint(edges[inside[0] : inside[-1] + 2]).astype(int)
        missing = np.isnan(piece.samples)
        for row, (low, high) in enumerate(pairwise(np.geomspace(*band_hz, 3))):
            if (high := min(high, _TOP / piece.dt_s)) > 1.4 * low:
                power = filtered(piece.samples, piece.dt_s, (low, high), corners=2) ** 2
                power[missing] = np.nan
                sums = np.add.reduceat(power, firsts)[:-1]
                energy[row, inside] = sums / np.maximum(np.diff(firsts), 1)
    return energy


def station_triggers(
    vertical: Sequence[np.ndarray],
    horizontal: Sequence[np.ndarray],
    band_hz: tuple[float, float],
    least_snr: float,
) -> dict[str, Triggers]:
    """Return what may be P and what may be S, from the `step_energy` of a station's channels.

    P is sought on the vertical and S on the horizontals, or both on the kind that there is. A
    jump that is as strong on either is offered as both, for the associator to choose.
    """
    upright, level = _mean(vertical or horizontal), _mean(horizontal or vertical)
    upright, level = (np.where(np.isnan(a), b, a) for a, b in ((upright, level), (level, upright)))
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = (upright / level)[:, ::_SHORT]
    usual = np.median(shares[known]) if (known := np.isfinite(shares)).any() else 1.0
    gain = 1.0 if 1 / _SAME_GAIN < usual < _SAME_GAIN else usual
    found = {}
    for phase, energy in (("P", upright), ("S", level)):
        at, half, ratio = _jumps(energy, least_snr**2)
        window = half[:, None], np.minimum(at[:, None] + np.arange(_SHORT), energy.shape[1] - 1)
        up, across = upright[window].sum(axis=1), gain * level[window].sum(axis=1)
        kept = up >= _LEAST_FOR_P * across if phase == "P" else up <= _MOST_FOR_S * across
        found[phase] = Triggers(step_s(band_hz) * at[kept], np.sqrt(ratio[kept]))
    return found


def _mean(energies: Sequence[np.ndarray]) -> np.ndarray:
    stacked = np.array(energies)
    count = np.isfinite(stacked).sum(axis=0)
    return np.nansum(stacked, axis=0) / np.where(count, count, np.nan)


def _ahead(energy: np.ndarray, steps: int) -> np.ndarray:
    """Return the mean over so many steps from each on; a running sum would drown after a shock."""
    means = [np.convolve(row, np.full(steps, 1 / steps))[steps - 1 :] for row in energy]
    return np.array(means)


def _jumps(energy: np.ndarray, least: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the step at which each jump begins, the half of the band that shows it, its height."""
    before = np.pad(energy, ((0, 0), (_LONG, 0)), constant_values=np.nan)
    size = energy.shape[1]
    noise = np.maximum(
        _ahead(before, _LONG)[:, :size], _ahead(before, _RECENT)[:, _LONG - _RECENT :][:, :size]
    )
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.nan_to_num(_ahead(energy, _SHORT) / noise, posinf=0)
    peaks = signal.find_peaks(ratio.max(axis=0), height=least, distance=_SHORT)[0]
    half = ratio[:, peaks].argmax(axis=0)
    starts = [
        peak - _SHORT + akaike(energy[row, peak - _SHORT : peak + _SHORT]).argmin()
        for peak, row in zip(peaks, half, strict=True)
    ]
    return np.array(starts, dtype=int), half, ratio[half, peaks]
