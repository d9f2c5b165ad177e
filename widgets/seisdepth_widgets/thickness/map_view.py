"""The explorer's map: a HoloViews image under coastlines, faults and what is drawn."""

from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend
import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    CustomJS,
    CustomJSTickFormatter,
    HoverTool,
    PrintfTickFormatter,
)
from bokeh.models import LinearColorMapper as ColourMapper
from bokeh.models.annotations.legends import ColorBar
from bokeh.palettes import RdBu11, Viridis256

from seisdepth.figures.thickness import ASSUMED, VEIL, colour_limits_km, crosses
from seisdepth.io.formats.geojson import outlines
from seisdepth.thickness.assumed import without_text
from seisdepth_widgets import plots
from seisdepth_widgets.thickness.state import ThicknessState

# Keeps the map true to scale in a frame of any shape. Its shorter side shows what it showed before.
_TRUE_SCALE = """const {inner_width: width, inner_height: height, x_range: x, y_range: y} = plot
    if (!(width > 0 && height > 0)) return
    for (const [start, end] of [["start", "end"], ["reset_start", "reset_end"]]) {
      const reach = Math.min((x[end] - x[start]) * squeeze, y[end] - y[start]) / 2
      const scale = reach / Math.min(width, height)
      for (const [range, half] of [[x, scale * width / squeeze], [y, scale * height]]) {
        const middle = (range[start] + range[end]) / 2
        range.setv({[start]: middle - half, [end]: middle + half})
      }
    }"""
_DEGREES = """const value = axis == "WE" ? ((tick + 180) % 360 + 360) % 360 - 180 : tick
    const size = +Math.abs(value).toFixed(4)
    return size + "°" + (size % 180 == 0 ? "" : axis[+(value > 0)])"""
_DEPTH = hv.Dimension("km", range=(0, 1))  # the colours are scaled here, not by HoloViews
_CHANGE = (*RdBu11[:5], "#DDDDDD", *RdBu11[6:])  # no change must not look like no data
_DRAWN = "#E6007E"  # shows on every colour of both scales


def _points(lines: Any) -> dict[str, np.ndarray]:
    x, y = plots.joined([np.reshape(line, (-1, 2)) for line in lines]).reshape(-1, 2).T
    return {"x": x.copy(), "y": y.copy()}


