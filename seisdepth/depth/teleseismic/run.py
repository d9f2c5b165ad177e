"""From an event's teleseismic records to its depth: stack, fit, find echoes, judge."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seisdepth._cache import cached
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.echoes import Echoes, find_echoes
from seisdepth.depth.teleseismic.judge import judged
from seisdepth.depth.teleseismic.phases import teleseismic_rays
from seisdepth.depth.teleseismic.pulses import longest_rupture_s
from seisdepth.depth.teleseismic.result import TeleseismicDepth, depth_from_delay
from seisdepth.depth.teleseismic.scores import WaveformFit, trial_pulses, waveform_fit
from seisdepth.depth.teleseismic.settings import (
    DISTANCE_DEG,
    ENVELOPE_DISTANCE_DEG,
    TeleseismicSettings,
)
from seisdepth.depth.teleseismic.stacks import Stack, stack_bins
from seisdepth.depth.teleseismic.traces import bin_stack, mean_envelopes
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.source import (
    Mechanism,
    double_couple,
    kagan_angle_deg,
    spread_mechanisms,
)
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords

T = TypeVar("T")

_MARGIN_S = 5.0  # between the last phase that is fitted and the end of the window
_SLOW_STACKS = 12  # with fewer, a search takes too little time to be worth keeping


def teleseismic_depth(
    records: EventRecords | str | Path,
    settings: TeleseismicSettings | None = None,
    *,
    mechanism: Mechanism | None = None,
) -> TeleseismicDepth:
    """Find the depth from pP and sP on vertical records at 30-90°.

    Channels are stacked in bins of distance and azimuth. The stacks are compared with synthetics
    of P, pP and sP together, so the phases need not be separate pulses, and their envelopes are
    searched for echoes of P, which need no model of the pulse. The catalog's depth is not read.

    Parameters
    ----------
    records
        An event's records, or their folder.
    mechanism
        Tried within `settings.mechanism_error_deg`; the default is the event's. All other double
        couples are searched too, but must fit clearly better to take its place.
    settings
        The depths to try, the band, the bins and the sea above the source.

    Returns
    -------
    TeleseismicDepth
        Unresolved, with the reason, if there is no clear P wave or no one depth fits. A simple P
        with nothing behind it gives a bound, where depth phases were due.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.teleseismic_event(1, depth_km=25, magnitude=5.5, arrays=5, snr=50)
    >>> result = teleseismic_depth(scene.records)
    >>> result.low_km < 25 < result.high_km
    True
    """
    records, settings = as_records(records), settings or TeleseismicSettings()
    model = records.model_or_default
    result = TeleseismicDepth(
        reason="No station lies at 30-90°.", model_name=model.name, settings=settings
    )
    stations = records.geometry.assign(distance_deg=lambda s: s["distance_km"] / KM_PER_DEGREE)
    if not stations["distance_deg"].between(*DISTANCE_DEG).any():
        return result
    stations = stations[stations["distance_deg"].between(*ENVELOPE_DISTANCE_DEG)]
    stacks, band_hz, skipped = stack_bins(records, stations, settings)
    result = replace(result, skipped=skipped, band_hz=band_hz)
    if all(stack.band_hz != band_hz for stack in stacks):
        return replace(result, reason="No P wave stands clear of the noise at 30-90°.")
    return _weighed(result, stacks, records, mechanism or records.event.mechanism)


def run(known: Known, settings: TeleseismicSettings) -> TeleseismicDepth:
    """Run the method on what is known."""
    return teleseismic_depth(known.records, settings, mechanism=next(iter(known.mechanisms), None))


def picked_depth(
    known: Known, settings: TeleseismicSettings, phase: Any, delay_s: float, distance_km: float
) -> DepthEstimate:
    """Return the depth that one picked delay gives."""
    model = known.records.model_or_default
    return depth_from_delay(model, phase, delay_s, distance_km / KM_PER_DEGREE)


def _weighed(
    result: TeleseismicDepth, stacks: list[Stack], records: EventRecords, given: Mechanism | None
) -> TeleseismicDepth:
    """Search the waveforms and the envelopes, and return the answer with what shows it."""
    settings, band_hz, event = result.settings, result.band_hz, records.event
    assert band_hz is not None
    depths_km = _trial_depths_km(*settings.depth_range_km)
    distances_deg = np.array([stack.distance_deg for stack in stacks])
    water_km = settings.water_depth_km
    if water_km is None and event.ground_elevation_m is not None:
        water_km = max(-event.ground_elevation_m / 1000, 0)
    rays = teleseismic_rays(records.model_or_default, depths_km, distances_deg, water_km or 0)
    angles, near = _trial_mechanisms(given, settings.mechanism_error_deg)
    tensors = double_couple(*angles.T)
    handicaps = np.where(near | (given is None), 1, tuning.OTHER_MECHANISM)
    inside = (distances_deg >= DISTANCE_DEG[0]) & (distances_deg <= DISTANCE_DEG[1])
    banded = np.array([stack.band_hz == band_hz for stack in stacks])
    rows = np.flatnonzero(banded & (inside | ~(banded & inside).any()))
    longest_s = longest_rupture_s(event.magnitude, settings)

    end_s = longest_s + tuning.FIT_WINDOW_S
    cut = [stacks[row].cut(end_s) for row in rows]
    pulses = trial_pulses(cut, event.magnitude, band_hz, settings)
    # An arrival in the window must be tried as pP as well as sP, so every such depth is fitted.
    first_s = np.fmin.reduce(rays.delay_s[rows, :, 1], axis=0, initial=np.inf)
    within = slice(max(int((first_s < end_s - _MARGIN_S).sum()), 1))
    slow = len(stacks) >= _SLOW_STACKS
    fit = _step(
        WaveformFit, waveform_fit, slow, cut, pulses, rays.of(rows, within), tensors, handicaps
    )
    few = near | (np.arange(near.size) < tuning.ECHO_MECHANISMS)
    shares = np.where(
        near,
        tuning.GIVEN_SHARE / max(near.sum(), 1),
        (1 - tuning.GIVEN_SHARE * near.any()) / tuning.ECHO_MECHANISMS,
    )
    inputs = (stacks, rays, tensors[few], shares[few], longest_s, water_km)
    echoes = _step(Echoes, find_echoes, slow, *inputs)

    result, depth = judged(
        result, stacks, rays, depths_km, fit, echoes, pulses, records.model_or_default
    )
    if (place := depth) >= fit.misfit.size:  # the synthetics of a deep source are only for show
        last_s = np.fmax.reduce(rays.delay_s[rows, depth, :3], axis=None, initial=0)
        cut = [stacks[row].cut(last_s + longest_s + 2 * _MARGIN_S) for row in rows]
        near_rays = rays.of(rows, slice(max(depth - 2, 0), depth + 3))
        fit = waveform_fit(cut, pulses[:2], near_rays, tensors, handicaps)
        place = int(fit.misfit.argmin())
    source, pulse = fit.mechanisms[place], pulses[fit.pulses[place]]
    if handicaps[source] > 1 and result.resolved and fit.log_odds.max() > 0:
        note = "The given mechanism fits badly, and was set aside."
        result = replace(result, reason=f"{result.reason} {note}")
    return replace(
        result,
        bins=tuple(
            bin_stack(stack, pulse, rays, row, depths_km, depth, tensors[source])
            for row, stack in enumerate(stacks)
            if banded[row]
        ),
        envelopes=mean_envelopes(stacks, echoes, rays.delay_s[:, depth], band_hz),
        mechanism=Mechanism(*angles[source].tolist()),
        duration_s=pulse.duration_s,
    )


def _step(kind: type[T], search: Callable[..., T], slow: bool, *inputs: object) -> T:
    """Return what a search finds, from the cache if it is slow."""
    if not slow:
        return search(*inputs)
    return kind(**cached(lambda: vars(search(*inputs)), kind.__name__, *inputs))


def _trial_depths_km(shallowest_km: float, deepest_km: float) -> np.ndarray:
    """Return depths half a kilometre apart near the surface, and 1 % apart far down."""
    depths_km = np.exp(np.arange(np.log(shallowest_km + 50), np.log(deepest_km + 50), 0.01)) - 50
    return np.round(depths_km, 1)


def _trial_mechanisms(given: Mechanism | None, error_deg: float) -> tuple[np.ndarray, np.ndarray]:
    """Return rows of strike, dip and rake, and which lie within the error of a given mechanism."""
    angles = spread_mechanisms(tuning.MECHANISMS)
    if given is not None:
        dense = spread_mechanisms(20_000)
        close = dense[kagan_angle_deg(double_couple(*dense.T), given.tensor) <= error_deg]
        angles = np.vstack(
            [angles, [given.strike, given.dip, given.rake], close[: tuning.NEAR_MECHANISMS]]
        )
    return angles, np.arange(len(angles)) >= tuning.MECHANISMS
