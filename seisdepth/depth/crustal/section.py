"""An event's records at 40-250 km, lined up on the first P wave."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from obspy import UTCDateTime

from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError
from seisdepth.records import EventRecords
from seisdepth.signal.filters import bandpass, bandpass_spectrum, envelope
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.onsets import p_onset

DT_S = 0.05
LEAD_S = 25.0  # of noise before P
AFTER_S_S = 22.0
_NOMINAL_KM = 10.0  # the depth for which windows are placed; the catalog's is never used
_SLACK_S = 12.0  # by which an onset may miss its predicted time


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CrustalSection:
    """Three-component records on one time axis that counts from the first P wave.

    Attributes
    ----------
    stations
        The rows of `EventRecords.geometry`, nearest first, with `p_time_s` (after the origin
        time), `picked` (False where P was too weak to pick and its time is a prediction) and
        `s_delay_s` (predicted S minus P).
    velocity
        Unfiltered ground velocity over `station`, `component` (Z, R, T) and `time_s`; NaN in
        gaps and on dead or clipped components.
    skipped
        Why each other station was left out.
    """

    stations: pd.DataFrame
    velocity: xr.DataArray
    skipped: dict[str, str]

    def traces(self, band_hz: tuple[float, float] = (0.3, 2.0), wave: str = "P") -> xr.DataArray:
        """Return filtered displacement, with `time_s` counted from P or from the predicted S."""
        if wave not in ("P", "S"):
            raise InputError(f"wave={wave!r} is not understood. Use 'P' or 'S'.")
        raw = self.velocity.to_numpy()
        values = displacement(raw, band_hz) if raw.size else raw
        traces = self.velocity.copy(data=np.where(np.isnan(raw), np.nan, values))
        if wave == "P":
            return traces.rename("displacement")
        steps = np.arange(-round(10 / DT_S), round((AFTER_S_S - 1) / DT_S))
        first = np.round((self.stations["s_delay_s"].to_numpy() + LEAD_S) / DT_S).astype(int)
        places = xr.DataArray(first[:, None] + steps, dims=("station", "lag"))
        moved = traces.drop_vars("time_s").isel(time_s=places).rename(lag="time_s")
        return moved.assign_coords(time_s=steps * DT_S).rename("displacement")

    def envelopes(self, band_hz: tuple[float, float] = (0.3, 2.0), wave: str = "P") -> xr.DataArray:
        """Return the envelopes of `traces`."""
        traces = self.traces(band_hz, wave)
        values = envelope(traces.fillna(0).to_numpy())
        return traces.copy(data=values).where(traces.notnull()).rename("envelope")

    def __repr__(self) -> str:
        return f"<CrustalSection: {len(self.stations)} stations, {len(self.skipped)} skipped>"


def displacement(velocity: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Filter and integrate. The filter is causal, so that S cannot leak into the P waves."""
    filtered = bandpass(np.nan_to_num(velocity), DT_S, band_hz, corners=3)
    return (np.cumsum(filtered, axis=-1) - filtered / 2) * DT_S


