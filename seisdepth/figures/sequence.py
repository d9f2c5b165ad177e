"""A sequence in map, in sections, on its fault and in time: the figure of the sequence view."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from seisdepth.errors import InputError
from seisdepth.figures.location import elapsed, patch_radii_m
from seisdepth.figures.style import GREY, page, tidy
from seisdepth.location import FaultPlane, fault_plane
from seisdepth.location.fault import not_relocated
from seisdepth.sequence.source_size import SourceSizes

COURSES = {
    "along strike": "along_km",
    "depth": "depth_km",
    "from the first": "from_first_km",
    "magnitude": "magnitude",
}
AXES = {
    "map": ("east_km", "north_km"),
    "along": ("along_km", "depth_km"),
    "across": ("across_km", "depth_km"),
    "fault": ("along_km", "down_dip_km"),
    "time": ("time", "course"),
}
SHADES = slice(44, 232)  # of viridis, whose ends vanish on white and on black
PLACE = ["latitude", "longitude", "depth_km"]

_IN_FRAME = 0.005  # the share of events, at each end, that may lie outside the frame


def sequence_places(
    events: pd.DataFrame, plane: FaultPlane, before: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return where events in order of time lie about a plane, or lay `before`; NaN if unknown."""
    table = events if before is None else events[["event_id"]].merge(before, "left", "event_id")
    known = table.dropna(subset=PLACE)
    place = plane.project(known).assign(depth_km=known["depth_km"]).reindex(table.index)
    offsets = place[["east_km", "north_km", "depth_km"]]
    return place.assign(
        from_first_km=np.linalg.norm(offsets - offsets.bfill().iloc[0], axis=1),
        magnitude=events["magnitude"],
        time=elapsed(events["time"])[0],
    )


def extent(places: pd.DataFrame) -> dict[str, list[float]]:
    """Return the ends of each column, without the few strays that would shrink all the rest."""
    low = places.quantile(_IN_FRAME, interpolation="lower").fillna(0) - 0.02
    high = places.quantile(1 - _IN_FRAME, interpolation="higher").fillna(1) + 0.02
    return {name: [low[name], high[name]] for name in places}


def dot_widths(magnitude: pd.Series) -> pd.Series:
    """Return a width in points for each event, less in a crowd."""
    rank = (magnitude - magnitude.min()).fillna(0)
    return np.clip(45 / len(rank) ** 0.5, 2, 5) * (0.8 + 1.2 * rank / max(rank.max(), 2))


def panel_words(plane: FaultPlane, course: str, time_label: str) -> dict[str, tuple[str, ...]]:
    """Return the title and the labels of both axes of each panel."""
    labels = {
        "east_km": "East (km)",
        "north_km": "North (km)",
        "depth_km": "Depth (km)",
        "down_dip_km": "Down dip (km)",
        "from_first_km": "From the first event (km)",
        "magnitude": "Magnitude",
        "along_km": f"Towards {plane.strike_deg:.0f}° (km)",
        "across_km": f"Towards {(plane.strike_deg + 90) % 360:.0f}° (km)",
        "time": time_label,
    }
    labels["course"] = labels[COURSES[course]]
    titles = {
        "map": f"Map about {plane.latitude:.3f}, {plane.longitude:.3f}",
        "along": "Along strike",
        "across": "Across strike",
        "fault": f"On the fault, {plane.strike_deg:.0f}°/{plane.dip_deg:.0f}°",
        "time": "Magnitudes" if course == "magnitude" else "Migration",
    }
    return {name: (titles[name], labels[x], labels[y]) for name, (x, y) in AXES.items()}


