"""Travel times and ray paths in flat layers, from a buried source to a station."""

import re
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.earth import _ray_kernels as kernels
from seisdepth.earth.model import VelocityModel, Wave
from seisdepth.errors import InputError

_PHASE = re.compile(r"([ps]?)([PS])(g|n|m\2|)")
_HALF_SPACE_KM = 20_000.0  # thicker than any ray turns
_POINTS_A_LAYER = 24
_HAIR_KM = 1e-9
_LEVEL_COSINE = 1e-3  # flatter rays run along a layer rather than across it


@dataclass(frozen=True, kw_only=True, eq=False)
class Arrival:
    """One phase at each depth and distance; every field is NaN where it does not exist.

    Attributes
    ----------
    time_s
        Travel time.
    slowness_s_km
        Horizontal slowness, which is also the change of time with distance.
    takeoff_deg
        Angle at the source from straight down; over 90 for a ray that leaves upward.
    dtime_ddepth_s_km
        Change of time with source depth.
    """

    time_s: np.ndarray
    slowness_s_km: np.ndarray
    takeoff_deg: np.ndarray
    dtime_ddepth_s_km: np.ndarray


@dataclass(frozen=True, kw_only=True, eq=False)
class RayPath:
    """Points along a ray from source to station, and the wave (`P` or `S`) that reaches each."""

    distance_km: np.ndarray
    depth_km: np.ndarray
    wave: np.ndarray


def trace_phase(
    model: VelocityModel,
    phase: str,
    depth_km: ArrayLike,
    distance_km: ArrayLike,
    *,
    station_depth_km: ArrayLike = 0.0,
) -> Arrival:
    """Return the earliest arrival of a phase.

    Parameters
    ----------
    model
        Flat layers, uniform or with linear gradients.
    phase
        `P`: the first arrival, be it direct, turning or a head wave. `Pg`: the first that stays
        in the crust. `Pn`: the first that has been in the mantle. `PmP`: the reflection from the
        Moho. Likewise `S`, `Sg`, `Sn` and `SmS`. A leading `p` or `s` adds a leg from the source
        up to the surface, as in `sPn` or `pPmP`.
    depth_km, distance_km
        Source depth and epicentral distance; they broadcast. A source on a boundary lies in the
        layer below it.
    station_depth_km
        Positive in a borehole, and negative above the model's surface, where the rock keeps the
        speed of the surface. For a depth phase it only adds the last leg's delay time.

    Raises
    ------
    InputError
        If the phase is unknown or needs a Moho that the model lacks, or a value is negative.

    Notes
    -----
    In the shadow of a low-speed zone the first arrival is the wave diffracted along the fastest
    rock above it, so `P` and `S` exist everywhere and are continuous.
    """
    rising, main, kind = _parse(phase)
    station = np.asarray(station_depth_km, dtype=float)
    depth, distance, station = np.broadcast_arrays(*_checked(depth_km, distance_km), station)
    end = 0.0 if rising else station
    time, slowness, bottom, _ = _solve(model, rising, main, kind, depth, distance, end)
    if rising and station.any():
        last_speed = model.speed_km_s(main, station.clip(0) / 2)
        time = np.asarray(time - station * np.sqrt(np.maximum(last_speed**-2 - slowness**2, 0)))
    wave = rising or main
    speed = model.speed_km_s(wave, depth)
    too_flat = slowness * speed > 1 + 1e-9  # on a boundary, and possible only in the layer above
    if too_flat.any():
        speed = np.where(too_flat, model.speed_km_s(wave, np.nextafter(depth, 0)), speed)
    cosine = np.sqrt(np.maximum(1 - (slowness * speed) ** 2, 0))
    cosine = np.where((bottom <= depth) | bool(rising), -cosine, cosine)
    return Arrival(
        time_s=time,
        slowness_s_km=slowness,
        takeoff_deg=np.asarray(np.degrees(np.arccos(cosine))),
        dtime_ddepth_s_km=np.asarray(-cosine / speed),
    )