class MapView:
    """`pane` goes into the layout; `refresh` sends the image only if it has changed."""

    def __init__(self, state: ThicknessState, on_tap: Any) -> None:
        self._state, self._on_tap = state, on_tap
        self._colours = ColourMapper(palette=Viridis256, nan_color=(0, 0, 0, 0), name="colours")
        self._bar = ColorBar(color_mapper=self._colours, width=10, padding=4)
        self._bar.formatter = PrintfTickFormatter(format="%.4g km")
        self._outline, self._corners = (ColumnDataSource(_points([])) for _ in range(2))
        self._veil = ColumnDataSource({name: [] for name in ("image", "x", "y", "dw", "dh")})
        self._crosses = ColumnDataSource(_points([]), name="crosses")
        self._rings = ColumnDataSource({"x": [], "y": [], "text": []}, name="rings")
        self._layer = state.layer
        self._marked: object = None
        self._drawn: object = None
        self._pipe = hv.streams.Pipe(data=self._layer)
        self._decorated: set[str] = set()
        image = hv.DynamicMap(self._image, streams=[self._pipe]).opts(
            responsive=True,
            apply_ranges=False,
            default_tools=["pan", "box_zoom", "wheel_zoom", "reset"],
            active_tools=["pan"],
            toolbar="above",
            autohide_toolbar=True,
            labelled=[],
            fontsize={"ticks": "10px"},
            hooks=[self._decorate],
            backend="bokeh",
        )
        self.pane = pn.pane.HoloViews(
            image, backend="bokeh", linked_axes=False, margin=0, sizing_mode="stretch_both"
        )

    def _image(self, data: np.ndarray) -> hv.Image:
        west, east, south, north = self._state.grid.bounds
        return hv.Image(
            data[::-1], ["longitude", "latitude"], _DEPTH, bounds=(west, south, east, north)
        )

    def _decorate(self, plot: Any, _: Any) -> None:
        """Add to the figure that HoloViews made, once."""
        figure, image = plot.state, plot.handles["glyph_renderer"]
        image.glyph.color_mapper = self._colours
        if figure.id in self._decorated:
            return
        self._decorated.add(figure.id)
        west, east, south, north = self._state.grid.bounds
        x, y = (west + east) / 2, (south + north) / 2
        squeeze = max(np.cos(np.radians(y)), 0.05)
        reach = 0.52 * max((east - west) * squeeze, north - south)
        half = min(reach / squeeze, 190)
        tall = half * squeeze
        plots.set_range(figure.x_range, x - half, x + half)
        plots.set_range(figure.y_range, y - tall, y + tall)
        paper = ColourMapper(palette=[plots.PAPER], low=0, high=2, nan_color=(0, 0, 0, 0))
        figure.image(source=self._veil, color_mapper=paper, global_alpha=VEIL)
        figure.line("x", "y", source=self._crosses, color=plots.WHITE, line_width=0.6)
        wide = min(2 * half, 190)
        plots.Coastlines(figure).show(x - wide, x + wide, y - 1.5 * reach, y + 1.5 * reach)
        faults = ColumnDataSource(_points(outlines(self._state.faults, x)), name="faults")
        figure.line("x", "y", source=faults, color=plots.INK, line_width=0.7)
        ring: dict[str, Any] = {"fill_color": None, "line_color": ASSUMED, "line_width": 1.5}
        rings = figure.scatter("x", "y", 11, source=self._rings, **ring)
        figure.line("x", "y", source=self._outline, color=_DRAWN, line_width=2.5)
        figure.scatter("x", "y", source=self._corners, color=_DRAWN, size=6)
        figure.add_layout(self._bar, "right")
        figure.add_tools(
            HoverTool(renderers=[rings], tooltips="@text", attachment="above", visible=False),
            HoverTool(
                renderers=[image], tooltips="Map: @image{0.0} km", attachment="below", visible=False
            ),
        )
        figure.select_one(BoxZoomTool).match_aspect = True
        figure.xaxis.formatter, figure.yaxis.formatter = (
            CustomJSTickFormatter(code=_DEGREES, args={"axis": axis}) for axis in ("WE", "SN")
        )
        borders = {"min_border": 4, "min_border_left": 52, "min_border_right": 76}  # for any label
        figure.update(name="map", toolbar_inner=True, **borders)
        true_scale = CustomJS(args={"plot": figure, "squeeze": squeeze}, code=_TRUE_SCALE)
        for side in ("inner_width", "inner_height"):
            figure.js_on_change(side, true_scale)
        figure.axis.minor_tick_line_color = None
        figure.toolbar.update(logo=None, stylesheets=list(plots.figure("").toolbar.stylesheets))
        figure.on_event(Tap, self._on_tap)
        self._bar.major_label_text_font_size = "10px"

    def refresh(self) -> None:
        """Draw the state."""
        state, layer = self._state, self._state.layer
        change = len(state.sides) > 1
        top, bottom = colour_limits_km(state.raw_layer, change=change)
        # Deeper is lower on the bar, as in the figures.
        self._colours.update(palette=_CHANGE if change else Viridis256, low=bottom, high=top)
        if (marked := (state.sides, state.min_events, state.smoothing_km)) != self._marked:
            self._marked = marked
            self._mark(layer)
        if not np.array_equal(layer, self._layer, equal_nan=True):
            self._layer = layer
            self._pipe.send(layer)
        drawn = (state.mode, state.point, state.polygon, state.line, state.fault, state.grid)
        if drawn != self._drawn:
            self._drawn = drawn
            corners = {"cell": [], "polygon": state.polygon, "section": state.line}[state.mode]
            self._outline.data, self._corners.data = _points(self._lines()), _points([corners])

    def _mark(self, layer: np.ndarray) -> None:
        """Mark the cells that have enough events, and those that an assumed rupture decides."""
        state, grid, raw = self._state, self._state.grid, self._state.raw_layer
        known, (west, east, south, north) = np.isfinite(raw), grid.bounds
        veil = np.where(np.isfinite(layer) & ~known, 1, np.nan).astype(np.float32)
        place = {"x": [west], "y": [south], "dw": [east - west], "dh": [north - south]}
        self._veil.data = {"image": [veil], **place}
        strokes = crosses(grid, known & bool(state.smoothing_km))
        x, y = np.pad(strokes, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2).T
        self._crosses.data = {"x": x.astype(np.float32), "y": y.astype(np.float32)}
        row, column = np.nonzero(state.assumed)
        pairs = zip(raw[row, column], state.without_assumed_layer[row, column], strict=True)
        self._rings.data = {
            "x": grid.longitudes[column],
            "y": grid.latitudes[row],
            "text": [f"Cell: {a:.1f} km; {without_text(b)} assumed ruptures" for a, b in pairs],
        }

    def _lines(self) -> list[Any]:
        state = self._state
        if state.mode == "section":
            return outlines(state.traces, sum(state.grid.bounds[:2]) / 2)
        if state.mode == "polygon":
            return [state.polygon + state.polygon[:1]]
        if not state.point:
            return []
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]])
        return [
            (np.floor(np.divide(state.point, state.grid.cell_deg)) + square) * state.grid.cell_deg
        ]
