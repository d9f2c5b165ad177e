"""Synthetic long-period records round a gulf whose earthquakes the catalog partly misses."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from scipy import fft

from seisdepth.backprojection import LongPeriodRecords, read_long_period
from seisdepth.datasets._imperfections import random_mechanism
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import moment_nm
from seisdepth.earth.synthetics import greens_functions, term_weights
from seisdepth.errors import InputError
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import write_model
from seisdepth.io.table.times import timestamp
from seisdepth.io.table.write import write_table

_START = UTCDateTime(2021, 6, 1, 1)
_AXIS_DEG = 145.0  # of the gulf, from its head to its mouth
_TOP_KM, _VP_KM_S, _VS_KM_S = [0, 12, 27], [5.8, 6.5, 7.9], [3.35, 3.7, 4.4]
_DEPTH_KM, _WAVE_S = 9.0, 1024
_DISTANT_AZIMUTH_DEG, _DISTANT_KM = 305.0, 8500.0
_QUIET_S = 5400  # set aside for the distant earthquake


@dataclass(frozen=True, kw_only=True, eq=False)
class SyntheticGulf:
    """Synthetic vertical records at 1 Hz, and what is buried in them.

    Attributes
    ----------
    stream, records
        The waveforms in m/s, and the same with the stations and the model.
    truth
        Every local event, with its mechanism.
    catalog
        Every second of them, and one too small for surface waves.
    distant_azimuth_deg
        Where the waves of a large distant earthquake come from, if there are any.
    faults
        What was done to which station.
    """

    stream: Stream
    records: LongPeriodRecords
    truth: pd.DataFrame
    catalog: pd.DataFrame
    distant_azimuth_deg: float | None
    faults: dict[str, str]

    def __repr__(self) -> str:
        return f"<SyntheticGulf: {len(self.truth)} events in {self.records!r}>"

    def write(self, folder: str | Path) -> None:
        """Write a folder for `seisdepth backproject`, with `catalog.csv` and `truth.csv`."""
        folder = Path(folder)
        write_waveforms(self.stream, folder / "vertical.mseed")
        write_table(self.records.stations.drop(columns="channels"), folder / "stations.csv")
        write_table(self.catalog, folder / "catalog.csv")
        write_table(self.truth, folder / "truth.csv")
        assert self.records.model is not None
        write_model(self.records.model, folder / "model.csv")


def synthetic_gulf(
    seed: int = 0,
    *,
    hours: float = 4.0,
    events: int = 8,
    stations: int = 12,
    magnitudes: tuple[float, float] = (3.4, 4.9),
    centre: tuple[float, float] = (29.3, -113.0),
    path_error: float = 0.02,
    distant: bool = True,
    faults: bool = True,
) -> SyntheticGulf:
    """Return synthetic records of stations on both shores of a gulf 700 km long.

    The waves are complete f-k seismograms with a scattered coda, in noise with both microseism
    peaks. The largest event has a follower four minutes later. The scene lies in the Gulf of
    California unless `centre` moves it.

    Parameters
    ----------
    path_error
        The scatter of the stations' path speeds about the model's.
    distant
        Whether the last 90 minutes hold a large distant earthquake, and no local one.
    faults
        Whether to add spikes, a step, a gap, a zero-filled stretch, bursts of local noise, a
        wrong gain and a dead station.
    """
    count = round(3600 * hours) if 0 < hours <= 240 else 0
    local_s = count - distant * _QUIET_S
    if not (3 + 3 * faults <= stations <= 200 and 0 <= events <= local_s / 900 - 1):
        raise InputError(
            "A scene needs up to 240 hours, 3 to 200 stations (6 with faults), 15 minutes for each "
            "event and 15 more, and 90 minutes for the distant earthquake."
        )
    rng = np.random.default_rng([seed, 11])
    model = VelocityModel.from_layers(_TOP_KM, _VP_KM_S, _VS_KM_S, qs=250.0, name="synthetic gulf")
    shore = np.where(np.arange(stations) % 2, 1, -1) * rng.uniform(110, 230, stations)
    latitude, longitude = _places(centre, np.linspace(-400, 400, stations), shore)
    names = [f"S{number:02}" for number in range(1, stations + 1)]
    place = {"latitude": latitude, "longitude": longitude, "units": "m/s"}
    table = pd.DataFrame({"network": "XX", "station": names, **place})
    data = np.array([_noise(count, rng) for _ in names])

    size = np.linspace(*magnitudes, events)[rng.permutation(events)].round(1)
    after_s = (np.arange(events) + rng.uniform(0.5, 0.9, events)) * local_s / (events + 1) + 200
    if events > 3:
        after_s[np.argsort(size)[-3]] = after_s[size.argmax()] + 240
    after_s = after_s.round()
    places = _places(centre, rng.uniform(-300, 300, events), rng.normal(0, 25, events))
    mechanisms = [random_mechanism(rng) for _ in size]
    slower = 1 + path_error * rng.normal(size=stations)
    for at_s, mw, lat, lon, mechanism in zip(after_s, size, *places, mechanisms, strict=True):
        distance_km, azimuth, _ = distance_azimuth(lat, lon, latitude, longitude)
        greens = greens_functions(
            model, _DEPTH_KM, slower * distance_km, dt_s=1, npts=384, fmax_hz=0.125, components="Z"
        )
        waves = term_weights(mechanism.tensor * moment_nm(mw), azimuth, "Z") @ greens.to_numpy()[0]
        stretch = data[:, int(at_s) : int(at_s) + _WAVE_S]
        stretch += _with_coda(waves[:, 0], rng)[:, : stretch.shape[1]]
    if distant:
        data[:, local_s:] += _distant_train(centre, latitude, longitude, rng)

    header = {"network": "XX", "channel": "LHZ", "starttime": _START}
    traces = zip(names, data.astype(np.float32), strict=True)
    stream = Stream([Trace(samples, header | {"station": name}) for name, samples in traces])
    done = _spoil(stream, rng) if faults else {}
    truth = pd.DataFrame(
        {
            "time": timestamp(_START) + pd.to_timedelta(after_s, unit="s"),
            "latitude": places[0],
            "longitude": places[1],
            "depth_km": _DEPTH_KM,
            "magnitude": size,
            **{a: [getattr(m, a) for m in mechanisms] for a in ("strike", "dip", "rake")},
        }
    ).sort_values("time", ignore_index=True)
    truth.insert(0, "event_id", [f"gulf{number + 1}" for number in range(events)])
    tiny = ["small", timestamp(_START + local_s - 450), *centre, _DEPTH_KM, 1.8]
    catalog = pd.DataFrame(
        [*truth.iloc[::2, :6].to_numpy().tolist(), tiny], columns=truth.columns[:6]
    )
    return SyntheticGulf(
        stream=stream,
        records=read_long_period(stream, stations=table, model=model),
        truth=truth,
        catalog=catalog,
        distant_azimuth_deg=_DISTANT_AZIMUTH_DEG if distant else None,
        faults=done,
    )


def _places(
    centre: tuple[float, float], along_km: np.ndarray, across_km: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    azimuth = _AXIS_DEG + np.degrees(np.arctan2(across_km, along_km))
    latitude, longitude = destination(*centre, np.hypot(along_km, across_km), azimuth)
    return latitude.round(3), longitude.round(3)


def _noise(count: int, rng: np.random.Generator) -> np.ndarray:
    """Return ground velocity between Peterson's (1993) low and high noise."""
    period_s = 1 / fft.rfftfreq(count).clip(1e-3)
    decibels = np.interp(  # of acceleration
        np.log(period_s),
        np.log([2, 6, 10, 15, 25, 50, 1000]),
        [-140, -125, -152, -150, -168, -174, -178],
    )
    size = 10 ** ((decibels + rng.normal(0, 3)) / 20) * period_s / (2 * np.pi) / np.sqrt(2)
    return fft.irfft(fft.rfft(rng.normal(size=count)) * size, count)


