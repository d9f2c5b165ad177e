"""Waves from beyond the region, known by their crossing the network as one front."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisdepth.backprojection.grid import Grid, unit_vectors
from seisdepth.backprojection.refine import Origin, Shapes
from seisdepth.backprojection.stack import Stack
from seisdepth.earth.geodesy import destination, distance_azimuth

_AZIMUTHS = np.arange(0.0, 360.0, 5.0)
FAR_KM = 9000.0
BODY_SLOWNESS_S_KM = 1 / np.array([4.3, 7, 14, 5.5, 10, 22])
_PHASE_SLOWNESS_S_KM = 1 / np.array([3.5, 3.75, 4.0, 4.3, 4.7, 5.3, 6.2, 8.0, 12.0])
_WINDOW_S, _PERIODS_S = 300, (33, 100)  # ocean microseisms, which are fronts too, are shorter
_LOUD_M_S, _LOUD_RATIO = 3e-7, 5.0  # above the noisiest sites; or else, above the quiet times
_LEAST_COHERENCE, _CHANCE_MULTIPLE, _LEAST_STATIONS = 0.1, 3.5, 5


@dataclass(frozen=True)
class Front:
    """Waves that cross the network between two POSIX times, coming from a back azimuth."""

    start: float
    end: float
    back_azimuth_deg: float
    strength: float  # to choose among fronts that overlap


def centre_of(stack: Stack) -> tuple[float, float]:
    """Return the latitude and longitude of the network's middle."""
    x, y, z = unit_vectors(stack.paths.latitude, stack.paths.longitude).mean(axis=0)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def outer_sources(stack: Stack, grid: Grid, far_km: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the azimuths of sources on a ring outside the region, and their station distances."""
    latitude, longitude = destination(*centre_of(stack), far_km, _AZIMUTHS)
    out = ~grid.holds(latitude, longitude)
    return _AZIMUTHS[out], stack.paths.scan_km(unit_vectors(latitude[out], longitude[out]))


def rival_front(stack: Stack, grid: Grid, origin: Origin, least: int) -> tuple[float, float]:
    """Return how well a source outside fits an origin's waves (1: as well), and its back azimuth.

    Surface waves are tried, and faster ones. The stack and the fit to the crests count equally.
    """
    paths, best = stack.paths, (-np.inf, np.nan, origin.arrival)
    anchor = np.argsort(np.nan_to_num(stack.terms(origin.arrival)))[-2]
    radius_km = distance_azimuth(*centre_of(stack), paths.latitude, paths.longitude)[0].max()
    shifts_s = stack.waves.period_s.mean() * np.array([-1.5, -0.75, 0, 0.75, 1.5])
    for far_km in (max(3 * radius_km, 1000), FAR_KM):
        azimuth, distance_km = outer_sources(stack, grid, min(far_km, FAR_KM))
        beyond_km = (distance_km - distance_km[:, anchor, None])[..., None]
        others = BODY_SLOWNESS_S_KM[:3] if far_km == FAR_KM else ()
        for slowness in (paths.slowness_s_km, *others) if azimuth.size else ():
            arrival = origin.arrival[anchor] + beyond_km * slowness + shifts_s[:, None, None, None]
            values = stack.combine(stack.terms(arrival), origin.distance_km, least)
            when, where = np.unravel_index(values.argmax(), values.shape)
            if values[when, where] > best[0]:
                best = float(values[when, where]), float(azimuth[where]), arrival[when, where]
    if np.isnan(best[1]):
        return 0.0, np.nan
    own, shapes = (
        stack.combine(stack.terms(origin.arrival), origin.distance_km, least),
        Shapes(stack, origin),
    )
    crests = shapes.fit(best[2]).sum() / shapes.fit(origin.arrival).sum()
    return float(best[0] / own + crests) / 2, best[1]


def coherent_fronts(stack: Stack, grid: Grid) -> list[Front]:
    """Return the windows in which loud waves of 33-100 s keep their phase across the network.

    A long train from a large earthquake lifts the background itself, so envelopes miss it.
    """
    waves = stack.waves
    azimuth, distance_km = outer_sources(stack, grid, FAR_KM)
    hop = _WINDOW_S // 5
    starts = np.arange(int(-waves.start % hop), waves.velocity.shape[1] - _WINDOW_S, hop)
    if not (azimuth.size and starts.size):
        return []
    frequency = fft.rfftfreq(_WINDOW_S)
    band = (frequency >= 1 / _PERIODS_S[1]) & (frequency <= 1 / _PERIODS_S[0])
    taper = np.hanning(_WINDOW_S)
    kernel = taper[:, None] * np.exp(-2j * np.pi * np.outer(np.arange(_WINDOW_S), frequency[band]))
    kernel -= kernel.mean(axis=0)
    windows = (trace[starts[:, None] + np.arange(_WINDOW_S)] for trace in waves.velocity)
    spectra = np.array([w @ kernel.real + 1j * (w @ kernel.imag) for w in windows])
    rms = np.sqrt(2 * (np.abs(spectra) ** 2).sum(axis=-1) / (_WINDOW_S * (taper**2).sum()))
    quiet = [np.nanquantile(each, 0.2) if np.isfinite(each).any() else np.nan for each in rms]
    loud = rms > _LOUD_RATIO * np.array(quiet)[:, None]
    loud |= (rms > _LOUD_M_S) & waves.in_metres[:, None]
    counts = (rms > 0).sum(axis=0)
    tried = np.flatnonzero((counts >= _LEAST_STATIONS) & (loud.sum(axis=0) > counts / 2))
    if not tried.size:
        return []
    delay_s = (distance_km - FAR_KM)[:, None] * _PHASE_SLOWNESS_S_KM[:, None]
    phases = np.nan_to_num(spectra[:, tried] / np.maximum(np.abs(spectra[:, tried]), 1e-300))
    power = sum(
        np.abs(np.exp(2j * np.pi * hz * delay_s) @ phases[..., number]) ** 2
        for number, hz in enumerate(frequency[band])
    )
    coherence = np.max(power, axis=1) / (band.sum() * counts[tried] ** 2)
    least = np.maximum(_LEAST_COHERENCE, _CHANCE_MULTIPLE / counts[tried])
    return [
        Front(
            float(start), float(start + _WINDOW_S), float(azimuth[each.argmax()]), float(each.max())
        )
        for start, each, bar in zip(waves.start + starts[tried], coherence.T, least, strict=True)
        if each.max() > bar
    ]
