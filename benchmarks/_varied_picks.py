"""Synthetic picks from crusts, basins and mistakes that the arrival-time method does not try."""

import numpy as np
import pandas as pd
from obspy import Stream, UTCDateTime

from seisdepth import Event, EventRecords, VelocityModel
from seisdepth.earth.geodesy import destination
from seisdepth.earth.rays import trace_phase

ORIGIN = UTCDateTime(2020, 1, 1)


def crusts(rng):
    """Return a crust of blocky layers, and a regional model that is wrong layer by layer."""
    moho_km = rng.uniform(20, 52)
    tops = np.r_[
        0,
        np.exp(rng.uniform(-1.5, 1.3)),
        moho_km * rng.uniform([0.2, 0.45, 0.7], [0.35, 0.6, 0.85]),
        moho_km,
    ]
    vp = rng.uniform([2.8, 5.2, 5.9, 6.1, 6.5, 7.7], [5.3, 6.1, 6.4, 6.7, 7.2, 8.3])
    ratios = rng.normal(1.75, 0.04) + rng.normal(0, 0.03, 6)
    ratios[0] += (5.3 - vp[0]) * rng.uniform(0.05, 0.25)
    true = VelocityModel.from_layers(tops, vp, vp / ratios, name="true crust")
    wrong = vp * np.exp(rng.normal(0, [0.15, 0.04, 0.04, 0.04, 0.04, 0.015]))
    tops[2:] *= rng.uniform(0.85, 1.15)
    tops[1] = min(tops[1], 0.9 * tops[2])
    return true, VelocityModel.from_layers(tops, wrong, wrong / 1.73, moho_km=tops[-1])


def varied_picks(seed):
    """Return records that hold only picks, and the true depth."""
    rng = np.random.default_rng([seed, 7])
    true, regional = crusts(rng)
    depth_km = rng.choice(
        [rng.uniform(0, 1), rng.uniform(1, 25), rng.uniform(25, 150)], p=[0.1, 0.7, 0.2]
    )
    count, nearest_km = rng.integers(4, 30), np.exp(rng.uniform(np.log(1.5), np.log(120)))
    farthest_km = nearest_km + rng.uniform(30, 280)
    distance = nearest_km + (farthest_km - nearest_km) * np.r_[0, rng.random(count - 1) ** 1.3]
    azimuth = rng.uniform(0, 360) + rng.choice([360, 360, 240, 140]) * rng.random(count)
    latitude, longitude = destination(40, 20, distance, azimuth)
    codes = {"network": "XX", "station": [f"S{number}" for number in range(count)]}
    stations = pd.DataFrame(codes).assign(latitude=latitude, longitude=longitude, elevation_m=0.0)

    # Speeds vary sideways by some 3 %, in waves 30-300 km long; some stations stand on basins.
    along = np.linspace(0, 1, 20)[:, None] * distance * np.exp(1j * np.radians(azimuth))
    waves = 2 * np.pi / np.geomspace(30, 300, 8) * np.exp(2j * np.pi * rng.random(8))
    field = np.cos((along[..., None] * waves).real + 2 * np.pi * rng.random(8)).sum(axis=-1)
    stretch = 1 + 0.015 * field.mean(axis=0) / max(1, depth_km / 30)
    basin_s = rng.normal(0, 0.04, count) + rng.exponential(0.2, count) * (rng.random(count) < 0.3)
    origin_s, picks = rng.uniform(-10, 10), []
    for wave, share, error_s, basin in (
        ("P", 1, 0.03, 1),
        ("S", rng.choice([0, 0.5, 0.9, 0.9]), 0.12, 2.5),
    ):
        time_s = stretch * trace_phase(true, wave, depth_km, distance).time_s + basin * basin_s
        errors_s = error_s * (1 + distance / 60) * np.exp(rng.normal(0, 0.4, count))
        time_s += rng.normal(0, errors_s) + rng.normal(0.5, 1.5, count) * (rng.random(count) < 0.05)
        time = pd.Timestamp(ORIGIN.ns, tz="UTC") + pd.to_timedelta(time_s + origin_s, unit="s")
        table = pd.DataFrame(codes).assign(phase=wave, time=time, error_s=errors_s)
        picks.append(table[rng.random(count) < share])
    north, east = destination(40, 20, rng.exponential(3), rng.uniform(0, 360))
    records = EventRecords(
        event=Event(event_id="e", time=ORIGIN, latitude=float(north), longitude=float(east)),
        stream=Stream(),
        stations=stations,
        model=regional if rng.random() < 0.5 else None,
        picks=pd.concat(picks).assign(event_id="e", weight=1.0),
    )
    return records, float(depth_km)
