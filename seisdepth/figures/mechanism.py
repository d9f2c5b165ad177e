"""Figures of a cut-and-paste solution: the waveform fits, and misfit against depth."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth.depth.mechanism import MechanismSolution, WindowFit
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.figures.beachball import draw_beachball, piercing_points
from seisdepth.figures.moment_tensor import plot_moment_tensor
from seisdepth.figures.style import (
    BLUE,
    GREY,
    LEFT_OUT,
    METHOD_COLOURS,
    OBSERVED,
    SYNTHETIC,
    literal,
    page,
    tidy,
)

WINDOW_TITLES = {
    "pnl_z": "Pnl vertical",
    "pnl_r": "Pnl radial",
    "surface_z": "Rayleigh vertical",
    "surface_r": "Rayleigh radial",
    "surface_t": "Love",
}
_COLOUR = METHOD_COLOURS["mechanism"]


def plot_waveform_fits(
    solution: MechanismSolution, band_hz: tuple[float, float] | None = None
) -> Figure:
    """Return the page of records and synthetics: a row a station, a column a window.

    Under each pair stand its time shift and correlation. Windows of one wave at one station share
    a scale, so that nodes look small.

    Parameters
    ----------
    band_hz
        One of `solution.bands`. By default each wave is shown in the band that counts most.
    """
    _require(solution)
    windows = solution.windows
    if band_hz is not None:
        windows = tuple(fit for fit in solution.band_windows if fit.band_hz == tuple(band_hz))
        if not windows:
            tried = ", ".join(
                map(band_label, sorted({f.band_hz or (0, 0) for f in solution.band_windows}))
            )
            raise InputError(
                f"No window is in the band {band_label(band_hz)}. Choose from {tried}."
            )
    stations = {fit.code: fit for fit in windows}
    names = [name for name in WINDOW_TITLES if any(fit.name == name for fit in windows)]
    longest_s = {
        name: max(np.ptp(fit.time_s) for fit in windows if fit.name == name) for name in names
    }
    rows_in = 0.56 * len(stations) + 0.6
    figure = page(9, rows_in + 1.15)
    head, body = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.15, rows_in])[:, 0]
    _draw_header(head.subplots(), solution)
    widths = [1.0 if name.startswith("pnl") else 1.5 for name in names]
    panels = body.subplots(1, len(names), sharey=True, squeeze=False, width_ratios=widths)[0]
    usual = usual_bands(windows)
    for axes, name in zip(panels, names, strict=True):
        tidy(axes, WINDOW_TITLES[name], f"Time in window (s)\n{band_label(usual[name])}")
        axes.set(xlim=(0, longest_s[name]), ylim=(len(stations) - 0.4, -0.5))
        axes.spines[["left", "right", "top"]].set_visible(False)
        axes.tick_params(left=False)
    for fit, pair in scaled_pairs(windows):
        row, label = list(stations).index(fit.code), fit_label(fit, usual)
        _draw_pair(panels[names.index(fit.name)], fit, row, pair, label)
    labels = [
        literal(f"{code}\n{fit.distance_km:.0f} km, {fit.azimuth_deg:.0f}°")
        for code, fit in stations.items()
    ]
    panels[0].set_yticks(range(len(stations)), labels, fontsize=7)
    return figure


def plot_misfit_with_depth(solution: MechanismSolution) -> Figure:
    """Return the least misfit at each trial depth, with its beach ball, over the probability."""
    _require(solution)
    assert solution.scan is not None
    scan = solution.scan.to_dataframe()
    best_km = solution.moment_tensor and solution.moment_tensor.depth_km
    figure = page(8, 4.8)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[3, 1])
    upper.plot(scan.index, scan["misfit"], color=GREY, linewidth=1)
    for depth_km, row in scan.iterrows():
        colour = _COLOUR if depth_km == best_km else GREY
        mechanism = Mechanism(row["strike"], row["dip"], row["rake"])
        draw_beachball(upper, mechanism, depth_km, row["misfit"], size_pt=17, colour=colour)
    if solution.source_note and solution.moment_tensor is not solution.full_tensor:
        upper.plot(scan.index, scan["full_misfit"], "--", color=BLUE, label="Full moment tensor")
        upper.legend(loc="upper center", fontsize=8, frameon=False)
    upper.margins(y=0.12)
    # A square-root axis gives the shallow depths, which lie closest, room for their balls.
    upper.set_xscale("function", functions=(lambda km: np.sqrt(np.abs(km)), np.square))
    left_km, right_km = 0.6 * scan.index[0], 1.06 * scan.index[-1]
    ticks_km = np.array([1, 2, 5, 10, 15, 20, 30, 40, 60, 80, 100, 150, 200, 300, 500, 700])
    upper.set(xticks=ticks_km, xlim=(left_km, right_km))
    tidy(upper, f"Depth: {solution.headline}", ylabel="Misfit (0 is perfect)")
    tidy(lower, xlabel="Depth (km)", ylabel="Probability\n(per km)")
    if solution.probability is None:
        lower.text(0.5, 0.5, "No constraint", transform=lower.transAxes, ha="center", color=GREY)
        lower.set_yticks([])
    else:
        density = solution.probability
        lower.fill_between(density["depth_km"], density, color=_COLOUR, linewidth=0)
        lower.set_ylim(bottom=0)
    if solution.low_km is not None and solution.high_km is not None:
        upper.axvspan(solution.low_km, solution.high_km, color=_COLOUR, alpha=0.15, linewidth=0)
    return figure


def scaled_pairs(windows: Sequence[WindowFit]) -> Iterator[tuple[WindowFit, np.ndarray]]:
    """Yield each window with its two traces, scaled by that wave's peak at its station."""
    for fit in windows:
        same_wave = (f for f in windows if _scale_of(f) == _scale_of(fit))
        peak = max(_peak(f) for f in same_wave if f.on or f is fit)
        yield fit, np.array([fit.observed, fit.synthetic]) / peak


