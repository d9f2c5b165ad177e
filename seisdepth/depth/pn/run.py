"""The whole Pn method: section, stacks, scans and verdict."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.delays import correct_depth_km, depth_from_delay
from seisdepth.depth.pn.judge import judge_scans
from seisdepth.depth.pn.result import PnDepth
from seisdepth.depth.pn.scan import scan_depths
from seisdepth.depth.pn.section import pn_section
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import stack_fans
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords


def pn_depth(
    records: EventRecords | str | Path,
    settings: PnSettings | None = None,
    *,
    mechanism: Mechanism | Sequence[Mechanism] | None = None,
    profile: VelocityModel | None = None,
) -> PnDepth:
    """Find an earthquake's depth from the delays of pPn and sPn behind Pn.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them.
    mechanism
        One mechanism or several that fit alike; by default the event's. Without any, all
        mechanisms are searched.
    profile
        The crust at the epicentre, if it differs from the model. The delay is kept and the depth
        is converted to this profile.
    settings
        The band, the stations' distances and the model's error.

    Returns
    -------
    PnDepth
        The depth, with the stacks and their scans; unresolved if no echo stands out of the coda.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.pn_event(6, depth_km=11, stations=12, snr=20, mechanism_known=True)
    >>> result = pn_depth(scene.records)
    >>> result.low_km < 11 < result.high_km
    True
    """
    records = as_records(records)
    given = mechanism or records.event.mechanism or ()
    mechanisms = (given,) if isinstance(given, Mechanism) else tuple(given)
    return run(
        Known(records=records, mechanisms=mechanisms, profile=profile), settings or PnSettings()
    )


def run(known: Known, settings: PnSettings) -> PnDepth:
    """Run the method on what is known."""
    records, silent = known.records, why_silent(known)
    section = pn_section(records, settings)
    stacks = stack_fans(section, settings)
    scans = [
        scan_depths(stack, records.model_or_default, known.mechanisms, settings)
        for stack in stacks
        if stack.snr >= settings.min_snr and stack.span_s > tuning.LEAST_SPAN_S and not silent
    ]
    result = judge_scans(records, section, stacks, scans, settings, profile=known.profile)
    return replace(result, reason=silent) if silent and stacks else result


def why_silent(known: Known) -> str:
    """Return why no stack of this event can show depth phases, if so."""
    if known.no_crustal_phases:
        return known.no_crustal_phases
    mw = getattr(known.found.get("mechanism"), "mw", None)
    magnitude = max(known.records.event.magnitude or 0, mw or 0)
    if magnitude < tuning.LARGEST_MAGNITUDE:
        return ""
    return f"At magnitude {magnitude:.1f} the rupture outlasts the delays of pPn and sPn."


def picked_depth(
    known: Known, settings: PnSettings, phase: Any, delay_s: float, distance_km: float | None
) -> DepthEstimate:
    """Return the depth that one picked delay gives."""
    model = known.records.model_or_default
    found = depth_from_delay(model, phase, delay_s, model_error=settings.crust_error(model))
    if known.profile is None or not found.resolved:
        return found
    span_km = np.array([found.low_km, found.depth_km, found.high_km])
    low, depth, high = correct_depth_km(span_km, model, known.profile, phase).tolist()
    return replace(found, depth_km=depth, low_km=low, high_km=high, model_name=known.profile.name)
