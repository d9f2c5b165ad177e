"""A synthetic catalog of a fault zone whose seismogenic base is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth.earth.geodesy import destination, east_north_km
from seisdepth.errors import InputError
from seisdepth.io.formats.fsp import SlipModel

_STRIKE_DEG = 135.0
_START, _YEARS = pd.Timestamp("1995-01-01", tz="UTC"), 24
_YEAR_S = 365.25 * 86_400
_MOST_EVENTS = 20_000_000
# Places are in km: along the strike of the zone, and across it to the right.
_FAULTS = {
    "Main fault": [(-110, 0), (-30, 3), (40, -2), (110, 0)],
    "West branch": [(-95, 42), (0, 36), (85, 45)],
    "East splay": [(-80, -45), (10, -25)],
}
_REGIONS = {
    "Cold block": [(-110, -30), (-45, -30), (-45, 50), (-110, 50)],
    "Geothermal field": [(45, -40), (95, -40), (95, 10), (45, 10)],
}
_HOT_SPOT = (70.0, -15.0)
_MAINSHOCKS = [(-75, 1.3, 13.2), (0, 0.9, 16.6), (-40, 38.5, 19.1), (45, 40.8, 21.4)]  # and year


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SyntheticSeismicity:
    """A synthetic network catalog, and the truth that it hides.

    Attributes
    ----------
    events
        As `read_catalog` gives them, with errors. Some depths are poor, some are fixed at 5 km,
        and some events are quarry blasts.
    faults, regions
        GeoJSON objects: three traces and two polygons.
    slip_models
        Of four large earthquakes in the catalog, each of which broke down to the base.
    stray_event
        The id of a magnitude 5.3 event that is listed 9 km below the base, with a small error.
    """

    events: pd.DataFrame
    faults: dict[str, Any]
    regions: dict[str, Any]
    slip_models: tuple[SlipModel, ...]
    stray_event: str
    centre: tuple[float, float]

    def base_km(self, latitude: ArrayLike, longitude: ArrayLike) -> np.ndarray:
        """Return the true depth below which nothing breaks."""
        east, north = east_north_km(latitude, longitude, *self.centre)
        sine, cosine = np.sin(np.radians(_STRIKE_DEG)), np.cos(np.radians(_STRIKE_DEG))
        return _base_km(east * sine + north * cosine, east * cosine - north * sine)

    def __repr__(self) -> str:
        return f"<SyntheticSeismicity: {len(self.events):,} events, 3 faults, 4 slip models>"


def _base_km(along: Any, across: Any) -> np.ndarray:
    hot = np.exp(-((along - _HOT_SPOT[0]) ** 2 + (across - _HOT_SPOT[1]) ** 2) / 25**2)
    return 16 - 4 * np.tanh(along / 55) - 5 * hot


def _place(centre: tuple[float, float], along: Any, across: Any) -> tuple[np.ndarray, np.ndarray]:
    azimuth = _STRIKE_DEG + np.degrees(np.arctan2(across, along))
    return destination(*centre, np.hypot(along, across), azimuth)


def _geojson(centre: tuple[float, float], shapes: dict[str, Any], kind: str) -> dict[str, Any]:
    features = []
    for name, corners in shapes.items():
        points = np.column_stack(_place(centre, *np.transpose(corners))[::-1]).round(5).tolist()
        geometry = {
            "type": kind,
            "coordinates": [[*points, points[0]]] if kind == "Polygon" else points,
        }
        stated = {} if kind == "Polygon" else {"bottom_km": 12}
        features.append(
            {"type": "Feature", "properties": {"name": name, **stated}, "geometry": geometry}
        )
    return {"type": "FeatureCollection", "features": features}


def _slip_model(centre: tuple[float, float], number: int, time: pd.Timestamp) -> SlipModel:
    """Return a 24 km rupture down to the base, on a plane that is larger than it need be."""
    along, across, _ = _MAINSHOCKS[number]
    base = float(_base_km(along, across))
    x, z = (a.ravel() for a in np.meshgrid(np.arange(-15, 16, 2), (np.arange(10) + 0.5) * base / 8))
    slip = np.where((np.abs(x) < 12) & (z < base), 1.2 - 0.5 * (x / 12) ** 2 - 0.4 * z / base, 0.03)
    latitude, longitude = _place(centre, along + x, across + 0 * x)
    subfaults = pd.DataFrame(
        {"segment": 1, "latitude": latitude, "longitude": longitude, "depth_km": z}
    )
    epicentre = _place(centre, along, across)
    return SlipModel(
        name=f"synthetic-{time.year}",
        subfaults=subfaults.assign(
            length_km=2.0, width_km=base / 8, strike=_STRIKE_DEG, dip=90.0, rake=180.0, slip_m=slip
        ),
        latitude=float(epicentre[0]),
        longitude=float(epicentre[1]),
        depth_km=0.6 * base,
        moment_nm=3.3e10 * slip.sum() * 2e3 * base / 8 * 1e3,
        date=time.normalize(),
    )


def _epicentres_km(count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return places on the faults, in the geothermal field, and scattered round them all."""
    along, across = random.normal(0, [[55], [30]], (2, count))
    kind = random.choice(5, count, p=[0.27, 0.16, 0.06, 0.08, 0.43])
    for number, corners in enumerate(_FAULTS.values()):
        own, (x, y) = kind == number, np.transpose(corners)
        along[own] = random.uniform(x[0], x[-1], own.sum())
        across[own] = np.interp(along[own], x, y) + random.laplace(0, 1.5, own.sum())
    along[kind == 3], across[kind == 3] = random.normal(_HOT_SPOT, 9, ((kind == 3).sum(), 2)).T
    outside = (np.abs(along) > 125) | (np.abs(across) > 70)
    return np.where(outside, along / 3, along), np.where(outside, across / 3, across)


