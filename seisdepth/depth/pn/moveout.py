"""When Pn and the crustal waves really arrive. A model misses both by seconds."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from seisdepth.depth.pn import tuning


class Moveout(NamedTuple):
    """Pn across a network, in seconds after its predicted times.

    Attributes
    ----------
    line_s
        At each station, the straight line through the onsets.
    onset_s, picked
        Its own onset where that is clear and near the line, or else that of its neighbours.
    slower_s_km
        The line's slowness less the predicted one; None if the stations span too few km.
    """

    line_s: np.ndarray
    onset_s: np.ndarray
    picked: np.ndarray
    slower_s_km: float | None


def pn_moveout(
    late_s: np.ndarray, snr: np.ndarray, distance_km: np.ndarray, azimuth_deg: np.ndarray
) -> Moveout:
    """Lay a line through the onsets, which are NaN where none was seen.

    A weak Pn is missed, and a later wave picked in its place. So a late onset costs the line
    less than an early one, and one that is not clear is not believed against its neighbours.
    """
    seen = np.isfinite(late_s)
    unseen = Moveout(np.zeros(seen.size), np.zeros(seen.size), np.zeros(seen.size, bool), None)
    if not seen.any():
        return unseen
    apart_km = distance_km - np.median(distance_km[seen])
    shifts_s = np.arange(-tuning.ONSET_REACH_S, tuning.ONSET_REACH_S, 0.1)[:, None, None]
    slopes = tuning.SLOWNESS_ERROR_S_KM * np.linspace(-3, 3, 25)[:, None]
    miss = (late_s[seen] - shifts_s - slopes * apart_km[seen]) / tuning.STATIC_S
    weight = np.minimum(snr[seen] / tuning.CLEAR_ONSET, 1)
    score = np.log(np.exp(-0.5 * miss**2) + np.where(miss > 0, 0.15, 0.03)) @ weight
    score -= 0.5 * (slopes[:, 0] / tuning.SLOWNESS_ERROR_S_KM) ** 2
    score -= np.log1p((shifts_s[..., 0] / tuning.USUAL_LATENESS_S) ** 2)
    shift, slope = np.unravel_index(score.argmax(), score.shape)
    line_s = shifts_s.flat[shift] + slopes.flat[slope] * apart_km

    residual_s = np.nan_to_num(late_s - line_s)
    near = seen & (np.abs(residual_s) < tuning.FARTHEST_STATIC_S)
    agreeing = np.sum(seen & (np.abs(residual_s) < 2 * tuning.STATIC_S))
    if agreeing < tuning.LEAST_ON_LINE * seen.size and np.abs(line_s).max() > tuning.LAG_S:
        return unseen
    picked = near & (snr >= tuning.CLEAR_ONSET)
    place = distance_km * np.exp(1j * np.radians(azimuth_deg))
    share = np.exp(-((np.abs(place[:, None] - place) / tuning.NEIGHBOUR_KM) ** 2)) * picked
    usual_s = share @ residual_s / (share.sum(axis=1) + 0.5)
    measured = near.sum() >= 5 and np.ptp(distance_km[near]) >= tuning.LEAST_SPAN_KM
    onset_s = line_s + np.where(picked, residual_s, usual_s)
    return Moveout(line_s, onset_s, picked, float(slopes.flat[slope]) if measured else None)


def crustal_onset_s(
    time_s: np.ndarray,
    power: np.ndarray,
    line_s: np.ndarray,
    lead_s: np.ndarray,
    distance_km: np.ndarray,
) -> np.ndarray | None:
    """Return when the crustal waves begin at each station, or None if the records do not show it.

    Their lead is stretched and shifted from a row of `lead_s` until it meets the sharpest
    rise in `power`. Only a rise that falls behind Pn with distance, at many stations, can be told
    from a depth phase, which keeps pace with Pn.
    """
    if distance_km.size < 5 or np.ptp(distance_km) < tuning.LEAST_SPAN_KM / 2:
        return None
    dt_s = time_s[1] - time_s[0]
    span = round(2 / dt_s)
    level = np.log(ndimage.uniform_filter1d(power, span, axis=1).clip(0) + 1)
    rise = (np.roll(level, -span // 2, axis=1) - np.roll(level, span // 2, axis=1)).clip(-1, 3)
    # What rises at one time behind Pn at most stations is a depth phase, or the rupture itself.
    first = np.round((line_s - line_s.min()) / dt_s).astype(int)[:, None]
    rows, after = np.arange(len(rise))[:, None], (first + np.arange(time_s.size)) % time_s.size
    rise[rows, after] -= np.median(rise[rows, after], axis=0).clip(0)
    slopes, crossings_km = np.meshgrid(tuning.LEADS_S_KM, tuning.CROSSOVERS_KM)
    leads_s = slopes.reshape(-1, 1) * (distance_km - crossings_km.reshape(-1, 1))
    places = np.round((line_s + leads_s - time_s[0]) / dt_s).astype(int)
    seen = (leads_s > 2) & (places < time_s.size - span)
    heights = seen * rise[np.arange(len(rise)), places.clip(0, time_s.size - 1)]
    score = heights.sum(axis=1) / (seen.sum(axis=1) + 3)
    # A line that few stations reach, all at one distance, may cut through a depth phase.
    reached_km = np.where(seen, distance_km, np.nan)
    spans_km = np.fmax.reduce(reached_km, axis=1) - np.fmin.reduce(reached_km, axis=1)
    score[~(spans_km >= tuning.LEAST_SPAN_KM / 2)] = 0
    strange = np.abs(leads_s[:, None] - lead_s) / (2 + 0.006 * distance_km)
    strange = np.median(strange, axis=-1).min(axis=-1)
    expected = np.polyfit(distance_km, lead_s[0], 1)[0]
    score[slopes.ravel() < expected - tuning.SLOWNESS_ERROR_S_KM * 2] = 0
    best = int((score - tuning.STRANGE_LEAD_COST * strange**2).argmax())
    return line_s + leads_s[best] if score[best] > tuning.LEAST_RISE else None
