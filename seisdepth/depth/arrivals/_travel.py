"""Travel times of picks: exact ones from the ray tracer, and a table of them to search in."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import layer_times_s, trace_phase

Kind = tuple[str, str]
"""A phase, and the phase from which it is timed; '' if it is timed from the origin."""

_DISTANCE_NODES = 64
_CELL_KM, _CELL_GROWTH = 1.0, 0.12  # trial depths are 1 km apart, or 12 % of the depth
_INSIDE_KM = 1e-6


def ray_values(
    model: VelocityModel,
    phase: str,
    depth_km: np.ndarray,
    distance_km: np.ndarray,
    height_km: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Return time, slowness and the time's change with depth, along the last axis.

    Where Pg or Pn does not exist, the first arrival stands in for it; likewise for S.
    """
    depth, distance, height = np.broadcast_arrays(depth_km, distance_km, height_km)
    general = phase[:-1] if phase[-1] in "gn" else phase
    name = phase if model.has_mantle else general
    ray = trace_phase(model, name, depth, distance, station_depth_km=-height)
    values = np.stack([ray.time_s, ray.slowness_s_km, ray.dtime_ddepth_s_km], axis=-1)
    if name != general and (lost := np.isnan(ray.time_s)).any():
        values[lost] = ray_values(model, general, depth[lost], distance[lost], height[lost])
    return values


def kind_layer_times(
    model: VelocityModel,
    kind: Kind,
    depth_km: np.ndarray,
    distance_km: np.ndarray,
    height_km: np.ndarray,
) -> np.ndarray:
    """Return `layer_times_s` for the times of `kind_values`; 0 where there is no such ray."""
    phase, parent = kind
    general = phase[:-1] if phase[-1] in "gn" else phase
    name, rays = phase if model.has_mantle else general, (depth_km, distance_km, height_km)
    times = layer_times_s(model, name, depth_km, distance_km, -height_km)
    if name != general and (lost := np.isnan(times).any(axis=(1, 2))).any():
        times[lost] = kind_layer_times(model, (general, ""), *(each[lost] for each in rays))
    return np.nan_to_num(times - (kind_layer_times(model, (parent, ""), *rays) if parent else 0))


def kind_values(
    model: VelocityModel,
    kind: Kind,
    depth_km: np.ndarray,
    distance_km: np.ndarray,
    height_km: np.ndarray | float = 0.0,
) -> np.ndarray:
    """Return `ray_values` of a phase, less those of the phase from which it is timed."""
    phase, parent = kind
    if not parent:
        return ray_values(model, phase, depth_km, distance_km, height_km)
    first = ray_values(model, parent, depth_km, distance_km)
    return ray_values(model, phase, depth_km, distance_km) - first


@dataclass(frozen=True, eq=False)
class TimeTable:
    """The arrays that `_search` describes, with the slowness at the surface for each kind."""

    values: np.ndarray
    depths_km: np.ndarray
    step: float
    slowness_s_km: np.ndarray

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
        """The first arguments of the kernels."""
        return self.values, self.depths_km, self.step, self.slowness_s_km


def time_table(
    model: VelocityModel, kinds: list[Kind], max_depth_km: float, max_distance_km: float
) -> TimeTable:
    """Tabulate times in cells of depth that no boundary of the model crosses."""
    return _kept_table(model, tuple(kinds), max_depth_km, max_distance_km)


@lru_cache(maxsize=10)  # an analyst's next pick needs the same five crusts again
def _kept_table(
    model: VelocityModel, kinds: tuple[Kind, ...], max_depth_km: float, max_distance_km: float
) -> TimeTable:
    depths = [0.0]
    for base in [*model.top_km[(model.top_km > 0) & (model.top_km < max_depth_km)], max_depth_km]:
        while (cell := max(_CELL_KM, _CELL_GROWTH * depths[-1])) * 1.3 < base - depths[-1]:
            depths.append(depths[-1] + cell)
        depths.append(float(base))
    edges = np.array(depths)
    sides = np.column_stack([edges[:-1] + _INSIDE_KM, edges[1:] - _INSIDE_KM])[..., None]
    step = float(np.sqrt(max_distance_km)) / (_DISTANCE_NODES - 1)
    distances = (step * np.arange(_DISTANCE_NODES)) ** 2
    values = np.stack([kind_values(model, kind, sides, distances) for kind in kinds])
    for block in values:
        _extend(block.reshape(-1, _DISTANCE_NODES, 3), sides.ravel(), distances)
    waves = [next(letter for letter in phase if letter in "PS") for phase, _ in kinds]
    top = {"P": model.vp_km_s[0], "S": model.vs_km_s[0]}
    return TimeTable(values, edges, step, np.array([1 / top[wave] for wave in waves]))


def _extend(rows: np.ndarray, depths: np.ndarray, distances: np.ndarray) -> None:
    """Continue a phase in straight lines to where it does not exist, so that searches can pass."""
    for index in np.flatnonzero(np.isnan(rows[..., 0]).any(axis=1)):
        row, lost = rows[index], np.isnan(rows[index, :, 0])
        if not lost.all():
            known = np.flatnonzero(~lost)
            nearest = known[np.abs(distances[lost, None] - distances[known]).argmin(axis=1)]
            row[lost] = row[nearest]
            row[lost, 0] += row[lost, 1] * (distances[lost] - distances[nearest])
        elif index:
            row[:] = rows[index - 1]
            row[:, 0] += row[:, 2] * (depths[index] - depths[index - 1])
        else:
            row[:] = 0
