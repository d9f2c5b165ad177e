"""Local magnitudes, by the standard of IASPEI (Bormann and Dewey, 2014)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

BAND_HZ = (0.3, 20.0)  # in which the response must be removed
_PERIOD_S, _DAMPING = 0.8, 0.7
_LOW_CUTS_HZ = (0.2, 1.0, 2.0)  # a small event lies above the microseism, and a large one in it
_CLEAR, _LEAST = 5.0, 2.0  # of the peak over that of the noise


def peak_nm(velocity: np.ndarray, dt_s: float, wave: np.ndarray, noise: np.ndarray) -> float:
    """Return the largest swing of a Wood-Anderson seismograph of gain 1; NaN if it is in the noise.

    `velocity` is in m/s, and `wave` and `noise` are masks. Long periods are cut only as far as
    the noise demands.
    """
    size = fft.next_fast_len(velocity.size + round(10 / dt_s), real=True)
    frequency = fft.rfftfreq(size, dt_s)
    s, corner = 2j * np.pi * frequency, 2 * np.pi / _PERIOD_S
    spectrum = fft.rfft(velocity, size) * 1e9 * s / (s**2 + 2 * _DAMPING * corner * s + corner**2)
    for low_hz in _LOW_CUTS_HZ:
        low = 2 * np.pi * low_hz
        passed = spectrum * s**2 / (s**2 + np.sqrt(2) * low * s + low**2)
        swing = np.abs(fft.irfft(passed, size)[: velocity.size])
        if (peak := float(swing[wave].max())) > _CLEAR * swing[noise].max():
            break
    return peak if peak > _LEAST * swing[noise].max() else np.nan


def local_magnitude(amplitude_nm: ArrayLike, hypocentral_km: ArrayLike) -> np.ndarray:
    """Return ML with the attenuation of southern California (Hutton and Boore, 1987)."""
    distance = np.maximum(hypocentral_km, 1.0)
    return np.log10(amplitude_nm) + 1.11 * np.log10(distance) + 0.00189 * distance - 2.09
