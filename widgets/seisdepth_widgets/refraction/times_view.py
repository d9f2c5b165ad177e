"""The lower half of the profile editor: picks, calculated times, records and synthetics."""

from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, HoverTool, Range1d

from seisdepth.figures.refraction import phase_colours, time_label
from seisdepth.figures.style import SYNTHETIC
from seisdepth.refraction.amplitudes import synthetic_section
from seisdepth.refraction.section import RecordSection, reduction_s
from seisdepth_widgets import plots
from seisdepth_widgets.refraction.model_view import BORDERS
from seisdepth_widgets.refraction.state import ProfileState

_MOST_SAMPLES, _MOST_SYNTHETICS = 300_000, 60
_COLUMNS = ("x", "t", "low", "high", "colour", "marker", "size", "text")


class TimesView:
    """The figure of reduced time against distance."""

    def __init__(self, state: ProfileState, x_range: Range1d) -> None:
        self.state = state
        self.plot = plot = plots.figure(
            "times", "Distance (km)", "Time (s)", x_range=x_range, y_range=(0, 8), **BORDERS
        )
        self._records = plot.line([], [], color=plots.INK, line_width=0.6, name="records")
        self._synthetics = plot.line([], [], color=SYNTHETIC, line_width=0.7, name="synthetics")
        self._picks = ColumnDataSource({name: [] for name in _COLUMNS})
        plot.segment("x", "low", "x", "high", color="colour", line_width=1.3, source=self._picks)
        dots = plot.scatter(
            "x", "t", color="colour", marker="marker", size="size", source=self._picks
        )
        self._curves: Any = plot.line([], [], color=plots.INK, line_width=1)
        self._alone: Any = plot.scatter([], [], marker="dash", size=8, color=plots.INK)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@text", visible=False))
        self._drawn: dict[str, Any] = {}

    @property
    def window_s(self) -> tuple[float, float]:
        """The reduced times in view."""
        return float(self.plot.y_range.start), float(self.plot.y_range.end)

    @property
    def span_km(self) -> tuple[float, float]:
        """The stretch of the line in view."""
        return float(self.plot.x_range.start), float(self.plot.x_range.end)

    def _changed(self, name: str, *key: object) -> bool:
        changed, self._drawn[name] = key != self._drawn.get(name), key
        return changed

    def refresh(self) -> None:
        """Draw what has changed. The view follows the picks only when other shots are shown."""
        state, traced, speed = self.state, self.state.traced, self.state.reduction_km_s
        if self._changed("times", traced, speed):
            self._draw_times()
        if self._changed("frame", state.shots, speed):
            self.plot.yaxis.axis_label = time_label(speed)
            self._frame()
        look = (speed, state.band_hz, state.gain, state.size, self.window_s, self.span_km)
        section = state.section if state.show_records else None
        if self._changed("records", section, section and look):
            self._wiggle(self._records, section)
        shaking = state.show_synthetics and state.shot is not None and not state.preview
        source = shaking and (state.profile, state.shots, state.frequency_hz)
        if self._changed("source", source):
            self._synthetic = self.synthetic() if shaking else None
        if self._changed("synthetics", source, source and look):
            self._wiggle(self._synthetics, self._synthetic)

    def synthetic(self) -> RecordSection | None:
        """Return synthetics for the shot in view, at its traces or else at some of its picks."""
        state = self.state
        places = state.section.x_km if state.section else state.traced.times["receiver_x_km"]
        places = np.unique(places)
        if state.shot is None or not len(places):
            return None
        places = places[:: len(places) // _MOST_SYNTHETICS + 1]
        shot = state.profile.shots[state.shot].x_km
        return synthetic_section(state.profile, shot, places, frequency_hz=state.frequency_hz)

    def _frame(self) -> None:
        time = np.asarray(self._picks.data["t"])
        low, high = (time.min(), time.max()) if len(time) else (0.0, 5.0)
        margin = 0.1 * max(high - low, 0.1)
        coda = 0.5 * (high - low) if self.state.section else 0
        plots.set_range(self.plot.y_range, low - margin, high + margin + coda)

    def _draw_times(self) -> None:
        traced, speed = self.state.traced, self.state.reduction_km_s
        times, colours = traced.times, phase_colours(self.state.profile)
        x, sigma = times["receiver_x_km"].to_numpy(), times["sigma_s"].to_numpy()
        t = times["t_obs_s"].to_numpy() - reduction_s(x - times["shot_x_km"].to_numpy(), speed)
        lost = times["t_calc_s"].isna().to_numpy()
        columns = (times[n].tolist() for n in ("phase", "ray_code", "residual_s", "reason"))
        self._picks.data = {
            "x": x,
            "t": t,
            "low": t - sigma,
            "high": t + sigma,
            "colour": [colours[phase] for phase in times["phase"].tolist()],
            "marker": np.where(lost, "x", "circle").tolist(),
            "size": np.where(lost, 8, 5 if len(x) < 300 else 2).astype(np.int32),
            "text": [
                f"Phase {phase}: " + (f"no ray; {why}" if why else f"{late:+.3f} s from {code}")
                for phase, code, late, why in zip(*columns, strict=True)
            ],
        }
        curves = traced.curves(speed)
        alone = [curve for curve in curves if len(curve) == 1]
        for renderer, lines in ((self._curves, curves), (self._alone, alone)):
            x, y = plots.joined(lines).reshape(-1, 2).T.copy()
            renderer.data_source.data = {"x": x, "y": y}

    def _wiggle(self, renderer: Any, section: RecordSection | None) -> None:
        """Draw the traces in view: every sample, or each stretch's extremes if they are many."""
        x = y = np.empty(0, np.float32)
        if section is not None:
            state, (low, high), (left, right) = self.state, self.window_s, self.span_km
            spacing = (state.section or section).spacing_km
            window = low, max(min(high, low + 200), low + 3 * section.dt_s.min())
            data = section.reduced(
                state.reduction_km_s, window, gain=state.gain, band_hz=state.band_hz
            )
            seen = (section.x_km > left - 2 * spacing) & (section.x_km < right + 2 * spacing)
            swings, time = data.to_numpy()[seen], data["reduced_s"].to_numpy()
            if swings.size > _MOST_SAMPLES:
                starts = np.arange(0, len(time), 2 * swings.size // _MOST_SAMPLES + 1)
                ends = [extreme.reduceat(swings, starts, 1) for extreme in (np.fmin, np.fmax)]
                swings, time = np.stack(ends, 2).reshape(len(swings), -1), time[starts].repeat(2)
            shift = 0.7 * spacing * (state.size * swings).clip(-2, 2)
            x, y = plots.joined(section.x_km[seen, None] + shift), plots.joined([time] * seen.sum())
        renderer.data_source.data = {"x": x, "y": y}
