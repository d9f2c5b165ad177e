"""A stretch of the continuous records, filtered as they were scanned and thinned for drawing."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from obspy import UTCDateTime
from scipy.ndimage import uniform_filter1d

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError
from seisdepth.io.table.times import TimeError, parse_times, seconds
from seisdepth.location._selection import centre
from seisdepth.sequence.detection.conditioning import read_spans
from seisdepth.sequence.detection.result import Detections

Time: TypeAlias = str | pd.Timestamp | UTCDateTime

_SPAN_S, _AFTER_S = 360.0, 30.0  # the paper shows the six minutes before an event
_LONGEST_S = 7 * 86400.0
_POINTS = 2400
_SAMPLES_A_READ = 200_000  # of each channel
_MOST_STATIONS = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Envelopes:
    """One channel of each station, nearest first. Arrays are over (channel, time); NaN is a gap.

    Attributes
    ----------
    start_s, time_s
        The POSIX time of the start, and the seconds from it to each point.
    low, high, rms
        The extremes of the samples at each point, and their RMS over a longest period.
    channels
        `channel`, `network`, `station`, and `distance_km` from the middle of the events.
    clearest
        The row of the station at which the detections match their templates best.
    """

    start_s: float
    time_s: np.ndarray
    low: np.ndarray
    high: np.ndarray
    rms: np.ndarray
    channels: pd.DataFrame
    clearest: int


def continuous_envelopes(
    detections: Detections, start: Time | None = None, end: Time | None = None
) -> Envelopes:
    """Return the records between two times. One alone gives six minutes from it, or up to it."""
    settings, (first_s, last_s) = detections.settings, _span_s(detections, start, end)
    channels = _nearest_channels(detections, first_s, last_s)
    first, count = settings.samples(first_s), settings.samples(last_s - first_s)
    block = max(count // _POINTS, 1)
    count, step, parts = count - count % block, block * max(_SAMPLES_A_READ // block, 1), []
    for top in range(first, first + count, step):
        limits = top, min(top + step, first + count)
        names = channels["channel"].tolist()
        (span,) = read_spans(detections.records.waveforms, names, [limits], settings)
        blocks = span.samples.reshape(len(names), -1, block).astype(float)
        parts.append([blocks.min(axis=2), blocks.max(axis=2), np.mean(blocks**2, axis=2)])
    low, high, power = np.concatenate(parts, axis=2)
    if not (alive := (np.nan_to_num(power) > 0).any(axis=1)).any():
        raise InputError(
            f"{detections.records.name}: a gap fills {UTCDateTime(first_s)} to "
            f"{UTCDateTime(last_s)}. Choose other times."
        )
    width = max(settings.samples(1 / settings.band_hz[0]) // block, 1)
    smooth, share = (
        uniform_filter1d(each, width, axis=1) for each in (np.nan_to_num(power), 1.0 * (power > 0))
    )
    rms = np.sqrt(np.where(power > 0, smooth.clip(0) / share.clip(1 / width), np.nan))
    rows = np.flatnonzero(alive)[:_MOST_STATIONS]
    channels = channels.iloc[rows].reset_index(drop=True)
    likeness = detections.picks.groupby(["network", "station"])["cc"].sum()
    return Envelopes(
        start_s=first / settings.rate_hz,
        time_s=(np.arange(count // block) + 0.5) * block / settings.rate_hz,
        low=low[rows],
        high=high[rows],
        rms=rms[rows],
        channels=channels,
        clearest=int(channels.join(likeness, ["network", "station"])["cc"].fillna(0).argmax()),
    )


def _span_s(detections: Detections, start: Time | None, end: Time | None) -> tuple[float, float]:
    opens, closes = detections.records.span
    try:
        given = parse_times(["" if t is None else str(t) for t in (start, end)], need_clock=False)
    except TimeError as error:
        raise InputError(str(error)) from None
    first_s, last_s = (np.nan if pd.isna(time) else time.timestamp() for time in given)
    if start is None:
        last_s = _default_end_s(detections) if end is None else last_s
        first_s = last_s - _SPAN_S - _AFTER_S * (end is None)
    elif end is None:
        last_s = first_s + _SPAN_S
    first_s, last_s = max(first_s, opens.timestamp), min(last_s, closes.timestamp)
    if not detections.settings.window_s <= last_s - first_s <= _LONGEST_S:
        raise InputError(
            f"The times {start} to {end} cannot be drawn. Give the start first, in UTC, and "
            f"{detections.settings.window_s:g} s to 7 days of the records, which run from {opens} "
            f"to {closes}."
        )
    return first_s, last_s


def _default_end_s(detections: Detections) -> float:
    """Return a time just after the largest event if new ones precede it, else the busiest one."""
    events = detections.events.sort_values("time")
    if events.empty:
        return detections.records.span[0].timestamp + _SPAN_S
    time_s = seconds(events["time"])
    new_s = time_s[events["new"].to_numpy(bool)]
    before = np.searchsorted(new_s, time_s, "right") - np.searchsorted(new_s, time_s - _SPAN_S)
    largest = events["magnitude"].fillna(-99).argmax()
    return time_s[largest if before[largest] or not before.any() else before.argmax()] + _AFTER_S


def _nearest_channels(detections: Detections, first_s: float, last_s: float) -> pd.DataFrame:
    """Return a scanned channel of each station, the vertical if it has one."""
    templates, spans = detections.templates[0], detections.records.waveforms.spans
    channels = templates.channels[templates.used.any(axis=0)]
    recording = [
        name in spans and spans[name][0].timestamp < last_s and spans[name][1].timestamp > first_s
        for name in channels["channel"]
    ]
    channels = channels[recording] if any(recording) else channels
    keys = ["network", "station"]
    channels = channels.sort_values("phase", kind="stable").drop_duplicates(keys)
    channels = channels.merge(templates.stations, on=keys)
    shown = detections.events[
        pd.Series(seconds(detections.events["time"])).between(first_s, last_s)
    ]
    middle, placed = centre(shown if len(shown) else templates.events), channels["latitude"].notna()
    sites = channels.loc[placed, "latitude"], channels.loc[placed, "longitude"]
    channels["distance_km"] = np.nan
    channels.loc[placed, "distance_km"] = distance_azimuth(*middle, *sites)[0]
    nearest = channels.sort_values("distance_km", kind="stable").head(2 * _MOST_STATIONS)
    return nearest[["channel", *keys, "distance_km"]]
