"""Every method's probability on one depth axis, with the analyst's picks and depth."""

import math
from collections.abc import Mapping

import numpy as np
from bokeh.models import FixedTicker, Span

from seisdepth.depth.estimate import DepthEstimate, quantiles_km
from seisdepth.depth.review import Review
from seisdepth.depth.verdict import replaced_methods
from seisdepth.figures.style import GREY, METHOD_COLOURS, SYNTHETIC
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p

_COLOURS = METHOD_COLOURS | {"relative": GREY, "combined": plots.INK}
_FLOOR_KM = 800


class DepthAxis:
    """Each method has a column of width 1. `line` is the depth on show."""

    def __init__(self) -> None:
        self.plot = plot = p.figure(
            "evidence", "", "Depth (km). Grey: not visible to the method", x_axis_location="above"
        )
        look = {"major_tick_line_color": None, "major_label_text_font_size": "10px"}
        plot.xaxis.update(ticker=FixedTicker(), **look)
        plot.min_border_bottom = 8
        self._unseen = p.source("left", "right", "top", "bottom")
        plot.quad(source=self._unseen, color=GREY, alpha=0.16, line_color=None)
        self._shapes = {name: (p.source("x1"), p.source(), p.source()) for name in _COLOURS}
        for name, (density, interval, best) in self._shapes.items():
            plot.harea(y="y", x1="x1", x2="x", source=density, color=_COLOURS[name], alpha=0.4)
            plot.line(source=interval, color=_COLOURS[name], line_width=2.5)
            plot.scatter(source=best, color=_COLOURS[name], size=8, line_color=plots.PAPER)
        self._picks, self._picked, self._words = p.source(), p.source("text"), p.source("text")
        plot.line(source=self._picks, color=SYNTHETIC, line_width=1.5)
        plot.scatter(source=self._picked, color=SYNTHETIC, marker="diamond", size=10)
        small = {"text_font_size": "10px", "text_baseline": "bottom", "text_align": "right"}
        p.caption(plot, self._picked, text_color=SYNTHETIC, x_offset=-4, y_offset=-3, **small)
        p.caption(plot, self._words, text_color=plots.MUTED, x_offset=-3, **small)
        self._notes = p.source("text")
        centred = {"text_font_size": "9px", "text_baseline": "bottom", "text_align": "center"}
        p.caption(plot, self._notes, text_color=plots.MUTED, **centred)
        self._levels = [
            Span(dimension="width", line_color=GREY, line_dash=d) for d in ("dotted", "dashed")
        ]
        for level in self._levels:
            plot.add_layout(level)
        self.line = p.marker(plot, "width", SYNTHETIC, "evidence depth")
        self.line.line_width = 1

    def show(self, review: Review, columns: Mapping[str, DepthEstimate], depth_km: float) -> None:
        """Draw the estimates, by the names of their methods."""
        axis, places = self.plot, {name: place for place, name in enumerate(columns)}
        axis.xaxis[0].ticker.ticks = [place + 0.5 for place in places.values()]
        axis.xaxis.major_label_overrides = {n + 0.5: k.capitalize() for k, n in places.items()}
        plots.set_range(axis.x_range, 0, len(columns))
        reaches = [1.35 * (e.high_km or 0) for e in columns.values()]
        unsure = [e.probability for e in columns.values() if e.probability is not None]
        reaches += [1.1 * quantiles_km(d, (0.8,))[0] for d in unsure if not any(reaches)]
        bottom_km = 5 * math.ceil(max(*reaches, 1.2 * depth_km, 25) / 5)
        plots.set_range(axis.y_range, bottom_km, 0)
        for name in _COLOURS:
            self._draw_column(name, columns.get(name), places.get(name, 0) + 0.1, bottom_km)
        self._unseen.data = p.columns(
            ("left", "right", "top", "bottom"),
            [
                (places[name] + 0.03, places[name] + 0.97, *span_km)
                for name, each in columns.items()
                if each.visible_km
                for span_km in ((0, each.visible_km[0]), (each.visible_km[1], _FLOOR_KM))
            ],
        )
        model = review.model
        levels = {"Moho": model.moho_km if model.has_mantle else None}
        levels["catalog"] = review.records.catalog_below_ground_km
        words = [(len(columns), km, k) for k, km in levels.items() if km is not None]
        notes = {name: "unresolved" for name, each in columns.items() if not each.resolved}
        notes |= dict.fromkeys(replaced_methods(columns) & set(columns), "replaced")
        feet = [(places[name] + 0.5, 0.99 * bottom_km, note) for name, note in notes.items()]
        self._notes.data = p.columns(("x", "y", "text"), feet)
        self._words.data = p.columns(("x", "y", "text"), words)
        for line, km in zip(self._levels, levels.values(), strict=True):
            line.update(location=km or 0, visible=km is not None)
        picks = [
            (places[pick.method] + 0.85, found, pick.phase)
            for pick in review.edits.picks
            if (found := review.depth_of(pick)).resolved and pick.method in places
        ]
        self._picks.data = {
            "x": plots.joined([[x, x] for x, _, _ in picks]),
            "y": plots.joined([[found.low_km, found.high_km] for _, found, _ in picks]),
        }
        marks = [(x, found.depth_km, phase) for x, found, phase in picks]
        self._picked.data = p.columns(("x", "y", "text"), marks)

    def _draw_column(
        self, name: str, estimate: DepthEstimate | None, left: float, bottom_km: float
    ) -> None:
        density, interval, best = self._shapes[name]
        depths, values = np.zeros((2, 0))
        if estimate and (curve := estimate.probability) is not None:
            depths = np.linspace(0, bottom_km, 400)
            values = np.interp(depths, curve["depth_km"], curve / curve.max(), 0, 0)
        width = 0.75 if estimate and estimate.resolved else 0.4
        density.data = {"x": left + width * values, "x1": left + 0 * values, "y": depths}
        span = [estimate.low_km, estimate.high_km] if estimate and estimate.resolved else []
        interval.data = {"x": [left] * len(span), "y": span}
        best.data = p.columns("xy", [(left, estimate.depth_km)] if estimate and span else [])