def _with_coda(waves: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    lag_s = np.arange(_WAVE_S)
    echoes = 0.025 * rng.normal(size=(len(waves), _WAVE_S)) * np.exp(-lag_s / 90) * (lag_s > 20)
    echoes[:, 0] = 1
    return fft.irfft(fft.rfft(waves, 2 * _WAVE_S) * fft.rfft(echoes, 2 * _WAVE_S))[:, :_WAVE_S]


def _distant_train(
    centre: tuple[float, float],
    latitude: np.ndarray,
    longitude: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return body-wave pulses and a Rayleigh train, whose short periods take many paths."""
    size = 2 * _QUIET_S
    frequency = fft.rfftfreq(size)
    slowness = 1 / np.interp(
        frequency, [0.01, 0.025, 0.04, 0.055, 0.09], [3.9, 3.85, 3.6, 3.1, 2.8]
    )
    cycles_per_km = np.cumsum(slowness) / size - 0.0002
    shape = np.exp(-(np.log(frequency.clip(1e-4) / 0.035) ** 2) / 0.5)
    spectra = np.zeros((latitude.size, frequency.size), dtype=complex)
    for path in range(12):
        turn, late_s = (rng.normal(0, 14), rng.exponential(200)) if path else (0, 0)
        source = destination(*centre, _DISTANT_KM, _DISTANT_AZIMUTH_DEG + turn)
        distance_km = distance_azimuth(*source, latitude, longitude)[0][:, None]
        share = 0.4 * np.exp(-late_s / 400) * np.minimum(frequency / 0.05, 1) ** 2 if path else 1
        cycles = cycles_per_km * distance_km + frequency * (late_s - 300)
        spectra += share * np.exp(-2j * np.pi * cycles)
        for at_s, speed in () if path else ((420, 19), (1000, 10), (1300, 7.5)):  # P, S and SS
            delay_s = at_s + (distance_km - _DISTANT_KM) / speed
            spectra += 0.03 * np.exp(-2j * np.pi * frequency * delay_s)
    return 4e-4 * fft.irfft(spectra * shape, size)[:, :_QUIET_S]


def _spoil(stream: Stream, rng: np.random.Generator) -> dict[str, str]:
    spiky, stepped, broken, windy, loud, dead = (
        stream[n] for n in rng.permutation(len(stream))[:6]
    )
    count = len(spiky)
    for trace in (spiky, stepped, broken):
        trace.data[rng.integers(0, count, count // 1200)] += 2e-4
    stepped.data[rng.integers(count) :] += 1e-4
    hole = rng.integers(count // 4, count // 2)
    broken.data[2 * hole : 2 * hole + 200] = 0
    stream += broken.slice(_START + float(hole) + 500)
    broken.trim(endtime=_START + float(hole))
    for first in rng.integers(0, count - 120, count // 1500):
        windy.data[first : first + 120] += 2e-5 * np.hanning(120) * rng.normal(size=120)
    loud.data *= 1000
    dead.data[:] = 0
    return {
        spiky.id: "spikes",
        stepped.id: "spikes and a step",
        broken.id: "spikes, a gap and a zero-filled stretch",
        windy.id: "bursts of local noise",
        loud.id: "a gain 1000 times too high",
        dead.id: "dead",
    }
