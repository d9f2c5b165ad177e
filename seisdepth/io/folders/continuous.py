"""Continuous waveforms behind one interface, whether they lie on disk or in memory."""

from collections.abc import Collection

from obspy import Stream, UTCDateTime

from seisdepth._files import fingerprint
from seisdepth.io.folders.archive import Archive


class InMemory:
    """A Stream that answers as an Archive does."""

    def __init__(self, stream: Stream) -> None:
        self._traces = [t for t in stream if len(t) and t.data.dtype.kind in "iuf"]
        self.sampling_rates_hz = {t.id: t.stats.sampling_rate for t in self._traces}
        self.spans: dict[str, tuple[UTCDateTime, UTCDateTime]] = {}
        for trace in self._traces:
            span = trace.stats.starttime, trace.stats.endtime
            start, end = self.spans.get(trace.id, span)
            self.spans[trace.id] = min(start, span[0]), max(end, span[1])

    def __bool__(self) -> bool:
        return bool(self._traces)

    @property
    def key(self) -> str:
        parts = ((t.id, t.stats.starttime.ns, t.stats.delta, t.data) for t in self._traces)
        return fingerprint(*(item for part in parts for item in part))

    def coverage(self) -> list[tuple[str, float, float]]:
        return [
            (t.id, t.stats.starttime.timestamp, t.stats.endtime.timestamp) for t in self._traces
        ]

    def read(self, start: UTCDateTime, end: UTCDateTime, channels: Collection[str]) -> Stream:
        wanted = (trace for trace in self._traces if trace.id in channels)
        return Stream(overlapping(wanted, start, end))

    def subset(self, start: UTCDateTime, end: UTCDateTime, channels: Collection[str]) -> "InMemory":
        return InMemory(self.read(start, end, channels))


Waveforms = Archive | InMemory


def overlapping(traces: Stream, start: UTCDateTime, end: UTCDateTime) -> list:
    """Return the parts of traces within a span, without a copy of their samples."""
    touching = (t for t in traces if t.stats.starttime <= end and t.stats.endtime >= start)
    return [part for t in touching if len(part := t.slice(start, end, nearest_sample=False))]


def first_samples(waveforms: Waveforms) -> Stream:
    """Return the start of each channel, for its headers."""
    by_start: dict[int, list[str]] = {}
    for channel, (start, _) in waveforms.spans.items():
        by_start.setdefault(int(start.timestamp), []).append(channel)
    times = {UTCDateTime(second).ns: channels for second, channels in by_start.items()}
    parts = (waveforms.read(t := UTCDateTime(ns=ns), t + 3, times[ns]) for ns in times)
    return Stream([trace for part in parts for trace in part])


def codes(channel: str) -> list[str]:
    """Return network, station, location and channel; a station's name may hold a dot."""
    network, _, rest = channel.partition(".")
    return [network, *rest.rsplit(".", 2)]


def recorders(waveforms: Waveforms, share: float) -> dict[tuple[str, str], tuple[float, set[str]]]:
    """Return for each station the POSIX time a `share` through its records, and its locations."""
    found: dict[tuple[str, str], list[tuple[float, float, str]]] = {}
    for channel, (start, end) in waveforms.spans.items():
        network, station, location, _ = codes(channel)
        found.setdefault((network, station), []).append((start.timestamp, end.timestamp, location))
    stations = {}
    for key, channels in found.items():
        starts, ends, locations = zip(*channels, strict=True)
        stations[key] = (min(starts) + share * (max(ends) - min(starts)), set(locations))
    return stations
