"""Figures of the matched filter."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seisdepth.figures.style import BLACK, BLUE, GREY, OBSERVED, VERMILION, literal, page, tidy
from seisdepth.sequence.detection import Detections, Evidence, Templates

_TRACE_S = 60.0


def time_axis(axes: Axes) -> None:
    """Label an axis of dates without repeating what they share."""
    locator = dates.AutoDateLocator(maxticks=8)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.xaxis.get_offset_text().set_fontsize(8)


def plot_detections(detections: Detections, recall: pd.DataFrame | None = None) -> Figure:
    """Draw magnitudes against time, their distribution and, if it is given, the recall."""
    events, figure = detections.events, page(7.2, 5.6)
    panels = figure.subplot_mosaic("aa;bc", height_ratios=[1.15, 1])
    axes, known = panels["a"], events[~events["new"]]
    sized = events["magnitude"].notna().any()
    height, label = ("magnitude", "Magnitude") if sized else ("mean_cc", "Mean CC")
    dots = axes.scatter(
        events["time"],
        events[height],
        c=events["mean_cc"],
        s=float(np.clip(4000 / max(len(events), 1), 2, 16)),
        cmap="viridis_r",
        vmin=0,
        vmax=1,
        linewidths=0,
        rasterized=len(events) > 5000,
    )
    axes.scatter(
        known["time"], known[height], s=48, fc="none", ec=VERMILION, label="In the catalog"
    )
    axes.margins(y=0.14)
    axes.legend(fontsize=8, frameon=False, loc="upper left", handletextpad=0.1, borderaxespad=0.1)
    tidy(axes, f"(a) {len(events)} events, {events['new'].sum()} new", "Time (UTC)", label)
    time_axis(axes)
    count = axes.twinx()
    count.step(events["time"], np.arange(1, len(events) + 1), where="post", color=GREY, lw=1)
    count.set_ylim(bottom=0)
    tidy(count, ylabel="Events so far (line)")
    bar = figure.colorbar(dots, ax=axes, pad=0.01, aspect=25)
    tidy(bar.ax, ylabel="Mean CC")

    axes = panels["b"]
    for table, name, colour in ((events, "Detected", BLUE), (known, "In the catalog", VERMILION)):
        sizes = np.sort(table["magnitude"].dropna())[::-1]
        axes.plot(sizes, np.arange(1, sizes.size + 1), "o", ms=2.5, color=colour, label=name)
    if sized:
        axes.set_yscale("log")
    axes.legend(fontsize=8, frameon=False, handletextpad=0.1)
    tidy(axes, "(b) Sizes", "Magnitude", "Events this large or larger")

    axes = panels["c"]
    if recall is None:
        new = events["mad_multiple"][events["new"]]
        axes.hist(new, bins=24, color=BLUE)
        axes.axvline(detections.settings.threshold_mad, color=VERMILION, ls="--", lw=1)
        axes.set_xlim(left=0)
        tidy(axes, "(c) Above the threshold", "Mean CC over the hour's median (MAD)", "New events")
    else:
        middle = (recall["magnitude_from"] + recall["magnitude_to"]) / 2
        axes.vlines(middle, recall["low"], recall["high"], color=BLUE, lw=0.8)
        axes.plot(middle, recall["recall"], "o-", color=BLUE, ms=4, lw=1)
        axes.set_ylim(-0.03, 1.05)
        tidy(axes, "(c) Recall, with 90 % intervals", "Magnitude", "Share of known events found")
    return figure


def on_rows(traces: np.ndarray) -> np.ndarray:
    """Return traces, each at its own scale, about rows 0, 1, ... of an axis that points down."""
    peak = np.abs(np.nan_to_num(traces)).max(axis=1, keepdims=True)
    return np.arange(len(traces))[:, None] - 0.55 * traces / np.where(peak > 0, peak, 1)


def short_name(channel: str) -> str:
    """Return a channel's code without its empty parts."""
    return channel.lstrip(".").replace("..", ".")


