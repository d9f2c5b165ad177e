"""From the triggers of many stations to events."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisdepth.io.table.times import seconds
from seisdepth.sequence.first.locating import located
from seisdepth.sequence.first.octo import associate
from seisdepth.sequence.first.settings import FirstCatalogSettings
from seisdepth.sequence.first.vetting import stray_rates, vet
from seisdepth.sequence.first.volume import Volume

_SAME_JUMP_S = 0.3  # between a trigger on the vertical and one on the horizontals
_STRONG = 1.7  # times the least signal-to-noise ratio


class Candidates(NamedTuple):
    """Events with their log-likelihood ratios, and arrays over (event, station, P or S).

    `rows` are those of their triggers, or -1. `distance_km` has no last axis.
    """

    scores: np.ndarray
    origin_s: np.ndarray
    distance_km: np.ndarray
    arrival_s: np.ndarray
    rows: np.ndarray


def find_events(
    triggers: pd.DataFrame,
    volume: Volume,
    settings: FirstCatalogSettings,
    recording: Callable[[np.ndarray], np.ndarray],
) -> Candidates | None:
    """Associate triggers (`site`, `phase`, `time_s`), and keep the events that are no chance.

    `recording` tells for times over (event, station, phase) whether a trigger was to be expected.
    """
    assigned = _associated(triggers, volume, settings)
    for _ in range(2):  # a forerunner among the associator's choice may have misled the locator
        by_event = assigned.groupby("event")["site"]
        enough = by_event.transform("nunique") >= settings.min_stations
        if (assigned := assigned[enough & (by_event.transform("size") > 4)]).empty:
            return None
        rough = located(assigned.reset_index(drop=True), volume).events
        distance_km, travel_s = volume.arrivals(rough)
        origin_s = seconds(rough["time"])
        arrival_s = origin_s[:, None, None] + travel_s
        rows = _nearest(triggers, arrival_s, volume.within_s)
        rows[distance_km > volume.reach_km] = -1
        assigned = triggers.iloc[rows[rows >= 0]].assign(event=np.nonzero(rows >= 0)[0])
    rates = stray_rates(triggers[~_among(triggers, assigned)], arrival_s)
    heard = (recording(arrival_s) & (distance_km <= volume.reach_km)[..., None]) | (rows >= 0)
    time_s = np.append(triggers["time_s"], np.nan)[rows]
    scores, time_s = vet(time_s, arrival_s, travel_s, rates, heard, volume, settings)
    every = scores, origin_s, distance_km, arrival_s, np.where(np.isnan(time_s), -1, rows)
    return Candidates(*(array[np.isfinite(scores)] for array in every))


def _associated(
    triggers: pd.DataFrame, volume: Volume, settings: FirstCatalogSettings
) -> pd.DataFrame:
    """Associate the strong triggers, and then all that are left: weak ones cannot mislead so.

    Of a jump that is offered as both P and S, the associator is given the clearer. A lone
    vertical shows both alike: there the first of a series is P, and the next is tried as S first.
    """
    if "snr" not in triggers:
        return associate(triggers, volume, settings)
    ordered = triggers.sort_values(["site", "time_s"])
    jump = (~(ordered.groupby("site")["time_s"].diff() < _SAME_JUMP_S)).cumsum()
    best = ordered["snr"] >= ordered["snr"].groupby(jump).transform("max")
    tied, is_s = best.groupby(jump).transform("sum") > 1, ordered["phase"] == "S"
    since_s = ordered.groupby("site")["time_s"].diff().groupby(jump).transform("max")
    follows = since_s.between(
        _SAME_JUMP_S, 0.2 * volume.longest_s
    )  # S after P, across half the box
    clear = ordered[best & ~(tied & is_s & ~follows)]
    likely = best & ~(tied & (is_s != follows))
    first = associate(
        ordered[likely & (ordered["snr"] >= _STRONG * settings.trigger_snr)], volume, settings
    )
    second = associate(clear[~_among(clear, first)], volume, settings)
    return pd.concat([first, second.assign(event=-1 - second["event"])])


def _among(triggers: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Return which triggers are one of the others, under either name."""
    own, theirs = (
        1e6 * table["site"].to_numpy() + table["time_s"].to_numpy() for table in (triggers, others)
    )
    first, end = np.searchsorted(np.sort(theirs), [own - _SAME_JUMP_S, own + _SAME_JUMP_S])
    return end > first


def _nearest(triggers: pd.DataFrame, arrival_s: np.ndarray, within_s: np.ndarray) -> np.ndarray:
    """Return the row of the trigger at each (event, station, phase), or -1.

    A late P may be a late trigger or a slow site, so S is expected half as late as a site would be.
    """
    rows, time_s = np.full(arrival_s.shape, -1), triggers["time_s"].to_numpy()
    due_s = arrival_s.copy()
    for (phase, site), own in sorted(triggers.groupby(["phase", "site"]).indices.items()):
        column = "PS".index(phase)
        nearest = own[np.abs(time_s[own] - due_s[:, site, column, None]).argmin(axis=1)]
        late_s = time_s[nearest] - due_s[:, site, column]
        hit = np.abs(late_s) <= within_s[column]
        rows[hit, site, column] = nearest[hit]
        if phase == "P":
            due_s[hit, site, 1] += 0.5 * late_s[hit] * within_s[1] / within_s[0]
    return rows
