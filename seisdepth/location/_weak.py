"""The one rule for events that the data cannot relocate, before the solution and after it."""

import numpy as np
import pandas as pd

from seisdepth.errors import warn
from seisdepth.location._cluster import Cluster, Times, number_keys
from seisdepth.location.settings import CorrelationSettings, RelocationSettings

_ENOUGH = 8  # arrivals: twice the unknowns, so that a wrong one shows
_FEWEST, _SHARE_OF_BEST = 4, 2 / 3  # in a network too small to give many events that many
_KEPT_SHARE = 0.75  # of those, that must be left when the wrong ones are weighted out
_LEAST_FITTING = 0.1  # of an event's correlation times; so many fit a wrong place by chance

FEW_ARRIVALS = "too few of its arrivals stand above the noise and link it to others"
_MISFIT = "its times fit no one place"
_STRAYED = "it strayed from the events that it correlates with"


def clear_picks(picks: pd.DataFrame, settings: CorrelationSettings, *, alone: bool) -> pd.DataFrame:
    """Return the picks with no weight on those of a matched filter that may be peaks of noise.

    At a `cc` of 0.7 the matching wave is as strong as the noise. Picks without one were seen, by
    an analyst or a picker, and stay. `alone` says that there are no other data.
    """
    if "cc" not in picks:
        return picks
    cc = pd.to_numeric(picks["cc"], errors="coerce")
    if alone and (cc < 1).any():
        warn(
            "These picks are a matched filter's, so each shares the error of its template's, and "
            "the templates' families may lie kilometres from where they should. Give `waveforms=`."
        )
    faint = cc < min(settings.min_p_cc, settings.min_s_cc)
    return picks.assign(weight=picks["weight"].mask(faint, 0.0))


def arrivals(times: Times, count: int) -> np.ndarray:
    """Return how many of each event's P and S arrivals have a differential time."""
    path = 2 * times.site.astype(np.int64) + times.group % 2
    paths = path.max(initial=0) + 1
    rays = number_keys(np.concatenate([times.one * paths + path, times.two * paths + path]))[0]
    return np.bincount(rays // paths, minlength=count)


def least_arrivals(times: Times, count: int, settings: RelocationSettings) -> int:
    """Return the arrivals that an event needs."""
    if settings.min_arrivals is not None:
        return settings.min_arrivals
    return int(np.clip(_SHARE_OF_BEST * arrivals(times, count).max(), _FEWEST, _ENOUGH))


def well_linked(times: Times, reasons: np.ndarray, least: int) -> Times:
    """Drop the times of events with a reason, and give one to each that is left with too few."""
    while True:
        if (weak := reasons != "").any():
            times = times[~(weak[times.one] | weak[times.two])]
        counts = arrivals(times[times.quality > 0], len(reasons)) if least else np.zeros(0)
        if not (few := np.flatnonzero((counts > 0) & (counts < least))).size:
            return times
        reasons[few] = FEW_ARRIVALS


def unsound(cluster: Cluster, least: int) -> np.ndarray:
    """Return why each event of a solved cluster is not really relocated, or ''."""
    count, times = len(cluster.position), cluster.times
    reasons = np.full(count, "", dtype=object)
    if not least:
        return reasons
    correlated = (times.group < 2) & (times.quality > 0)
    ends = np.concatenate([times.one[correlated], times.two[correlated]])

    def mean(values: np.ndarray) -> np.ndarray:
        """Average over each event's correlation times; 0 if it has none."""
        total = np.bincount(ends, np.tile(values[correlated], 2), count)
        return total / np.bincount(ends, minlength=count).clip(1)

    # An event on picks alone is sound, unless plenty of correlation times gainsay it.
    gainsaid = (arrivals(times[correlated], count) >= least) & (
        mean(cluster.weights > 0) < _LEAST_FITTING
    )
    fitting = arrivals(times[cluster.weights > 0], count)
    reasons[gainsaid | (fitting < max(_KEPT_SHARE * least, min(least, _FEWEST)))] = _MISFIT
    grown_km = (cluster.separation - cluster.first_separation)[cluster.pair]
    reasons[mean(grown_km > cluster.settings.max_stray_km) > 0.5] = _STRAYED
    return np.where(cluster.linked, reasons, "")
