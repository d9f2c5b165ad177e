"""From a node and a step to an origin between them, with its uncertainty and its amplitude."""

from dataclasses import dataclass, replace

import numpy as np

from seisdepth.backprojection.grid import unit_vectors
from seisdepth.backprojection.spectrograms import WIDTH, Spectrograms
from seisdepth.backprojection.stack import Stack, distance_weight
from seisdepth.earth.geodesy import azimuth_difference_deg, destination, distance_azimuth

SPEED_ERROR = 0.04  # of a path's group velocity, for a one-dimensional model
_CORRECTED_ERROR = 0.005
LEAST_ERROR_PERIODS = 0.15  # the source's own phase and depth delay its wave groups
_CLEAR_RATIO = 3.0  # an envelope this far above its background has half the weight
_Q, _REFERENCE_KM = 300.0, 100.0
_RADIUS_90, _INTERVAL_90 = 2.146, 1.645  # in standard deviations, for two dimensions and for one
_OFFSETS = np.arange(-2.0, 3.0)
_EAST, _NORTH = (axis.ravel() for axis in np.meshgrid(_OFFSETS, _OFFSETS))


@dataclass(frozen=True)
class Origin:
    """A place and a POSIX time, with the distances and arrival times that they predict."""

    time: float
    latitude: float
    longitude: float
    distance_km: np.ndarray
    arrival: np.ndarray  # by station and period


def origin_at(stack: Stack, time: float, latitude: float, longitude: float) -> Origin:
    """Return the origin at a place and time."""
    distance_km, travel_s = stack.paths.travel(latitude, longitude)
    return Origin(float(time), float(latitude), float(longitude), distance_km, time + travel_s)


def leeway_s(origin: Origin, period_s: np.ndarray) -> np.ndarray:
    """Return how far from its predicted time a wave group may peak, by station and period."""
    return WIDTH * period_s + 1.5 * SPEED_ERROR * (origin.arrival - origin.time)


def peaks(waves: Spectrograms, origin: Origin) -> tuple[np.ndarray, np.ndarray]:
    """Return the height and the time of each envelope's highest point near its arrival."""
    spread = np.linspace(-1, 1, 61)[:, None, None]
    times = origin.arrival + spread * leeway_s(origin, waves.period_s)
    values = np.nan_to_num(waves.sample(waves.amplitude, times))
    best = values.argmax(axis=0)[None]
    return np.take_along_axis(values, best, 0)[0], np.take_along_axis(times, best, 0)[0]


class Shapes:
    """Envelopes scaled to their peaks near an origin's arrivals, and weighted by clearness."""

    def __init__(self, stack: Stack, origin: Origin) -> None:
        self._waves = waves = stack.waves
        height, _ = peaks(waves, origin)
        ratio = np.nan_to_num(height / waves.sample(stack.background, origin.arrival))
        clearness = ratio**4 / (ratio**4 + _CLEAR_RATIO**4)
        self.weight = clearness * distance_weight(origin.distance_km, waves.period_s)[:, None]
        self.ratio, self._height = ratio, np.where(height > 0, height, np.inf)

    def fit(self, arrival: np.ndarray) -> np.ndarray:
        """Return each station's part in the fit of arrival times over (..., station, period)."""
        shape = np.nan_to_num(self._waves.sample(self._waves.amplitude, arrival)) / self._height
        return (self.weight * np.minimum(shape, 1) ** 2).sum(axis=-1)


def refine(stack: Stack, origin: Origin) -> Origin:
    """Climb to the origin whose arrivals lie nearest to the crests of the envelopes.

    The stack's logarithm is flat on top, so here the envelopes are scaled to their peaks instead.
    """
    shortest_s, speed = stack.waves.period_s[0], 1 / stack.paths.slowness_s_km.mean()
    for _ in range(4):
        before, shapes, step_s = origin, Shapes(stack, origin), 0.5 * shortest_s
        weight = shapes.weight / (shapes.weight.sum() or 1)
        for _ in range(24):
            far_km, azimuth = np.hypot(_EAST, _NORTH), np.degrees(np.arctan2(_EAST, _NORTH))
            places = destination(
                origin.latitude, origin.longitude, far_km * step_s * speed, azimuth
            )
            distance_km, travel_s = stack.paths.travel(*places)
            # Each place starts from the time that keeps the mean arrival, which follows the ridge.
            times = ((origin.arrival - travel_s) * weight).sum(axis=(1, 2))
            times = times + step_s * _OFFSETS[1:-1, None]
            fit = shapes.fit(times[..., None, None] + travel_s).sum(axis=-1) - 1e-9 * far_km
            when, where = np.unravel_index(fit.argmax(), fit.shape)
            time, latitude, longitude = map(
                float, (times[when, where], *np.transpose(places)[where])
            )
            origin = Origin(time, latitude, longitude, distance_km[where], time + travel_s[where])
            if far_km[where] < 2 and when == 1 and (step_s := step_s / 2.5) < 0.02 * shortest_s:
                break
        if np.abs(origin.arrival - before.arrival).max() < 0.5 * shortest_s:
            break
    return replace(origin, longitude=float(azimuth_difference_deg(origin.longitude, 0)))


