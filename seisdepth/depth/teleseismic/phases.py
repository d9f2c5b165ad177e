"""Times and amplitudes of P, pP and sP, for any number of depths and distances at once.

TauP gives the intercept time tau(p) of P from the surface through the lower mantle of ak135. A
buried source takes the leg above it away from that, and a depth phase adds the leg once more. The
travel time is the least value of tau + p X (Buland and Chapman, 1983).
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np

from seisdepth._cache import cached
from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.settings import DEEPEST_KM
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.model import VelocityModel, Wave
from seisdepth.earth.source import radiation

PHASES = ("P", "pP", "sP")

_RADIUS_KM = np.degrees(KM_PER_DEGREE)
_STEP_KM = 0.1
_TOPS_KM = np.arange(0, DEEPEST_KM + 1, _STEP_KM)
_DISTANCES_DEG = np.arange(24.0, 97.0)
_WATER_KM_S, _WATER_G_CM3 = 1.5, 1.03
_REFLECTING_KM = 3.0  # waves of a second and longer do not see a thinner top layer


@dataclass(frozen=True, kw_only=True, eq=False)
class Rays:
    """The phases, by (distance, depth, phase). Times are NaN where there is no such ray.

    P, pP and sP come first. Under a sea pwP and swP follow, and then their multiples in pairs.
    """

    time_s: np.ndarray
    takeoff_deg: np.ndarray
    factor: np.ndarray  # what multiplies the radiation: excitation and the free surface

    @cached_property
    def delay_s(self) -> np.ndarray:
        """Time after P."""
        return self.time_s - self.time_s[..., :1]

    def amplitudes(self, row: int, azimuth_deg: float, tensors: np.ndarray) -> np.ndarray:
        """Return upward amplitudes by (depth, phase, tensor) at one of the distances."""
        p_wave, sv_wave, _ = radiation(np.eye(6), self.takeoff_deg[row, ..., None], azimuth_deg)
        pattern = np.concatenate([p_wave[:, :2], sv_wave[:, 2:]], axis=1)
        pattern = pattern[:, [0, *[1, 2] * (self.factor.shape[-1] // 2)]]
        weights = (self.factor[row, ..., None] * pattern).astype(np.float32)
        return (weights.reshape(-1, 6) @ tensors.T.astype(np.float32)).reshape(
            *weights.shape[:2], -1
        )

    def of(self, rows: np.ndarray, depths: slice) -> "Rays":
        """Return the rays to some of the distances from some of the depths."""
        names = ("time_s", "takeoff_deg", "factor")
        return Rays(**{name: getattr(self, name)[rows, depths] for name in names})


def teleseismic_rays(
    model: VelocityModel, depths_km: np.ndarray, distance_deg: np.ndarray, water_km: float = 0.0
) -> Rays:
    """Return the rays from sources in the crust of `model`, or in the mantle of ak135 under it."""
    slowness, tau_s = _ak135()["slowness"], _ak135()["tau_s"]
    vp, vs = (_speeds(model, wave) for wave in ("P", "S"))
    layer = np.round(depths_km / _STEP_KM).astype(int)
    p_leg, s_leg = (_leg_s(speeds.tobytes())[layer] for speeds in (vp, vs))
    intercepts = tau_s + np.stack([-p_leg, p_leg, s_leg], axis=1)
    time_s = np.empty((len(distance_deg), len(depths_km), 3))
    chosen = np.empty(time_s.shape, dtype=int)
    for row, distance in enumerate(np.radians(distance_deg)):
        times = intercepts + slowness * distance
        chosen[row], time_s[row] = times.argmin(axis=-1), times.min(axis=-1)
    time_s[(chosen == 0) | (chosen == slowness.size - 1)] = np.nan

    speed = np.stack([vp[layer], vp[layer], vs[layer]], axis=1)
    sine = (slowness[chosen] * speed / (_RADIUS_KM - depths_km[:, None])).clip(max=0.99)
    angle_deg = np.degrees(np.arcsin(sine))
    top = np.minimum(layer, round(_REFLECTING_KM / _STEP_KM))[:, None]
    reflected = _p_reflection(slowness[chosen] / _RADIUS_KM, vp[top], vs[top])
    # With amplitudes that carry equal energy, all that is not reflected is converted.
    surface = np.stack(
        [np.ones(reflected.shape[:2]), reflected[..., 1], -np.sqrt(1 - reflected[..., 2] ** 2)], -1
    )
    excitation = (speed**3 * np.sqrt(1 - sine**2)) ** -0.5
    factor = surface * excitation / excitation[..., :1]
    if water_km > 0:
        time_s, factor = _under_water(time_s, factor, water_km, model)
    takeoff_deg = np.where([True, False, False], angle_deg, 180 - angle_deg)
    return Rays(time_s=time_s, takeoff_deg=takeoff_deg, factor=factor)


def _under_water(
    time_s: np.ndarray, factor: np.ndarray, water_km: float, model: VelocityModel
) -> tuple[np.ndarray, np.ndarray]:
    """Add the reverberations of the sea, in which these rays are within 7° of the vertical."""
    floor = model.layer_at(_REFLECTING_KM / 3)
    rock, water = model.vp_km_s[floor] * model.density_g_cm3[floor], _WATER_KM_S * _WATER_G_CM3
    r = (rock - water) / (rock + water)
    times, factors = [time_s], [factor * [1, r, (1 + r) / 2]]
    for trip in range(tuning.WATER_MULTIPLES):
        times.append(time_s[..., 1:] + (trip + 1) * water_delay_s(water_km))
        factors.append(factor[..., 1:] * [1, 0.5] * (1 - r**2) * (-r) ** trip)
    return np.concatenate(times, axis=-1), np.concatenate(factors, axis=-1)


def water_delay_s(water_km: float) -> float:
    """Return how long pwP follows pP."""
    return 2 * water_km / _WATER_KM_S


def other_delays_s(distance_deg: float) -> tuple[float, float]:
    """Return how long after P a surface source's PcP and PP come."""
    pcp, pp = (np.interp(distance_deg, _DISTANCES_DEG, _ak135()[name]) for name in ("PcP", "PP"))
    return float(pcp), float(pp)


