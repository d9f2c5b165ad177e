"""Whether the records hold depth phases at all, and if so from which depth.

Some depth always fits a part of a real coda, so a scan's peak is no detection. It takes one of
three things: stacks that the synthetics explain; echoes of each station's own Pn; or, for a `poor`
depth from few stations, a peak that the scans and the echoes share.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from seisdepth.depth import posterior
from seisdepth.depth.estimate import Quality
from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.delays import correct_depth_km, phase_delay_s
from seisdepth.depth.pn.echoes import DELAYS_S, Echoes, echo_log_likelihood, find_echoes
from seisdepth.depth.pn.response import trial_depths_km
from seisdepth.depth.pn.result import PnDepth
from seisdepth.depth.pn.scan import DepthScan
from seisdepth.depth.pn.section import PnSection
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import NO_SIGNAL, UNLIKE, PnStack
from seisdepth.depth.pn.trials import same_depth, trials
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import typical_duration_s
from seisdepth.records import EventRecords


class _Evidence(NamedTuple):
    """A likelihood as `_joint` gives it, what it rests on, and the grade that it can earn."""

    values: np.ndarray
    span_s: float  # after Pn, in which a depth phase would have shown
    codes: tuple[str, ...]
    seen: str
    at_most: Quality
    doubt: str = ""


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
    scans = [scan for scan in scans if scan.stack.span_s > tuning.LEAST_SPAN_S]
    result = PnDepth(
        method="pn",
        reason=_why_no_scan(section, stacks, settings) if not scans else "",
        model_name=(profile or model).name,
        event=records.event,
        model=model,
        settings=replace(settings, band_hz=section.band_hz, choose_band=False),
        section=section,
        stacks=tuple(stacks),
        profile=profile,
    )
    if not scans:
        return result
    ranked = sorted(scans, key=lambda s: (_is_clean(s), _explained(s)), reverse=True)
    result = replace(result, scans=tuple(ranked))
    clean = [scan for scan in ranked if _is_clean(scan)]
    # A few stations that happen to fit must not speak for the many that do not.
    count = len(_codes(clean))
    others = _codes(scans) if count >= tuning.COMMON_STATIONS else section.stations
    if 2 * count >= len(others):
        return _graded(result, _from_stacks(result, clean))
    if _is_common(ranked[0], section):
        found = _from_stacks(result, ranked[:1])
        return _graded(result, found._replace(at_most=posterior.lower(found.at_most, "poor")))
    codes = [code for stack in stacks for code in _with_echoes(stack)]
    rupture_s = tuning.RUPTURE_SHARE * typical_duration_s(records.event.magnitude or 0)
    echoes = find_echoes(section, max(tuning.SHORTEST_ECHO_S, rupture_s)).of(
        section.rows(dict.fromkeys(codes))
    )
    odds = xr.DataArray(echoes.log_odds(), {"delay_s": DELAYS_S}, name="log_odds")
    result = replace(result, echoes=odds)
    return _graded(result, _from_echoes(result, echoes, tuple(dict.fromkeys(codes))))


def _codes(scans: Sequence[DepthScan]) -> tuple[str, ...]:
    return tuple(code for scan in scans for code in scan.stack.codes)


def _with_echoes(stack: PnStack) -> list[str]:
    """Return the stations of a fan but those that an analyst has left out."""
    members = stack.members
    return list(members.index[members["used"] | members["reason"].isin([NO_SIGNAL, UNLIKE])])


def _is_clean(scan: DepthScan) -> bool:
    """Return whether synthetics explain a stack, and it is too rich for that to be luck."""
    freedom = 2 * np.ptp(scan.stack.band_hz) * scan.span_s
    return bool(
        len(scan.stack.codes) >= tuning.CLEAN_STATIONS
        and freedom >= tuning.CLEAN_FREEDOM
        and scan.excess_misfit <= tuning.CLEAN_EXCESS
        and scan.misfit <= tuning.CLEAN_MISFIT
    )


def _is_common(scan: DepthScan, section: PnSection) -> bool:
    """Return whether most stations show one waveform, as they do only behind a simple path."""
    least = max(tuning.COMMON_STATIONS, tuning.COMMON_SHARE * len(section.stations))
    fits = scan.misfit <= tuning.CLEAN_MISFIT and _is_timely(scan)
    return len(scan.stack.codes) >= least and fits


def _is_timely(scan: DepthScan) -> bool:
    """Return whether Pn is near its predicted time; if not, it may be an unseen Pn's echo."""
    return abs(scan.pn_s - scan.stack.model_s) < tuning.TIMELY_S


def _explained(scan: DepthScan) -> float:
    """Return the seconds of record that a scan's best synthetic accounts for."""
    return len(scan.stack.codes) * scan.span_s * (1 - scan.misfit)


