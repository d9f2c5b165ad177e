"""One event's evidence: its picks' residuals, its differential times, or its spectral ratios."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, union-attr"

import numpy as np
import pandas as pd
from bokeh.layouts import column
from bokeh.models import (
    ColumnDataSource,
    FixedTicker,
    HoverTool,
    NumeralTickFormatter,
    Range1d,
    Span,
)
from bokeh.transform import factor_cmap

from seisdepth.errors import counted
from seisdepth.figures.location import WAVE_COLOURS
from seisdepth.figures.source_size import EGF_COLOURS
from seisdepth.figures.style import GREY
from seisdepth.sequence.source_size import brune_ratio
from seisdepth_widgets import plots
from seisdepth_widgets.sequence.state import PICKS, RATIOS, SequenceState

_MOST_LABELS = 14
_DOTS = ("x", "y", "low", "high", "wave", "marker", "size", "alpha", "label", "what")
_CURVES = ("x", "y", "fit", "colour", "what")


class DetailPane:
    """Two figures, `residuals` and `ratios`, of which one shows at a time."""

    def __init__(self) -> None:
        ranges = {"x_range": Range1d(0, 1), "y_range": Range1d(-1, 1), "title": " "}
        self.residuals = plot = plots.figure("residuals", "Distance (km)", "Residual (s)", **ranges)
        self._dots = ColumnDataSource({name: [] for name in _DOTS}, name="residual dots")
        waves = factor_cmap("wave", list(WAVE_COLOURS.values()), list(WAVE_COLOURS))
        plot.add_layout(Span(location=0, dimension="width", line_color=GREY))
        plot.segment("x", "low", "x", "high", source=self._dots, color=waves, alpha=0.4)
        look = {name: name for name in ("marker", "size", "alpha")}
        dots = plot.scatter("x", "y", source=self._dots, color=waves, **look)
        words = {"text_font_size": "9px", "text_color": plots.MUTED, "text_align": "center"}
        plot.text("x", "high", "label", source=self._dots, y_offset=-2, **words)
        plot.add_tools(HoverTool(renderers=[dots], tooltips="@what", visible=False))

        ranges = {"x_range": Range1d(1, 40), "y_range": Range1d(1, 100), "title": " "}
        logs = {"x_axis_type": "log", "y_axis_type": "log", "visible": False}
        self.ratios = plot = plots.figure("ratios", "Frequency (Hz)", "Ratio", **ranges, **logs)
        self._curves = ColumnDataSource({name: [] for name in _CURVES}, name="ratio curves")
        self._corners = ColumnDataSource({"x": [], "y": [], "colour": []})
        lines = plot.multi_line("x", "y", source=self._curves, color="colour", line_width=2)
        plot.multi_line("x", "fit", source=self._curves, color=plots.INK, line_dash="dashed")
        mark = {"marker": "inverted_triangle", "size": 10, "line_color": plots.INK}
        plot.scatter("x", "y", source=self._corners, fill_color="colour", **mark)
        plot.add_tools(HoverTool(renderers=[lines], tooltips="@what", visible=False))
        for axis in plot.axis:
            axis.update(ticker=FixedTicker(), formatter=NumeralTickFormatter(format="0.[000]"))
        self.layout = column(self.residuals, self.ratios, sizing_mode="stretch_both")

    def show(self, state: SequenceState) -> None:
        """Draw the chosen kind of detail for the event in view."""
        self.ratios.visible = state.detail == RATIOS
        self.residuals.visible = state.detail != RATIOS
        name = state.event["event_id"]
        if state.detail not in state.details:
            self.residuals.title.text = "Give locations= to see each event's picks"
        elif state.detail == RATIOS:
            self._show_ratios(state, name)
        elif state.detail == PICKS:
            self._show_picks(state.locations.picks[state.locations.picks["event_id"] == name])
        else:
            self._show_times(state.relocation.times_of(name))

    def _show_picks(self, picks: pd.DataFrame) -> None:
        what = [
            f"{pick.station} {pick.phase} at {f'{pick.time:%H:%M:%S.%f}'[:-3]}: "
            f"{pick.residual_s:+.3f} s, azimuth {pick.azimuth_deg:.0f}°"
            for pick in picks.itertuples()
        ]
        topmost = (picks["residual_s"] + picks["error_s"]).groupby(picks["station"]).idxmax()
        named = picks.index.isin(topmost) & (len(topmost) <= _MOST_LABELS)
        size, label = 6 if len(picks) < 60 else 3.5, picks["station"].where(named, "")
        look = {"size": size, "alpha": 1.0, "label": label, "what": what}
        self._draw(picks.assign(**look, out=picks["outlier"]), 1)
        title = f"{counted(len(picks), 'pick')}: P blue, S red, × outlier"
        self.residuals.title.text = title if len(picks) else "This event has no picks"

    def _show_times(self, times: pd.DataFrame) -> None:
        what = [
            f"{time.station} {time.phase} with {time.event_2}, by {time.kind}: "
            f"{1000 * time.residual_s:+.1f} ms"
            for time in times.itertuples()
        ]
        picked = times["kind"] == "pick"
        look = {"size": 4, "alpha": np.where(picked, 0.4, 0.9), "label": "", "what": what}
        self._draw(times.assign(**look, error_s=0.0, out=times["final_weight"] == 0), 0.95)
        title = f"{counted(len(times), 'time')}: picked pale, × unused"
        self.residuals.title.text = title if len(times) else "No time of this event was used"

    def _draw(self, table: pd.DataFrame, share_shown: float) -> None:
        x, y, error = (table[n].to_numpy(float) for n in ("distance_km", "residual_s", "error_s"))
        self._dots.data = {
            "x": x,
            "y": y,
            "low": y - error,
            "high": y + error,
            "wave": ["S" if "S" in phase else "P" for phase in table["phase"]],
            "marker": ["x" if out else "circle" for out in table["out"]],
            **{name: table[name].tolist() for name in ("size", "alpha", "label", "what")},
        }
        if len(table):
            reach = 1.25 * np.quantile(np.abs(y) + error, share_shown) + 1e-4
            plots.set_range(self.residuals.y_range, -reach, reach)
            plots.set_range(self.residuals.x_range, 0, 1.08 * x.max() + 0.1)

    def _show_ratios(self, state: SequenceState, name: str) -> None:
        fits = state.sizes.fits.get(name, [])
        colours = [EGF_COLOURS[number % len(EGF_COLOURS)] for number in range(len(fits))]
        curves: dict[str, list] = {
            "x": [ratio.frequency_hz for ratio, _ in fits],
            "y": [ratio.ratio for ratio, _ in fits],
            "fit": [brune_ratio(ratio.frequency_hz, *fit.curve) for ratio, fit in fits],
            "colour": colours,
            "what": [f"EGF {ratio.egf_id}: {fit.headline}" for ratio, fit in fits],
        }
        self._curves.data = curves
        own = [(fit, colour) for (_, fit), colour in zip(fits, colours, strict=True)]
        own = [(fit, colour) for fit, colour in own if fit.corner_hz]
        self._corners.data = {
            "x": [fit.corner_hz for fit, _ in own],
            "y": [1.15 * float(brune_ratio(fit.corner_hz, *fit.curve)) for fit, _ in own],
            "colour": [colour for _, colour in own],
        }
        title = f"Over {len(fits)} EGF{'s' * (len(fits) > 1)}; Brune fits dashed"
        self.ratios.title.text = title if fits else "This event has no EGF"
        for key in "xy" if fits else "":
            values = np.concatenate(curves[key])
            low, high = values.min() / 1.25, values.max() * 1.25
            plots.set_range(getattr(self.ratios, f"{key}_range"), low, high)
            steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
            ticks = np.outer(10.0 ** np.arange(-2, 7), steps).round(3).ravel()
            getattr(self.ratios, f"{key}axis").ticker.ticks = ticks.tolist()
