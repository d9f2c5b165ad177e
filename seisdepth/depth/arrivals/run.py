"""Focal depth from the arrival times of P and S at near stations."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.depth.arrivals import tuning
from seisdepth.depth.arrivals.doubts import pick_in_doubt
from seisdepth.depth.arrivals.picking import Record
from seisdepth.depth.arrivals.picks import merged_picks
from seisdepth.depth.arrivals.scan import Fit, fit_crusts, observations, origin_time
from seisdepth.depth.arrivals.settings import ArrivalSettings
from seisdepth.depth.estimate import DepthEstimate, Quality, quantiles_km
from seisdepth.depth.known import Known
from seisdepth.depth.posterior import (
    DEPTHS_KM,
    chance,
    graded,
    likelihood_of,
    posterior,
    prior_mass,
)
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.named_models import is_global_average
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ArrivalDepth(DepthEstimate):
    """A depth from arrival times, with the picks, origin time and epicentre that go with it.

    Attributes
    ----------
    picks
        As `pick_arrivals` gives them.
    origin_shift_s, origin_error_s
        The solved origin time less the given one, and its standard error.
    origin_is_off
        Whether the picks rule out the given origin time.
    latitude, longitude, moved_km
        The solved epicentre, and its distance from the given one.
    input_doubt
        What seems wrong with the event's time or place, and the remedy; '' if nothing does.
    residuals
        The picks that were fitted, in the likeliest crust: `code`, `phase`, `distance_km`,
        `observed_s`, `residual_s` (less the errors that stations share), `error_s` and `outlier`.
    crusts
        For each crust that was tried, its probability and its likelihood over depth.
    waveforms
        The records of the stations that were fitted, by `NET.STA`.
    """

    _stem = "arrivals"
    _figure = "plot_arrival_depth"

    picks: pd.DataFrame
    settings: ArrivalSettings
    origin_shift_s: float | None = None
    origin_error_s: float | None = None
    origin_is_off: bool = False
    latitude: float | None = None
    longitude: float | None = None
    moved_km: float | None = None
    input_doubt: str = ""
    residuals: pd.DataFrame | None = None
    crusts: dict[str, tuple[float, np.ndarray]] = field(default_factory=dict)
    waveforms: dict[str, Record] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        digits = {"origin_shift_s": 2, "origin_error_s": 2, "latitude": 4, "longitude": 4}
        values = {name: (getattr(self, name), n) for name, n in (digits | {"moved_km": 1}).items()}
        return {
            **super().to_dict(),
            **{name: value and round(value, n) for name, (value, n) in values.items()},
            "picks": len(self.picks),
            "input_doubt": self.input_doubt,
        }

    def _has_evidence(self) -> bool:
        return self.visible_km is not None


def arrival_depth(
    records: EventRecords | str | Path, settings: ArrivalSettings | None = None
) -> ArrivalDepth:
    """Pick P and S, and find the depth that their times give.

    The epicentre and the origin time are solved for at each depth, in the records' model and in
    rival crusts. A depth needs a station within about twice that depth of the epicentre; farther
    stations can only rule out a deep source.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them.
    settings
        The band, the farthest station, or a picker of your own.

    Returns
    -------
    ArrivalDepth
        The depth, with the picks and their residuals.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.regional_event(1, depth_km=11, stations=6, distance_km=(10, 120))
    >>> result = arrival_depth(scene.records)
    >>> result.probability.dims, len(result.stations_used)
    (('depth_km',), 6)
    """
    records, settings = as_records(records), settings or ArrivalSettings()
    picking, doubt = pick_in_doubt(records, settings)
    picks = merged_picks(records, settings, picking)
    result = depth_from_picks(records, picks[:0] if picking.misplaced else picks, settings)
    waveforms = {c: picking.records[c] for c in result.stations_used if c in picking.records}
    if doubt and result.residuals is None:
        result = replace(result, reason=doubt)
    return replace(
        result, picks=picks, waveforms=waveforms, input_doubt=doubt or result.input_doubt
    )


def depth_from_picks(
    records: EventRecords, picks: pd.DataFrame, settings: ArrivalSettings
) -> ArrivalDepth:
    """Return the depth that a complete table of picks gives."""
    model, table = records.model_or_default, observations(records, picks, settings.max_distance_km)
    result = ArrivalDepth(
        method="arrivals",
        reason="",
        model_name=model.name,
        ground_elevation_m=records.ground_elevation_m,
        picks=picks,
        settings=settings,
    )
    if len(table) < 3 and not table["code"].duplicated().any():
        return replace(result, reason=_too_few(records, table, settings))
    fits, shares = fit_crusts(table, model, settings.max_depth_km)
    return judged(records, result, fits, shares)


def judged(
    records: EventRecords, result: ArrivalDepth, fits: list[Fit], shares: np.ndarray
) -> ArrivalDepth:
    """Return the result with what its crusts say together, as far as the stations allow."""
    best, event = fits[shares.argmax()], records.event
    good = best.picks[~best.picks["outlier"]]
    if (
        len(good) < max(2, (1 - tuning.MOST_OUTLIERS) * len(best.picks))
        or best.scale > tuning.MOST_SCALE
    ):
        return replace(
            result, reason="No one hypocentre fits the picks. Check them, and the clocks."
        )
    shift_s, error_s, is_off = origin_time(fits, shares)
    moved_km = distance_azimuth(event.latitude, event.longitude, best.latitude, best.longitude)[0]
    nearest_km, counts = good["distance_km"].min(), good["wave"].value_counts()
    stations = "one station," if good["code"].nunique() == 1 else "{} stations, the nearest"
    codes = tuple(good.sort_values("distance_km")["code"].unique())
    result = replace(
        result,
        reason=f"{counts.get('P', 0)} P and {counts.get('S', 0)} S times at "
        f"{stations.format(len(codes))} {nearest_km:.0f} km away.",
        stations_used=codes,
        origin_shift_s=shift_s,
        origin_error_s=error_s,
        origin_is_off=is_off and len(codes) >= min(3, len(records.geometry)),  # not one bad clock
        latitude=best.latitude,
        longitude=best.longitude,
        moved_km=float(moved_km),
        residuals=best.picks,
        crusts={
            f.model.name: (
                float(p),
                np.interp(tuning.TOO_DEEP * DEPTHS_KM, DEPTHS_KM, f.likelihood),
            )
            for f, p in zip(fits, shares, strict=True)
        },
    )
    result = replace(result, input_doubt=_input_doubt(result))
    if nearest_km > tuning.USELESS_KM:
        reason = f"The nearest station with a pick is {nearest_km:.0f} km away, too far to tell."
        return replace(result, reason=reason, stations_used=())

    # Rays from a source much shallower than the nearest station is far run level to every
    # station. What the fit then makes of its depth comes from the model's layers, not the picks.
    values = shares @ [fit.likelihood for fit in fits]
    top_km = tuning.SURFACE_KM + tuning.VISIBLE_SHARE * nearest_km
    unseen = np.arange(DEPTHS_KM.size) <= np.searchsorted(DEPTHS_KM, top_km)
    values[unseen] = np.average(values[unseen], weights=prior_mass()[unseen])
    error_km = np.hypot(tuning.DEPTH_ERROR_KM, tuning.DEPTH_ERROR_SHARE * best.scale * DEPTHS_KM)
    likelihood = likelihood_of(DEPTHS_KM / tuning.TOO_DEEP, values, error_km=error_km)
    base_km = result.settings.max_depth_km
    visible_km = (min(top_km, base_km) if nearest_km > tuning.NEAR_KM else 0.0, base_km)

    at_most: Quality = "good"
    doubt, probability = "", posterior(likelihood)
    if chance(probability, 0, visible_km[0]) > tuning.MOST_UNSEEN:
        (deepest_km,) = quantiles_km(probability, (0.95,))
        at_most = "unresolved"
        doubt = f"That is too far to tell depths of 0 to {top_km:.0f} km apart."
        if deepest_km < 60:
            doubt += f" The times speak against any below {max(deepest_km, top_km):.0f} km."
    elif len(codes) < 3 or len(good) < 5:
        at_most, doubt = "poor", "So few picks cannot check each other."
    elif len(codes) < tuning.GOOD_STATIONS:
        at_most = "fair"
    return graded(result, likelihood, visible_km, at_most=at_most, doubt=doubt)


def _too_few(records: EventRecords, table: pd.DataFrame, settings: ArrivalSettings) -> str:
    if records.geometry["distance_km"].min() > settings.max_distance_km:
        return f"No station is within {settings.max_distance_km:g} km."
    return (
        f"There are too few picks ({len(table)}). It takes P and S at one station, or P at three, "
        "on vertical records sampled at 8 Hz or more."
    )


def _input_doubt(result: ArrivalDepth) -> str:
    shift_s, doubts = result.origin_shift_s or 0.0, []
    if result.origin_is_off and abs(shift_s) > tuning.DOUBTFUL_SHIFT_S:
        way = "early" if shift_s > 0 else "late"
        doubts.append(
            f"The given origin time is {abs(shift_s):.1f} s too {way} for the onsets, so the one "
            "that they give is used: correct it in the event."
        )
    if (result.moved_km or 0) > tuning.DOUBTFUL_MOVE_KM:
        doubts.append(
            f"The onsets put the epicentre at latitude {result.latitude:.2f}, longitude "
            f"{result.longitude:.2f}, {result.moved_km:.0f} km from the given one: check that."
        )
    return " ".join(doubts)


def run(known: Known, settings: ArrivalSettings) -> ArrivalDepth:
    """Return the method's own answer."""
    return arrival_depth(known.records, settings)


def pass_on(known: Known, result: ArrivalDepth) -> Known:
    """Give later methods the picks, a better origin time, and word of a source in the mantle."""
    records = known.records
    if len(result.picks):
        records = replace(records, picks=result.picks)
    if result.origin_is_off:
        event = replace(
            records.event, time=records.event.time + round(result.origin_shift_s or 0, 2)
        )
        records = replace(records, event=event)
    known, model = replace(known, records=records), known.profile or records.model_or_default
    if not (result.resolved and result.probability is not None and model.has_mantle):
        return known
    error_km = tuning.MOHO_ERROR_KM["global" if is_global_average(model) else "regional"]
    if chance(result.probability, model.moho_km + error_km, np.inf) < tuning.BELOW_CRUST:
        return known
    return replace(
        known,
        no_crustal_phases=f"Arrival times put the source at {result.depth_km:.0f} km, below the "
        f"crust, whose base is at {model.moho_km:g} km in the model.",
    )
