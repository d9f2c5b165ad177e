"""An event's vertical records with their picks and predicted phases, for a plain section."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.arrivals.picks import codes_of, seconds_after
from seisdepth.depth.teleseismic.phases import PHASES, teleseismic_rays
from seisdepth.depth.teleseismic.settings import DISTANCE_DEG
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.earth.rays import trace_phase
from seisdepth.records import EventRecords
from seisdepth.signal.filters import bandpass
from seisdepth.signal.gather import cut_gather

_MOST_STATIONS = 30
_REGIONAL_KM = 1500.0
_NOMINAL_KM = 10.0  # for which phases are predicted, where there is no depth
_BEFORE_S, _SETTLING_S = 12.0, 8.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Overview:
    """Filtered vertical records, in seconds after each station's predicted P.

    Attributes
    ----------
    stations
        Nearest first, by `NET.STA`: `distance_km` and `azimuth_deg`.
    data
        By station and `time_s`; NaN where nothing was recorded.
    predicted_s
        By station and phase, for a source at `depth_km`; NaN where there is no such ray.
    picks
        `row` of the station, `phase`, `time_s`, and whether each is `automatic`.
    """

    title: str
    stations: pd.DataFrame
    time_s: np.ndarray
    data: np.ndarray
    band_hz: tuple[float, float]
    depth_km: float
    resolved: bool
    predicted_s: pd.DataFrame
    picks: pd.DataFrame


def overview(records: EventRecords, result: CombinedDepth) -> Overview | None:
    """Return the records of up to 30 stations across all distances; None if there are none.

    They are the regional ones, unless only teleseismic ones had a say in the result.
    """
    arrivals = result.methods.get("arrivals")
    shift_s = getattr(arrivals, "origin_shift_s", None) or 0.0
    depth_km = _NOMINAL_KM if result.depth_km is None else result.depth_km
    geometry, model = records.geometry, records.model_or_default
    near = geometry[geometry["distance_km"] <= _REGIONAL_KM]
    far = geometry[(geometry["distance_km"] / KM_PER_DEGREE).between(*DISTANCE_DEG)]
    distant = not far.empty and (near.empty or result.method == "teleseismic")
    stations = far if distant else near
    if stations.empty:
        return None
    stations = stations.iloc[
        np.unique(np.linspace(0, len(stations) - 1, _MOST_STATIONS, dtype=int))
    ]
    distance_km = stations["distance_km"].to_numpy()
    if distant:
        rays = teleseismic_rays(model, np.array([depth_km]), distance_km / KM_PER_DEGREE)
        times = pd.DataFrame(rays.time_s[:, 0], stations.index, list(PHASES))
        dt_s, band_hz, after_s = 0.1, (0.1, 1.5), 40 + 0.45 * depth_km
    else:
        names = ["P", "S"]
        if model.has_mantle and depth_km < model.moho_km:
            names += ["Pg", "sPg", "pPn", "sPn"]
        columns = {name: trace_phase(model, name, depth_km, distance_km).time_s for name in names}
        times = pd.DataFrame(columns, stations.index) + shift_s
        dt_s, band_hz, after_s = 0.05, (0.7, 5.0), 12 + 1.15 * (times["S"] - times["P"]).max()
    gather = cut_gather(
        records,
        start_s=times["P"] - _BEFORE_S - _SETTLING_S,
        duration_s=_BEFORE_S + _SETTLING_S + after_s,
        dt_s=dt_s,
        remove_response=False,
    )
    if gather.stations.empty:
        return None
    times, valid, first = (
        times.loc[gather.stations.index],
        gather.valid[:, 0],
        round(_SETTLING_S / dt_s),
    )
    raw = gather.data[:, 0]
    raw = (raw - raw[np.arange(len(raw)), valid.argmax(axis=1), None]) * valid
    data = np.where(valid, bandpass(raw, dt_s, band_hz, corners=4), np.nan)[:, first:]

    given = getattr(arrivals, "picks", records.picks)
    picks = pd.DataFrame(columns=["row", "phase", "time_s", "automatic"])
    if given is not None and len(given):
        rows = times.index.get_indexer(codes_of(given))
        picks = pd.DataFrame(
            {
                "row": rows,
                "phase": given["phase"].to_numpy(),
                "time_s": seconds_after(records, given) - times["P"].to_numpy()[rows],
                "automatic": given["automatic"].eq(True).to_numpy()
                if "automatic" in given
                else False,
            }
        )[rows >= 0]
    return Overview(
        title=f"{records.event.event_id}: {result.headline}",
        stations=gather.stations[["distance_km", "azimuth_deg"]],
        time_s=dt_s * np.arange(data.shape[1]) - _BEFORE_S,
        data=data.astype(np.float32),
        band_hz=band_hz,
        depth_km=depth_km,
        resolved=result.resolved,
        predicted_s=times.sub(times["P"], axis=0),
        picks=picks,
    )
