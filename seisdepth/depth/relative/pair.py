"""The depth of one event against one master."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import interpolate, ndimage, special

from seisdepth.depth.estimate import DepthEstimate, depth_density
from seisdepth.depth.relative import spread
from seisdepth.depth.relative.delays import Candidates, correlate_pair
from seisdepth.depth.relative.search import Geometry, least_l1, weigh_peaks
from seisdepth.depth.relative.settings import RelativeSettings
from seisdepth.depth.relative.windows import PhaseWindows, phase_windows
from seisdepth.earth.geodesy import azimuthal_gap_deg, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords

STEP_KM = 0.25

_REACH_KM = 16.0  # at least, above and below the master
_SCATTER_CYCLES = 0.07  # of a good delay, in periods at the middle of the band
_INDEPENDENT = 0.6  # the share of the delays that count; neighbouring paths err together
_LEAST_DELAYS, _LEAST_PN, _LEAST_DIRECT = 6, 2, 3
_LEAST_SUPPORT = 10.0  # log odds of the best fit against delays that fall at random
_STEEP = 2.5  # within so many depths of the epicentre, direct waves feel the depth too


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RelativeDepth(DepthEstimate):
    """An event's depth from one master. Its interval holds the master's error and the model's.

    Attributes
    ----------
    separation_km
        Between the catalog epicentres.
    east_km, north_km, origin_s
        What the fit adds to the event's catalog epicentre and time, if the master's are right.
    misfit
        Over `depth_km`: the least mean absolute residual in seconds, weighted by correlation.
    delays
        One row a window that correlates: `station`, `phase`, `distance_km`, `azimuth_deg`,
        `delay_s`, `correlation`, `residual_s`, and `used`, which is False for a stray.
    likelihood
        As `probability`, but without the model's error, which all masters share. None where the
        pair says nothing of depth.
    """

    _stem = "relative"
    _figure = "plot_relative_depth"

    master_id: str
    master_depth_km: float
    separation_km: float
    model_error: float
    settings: RelativeSettings
    east_km: float | None = None
    north_km: float | None = None
    origin_s: float | None = None
    azimuth_span_deg: float | None = None
    misfit: xr.DataArray | None = None
    delays: pd.DataFrame | None = None
    likelihood: xr.DataArray | None = None

    @property
    def difference_km(self) -> float | None:
        """How much deeper the event is than the master."""
        return None if self.depth_km is None else self.depth_km - self.master_depth_km

    def count(self, phase: str) -> int:
        """Return how many delays of Pn, P or S were used."""
        if self.delays is None:
            return 0
        return int((self.delays["used"].to_numpy() & (self.delays["phase"] == phase)).sum())

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the fit."""
        names = ("master_depth_km", "difference_km", "separation_km", "east_km", "north_km")
        fit = {name: getattr(self, name) for name in (*names, "origin_s", "azimuth_span_deg")}
        fit["misfit_s"] = None if self.misfit is None else self.misfit.min()
        return {
            "master_id": self.master_id,
            **super().to_dict(),
            **{name: None if v is None else round(float(v), 3) for name, v in fit.items()},
            **{f"{phase.lower()}_delays": self.count(phase) for phase in ("Pn", "P", "S")},
        }

    def _has_evidence(self) -> bool:
        return self.misfit is not None and self.delays is not None


def relative_depth(
    event: PhaseWindows | EventRecords | str | Path,
    master: PhaseWindows | EventRecords | str | Path,
    master_depth: DepthEstimate | float,
    settings: RelativeSettings | None = None,
) -> RelativeDepth:
    """Find an event's depth from the delays of its Pn, P and S against those of a master.

    A source 1 km deeper sends Pn about 0.1 s sooner and leaves distant direct waves as they were,
    so the two together tell depth from origin time.

    Parameters
    ----------
    event, master
        Records, their folder, or what `phase_windows` made of them with the same settings.
        The event's model is used for both.
    master_depth
        An estimate, whose error is carried over, or a depth in km.
    """
    settings = settings or RelativeSettings()
    master_km, sigma_km = _master(master_depth)
    ours, theirs = (
        each if isinstance(each, PhaseWindows) else phase_windows(as_records(each), settings)
        for each in (event, master)
    )
    if ours.dt_s != theirs.dt_s:
        raise InputError("The two events were cut in different bands. Use the same settings.")
    places = [value for w in (ours, theirs) for value in (w.event.latitude, w.event.longitude)]
    result = RelativeDepth(
        method="relative",
        reason="",
        model_name=ours.model.name,
        master_id=theirs.event.event_id,
        master_depth_km=master_km,
        separation_km=float(distance_azimuth(*places)[0]),
        model_error=spread.model_error(ours.model),
        settings=settings,
    )
    if result.separation_km > settings.max_separation_km:
        apart, most = result.separation_km, settings.max_separation_km
        return replace(result, reason=f"The events lie {apart:.1f} km apart, over {most:g} km.")
    candidates = correlate_pair(theirs, ours, settings)
    if len(candidates.table) < _LEAST_DELAYS:
        reason = (
            f"Only {len(candidates.table)} of the {sum(candidates.compared.values())} windows that "
            f"the two events share correlate above {settings.min_correlation:g}."
        )
        return replace(result, reason=reason)
    return _fit(result, candidates, ours, theirs, sigma_km)


