"""The figure that sums up a study: its base of seismicity against the routine catalog's."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seisdepth.figures.style import BLACK, BLUE, GREY, ORANGE, page, tidy
from seisdepth.location import fault_plane
from seisdepth.thickness import SeismogenicDepth


def plot_base_of_seismicity(
    events: pd.DataFrame,
    base: SeismogenicDepth,
    routine: pd.DataFrame,
    routine_base_km: float | None = None,
) -> Figure:
    """Draw a section along strike and a histogram of depths, each with both bases.

    `events` is a study's catalog, whose column `anchor` marks those with depth phases. A base that
    is not `reliable` is drawn as the bottom of this sample, and no more.
    """
    plane, figure = fault_plane(events), page(9, 4.4)
    section, counts = figure.subplots(1, 2, sharey=True, width_ratios=[3.2, 1])
    routine = routine.dropna(subset="depth_km")
    smallest, crowd = events["magnitude"].min(), min(1, (200 / len(events)) ** 0.6)
    anchor = events["anchor"].to_numpy(bool)
    for table, label, look in (
        (routine, "Routine catalog", {"fc": "none", "ec": GREY, "lw": 0.9}),
        (events[~anchor], "This study", {"fc": BLUE, "lw": 0, "alpha": 0.7}),
        (events[anchor], "Anchors", {"fc": ORANGE, "ec": BLACK, "lw": 0.5, "marker": "D"}),
    ):
        if len(table):
            width = 3 + 1.8 * (table["magnitude"] - smallest).fillna(0).clip(0, 5)
            along_km = plane.project(table)["along_km"]
            section.scatter(along_km, table["depth_km"], crowd * width**2, label=label, **look)
    depths = pd.concat([events["depth_km"], routine["depth_km"]])
    deepest = np.nanmax(
        [depths.quantile(0.999), base.thickness_km, base.high_km, routine_base_km or 1]
    )
    top, bottom = min(depths.min(), 0), 1.1 * deepest
    edges = MaxNLocator(40, steps=[1, 2, 5, 10]).tick_values(top, bottom)
    counts.hist(events["depth_km"], edges, orientation="horizontal", color=BLUE, alpha=0.7)
    counts.hist(routine["depth_km"], edges, orientation="horizontal", histtype="step", color=GREY)
    counts.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in (section, counts):
        if not base.reliable:
            label = f"Bottom of this sample, {base.thickness_km:.1f} km: no base is defined"
            axes.axhline(base.thickness_km, color=BLACK, lw=0.8, ls=":", label=label)
            continue
        axes.axhline(
            base.thickness_km, color=BLUE, lw=1.2, label=f"Base, {base.thickness_km:.1f} km"
        )
        if np.isfinite(base.low_km):
            axes.axhspan(base.low_km, base.high_km, color=BLUE, alpha=0.12, lw=0, label="90 %")
        if routine_base_km is not None:
            label = f"Routine base, {routine_base_km:.1f} km"
            axes.axhline(routine_base_km, color=GREY, lw=1.2, ls="--", label=label)
    section.set_ylim(bottom, top)
    tidy(section, "Along strike", f"Towards {plane.strike_deg:.0f}° (km)", "Depth (km)")
    tidy(counts, "Depths", "Events")
    entries = section.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=6, fontsize=8, frameon=False)
    return figure
