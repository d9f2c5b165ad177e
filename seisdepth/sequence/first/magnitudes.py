"""From the stations' magnitudes to the events'."""

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.sequence.first.volume import Volume
from seisdepth.signal.wood_anderson import local_magnitude

_SWEEPS = 5
_MAD_TO_SIGMA = 1.4826


def station_magnitudes(peaks: pd.DataFrame, events: pd.DataFrame, volume: Volume) -> pd.DataFrame:
    """Return each amplitude's ML; where `amplitude_nm` is NaN, it is off by an unknown gain."""
    peaks = peaks.assign(event_id=peaks["event"].map(str).astype(str)).dropna()
    table = peaks.merge(events, on="event_id")
    sites = volume.stations.iloc[table["site"]].reset_index(drop=True)
    across_km = distance_azimuth(
        *(t[name] for t in (table, sites) for name in ("latitude", "longitude"))
    )[0]
    path_km = np.hypot(across_km, table["depth_km"] + sites["elevation_m"] / 1000)
    return (
        table[["event_id"]]
        .join(sites[["network", "station"]])
        .assign(
            hypocentral_km=path_km,
            amplitude_nm=table["amplitude"].where(table["calibrated"]),
            magnitude=local_magnitude(table["amplitude"], path_km),
        )
    )


def with_magnitudes(
    events: pd.DataFrame, readings: pd.DataFrame, largest: float | None
) -> pd.DataFrame:
    """Return events with the median ML of the calibrated stations, and their relative sizes.

    `relative_magnitude` needs no response: a median polish gives each station a term, which takes
    up its gain. It is 0 for the median event. It stands in for ML, where there is none,
    if the `largest` is known.
    """
    known = readings[readings["amplitude_nm"].notna()]
    by_event = known.groupby("event_id")["magnitude"]
    scatter = (known["magnitude"] - by_event.transform("median")).abs().groupby(known["event_id"])
    sites = [readings["network"], readings["station"], readings["amplitude_nm"].isna()]
    sizes = 0 * readings["magnitude"]
    for _ in range(_SWEEPS):
        terms = (readings["magnitude"] - sizes).groupby(sites).transform("median")
        sizes = (readings["magnitude"] - terms).groupby(readings["event_id"]).transform("median")
    relative, ids = sizes.groupby(readings["event_id"]).first(), events["event_id"]
    count = ids.map(by_event.size()).fillna(0).astype(int)
    sized, kind = by_event.median(), "ML"
    if known.empty and largest is not None:
        sized, kind = relative - relative.max() + largest, "relative"
    return events.assign(
        magnitude=ids.map(sized).astype(float).round(2),
        magnitude_type=np.where(ids.isin(sized.index), kind, ""),
        magnitude_error=(_MAD_TO_SIGMA * ids.map(scatter.median()).astype(float))
        .where(count > 1)
        .round(2),
        magnitude_stations=count,
        relative_magnitude=ids.map(relative - relative.median()).astype(float).round(2),
    )
