"""The figure of a minimum 1-D model: its layers, the events that sample them, delays and fit."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisdepth.earth.geodesy import east_north_km
from seisdepth.earth.model import VelocityModel, Wave
from seisdepth.figures.location import WAVE_COLOURS
from seisdepth.figures.style import BLACK, GREY, page, tidy
from seisdepth.location import MinimumModel
from seisdepth.location._selection import centre

_LEAST_PICKS = 5  # at a station whose delay is drawn


def plot_minimum_model(result: MinimumModel) -> Figure:
    """Return the speeds with their spread, the events' depths, the P delays and the residuals."""
    figure = page(11, 6)
    panels = figure.subplot_mosaic("abc;abd", width_ratios=[3, 1, 3.2], height_ratios=[3, 2])
    model, events = result.model, result.locations.events
    sampled_km = result.layers["top_km"][result.layers["p_rays"] > 0].max()
    deepest_km = np.nanmax([events["depth_km"].quantile(0.99), sampled_km, 4])
    floor_km = 1.15 * max(deepest_km, model.top_km[model.top_km < 2 * deepest_km].max())
    _speeds(panels["a"], result, floor_km)
    edges = np.linspace(0, floor_km, 41)
    style: dict[str, Any] = {"bins": edges, "orientation": "horizontal"}
    before = result.start_locations.events["depth_km"]
    panels["b"].hist(before, **style, histtype="step", color=BLACK, ls="--", label="Start")
    panels["b"].hist(events["depth_km"], **style, color=GREY, label="Final")
    panels["b"].set(ylim=(floor_km, 0), yticklabels=[])
    panels["b"].legend(fontsize=8, loc="lower right")
    tidy(panels["b"], "Depths", "Events")
    _delays(panels["c"], result)
    _residuals(panels["d"], result)
    return figure


def _speeds(axes: Axes, result: MinimumModel, floor_km: float) -> None:
    model, layers = result.model, result.layers
    top = model.top_km[model.top_km < floor_km]
    base = np.append(top[1:], floor_km)
    depth = np.column_stack([top, base - 1e-6]).ravel()

    def line(of: VelocityModel, wave: Wave, label: str, **style: Any) -> None:
        axes.plot(of.speed_km_s(wave, depth), depth, label=label * (wave == "P"), **style)

    waves: tuple[Wave, Wave] = ("P", "S")
    for wave in waves:
        colour, speed = WAVE_COLOURS[wave], model.speed_km_s(wave, depth)
        spread = layers[f"v{wave.lower()}_spread_km_s"].to_numpy()[model.layer_at(depth)]
        axes.fill_betweenx(depth, speed - spread, speed + spread, color=colour, alpha=0.2, lw=0)
        for number, (first, last) in enumerate(result.trials):
            line(first, wave, "Other starts" * (number == 1), color=GREY, lw=0.5, ls=":")
            line(last, wave, "Their ends" * (number == 1), color=colour, lw=0.5, alpha=0.6)
        line(result.start, wave, "Start", color=BLACK, lw=1, ls="--")
        axes.plot(speed, depth, color=colour, lw=1.8, label=f"V{wave.lower()} ± its spread")
    for number, row in enumerate(np.flatnonzero(~layers["vp_resolved"][: top.size])):
        label = "Vp not resolved" * (not number)
        axes.axhspan(top[row], base[row], color=GREY, alpha=0.13, lw=0, zorder=0, label=label)
    axes.set_ylim(floor_km, 0)
    axes.legend(fontsize=7, loc="upper right")
    tidy(axes, "Minimum 1-D model", "Speed (km/s)", "Depth (km)")


def _delays(axes: Axes, result: MinimumModel) -> None:
    events, picks = result.locations.events, result.locations.picks
    counts = picks["station"].value_counts()
    codes = result.stations["network"] + result.stations["station"]
    picked = np.fmax(*(names.map(counts) for names in (result.stations["station"], codes)))
    sites = result.stations[picked >= min(_LEAST_PICKS, counts.median())]
    sites = result.stations[result.stations["p_delay_s"] != 0] if sites.empty else sites

    def plan(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        return east_north_km(table["latitude"], table["longitude"], *centre(events))

    limit = max(sites["p_delay_s"].abs().quantile(0.9), 0.01)
    axes.plot(*plan(events), ".", color=BLACK, ms=2, zorder=3)
    marks = axes.scatter(*plan(sites), 45, sites["p_delay_s"], marker="^", cmap="RdBu_r")
    marks.set(clim=(-limit, limit), edgecolor=BLACK, linewidth=0.3)
    reach_km = 1.2 * np.percentile(np.hypot(*plan(sites)), 85)
    axes.set(xlim=(-reach_km, reach_km), ylim=(-reach_km, reach_km), aspect="equal")
    bar = axes.figure.colorbar(marks, ax=axes, extend="both", shrink=0.85)
    bar.set_label("P delay (s)", fontsize=9)
    bar.ax.tick_params(labelsize=8)
    tidy(axes, "Stations and epicentres", "East (km)", "North (km)")


def _residuals(axes: Axes, result: MinimumModel) -> None:
    before, after = (
        each.picks["model_residual_s"] for each in (result.start_locations, result.locations)
    )
    edges = np.linspace(-1, 1, 61) * (before.abs().quantile(0.95) + 0.01)
    axes.hist(after, edges, color=GREY, label=f"Final: RMS {result.rms_s:.3f} s")
    label = f"Start: RMS {result.start_rms_s:.3f} s"
    axes.hist(before, edges, histtype="step", color=BLACK, ls="--", label=label)
    axes.legend(fontsize=8, loc="upper right")
    tidy(axes, "Residuals", "Observed less computed (s)", "Picks")