def displacement_spectrum(frequency_hz: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Return the complex response of `displacement`."""
    passed = bandpass_spectrum(frequency_hz, DT_S, band_hz, corners=3)
    return passed / (2j * np.pi * np.maximum(frequency_hz, 1e-6))


def crustal_section(
    records: EventRecords, settings: CrustalSettings | None = None
) -> CrustalSection:
    """Choose stations, correct and rotate their records, and line them up on P.

    P is taken from the records' picks where there are any, and is picked here otherwise.
    """
    settings, model = settings or CrustalSettings(), records.model_or_default
    near, far = settings.distance_km
    geometry = records.geometry
    inside = geometry["distance_km"].between(near, far)
    skipped = dict.fromkeys(geometry.index[~inside], f"not at {near:g}-{far:g} km")
    geometry = geometry[inside]
    p_s, s_s = (trace_phase(model, w, _NOMINAL_KM, geometry["distance_km"]).time_s for w in "PS")
    geometry = geometry.assign(p_time_s=p_s, s_delay_s=s_s - p_s, picked=False)
    time_s = np.arange(-round(LEAD_S / DT_S), (np.max(s_s - p_s, initial=0) + AFTER_S_S) / DT_S)
    time_s *= DT_S

    waiting = _by_merit(geometry)
    cuts: dict[str, np.ndarray] = {}
    while waiting and (room := int(settings.max_stations) - len(cuts)) > 0:
        batch, waiting = waiting[:room], waiting[room:]
        gather = cut_gather(
            records,
            start_s=geometry.loc[batch, "p_time_s"] - LEAD_S - _SLACK_S,
            duration_s=time_s.size * DT_S + 2 * _SLACK_S + 1,
            dt_s=DT_S,
            components="ZRT",
            band_hz=(settings.band_hz[0], max(settings.band_hz[1], 4.0)),
        )
        skipped |= gather.skipped
        data = np.where(gather.valid & ~gather.clipped[..., None], gather.data, np.nan)
        for code, values in zip(gather.stations.index, data, strict=True):
            if np.isnan(values).all():
                skipped[code] = "clipped"
            else:
                cuts[code] = values
    skipped |= dict.fromkeys(waiting, f"beyond the best {settings.max_stations} stations")

    stations = geometry[geometry.index.isin(list(cuts))]
    late_s, picked = _lateness_s(records, stations, cuts)
    first = np.round((_SLACK_S + late_s) / DT_S).astype(int)
    aligned = [cuts[c][:, k : k + time_s.size] for c, k in zip(stations.index, first, strict=True)]
    velocity = xr.DataArray(
        np.reshape(aligned, (len(stations), 3, time_s.size)),
        coords={"station": list(stations.index), "component": list("ZRT"), "time_s": time_s},
        name="velocity",
    )
    p_time_s = stations["p_time_s"] + first * DT_S - _SLACK_S
    stations = stations.assign(p_time_s=p_time_s, picked=picked)
    return CrustalSection(stations=stations, velocity=velocity, skipped=skipped)


def likeness(stations: pd.DataFrame) -> np.ndarray:
    """Return, from 0 to 1, how far each pair of stations sees the same waves."""
    azimuth = np.radians(stations["azimuth_deg"].to_numpy(dtype=float))
    reach = np.log(stations["distance_km"].to_numpy(dtype=float))
    turn = 2 * np.sin((azimuth[:, None] - azimuth) / 2)
    return np.exp(-((turn / 0.4) ** 2) - ((reach[:, None] - reach) / 0.3) ** 2)


def _by_merit(geometry: pd.DataFrame) -> list[str]:
    """Order the stations so that each is as near, and as unlike those before it, as can be."""
    alike, cost = likeness(geometry), np.log(geometry["distance_km"].to_numpy(dtype=float))
    order = []
    for _ in range(len(geometry)):
        order.append(best := int(cost.argmin()))
        cost = cost + alike[best]
        cost[best] = np.inf
    return list(geometry.index[order])


def _lateness_s(
    records: EventRecords, stations: pd.DataFrame, cuts: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return how long after its predicted time P comes, and whether that was seen or inferred."""
    predicted, distance = stations["p_time_s"], stations["distance_km"].to_numpy()
    late = np.array([_onset_s(cuts[code][0], predicted[code]) for code in stations.index])
    given = (_given_times_s(records).reindex(stations.index) - predicted).to_numpy(dtype=float)
    trusted = np.abs(given) < _SLACK_S
    late = np.where(trusted, given, late)
    seen = np.isfinite(late)
    if not seen.any():
        return np.zeros(late.size), seen
    # A wrong origin time, speed or depth moves neighbours in distance alike; a wrong pick does not.
    nearest = np.argsort(np.abs(distance[:, None] - distance[seen]), axis=1)[:, :5]
    usual = np.median(late[seen][nearest], axis=1)
    picked = trusted | (np.abs(late - usual) < 1.5 + 0.005 * distance)
    return np.where(picked, late, usual), picked


def _given_times_s(records: EventRecords) -> pd.Series:
    """Return the earliest P pick at each station, in seconds after the origin time."""
    if records.picks is None:
        return pd.Series(dtype=float)
    picks = records.picks[records.picks["phase"].isin(["P", "Pg", "Pb", "Pn"])]
    if "weight" in picks:
        picks = picks[picks["weight"] != 0]
    times = [UTCDateTime(pd.Timestamp(t).timestamp()) - records.event.time for t in picks["time"]]
    codes = [f"{net}.{sta}" for net, sta in zip(picks["network"], picks["station"], strict=True)]
    series = pd.Series(times, index=codes, dtype=float)
    return series[series > -_SLACK_S].groupby(level=0).min()


def _onset_s(vertical: np.ndarray, predicted_s: float) -> float:
    """Return the time of the first clear onset after the predicted one, or NaN if there is none."""
    expected_s, early_s = LEAD_S + _SLACK_S, min(4 + 0.08 * predicted_s, _SLACK_S - 2)
    onset = p_onset(vertical, DT_S, (expected_s - early_s, expected_s + _SLACK_S - 3))
    return onset.time_s - expected_s if onset else np.nan
