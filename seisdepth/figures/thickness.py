"""Maps of seismogenic thickness."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from seisdepth.errors import InputError
from seisdepth.figures.maps import draw_base_map
from seisdepth.figures.style import BLACK, page, tidy
from seisdepth.io.formats.geojson import ShapeSource, outlines, read_lines, read_polygons
from seisdepth.thickness import ThicknessMap, thickness_difference
from seisdepth.thickness.grid import Grid, wrapped

_COLOURS, _SPARSE = "viridis_r", "#E4E4E4"
_MOST_CELLS_ACROSS = 400


def _panels(grid: Grid, count: int) -> tuple[Figure, list[Axes]]:
    """Return maps side by side, or one above the other if the region is wide."""
    west, east, south, north = grid.bounds
    squeeze = max(np.cos(np.radians((south + north) / 2)), 0.05)
    shape = float(np.clip((north - south) / (east - west) / squeeze, 0.3, 1.6))
    if shape < 0.55:
        figure = page(9, count * (7.4 * shape + 0.6))
        panels = figure.subplots(count, 1, squeeze=False).ravel()
    else:
        figure = page(4.6 * count + 1.2, 4.1 * shape + 0.8)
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


def _colour_bar(figure: Figure, image: Any, panels: list[Axes], label: str) -> Any:
    bar = figure.colorbar(image, ax=panels, extend="both", shrink=0.8, aspect=25, pad=0.02)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return bar


def plot_thickness_map(
    result: ThicknessMap, *, faults: ShapeSource = None, regions: ShapeSource = None
) -> Figure:
    """Draw the thickness of each reliable cell, and beside it the smoothed map.

    Cells with too few events are grey. `faults` and `regions` are GeoJSON files or objects.
    """
    s, grid, depths = result.settings, result.grid, result.reliable["thickness_km"]
    low, high = np.percentile(depths, [2, 98]) if len(depths) else (0, 20)
    scale = {"cmap": _COLOURS, "vmin": np.floor(low), "vmax": np.floor(high) + 1}
    figure, panels = _panels(grid, 2 if s.smoothing_km else 1)
    sparse = result.cells.index[~result.cells["reliable"]].to_numpy()
    _draw(
        panels[0], grid, grid.layer(sparse, np.zeros(sparse.size)), cmap=ListedColormap([_SPARSE])
    )
    image = _draw(panels[0], grid, result.layer(), **scale)
    titles = [f"{s.cell_deg:g}° cells (grey: under {s.min_events} events)"]
    if s.smoothing_km:
        _draw(panels[1], grid, result.layer(smoothed=True), **scale)
        mean = f"; mean {result.mean_km:.1f} km" if len(depths) else ""
        titles.append(f"Smoothed over {s.smoothing_km:g} km{mean}")
    for axes, title in zip(panels, titles, strict=True):
        _finish(axes, grid, title, faults, regions)
    label = f"Depth of {s.percent:g} % of the moment (km)"
    _colour_bar(figure, image, panels, label).ax.invert_yaxis()
    return figure


def plot_thickness_difference(
    first: ThicknessMap, second: ThicknessMap, *, faults: ShapeSource = None
) -> Figure:
    """Draw the second map less the first, with a dot where their intervals do not overlap."""
    cells = thickness_difference(first, second)
    if cells.empty:
        raise InputError("No cell has enough events in both maps. Use larger cells.")
    latitude, longitude = cells["latitude"].to_numpy(), cells["longitude"].to_numpy()
    grid = Grid.covering(latitude, longitude, first.settings.cell_deg)
    figure, panels = _panels(grid, 1)
    change = cells["difference_km"].to_numpy()
    limit = max(np.ceil(np.percentile(np.abs(change), 95)), 1)
    layer = grid.layer(grid.cell_of(latitude, longitude), change)
    panels[0].set_facecolor(_SPARSE)
    image = _draw(panels[0], grid, layer, cmap="RdBu", vmin=-limit, vmax=limit)
    distinct = cells["distinct"].to_numpy()
    east = wrapped(longitude[distinct], grid.west_limit)
    panels[0].plot(east, latitude[distinct], ".", color=BLACK, markersize=3, zorder=4)
    _finish(panels[0], grid, "Second less first (dots: intervals apart)", faults, None)
    _colour_bar(figure, image, panels, "Change in thickness (km)")
    return figure
