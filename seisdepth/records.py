"""One earthquake and all that was recorded of it: the input of every waveform method."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, UTCDateTime

from seisdepth.earth.datum import below_sea_km, ground_from_stations_m
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.earth.source import Mechanism


@dataclass(frozen=True, kw_only=True)
class Event:
    """One row of a catalog. Its depth is the catalog's, below sea level; no method relies on it.

    `ground_elevation_m` is that of the ground at the epicentre, where the user knows it.
    """

    event_id: str
    time: UTCDateTime
    latitude: float
    longitude: float
    depth_km: float | None = None
    magnitude: float | None = None
    mechanism: Mechanism | None = None
    ground_elevation_m: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EventRecords:
    """An event with its waveforms, stations and velocity model.

    Attributes
    ----------
    stream
        The waveforms as they were read. No method changes them.
    stations
        One row a station: `network`, `station`, `latitude`, `longitude`, `elevation_m`.
    inventory
        Responses and orientations, where the waveforms are raw.
    model
        The user's model, or None; `model_or_default` is what the methods use.
    picks
        `event_id`, `network`, `station`, `phase`, `time`, `weight`; or None.
    folder
        Where the records were read from, if from disk.
    """

    event: Event
    stream: Stream
    stations: pd.DataFrame
    inventory: Inventory | None = None
    model: VelocityModel | None = None
    picks: pd.DataFrame | None = None
    folder: Path | None = field(default=None)

    @property
    def model_or_default(self) -> VelocityModel:
        """The user's model, or the default one."""
        return named_model() if self.model is None else self.model

    @property
    def ground_elevation_m(self) -> float | None:
        """Of the ground at the epicentre: the event's, or else that of the nearest stations."""
        if self.event.ground_elevation_m is not None:
            return self.event.ground_elevation_m
        return ground_from_stations_m(self.event.latitude, self.event.longitude, self.stations)

    @property
    def catalog_below_ground_km(self) -> float | None:
        """The catalog's depth counted from the ground, to be shown beside ours."""
        depth_km = self.event.depth_km
        return None if depth_km is None else below_sea_km(depth_km, -(self.ground_elevation_m or 0))

    @property
    def geometry(self) -> pd.DataFrame:
        """The stations, nearest first and indexed by `NET.STA`, as seen from the epicentre.

        Adds `distance_km`, `azimuth_deg` and `back_azimuth_deg` to the columns of `stations`.
        """
        table = self.stations.drop_duplicates(["network", "station"])
        distance, azimuth, back = distance_azimuth(
            self.event.latitude, self.event.longitude, table["latitude"], table["longitude"]
        )
        codes = [
            f"{net}.{sta}" for net, sta in zip(table["network"], table["station"], strict=True)
        ]
        table = table.assign(distance_km=distance, azimuth_deg=azimuth, back_azimuth_deg=back)
        return table.set_axis(pd.Index(codes, name="code")).iloc[
            np.argsort(distance, kind="stable")
        ]

    def __repr__(self) -> str:
        distance = self.geometry["distance_km"]
        return (
            f"<EventRecords {self.event.event_id!r}: {len(self.stream)} traces from "
            f"{distance.size} stations at {distance.min():.0f}-{distance.max():.0f} km, "
            f"model {self.model_or_default.name!r}>"
        )
