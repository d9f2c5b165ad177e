"""Cells of latitude and longitude anywhere on Earth, and smoothing over them in kilometres."""

from dataclasses import dataclass

import numpy as np

from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.errors import InputError

_MOST_CELLS = 30_000_000
_ON_THE_EDGE = 1e-7  # of a cell; 33.7 / 0.1 falls just short of 337


def wrapped(longitude: np.ndarray, west: float = -180.0) -> np.ndarray:
    """Return longitudes turned to lie within 360° east of `west`."""
    return longitude - 360 * np.floor((longitude - west) / 360)


def western_limit(longitude: np.ndarray) -> float:
    """Return the meridian from which points run east without crossing their widest gap."""
    degrees = np.flatnonzero(np.bincount((wrapped(longitude) + 180).astype(int) % 360))
    gaps = np.diff(degrees, prepend=degrees[-1] - 360)
    return -180.0 if gaps[0] + 10 >= gaps.max() else degrees[gaps.argmax()] - 180.0


@dataclass(frozen=True)
class Grid:
    """Cells whose edges are multiples of `cell_deg`; each includes its west and south edge.

    Across 180°, longitudes run on past it.
    """

    cell_deg: float
    west_limit: float
    first_row: int
    first_column: int
    shape: tuple[int, int]

    @classmethod
    def covering(cls, latitude: np.ndarray, longitude: np.ndarray, cell_deg: float) -> "Grid":
        """Return the smallest grid that holds some points."""
        west = western_limit(longitude)
        turned = wrapped(longitude, west)
        corners = ([values.min(), values.max()] for values in (latitude, turned))
        rows, columns = cls(cell_deg, west, 0, 0, (0, 0))._places(*map(np.array, corners))
        shape = (int(rows[1] - rows[0]) + 1, int(columns[1] - columns[0]) + 1)
        if (size := shape[0] * shape[1]) > _MOST_CELLS:
            raise InputError(
                f"Cells of {cell_deg:g}° would number {size:,} here, {8e-9 * size:.1f} GB a "
                f"layer. Use cells of {1.1 * cell_deg * (size / _MOST_CELLS) ** 0.5:.2g}° or more, "
                "or choose a smaller region with `region=`."
            )
        return cls(cell_deg, west, int(rows[0]), int(columns[0]), shape)

    def _places(self, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angles = (np.minimum(latitude, 89.99999), wrapped(longitude, self.west_limit))
        row, column = (np.floor(a / self.cell_deg + _ON_THE_EDGE).astype(int) for a in angles)
        return row - self.first_row, column - self.first_column

    def cell_of(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Return the number of each point's cell, counted along rows; -1 outside the grid."""
        row, column = self._places(latitude, longitude)
        inside = (row >= 0) & (row < self.shape[0]) & (column >= 0) & (column < self.shape[1])
        return np.where(inside, row * self.shape[1] + column, -1)

    @property
    def latitudes(self) -> np.ndarray:
        """The centres of the rows."""
        return ((self.first_row + np.arange(self.shape[0]) + 0.5) * self.cell_deg).round(9)

    @property
    def longitudes(self) -> np.ndarray:
        """The centres of the columns, increasing."""
        return ((self.first_column + np.arange(self.shape[1]) + 0.5) * self.cell_deg).round(9)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        west, south = self.first_column * self.cell_deg, self.first_row * self.cell_deg
        return (
            west,
            west + self.shape[1] * self.cell_deg,
            south,
            south + self.shape[0] * self.cell_deg,
        )

    def layer(self, cells: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return values as an array by row and column, NaN in the other cells."""
        layer = np.full(self.shape, np.nan, dtype=np.float32)
        layer.ravel()[cells] = values
        return layer

    def smoothed(self, layer: np.ndarray, width_km: float) -> np.ndarray:
        """Return the Gaussian mean of the known cells within half a width of each cell."""
        known = np.isfinite(layer)
        sums = np.array([np.where(known, layer, 0), known], dtype=np.float32)
        rows, columns = self.shape
        step_km, closed = self.cell_deg * KM_PER_DEGREE, columns * self.cell_deg > 359.999
        for row in np.flatnonzero(known.any(axis=1)):
            east_km = step_km * max(np.cos(np.radians(self.latitudes[row])), 1e-9)
            kernel = _kernel(width_km, east_km, (columns - 1) // (2 if closed else 1))
            if reach := kernel.size // 2:
                for line in sums[:, row]:
                    ends = (line[-reach:], line[:reach]) if closed else [np.zeros(reach)] * 2
                    line[:] = np.convolve(np.concatenate([ends[0], line, ends[1]]), kernel, "valid")
        kernel = _kernel(width_km, step_km, rows - 1)
        padded = np.pad(sums, [(0, 0), (kernel.size // 2,) * 2, (0, 0)])
        sums[:] = 0
        for shift, weight in enumerate(kernel):
            sums += weight * padded[:, shift : shift + rows]
        return np.divide(sums[0], sums[1], out=np.full_like(layer, np.nan), where=sums[1] > 0)


def _kernel(width_km: float, step_km: float, most: int) -> np.ndarray:
    reach = min(int(width_km / 2 / step_km), most)
    offset_km = step_km * np.arange(-reach, reach + 1)
    return np.exp(-18 * (offset_km / (width_km or 1)) ** 2).astype(np.float32)
