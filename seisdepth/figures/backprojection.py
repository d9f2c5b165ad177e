"""Figures of a back-projection: all its events, and the evidence for one."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from seisdepth.backprojection import Backprojection, Comparison, Evidence
from seisdepth.backprojection.settings import Region
from seisdepth.figures.maps import draw_base_map, near_longitude
from seisdepth.figures.style import BLACK, BLUE, GREY, ORANGE, VERMILION, literal, page, tidy

_SPECTROGRAMS = 4
_MOST_PARTS, _BREAK = 6, pd.Timedelta(days=2)


def draw_region(axes: Axes, region: Region, stations: pd.DataFrame) -> float:
    """Frame a region and draw its stations; return the longitude of its middle."""
    west, east, south, north = region
    draw_base_map(axes, [west, east], [south, north])
    for lines in axes.collections:
        lines.set_zorder(2)
    axes.set(xlim=(west, east), ylim=(south, north))
    middle = (west + east) / 2
    x, y = near_longitude(stations["longitude"], middle), stations["latitude"]
    axes.scatter(
        x, y, 26, "white", marker="^", edgecolors=BLACK, linewidths=0.7, zorder=3, label="station"
    )
    return middle


def label_bar(bar: Colorbar, label: str) -> None:
    """Label a colour bar as `tidy` labels a panel."""
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)


def plot_backprojection(found: Backprojection, comparison: Comparison | None = None) -> Figure:
    """Draw the detections on a map and along the stack's maximum, beside a catalog if given."""
    figure = page(7.2, 7.4)
    top, bottom = np.asarray(figure.subfigures(2, 1, height_ratios=(2.4, 1)))
    ground = top.subplots()
    middle = draw_region(ground, found.grid.region, found.stations)
    groups = [("detection", BLUE, found.events)]
    if comparison is not None:
        groups = [
            ("detection, matched", BLUE, comparison.matched),
            ("detection, new", VERMILION, comparison.new),
        ]
        for label, colour, rows, prefix in (
            ("catalog, found", BLACK, comparison.matched, "catalog_"),
            ("catalog, missed", ORANGE, comparison.missed, ""),
        ):
            x, y = near_longitude(rows[f"{prefix}longitude"], middle), rows[f"{prefix}latitude"]
            ground.scatter(
                x, y, 30, colour, marker="+", linewidths=1, zorder=5, label=f"{label} ({x.size})"
            )
    for label, colour, events in (group for group in groups if len(group[2])):
        x, y = near_longitude(events["longitude"], middle), events["latitude"]
        size, label = 12 * np.sqrt(events["score"]), f"{label} ({x.size})"
        ground.scatter(x, y, size, colour, alpha=0.7, linewidths=0, zorder=4, label=label)
    ground.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    tidy(ground, f"Surface-wave detections in {found.scanned_hours:.1f} hours")

    trace = found.trace
    breaks = (trace["time"].diff() > _BREAK).cumsum()
    parts = [
        part for _, part in trace.groupby(breaks if breaks.max() < _MOST_PARTS else breaks * 0)
    ]
    row = bottom.subplots(1, len(parts), sharey=True, squeeze=False)[0]
    for axes, part in zip(row, parts, strict=True):
        steps = part["time"].diff()
        score = part["score"].mask(steps > 3 * steps.median())
        axes.plot(part["time"], score, color=GREY, linewidth=0.6)
        axes.axhline(found.settings.threshold, color=BLACK, linewidth=0.6, linestyle="--")
        for _, colour, events in groups:
            axes.plot(events["time"], events["score"], "o", color=colour, markersize=4)
        for train in found.distant.itertuples():
            axes.axvspan(train.time, train.end_time, color=ORANGE, alpha=0.2, linewidth=0)
        axes.set_xlim(part["time"].iloc[0], part["time"].iloc[-1] + pd.Timedelta(seconds=1))
        tidy(axes, xlabel="Time (UTC)")
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.xaxis.get_offset_text().set_fontsize(8)
        if len(parts) > 1:
            axes.set_xticks(
                part["time"].iloc[[len(part) // 2]], [f"{part['time'].iloc[len(part) // 2]:%H:%M}"]
            )
            axes.set_xlabel(f"{part['time'].iloc[len(part) // 2]:%Y-%m-%d}", fontsize=9)
    row[0].set_ylabel("Highest score", fontsize=9)
    row[0].set_ylim(bottom=0)
    shaded = "; distant waves are shaded" * bool(len(found.distant))
    bottom.suptitle(
        f"The stack's maximum and the threshold{shaded}", fontsize=10, fontweight="bold"
    )
    return figure


def plot_surface_wave_evidence(
    evidence: Evidence, *, frame_s: float = 0.0, station: int | None = None
) -> Figure:
    """Draw the stack at an origin's time, the record section, and some stations' spectrograms.

    The stack may be that of `frame_s` later. `station`, counted from the nearest, is among those
    whose spectrograms are drawn.
    """
    figure = page(10, 6.6)
    top, bottom = np.asarray(figure.subfigures(2, 1, height_ratios=(2.3, 1)))
    ground, section = top.subplots(1, 2)
    stations, x, y = evidence.stations, evidence.longitude, evidence.latitude
    middle = draw_region(ground, evidence.region, stations)
    frame = np.abs(evidence.frame_s - frame_s).argmin()
    scale = {"cmap": "YlOrBr", "vmin": 0, "vmax": evidence.stack.max()}
    image = ground.pcolormesh(x, y, evidence.stack[frame], zorder=1, rasterized=True, **scale)
    label_bar(top.colorbar(image, ax=ground, shrink=0.7), "Stack")
    latitude, longitude = evidence.epicentre
    ground.plot(
        near_longitude(longitude, middle), latitude, "*", ms=11, mfc="white", mec=BLACK, zorder=4
    )
    time = evidence.time + pd.Timedelta(seconds=evidence.frame_s[frame])
    tidy(ground, f"Stack at {time:%Y-%m-%d %H:%M:%S} UTC")

    distance_km = stations["distance_km"].to_numpy()
    for trace, seen in zip(evidence.section(), stations["seen"], strict=True):
        section.plot(evidence.time_s, trace, color=BLACK if seen else GREY, linewidth=0.6)
    for column, colour in ((0, VERMILION), (-1, BLUE)):
        label = f"{evidence.period_s[column]:.0f} s, predicted"
        section.plot(evidence.arrival_s[:, column], distance_km, color=colour, lw=1, label=label)
    section.set_xlim(evidence.time_s[[0, -1]])
    section.legend(
        fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0
    )
    tidy(section, "Record section", "Time after the origin (s)", "Distance (km)")

    rows = np.flatnonzero(stations["seen"] if stations["seen"].any() else ~stations["seen"])
    rows = rows[np.unique(np.linspace(0, rows.size - 1, _SPECTROGRAMS).round().astype(int))]
    if station is not None:
        rows[np.abs(rows - station).argmin()] = station
    panels = bottom.subplots(1, rows.size, sharey=True, squeeze=False)[0]
    for axes, row in zip(panels, rows, strict=True):
        values = evidence.pictures()[row]
        axes.pcolormesh(
            evidence.time_s,
            evidence.period_s,
            values,
            cmap="YlOrBr",
            vmin=0,
            vmax=1,
            rasterized=True,
        )
        axes.plot(evidence.arrival_s[row], evidence.period_s, color=BLUE, linewidth=1.2)
        axes.set_yscale("log")
        axes.set_yticks(np.geomspace(evidence.period_s[0], evidence.period_s[-1], 4).round())
        axes.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
        tidy(axes, xlabel="Time after the origin (s)")
        axes.set_title(literal(f"{stations.index[row]}, {distance_km[row]:.0f} km"), fontsize=9)
    panels[0].set_ylabel("Period (s)", fontsize=9)
    return figure
