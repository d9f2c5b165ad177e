"""Figures of a depth catalog. Each takes a DepthCatalog, or its `events` read back from disk."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from seisdepth.depth.catalog import DepthCatalog
from seisdepth.depth.catalog.section import Section, along_strike, slip_patches
from seisdepth.depth.relative import RelativeDepth
from seisdepth.earth.datum import catalog_depths_km
from seisdepth.errors import InputError
from seisdepth.figures.maps import draw_base_map, near_longitude
from seisdepth.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILION,
    literal,
    page,
    tidy,
)
from seisdepth.io.formats.fsp import SlipModel, read_fsp

GROUP_COLOURS = {"A": BLUE, "B": GREEN, "C": PURPLE, "": GREY}
GROUP_NAMES = {"A": "A: absolute", "B": "B: tied", "C": "C: less sure", "": "unresolved"}
SLIP_COLOURS = LinearSegmentedColormap.from_list("slip", ["#FBF7EE", "#F6D58E", ORANGE, VERMILION])

_MARKERS = {"A": "o", "B": "s", "C": "^", "": "x"}
_DELAY_COLOURS = {"Pn": BLUE, "P": ORANGE, "S": GREEN}


def plot_depth_catalog(
    catalog: DepthCatalog | pd.DataFrame,
    slip: SlipModel | str | Path | None = None,
    *,
    strike_deg: float | None = None,
) -> Figure:
    """Draw the map, the section, new against catalog depth, histograms and depth against time.

    Parameters
    ----------
    slip
        The main shock's slip, or its `.fsp` file, to lie under the map and the section.
    strike_deg
        Of the section; by default that of the slip model, or else of the epicentres.
    """
    events, slip = _inputs(catalog, slip)
    figure = page(11, 7.5)
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1.1, 1])[:, 0]
    _map_and_section(top, events, slip, strike_deg)
    against, histogram, in_time = bottom.subplots(1, 3, width_ratios=[1, 0.7, 1.5], sharey=True)
    floor_km = _floor_km(events, "depth_km", "catalog_depth_km")
    _against_catalog(against, events, floor_km)
    _histograms(histogram, events, floor_km)
    _in_time(in_time, events)
    return figure


def plot_depth_section(
    catalog: DepthCatalog | pd.DataFrame,
    slip: SlipModel | str | Path | None = None,
    *,
    strike_deg: float | None = None,
) -> Figure:
    """Draw only the map and the section of `plot_depth_catalog`."""
    figure = page(11, 4)
    _map_and_section(figure, *_inputs(catalog, slip), strike_deg)
    return figure


def plot_relative_depth(tie: RelativeDepth) -> Figure:
    """Draw a pair's misfit against depth, and its residuals against azimuth."""
    if tie.misfit is None or tie.delays is None:
        raise InputError(f"There is no fit to draw. {tie.reason}")
    figure = page(9, 3.6)
    curve, round_about = figure.subplots(1, 2, width_ratios=[1, 1.6])
    curve.plot(tie.misfit, tie.misfit["depth_km"], color=BLACK)
    curve.axhline(tie.master_depth_km, color=GREY, ls="--", lw=1, label=literal(tie.master_id))
    if tie.depth_km is not None:
        curve.axhspan(tie.low_km, tie.high_km, color=BLUE, alpha=0.15, lw=0, label="90 % interval")
        curve.axhline(tie.depth_km, color=BLUE, lw=1)
    curve.set(xlim=(0, None), ylim=(float(tie.misfit["depth_km"][-1]), tie.misfit["depth_km"][0]))
    curve.legend(fontsize=8, frameon=False, loc="lower left")
    tidy(curve, tie.headline, "Mean absolute residual (s)", "Depth (km)")
    for phase, rows in tie.delays.groupby("phase"):
        colour = _DELAY_COLOURS[phase]
        for used, part in rows.groupby("used"):
            look = {"color": colour, "label": phase} if used else {"fc": "none", "ec": colour}
            round_about.scatter(part["azimuth_deg"], part["residual_s"].clip(-1, 1), 22, **look)
    round_about.axhline(0, color=GREY, lw=0.6)
    round_about.set(xlim=(0, 360), ylim=(-1.05, 1.05), xticks=range(0, 361, 90))
    round_about.legend(fontsize=8, ncols=3)
    tidy(round_about, "Delays less the fit; open: strays", "Azimuth (°)", "Residual (s)")
    return figure


