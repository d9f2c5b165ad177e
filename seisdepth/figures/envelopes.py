"""Checks of a matched filter: its detections over the records, and its magnitude scale."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.errors import InputError, counted
from seisdepth.figures.detection import short_name
from seisdepth.figures.style import BLACK, BLUE, GREY, VERMILION, literal, page, save_figure, tidy
from seisdepth.io.table.times import seconds, utc
from seisdepth.sequence.detection import Detections
from seisdepth.sequence.detection.envelopes import Envelopes, Time, continuous_envelopes
from seisdepth.sequence.detection.magnitude_fit import MagnitudeFit

_KINDS = ((False, "In the catalog", VERMILION, "-"), (True, "New", BLUE, "--"))
_MOST_LABELS = 12
_LINEAR_NOISES = 4  # amplitudes beyond so many times the background are drawn as their logarithm


def plot_envelopes(
    detections: Detections, start: Time | None = None, end: Time | None = None
) -> Figure:
    """Draw the detections over the continuous records, as figures 7 and 10 of Yao et al. (2020).

    A burst without a line was missed, and a line without a burst deserves a look.

    Parameters
    ----------
    start, end
        In UTC. One alone gives the six minutes from it, or up to it. By default they are those
        before the largest event or, if nothing new precedes it, the busiest.
    """
    shown = continuous_envelopes(detections, start, end)
    rows, length_s = len(shown.channels), shown.time_s[-1]
    unit, name = (1, "Seconds") if length_s < 900 else (60, "Minutes")
    unit, name = (3600, "Hours") if length_s > 6 * 3600 else (unit, name)
    events = detections.events.assign(
        at=(seconds(detections.events["time"]) - shown.start_s) / unit
    )
    events = events[events["at"].between(0, length_s / unit)]
    tall = max(0.42 * rows, 1.2)
    figure = page(9, 2.9 + tall)
    top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=[2, tall])
    _draw_envelope(top, shown, unit, events)
    _draw_section(bottom, shown, unit, events, detections.picks)
    marks = []
    for new, label, colour, dashes in _KINDS:
        own = events["at"][events["new"] == new]
        look = {"color": colour, "ls": dashes, "lw": 0.6 if len(events) < 100 else 0.3}
        for axes, alpha in ((top, 0.9), (bottom, 0.35)):
            axes.vlines(own, 0, 1, transform=axes.get_xaxis_transform(), alpha=alpha, **look)
        marks.append(Line2D([], [], color=colour, ls=dashes, label=f"{label}: {len(own):,}"))
    low, high = detections.settings.band_hz
    channel = short_name(shown.channels["channel"][shown.clearest])
    tidy(top, f"(a) Envelope of {channel} at {low:g}-{high:g} Hz", "", "RMS over the background")
    first = f"{utc([shown.start_s])[0]:%Y-%m-%d %H:%M:%S.%f}"[:-5]
    tidy(
        bottom, "(b) Records by distance, on a log scale; dots mark P", f"{name} after {first} UTC"
    )
    bottom.set_xlim(0, length_s / unit)
    figure.legend(handles=marks, loc="outside upper right", ncols=2, fontsize=8, frameon=False)
    return figure


def _background(shown: Envelopes) -> np.ndarray:
    return np.nanpercentile(shown.rms, 10, axis=1, keepdims=True).clip(np.finfo(float).tiny)


def _draw_envelope(axes: Axes, shown: Envelopes, unit: float, events: pd.DataFrame) -> None:
    height = (shown.rms / _background(shown))[shown.clearest]
    axes.semilogy(shown.time_s / unit, height, color=BLACK, lw=0.5, zorder=3)
    axes.set_ylim(0.5, np.nanmax(height) ** 1.15 * 2)
    look: Any = {"fontsize": 7, "ha": "center", "va": "top", "bbox": {"fc": "w", "lw": 0, "pad": 1}}
    taken: list[float] = []
    for event in events.dropna(subset="magnitude").nlargest(_MOST_LABELS, "magnitude").itertuples():
        if all(abs(event.at - at) > 0.045 * shown.time_s[-1] / unit for at in taken):
            taken.append(event.at)
            label = f"M {event.magnitude:z.1f}"
            axes.text(event.at, 0.98, label, transform=axes.get_xaxis_transform(), **look)


def _draw_section(
    axes: Axes, shown: Envelopes, unit: float, events: pd.DataFrame, picks: pd.DataFrame
) -> None:
    scale = _LINEAR_NOISES * _background(shown)
    swings = np.arcsinh(np.stack([shown.low / scale, shown.high / scale], axis=2))
    swings /= np.nanmax(np.abs(swings), axis=(1, 2), keepdims=True)
    rows = np.arange(len(swings))
    traces = rows[:, None] - 0.48 * swings.reshape(rows.size, -1)
    axes.plot(shown.time_s.repeat(2) / unit, traces.T, color="#444444", lw=0.25, rasterized=True)
    picks = picks[picks["phase"] == "P"].merge(events[["event_id", "new"]], on="event_id")
    picks = picks.merge(shown.channels.assign(row=rows), on=["network", "station"])
    colours = np.where(picks["new"], BLUE, VERMILION)
    at = (seconds(picks["time"]) - shown.start_s) / unit
    axes.scatter(at, picks["row"], 9, colours, edgecolors="w", linewidths=0.3, zorder=3)
    names = [
        literal(short_name(name)) + ("" if np.isnan(km) else f"\n{km:.0f} km")
        for name, km in shown.channels[["channel", "distance_km"]].to_numpy()
    ]
    axes.set_yticks(rows, names)
    axes.set_ylim(rows.size - 0.45, -0.55)


def plot_magnitude_fit(fit: MagnitudeFit) -> Figure:
    """Draw the catalog's magnitudes against its events' amplitudes, with the fitted slope."""
    figure = page(5, 4.2)
    axes, x = figure.subplots(), fit.events["log_amplitude"]
    axes.plot(x, fit.events["relative_magnitude"], "o", color=BLUE, ms=4, zorder=3)
    ends = np.linspace(-1, 1, 3) * (1.1 * x.abs().max() if len(x) else 1)
    axes.plot(ends, ends, color=GREY, ls="--", lw=1, label="1, as of local magnitudes")
    if np.isfinite(fit.slope):
        label = f"{fit.slope:.2f} (95 %: {fit.low:.2f} to {fit.high:.2f})"
        axes.plot(ends, fit.slope * ends, color=VERMILION, lw=1.2, label=label)
        axes.fill_between(ends, fit.low * ends, fit.high * ends, color=VERMILION, alpha=0.15, lw=0)
    axes.legend(title="Slope", fontsize=8, title_fontsize=8, frameon=False, alignment="left")
    title = f"Magnitude scale of {counted(len(x), 'template')}"
    tidy(axes, title, "log10 amplitude, relative to alike events", "Magnitude, relative to them")
    return figure


def write_checks(
    detections: Detections, folder: Path, span: tuple[Time, Time] | None = None
) -> dict[str, str]:
    """Write both figures, as far as there is something to draw, and return their captions."""
    captions = {}
    with suppress(*() if span else (InputError,)):  # records shorter than a window show nothing
        save_figure(plot_envelopes(detections, *span or ()), folder / "envelopes.png")
        captions["envelopes.png"] = "The detections over the continuous records."
    if np.isfinite((fit := detections.magnitude_fit).slope):
        save_figure(plot_magnitude_fit(fit), folder / "magnitude_fit.png")
        captions["magnitude_fit.png"] = "The catalog's magnitudes against its events' amplitudes."
    return captions
