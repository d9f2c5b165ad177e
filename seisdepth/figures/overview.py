"""A plain record section, with the picks and the phases that a depth predicts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from seisdepth.depth.overview import Overview
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.figures import style

_COLOURS = {"P": style.BLUE, "S": style.ORANGE, "Pg": style.GREY, "sPg": style.SKY}
_COLOURS |= {"pPn": style.GREEN, "sPn": style.PURPLE, "pP": style.GREEN, "sP": style.PURPLE}
_CLOSE_S = (-5.0, 14.0)


def plot_overview(view: Overview) -> Figure:
    """Draw the records through S and, beside them, the first seconds of P."""
    count, regional = len(view.stations), "S" in view.predicted_s
    figure = style.page(11, max(4.0, 2 + 0.24 * count))
    panels = figure.subplots(1, 1 + regional, squeeze=False)[0]
    _draw(panels[0], view, (view.time_s[0], view.time_s[-1]), ("P", "S") if regional else ())
    if regional:
        _draw(panels[1], view, _CLOSE_S)
    low, high = view.band_hz
    titles = (f"Vertical records, {low:g}-{high:g} Hz, each to its own scale", "Around P")
    for axes, title in zip(panels, titles, strict=False):
        style.tidy(axes, title, "Time after the predicted P (s)")
    labels = [
        f"{style.literal(str(code))}  {km:.0f} km, {azimuth:.0f}°"
        if regional
        else f"{style.literal(str(code))}  {km / KM_PER_DEGREE:.0f}°, az. {azimuth:.0f}°"
        for code, (km, azimuth) in view.stations.iterrows()
    ]
    panels[0].set_yticks(range(count), labels, fontsize=7)
    keys = {k: h for axes in panels for h, k in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside lower left", ncols=8, fontsize=8, frameon=False)
    source = f"a source at {view.depth_km:.1f} km" if view.resolved else "a nominal depth of 10 km"
    title = f"{view.title}\nBars are the times predicted for {source}; triangles are picks."
    figure.suptitle(style.literal(title), x=0.01, ha="left", fontsize=10)
    return figure


def _draw(
    axes: Axes, view: Overview, span_s: tuple[float, float], phases: tuple[str, ...] = ()
) -> None:
    shown = (view.time_s >= span_s[0]) & (view.time_s <= span_s[1])
    time_s, data = view.time_s[shown], view.data[:, shown]
    scaled = np.nan_to_num(np.abs(data))
    if span_s == _CLOSE_S:  # or S would dwarf P at the nearest stations
        scaled = scaled * (time_s < view.predicted_s["S"].to_numpy()[:, None] - 0.5)
    data = (data / scaled.max(axis=1, keepdims=True).clip(1e-30)).clip(-1.1, 1.1)
    lines = [np.column_stack([time_s, row - 0.55 * trace]) for row, trace in enumerate(data)]
    axes.add_collection(LineCollection(lines, colors=style.OBSERVED, linewidths=0.45))
    for phase in phases or view.predicted_s:
        at_s = view.predicted_s[phase].to_numpy()
        rows = np.flatnonzero((at_s <= span_s[1]) & ((at_s > 0.05) | (phase == "P")))
        if rows.size:
            axes.vlines(at_s[rows], rows - 0.4, rows + 0.4, _COLOURS[phase], lw=1.4, label=phase)
    for automatic, own in view.picks.groupby("automatic"):
        axes.plot(
            own["time_s"],
            own["row"] - 0.25,
            "v",
            ms=4.5,
            color=style.VERMILION,
            mfc="white" if automatic else None,
            label="automatic pick" if automatic else "your pick",
        )
    axes.set(xlim=span_s, ylim=(len(data) - 0.2, -0.9), yticks=[])
