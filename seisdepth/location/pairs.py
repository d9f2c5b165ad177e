"""Differential times from picks, with neighbours chosen as ph2dt chooses them."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seisdepth.earth.geodesy import east_north_km
from seisdepth.errors import InputError
from seisdepth.io.events import PickSource, read_arrivals, read_events
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.io.table.times import seconds
from seisdepth.location._inputs import event_rows, usable_picks
from seisdepth.location._selection import centre, placed, places_km
from seisdepth.location.settings import PairSettings

_SLOWEST_KM_S = np.array([4.0, 2.3])  # of P and S at the source, to tell a delay that cannot be
_PICK_SLACK_S = 0.5
_MOST_CANDIDATES = 2000


def first_arrivals(picks: PickSource, events: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return the earliest P and S of each event at each station.

    The columns `event` and `site` are rows of the two tables, `wave` is 0 for P and 1 for S, and
    `travel_s` is counted from the event's origin time.
    """
    table = usable_picks(read_arrivals(picks)[1], stations)
    table = table.assign(event=event_rows(table["event_id"], events))
    if len(table) and (table["event"] < 0).all():
        raise InputError(
            "No pick belongs to one of the events: the picks start with "
            f"{table['event_id'].iloc[0]!r}, the events with {events['event_id'].iloc[0]!r}. Give "
            "both the same event_id."
        )
    table = table[(table["event"] >= 0) & table["phase"].str.fullmatch("[PS][gn]?")]
    table = table.assign(
        wave=table["phase"].str.startswith("S").astype(int),
        travel_s=table["time_s"] - seconds(events["time"])[table["event"]],
    )
    order = ["event", "site", "wave"]
    return table.sort_values([*order, "travel_s"]).drop_duplicates(order, ignore_index=True)


def times_table(
    events: pd.DataFrame, stations: pd.DataFrame, kind: str, columns: list[np.ndarray]
) -> pd.DataFrame:
    """Return the two events' rows, the station's row, wave, time and weight as a table."""
    one, two, site, wave = (column.astype(int) for column in columns[:4])
    ids = pd.Categorical(events["event_id"])
    return pd.DataFrame(
        {
            "event_1": ids[one],
            "event_2": ids[two],
            "network": pd.Categorical(stations["network"])[site],
            "station": pd.Categorical(stations["station"])[site],
            "phase": pd.Categorical.from_codes(wave, ["P", "S"]),
            "dt_s": columns[4],
            "weight": columns[5],
            "kind": pd.Categorical([kind])[0 * one],
        }
    )


def times_from_picks(
    events: PickSource,
    picks: PickSource,
    stations: StationSource,
    *,
    settings: PairSettings | None = None,
) -> pd.DataFrame:
    """Pair each event with its nearest well-linked neighbours.

    A delay larger than the pair's separation allows is dropped as a wrong pick.

    Returns
    -------
    pandas.DataFrame
        `event_1`, `event_2`, `network`, `station`, `phase`, `dt_s` (the first event's travel time
        less the second's), `weight` (the mean of the two picks'), `kind`, which is `pick`, and
        the first event's `travel_s`.
    """
    settings = settings or PairSettings()
    catalog, network = placed(read_events(events)), read_stations(stations, lines=True)
    table = first_arrivals(picks, catalog, network)
    keep = table.get("keep", pd.Series(False, table.index)).to_numpy(dtype=bool)
    table = table.assign(keep=keep)[keep | (table["weight"] >= settings.min_weight)]
    site, wave, travel, weight, keep = (
        table[name].to_numpy() for name in ("site", "wave", "travel_s", "weight", "keep")
    )
    place = places_km(catalog)
    sites = np.column_stack(
        east_north_km(network["latitude"], network["longitude"], *centre(catalog))
    )
    edges = np.searchsorted(table["event"], np.arange(len(catalog) + 1))
    candidates = np.flatnonzero(np.diff(edges) >= settings.min_times)
    tree, mine = KDTree(place[candidates]), np.full((len(network), 2), -1)
    strong: list[dict[int, bool]] = [{} for _ in place]  # of the pairs already made, by event
    found = [np.zeros((2, 0), dtype=int)]

    def links(event: int, others: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the neighbour and the two picks of each common time, nearest stations first."""
        sizes = edges[others + 1] - edges[others]
        which = np.repeat(np.arange(others.size), sizes)
        theirs = np.arange(sizes.sum()) + (edges[others] - np.cumsum(sizes) + sizes)[which]
        ours = mine[site[theirs], wave[theirs]]
        middle = (place[event, :2] + place[others, :2]) / 2
        distance = np.hypot(*(sites[site[theirs]] - middle[which]).T)
        separation = np.linalg.norm(place[others] - place[event], axis=1)[which]
        possible = separation / _SLOWEST_KM_S[wave[theirs]] + _PICK_SLACK_S
        good = (ours >= 0) & (distance <= settings.max_distance_km)
        good = np.flatnonzero(good & (np.abs(travel[ours] - travel[theirs]) <= possible))
        good = good[
            np.lexsort((np.where(keep[ours] | keep[theirs], 0, distance)[good], which[good]))
        ]
        return which[good], ours[good], theirs[good]

    for event in candidates.tolist():
        own = np.arange(edges[event], edges[event + 1])
        mine[site[own], wave[own]] = own
        wanted, seen, count = settings.max_neighbours, {event}, settings.max_neighbours + 1
        while wanted > 0 and count <= 4 * _MOST_CANDIDATES:
            near = tree.query(place[event], count, distance_upper_bound=settings.max_separation_km)[
                1
            ]
            others = np.array([k for k in candidates[near[near < tree.n]] if k not in seen], int)
            which, ours, theirs = links(event, others)
            starts = np.searchsorted(which, np.arange(others.size + 1)).tolist()
            for other, first, last in zip(others.tolist(), starts, starts[1:], strict=False):
                if wanted > 0 and other not in strong[event]:
                    strong[other][event] = last - first >= settings.min_links
                    wanted -= strong[other][event]
                    if last - first >= settings.min_times:
                        both = np.array([ours[first:last], theirs[first:last]])
                        found.append(both[:, : settings.max_times + keep[both].any(axis=0).sum()])
                elif wanted > 0:
                    wanted -= strong[event][other]
            if near[-1] == tree.n:
                break
            seen.update(others.tolist())
            count *= 4
        mine[site[own], wave[own]] = -1
    ours, theirs = np.concatenate(found, axis=1)
    owner = table["event"].to_numpy()
    values = [travel[ours] - travel[theirs], (weight[ours] + weight[theirs]) / 2]
    columns = [owner[ours], owner[theirs], site[ours], wave[ours], *values]
    return times_table(catalog, network, "pick", columns).assign(travel_s=travel[ours])
