"""Trial epicentres: rows of latitude cut into cells of equal area."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.backprojection.settings import GLOBE, Region
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.errors import InputError, warn

_SPACING_DEG, _GLOBAL_SPACING_DEG = 0.05, 1.0
_USUAL_NODES, _MOST_NODES, _MOST_PATHS = 400_000, 3_000_000, 50_000_000
_MARGIN, _MARGIN_DEG = 0.15, (1.0, 3.0)  # a share of the network's size, within these bounds


@dataclass(frozen=True)
class Grid:
    """Nodes `spacing_deg` of arc apart, both along and between rows."""

    region: Region
    spacing_deg: float

    @classmethod
    def choose(cls, region: Region, spacing_deg: float | None, stations: int) -> Self:
        """Return the grid of a region, or refuse one that is too large to scan."""
        west, east, south, north = region
        area = (east - west) * np.degrees(np.sin(np.radians(north)) - np.sin(np.radians(south)))
        most = min(_MOST_NODES, _MOST_PATHS / stations)
        if spacing_deg is None:
            least = float(np.ceil(100 * np.sqrt(area / min(_USUAL_NODES, most))) / 100)
            usual = _GLOBAL_SPACING_DEG if region == GLOBE else _SPACING_DEG
            if least > usual:
                warn(f"The region is large, so nodes are {least:g}° apart. See `region=`.")
            return cls(region, max(least, usual))
        if (nodes := area / spacing_deg**2) > most:
            raise InputError(
                f"A spacing of {spacing_deg:g}° gives {nodes:,.0f} nodes; with {stations} stations "
                f"the limit is {most:,.0f}. Give a smaller region, or a spacing of "
                f"{np.ceil(1000 * np.sqrt(area / most)) / 1000:g}° or more."
            )
        return cls(region, spacing_deg)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the latitude and longitude of each cell's centre."""
        west, east, south, north = self.region
        rows = max(round((north - south) / self.spacing_deg), 1)
        latitude = south + (np.arange(rows) + 0.5) * (north - south) / rows
        width = (east - west) * np.cos(np.radians(latitude))
        counts = np.maximum(np.round(width / self.spacing_deg), 1).astype(int)
        along = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        return np.repeat(latitude, counts), west + along * (east - west)

    def raster(self, most: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the latitudes and the longitudes of a picture of at most so many cells a side."""
        west, east, south, north = self.region
        axes = []
        for low, high in ((south, north), (west, east)):
            count = int(np.clip(round((high - low) / self.spacing_deg), 2, most))
            axes.append(low + (np.arange(count) + 0.5) * (high - low) / count)
        return axes[0], axes[1]

    def holds(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """Return whether points lie in the region."""
        west, east, south, north = self.region
        within = np.greater_equal(latitude, south) & np.less_equal(latitude, north)
        return within & (np.subtract(longitude, west) % 360 <= east - west)


def region_around(latitude: np.ndarray, longitude: np.ndarray) -> Region:
    """Return the smallest box round stations, with a margin; round a pole it is a cap."""
    ordered = np.sort(longitude % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    west, width = ordered[(gaps.argmax() + 1) % gaps.size], 360 - gaps.max()
    size = max(np.ptp(latitude), width * np.cos(np.radians(latitude)).mean())
    margin = np.clip(_MARGIN * size, *_MARGIN_DEG)
    south, north = max(latitude.min() - margin, -90), min(latitude.max() + margin, 90)
    if width > 180 and south < 0 < north:
        return GLOBE
    if width > 180:
        south, north = (south, 90) if north > 0 else (-90, north)
    if north == 90 or south == -90:
        return -180.0, 180.0, round(float(south), 2), round(float(north), 2)
    sideways = min(margin / np.cos(np.radians(np.abs(latitude).max())), 90)
    west = (west - sideways + 180) % 360 - 180
    west, east, south, north = np.round([west, west + width + 2 * sideways, south, north], 2)
    return float(west), float(east), float(south), float(north)


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
    """Return points of the unit sphere, with x, y and z on the last axis."""
    lat, lon = np.radians(np.broadcast_arrays(latitude, longitude))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def arc_km(vectors: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return all distances between two sets of unit vectors.

    A sphere is good to 0.5 %, which serves a scan, and is fifty times as fast as the ellipsoid.
    """
    return np.degrees(np.arccos(np.clip(vectors @ others.T, -1, 1))) * KM_PER_DEGREE
