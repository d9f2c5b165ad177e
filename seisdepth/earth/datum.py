"""The two zeros of depth: the ground, for depth phases, and sea level, for catalogs."""

from typing import TypeVar

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth

Depths = TypeVar("Depths", float, np.ndarray, pd.Series)

_NEAREST = 3  # stations that stand for the ground at an epicentre
_FARTHEST_KM = 100.0  # beyond this, a station says nothing of it


def below_sea_km(depth_km: Depths, ground_elevation_m: Depths | float) -> Depths:
    """Return a depth below the ground as one below sea level; a negative elevation undoes it."""
    return depth_km - ground_elevation_m / 1000


def ground_from_stations_m(
    latitude: float, longitude: float, stations: pd.DataFrame
) -> float | None:
    """Return the ground's elevation at a place from the nearest stations, if any is near."""
    places = (stations["latitude"], stations["longitude"])
    distance_km = distance_azimuth(latitude, longitude, *places)[0]
    nearest = np.argsort(distance_km, kind="stable")[:_NEAREST]
    nearest = nearest[distance_km[nearest] <= _FARTHEST_KM]
    if not nearest.size:
        return None
    elevation_m = stations["elevation_m"].to_numpy(dtype=float)[nearest]
    return float(np.average(elevation_m, weights=1 / (distance_km[nearest] ** 2 + 1)))
