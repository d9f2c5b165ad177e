"""A synthetic cluster on one fault, and a synthetic catalog, each with its truth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime
from scipy import fft, special

from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.earth.source import moment_nm
from seisdepth.errors import InputError
from seisdepth.location.correlation import neighbours
from seisdepth.location.pairs import times_table
from seisdepth.sequence.source_size.scaling import corner_hz, mw_from_ml

_CENTRE, _DEPTH_KM = (32.3, -115.3), 9.0
_STRIKE_DEG, _DIP_DEG = 320.0, 75.0
_START = pd.Timestamp("2020-03-01", tz="UTC")
_RATE_HZ, _SAMPLES, _LEAD_S = 100.0, 3600, 8.0
_MOST_SAMPLES = 2e8
_MODEL = VelocityModel.from_layers(
    [0, 3, 14, 30],
    [4.2, 5.8, 6.5, 7.9],
    np.array([4.2, 5.8, 6.5, 7.9]) / 1.75,
    vp_gradient_per_s=[0.4, 0.04, 0, 0],
    vs_gradient_per_s=np.array([0.4, 0.04, 0, 0]) / 1.75,
    name="synthetic crust",
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SyntheticCluster:
    """What an analyst has of a cluster, and the `truth`.

    Attributes
    ----------
    events
        A routine catalog: some 0.4 km wrong across, and 0.8 km in depth. The ground above the
        cluster lies at sea level, and the stations stand on hills about it.
    picks
        P and S, with errors of 20 and 40 ms; one in fifty is wild.
    times
        Neighbours' correlation times, good to 2 and 3 ms, from the origin times of `events`.
    depths
        Depth-phase depths of the largest events, with 90 % intervals.
    truth
        The events as they are, with `corner_hz` and `stress_drop_mpa`.
    delays
        Each station's true `p_delay_s` and `s_delay_s`, which `stations` does not give.
    """

    events: pd.DataFrame
    stations: pd.DataFrame
    picks: pd.DataFrame
    times: pd.DataFrame
    depths: pd.DataFrame
    waveforms: Stream | None
    model: VelocityModel
    truth: pd.DataFrame
    delays: pd.DataFrame

    def errors_km(self, events: pd.DataFrame, *, relative: bool = True) -> np.ndarray:
        """Return how far events lie east, north and down of the truth; `relative` to their mean."""
        true = self.truth.set_index("event_id").loc[events["event_id"]]
        distance, azimuth, _ = distance_azimuth(
            true["latitude"], true["longitude"], events["latitude"], events["longitude"]
        )
        down = events["depth_km"].to_numpy() - true["depth_km"].to_numpy()
        angle = np.radians(azimuth)
        errors = np.column_stack([distance * np.sin(angle), distance * np.cos(angle), down])
        return errors - errors.mean(axis=0) if relative else errors

    def __repr__(self) -> str:
        return f"<SyntheticCluster: {len(self.events)} events, {len(self.stations)} stations>"


def fault_cluster(
    events: int = 80,
    seed: int = 0,
    *,
    stations: int = 12,
    distance_km: tuple[float, float] = (4.0, 50.0),
    depth_bias_km: float = 0.0,
    delay_s: float = 0.06,
    waveforms: bool = False,
    model: VelocityModel | None = None,
) -> SyntheticCluster:
    """Make synthetic events that spread along three streaks of a fault (strike 320°, dip 75°).

    Parameters
    ----------
    distance_km
        Of the nearest and the farthest station.
    depth_bias_km
        Added to every depth in the catalog.
    delay_s
        Standard deviation of the stations' P delays.
    waveforms
        Also make 36 s of three components at 100 Hz for each event: Brune sources of about 5 MPa
        through paths with a coda, plus noise.
    """
    samples = 3 * _SAMPLES * events * stations * waveforms
    if not (2 <= events <= 200_000 and 3 <= stations <= 200 and samples <= _MOST_SAMPLES):
        raise InputError(
            f"{events} events at {stations} stations cannot be made. Give 2 to 200,000 at 3 to "
            f"200, and with waveforms at most {_MOST_SAMPLES / (3 * _SAMPLES):,.0f} of the two "
            "multiplied."
        )
    rng, model = np.random.default_rng([seed, 8]), model or _MODEL
    place, truth = _truth(events, rng)
    reach = np.geomspace(*distance_km, stations)
    latitude, longitude = destination(
        *_CENTRE, reach, rng.uniform(0, 360) + 137.5 * np.arange(stations)
    )
    network = pd.DataFrame(
        {
            "network": "XX",
            "station": [f"S{number:02d}" for number in range(1, stations + 1)],
            "latitude": latitude,
            "longitude": longitude,
            "elevation_m": rng.uniform(0, 600, stations).round(),
        }
    )
    delays = rng.normal(0, delay_s, (stations, 1)) * np.array([1, 1.75])
    at = truth[["latitude"]].to_numpy(), truth[["longitude"]].to_numpy()
    distance, below = distance_azimuth(*at, latitude, longitude)[0], -network["elevation_m"] / 1000
    rays = (
        trace_phase(model, wave, place[:, 2:], distance, station_depth_km=below) for wave in "PS"
    )
    travel_s = np.stack([ray.time_s for ray in rays], axis=-1) + delays

    wrong = place + rng.normal(0, [0.4, 0.4, 0.8], place.shape) + [0, 0, depth_bias_km]
    late_s = rng.normal(0, 0.06, events).round(3)
    catalog = truth.iloc[:, :6].assign(**_geographic(wrong), time=truth["time"] + _span(late_s))
    largest = truth.nlargest(min(8, events), "magnitude")
    depth = largest["depth_km"] + rng.normal(0, 0.8, len(largest))
    depths = largest[["event_id"]].assign(depth_km=depth, low_km=depth - 1.3, high_km=depth + 1.3)
    return SyntheticCluster(
        events=catalog.assign(ground_elevation_m=0.0),
        stations=network,
        picks=noisy_picks(truth, network, travel_s, rng),
        times=_correlation_times(truth, network, travel_s - late_s[:, None, None], rng),
        depths=depths.reset_index(drop=True),
        waveforms=_records(truth, network, travel_s, rng) if waveforms else None,
        model=model,
        truth=truth,
        delays=network[["network", "station"]].assign(
            p_delay_s=delays[:, 0], s_delay_s=delays[:, 1]
        ),
    )


def _span(seconds: np.ndarray) -> np.ndarray:
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _geographic(place: np.ndarray) -> dict[str, np.ndarray]:
    east, north, depth = place.T
    latitude, longitude = destination(
        *_CENTRE, np.hypot(east, north), np.degrees(np.arctan2(east, north))
    )
    return {"latitude": latitude, "longitude": longitude, "depth_km": depth.clip(0.1)}


def _truth(count: int, rng: np.random.Generator) -> tuple[np.ndarray, pd.DataFrame]:
    """Return events behind a front that spreads from one end as the root of time."""
    length_km = 4 * np.sqrt(max(count, 80) / 80)
    elapsed_s = np.cumsum(60 + rng.exponential(2 * 86_400 / count, count)).round(2)
    along = length_km * (
        np.sqrt(elapsed_s / elapsed_s[-1]) * rng.uniform(0.1, 1, count) ** 0.5 - 0.5
    )
    down_dip = min(length_km / 5, 3) * (rng.integers(-1, 2, count) + rng.normal(0, 0.1, count))
    strike, dip = np.radians([_STRIKE_DEG, _DIP_DEG])
    across = down_dip * np.cos(dip) + rng.normal(0, 0.01, count)
    east = along * np.sin(strike) + across * np.cos(strike)
    north = along * np.cos(strike) - across * np.sin(strike)
    place = np.column_stack([east, north, _DEPTH_KM + down_dip * np.sin(dip)])
    magnitude = (1.5 - np.log10((rng.permutation(count) + 0.6) / count)).round(2)
    stress_drop = 5 * np.exp(rng.normal(0, 0.4, count))
    columns = {
        "event_id": [str(1001 + number) for number in range(count)],
        "time": pd.DatetimeIndex([_START] * count).as_unit("us") + _span(elapsed_s),
        **_geographic(place),
        "magnitude": magnitude,
        "corner_hz": corner_hz(mw_from_ml(magnitude), stress_drop),
        "stress_drop_mpa": stress_drop,
    }
    return place, pd.DataFrame(columns)


def noisy_picks(
    truth: pd.DataFrame, stations: pd.DataFrame, travel_s: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """Return picks of most of the times by event, station and wave, with errors and wild ones."""
    noise = rng.normal(0, [0.02, 0.04], travel_s.shape)
    noise += (rng.random(travel_s.shape) < 0.02) * rng.normal(0, 1, travel_s.shape)
    event, site, wave = np.nonzero(rng.random(travel_s.shape) < [0.95, 0.7])
    columns = {
        "event_id": truth["event_id"].array[event],
        **{name: stations[name].array[site] for name in ("network", "station")},
        "phase": np.array(["P", "S"])[wave],
        "time": truth["time"].array[event] + _span((travel_s + noise)[event, site, wave].round(3)),
        "weight": 1.0,
    }
    return pd.DataFrame(columns)


def _correlation_times(
    truth: pd.DataFrame, stations: pd.DataFrame, travel_s: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    pairs = neighbours(truth, 3, 10)
    pair, site, wave = np.nonzero(rng.random((len(pairs), *travel_s.shape[1:])) < 0.7)
    one, two = pairs[pair].T
    dt_s = (
        travel_s[one, site, wave] - travel_s[two, site, wave] + rng.normal(0, 0.002 + 0.001 * wave)
    )
    weight = rng.uniform(0.65, 1, dt_s.size).round(3)
    return times_table(truth, stations, "correlation", [one, two, site, wave, dt_s, weight])


def _records(
    truth: pd.DataFrame, stations: pd.DataFrame, travel_s: np.ndarray, rng: np.random.Generator
) -> Stream:
    frequency, time = fft.rfftfreq(_SAMPLES, 1 / _RATE_HZ), np.arange(_SAMPLES) / _RATE_HZ
    moment = moment_nm(mw_from_ml(truth["magnitude"]))[:, None] / 1e13
    source = moment / (1 + 1j * frequency / truth["corner_hz"].to_numpy()[:, None]) ** 2
    source *= frequency * np.exp(-np.pi * 0.035 * frequency) * special.erfc((frequency - 44) / 2)
    envelope = np.exp(-time / 0.25) + 0.3 * np.exp(-time / 3)
    traces = []
    for site, station in enumerate(stations["station"]):
        start_s = (travel_s[:, site, 0] - _LEAD_S).round(2)
        delay = np.exp(-2j * np.pi * frequency * (travel_s[:, site] - start_s[:, None])[..., None])
        for channel, gains in (("HHZ", (0.6, 0.5)), ("HHN", (0.15, 1.0)), ("HHE", (0.15, 1.0))):
            # Most of the scattered field is common to the events, and a little is their own.
            field = rng.standard_normal((2, _SAMPLES)) + 0.15 * rng.standard_normal(
                (len(truth), 1, _SAMPLES)
            )
            paths = np.einsum("w,ewf->ef", gains, fft.rfft(field * envelope) * delay)
            data = 2e4 / travel_s[:, site, 1:] * fft.irfft(source * paths, _SAMPLES)
            data = np.round(data + rng.normal(0, 40, data.shape)).astype(np.int32)
            codes = {
                "network": "XX",
                "station": station,
                "channel": channel,
                "sampling_rate": _RATE_HZ,
            }
            traces += [
                Trace(samples, {**codes, "starttime": UTCDateTime(origin.timestamp()) + offset})
                for samples, origin, offset in zip(data, truth["time"], start_s, strict=True)
            ]
    return Stream(traces)


def incomplete_catalog(events: int = 12_000, seed: int = 0, *, b: float = 1.0) -> pd.DataFrame:
    """Make a synthetic year of `time` and unbinned `magnitude`, all with one b-value.

    The network is complete from about magnitude 1.5. Half-way a magnitude 7 strikes, and its
    aftershocks hide small events for days, as Helmstetter et al. (2006) describe. About `events`
    are recorded.
    """
    if not (100 <= events <= 2_000_000 and 0.5 <= b <= 2):
        raise InputError("Give 100 to 2,000,000 events, and a b-value from 0.5 to 2.")
    rng, count = np.random.default_rng([seed, 9]), round(1.6 * events * 10 ** (0.5 * b))
    after_days = 0.01 * ((1 + 180 / 0.01) ** rng.random(count * 2 // 3) - 1)
    days = np.append(rng.uniform(-180, 180, count - after_days.size), after_days)
    magnitude = np.minimum(0.7 + rng.exponential(1 / (b * np.log(10)), count), 6.5)
    hidden_below = np.where(days > 0, 2.0 - 0.75 * np.log10(np.abs(days) + 1e-9), 0)
    seen = magnitude > rng.normal(np.maximum(1.2, hidden_below), 0.15)
    days, magnitude = np.append(days[seen], 0), np.append(magnitude[seen], 7)
    order = np.argsort(days)
    time = pd.DatetimeIndex([_START] * days.size).as_unit("us") + _span(86_400 * days[order])
    return pd.DataFrame({"time": time, "magnitude": magnitude[order]})
