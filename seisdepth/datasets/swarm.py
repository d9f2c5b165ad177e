"""A synthetic swarm in continuous records, most of it too small for the catalog."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from scipy import fft

from seisdepth.earth.geodesy import destination
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import write_model
from seisdepth.io.table.times import timestamp
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import ContinuousRecords, read_continuous
from seisdepth.signal.filters import bandpass

_START = UTCDateTime(2021, 6, 1, 0, 40)
_CENTRE = 32.3, -115.3
_SPEEDS_KM_S = 5.9, 3.4
_RATES_HZ = 100.0, 40.0, 50.0
_CODA_S = 16.0
_ECHOES = 160  # scattered waves after each direct one
_NOISE_COUNTS = 40.0
_MOST_SAMPLES = 4e8


@dataclass(frozen=True, kw_only=True, eq=False)
class SyntheticSwarm:
    """Synthetic continuous records, and the events buried in them.

    Attributes
    ----------
    stream, records
        The waveforms, and the same with the stations, a model and the catalog, which lists only
        the largest events of each family, a little mislocated.
    truth, true_picks
        Every event, with its `family`, and its arrival times.
    faults
        What was done to which channel.
    """

    stream: Stream
    records: ContinuousRecords
    truth: pd.DataFrame
    true_picks: pd.DataFrame
    faults: dict[str, str]

    def __repr__(self) -> str:
        return f"<SyntheticSwarm: {len(self.truth)} events in {self.records!r}>"

    def write(self, folder: str | Path) -> None:
        """Write a folder for `seisdepth detect`, with every buried event in `truth.csv`."""
        folder = Path(folder)
        for channel in sorted({trace.id for trace in self.stream}):
            write_waveforms(self.stream.select(id=channel), folder / f"{channel}.mseed")
        write_table(self.records.events, folder / "events.csv")
        write_table(self.records.stations, folder / "stations.csv")
        write_table(self.truth, folder / "truth.csv")
        write_model(self.records.model, folder / "model.csv")


def synthetic_swarm(
    seed: int = 0,
    *,
    minutes: float = 40.0,
    events: int = 120,
    families: int = 3,
    stations: int = 6,
    catalogued: int = 2,
    magnitudes: tuple[float, float] = (-0.8, 3.0),
    faults: bool = True,
) -> SyntheticSwarm:
    """Return synthetic three-component records of a swarm, at 6-30 km and at mixed rates.

    Families lie a kilometre or two apart, and their events within some 100 m. Each arrival is a
    direct wave and a coda of echoes that leave the source in all directions, so that waveforms
    grow unlike with distance, as real ones do. Magnitudes follow a b-value of 0.6, and near 0 the
    waves are as strong as the noise.

    Parameters
    ----------
    catalogued
        Events of each family that the catalog lists.
    faults
        Whether to add a gap, a zero-filled stretch, spikes, a jump, clipping, an overlap and a
        station that drops out.
    """
    duration_s = 60 * minutes
    if not (minutes >= 3 and stations >= 1 and 1 <= families * catalogued <= events):
        raise InputError(
            "A swarm needs 3 minutes, a station, and as many events as its catalog lists."
        )
    if (samples := 200 * stations * duration_s) > _MOST_SAMPLES or events > duration_s / 8:
        raise InputError(
            f"{samples:.1g} samples with {events} events are too many. Ask for under "
            f"{_MOST_SAMPLES:.0g} samples, and for at most one event in 8 s."
        )
    rng = np.random.default_rng([seed, 7])
    family = np.append(np.tile(np.arange(families), catalogued), rng.integers(0, families, events))
    family, listed = family[:events], np.arange(events) < families * catalogued
    angle = 2 * np.pi * (np.arange(families) + rng.uniform(0, 0.5, families)) / families
    homes = np.column_stack([np.sin(angle), np.cos(angle), 8 + rng.uniform(-1, 1, families)])
    place = homes[family] + rng.normal(0, 0.035, (events, 3))  # east, north and down, in km
    low, high = magnitudes
    size = low - np.log10(1 - rng.random(events) * (1 - 10 ** (-0.6 * (high - low)))) / 0.6
    size[listed] = np.maximum(high - rng.uniform(0, 1, listed.sum()), low)
    bursts = rng.uniform(0.1, 0.6, families)[family] + rng.exponential(0.2, events)
    when = np.where(rng.random(events) < 0.3, rng.random(events), bursts % 1)
    order = np.argsort(when)
    family, listed, place, size = family[order], listed[order], place[order], size[order]
    origin_s = (30 + when[order] * (duration_s - 60 - 5 * events) + 5 * np.arange(events)).round(3)

    azimuth = np.radians(360 * (np.arange(stations) + rng.random(stations)) / stations)
    range_km = 6 + 24 * (rng.permutation(stations) + rng.random(stations)) / stations
    sites = np.column_stack([np.sin(azimuth), np.cos(azimuth), 0 * azimuth]) * range_km[:, None]
    names = [f"S{number:02}" for number in range(1, stations + 1)]
    ids = [f"synthetic-{number:04}" for number in range(1, events + 1)]
    stream, picks = Stream(), []
    for number, (name, site) in enumerate(zip(names, sites, strict=True)):
        rate = _RATES_HZ[number % len(_RATES_HZ)]
        travel_s = np.linalg.norm(place - site, axis=1)[:, None] / _SPEEDS_KM_S
        travel_s += rng.normal(0, 0.08) * np.array([1, 1.7])
        for phase, after_s in zip("PS", travel_s.T, strict=True):
            table = {"event_id": ids, "network": "XX", "station": name, "phase": phase}
            picks.append(pd.DataFrame(table | {"time": _times(origin_s + after_s), "weight": 1.0}))
        motion = _noise(round(duration_s * rate), rate, rng)
        gain = _NOISE_COUNTS * 10**size * (15 / np.linalg.norm(place - site, axis=1)) ** 1.3
        for home, members in ((homes[k], family == k) for k in range(families)):
            arrivals_s = origin_s[members, None] + travel_s[members]
            _bury(motion, rate, arrivals_s, place[members] - home, gain[members], rng)
        header = {"network": "XX", "station": name, "sampling_rate": rate, "starttime": _START}
        for letter, row in zip("ZNE", motion, strict=True):
            channel = ("HH" if rate > 80 else "BH") + letter
            stream += Trace(np.rint(row).astype(np.int32), header | {"channel": channel})
    done = _spoil(stream, rng) if faults else {}

    def table_of(points: np.ndarray) -> dict[str, np.ndarray]:
        bearing = np.degrees(np.arctan2(points[:, 0], points[:, 1]))
        latitude, longitude = destination(*_CENTRE, np.hypot(*points.T[:2]), bearing)
        return {"latitude": latitude.round(5), "longitude": longitude.round(5)}

    def events_at(points: np.ndarray) -> pd.DataFrame:
        first = {"event_id": ids, "time": _times(origin_s), **table_of(points)}
        return pd.DataFrame(first | {"depth_km": points[:, 2].round(3), "magnitude": size.round(2)})

    station_table = {"network": "XX", "station": names, **table_of(sites), "elevation_m": 0.0}
    vp, vs = _SPEEDS_KM_S
    records = read_continuous(
        stream,
        events=events_at(place + rng.normal(0, 0.15, place.shape))[listed],
        stations=pd.DataFrame(station_table),
        model=VelocityModel.from_layers(top_km=[0], vp_km_s=[vp], vs_km_s=[vs], name="half-space"),
    )
    return SyntheticSwarm(
        stream=stream,
        records=records,
        truth=events_at(place).assign(family=family + 1),
        true_picks=pd.concat(picks).sort_values("event_id", kind="stable", ignore_index=True),
        faults=done,
    )


def _times(seconds: np.ndarray) -> pd.DatetimeIndex:
    return timestamp(_START) + pd.to_timedelta(np.rint(1e6 * seconds).astype(int), unit="us")


def _noise(count: int, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Return three components of local noise, on a far stronger microseism and an offset."""
    white = rng.standard_normal((3, count))
    local = bandpass(white, 1 / rate_hz, (1, rng.uniform(8, 18)), corners=1)
    swell = bandpass(white[::-1], 1 / rate_hz, (0.12, 0.3))
    noise = local / local.std() + 8 * swell / swell.std() + rng.normal(0, 30, (3, 1))
    return _NOISE_COUNTS * rng.uniform(0.7, 1.4) * noise


