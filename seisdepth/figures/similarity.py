"""Figures of the correlation matrix and of its families."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from seisdepth.errors import InputError, counted
from seisdepth.figures.detection import draw_overlay, label_rows, on_rows, short_name, time_axis
from seisdepth.figures.style import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    page,
    tidy,
)
from seisdepth.sequence.similarity import AlignedEvents, Similarity

_FAMILY_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, "#7A5C00", "#5D3A9B")
NO_FAMILY = "#B8B8B8"
_MOST_TRACES = 60


def family_colours(family: np.ndarray) -> np.ndarray:
    """Return a colour for each family's number; only the three largest never share theirs."""
    family = np.asarray(family)
    shared = 3 + (family - 4) % (len(_FAMILY_COLOURS) - 3)
    colours = np.take(_FAMILY_COLOURS, np.where(family > 3, shared, family - 1))
    return np.where(family > 0, colours, NO_FAMILY)


def background_cc(cc: np.ndarray) -> float:
    """Return where the colours of a matrix start: unrelated events score well above 0."""
    step = max(len(cc) // 500, 1)
    return float(np.clip(np.floor(10 * np.nanpercentile(cc[::step, ::step], 5)) / 10, 0, 0.8))


def runs_of(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last place of each unbroken run."""
    places = np.unique(places)
    return places[~np.isin(places - 1, places)], places[~np.isin(places + 1, places)]


def plot_similarity(
    similarity: Similarity,
    threshold: float | None = None,
    order: str = "family",
    selected: Sequence[str] = (),
) -> Figure:
    """Draw the matrix under its dendrogram, and the families on a map and in time.

    The events whose ids are `selected` are outlined.
    """
    events, count = similarity.events, len(similarity)
    threshold = similarity.threshold if threshold is None else threshold
    family, rows = similarity.families(threshold).to_numpy(), similarity.order(order)
    colours, figure = family_colours(family), page(8.6, 5.8)
    halves = figure.add_gridspec(1, 2, width_ratios=[1.45, 1])
    left, right = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    tree, strip, image = left.subplots(3, 1, height_ratios=[1.1, 0.1, 4], sharex=True)
    place, cc, leaf = similarity.branches(order)
    inks = np.where(cc[:, 1] >= threshold, colours[leaf], "#555555")
    tree.add_collection(LineCollection(list(np.dstack([place, cc])), colors=inks, linewidths=0.6))
    tree.axhline(threshold, color=BLACK, ls="--", lw=0.8)
    tree.set(xlim=(-0.5, count - 0.5), ylim=(1, max(min(cc.min(), threshold) - 0.05, -0.02)))
    found = counted(family.max(), "family", "families")
    tidy(tree, f"(a) {found} at a CC of {threshold:g}", ylabel="CC")
    tree.tick_params(bottom=False, labelbottom=False)
    strip.vlines(np.arange(count), 0, 1, colors=colours[rows], lw=max(300 / count, 0.3))
    strip.set_xlim(-0.5, count - 0.5)
    strip.axis("off")
    values, shades = (
        similarity.matrix["cc"].to_numpy(),
        colormaps["magma_r"].with_extremes(bad=GREY),
    )
    low = background_cc(values)
    drawn = image.imshow(values[np.ix_(rows, rows)], shades, vmin=low, vmax=1, aspect="auto")
    chosen = events["event_id"].isin(selected).to_numpy()
    for first, last in zip(*runs_of(np.flatnonzero(chosen[rows])), strict=True):
        side = last - first + 1
        image.add_patch(Rectangle((first - 0.5, first - 0.5), side, side, fill=False, ec=SKY))
    tidy(image, xlabel=f"Events, by {order}", ylabel=f"Events, by {order}")
    tidy(left.colorbar(drawn, ax=image, pad=0.02, aspect=30).ax, ylabel="Mean CC")

    where, when = right.subplots(2, 1)
    back_first = np.argsort(family > 0, kind="stable")
    dots = {
        "c": colours[back_first],
        "s": float(np.clip(3000 / count, 3, 20)),
        "linewidths": 0.6 * chosen[back_first],
        "edgecolors": BLACK,
    }
    east, north = similarity.east_north_km()
    where.scatter(east[back_first], north[back_first], **dots)
    where.set_aspect("equal", adjustable="datalim")
    tidy(where, "(b) Epicentres", "East (km)", "North (km)")
    when.scatter(events["time"].iloc[back_first], events["magnitude"].iloc[back_first], **dots)
    tidy(when, "(c) In time", "Time (UTC)", "Magnitude")
    time_axis(when)
    return figure


def plot_aligned_events(aligned: AlignedEvents) -> Figure:
    """Draw a pair of events over each other, or a family under its stack, channel by channel.

    Events on a single channel become a gather, each on a row of its own.
    """
    count, rows = len(aligned.events), len(aligned.channels)
    if not rows:
        raise InputError("These events have no window on that channel. Choose another.")
    if rows == 1:
        return _gather(aligned)
    figure = page(7.2, 0.9 + float(np.clip(0.27 * rows, 1.5, 14)))
    axes = figure.subplots()
    if count == 2:
        draw_overlay(axes, aligned.time_s, *aligned.waveforms)
        title = "{} (black) and {} (red)".format(*aligned.events["event_id"])
        cc = np.where(np.isnan(aligned.cc[0]), np.nan, aligned.cc[1])
    else:
        stack = aligned.stack
        scale = 0.55 / np.abs(stack).max(axis=1, keepdims=True)
        for traces in aligned.waveforms[:: -(-count // _MOST_TRACES)]:
            lines = np.arange(rows)[:, None] - (scale * traces).clip(-0.7, 0.7)
            axes.plot(aligned.time_s, lines.T, color=NO_FAMILY, lw=0.3)
        axes.plot(aligned.time_s, (np.arange(rows)[:, None] - scale * stack).T, c=BLACK, lw=0.7)
        axes.set(xlim=aligned.time_s[[0, -1]], ylim=(rows - 0.3, -0.7))
        title, cc = (
            f"{counted(count, 'event')} (grey) and the stack",
            np.nanmedian(aligned.cc, axis=0),
        )
    tidy(axes, title, "Time after the arrival (s)")
    label_rows(axes, aligned.channels, ["" if np.isnan(x) else f"CC {x:.2f}" for x in cc])
    return figure


def _gather(aligned: AlignedEvents) -> Figure:
    count = len(aligned.events)
    figure = page(7.2, 1.3 + float(np.clip(0.2 * count, 1.5, 9)))
    axes, room = figure.subplots(), max(0.08 * count, 1)
    axes.plot(aligned.time_s, on_rows(aligned.waveforms[:, 0]).T, color=BLACK, lw=0.5)
    axes.plot(
        aligned.time_s, room * on_rows(aligned.stack)[0] - 0.5 - 0.7 * room, c=VERMILION, lw=1
    )
    axes.set(xlim=aligned.time_s[[0, -1]], ylim=(count - 0.4, -0.5 - 1.4 * room))
    channel = short_name(aligned.channels["channel"][0])
    title = f"{counted(count, 'event')} under the stack (red), on {channel}"
    tidy(axes, title, "Time after the arrival (s)")
    rows = np.arange(0, count, -(-count // _MOST_TRACES))
    notes = ["" if np.isnan(cc) else f"CC {cc:.2f}" for cc in aligned.cc[rows, 0]]
    axes.set_yticks(rows, aligned.events["time"][rows].dt.strftime("%Y-%m-%d %H:%M:%S"))
    axes.secondary_yaxis("right").set_yticks(rows, notes, fontsize=7)
    axes.tick_params(axis="y", length=0, labelsize=7)
    return figure
