"""Which channels to fetch for an event, and over what time."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Annotated, Any

import numpy as np

from seisdepth._settings import Checked, Count, Within
from seisdepth.earth.geodesy import KM_PER_DEGREE, distance_azimuth, east_north_km
from seisdepth.io.fdsn.centres import Centres
from seisdepth.io.fdsn.service import Selection
from seisdepth.records import Event

_MARGIN_S = 120.0
_ZONES_KM = ((0.0, 250.0), (250.0, 1300.0))  # of crustal phases, and of Pn and surface waves
_TELESEISMIC_KM = (30 * KM_PER_DEGREE, 90 * KM_PER_DEGREE)
_LEAST_TELESEISMIC_MAGNITUDE = 5.0
_SPARES = 10  # times as many stations as are wanted, since many that are listed have no data


@dataclass(frozen=True, kw_only=True)
class FetchSettings(Checked):
    """Where to fetch from, and which stations.

    Attributes
    ----------
    service
        The data centres for stations and waveforms, separated by commas: ObsPy's names, or
        addresses. `federator` and `eida-routing` stand for all that those services know of.
    event_service
        The one for events. By default the first; the USGS for EarthScope, which serves none.
    distance_km
        The least and the greatest distance of a station. By default what the depth methods use:
        up to 1,300 km and, from magnitude 5, verticals at 30 to 90°.
    networks, channels
        Codes with `*` and `?`, separated by commas. A station gives one sensor: the first in
        the order of `channels` that has data.
    max_stations
        Where there are more, this many that have data are chosen to lie far apart.
    """

    service: str = "EARTHSCOPE,federator"
    event_service: str | None = None
    distance_km: Annotated[tuple[float, float], Within(0, 20_040)] | None = None
    networks: str = "*"
    channels: str = "BH?,HH?,EH?,SH?"
    max_stations: Count = 100


Plan = dict[str, Any]
"""By NET.STA: `distance_km`, its `zone`, the `services` that list it, and `sensors`, the best
first, each {channel id: start of epoch}."""


def selection(channel_id: str, event: Event, distance_km: float) -> Selection:
    """Return the request for a channel: from before P until after the surface waves.

    Beyond 1,750 km it ends some minutes after the depth phases instead.
    """
    start_s = distance_km / 14 - _MARGIN_S
    end_s = min(distance_km / 2.5, distance_km / 8 + 480) + _MARGIN_S
    network, station, location, channel = channel_id.split(".")
    start, end = (event.time + round(seconds) for seconds in (start_s, end_s))
    return Selection(network, station, location, channel, start, end)


def candidates(
    centres: Centres, event: Event, settings: FetchSettings, preferred: Collection[str]
) -> Plan:
    """Return the open stations that were running, in the order in which each zone takes them."""
    patterns = settings.channels.upper().replace(" ", "").split(",")
    zones = [
        (span, patterns) for span in ([settings.distance_km] if settings.distance_km else _ZONES_KM)
    ]
    if not settings.distance_km and not (event.magnitude or np.inf) < _LEAST_TELESEISMIC_MAGNITUDE:
        zones.append(
            (_TELESEISMIC_KM, [f"{p[:2]}Z" if p[2:] in ("?", "*") else p for p in patterns])
        )
    query = {
        "latitude": event.latitude,
        "longitude": event.longitude,
        "starttime": event.time,
        "endtime": event.time + 1,
        "network": settings.networks.upper().replace(" ", ""),
    }
    plan: Plan = {}
    for zone, ((nearest, farthest), codes) in enumerate(zones):
        # Services measure on a sphere.
        ring = (
            round(0.99 * nearest / KM_PER_DEGREE, 4),
            min(round(1.01 * farthest / KM_PER_DEGREE, 4), 180),
        )
        listed: Plan = {}
        for service in centres.near(ring[1], **query, channel=",".join(codes)):
            with centres.trying(service):
                inventory = service.channels(*ring, **query, channel=",".join(codes))
                _add_stations(listed, inventory, service.name, event, codes, settings)
        listed = {code: each for code, each in listed.items() if code not in plan}
        plan |= _in_order(
            listed, event, (nearest, farthest), preferred, _SPARES * settings.max_stations, zone
        )
    return plan


def _add_stations(
    listed: Plan,
    inventory: Any,
    service: str,
    event: Event,
    patterns: list[str],
    settings: FetchSettings,
) -> None:
    for network in inventory:
        if network.code == "SY" and "SY" not in settings.networks.upper():
            continue  # synthetic seismograms
        for station in network:
            code = f"{network.code}.{station.code}"
            for channel in station:
                ranks = [n for n, each in enumerate(patterns) if fnmatchcase(channel.code, each)]
                closed = "closed" in (station.restricted_status, channel.restricted_status)
                if ranks and not closed and channel.is_active(event.time):
                    own = listed.setdefault(code, {"services": {}, "sensors": {}})
                    own["place"] = (float(station.latitude), float(station.longitude))
                    own["services"][service] = None
                    location = channel.location_code.strip(" -")
                    sensor = own["sensors"].setdefault((channel.code[:2], location), {})
                    sensor[f"{code}.{location}.{channel.code}"] = (
                        ranks[0],
                        str(channel.start_date),
                    )


def _in_order(
    listed: Plan,
    event: Event,
    span_km: tuple[float, float],
    preferred: Collection[str],
    count: int,
    zone: int,
) -> Plan:
    latitude, longitude = np.reshape([each["place"] for each in listed.values()], (-1, 2)).T
    distance = distance_azimuth(event.latitude, event.longitude, latitude, longitude)[0]
    inside = np.flatnonzero((distance >= span_km[0]) & (distance <= span_km[1]))
    inside = inside[np.argsort(distance[inside])]
    codes = list(listed)
    points = np.column_stack(east_north_km(latitude, longitude, event.latitude, event.longitude))
    taken = np.array([codes[place] in preferred for place in inside], dtype=bool)
    plan = {}
    for place in inside[_spread(points[inside], taken, count)]:
        own = listed[codes[place]]
        ranked = sorted(
            own["sensors"].values(), key=lambda s: (min(s.values())[0], -len(s), min(s))
        )
        plan[codes[place]] = {
            "distance_km": round(float(distance[place]), 1),
            "zone": zone,
            "services": list(own["services"]),
            "sensors": [{name: epoch for name, (_, epoch) in each.items()} for each in ranked],
        }
    return plan


def refill(plan: Plan, spare: Plan, recorded: Collection[str], most: int) -> bool:
    """Move spare stations into a plan until it may have `most` with data; say if any moved.

    Each goes to the zone that has the fewest.
    """
    counts = Counter(plan[code].get("zone", 0) for code in recorded)
    wanted = min(most - len(recorded), len(spare))
    for _ in range(wanted):
        code = min(spare, key=lambda code: counts[spare[code]["zone"]])
        plan[code] = spare.pop(code)
        counts[plan[code]["zone"]] += 1
    return wanted > 0


def _spread(points_km: np.ndarray, preferred: np.ndarray, count: int) -> list[int]:
    """Choose points one by one, each the farthest from those chosen, the preferred before any."""
    room_km = np.full(len(points_km), 1e5)
    chosen = []
    for _ in range(min(count, len(points_km))):
        best = int(np.argmax(room_km + 1e6 * preferred))
        chosen.append(best)
        room_km = np.minimum(room_km, np.linalg.norm(points_km - points_km[best], axis=1))
        room_km[best] = -np.inf
    return chosen
