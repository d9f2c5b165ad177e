"""Which of the associator's events are more than chance, or an echo of a better one."""

import numpy as np
import pandas as pd

from seisdepth.sequence.first.settings import FirstCatalogSettings
from seisdepth.sequence.first.volume import Volume

_TRIGGERED = 0.6  # the chance that an arrival triggers, at a station within an event's range
TRIGGER_ERROR_S = 0.15
_LONG_S, _SHORT_S = 600.0, 90.0  # either side of an event, and before it: its own coda triggers too


def stray_rates(strays: pd.DataFrame, arrival_s: np.ndarray) -> np.ndarray:
    """Return how many triggers a second belong to no event, round each (event, station, phase).

    The short window sees a gust, a passing train, or the coda of an earlier earthquake.
    """
    rates = np.full(arrival_s.shape, 0.5 / _LONG_S)
    for (site, phase), own in strays.groupby(["site", "phase"])["time_s"]:
        times, rate = np.sort(own), rates[:, site, "PS".index(phase)]
        for window_s in ((-_LONG_S, _LONG_S), (-_SHORT_S, 0)):
            first, end = np.searchsorted(times, np.add.outer(window_s, arrival_s[:, site, 0]))
            np.maximum(rate, (end - first) / np.ptp(window_s), out=rate)
    return rates


def log_likelihood(
    residual_s: np.ndarray,
    travel_s: np.ndarray,
    rates: np.ndarray,
    recording: np.ndarray,
    path_error: float,
) -> tuple[float, np.ndarray]:
    """Return how much likelier one event's triggers are as its arrivals than as strays.

    Arrays are over (station, phase), and a residual is NaN without a trigger. Stations count
    from the nearest outward, as far as that raises the ratio, so a near one that stayed quiet
    speaks against the event and a far one does not. The mask is of the triggers that count.
    """
    error_s = np.hypot(TRIGGER_ERROR_S, path_error * travel_s)
    # Student's t with 4 degrees of freedom
    density = (
        0.375 / error_s * (1 + np.nan_to_num(residual_s / error_s, nan=np.inf) ** 2 / 4) ** -2.5
    )
    ratios = np.log(1 - _TRIGGERED + _TRIGGERED * density / rates) * recording
    order = np.argsort(travel_s[:, 0])
    total = np.cumsum(ratios[order].sum(axis=1))
    return float(total.max()), (ratios > 0) & (
        travel_s[:, :1] <= travel_s[order[total.argmax()], 0]
    )


def is_enough(picked: np.ndarray, settings: FirstCatalogSettings) -> bool:
    """Return whether a mask over (station, phase) makes an event."""
    return bool(
        picked.sum() >= settings.min_picks
        and picked.any(axis=1).sum() >= settings.min_stations
        and picked.all(axis=1).sum() >= settings.min_pairs
    )


def vet(
    time_s: np.ndarray,
    arrival_s: np.ndarray,
    travel_s: np.ndarray,
    rates: np.ndarray,
    recording: np.ndarray,
    volume: Volume,
    settings: FirstCatalogSettings,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each event's log-likelihood ratio, NaN if it fails, and the triggers that it keeps.

    Arrays are over (event, station, phase): `time_s` of the triggers, and `arrival_s` as computed.
    The best event comes first, and takes all triggers at its arrivals, under either name: its S
    waves could otherwise pass for the P waves of another.
    """
    time_s = time_s.copy()
    twice = np.abs(time_s[..., 1] - time_s[..., 0]) < 0.4 * (travel_s[..., 1] - travel_s[..., 0])
    worse = np.nan_to_num(np.abs(time_s - arrival_s)).argmax(axis=-1)
    time_s[twice, worse[twice]] = np.nan

    def judged(event: int) -> tuple[float, np.ndarray]:
        residual_s = time_s[event] - arrival_s[event]
        return log_likelihood(
            residual_s, travel_s[event], rates[event], recording[event], volume.path_error
        )

    scores = np.full(len(time_s), np.nan)
    for event in np.argsort([-judged(each)[0] for each in range(len(time_s))], kind="stable"):
        score, counted = judged(event)
        if score < settings.min_log_likelihood or not is_enough(counted, settings):
            continue
        scores[event] = score
        # Both waves at a station that fits badly are still this event's: the site is slow.
        counted |= np.isfinite(time_s[event]).all(axis=1, keepdims=True)
        own = np.where(counted, time_s[event], np.nan)
        taken = np.where(counted, own, arrival_s[event])
        waiting = np.isnan(scores)[:, None, None]
        time_s[
            waiting & (np.abs(time_s[..., None] - taken[:, None]) < volume.tolerance_s).any(axis=-1)
        ] = np.nan
        time_s[event] = own
    return scores, time_s
