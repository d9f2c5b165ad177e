"""Synthetic picks of a local network, whose model is wrong in every layer."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seisdepth.datasets._imperfections import stations_at
from seisdepth.datasets.cluster import noisy_picks
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError

_CENTRE, _RADIUS_KM = (32.3, -115.3), 40.0
_DEPTHS_KM = (1.0, 17.0)
_VP = np.array([4.6, 5.5, 6.0, 6.4, 6.9, 7.9])
_MODEL = VelocityModel.from_layers(
    [0, 3, 7, 12, 22, 30], _VP, _VP / [1.82, 1.74, 1.71, 1.74, 1.77, 1.78], name="synthetic crust"
)
_BODIES, _BODY_KM = 30, 8.0  # the count and radius of the fast and slow patches


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SyntheticNetwork:
    """The `picks`, `stations` and wrong `model` that an analyst has, and what is true.

    `truth` holds the events, and `delays` each station's `p_delay_s` and `s_delay_s`.
    """

    picks: pd.DataFrame
    stations: pd.DataFrame
    model: VelocityModel
    true_model: VelocityModel
    truth: pd.DataFrame
    delays: pd.DataFrame

    def __repr__(self) -> str:
        return f"<SyntheticNetwork: {len(self.truth)} events, {len(self.stations)} stations>"


def local_network(
    events: int = 150,
    seed: int = 0,
    *,
    stations: int = 18,
    model_error: float = 0.1,
    lateral_error: float = 0.005,
) -> SyntheticNetwork:
    """Make synthetic picks of events at 1-17 km, spread under a network 80 km across.

    Picks err by 20 and 40 ms, one in fifty is wild, and the stations have heights and delays.

    Parameters
    ----------
    model_error
        Each layer of the analyst's model is too fast or too slow by half of this to all of it.
    lateral_error
        The standard deviation of a path's time that patches of faster and slower rock cause, as
        a fraction. No flat layers can fit it.
    """
    if not (2 <= events <= 50_000 and 4 <= stations <= 200):
        raise InputError("Give 2 to 50,000 `events=`, and 4 to 200 `stations=`.")
    if not (0 <= model_error <= 0.2 and 0 <= lateral_error <= 0.05):
        raise InputError("Give a `model_error=` of 0 to 0.2, and a `lateral_error=` of 0 to 0.05.")
    rng, turn = np.random.default_rng([seed, 18]), np.arange(stations)
    site_km, site_deg = _RADIUS_KM * np.sqrt((turn + 0.5) / stations), 137.5 * turn + 50 * seed
    network = stations_at(_CENTRE, site_km, site_deg % 360)
    network["elevation_m"] = rng.uniform(0, 600, stations).round()
    event_km, event_deg = 0.75 * _RADIUS_KM * np.sqrt(rng.random(events)), 360 * rng.random(events)
    latitude, longitude = destination(*_CENTRE, event_km, event_deg)
    truth = pd.DataFrame(
        {
            "event_id": [str(1001 + number) for number in range(events)],
            "time": pd.date_range("2020-03-01", periods=events, freq="37min", tz="UTC", unit="us"),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": rng.uniform(*_DEPTHS_KM, events),
        }
    )
    sites = network[["latitude", "longitude"]].to_numpy().T
    rays = (
        truth[["depth_km"]].to_numpy(),
        distance_azimuth(latitude[:, None], longitude[:, None], *sites)[0],
    )
    below_km = -network["elevation_m"].to_numpy() / 1000
    travel_s = np.stack(
        [trace_phase(_MODEL, wave, *rays, station_depth_km=below_km).time_s for wave in "PS"], -1
    )
    ends = (
        km * np.exp(1j * np.radians(deg))
        for km, deg in ((event_km, event_deg), (site_km, site_deg))
    )
    travel_s *= 1 + lateral_error * _patches(*ends, rng=rng)[..., None]
    delays = rng.normal(0, 0.08, (stations, 1)) * [1, 1.75] + rng.normal(
        0, [0, 0.04], (stations, 2)
    )
    wrong = 1 + model_error * rng.choice([-1, 1], _VP.size) * rng.uniform(0.5, 1, _VP.size)
    return SyntheticNetwork(
        picks=noisy_picks(truth, network, travel_s + delays, rng),
        stations=network,
        model=replace(
            _MODEL,
            vp_km_s=_VP * wrong,
            vs_km_s=_MODEL.vs_km_s * wrong * (1 + model_error * rng.normal(0, 0.15, _VP.size)),
            stated_moho_km=_MODEL.moho_km,
            name=f"synthetic crust, up to {100 * model_error:.0f} % wrong",
        ),
        true_model=_MODEL,
        truth=truth,
        delays=network[["network", "station"]].assign(
            p_delay_s=delays[:, 0], s_delay_s=delays[:, 1]
        ),
    )


def _patches(sources: np.ndarray, sites: np.ndarray, *, rng: np.random.Generator) -> np.ndarray:
    """Return the mean slowness anomaly along each path, in standard deviations over the paths."""
    path = np.linspace(sources[:, None], sites[None], 7)
    bodies = _RADIUS_KM * rng.uniform(-1, 1, (_BODIES, 2)) @ [1, 1j]
    anomaly = np.zeros(path.shape[1:])
    for body in bodies:
        anomaly += rng.normal() * np.exp(-((np.abs(path - body) / _BODY_KM) ** 2)).mean(axis=0)
    return (anomaly - anomaly.mean()) / anomaly.std()
