"""The figure of a first catalog."""

import numpy as np
from matplotlib.figure import Figure

from seisdepth.errors import counted
from seisdepth.figures.detection import time_axis
from seisdepth.figures.maps import draw_base_map, near_longitude
from seisdepth.figures.style import BLACK, BLUE, GREY, VERMILION, literal, page, tidy
from seisdepth.sequence.first import FirstCatalog

_MOST_NAMES = 25
_MOST_PICKS = 20_000


def plot_first_catalog(catalog: FirstCatalog) -> Figure:
    """Draw the epicentres among the stations, the picks' travel times, and sizes through time."""
    events, stations, figure = catalog.events, catalog.stations, page(7.2, 6.2)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=[1.5, 1], width_ratios=[1.3, 1])
    axes, centre = panels["a"], stations["longitude"].iloc[0]
    east, sites = (near_longitude(table["longitude"], centre) for table in (events, stations))
    draw_base_map(axes, np.append(east, sites), np.append(events["latitude"], stations["latitude"]))
    area = float(np.clip(2000 / max(len(events), 1), 2, 14))
    dots = axes.scatter(east, events["latitude"], area, events["depth_km"], cmap="viridis_r", lw=0)
    axes.plot(sites, stations["latitude"], "^", color=BLACK, ms=5)
    if len(stations) <= _MOST_NAMES:
        for name, *place in zip(stations["station"], sites, stations["latitude"], strict=True):
            axes.annotate(
                literal(name), tuple(place), (0, 4), textcoords="offset points", size=6, ha="center"
            )
    tidy(axes, f"(a) {counted(len(events), 'event')}")
    if len(events):
        bar = figure.colorbar(dots, ax=axes, pad=0.01, shrink=0.8)
        bar.ax.invert_yaxis()
        tidy(bar.ax, ylabel="Depth (km)")

    axes, picks = panels["b"], catalog.picks[:: len(catalog.picks) // _MOST_PICKS + 1]
    if len(picks):
        origins = picks["event_id"].map(events.set_index("event_id")["time"])
        after_s, good = (picks["time"] - origins).dt.total_seconds(), ~picks["outlier"]
        for name, rows, colour in (
            ("P", good & (picks["phase"] == "P"), BLUE),
            ("S", good & (picks["phase"] == "S"), VERMILION),
            ("Outlier", ~good, GREY),
        ):
            axes.plot(
                picks["distance_km"][rows], after_s[rows], ".", ms=2, color=colour, label=name
            )
        axes.legend(fontsize=8, frameon=False, handletextpad=0.1, markerscale=3)
    axes.set(xlim=(0, None), ylim=(0, None))
    tidy(axes, "(b) Picks", "Epicentral distance (km)", "Time after the origin (s)")

    axes, sized = panels["c"], events["magnitude"].notna().any()
    sizes = events["magnitude" if sized else "relative_magnitude"]
    axes.scatter(events["time"].dt.tz_convert(None), sizes, area, BLUE, lw=0)
    axes.set_xlim(*(time.datetime for time in catalog.source.span))
    scale = "Relative magnitude" if catalog.amplitudes.empty else "ML"
    tidy(axes, "(c) Sizes", "Time (UTC)", scale)
    time_axis(axes)
    return figure