def crest_delays(shapes: Shapes, origin: Origin, period_s: np.ndarray) -> np.ndarray:
    """Return by how many seconds each station's wave groups come later than predicted."""
    trials = np.linspace(-1, 1, 81)[:, None] * leeway_s(origin, period_s).mean(axis=1)
    fit = shapes.fit(origin.arrival + trials[..., None])
    return np.take_along_axis(trials, fit.argmax(axis=0)[None], 0)[0]


def errors(stack: Stack, origin: Origin) -> tuple[float, float, float]:
    """Return the 90 % radius in km, the 90 % error of the time in s, and the rms delay in s.

    Each path's time is uncertain by the noise, the source's phase and its speed; paths in like
    directions err alike. The errors grow if the delays scatter by more than that.
    """
    shapes, paths, period_s = Shapes(stack, origin), stack.paths, stack.waves.period_s
    weight = shapes.weight.sum(axis=1) / shapes.weight.sum()
    delay_s = crest_delays(shapes, origin, period_s)
    azimuth = distance_azimuth(origin.latitude, origin.longitude, paths.latitude, paths.longitude)[
        1
    ]
    known = paths.corrections(unit_vectors(origin.latitude, origin.longitude)[None])[1][0]
    share = SPEED_ERROR + (_CORRECTED_ERROR - SPEED_ERROR) * known.mean(axis=1)
    path_s = share * (origin.arrival - origin.time).mean(axis=1)
    shared_s = np.hypot(path_s, LEAST_ERROR_PERIODS * period_s.mean())
    noise_s = WIDTH * period_s.mean() / np.maximum(shapes.ratio.mean(axis=1), 1)
    alike = np.exp(2 * (np.cos(np.radians(azimuth[:, None] - azimuth)) - 1))
    covariance = np.outer(shared_s, shared_s) * (alike + np.eye(azimuth.size)) / 2
    covariance += np.diag(noise_s**2) + np.outer(path_s, path_s) / 4
    rms_s = float(np.sqrt(weight @ delay_s**2))
    scatter = np.abs(delay_s) / np.sqrt(np.diag(covariance))
    covariance *= (
        max(1.48 * np.quantile(scatter, 0.5, weights=weight, method="inverted_cdf"), 1) ** 2
    )
    slowness, angle = paths.slowness_s_km.mean(), np.radians(azimuth)
    design = np.column_stack([slowness * np.sin(angle), slowness * np.cos(angle), angle * 0 + 1])
    inverse = np.linalg.solve((design.T * weight) @ design + 1e-12 * np.eye(3), design.T * weight)
    spread = inverse @ covariance @ inverse.T
    radius_km = _RADIUS_90 * np.sqrt(np.linalg.eigvalsh(spread[:2, :2])[-1])
    return float(min(radius_km, 2e4)), float(_INTERVAL_90 * np.sqrt(spread[2, 2])), rms_s


def decay(distance_km: np.ndarray, period_s: np.ndarray, slowness_s_km: np.ndarray) -> np.ndarray:
    """Return a wave's amplitude relative to that at 100 km, over (..., period)."""
    far_km = np.maximum(distance_km, _REFERENCE_KM / 2)[..., None]
    ring_km = 6371 * np.maximum(np.sin(far_km / 6371), _REFERENCE_KM / 2 / 6371)
    loss = np.pi * (far_km - _REFERENCE_KM) * slowness_s_km / (_Q * period_s)
    return np.sqrt(_REFERENCE_KM / ring_km) * np.exp(-loss)


def station_amplitudes(stack: Stack, origin: Origin) -> np.ndarray:
    """Return each station's rms peak velocity over the periods, less noise, reduced to 100 km."""
    waves = stack.waves
    height, _ = peaks(waves, origin)
    energy = height**2 - 2 * waves.sample(waves.background, origin.arrival).astype(float) ** 2
    loss = decay(origin.distance_km, waves.period_s, stack.paths.slowness_s_km) ** 2
    recorded = (height > 0) & np.isfinite(energy)
    total = np.maximum(np.where(recorded, energy, 0).sum(axis=1), 0)
    return np.sqrt(total / np.where(recorded.any(axis=1), (loss * recorded).sum(axis=1), np.nan))
