"""The five linked figures: map, both sections, the fault's face, and time."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, assignment, attr-defined, call-arg, operator, union-attr"

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import (
    BoxZoomTool,
    CDSView,
    ColorBar,
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    HoverTool,
    IndexFilter,
    LassoSelectTool,
    LinearColorMapper,
    Range1d,
    Span,
)
from bokeh.palettes import Viridis256

from seisdepth.figures.location import patch_radii_m
from seisdepth.figures.sequence import AXES, COURSES, SHADES, dot_widths, extent, panel_words
from seisdepth.figures.style import GREY, VERMILION
from seisdepth_widgets import plots
from seisdepth_widgets.sequence.state import SequenceState

_COLUMNS = sorted({name for pair in AXES.values() for name in pair})
_HIDE_LATER = """
for (const [source, filter] of pairs)
  filter.indices = [...source.data.time.keys()].filter((i) => source.data.time[i] <= now.location)
"""


def _source(*more: str, name: str | None = None) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in (*_COLUMNS, *more)}, name=name)


def _tip(name: str, magnitude: float, depth_km: float, unmoved: bool) -> str:
    size = "" if np.isnan(magnitude) else f", M {magnitude:z.1f}"
    return f"{name}{size}, {depth_km:.2f} km{', not relocated' * bool(unmoved)}"


class Panels:
    """Figures by name on one source of events, so that a selection in one shows in all."""

    def __init__(self) -> None:
        earlier = [f"{name}_0" for name in _COLUMNS]
        self.dots = _source("tip", "cross", "size", "shade", *earlier, name="events")
        self._mark, self._frame, self._face = _source(), _source(), _source()
        self._patches = _source("width", "shade", "dash", name="patches")
        self._stations = ColumnDataSource({"east_km": [], "north_km": [], "id": []})
        self._trace = ColumnDataSource({"x": [], "y": []})
        self._shades = LinearColorMapper(Viridis256[SHADES], nan_color=(0, 0, 0, 0))
        self._filters = [IndexFilter(name="shown", syncable=False), IndexFilter(syncable=False)]
        self._tails: list[Any] = []
        self.plots = {name: self._figure(name) for name in AXES}
        # A figure that was zoomed by hand no longer follows its frame to another cluster.
        spatial = {"plots": [self.plots[name] for name in AXES if name != "time"]}
        reset = CustomJS(args=spatial, code="for (const plot of plots) plot.reset.emit()")
        self._frame.js_on_change("tags", reset)

        self.now = Span(name="now", dimension="height", line_color=VERMILION, line_width=2)
        pairs = list(zip((self.dots, self._patches), self._filters, strict=True))
        hide = CustomJS(args={"pairs": pairs, "now": self.now}, code=_HIDE_LATER)
        self.now.js_on_change("location", hide)
        self.plots["time"].add_layout(self.now)
        small = {"major_label_text_font_size": "10px", "title_text_font_size": "10px"}
        look = {"width": 6, "padding": 3, "background_fill_alpha": 0, **small}
        self._bar = ColorBar(color_mapper=self._shades, title_text_font_style="normal", **look)
        self.plots["across"].add_layout(self._bar, "right")
        shade = {"field": "shade", "transform": self._shades}
        patch = {"fill_color": shade, "fill_alpha": 0.15, "line_color": shade, "line_dash": "dash"}
        view = {"source": self._patches, "view": CDSView(filter=self._filters[1])}
        self.plots["fault"].ellipse(*AXES["fault"], "width", "width", **patch, **view)
        chart = self.plots["map"]
        chart.line("x", "y", source=self._trace, color=GREY, line_dash="dashed", level="underlay")
        look = {"marker": "triangle", "size": 9, "color": plots.MUTED}
        sites = chart.scatter(*AXES["map"], source=self._stations, **look)
        chart.add_tools(HoverTool(renderers=[sites], tooltips="@id", visible=False))

    def _figure(self, name: str) -> Any:
        x, y = AXES[name]
        options: dict[str, Any] = {"x_range": Range1d(), "y_range": Range1d()}
        if name != "time":
            ranges = {"x_range": DataRange1d(), "y_range": DataRange1d(flipped=name != "map")}
            options = {"match_aspect": True, **ranges}
        plot = plots.figure(name, title=" ", **options)
        if name != "time":
            frame = plot.scatter(
                x, y, source=self._face if name == "fault" else self._frame, alpha=0
            )
            plot.x_range.renderers = plot.y_range.renderers = [frame]
            plot.select_one(BoxZoomTool).match_aspect = True
        shown = {"source": self.dots, "view": CDSView(filter=self._filters[0])}
        self._tails.append(plot.segment(f"{x}_0", f"{y}_0", x, y, color=GREY, alpha=0.5, **shown))
        shade = {"field": "shade", "transform": self._shades}
        look = {"fill_color": shade, "line_color": None, "nonselection_alpha": 0.12}
        pale = {"marker": "x", "color": GREY, "alpha": 0.8, "nonselection_alpha": 0.12}
        plot.scatter(x, y, size="cross", **pale, **shown)
        # On the fault only a patch may look like a size.
        dots = plot.scatter(x, y, size=3 if name == "fault" else "size", **look, **shown)
        box = {"marker": "square", "size": 14, "fill_alpha": 0, "line_color": plots.INK}
        plot.scatter(x, y, source=self._mark, **box)
        tips = {"tooltips": "@tip", "limit": 3}
        lasso = LassoSelectTool(renderers=[dots], continuous=False)
        plot.add_tools(lasso, HoverTool(renderers=[dots], visible=False, **tips))
        return plot

    def show_events(self, state: SequenceState) -> None:
        """Draw the events; the frame holds both stages, so that they are seen at one scale."""
        course = COURSES[state.course]
        after, before = (state.places(before=stage) for stage in (False, True))
        after, before = (table.assign(course=table[course]) for table in (after, before))
        self.place = place = before if state.stage == "before" else after
        shade = place["time" if state.colour == "time" else "depth_km"]
        numbers = {
            **{name: place[name] for name in _COLUMNS},
            **{f"{name}_0": before[name] for name in _COLUMNS},
            "size": dot_widths(place["magnitude"]),
            "shade": shade.mask(state.unmoved),
            "cross": pd.Series(np.where(state.unmoved, 6, 0)),
        }
        numbers = {name: column.to_numpy(float) for name, column in numbers.items()}
        rows = zip(
            state.events["event_id"],
            place["magnitude"],
            place["depth_km"],
            state.unmoved,
            strict=True,
        )
        self.dots.data = {**numbers, "tip": [_tip(*row) for row in rows]}
        self._shades.update(low=shade.min(), high=max(shade.max(), shade.min() + 1e-3))
        self._bar.title = state.time_label.split()[0] if state.colour == "time" else "Depth (km)"
        for tail in self._tails:
            tail.visible = state.stage == "both"

        radii = patch_radii_m(state.events, state.sizes)
        own = place.assign(width=radii["radius_m"] / 500, shade=shade)[radii["radius_m"].notna()]
        self._patches.data = {
            **{name: own[name].to_numpy(float) for name in (*_COLUMNS, "width", "shade")},
            "dash": ["dashed" if bound else "solid" for bound in radii["bound"][own.index]],
        }
        face = extent((pd.concat([after, before]) if state.stage == "both" else place)[_COLUMNS])
        for name in AXES["fault"]:
            face[name] += [*(own[name] - own["width"] / 2), *(own[name] + own["width"] / 2)]
        self._face.data = {name: [min(ends), max(ends)] for name, ends in face.items()}
        frame = extent(pd.concat([after, before])[_COLUMNS])
        if course == "magnitude":  # the largest event is no stray
            frame["course"][1] = np.fmax(frame["course"][1], place["magnitude"].max())
        self._show_frame(state, frame)
        self._frame.tags = [state.cluster]
        for name, words in panel_words(state.plane, state.course, state.time_label).items():
            plot = self.plots[name]
            plot.title.text, plot.xaxis.axis_label, plot.yaxis.axis_label = words

    def _show_frame(self, state: SequenceState, frame: dict[str, list[float]]) -> None:
        if frame == self._frame.data:
            return
        self._frame.data = frame
        time, span = self.plots["time"], max(state.time[-1], 1e-3)
        plots.set_range(time.x_range, -0.03 * span, 1.03 * span)
        ends = frame["course"] + np.ptp(frame["course"]) * np.array([-0.06, 0.06])
        plots.set_range(time.y_range, *ends[:: -1 if state.course == "depth" else 1])
        strike, reach = np.radians(state.plane.strike_deg), np.array(frame["along_km"])
        self._trace.data = {"x": reach * np.sin(strike), "y": reach * np.cos(strike)}
        if result := state.relocation or state.locations:
            sites = state.plane.project(result.stations.assign(depth_km=0.0))[list(AXES["map"])]
            self._stations.data = {**sites.to_dict("list"), "id": [*result.stations["station"]]}

    def show_moment(self, state: SequenceState, *, fresh: bool) -> None:
        """Hide later events, box the one in view, and light the chosen."""
        if fresh or self.now.location != state.until:
            self.now.location = state.until
            for source, shown in zip((self.dots, self._patches), self._filters, strict=True):
                shown.indices = np.flatnonzero(
                    np.less_equal(source.data["time"], state.until)
                ).tolist()
        boxed = slice(state.current, min(state.current + 1, state.visible))
        self._mark.data = {name: self.dots.data[name][boxed] for name in _COLUMNS}
        if list(self.dots.selected.indices) != state.chosen:
            self.dots.selected.indices = list(state.chosen)

    def nearest(self, name: str, x: float, y: float, count: int) -> int | None:
        """Return which of the first `count` events lies nearest a point, as the eye sees it."""
        plot = self.plots[name]
        spans = [axis.end - axis.start for axis in (plot.x_range, plot.y_range)]
        offsets = self.place[list(AXES[name])][:count].to_numpy() - (x, y)
        distance = np.hypot(*(offsets / (spans if name == "time" else 1)).T)
        return int(np.nanargmin(distance)) if np.isfinite(distance).any() else None
