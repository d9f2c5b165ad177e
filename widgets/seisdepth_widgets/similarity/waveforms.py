"""The panel of waveforms: two events channel by channel, or many on one channel."""

from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, FixedTicker, LinearAxis, LinearColorMapper, Range1d
from bokeh.palettes import RdBu11

from seisdepth.figures.detection import channel_labels, on_rows
from seisdepth.figures.style import VERMILION
from seisdepth.sequence.similarity import AlignedEvents
from seisdepth_widgets import plots

_MOST_WIGGLES, _MOST_LABELS = 60, 36


class WaveformPanel:
    """Rows of traces from the top down, with a name on the left and a note on the right."""

    def __init__(self, name: str) -> None:
        ranges: dict[str, Any] = {"x_range": Range1d(), "y_range": Range1d()}
        plot: Any = plots.figure(name, "Time after the arrival (s)", title=" ", **ranges)
        self.plot = plot
        self._under, self._over = (ColumnDataSource({"x": [], "y": []}) for _ in range(2))
        self._image = ColumnDataSource({"image": [], "x": [], "dw": [], "dh": []})
        colours = LinearColorMapper(palette=RdBu11, low=-127, high=127)
        plot.image("image", "x", -0.5, "dw", "dh", source=self._image, color_mapper=colours)
        plot.line("x", "y", source=self._under, color=plots.INK, line_width=0.9, name=f"{name} ink")
        plot.line("x", "y", source=self._over, color=VERMILION, line_width=0.9, name=f"{name} red")
        plot.add_layout(LinearAxis(axis_line_color=None, major_label_standoff=0), "right")
        plot.title.text_font_size = "11px"
        for axis in plot.yaxis:
            axis.update(
                ticker=FixedTicker(ticks=[]),
                major_label_text_font_size="9px",
                major_tick_line_color=None,
                minor_tick_line_color=None,
            )
        self._span: tuple[float, float] | None = None

    def overlay(
        self,
        title: str,
        time_s: np.ndarray,
        under: np.ndarray,
        over: np.ndarray,
        channels: pd.DataFrame,
        cc: np.ndarray,
    ) -> None:
        """Draw one event in ink and another in red, each trace at its own scale."""
        self._image.data = {name: [] for name in self._image.data}
        self._draw(title, time_s, on_rows(under), on_rows(over), (len(under) - 0.3, -0.7))
        self._label(channel_labels(channels), cc)

    def gather(self, title: str, aligned: AlignedEvents) -> None:
        """Draw events on their one channel under their stack; many become an image."""
        time_s, count = aligned.time_s, len(aligned.events)
        if aligned.channels.empty:
            none = np.empty((0, time_s.size))
            self.overlay(
                "These events lack this channel", time_s, none, none, aligned.channels, none
            )
            return
        traces, room = aligned.waveforms[:, 0], max(0.08 * count, 1)
        stack = room * on_rows(aligned.stack) - 0.5 - 0.7 * room
        many = count > _MOST_WIGGLES
        shades = (np.arange(count)[:, None] - on_rows(np.nan_to_num(traces))) * 230
        step_s = time_s[1] - time_s[0]
        place = {"x": time_s[0] - step_s / 2, "dw": step_s * time_s.size, "dh": count}
        image = {"image": shades.clip(-127, 127).astype(np.int8), **place}
        self._image.data = {name: [value] * many for name, value in image.items()}
        wiggles = on_rows(traces)[: 0 if many else None]
        self._draw(title, time_s, wiggles, stack, (count - 0.4, -0.5 - 1.4 * room))
        times = aligned.events["time"]
        same_day = times.dt.normalize().nunique() == 1
        names = times.dt.strftime("%H:%M:%S" if same_day else "%y-%m-%d %H:%M")
        self._label(names.tolist(), aligned.cc[:, 0])

    def _draw(
        self,
        title: str,
        time_s: np.ndarray,
        under: np.ndarray,
        over: np.ndarray,
        rows: tuple[float, float],
    ) -> None:
        for source, traces in ((self._under, under), (self._over, over)):
            source.data = {"x": plots.joined([time_s] * len(traces)), "y": plots.joined(traces)}
        self.plot.title.text = plots.literal(title)
        plots.set_range(self.plot.y_range, *rows)
        if self._span != (span := (time_s[0], time_s[-1])):
            self._span = span
            plots.set_range(self.plot.x_range, *span)

    def _label(self, names: list[str], cc: np.ndarray) -> None:
        rows = list(range(0, len(names), -(-len(names) // _MOST_LABELS) or 1))
        notes = ["" if np.isnan(value) else f"{value:.2f}" for value in cc]
        for axis, texts in zip(self.plot.yaxis, (names, notes), strict=True):
            axis.ticker.ticks = rows
            axis.major_label_overrides = {row: plots.literal(texts[row]) for row in rows}
