"""From an event's records to its mechanism: choose, cut, correlate, solve."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.depth.known import Known
from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.appraisal import Problem
from seisdepth.depth.mechanism.bands import Band, ladder
from seisdepth.depth.mechanism.correlations import correlate_windows
from seisdepth.depth.mechanism.depths import UNTYPED, known_depth, log_prior
from seisdepth.depth.mechanism.motions import first_motions, first_p_picks
from seisdepth.depth.mechanism.search import Search
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.solution import Inputs, MechanismSolution
from seisdepth.depth.mechanism.stations import (
    candidates,
    gather_for,
    highest_hz,
    in_one_unit,
    spread_out,
)
from seisdepth.depth.mechanism.tensors import AT_SURFACE
from seisdepth.depth.mechanism.windows import (
    Window,
    arrival_times_s,
    clear_stations,
    cut_windows,
    equalised,
    usable_or_clearest,
    weighed,
)
from seisdepth.depth.methods import METHODS
from seisdepth.depth.posterior import chance
from seisdepth.earth.named_models import is_global_average
from seisdepth.earth.source import typical_duration_s
from seisdepth.io.folders.event import as_records
from seisdepth.io.formats.gcap import polarities_by_code, read_weights
from seisdepth.records import EventRecords

_USUAL_MAGNITUDE = 4.5
_DEEPER_KM = (39, 47, 57, 67, 78, 90, 103, 118, 135, 155, 178, 205, 240, 290)
_WORTH_A_LOOK = 0.05  # the chance of a deeper source, when the usual depths do not fit
_SAME_FIT, _CLOSE_FIT = 0.05, 0.7  # in variance reduction
_SHARED_HZ = (
    0.12  # bands up to here share their Green's functions, which costs less than a set each
)


def find_mechanism(
    records: EventRecords | str | Path,
    settings: MechanismSettings | None = None,
    *,
    weights: pd.DataFrame | str | Path | None = None,
) -> MechanismSolution:
    """Find the source, moment and depth that best fit regional waveforms and first motions.

    This is the cut-and-paste method of Zhao and Helmberger (1994) and Zhu and Helmberger (1996):
    Pnl and surface waves are fitted in separate windows, each free to shift in time, so that a
    rough velocity model is enough. The catalog's depth and mechanism are not read.

    Parameters
    ----------
    records
        An event's records, or their folder. The `polarity` of their picks is fitted too.
    weights
        A gCAP weight file, or the table that `read_weights` makes of one. Only its stations'
        waveforms are used, and its choice of windows replaces the automatic one.
    settings
        The trial depths, the bands and the kind of source.

    Returns
    -------
    MechanismSolution
        Unresolved, with the reason, if no window can be used.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.regional_event(1, depth_km=11, stations=6, distance_km=(10, 120))
    >>> settings = MechanismSettings(depths_km=(5, 11, 17), surface_band_hz=(0.03, 0.1))
    >>> solution = find_mechanism(scene.records, settings)
    >>> solution.mechanism.kagan_deg(scene.truth.mechanism) < 15
    True
    """
    records, settings = as_records(records), settings or MechanismSettings()
    if not isinstance(weights, str | Path):
        return _followed(Known(records=records), settings, weights)
    table = read_weights(weights)
    table.attrs["path"] = str(Path(weights).resolve())
    return _followed(Known(records=records), settings, table)


def run(known: Known, settings: MechanismSettings) -> MechanismSolution:
    """Run the method on what is known."""
    return _followed(known, settings, None)


def pass_on(known: Known, solution: MechanismSolution) -> Known:
    """Give the depth phases a well-constrained mechanism, or tell them that there are none."""
    if solution.source_type in AT_SURFACE:
        reason = (
            f"The waveforms are those of {AT_SURFACE[solution.source_type]} near the surface, "
            "which has no depth phases to find."
        )
        return replace(known, no_crustal_phases=reason)
    if UNTYPED in solution.source_note:  # a double couple's depth phases would fit it, too deep
        reason = "The source may be an explosion or a collapse, which has no depth phases to find."
        return replace(known, no_crustal_phases=reason)
    if known.mechanisms or not (solution.mechanism and solution.well_constrained):
        return known
    return replace(known, mechanisms=(solution.mechanism, *solution.alternatives))


def _followed(
    known: Known, settings: MechanismSettings, weights: pd.DataFrame | None
) -> MechanismSolution:
    """Solve, and again if the source proves larger or deeper than was allowed for."""
    given = known.records
    path = None if weights is None else weights.attrs.get("path")
    made = Inputs(
        event=given.event, model=given.model_or_default, folder=given.folder, weights=path
    )
    if "arrivals" not in known.found:
        known = _with_arrivals(known, keep_origin=weights is not None)
    magnitude = known.records.event.magnitude or _USUAL_MAGNITUDE
    is_free = settings.depths_km == MechanismSettings().depths_km
    deeper = replace(settings, depths_km=_DEEPER_KM)
    if is_free and chance(known_depth(known), _DEEPER_KM[2], np.inf) > 1 - _WORTH_A_LOOK:
        settings, is_free = deeper, False
    solution = _find(known, settings, weights, magnitude, made)
    if solution.mw is not None and solution.mw > max(5.5, magnitude + 0.5):
        magnitude = solution.mw  # the pulse was too short
        solution = _find(known, settings, weights, magnitude, made)
    if is_free and _may_be_deeper(known, solution):
        deep = _find(known, deeper, weights, magnitude, made)
        loss = (solution.variance_reduction or 0) - (deep.variance_reduction or 0)
        return deep if deep.resolved and loss < _SAME_FIT else solution
    return solution


def _with_arrivals(known: Known, keep_origin: bool) -> Known:
    """Add the picks and what they say of the depth. A weight file's times need their own origin."""
    method, event = METHODS["arrivals"], known.records.event
    found = method.run(known, method.settings())
    known = method.pass_on(replace(known, found={**known.found, "arrivals": found}), found)
    return replace(known, records=replace(known.records, event=event)) if keep_origin else known


