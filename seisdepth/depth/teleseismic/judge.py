"""From the waveform fit and the echoes to a depth, a bound, or the reason why there is neither."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from seisdepth.depth.estimate import Quality
from seisdepth.depth.posterior import grade, graded, likelihood_of
from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.echoes import Echoes
from seisdepth.depth.teleseismic.phases import PHASES, Rays
from seisdepth.depth.teleseismic.pulses import Pulse
from seisdepth.depth.teleseismic.result import TeleseismicDepth, model_error_km
from seisdepth.depth.teleseismic.scores import WaveformFit
from seisdepth.depth.teleseismic.settings import DEEPEST_KM
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack, crowding
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import counted


def judged(
    result: TeleseismicDepth,
    stacks: Sequence[Stack],
    rays: Rays,
    depths_km: np.ndarray,
    fit: WaveformFit,
    echoes: Echoes,
    pulses: Sequence[Pulse],
    model: VelocityModel,
) -> tuple[TeleseismicDepth, int]:
    """Return the result with its answer, and the index of the likeliest trial depth."""
    # Against a depth the fit speaks only within P. Later, that is the envelopes' part.
    pp_s = np.nan_to_num(rays.delay_s[..., 1], nan=np.inf).min(axis=0)
    least = np.interp(pp_s - echoes.p_s, [0, 2], [np.log(tuning.LEAST_FIT_ODDS), 0])
    deeper = (0, depths_km.size - fit.misfit.size)
    by_fit, by_echoes = np.maximum(np.pad(fit.log_odds, deeper), least), echoes.log_likelihood()
    misfit = np.pad(fit.misfit, deeper, constant_values=fit.p_alone)
    misfit[(least == 0) & (by_fit == 0)] = fit.p_alone  # where the fit has no say
    log_likelihood = by_fit + by_echoes

    visible_km = _visible_km(stacks, rays, depths_km, echoes)
    duration_s = pulses[fit.pulses[min(log_likelihood.argmax(), fit.misfit.size - 1)]].duration_s
    # A source whose depth phases were not recorded shows P alone, and perhaps a second burst.
    unseen = np.logaddexp(0, echoes.burst_log_odds)
    top = max(log_likelihood.max(), unseen)
    likelihood = likelihood_of(
        depths_km,
        np.exp(log_likelihood - top),
        error_km=model_error_km(
            model, np.hypot(tuning.LEAST_ERROR_KM, tuning.ERROR_KM_S * duration_s)
        ),
        visible_km=visible_km,
        unseen=None
        if visible_km[1] > 0.98 * DEEPEST_KM and not visible_km[0]
        else np.exp(unseen - top),
    )
    peak_km = grade(likelihood, visible_km).depth_km
    apart_km = np.abs(depths_km - peak_km)
    near = np.flatnonzero(apart_km <= apart_km.min() + 1.5 + 0.04 * peak_km)
    depth = int(near[log_likelihood[near].argmax()])

    fits = by_fit[depth] >= np.log(tuning.FIT_SEEN_ODDS)
    heard = echoes.log_odds[depth] >= np.log(tuning.ECHO_SEEN_ODDS)
    weaker, stronger = np.sort(echoes.phase_log_odds[depth])
    both = weaker >= max(np.log(tuning.ECHO_SEEN_ODDS), tuning.SECOND_PHASE * stronger)
    is_bound = bool(not (fits or heard or visible_km[0]) and pp_s[depth] <= echoes.p_s + 1)
    codes = tuple(code for stack in stacks for code in stack.codes)
    where = f"{counted(len(stacks), 'stack')} from {counted(len(codes), 'station')}"
    if fits:
        seen = f"P, pP and sP explain {100 * (1 - misfit[depth]):.0f} % of the P train in {where}."
    elif heard:
        what = "pP and sP" if both else "a later arrival"
        seen = f"The envelopes of {where} show {what}."
    else:
        seen = f"No depth phase stands out from P and its coda in {where}."

    directions = (1 / crowding(stacks)).sum()
    at_most: Quality = "good" if directions >= tuning.GOOD_DIRECTIONS and not is_bound else "fair"
    doubt = ""
    if is_bound and directions < tuning.FAIR_DIRECTIONS:
        at_most = "unresolved"
        doubt = "From so few directions that is no bound, since pP and sP may both be near a node."
    elif not (fits or heard or is_bound):
        at_most = "unresolved"
    elif pp_s[depth] > 2 * echoes.p_s + duration_s and echoes.log_odds[depth] < 1:
        at_most, doubt = "unresolved", "But the envelopes show no depth phase at those delays."
    elif depth == depths_km.size - 1 or (depth == 0 and visible_km[0]):
        at_most = "unresolved"
        doubt = f"The fit is best at the end of the trial depths, {depths_km[depth]:g} km."
    elif not fits and by_fit.max() >= 2 * np.log(tuning.FIT_ODDS):
        at_most = "poor"
        doubt = (
            f"But the P train fits a source at {depths_km[by_fit.argmax()]:.0f} km, so the later "
            "arrivals may be a second earthquake."
        )
    elif heard and not (fits or both):
        name = PHASES[1 + int(echoes.phase_log_odds[depth].argmax())]
        at_most, doubt = "poor", f"It is most likely {name}, but no second phase confirms the name."
    elif directions < tuning.FAIR_DIRECTIONS:
        at_most, doubt = "poor", "The stations lie in one or two directions only."
    early_s = _early_s(stacks, rays, depth, echoes)
    if at_most != "unresolved" and abs(early_s) > tuning.ORIGIN_ERROR_S:
        at_most = "poor" if heard else "unresolved"
        doubt = (
            f"{doubt} P comes {abs(early_s):.0f} s too {'early' if early_s > 0 else 'late'} for a "
            f"source at {depths_km[depth]:.0f} km; check the origin time and the epicentre."
        ).strip()

    coordinates = {"depth_km": depths_km}
    evidence = {"evidence": ["waveforms", "envelopes"]}
    result = replace(
        result,
        reason=seen,
        stations_used=codes,
        likeliest_km=float(depths_km[depth]),
        misfit=xr.DataArray(misfit * np.exp(-2 * by_echoes.clip(0) / fit.freedom), coordinates),
        log_odds=xr.DataArray([by_fit, by_echoes], evidence | coordinates),
    )
    faint = np.quantile([stack.snr for stack in stacks], 0.75) < tuning.SURE_SNR
    if faint and not (heard or (fits and directions >= tuning.FAIR_DIRECTIONS)):
        return replace(result, reason=f"{seen} P itself is barely above the noise."), depth
    result = graded(result, likelihood, visible_km, at_most=at_most, doubt=doubt)
    if is_bound and result.resolved:
        reason = f"The source is no deeper than {result.high_km:.1f} km. {result.reason}"
        result = replace(result, low_km=0.0, is_bound=True, reason=reason)
    return result, depth


def _visible_km(
    stacks: Sequence[Stack], rays: Rays, depths_km: np.ndarray, echoes: Echoes
) -> tuple[float, float]:
    """Return the trial depths whose pP was recorded in at least half of the directions."""
    weights = 1 / crowding(stacks)
    ends_s = np.array([stack.data.size * DT_S - LEAD_S for stack in stacks]) - echoes.onsets_s
    recorded = ~(rays.delay_s[..., 1] + echoes.p_s + 2 > ends_s[:, None])
    base = max(int((weights @ recorded >= 0.5 * weights.sum()).sum()) - 1, 0)
    return 0.0 if depths_km[0] <= 2 else float(depths_km[0]), float(depths_km[base])


def _early_s(stacks: Sequence[Stack], rays: Rays, depth: int, echoes: Echoes) -> float:
    """Return how long P comes before its time for one depth.

    This can only cast doubt on a depth. It is no evidence for one, since a catalog's origin time
    was found together with the catalog's depth.
    """
    observed_s = np.array([stack.start_s for stack in stacks]) + echoes.onsets_s
    early_s = rays.time_s[:, depth, 0] - observed_s
    return float(np.median(np.nan_to_num(early_s)))