def _master(depth: DepthEstimate | float) -> tuple[float, float]:
    sigma_km = 0.0
    if isinstance(depth, DepthEstimate):
        if depth.depth_km is None or depth.low_km is None or depth.high_km is None:
            raise InputError("The master's depth is unresolved. Choose a master that has one.")
        sigma_km = (depth.high_km - depth.low_km) / (2 * spread.Z90)
        depth = depth.depth_km
    if not 0 <= depth <= 800:
        raise InputError(f"master_depth={depth:g} is not between 0 and 800. Give it in km.")
    return float(depth), sigma_km


def _traced(
    windows: PhaseWindows, model: VelocityModel, depths_km: np.ndarray
) -> dict[str, np.ndarray]:
    """Return each row's path, and by depth and row its time and slowness."""
    event, table = windows.event, windows.table
    distance, azimuth, _ = distance_azimuth(
        event.latitude, event.longitude, table["latitude"], table["longitude"]
    )
    time, slowness = np.full((2, depths_km.size, len(table)), np.nan)
    rays = table["ray"].to_numpy()
    for ray in ("Pg", "Sg", "P", "S"):  # under the Moho the first arrival stands in for Pg and Sg
        missing = np.isnan(time) & np.isin(rays, [ray, f"{ray}g"])
        depth, row = np.nonzero(missing)
        arrival = trace_phase(model, ray, depths_km[depth], distance[row])
        time[missing], slowness[missing] = arrival.time_s, arrival.slowness_s_km
    return {"distance": distance, "azimuth": azimuth, "time": time, "slowness": slowness}


@functools.lru_cache(maxsize=3)
def _trial_depths(windows: PhaseWindows, top_km: int, base_km: int) -> dict[str, np.ndarray]:
    depths_km = np.arange(top_km, base_km + STEP_KM / 2, STEP_KM)
    return {"depths": depths_km, **_traced(windows, windows.model, depths_km)}


def _rows(windows: PhaseWindows, wanted: pd.DataFrame) -> list[int]:
    keys = zip(windows.table["station"], windows.table["phase"], strict=True)
    places = {key: row for row, key in enumerate(keys)}
    return [places[key] for key in zip(wanted["station"], wanted["phase"], strict=True)]


def _geometry(
    table: pd.DataFrame, ours: PhaseWindows, theirs: PhaseWindows, master_km: float
) -> tuple[Geometry, pd.DataFrame]:
    top, base = (master_km - _REACH_KM) // 10, np.ceil((master_km + _REACH_KM) / 10)
    trial, rows = _trial_depths(ours, max(10 * int(top), 0), 10 * int(base)), _rows(ours, table)
    master_s = _traced(theirs, ours.model, np.array([master_km]))["time"][0, _rows(theirs, table)]
    slowness = trial["slowness"][np.abs(trial["depths"] - master_km).argmin(), rows]
    azimuth = np.radians(trial["azimuth"][rows])
    geometry = Geometry(
        depths_km=trial["depths"],
        at_depth_s=trial["time"][:, rows] - master_s,
        design=np.column_stack(
            [np.ones(len(rows)), -slowness * np.sin(azimuth), -slowness * np.cos(azimuth)]
        ),
    )
    paths = {"distance_km": trial["distance"][rows], "azimuth_deg": trial["azimuth"][rows]}
    return geometry, table[["station", "phase"]].assign(**paths)