def _inputs(
    catalog: DepthCatalog | pd.DataFrame, slip: SlipModel | str | Path | None
) -> tuple[pd.DataFrame, SlipModel | None]:
    events = catalog.events if isinstance(catalog, DepthCatalog) else catalog
    needed = {"time", "depth_km", "low_km", "high_km", "catalog_depth_km", "group"}
    if missing := sorted(needed - set(events)):
        raise InputError(f"The table lacks {', '.join(missing)}. Give that of `sequence_depths`.")
    events = events.assign(
        group=events["group"].fillna(""), time=pd.to_datetime(events["time"], utc=True)
    )
    events = events.astype(dict.fromkeys(needed - {"time", "group"}, float))
    events["catalog_depth_km"] = catalog_depths_km(events)
    return events, read_fsp(slip) if isinstance(slip, str | Path) else slip


def marker_size(events: pd.DataFrame) -> np.ndarray:
    """Return each event's width in points: larger with magnitude, smaller in a crowd."""
    magnitude = events["magnitude"].astype(float)
    above = (magnitude - magnitude.min()).fillna(0).to_numpy()
    return (4.5 + 2.5 * above.clip(0, 3)) * min(1, (200 / len(events)) ** 0.3)


def _groups(events: pd.DataFrame) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Yield the rows of each group and their look, the surest last so that it lies on top."""
    for group in ("", "C", "B", "A"):
        rows = (events["group"] == group).to_numpy()
        look = {"marker": _MARKERS[group], "color": GROUP_COLOURS[group], "zorder": 3}
        edge = {"edgecolors": "white", "linewidths": 0.4} if group else {"linewidths": 0.8}
        yield rows, look | edge | {"s": marker_size(events)[rows] ** 2}


def _floor_km(events: pd.DataFrame, *columns: str) -> float:
    deepest = events[list(columns)].max(axis=None)
    return 20.0 if np.isnan(deepest) else 1.08 * float(deepest) + 1


def _depths(axes: Axes, x: np.ndarray, events: pd.DataFrame) -> None:
    for rows, look in _groups(events):
        low, high, depth = (events[name][rows] for name in ("low_km", "high_km", "depth_km"))
        axes.vlines(x[rows], low, high, color=look["color"], lw=0.9, alpha=0.75, zorder=2)
        axes.scatter(x[rows], depth, **look)


def _map_and_section(
    figure: Any, events: pd.DataFrame, slip: SlipModel | None, strike_deg: float | None
) -> None:
    section = along_strike(events, slip, strike_deg)
    chart, cut = figure.subplots(1, 2, width_ratios=[1, 2])
    along = section.along_km(events["latitude"], events["longitude"])
    reach, floor_km = along, _floor_km(events, "high_km")
    if slip is not None:
        x, z, slip_m = slip_patches(slip, section)
        patches = PolyCollection(list(np.dstack([x, z])), array=slip_m, cmap=SLIP_COLOURS, lw=0.3)
        patches.set(edgecolor="face", clim=(0, max(slip_m.max(), 1e-3)))
        cut.add_collection(patches)
        bar = figure.colorbar(patches, ax=cut, pad=0.01, aspect=30)
        bar.set_label(literal(f"Slip (m), {slip.name}"), fontsize=9)
        bar.ax.tick_params(labelsize=8)
        reach, floor_km = np.append(along, x), max(floor_km, z.max())
    margin = 0.03 * np.ptp(reach) + 1
    ends = np.array([reach.min() - margin, reach.max() + margin])
    _depths(cut, along, events)
    lost = along[events["depth_km"].isna()]
    cut.plot(lost, 0 * lost, "x", color=GREY, ms=4, mew=0.8, clip_on=False, zorder=3)
    cut.set(xlim=ends, ylim=(floor_km, 0))
    tidy(cut, "Section, with 90 % intervals", section.label, "Depth (km)")
    _map(chart, events, slip, section, ends)
    counts = events["group"].value_counts()
    keys = [
        Line2D([], [], ls="", marker=_MARKERS[g], color=c, label=f"{name} ({counts.get(g, 0)})")
        for (g, c), name in zip(GROUP_COLOURS.items(), GROUP_NAMES.values(), strict=True)
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=4, fontsize=9, frameon=False)


def _map(
    axes: Axes, events: pd.DataFrame, slip: SlipModel | None, section: Section, ends: np.ndarray
) -> None:
    latitude, longitude = events["latitude"], near_longitude(events["longitude"], section.longitude)
    line_y, line_x = section.place(ends)
    line_x = near_longitude(line_x, section.longitude)
    draw_base_map(axes, np.append(longitude, line_x), np.append(latitude, line_y))
    if slip is not None:
        y, x, _ = slip.corners()
        slip_m = slip.subfaults["slip_m"].to_numpy()
        order = np.argsort(slip_m)
        corners = np.dstack([near_longitude(x, section.longitude), y])[order]
        patches = PolyCollection(list(corners), array=slip_m[order], cmap=SLIP_COLOURS, lw=1.5)
        patches.set(edgecolor="face", clim=(0, max(slip_m.max(), 1e-3)))
        axes.add_collection(patches, autolim=False)
    axes.plot(line_x, line_y, color=BLACK, lw=0.6, ls="--")
    for rows, look in _groups(events):
        axes.scatter(longitude[rows], latitude[rows], **look)
    tidy(axes, "Epicentres")


def _against_catalog(axes: Axes, events: pd.DataFrame, floor_km: float) -> None:
    old = events["catalog_depth_km"].to_numpy()
    axes.plot([0, floor_km], [0, floor_km], color=GREY, lw=0.6)
    _depths(axes, old, events)
    axes.set(xlim=(np.fmin.reduce(old, initial=0), floor_km), ylim=(floor_km, 0))
    tidy(axes, "New against catalog depth", "Catalog depth (km)", "Depth (km)")


def _histograms(axes: Axes, events: pd.DataFrame, floor_km: float) -> None:
    step_km = np.ceil(floor_km / 30)
    edges = np.arange(0, floor_km + step_km, step_km)
    below = np.zeros(edges.size - 1)
    for group in "ABC":
        counts = np.histogram(events["depth_km"][events["group"] == group], edges)[0]
        axes.barh(edges[:-1], counts, step_km, below, align="edge", color=GROUP_COLOURS[group])
        below = below + counts
    old = events["catalog_depth_km"][events["depth_km"].notna()].dropna().clip(lower=0)
    counts = np.histogram(old, edges)[0]
    axes.stairs(counts, edges, orientation="horizontal", color=BLACK, lw=1, label="in the catalog")
    axes.set_xlim(0, 1.05 * max(below.max(), counts.max(), 1))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.legend(fontsize=8, frameon=False, loc="lower right")
    tidy(axes, "Resolved events", "Number")


def _in_time(axes: Axes, events: pd.DataFrame) -> None:
    """Aftershocks crowd at the start, so the axis turns logarithmic if most come early."""
    start = events["time"].min()
    days = (events["time"] - start).dt.total_seconds().to_numpy() / 86400
    _depths(axes, days, events)
    if days.max() > 2 and np.median(days) < days.max() / 10:
        linear = 10 ** np.floor(np.log10(max(np.quantile(days, 0.1), 0.01)))
        axes.set_xscale("symlog", linthresh=linear, linscale=0.5)
        axes.set_xlim(-0.3 * linear, 1.3 * days.max())
        axes.xaxis.set_major_formatter("{x:g}")
    tidy(axes, "Depth against time", f"Days after {start:%Y-%m-%d %H:%M} UTC")