def _joint(scans: Sequence[DepthScan]) -> np.ndarray:
    """Return the likelihood of each trial depth and, last, of a source without depth phases."""
    depths = scans[0].table["depth_km"].to_numpy()
    even = np.append((1 - tuning.ALONE) * np.gradient(depths) / np.ptp(depths), tuning.ALONE)
    curves = np.array(
        [[*s.table["log_likelihood"].to_numpy(), s.log_likelihood_alone] for s in scans]
    )
    curves -= special.logsumexp(curves, b=even, axis=1, keepdims=True)
    # Any stack may mislead, and all of them share the scattering near the source.
    curves = np.logaddexp(curves + np.log1p(-tuning.MISLEADING), np.log(tuning.MISLEADING))
    joint = special.softmax(curves.sum(axis=0) / (1 + tuning.SHARED * (len(scans) - 1)))
    return np.append(joint[:-1] + tuning.ALONE * joint[-1], joint[-1])


def _best_km(model: VelocityModel, values: np.ndarray) -> float:
    """Return the likeliest depth in the crust."""
    depths = trial_depths_km(model)
    in_crust = posterior.likelihood_of(
        depths, values[:-1], error_km=0.4, visible_km=(0, model.moho_km), unseen=0
    )
    return min(posterior.grade(in_crust).depth_km, model.moho_km)


def _from_stacks(result: PnDepth, clean: Sequence[DepthScan]) -> _Evidence:
    """Believe the scans of clean stacks, as far as their depth survives every change."""
    values, codes, main = _joint(clean), _codes(clean), clean[0]
    seen = f"Synthetics explain {100 * (1 - main.misfit):.0f} % of the stack of {_some(main)}."
    found = _Evidence(values, max(scan.span_s for scan in clean), codes, seen, "good")
    if not _graded(result, found).resolved:
        return found
    depth_km = _best_km(result.model, values)
    shares = list(trials(result.section, main, result.model, result.settings, depth_km))
    lost = list(dict.fromkeys(change for change, share in shares if share < tuning.SURVIVES))
    if lost:
        doubt = f"But the best depth, {depth_km:.1f} km, is lost {' and '.join(lost[:2])}."
        return found._replace(values=np.sqrt(values), at_most="unresolved", doubt=doubt)
    most = max(tuning.COMMON_SHARE * len(result.section.stations), tuning.TRUSTED_STATIONS + 1)
    many = len(codes) >= min(tuning.COMMON_STATIONS, most)
    fits = main.excess_misfit <= tuning.TRUSTED_EXCESS if many else main.misfit <= tuning.FEW_MISFIT
    if len(codes) < tuning.TRUSTED_STATIONS or not fits:
        return found._replace(at_most="poor")
    local = result.settings.crust_error(result.model) < 0.05
    firm = all(share >= tuning.WINS for _, share in shares)
    shown = main.stack.onset_s - main.pn_s < tuning.TIMELY_S  # or the origin time may be early
    return found._replace(
        at_most="good" if _is_timely(main) and shown and local and firm else "fair"
    )


def _from_echoes(result: PnDepth, echoes: Echoes, codes: tuple[str, ...]) -> _Evidence:
    """Believe the records' own echoes, and let the scans only name them."""
    assert result.echoes is not None
    model, main = result.model, result.scans[0]
    depths = trial_depths_km(model)
    crust = depths < model.moho_km

    def log_likelihood(log_odds: np.ndarray) -> np.ndarray:
        return np.pad(echo_log_likelihood(log_odds, model, depths[crust]), (0, int(np.sum(~crust))))

    curve, scanned = log_likelihood(result.echoes.to_numpy()), _joint(result.scans)
    values = np.exp(np.append(curve, 0))
    odds = float(np.log(np.exp(curve[crust]).mean()))
    reach_s = np.sort(DELAYS_S[-1] - DELAYS_S[(echoes.power > 0)[:, ::-1].argmax(axis=1)])
    span_s = float(reach_s[-min(2, reach_s.size)] * np.any(echoes.power))
    # Without an onset there is no Pn to repeat, only ringing. And late first waves may be the
    # depth phases of an unseen Pn, whose echoes come from the Moho.
    has_pn = result.section.stations["picked"].mean() >= tuning.LEAST_PICKED
    has_pn &= not tuning.LAG_S < result.section.late_s < tuning.LONGEST_DELAY_S
    if odds > tuning.CLEAR_ECHOES and has_pn:
        values *= (scanned / scanned.max()) ** tuning.SCAN_BESIDE_ECHOES
        near = same_depth(depths, _best_km(model, values))
        halves = (echoes.of(np.arange(half, len(codes), 2)) for half in (0, 1))
        trusted = (
            odds > tuning.TRUSTED_ECHOES
            and len(codes) >= tuning.TRUSTED_STATIONS
            and all(log_likelihood(h.log_odds())[near].max() > tuning.CLEAR_ECHOES for h in halves)
        )
        seen = f"Pn repeats itself at {len(codes)} stations, more than their coda can by chance."
        return _Evidence(values, span_s, codes, seen, "fair" if trusted else "poor")

    seen = (
        f"The best synthetic, at {_best_km(model, scanned):.1f} km, leaves "
        f"{100 * main.misfit:.0f} % of the stack of {_some(main)} unexplained."
    )
    both = scanned * values
    depth_km = _best_km(model, both)
    near = same_depth(depths, depth_km)
    shared = near[curve.argmax()] and curve.max() > tuning.FAINT_ECHOES
    shared &= scanned[:-1][near].max() > tuning.SURVIVES * scanned.max()
    if shared and main.misfit <= tuning.CLEAN_MISFIT and main.span_s > 2 * tuning.LEAST_SPAN_S:
        tried = trials(result.section, main, model, result.settings, depth_km)
        if all(share >= tuning.SURVIVES for _, share in tried):
            doubt = "The records' own echoes favour such a depth too, but coda could feign both."
            return _Evidence(both, main.span_s, _codes(result.scans), seen, "poor", doubt)
    doubt = "No depth phase stands out from the coda."
    return _Evidence(values, max(span_s, main.span_s), codes, seen, "unresolved", doubt)


