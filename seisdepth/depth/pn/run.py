"""The whole Pn method, and the judgement of what its scans show."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

from seisdepth.depth.estimate import DepthEstimate, Quality
from seisdepth.depth.known import Known
from seisdepth.depth.pn.delays import correct_depth_km, depth_from_delay, phase_delay_s
from seisdepth.depth.pn.scan import DepthScan, scan_depths
from seisdepth.depth.pn.section import PnSection, pn_section
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import PnStack, stack_fans
from seisdepth.depth.posterior import DEPTHS_KM, grade, graded, likelihood_of, prior_mass
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.folders.event import as_records
from seisdepth.records import Event, EventRecords

_ALONE = 0.1  # chance that no depth phase shows
_DEEP = 0.2  # chance that a source under the Moho gives a Pn with crustal waves behind it
_MISLEADING = 0.01  # chance that a stack has nothing to do with the depth
_SHARED = 0.1  # of one stack's errors with another's

_LEAST_SPAN_S = 3.5  # of a stack after the predicted Pn; in less, any ringing looks like pPn


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PnDepth(DepthEstimate):
    """A depth from Pn depth phases, with every step that led to it.

    Attributes
    ----------
    stacks
        Every fan that was stacked.
    scans
        The depth scans of the stacks that stand above the noise, the most telling first.
    candidate_km
        The likeliest depth in `model`, before any correction, even if it is not to be trusted.
    """

    event: Event
    model: VelocityModel
    settings: PnSettings
    section: PnSection
    stacks: tuple[PnStack, ...] = ()
    scans: tuple[DepthScan, ...] = ()
    candidate_km: float | None = None
    profile: VelocityModel | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the delays that it implies."""
        values = super().to_dict()
        if self.resolved and self.candidate_km is not None:
            for phase in ("pPn", "sPn"):
                delay_s = phase_delay_s(
                    self.model, phase, min(self.candidate_km, self.model.moho_km)
                )
                values[f"{phase}_delay_s"] = round(float(delay_s), 2)
        return values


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
    """
    records, settings = as_records(records), settings or PnSettings()
    section = pn_section(records, settings)
    stacks = stack_fans(section, settings)
    model, mechanism = records.model_or_default, mechanism or records.event.mechanism
    scans = [scan_depths(s, model, mechanism, settings) for s in stacks if _of_use(s, settings)]
    return judge_scans(records, section, stacks, scans, settings, profile=profile)


def run(known: Known, settings: PnSettings) -> PnDepth:
    """Run the method on what is known."""
    if known.no_crustal_phases:
        section = pn_section(known.records, settings)
        result = judge_scans(known.records, section, (), (), settings, profile=known.profile)
        return replace(result, reason=known.no_crustal_phases)
    return pn_depth(known.records, settings, mechanism=known.mechanisms, profile=known.profile)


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


def _of_use(stack: PnStack, settings: PnSettings) -> bool:
    return stack.snr >= settings.min_snr and stack.end_s > _LEAST_SPAN_S


def _joint(scans: Sequence[DepthScan]) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the likelihood of each depth and of Pn alone, and how much each scan says."""
    prior = np.append(prior_mass(scans[0].table["depth_km"].to_numpy()) * (1 - _ALONE), _ALONE)
    curves = np.array(
        [[*s.table["log_likelihood"].to_numpy(), s.log_likelihood_alone] for s in scans]
    )
    curves -= special.logsumexp(curves, b=prior, axis=1, keepdims=True)
    # Any stack may mislead, and all of them share the scattering near the source.
    curves = np.logaddexp(curves + np.log1p(-_MISLEADING), np.log(_MISLEADING))
    joint = special.softmax(curves.sum(axis=0) / (1 + _SHARED * (len(scans) - 1)))
    return joint[:-1], float(joint[-1]), curves @ (joint * prior)


def judge_scans(
    records: EventRecords,
    section: PnSection,
    stacks: Sequence[PnStack],
    scans: Sequence[DepthScan],
    settings: PnSettings | None = None,
    *,
    profile: VelocityModel | None = None,
) -> PnDepth:
    """Combine the scans of one event into a depth and its interval, or a reason for having none."""
    settings, model = settings or PnSettings(), records.model_or_default
    scans = [scan for scan in scans if scan.stack.end_s > _LEAST_SPAN_S]
    result = PnDepth(
        method="pn",
        reason=_why_no_scan(section, stacks, settings) if not scans else "",
        model_name=(profile or model).name,
        event=records.event,
        model=model,
        settings=settings,
        section=section,
        stacks=tuple(stacks),
    )
    if not scans:
        return result
    depths = scans[0].table["depth_km"].to_numpy()
    values, alone, telling = _joint(scans)
    values, visible_km = values + _ALONE * alone, (0, min(model.moho_km, depths[-1]))
    unseen = _DEEP * float(np.mean(values[depths >= model.moho_km]))
    best_km = grade(likelihood_of(depths, values, visible_km=visible_km, unseen=unseen)).depth_km
    best_km, error = min(best_km, model.moho_km), settings.crust_error(model)
    if profile is not None:
        depths = correct_depth_km(depths, model, profile)
        visible_km = (0, float(correct_depth_km(visible_km[1], model, profile)))
    likelihood = likelihood_of(
        depths,
        values,
        error_km=np.hypot(0.7 * error * DEPTHS_KM, 350 * error**2),
        visible_km=visible_km,
        unseen=unseen,
    )
    codes = tuple(code for scan in scans for code in scan.stack.codes)
    at_most: Quality = "good" if len(codes) >= 4 and error < 0.05 else "fair"
    result = replace(
        result,
        scans=tuple(scans[i] for i in np.argsort(-telling, kind="stable")),
        candidate_km=best_km,
        stations_used=codes,
        profile=profile,
        reason=f"Pn and its depth phases were fitted at {len(codes)} stations.",
    )
    return graded(result, likelihood, visible_km, at_most="poor" if len(codes) == 1 else at_most)


def _why_no_scan(section: PnSection, stacks: Sequence[PnStack], settings: PnSettings) -> str:
    if any(stack.snr >= settings.min_snr for stack in stacks):
        return "Crustal P follows Pn too closely for a depth phase to show. Add farther stations."
    if stacks:
        return (
            "Pn does not stand above the noise: the best stack is "
            f"{max(s.snr for s in stacks):.1f} times the stack of noise alone, and "
            f"{settings.min_snr:g} is needed."
        )
    common = Counter(section.skipped.values()).most_common(3)
    listed = "; ".join(f"{reason}: {count}" for reason, count in common)
    return f"No station is usable for Pn ({listed})."
