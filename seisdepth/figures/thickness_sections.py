"""Seismogenic thickness against depth: one column, sections along faults, and the calibration."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError, counted, listing, warn
from seisdepth.figures.style import BLACK, BLUE, GREEN, GREY, VERMILION, literal, page, tidy
from seisdepth.figures.thickness import ASSUMED
from seisdepth.thickness import (
    Calibration,
    FaultProfiles,
    SeismogenicDepth,
    Selection,
    ThicknessMap,
)
from seisdepth.thickness.faults import SECTIONS_A_PAGE

_MOST_IN_A_COLUMN = 5
_LEGEND: dict[str, Any] = {"loc": "outside lower center", "fontsize": 8, "frameon": False}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_MEASURES = (("moment", "Moment", VERMILION), ("hypocentre", "Hypocentres", BLUE))


def _note(figure: Figure, text: str) -> None:
    """Say over a figure what it leaves out."""
    figure.suptitle(literal(textwrap.fill(text, int(16 * figure.get_figwidth()))), size=8)


def plot_event_selection(selection: Selection) -> Figure:
    """Draw how many events each rule removed, and the depths of those that are used."""
    figure = page(9, 3.6)
    rules, depths = figure.subplots(1, 2)
    counts = {"used": len(selection.events), **selection.rejected}
    labels = [literal(textwrap.fill(rule, 30)) for rule in counts]
    bars = rules.barh(labels, list(counts.values()), color=[BLUE] + [GREY] * (len(counts) - 1))
    rules.bar_label(bars, fmt="{:,.0f}", size=8, padding=2)
    rules.margins(x=0.2)
    rules.set_xticks([])
    depths.hist(selection.events["depth_km"], 100, orientation="horizontal", color=BLUE)
    for axes in (rules, depths):
        axes.invert_yaxis()
    tidy(rules, selection.headline, "Events")
    tidy(depths, "Those used; a spike is a fixed depth", "Events", "Depth (km)")
    return figure


def plot_depth_distribution(
    result: ThicknessMap | SeismogenicDepth,
    latitude: float | None = None,
    longitude: float | None = None,
) -> Figure:
    """Draw the moment and the hypocentres against depth, of one column or of a map's cell."""
    if isinstance(result, ThicknessMap):
        if latitude is None or longitude is None:
            raise InputError("A map has many cells. Give `latitude=` and `longitude=`.")
        result = result.cell(latitude, longitude)
    if (below := result.distribution) is None:
        raise InputError("This result holds no distribution. Make it with seismogenic_depth.")
    figure = page(7, 4)
    shares, tails = figure.subplots(1, 2, sharey=True)
    coarse = below.iloc[::16]
    edges = coarse["depth_km"].to_numpy()
    for name, label, colour in _MEASURES:
        per_km = -np.diff(coarse[f"{name}_percent"]) / np.diff(edges)
        shares.stairs(per_km, edges, orientation="horizontal", color=colour, label=label)
        tails.semilogx(np.maximum(below[f"{name}_percent"], 1e-9), below["depth_km"], color=colour)
    rest = max(100 - result.settings.base_percent, 1e-3)
    for axes in (shares, tails):
        axes.axhline(result.thickness_km, color=BLACK, linewidth=0.9, label="Base")
        if np.isfinite(result.low_km):
            axes.axhspan(result.low_km, result.high_km, color=GREY, alpha=0.2, lw=0, label="90 %")
        if np.isfinite(result.assumed_magnitude + result.without_assumed_km):
            label = f"Without assumed ruptures: {result.without_assumed_km:.1f} km"
            axes.axhline(result.without_assumed_km, color=ASSUMED, linestyle=":", label=label)
    tails.axvline(rest, color=GREY, linestyle=":")
    deepest = np.nanmax([edges[-1], result.high_km + 1])
    tails.set(xlim=(rest / 10, 130), ylim=(deepest, edges[0]))
    tails.xaxis.set_major_formatter("{x:g}")
    figure.legend(*shares.get_legend_handles_labels(), ncols=5, **_LEGEND)
    title = f"{counted(result.n_events, 'event')}; base at {result.thickness_km:.1f} km"
    tidy(shares, title, "Share (% per km)", "Depth (km)")
    control = f"M {result.controlling_magnitude:.1f} at {result.controlling_depth_km:.1f} km"
    title = f"Controlled by {control}" if np.isfinite(result.controlling_magnitude) else ""
    tidy(tails, title, "Share that lies deeper (%)")
    return figure


