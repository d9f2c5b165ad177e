"""The two zeros of depth: the ground, for depth phases, and sea level, for catalogs.

A table says in `depth_datum` which of them its `depth_km`, `low_km` and `high_km` count from, and
in `ground_elevation_m` how far apart they are. Ground of unknown height counts as at sea level.
"""

from typing import TypeVar

import numpy as np
import pandas as pd

Depths = TypeVar("Depths", float, np.ndarray, pd.Series)

GROUND, SEA_LEVEL = "ground", "sea level"
DATUM_COLUMNS = ["depth_datum", "ground_elevation_m"]

_NEAREST = 3  # stations that stand for the ground at an epicentre
_FARTHEST_KM = 100.0  # beyond this, a station says nothing of it
_RADIUS_KM = 6371.0


def below_sea_km(depth_km: Depths, ground_elevation_m: Depths | float) -> Depths:
    """Return a depth below the ground as one below sea level; a negative elevation undoes it."""
    return depth_km - ground_elevation_m / 1000


def ground_from_stations_m(
    latitude: float, longitude: float, stations: pd.DataFrame
) -> float | None:
    """Return the ground's elevation at a place from the nearest stations, if any is near."""
    (found,) = grounds_m(pd.DataFrame({"latitude": [latitude], "longitude": [longitude]}), stations)
    return None if np.isnan(found) else float(found)


def grounds_m(events: pd.DataFrame, stations: pd.DataFrame | None = None) -> np.ndarray:
    """Return the ground's elevation at each event: the table's, the nearest stations', or NaN."""
    given = events.get("ground_elevation_m", pd.Series(np.nan, events.index))
    ground_m = pd.to_numeric(given, errors="coerce").to_numpy(dtype=float, copy=True)
    if stations is None or "elevation_m" not in stations:
        return ground_m
    if "sensor_depth_m" in stations:  # the ground lies above a borehole's sensor
        stations = stations.assign(elevation_m=stations["elevation_m"] + stations["sensor_depth_m"])
    sites = stations[["latitude", "longitude", "elevation_m"]].dropna().drop_duplicates()
    points = _points_km(events)
    wanted = np.isnan(ground_m) & np.isfinite(points).all(axis=1)
    if sites.empty or not wanted.any():
        return ground_m
    from scipy.spatial import KDTree

    ranks = range(1, min(_NEAREST, len(sites)) + 1)
    distance_km, nearest = KDTree(_points_km(sites)).query(points[wanted], k=ranks)
    weight = (distance_km <= _FARTHEST_KM) / (distance_km**2 + 1)
    total = np.where(weight.any(axis=1), weight.sum(axis=1), np.nan)
    elevation_m = sites["elevation_m"].to_numpy(dtype=float)[nearest]
    ground_m[wanted] = np.round((weight * elevation_m).sum(axis=1) / total)
    return ground_m


def _points_km(places: pd.DataFrame) -> np.ndarray:
    north, east = np.radians(places[["latitude", "longitude"]].to_numpy(dtype=float)).T
    return _RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )


def zeros_m(events: pd.DataFrame, stations: pd.DataFrame | None = None) -> np.ndarray:
    """Return the elevation from which each row's depth counts.

    A table that does not say is a catalog, unless it has the columns of our tables of new depths.
    """
    stated = events.get("depth_datum", pd.Series("", events.index)).fillna("")
    ours = {"catalog_depth_km", "low_km", "high_km"} <= set(events)
    from_ground = ((stated == GROUND) | ((stated == "") & ours)).to_numpy(dtype=bool)
    if not from_ground.any():
        return np.zeros(len(events))
    return np.where(from_ground, np.nan_to_num(grounds_m(events, stations)), 0.0)


def with_datum(
    events: pd.DataFrame, datum_m: float = 0.0, stations: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Return a table whose depths count from sea level, or from flat ground at `datum_m`."""
    if (above_m := zeros_m(events, stations) - datum_m).any():
        names = [name for name in ("depth_km", "low_km", "high_km") if name in events]
        numbers = {name: pd.to_numeric(events[name], errors="coerce") for name in names}
        events = events.assign(
            **{name: below_sea_km(km, above_m).round(9) for name, km in numbers.items()}
        )
    return labelled(events, datum_m, stations)


def labelled(events: pd.DataFrame, datum_m: float, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Say in a table that its depths count from a model's top, which lies at `datum_m`."""
    if datum_m:
        return events.assign(depth_datum=GROUND, ground_elevation_m=float(datum_m))
    return events.assign(depth_datum=SEA_LEVEL, ground_elevation_m=grounds_m(events, stations))


def catalog_depths_km(events: pd.DataFrame) -> pd.Series:
    """Return `catalog_depth_km`, which is below sea level, from the zero of the other depths."""
    return below_sea_km(events["catalog_depth_km"].astype(float), -zeros_m(events))