def _bury(
    motion: np.ndarray,
    rate_hz: float,
    arrivals_s: np.ndarray,
    moved_km: np.ndarray,
    gains: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Add one family's P and S waves to a station's three components."""
    size = fft.next_fast_len(round(_CODA_S * rate_hz), real=True)
    frequency = fft.rfftfreq(size, 1 / rate_hz)
    frequency = frequency[frequency < 19.5]
    for phase, (speed, shares) in enumerate(
        zip(_SPEEDS_KM_S, ((0.8, 0.3, 0.3), (0.7, 1.5, 1.5)), strict=True)
    ):
        delay_s = np.append(0, rng.uniform(0.05, 0.7 * _CODA_S, _ECHOES))
        strength = rng.normal(0, 0.45, (3, delay_s.size)) * np.exp(-delay_s / 1.8)
        strength[:, 0] = rng.choice([-1, 1], 3) * rng.uniform(0.8, 1.4, 3)
        way = rng.normal(size=(delay_s.size, 3))
        way *= np.minimum(delay_s / 2, 1)[:, None] / np.linalg.norm(way, axis=1, keepdims=True)
        turn = 1j * frequency / rng.uniform(7, 11)
        pulse = turn / (1 + turn) ** 3 * np.cos(np.pi / 2 * (frequency / 19.5) ** 6) * rate_hz
        weights = (np.array(shares)[:, None] * strength).astype(np.complex64)
        for time_s, moved, gain in zip(arrivals_s[:, phase], moved_km, gains, strict=True):
            first = int((time_s - 0.5) * rate_hz)
            late_s = time_s - first / rate_hz + delay_s + way @ moved / speed
            angle = np.outer(-2 * np.pi * late_s, frequency).astype(np.float32)
            spectra = weights @ (np.cos(angle) + 1j * np.sin(angle)) * pulse
            part = motion[:, first : first + size]
            part += 0.4 * gain * fft.irfft(spectra, size)[:, : part.shape[1]]


def _spoil(stream: Stream, rng: np.random.Generator) -> dict[str, str]:
    """Do to the records what loggers and telemetry do."""
    done = {}
    kinds = ("gap", "zeros", "spikes", "jump", "clipping", "overlap")
    traces, last = list(stream), stream[-1].stats.station
    for kind, number in zip(kinds, rng.permutation(len(traces) - 3), strict=False):
        trace = traces[number]
        data, rate = trace.data, trace.stats.sampling_rate
        first = int(rng.uniform(0.1, 0.8) * data.size)
        end = first + int(min(90 * rate, 0.05 * data.size))
        if kind == "zeros":
            data[first:end] = 0
        elif kind == "spikes":
            data[rng.integers(0, data.size, 20)] += rng.choice([-1, 1], 20) * 500_000
        elif kind == "jump":
            data[first:] += 80_000
        elif kind == "clipping":
            np.clip(data, -(limit := int(np.abs(data).max() // 3)), limit, out=data)
        else:
            resumes, stops = (end, first) if kind == "gap" else (first, end)
            stream += trace.slice(trace.stats.starttime + resumes / rate).copy()
            trace.data = data[:stops]
        done[trace.id] = kind
    for trace in stream.select(station=last) if len(traces) > 9 else ():
        trace.data = trace.data[: int(0.7 * len(trace))]
        done[trace.id] = "drops out"
    return done
