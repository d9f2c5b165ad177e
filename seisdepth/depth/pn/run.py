"""The whole Pn method, and the judgement of what its scans show."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from seisdepth.depth.estimate import (
    DepthEstimate,
    Quality,
    blurred,
    depth_density,
    heaviest_peak,
    quantiles_km,
)
from seisdepth.depth.known import Known
from seisdepth.depth.pn.delays import correct_depth_km, phase_delay_s
from seisdepth.depth.pn.scan import DepthScan, scan_depths
from seisdepth.depth.pn.section import PnSection, pn_section
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import PnStack, stack_fans
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.folder import as_records
from seisdepth.records import Event, EventRecords

# What is believed before the records are seen. The catalog's depth plays no part.
_ALONE = 0.1  # chance that no depth phase shows
_BELOW_MOHO = 0.1  # how often a km of mantle breaks, against a km of crust
_RARE_KM = 20.0  # below this, earthquakes grow rare
_MISLEADING = 0.01  # chance that a stack has nothing to do with the depth
_SHARED = 0.1  # of one stack's errors with another's

_LEAST_SHARE = 0.58  # of the probability in one peak, for a depth to be given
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
    return pn_depth(known.records, settings, mechanism=known.mechanisms, profile=known.profile)


def _of_use(stack: PnStack, settings: PnSettings) -> bool:
    return stack.snr >= settings.min_snr and stack.end_s > _LEAST_SPAN_S


def _posterior(scans: Sequence[DepthScan], moho_km: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the probability of each depth and of Pn alone, and how telling each scan is."""
    depths = scans[0].table["depth_km"].to_numpy()
    prior = np.gradient(depths) * np.where(depths < moho_km, 1, _BELOW_MOHO)
    prior /= 1 + (depths / _RARE_KM) ** 4
    prior = np.append(prior * (1 - _ALONE) / prior.sum(), _ALONE)
    curves = np.array(
        [[*s.table["log_likelihood"].to_numpy(), s.log_likelihood_alone] for s in scans]
    )
    curves -= special.logsumexp(curves, b=prior, axis=1, keepdims=True)
    # Any stack may mislead, and all of them share the scattering near the source.
    curves = np.logaddexp(curves + np.log1p(-_MISLEADING), np.log(_MISLEADING))
    posterior = special.softmax(
        curves.sum(axis=0) / (1 + _SHARED * (len(scans) - 1)) + np.log(prior)
    )
    return posterior[:-1], float(posterior[-1]), curves @ posterior


def _doubt(
    depths_km: np.ndarray, mass: np.ndarray, alone: float, moho_km: float
) -> tuple[str, bool]:
    """Say what else than the likeliest depth would explain the stacks, and if that forbids it."""
    best_km, share, _ = heaviest_peak(depths_km, mass)
    apart = np.abs(depths_km - best_km) > max(3, 0.25 * best_km)
    rival_km, rival, _ = heaviest_peak(depths_km, mass * apart)
    weak = share < _LEAST_SHARE
    if mass[depths_km >= moho_km].sum() > 0.25:
        return f"The source may lie below the Moho ({moho_km:g} km), where pPn is no guide.", True
    if alone > max(rival, 0.1):
        return "No depth phase stands out: they may be nodal, or the source below the Moho.", weak
    if rival > 0.35 * share and rival + share > 0.6:
        return f"Depths of {best_km:.1f} and {rival_km:.1f} km fit about as well.", True
    if weak:
        return (
            f"Many depths fit; the best, {best_km:.1f} km, has a {100 * share:.0f} % chance.",
            True,
        )
    return f"A depth of {rival_km:.1f} km is not ruled out." if rival > 0.03 else "", False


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
    mass, alone, telling = _posterior(scans, model.moho_km)
    best_km, share, _ = heaviest_peak(depths, mass)
    local = depths if profile is None else correct_depth_km(depths, model, profile)
    error = settings.crust_error(model)
    density = _density(local, mass + alone * np.gradient(depths) / np.ptp(depths), error)
    codes = tuple(code for scan in scans for code in scan.stack.codes)
    doubt, forbidden = _doubt(depths, mass, alone, model.moho_km)
    result = replace(
        result,
        scans=tuple(scans[i] for i in np.argsort(-telling, kind="stable")),
        candidate_km=best_km,
        probability=density,
        stations_used=codes,
        reason=doubt,
    )
    if forbidden:
        return result
    depth_km = float(np.interp(best_km, depths, local))
    low_km, high_km = quantiles_km(density)
    quality: Quality = "good" if share > 0.96 and len(codes) >= 4 and error < 0.05 else "fair"
    if share < 0.88 or len(codes) == 1:
        quality = "poor"
    delays = [phase_delay_s(model, phase, min(best_km, model.moho_km)) for phase in ("pPn", "sPn")]
    found = (
        f"{len(codes)} station{'s fit' if len(codes) > 1 else ' fits'} pPn {delays[0]:.1f} s "
        f"and sPn {delays[1]:.1f} s behind Pn."
    )
    return replace(
        result,
        depth_km=depth_km,
        low_km=min(low_km, depth_km),
        high_km=max(high_km, depth_km),
        quality=quality,
        reason=f"{found} {doubt}".strip() if quality == "poor" else found,
    )


def _density(depths_km: np.ndarray, mass: np.ndarray, error: float) -> xr.DataArray:
    """Blur by the part of the model's error that the scans have not tried.

    Unknown sediments add a fixed error: 0.3 km in a model that is 3 % wrong, 0.9 km at 5 %.
    """
    distinct = np.append(True, np.diff(depths_km) > 0)
    depths_km, mass = depths_km[distinct], mass[distinct]
    return blurred(
        depth_density(depths_km, mass / np.gradient(depths_km)), 0.7 * error, 350 * error**2
    )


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
