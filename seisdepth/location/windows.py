"""Events' records at each station, cut out of continuous data round their arrivals."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.events import PickSource
from seisdepth.io.folders.archive import Archive, open_archive
from seisdepth.io.folders.continuous import codes
from seisdepth.io.stations import StationIndex, code
from seisdepth.io.table.times import seconds
from seisdepth.location.pairs import first_arrivals
from seisdepth.signal.clipping import clipped_samples
from seisdepth.signal.sensors import is_ground_motion, preference, split_code

WaveformSource: TypeAlias = Stream | Archive | str | Path

_READ_S = 1800.0  # events this close in time are read from an archive in one piece
_BAND_HZ = (1.0, 8.0)  # the least that a sensor should hold of a small earthquake


@dataclass(frozen=True, kw_only=True, eq=False)
class ChannelWindows:
    """One channel's raw samples, a row an event; `start_s` is from each event's origin time."""

    channel: str
    rate_hz: float
    events: np.ndarray
    data: np.ndarray
    start_s: np.ndarray

    @property
    def clipped(self) -> np.ndarray:
        """Whether each record is clipped."""
        return np.array([clipped_samples(row).size > 0 for row in self.data], dtype=bool)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recorder:
    """A station with records: its row among the stations, and its channels.

    `arrival_s` holds each event's P and S travel time, and `picked` whether it is a pick.
    """

    site: int
    name: str
    channels: tuple[str, ...]
    arrival_s: np.ndarray
    picked: np.ndarray


def _sensor(channel: str) -> tuple[str, str]:
    return codes(channel)[2], split_code(codes(channel)[3])[0]


class EventWindows:
    """The records of a catalog's events, a station at a time.

    An arrival without a pick is predicted from the model, with the median residual of the
    station's other picks.
    """

    def __init__(
        self,
        events: pd.DataFrame,
        waveforms: WaveformSource,
        stations: pd.DataFrame,
        model: VelocityModel,
        picks: "PickSource | None",
    ) -> None:
        self.events, self.stations, self.model = events, stations, model
        self.origin_s = seconds(events["time"])
        self.source = open_archive(waveforms) if isinstance(waveforms, str | Path) else waveforms
        self._by_channel: dict[str, list[Trace]] = {}
        for trace in self.source if isinstance(self.source, Stream) else ():
            self._by_channel.setdefault(trace.id, []).append(trace)
        self.picks = None if picks is None else first_arrivals(picks, events, stations)

    def recorders(self) -> Iterator[Recorder]:
        """Yield each station that has records, with the channels of its best sensor."""
        if isinstance(self.source, Archive):
            rates = self.source.sampling_rates_hz
        else:
            rates = {name: own[0].stats.sampling_rate for name, own in self._by_channel.items()}
        if not rates:
            raise InputError("There is no waveform. Give a Stream, or a folder of miniSEED or SAC.")
        index, unknown = StationIndex(self.stations), set()
        by_site: dict[int, list[str]] = {}
        listed, middle_s = {}, float(np.median(self.origin_s))
        for channel in sorted(rates):
            network, station, location, kind = codes(channel)
            if not is_ground_motion(kind):
                continue
            if rows := index.candidates(network, station):
                by_site.setdefault(rows[0], []).append(channel)
                listed[channel] = rows, index.in_force(rows, middle_s, [location])[0]
            else:
                unknown.add(code(network, station))
        if not (by_site or unknown):
            raise InputError("No channel records ground motion. Add a seismometer's records.")
        if not by_site:
            raise InputError(
                f"The records' stations ({listing(sorted(unknown))}) are unknown. Add them."
            )
        if unknown:
            warn(
                f"The records of {listing(sorted(unknown))} were left out: the stations are "
                "unknown."
            )
        for channels in by_site.values():
            best = min(
                channels, key=lambda c: (preference(codes(c)[3], rates[c], _BAND_HZ), -rates[c])
            )
            own = tuple(name for name in channels if _sensor(name) == _sensor(best))
            rows, site = listed[best]
            station = self.stations.iloc[site]
            arrival_s, picked = self._arrivals(site, rows)
            name = code(station["network"], station["station"])
            yield Recorder(site=site, name=name, channels=own, arrival_s=arrival_s, picked=picked)

    def _arrivals(self, site: int, rows: list[int]) -> tuple[np.ndarray, np.ndarray]:
        events, station = self.events, self.stations.iloc[site]
        place = (station["latitude"], station["longitude"])
        distance = distance_azimuth(events["latitude"], events["longitude"], *place)[0]
        below = -station["elevation_m"] / 1000
        rays = (
            trace_phase(self.model, wave, events["depth_km"], distance, station_depth_km=below)
            for wave in "PS"
        )
        arrival_s = np.column_stack([ray.time_s for ray in rays])
        picked = np.zeros(arrival_s.shape, dtype=bool)
        if self.picks is not None:
            for wave, own in self.picks[self.picks["site"].isin(rows)].groupby("wave"):
                arrival_s[:, wave] += np.median(own["travel_s"] - arrival_s[own["event"], wave])
                arrival_s[own["event"], wave], picked[own["event"], wave] = own["travel_s"], True
        return arrival_s, picked

    def cut(self, channel: str, start_s: np.ndarray, length_s: float) -> ChannelWindows | None:
        """Return the windows that a channel holds whole, from `start_s` after each origin."""
        starts, rate, found = self.origin_s + start_s, None, {}
        for trace in self._traces(channel, starts, length_s):
            rate = rate or trace.stats.sampling_rate
            if abs(trace.stats.sampling_rate / rate - 1) > 1e-5:
                continue
            begin, count = trace.stats.starttime.timestamp, round(length_s * rate)
            first = np.round((starts - begin) * rate).astype(np.int64)
            for event in np.flatnonzero((first >= 0) & (first + count <= len(trace))):
                samples = trace.data[first[event] : first[event] + count]
                if not np.ma.is_masked(samples) and 0 < np.ptp(samples) < np.inf:
                    offset_s = begin - self.origin_s[event] + first[event] / rate
                    found[event] = (np.array(samples, dtype=float), offset_s)
        if not found or rate is None:
            return None
        events = np.array(sorted(found))
        data, offsets = (np.array([found[event][part] for event in events]) for part in (0, 1))
        return ChannelWindows(
            channel=channel, rate_hz=rate, events=events, data=data, start_s=offsets
        )

    def _traces(self, channel: str, starts: np.ndarray, length_s: float) -> Iterator[Trace]:
        if isinstance(self.source, Stream):
            own = Stream(self._by_channel[channel])
            ordered = sorted((t.stats.starttime.timestamp, t.stats.endtime.timestamp) for t in own)
            abut = any(b[0] - a[1] < 2 * own[0].stats.delta for a, b in pairwise(ordered))
            yield from own.copy().merge(-1) if abut else own
            return
        for _, group in pd.Series(starts).groupby(starts // _READ_S):
            span = UTCDateTime(group.min() - 1), UTCDateTime(group.max() + length_s + 1)
            yield from self.source.read(*span, [channel])