def _steps(bins: pd.DataFrame, *names: str) -> list[np.ndarray]:
    """Return distance, then some columns, with a point at both ends of each bin."""
    along = bins[["start_km", "end_km"]].to_numpy().ravel()
    return [along, *(np.repeat(bins[name].to_numpy(), 2) for name in names)]


def along_label(start: np.ndarray, end: np.ndarray) -> str:
    """Return the label of a section's axis, which says how it runs between two points."""
    azimuth_deg = distance_azimuth(start[1], start[0], end[1], end[0])[1]
    way = round(float(azimuth_deg) / 45)
    return f"Distance along the trace (km), from {_COMPASS[(way + 4) % 8]} to {_COMPASS[way % 8]}"


def section_bottom_km(profiles: Sequence[pd.DataFrame]) -> float:
    """Return how deep a section must go to show the base in every bin of these tables."""
    return 1.15 * np.nanmax([1, *(bins["thickness_km"].max() for bins in profiles)])


def _section(axes: Axes, profiles: FaultProfiles, chain: int) -> None:
    segments, bins, near = (
        table[table["chain"] == chain]
        for table in (profiles.segments, profiles.bins, profiles.events)
    )
    events, patches = near[near["is_event"]], near[~near["is_event"]]
    size = np.clip(1.5 * 2.2 ** (events["magnitude"] - 2), 0.6, 90)
    dots: dict[str, Any] = {"linewidths": 0, "rasterized": len(near) > 2000}
    axes.scatter(events["along_km"], events["depth_km"], size, GREY, alpha=0.55, **dots)
    if len(patches):
        place = patches["along_km"], patches["depth_km"]
        axes.scatter(*place, 4, GREEN, marker="s", label="Slip models", **dots)
    along, raw, low, high = _steps(bins, "thickness_km", "low_km", "high_km")
    axes.fill_between(along, low, high, color=VERMILION, alpha=0.15, lw=0, label="90 % interval")
    axes.plot(along, raw, color=VERMILION, linewidth=0.6, label="Each bin")
    axes.plot(*_steps(bins, "smoothed_km"), color=VERMILION, linewidth=2, label="Smoothed")
    middle = (bins["start_km"] + bins["end_km"]) / 2
    if (sparse := ~bins["reliable"] & bins["thickness_km"].notna()).any():
        label = f"Under {profiles.settings.min_events} events"
        place = middle[sparse], bins["thickness_km"][sparse]
        axes.scatter(*place, 14, "white", edgecolors=VERMILION, lw=0.7, zorder=3, label=label)
    if (assumed := bins["assumed_magnitude"].notna()).any():
        place = middle[assumed], bins["thickness_km"][assumed]
        axes.scatter(*place, 36, BLACK, marker="x", lw=1, zorder=4, label="Assumed rupture decides")
        without = _steps(bins, "smoothed_without_assumed_km")
        axes.plot(*without, ":", color=BLACK, linewidth=1.3, label="Smoothed without it")
    ends = bins.groupby("subsegment").agg(start=("start_km", "min"), end=("end_km", "max"))
    spans = ends["start"], ends["end"]
    axes.hlines(segments["thickness_km"], *spans, BLUE, linewidth=1.2, label="Whole subsegment")
    without = segments["without_assumed_km"].where(segments["assumed_magnitude"].notna())
    if without.notna().any():
        axes.hlines(without, *spans, BLUE, "dotted", lw=1.3, label="Subsegment without it")
    if segments["reference_km"].notna().any():
        axes.hlines(
            segments["reference_km"], *spans, BLACK, "dashed", lw=0.8, label="Stated bottom"
        )
    names = list(dict.fromkeys(segments["name"]))
    if len(ends) > 1:
        for number, start, end in ends.itertuples():
            axes.axvline(end, color=GREY, linewidth=0.5)
            if end - start > along[-1] / 50:
                at = axes.get_xaxis_transform()
                axes.text((start + end) / 2, 0.02, str(number), transform=at, ha="center", size=7)
    bottom = np.nanmax([section_bottom_km([bins, segments]), 1.05 * segments["reference_km"].max()])
    axes.set(xlim=(0, along[-1]), ylim=(bottom, np.min([0, *events["depth_km"]])))
    numbers = segments.groupby("name")["subsegment"].agg(lambda own: _span(own.min(), own.max()))
    name = textwrap.fill(", ".join(f"{each} ({numbers[each]})" for each in names[:12]), 75)
    name += f" and {len(names) - 12} more" * (len(names) > 12)
    head, tail = (profiles.traces[number - 1] for number in segments["subsegment"].iloc[[0, -1]])
    label = f"{along_label(head[0], tail[-1])}; 0 at {head[0, 1]:.2f}°, {head[0, 0]:.2f}°"
    if deeper := int((events["depth_km"] > bottom).sum()):
        label += f"; {counted(deeper, 'deeper event')} not shown"
    tidy(axes, name, label + "; no event near it" * near.empty, "Depth (km)")


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def plot_fault_profiles(
    profiles: FaultProfiles, chains: Sequence[int] | None = None, *, note: str = ""
) -> Figure:
    """Draw a section along each chain of joined traces, or along those that are named.

    Of more than sixteen chains, those with most events are drawn, with a warning. The figure says
    which it leaves out, and then `note`. `profiles.write` goes on to further pages.
    """
    every, chosen = set(profiles.segments["chain"]), chains is not None
    chains = profiles._busiest(SECTIONS_A_PAGE) if chains is None else list(chains)
    if not chains or not set(chains) <= every:
        raise InputError(
            f"The chains {chains} cannot be drawn. Give numbers from 1 to {len(every)}."
        )
    columns = 1 + (len(chains) > _MOST_IN_A_COLUMN)
    rows = -(-len(chains) // columns)
    figure = page(9 if columns == 1 else 15, 2.3 * rows + 0.8)
    entries: dict[str, Any] = {}
    for place, chain in enumerate(chains, 1):
        _section(axes := figure.add_subplot(rows, columns, place), profiles, chain)
        entries.update(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(entries.values(), entries, ncols=5 * columns, **_LEGEND)
    if len(rest := profiles.segments[~profiles.segments["chain"].isin(chains)]):
        names = listing(list(dict.fromkeys(rest["name"])), 8)
        text = f"This figure leaves out {counted(len(rest), 'subsegment')}: {names}."
        _note(figure, f"{text} {note}")
        if not chosen:
            warn(f"{text} The tables have them; `chains=` chooses what is drawn.")
    return figure


def plot_thickness_calibration(calibration: Calibration) -> Figure:
    """Draw the share of earlier seismicity above each rupture's bottom, and the depth it predicts.

    Models that are left out of the means are hollow.
    """
    models = calibration.models.dropna(subset="moment_percent")
    used, places = (models["excluded"] == "").to_numpy(), np.arange(len(models))
    figure = page(9, 7.5)
    if len(untested := calibration.models.drop(models.index)):
        _note(figure, f"Not tested, for lack of events: {listing(list(untested['name']), 12)}.")
    for (name, label, colour), (shares, depths) in zip(
        _MEASURES, figure.subplots(2, 2), strict=True
    ):
        percent, shallow, deep, depth, low, high = (
            models[f"{name}_{part}"].to_numpy()
            for part in ("percent", "shallow", "deep", "depth_km", "low_km", "high_km")
        )
        bottom, error = models["bottom_km"].to_numpy(), models["bottom_error_km"].to_numpy()
        dots = {"facecolors": [colour if own else "white" for own in used], "edgecolors": colour}
        shares.hlines(places, deep, shallow, colour, linewidth=0.7)
        shares.scatter(percent, places, zorder=3, **dots)
        mean, spread = (getattr(calibration, f"{name}_{part}") for part in ("percent", "error"))
        shares.axvline(mean, color=BLACK, linestyle=":")
        shares.set_yticks(places, [literal(text[:22]) for text in models["name"]])
        least = percent.min() - max(0.3 * (100 - percent.min()), 0.1)
        shares.set(xlim=(least, 100 + 0.04 * (100 - least)), ylim=(len(models) - 0.5, -0.5))
        title = f"{label}: {mean:.2f} ± {spread:.2f} %"
        tidy(shares, title, "Share above the rupture's bottom (%), with extremes")
        depths.errorbar(
            depth, bottom, error, np.abs([depth - low, high - depth]), "none", ecolor=colour, lw=0.7
        )
        depths.scatter(depth, bottom, zorder=3, **dots)
        limit = 1.25 * max(depth.max(), bottom.max())
        depths.plot([0, limit], [0, limit], color=GREY, linewidth=0.8)
        depths.set(xlim=(0, limit), ylim=(limit, 0), aspect=1)
        title = "r = {:.2f}, p = {:.2g}".format(*getattr(calibration, f"{name}_correlation"))
        tidy(depths, title, "Predicted depth (km)", "Bottom of the rupture (km)")
    return figure
