"""Align: the record section under its stack."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import LinearColorMapper, Range1d

from seisdepth.depth.review import Review
from seisdepth.depth.review.fans import Fan, aligned_traces
from seisdepth.errors import InputError, counted
from seisdepth.figures.style import BLUE, GREY, ORANGE, SKY
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.workbench import pane as p

PAGE_ROWS = 25
SPAN_S = (-7.0, 19.0)

_SIDE_PX = 330
_GRIP_S = 0.25  # within which a drag takes hold of the mute rather than the trace
_HINT = "Drag a trace, the window or the mute. Over a trace, x excludes it and f flips it."
_HEADINGS = {"Station": 0.02, "km": 0.33, "az.": 0.43, "shift": 0.56, "corr.": 0.67, "": 0.69}
_PALETTE = [
    f"#{r:02x}{g:02x}{b:02x}"
    for r, g, b in np.column_stack(
        [
            np.interp(np.linspace(-1, 1, 63), (-1, 0, 1), channel).astype(int)
            for channel in ((0, 247, 190), (90, 247, 70), (160, 247, 0))
        ]
    )
]


class Align(p.Pane):
    """Row 0 is at y = 0, and y runs down."""

    gestures = {"drag": "Move a trace, the mute, or an edge of the window"}  # noqa: RUF012
    time_plots = ("stack", "section")
    lacks = staticmethod(p.no_pn)

    def keys(self) -> p.KeyTable:
        state = self.state

        def nudge(samples: int) -> None:
            state.nudge(self.pointed(), samples * p.SAMPLE_S)

        def next_order() -> None:
            state.order = p.after(state.order, state.param.order.objects)

        return [
            ("x", "Exclude or include the trace", lambda: state.exclude(self.pointed())),
            ("f", "Flip the trace", lambda: state.flip(self.pointed())),
            *p.arrows(("Left", "Right"), "Nudge the trace by a sample", nudge, 5),
            *p.arrows(("Up", "Down"), "Select a trace", self.step, PAGE_ROWS),
            ("Backspace", "Take back its shift and flip", lambda: state.restore(self.pointed())),
            ("r", "Realign without the excluded traces", state.realign),
            ("o", "Next sort order", next_order),
            ("i", "Wiggles or image", lambda: setattr(state, "image", not state.image)),
        ]

    def build(self) -> list[Any]:
        state, tool = self.state, self.tool
        orders = {name.capitalize(): name for name in state.param.order.objects}
        band = [
            c.number(
                label, partial(self._corner, end), partial(self._filter, end), step=0.1, **look
            )
            for end, (label, look) in enumerate(
                (("Band", {"name": "Low corner"}), ("to", {"name": "High corner", "unit": "Hz"}))
            )
        ]
        strip = tool.controls(
            self.fan_menu(),
            *band,
            c.choice("Sort", orders, state.param.order, menu=True),
            c.choice("", {"Wiggles": False, "Image": True}, state.param.image, tip="i"),
            c.gap(),
            c.choice(
                "",
                self._pages,
                self._page,
                self._turn,
                menu=True,
                name="Rows",
                shown=lambda: len(self._pages()) > 2,
            ),
            c.button(self._switch_label, lambda: state.exclude(self.chosen()), tip="x"),
            c.button("Flip", lambda: state.flip(self.chosen()), tip="f"),
            c.button("Realign", state.realign, tip="Without the excluded traces (r)"),
        )
        self.time = time = Range1d(*SPAN_S)
        left = {"min_border_left": 8, "x_range": time}
        stack = p.figure("stack", y_range=Range1d(-1.1, 1.1), **left)
        self._plot = plot = p.figure("section", "Time after the predicted Pn (s)", **left)
        stack.axis.visible = plot.yaxis.visible = False
        self._windows = [p.shade(each, SKY, 0.16) for each in (stack, plot)]
        self._mute = p.shade(stack, GREY, 0.07, resizable="left")
        for window in self._windows:
            tool.on_drag(
                window, lambda *span: state.edit(window_s=tuple(round(s, 2) for s in span))
            )
        tool.on_drag(self._mute, lambda left_s: self._move_mute(left_s - self._first_mute_s))
        self._stack, self._notes = p.source(), p.source("text")
        stack.line(source=self._stack, color=plots.INK, line_width=1.6)
        p.caption(stack, self._notes, text_color=plots.MUTED, x_offset=5, text_font_size="10px")

        self._image, self._muted = p.source("image", "dw", "dh"), p.source()
        self._colours = LinearColorMapper(palette=_PALETTE, low=-1, high=1, nan_color=plots.FAINT)
        plot.image(source=self._image, color_mapper=self._colours)
        plot.patch(source=self._muted, color=GREY, fill_alpha=0.18, line_alpha=0.9)
        self._crustal = p.source()
        plot.line(source=self._crustal, color=GREY, line_width=0.6, alpha=0.7)
        self._wiggles = {used: p.source() for used in (True, False)}
        plot.line(source=self._wiggles[False], color=GREY, line_width=0.8, alpha=0.7)
        plot.line(source=self._wiggles[True], color=plots.INK, line_width=0.9)
        ghost = p.source(syncable=False)
        plot.line(source=ghost, color=BLUE, line_width=1.6, level="overlay")
        preview = p.script("trace", ghost=ghost, wiggles=list(self._wiggles.values()))
        self.on_stroke(plot, self._drag, preview)

        table = p.figure("table", " ", y_range=plot.y_range, outline_line_color=None)
        table.yaxis.visible = False
        table.xaxis.update(major_label_text_alpha=0, axis_line_alpha=0, major_tick_line_alpha=0)
        self._cells = p.source("text", "align", "alpha")
        p.caption(table, self._cells, text_align="align", text_alpha="alpha", text_font_size="10px")
        self._cursors = [p.shade(each, ORANGE, 0.2, line_alpha=0) for each in (plot, table)]
        for each in (plot, table):
            self.on_tap(each, lambda x, y: self._select(y))
        words = tool.controls(
            c.readout(self._headline, strong=True),
            c.line_break(),
            c.readout(self._about_selected, wrap=True, muted=True),
            width=_SIDE_PX,
            height=84,
        )
        top = p.row(p.placed(stack, height=84), words, height=84)
        return [strip, top, p.row(p.placed(plot), p.placed(table, width=_SIDE_PX))]

    @property
    def rows(self) -> pd.DataFrame:
        """The stations on the page."""
        if self.state.opened().fan() is None:
            return pd.DataFrame(columns=["used", "mute_s", "shift_s"])
        members, first = self.state.members, max(self._page(), 0) * PAGE_ROWS
        return members if self.state.all_rows else members.iloc[first : first + PAGE_ROWS]

    def draw(self, review: Review) -> None:
        state, fan, rows = self.state, review.fan(), self.rows
        start_s, end_s = review.settings.window_s
        for window in self._windows:
            window.update(left=start_s, right=end_s)
        mutes = state.members["mute_s"] - state.members["shift_s"] if fan else [SPAN_S[1]]
        if self.changed("event", review.records, review.fan_marks.name):
            onsets_s = review.section.stations["onset_s"].loc[rows.index] if review.section else ()
            first_s = np.clip(min(onsets_s, default=0) - 1.5, SPAN_S[0], -4)
            plots.set_range(self.time, first_s, np.clip(max(mutes) + 2, end_s + 1, SPAN_S[1]))
        self._first_mute_s = float(min(mutes))
        self._mute.left = min(self._first_mute_s, self.time.reset_end - 0.3)
        texts = ["correlation window", "first mute"]
        self._notes.data = {"x": [start_s, self._mute.left], "y": [0.9, -0.9], "text": texts}
        if self.changed("traces", fan, tuple(rows.index), state.image, state.gain):
            self._draw_traces(review, fan, rows)
            self._draw_table(rows)
        place = rows.index.get_loc(state.selected) if state.selected in rows.index else None
        for cursor in self._cursors:
            cursor.update(
                visible=place is not None, top=(place or 0) - 0.5, bottom=(place or 0) + 0.5
            )

    def _draw_traces(self, review: Review, fan: Fan | None, rows: pd.DataFrame) -> None:
        assert review.section
        count, gain = len(rows), self.state.gain
        plots.set_range(self._plot.y_range, max(count, 4) - 0.3, -0.7 - max(count, 4) / 22)
        shown = (review.section.time_s >= SPAN_S[0]) & (review.section.time_s <= SPAN_S[1])
        time_s, stack = review.section.time_s[shown], fan and fan.stack
        total = (
            np.where(stack.coverage > 0, stack.data * stack.coverage, np.nan)[shown]
            if stack
            else np.nan
        )
        self._stack.data = p.lines(time_s, total)
        data, mask = np.zeros((2, 0, time_s.size))
        if count:
            data, mask = (part[:, shown] for part in aligned_traces(review.section, rows))
        used, places = rows["used"].to_numpy(bool), np.arange(count)
        late = time_s > (rows["mute_s"] - rows["shift_s"]).to_numpy(float)[:, None]
        # The crustal waves are far larger than Pn, so they get a scale of their own.
        peaks = [np.abs(part).max(axis=1, keepdims=True) + 1e-30 for part in (data * mask, data)]
        data = np.where(late, 0.6 * data / peaks[1], gain * data / peaks[0])
        heights = places[:, None] - (0.75 if count <= PAGE_ROWS else 1.5) * data.clip(-1.5, 1.5)
        for kind, wiggles in self._wiggles.items():
            chosen = (used == kind) & (not self.state.image)
            kept = np.where(late, np.nan, heights)[chosen]
            wiggles.update(data=p.lines(time_s, kept), tags=places[chosen].tolist())
        faint = count * (count <= PAGE_ROWS and not self.state.image)
        self._crustal.data = p.lines(time_s[::2], np.where(late, heights, np.nan)[:faint, ::2])
        picture = {"x": [time_s[0]], "y": [-0.5], "dw": [np.ptp(time_s)], "dh": [count]}
        picture["image"] = [(data * np.where(used, 1, 0.25)[:, None]).astype(np.float32)]
        if self.state.image and count:
            self._image.data = picture
        elif len(self._image.data["x"]):
            self._image.data = {name: [] for name in picture}
        edges = np.repeat((rows["mute_s"] - rows["shift_s"]).to_numpy(float), 2).round(2)
        steps = np.repeat(np.arange(count + 1) - 0.5, 2)[1:-1]
        self._muted.data = {
            "x": [99, *edges.tolist(), 99],
            "y": [-0.5, *steps.tolist(), count - 0.5],
        }

    def _draw_table(self, rows: pd.DataFrame) -> None:
        cells: list[tuple[float, float, str, str, float]] = []
        legible = len(rows) <= 1.4 * PAGE_ROWS
        lines = [(-0.5 - max(len(rows), 4) / 44, list(_HEADINGS), True)] if legible else []
        for place, row in enumerate(rows.itertuples() if legible else ()):
            note = row.reason or ("flipped" if row.polarity < 0 else "")
            numbers = f"{row.distance_km:.0f} {row.azimuth_deg:.0f} {row.shift_s:+.2f}".split()
            texts = [str(row.Index)[:14], *numbers, f"{row.correlation:.2f}", _shortened(note)]
            lines.append((place, texts, row.used))
        for y, texts, used in lines:
            for column, (x, text) in enumerate(zip(_HEADINGS.values(), texts, strict=True)):
                if text:
                    cells.append(
                        (x, y, text, "right" if 0 < column < 5 else "left", 0.55 + 0.45 * used)
                    )
        self._cells.data = p.columns(("x", "y", "text", "align", "alpha"), cells)

    def chosen(self) -> str:
        """Return the selected station."""
        if self.state.selected not in self.state.members.index:
            raise InputError("Point at a trace, or select one with a click or the arrow keys.")
        return self.state.selected

    def pointed(self) -> str:
        """Select the trace under the pointer, if there is one, and return the selected station."""
        pointer, moved = self.tool.pointer, self.changed("pointer", repr(self.tool.pointer))
        if moved and pointer and pointer.plot in ("section", "table"):
            self._select(pointer.y)
        return self.chosen()

    def step(self, by: int) -> None:
        """Select a later or an earlier trace, turning the page with it."""
        self.changed("pointer", repr(self.tool.pointer))
        codes = list(self.state.members.index)
        known = self.state.selected in codes
        place = codes.index(self.state.selected) + by if known else max(self._page(), 0) * PAGE_ROWS
        place = min(max(place, 0), len(codes) - 1)
        self.state.param.update(selected=codes[place], page=place // PAGE_ROWS)

    def _select(self, y: float) -> bool:
        rows, place = self.rows, round(y)
        if inside := 0 <= place < len(rows):
            self.state.selected = rows.index[place]
        return inside

    def _drag(self, start: tuple[float, float], end: tuple[float, float]) -> None:
        if self._select(start[1]):
            row = self.rows.loc[self.state.selected]
            if abs(start[0] - (row["mute_s"] - row["shift_s"])) < _GRIP_S:
                self._move_mute(end[0] - start[0])
            else:
                self.state.nudge(self.state.selected, end[0] - start[0])

    def _move_mute(self, by_s: float) -> None:
        self.state.edit(mute_shift_s=round(self.state.edits.mute_shift_s + by_s, 2))

    def _switch_label(self) -> str:
        fan = self.state.opened().fan()
        return (
            "Exclude"
            if not fan or fan.members["used"].get(self.state.selected, True)
            else "Include"
        )

    def _corner(self, end: int) -> float:
        return self.state.opened().settings.band_hz[end]

    def _filter(self, end: int, hz: float) -> None:
        self.state.edit(band_hz=(self._corner(0), hz) if end else (hz, self._corner(1)))

    def _pages(self) -> dict[str, int]:
        fan = self.state.opened().fan()
        count = len(fan.members) if fan else 0
        firsts = enumerate(range(0, count, PAGE_ROWS))
        pages = {f"{first + 1}-{min(first + PAGE_ROWS, count)}": page for page, first in firsts}
        return pages | {f"All {count}": -1}

    def _page(self) -> int:
        return -1 if self.state.all_rows else max(min(self.state.page, len(self._pages()) - 2), 0)

    def _turn(self, page: int) -> None:
        self.state.param.update(page=max(page, 0), all_rows=page < 0)

    def _headline(self) -> str:
        fan = self.state.opened().fan()
        if fan is None or fan.stack is None:
            return "Every station is excluded" if fan else "There is no station in the fan"
        return f"{counted(len(fan.stack.codes), 'station')}: {fan.stack.snr:.1f} times the noise"

    def _about_selected(self) -> str:
        fan, code = self.state.opened().fan(), self.state.selected
        if fan is None or code not in fan.members.index:
            return _HINT
        row = fan.members.loc[code]
        left_out = f" Left out: {row['reason']}." if row["reason"] else ""
        numbers = f"shift {row['shift_s']:+.2f} s, correlation {row['correlation']:.2f}"
        return f"{code}: {numbers}.{left_out}"


def _shortened(reason: str) -> str:
    return reason.replace("no signal above the noise", "in the noise")
