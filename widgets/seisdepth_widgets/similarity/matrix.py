"""The correlation matrix, as a HoloViews image under the outline of what is chosen."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr"

from collections.abc import Callable
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend
import numpy as np
import panel as pn
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import (
    BoxSelectTool,
    BoxZoomTool,
    ColorBar,
    ColumnDataSource,
    LinearColorMapper,
    PanTool,
    Range1d,
    ResetTool,
    WheelZoomTool,
)
from bokeh.palettes import Magma256

from seisdepth.figures.similarity import background_cc, runs_of
from seisdepth.figures.style import GREY, SKY
from seisdepth_widgets import plots

BORDERS_PX = {"min_border_left": 40, "min_border_right": 46}

_LEVELS = 250  # of CC, so that a cell travels as one byte; the level above is no shared channel
_LEVEL = hv.Dimension("level", range=(0, _LEVELS))


class MatrixPanel:
    """`pane` goes into the layout. Only a new order or matrix sends the image again."""

    def __init__(self, count: int, tapped: Callable[..., None], boxed: Callable[..., None]) -> None:
        self._count, self._events = count, {Tap: tapped, SelectionGeometry: boxed}
        self.x_range, self._y_range = Range1d(), Range1d()
        self.zoom(0, count - 1)
        palette = Magma256[::-1]
        self._scale = LinearColorMapper(palette=palette, low=0, high=1)
        self._marks = ColumnDataSource({name: [] for name in ("left", "right", "top", "bottom")})
        self._pipe = hv.streams.Pipe(data=(np.zeros((2, 2), np.uint8), ""))
        image = hv.DynamicMap(self._image, streams=[self._pipe]).opts(
            cmap=list(palette),
            clipping_colors={"max": GREY},
            responsive=True,
            apply_ranges=False,
            default_tools=[],
            active_tools=[],
            toolbar="below",
            hooks=[self._decorate],
            backend="bokeh",
        )
        fill = {"sizing_mode": "stretch_both", "margin": 0}
        self.pane = pn.pane.HoloViews(image, backend="bokeh", linked_axes=False, **fill)

    def _image(self, data: tuple[np.ndarray, str]) -> hv.Image:
        end = self._count - 0.5
        return hv.Image(data[0][::-1], ["column", "row"], _LEVEL, bounds=(-0.5, -0.5, end, end))

    def _decorate(self, plot: Any, _: Any) -> None:
        """Style the figure that HoloViews made, and add to it once."""
        figure = plot.state
        plots.style_axes(figure, f"Events, by {self._pipe.data[1]}", "")
        if figure.name != "matrix":
            self._furnish(figure)
        figure.toolbar.active_drag = figure.tools[0]  # HoloViews clears it

    def _furnish(self, figure: Any) -> None:
        figure.update(name="matrix", x_range=self.x_range, y_range=self._y_range, min_border=4)
        figure.update(**BORDERS_PX)
        look = {"width": 8, "padding": 4, "major_label_text_font_size": "10px"}
        bar = ColorBar(color_mapper=self._scale, background_fill_alpha=0, **look)
        figure.add_layout(bar, "right")
        figure.quad(source=self._marks, fill_alpha=0, line_color=SKY, line_width=1.5)
        box = BoxSelectTool(renderers=[], description="Select a block")
        wheel = WheelZoomTool(modifiers={"ctrl": True})
        figure.add_tools(box, PanTool(), BoxZoomTool(), wheel, ResetTool())
        figure.toolbar.update(logo=None, active_scroll=wheel)
        for event, action in self._events.items():
            figure.on_event(event, action)

    def show(self, cc: np.ndarray, rows: np.ndarray, order: str) -> None:
        """Draw a matrix with its events in the order of `rows`, whole."""
        self._scale.low = low = background_cc(cc)
        shades = ((cc - low) * (_LEVELS / (1 - low))).clip(0, _LEVELS)
        levels = np.nan_to_num(shades + 0.5, nan=255).astype(np.uint8)
        self._pipe.send((levels[rows][:, rows], order))
        self.zoom(0, self._count - 1)

    def zoom(self, first: int, last: int) -> None:
        """Show the places from `first` to `last`; Reset still shows all."""
        for axis, way in ((self.x_range, 1), (self._y_range, -1)):
            start, end = (first - 0.5, last + 0.5)[::way]
            home = (-0.5, self._count - 0.5)[::way]
            axis.update(start=start, end=end, reset_start=home[0], reset_end=home[1])

    def mark(self, places: np.ndarray, is_pair: bool) -> None:
        """Outline a cell's row and column, or the squares of a block along the diagonal."""
        last = self._count - 1
        if is_pair:
            row, column = places
            top, bottom, left, right = np.array([[row, row, 0, last], [0, last, column, column]]).T
        else:
            top, bottom = left, right = runs_of(places)
        edges = {"left": left - 0.5, "right": right + 0.5, "top": top - 0.5, "bottom": bottom + 0.5}
        self._marks.data = edges
