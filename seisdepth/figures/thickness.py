"""Maps of seismogenic thickness."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from seisdepth.errors import InputError
from seisdepth.figures.maps import draw_base_map
from seisdepth.figures.style import BLACK, page, tidy
from seisdepth.io.formats.geojson import ShapeSource, outlines, read_lines, read_polygons
from seisdepth.thickness import ThicknessMap, thickness_difference
from seisdepth.thickness.assumed import decided
from seisdepth.thickness.grid import Grid, wrapped

ASSUMED = "#E8000B"  # shows on every colour of the scale
VEIL = 0.55  # how much of the paper's colour lies over a cell that only smoothing fills
_COLOURS, _SPARSE = "viridis_r", "#E4E4E4"
_MOST_CELLS_ACROSS, _MOST_CROSSES_ACROSS = 400, 150
_MOST_LABELS = 12
_BESIDE = ((0, 8), (0, -9), (17, 0))  # where a ring's number goes as its neighbours grow, in points
_RINGS = "Red rings: a large event's assumed rupture decides the cell. Numbers: km without it."


def colour_limits_km(values_km: np.ndarray, *, change: bool = False) -> tuple[float, float]:
    """Return the ends of the colour scale for some thicknesses, or for changes in them."""
    known = values_km[np.isfinite(values_km)]
    if change:
        limit = max(float(np.ceil(np.percentile(np.abs(known), 95))), 1) if known.size else 1
        return -limit, limit
    low, high = np.floor(np.percentile(known, [2, 98])).tolist() if known.size else (0, 20)
    return low, high + 1


def crosses(grid: Grid, reliable: np.ndarray) -> np.ndarray:
    """Return the strokes of a cross in each reliable cell; none if the cells are too small."""
    row, column = np.nonzero(reliable & (max(grid.shape) <= _MOST_CROSSES_ACROSS))
    centres = np.column_stack([grid.longitudes[column], grid.latitudes[row]])
    arms = 0.24 * grid.cell_deg * np.array([[[-1, 0], [1, 0]], [[0, -1], [0, 1]]])
    return (centres[:, None, None] + arms).reshape(-1, 2, 2)


def _panels(grid: Grid, count: int) -> tuple[Figure, list[Axes]]:
    """Return maps side by side, or one above the other if the region is wide."""
    west, east, south, north = grid.bounds
    squeeze = max(np.cos(np.radians((south + north) / 2)), 0.05)
    shape = float(np.clip((north - south) / (east - west) / squeeze, 0.3, 1.6))
    if shape < 0.55:
        figure = page(9, count * (7.4 * shape + 0.6) + 0.4)
        panels = figure.subplots(count, 1, squeeze=False).ravel()
    else:
        figure = page(4.6 * count + 1.2, 4.1 * shape + 1.2)
        panels = figure.subplots(1, count, squeeze=False).ravel()
    return figure, list(panels)


def _draw(axes: Axes, grid: Grid, layer: np.ndarray, **style: Any) -> Any:
    if max(grid.shape) > _MOST_CELLS_ACROSS:  # at their true size they would not be seen
        row, column = np.nonzero(np.isfinite(layer))
        places = grid.longitudes[column], grid.latitudes[row]
        return axes.scatter(
            *places, 3, layer[row, column], marker="s", lw=0, rasterized=True, **style
        )
    return axes.imshow(layer, origin="lower", extent=grid.bounds, interpolation="nearest", **style)


def _finish(axes: Axes, grid: Grid, title: str, faults: ShapeSource, regions: ShapeSource) -> None:
    west, east, south, north = grid.bounds
    draw_base_map(axes, [west, east], [south, north])
    for ground in axes.collections:
        if isinstance(ground, LineCollection):
            ground.set_zorder(2)
    margin_x, margin_y = 0.02 * (east - west), 0.02 * (north - south)
    axes.set_xlim(west - margin_x, east + margin_x)
    axes.set_ylim(max(south - margin_y, -90), min(north + margin_y, 90))
    axes.locator_params(nbins=6)
    for source, read, style in ((faults, read_lines, "solid"), (regions, read_polygons, "dashed")):
        if source is not None:
            lines = outlines(read(source), (west + east) / 2)
            axes.add_collection(
                LineCollection(lines, colors=BLACK, linewidths=0.7, linestyles=style, zorder=3),
                autolim=False,
            )
    tidy(axes, title)


def _colour_bar(figure: Figure, image: Any, panels: list[Axes], label: str) -> None:
    bar = figure.colorbar(image, ax=panels, extend="both", shrink=0.8, aspect=25, pad=0.02)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    bar.ax.invert_yaxis()


def _draw_smoothed(axes: Axes, grid: Grid, layer: np.ndarray, km: float, **scale: Any) -> None:
    """Draw a smoothed layer, with white crosses on its own cells; the others are pale."""
    smoothed, known = grid.smoothed(layer, km), np.isfinite(layer)
    _draw(axes, grid, np.where(known, np.nan, smoothed), alpha=1 - VEIL, **scale)
    _draw(axes, grid, np.where(known, smoothed, np.nan), **scale)
    strokes = LineCollection(list(crosses(grid, known)), colors="white", linewidths=0.45)
    axes.add_collection(strokes, autolim=False)


def _ring(panels: list[Axes], grid: Grid, cells: pd.DataFrame) -> None:
    """Ring the cells that assumed ruptures decide, and give their values without on the first."""
    east, north = wrapped(cells["longitude"].to_numpy(), grid.west_limit), cells["latitude"]
    for axes in panels if len(cells) else ():
        axes.scatter(east, north, 42, facecolors="none", edgecolors=ASSUMED, lw=1.1, zorder=5)
    room, taken = 0.045 * max(grid.shape) * grid.cell_deg, np.empty((0, 2))
    for x, y, km in zip(east, north, cells["without_assumed_km"], strict=True):
        crowd = (np.abs(taken - (x, y)) < (2 * room, room)).all(axis=1).sum()
        if np.isfinite(km) and crowd < len(_BESIDE) and len(taken) < _MOST_LABELS:
            taken = np.vstack([taken, (x, y)])
            label = panels[0].annotate(
                f"{km:.1f}", (x, y), _BESIDE[crowd], textcoords="offset points", color=ASSUMED
            )
            halo = withStroke(linewidth=2, foreground="white")
            label.set(size=7.5, weight="bold", ha="center", va="center", path_effects=[halo])


def _key(figure: Figure, *lines: str) -> None:
    figure.supxlabel("\n".join(filter(None, lines)), size=8)


def plot_thickness_map(
    result: ThicknessMap, *, faults: ShapeSource = None, regions: ShapeSource = None
) -> Figure:
    """Draw the thickness of each reliable cell, and beside it the smoothed map.

    Cells with too few events are grey. On the smoothed map the reliable ones have a white cross,
    as in the paper, and the others are pale. A ring marks a cell that an assumed rupture decides.
    `faults` and `regions` are GeoJSON files or objects.
    """
    s, grid, depths = result.settings, result.grid, result.reliable["thickness_km"]
    low, high = colour_limits_km(depths.to_numpy())
    scale = {"cmap": _COLOURS, "vmin": low, "vmax": high}
    figure, panels = _panels(grid, 2 if s.smoothing_km else 1)
    sparse = result.cells.index[~result.cells["reliable"]].to_numpy()
    _draw(
        panels[0], grid, grid.layer(sparse, np.zeros(sparse.size)), cmap=ListedColormap([_SPARSE])
    )
    image = _draw(panels[0], grid, result.layer(), **scale)
    titles = [f"{s.cell_deg:g}° cells (grey: under {s.min_events} events)"]
    if s.smoothing_km:
        _draw_smoothed(panels[1], grid, result.layer(), s.smoothing_km, **scale)
        mean = f"; mean {result.mean_km:.1f} km" if len(depths) else ""
        titles.append(f"Smoothed over {s.smoothing_km:g} km{mean}")
    for axes, title in zip(panels, titles, strict=True):
        _finish(axes, grid, title, faults, regions)
    _ring(panels, grid, assumed := decided(result.reliable))
    _key(
        figure,
        f"Smoothed map: full colour and white crosses mark cells of {s.min_events} events or more; "
        "pale cells borrow from them." * bool(s.smoothing_km),
        _RINGS * bool(len(assumed)),
    )
    _colour_bar(figure, image, panels, f"Depth of {s.base_percent:g} % of the {s.measure} (km)")
    return figure


def plot_thickness_difference(
    first: ThicknessMap,
    second: ThicknessMap,
    *,
    faults: ShapeSource = None,
    names: tuple[str, str] = ("first", "second"),
) -> Figure:
    """Draw the second map less the first, and beside it that smoothed; `names` go in the title."""
    cells = thickness_difference(first, second)
    if cells.empty:
        raise InputError("No cell has enough events in both maps. Use larger cells.")
    latitude, longitude = cells["latitude"].to_numpy(), cells["longitude"].to_numpy()
    grid = Grid.covering(latitude, longitude, first.settings.cell_deg)
    s, change = first.settings, cells["difference_km"].to_numpy()
    figure, panels = _panels(grid, 2 if s.smoothing_km else 1)
    low, high = colour_limits_km(change, change=True)
    scale = {"cmap": "RdBu", "vmin": low, "vmax": high}
    layer = grid.layer(grid.cell_of(latitude, longitude), change)
    image = _draw(panels[0], grid, layer, **scale)
    distinct = cells["distinct"].to_numpy()
    east = wrapped(longitude[distinct], grid.west_limit)
    panels[0].plot(east, latitude[distinct], ".", color=BLACK, markersize=3, zorder=4)
    titles = [f"{names[1].capitalize()} less {names[0]}: {change.mean():+.2f} km on average"]
    if s.smoothing_km:
        _draw_smoothed(panels[1], grid, layer, s.smoothing_km, **scale)
        titles.append(f"Smoothed over {s.smoothing_km:g} km")
    for axes, title in zip(panels, titles, strict=True):
        axes.set_facecolor(_SPARSE)
        _finish(axes, grid, title, faults, None)
    _ring(panels, grid, assumed := cells[cells["assumed"]])
    _key(
        figure,
        "Dots: the 90 % intervals do not overlap."
        + " Full colour and white crosses: enough events in both." * bool(s.smoothing_km),
        _RINGS * bool(len(assumed)),
    )
    _colour_bar(figure, image, panels, f"Change in the depth of the {s.measure} (km)")
    return figure
