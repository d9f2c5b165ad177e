"""The evidence for a depth from arrival times: picks, residuals, and each crust's answer."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth.depth.arrivals.run import ArrivalDepth
from seisdepth.depth.estimate import quantiles_km
from seisdepth.depth.posterior import DEPTHS_KM, posterior
from seisdepth.errors import InputError
from seisdepth.figures import style
from seisdepth.signal.onsets import filtered

_WAVE_COLOURS = {"P": style.BLUE, "S": style.VERMILION}
_CRUST_COLOURS = (style.BLUE, style.GREEN, style.ORANGE, style.SKY, style.PURPLE)
_STATIONS = 8
_CRUSTAL_KM = 20.0


def plot_arrival_depth(result: ArrivalDepth) -> Figure:
    """Return the picks on the nearest records, their residuals, and the depth in each crust."""
    if result.probability is None:
        raise InputError(f"There is no scan over depth to draw. {result.reason}")
    figure = style.page(11, 6.5)
    layout = "WD;WD;WR" if result.waveforms else "RD"
    panels = figure.subplot_mosaic(layout, width_ratios=[1.4, 1])
    if result.waveforms:
        _records(panels["W"], result)
    _residuals(panels["R"], result)
    _depths(panels["D"], result)
    note = textwrap.fill(f"{result.input_doubt} {result.reason}".strip(), 160)
    title = f"Arrival times: {result.headline}\n{note}"
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize=9)
    return figure


def method_figure(result: ArrivalDepth) -> Figure | None:
    """Return the figure, if the picks are near enough to bear on a depth in the crust."""
    if result.visible_km is None or (result.visible_km[0] > _CRUSTAL_KM and not result.resolved):
        return None
    return plot_arrival_depth(result)


def _records(axes: Axes, result: ArrivalDepth) -> None:
    assert result.residuals is not None
    codes, labels = list(result.waveforms)[:_STATIONS], []
    picks = result.residuals[result.residuals["code"].isin(codes)]
    first_s = picks.groupby("code")["observed_s"].min()
    end_s = 1.25 * (picks["observed_s"] - picks["code"].map(first_s)).max() + 2
    for row, code in enumerate(codes):
        record, own = result.waveforms[code], picks[picks["code"] == code]
        time_s = record.start_s + record.dt_s * np.arange(record.data.shape[1]) - first_s[code]
        shown = (time_s > -0.12 * end_s) & (time_s < end_s)
        band_hz = record.band_hz or (0.7, 10)
        band_hz = band_hz[0], min(band_hz[1], 0.4 / record.dt_s)
        rows = [data for data in record.data[::2] if np.isfinite(data[shown]).any()]
        for k, data in enumerate(rows):
            wave = np.where(np.isfinite(data), filtered(data, record.dt_s, band_hz), np.nan)[shown]
            level = row + 0.42 * (k - (len(rows) - 1) / 2)
            wave = level - 0.45 / len(rows) * wave / (np.nanmax(np.abs(wave)) or 1)
            axes.plot(time_s[shown], wave, color=(style.BLACK, style.GREY)[k], lw=0.5)
        for pick in own.itertuples():
            at_s, colour = pick.observed_s - first_s[code], _WAVE_COLOURS[pick.wave]
            span = (at_s - pick.error_s, at_s + pick.error_s)
            axes.fill_betweenx([row - 0.45, row + 0.45], *span, color=colour, alpha=0.2, lw=0)
            axes.vlines(at_s, row - 0.45, row + 0.45, color=colour, lw=1)
            axes.plot(at_s - pick.residual_s, row + 0.45, "^", color=colour, ms=4)
        labels.append(f"{style.literal(code.lstrip('.'))}\n{own['distance_km'].iloc[0]:.0f} km")
    axes.set_yticks(range(len(codes)), labels)
    axes.set(ylim=(len(codes) - 0.4, -0.6), xlim=(-0.12 * end_s, end_s))
    xlabel = "Time after the first pick (s). Black: vertical; grey: transverse; ▲: fitted time"
    style.tidy(
        axes, "Picks at the nearest stations; bands hold the errors of pick and path", xlabel
    )


def _residuals(axes: Axes, result: ArrivalDepth) -> None:
    assert result.residuals is not None
    picks = result.residuals
    good, wild = picks[~picks["outlier"]], picks[picks["outlier"]]
    reach_s = 1.2 * (good["residual_s"].abs() + good["error_s"]).max()
    for wave, own in good.groupby("wave"):
        x, y, error = own["distance_km"], own["residual_s"], own["error_s"]
        axes.errorbar(x, y, error, fmt="o", ms=3, lw=0.6, color=_WAVE_COLOURS[wave], label=wave)
    if len(wild):
        edge_s = wild["residual_s"].clip(-reach_s, reach_s)
        axes.plot(wild["distance_km"], edge_s, "x", color=style.LEFT_OUT, label="outlier")
    axes.axhline(0, color=style.GREY, lw=0.6)
    axes.set(xlim=(0, None), ylim=(-1.1 * reach_s, 1.5 * reach_s))
    axes.legend(fontsize=7, ncols=3, frameon=False, loc="upper left")
    style.tidy(axes, "Residuals in the likeliest crust", "Distance (km)", "Observed - fitted (s)")


def _depths(axes: Axes, result: ArrivalDepth) -> None:
    assert result.probability is not None
    for k, (name, (share, likelihood)) in enumerate(result.crusts.items()):
        label = f"{style.literal(name)}, {100 * share:.0f} %"
        axes.plot(posterior(likelihood), DEPTHS_KM, color=_CRUST_COLOURS[k], lw=0.8, label=label)
    axes.fill_betweenx(DEPTHS_KM, result.probability, color=style.GREY, alpha=0.25, lw=0)
    axes.plot(result.probability, DEPTHS_KM, color=style.BLACK, lw=1.5, label="together")
    if result.low_km is not None and result.high_km is not None:
        axes.axhspan(result.low_km, result.high_km, color=style.ORANGE, alpha=0.1, lw=0)
    if result.visible_km and result.visible_km[0]:
        label = "above this, depths look alike"
        axes.axhline(result.visible_km[0], color=style.GREY, ls="--", lw=0.8, label=label)
    (deepest_km,) = quantiles_km(result.probability, (0.95,))
    axes.set(ylim=(max(1.5 * deepest_km, 12), 0), xlim=(0, 2.2 * float(result.probability.max())))
    axes.legend(fontsize=7, frameon=False, loc="lower right")
    style.tidy(axes, "Depth in each crust", "Probability per km", "Depth below the ground (km)")