def layer_times_s(
    model: VelocityModel,
    phase: str,
    depth_km: np.ndarray,
    distance_km: np.ndarray,
    station_depth_km: np.ndarray,
) -> np.ndarray:
    """Return how long each ray of `trace_phase` spends in each layer, as P and as S.

    The axes are ray, wave and layer. By Fermat's principle this is also the change of its time
    with the logarithm of the layer's slowness.
    """
    rising, main, kind = _parse(phase)
    station = 0 * station_depth_km if rising else station_depth_km
    time, slowness, bottom, _ = _solve(model, rising, main, kind, depth_km, distance_km, station)
    times = np.zeros((time.size, 2, model.top_km.size))
    if rising:
        times[:, "PS".index(rising)] = _crossing_s(model, rising, station, depth_km, slowness)[0]
    start = station if rising else depth_km
    for end in (start, station):
        crossing, _ = _crossing_s(model, main, end, bottom, slowness)
        times[:, "PS".index(main)] += crossing
    # What is left of the time was spent running level, in rock of the ray's own speed.
    _, fastest = _crossing_s(model, main, np.minimum(start, station), bottom + _HAIR_KM, slowness)
    along = np.abs(fastest * slowness[:, None] - 1).argmin(axis=1)
    rest = time - times.sum(axis=(1, 2))
    times[np.arange(time.size), "PS".index(main), along] += rest
    return times


