"""Which differential times are used, and the clusters that they tie the events into."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from seisdepth.earth.geodesy import distance_azimuth, east_north_km
from seisdepth.errors import InputError, warn
from seisdepth.io.stations import StationIndex
from seisdepth.io.table.rows import origin_of
from seisdepth.io.table.times import seconds
from seisdepth.location._cluster import Times, number_keys
from seisdepth.location._inputs import event_rows
from seisdepth.location.settings import RelocationSettings

_SHALLOWEST_START_KM = 0.01
_NEEDED = ("event_1", "event_2", "station", "phase", "dt_s")


def centre(events: pd.DataFrame) -> tuple[float, float]:
    """Return the mean latitude and longitude, also across the 180th meridian."""
    east = np.exp(1j * np.radians(events["longitude"].to_numpy(dtype=float))).mean()
    return float(events["latitude"].mean()), float(np.degrees(np.angle(east)))


def places_km(events: pd.DataFrame, about: tuple[float, float] | None = None) -> np.ndarray:
    """Return east, north and depth of each event, about their centroid or another point."""
    plan = east_north_km(events["latitude"], events["longitude"], *(about or centre(events)))
    return np.column_stack([*plan, events["depth_km"]])


def placed(events: pd.DataFrame) -> pd.DataFrame:
    """Return events ready to start from: one without a depth gets the median, or 10 km."""
    if events.empty:
        raise InputError("The table of events is empty. Give the events' starting locations.")
    for name in events["event_id"][events[["latitude", "longitude"]].isna().any(axis=1)]:
        raise InputError(f"Event {name} has no location to start from. Run `locate` first.")
    depth = events["depth_km"]
    depth = depth.fillna(depth.median() if depth.count() else 10)
    return events.assign(depth_km=depth.clip(_SHALLOWEST_START_KM))


def checked_times(table: pd.DataFrame) -> pd.DataFrame:
    """Return a user's table of times with its optional columns filled in."""
    if missing := [name for name in _NEEDED if name not in table]:
        raise InputError(f"The table of times has no {missing[0]}. Give {', '.join(_NEEDED)}.")
    defaults = {"network": "", "weight": 1.0, "kind": "correlation"}
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    if table["network"].isna().any():
        table = table.assign(network=table["network"].astype(object).fillna(""))
    faults = {
        "the phase is not P or S": ~table["phase"].isin(["P", "S"]),
        "the kind is not pick or correlation": ~table["kind"].isin(["pick", "correlation"]),
        "dt_s is not a number": ~np.isfinite(pd.to_numeric(table["dt_s"], errors="coerce")),
        "the weight is not 0 or more": ~(pd.to_numeric(table["weight"], errors="coerce") >= 0),
        "the station is empty": table["station"].isna(),
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(
                f"{origin_of(table, int(np.argmax(rows)), 'times')}: {fault}. Mend it."
            )
    return table


def indexed_times(
    tables: list[pd.DataFrame], events: pd.DataFrame, stations: pd.DataFrame
) -> Times:
    """Return the times of known events at known stations; `row` counts through all the tables."""
    index, origin_s, parts = StationIndex(stations), seconds(events["time"]), []
    for table in tables:
        one, two = (event_rows(table[name], events).astype(np.int64) for name in _NEEDED[:2])
        if (lost := np.flatnonzero((one < 0) | (two < 0))).size:
            name = table["event_1" if one[lost[0]] < 0 else "event_2"].iloc[lost[0]]
            warn(
                f"{origin_of(table, int(lost[0]), 'times')}: event {name} is not among the events. "
                f"{lost.size} times of such events were left out."
            )
        group = 2 * (table["kind"] == "pick").to_numpy() + (table["phase"] == "S").to_numpy()
        parts.append(
            (
                np.minimum(one, two),
                np.maximum(one, two),
                index.rows(table, "times", origin_s[one]),
                group.astype(np.int8),
                table["dt_s"].to_numpy(dtype=float) * np.sign(two - one),
                table["weight"].to_numpy(dtype=float),
            )
        )
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    times = Times(*columns, np.arange(columns[0].size))  # type: ignore[call-arg]
    return times[(times.one >= 0) & (times.one != times.two) & (times.site >= 0)]


def within_reach(
    times: Times, events: pd.DataFrame, stations: pd.DataFrame, settings: RelocationSettings
) -> Times:
    """Drop the times of stations too far from the centroid of `events`."""
    distance = distance_azimuth(*centre(events), stations["latitude"], stations["longitude"])[0]
    near = (distance <= settings.max_distance_km)[times.site]
    return times if near.all() else times[near]


def selected(
    times: Times, events: pd.DataFrame, stations: pd.DataFrame, settings: RelocationSettings
) -> Times:
    """Apply the limits that hypoDD applies before it looks for clusters."""
    times, place = within_reach(times, events, stations, settings), places_km(events)
    if settings.stages:
        kinds = (settings.stages[0].correlation, settings.stages[0].picks)
        reach = np.repeat([kind.max_separation_km or np.inf for kind in kinds], 2)
        if np.isfinite(reach).any():
            separation = np.linalg.norm(place[times.one] - place[times.two], axis=1)
            times = times[separation <= reach[times.group]]
    nearest, farthest = settings.pair_distance_km
    if nearest <= 0 and farthest == np.inf and settings.max_gap_deg >= 360:
        return times
    sites = np.column_stack(
        east_north_km(stations["latitude"], stations["longitude"], *centre(events))
    )
    east, north = (sites[times.site] - place[times.one, :2]).T
    near = (np.hypot(east, north) >= nearest) & (np.hypot(east, north) <= farthest)
    times, azimuth = times[near], np.degrees(np.arctan2(east, north))[near]
    rays = pd.DataFrame({"pair": times.one * len(events) + times.two, "azimuth": azimuth})
    by_pair = rays.sort_values(["pair", "azimuth"]).groupby("pair")["azimuth"]
    gap = by_pair.diff().fillna(by_pair.transform("min") + 360 - by_pair.transform("max"))
    return times[
        (gap.groupby(rays["pair"]).transform("max").sort_index() <= settings.max_gap_deg).to_numpy()
    ]


def clusters(times: Times, count: int, min_links: int) -> np.ndarray:
    """Return each event's cluster: 1 for the largest, and 0 for none."""
    pairs, pair = number_keys(times.one * count + times.two)
    one, two = np.divmod(pairs[np.bincount(pair, minlength=pairs.size) >= min_links], count)
    if not min_links:
        return np.isin(np.arange(count), [one, two]).astype(int)
    graph = sparse.coo_array((np.ones(one.size), (one, two)), (count, count))
    label = connected_components(graph, directed=False)[1]
    sizes = np.bincount(label)
    rank = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    return np.where(sizes > 1, rank, 0)[label]
