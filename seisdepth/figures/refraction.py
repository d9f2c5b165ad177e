"""Figures of a refraction profile: model and rays, times, records, resolution and seismicity."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seisdepth.errors import InputError, counted
from seisdepth.figures import style
from seisdepth.refraction import FaultDip, Profile, ProfileInversion, ProfileModel, TracedPicks
from seisdepth.refraction.section import Gain, RecordSection, reduction_s

SPEED_COLOURS = ListedColormap(  # pale, so that rays show on it
    0.52 + 0.48 * colormaps["Spectral"](np.linspace(0.1, 1, 128))
)
_PHASE_COLOURS = (
    *(style.BLUE, style.GREEN, "#B5478A", "#C98500", "#8A5FD0", "#A0603C"),
    *("#00A0B5", "#7A8B00", "#D0304A", style.GREY),
)
WATER = "#E4F2FB"
_MOST_RAYS = 500
_DISTANCE = "Distance (km)"


def phase_colours(profile: Profile) -> dict[int, str]:
    """Return a colour for each phase of the picks or the rays."""
    phases = sorted({*profile.picks["phase"].unique().tolist(), *(g.phase for g in profile.groups)})
    return {phase: _PHASE_COLOURS[(phase - 1) % len(_PHASE_COLOURS)] for phase in phases}


def time_label(speed_km_s: float) -> str:
    """Return the label of an axis of reduced time."""
    return f"Time − offset / {speed_km_s:g} km/s (s)" if speed_km_s else "Time (s)"


def speed_limits_km_s(grid: np.ndarray) -> tuple[float, float]:
    """Return the ends of the colour scale for a grid of speeds."""
    known = grid[np.isfinite(grid)] if np.isfinite(grid).any() else np.array([1.5, 8])
    return float(np.floor(2 * known.min()) / 2), float(np.ceil(2 * known.max() + 0.01) / 2)


def _draw_model(axes: Axes, model: ProfileModel, title: str, speeds: bool = True) -> None:
    top, bottom = model.depth_range_km
    if speeds:
        grid = model.grid((400, 900))
        image = axes.imshow(
            grid,
            extent=(model.left_km, model.right_km, bottom, top),
            aspect="auto",
            cmap=SPEED_COLOURS,
            interpolation="nearest",
        )
        image.set_clim(*speed_limits_km_s(grid))
        _colour_bar(axes, image, "P speed (km/s)")
        axes.fill(*model.water_outline().T, color=WATER, lw=0)
    for outline in model.outlines():
        axes.plot(*outline.T, color=style.BLACK, lw=0.7, zorder=3)
    for reflector in model.reflectors:
        axes.plot(reflector.x_km, reflector.values, color=style.BLACK, lw=1.4, ls="--", zorder=3)
    axes.set(xlim=(model.left_km, model.right_km), ylim=(bottom, top - 0.04 * (bottom - top)))
    style.tidy(axes, title, ylabel="Depth (km)")


def _colour_bar(axes: Axes, image: object, label: str) -> None:
    bar = axes.figure.colorbar(image, axes.inset_axes((1.012, 0, 0.018, 1)))  # type: ignore[arg-type]
    bar.set_label(label, fontsize=8)
    bar.ax.tick_params(labelsize=8)


def _draw_shots(axes: Axes, profile: Profile, places: np.ndarray) -> None:
    shots = [shot for shot in profile.shots if np.isclose(shot.x_km, places, atol=0.002).any()]
    depths = [shot.depth_in(profile.model) for shot in shots]
    look = {"ms": 10, "mfc": "white", "mec": style.BLACK, "mew": 0.7, "zorder": 5}
    axes.plot([shot.x_km for shot in shots], depths, "*", clip_on=False, **look)  # type: ignore[arg-type]


def _draw_events(axes: Axes, events: pd.DataFrame, fault: FaultDip | None = None) -> None:
    look = {"ms": 3.5, "mfc": "white", "mec": style.BLACK, "mew": 0.5, "zorder": 4}
    axes.plot(events["x_km"], events["depth_km"], "o", **look)  # type: ignore[arg-type]
    if fault:
        depths = np.array([0, events["depth_km"].max() + 1])
        label = f"Dip {fault.dip_deg:.0f}° ± {fault.error_deg:.1f}°"
        axes.plot(fault.x_km(depths), depths, color=style.VERMILION, lw=1.4, label=label, zorder=5)
        axes.legend(loc="lower left", fontsize=8)


def _draw_times(axes: Axes, traced: TracedPicks, times: pd.DataFrame, speed_km_s: float) -> None:
    """Draw picks as bars in their phase's colour, × if no ray arrives, and times as black lines."""
    colours, handles = phase_colours(traced.profile), []
    for phase, own in times.groupby("phase"):
        x = own["receiver_x_km"].to_numpy()
        time = own["t_obs_s"] - reduction_s(x - own["shot_x_km"].to_numpy(), speed_km_s)
        colour = colours[phase]
        axes.vlines(x, time - own["sigma_s"], time + own["sigma_s"], color=colour, lw=1.1, zorder=3)
        axes.plot(x, time, "o", ms=3.5 if len(times) < 300 else 2, mew=0, color=colour, zorder=3)
        lost = own["t_calc_s"].isna().to_numpy()
        axes.plot(x[lost], time[lost], "x", ms=5, mew=0.8, color=colour, zorder=3)
        label = style.literal(traced.profile.phase_label(phase))
        if own["residual_s"].notna().any():
            label += f": {np.sqrt((own['residual_s'] ** 2).mean()):.3f} s"
        handles.append(Line2D([], [], color=colour, marker="o", ms=4, ls="", label=label))
    curves = traced.curves(speed_km_s, times.index)
    axes.add_collection(LineCollection(curves, colors=style.BLACK, lw=0.5, zorder=4))
    alone = np.array([curve[0] for curve in curves if len(curve) == 1]).reshape(-1, 2)
    axes.plot(*alone.T, "_", color=style.BLACK, ms=4, mew=0.6, zorder=4)
    handles.append(Line2D([], [], color=style.BLACK, lw=0.8, label="calculated"))
    if count := int(times["t_calc_s"].isna().sum()):
        label = f"no ray to {counted(count, 'pick')}"
        handles.append(Line2D([], [], color=style.GREY, marker="x", ms=5, ls="", label=label))
    columns = min(len(handles), 5)
    axes.figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, fontsize=8, frameon=False
    )


