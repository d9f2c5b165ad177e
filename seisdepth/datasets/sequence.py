"""A synthetic aftershock sequence with known depths, at the edge of a regional network."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from obspy.signal.rotate import rotate_rt_ne
from scipy import fft

from seisdepth.datasets import _imperfections as flaws
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, moment_nm, typical_duration_s
from seisdepth.earth.synthetics import greens_functions, term_weights
from seisdepth.errors import InputError
from seisdepth.io.events import events_frame
from seisdepth.io.formats.fsp import SlipModel
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import write_model
from seisdepth.io.table.write import write_table
from seisdepth.records import Event, EventRecords

_CENTRE = (32.3, -115.3)
_STRIKE_DEG, _LENGTH_KM = 315.0, 50.0
_MAINSHOCK = UTCDateTime(2020, 3, 1)
_MOST_EVENTS = 20_000
_DT_S, _GREENS_DT_S, _FMAX_HZ = 0.05, 0.125, 3.0
_DEPTH_STEP_KM = 0.25
_DISTANCE_STEP = 0.015  # as a fraction; records in between are stretched in time
_LEAD_S = 25.0  # of noise before the first arrival
_FAR_KM = 240.0  # stations beyond this have a vertical only, and their records end before S
_NOISE_M_S = 1.2e-8  # at 0.5-2 Hz: -144 dB in acceleration, as at an ordinary permanent station


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SyntheticSequence:
    """What an analyst is given of a synthetic sequence, and the truth behind it.

    Attributes
    ----------
    events, stations, model
        The routine catalog, whose places, times and depths are off; the network; a wrong model.
    truth, true_model
        What made the waveforms. `truth` has the columns of `events`, and the mechanisms.
    slip
        A made-up main shock on the same fault, to draw the events over.
    """

    events: pd.DataFrame
    stations: pd.DataFrame
    model: VelocityModel
    truth: pd.DataFrame
    true_model: VelocityModel
    slip: SlipModel
    _pairs: tuple[tuple[Event, Event], ...]
    _seed: int

    def __repr__(self) -> str:
        return f"<SyntheticSequence: {len(self.events)} events, {len(self.stations)} stations>"

    def records(self) -> Iterator[EventRecords]:
        """Make the records of one event after another."""
        truths = [truth for truth, _ in self._pairs]
        far = _paths(self.stations, *_CENTRE)[0] > _FAR_KM
        arrays = [
            _Array(self.true_model, self.stations[chosen], truths, components, self._seed)
            for chosen, components in ((~far, "ZRT"), (far, "Z"))
            if chosen.any()
        ]
        for number, (truth, listed) in enumerate(self._pairs):
            stream = Stream([trace for array in arrays for trace in array.record(truth, number)])
            yield EventRecords(
                event=listed, stream=stream, stations=self.stations, model=self.model
            )

    def write(self, folder: str | Path) -> Path:
        """Write `events.csv`, `stations.csv`, `model.csv` and a subfolder for each event."""
        folder = Path(folder).expanduser()
        for records in self.records():
            write_waveforms(records.stream, folder / records.event.event_id / "waveforms.mseed")
        write_table(self.stations, folder / "stations.csv")
        write_model(self.model, folder / "model.csv")
        write_table(self.events, folder / "events.csv")
        return folder


def aftershock_sequence(
    events: int = 120,
    seed: int = 0,
    *,
    model: VelocityModel | None = None,
    model_error: float = 0.03,
    near_stations: int = 16,
    far_stations: int = 16,
) -> SyntheticSequence:
    """Return a synthetic sequence of magnitudes 4-5.5 at 3-16 km, along a strike-slip fault.

    Three-component stations lie at 55-215 km over 200° of azimuth, and vertical ones at 280-480 km
    in a fan of 60°. Mechanisms scatter round the fault's, with some normal faults and some of any
    kind. Records have scattering near the source and under each station, static delays, coloured
    noise, and a few dead, reversed or gappy channels. The earliest aftershocks are buried in the
    coda of the main shock. No waveform is made until it is asked for.

    Parameters
    ----------
    model, model_error
        The true crust, and the fraction by which each layer of the analyst's is wrong.
    """
    if not 1 <= events <= _MOST_EVENTS or min(near_stations, far_stations) < 0:
        raise InputError(f"Give 1 to {_MOST_EVENTS} events, and no negative number of stations.")
    if near_stations + far_stations == 0:
        raise InputError("There is no station. Raise near_stations or far_stations.")
    model = model or VelocityModel.from_layers(
        [0, 1.0, 17, 26],
        [4.8, 6.15, 6.6, 7.9],
        [2.7, 3.5, 3.75, 4.45],
        qs=[100, 300, 400, 500],
        name="synthetic crust",
    )
    rng = np.random.default_rng([seed, 5])
    stations = _network(near_stations, far_stations, rng)
    given = flaws.mistaken_model(model, model_error, rng, by_layer=True)
    length_km = min(_LENGTH_KM, 2.0 * events)
    days = np.sort(0.02 * (300 / 0.02) ** rng.random(events))  # the rate falls as 1 / t
    delays_s = 86400 * days + 600 * np.arange(events)  # no two records overlap
    truths = [_event(n, delay, length_km, rng) for n, delay in enumerate(delays_s)]
    pairs = tuple((truth, flaws.routine_location(truth, rng)) for truth in truths)
    return SyntheticSequence(
        events=events_frame([listed for _, listed in pairs]),
        stations=stations,
        model=given,
        truth=events_frame(truths),
        true_model=model,
        slip=_main_shock(length_km),
        _pairs=pairs,
        _seed=seed,
    )


def _network(near: int, far: int, rng: np.random.Generator) -> pd.DataFrame:
    spread = flaws.spread_out
    distance = np.append(np.sort(spread(near, 55, 215, rng)), spread(far, 280, 480, rng))
    azimuth = np.append(spread(near, -110, 90, rng), spread(far, -55, 5, rng))
    return flaws.stations_at(_CENTRE, distance, azimuth)


def _on_fault(along_km: object, across_km: object = 0.0) -> tuple[np.ndarray, np.ndarray]:
    along, across = np.asarray(along_km), np.asarray(across_km)
    azimuth = _STRIKE_DEG + np.degrees(np.arctan2(across, along))
    return destination(*_CENTRE, np.hypot(along, across), azimuth)


def _event(number: int, delay_s: float, length_km: float, rng: np.random.Generator) -> Event:
    latitude, longitude = _on_fault(length_km * rng.uniform(-0.5, 0.5), rng.normal(0, 2))
    usual = (Mechanism(_STRIKE_DEG, 85, 180), Mechanism(0, 50, -90), flaws.random_mechanism(rng))
    mechanism = usual[rng.choice(3, p=[0.6, 0.2, 0.2])]
    return Event(
        event_id=f"syn{number + 1:04}",
        time=_MAINSHOCK + round(delay_s, 2),
        latitude=round(float(latitude), 4),
        longitude=round(float(longitude), 4),
        depth_km=_DEPTH_STEP_KM * round((3 + 13 * rng.beta(1.3, 1.7)) / _DEPTH_STEP_KM),
        magnitude=round(4 - np.log10(rng.uniform(10**-1.5, 1)), 1),
        mechanism=flaws.turned(mechanism, rng.uniform(5, 35), rng),
    )


def _main_shock(length_km: float) -> SlipModel:
    along, depth = (a.ravel() for a in np.meshgrid(np.arange(-12, 13) / 24, np.arange(1.0, 14, 2)))
    slip = sum(
        peak * np.exp(-(((along - centre) / 0.14) ** 2) - ((depth - 4) / 3.5) ** 2)
        for peak, centre in ((3.0, 0.2), (1.8, -0.22))
    )
    latitude, longitude = _on_fault(along * length_km)
    subfaults = pd.DataFrame({"latitude": latitude, "longitude": longitude, "depth_km": depth})
    shape = {"length_km": length_km / 24, "width_km": 2.0, "strike": _STRIKE_DEG, "dip": 90.0}
    return SlipModel(
        name="synthetic main shock",
        subfaults=subfaults.assign(segment=1, **shape, rake=180.0, slip_m=slip),
        latitude=_CENTRE[0],
        longitude=_CENTRE[1],
        depth_km=8.0,
        moment_nm=np.nan,
    )


def _paths(stations: pd.DataFrame, latitude: float, longitude: float) -> tuple[np.ndarray, ...]:
    return distance_azimuth(latitude, longitude, stations["latitude"], stations["longitude"])


class _Array:
    """Stations that share one set of Green's functions, and what each adds to all its records."""

    def __init__(
        self,
        model: VelocityModel,
        stations: pd.DataFrame,
        truths: list[Event],
        components: str,
        seed: int,
    ) -> None:
        self.stations, self.components, self.seed = stations, components, seed
        self.mantle_km_s = model.mantle_vp_km_s
        self.depths_km = np.unique([truth.depth_km or 0 for truth in truths])
        distances = [_paths(stations, truth.latitude, truth.longitude)[0] for truth in truths]
        self.nodes_km = np.unique(self._node_km(np.array(distances)))
        duration_s = 38 if components == "Z" else self.nodes_km[-1] * (1 / 2.6 - 1 / 8) + 16
        self.greens = (
            greens_functions(
                model,
                self.depths_km,
                self.nodes_km,
                dt_s=_GREENS_DT_S,
                npts=int(duration_s / _GREENS_DT_S),
                fmax_hz=_FMAX_HZ,
                start_s=self.nodes_km / self.mantle_km_s - 2,
                min_speed_km_s=4.5 if components == "Z" else None,
                components=components,
                cache=False,
            )
            .to_numpy()
            .astype("f4")
        )
        self.npts = int((_LEAD_S + duration_s - 5) / _DT_S)
        self.size = fft.next_fast_len(self.npts + 400, real=True)
        self.frequency_hz = fft.rfftfreq(self.size, _DT_S)
        rng = np.random.default_rng([seed, 6, len(components)])
        self.sites = np.array([self._echoes(0.2, 0.6, rng) for _ in range(len(stations))])
        self.paths = np.concatenate([self._echoes(0.1, 0.3, rng) for _ in range(40)])
        self.slow = rng.normal(0, 0.006, len(stations))  # each path's own share of delay
        self.noise_m_s = _NOISE_M_S * np.exp(rng.normal(0, 0.5, len(stations)))

    @staticmethod
    def _node_km(distance_km: np.ndarray) -> np.ndarray:
        return np.exp(_DISTANCE_STEP * np.round(np.log(distance_km) / _DISTANCE_STEP))

    def _echoes(self, least: float, most: float, rng: np.random.Generator) -> np.ndarray:
        strength = rng.uniform(least, most)
        return np.array(
            [flaws.scattering(self.frequency_hz, strength, 2.0, rng) for _ in self.components]
        )

    def _source(self, truth: Event, number: int) -> np.ndarray:
        assert truth.magnitude is not None
        rng = np.random.default_rng([self.seed, 7, number])  # the same for every array
        duration_s = typical_duration_s(truth.magnitude) * rng.uniform(0.7, 1.3)
        pulse = flaws.source_pulse(self.frequency_hz, duration_s, rng)
        echoes = flaws.scattering(self.frequency_hz, rng.uniform(0.1, 0.4), 2.0, rng)
        return moment_nm(truth.magnitude) * pulse * echoes

    def record(self, truth: Event, number: int) -> Iterator[Trace]:
        """Yield the traces of one event."""
        assert truth.mechanism is not None
        rng = np.random.default_rng([self.seed, 8, len(self.components), number])
        distance, azimuth, back = _paths(self.stations, truth.latitude, truth.longitude)
        node = self._node_km(distance)
        greens = self.greens[np.searchsorted(self.depths_km, truth.depth_km or 0)]
        greens = greens[np.abs(self.nodes_km - node[:, None]).argmin(axis=1)]
        motion = term_weights(truth.mechanism.tensor, azimuth, self.components) @ greens
        count = motion.shape[-1] + 64
        fine = 8 * fft.irfft(fft.rfft(motion, count), 8 * count)
        fine_s = np.arange(8 * count) * _GREENS_DT_S / 8
        source = self._source(truth, number)
        coda = 1 + 40 * np.exp(-(truth.time - _MAINSHOCK) / 8000)
        for i, name in enumerate(self.stations["station"]):
            start_s = round(distance[i] / self.mantle_km_s + 3 - _LEAD_S)
            stretch = distance[i] / node[i] * (1 + self.slow[i])
            time_s = (start_s + _DT_S * np.arange(self.npts)) / stretch
            time_s += rng.normal(0, 0.02) - (node[i] / self.mantle_km_s - 2)
            clean = [np.interp(time_s, fine_s, each, left=0, right=0) for each in fine[i]]
            path = self.paths[rng.integers(len(self.paths))]
            spectrum = fft.rfft(clean, self.size) * source * path * self.sites[i]
            data = fft.irfft(spectrum, self.size)[:, : self.npts]
            level = self.noise_m_s[i] * coda * np.exp(rng.normal(0, 0.3))
            data += level * np.array([flaws.ground_noise(self.npts, _DT_S, rng) for _ in data])
            if len(data) == 3:
                data[1:] = rotate_rt_ne(data[1], data[2], back[i])
            for letter, samples in zip("ZNE", data.astype("f4"), strict=False):
                header = {"network": "XX", "station": name, "channel": f"BH{letter}"}
                trace = Trace(samples, {**header, "delta": _DT_S})
                trace.stats.starttime = truth.time + start_s
                yield from flaws.mishap(trace, _LEAD_S, rng)[0] if rng.random() < 0.3 else [trace]
