"""A synthetic fault far from every station, in continuous records: the scene for a whole study."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from obspy.signal.rotate import rotate_rt_ne
from scipy import fft, signal

from seisdepth._files import atomic_path
from seisdepth.datasets import _imperfections as flaws
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.earth.source import Mechanism, moment_nm, typical_duration_s
from seisdepth.earth.synthetics import greens_functions, term_weights
from seisdepth.errors import InputError
from seisdepth.io.events import event_from_row, events_frame
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import write_model
from seisdepth.io.table.times import timestamp
from seisdepth.io.table.write import write_table
from seisdepth.records import Event

_START = UTCDateTime(2022, 9, 1, 3)
_CENTRE = 32.15, -115.25  # in the middle of a cell of the thickness map
_STRIKE_DEG = 315.0
_DT_S = 0.05
_DEPTH_STEP_KM = 0.2
_FAR_KM = 200.0  # stations beyond this have a vertical only, and record no S
_NOISE_M_S = 1.2e-8  # at 0.5-2 Hz
_MOST_EVENTS, _MOST_PATCHES = 2000, 20
_STUDY = """format_version = 1
title = "A synthetic fault with no station within 40 km"

[input]
records = "waveforms"
events = "events.csv"
picks = "picks.csv"
stations = "stations.csv"
model = "model.csv"

[chain]
min_span_days = 0  # the scene packs years of earthquakes into twenty minutes

[stress_drops]
ml_slope = 1  # the magnitudes are Mw already

[detection]
band_hz = [1.0, 6.0]
sampling_rate_hz = 20
magnitude_slope = 0.67  # these are moment magnitudes
"""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RemoteFault:
    """What an analyst is given of a synthetic fault, and the truth behind it.

    Attributes
    ----------
    events, picks, stations, model
        The routine catalog, which lists one event of each patch; its picks; the network; and a
        model that is wrong.
    truth, true_model
        Every event, with its mechanism and `patch`, and the crust that made the waveforms.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    stations: pd.DataFrame
    model: VelocityModel
    truth: pd.DataFrame
    true_model: VelocityModel
    _delays_s: np.ndarray  # of P and S, over patch and station: what no layered model explains
    _seed: int

    @property
    def base_km(self) -> float:
        """The true base of seismicity: the depth of the deepest hypocentre."""
        return float(self.truth["depth_km"].max())

    def __repr__(self) -> str:
        return (
            f"<RemoteFault: {len(self.truth)} synthetic events, {len(self.events)} of them in the "
            f"catalog, and {len(self.stations)} stations>"
        )

    def stream(self) -> Stream:
        """Make the continuous records, in m/s. The first time takes some seconds."""
        far = _paths(self.stations, *_CENTRE)[0] > _FAR_KM
        groups = [(np.flatnonzero(rows), rows is far) for rows in (~far, far) if rows.any()]
        return Stream([trace for group in groups for trace in _record(self, *group)])

    def write(self, folder: str | Path) -> Path:
        """Write the records, the tables and `truth.csv`, and return the `study.toml` among them."""
        folder = Path(folder).expanduser()
        for trace in self.stream():
            write_waveforms(Stream([trace]), folder / "waveforms" / f"{trace.id}.mseed")
        for name in ("events", "picks", "stations", "truth"):
            write_table(getattr(self, name), folder / f"{name}.csv")
        write_model(self.model, folder / "model.csv")
        with atomic_path(folder / "study.toml") as path:
            path.write_text(_STUDY, "utf-8")
        return folder / "study.toml"


def remote_fault(
    seed: int = 0,
    *,
    events: int = 48,
    patches: int = 6,
    near_stations: int = 6,
    far_stations: int = 8,
    depth_bias_km: float = 3.0,
    model_error: float = 0.03,
) -> RemoteFault:
    """Return a synthetic vertical fault that breaks in patches, down to a base at 10-14 km.

    The near stations lie at 45-90 km and the far ones at 280-420 km, all to one side. Every
    other patch has an event of about magnitude 4, whose depth phases reach the far stations; the
    deepest has none. The waveforms are complete for flat layers, with scattering and noise.

    Parameters
    ----------
    depth_bias_km
        How much too deep the routine depths are on average; they scatter by 0.5 km more.
    model_error
        The fraction by which the speeds of the analyst's model are wrong.
    """
    if not (2 <= patches <= _MOST_PATCHES and patches <= events <= _MOST_EVENTS):
        raise InputError(
            f"{events} events in {patches} patches cannot be made. Give 2 to {_MOST_PATCHES} "
            f"patches, and from as many events to {_MOST_EVENTS}."
        )
    if not (3 <= near_stations <= 50 and 0 <= far_stations <= 50):
        raise InputError("Give 3 to 50 near_stations, and up to 50 far_stations.")
    if not (-4 <= depth_bias_km <= 10 and 0 <= model_error <= 0.2):
        raise InputError("Give a depth_bias_km of -4 to 10, and a model_error of 0 to 0.2.")
    rng = np.random.default_rng([seed, 11])
    crust = [0, 1.0, 20, 29], [5.0, 6.1, 6.6, 7.9], [2.85, 3.5, 3.78, 4.45]
    model = VelocityModel.from_layers(*crust, qs=[150, 350, 400, 500], name="synthetic crust")
    stations = _network(near_stations, far_stations, rng)
    truth, listed = _events(events, patches, rng)
    shape = (patches, len(stations), 1)
    delays_s = (rng.normal(0, 0.05, shape[1:]) + rng.normal(0, 0.004, shape)) * [1, 1.75]
    routine, picks = [], []
    for _, row in truth[listed].iterrows():
        event = event_from_row(row)
        routine.append(_routine(event, depth_bias_km, rng))
        picks.append(_picks(event, stations, model, delays_s[row["patch"] - 1], rng))
    return RemoteFault(
        events=events_frame(routine),
        picks=pd.concat(picks, ignore_index=True),
        stations=stations,
        model=flaws.mistaken_model(model, model_error, rng),
        truth=truth,
        true_model=model,
        _delays_s=delays_s,
        _seed=seed,
    )