def fault_zone_seismicity(
    count: int = 40_000, *, seed: int = 0, centre: tuple[float, float] = (33.2, -116.5)
) -> SyntheticSeismicity:
    """Make 24 years of synthetic seismicity in a strike-slip zone 250 km long.

    The base rises from 20 km in the north-west to 12 km in the south-east, and to 8 km in a
    geothermal field. Magnitudes follow Gutenberg and Richter with b = 1.

    Parameters
    ----------
    count
        The number of events.
    centre
        Latitude and longitude. The scene has nothing to do with the real faults there.
    """
    if not 1000 <= count <= _MOST_EVENTS:
        raise InputError(f"count is {count:,}. Give 1,000 to {_MOST_EVENTS:,} events.")
    random = np.random.default_rng(seed)
    along, across = _epicentres_km(count, random)
    years = random.uniform(0, _YEARS, count)
    magnitude = 1.5 - np.log10(random.uniform(10**-3.8, 1, count))
    share = random.beta(3, 1.7, count)
    models, each = [], count // 100
    for number, (x, y, year) in enumerate(_MAINSHOCKS):  # the first row of each is the mainshock
        own, first = slice(1 + number * each, 1 + (number + 1) * each), 1 + number * each
        along[own], across[own] = random.uniform(x - 13, x + 13, each), random.normal(y, 1.5, each)
        years[own] = year + 10 ** random.uniform(-5.5, -0.5, each)
        models.append(_slip_model(centre, number, _START + pd.Timedelta(seconds=year * _YEAR_S)))
        along[first], across[first], years[first], share[first] = x, y, year, 0.6
        magnitude[first] = (np.log10(models[-1].moment_nm) - 9.05) / 1.5
    along[0], across[0], magnitude[0] = 25, -48, 5.3
    base = _base_km(along, across)
    width = np.minimum(10 ** ((magnitude - 4.07) / 1.96), base)
    depth = width / 2 + share * (base - width)
    depth[0] = base[0] + 9

    error = 0.45 * random.lognormal(0, 0.6, count) * (1 + (across / 50) ** 2)
    stations = random.poisson(12 * magnitude)
    kind = random.choice(3, count, p=[0.95, 0.03, 0.02])
    error[magnitude > 5], kind[magnitude > 5] = 0.3, 0
    depth = np.maximum(depth + error * random.standard_normal(count), 0.1)
    depth = np.choose(kind, [depth, 5.0, random.uniform(0, 0.4, count)])
    error[kind == 1] = 31.6
    latitude, longitude = _place(centre, along, across)
    events = pd.DataFrame(
        {
            "time": (_START + pd.to_timedelta((years * _YEAR_S * 100).round() * 10, "ms")).as_unit(
                "us"
            ),
            "latitude": latitude.round(4),
            "longitude": longitude.round(4),
            "depth_km": depth.round(2),
            "magnitude": magnitude.round(2),
            "depth_error_km": error.round(2),
            "horizontal_error_km": (0.4 * np.minimum(error, 8)).round(2),
            "station_count": stations.astype(float),
            "nearest_station_km": random.gamma(3, 4, count).round(1),
            "depth_fixed": kind == 1,
            "event_type": np.array(["earthquake", "quarry blast"], dtype=object)[kind // 2],
        }
    ).sort_values("time", kind="stable")
    events.insert(0, "event_id", [f"syn{number}" for number in range(1, count + 1)])
    return SyntheticSeismicity(
        events=events.reset_index(drop=True),
        faults=_geojson(centre, _FAULTS, "LineString"),
        regions=_geojson(centre, _REGIONS, "Polygon"),
        slip_models=tuple(models),
        stray_event=events.loc[0, "event_id"],
        centre=centre,
    )