def attenuation(frequency_hz: np.ndarray, t_star_s: float) -> np.ndarray:
    """Return the causal response of constant Q (Futterman, 1962), with its onset near time 0."""
    cycles = np.maximum(frequency_hz * t_star_s, 1e-12)
    return np.exp(-np.pi * cycles + 2j * cycles * np.log(cycles / 6))


def _p_reflection(p: np.ndarray, vp: np.ndarray, vs: np.ndarray) -> np.ndarray:
    """Return the P-to-P coefficient of a free surface (Aki and Richards, 2002)."""
    coupling = 4 * p**2 * np.sqrt((vp**-2 - p**2) * (vs**-2 - p**2))
    shear = (vs**-2 - 2 * p**2) ** 2
    return (coupling - shear) / (coupling + shear)


def earliest_s(phase: Any, distances_deg: np.ndarray) -> np.ndarray:
    """Return the first arrival of one of TauP's phases; infinity where it has none."""
    distance, time_s = np.degrees(phase.dist), np.asarray(phase.time)
    share = (distances_deg[:, None] - distance[:-1]) / (np.diff(distance) + 1e-12)
    times_s = time_s[:-1] + share * np.diff(time_s)
    return np.where((share >= 0) & (share <= 1), times_s, np.inf).min(axis=1, initial=np.inf)


@cache
def _ak135() -> dict[str, np.ndarray]:
    return cached(_from_taup)


def _from_taup() -> dict[str, np.ndarray]:
    """Return the mantle's speeds, the delays of PcP and PP, and tau(p) of P, with p in s/radian."""
    from obspy.taup import TauPyModel  # it loads pyplot, which takes a second
    from obspy.taup.seismic_phase import SeismicPhase
    from scipy.interpolate import CubicHermiteSpline

    model = TauPyModel("ak135").model
    surface = model.depth_correct(0.0)
    phases = {name: SeismicPhase(name, surface) for name in ("P", "PcP", "PP")}

    def first_s(name: str) -> np.ndarray:
        return earliest_s(phases[name], _DISTANCES_DEG)

    slowness, first = np.unique(phases["P"].ray_param, return_index=True)
    distance = phases["P"].dist[first]
    spline = CubicHermiteSpline(slowness, phases["P"].time[first] - slowness * distance, -distance)
    fine = np.linspace(slowness[0], np.degrees(9.2), 240)  # rays that turn in the lower mantle
    return {
        "slowness": fine,
        "tau_s": spline(fine),
        **{name: first_s(name) - first_s("P") for name in ("PcP", "PP")},
        **{wave: model.s_mod.v_mod.evaluate_below(_TOPS_KM + _STEP_KM / 2, wave) for wave in "PS"},
    }


def _speeds(model: VelocityModel, wave: Wave) -> np.ndarray:
    middle_km = _TOPS_KM + _STEP_KM / 2
    base_km = max(35.0, model.moho_km if model.has_mantle else model.top_km[-1])
    return np.where(middle_km < base_km, model.speed_km_s(wave, middle_km), _ak135()[wave])


@lru_cache(maxsize=2)
def _leg_s(profile: bytes) -> np.ndarray:
    """Return the intercept time from the surface down to each layer top, by (layer, slowness)."""
    speeds, slowness = np.frombuffer(profile), _ak135()["slowness"]
    radius_km = _RADIUS_KM - _TOPS_KM[:, None] - _STEP_KM / 2
    vertical = np.sqrt((speeds[:, None] ** -2 - (slowness / radius_km) ** 2).clip(0))
    return _STEP_KM * (np.cumsum(vertical, axis=0) - vertical)
