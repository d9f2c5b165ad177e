"""The ground that every map stands on."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.figures.style import GREY
from seisdepth.io.formats.coastlines import borders, coastlines


def near_longitude(longitude: ArrayLike, centre: float) -> np.ndarray:
    """Return longitudes within 180° of a centre, so that a map across 180° has no jump."""
    return centre + azimuth_difference_deg(longitude, centre)


def draw_base_map(axes: Axes, longitude: ArrayLike, latitude: ArrayLike) -> None:
    """Frame some points, true to scale at their middle, with coastlines and borders."""
    lon, lat = np.asarray(longitude, dtype=float), np.asarray(latitude, dtype=float)
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    squeeze = max(np.cos(np.radians(y)), 0.05)
    reach = 0.6 * max(np.ptp(lon) * squeeze, np.ptp(lat), 0.01)
    half_width = min(reach / squeeze, 180)
    west, east, south, north = (
        x - half_width,
        x + half_width,
        max(y - reach, -90),
        min(y + reach, 90),
    )
    for lines, width in ((coastlines, 0.6), (borders, 0.3)):
        axes.add_collection(
            LineCollection(lines(west, east, south, north), colors=GREY, linewidths=width, zorder=0)
        )
    axes.set(xlim=(west, east), ylim=(south, north), aspect=1 / squeeze)
    axes.xaxis.set_major_formatter(lambda lon, _: _degrees((lon + 180) % 360 - 180, "WE"))
    axes.yaxis.set_major_formatter(lambda lat, _: _degrees(lat, "SN"))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _degrees(value: float, sides: str) -> str:
    size = round(abs(value), 4)
    return f"{size:.7g}°{'' if size in (0, 180) else sides[int(value > 0)]}"
