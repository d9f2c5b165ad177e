"""Figures of location: residuals in each model, and a cluster before and after relocation."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure

from seisdepth.errors import InputError, counted
from seisdepth.figures.style import BLACK, BLUE, GREY, VERMILION, page, tidy
from seisdepth.location import FaultPlane, Locations, Relocation, fault_plane
from seisdepth.sequence.source_size import SourceSizes

WAVE_COLOURS = {"P": BLUE, "S": VERMILION}
_TIME_UNITS = (("Years", 31_557_600), ("Days", 86_400), ("Hours", 3600), ("Minutes", 60))


def elapsed(times: pd.Series) -> tuple[np.ndarray, str]:
    """Return the time since the first event in a unit that suits, and its label."""
    seconds = (times - times.min()).dt.total_seconds().to_numpy()
    name, unit = next(
        (pair for pair in _TIME_UNITS if seconds.max() > 3 * pair[1]), _TIME_UNITS[-1]
    )
    return seconds / unit, f"{name} after {times.min():%Y-%m-%d %H:%M} UTC"


def patch_radii_m(events: pd.DataFrame, sizes: SourceSizes | None) -> pd.DataFrame:
    """Return each event's `radius_m` or NaN, and whether it is only a `bound`."""
    if sizes is None:
        return pd.DataFrame({"radius_m": np.nan, "bound": False}, events.index)
    own = sizes.events.set_index("event_id").reindex(events["event_id"]).set_axis(events.index)
    radius = own["radius_m"].fillna(own["radius_high_m"]).fillna(own["radius_low_m"])
    return pd.DataFrame({"radius_m": radius, "bound": own["radius_m"].isna()})


def plot_location_residuals(results: Locations | Sequence[Locations]) -> Figure:
    """Return residuals against distance, a panel for each model, with their running median."""
    results = [results] if isinstance(results, Locations) else list(results)
    if not results:
        raise InputError("There is nothing to draw. Give the results of `locate`.")
    figure = page(7, 0.6 + 1.9 * len(results))
    panels = figure.subplots(len(results), 1, sharex=True, sharey=True, squeeze=False)[:, 0]
    limit = 1.3 * max(result.picks["residual_s"].abs().quantile(0.97) for result in results) + 0.01
    for axes, result in zip(panels, results, strict=True):
        picks = result.picks
        size = 4.0 if len(picks) < 500 else 1.5
        axes.axhline(0, color=GREY, lw=0.6)
        for wave, own in picks.groupby(np.where(picks["phase"].str.contains("S"), "S", "P")):
            x, y = own["distance_km"], own["residual_s"]
            axes.plot(x, y, "o", color=WAVE_COLOURS[wave], ms=size, mew=0, alpha=0.6, label=wave)
            if len(own) >= 60:
                bins = own.groupby(pd.qcut(x, 12, duplicates="drop"), observed=True)
                medians = bins[["distance_km", "residual_s"]].median().to_numpy().T
                dashes = "-" if wave == "P" else "--"
                axes.plot(
                    *medians, dashes, color=BLACK, lw=1.1, label=f"Median of {wave}", zorder=3
                )
        beyond = int((picks["residual_s"].abs() > limit).sum())
        title = f"{result.model_name}: RMS {result.events['rms_s'].median():.2f} s"
        tidy(axes, title + f", {beyond} picks off the scale" * bool(beyond), "", "Residual (s)")
        axes.set_ylim(-limit, limit)
    panels[0].legend(fontsize=8, ncols=4, loc="upper right", markerscale=2)
    panels[-1].set_xlabel("Distance (km)", fontsize=9)
    return figure