def _network(near: int, far: int, rng: np.random.Generator) -> pd.DataFrame:
    spread = flaws.spread_out
    distance = np.append(np.sort(spread(near, 45, 90, rng)), spread(far, 280, 420, rng))
    azimuth = np.append(spread(near, -120, 100, rng), spread(far, -55, 5, rng))
    return flaws.stations_at(_CENTRE, distance, azimuth)


def _events(count: int, patches: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the true events, and which of them the catalog lists."""
    home_depth = np.linspace(rng.uniform(10, 14) - _DEPTH_STEP_KM, 5.5, patches)
    home_along = flaws.spread_out(patches, -2.5, 2.5, rng)
    usual = Mechanism(_STRIKE_DEG, 80, 170)
    mechanisms = [flaws.turned(usual, rng.uniform(5, 20), rng) for _ in range(patches)]
    order = rng.permutation(count)
    listed, patch = order < patches, order % patches
    size = 1.3 - np.log10(rng.uniform(10**-1.3, 1, count))  # a b-value of 1, up to 2.6
    size[listed] = np.where(patch[listed] % 2, 3.8, 2.7) + rng.uniform(0, 0.4, patches)
    origin_s = 40 + np.cumsum(
        12 + 25 * listed + 25 * np.roll(listed, 1) + rng.exponential(5, count)
    )
    events = []
    for number, home in enumerate(patch):
        along, across = home_along[home] + rng.normal(0, 0.15), rng.normal(0, 0.03)
        bearing = _STRIKE_DEG + np.degrees(np.arctan2(across, along))
        latitude, longitude = destination(*_CENTRE, np.hypot(along, across), bearing)
        steps = round(home_depth[home] / _DEPTH_STEP_KM) + int(rng.integers(-1, 2))
        event = Event(
            event_id=f"syn{number + 1:04}",
            time=_START + round(origin_s[number], 3),
            latitude=round(float(latitude), 5),
            longitude=round(float(longitude), 5),
            depth_km=round(steps * _DEPTH_STEP_KM, 1),
            magnitude=round(size[number], 2),
            mechanism=flaws.turned(mechanisms[home], rng.uniform(0, 8), rng),
        )
        events.append(event)
    return events_frame(events).assign(patch=patch + 1), listed


def _routine(truth: Event, bias_km: float, rng: np.random.Generator) -> Event:
    assert truth.depth_km is not None and truth.magnitude is not None
    aside = rng.uniform(0.3, 1.2), rng.uniform(0, 360)
    latitude, longitude = destination(truth.latitude, truth.longitude, *aside)
    return replace(
        truth,
        time=truth.time + round(rng.normal(0, 0.15), 2),
        latitude=round(float(latitude), 4),
        longitude=round(float(longitude), 4),
        depth_km=round(max(truth.depth_km + bias_km + rng.normal(0, 0.5), 0), 1),
        magnitude=round(truth.magnitude + rng.normal(0, 0.1), 1),
        mechanism=None,
    )


def _paths(stations: pd.DataFrame, latitude: float, longitude: float) -> tuple[np.ndarray, ...]:
    return distance_azimuth(latitude, longitude, stations["latitude"], stations["longitude"])


def _travel_s(model: VelocityModel, depth_km: object, distance_km: np.ndarray) -> np.ndarray:
    rays = (trace_phase(model, wave, np.asarray(depth_km), distance_km) for wave in "PS")
    return np.stack([ray.time_s for ray in rays], axis=-1)


def _picks(
    truth: Event,
    stations: pd.DataFrame,
    model: VelocityModel,
    delays_s: np.ndarray,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """Return P and S at the near stations, read to 0.05 and 0.1 s."""
    distance = _paths(stations, truth.latitude, truth.longitude)[0]
    after_s = _travel_s(model, truth.depth_km, distance) + delays_s
    after_s = (after_s + rng.normal(0, [0.05, 0.1], after_s.shape))[distance < _FAR_KM]
    codes = stations[distance < _FAR_KM][["network", "station"]]
    table = codes.merge(pd.DataFrame({"phase": ["P", "S"]}), how="cross")
    time = timestamp(truth.time) + pd.to_timedelta(np.rint(1000 * after_s.ravel()), unit="ms")
    return pd.DataFrame({"event_id": truth.event_id, **table, "time": time, "weight": 1.0})


def _record(scene: RemoteFault, rows: np.ndarray, far: bool) -> Iterator[Trace]:
    """Yield the continuous traces of some stations, which share their Green's functions."""
    model, truth, stations = scene.true_model, scene.truth, scene.stations.iloc[rows]
    components, fmax_hz, step_km = ("Z", 4.5, 4.0) if far else ("ZRT", 8.0, 1.0)
    place = truth[["latitude", "longitude"]].to_numpy().T[..., None]
    distance, azimuth, back = _paths(stations, *place)  # over event and station
    depths_km, depth = np.unique(truth["depth_km"], return_inverse=True)
    nodes_km, node = np.unique(step_km * np.round(distance / step_km), return_inverse=True)
    node, dt_s, length_s = node.reshape(distance.shape), 0.375 / fmax_hz, 28.0
    starts_s = nodes_km / model.mantle_vp_km_s - 1
    greens = greens_functions(
        model,
        depths_km,
        nodes_km,
        dt_s=dt_s,
        npts=int(length_s / dt_s),
        fmax_hz=fmax_hz,
        start_s=starts_s,
        min_speed_km_s=4.5 if far else None,
        components=components,
    ).to_numpy()
    count = greens.shape[-1]
    taper, fine_s = signal.windows.tukey(count, 0.15), np.arange(8 * count) * dt_s / 8
    # Each record is that of the nearest node, stretched so that P and S come on time.
    given_s = _travel_s(model, depths_km[depth, None], nodes_km[node])
    late_s = _travel_s(model, depths_km[depth, None], distance) - given_s
    late_s += scene._delays_s[truth["patch"].to_numpy() - 1][:, rows]

    rng = np.random.default_rng([scene._seed, 12, far])
    size = fft.next_fast_len(int((length_s + 10) / _DT_S), real=True)
    frequency_hz = fft.rfftfreq(size, _DT_S)

    # A causal filter empties the top of the band, whose sharp edge would ring before strong waves.
    poles = signal.butter(6, 0.6 * fmax_hz, analog=True)
    lowpass = signal.freqs(*poles, frequency_hz)[1]

    def echoes(strength: float) -> np.ndarray:
        return np.array([flaws.scattering(frequency_hz, strength, 2.0, rng) for _ in components])

    events = [event_from_row(row) for _, row in truth.iterrows()]
    sources = [
        moment_nm(magnitude)
        * flaws.source_pulse(frequency_hz, typical_duration_s(magnitude), rng)
        * flaws.scattering(frequency_hz, 0.15, 2.0, rng)
        for magnitude in truth["magnitude"]
    ]
    npts = int((events[-1].time - _START + 120) / _DT_S)
    for i, name in enumerate(stations["station"]):
        site = lowpass * echoes(rng.uniform(0.2, 0.6))
        paths = {patch: site * echoes(0.3) for patch in truth["patch"].unique()}
        data = np.array([flaws.ground_noise(npts, _DT_S, rng) for _ in components])
        data *= _NOISE_M_S * np.exp(rng.normal(0, 0.4))
        for j, (event, patch) in enumerate(zip(events, truth["patch"], strict=True)):
            assert event.mechanism is not None
            weights = term_weights(event.mechanism.tensor, azimuth[j, i : i + 1], components)[0]
            fine = signal.resample(
                weights @ greens[depth[j], node[j, i]] * taper, 8 * count, axis=1
            )
            origin_s, start_s = event.time - _START, starts_s[node[j, i]]
            first = int((origin_s + start_s) / _DT_S)
            time_s = _DT_S * (first + np.arange(size)) - origin_s
            time_s -= np.interp(time_s, given_s[j, i] + late_s[j, i], late_s[j, i]) + start_s
            clean = [np.interp(time_s, fine_s, each, left=0, right=0) for each in fine]
            motion = fft.irfft(fft.rfft(clean) * sources[j] * paths[patch], size)
            if not far:
                motion[1:] = rotate_rt_ne(motion[1], motion[2], back[j, i])
            data[:, first : first + size] += motion
        header = {"network": "XX", "station": name, "delta": _DT_S, "starttime": _START}
        for letter, samples in zip("ZNE", data.astype("f4"), strict=False):
            yield Trace(samples, header | {"channel": f"BH{letter}"})
