"""The likelihood of each depth, given the delays of picked depth phases behind their parents."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import plain
from seisdepth.depth.arrivals import tuning as arrival_tuning
from seisdepth.depth.arrivals.picks import codes_of, completed, seconds_after
from seisdepth.depth.estimate import DepthEstimate, Quality
from seisdepth.depth.methods import PICKED
from seisdepth.depth.picked import tuning
from seisdepth.depth.picked.times import (
    DEPTH_PHASES,
    FAR_KM,
    parents_of,
    phase_named,
    travel_times_s,
    trial_depths_km,
)
from seisdepth.depth.pn.delays import correct_depth_km
from seisdepth.depth.posterior import DEPTHS_KM, graded, likelihood_of, prior_mass
from seisdepth.depth.teleseismic.result import model_error_km
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average
from seisdepth.errors import counted, listing
from seisdepth.records import EventRecords

_MOHO_STEP = 0.25
_MOHO_SIGMAS = np.arange(-2.5, 2.51, _MOHO_STEP)
_STRETCH = 0.05  # by which the crust is thickened, to see how a delay moves
_OUTLIER_SIGMAS = 3.0
_COLUMNS = ["code", "phase", "parent", "method", "distance_km", "delay_s", "error_s"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PickedPhases(DepthEstimate):
    """The depth that the depth phases among an event's picks give.

    Attributes
    ----------
    delays
        For each pick that counts: `code`, `phase`, its `delay_s` behind its `parent`, `error_s`,
        and at the likeliest depth its `residual_s` and whether it is an `outlier`.
    replaces
        The methods that look at the same arrivals. They have no say beside these picks.
    """

    method: str = PICKED.name
    delays: pd.DataFrame
    replaces: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the delays and the methods that they replace."""
        delays = plain(self.delays.drop(columns="method").round(3).to_dict("records"))
        return super().to_dict() | {"delays": delays, "replaces": list(self.replaces)}


def with_picked_phases(
    records: EventRecords,
    methods: Mapping[str, DepthEstimate],
    profile: VelocityModel | None = None,
    only: Collection[str] | None = None,
) -> dict[str, DepthEstimate]:
    """Return the methods' results, and under `picked` that of any depth phases in the picks.

    The picks are those of the `arrivals` result, or else the records'. `only` names the methods
    whose phases count; by default all do.
    """
    results = {name: each for name, each in methods.items() if name != PICKED.name}
    picks = getattr(methods.get("arrivals"), "picks", records.picks)
    if picks is None or not any(phase_named(str(n)) in DEPTH_PHASES for n in set(picks["phase"])):
        return results
    delays = _delays(records, completed(picks))
    delays = delays if only is None else delays[delays["method"].isin(only)]
    if delays.empty:
        return results
    found = _fitted(records, delays, profile)
    used = found.delays
    same = tuple(
        name
        for name in ("pn", "crustal", "teleseismic")
        if name in results
        and (name in set(used["method"]) or used["code"].isin(results[name].stations_used).any())
    )
    return results | {PICKED.name: replace(found, replaces=same)}


def _delays(records: EventRecords, picks: pd.DataFrame) -> pd.DataFrame:
    """Return each depth phase behind its parent; that is '' where the station has none."""
    distance_km = records.geometry["distance_km"]
    picks = picks.assign(
        code=codes_of(picks),
        phase=picks["phase"].map(phase_named),
        time_s=seconds_after(records, picks),
    )
    picks = picks[(picks["weight"] > 0) & picks["code"].isin(distance_km.index)]
    picks = picks.dropna(subset="time_s").sort_values("weight", kind="stable")
    heaviest: dict[Any, Any] = {(pick.code, pick.phase): pick for pick in picks.itertuples()}
    rows = []
    for (code, phase), pick in heaviest.items():
        if phase not in DEPTH_PHASES:
            continue
        far = distance_km[code] > FAR_KM and phase in ("pP", "sP", "sS")
        method = "teleseismic" if far else "pn" if phase in ("pPn", "sPn") else "crustal"
        parent = next((name for name in parents_of(phase) if (code, name) in heaviest), "")
        delay_s = error_s = np.nan
        if parent:
            first = heaviest[code, parent]
            usual_s = tuning.TELESEISMIC_ERROR_S if far else tuning.REGIONAL_ERROR_S
            own_s = np.nan_to_num(pick.error_s, nan=usual_s)
            first_s = np.nan_to_num(first.error_s, nan=arrival_tuning.PICK_ERROR_S[parent[0]])
            delay_s = pick.time_s - first.time_s
            scatter_s = np.hypot(tuning.SCATTER_S, tuning.SCATTER_SHARE * delay_s)
            error_s = math.hypot(own_s / pick.weight, first_s / first.weight, scatter_s)
        rows.append((code, phase, parent, method, distance_km[code], delay_s, error_s))
    return pd.DataFrame(rows, columns=_COLUMNS).sort_values(["distance_km", "code", "phase"])