def _some(scan: DepthScan) -> str:
    codes = scan.stack.codes
    return f"{len(codes)} stations" if len(codes) > 1 else codes[0]


def _graded(result: PnDepth, found: _Evidence) -> PnDepth:
    """Add the model's error, and leave open the depths whose sPn the mute would hide."""
    model, values = result.model, found.values[:-1]
    depths = trial_depths_km(model)
    crust_km = depths[depths < model.moho_km]
    delays_s = phase_delay_s(model, "sPn", crust_km)
    base_km = float(np.interp(found.span_s - tuning.PULSE_S, delays_s, crust_km))
    hidden = base_km <= posterior.DEPTHS_KM
    beyond = np.interp(posterior.DEPTHS_KM[hidden], depths, values, right=found.values[-1])
    unseen = float(np.average(beyond, weights=posterior.prior_mass()[hidden]))
    if found.at_most != "unresolved":
        unseen *= tuning.DEEP
    candidate_km = _best_km(
        model, found.values if found.at_most != "unresolved" else _joint(result.scans)
    )
    if result.profile is not None:
        depths = correct_depth_km(depths, model, result.profile)
        base_km = float(correct_depth_km(base_km, model, result.profile))

    error = result.settings.crust_error(model)
    sediment_km = tuning.SEDIMENT_KM * (error / tuning.SEDIMENT_ERROR) ** 2
    # sPn's delay changes by a little under half as much as Pn's speed, if the model has that wrong.
    mantle = 0.4 * ((result.section.speed_km_s or model.mantle_vp_km_s) / model.mantle_vp_km_s - 1)
    error_km = np.hypot(
        np.hypot(tuning.UNTRIED_ERROR * error, mantle) * posterior.DEPTHS_KM, sediment_km
    )
    visible_km = (0.0, float(base_km))
    likelihood = posterior.likelihood_of(
        depths, values, error_km=error_km, visible_km=visible_km, unseen=unseen
    )
    result = replace(
        result, candidate_km=candidate_km, stations_used=found.codes, reason=found.seen
    )
    result = posterior.graded(
        result, likelihood, visible_km, at_most=found.at_most, doubt=found.doubt
    )
    notes = [result.reason]
    if result.resolved:
        p_s, s_s = (phase_delay_s(model, phase, candidate_km) for phase in ("pPn", "sPn"))
        notes.append(f"This depth predicts pPn {p_s:.1f} s and sPn {s_s:.1f} s behind Pn.")
    if "could show" not in result.reason:
        notes.append(f"The records could show depths down to {base_km:.0f} km.")
    return replace(result, reason=" ".join([*notes, *_lateness(result.section)]))


def _lateness(section: PnSection) -> list[str]:
    if abs(section.late_s) <= tuning.LAG_S:
        return []
    when = f"{abs(section.late_s):.0f} s {'after' if section.late_s > 0 else 'before'}"
    return [f"The first waves come {when} the predicted Pn: check the origin time and the model."]


def _why_no_scan(section: PnSection, stacks: Sequence[PnStack], settings: PnSettings) -> str:
    if any(stack.snr >= settings.min_snr for stack in stacks):
        why = "Crustal P follows Pn too closely for a depth phase to show. Add farther stations."
    elif stacks:
        why = (
            "Pn does not stand above the noise: the best stack is "
            f"{max(s.snr for s in stacks):.1f} times the stack of noise alone, and "
            f"{settings.min_snr:g} is needed."
        )
    else:
        common = Counter(section.skipped.values()).most_common(3)
        listed = "; ".join(f"{reason}: {count}" for reason, count in common)
        why = f"No station is usable for Pn ({listed})."
    return " ".join([why, *_lateness(section)])
