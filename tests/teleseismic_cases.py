"""Records that might mislead the teleseismic method, made from real and synthetic ones."""

from dataclasses import replace

import numpy as np
from obspy import Stream

from seisdepth.depth.teleseismic.phases import teleseismic_rays
from seisdepth.earth.geodesy import KM_PER_DEGREE, destination


def some_stations(records, count, seed, sector_deg=360):
    """Return the records of a few stations, perhaps of one sector of azimuth."""
    table = records.geometry
    apart_deg = table["azimuth_deg"] - table["azimuth_deg"].sample(random_state=seed).iloc[0]
    table = table[np.abs((apart_deg + 180) % 360 - 180) <= sector_deg / 2]
    table = table.sample(min(count, len(table)), random_state=seed)
    return replace(records, stations=table[records.stations.columns].reset_index(drop=True))


def _traces(records):
    degrees = records.geometry["distance_km"] / KM_PER_DEGREE
    for trace in records.stream:
        if (code := f"{trace.stats.network}.{trace.stats.station}") in degrees:
            yield trace, degrees[code]


def with_copies(records, copies):
    """Add to each trace copies of itself: `copies(degrees)` gives their delays and sizes."""
    stream = Stream()
    for trace, degrees in _traces(records):
        stream += (new := trace.copy())
        data = trace.data - trace.data.mean()
        new.data = data.copy()
        for delay_s, size in copies(degrees):
            if 0 < (shift := round(delay_s / trace.stats.delta)) < data.size:
                new.data[shift:] += size * data[:-shift]
    return replace(records, stream=stream)


def ending_early(records, depth_km, after_p_s):
    """End each record soon after P."""
    stream = Stream()
    for trace, degrees in _traces(records):
        rays = teleseismic_rays(
            records.model_or_default, np.array([depth_km], float), np.array([degrees])
        )
        if np.isfinite(p_s := rays.time_s[0, 0, 0]):
            stream += trace.slice(endtime=records.event.time + p_s + after_p_s)
    return replace(records, stream=Stream([trace for trace in stream if trace.stats.npts > 1]))


def spread_out(records, seed=0):
    """Move the stations round the epicentre to all azimuths, each at its own distance."""
    table, event = records.geometry, records.event
    azimuths_deg = np.random.default_rng(seed).permutation(np.linspace(0, 360, len(table), False))
    place = destination(event.latitude, event.longitude, table["distance_km"], azimuths_deg)
    table = table.assign(latitude=place[0], longitude=place[1])
    return replace(records, stations=table[records.stations.columns].reset_index(drop=True))
