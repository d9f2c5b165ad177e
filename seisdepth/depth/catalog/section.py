"""The vertical plane on which a sequence and its main shock's slip are drawn."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth.earth.geodesy import azimuth_difference_deg, destination, east_north_km
from seisdepth.errors import InputError, warn
from seisdepth.io.formats.fsp import SlipModel

_SAME_REGION_KM = 300.0
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True)
class Section:
    """A line through a point. Distance along it grows toward `strike_deg`, which is 0-180°."""

    latitude: float
    longitude: float
    strike_deg: float

    def along_km(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """Project points onto the line."""
        east, north = east_north_km(latitude, longitude, self.latitude, self.longitude)
        strike = np.radians(self.strike_deg)
        return east * np.sin(strike) + north * np.cos(strike)

    def place(self, along_km: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the latitude and longitude of points on the line."""
        return destination(self.latitude, self.longitude, along_km, self.strike_deg)

    @property
    def label(self) -> str:
        """What to write on its axis."""
        start, end = (_POINTS[round((self.strike_deg + turn) / 45) % 8] for turn in (180, 0))
        return f"Along N{self.strike_deg:.0f}°E, from {start} to {end} (km)"


def along_strike(
    events: pd.DataFrame, slip: SlipModel | None = None, strike_deg: float | None = None
) -> Section:
    """Return the section along the slip model's mean strike, or else along the epicentres."""
    if strike_deg is not None and not np.isfinite(strike_deg):
        raise InputError(f"strike_deg={strike_deg} is not an angle. Give degrees from north.")
    first = events["longitude"].iloc[0]
    longitude = first + np.median(azimuth_difference_deg(events["longitude"], first))
    centre = (float(events["latitude"].median()), float(longitude))
    if slip is not None:
        faults = slip.subfaults
        apart_km = np.hypot(*east_north_km(faults["latitude"], faults["longitude"], *centre)).min()
        if apart_km > _SAME_REGION_KM:
            warn(f"The slip model {slip.name} lies {apart_km:.0f} km from the events.")
        potency = faults[["slip_m", "length_km", "width_km"]].prod(axis=1).to_numpy()
        axis = (potency * np.exp(2j * np.radians(faults["strike"].to_numpy()))).sum()
    else:
        east, north = east_north_km(events["latitude"], events["longitude"], *centre)
        offsets = north + 1j * east
        axis = ((offsets - offsets.mean()) ** 2).sum()
    strike = np.degrees(np.angle(axis)) / 2 if strike_deg is None else strike_deg
    return Section(*centre, float(strike % 180))


def slip_patches(slip: SlipModel, section: Section) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the corners along strike and in depth, and the slip, of each subfault.

    They come in the order in which to draw them: where segments overlap, the most slip shows.
    """
    latitude, longitude, depth_km = slip.corners()
    slip_m = slip.subfaults["slip_m"].to_numpy()
    order = np.argsort(slip_m, kind="stable")
    return section.along_km(latitude, longitude)[order], depth_km[order], slip_m[order]
