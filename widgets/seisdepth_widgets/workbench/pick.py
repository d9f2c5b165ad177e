"""Pick: the stack over the synthetics at every depth."""

from functools import partial
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, FixedTicker, Label, Range1d, Span

from seisdepth.depth.pn import PnStack
from seisdepth.depth.review import Review
from seisdepth.earth.named_models import NAMED_MODELS
from seisdepth.errors import InputError
from seisdepth.figures.style import BLUE, GREY, ORANGE, PHASE_COLOURS, SYNTHETIC
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p

_SIDE_PX, _TOP_PX = 190, 122
_ROWS = 16  # of synthetics, about
_ANGLES = {"strike": (-360, 720), "dip": (0, 90), "rake": (-360, 360)}


class Pick(p.Pane):
    """The markers, the depth line and the slider move one another in the browser: see depth.js."""

    gestures = {"drag": "Move a marker, the depth line, or an edge of the wavelet"}  # noqa: RUF012
    time_plots = ("pick", "synthetics")

    @staticmethod
    def lacks(review: Review) -> str:
        fan = review.fan()
        empty = "No station is in the stack. Widen the fan, or include a trace on the Align page."
        return p.no_pn(review) or ("" if fan and fan.stack else empty)

    def keys(self) -> p.KeyTable:
        state, tool = self.state, self.tool

        def pick(phase: str) -> None:
            if tool.pointer is None or tool.pointer.plot not in self.time_plots:
                raise InputError("Point at the stack first.")
            state.pick_phase(phase, tool.pointer.x)

        def nudge(samples: int) -> None:
            pick = state.implied_pick
            state.pick_phase(pick.phase, state.pn_s + pick.delay_s + samples * p.SAMPLE_S)

        def deepen(tenths: int) -> None:
            state.set_depth(round(state.depth_km + tenths / 10, 1))

        def other_source() -> None:
            state.best_fit = not state.best_fit

        return [
            ("P", "Pick Pn under the pointer", partial(pick, "Pn")),
            ("p", "Pick pPn under the pointer", partial(pick, "pPn")),
            ("s", "Pick sPn under the pointer", partial(pick, "sPn")),
            ("w", "What if this is sPn, not pPn, or the reverse?", state.swap_phase),
            *p.arrows(("Left", "Right"), "Nudge the pick by a sample", nudge, 5),
            *p.arrows(("Up", "Down"), "Change the depth by 0.1 km", deepen, 10),
            ("m", "Synthetics of the mechanism, or the best fit", other_source),
            ("Backspace", "Clear the last pick", state.clear_pick),
        ]

    def build(self) -> list[Any]:
        state, tool = self.state, self.tool
        self.time, depth = Range1d(-2, 12), Range1d(30, 0)
        left = {"min_border_left": 40, "x_range": self.time}
        top = p.figure("pick", y_range=Range1d(-1.15, 1.45), **left)
        top.axis.visible = False
        x_label = "Time after the predicted Pn (s)"
        self._gather = gather = p.figure("synthetics", x_label, "Depth (km)", y_range=depth, **left)
        misfit = p.figure("misfit", "Misfit", y_range=depth, x_range=Range1d(0, 1.04))
        misfit.yaxis.visible, misfit.xaxis.ticker = False, FixedTicker(ticks=[0, 0.5, 1])
        misfit.min_border_left = 8

        self._wavelet = p.shade(top, ORANGE, 0.12)
        tool.on_drag(
            self._wavelet, lambda *span: state.set_wavelet(*np.subtract(span, state.pn_s).tolist())
        )
        self._stack, self._wiggles, self._names = p.source(), p.source(), p.source("text")
        fit, rider = p.source(syncable=False, name="fit"), p.source(syncable=False)
        top.line(source=self._stack, color=plots.INK, line_width=1.8)
        top.line(source=fit, color=SYNTHETIC, line_width=1.4, level="overlay")
        look = {"x_units": "screen", "y_units": "screen", "text_font_size": "10px", **p.ON_PAPER}
        self._who = Label(x=5, y=3, text="", text_color=plots.INK, level="overlay", **look)
        top.add_layout(self._who)
        top.add_layout(Label(x=5, y=15, text="synthetic", text_color=SYNTHETIC, **look))
        gather.line(source=self._wiggles, color=SYNTHETIC, line_width=1, alpha=0.65)
        self._curves = {phase: p.source() for phase in PHASE_COLOURS}
        for phase, curve in self._curves.items():
            gather.line(
                source=curve, color=PHASE_COLOURS[phase], line_width=1.5, line_dash="dashed"
            )
        p.caption(gather, self._names, x_offset=6, text_font_style="bold", **p.ON_PAPER)
        gather.line(source=rider, color=plots.INK, line_width=2, level="overlay")

        self._misfit, self._chance = p.source(), p.source()
        area = {"color": BLUE, "alpha": 0.35, "legend_label": "probability"}
        misfit.harea(y="y", x1=0, x2="x", source=self._chance, **area)
        self._misfit_line = misfit.line(source=self._misfit, color=plots.INK, line_width=1.4)
        p.small_legend(misfit, "bottom_right")
        self._moho = [Span(dimension="width", line_color=GREY, line_dash="dotted") for _ in "ab"]
        self._unseen = [p.unseen(plot) for plot in (gather, misfit)]
        self._beyond = p.source("text")
        small = {"text_font_size": "10px", "text_baseline": "top", "x_offset": 3, "y_offset": 2}
        p.caption(misfit, self._beyond, text_color=plots.MUTED, **small)
        self._interval = p.shade(misfit, SYNTHETIC, 0.14, line_alpha=0)
        depths = []
        for plot, moho in zip((gather, misfit), self._moho, strict=True):
            depths.append(
                p.marker(plot, "width", GREY if plot is gather else SYNTHETIC, f"{plot.name} depth")
            )
            tool.on_drag(depths[-1], state.set_depth)
            plot.add_layout(moho)
            self.on_tap(plot, lambda x, y: state.set_depth(y))
        depths[0].line_width = 0.5

        self._markers, self._labels = {}, {}
        for phase, colour in PHASE_COLOURS.items():
            self._markers[phase] = marker = p.marker(top, "height", colour, phase)
            tool.on_drag(marker, partial(state.pick_phase, phase))
            look = {"text_color": colour, "text_font_size": "12px", "text_font_style": "bold"}
            at = -1.1 if phase == "pPn" else 1.12  # apart from the others, however shallow
            label = Label(
                x=0, y=at, text=phase, x_offset=4, level="overlay", syncable=False, **look
            )
            marker.js_link("location", label, "x")
            marker.js_link("visible", label, "visible")
            top.add_layout(label)
            self._labels[phase] = label

        self._cue = ColumnDataSource({"depth": [], "pn_s": [], "height": [], "count": []})
        self._delays = ColumnDataSource({"depth": [], "pPn": [], "sPn": []})
        self._rows = ColumnDataSource({"depth": [], "time_s": [], "values": []})
        follow = p.script(
            "depth",
            **{"cue": self._cue, "delays": self._delays, "rows": self._rows, "stack": self._stack},
            depths=depths,
            markers={phase: self._markers[phase] for phase in ("pPn", "sPn")},
            rider=rider,
            fit=fit,
            time=self.time,
        )
        self._cue.js_on_change("data", follow)
        gather.js_on_change("inner_height", follow)  # when it is first laid out
        self.time.js_on_change("end", follow)
        for span in (*depths, self._markers["pPn"], self._markers["sPn"]):
            span.js_on_change("location", follow)
        self._ball, self._count = p.Ball("ball"), 0
        ball = p.placed(self._ball.plot, width=_TOP_PX, height=_TOP_PX)
        ball.margin = (0, (_SIDE_PX - _TOP_PX) // 2)
        return [
            self._controls(depths[1]),
            p.row(p.placed(top, height=_TOP_PX), ball, height=_TOP_PX),
            p.row(p.placed(gather), p.placed(misfit, width=_SIDE_PX)),
        ]

    def _controls(self, depth_line: Span) -> Any:
        state = self.state

        def angle(name: str) -> c.Control:
            low, high = _ANGLES[name]
            return c.number(
                name.capitalize(),
                lambda: state.mechanism and round(getattr(state.mechanism, name)),
                lambda degrees: state.set_mechanism(**{name: degrees}),
                step=5,
                low=low,
                high=high,
            )

        return self.tool.controls(
            c.slider(
                "Depth",
                lambda: state.depth_km,
                state.set_depth,
                moves=depth_line,
                low=0.1,
                high=self._deepest_km,
                step=0.1,
                unit="km",
                grow=True,
            ),
            c.button(
                lambda: f"What if {state.phase} were {'pPn' if state.phase == 'sPn' else 'sPn'}?",
                state.swap_phase,
                tip="Keep the picked time, and change its name (w)",
            ),
            c.button("Clear pick", state.clear_pick, enabled=state.can_clear, tip="Backspace"),
            c.choice(
                "",
                {"Mechanism": False, "Best fit": True},
                self._best_fit,
                lambda wanted: state.param.update(best_fit=wanted),
                enabled=lambda: state.mechanism is not None,
                tip="Synthetics of this mechanism, or of the source that fits best (m)",
            ),
            self.fan_menu(),
            c.line_break(),
            *map(angle, _ANGLES),
            c.button(
                "↺",
                lambda: state.edit(mechanism=None),
                shown=lambda: state.edits.mechanism is not None,
                tip="Back to the event's mechanism, or to that of the waveform fit",
            ),
            c.number(
                "Crust",
                lambda: round(100 * (state.edits.crust_factor - 1), 1),
                lambda percent: state.edit(crust_factor=round(1 + percent / 100, 4)),
                **{"step": 1, "low": -20, "high": 20, "unit": "%"},
                enabled=lambda: not state.opened().profile or state.edits.crust_factor != 1,
                tip="Change of every speed above the Moho",
            ),
            c.number(
                "Sediment",
                lambda: state.edits.sediment_km,
                lambda km: state.edit(sediment_km=km),
                **{"step": 0.5, "low": 0, "high": 10, "unit": "km"},
                enabled=lambda: not state.opened().profile or state.edits.sediment_km > 0,
                tip="Thickness of a top layer with Vp 3.0 and Vs 1.5 km/s",
            ),
            c.choice(
                "Profile",
                self._profiles,
                lambda: state.edits.profile,
                lambda name: state.edit(profile=name),
                menu=True,
                width=78,
                tip="The crust at the epicentre, in which delays become depths",
            ),
            c.toggle(
                "Wavelet from Pn",
                lambda: state.opened().fan_marks.wavelet_s is not None,
                lambda on: (
                    state.set_wavelet(*state.wavelet_s) if on else state.edit(wavelet_s=None)
                ),
                tip="Cut the source wavelet out of the stack, in a window that can be dragged",
            ),
            height=56,
        )

    def draw(self, review: Review) -> None:
        state, fan, analysis = self.state, review.fan(), self.state.analysis
        assert fan and fan.stack and analysis
        stack, scale, pn_s, scan = fan.stack, review.scale, state.pn_s, analysis.marks.scan
        marks = review.fan_marks
        self._frame(review, stack, pn_s)
        self._who.text = f"stack of {p.named(stack.codes, 4)}"
        if self.changed("stack", stack, state.gain):
            shown = (stack.time_s >= -8) & (stack.coverage > 0)
            self._stack.data = p.lines(
                stack.time_s[shown], state.gain * (stack.data * stack.coverage)[shown]
            )
        if self.changed("curves", scale, pn_s, self._bottom_km, self.time.reset_end):
            self._draw_curves(review, pn_s)
        pulse = marks.wavelet_s or analysis.pulse
        inputs = (scan,) * 3 if self._best_fit() else (stack, state.mechanism, pulse)
        if self.changed("synthetics", *inputs, scale, pn_s, state.gain, self._bottom_km):
            self._draw_synthetics(review, stack, pn_s)
        if self.changed("ball", state.mechanism):
            self._ball.show(state.mechanism)
        found = analysis.methods.get("pn")
        if self.changed("misfit", scan, found, scale):
            self._shade_unseen(found.visible_km if found else None)
            table, density = scan and scan.table, found.probability if found else None
            self._misfit.data = (
                p.lines(table["misfit"], scale.from_model_km(table["depth_km"]))
                if table
                else p.lines([], [])
            )
            chance = (
                (density / density.max(), density["depth_km"]) if density is not None else ([], [])
            )
            self._chance.data = {
                k: np.array(v, np.float32) for k, v in zip("xy", chance, strict=True)
            }
        self._misfit_line.glyph.line_alpha = 1 if state.current else 0.3

        held = review.picked or analysis.combined
        self._interval.visible = bool(held and held.resolved)
        if held and held.resolved:
            self._interval.update(top=held.low_km, bottom=held.high_km)
        self._wavelet.update(left=pn_s + state.wavelet_s[0], right=pn_s + state.wavelet_s[1])
        self._wavelet.visible = marks.wavelet_s is not None
        self._markers["Pn"].location = self._labels["Pn"].x = pn_s
        own = marks.pick.phase if marks.pick and marks.pick == state.implied_pick else ""
        for phase, marker in self._markers.items():
            picked = marks.pn_s is not None if phase == "Pn" else phase == own
            marker.line_dash = [] if picked else [4, 3]
        self._count += 1
        height_km = 1.3 * self._bottom_km / _ROWS
        cue = {"depth": state.depth_km, "pn_s": pn_s, "height": height_km, "count": self._count}
        self._cue.data = {name: [value] for name, value in cue.items()}

    def _frame(self, review: Review, stack: PnStack, pn_s: float) -> None:
        """Set the axes for a new event or fan, and widen them if Pn or the depth has left them."""
        state, scale, depth_km = self.state, review.scale, self.state.depth_km
        if self.changed("event", review.records):
            self._bottom_km = min(self._deepest_km(), max(scale.moho_km * 0.7, depth_km + 8, 22))
        if depth_km > self._bottom_km - 1:
            self._bottom_km = self._deepest_km() + 1
        if self.changed("depths", review.records, self._bottom_km):
            plots.set_range(self._gather.y_range, self._bottom_km, -0.07 * self._bottom_km)
        assert state.analysis
        # Until its scan has ended, a fan has the Pn of the one before.
        fans = (each.fan_marks.name for each in (review, state.analysis.review))
        is_new = self.changed("fan", review.records, *fans)
        if is_new or not self.time.reset_start + 0.3 < pn_s < self.time.reset_end - 3:
            last_s = pn_s + float(scale.delay_s("sPn", self._bottom_km)) + 3
            end_s = max(min(stack.end_s + 0.5, last_s), pn_s + 8)
            plots.set_range(self.time, min(pn_s - 1.8, max(stack.onset_s - 1, pn_s - 4)), end_s)

    def _shade_unseen(self, visible_km: tuple[float, float] | None) -> None:
        base_km = visible_km[1] if visible_km else 0.0
        for box in self._unseen:
            box.update(top=base_km, visible=visible_km is not None)
        self._beyond.data = {"x": [0], "y": [base_km], "text": ["not visible" * bool(visible_km)]}

    def _profiles(self) -> dict[str, str | None]:
        found, own = self.state.opened().automatic_pn, self.state.edits.profile
        usual = {f"given: {found.profile.name}" if found and found.profile else "none": None}
        return usual | {name: name for name in (*NAMED_MODELS, *[own] * bool(own)) if name}

    def _draw_curves(self, review: Review, pn_s: float) -> None:
        scale = review.scale
        moho_km, tops_km = scale.moho_km, (scale.profile or scale.model).top_km
        depths = np.union1d(np.linspace(0, moho_km, 40), tops_km[tops_km < moho_km])
        delays = {phase: scale.delay_s(phase, depths) for phase in ("pPn", "sPn")}
        self._delays.data = {k: v.tolist() for k, v in ({"depth": depths} | delays).items()}
        times = {phase: pn_s + delay for phase, delay in ({"Pn": 0 * depths} | delays).items()}
        for phase, curve in self._curves.items():
            curve.data = {"x": times[phase].round(3).tolist(), "y": depths.round(3).tolist()}
        last_km = np.interp(self.time.reset_end - 0.7, times["sPn"], depths)
        at_km = float(min(last_km, 0.95 * self._bottom_km))
        places = [float(np.interp(at_km, depths, time_s)) for time_s in times.values()]
        self._names.data = {"x": places, "y": [at_km] * 3, "text": list(times)}
        for line in self._moho:
            line.location = moho_km

    def _draw_synthetics(self, review: Review, stack: PnStack, pn_s: float) -> None:
        analysis, table = self.state.analysis, None
        assert analysis
        scan = analysis.marks.scan
        if self._best_fit():
            table = scan.table["synthetic"].sel(time_s=slice(-8, 17)) if scan else None
        else:
            try:
                pulse = None if review.fan_marks.wavelet_s else analysis.pulse
                table = review.synthetics(pulse or review.wavelet(pn_s), self.state.mechanism)
            except InputError as error:
                self.state.tell(str(error), "warning")
        if table is None:
            self._wiggles.data, self._rows.data = p.lines([], []), {k: [] for k in self._rows.data}
            return
        depths, values = review.scale.from_model_km(table["depth_km"]), table.to_numpy()
        time_s = table["time_s"].to_numpy() + (0 if self._best_fit() else pn_s)
        covered = np.interp(time_s, stack.time_s, stack.coverage)
        # Echoes from the Moho follow sPn, and would dwarf the depth phases if they set the scale.
        last_s = pn_s + 2 + np.interp(depths, self._delays.data["depth"], self._delays.data["sPn"])
        early = time_s <= last_s[:, None]
        gather = values
        if self._best_fit() and scan:
            # One source at every depth shows the phases move out, which best fits would hide.
            sweep = scan.table["sweep"]
            gather = np.array([np.interp(time_s - pn_s, sweep["time_s"], r) for r in sweep.values])
        peaks = np.abs(gather * early).max(axis=1)[:, None] + 1e-30
        scaled = np.where(covered > 0, (gather / peaks).clip(-1.2, 1.2), np.nan)
        if not self._best_fit():
            observed = np.interp(time_s, stack.time_s, stack.data)
            energy = [(part**2 * early) @ covered + 1e-30 for part in (observed, values)]
            values = values * np.sqrt(energy[0] / energy[1])[:, None]
        values = np.where(covered > 0, values * covered, np.nan)
        flat = (self.state.gain * values).clip(-1.15, 1.45).astype(np.float32).ravel()
        self._rows.data = {
            "depth": [depths.tolist()],
            "time_s": [time_s.astype(np.float32)],
            "values": [flat],
        }
        step_km = max(round(2 * self._bottom_km / _ROWS) / 2, 1)
        rows = np.unique(
            np.abs(depths - np.arange(step_km, self._bottom_km, step_km)[:, None]).argmin(axis=1)
        )

        self._wiggles.data = p.lines(
            time_s, depths[rows, None] - 0.75 * step_km * self.state.gain * scaled[rows]
        )

    def _best_fit(self) -> bool:
        return self.state.best_fit or self.state.mechanism is None

    def _deepest_km(self) -> float:
        return round(self.state.opened().scale.moho_km + 10)
