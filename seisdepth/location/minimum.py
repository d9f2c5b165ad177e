"""The minimum 1-D model: the layers and station delays in which a network's picks fit best."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth.depth.arrivals.hypocentres import Hypocentres
from seisdepth.earth.geodesy import east_north_km
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, counted, warn
from seisdepth.io.events import PickSource, read_arrivals
from seisdepth.io.models import read_model
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.location._coupled import CoupledProblem, Solution
from seisdepth.location._inputs import DepthSource, named_inputs, usable_picks
from seisdepth.location._observations import known_depths, observations, with_delays
from seisdepth.location.absolute import Locations, locate, rough_places
from seisdepth.location.minimum_result import MinimumModel
from seisdepth.location.settings import ModelSettings

_LEAST_EVENTS = 5
_RESOLVED = 0.03  # a speed's error, which must also be under half its prior's: better than a guess
_AS_GOOD = 0.01  # of log-posterior for each pick: residuals some 1 % larger than the best start's
_COMPACT = 0.5  # the epicentres' radius over the way to their nearest station; the rays run alike
_ROOM_KM = 15.0  # below the deepest event, with half of its depth, for the trial depths
# A continental crust, cut finest where local rays are densest.
_USUAL_TOPS_KM = (0, 2, 4, 7, 10, 14, 19, 26, 35)
_USUAL_VP_KM_S = (4.8, 5.5, 5.85, 6.05, 6.2, 6.35, 6.55, 6.8, 8.0)
_USUAL_VP_VS = 1.74


def minimum_model(
    picks: PickSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    depths: "DepthSource | None" = None,
    settings: ModelSettings | None = None,
) -> MinimumModel:
    """Solve for the layers' speeds, the stations' delays and the hypocentres together.

    The problem is that of Kissling et al. (1994). It is solved from several starts, and no
    catalog's locations are used.

    Parameters
    ----------
    picks, stations, depths
        As for `locate`. Known depths hold the trade-off between depth and the delays.
    model
        The start, whose boundaries are kept. By default, a continental crust of eight layers.
    settings
        Other boundaries, the number of starts, and the choice of events.

    Returns
    -------
    MinimumModel
        The `model` with its spread, the `stations` with their delays, every event's `locations`
        in both, and a table of the `layers` that says which the picks resolve.

    Raises
    ------
    InputError
        If a file is malformed, or under five events lie within the network with picks enough.

    Examples
    --------
    >>> from seisdepth.datasets import local_network
    >>> once = ModelSettings(starts=1)
    >>> scene = local_network(25, stations=10)  # synthetic
    >>> fit = minimum_model(scene.picks, scene.stations, scene.model, settings=once)
    >>> bool(fit.rms_s < fit.start_rms_s / 2), fit.unresolved[-1]
    (True, 'below 22 km')
    """
    settings, inputs = settings or ModelSettings(), named_inputs(picks=picks, stations=stations)
    start, network = _start(model, settings.layers_km), read_stations(stations, lines=True)
    catalog, given = read_arrivals(picks)
    plain = replace(settings.location, solve_delays=False)
    before = locate(given, network, start, events=catalog, depths=depths, settings=plain)
    chosen = _chosen(before, settings)
    own = usable_picks(given, network)
    table = observations(
        own[own["event_id"].isin(chosen["event_id"])], network, chosen, start, plain
    )
    anchors = known_depths(depths, before.events, table[:0], network, start, plain.datum_m)
    deepest_km = min(1.5 * chosen["depth_km"].max() + _ROOM_KM, plain.max_depth_km)
    exact = replace(plain, shared_error=0, max_depth_km=deepest_km)
    found, table, reasons = rough_places(table, anchors[chosen.index], start, exact)
    chosen = chosen[reasons == ""]
    problem = CoupledProblem(found, table, settings)
    firsts = problem.starts()
    trials = [problem.solve(unknowns, found) for unknowns in firsts]
    final = min(trials, key=lambda trial: trial.cost)
    starts = _starts_table(trials, final)
    good = [trials[row] for row in np.flatnonzero(starts["fits_as_well"])]
    errors, level_km = problem.errors(final.found)
    errors = np.maximum(
        errors, _rms([(t.unknowns - final.unknowns)[: problem.speeds] for t in good])
    )
    level_km = max(level_km, float(_rms(starts.query("fits_as_well")["depth_shift_km"])))
    if one_cluster := _is_one_cluster(final.found):
        # All rays cross the layers above it alike, so their speeds and its depth are no better
        # known than from one event, whatever the curvature of the misfit at this one minimum.
        above = np.tile(start.top_km < np.percentile(final.found.states[:, 2], 90), 2)
        errors = np.maximum(errors, above * settings.speed_error)
        known = np.nansum(anchors[:, 1] ** -2.0) + chosen["depth_error_km"].median() ** -2.0
        level_km = max(level_km, float(known**-0.5))
    fitted, layers = _appraised(problem, final, errors)
    network = with_delays(before.stations, problem.keys, final.unknowns[problem.speeds :])
    result = MinimumModel(
        model=fitted,
        start=start,
        layers=layers,
        trials=tuple(
            (problem.model(a), b.found.model) for a, b in zip(firsts, trials, strict=True)
        ),
        starts=starts,
        locations=locate(given, network, fitted, events=catalog, depths=depths, settings=plain),
        start_locations=before,
        used=tuple(chosen["event_id"]),
        depth_error_km=level_km,
        one_cluster=one_cluster,
        settings=settings,
        inputs=inputs,
    )
    for doubt in result.doubts:
        warn(doubt)
    return result


def _start(model: VelocityModel | str | Path | None, tops_km: tuple[float, ...]) -> VelocityModel:
    """Return the model to start from, on the wanted boundaries, with a Moho that cannot move."""
    if model is None:
        vp = np.array(_USUAL_VP_KM_S)
        model = VelocityModel.from_layers(_USUAL_TOPS_KM, vp, vp / _USUAL_VP_VS, name="usual crust")
    model = replace(read_model(model), vp_spread_km_s=None, vs_spread_km_s=None)
    moho_km = model.moho_km if model.has_mantle else None
    if tops_km:
        # The Moho stays a boundary, and each new layer takes the speeds at its middle.
        top = np.union1d([0, *tops_km], [moho_km or 0])
        middle = top + np.diff(top, append=top[-1]) / 2
        model = replace(
            model.resampled(top),
            vp_km_s=model.speed_km_s("P", middle),
            vs_km_s=model.speed_km_s("S", middle),
            vp_gradient_per_s=np.zeros(1),
            vs_gradient_per_s=np.zeros(1),
        )
    return replace(model, stated_moho_km=moho_km)


def _chosen(located: Locations, settings: ModelSettings) -> pd.DataFrame:
    """Return the events that the network surrounds, and of too many, those with the most picks."""
    events = located.events
    good = (events["gap_deg"] <= settings.max_gap_deg) & (events["picks"] >= settings.min_picks)
    if good.sum() < _LEAST_EVENTS:
        raise InputError(
            f"Of {counted(len(events), 'located event')}, {good.sum()} have {settings.min_picks} "
            f"picks and a gap of at most {settings.max_gap_deg:g}°, and a model needs "
            f"{_LEAST_EVENTS}. Give more events, or loosen `min_picks=` or `max_gap_deg=`."
        )
    return events[good].nlargest(settings.max_events, "picks").sort_index()


def _is_one_cluster(found: Hypocentres) -> bool:
    plan = east_north_km(*found.centres.T, *found.centres[0])
    radius_km = np.hypot(*(km - np.median(km) for km in plan))
    nearest_km = np.minimum.reduceat(found.distance_km, found.bounds[:, 0])
    reach_km = np.median(np.hypot(nearest_km, found.states[:, 2]))
    return bool(np.percentile(radius_km, 80) < _COMPACT * reach_km)


def _appraised(
    problem: CoupledProblem, final: Solution, error: np.ndarray
) -> tuple[VelocityModel, pd.DataFrame]:
    """Return the model with its spread, and the table of its layers."""
    model, start = final.found.model, problem.start
    prior, rays = np.sqrt(np.diag(problem.covariance)), problem.rays(final.found)
    resolved = ((error < np.minimum(_RESOLVED, prior / 2)) & (rays > 0)).reshape(2, -1)
    speeds = np.array([model.vp_km_s, model.vs_km_s])
    spreads = (speeds * error.reshape(2, -1).clip(max=0.5)).round(4)
    model = replace(
        model,
        vp_km_s=speeds[0].round(4),
        vs_km_s=speeds[1].round(4),
        vp_spread_km_s=spreads[0],
        vs_spread_km_s=spreads[1],
        name="minimum 1-D model",
    )
    layers = (
        model.to_frame()
        .filter(regex="_km")
        .assign(
            start_vp_km_s=start.vp_km_s,
            start_vs_km_s=start.vs_km_s,
            p_rays=rays.reshape(2, -1)[0],
            s_rays=rays.reshape(2, -1)[1],
            events=np.bincount(
                model.layer_at(final.found.states[:, 2]), minlength=model.top_km.size
            ),
            vp_resolved=resolved[0],
            vs_resolved=resolved[1],
        )
    )
    return model, layers


def _starts_table(trials: list[Solution], final: Solution) -> pd.DataFrame:
    rows = [
        {
            "start": number,
            "iterations": trial.iterations,
            "median_residual_s": np.median(np.abs(trial.found.exact[:, 4])),
            "depth_shift_km": np.median(trial.found.states[:, 2] - final.found.states[:, 2]),
            "fits_as_well": trial.cost <= final.cost + _AS_GOOD * final.found.event.size,
        }
        for number, trial in enumerate(trials, 1)
    ]
    return pd.DataFrame(rows)


def _rms(values: ArrayLike) -> np.ndarray:
    return np.sqrt(np.mean(np.square(values), axis=0))
