"""Cut an event's records onto one time grid: where ObsPy's traces become plain arrays."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from obspy import Trace, UTCDateTime

from seisdepth.errors import InputError
from seisdepth.records import EventRecords
from seisdepth.signal.pieces import assemble, is_clipped, velocity_on_grid, without_trend
from seisdepth.signal.response import Instrument
from seisdepth.signal.sensors import Channel, MetadataIndex, direction, sensors_of

_PAD_PERIODS = 3  # of the band's longest period, on each side, when a response is removed
_LONGEST_PERIOD_S = 100.0  # what must be right when no band is given
_NEGLIGIBLE = 0.02  # a channel's share in a component; a sensor turned by 1° has that much


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gather:
    """Ground velocity at several stations, each on a grid of the same step and length.

    Attributes
    ----------
    stations
        The rows of `EventRecords.geometry` that have data, with `start_s` and `units`
        ("m/s" or "unknown").
    data
        Velocity by station, component and time; zero where `valid` is False.
    valid
        False in gaps, beyond the record, and on dead or missing components.
    clipped
        By station and component: whether the record saturates within the window.
    components
        The letters of the second axis: Z is up, R away from the source, T clockwise from R.
    skipped
        Why each station that was asked for and is not here was left out.
    """

    stations: pd.DataFrame
    data: np.ndarray
    valid: np.ndarray
    clipped: np.ndarray
    components: str
    dt_s: float
    skipped: dict[str, str]

    @property
    def time_s(self) -> np.ndarray:
        """Seconds after the origin time, by station and sample."""
        start = self.stations["start_s"].to_numpy(dtype=float)
        return start[:, None] + self.dt_s * np.arange(self.data.shape[-1])

    def __repr__(self) -> str:
        return (
            f"<Gather: {len(self.stations)} stations, {self.components}, {self.data.shape[-1]} "
            f"samples of {self.dt_s:g} s; {len(self.skipped)} skipped>"
        )


class _Cut(NamedTuple):
    data: np.ndarray
    valid: np.ndarray
    clipped: np.ndarray
    units: str

    @property
    def merit(self) -> float:
        return float(np.mean(self.valid.mean(axis=1) * np.where(self.clipped, 0.5, 1)))


@dataclass(frozen=True)
class _Request:
    origin: UTCDateTime
    time_s: np.ndarray
    dt_s: float
    directions: np.ndarray
    band_hz: tuple[float, float] | None
    remove_response: bool


def cut_gather(
    records: EventRecords,
    *,
    start_s: float | pd.Series,
    duration_s: float,
    dt_s: float,
    components: str = "Z",
    codes: Iterable[str] | None = None,
    band_hz: tuple[float, float] | None = None,
    remove_response: bool = True,
) -> Gather:
    """Return ground velocity on one time grid, rotated, without mean or trend, and unfiltered.

    Parameters
    ----------
    start_s
        Seconds after the origin time: one number, or a Series indexed by `NET.STA`.
    duration_s, dt_s
        Each trace gets `round(duration_s / dt_s)` samples. What would alias is removed.
    components
        Any of Z, R and T, such as "Z" or "ZRT".
    codes
        The stations wanted; by default those of `start_s`, or else all. They come nearest first.
    band_hz
        The band that must be right. It chooses among a station's sensors and bounds the
        deconvolution; it is not applied as a filter.
    remove_response
        If False, raw records are only divided by their gain.
    """
    if not (dt_s > 0 and dt_s <= duration_s < np.inf):
        raise InputError(f"A window of {duration_s:g} s in steps of {dt_s:g} s has no samples.")
    if not components or set(components) - set("ZRT"):
        raise InputError(f"components={components!r} is not understood. Use Z, R and T.")
    if band_hz is not None and not 0 < band_hz[0] < band_hz[1]:
        raise InputError(f"The band {band_hz} cannot be used. Give the lower corner first, in Hz.")
    geometry = records.geometry
    if codes is None:
        codes = start_s.index if isinstance(start_s, pd.Series) else geometry.index
    wanted = [codes] if isinstance(codes, str) else list(codes)
    skipped = {code: "no coordinates" for code in wanted if code not in geometry.index}
    geometry = geometry[geometry.index.isin(wanted)].assign(start_s=start_s)

    traces, metadata = defaultdict(list), MetadataIndex(records.inventory)
    for trace in records.stream:
        traces[f"{trace.stats.network}.{trace.stats.station}"].append(trace)

    steps = dt_s * np.arange(round(duration_s / dt_s))
    cuts = {}
    for code, row in geometry.to_dict("index").items():
        radial = row["back_azimuth_deg"] + 180
        axes = {"Z": direction(0, -90), "R": direction(radial), "T": direction(radial + 90)}
        directions = np.array([axes[letter] for letter in components])
        request = _Request(
            records.event.time, row["start_s"] + steps, dt_s, directions, band_hz, remove_response
        )
        cut = _cut_station(traces[code], metadata, row, request)
        if isinstance(cut, str):
            skipped[code] = cut
        else:
            cuts[code] = cut
    shape = (len(cuts), len(components), steps.size)
    return Gather(
        stations=geometry.loc[list(cuts)].assign(units=[cut.units for cut in cuts.values()]),
        data=np.array([cut.data for cut in cuts.values()], dtype=float).reshape(shape),
        valid=np.array([cut.valid for cut in cuts.values()], dtype=bool).reshape(shape),
        clipped=np.array([cut.clipped for cut in cuts.values()], dtype=bool).reshape(shape[:2]),
        components=components,
        dt_s=dt_s,
        skipped=skipped,
    )


def _cut_station(
    traces: list[Trace], metadata: MetadataIndex, row: dict[str, Any], request: _Request
) -> _Cut | str:
    """Return the cut of the best sensor, or the reason why there is none."""
    if not np.isfinite(request.time_s[0]):
        return "no start time for the window"
    first, last = (request.origin + float(time) for time in request.time_s[[0, -1]])
    traces = [trace for trace in traces if len(trace) and trace.stats.sampling_rate > 0]
    if not any(t.stats.starttime <= last and t.stats.endtime >= first for t in traces):
        return "no record in the window" if traces else "no record"
    sensors = sensors_of(
        traces,
        metadata,
        time=first + (last - first) / 2,
        radial_deg=row["back_azimuth_deg"] + 180,
        stated_units=str(row.get("units", "")),
        band_hz=request.band_hz,
    )
    best, reasons = None, []
    for channels in sensors:
        cut = _cut_sensor(channels, request)
        if isinstance(cut, str):
            reasons.append(cut)
        elif best is None or cut.merit > best.merit + 0.02:
            best = cut
        if best is not None and best.merit > 0.98:
            break
    return best or (reasons[0] if reasons else "no channel of ground motion")


def _shares(channels: list[Channel], directions: np.ndarray) -> np.ndarray:
    """Return each channel's share in each direction; none where the channels cannot make it."""
    axes = np.array([channel.direction for channel in channels]).reshape(-1, 3)
    shares = directions @ np.linalg.pinv(axes, rcond=0.1)
    shares[np.linalg.norm(shares @ axes - directions, axis=1) > 5 * _NEGLIGIBLE] = 0
    return np.where(np.abs(shares) > 1e-6, shares, 0)


