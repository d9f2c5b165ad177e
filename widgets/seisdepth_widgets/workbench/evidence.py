"""Evidence: every method on one depth axis, and the crustal and teleseismic records to pick on."""

from functools import partial
from typing import Any

import numpy as np
from bokeh.models import FixedTicker, Range1d

from seisdepth.depth import crustal
from seisdepth.depth.review import Pick, Review
from seisdepth.depth.review.edits import PHASES
from seisdepth.depth.review.gathers import PhaseGather, PhaseRow
from seisdepth.depth.verdict import replaced_methods
from seisdepth.errors import InputError
from seisdepth.figures.crustal import CRUSTAL_PHASE_COLOURS
from seisdepth.figures.style import SYNTHETIC
from seisdepth.figures.teleseismic import TELESEISMIC_PHASE_COLOURS
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p
from seisdepth_widgets.workbench.analysis import Analysis
from seisdepth_widgets.workbench.depth_axis import DepthAxis

_AXIS_PX = 360
_PAGE_ROWS = 12
_COLOURS = CRUSTAL_PHASE_COLOURS | TELESEISMIC_PHASE_COLOURS


class Evidence(p.Pane):
    """Each record has a row of height 1. Row 0 is at y = 0, and y runs down."""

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
            (
                "w",
                "What if this is sP, not pP, or the reverse?",
                partial(self.state.swap_phase, False),
            ),
            ("Backspace", "Clear the last pick", self.state.clear_pick),
        ]

    def build(self) -> list[Any]:
        self._wanted: dict[str, Any] = {"envelope": False, "page": 0}
        picking = {"shown": lambda: self._method is not None}

        def want(name: str) -> Any:
            return lambda value: self._wanted.update({name: value})

        def option(name: str, options: Any, value: Any, label: str = "", **look: Any) -> c.Control:
            return c.choice(label, options, value, want(name), name=name, **look)

        def corner(end: int, label: str, **look: Any) -> c.Control:
            value, on = partial(self._corner, end), partial(self._filter, end)
            return c.number(label, value, on, step=0.05, **picking, **look)

        strip = self.tool.controls(
            c.number(
                "Depth",
                lambda: round(self.state.depth_km, 1),
                self.set_depth,
                step=0.5,
                unit="km",
                name="Set depth",
            ),
            c.button(
                "Clear pick", self.state.clear_pick, enabled=self.state.can_clear, tip="Backspace"
            ),
            c.gap(),
            option(
                "method",
                lambda: {name.capitalize(): name for name in self._analysis.gathers},
                lambda: self._method,
                menu=True,
                shown=lambda: len(self._analysis.gathers) > 1,
            ),
            option(
                "phase",
                lambda: PHASES.get(self._method or "", ()),
                lambda: self._phase,
                "Pick",
                menu=True,
                **picking,
            ),
            option("component", "ZRT", lambda: self._component, shown=lambda: self._is_crustal),
            corner(0, "Band", name="Low corner", argument="band_hz"),
            corner(1, "to", name="High corner", unit="Hz"),
            c.toggle("Envelopes", lambda: self._wanted["envelope"], want("envelope"), **picking),
            option(
                "page",
                self._pages,
                lambda: self._page,
                menu=True,
                shown=lambda: len(self._pages()) > 1,
            ),
        )
        reasons = self.tool.controls(
            c.readout(self._reasons, wrap=True), height=81, margin=(4, 0, 0, 0)
        )
        self._axis = DepthAxis()
        self.tool.on_drag(self._axis.line, self.set_depth)
        self._side = p.placed(self._build_records())
        return [strip, p.row(p.placed(self._axis.plot, width=_AXIS_PX), self._side), reasons]

    def _build_records(self) -> Any:
        self.time = Range1d(0, 1)
        self._records = plot = p.figure("records", "Time after P (s)", x_range=self.time, title=" ")
        plot.min_border_right = 10
        plot.title.update(text_font_size="10px", text_font_style="normal", align="right")
        plot.yaxis.update(ticker=FixedTicker(), major_tick_line_color=None)
        self._ticks = {phase: (p.source(), p.source("text")) for phase in _COLOURS}
        self._pens = {}
        for phase, (ticks, name) in self._ticks.items():
            self._pens[phase] = plot.line(source=ticks, color=_COLOURS[phase]).glyph
            look = {"text_font_size": "10px", "text_align": "center", "text_font_style": "bold"}
            p.caption(plot, name, text_color=_COLOURS[phase], **look)
        self._observed, self._fitted, self._mark = p.source(), p.source(), p.source()
        plot.line(source=self._fitted, color=SYNTHETIC, line_width=1)
        plot.line(source=self._observed, color=plots.INK, line_width=1.1)
        diamond = {"marker": "diamond", "size": 13, "line_color": plots.PAPER}
        plot.scatter(source=self._mark, fill_color=SYNTHETIC, **diamond)
        self.on_tap(plot, self.pick_at)
        self.on_stroke(plot, lambda start, end: self.pick_at(end[0], start[1], start[0]))
        return plot

    def draw(self, review: Review) -> None:
        analysis, depth_km = self._analysis, self.state.depth_km
        columns = {
            name: found
            for name, found in (analysis.methods | {"combined": analysis.combined}).items()
            if found.probability is not None
            or found.resolved
            or name in ("combined", *analysis.gathers)
        }
        if self.changed("axis", analysis, review, depth_km):
            self._axis.show(review, columns, depth_km)
        self._axis.line.location = depth_km
        self._side.visible = self._method is not None
        if self._method:
            self._draw_records(review, analysis.gathers[self._method])

    def _draw_records(self, review: Review, gather: PhaseGather) -> None:
        rows, wave, gain = self._rows, self._wave, self.state.gain
        if self.changed("span", review.records, self._method, wave, self._page):
            plots.set_range(self.time, *self._span_s(gather))
            self._records.xaxis.axis_label = f"Time after {wave} (s)"
        view = (gather, wave, self._component, self._page)
        if self.changed("traces", *view, gain, self._wanted["envelope"]):
            shapes = [row.as_envelopes() for row in rows] if self._wanted["envelope"] else rows
            for source, name in ((self._observed, "observed"), (self._fitted, "synthetic")):
                drawn = [(n, r) for n, r in enumerate(shapes) if getattr(r, name) is not None]
                source.data = {
                    "x": plots.joined([row.time_s for _, row in drawn]),
                    "y": plots.joined([n - 0.55 * gain * getattr(row, name) for n, row in drawn]),
                }
            room = max(len(rows), 2) / 6
            plots.set_range(self._records.y_range, max(len(rows), 2) - 0.4, -0.55 - room)
            self._records.yaxis[0].ticker.ticks = list(range(len(rows)))
            self._records.yaxis.major_label_overrides = {n: r.label for n, r in enumerate(rows)}
            self._records.title.text = _key(gather)
            self._draw_ticks(rows, room)
        for phase, pen in self._pens.items():
            pen.line_width = 3 if phase == self._phase else 1.3
        marks = [
            (pick.delay_s, n)
            for pick in review.edits.picks
            for n, row in enumerate(rows)
            if pick.method == self._method
            and pick.station in row.stations
            and pick.phase in row.delays_s
        ]
        self._mark.data = p.columns("xy", marks)

    def _draw_ticks(self, rows: list[PhaseRow], room: float) -> None:
        """Draw each phase on each row that lasts until then, and name it over the first."""
        ticks = {
            phase: [
                (row.delays_s[phase], n)
                for n, row in enumerate(rows)
                if row.delays_s.get(phase, np.nan) < row.time_s.max(initial=-np.inf)
            ]
            for phase in _COLOURS
        }
        order = sorted(
            (phase for phase in ticks if ticks[phase]), key=lambda phase: ticks[phase][0][0]
        )
        for phase, (lines, name) in self._ticks.items():
            x, y = np.reshape(ticks[phase], (-1, 2, 1)).swapaxes(0, 1)
            lines.data = p.lines(x, y + np.array([-0.4, 0.4]))
            level = -0.5 - room * (0.2 + order.index(phase) % 3 / 3) if phase in order else 0
            name.data = p.columns(
                ("x", "y", "text"), [(t, level, phase) for t, _ in ticks[phase][:1]]
            )

    def _span_s(self, gather: PhaseGather) -> tuple[float, float]:
        rows = self._rows
        start_s = min(row.time_s.min(initial=-1) for row in rows)
        end_s = max(row.time_s.max(initial=5) for row in rows)
        if self._is_crustal:
            return max(start_s, -4), 1.04 * end_s  # with room for the last phase's name
        return max(start_s, -8), min(end_s, 22 + 0.45 * max(gather.depth_km, self.state.depth_km))

    def pick_at(self, time_s: float, y: float, after_s: float = 0.0) -> None:
        """Pick the chosen phase on a row, timed from the direct wave at `after_s`."""
        if not (self._method and 0 <= round(y) < len(self._rows)):
            raise InputError("Point at a record first.")
        row = self._rows[round(y)]
        if not time_s <= row.time_s[np.isfinite(row.observed)].max(initial=-np.inf):
            raise InputError(f"{row.stations[0]} shows nothing at {time_s:.1f} s to pick.")
        delay_s = round(time_s - after_s, 3)
        self.state.add_pick(
            Pick(self._method, self._phase, delay_s, row.distance_km, row.stations[0])
        )
        self.state.tell(f"{p.named(row.stations, 6)}: {self.state.status.message}")

    def set_depth(self, depth_km: float) -> None:
        """Set the depth by hand."""
        self.state.edit(depth_km=round(max(depth_km, 0), 2))

    @property
    def _analysis(self) -> Analysis:
        assert self.state.analysis
        return self.state.analysis

    @property
    def _method(self) -> str | None:
        """The method whose records are on show: the chosen one, or one that gives a depth."""
        wanted, analysis = self._wanted.get("method"), self._analysis
        if wanted in analysis.gathers:
            return wanted
        return max(analysis.gathers, key=lambda name: analysis.methods[name].resolved, default=None)

    @property
    def _is_crustal(self) -> bool:
        return self._method == "crustal"

    @property
    def _phase(self) -> str:
        wanted, usual = self._wanted.get("phase", ""), "sPg" if self._is_crustal else "pP"
        return wanted if wanted in PHASES.get(self._method or "", ()) else usual

    @property
    def _wave(self) -> str:
        return crustal.PHASES.get(self._phase, "P")

    @property
    def _component(self) -> str:
        usual = "T" if self._wave == "S" else "Z"
        return self._wanted.get("component", usual) if self._is_crustal else "Z"

    @property
    def _all_rows(self) -> list[PhaseRow]:
        gather = self._analysis.gathers.get(self._method or "")
        return gather.rows[self._wave + self._component] if gather else []

    @property
    def _rows(self) -> list[PhaseRow]:
        return self._all_rows[self._page * self._page_rows :][: self._page_rows]

    @property
    def _page_rows(self) -> int:
        """The length of pages that are as nearly equal as can be."""
        count = max(len(self._all_rows), 1)
        return -(-count // -(-count // _PAGE_ROWS))

    def _pages(self) -> dict[str, int]:
        count, rows = len(self._all_rows), self._page_rows
        firsts = enumerate(range(0, count, rows))
        return {f"{first + 1}-{min(first + rows, count)}": page for page, first in firsts}

    @property
    def _page(self) -> int:
        return max(min(self._wanted["page"], len(self._pages()) - 1), 0)

    def _corner(self, end: int) -> float | None:
        if (method := self._method) is None:
            return None
        return self.state.bands.get(method, self._analysis.gathers[method].band_hz)[end]

    def _filter(self, end: int, hz: float) -> None:
        assert self._method
        low, high = (hz if side == end else round(self._corner(side) or 0, 3) for side in (0, 1))
        self.state.set_band(self._method, (low, high))

    def _reasons(self) -> str:
        """Give every method's own words: the answer first, then those that have a depth."""
        combined, methods = self._analysis.combined, self._analysis.methods
        order = sorted(
            methods, key=lambda n: (not methods[n].resolved, not methods[n].stations_used)
        )
        said = {name: methods[name] for name in order}
        if sum(each.probability is not None or each.resolved for each in methods.values()) > 1:
            said = {"combined": combined} | said
        automatic = self._analysis.review.automatic
        before = {**automatic.methods, "combined": automatic}
        replaced = replaced_methods(methods)
        lines = [
            f"{name.capitalize()}{' with your edits' * (each is not before.get(name))}"
            f"{', replaced by your picks' * (name in replaced)}: "
            f"{each.headline}. {self.tool.worded(each.reason)}"
            for name, each in said.items()
        ]
        return "\n".join([*lines, f"Model: {self._analysis.review.model.name}."])


def _key(gather: PhaseGather) -> str:
    ticks = f"Ticks: {gather.depth_km:.1f} km."
    if gather.synthetic_km is None:
        return f"No window could be fitted. {ticks}"
    return f"Red: synthetics for {gather.synthetic_km:.1f} km. {ticks}"
