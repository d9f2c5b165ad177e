"""From an event's teleseismic records to its depth: stack, fit, judge."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seisdepth.depth.estimate import DepthEstimate, Quality, depth_density
from seisdepth.depth.known import Known
from seisdepth.depth.posterior import graded, likelihood_of
from seisdepth.depth.teleseismic.fit import Match, Pulse
from seisdepth.depth.teleseismic.phases import PHASES, Rays, teleseismic_rays
from seisdepth.depth.teleseismic.result import (
    BinStack,
    TeleseismicDepth,
    depth_from_delay,
    model_error_km,
)
from seisdepth.depth.teleseismic.scores import Scores
from seisdepth.depth.teleseismic.settings import DISTANCE_DEG, TeleseismicSettings
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack, stack_bins
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.source import (
    Mechanism,
    double_couple,
    kagan_angle_deg,
    spread_mechanisms,
    typical_duration_s,
)
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords

_MECHANISMS, _NEAR_MECHANISMS = 600, 100
_CLEAR_SNR = 3.0
_REGIONS_FOR_OVERLAP = 3
_VISIBLE = 0.25  # of the largest phase
_LEAST_FIT = 0.4  # squared correlation
_LEAST_GAIN = 0.15  # of what P alone leaves unexplained
_OTHER_MECHANISM = 1.4  # on the misfit of a mechanism that is far from the given one


def teleseismic_depth(
    records: EventRecords | str | Path,
    settings: TeleseismicSettings | None = None,
    *,
    mechanism: Mechanism | None = None,
) -> TeleseismicDepth:
    """Find the depth from pP and sP on vertical records at 30-90°.

    Channels are stacked in bins of distance and azimuth. The stacks are compared with synthetics
    of P, pP and sP together, so the phases need not be separate pulses. The catalog's depth is not
    read, and the records need no response if the sensors are broadband.

    Parameters
    ----------
    records
        An event's records, or their folder.
    mechanism
        Tried within `settings.mechanism_error_deg`; the default is the event's. All other double
        couples are searched too, but must fit clearly better to take its place.

    Returns
    -------
    TeleseismicDepth
        Unresolved, with the reason, if there is no clear P wave or no one depth fits.
    """
    records, settings = as_records(records), settings or TeleseismicSettings()
    model = records.model_or_default
    result = TeleseismicDepth(
        reason="No station lies at 30-90°.", model_name=model.name, settings=settings
    )
    stations = records.geometry.assign(distance_deg=lambda s: s["distance_km"] / KM_PER_DEGREE)
    stations = stations[stations["distance_deg"].between(*DISTANCE_DEG)]
    if stations.empty:
        return result
    stacks, band_hz, skipped = stack_bins(records, stations, settings)
    for stack in stacks:
        if stack.snr < _CLEAR_SNR:
            skipped |= dict.fromkeys(stack.codes, "lost in noise")
    stacks = [stack for stack in stacks if stack.snr >= _CLEAR_SNR]
    result = replace(result, skipped=skipped, band_hz=band_hz)
    if not stacks:
        return replace(result, reason="No P wave stands clear of the noise at 30-90°.")
    return _fitted(result, stacks, records, mechanism or records.event.mechanism)


def run(known: Known, settings: TeleseismicSettings) -> TeleseismicDepth:
    """Run the method on what is known."""
    return teleseismic_depth(known.records, settings, mechanism=next(iter(known.mechanisms), None))


def picked_depth(
    known: Known, settings: TeleseismicSettings, phase: Any, delay_s: float, distance_km: float
) -> DepthEstimate:
    """Return the depth that one picked delay gives."""
    model = known.records.model_or_default
    return depth_from_delay(model, phase, delay_s, distance_km / KM_PER_DEGREE)


def _fitted(
    result: TeleseismicDepth, stacks: list[Stack], records: EventRecords, given: Mechanism | None
) -> TeleseismicDepth:
    settings, band_hz = result.settings, result.band_hz
    assert band_hz is not None
    depths_km = _trial_depths_km(*settings.depth_range_km)
    distances_deg = np.array([stack.distance_deg for stack in stacks])
    rays = teleseismic_rays(records.model_or_default, depths_km, distances_deg)
    angles, near = _trial_mechanisms(given, settings.mechanism_error_deg)
    tensors = double_couple(*angles.T)
    pulses = _trial_pulses(records.event.magnitude, settings)
    shapes = [pulse.velocity(band_hz) for pulse in pulses]
    matches = [[Match.of(stack, shape) for shape in shapes] for stack in stacks]
    handicaps = np.where(near | (given is None), 1, _OTHER_MECHANISM)
    scores = Scores.of(matches, pulses, rays, tensors, handicaps)
    misfit, weights = scores.misfit(), scores.stack_weights
    pulse, depth, source = map(int, np.unravel_index(misfit.argmin(), misfit.shape))
    duration_s, tensor = pulses[pulse].duration_s, tensors[source]
    bins = tuple(
        _bin(matches[row][pulse], rays, row, depths_km, depth, tensor, duration_s)
        for row in range(len(stacks))
    )
    fit = float(np.average([max(b.correlation, 0) ** 2 for b in bins], weights=weights))
    codes = tuple(code for stack in stacks for code in stack.codes)
    result = replace(
        result,
        reason=(
            f"P, pP and sP explain {100 * fit:.0f} % of {len(bins)} stack{'s' * (len(bins) > 1)} "
            f"from {len(codes)} station{'s' * (len(codes) > 1)}."
        ),
        stations_used=codes,
        bins=bins,
        misfit=xr.DataArray(misfit.min(axis=(0, 2)).astype(float), {"depth_km": depths_km}),
        mechanism=Mechanism(*angles[source].tolist()),
        duration_s=duration_s,
    )
    alone = [[match.explained_by_p_alone() for match in row] for row in matches]
    if fit < _LEAST_FIT:
        doubt = "That is too little to trust a depth."
    elif misfit.min() > (1 - _LEAST_GAIN) * (1 - np.average(alone, 0, weights).max()):
        doubt = "P alone fits about as well, so no depth phase is seen."
    elif scores.weights.size == 1 and not (near[source] or _all_seen(stacks, rays, depth, tensor)):
        doubt = "One direction shows just two of the three phases; a mechanism would name them."
    else:
        result, doubt = _with_depth(result, scores, fit)
    note = "The given mechanism fits badly, and was set aside." if handicaps[source] > 1 else ""
    return replace(result, reason=" ".join(filter(None, (result.reason, doubt, note))))


def _all_seen(stacks: Sequence[Stack], rays: Rays, depth: int, tensor: np.ndarray) -> bool:
    """Return whether any stack's synthetic shows all three phases, whose times then name them."""
    sizes = (
        np.abs(rays.amplitudes(row, stack.azimuth_deg, tensor[None])[depth])
        for row, stack in enumerate(stacks)
    )
    return any(size.min() > _VISIBLE * size.max() for size in sizes)


