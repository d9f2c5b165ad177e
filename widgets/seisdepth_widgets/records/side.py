"""Beside the records: the depth and the mechanism that the picks give."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, HoverTool, Range1d, Span

from seisdepth.depth.estimate import DepthEstimate, quantiles_km
from seisdepth.earth.source import Mechanism
from seisdepth.figures.beachball import beachball_polygons, piercing_points
from seisdepth.figures.style import BLACK, GREY, METHOD_COLOURS, ORANGE
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.records.desk import Desk, Outcome
from seisdepth_widgets.tool import Tool

_WIDTH_PX, _BALL_PX = 236, 104
_BOTTOMS_KM = (20, 30, 45, 70, 100, 150, 250, 400, 700)
_CURVES = {"arrivals": "Arrivals", "picked": "Depth phases", "answer": "Answer"}
_BARE = {"tools": "", "toolbar_location": None}


class Side:
    """The probability of each depth, the depth on show, and the first motions on their ball."""

    def __init__(self, tool: Tool[Any], desk: Desk, set_depth: Callable[[Any], object]) -> None:
        self._desk, self._shown = desk, object()
        self._depth_km, self._by_hand, self._axis = 10.0, False, Range1d(_BOTTOMS_KM[0], 0)
        plot = self._depth_plot()
        tool.on_drag(self.line, set_depth)
        plot.on_event(Tap, tool.guard(lambda event: set_depth(event.y)))
        depth = c.number(
            "Depth on show",
            lambda: round(self._depth_km, 1),
            set_depth,
            low=0,
            high=_BOTTOMS_KM[-1],
            step=0.5,
            unit="km",
            width=60,
            tip="The predicted times are from this depth. You can drag the green line too.",
        )
        back = c.button(
            "↺", partial(set_depth, None), enabled=lambda: self._by_hand, tip="Follow the answer"
        )
        lines = [part for name in _CURVES for part in (self._readout(name), c.line_break())]
        why = c.readout(self._remark, wrap=True, muted=True)
        motions = c.readout(
            self._motions, wrap=True, tip="Filled: up. Grey lines: the waveform fit."
        )
        self.layout = pn.Column(
            tool.controls(depth, back, width=_WIDTH_PX),
            pn.pane.Bokeh(plot, sizing_mode="stretch_both", margin=0),
            tool.controls(*lines, why, width=_WIDTH_PX, height=114),
            pn.Row(
                pn.pane.Bokeh(self._ball(), margin=0),
                tool.controls(motions, width=_WIDTH_PX - _BALL_PX, height=_BALL_PX),
                margin=0,
            ),
            width=_WIDTH_PX,
            sizing_mode="stretch_height",
            margin=0,
        )

    def _depth_plot(self) -> Any:
        ranges = {"x_range": Range1d(0, 1.05), "y_range": self._axis}
        plot = plots.figure("depths", "", "Depth (km)", **ranges, **_BARE)
        plot.xaxis.visible, plot.min_border_bottom = False, 8
        self._curves = {name: ColumnDataSource({"x": [], "y": []}) for name in _CURVES}
        plot.harea(y="y", x1=0, x2="x", source=self._curves["answer"], color=GREY, alpha=0.3)
        for name, source in self._curves.items():
            plot.line("x", "y", source=source, color=METHOD_COLOURS.get(name, plots.INK), width=1.5)
        look = {"line_color": METHOD_COLOURS["crustal"], "line_width": 2, "line_dash": "dashed"}
        self.line = Span(location=0, dimension="width", level="overlay", name="on show", **look)
        plot.add_layout(self.line)
        return plot

    def _ball(self) -> Any:
        ranges = {axis: Range1d(-1.1, 1.1) for axis in ("x_range", "y_range")}
        size = {"width": _BALL_PX, "height": _BALL_PX, "sizing_mode": "fixed", "min_border": 0}
        plot = plots.figure("motions", "", "", outline_line_color=None, **ranges, **size, **_BARE)
        plot.axis.visible = False
        self._own, self._fitted = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        self._rays = ColumnDataSource({name: [] for name in ("x", "y", "code", "fill")})
        plot.circle([0], [0], radius=1, fill_color=plots.WHITE, line_color=GREY)
        plot.patches("x", "y", source=self._own, fill_color=ORANGE, line_color=None)
        plot.patches("x", "y", source=self._fitted, fill_color=None, line_color=GREY)
        dots = plot.scatter("x", "y", source=self._rays, size=5, fill_color="fill", line_color=GREY)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@code"))
        return plot

    def draw(self, depth_km: float, by_hand: bool) -> None:
        """Show the desk's outcome, and the depth that the predicted times are from."""
        self._depth_km, self._by_hand, outcome = depth_km, by_hand, self._desk.outcome
        self.line.location = depth_km
        needed_km = depth_km if by_hand else 1.3 * depth_km
        for found in filter(None, map(self._found, _CURVES)):
            needed_km = max(needed_km, found.high_km or 0)
        if (answer := self._found("answer")) and answer.probability is not None:
            needed_km = max(needed_km, *quantiles_km(answer.probability, (0.7,)))
        self._axis.start = next((km for km in _BOTTOMS_KM if km > needed_km), _BOTTOMS_KM[-1])
        if outcome is self._shown:
            return
        self._shown = outcome
        for name, source in self._curves.items():
            density = getattr(self._found(name), "probability", None)
            x, y = ([], []) if density is None else (density / density.max(), density["depth_km"])
            source.data = {"x": np.array(x, np.float32), "y": np.array(y, np.float32)}
        self._draw_ball(outcome)

    def _draw_ball(self, outcome: Outcome | None) -> None:
        def patches(mechanism: Mechanism | None) -> dict[str, Any]:
            parts = [part.round(3) for part in beachball_polygons(mechanism)] if mechanism else []
            return {name: [part[:, k].tolist() for part in parts] for k, name in enumerate("xy")}

        fitted: Any = self._found("mechanism")
        self._own.data = patches(outcome.mechanism.mechanism if outcome else None)
        self._fitted.data = patches(fitted.mechanism if fitted and fitted.windows else None)
        rays: dict[str, Any] = {name: [] for name in self._rays.data}
        if outcome and (table := outcome.mechanism.first_motions) is not None:
            x, y = piercing_points(table["takeoff_deg"], table["azimuth_deg"]).T
            fill = [BLACK if sign > 0 else plots.WHITE for sign in table["polarity"]]
            rays = {"x": x, "y": y, "code": list(table.index), "fill": fill}
        self._rays.data = rays

    def _found(self, name: str) -> DepthEstimate | None:
        answer = self._desk.outcome.answer if self._desk.outcome else None
        return answer if name == "answer" or answer is None else answer.methods.get(name)

    def _readout(self, name: str) -> c.Control:
        def words() -> str:
            found = self._found(name)
            if self._desk.busy or not self._desk.methods:
                return f"{_CURVES[name]}: …"
            if found is None or not found.resolved:
                return f"{_CURVES[name]}: {'unresolved' if found else 'none picked'}"
            form = ".0f" if (found.high_km or 0) >= 100 else ".1f"
            span = f"{found.depth_km:{form}} km ({found.low_km:{form}}–{found.high_km:{form}})"
            return f"{_CURVES[name]}: {span}{f', {found.quality}' * (name == 'answer')}"

        def why() -> str:
            return getattr(self._found(name), "reason", "")

        colour = METHOD_COLOURS.get(name)
        return c.readout(words, tip=why, colour=colour, wrap=True)

    def _remark(self) -> str:
        answer, picked = self._found("answer"), self._found("picked")
        if self._desk.busy or answer is None:
            return ""
        return (
            answer.reason
            if picked is None or picked.reason in answer.reason
            else f"{picked.reason} {answer.reason}"
        )

    def _motions(self) -> str:
        if self._desk.busy or self._desk.outcome is None:
            return "First motions: …"
        found = self._desk.outcome.mechanism
        if found.mechanism is None or found.first_motions is None:
            return found.reason
        agrees, trust = (
            found.first_motions["agrees"],
            "well" if found.well_constrained else "poorly",
        )
        return (
            f"At {np.median(found.settings.depths_km):.0f} km, first motions give "
            f"{found.mechanism}, {trust} constrained. "
            f"{agrees.sum()} of {agrees.size} agree."
        )
