"""Evidence: every method on one depth axis, and the crustal and teleseismic records to pick on."""

import math
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, Range1d, Span

from seisdepth.depth import crustal
from seisdepth.depth.estimate import DepthEstimate, quantiles_km
from seisdepth.depth.review import Pick, Review
from seisdepth.depth.review.edits import PHASES
from seisdepth.depth.review.gathers import PhaseRow, has_rows, phase_rows, row_delays_s
from seisdepth.errors import InputError
from seisdepth.figures.style import BLUE, GREY, METHOD_COLOURS, SYNTHETIC
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p

_AXIS_PX = 400
_PAGE_ROWS = 14
_COLOURS = METHOD_COLOURS | {"combined": plots.INK}
_NAMES = {name: name.capitalize() for name in _COLOURS}


class Evidence(p.Pane):
    """Each method has a column of width 1, and each record a row of height 1."""

    gestures = {  # noqa: RUF012
        "click": "Pick the chosen phase on a record",
        "drag": "Pick it, timed from where the drag began",
    }
    time_plots = ("records",)

    def keys(self) -> p.KeyTable:
        def pick() -> None:
            if self.tool.pointer is None or self.tool.pointer.plot != "records":
                raise InputError("Point at a record first.")
            self.pick_at(self.tool.pointer.x, self.tool.pointer.y)

        return [
            ("p", "Pick the chosen phase under the pointer", pick),
            ("w", "What if this is sP, not pP, or the reverse?", self.state.swap_phase),
            ("Backspace", "Clear the last pick", self.state.clear_pick),
        ]

    def build(self) -> list[Any]:
        self._wanted: dict[str, Any] = {"component": "Z", "envelope": False, "page": 0}
        self._rows: list[PhaseRow] = []
        picking = {"shown": lambda: self._method is not None}
        nearby = {"shown": lambda: self._method == "crustal"}

        def option(name: str, options: Any, value: Any = None, **look: Any) -> c.Control:
            value = value or (lambda: self._wanted[name])
            return c.choice(
                "", options, value, lambda v: self._wanted.update({name: v}), name=name, **look
            )

        strip = self.tool.controls(
            c.number(
                "Depth",
                lambda: round(self.state.depth_km, 1),
                self.set_depth,
                step=0.5,
                unit="km",
                name="Set depth",
            ),
            c.button("Clear pick", self.state.clear_pick, tip="Backspace"),
            c.gap(),
            option(
                "method",
                lambda: {_NAMES[m]: m for m in self._methods},
                lambda: self._method,
                **picking,
            ),
            c.readout("Pick", muted=True, **picking),
            option(
                "phase",
                lambda: PHASES.get(self._method or "", ()),
                lambda: self._phase,
                menu=True,
                **picking,
            ),
            option("component", "ZRT", **nearby),
            option("envelope", {"Wiggles": False, "Envelopes": True}, **nearby),
            option(
                "page",
                self._pages,
                lambda: self._page,
                menu=True,
                shown=lambda: len(self._pages()) > 1,
            ),
        )
        reasons = self.tool.controls(
            c.readout(self._reasons, wrap=True), height=92, margin=(4, 0, 0, 0)
        )
        self._side = p.placed(self._build_records())
        return [strip, p.row(p.placed(self._build_axis(), width=_AXIS_PX), self._side), reasons]

    def _build_axis(self) -> Any:
        self._axis = plot = p.figure("evidence", "", "Depth (km)", x_axis_location="above")
        plot.xaxis.update(
            ticker=FixedTicker(), major_tick_line_color=None, major_label_text_font_size="11px"
        )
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
        self._levels = [
            Span(dimension="width", line_color=GREY, line_dash=d) for d in ("dotted", "dashed")
        ]
        for level in self._levels:
            plot.add_layout(level)
        self._line = p.marker(plot, "width", SYNTHETIC, "evidence depth")
        self._line.line_width = 1
        self.tool.on_drag(self._line, self.set_depth)
        return plot

    def _build_records(self) -> Any:
        self.time = Range1d(0, 1)
        self._records = plot = p.figure("records", "Time after P (s)", x_range=self.time)
        plot.min_border_right = 10
        plot.yaxis.update(ticker=FixedTicker(), major_tick_line_color=None)
        self._observed, self._fitted, self._mark = p.source(), p.source(), p.source()
        self._others, self._chosen, self._labels = p.source(), p.source(), p.source("text", "align")
        plot.line(source=self._others, color=GREY, line_width=1)
        plot.line(source=self._fitted, color=SYNTHETIC, line_width=1)
        plot.line(source=self._observed, color=plots.INK, line_width=1.1)
        plot.line(source=self._chosen, color=BLUE, line_width=2.5)
        plot.scatter(source=self._mark, color=SYNTHETIC, marker="diamond", size=12)
        p.caption(
            plot, self._labels, text_font_size="10px", text_align="align", text_color=plots.MUTED
        )
        self.on_tap(plot, self.pick_at)
        self.on_stroke(plot, lambda start, end: self.pick_at(end[0], start[1], start[0]))
        return plot

    def draw(self, review: Review) -> None:
        analysis = self.state.analysis
        assert analysis
        self._columns = {
            name: found
            for name, found in (analysis.methods | {"combined": analysis.combined}).items()
            if found.probability is not None or name in ("combined", *self._methods)
        }
        if self.changed("axis", analysis, self.state.depth_km):
            self._draw_axis(review)
        self._line.location = self.state.depth_km
        x: list[float] = []
        y: list[float] = []
        marks: dict[str, list] = {"x": [], "y": [], "text": []}
        for pick in review.edits.picks:
            estimate = review.depth_of(pick)
            if estimate.resolved and pick.method in self._columns:
                column = list(self._columns).index(pick.method) + 0.85
                x, y = (
                    [*x, column, column, np.nan],
                    [*y, estimate.low_km or 0, estimate.high_km or 0, np.nan],
                )
                for name, value in zip(marks, (column, estimate.depth_km, pick.phase), strict=True):
                    marks[name].append(value)
        self._picks.data, self._picked.data = p.lines(x, y), marks
        self._side.visible = self._method is not None
        if self._method:
            self._draw_records(review, review.automatic.methods[self._method])

    def _draw_axis(self, review: Review) -> None:
        columns, axis = self._columns, self._axis
        axis.xaxis[0].ticker.ticks = [place + 0.5 for place in range(len(columns))]
        axis.xaxis.major_label_overrides = {
            n + 0.5: _NAMES.get(name, name) for n, name in enumerate(columns)
        }
        plots.set_range(axis.x_range, 0, len(columns))
        reaches = [1.35 * (e.high_km or 0) for e in columns.values()]
        unsure = [e.probability for e in columns.values() if e.probability is not None]
        reaches += [1.1 * quantiles_km(d, (0.8,))[0] for d in unsure if not any(reaches)]
        bottom_km = 5 * math.ceil(max(*reaches, 1.2 * self.state.depth_km, 25) / 5)
        plots.set_range(axis.y_range, bottom_km, 0)
        for name, (density, interval, best) in self._shapes.items():
            estimate = columns.get(name)
            left = list(columns).index(name) + 0.1 if estimate else 0
            depths, values = np.zeros((2, 0))
            if estimate and estimate.probability is not None:
                depths = np.linspace(0, bottom_km, 400)
                curve = estimate.probability
                values = np.interp(depths, curve["depth_km"], curve / curve.max(), 0, 0)
            width = 0.75 if estimate and estimate.resolved else 0.4
            density.data = {"x": left + width * values, "x1": left + 0 * values, "y": depths}
            span = [estimate.low_km, estimate.high_km] if estimate and estimate.resolved else []
            interval.data = {"x": [left] * len(span), "y": span}
            best.data = {
                "x": [left] * bool(span),
                "y": [estimate.depth_km] if estimate and span else [],
            }
        model = review.model
        levels = {"Moho": model.moho_km if model.has_mantle else None}
        levels["catalog"] = review.records.catalog_below_ground_km
        words: list[tuple] = [
            (len(columns), km, name) for name, km in levels.items() if km is not None
        ]
        words += [
            (n + 0.9, 0.99 * bottom_km, "unresolved")
            for n, e in enumerate(columns.values())
            if not e.resolved
        ]
        self._words.data = {
            name: [word[i] for word in words] for i, name in enumerate(("x", "y", "text"))
        }
        for line, km in zip(self._levels, levels.values(), strict=True):
            line.update(location=km or 0, visible=km is not None)

    def _draw_records(self, review: Review, estimate: DepthEstimate) -> None:
        wave, gain = crustal.PHASES.get(self._phase, "P"), self.state.gain
        options = (wave, self._wanted["component"], self._wanted["envelope"])
        if self.changed("rows", estimate, options):
            self._rows = phase_rows(estimate, *options)
        page = slice(self._page * _PAGE_ROWS, (self._page + 1) * _PAGE_ROWS)
        rows, depth_km = self._rows[page], self.state.depth_km
        if self.changed("span", estimate, wave):
            ends = [row.time_s[[0, -1]] for row in self._rows if row.time_s.size]
            start_s, end_s = np.min(ends), np.max(ends)
            if self._method == "teleseismic":
                start_s, end_s = max(start_s, -8), min(end_s, 22 + 0.45 * depth_km)
            plots.set_range(self.time, start_s, end_s)
            self._records.xaxis.axis_label = (
                f"Time after {'P' if wave == 'P' else 'the predicted S'} (s)"
            )
        if self.changed("traces", self._rows, self._page, gain):
            for source, name in ((self._observed, "observed"), (self._fitted, "synthetic")):
                drawn = [(n, r) for n, r in enumerate(rows) if getattr(r, name) is not None]
                source.data = {
                    "x": plots.joined([row.time_s for _, row in drawn]),
                    "y": plots.joined([n - 0.6 * gain * getattr(row, name) for n, row in drawn]),
                }
            plots.set_range(
                self._records.y_range, max(len(rows), 4) - 0.3, -0.7 - max(len(rows), 4) / 7
            )
            self._records.yaxis[0].ticker.ticks = list(range(len(rows)))
            self._records.yaxis.major_label_overrides = {n: r.label for n, r in enumerate(rows)}

        phases = [name for name in PHASES[estimate.method] if crustal.PHASES.get(name, "P") == wave]
        delays = {
            name: row_delays_s(estimate, review.model, name, depth_km)[page] for name in phases
        }
        ticks = np.arange(len(rows))[:, None] + [-0.4, 0.4]
        self._chosen.data = p.lines(delays[self._phase][:, None], ticks)
        others = np.concatenate([delays[name] for name in phases if name != self._phase])
        self._others.data = p.lines(others[:, None], np.tile(ticks, (len(phases) - 1, 1)))
        tops = sorted(
            (d[np.isfinite(d)][0], name) for name, d in delays.items() if np.isfinite(d).any()
        )
        self._labels.data = {
            "x": [float(delay_s) for delay_s, _ in tops],
            "y": [-0.6 - (0.5 + n % 3) * max(len(rows), 4) / 21 for n in range(len(tops))],
            "text": [name for _, name in tops],
            "align": ["center"] * len(tops),
        }
        marks = [
            (pick.delay_s, n)
            for pick in review.edits.picks
            for n, row in enumerate(rows)
            if pick.station == row.station and pick.phase in phases
        ]
        self._mark.data = {"x": [x for x, _ in marks], "y": [y for _, y in marks]}

    def pick_at(self, time_s: float, y: float, after_s: float = 0.0) -> None:
        """Pick the chosen phase on a row, timed from the direct wave at `after_s`."""
        rows = self._rows[self._page * _PAGE_ROWS :][:_PAGE_ROWS]
        if not (self._method and 0 <= round(y) < len(rows)):
            raise InputError("Point at a record first.")
        row, delay_s = rows[round(y)], round(time_s - after_s, 3)
        self.state.add_pick(Pick(self._method, self._phase, delay_s, row.distance_km, row.station))

    def set_depth(self, depth_km: float) -> None:
        """Set the depth by hand."""
        self.state.edit(depth_km=round(max(depth_km, 0), 2))

    @property
    def _methods(self) -> list[str]:
        methods = self.state.opened().automatic.methods
        return [name for name in ("crustal", "teleseismic") if has_rows(methods.get(name))]

    @property
    def _method(self) -> str | None:
        wanted = self._wanted.get("method")
        return wanted if wanted in self._methods else next(iter(self._methods), None)

    @property
    def _phase(self) -> str:
        wanted = self._wanted.get("phase", "")
        usual = "sPg" if self._method == "crustal" else "pP"
        return wanted if wanted in PHASES.get(self._method or "", ()) else usual

    def _pages(self) -> dict[str, int]:
        count = len(self._rows) if self._method else 0
        firsts = enumerate(range(0, count, _PAGE_ROWS))
        return {f"{first + 1}-{min(first + _PAGE_ROWS, count)}": page for page, first in firsts}

    @property
    def _page(self) -> int:
        return max(min(self._wanted["page"], len(self._pages()) - 1), 0)

    def _reasons(self) -> str:
        assert self.state.analysis
        columns = {"combined": self._columns["combined"]} | self._columns
        lines = [f"{_NAMES[name]}: {e.headline}. {e.reason}" for name, e in columns.items()]
        silent = [name for name in self.state.analysis.methods if name not in columns]
        if len(columns) == 2:  # the one method is the answer
            del lines[0]
        return "\n".join(lines + [f"No usable records for: {', '.join(silent)}."] * bool(silent))
