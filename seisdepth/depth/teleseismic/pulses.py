"""The source pulses that are tried: simple ones, and the one that the stacks' own P waves share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.optimize import nnls

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.phases import attenuation
from seisdepth.depth.teleseismic.settings import TeleseismicSettings
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack
from seisdepth.earth.source import triangle_spectrum, typical_duration_s
from seisdepth.signal.correlate import sliding_dot
from seisdepth.signal.filters import bandpass_spectrum

_EARLY_S = 2.0  # a rupture may begin this long before the simple pulse that fits it best
_DURATIONS_S = (0.5, 12.0)  # of an event without a magnitude


@dataclass(frozen=True, eq=False)
class Pulse:
    """One arrival in filtered ground velocity, with an energy of 1, and its source's duration."""

    velocity: np.ndarray
    duration_s: float
    is_own: bool = False


def longest_rupture_s(magnitude: float | None, settings: TeleseismicSettings) -> float:
    """Return how long the direct P wave may last."""
    if settings.duration_s is not None:
        return settings.duration_s
    if magnitude is None:
        return _DURATIONS_S[1]
    return tuning.LONGEST_RUPTURE * max(typical_duration_s(magnitude), 1.0)


def simple_pulses(
    magnitude: float | None, band_hz: tuple[float, float], settings: TeleseismicSettings
) -> list[Pulse]:
    """Return triangles and ruptures in two bursts. The sharpest is also tried with half the t*."""
    t_star_s, longest_s = settings.t_star_s, longest_rupture_s(magnitude, settings)
    if settings.duration_s is not None:
        return [_pulse(longest_s, t_star_s, band_hz)]
    durations_s = longest_s * np.geomspace(1 / 8, 1, 7)
    if magnitude is None:
        durations_s = np.geomspace(*_DURATIONS_S, 8)
    return [
        _pulse(durations_s[0], t_star_s / 2, band_hz),
        *(_pulse(s, t_star_s, band_hz) for s in durations_s),
        *(_pulse(s, t_star_s, band_hz, first) for s in durations_s[3:6] for first in (0.25, 0.65)),
    ]


def _pulse(
    duration_s: float, t_star_s: float, band_hz: tuple[float, float], first_share: float = 1.0
) -> Pulse:
    """Return one triangle after its path, or two if the first has only a share of the moment."""
    length = round((duration_s + 6 + 1.5 / band_hz[0]) / DT_S)
    hz = fft.rfftfreq(4 * length, DT_S)
    burst_s = duration_s * (1 if first_share == 1 else 0.55)
    second = (1 - first_share) * np.exp(-2j * np.pi * hz * (duration_s - burst_s))
    spectrum = triangle_spectrum(hz, burst_s) * (first_share + second)
    spectrum *= attenuation(hz, t_star_s) * bandpass_spectrum(hz, DT_S, band_hz)
    pulse = fft.irfft(1j * hz * spectrum)[:length]
    return Pulse(pulse / np.linalg.norm(pulse), float(duration_s))


def own_pulse(
    stacks: Sequence[Stack],
    weights: np.ndarray,
    start: Pulse,
    longest_s: float,
    band_hz: tuple[float, float],
    t_star_s: float,
) -> Pulse:
    """Return the P wave of the moment rate that best fits all stacks, with either sign at each.

    A moment rate may have any shape but is never negative. So this pulse fits a complex rupture,
    and does not fit the swing to the other side that shallow depth phases add.
    """
    step = max(round(0.25 / band_hz[1] / DT_S), 2)
    element = _pulse(2 * step * DT_S, 0.75 * t_star_s, band_hz).velocity
    shifts = np.arange(0, round(longest_s / DT_S) + 1, step)
    size = element.size + shifts[-1]
    basis = np.array([np.pad(element, (shift, shifts[-1] - shift)) for shift in shifts]).T
    first, last = (round((LEAD_S + lag_s) / DT_S) for lag_s in tuning.P_LAGS_S)
    early = round(_EARLY_S / DT_S)
    rows = [np.pad(stack.data, (0, size))[first - early : last + size] for stack in stacks]
    rows = [row / np.linalg.norm(row) for row in rows]
    pulse = np.pad(start.velocity, (early, size))[:size]
    for _ in range(4):
        mean = np.zeros(size)
        for row, weight in zip(rows, weights, strict=True):
            curve = sliding_dot(pulse, row)
            lag = int(np.abs(curve).argmax())
            mean += weight * curve[lag] * row[lag : lag + size]
        rate = nnls(basis, mean, maxiter=100 * shifts.size)[0]
        if not rate.any():
            return start
        pulse = basis @ rate
    begin, end = np.searchsorted(np.cumsum(rate) / rate.sum(), [0.03, 0.9])
    pulse = pulse[shifts[begin] :]
    return Pulse(pulse / np.linalg.norm(pulse), float((end - begin + 2) * step * DT_S), is_own=True)