def plot_sequence(
    events: pd.DataFrame,
    plane: FaultPlane | None = None,
    *,
    before: pd.DataFrame | None = None,
    stage: Literal["after", "before", "both"] = "after",
    colour: Literal["time", "depth"] = "time",
    course: str = "along strike",
    sizes: SourceSizes | None = None,
    until: pd.Timestamp | str | None = None,
    selected: Sequence[str] = (),
) -> Figure:
    """Draw the five panels of the sequence view. A grey cross is an event that was not relocated.

    Parameters
    ----------
    before, stage
        The events' earlier places, and whether to draw those, or lines from them (`both`).
    course
        What is drawn against time: `along strike`, `depth`, `from the first` or `magnitude`.
    sizes
        Gives source patches to scale; a dashed one is a bound.
    until, selected
        Later events are left out, and if some ids are selected, the other events are pale.
    """
    if course not in COURSES:
        raise InputError(f"course={course!r} cannot be used. Choose from {', '.join(COURSES)}.")
    events = events.dropna(subset=PLACE).sort_values("time", kind="stable", ignore_index=True)
    plane, time_label = plane or fault_plane(events), elapsed(events["time"])[1]
    after, earlier = (sequence_places(events, plane, table) for table in (None, before))
    after, earlier = (table.assign(course=table[COURSES[course]]) for table in (after, earlier))
    place, unmoved = earlier if stage == "before" else after, not_relocated(events)
    shade = place["time" if colour == "time" else "depth_km"]
    colours = ListedColormap(colormaps["viridis"](np.arange(256))[SHADES])
    scale = ScalarMappable(Normalize(shade.min(), max(shade.max(), shade.min() + 1e-3)), colours)
    inks = scale.to_rgba(shade.to_numpy())
    lit = events["event_id"].isin(selected).to_numpy() | (not len(selected))
    inks[:, 3] = np.where(lit, 1, 0.12)
    last = events["time"].max() if until is None else pd.to_datetime(until, utc=True)
    shown = (events["time"] <= last).to_numpy()
    dots, crosses, area = (
        shown & ~unmoved,
        shown & unmoved,
        0.6 * dot_widths(place["magnitude"]) ** 2,
    )
    frame, words = extent(pd.concat([after, earlier])), panel_words(plane, course, time_label)

    figure = page(10, 6.6)
    panels = figure.subplot_mosaic([["map", "along", "across"], ["fault", "time", "time"]])
    for name, (x, y) in AXES.items():
        axes = panels[name]
        axes.scatter(
            place[x][dots], place[y][dots], 5 if name == "fault" else area[dots], inks[dots], lw=0
        )
        if crosses.any():
            pale: Any = np.where(lit[crosses], 0.8, 0.12)
            axes.scatter(
                place[x][crosses],
                place[y][crosses],
                14,
                GREY,
                marker="x",
                lw=0.7,
                alpha=pale,
                zorder=0.9,
            )
        if stage == "both":
            ends = np.stack([table[[x, y]][dots] for table in (earlier, after)], axis=1)
            axes.add_collection(LineCollection(list(ends), colors=GREY, lw=0.5, zorder=0.8))
        if name != "time":
            axes.ignore_existing_data_limits = True
            axes.update_datalim(np.transpose([frame[x], frame[y]]))
            axes.set_aspect("equal", adjustable="datalim")
        axes.yaxis.set_inverted(name != "map" and (name != "time" or course == "depth"))
        tidy(axes, *words[name])
    strike, reach = np.radians(plane.strike_deg), np.array(frame["along_km"])
    panels["map"].plot(reach * np.sin(strike), reach * np.cos(strike), "--", color=GREY, lw=0.6)
    _draw_patches(panels["fault"], place[shown], patch_radii_m(events, sizes)[shown], inks)
    bar = figure.colorbar(scale, ax=list(panels.values()), shrink=0.6, aspect=30, pad=0.01)
    tidy(bar.ax, ylabel=time_label if colour == "time" else "Depth (km)")
    if crosses.any():
        figure.supxlabel(f"× {crosses.sum():,} not relocated", fontsize=8, color=GREY)
    return figure


def _draw_patches(axes: Axes, place: pd.DataFrame, radii: pd.DataFrame, inks: np.ndarray) -> None:
    for row in place.join(radii).dropna(subset=["radius_m", "along_km"]).itertuples():
        middle, dashes = (row.along_km, row.down_dip_km), "--" if row.bound else "-"
        axes.add_patch(
            Circle(middle, row.radius_m / 1000, fill=False, ec=inks[row.Index], ls=dashes)
        )
    axes.autoscale_view()
