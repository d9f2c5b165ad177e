"""When each event reaches each channel: by its picks, or as predicted and then refined."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.stations import StationIndex
from seisdepth.sequence.continuous import ContinuousRecords
from seisdepth.sequence.detection.conditioning import Span
from seisdepth.sequence.detection.settings import DetectionSettings

_DEPTH_KM = 8.0  # of an event that has none
_VP_VS = 1.73
_LATEST_S = 300.0  # a later arrival is no use to a template, and more likely a wrong date
_FIRST_ARRIVAL = r"(?i)^[ie]?([PS])[gnb1*]?$"
_LEAST_RISE = 2.5  # in energy across an onset


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Seconds after the origin over (event, station, P or S), and which of them were picked.

    `gradient_s_km` has one more axis: the change of time as the source moves east, north and down.
    """

    time_s: np.ndarray
    picked: np.ndarray
    gradient_s_km: np.ndarray


def expected_arrivals(records: ContinuousRecords, stations: pd.DataFrame) -> Arrivals:
    """Return the picks, and predictions where there are none; NaN where neither can be had."""
    events = records.events
    place = (events[name].to_numpy(float)[:, None] for name in ("latitude", "longitude"))
    located = stations["latitude"].notna().to_numpy()
    sites = stations[located][["latitude", "longitude"]].to_numpy(float).T
    distance, azimuth, _ = distance_azimuth(*place, *sites)
    east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    depth = events["depth_km"].astype(float).fillna(_DEPTH_KM).clip(lower=0).to_numpy()[:, None]
    predicted = np.full((len(events), len(stations), 2), np.nan)
    gradient = np.full((*predicted.shape, 3), np.nan, np.float32)
    for column, phase in enumerate("PS" if located.any() else ""):
        ray = trace_phase(records.model, phase, depth, distance)
        predicted[:, located, column] = ray.time_s
        slopes = -ray.slowness_s_km * east, -ray.slowness_s_km * north, ray.dtime_ddepth_s_km
        gradient[:, located, column] = np.stack(slopes, axis=-1)
    picks = _picked(records, stations)
    with np.errstate(invalid="ignore", divide="ignore"):
        ratio = np.nan_to_num(predicted[..., 1] / predicted[..., 0], nan=_VP_VS, posinf=_VP_VS)
    from_other = np.stack([picks[..., 1] / ratio, picks[..., 0] * ratio], axis=-1)
    time_s = np.where(np.isnan(picks), np.where(np.isnan(from_other), predicted, from_other), picks)
    lost = np.isnan(time_s).all(axis=(0, 2))
    names = listing((stations["network"] + "." + stations["station"])[lost].tolist())
    if lost.all():
        raise InputError(
            f"{records.name}: there are neither picks nor coordinates for {names}. Give "
            "stations.csv or StationXML with these codes, or set stla and stlo in the SAC headers."
        )
    if lost.any():
        warn(f"Skipped {names}, for which there are neither picks nor coordinates.")
    return Arrivals(np.where(time_s < _LATEST_S, time_s, np.nan), ~np.isnan(picks), gradient)


def _picked(records: ContinuousRecords, stations: pd.DataFrame) -> np.ndarray:
    events, picks = records.events, records.picks
    time_s = np.full((len(events), len(stations), 2), np.nan)
    if picks is None or picks.empty:
        return time_s
    ids = picks["event_id"].replace("", events["event_id"].iloc[0] if len(events) == 1 else "")
    picks = picks.assign(
        row=pd.Index(events["event_id"]).get_indexer(ids),
        phase=picks["phase"].str.extract(_FIRST_ARRIVAL)[0].str.upper(),
    )
    picks = picks[(picks["row"] >= 0) & picks["phase"].notna() & (picks["weight"] > 0)]
    origins = events["time"].iloc[picks["row"]].set_axis(picks.index)
    picks = picks.assign(after_s=(picks["time"] - origins).dt.total_seconds())
    if (odd := ~picks["after_s"].between(-2, _LATEST_S)).any():
        warn(
            f"Skipped {odd.sum()} picks that lie before their origin or over {_LATEST_S:g} s after "
            f"it, of events {listing(picks['event_id'][odd].unique().tolist())}. Check their times."
        )
    index = StationIndex(picks[~odd & (picks["weight"] > 0)])
    for column, (network, station) in enumerate(stations[["network", "station"]].to_numpy()):
        own = index.select(network, station)
        phase = (own["phase"] == "S").to_numpy(int)
        np.fmin.at(time_s, (own["row"].to_numpy(), column, phase), own["after_s"].to_numpy())
    if np.isnan(time_s).all():
        warn(
            "No pick has the event_id of an event, the code of a recording station and the phase "
            "P or S, so arrivals are predicted. Check the picks."
        )
    return time_s


def search_width_s(time_s: np.ndarray) -> np.ndarray:
    """Return how far a routine origin and a guessed model may put an arrival from its place."""
    return 1.0 + 0.08 * np.abs(time_s)


def refine(
    span: Span,
    zero: float,
    time_s: np.ndarray,
    width_s: np.ndarray,
    rows: list[list[np.ndarray]],
    settings: DetectionSettings,
) -> np.ndarray:
    """Return one event's onsets over (station, phase), NaN where none is seen or looked for.

    `zero` is the origin's place in the span, in samples; `rows` holds the channels of each
    station and phase. An onset is sought within `width_s` of `time_s`, if that is above 0.
    """
    rate, onsets = settings.rate_hz, np.full(time_s.shape, np.nan)
    edge = settings.samples(max(0.5, 1 / settings.band_hz[0]))
    for station, phase in np.argwhere((width_s > 0) & ~np.isnan(time_s)):
        expected, width = time_s[station, phase], width_s[station, phase]
        p_s, s_s = time_s[station]
        early, late = expected - width, expected + width
        if phase == 0:
            late = np.fmin(late, p_s + 0.8 * (s_s - p_s))
        else:
            early = np.fmax(early, np.nan_to_num(onsets[station, 0], nan=p_s) + (s_s - p_s) / 3)
        first = round(zero + early * rate) - (edge if phase == 0 else edge // 4)
        end = round(zero + late * rate) + edge // 2
        if first >= 0 and end > first:
            samples = span.samples[rows[station][phase], first:end].astype(float)
            onsets[station, phase] = (first + _onset(samples, edge // 4) - zero) / rate
    return onsets


def _onset(samples: np.ndarray, edge: int) -> float:
    """Return the sample at which the energy rises, by Akaike's criterion (Maeda, 1985)."""
    samples = samples[~np.isnan(samples).any(axis=1)]
    energy = np.einsum("ct,ct->t", samples, samples)
    if not energy.any():
        return np.nan
    energy = energy[: max(energy.argmax() + edge, 2 * edge + 2)]
    split = np.arange(edge, energy.size - edge + 1)
    if not split.size:
        return np.nan
    total, floor = np.cumsum(energy), 1e-14 * energy.max()
    before = total[split - 1] / split + floor
    after = (total[-1] - total[split - 1]).clip(0) / (energy.size - split) + floor
    best = np.argmin(split * np.log(before) + (energy.size - split) * np.log(after))
    return split[best] - 0.5 if after[best] > _LEAST_RISE * before[best] else np.nan
