"""Figures of magnitude statistics: the distribution, and its course through time."""

import numpy as np
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from seisdepth.errors import InputError
from seisdepth.figures.style import BLACK, BLUE, GREEN, GREY, ORANGE, VERMILION, page, tidy
from seisdepth.sequence.statistics import MagnitudeStatistics

_MOST_DOTS = 50_000


def plot_magnitudes(statistics: MagnitudeStatistics) -> Figure:
    """Return the counts in and above each bin, with both completenesses and both slopes."""
    figure = page(5.5, 4.2)
    axes, table = figure.subplots(), statistics.distribution
    table = table[table["count"] > 0]
    axes.semilogy(
        table["magnitude"], table["cumulative"], "o", color=BLACK, ms=3.5, label="At or above"
    )
    axes.semilogy(
        table["magnitude"], table["count"], "s", color=GREY, ms=3, mfc="none", label="In each bin"
    )
    for fit, name, colour in ((statistics.b, "b", VERMILION), (statistics.b_positive, "b+", BLUE)):
        if np.isfinite(fit.b):
            ends = np.array([fit.mc, min(fit.a / fit.b, table["magnitude"].max())])
            label = f"{name} = {fit._words}"
            axes.semilogy(ends, 10 ** (fit.a - fit.b * ends), color=colour, lw=1.2, label=label)
    for found, colour, dashes in (
        (statistics.maximum_curvature, GREEN, "--"),
        (statistics.goodness_of_fit, ORANGE, ":"),
    ):
        if np.isfinite(found.mc):
            label = f"Mc {found.mc:g}, {found.method.replace('_', ' ')}"
            axes.axvline(found.mc, color=colour, ls=dashes, lw=1.2, label=label)
    tidy(axes, f"{table['count'].sum():,} magnitudes", "Magnitude", "Events")
    axes.legend(fontsize=8, frameon=False, loc="upper right")
    return figure


def plot_b_through_time(statistics: MagnitudeStatistics, *, by_number: bool = False) -> Figure:
    """Return magnitudes with their completeness, over b and b-positive with one standard error.

    `by_number` spaces the events evenly, which opens up the first hours of an aftershock sequence.
    """
    events, windows = statistics.events, statistics.windows
    if events is None or windows is None:
        raise InputError("There are no windows. Give a catalog with times, or lower window_events.")
    figure = page(8, 5)
    top, bottom = figure.subplots(2, 1, sharex=True)
    x, middle = events["time"], windows["time"]
    if by_number:
        x, middle = np.arange(len(events)), events["time"].searchsorted(middle)
    thinned = slice(None, None, 1 + len(events) // _MOST_DOTS)
    top.plot(x[thinned], events["magnitude"][thinned], ".", color=GREY, ms=1.5, rasterized=True)
    largest = events["magnitude"].nlargest(100).index
    top.plot(x[largest], events["magnitude"][largest], ".", color=GREY, ms=3)
    top.plot(middle, windows["mc"], color=GREEN, lw=1.3, label="Completeness")
    for name, label, colour in (("b", "b", VERMILION), ("b_positive", "b-positive", BLUE)):
        b, error = windows[name], windows[f"{name}_error"]
        bottom.fill_between(middle, b - error, b + error, color=colour, alpha=0.2, lw=0)
        bottom.plot(middle, b, color=colour, lw=1.2, label=label)
    tidy(top, "Magnitudes", "", "Magnitude")
    tidy(bottom, "b-value in sliding windows", "Event number" if by_number else "Time (UTC)", "b")
    if not by_number:
        bottom.xaxis.set_major_formatter(ConciseDateFormatter(bottom.xaxis.get_major_locator()))
    for axes in (top, bottom):
        axes.legend(fontsize=8, loc="upper right", ncols=2)
    return figure
