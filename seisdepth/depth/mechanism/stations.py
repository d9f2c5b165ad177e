"""Which stations to use, and their records in one unit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from obspy import Stream

from seisdepth.depth.mechanism.bands import RECORD_DT_S, Band
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.units import holds_counts
from seisdepth.depth.mechanism.windows import last_wave_s
from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.io.formats.gcap import TIME_COLUMNS, WINDOW_NAMES, weights_by_code
from seisdepth.records import EventRecords
from seisdepth.signal.gather import Gather, cut_gather

_SPARSE, _SPARSE_KM = 10, 1100.0  # a sparse network is made up to so many stations, from so far


def candidates(
    records: EventRecords, settings: MechanismSettings, weights: pd.DataFrame | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the stations worth reading, with their weights and times, and why others are not."""
    stations = records.geometry
    if weights is not None:
        given = weights_by_code(weights, stations.index)
        given = given[given[list(WINDOW_NAMES)].any(axis=1)]
        skipped = dict.fromkeys(stations.index.difference(given.index), "not in the weight file")
        return stations.join(given, how="inner"), skipped
    inside = stations["distance_km"].between(*settings.distance_km)
    if settings.distance_km == MechanismSettings().distance_km:
        in_reach = stations["distance_km"].between(settings.distance_km[0], _SPARSE_KM)
        inside |= in_reach & (in_reach.cumsum() <= _SPARSE)
    skipped = dict.fromkeys(stations.index[~inside], "outside the range of distances")
    stations = stations[inside]
    letters: dict[str, set[str]] = {}
    for trace in records.stream:
        code = f"{trace.stats.network}.{trace.stats.station}"
        letters.setdefault(code, set()).add(trace.stats.channel[-1:].upper())
    whole = [code for code in stations.index if len(letters.get(code, ())) > 1]
    skipped |= dict.fromkeys(stations.index.difference(whole), "no horizontal component")
    kept = spread_out(stations.loc[whole], 2 * settings.max_stations)
    skipped |= dict.fromkeys(pd.Index(whole).difference(kept), "thinned out")
    plain = dict.fromkeys(WINDOW_NAMES, 1.0) | dict.fromkeys(TIME_COLUMNS, np.nan)
    return stations.loc[kept].assign(**plain), skipped


def spread_out(stations: pd.DataFrame, count: int) -> pd.Index:
    """Choose stations one by one, each the least like those before it, nearer ones preferred."""
    if len(stations) <= count:
        return stations.index
    azimuth_deg, distance_km = stations[["azimuth_deg", "distance_km"]].to_numpy().T
    preference = 1 / (1 + (distance_km / 200) ** 2)
    apart = np.full(len(stations), 100.0)
    chosen = np.zeros(len(stations), dtype=bool)
    for _ in range(count):
        row = np.argmax(np.where(chosen, -1, apart * preference))
        chosen[row] = True
        turn = np.radians(azimuth_difference_deg(azimuth_deg, azimuth_deg[row]))
        apart = np.minimum(apart, np.hypot(turn, (distance_km - distance_km[row]) / 300))
    return stations.index[chosen]


def gather_for(records: EventRecords, stations: pd.DataFrame, bands: Sequence[Band]) -> Gather:
    """Cut the stations' records, from the noise to the last surface wave of any band."""
    longest = max(bands, key=lambda band: band.period_s)
    step_s = max(band.dt_s for band in bands)  # the origin time is a sample of every band
    lead_s = step_s * float(np.ceil((20 + 4 * longest.period_s) / step_s))
    distance_km, s_s = stations[["distance_km", "s_s"]].to_numpy().T
    end_s = last_wave_s(distance_km, s_s, longest).max() + longest.period_s
    return cut_gather(
        records,
        start_s=-lead_s,
        duration_s=lead_s + float(end_s),
        dt_s=RECORD_DT_S,
        components="ZRT",
        codes=list(stations.index),
        band_hz=(min(band.hz[0] for band in bands), max(band.hz[1] for band in bands)),
    )


def in_one_unit(
    gather: Gather, stream: Stream, stated: str | None
) -> tuple[Gather, str | None, dict[str, str]]:
    """Return velocities, their units if known, and the stations that do not share those."""
    known = gather.stations["units"] == "m/s"
    if known.all() or known.sum() >= max(3, known.size / 4):
        return gather, "m/s", dict.fromkeys(known.index[~known], "no response")
    if known.any() or (stated is None and holds_counts(stream)):
        return gather, "counts", {}
    if stated is not None and stated != "counts" and not stated.endswith("/s"):
        gather = replace(gather, data=np.gradient(gather.data, gather.dt_s, axis=-1) * gather.valid)
    return gather, stated, {}


def highest_hz(stream: Stream, codes: pd.Index) -> float:
    """Return how high a band may go without losing a station to its sampling rate.

    A few long-period stations among many do not hold the others back.
    """
    rates = dict.fromkeys(codes, 0.0)
    for trace in stream:
        if (code := f"{trace.stats.network}.{trace.stats.station}") in rates:
            rates[code] = max(rates[code], trace.stats.sampling_rate)
    return 0.4 * float(np.quantile(list(rates.values()), 0.25, method="higher"))