def _crossing_s(
    model: VelocityModel, wave: Wave, upper: np.ndarray, lower: np.ndarray, slowness: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return rays' times in each layer between two depths, and the highest speed met there."""
    gradient = model.vp_gradient_per_s if wave == "P" else model.vs_gradient_per_s
    top, speed = model.top_km, model.speed_km_s(wave, model.top_km)
    edges = np.append(-np.inf, top[1:]), top + model.thickness_km
    z1, z2 = (depth[:, None].clip(*edges) for depth in (upper, lower))
    v1, v2 = (speed + gradient * (z - top).clip(0) for z in (z1, z2))
    c1, c2 = (np.sqrt((1 - (slowness[:, None] * v) ** 2).clip(0)) for v in (v1, v2))
    with np.errstate(divide="ignore", invalid="ignore"):
        time = np.where(c1 > _LEVEL_COSINE, (z2 - z1) / (v1 * c1), 0)
        if gradient.any():
            arc = np.log(v2 * (1 + c1) / (v1 * (1 + c2))) / gradient
            time = np.where(
                v1 != v2, arc + (z2.clip(max=0) - z1.clip(max=0)) / (v1 * c1 + 1e-9), time
            )
    return time, np.where(z2 > z1, np.maximum(v1, v2), 0)


def ray_path(
    model: VelocityModel, phase: str, depth_km: float, distance_km: float
) -> RayPath | None:
    """Return the path of the ray that `trace_phase` times, or None where there is none."""
    rising, main, kind = _parse(phase)
    solved = _solve(model, rising, main, kind, *_checked(depth_km, distance_km))
    time, slowness, bottom, level = (float(value) for value in solved)
    if np.isnan(time):
        return None
    start = 0.0 if rising else depth_km
    turn = min(level, bottom) if bottom == start else bottom
    legs = [(rising, depth_km, 0.0)] if rising else []
    legs += [(main, start, turn), (main, turn, turn), (main, turn, 0.0)]
    steps, depths, waves = [0.0], [float(depth_km)], [rising or main]
    for index, (wave, begin, end) in enumerate(legs):
        if index == len(legs) - 2:
            level_run = len(steps)
        layers = _layers(model, wave)
        for depth in _stops(layers, begin, end):
            upper, lower = sorted((depths[-1], depth))
            steps.append(kernels.leg(layers, upper, lower, slowness)[0])
            depths.append(depth)
            waves.append(wave)
    steps[level_run] = max(distance_km - sum(steps), 0)
    return RayPath(distance_km=np.cumsum(steps), depth_km=np.array(depths), wave=np.array(waves))


def _stops(layers: np.ndarray, begin: float, end: float) -> list[float]:
    """Return the depths after `begin` at which a leg is drawn: boundaries, and along arcs."""
    upper, lower = sorted((float(begin), float(end)))
    arc = np.sin(np.linspace(0, np.pi / 2, _POINTS_A_LAYER))[1:-1]  # densest where rays flatten
    stops = {float(end)}
    for top, base, _, gradient in layers:
        inside = top + (min(base, lower) - top) * arc if gradient else []
        stops.update(float(depth) for depth in (top, *inside) if upper < depth < lower)
    return sorted(stops, reverse=bool(end < begin))


def _parse(phase: str) -> tuple[Wave | None, Wave, str]:
    """Split a name into the wave that rises to the surface, the main wave, and g, n, m or ''."""
    match = _PHASE.fullmatch(phase)
    if match is None:
        raise InputError(
            f"The phase {phase!r} is unknown. Use P, Pg, Pn, PmP, S, Sg, Sn or SmS, "
            "with a leading p or s for a depth phase."
        )
    return cast("Wave | None", match[1].upper() or None), cast("Wave", match[2]), match[3][:1]


def _checked(depth_km: ArrayLike, distance_km: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    depth, distance = np.asarray(depth_km, dtype=float), np.asarray(distance_km, dtype=float)
    for name, values in (("depth_km", depth), ("distance_km", distance)):
        if (values < 0).any():
            raise InputError(
                f"{name}={np.nanmin(values):g} is negative. Rays start at or below the model's "
                "surface: give depth positive down, and distance from the epicentre."
            )
    shape = np.broadcast_shapes(depth.shape, distance.shape)
    return np.broadcast_to(depth, shape), np.broadcast_to(distance, shape)


def _layers(model: VelocityModel, wave: Wave) -> np.ndarray:
    """Return the kernels' rows of top, bottom, speed and gradient, with a boundary at the Moho."""
    top = np.union1d(model.top_km, [model.moho_km]) if model.has_mantle else model.top_km
    gradient = model.vp_gradient_per_s if wave == "P" else model.vs_gradient_per_s
    base = np.append(top[1:], top[-1] + _HALF_SPACE_KM)
    return np.column_stack([top, base, model.speed_km_s(wave, top), gradient[model.layer_at(top)]])


def _solve(
    model: VelocityModel,
    rising: Wave | None,
    main: Wave,
    kind: str,
    depth: np.ndarray,
    distance: np.ndarray,
    station: np.ndarray | float = 0.0,
) -> list[np.ndarray]:
    """Return time, slowness, bottoming depth and the depth of any level run."""
    ceiling = model.moho_km if kind in ("n", "m") else 0.0
    floor = model.moho_km if kind in ("g", "m") and model.has_mantle else np.inf
    source, surface = depth.flatten(), np.zeros(depth.size)
    rise, start = (source, surface) if rising else (surface, source)
    layers = _layers(model, main)
    first = _layers(model, rising) if rising else layers
    end = surface + np.ravel(station)
    if end.any():  # a ray takes as long backward, so the deeper end may always be the start
        start, end = np.maximum(start, end), np.minimum(start, end)
        end[(start == end) & (end > 0)] -= _HAIR_KM
        if (highest := np.nanmin(end, initial=0)) < 0:
            layers = np.vstack([[highest, 0, layers[0, 2], 0], layers])
    rays = np.array([rise, start, end, distance.ravel()])
    sums = np.full((len(layers), 2, len(layers) + 1, 2), np.nan)
    out = np.full((4, depth.size), np.nan)
    kernels.earliest(first, layers, rays, float(ceiling), float(floor), sums, out)
    return [row.reshape(depth.shape) for row in out]
