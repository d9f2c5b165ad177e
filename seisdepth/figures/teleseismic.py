"""The figure of a teleseismic depth: stacks beside their synthetics, and misfit against depth."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.depth.teleseismic import BinStack, TeleseismicDepth
from seisdepth.errors import InputError
from seisdepth.figures.beachball import draw_beachball, piercing_points
from seisdepth.figures.style import (
    GREY,
    METHOD_COLOURS,
    OBSERVED,
    PHASE_COLOURS,
    SYNTHETIC,
    page,
    tidy,
)

_COLOUR = METHOD_COLOURS["teleseismic"]
_PHASES = {"pP": PHASE_COLOURS["pPn"], "sP": PHASE_COLOURS["sPn"]}
_ROWS = 24  # stacks in a column


def plot_teleseismic_depth(result: TeleseismicDepth) -> Figure:
    """Return the stacks in order of azimuth, the misfit at each depth, and the probability.

    The synthetics and the marks of pP and sP are those of the least misfit, even where the depth
    is unresolved.
    """
    if result.misfit is None or result.mechanism is None or result.band_hz is None:
        raise InputError(f"There is no stack to draw. {result.reason}")
    best_km = float(result.misfit.idxmin())
    columns = -(-len(result.bins) // _ROWS)
    rows = -(-len(result.bins) // columns)
    figure = page(3.4 + 4.6 * columns**0.7, max(4.8, 1.3 + 0.28 * rows))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[4.6 * columns**0.7, 3.4])[0]
    latest_s = max(float(b.delays_s.sel(depth_km=best_km).max()) for b in result.bins)
    end_s = np.nan_to_num(latest_s) + (result.duration_s or 0) + 15
    panels = left.subplots(1, columns, squeeze=False)[0]
    for column, axes in enumerate(panels):
        _draw_stacks(axes, result.bins[column * rows : (column + 1) * rows], best_km, end_s)
        axes.set_ylim(rows - 0.2, -0.8)
    low_hz, high_hz = result.band_hz
    tidy(panels[0], f"Velocity, {low_hz:g}-{high_hz:g} Hz, and correlation", "Time after P (s)")
    panels[0].set_ylabel("Azimuth, distance (stations)", fontsize=9)
    keys = [Line2D([], [], color=OBSERVED), Line2D([], [], color=SYNTHETIC)]
    keys += [Line2D([], [], color=c, marker="|", mew=1.5, ls="") for c in _PHASES.values()]
    names = ["stack", f"synthetic at {best_km:.1f} km", *_PHASES]
    left.legend(keys, names, loc="outside lower center", ncols=4, frameon=False, fontsize=8)

    head, whole, close = right.subplots(3, 1, height_ratios=[1, 2, 2])
    head.set_axis_off()
    figure.suptitle(f"Depth: {result.headline}", fontsize=11, fontweight="bold")
    rays = piercing_points(_takeoffs_deg(result), [b.azimuth_deg for b in result.bins])
    draw_beachball(head, result.mechanism, 0.12, 0.5, size_pt=54, colour=_COLOUR, rays=rays)
    words = f"Best source: {result.mechanism},\nlasting {result.duration_s:.1f} s.\n"
    head.text(0.34, 0.5, words + "P waves fix it only loosely.", fontsize=8, va="center")
    _draw_depths(whole, close, result)
    return figure


def _takeoffs_deg(result: TeleseismicDepth) -> np.ndarray:
    """Return take-off angles good enough for dots on a ball: those from the lower crust."""
    return np.interp([b.distance_deg for b in result.bins], [30, 90], [31, 16])


def _draw_stacks(axes: Axes, bins: tuple[BinStack, ...], depth_km: float, end_s: float) -> None:
    for row, stack in enumerate(bins):
        shown = (stack.time_s >= -8) & (stack.time_s <= end_s)
        for trace, colour in ((stack.observed, OBSERVED), (stack.synthetic, SYNTHETIC)):
            axes.plot(stack.time_s[shown], row - 0.5 * trace[shown], color=colour, linewidth=0.7)
        for phase, colour in _PHASES.items():
            delay_s = float(stack.delays_s.sel(phase=phase, depth_km=depth_km))
            axes.plot([delay_s] * 2, [row - 0.4, row + 0.4], color=colour, linewidth=1.3, zorder=1)
        axes.text(end_s, row, f" {stack.correlation:.2f}", fontsize=6, va="center")
    tidy(axes, xlabel="Time after P (s)")
    labels = [f"{b.azimuth_deg:.0f}°, {b.distance_deg:.0f}° ({len(b.stations)})" for b in bins]
    axes.set_yticks(range(len(bins)), labels, fontsize=7)
    axes.set_xlim(-8, end_s)
    axes.tick_params(left=False)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _draw_depths(whole: Axes, close: Axes, result: TeleseismicDepth) -> None:
    assert result.misfit is not None
    depths_km = result.misfit["depth_km"].to_numpy()
    whole.plot(depths_km, result.misfit, color=OBSERVED, linewidth=1)
    whole.set_xscale("function", functions=(lambda km: np.sqrt(np.abs(km)), np.square))
    whole.set(xticks=[2, 10, 30, 70, 150, 300, 500, 700], xlim=(depths_km[0], depths_km[-1]))
    tidy(whole, xlabel="Depth (km)", ylabel="Misfit (unexplained share)")
    tidy(close, xlabel="Depth (km)", ylabel="Probability (per km)")
    if result.probability is None:
        close.text(0.5, 0.5, "No constraint", transform=close.transAxes, ha="center", color=GREY)
        close.set(xticks=[], yticks=[])
        return
    density = result.probability
    likely_km = density["depth_km"][density > 0.01 * density.max()]
    close.fill_between(density["depth_km"], density, color=_COLOUR, linewidth=0)
    close.set(xlim=(max(0, float(likely_km[0]) - 5), float(likely_km[-1]) + 5), ylim=(0, None))
    if result.low_km is not None and result.high_km is not None:
        for axes in (whole, close):
            axes.axvspan(result.low_km, result.high_km, color=_COLOUR, alpha=0.15, linewidth=0)


def method_figure(result: TeleseismicDepth) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    return plot_teleseismic_depth(result) if result.bins else None
