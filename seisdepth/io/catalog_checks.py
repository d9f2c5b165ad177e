"""Faults of a catalog as a whole: events listed twice, and depths that a locator left fixed."""

import numpy as np
import pandas as pd

from seisdepth.io.table.events import names_from_times

SAME_TIME_S, SAME_PLACE_KM, SAME_MAGNITUDE = 2.0, 30.0, 1.0
_SAME_ID_S, _SAME_ID_KM = 60.0, 200.0
_PILE_SHARE, _PILE_RATIO = 0.01, 4


def _apart_km(events: pd.DataFrame, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if not first.size:
        return np.zeros(0)
    from seisdepth.earth.geodesy import distance_azimuth

    latitude, longitude = (events[name].to_numpy() for name in ("latitude", "longitude"))
    return distance_azimuth(latitude[first], longitude[first], latitude[second], longitude[second])[
        0
    ]


def _shared(keys: np.ndarray) -> np.ndarray:
    """Return the rows that may share their key with another; of text, the hash stands for it.

    Sorting keeps to the processor's cache, which a hash table of millions of rows does not.
    """
    if keys.dtype == object:
        keys = np.fromiter(map(hash, keys), np.int64, keys.size)
    ordered = np.sort(keys)
    again = np.unique(ordered[1:][ordered[1:] == ordered[:-1]])
    if not again.size:
        return np.zeros(0, dtype=int)
    return np.flatnonzero(again[np.searchsorted(again, keys).clip(max=again.size - 1)] == keys)


def find_repeats(events: pd.DataFrame, file_number: np.ndarray) -> tuple[np.ndarray, bool]:
    """Return which rows repeat an earlier one, and whether every row has an id of its own.

    Rows repeat if they share an id and are near in time and place; if they have no id and are
    equal; or if they come from different files and agree in time, place and magnitude.
    """
    seconds = events["time"].dt.tz_convert(None).to_numpy("M8[us]").astype(np.int64) / 1e6
    ids = events["event_id"].to_numpy(dtype=object)
    repeat, nameless = np.zeros(len(events), dtype=bool), ids == ""
    if nameless.any():
        rows = _shared(seconds)
        repeat[rows] = nameless[rows] & events.iloc[rows, :6].duplicated().to_numpy()
    codes = np.arange(ids.size)  # the first row with each id
    if (rows := np.flatnonzero(~nameless)[_shared(ids[~nameless])]).size:
        which = pd.factorize(ids[rows])[0]
        codes[rows] = rows[np.unique(which, return_index=True)[1]][which]
        order = rows[np.lexsort((seconds[rows], codes[rows]))]
        close = (np.diff(codes[order]) == 0) & (np.diff(seconds[order]) <= _SAME_ID_S)
        close[close] = _apart_km(events, order[:-1][close], order[1:][close]) <= _SAME_ID_KM
        starts = np.flatnonzero(np.append(True, ~close))
        earliest = np.repeat(np.minimum.reduceat(order, starts), np.diff(starts, append=order.size))
        repeat[order[order != earliest]] = True
    if file_number.size and file_number[-1] > 0:
        matched = ~repeat & np.isin(codes, codes[repeat & ~nameless])
        _match_across_files(events, seconds, file_number, repeat, matched)
    return repeat, not (rows.size or nameless.any())


def _match_across_files(
    events: pd.DataFrame,
    seconds: np.ndarray,
    file_number: np.ndarray,
    repeat: np.ndarray,
    matched: np.ndarray,
) -> None:
    """Mark repeats under other ids, the closest in time first; one event takes one a file."""
    order = np.flatnonzero(~repeat)
    order = order[np.argsort(seconds[order], kind="stable")]
    ordered, magnitude = seconds[order], events["magnitude"].to_numpy()
    pairs = [np.zeros((2, 0), dtype=int)]
    for lag in range(1, 50):
        close = np.flatnonzero(ordered[lag:] - ordered[:-lag] <= SAME_TIME_S)
        if not close.size:
            break
        pairs.append(np.sort([order[close], order[close + lag]], axis=0))
    first, second = np.concatenate(pairs, axis=1)
    alike = (file_number[first] != file_number[second]) & ~(matched[first] & matched[second])
    alike &= ~(np.abs(magnitude[first] - magnitude[second]) > SAME_MAGNITUDE)
    first, second = first[alike], second[alike]
    apart_km = _apart_km(events, first, second)
    misfit = np.abs(seconds[first] - seconds[second]) / SAME_TIME_S + apart_km / SAME_PLACE_KM
    taken = set()
    for pair in np.argsort(misfit, kind="stable"):
        kept, other = first[pair], second[pair]
        claim = (kept, file_number[other])
        if (
            apart_km[pair] <= SAME_PLACE_KM
            and claim not in taken
            and not repeat[[kept, other]].any()
        ):
            taken.add(claim)
            repeat[other] = True


def unique_ids(events: pd.DataFrame) -> np.ndarray:
    """Return the ids, with one made from the time where there is none, and -2, -3 on repeats."""
    ids = events["event_id"].to_numpy(dtype=object, copy=True)
    if (nameless := ids == "").any():
        ids[nameless] = names_from_times(events["time"][nameless])
    while (again := (rows := _shared(ids))[pd.Series(ids[rows], dtype=object).duplicated()]).size:
        names = pd.Series(ids[again], dtype=object)
        ids[again] = names + "-" + (names.groupby(names).cumcount() + 2).astype(str).astype(object)
    return ids


def piled_depths(depth_km: np.ndarray) -> dict[float, int]:
    """Return each depth that far more events share than its neighbours, with their number.

    The neighbours are the next depths in the catalog and, for a whole kilometre, the next whole
    ones, so that rounding alone makes no pile.
    """
    depths, counts = np.unique(depth_km[np.isfinite(depth_km)], return_counts=True)
    count_at = dict(zip(depths.tolist(), counts.tolist(), strict=True))
    piles = {}
    for place in np.flatnonzero(counts >= max(5, _PILE_SHARE * counts.sum())).tolist():
        depth = float(depths[place])
        nearest = [*counts[max(place - 2, 0) : place], *counts[place + 1 : place + 3]]
        whole = [count_at.get(depth + step, 0) for step in (-2, -1, 1, 2) if not depth % 1]
        usual = max(sorted([0, 0, *side])[-2] for side in (nearest, whole))
        if counts[place] > _PILE_RATIO * usual + 2:
            piles[depth] = int(counts[place])
    return piles