def _fit(
    result: RelativeDepth,
    candidates: Candidates,
    ours: PhaseWindows,
    theirs: PhaseWindows,
    sigma_km: float,
) -> RelativeDepth:
    geometry, delays = _geometry(candidates.table, ours, theirs, result.master_depth_km)
    scatter_s = _SCATTER_CYCLES / np.sqrt(np.prod(result.settings.band_hz))
    support, odds = weigh_peaks(geometry, candidates, scatter_s)
    odds = odds[support.argmax()]
    chosen = (np.arange(len(odds)), odds.argmax(axis=1))
    delay_s, correlation = candidates.delay_s[chosen], candidates.correlation[chosen]
    used = odds[chosen] > 0.5
    if used.sum() < _LEAST_DELAYS or support.max() < _LEAST_SUPPORT:
        reason = f"The {used.size} windows that correlate do not agree on any place and time."
        return replace(result, reason=reason)

    weight = np.abs(correlation) * used
    depths_km, misfit_s = geometry.depths_km, least_l1(geometry, delay_s, weight)[0]
    fine_km = depths_km[misfit_s.argmin()] + STEP_KM * np.linspace(-1, 1, 11)
    fine_km = fine_km.clip(depths_km[0], depths_km[-1])
    between = interpolate.make_interp_spline(depths_km, geometry.at_depth_s, k=1)
    fine = replace(geometry, depths_km=fine_km, at_depth_s=between(fine_km))
    fine_s, shifts = least_l1(fine, delay_s, weight)
    best = fine_s.argmin()
    residual_s = delay_s - fine.predicted_s(shifts)[best]
    delays = delays.assign(
        delay_s=delay_s, correlation=correlation, residual_s=residual_s, used=used
    )
    result = replace(
        result,
        origin_s=float(shifts[best, 0]),
        east_km=float(shifts[best, 1]),
        north_km=float(shifts[best, 2]),
        azimuth_span_deg=360 - azimuthal_gap_deg(delays["azimuth_deg"][used]),
        misfit=xr.DataArray(misfit_s, coords={"depth_km": depths_km}, name="misfit_s"),
        delays=delays,
        stations_used=tuple(dict.fromkeys(delays["station"][used])),
    )
    if blind := _blind(result, delays[used], float(fine_km[best])):
        return replace(result, reason=blind)
    return _judged(result, depths_km, support, float(fine_km[best]), sigma_km)


def _blind(result: RelativeDepth, used: pd.DataFrame, depth_km: float) -> str | None:
    """Say why these delays cannot tell depth, however well they fit."""
    pn = result.count("Pn")
    close = used["distance_km"] < _STEEP * max(min(depth_km, result.master_depth_km), 4.0)
    if pn < _LEAST_PN and used["station"][close].nunique() < 2:
        return (
            f"Direct waves alone cannot tell depth from origin time at these distances, and "
            f"{'only one' if pn else 'no'} station gives a delay of Pn."
        )
    if len(used) - pn < _LEAST_DIRECT:
        return "Pn alone cannot tell depth from origin time, and too few direct waves correlate."
    least_deg = result.settings.min_azimuth_span_deg
    if (span_deg := result.azimuth_span_deg or 0) <= least_deg:
        return f"The stations span {span_deg:.0f}° of azimuth, and over {least_deg:g}° is needed."
    return None


def _judged(
    result: RelativeDepth, depths_km: np.ndarray, support: np.ndarray, best_km: float, sigma: float
) -> RelativeDepth:
    """Add the interval. A wrong model also bends the step from master to event."""
    error = result.model_error
    step_km = np.hypot(result.separation_km, 2 * (best_km - result.master_depth_km))
    blur_km = np.hypot(spread.own_error_km(result.master_depth_km, sigma, error), error * step_km)
    mass = ndimage.gaussian_filter1d(special.softmax(_INDEPENDENT * support), blur_km / STEP_KM)
    verdict = spread.judge(depths_km, mass, error)
    if verdict.low_km <= best_km <= verdict.high_km:
        verdict = verdict._replace(depth_km=best_km)
    counts = "{} Pn, {} P and {} S delays".format(*map(result.count, ("Pn", "P", "S")))
    deeper_km = verdict.depth_km - result.master_depth_km
    reason = (
        f"{counts} put it {abs(deeper_km):.1f} km {'below' if deeper_km > 0 else 'above'} "
        f"{result.master_id}."
    )
    if verdict.quality == "unresolved":
        reason = f"{counts} allow any depth from {verdict.low_km:.0f} to {verdict.high_km:.0f} km."
    return replace(
        result, **verdict.fields(), reason=reason, likelihood=depth_density(depths_km, mass)
    )