def _may_be_deeper(known: Known, solution: MechanismSolution) -> bool:
    if solution.scan is None or solution.variance_reduction is None:
        return False
    last_km = solution.settings.depths_km[-2]
    if solution.variance_reduction < tuning.FIT_FOR_TRUST and not solution.resolved:
        return chance(known_depth(known), last_km, np.inf) > _WORTH_A_LOOK
    return float(solution.scan["misfit"].idxmin()) >= last_km


def _find(
    known: Known,
    settings: MechanismSettings,
    weights: pd.DataFrame | None,
    magnitude: float,
    made: Inputs,
) -> MechanismSolution:
    records, model = known.records, known.records.model_or_default
    stations, skipped = candidates(records, settings, weights)
    nearest_km, farthest_km = settings.distance_km
    reason = f"No station at {nearest_km:g}-{farthest_km:g} km has three usable components."
    given = {} if weights is None else polarities_by_code(weights, records.geometry.index)
    motions = first_motions(records, settings.depths_km, farthest_km, given)
    windows: list[Window] = []
    units = None
    if not stations.empty:
        stations, windows, units = _cut(records, stations, settings, magnitude, weights, skipped)
    if not stations.empty:
        reason = "No window stands clear of the noise, unclipped and complete, in any band."

    duration_s = settings.duration_s
    if duration_s is None:
        duration_s = typical_duration_s(magnitude)
    sets: dict[float, list[Window]] = {}
    for w in windows:
        sets.setdefault(max(w.band.hz[1], _SHARED_HZ), []).append(w)
    tables = [
        table
        for each in sets.values()
        for table in correlate_windows(each, stations, model, settings, duration_s)
    ]
    tables.sort(key=lambda t: (t.window.distance_km, t.window.key, t.window.band))
    solution = Problem(
        search=Search(
            tables, motions, log_prior(known, settings.depths_km), free_gains=units == "counts"
        ),
        blank=MechanismSolution(
            reason=reason,
            model_name=model.name,
            settings=settings,
            skipped=skipped,
            ground_elevation_m=records.ground_elevation_m,
            _stations=stations if tables else None,
            _made=made,
        ),
        azimuths_deg=stations["azimuth_deg"],
        units=units,
        catalog_magnitude=records.event.magnitude,
        generic_model=is_global_average(model),
    ).solve_first(drop_faults=weights is None)
    # Records that fit badly in no known unit may be counts that are no longer whole numbers.
    if units is None and solution.mw is None and (solution.variance_reduction or 1) < _CLOSE_FIT:
        free = _find(known, replace(settings, units="counts"), weights, magnitude, made)
        gain = (free.variance_reduction or 0) - (solution.variance_reduction or 0)
        return free if gain > _SAME_FIT else solution
    return solution


