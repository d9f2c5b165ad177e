"""The evidence for a depth from crustal depth phases."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.depth.crustal import PHASES, CrustalDepth
from seisdepth.depth.crustal.rows import CrustalRows, crustal_rows
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.review.edits import Pick
from seisdepth.figures import style

CRUSTAL_PHASE_COLOURS = {
    "pPg": style.SKY,
    **dict.fromkeys(("sPg", "sSg"), style.GREEN),
    **dict.fromkeys(("PmP", "SmS"), style.GREY),
    "pPmP": style.BLUE,
    **dict.fromkeys(("sPmP", "sSmS"), style.ORANGE),
    "sPn": style.PURPLE,
}

_PANELS = (
    ("P", "Z", "P, vertical"),
    ("P", "R", "P, radial"),
    ("SH", "T", "S, transverse"),
    ("SV", "Z", "S, vertical"),
    ("SV", "R", "S, radial"),
)


def plot_crustal_depth(result: CrustalDepth, band_hz: tuple[float, float] | None = None) -> Figure:
    """Draw the records beside the best synthetics, each station's likelihood, and the answer.

    Parameters
    ----------
    band_hz
        The band of `result.settings.bands_hz` that lies nearest to this is drawn; by default the
        one that did most to decide the depth.
    """
    if result.fits is None:
        figure = style.page(11, 1.2)
    else:
        if band_hz is not None:
            centre = np.prod(band_hz)
            band_hz = min(result.fits["band_hz"], key=lambda b: abs(np.log(np.prod(b) / centre)))
        figure = draw_crustal_page(result, crustal_rows(result, band_hz))
    style.heading(figure, f"{result.event.event_id}: {result.headline}", result.reason)
    return figure


def draw_crustal_page(
    result: CrustalDepth,
    rows: CrustalRows,
    picks: Sequence[Pick] = (),
    picked: DepthEstimate | None = None,
) -> Figure:
    """Return the page without its heading, with an analyst's picks and depth."""
    count, fits = len(result.stations_used), rows.fits
    figure = style.page(11, max(5.5, 3 + 0.27 * count))
    grid = figure.add_gridspec(2, 4, height_ratios=[max(count, 8), 4], width_ratios=[1, 1, 1, 1.1])
    panels = [figure.add_subplot(grid[0, column]) for column in range(4)]
    counts = fits.groupby(["wave", "component"]).size()
    # S on the vertical or the radial stands in for a panel that would be nearly empty.
    shown = sorted(_PANELS, key=lambda panel: 3 * counts.get(panel[:2], 0) < counts.max())[:3]
    for axes, (wave, component, name) in zip(
        panels, sorted(shown, key=_PANELS.index), strict=False
    ):
        own = fits[(fits["wave"] == wave) & (fits["component"] == component)]
        _waveforms(axes, result, rows, own, wave[0])
        for pick in picks:
            if PHASES[pick.phase] == wave[0] and pick.station in result.stations_used:
                style.mark_pick(
                    axes, pick.phase, pick.delay_s, result.stations_used.index(pick.station)
                )
        style.tidy(axes, name, f"Time after {wave[0]} (s)")
    lower = figure.add_subplot(grid[1, 3], sharex=panels[3])
    _likelihoods(panels[3], lower, result)
    if picked and picked.depth_km is not None:
        for axes in (panels[3], lower):
            axes.axvline(picked.depth_km, color=style.SYNTHETIC, lw=1.2)
        lower.set_xlim(0, max(lower.get_xlim()[1], 1.2 * picked.depth_km))
        lower.set_xlabel("Depth (km). Red: the analyst's")
    stations = result.section.stations.loc[list(result.stations_used)]
    labels = [
        style.literal(f"{code}  {row['distance_km']:.0f} km, {row['azimuth_deg']:.0f}°")
        for code, row in stations.iterrows()
    ]
    for axes in panels:
        axes.set(ylim=(-0.8, count - 0.2), yticks=[])
    panels[0].set_yticks(range(count), labels, fontsize=7)
    _key(figure.add_subplot(grid[1, :3]), rows)
    return figure


def _waveforms(
    axes: Axes, result: CrustalDepth, rows: CrustalRows, fits: pd.DataFrame, wave: str
) -> None:
    delays = rows.delays_s[[phase for phase in PHASES if PHASES[phase] == wave]]
    for row in fits.to_dict("records"):
        level, time_s = result.stations_used.index(row["station"]), row["time_s"]
        gain = 0.55 / max(np.abs(row["observed"]).max(), np.abs(row["synthetic"]).max())
        axes.plot(time_s, level + gain * row["observed"], color=style.OBSERVED, lw=0.8)
        axes.plot(time_s, level + gain * row["synthetic"], color=style.SYNTHETIC, lw=0.8)
        for phase, at_s in delays.loc[row["station"]].items():
            if at_s < time_s[-1]:
                axes.vlines(
                    at_s, level - 0.4, level + 0.4, CRUSTAL_PHASE_COLOURS[str(phase)], lw=1.2
                )
    if fits.empty:
        axes.text(
            0.5, 0.5, "in the noise, or missing", ha="center", size=8, transform=axes.transAxes
        )


def _likelihoods(upper: Axes, lower: Axes, result: CrustalDepth) -> None:
    assert result.log_likelihood is not None and result.probability is not None
    colour, depths = style.METHOD_COLOURS["crustal"], result.log_likelihood["depth_km"]
    for level, curve in enumerate(np.exp(result.log_likelihood.to_numpy())):
        upper.fill_between(depths, level - 0.4, level - 0.4 + 0.85 * curve, color=colour, lw=0)
    density = result.probability
    lower.fill_between(density["depth_km"], density, color=colour, lw=0)
    if result.low_km is not None and result.high_km is not None:
        for axes in (upper, lower):
            axes.axvspan(result.low_km, result.high_km, color=style.GREY, alpha=0.2, lw=0, zorder=0)
            axes.axvline(result.depth_km or 0.0, color=style.BLACK, lw=0.8)
    style.tidy(upper, "Likelihood at each station")
    style.tidy(lower, "All stations", "Depth (km)", "Probability per km")
    lower.set(xlim=(0, max(35, 1.5 * (result.candidate_km or 0))), ylim=(0, None))


def _key(axes: Axes, rows: CrustalRows) -> None:
    names: dict[str, list[str]] = {}
    for phase, colour in CRUSTAL_PHASE_COLOURS.items():
        names.setdefault(colour, []).append(phase)
    handles = [
        Line2D([], [], color=style.OBSERVED, label="record"),
        Line2D([], [], color=style.SYNTHETIC, label="synthetic"),
        *(
            Line2D([], [], color=c, ls="", marker="|", ms=10, mew=1.5, label=", ".join(p))
            for c, p in names.items()
        ),
    ]
    axes.legend(
        handles=handles,
        loc="upper left",
        ncols=8,
        fontsize=8,
        frameon=False,
        columnspacing=1,
        handlelength=1.2,
    )
    note = (
        f"Displacement at {rows.band_hz[0]:.2g}-{rows.band_hz[1]:.2g} Hz, levelled.\n"
        "Ticks are onsets, timed from the direct wave; the filter delays each pulse.\n"
        f"Ticks and synthetics for {rows.depth_km:.1f} km and mechanism {rows.mechanism}, "
        f"in {rows.crust.name}."
    )
    axes.text(
        0.01, 0.05, style.literal(note), fontsize=8, transform=axes.transAxes, in_layout=False
    )
    axes.set_axis_off()


def method_figure(result: CrustalDepth) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    return plot_crustal_depth(result) if result.fits is not None else None
