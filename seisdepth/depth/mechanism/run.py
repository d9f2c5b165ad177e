"""From an event's records to its mechanism: choose, cut, correlate, solve."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream

from seisdepth.depth.known import Known
from seisdepth.depth.mechanism.appraisal import UNLIKE, Problem
from seisdepth.depth.mechanism.bands import RECORD_DT_S, Band, candidate_bands
from seisdepth.depth.mechanism.correlations import correlate_windows
from seisdepth.depth.mechanism.search import Search
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.solution import MechanismSolution, WindowKey
from seisdepth.depth.mechanism.units import holds_counts
from seisdepth.depth.mechanism.windows import (
    Window,
    arrival_times_s,
    clearest_windows,
    cut_windows,
    equalised,
    last_wave_s,
    weighed,
)
from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.earth.named_models import is_global_average
from seisdepth.earth.source import typical_duration_s
from seisdepth.io.folders.event import as_records
from seisdepth.io.formats.gcap import TIME_COLUMNS, WINDOW_NAMES, read_weights, weights_by_code
from seisdepth.records import EventRecords
from seisdepth.signal.gather import Gather, cut_gather

_USUAL_MAGNITUDE = 4.5
_DEEPER_KM = (72, 86, 100, 115, 130, 150, 170, 195, 220, 250, 290)  # if the usual ones run out
_NO_FIT = 0.7
_WRONG_GAIN = 5.0


def find_mechanism(
    records: EventRecords | str | Path,
    settings: MechanismSettings | None = None,
    *,
    weights: pd.DataFrame | str | Path | None = None,
) -> MechanismSolution:
    """Find the double couple, moment and depth that best fit regional waveforms.

    This is the cut-and-paste method of Zhao and Helmberger (1994) and Zhu and Helmberger (1996):
    Pnl and surface waves are fitted in separate windows, each free to shift in time, so that a
    rough velocity model is enough. The catalog's depth and mechanism are not read.

    Parameters
    ----------
    records
        An event's records, or their folder.
    weights
        A gCAP weight file, or the table that `read_weights` makes of one. Only its stations are
        used, and its choice of windows replaces the automatic one.

    Returns
    -------
    MechanismSolution
        Unresolved, with the reason, if no window can be used.
    """
    records, settings = as_records(records), settings or MechanismSettings()
    if isinstance(weights, str | Path):
        weights = read_weights(weights)
    magnitude = records.event.magnitude
    solution = _find(records, settings, weights, magnitude or _USUAL_MAGNITUDE)
    if solution.mw is not None and solution.mw > max(5.5, (magnitude or 0) + 0.5):
        magnitude = solution.mw  # the pulse was too short
        solution = _find(records, settings, weights, magnitude)
    if settings.depths_km == MechanismSettings().depths_km and _may_be_deeper(solution):
        deeper = replace(settings, depths_km=_DEEPER_KM)
        deep = _find(records, deeper, weights, magnitude or _USUAL_MAGNITUDE)
        return deep if deep.resolved else solution
    return solution


def run(known: Known, settings: MechanismSettings) -> MechanismSolution:
    """Run the method on what is known."""
    return find_mechanism(known.records, settings)


def pass_on(known: Known, solution: MechanismSolution) -> Known:
    """Give the depth phases a well-constrained mechanism, unless the user gave one."""
    if known.mechanisms or not (solution.mechanism and solution.well_constrained):
        return known
    return replace(known, mechanisms=(solution.mechanism, *solution.alternatives))


def _may_be_deeper(solution: MechanismSolution) -> bool:
    if solution.scan is None:
        return False
    misfit = solution.scan["misfit"].to_numpy()
    return bool(misfit.argmin() == misfit.size - 1 or misfit.min() > _NO_FIT)


def _find(
    records: EventRecords,
    settings: MechanismSettings,
    weights: pd.DataFrame | None,
    magnitude: float,
) -> MechanismSolution:
    model = records.model_or_default
    nearest_km, farthest_km = settings.distance_km
    blank = MechanismSolution(
        reason=f"No station at {nearest_km:g}-{farthest_km:g} km has three usable components.",
        model_name=model.name,
        settings=settings,
    )
    stations, skipped = _candidates(records, settings, weights)
    if stations.empty:
        return replace(blank, skipped=skipped)
    ladders = (
        candidate_bands("pnl", magnitude, settings.pnl_band_hz),
        candidate_bands("surface", magnitude, settings.surface_band_hz),
    )
    p_s, s_s = arrival_times_s(model, stations["distance_km"].to_numpy(), settings.depths_km[0])
    late_s = (stations["p_time_s"] - p_s).fillna(0)
    stations = stations.assign(p_s=p_s + late_s, s_s=s_s + late_s)
    gather = _gather(records, stations, [band for ladder in ladders for band in ladder])
    skipped |= gather.skipped
    stations = stations.loc[gather.stations.index]
    if stations.empty:
        return replace(blank, skipped=skipped)
    gather, units, strangers = _in_one_unit(gather, records.stream, settings.units)
    skipped |= strangers

    windows = [
        w
        for ladder in ladders
        for w in (
            clearest_windows(gather, stations, ladder)
            if len(ladder) > 1
            else cut_windows(gather, stations, ladder[0])
        )
        if w.code not in strangers
    ]
    if units == "counts":
        windows = equalised(windows)
    waves = [
        weighed([w for w in windows if w.band.wave == wave], settings.min_snr * (weights is None))
        for wave in ("pnl", "surface")
    ]
    if weights is None:
        usable = {w.code for wave in waves for w in wave if not w.reason}
        kept = _spread_out(stations[stations.index.isin(usable)], settings.max_stations)
    else:
        waves = [[_as_weighted(w, stations) for w in wave] for wave in waves]
        kept = stations.index[stations.index.isin([w.code for wave in waves for w in wave])]
    for code in stations.index.difference(kept):
        own = [w.reason for wave in waves for w in wave if w.code == code]
        why = "thinned out" if "" in own else ", ".join(sorted(set(own))) or "too far for the band"
        skipped.setdefault(code, why)
    waves = [[w for w in wave if w.code in kept and w.weight and w.energy] for wave in waves]
    if not any(waves):
        reason = "No window stands clear of the noise, unclipped and complete, in any band."
        return replace(blank, reason=reason, skipped=skipped)

    duration_s = settings.duration_s
    if duration_s is None:
        duration_s = typical_duration_s(magnitude)
    tables = [
        table
        for wave in filter(None, waves)
        for table in correlate_windows(wave, stations, model, settings, duration_s)
    ]
    tables.sort(key=lambda table: (table.window.distance_km, table.window.code))
    bands_hz: dict[str, tuple[float, float]] = {
        t.window.band.wave: t.window.band.hz for t in tables
    }
    problem = Problem(
        search=Search(tables, free_gains=units == "counts"),
        blank=replace(blank, skipped=skipped, bands_hz=bands_hz, _stations=stations),
        azimuths_deg=stations["azimuth_deg"],
        units=units,
        catalog_magnitude=records.event.magnitude,
        generic_model=is_global_average(model),
    )
    reasons = {(t.window.code, t.window.name): t.window.reason for t in tables}
    solution = problem.solve(reasons)
    if weights is None and (faults := _faults(solution)):
        return problem.solve(reasons | faults)
    return solution


def _candidates(
    records: EventRecords, settings: MechanismSettings, weights: pd.DataFrame | None
) -> tuple[pd.DataFrame, dict[str, str]]:
    """Return the stations worth reading, with their weights and times, and why others are not."""
    stations = records.geometry
    if weights is not None:
        given = weights_by_code(weights, stations.index)
        given = given[given[list(WINDOW_NAMES)].any(axis=1)]
        skipped = dict.fromkeys(stations.index.difference(given.index), "not in the weight file")
        return stations.join(given, how="inner"), skipped
    inside = stations["distance_km"].between(*settings.distance_km)
    skipped = dict.fromkeys(stations.index[~inside], "outside the range of distances")
    stations = stations[inside]
    letters: dict[str, set[str]] = {}
    for trace in records.stream:
        code = f"{trace.stats.network}.{trace.stats.station}"
        letters.setdefault(code, set()).add(trace.stats.channel[-1:].upper())
    whole = [code for code in stations.index if len(letters.get(code, ())) > 1]
    skipped |= dict.fromkeys(stations.index.difference(whole), "no horizontal component")
    kept = _spread_out(stations.loc[whole], 2 * settings.max_stations)
    skipped |= dict.fromkeys(pd.Index(whole).difference(kept), "thinned out")
    plain = dict.fromkeys(WINDOW_NAMES, 1.0) | dict.fromkeys(TIME_COLUMNS, np.nan)
    return stations.loc[kept].assign(**plain), skipped


def _spread_out(stations: pd.DataFrame, count: int) -> pd.Index:
    """Choose stations one by one, each the least like those before it, nearer ones preferred."""
    if len(stations) <= count:
        return stations.index
    azimuth_deg, distance_km = stations[["azimuth_deg", "distance_km"]].to_numpy().T
    preference = 1 / (1 + (distance_km / 200) ** 2)
    apart = np.full(len(stations), 100.0)
    chosen = np.zeros(len(stations), dtype=bool)
    for _ in range(count):
        row = np.argmax(np.where(chosen, -1, apart * preference))
        chosen[row] = True
        turn = np.radians(azimuth_difference_deg(azimuth_deg, azimuth_deg[row]))
        apart = np.minimum(apart, np.hypot(turn, (distance_km - distance_km[row]) / 300))
    return stations.index[chosen]


def _gather(records: EventRecords, stations: pd.DataFrame, bands: Sequence[Band]) -> Gather:
    longest = max(bands, key=lambda band: band.period_s)
    lead_s = float(np.ceil(20 + 4 * longest.period_s))
    distance_km, s_s = stations[["distance_km", "s_s"]].to_numpy().T
    end_s = last_wave_s(distance_km, s_s, longest).max() + longest.period_s
    return cut_gather(
        records,
        start_s=-lead_s,
        duration_s=lead_s + float(end_s),
        dt_s=RECORD_DT_S,
        components="ZRT",
        codes=list(stations.index),
        band_hz=(min(band.hz[0] for band in bands), max(band.hz[1] for band in bands)),
    )


def _in_one_unit(
    gather: Gather, stream: Stream, stated: str | None
) -> tuple[Gather, str | None, dict[str, str]]:
    """Return velocities, their units if known, and the stations that do not share those."""
    known = gather.stations["units"] == "m/s"
    if known.all() or known.sum() >= max(3, known.size / 4):
        return gather, "m/s", dict.fromkeys(known.index[~known], "no response")
    if known.any() or (stated is None and holds_counts(stream)):
        return gather, "counts", {}
    if stated is not None and stated != "counts" and not stated.endswith("/s"):
        gather = replace(gather, data=np.gradient(gather.data, gather.dt_s, axis=-1) * gather.valid)
    return gather, stated, {}


def _as_weighted(w: Window, stations: pd.DataFrame) -> Window:
    factor = stations.at[w.code, w.name]
    if factor == 0:
        return replace(w, reason="weight 0, in the weight file")
    return replace(w, weight=w.weight * factor)


def _faults(solution: MechanismSolution) -> dict[WindowKey, str]:
    """Return the windows that a first fit shows to have a wrong gain or polarity."""
    faults = {}
    for code in solution.stations_used:
        own = [fit for fit in solution.windows if fit.on and fit.code == code]
        sizes = np.array([[np.linalg.norm(f.observed), np.linalg.norm(f.synthetic)] for f in own])
        ratio = np.divide(*np.linalg.norm(sizes, axis=0))
        for fit, size in zip(own, sizes, strict=True):
            peers = sizes[[other.name[:3] == fit.name[:3] for other in own]]
            strong = size[1] > 0.4 * peers[:, 1].max()  # a node may fit badly and still be right
            if not 1 / _WRONG_GAIN < ratio < _WRONG_GAIN:
                faults[fit.key] = f"amplitude × {ratio:.2g}, {UNLIKE}"
            elif strong and size[0] < size[1] / (2 * _WRONG_GAIN):
                faults[fit.key] = f"nearly flat, {UNLIKE}"
            elif strong and fit.correlation < 0:
                faults[fit.key] = f"anticorrelated, so reversed or {UNLIKE}"
    used = sum(fit.on for fit in solution.windows)
    return faults if len(faults) < used / 2 else {}
