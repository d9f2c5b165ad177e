"""The figure of a teleseismic depth: stacks, their mean envelope, and the evidence by depth."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.review.edits import Pick
from seisdepth.depth.teleseismic import TeleseismicDepth
from seisdepth.depth.teleseismic.rows import TeleseismicRows, teleseismic_rows
from seisdepth.errors import InputError
from seisdepth.figures.style import (
    BLUE,
    GREY,
    METHOD_COLOURS,
    OBSERVED,
    PHASE_COLOURS,
    SKY,
    SYNTHETIC,
    literal,
    mark_pick,
    page,
    tidy,
)

_COLOUR = METHOD_COLOURS["teleseismic"]
TELESEISMIC_PHASE_COLOURS = {"pP": PHASE_COLOURS["pPn"], "sP": PHASE_COLOURS["sPn"]}
_ROWS = 24  # stacks in a column


def plot_teleseismic_depth(result: TeleseismicDepth) -> Figure:
    """Return the stacks in order of azimuth, their mean envelope, and the evidence by depth.

    The synthetics and the marks of pP and sP are predicted for the likeliest depth, even where the
    depth is unresolved.
    """
    if result.likeliest_km is None or result.envelopes is None or result.band_hz is None:
        raise InputError(f"There is no stack to draw. {result.reason}")
    figure = draw_teleseismic_page(result, teleseismic_rows(result))
    figure.suptitle(f"Depth: {result.headline}", fontsize=11, fontweight="bold")
    return figure


def draw_teleseismic_page(
    result: TeleseismicDepth,
    shown: TeleseismicRows,
    picks: Sequence[Pick] = (),
    picked: DepthEstimate | None = None,
) -> Figure:
    """Return the page without its heading, with an analyst's picks and depth."""
    assert result.likeliest_km is not None and result.envelopes is not None
    best_km, marks = result.likeliest_km, result.envelopes.attrs
    columns = -(-len(result.bins) // _ROWS)
    rows = -(-len(result.bins) // columns)
    left_in = 5.2 * columns**0.8
    figure = page(left_in + 4.8, max(6.4, 1.3 + 0.28 * rows))
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[left_in, 4.8])[0]
    end_s = 1.15 * marks["sP"] + marks["p_s"] + 15
    if picked:
        end_s = max(end_s, np.fmax.reduce(shown.delays_s["sP"].to_numpy(), initial=0) + 5)
    panels = left.subplots(1, columns, squeeze=False)[0]
    for column, axes in enumerate(panels):
        _draw_stacks(axes, shown, slice(column * rows, (column + 1) * rows), picks, end_s)
        axes.set_ylim(rows - 0.2, -0.8)
    low_hz, high_hz = shown.band_hz
    tidy(panels[0], f"Velocity, {low_hz:g}-{high_hz:g} Hz, and correlation", "Time after P (s)")
    panels[0].set_ylabel("Stations, distance, azimuth", fontsize=9)
    keys = [Line2D([], [], color=OBSERVED), Line2D([], [], color=SYNTHETIC)]
    keys += [
        Line2D([], [], color=c, marker="|", mew=1.5, ls="")
        for c in TELESEISMIC_PHASE_COLOURS.values()
    ]
    names = ["stack", f"synthetic at {best_km:.1f} km"]
    names += [f"{phase} at {shown.depth_km:.1f} km" for phase in TELESEISMIC_PHASE_COLOURS]
    left.legend(keys, names, loc="outside lower center", ncols=4, frameon=False, fontsize=8)

    envelopes, whole, close = right.subplots(3, 1, height_ratios=[3, 2, 1.6])
    # Where nothing was found, the whole record shows that there is nothing.
    found = result.resolved and not result.is_bound
    _draw_envelopes(envelopes, result.envelopes, best_km, end_s if found else max(end_s, 60))
    _draw_evidence(whole, result)
    _draw_probability(close, result)
    if picked and picked.depth_km is not None:
        low_km, high_km = close.get_xlim()
        close.axvline(picked.depth_km, color=SYNTHETIC, linewidth=1.2)
        close.set_xlim(min(low_km, 0.9 * picked.depth_km), max(high_km, 1.1 * picked.depth_km))
        close.set_xlabel("Depth (km). Red: the analyst's")
    return figure


def _draw_envelopes(axes: Axes, envelopes: xr.DataArray, depth_km: float, end_s: float) -> None:
    shown = envelopes.sel(time_s=slice(-8, end_s))
    for curve, colour in zip(shown, (OBSERVED, BLUE), strict=False):
        axes.plot(curve["time_s"], curve, color=colour, linewidth=1, label=curve["band"].item())
    axes.axvspan(0, envelopes.attrs["p_s"], color=GREY, alpha=0.15, linewidth=0, label="P")
    for name, colour in (TELESEISMIC_PHASE_COLOURS | {"pwP": SKY}).items():
        if name in envelopes.attrs:
            axes.axvline(envelopes.attrs[name], color=colour, linewidth=1.3, label=name, zorder=1)
    axes.set(xlim=(-8, end_s), ylim=(0, 1.3))
    axes.legend(ncols=6, fontsize=7, loc="upper right", columnspacing=1, framealpha=1)
    title = f"Mean envelope, and phases predicted for {depth_km:.0f} km"
    tidy(axes, title, "Time after P (s)", "Amplitude")


def _draw_stacks(
    axes: Axes, rows: TeleseismicRows, part: slice, picks: Sequence[Pick], end_s: float
) -> None:
    bins, delays_s = rows.bins[part], rows.delays_s.iloc[part]
    for row, stack in enumerate(bins):
        shown = (stack.time_s >= -8) & (stack.time_s <= end_s)
        for trace, colour in ((stack.observed, OBSERVED), (stack.synthetic, SYNTHETIC)):
            axes.plot(stack.time_s[shown], row - 0.5 * trace[shown], color=colour, linewidth=0.7)
        for phase, colour in TELESEISMIC_PHASE_COLOURS.items():
            delay_s = delays_s[phase].iloc[row]
            axes.plot([delay_s] * 2, [row - 0.4, row + 0.4], color=colour, linewidth=1.3, zorder=1)
        for pick in picks:
            if pick.station in stack.stations:
                mark_pick(axes, pick.phase, pick.delay_s, row)
        axes.text(end_s, row, f" {stack.correlation:.2f}", fontsize=6, va="center")
    tidy(axes, xlabel="Time after P (s)")
    axes.set_yticks(range(len(bins)), [literal(stack.label) for stack in bins], fontsize=7)
    axes.set_xlim(-8, end_s)
    axes.tick_params(left=False)
    axes.spines[["left", "right", "top"]].set_visible(False)


def _draw_evidence(axes: Axes, result: TeleseismicDepth) -> None:
    assert result.log_odds is not None
    depths_km = result.log_odds["depth_km"].to_numpy()
    for curve, colour in zip(result.log_odds, (SYNTHETIC, BLUE), strict=True):
        axes.plot(depths_km, curve, color=colour, linewidth=1, label=curve["evidence"].item())
    if result.visible_km and result.visible_km[1] < 0.95 * depths_km[-1]:
        span = (result.visible_km[1], depths_km[-1])
        axes.axvspan(*span, color=GREY, alpha=0.2, linewidth=0, label="not recorded")
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.set_xscale("function", functions=(lambda km: np.sqrt(np.abs(km)), np.square))
    axes.set(xticks=[2, 10, 30, 70, 150, 300, 500, 700], xlim=(depths_km[0], depths_km[-1]))
    axes.legend(fontsize=7, ncols=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.98))
    tidy(axes, "Evidence", "Depth (km)", "Log odds over P alone")


def _draw_probability(axes: Axes, result: TeleseismicDepth) -> None:
    density = result.probability
    if density is None:
        axes.text(0.5, 0.5, "No constraint", transform=axes.transAxes, ha="center", color=GREY)
        axes.set(xticks=[], yticks=[])
        return
    likely_km = density["depth_km"][density > 0.01 * density.max()]
    axes.fill_between(density["depth_km"], density, color=_COLOUR, linewidth=0)
    axes.set(xlim=(max(0, float(likely_km[0]) - 5), float(likely_km[-1]) + 5), ylim=(0, None))
    if result.low_km is not None and result.high_km is not None:
        axes.axvspan(result.low_km, result.high_km, color=_COLOUR, alpha=0.15, linewidth=0)
    tidy(axes, xlabel="Depth (km)", ylabel="Probability (per km)")


def method_figure(result: TeleseismicDepth) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    return plot_teleseismic_depth(result) if result.bins else None
