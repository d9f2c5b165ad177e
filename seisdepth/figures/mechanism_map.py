"""A sequence's beach balls on a map, as in figure 3 of Yu et al. (2019)."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure

from seisdepth.earth.source import moment_magnitude, scalar_moment, tensors_of
from seisdepth.errors import InputError
from seisdepth.figures.beachball import draw_beachball
from seisdepth.figures.maps import draw_base_map, near_longitude
from seisdepth.figures.style import BLACK, GREY, page, tidy

_MAP_PT = 390.0  # about the side of the map
_MOST_BALLS = 150


def plot_mechanism_map(events: pd.DataFrame) -> Figure:
    """Return a map of beach balls, sized by magnitude and coloured by depth.

    Balls that would overlap are moved apart, and a line leads to each one's epicentre.

    Parameters
    ----------
    events
        `latitude`, `longitude`, and `strike`, `dip` and `rake` or a moment tensor's columns;
        perhaps `depth_km` and `magnitude`. Events without a source are dots, as are all but the
        150 largest.
    """
    if missing := [name for name in ("latitude", "longitude") if name not in events]:
        raise InputError(f"The events have no {missing[0]}, so they cannot be mapped. Add it.")
    events = events.dropna(subset=["latitude", "longitude"])
    tensors = tensors_of(events)
    moments = np.nan_to_num(scalar_moment(tensors))
    order = np.argsort(-moments, kind="stable")[: min(_MOST_BALLS, np.count_nonzero(moments))]
    if not order.size:
        raise InputError("No event has a mechanism to draw. Give strike, dip and rake.")
    latitude = events["latitude"].to_numpy(dtype=float)
    longitude = near_longitude(events["longitude"], float(events["longitude"].iloc[0]))
    depth_km = events.reindex(columns=["depth_km"]).to_numpy(dtype=float)[order, 0]
    mw = moment_magnitude(moments[order])
    largest_pt = float(np.clip(150 / order.size**0.5, 16, 36))
    sizes_pt = largest_pt * np.clip(1 - 0.2 * (mw.max() - mw), 0.45, 1)

    figure = page(7, 6.3)
    axes = figure.subplots()
    draw_base_map(axes, longitude, latitude)
    corner = np.array([axes.get_xlim()[0], axes.get_ylim()[0]])
    degrees = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1) / _MAP_PT
    places = np.column_stack([longitude, latitude])[order]
    moved = corner + degrees * _apart((places - corner) / degrees, sizes_pt / 2 + 1)
    axes.plot(longitude, latitude, ".", color=GREY, ms=3, zorder=1)
    known_km = depth_km[np.isfinite(depth_km)]
    scale = Normalize(0, max(known_km.max(initial=0), 1))
    shades = colormaps["viridis_r"]
    for row, start, end, km, size_pt in zip(order, places, moved, depth_km, sizes_pt, strict=True):
        axes.plot(*np.transpose([start, end]), color=BLACK, lw=0.5, marker=".", ms=3, zorder=2)
        colour = to_hex(shades(scale(km))) if np.isfinite(km) else GREY
        draw_beachball(axes, tensors[row], *end, size_pt=size_pt, colour=colour)
    if known_km.size:
        bar = figure.colorbar(ScalarMappable(scale, shades), ax=axes, shrink=0.6)
        bar.set_label("Depth (km)" + "; grey if unknown" * (known_km.size < order.size), fontsize=9)
        bar.ax.invert_yaxis()
    sized = events.reindex(columns=["magnitude", "mrr_nm"]).iloc[order].notna().any(axis=1).all()
    span = f", magnitude {mw.min():.1f} to {mw.max():.1f}" if sized else ""
    tidy(axes, f"Mechanisms of {order.size} of {len(events)} events{span}")
    return figure


def _apart(points_pt: np.ndarray, radii_pt: np.ndarray) -> np.ndarray:
    """Place discs one by one, each at the nearest spot of a spiral that is free and on the map."""
    steps = np.arange(6000)
    spiral = 3 * steps**0.5 * np.exp(1j * np.pi * (3 - 5**0.5) * steps)
    placed = np.empty(0, complex)
    for point, radius in zip(points_pt @ [1, 1j], radii_pt, strict=True):
        spots = point + spiral
        free = (np.abs(spots[:, None] - placed) >= radius + radii_pt[: placed.size]).all(axis=1)
        for along in (spots.real, spots.imag):
            free &= (along >= radius) & (along <= _MAP_PT - radius)
        placed = np.append(placed, spots[free.argmax()])
    return np.column_stack([placed.real, placed.imag])
