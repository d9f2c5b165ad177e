"""Bokeh figures in the common style, for both themes."""

from typing import Any

import numpy as np
from bokeh import plotting
from bokeh.models import ColumnDataSource, Range1d, WheelZoomTool

from seisdepth.figures.style import BLACK, BLUE, GREY, VERMILION
from seisdepth.io.formats.coastlines import borders, coastlines

INK, PAPER, FAINT, MUTED = BLACK, "#FFFFFF", "#E5E5E5", "#666666"
WHITE = "#FEFEFE"  # stays white in the dark theme, as a beach ball must

# The browser swaps these, in any colour property or palette, while the page is dark. It also
# lightens any other mark that would be faint there; see assets/theme.js.
DARK = {
    INK.lower(): "#e8e8e8",
    PAPER.lower(): "#111111",
    FAINT.lower(): "#333333",
    MUTED.lower(): "#a8a8a8",
    BLUE.lower(): "#4aa8e8",
    VERMILION.lower(): "#f5853a",
    "white": "#111111",
    "black": "#e8e8e8",
    "#444444": "#c8c8c8",
    "#555555": "#969696",  # an outline that must show on a picture and off it
}

_SEE_THROUGH = """
:host(.bk-inner) { background-color: transparent; pointer-events: none; }
:host > * { pointer-events: auto; background-color: var(--sd-paper, #fff); }
"""


def figure(name: str, x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """Return a figure that fills its place. Tests and `Pointer` know it by `name`.

    Dragging pans, the wheel zooms while Ctrl is held, and the toolbar shows under the pointer.
    """
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": "pan,box_zoom,reset",
        "toolbar_location": "above",
        "toolbar_inner": True,
        "min_border": 4,
    }
    plot = plotting.figure(name=name, **{**defaults, **options})
    if "tools" not in options:
        plot.add_tools(zoom := WheelZoomTool(modifiers={"ctrl": True}))
        plot.toolbar.active_scroll = zoom
    plot.toolbar.update(logo=None, autohide=True, stylesheets=[_SEE_THROUGH])
    style_axes(plot, x_label, y_label)
    return plot


def style_axes(plot: plotting.figure, x_label: str, y_label: str) -> None:
    """Label a figure in the common style, also one that HoloViews made."""
    plot.xaxis.axis_label, plot.yaxis.axis_label = x_label or None, y_label or None
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="11px",
            axis_label_standoff=2,
            major_label_text_font_size="10px",
            major_label_standoff=2,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
            axis_line_color=GREY,
            major_tick_line_color=GREY,
        )
    plot.grid.visible = False
    if plot.title:
        plot.title.update(text_font_size="12px", text_color=INK, standoff=3)


def joined(lines: Any) -> np.ndarray:
    """Return rows, or a list of arrays, as one array with NaN between them: one fast line."""
    parts = [part for line in lines for part in (line, np.full((1, *np.shape(line)[1:]), np.nan))]
    return np.concatenate(parts).astype(np.float32) if parts else np.empty(0, np.float32)


def literal(text: str) -> str:
    """Keep Bokeh from reading a user's text as a formula."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")


def set_range(axis_range: Range1d, start: float, end: float) -> None:
    """Show a range, and make it the one that Reset returns to."""
    start, end = float(start), float(end)
    axis_range.update(start=start, end=end, reset_start=start, reset_end=end)


class Coastlines:
    """Shores and borders on a figure whose axes are longitude and latitude."""

    def __init__(self, plot: plotting.figure) -> None:
        self._shores, self._borders = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        plot.line("x", "y", source=self._borders, color=GREY, line_width=0.6, alpha=0.6)
        plot.line("x", "y", source=self._shores, color=GREY, line_width=1)

    def show(self, west: float, east: float, south: float, north: float, place: Any = None) -> None:
        """Draw a region. For a projected map, `place(longitude, latitude)` returns x and y."""
        for source, read in ((self._shores, coastlines), (self._borders, borders)):
            x, y = joined(read(west, east, south, north)).reshape(-1, 2).T
            x, y = place(x, y) if place and x.size else (x, y)
            source.data = {"x": np.array(x, np.float32), "y": np.array(y, np.float32)}
