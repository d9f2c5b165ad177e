"""Moment spread over rupture planes, and the depth above which a share of it lies."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

_THINNEST_KM = 1e-6
_BLOCK = 100_000  # sources solved at once; so many stay in the processor's cache


def moment_nm(magnitude: ArrayLike) -> np.ndarray:
    """Return the scalar moment, by equation A1 of Nazareth and Hauksson (2004)."""
    return 10 ** (1.5 * np.asarray(magnitude, dtype=float) + 9.05)


def rupture_width_km(magnitude: ArrayLike) -> np.ndarray:
    """Return the side of a square rupture, by their equation A2 (Wells and Coppersmith, 1994)."""
    return 10 ** ((np.asarray(magnitude, dtype=float) - 4.07) / 1.96)


def plane_tops_km(centre_km: np.ndarray, height_km: np.ndarray, depth_km: np.ndarray) -> np.ndarray:
    """Return the tops of planes, pushed down where they would break the surface.

    The surface is at depth 0, or at the hypocentre of an event above sea level.
    """
    return np.maximum(centre_km - height_km / 2, np.minimum(depth_km, 0))


@dataclass(frozen=True, eq=False)
class Sources:
    """Events, and the subfaults of slip models, each as moment spread evenly over a depth range.

    `owner` is a place in `names`, `magnitudes` and `hypocentres_km`: the event that a source is,
    or is part of. An event that a slip model stands in for is a point with a token moment.
    """

    latitude: np.ndarray
    longitude: np.ndarray
    depth_km: np.ndarray
    height_km: np.ndarray
    moment_nm: np.ndarray
    error_km: np.ndarray
    is_event: np.ndarray
    owner: np.ndarray
    names: np.ndarray
    magnitudes: np.ndarray
    hypocentres_km: np.ndarray

    def __len__(self) -> int:
        return self.depth_km.size

    def take(self, index: np.ndarray) -> "Sources":
        """Return some of the sources."""
        own = (getattr(self, field.name)[index] for field in fields(self)[:-3])
        return Sources(*own, self.names, self.magnitudes, self.hypocentres_km)  # type: ignore[call-arg]

    @cached_property
    def top_km(self) -> np.ndarray:
        """The top of each plane, centred on its hypocentre."""
        return plane_tops_km(self.depth_km, self.height_km, self.depth_km)

    def extreme_top_km(self, sign: int) -> np.ndarray:
        """Return the tops if every event is off by its error and ruptures up (-1) or down (+1)."""
        shift = sign * (self.error_km + self.height_km / 2) * self.is_event
        return plane_tops_km(self.depth_km + shift, self.height_km, self.depth_km)


def heights_km(magnitude: np.ndarray, dip_deg: np.ndarray) -> np.ndarray:
    """Return the depth range of each rupture; a plane whose dip is unknown is vertical."""
    sine = np.abs(np.sin(np.radians(np.nan_to_num(dip_deg, nan=90.0))))
    return np.maximum(rupture_width_km(magnitude) * sine, _THINNEST_KM)


def share_below(depth_km: ArrayLike, top_km: np.ndarray, height_km: np.ndarray) -> np.ndarray:
    """Return the share of each plane that lies below a depth."""
    return np.clip((top_km - depth_km) / height_km + 1, 0, 1)


def controlling_owners(sources: Sources, group: np.ndarray, base_km: np.ndarray) -> np.ndarray:
    """Return the owner of the most moment below each base; -1 where there is none."""
    below = sources.moment_nm * share_below(
        base_km[group] - 1e-3, sources.top_km, sources.height_km
    )
    deep = np.flatnonzero(below)
    pairs, pair = np.unique(
        group[deep] * sources.names.size + sources.owner[deep], return_inverse=True
    )
    groups, owners = np.divmod(pairs, max(sources.names.size, 1))
    order = np.lexsort((np.bincount(pair, below[deep]), groups))
    last = order[np.diff(groups[order], append=-1) != 0]
    found = np.full(base_km.size, -1)
    found[groups[last]] = owners[last]
    return found


def percent_depths_km(
    group: np.ndarray,
    count: int,
    top_km: np.ndarray,
    height_km: np.ndarray,
    moment: np.ndarray,
    percent: float,
    tolerance_km: float = 1e-4,
) -> np.ndarray:
    """Return for each of `count` groups the depth above which `percent` of its moment lies.

    All groups are bisected together. A plane that falls outside its group's bracket is done
    with, so the work halves with each step and the whole is linear in the number of planes.
    An empty group gives NaN.
    """
    bottom = top_km + height_km
    wanted = np.bincount(group, moment, count) * (1 - percent / 100)
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, group, top_km)
    np.maximum.at(high, group, bottom)
    empty = low > high
    low[empty] = high[empty] = 0
    density = moment / height_km
    widest = float((high - low).max(initial=0))
    for step in range(int(np.log2(max(widest / tolerance_km, 1))) + 1):
        middle = (low + high) / 2
        below = np.zeros(count)
        for start in range(0, group.size, _BLOCK):
            part = slice(start, start + _BLOCK)
            reach = np.clip(bottom[part] - middle[group[part]], 0, height_km[part])
            below += np.bincount(group[part], reach * density[part], count)
        deeper = below > wanted
        low, high = np.where(deeper, middle, low), np.where(deeper, high, middle)
        if step % 2 and group.size > 2 * count:
            under = bottom - height_km >= high[group]
            settled = np.flatnonzero(under)
            wanted -= np.bincount(group[settled], density[settled] * height_km[settled], count)
            wanted = np.maximum(wanted, 0)
            live = np.flatnonzero((bottom > low[group]) & ~under)
            group, bottom, height_km, density = (
                values[live] for values in (group, bottom, height_km, density)
            )
    return np.where(empty, np.nan, (low + high) / 2)


def hypocentre_depths_km(
    group: np.ndarray, count: int, depth_km: np.ndarray, percents: ArrayLike
) -> np.ndarray:
    """Return percentiles of each group's depths, by percent and group, as `numpy.percentile`.

    `percents` is a list, or has a column for each group.
    """
    shares = np.asarray(percents, dtype=float) / 100
    shares = shares[:, None] if shares.ndim == 1 else shares
    sizes = np.bincount(group, minlength=count)
    if not depth_km.size:
        return np.full((len(shares), count), np.nan)
    span = np.ceil(np.ptp(depth_km)) + 1
    ordered = np.sort(depth_km + span * group) - span * np.repeat(np.arange(count), sizes)
    place = np.cumsum(sizes) - sizes + shares * (sizes - 1)
    lower, upper = (
        np.clip(side(place), 0, group.size - 1).astype(int) for side in (np.floor, np.ceil)
    )
    values = ordered[lower] + (place - lower) * (ordered[upper] - ordered[lower])
    return np.where(sizes > 0, values, np.nan)