def _cut_sensor(channels: list[Channel], request: _Request) -> _Cut | str:
    rate = max(trace.stats.sampling_rate for channel in channels for trace in channel.traces)
    if request.band_hz is not None and request.band_hz[1] > rate / 2:
        return f"sampled at {rate:g} Hz, too slowly for the band"
    oriented = [channel for channel in channels if channel.direction is not None]
    needed = np.flatnonzero(_shares(oriented, request.directions).any(axis=0))
    if not needed.size:
        return "no such component" if len(oriented) == len(channels) else "orientation unknown"
    channels = [oriented[place] for place in needed]
    instruments = [channel.instrument for channel in channels]
    if len({instrument.calibrated for instrument in instruments}) > 1:
        # Channels must share a scale to be rotated and compared, so none is corrected.
        derivative = next(each.derivative for each in instruments if not each.calibrated)
        instruments = [Instrument(derivative=derivative)] * len(channels)
    if not request.remove_response:
        instruments = [
            each if each.response is None else replace(each, response=None, calibrated=False)
            for each in instruments
        ]
    cuts = [_cut_channel(*pair, request) for pair in zip(channels, instruments, strict=True)]
    alive = [place for place, cut in enumerate(cuts) if cut[1].any()]
    shares = _shares([channels[place] for place in alive], request.directions)
    if not shares.any():
        return "dead, or a gap fills the window"
    data, valid, clipped = (np.array([cuts[place][part] for place in alive]) for part in range(3))
    matters = np.abs(shares) > _NEGLIGIBLE
    covered = ~(matters @ ~valid) & matters.any(axis=1)[:, None]
    if not covered.any():
        return "its components do not overlap in time"
    rotated = [
        without_trend(values, mask) * mask if mask.any() else np.zeros_like(values)
        for values, mask in zip(shares @ data, covered, strict=True)
    ]
    units = "m/s" if instruments[0].calibrated else "unknown"
    return _Cut(np.array(rotated), covered, matters @ clipped, units)


def _cut_channel(
    channel: Channel, instrument: Instrument, request: _Request
) -> tuple[np.ndarray, np.ndarray, bool]:
    time_s, dt_s = request.time_s, request.dt_s
    longest_s = min(_LONGEST_PERIOD_S, dt_s * max(time_s.size, 4))
    band_hz = request.band_hz or (1 / longest_s, 0.4 / dt_s)
    pad_s = 40 * max(dt_s, *(trace.stats.delta for trace in channel.traces))
    if not instrument.is_flat:
        pad_s += max(_PAD_PERIODS / band_hz[0], 20)
    data, valid, clipped = np.zeros(time_s.size), np.zeros(time_s.size, dtype=bool), False
    for piece in assemble(channel.traces, request.origin, time_s[0] - pad_s, time_s[-1] + pad_s):
        values, covered = velocity_on_grid(piece, instrument, time_s, dt_s, band_hz)
        np.copyto(data, values, where=covered & ~valid)
        valid |= covered
        clipped |= is_clipped(piece, time_s[0], time_s[-1])
    return data, valid, clipped