def _predicted_s(
    model: VelocityModel, profile: VelocityModel | None, delays: pd.DataFrame
) -> np.ndarray:
    """Return each delay from each of `DEPTHS_KM`, and what a thicker crust adds to it."""
    depths_km = trial_depths_km(model)
    moho_km = model.moho_km * (1 + _STRETCH) if model.has_mantle else None
    thicker = replace(model, top_km=model.top_km * (1 + _STRETCH), stated_moho_km=moho_km)
    curves = np.zeros((len(delays), 2, DEPTHS_KM.size))
    groups: Any = delays.groupby(["phase", "parent"]).indices
    for (phase, parent), rows in groups.items():
        distance_km = delays["distance_km"].to_numpy()[rows]
        own_s = np.subtract(*travel_times_s(model, (phase, parent), depths_km, distance_km))
        moved_s = np.zeros_like(own_s)
        if phase[1:] != parent:  # a phase and its twin meet the Moho alike
            later_s, first_s = travel_times_s(thicker, (phase, parent), depths_km, distance_km)
            moved_s = np.nan_to_num(later_s - first_s - own_s) / _STRETCH
        true_km = depths_km
        if profile is not None and phase in ("pPn", "sPn"):
            true_km = np.maximum.accumulate(correct_depth_km(depths_km, model, profile, phase))
        for row, pair in zip(rows, zip(own_s, moved_s, strict=True), strict=True):
            curves[row] = [np.interp(DEPTHS_KM, true_km, each, right=np.nan) for each in pair]
    return curves


def _fitted(
    records: EventRecords, delays: pd.DataFrame, profile: VelocityModel | None
) -> PickedPhases:
    """Multiply the picks' likelihoods, over depth and the thickness of the crust that they share.

    Each pick may be misnamed. That all of them are is left to `combine_depths`.
    """
    model, notes = records.model_or_default, []
    generic = is_global_average(model)
    if (alone := delays["parent"] == "").any():
        notes.append(f"Pick the direct wave too, for {_named(delays[alone])}.")
    delays = delays[~alone]
    curves = _predicted_s(model, profile, delays)
    curves[:, 1] *= tuning.MOHO_ERROR["global" if generic else "regional"]
    observed_s, error_s = delays[["delay_s", "error_s"]].to_numpy(dtype=float).T
    chances = np.exp(-0.5 * _MOHO_SIGMAS**2)
    chances /= chances.sum()

    odds, possible = np.zeros((_MOHO_SIGMAS.size, DEPTHS_KM.size)), np.zeros(len(delays), bool)
    prior = prior_mass()
    for row, (delay_s, moved_s) in enumerate(curves):
        sigma_s = np.hypot(error_s[row], _MOHO_STEP * moved_s / 2)
        misses = (observed_s[row] - delay_s - _MOHO_SIGMAS[:, None] * moved_s) / sigma_s
        possible[row] = observed_s[row] > 0 and (np.abs(misses) < _OUTLIER_SIGMAS).any()
        if possible[row]:
            own = np.nan_to_num(np.exp(-0.5 * misses**2) / sigma_s)
            odds += np.log1p((1 / tuning.MISNAMED - 1) * own / (chances @ own @ prior))
    if not possible.all():
        notes.append(f"No depth gives the delay of {_named(delays[~possible])}: check the name.")
    delays, curves = delays[possible], curves[possible]
    result = PickedPhases(
        reason=" ".join(notes),
        model_name=model.name,
        ground_elevation_m=records.ground_elevation_m,
        delays=delays.assign(residual_s=np.nan, outlier=False),
    )
    if delays.empty:
        return result

    joint = chances[:, None] * np.exp(odds - odds.max()) * -np.expm1(-odds)
    moho, depth = np.unravel_index((joint * prior / np.gradient(DEPTHS_KM)).argmax(), joint.shape)
    residual_s = delays["delay_s"] - curves[:, :, depth] @ [1, _MOHO_SIGMAS[moho]]
    outlier = ~(residual_s.abs() < _OUTLIER_SIGMAS * delays["error_s"])
    if outlier.any():
        notes.append(f"At odds with the rest: {_named(delays[outlier])}.")
    good = delays[~outlier]
    codes, phases = tuple(good["code"].unique()), list(good["phase"].unique())
    seen = f"{listing(phases)} picked at {counted(len(codes), 'station')}."
    result = replace(
        result,
        reason=" ".join([seen, *notes]),
        stations_used=codes,
        delays=delays.assign(residual_s=residual_s, outlier=outlier),
    )
    error_km = model_error_km(model, 0.5)
    if generic and model.vp_spread_km_s is None and (delays["method"] != "teleseismic").any():
        error_km = error_km * arrival_tuning.GLOBAL_MODEL_ERROR
    likelihood = likelihood_of(DEPTHS_KM, joint.sum(axis=0), error_km=error_km)
    at_most: Quality = "good" if len(codes) >= tuning.GOOD_STATIONS and phases[1:] else "fair"
    doubt = ""
    if len(good) < 2:
        at_most, doubt = "poor", "One pick cannot check itself."
    elif len(good) <= 2 * outlier.sum():
        at_most = "poor"
    return graded(result, likelihood, (0, DEPTHS_KM[-1]), at_most=at_most, doubt=doubt)


def _named(delays: pd.DataFrame) -> str:
    return listing(list(delays["phase"] + " at " + delays["code"]), 3)