def _cut(
    records: EventRecords,
    stations: pd.DataFrame,
    settings: MechanismSettings,
    magnitude: float,
    weights: pd.DataFrame | None,
    skipped: dict[str, str],
) -> tuple[pd.DataFrame, list[Window], str | None]:
    """Return the stations with records, their windows and the units; add to `skipped`."""
    bands = ladder(settings, magnitude, highest_hz(records.stream, stations.index))
    distance_km = stations["distance_km"].to_numpy()
    p_s, s_s = arrival_times_s(records.model_or_default, distance_km, settings.depths_km)
    late_s = (stations["p_time_s"] - p_s).fillna(0)
    stations = stations.assign(
        p_s=p_s + late_s, s_s=s_s + late_s, onset_s=first_p_picks(records)["time_s"]
    )
    gather = gather_for(records, stations, bands)
    skipped |= gather.skipped
    stations = stations.loc[gather.stations.index]
    if stations.empty:
        return stations, [], None
    gather, units, strangers = in_one_unit(gather, records.stream, settings.units)
    skipped |= strangers

    def cut(bands: Sequence[Band]) -> list[Window]:
        every = (w for band in bands for w in cut_windows(gather, stations, band))
        return [w for w in every if w.code not in strangers]

    shortest = [b for b in bands if b.hz[1] > tuning.SHORT_HZ and b.reach_km < np.inf]
    windows = cut([band for band in bands if band not in shortest])
    if clear_stations(windows, _SHARED_HZ) < tuning.MANY_STATIONS:
        windows += cut(shortest)
    if units == "counts":
        windows = equalised(windows)
    # A weight file's windows are wanted however noisy, but not in every band.
    one_band = len(bands) == len({band.wave for band in bands})
    min_snr = 0.0 if weights is not None and one_band else settings.min_snr
    windows = [w for b in bands for w in weighed([w for w in windows if w.band == b], min_snr)]
    if weights is None:
        usable = {w.code for w in windows if not w.reason}
        kept = spread_out(stations[stations.index.isin(usable)], settings.max_stations)
    else:
        kept = stations.index[stations.index.isin([w.code for w in windows])]
    for code in stations.index.difference(kept):
        own = [w.reason for w in windows if w.code == code]
        why = "thinned out" if "" in own else ", ".join(sorted(set(own))) or "too far for the band"
        skipped.setdefault(code, why)
    windows = usable_or_clearest([w for w in windows if w.code in kept and w.weight and w.energy])
    return stations, windows if weights is None else _as_weighted(windows, stations), units


def _as_weighted(windows: Sequence[Window], stations: pd.DataFrame) -> list[Window]:
    weighted = []
    for w in windows:
        factor = float(stations.at[w.key])
        reason = "" if w.reason == "lost in noise" else w.reason
        if factor == 0:
            reason = "weight 0, in the weight file"
        weighted.append(replace(w, factor=factor or 1.0, reason=reason))
    return weighted
