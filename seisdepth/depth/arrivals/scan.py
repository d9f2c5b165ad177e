"""The likelihood of each depth, with the epicentre, origin time and crust integrated out."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import interpolate

from seisdepth.depth.arrivals import tuning
from seisdepth.depth.arrivals.hypocentres import OUTLIER_SIGMAS, Errors, Hypocentres, shared_error
from seisdepth.depth.arrivals.picks import COLUMNS, codes_of, first_waves, seconds_after
from seisdepth.depth.posterior import DEPTHS_KM, prior_mass
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """The picks' fit in one crust.

    Attributes
    ----------
    likelihood
        On `DEPTHS_KM`, with a mean of 1 under the prior.
    log_evidence
        How well the crust explains the picks, at whatever depth.
    origin_shift_s, origin_error_s
        The origin time after the given one at each of `DEPTHS_KM`, and its standard error there.
    picks
        With `distance_km`, `residual_s` and `outlier`, at the likeliest depth.
    """

    model: VelocityModel
    likelihood: np.ndarray
    log_evidence: float
    depth_km: float
    latitude: float
    longitude: float
    origin_shift_s: np.ndarray
    origin_error_s: float
    scale: float
    picks: pd.DataFrame


@cache
def rival_crusts() -> tuple[VelocityModel, ...]:
    """Return the crusts that are tried beside the given one."""
    crusts = []
    for name, (depths_km, vp, ratios, mantle) in tuning.RIVAL_CRUSTS.items():
        speeds = np.array([vp, np.divide(vp, ratios)])
        gradients = np.pad(np.diff(speeds) / np.diff(depths_km), ((0, 0), (0, 1)))
        speeds[:, -1] = mantle, mantle / tuning.MANTLE_VP_VS
        gradients[:, -1] = tuning.MANTLE_GRADIENT_PER_S * speeds[:, -1] / mantle
        crust = VelocityModel.from_layers(
            depths_km,
            speeds[0],
            speeds[1],
            vp_gradient_per_s=gradients[0],
            vs_gradient_per_s=gradients[1],
            name=name,
        )
        crusts.append(crust)
    return tuple(crusts)


def observations(
    records: EventRecords, picks: pd.DataFrame, max_distance_km: float
) -> pd.DataFrame:
    """Return the first arrivals at the nearest stations, as `Hypocentres` wants them."""
    stations = records.geometry
    stations = stations[stations["distance_km"] <= max_distance_km]
    picks = (
        picks[COLUMNS]
        .assign(code=codes_of(picks), wave=first_waves(picks))
        .astype({"code": str, "wave": str})
    )
    picks = picks[
        picks["code"].isin(stations.index) & (picks["wave"] != "") & (picks["weight"] > 0)
    ]
    branch = picks["phase"].str.extract(r"([gnGN])\s*$")[0].fillna("").str.lower()
    picks = picks.assign(phase=picks["wave"] + branch).dropna(subset="time")
    picks = picks.sort_values("weight", ascending=False, kind="stable")
    picks = picks.drop_duplicates(["code", "phase"])
    stations = stations[stations.index.isin(picks["code"])]
    count = np.count_nonzero(stations["distance_km"] <= tuning.FARTHEST_KM)
    stations = stations[: np.clip(count, tuning.LEAST_STATIONS, tuning.MOST_STATIONS)]
    ground_m = records.ground_elevation_m
    heights_m = stations["elevation_m"] - (
        stations["elevation_m"].median() if ground_m is None else ground_m
    )
    sites = stations[["latitude", "longitude", "distance_km"]].assign(
        height_km=heights_m.fillna(0) / 1000
    )
    picks = picks.join(sites, on="code", how="inner").sort_values(["distance_km", "phase"])
    stated_s = picks["error_s"].fillna(picks["wave"].map(tuning.PICK_ERROR_S)) / picks["weight"]
    return picks.reset_index(drop=True).assign(
        event=0,
        parent="",
        observed_s=seconds_after(records, picks),
        error_s=np.hypot(stated_s, picks["wave"].map(tuning.SITE_ERROR_S)).to_numpy(dtype=float),
        first_latitude=records.event.latitude,
        first_longitude=records.event.longitude,
    )


def fit_crust(picks: pd.DataFrame, model: VelocityModel, shared: float, max_depth_km: float) -> Fit:
    """Scan depth in one crust."""
    errors = Errors(
        path=tuning.PATH_ERROR,
        shared=tuning.RIVALLED_ERROR * shared,
        least_scale=tuning.LEAST_SCALE,
    )
    free = np.full((1, 2), np.nan)
    found = Hypocentres(picks, free, model, errors, max_depth_km, tuning.LOOSE_EPICENTRE_KM)
    found.find()
    found.settle()
    # The given epicentre counts for less where the picks plainly want another.
    moved_km = np.hypot(*found.anchors[0, :2, 0])
    found.anchors[0, :2, 1] = max(tuning.EPICENTRE_ERROR_KM, moved_km / 2) ** -2.0
    found.settle()
    scan = found.profile()
    depths_km, log = found.table.depths_km, found.log_evidence(scan)[:, 0] / tuning.TEMPERATURE
    curve = interpolate.Akima1DInterpolator(depths_km, log - log.max())
    likelihood = np.exp(curve(DEPTHS_KM.clip(0, depths_km[-1])))
    evidence = prior_mass() @ likelihood
    best = np.argmax(
        log + np.interp(depths_km, DEPTHS_KM, np.log(prior_mass() / np.gradient(DEPTHS_KM)))
    )
    found.hold(scan.states[best])
    normal = found.normal_matrices(found.precision)[0]
    normal[2, 2] += 1e6
    return Fit(
        model=model,
        likelihood=likelihood / evidence,
        log_evidence=float(log.max() + np.log(evidence)),
        depth_km=float(depths_km[best]),
        latitude=float(found.centres[0, 0]),
        longitude=float(found.centres[0, 1]),
        origin_shift_s=np.interp(DEPTHS_KM, depths_km, scan.states[:, 0, 3]),
        origin_error_s=float(np.sqrt(np.linalg.inv(normal)[3, 3])),
        scale=float(found.states[0, 4]),
        picks=picks[["code", "phase", "wave", "observed_s"]].assign(
            distance_km=found.distance_km,
            azimuth_deg=found.azimuth_deg,
            residual_s=found.design[:, -1],
            error_s=found.error_s,
            outlier=np.abs(found.sigmas) >= OUTLIER_SIGMAS,
        ),
    )


def origin_time(fits: list[Fit], shares: np.ndarray) -> tuple[float, float, bool]:
    """Return the origin time less the given one, its error, and whether the given one is wrong.

    It is wrong only if no likely depth or crust allows it.
    """
    weights = (shares[:, None] * prior_mass() * [fit.likelihood for fit in fits]).ravel()
    shifts_s = np.concatenate([fit.origin_shift_s for fit in fits])
    errors_s = np.repeat([fit.origin_error_s for fit in fits], DEPTHS_KM.size)
    order = shifts_s.argsort()
    early, middle, late = np.interp([0.16, 0.5, 0.84], weights[order].cumsum(), shifts_s[order])
    sigma_s = np.hypot(errors_s, tuning.CATALOG_TIME_ERROR_S)
    density = weights @ (np.exp(-0.5 * (shifts_s / sigma_s) ** 2) / (np.sqrt(2 * np.pi) * sigma_s))
    error_s = np.hypot(weights @ errors_s, (late - early) / 2)
    return float(middle), float(error_s), bool(density < tuning.WRONG_TIME_PER_S)


def fit_crusts(
    picks: pd.DataFrame, model: VelocityModel, max_depth_km: float
) -> tuple[list[Fit], np.ndarray]:
    """Scan depth in a model and in its rivals, and return each one's fit and probability."""
    rivals = rival_crusts()
    fits = [fit_crust(picks, model, shared_error(model), max_depth_km)]
    fits += [fit_crust(picks, rival, 1.0, max_depth_km) for rival in rivals]
    own = tuning.GLOBAL_MODEL_SHARE if is_global_average(model) else tuning.OWN_MODEL_SHARE
    log = np.array([fit.log_evidence for fit in fits]) / tuning.CRUST_TEMPERATURE
    shares = np.append(own, np.full(len(rivals), (1 - own) / len(rivals))) * np.exp(log - log.max())
    return fits, shares / shares.sum()