def plot_relocation(
    relocation: Relocation, plane: FaultPlane | None = None, cluster: int | None = None
) -> Figure:
    """Return the map and both sections, before above and after below, coloured by time.

    Without a `plane`, the sections follow the one that the relocated events outline. Without a
    `cluster`, all are drawn. Events that were not relocated are crosses among those before.
    """
    after = relocation.events
    if cluster and (after := after[after["cluster"] == cluster]).empty:
        raise InputError(f"There is no cluster {cluster}. Choose one of the result's `clusters`.")
    before = relocation.start.set_index("event_id").loc[after["event_id"]].reset_index()
    plane, (time, label) = plane or fault_plane(after), elapsed(after["time"])
    figure = page(10, 6.4)
    panels = figure.subplots(2, 3, sharex="col", sharey="col")
    size = np.clip(3000 / len(after), 1, 12)
    views = (
        ("map", "east_km", "north_km", "East (km)", "North (km)"),
        (
            "along strike",
            "along_km",
            "depth_km",
            f"Towards {plane.strike_deg:.0f}° (km)",
            "Depth (km)",
        ),
        (
            "across strike",
            "across_km",
            "depth_km",
            f"Towards {(plane.strike_deg + 90) % 360:.0f}° (km)",
            "Depth (km)",
        ),
    )
    both = [plane.project(table).assign(depth_km=table["depth_km"]) for table in (before, after)]
    extent = pd.concat(both).agg(["min", "max"])
    half = 0.53 * (extent.loc["max"] - extent.loc["min"]).max() + 0.01
    for row, name, place in zip(panels, ("Before", "After"), both, strict=True):
        for axes, (view, x, y, xlabel, ylabel) in zip(row, views, strict=True):
            dots = axes.scatter(place[x], place[y], size, time, cmap="viridis", linewidths=0)
            tidy(axes, f"{name}: {view}", xlabel * (name == "After"), ylabel)
            span = np.array([-half, half])
            limits = extent[y].mean() + span * (-1 if y == "depth_km" else 1)
            axes.set(xlim=extent[x].mean() + span, ylim=limits, aspect="equal")
    weak = relocation.start[relocation.start["event_id"].isin(relocation.left_out["event_id"])]
    weak = plane.project(weak).assign(depth_km=weak["depth_km"])
    for axes, (_, x, y, _, _) in zip(panels[0], views, strict=True):
        axes.plot(weak[x], weak[y], "x", color=GREY, ms=np.sqrt(size) + 2, mew=0.5, zorder=0)
    if plane.thickness_km is not None:
        dip = np.radians(plane.dip_deg)
        ends = (0, plane.depth_km), (np.cos(dip), plane.depth_km + np.sin(dip))
        panels[1, 2].axline(*ends, color=GREY, lw=0.6, zorder=0)
    crosses = f"Grey crosses: {counted(len(weak), 'event')} not relocated. " * bool(len(weak))
    figure.suptitle(crosses + plane.headline, fontsize=9)
    bar = figure.colorbar(dots, ax=panels, shrink=0.7, aspect=30)
    bar.set_label(label, fontsize=9)
    bar.ax.tick_params(labelsize=8)
    return figure


def plot_fault_plane(
    events: pd.DataFrame, sizes: SourceSizes | None = None, plane: FaultPlane | None = None
) -> Figure:
    """Return the events on their fault with source patches to scale, and their migration.

    A dashed patch is a bound on the radius.
    """
    events = events.reset_index(drop=True)
    plane, (time, label) = plane or fault_plane(events), elapsed(events["time"])
    place = plane.project(events).assign(time=time)
    figure = page(10, 4.2)
    face, course = figure.subplots(1, 2)
    dots = face.scatter(
        place["along_km"], place["down_dip_km"], 8, time, cmap="viridis", linewidths=0, zorder=3
    )
    sized = place.join(patch_radii_m(events, sizes)).dropna(subset="radius_m")
    for bound, own in sized.groupby("bound"):
        middles, width = own[["along_km", "down_dip_km"]].to_numpy(), own["radius_m"].array / 500
        patches = EllipseCollection(
            width, width, 0, units="xy", offsets=middles, offset_transform=face.transData
        )
        colours = dots.to_rgba(own["time"])
        patches.set(facecolor="none", edgecolor=colours, linestyle="--" if bound else "-")
        face.add_collection(patches, autolim=False)
        face.update_datalim(np.vstack([middles + np.c_[width] * side for side in (-0.5, 0.5)]))
    face.autoscale_view()
    face.set_aspect("equal", adjustable="datalim")
    face.invert_yaxis()
    along = f"Towards {plane.strike_deg:.0f}° (km)"
    title = f"On the fault (strike {plane.strike_deg:.0f}°, dip {plane.dip_deg:.0f}°)"
    tidy(face, title, along, "Down dip (km)")
    if plane.events:
        figure.suptitle(plane.headline, fontsize=9)
    course.scatter(time, place["along_km"], 12, time, cmap="viridis", linewidths=0)
    tidy(course, "Migration", label, along)
    return figure
