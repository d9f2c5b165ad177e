"""Depth phases as echoes of the P wave's own envelope, weighed against the coda before them.

Nothing is assumed of the pulse's shape or sign, so this holds where synthetics do not fit. Each
depth and mechanism predicts when pP and sP come and how strong they are. An arrival there speaks
for that depth, and quiet where a strong phase is due speaks against it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import logsumexp

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.phases import Rays, other_delays_s, water_delay_s
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack, crowding
from seisdepth.signal.correlate import sliding_dot

_EVERY = 4  # samples between trial delays
_STEP_S = _EVERY * DT_S
_ONSET_S = 6.0  # how far a stack's P may begin from the onset that all share
_LEVELS = np.arange(-9, 5.1, 0.5)  # log energy of an arrival, over P's


def _scatter(sigma: float, loss: float = 0.0) -> np.ndarray:
    """Return the probability of each true level, down a column for each expected one."""
    expected = (_LEVELS - loss).clip(_LEVELS[0], _LEVELS[-1])
    weights = np.exp(-0.5 * ((_LEVELS[:, None] - expected) / sigma) ** 2)
    return weights / weights.sum(axis=0)


_OWN = _scatter(tuning.OWN_SCATTER)
_SHARED = np.array([_scatter(tuning.SHARED_SCATTER, loss) for loss in tuning.LOSSES])


@dataclass(frozen=True, kw_only=True, eq=False)
class Echoes:
    """What the envelopes say of each depth.

    Attributes
    ----------
    log_odds
        Of depth phases against coda alone; 0 where they would lie within P or beyond the records.
    burst_log_odds
        Of a second burst of the source, which comes equally late everywhere, with its prior.
    phase_log_odds
        Of pP and of sP, each alone and of any strength, by depth and phase.
    p_s
        How long the P wave lasts, and so hides its depth phases.
    onsets_s
        Of each stack's P.
    """

    log_odds: np.ndarray
    burst_log_odds: float
    phase_log_odds: np.ndarray
    p_s: float
    onsets_s: np.ndarray

    def log_likelihood(self) -> np.ndarray:
        """Return the log odds, where a second burst may stand in for what a depth leaves out."""
        return np.logaddexp(self.log_odds, self.log_odds.clip(max=0) + self.burst_log_odds)


def find_echoes(
    stacks: Sequence[Stack],
    rays: Rays,
    tensors: np.ndarray,
    shares: np.ndarray,
    longest_s: float,
    water_km: float | None,
) -> Echoes:
    """Weigh each depth, over mechanisms whose prior probabilities are `shares`.

    If `water_km` is None, land and several depths of sea are weighed too.
    """
    seas = {water_km or 0.0: 1.0 if water_km is not None else 1 - tuning.SEA_SHARE}
    if water_km is None:
        seas |= dict.fromkeys(tuning.SEA_DEPTHS_KM, tuning.SEA_SHARE / len(tuning.SEA_DEPTHS_KM))
    late_s = np.array([water_delay_s(km) for km in seas])[:, None]
    weights = crowding(stacks, tuning.PATH_DEG) ** -tuning.SHARED_ERROR
    onsets = np.array([_onset(stack, longest_s) for stack in stacks])
    p_s = _p_length_s(stacks, onsets, weights, longest_s)
    lags_s = _STEP_S * np.arange(max(stack.data.size for stack in stacks) // _EVERY + 1)
    sigma_s = np.hypot(tuning.DELAY_ERROR_S, tuning.DELAY_ERROR * lags_s)[:, None]
    sigma_s = sigma_s * np.where(lags_s > lags_s[:, None], tuning.LATE_ERROR, 1)
    slack = np.exp(-0.5 * (((lags_s[:, None] - lags_s) / sigma_s) ** 2).clip(max=60))
    slack /= slack.sum(axis=1, keepdims=True)

    total = np.zeros((len(seas), rays.time_s.shape[1], len(tensors)), np.float32)
    burst = np.zeros((lags_s.size, _LEVELS.size))
    alone = np.zeros((*total.shape[:2], 2))
    for rows in _sectors(stacks):
        odds = np.zeros((*total.shape[:2], 2, _LEVELS.size))  # by sea, depth, phase and level
        for row in rows:
            table = slack @ np.exp(_log_odds(stacks[row], onsets[row], p_s, lags_s))
            table[-1] = 1  # for a phase that is not recorded, or does not exist
            burst += weights[row] * np.log(table)
            pp_s, sp_s = rays.delay_s[row, :, 1:3].T
            pp, pwp, sp = (_at(table, delay_s) for delay_s in (pp_s, pp_s + late_s, sp_s))
            # Phases closer than P's length make one arrival, which must count only once.
            near_sp = np.abs(pp_s + late_s - sp_s)[..., None] < p_s + tuning.CREST_S
            pwp = np.where(near_sp, pwp.clip(max=1), pwp)
            both = pp * pwp
            # Under a sea of unknown depth, any precursor would pass for pP.
            if water_km is None or water_delay_s(water_km) < p_s:
                both = np.minimum(both, np.maximum(pp, pwp))
            # Soft sediment may pass most of pP on to the sea's surface, and hard rock little.
            pp = np.where(late_s[..., None] > 0, (pp + pwp + both) / 3, pp)
            odds[:, :, 0] += weights[row] * np.log(pp)
            odds[:, :, 1] += weights[row] * np.log(sp)
        alone += logsumexp(odds, axis=-1) - np.log(_LEVELS.size)
        some = rows[:: -(-len(rows) // 3)]
        amplitudes = [rays.amplitudes(r, stacks[r].azimuth_deg, tensors)[:, :3] for r in some]
        energy = np.square(amplitudes).mean(axis=0) + tuning.LEAST_P**2
        levels = (np.log(energy[:, 1:] / energy[:, :1]) - _LEVELS[0]) / (_LEVELS[1] - _LEVELS[0])
        levels = levels.round().astype(int).clip(0, _LEVELS.size - 1)
        peak = odds.max(axis=-1, keepdims=True)
        depths, both = np.arange(len(levels))[:, None], np.zeros(total.shape)
        for scatter, share in zip(_SHARED, tuning.LOSSES.values(), strict=True):
            spread = np.exp(odds - peak) @ scatter
            both += share * spread[:, depths, 0, levels[:, 0]] * spread[:, depths, 1, levels[:, 1]]
        total += np.log(both + 1e-300) + peak.sum(axis=2)
    # The chance of a burst later than t is SECOND_BURST (t0 / t) ** 2, from the end of P on.
    start_s = max(p_s, longest_s / tuning.LONGEST_RUPTURE)
    prior = 2 * tuning.SECOND_BURST * start_s**2 * _STEP_S / lags_s.clip(start_s) ** 3
    sizes = np.abs(_LEVELS + 1) <= 3
    by_lag = logsumexp(burst[:, sizes], axis=1) - np.log(sizes.sum())
    return Echoes(
        log_odds=logsumexp(total, axis=(0, 2), b=np.outer([*seas.values()], shares)[:, None]),
        burst_log_odds=float(logsumexp(by_lag, b=prior * (lags_s > p_s))),
        phase_log_odds=alone.max(axis=0),
        p_s=p_s,
        onsets_s=onsets * DT_S - LEAD_S,
    )


def _at(table: np.ndarray, delays_s: np.ndarray) -> np.ndarray:
    lags = np.nan_to_num(delays_s / _STEP_S, nan=len(table)).round().astype(int)
    return table[lags.clip(0, len(table) - 1)]


def _sectors(stacks: Sequence[Stack]) -> Iterator[np.ndarray]:
    """Yield the stacks of each sector of azimuth, which is laid about the most crowded one left."""
    azimuths_deg, crowds = np.array([stack.azimuth_deg for stack in stacks]), crowding(stacks)
    while crowds.any():
        apart_deg = (azimuths_deg - azimuths_deg[crowds.argmax()] + 180) % 360 - 180
        rows = np.flatnonzero((np.abs(apart_deg) <= tuning.SECTOR_DEG / 2) & (crowds > 0))
        crowds[rows] = 0
        yield rows


def _sharpest(stack: Stack) -> np.ndarray:
    return stack.energies[max(stack.energies)]


def _onset(stack: Stack, longest_s: float) -> int:
    """Return the sample at which a stack's P rises from the noise."""
    first, last = (round((LEAD_S + s) / DT_S) for s in (-_ONSET_S, _ONSET_S))
    energy = _sharpest(stack)
    peak, noise = energy[first : last + round(longest_s / DT_S)].max(), energy[:first]
    level = np.clip(6 * np.median(noise[first // 2 :]), 0.03 * peak, 0.5 * peak)
    return first + int(np.argmax(np.append(energy[first:last], np.inf) >= level))


def _p_length_s(
    stacks: Sequence[Stack], onsets: np.ndarray, weights: np.ndarray, longest_s: float
) -> float:
    """Return when the mean envelope is last strong, within the time that a rupture may last."""
    count = round((longest_s + 1.5) / DT_S)
    mean = np.zeros(count)
    for stack, onset, weight in zip(stacks, onsets, weights, strict=True):
        energy = np.pad(_sharpest(stack), (0, count))[onset : onset + count]
        mean += weight * energy / (energy.max() + 1e-300)
    mean = uniform_filter1d(mean, 5)
    return max(float(np.flatnonzero(mean >= tuning.P_LEVEL * mean.max())[-1] * DT_S), 1.5)


def _log_odds(stack: Stack, onset: int, p_s: float, lags_s: np.ndarray) -> np.ndarray:
    """Return, by delay and by the energy expected of it, the log odds of an arrival there."""
    odds, first = np.zeros((lags_s.size, _LEVELS.size)), onset - round(0.5 / DT_S)
    for band_hz, energy in stack.energies.items():
        template = energy[first : onset + round(p_s / DT_S)]
        level = sliding_dot(template, energy[first:])[::_EVERY]
        level = np.log((level / level[0]).clip(1e-6))[: -round(2 / _STEP_S)]
        start = int(np.ceil((p_s + 0.5) / _STEP_S))
        if level.size < start + 5:
            continue
        coda = _coda(level, start)
        rise = level[start:] - coda
        # Arrivals widen the high side and lulls the low one, so the narrower is the coda's own.
        scale = max(np.diff(np.quantile(rise, [0.16, 0.5, 0.84])).min(), tuning.CODA_SCATTER)
        coda = np.minimum(coda, level[start:])[:, None]  # a decaying coda is no arrival
        t_star_s = lags_s[start : level.size, None] / tuning.Q_ABOVE
        kept = np.log(tuning.ENERGY_KEPT) - 2 * np.pi * np.sqrt(np.prod(band_hz)) * t_star_s
        expected = np.logaddexp(coda, _LEVELS + kept)
        # Only the coda's part of an arrival fluctuates as the coda does.
        own_scale = (scale * np.exp((coda - expected) / 2)).clip(tuning.CODA_SCATTER)
        with_phase = _student(level[start:, None] - expected, own_scale)
        ratio = with_phase @ _OWN / _student(level[start:, None] - coda, scale)
        # An arrival counts once, at its crest: its flanks are no other phase.
        crest = maximum_filter1d(level[start:], 2 * round(tuning.APART * p_s / _STEP_S) + 1)
        share = np.exp(-(((crest - level[start:]) / tuning.CREST_DROP) ** 2))
        share = maximum_filter1d(share, 2 * round(tuning.CREST_S / _STEP_S) + 1)[:, None]
        ratio = np.log(ratio)
        odds[start : level.size] += tuning.BAND_WEIGHT * np.minimum(ratio, share * ratio)
    for delay_s, (early_s, late_s) in zip(
        other_delays_s(stack.distance_deg), (tuning.PCP_S, tuning.PP_S), strict=True
    ):
        other = (lags_s > delay_s + early_s) & (lags_s < delay_s + late_s)
        odds[other] = odds[other].clip(max=0)
    return odds


def _coda(level: np.ndarray, start: int) -> np.ndarray:
    """Return the log energy that the coda alone would have at each delay from `start` on.

    A coda only decays. So it is the lower of two medians over what came before: the long one is
    the steadier, and the short one has forgotten an earlier phase sooner.
    """
    medians, gap = [], max(start * 3 // 4, 3)
    for span in (round(span_s / _STEP_S) for span_s in tuning.CODA_S):
        padded = np.concatenate([np.full(span + gap, np.nan), level])
        before = np.sort(sliding_window_view(padded, span)[start : level.size])
        medians.append(before[np.arange(len(before)), np.isfinite(before).sum(axis=1) // 2])
    coda = np.minimum(*medians)
    return coda + max(np.median(level[start:] - coda), 0)


def _student(excess: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    return (1 + (excess / scale) ** 2 / tuning.CODA_TAIL) ** (-(tuning.CODA_TAIL + 1) / 2) / scale
