"""The evidence for a depth from crustal depth phases."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.depth.crustal import PHASES, CrustalDepth, phase_delay_s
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
    count = len(result.stations_used)
    figure = style.page(11, max(5.0, 2.6 + 0.27 * count) if count else 1.2)
    title = f"{result.event.event_id}: {result.headline}\n{result.reason}"
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize=10, wrap=True)
    if result.fits is None:
        return figure
    bands = sorted(set(result.fits["band_hz"]))
    band = result.fits.groupby("band_hz")["log_odds"].sum().idxmax()
    if band_hz is not None:
        band = min(bands, key=lambda each: abs(np.log(np.prod(each) / np.prod(band_hz))))
    fits = result.fits[[each == band for each in result.fits["band_hz"]]]

    grid = figure.add_gridspec(2, 4, height_ratios=[max(count, 8), 4], width_ratios=[1, 1, 1, 1.1])
    panels = [figure.add_subplot(grid[0, column]) for column in range(4)]
    counts = fits.groupby(["wave", "component"]).size()
    # S on the vertical or the radial stands in for a panel that would be nearly empty.
    shown = sorted(_PANELS, key=lambda panel: 3 * counts.get(panel[:2], 0) < counts.max())[:3]
    for axes, (wave, component, name) in zip(
        panels, sorted(shown, key=_PANELS.index), strict=False
    ):
        _waveforms(
            axes, result, fits[(fits["wave"] == wave) & (fits["component"] == component)], wave[0]
        )
        style.tidy(axes, name, "Time after P (s)" if wave == "P" else "Time after predicted S (s)")
    _likelihoods(panels[3], figure.add_subplot(grid[1, 3], sharex=panels[3]), result)
    stations = result.section.stations.loc[list(result.stations_used)]
    labels = [
        style.literal(f"{code}  {row['distance_km']:.0f} km, {row['azimuth_deg']:.0f}°")
        for code, row in stations.iterrows()
    ]
    for axes in panels:
        axes.set(ylim=(-0.8, count - 0.2), yticks=[])
    panels[0].set_yticks(range(count), labels, fontsize=7)
    _key(figure.add_subplot(grid[1, :3]), result, band)
    return figure


def _fitted_km(result: CrustalDepth) -> float:
    assert result.fits is not None
    return float(result.fits["depth_km"].iloc[0])


def _waveforms(axes: Axes, result: CrustalDepth, fits: pd.DataFrame, wave: str) -> None:
    assert result.crust is not None and result.candidate_km is not None
    stations = result.section.stations
    reach = stations["distance_km"].to_numpy()
    delays = pd.DataFrame(
        {
            phase: phase_delay_s(result.crust, phase, _fitted_km(result), reach, after="P")
            for phase in PHASES
            if PHASES[phase] == wave
        },
        index=stations.index,
    )
    for row in fits.to_dict("records"):
        level, code = result.stations_used.index(row["station"]), row["station"]
        zero_s = stations.loc[code, "s_delay_s"] if wave == "S" else 0.0
        time_s = row["time_s"] - zero_s
        gain = 0.55 / max(np.abs(row["observed"]).max(), np.abs(row["synthetic"]).max())
        axes.plot(time_s, level + gain * row["observed"], color=style.OBSERVED, lw=0.8)
        axes.plot(time_s, level + gain * row["synthetic"], color=style.SYNTHETIC, lw=0.8)
        for phase in delays:
            at_s = delays.loc[code, phase] + row["shift_s"] - zero_s
            if at_s < time_s[-1]:
                axes.vlines(at_s, level - 0.4, level + 0.4, CRUSTAL_PHASE_COLOURS[phase], lw=1.2)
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


def _key(axes: Axes, result: CrustalDepth, band_hz: tuple[float, float]) -> None:
    assert result.crust is not None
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
        f"Displacement at {band_hz[0]:.2g}-{band_hz[1]:.2g} Hz, levelled by its envelope.\n"
        "Ticks are the synthetics' ray times; the filter delays each pulse.\n"
        f"Synthetics for the nearest trial depth, {_fitted_km(result):.1f} km, and mechanism "
        f"{result.mechanism}, in {result.crust.name}."
    )
    axes.text(
        0.01, 0.05, style.literal(note), fontsize=8, transform=axes.transAxes, in_layout=False
    )
    axes.set_axis_off()


def method_figure(result: CrustalDepth) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    return plot_crustal_depth(result) if result.fits is not None else None