def usual_bands(windows: Sequence[WindowFit]) -> dict[str, tuple[float, float] | None]:
    """Return the band in which most windows of each name are shown."""
    return {
        name: Counter(f.band_hz for f in windows if f.name[0] == name[0]).most_common(1)[0][0]
        for name in {fit.name for fit in windows}
    }


def fit_label(
    fit: WindowFit, usual: Mapping[str, tuple[float, float] | None], between: str = ", "
) -> str:
    """Return a window's shift, correlation and any unusual band, or why it is left out."""
    if not fit.on:
        return fit.reason.split(",")[0]
    band = "" if fit.band_hz == usual[fit.name] else between + band_label(fit.band_hz)
    return f"{fit.shift_s:+.1f} s, {fit.correlation:.2f}{band}"


def band_label(hz: tuple[float, float] | None) -> str:
    """Return a pass band in words."""
    return "" if hz is None else f"{hz[0]:g}-{hz[1]:g} Hz"


def _scale_of(fit: WindowFit) -> tuple[object, ...]:
    return fit.code, fit.name[0], fit.band_hz


def _require(solution: MechanismSolution) -> None:
    if solution.scan is None:
        raise InputError(f"There is no waveform fit to draw. {solution.reason}")


def _draw_header(axes: Axes, solution: MechanismSolution) -> None:
    fit, motions = solution.moment_tensor, solution.first_motions
    assert fit is not None and motions is not None
    axes.set_axis_off()
    rays, signs = (
        piercing_points(motions["takeoff_deg"], motions["azimuth_deg"]),
        motions["polarity"],
    )
    draw_beachball(
        axes, fit.tensor, 0.06, 0.5, size_pt=66, colour=_COLOUR, rays=rays, polarities=signs
    )
    bands = ", ".join(
        f"{'Pnl' if wave == 'pnl' else 'surface waves'} {band_label(hz)}"
        for wave, hz in solution.bands_hz.items()
    )
    axes.text(0.14, 0.82, solution.source_headline, fontsize=10, fontweight="bold")
    better = "" if fit.source == "dc" else f". {fit.headline}"
    if not better and solution.source_note and solution.full_tensor:
        better = f". A full tensor fits better: {solution.source_type or 'see the lune'}"
    dots = " Dots on the ball: first motions, black for up." * bool(len(motions))
    lines = (
        f"Depth: {solution.headline}; model {solution.model_name}{better}",
        f"Variance reduction {100 * (solution.variance_reduction or 0):.0f} %; velocity, {bands}",
        f"Black: record. Red: synthetic. Grey: left out.{dots}",
        "Numbers: time shift (positive if the record is late) and correlation.",
    )
    axes.text(0.14, 0.72, literal("\n".join(lines)), fontsize=8, va="top", linespacing=1.4)


def _peak(fit: WindowFit) -> float:
    return float(np.abs([fit.observed, fit.synthetic]).max())


def _draw_pair(axes: Axes, fit: WindowFit, row: int, pair: np.ndarray, label: str) -> None:
    time_s = fit.time_s - fit.time_s[0]
    for trace, colour in zip(pair, (OBSERVED, SYNTHETIC), strict=True):
        axes.plot(
            time_s,
            row - 0.08 - 0.36 * trace,
            color=colour if fit.on else LEFT_OUT,
            linewidth=0.8,
            linestyle=":" if colour == SYNTHETIC and not fit.on else "-",
        )
    colour = OBSERVED if fit.on else LEFT_OUT
    axes.text(0, row + 0.44, label, fontsize=6, color=colour, va="bottom", in_layout=False)


def method_figure(result: MechanismSolution) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    if result.scan is None:
        return plot_moment_tensor(result) if result.mechanism else None
    return plot_waveform_fits(result)
