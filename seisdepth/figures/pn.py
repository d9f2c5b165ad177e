"""The figure of a Pn depth: map, record section, stack over synthetics, and misfit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.pn import DepthScan, PnDepth, PnStack
from seisdepth.depth.pn.delays import DelayScale
from seisdepth.depth.pn.tuning import CLEAR_ECHOES
from seisdepth.figures import style
from seisdepth.figures.beachball import draw_beachball
from seisdepth.figures.maps import draw_base_map, near_longitude

_PHASES = ("pPn", "sPn")
_START_S = -3.0
_MOST_LABELS = 40
_MOST_ROWS = 30
_FEW = 8  # stations


@dataclass(frozen=True, kw_only=True, eq=False)
class PnPage:
    """The stack that a page shows, and what is marked on it.

    Attributes
    ----------
    depth_km, held
        The depth to draw, if any; and the estimate that vouches for it, whose interval is shaded.
    picked
        The phase that an analyst has picked on this stack.
    alone
        Whether the section holds this stack's stations only, whatever the verdict made of them.
    synthetics, source
        Those of one mechanism, timed from Pn, in place of the best fit; and its name.
    """

    stack: PnStack | None
    scan: DepthScan | None
    pn_s: float
    depth_km: float | None
    held: DepthEstimate | None
    picked: str = ""
    alone: bool = False
    synthetics: xr.DataArray | None = None
    source: str = ""


def plot_pn_depth(result: PnDepth, *, depth_km: float | None = None) -> Figure:
    """Return one page that shows how a Pn depth came about, by its most telling stack.

    Parameters
    ----------
    depth_km
        An analyst's depth, to mark in place of the method's own.
    """
    scale, scan = DelayScale(result.model, result.profile), next(iter(result.scans), None)
    headline, held = result.headline, result if result.resolved else None
    if depth_km is not None:
        headline, held = f"analyst's depth {depth_km:.1f} km; Pn alone gives {headline}", result
    elif result.candidate_km is not None:
        depth_km = float(scale.from_model_km(result.candidate_km))
    page = PnPage(
        stack=scan.stack if scan else max(result.stacks, key=lambda s: s.snr, default=None),
        scan=scan,
        pn_s=_pn_s(scan, scale, depth_km) if scan else 0.0,
        depth_km=depth_km,
        held=held,
    )
    figure = draw_pn_page(result, page)
    note = f"{result.reason} Model: {result.model_name}."
    style.heading(figure, f"{result.event.event_id}: {headline}", note)
    return figure


def draw_pn_page(result: PnDepth, page: PnPage) -> Figure:
    """Return the page without its heading."""
    figure, has_echoes = style.page(12, 8), result.echoes is not None
    halves = figure.add_gridspec(1, 2, width_ratios=[1, 1.45])
    left, right = (figure.add_subfigure(halves[side]) for side in (0, 1))
    chart, section = left.subplots(2, 1, height_ratios=[1, 1.8])
    rows: Any = [["stack", "key"], *[["echoes", "key"]] * has_echoes, ["synthetics", "misfit"]]
    panels = right.subplot_mosaic(
        rows,
        height_ratios=[1, *[0.8] * has_echoes, 4],
        width_ratios=[2.6, 1],
    )
    stack, scan, pn_s, depth_km = page.stack, page.scan, page.pn_s, page.depth_km
    _draw_map(chart, result, stack)
    panels["key"].axis("off")
    if stack is None:
        for axes in (section, *panels.values()):
            axes.axis("off")
        return figure
    scale = DelayScale(result.model, result.profile)
    span_s = (_START_S, float(np.clip(stack.end_s - pn_s + 1, 6, 15)))
    members = _members(result, page, scale)
    _draw_section(section, result, members, span_s, "Pn" if scan else "predicted Pn")
    _draw_stack(panels["stack"], stack, pn_s, span_s)
    if scan is None or depth_km is None:
        panels["synthetics"].axis("off")
        panels["misfit"].axis("off")
        return figure
    in_crust = page.held is not None and depth_km <= scale.moho_km
    delays_s = {phase: float(scale.delay_s(phase, depth_km)) for phase in _PHASES if in_crust}
    _draw_best_fit(panels["stack"], page, scale, delays_s)
    panels["synthetics"].set_xlim(span_s)
    _draw_synthetics(panels["synthetics"], page, scale)
    if has_echoes:
        _draw_echoes(panels["echoes"], result, delays_s, span_s)
    _draw_misfit(panels["misfit"], result, page, scale)
    panels["misfit"].sharey(panels["synthetics"])
    keys = [panels[name].get_legend_handles_labels() for name in ("stack", "misfit")]
    handles, labels = ([*first, *second] for first, second in zip(*keys, strict=True))
    panels["key"].legend(handles, labels, loc="center left", fontsize=8, frameon=False)
    return figure


def _at(table: xr.DataArray, scale: DelayScale, depth_km: float | None) -> xr.DataArray:
    """Return the row of trial depths that lies nearest to a depth."""
    trials_km = scale.from_model_km(table["depth_km"])
    return table.isel(depth_km=int(np.abs(trials_km - (depth_km or 0)).argmin()))


def _pn_s(scan: DepthScan, scale: DelayScale, depth_km: float | None) -> float:
    return float(_at(scan.table["pn_s"], scale, depth_km))


def _members(result: PnDepth, page: PnPage, scale: DelayScale) -> pd.DataFrame:
    """Return the stations to show, with the time of Pn at each: all, if one stack holds few."""
    assert page.stack
    zero_s = {scan.stack: _pn_s(scan, scale, page.depth_km) for scan in result.scans}
    zero_s[page.stack] = page.pn_s
    stacks = [page.stack] if page.alone or len(page.stack.members) >= _FEW else result.stacks
    members = pd.concat(
        s.members.assign(pn_s=zero_s.get(s, 0) + s.members["shift_s"] * s.members["used"])
        for s in stacks
    )
    members = members[~members.index.duplicated(keep="last")]
    if result.scans and not page.alone:
        members["used"] &= members.index.isin(result.stations_used)
    return members.join(result.section.stations["distance_km"]).sort_values("distance_km")


def _draw_map(axes: Axes, result: PnDepth, stack: PnStack | None) -> None:
    event, stations = result.event, result.section.stations
    lon, lat = near_longitude(stations["longitude"], event.longitude), stations["latitude"]
    frame = 0.0 if len(stations) else 3.0
    draw_base_map(
        axes, [*lon, event.longitude], [*lat, event.latitude - frame, event.latitude + frame]
    )
    shown = stations.index.isin(stack.codes if stack else ())
    used = stations.index.isin(result.stations_used) & ~shown
    for chosen, colour, label in (
        (~shown & ~used, "white", "left out"),
        (used, style.SKY, "other stacks"),
        (shown, style.BLUE, "this stack"),
    ):
        if chosen.any():
            axes.scatter(
                lon[chosen],
                lat[chosen],
                28,
                colour,
                marker="^",
                edgecolors=style.BLACK,
                lw=0.4,
                label=label,
            )
    if len(stations) <= _FEW:
        for name, x, y in zip(stations["station"], lon, lat, strict=True):
            axes.annotate(
                style.literal(name), (x, y), (3, 3), textcoords="offset points", fontsize=7
            )
    if event.mechanism:
        draw_beachball(
            axes,
            event.mechanism,
            event.longitude,
            event.latitude,
            size_pt=18,
            colour=style.VERMILION,
        )
    else:
        axes.scatter(event.longitude, event.latitude, 120, style.VERMILION, marker="*")
    if len(stations):
        axes.legend(fontsize=8, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_anchor("W")
    style.tidy(axes, "Stations")


def _draw_section(
    axes: Axes, result: PnDepth, members: pd.DataFrame, span_s: tuple[float, float], zero: str
) -> None:
    section = result.section
    rows = section.rows(members.index)
    for level, (row, (_, member)) in enumerate(zip(rows, members.iterrows(), strict=True)):
        time_s = section.time_s - member["pn_s"]
        trace = section.data[row] * (member["polarity"] if member["used"] else 1)
        live = (section.mask[row] > 0.5) & (time_s > span_s[0]) & (time_s < span_s[1])
        trace = level - (0.7 * trace / np.abs(trace[live]).max(initial=1e-9)).clip(-0.8, 0.8)
        axes.plot(time_s, trace, color="0.85", lw=0.5)
        colour = style.OBSERVED if member["used"] else style.ORANGE
        axes.plot(time_s, np.where(live, trace, np.nan), color=colour, lw=0.7)
    labels = [
        f"{style.literal(str(code))}{' (flipped)' * bool(m['used'] and m['polarity'] < 0)}  "
        f"{m['distance_km']:.0f} km"
        for code, m in members.iterrows()
    ]
    step = -(-len(labels) // _MOST_LABELS)
    axes.set_yticks(range(0, len(labels), step), labels[::step])
    axes.set(xlim=span_s, ylim=(len(labels), -1))
    low, high = section.band_hz
    style.tidy(
        axes,
        f"Aligned records, {low:g}-{high:g} Hz",
        f"Time after {zero} (s). Grey: muted. Orange: left out",
    )
    axes.tick_params(axis="y", labelsize=7)


def _draw_stack(axes: Axes, stack: PnStack, pn_s: float, span_s: tuple[float, float]) -> None:
    time_s = stack.time_s - pn_s
    axes.plot(time_s, stack.data * stack.coverage, color=style.OBSERVED, lw=1.3, label="stack")
    axes.axvspan(stack.end_s - pn_s, max(span_s[1], stack.end_s - pn_s), color="0.92", lw=0)
    axes.set(xlim=span_s, ylim=(-1.15, 1.15), yticks=[])
    count = len(stack.codes)
    who = f"Stack of {count} stations" if count > 1 else stack.codes[0]
    style.tidy(axes, f"{who} toward {stack.azimuth_deg:.0f}°, {stack.snr:.1f} × noise")


def _draw_best_fit(axes: Axes, page: PnPage, scale: DelayScale, delays_s: dict[str, float]) -> None:
    assert page.scan
    stack, source = page.scan.stack, "best fit"
    time_s = stack.time_s - page.pn_s
    best = _at(page.scan.table["synthetic"], scale, page.depth_km).to_numpy()
    if page.synthetics is not None:
        row, source = _at(page.synthetics, scale, page.depth_km), page.source
        best = np.interp(time_s, row["time_s"], row, 0, 0)
        early = stack.coverage * (time_s <= 2 + scale.delay_s("sPn", page.depth_km or 0))
        best *= np.sqrt(stack.data**2 @ early / (best**2 @ early + 1e-30))
    label = f"{source}, {page.depth_km:.1f} km" + ("" if page.held else "\n(no detection)")
    axes.plot(time_s, best * stack.coverage, color=style.SYNTHETIC, lw=1, label=label)
    axes.axvline(0, color=style.PHASE_COLOURS["Pn"], lw=1, label="Pn")
    for phase, delay_s in delays_s.items():
        how, dash = ("picked", "-") if phase == page.picked else ("predicted", "--")
        label = f"{how} {phase}" + f", {delay_s:.2f} s" * (phase == page.picked)
        axes.axvline(delay_s, color=style.PHASE_COLOURS[phase], lw=1.2, ls=dash, label=label)


def _draw_echoes(
    axes: Axes, result: PnDepth, delays_s: dict[str, float], span_s: tuple[float, float]
) -> None:
    assert result.echoes is not None
    odds = result.echoes.clip(0)
    axes.fill_between(odds["delay_s"], odds, color=style.OBSERVED, lw=0.6)
    axes.axhline(CLEAR_ECHOES, color=style.GREY, lw=0.6, ls=":")
    for phase, delay_s in delays_s.items():
        axes.axvline(delay_s, color=style.PHASE_COLOURS[phase], lw=1, zorder=0)
    axes.set(xlim=span_s, ylim=(0, max(8, 1.1 * float(odds.max()))))
    style.tidy(axes, "Echoes of each record's own Pn", ylabel="Log odds\nagainst coda")


def _draw_synthetics(axes: Axes, page: PnPage, scale: DelayScale) -> None:
    scan, depth_km, pn_s = page.scan, page.depth_km, page.pn_s
    assert scan and depth_km is not None
    sweep, source = scan.table["sweep"], "the best source"
    if page.synthetics is not None:
        sweep, source = page.synthetics, page.source
    moho_km, time_s = scale.moho_km, scan.stack.time_s
    bottom_km = min(max(moho_km + 2, depth_km + 3), max(22, 1.7 * depth_km))
    step_km = float(np.ceil(bottom_km / _MOST_ROWS))
    for level_km in np.arange(step_km, bottom_km, step_km):
        row = _at(sweep, scale, level_km)
        wiggle = np.interp(time_s, row["time_s"], row, 0, 0)
        wiggle = (
            0.8 * step_km * wiggle / np.abs(wiggle[time_s < scan.stack.end_s]).max(initial=1e-9)
        )
        wiggle = wiggle.clip(-step_km, step_km)
        axes.plot(time_s, level_km - wiggle, color=style.GREY, lw=0.6)
    stack = scan.stack.data * scan.stack.coverage
    axes.plot(
        time_s - pn_s, depth_km - 1.5 * step_km * stack, color=style.OBSERVED, lw=1.5, zorder=3
    )
    crust_km = np.linspace(0, min(moho_km, bottom_km), 100)
    curves = {"Pn": 0 * crust_km} | {p: scale.delay_s(p, crust_km) for p in _PHASES}
    at = min(90, int(np.searchsorted(curves["sPn"], axes.get_xlim()[1] - 0.6)))
    for name, delay_s in curves.items():
        axes.plot(delay_s, crust_km, color=style.PHASE_COLOURS[name], lw=1.2)
        axes.annotate(
            name,
            (delay_s[at], crust_km[at]),
            color=style.PHASE_COLOURS[name],
            fontsize=9,
            fontweight="bold",
            ha="center",
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    if moho_km < bottom_km:
        axes.axhline(moho_km, color=style.BLACK, lw=0.6, ls="--")
        axes.annotate("Moho", (_START_S + 0.1, moho_km), va="bottom", fontsize=8)
    axes.set_ylim(bottom_km, -0.5 * step_km)
    axes.locator_params(axis="y", steps=[1, 2, 5, 10])
    style.tidy(axes, f"The stack over synthetics of {source}", "Time after Pn (s)", "Depth (km)")


def _draw_misfit(axes: Axes, result: PnDepth, page: PnPage, scale: DelayScale) -> None:
    assert page.scan and page.depth_km is not None
    others = [scan for scan in result.scans if scan.stack is not page.stack]
    for rank, scan in enumerate([page.scan, *others]):
        misfit = scan.table["misfit"]
        axes.plot(
            misfit,
            scale.from_model_km(misfit["depth_km"]),
            color=style.GREY if rank else style.OBSERVED,
            lw=0.6 if rank else 1.3,
            label="other stacks" if rank == 1 else None,
        )
    if result.probability is not None:
        density = result.probability
        axes.fill_betweenx(
            density["depth_km"],
            0.4 * density / density.max(),
            color=style.SKY,
            lw=0,
            label="probability",
        )
    if page.held and page.held.low_km is not None and page.held.high_km is not None:
        axes.axhspan(
            page.held.low_km,
            page.held.high_km,
            color=style.ORANGE,
            alpha=0.25,
            lw=0,
            label="90 % interval",
            zorder=0,
        )
    if result.visible_km is not None:
        limits_km = axes.get_ylim()
        axes.axhspan(result.visible_km[1], 800, color="0.93", lw=0, zorder=0, label="not visible")
        axes.set_ylim(limits_km)
    axes.axhline(page.depth_km, color=style.SYNTHETIC, lw=1)
    axes.set_xlim(0, 1)
    axes.tick_params(labelleft=False)
    style.tidy(axes, "Misfit", "Share left unexplained")


def method_figure(result: PnDepth) -> Figure | None:
    """Return the method's figure, if it had records to use."""
    return plot_pn_depth(result) if result.stacks else None