def _trial_depths_km(shallowest_km: float, deepest_km: float) -> np.ndarray:
    """Return depths half a kilometre apart near the surface, and 1 % apart far down."""
    depths_km = np.exp(np.arange(np.log(shallowest_km + 50), np.log(deepest_km + 50), 0.01)) - 50
    return np.round(depths_km, 1)


def _trial_mechanisms(given: Mechanism | None, error_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of strike, dip and rake, and which lie within the error of a given mechanism."""
    angles = spread_mechanisms(_MECHANISMS)
    if given is not None:
        dense = spread_mechanisms(20_000)
        close = dense[kagan_angle_deg(double_couple(*dense.T), given.tensor) <= error_deg]
        angles = np.vstack(
            [angles, [given.strike, given.dip, given.rake], close[:_NEAR_MECHANISMS]]
        )
    return angles, np.arange(len(angles)) >= _MECHANISMS


def _trial_pulses(magnitude: float | None, settings: TeleseismicSettings) -> list[Pulse]:
    """Return triangles and ruptures in two bursts. The sharpest is also tried with half the t*."""
    t_star_s = settings.t_star_s
    if settings.duration_s is not None:
        return [Pulse(settings.duration_s, t_star_s)]
    durations_s = np.geomspace(0.5, 12, 8)
    if magnitude is not None:
        durations_s = max(typical_duration_s(magnitude), 1.0) * np.geomspace(0.35, 2.8, 7)
    return [
        Pulse(float(durations_s[0]), t_star_s / 2),
        *(Pulse(float(s), t_star_s) for s in durations_s),
        *(Pulse(float(s), t_star_s, first) for s in durations_s[3:6] for first in (0.25, 0.65)),
    ]


def _bin(
    match: Match,
    rays: Rays,
    row: int,
    depths_km: np.ndarray,
    depth: int,
    tensor: np.ndarray,
    duration_s: float,
) -> BinStack:
    stack, near = match.stack, slice(max(depth - 1, 0), depth + 2)
    amplitudes = rays.amplitudes(row, stack.azimuth_deg, tensor[None])[..., 0]
    synthetic, p_s = match.best_synthetic(rays.delay_s[row, near], amplitudes[near])
    time_s = np.arange(stack.data.size) * DT_S - LEAD_S - p_s
    train = (time_s > -2) & (time_s < np.nanmax(rays.delay_s[row, depth]) + duration_s + 8)
    norm = np.linalg.norm(stack.data[train]) * np.linalg.norm(synthetic[train])
    peak = np.abs(stack.data[train]).max()
    return BinStack(
        stations=stack.codes,
        distance_deg=stack.distance_deg,
        azimuth_deg=stack.azimuth_deg,
        time_s=time_s,
        observed=stack.data / peak,
        synthetic=synthetic / peak,
        correlation=float(stack.data[train] @ synthetic[train] / norm),
        delays_s=xr.DataArray(
            rays.delay_s[row, :, 1:].T, {"phase": list(PHASES[1:]), "depth_km": depths_km}
        ),
    )


def _with_depth(
    result: TeleseismicDepth, scores: Scores, fit: float
) -> tuple[TeleseismicDepth, str]:
    """Add the probability over depth, and the depth itself or else the doubt about it."""
    assert result.misfit is not None and result.duration_s is not None
    duration_s = result.duration_s
    curve, depths_km = result.misfit.to_numpy(), result.misfit["depth_km"].to_numpy()
    best, regions = int(curve.argmin()), scores.weights.size
    if best == curve.size - 1 or (best == 0 and depths_km[0] > 2):
        return result, f"The fit is best at the end of the trial depths, {depths_km[best]:g} km."
    # The error's size is unknown, which makes the likelihood a power of the misfit.
    freedom = min(7 + 5 * regions + len(result.bins), 45)
    steps_km = np.gradient(depths_km)
    density = depth_density(depths_km, (curve / curve[best]) ** (-freedom / 2) / steps_km)
    if regions >= 3:
        wins = np.bincount(scores.bootstrap(), minlength=curve.size)
        density = (density + depth_density(depths_km, wins / steps_km)) / 2
    depth_km = float(depths_km[best])
    apart_s = np.nanmin([b.delays_s.sel(phase="sP", depth_km=depth_km) for b in result.bins])
    if regions < _REGIONS_FOR_OVERLAP and apart_s < duration_s + 3:
        doubt = "From so few directions, a shallow source cannot be told from a complex rupture."
        return result, doubt
    # A rupture that lasts longer also spans more depth.
    error_km = model_error_km(float(np.hypot(1.3, 0.45 * duration_s)))
    likelihood = likelihood_of(depths_km, density.to_numpy(), error_km=error_km)
    at_most: Quality = "poor" if regions < 3 else "good" if regions > 3 and fit >= 0.55 else "fair"
    top_km = 0 if depths_km[0] <= 2 else depths_km[0]
    return graded(result, likelihood, (top_km, depths_km[-1]), at_most=at_most), ""
