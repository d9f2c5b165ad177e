"""Which channels to fetch for an event, and over what time."""

from collections.abc import Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from seisdepth.earth.geodesy import KM_PER_DEGREE, distance_azimuth, east_north_km
from seisdepth.errors import InputError
from seisdepth.io.fdsn.service import Selection, Service
from seisdepth.records import Event

_MARGIN_S = 120.0


@dataclass(frozen=True, kw_only=True)
class FetchSettings:
    """Where to fetch from, and which stations.

    Attributes
    ----------
    service
        The data centre for stations and waveforms: an ObsPy name, or an address.
    event_service
        The one for events. By default the same; the USGS for EarthScope, which serves none.
    distance_km
        The least and the greatest distance of a station.
    networks, channels
        Codes with `*` and `?`, separated by commas. A station gives one sensor: the first in
        the order of `channels` that has data.
    max_stations
        Where there are more, this many are chosen to lie far apart.
    """

    service: str = "EARTHSCOPE"
    event_service: str | None = None
    distance_km: tuple[float, float] = (0.0, 600.0)
    networks: str = "*"
    channels: str = "BH?,HH?,EH?,SH?"
    max_stations: int = 100

    def __post_init__(self) -> None:
        nearest, farthest = self.distance_km
        if not 0 <= nearest < farthest <= 20_040:
            raise InputError(
                f"The distances {nearest:g} to {farthest:g} km cannot be used. "
                "Give the least first, in km."
            )
        if self.max_stations < 1:
            raise InputError(f"max_stations is {self.max_stations}. Ask for at least one.")


Plan = dict[str, Any]
"""By NET.STA: `distance_km`, and `sensors`, the best first, each {channel id: start of epoch}."""


def selection(channel_id: str, event: Event, distance_km: float) -> Selection:
    """Return the request for a channel: from before P until after the surface waves.

    Beyond 1,750 km it ends some minutes after the depth phases instead.
    """
    start_s = distance_km / 14 - _MARGIN_S
    end_s = min(distance_km / 2.5, distance_km / 8 + 480) + _MARGIN_S
    network, station, location, channel = channel_id.split(".")
    start, end = (event.time + round(seconds) for seconds in (start_s, end_s))
    return Selection(network, station, location, channel, start, end)


def make_plan(
    service: Service, event: Event, settings: FetchSettings, preferred: Collection[str]
) -> Plan:
    """Ask which open channels were running, and choose; `preferred` stations are taken first."""
    nearest, farthest = settings.distance_km
    patterns = settings.channels.upper().replace(" ", "").split(",")
    inventory = service.channels(
        round(0.99 * nearest / KM_PER_DEGREE, 4),  # services measure on a sphere
        min(round(1.01 * farthest / KM_PER_DEGREE, 4), 180),
        latitude=event.latitude,
        longitude=event.longitude,
        starttime=event.time,
        endtime=event.time + 1,
        network=settings.networks.upper().replace(" ", ""),
        channel=",".join(patterns),
    )
    places: dict[str, tuple[float, float]] = {}
    sensors: dict[str, dict[tuple[str, str], dict[str, tuple[int, str]]]] = {}
    for network in inventory:
        if network.code == "SY" and "SY" not in settings.networks.upper():
            continue  # synthetic seismograms
        for station in network:
            code = f"{network.code}.{station.code}"
            for channel in station:
                ranks = [n for n, each in enumerate(patterns) if fnmatchcase(channel.code, each)]
                closed = "closed" in (station.restricted_status, channel.restricted_status)
                if ranks and not closed and channel.is_active(event.time):
                    places[code] = (float(station.latitude), float(station.longitude))
                    location = channel.location_code.strip(" -")
                    kind = sensors.setdefault(code, {}).setdefault((channel.code[:2], location), {})
                    kind[f"{code}.{location}.{channel.code}"] = (ranks[0], str(channel.start_date))
    latitude, longitude = np.reshape(list(places.values()), (-1, 2)).T
    distance = distance_azimuth(event.latitude, event.longitude, latitude, longitude)[0]
    inside = np.flatnonzero((distance >= nearest) & (distance <= farthest))
    inside = inside[np.argsort(distance[inside])]
    codes = np.array(list(places), dtype=str)
    points = np.column_stack(east_north_km(latitude, longitude, event.latitude, event.longitude))
    taken = np.array([code in preferred for code in codes[inside]], dtype=bool)
    plan = {}
    for place in inside[_spread(points[inside], taken, settings.max_stations)]:
        ranked = sorted(
            sensors[codes[place]].values(), key=lambda s: (min(s.values())[0], -len(s), min(s))
        )
        plan[str(codes[place])] = {
            "distance_km": round(float(distance[place]), 1),
            "sensors": [{name: epoch for name, (_, epoch) in each.items()} for each in ranked],
        }
    return plan


def _spread(points_km: np.ndarray, preferred: np.ndarray, count: int) -> list[int]:
    """Choose points one by one, each the farthest from those chosen, the preferred before any."""
    room_km = np.full(len(points_km), 1e5)
    chosen = []
    for _ in range(min(count, len(points_km))):
        best = int(np.argmax(room_km + 1e6 * preferred))
        chosen.append(best)
        room_km = np.minimum(room_km, np.linalg.norm(points_km - points_km[best], axis=1))
        room_km[best] = -np.inf
    return sorted(chosen)