def channel_labels(channels: pd.DataFrame) -> list[str]:
    """Return the name and the phase of each channel."""
    pairs = zip(channels["channel"], channels["phase"], strict=True)
    return [f"{short_name(name)} {phase}" for name, phase in pairs]


def draw_overlay(axes: Axes, time_s: np.ndarray, under: np.ndarray, over: np.ndarray) -> None:
    """Draw two sets of traces (channel, time) on the same rows, the first channel on top."""
    axes.plot(time_s, on_rows(under).T, color=OBSERVED, lw=0.7)
    axes.plot(time_s, on_rows(over).T, color=VERMILION, lw=0.55)
    axes.set(xlim=(time_s[0], time_s[-1]), ylim=(len(under) - 0.3, -0.7))


def label_rows(axes: Axes, channels: pd.DataFrame, notes: list[str]) -> None:
    """Name each row's channel and phase on the left, and put a note on the right."""
    axes.set_yticks(range(len(channels)), [literal(name) for name in channel_labels(channels)])
    axes.tick_params(axis="y", length=0, labelsize=7)
    for row, note in enumerate(notes):
        axes.text(1.01, row, note, transform=axes.get_yaxis_transform(), fontsize=7, va="center")


def plot_templates(templates: Templates) -> Figure:
    """Draw how far each window of each template stands above the noise; unused ones are blank."""
    figure = page(7.2, 1.3 + float(np.clip(0.14 * len(templates.channels), 1.5, 14)))
    axes, snr = figure.subplots(), np.ma.masked_where(~templates.used, templates.snr).T
    edges = (np.arange(count + 1) - 0.5 for count in templates.snr.shape)
    cells = axes.pcolormesh(*edges, snr, norm=LogNorm(1, 1e5), rasterized=True)
    axes.invert_yaxis()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    tidy(axes, templates.headline, "Row of the templates' events")
    label_rows(axes, templates.channels, [])
    tidy(figure.colorbar(cells, pad=0.01, extend="max").ax, ylabel="Energy over that of the noise")
    return figure


def plot_detection_evidence(evidence: Evidence) -> Figure:
    """Draw one detection: the correlation trace, the hour's values, and the waveforms."""
    event, rows = evidence.event, len(evidence.channels)
    tall = float(np.clip(0.24 * rows, 1.5, 14))
    figure = page(7.2, 2.5 + tall)
    panels = figure.subplot_mosaic("aab;ccc", height_ratios=[1.5, tall])
    near, axes = np.abs(evidence.time_s) <= _TRACE_S, panels["a"]
    axes.plot(evidence.time_s[near], evidence.mean_cc[near], color=BLACK, lw=0.4)
    axes.plot(evidence.time_s[near], evidence.threshold_cc[near], color=VERMILION, ls="--", lw=1)
    axes.plot(0, event["mean_cc"], "o", color=VERMILION, ms=4)
    axes.margins(x=0)
    tidy(axes, "(a) Correlation and threshold", "Time after the origin (s)", "Mean CC")

    axes = panels["b"]
    axes.hist(evidence.mean_cc[~np.isnan(evidence.mean_cc)], bins=80, color=GREY, log=True)
    axes.axvline(event["threshold_cc"], color=VERMILION, ls="--", lw=1)
    tidy(axes, "(b) The whole hour", "Mean CC", "Samples")

    axes = panels["c"]
    draw_overlay(axes, evidence.window_s, evidence.waveforms, evidence.template)
    size = "" if np.isnan(event["magnitude"]) else f", M {event['magnitude']:z.1f}"
    title = f"(c) {event['time']:%Y-%m-%d %H:%M:%S}{size}, under template {event['template']} (red)"
    tidy(axes, title, "Time after the arrival (s)")
    label_rows(axes, evidence.channels, [f"CC {cc:.2f}" for cc in evidence.channels["cc"]])
    return figure
