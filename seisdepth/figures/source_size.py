"""Figures of source size: one event's spectral ratios, and a sequence's stress drops."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from seisdepth.errors import InputError
from seisdepth.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    literal,
    page,
    tidy,
)
from seisdepth.sequence.source_size import SourceSizes, brune_ratio, corner_hz
from seisdepth.sequence.source_size.brune import corner_words

EGF_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY)


def _plain_log_ticks(axes: Axes, *names: str) -> None:
    for name in names:
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 500 * low else (1,)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())


def plot_spectral_ratios(sizes: SourceSizes, event_id: str) -> Figure:
    """Return an event's ratio to each EGF, the Brune fits, and a triangle at each corner."""
    if event_id not in sizes.fits:
        raise InputError(f"Event {event_id} has {sizes.describe(event_id)}. Choose another.")
    figure = page(6, 4.4)
    axes = figure.subplots()
    for number, (ratio, fit) in enumerate(sizes.fits[event_id]):
        colour, frequency = EGF_COLOURS[number % len(EGF_COLOURS)], ratio.frequency_hz
        axes.loglog(frequency, ratio.by_station.T, color=colour, lw=0.4, alpha=0.3)
        label = literal(f"EGF {ratio.egf_id}: {fit.headline}")
        axes.loglog(frequency, ratio.ratio, color=colour, lw=1.8, label=label)
        axes.loglog(frequency, brune_ratio(frequency, *fit.curve), "--", color=BLACK, lw=0.9)
        if fit.corner_hz:
            level = 1.18 * brune_ratio(fit.corner_hz, *fit.curve)
            axes.plot(fit.corner_hz, level, "v", color=colour, mec=BLACK, ms=7)
    row = sizes.events.set_index("event_id").loc[event_id]
    words = corner_words(row.status, row.corner_hz, row.corner_low_hz, row.corner_high_hz)
    tidy(axes, f"{event_id}, Mw {row.mw:.1f}: {words}", "Frequency (Hz)", "Spectral ratio")
    _plain_log_ticks(axes, "x", "y")
    figure.legend(loc="outside lower center", fontsize=7, frameon=False)
    return figure


def plot_stress_drops(sizes: SourceSizes) -> Figure:
    """Return corners against magnitude, and stress drops against time; a triangle is a bound."""
    table = sizes.events[sizes.events["status"] != "unresolved"]
    if table.empty:
        raise InputError(
            "No event has a corner or a bound. Look at `left_out` and `pairs` for why."
        )
    figure = page(9, 3.8)
    by_size, by_time = figure.subplots(1, 2)
    hours = (table["time"] - table["time"].min()).dt.total_seconds() / 3600
    for axes, x, name, unit in (
        (by_size, table["mw"], "corner", "hz"),
        (by_time, hours, "stress_drop", "mpa"),
    ):
        value, low, high = (table[f"{name}{end}_{unit}"] for end in ("", "_low", "_high"))
        axes.errorbar(x, value, [value - low, high - value], fmt="o", color=BLUE, ms=4, lw=0.8)
        for status, bound, mark in (("above band", low, "^"), ("below band", high, "v")):
            own = table["status"] == status
            axes.plot(x[own], bound[own], mark, color=VERMILION, mfc="none")
        axes.set_yscale("log")
    mw = np.array([table["mw"].min() - 0.2, table["mw"].max() + 0.2])
    for stress_mpa in (0.1, 1, 10, 100):
        line = corner_hz(mw, stress_mpa, sizes.settings)
        by_size.plot(mw, line, color=GREY, lw=0.6, ls=":")
        by_size.annotate(
            f" {stress_mpa:g} MPa", (mw[1], line[1]), fontsize=7, color=GREY, va="center"
        )
    by_size.set_xlim(mw[0], mw[1] + 0.16 * np.ptp(mw))
    title = "Stress drops"
    if table["stress_drop_mpa"].count():
        median = table["stress_drop_mpa"].median()
        by_time.axhline(median, color=GREY, ls="--", lw=0.8)
        title += f", median {median:.3g} MPa"
    tidy(by_size, "Corners: 95 % intervals, and bounds (△)", "Mw", "Corner frequency (Hz)")
    tidy(
        by_time, title, f"Hours after {table['time'].min():%Y-%m-%d %H:%M} UTC", "Stress drop (MPa)"
    )
    _plain_log_ticks(by_size, "y")
    _plain_log_ticks(by_time, "y")
    return figure