def _of_shot(traced: TracedPicks, shot_x_km: float | None) -> pd.DataFrame:
    if shot_x_km is None:
        return traced.times
    return traced.times[np.abs(traced.times["shot_x_km"] - shot_x_km) <= 0.002]


def plot_profile(
    traced: TracedPicks,
    *,
    shot_x_km: float | None = None,
    reduction_km_s: float | None = None,
    events: pd.DataFrame | None = None,
) -> Figure:
    """Draw the model with its rays, over picked and calculated times, for one shot or all.

    At most 500 rays are drawn. The legend gives each phase's RMS. `events` are earthquakes from
    `project_events`.
    """
    profile, figure = traced.profile, style.page(9, 6.6)
    if shot_x_km is not None:
        profile.shot_at(shot_x_km)
    speed = profile.reduction_km_s if reduction_km_s is None else reduction_km_s
    above, below = figure.subplots(2, sharex=True)
    times, colours = _of_shot(traced, shot_x_km), phase_colours(profile)
    _draw_model(above, profile.model, "Model and rays")
    rays = traced.rays(times.index[:: len(times) // _MOST_RAYS + 1])
    tints = [colours[phase] for phase in traced.times["phase"].to_numpy()[list(rays)]]
    width = 0.6 if len(rays) < 150 else 0.35
    above.add_collection(LineCollection(list(rays.values()), colors=tints, lw=width))
    _draw_shots(above, profile, times["shot_x_km"].unique())
    if events is not None:
        _draw_events(above, events)
    _draw_times(below, traced, times, speed)
    title = traced.headline if shot_x_km is None else f"Shot at {shot_x_km:g} km"
    style.tidy(below, title, _DISTANCE, time_label(speed))
    return figure


def plot_record_section(
    section: RecordSection | None,
    traced: TracedPicks | None = None,
    synthetic: RecordSection | None = None,
    *,
    reduction_km_s: float = 6.0,
    window_s: tuple[float, float] = (-1.0, 8.0),
    gain: Gain = "trace",
    band_hz: tuple[float, float] | None = None,
    size: float = 1.0,
) -> Figure:
    """Draw a record section, under its picks, their calculated times, and synthetic records.

    With `size` 1 a typical trace swings as far as the next one; swings are clipped at twice that.
    With `section` None the synthetics are drawn alone.
    """
    if (frame := section or synthetic) is None:
        raise InputError("There are no traces to draw. Give a section, or `synthetic=`.")
    figure = style.page(9, 5.2)
    axes = figure.subplots()
    for records, colour in ((section, style.OBSERVED), (synthetic, style.SYNTHETIC)):
        if records is None:
            continue
        data = records.reduced(reduction_km_s, window_s, gain=gain, band_hz=band_hz)
        time, swings = data["reduced_s"].to_numpy(), (size * data.to_numpy()).clip(-2, 2)
        wiggles = records.x_km[:, None] + 0.7 * frame.spacing_km * swings
        lines = [np.column_stack([wiggle, time]) for wiggle in wiggles]
        width = 0.5 if len(lines) < 100 else 0.25
        axes.add_collection(LineCollection(lines, colors=colour, lw=width, rasterized=width < 0.5))
    if traced is not None:
        _draw_times(axes, traced, _of_shot(traced, frame.shot_x_km), reduction_km_s)
    margin = 1.5 * frame.spacing_km
    axes.set(xlim=(frame.x_km.min() - margin, frame.x_km.max() + margin), ylim=window_s)
    title = f"Shot at {frame.shot_x_km:g} km"
    title += f", {band_hz[0]:g}–{band_hz[1]:g} Hz" if band_hz else ""
    title += ", with synthetics in red" if synthetic else ""
    style.tidy(axes, title, _DISTANCE, time_label(reduction_km_s))
    return figure


def plot_profile_resolution(fit: ProfileInversion) -> Figure:
    """Draw the rays through each part of the model, and the resolution of each free node."""
    figure, model = style.page(9, 6), fit.model
    above, below = figure.subplots(2, sharex=True)
    hits = fit.traced.coverage()
    norm = LogNorm(1, max(int(hits.max()), 10))
    mesh = above.pcolormesh(
        hits["x_km"], hits["depth_km"], hits.where(hits > 0), norm=norm, cmap="YlOrBr"
    )
    mesh.set_rasterized(True)
    _colour_bar(above, mesh, "Rays in a cell")
    _draw_model(above, model, "Ray coverage", speeds=False)
    _draw_shots(above, fit.profile, fit.traced.times["shot_x_km"].unique())
    _draw_model(below, model, "Resolution of depths (squares) and speeds (circles)", speeds=False)
    places = model.node_places().merge(fit.nodes[["part", "number", "node", "resolution"]])
    for marker, parts in (("s", ("boundary", "reflector")), ("o", ("upper", "lower"))):
        own = places[places["part"].isin(parts)]
        dots = below.scatter(
            own["at_x_km"], own["at_depth_km"], 34, own["resolution"], marker=marker, cmap="RdYlBu"
        )
        dots.set(clim=(0, 1), edgecolor=style.BLACK, linewidth=0.4, zorder=4, clip_on=False)
    _colour_bar(below, dots, "Resolution")
    below.set_xlabel(_DISTANCE, fontsize=9)
    return figure


def plot_profile_seismicity(
    model: ProfileModel,
    events: pd.DataFrame,
    fault: FaultDip | None = None,
    *,
    x_km: tuple[float, float] | None = None,
) -> Figure:
    """Draw projected events and their fault on the model, at true scale so that dips look right."""
    left, right = x_km or (model.left_km, model.right_km)
    top, bottom = model.depth_range_km
    figure = style.page(9, float(np.clip(1.1 + 7.6 * (bottom - top) / (right - left), 2.4, 7)))
    axes = figure.subplots()
    _draw_model(axes, model, f"{counted(len(events), 'event')} near the line")
    _draw_events(axes, events, fault)
    axes.set(xlim=(left, right), aspect="equal")
    axes.set_xlabel(_DISTANCE, fontsize=9)
    return figure


def plot_fault_dip(fault: FaultDip) -> Figure:
    """Draw a fault through the events that it was fitted to, at true scale."""
    if (points := fault.points) is None:
        raise InputError("This fault holds no events. Make it with fit_dip.")
    figure = style.page(5.5, 4.5)
    axes, outliers = figure.subplots(), points[points["outlier"]]
    axes.plot(outliers["x_km"], outliers["depth_km"], "x", color=style.LEFT_OUT, label="Left out")
    _draw_events(axes, points[~points["outlier"]], fault)
    axes.set_aspect("equal", adjustable="datalim")
    axes.invert_yaxis()
    style.tidy(axes, f"A fault through {fault.events} events", _DISTANCE, "Depth (km)")
    return figure
