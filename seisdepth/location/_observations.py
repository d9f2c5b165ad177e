"""Picks as the search wants them: timed from a reference, with their delays and errors."""

import numpy as np
import pandas as pd
from scipy import sparse

from seisdepth.earth.datum import below_sea_km, grounds_m
from seisdepth.earth.geodesy import KM_PER_DEGREE, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, warn
from seisdepth.location._inputs import SIGMAS_IN_90, DepthSource, depth_anchors, event_rows
from seisdepth.location.settings import LocationSettings

DELAYS = {"P": "p_delay_s", "S": "s_delay_s"}
_DEPTH_PHASE_ERROR = 3.0  # times that of a first arrival: it is picked in the coda
_TELESEISMIC_KM = (30 * KM_PER_DEGREE, 90 * KM_PER_DEGREE)


def given_delays(stations: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column of the stations' delays, 0 where there is none."""
    try:
        column = stations.get(name, pd.Series(0.0, stations.index)).replace("", np.nan)
        return np.nan_to_num(column.to_numpy(dtype=float))
    except ValueError as error:
        raise InputError(f"The stations' {name} is not all numbers ({error}).") from None


def delay_terms(picks: pd.DataFrame) -> tuple[sparse.csr_array, np.ndarray]:
    """Return a matrix that gives each pick its delay, and each delay's key for `with_delays`."""
    key = (2 * picks["site"] + (picks["wave"] == "S")).where(picks["parent"] == "")
    term, keys = pd.factorize(key)
    timed = np.flatnonzero(term >= 0)
    terms = sparse.csr_array((np.ones(timed.size), (timed, term[timed])), (term.size, keys.size))
    return terms, keys.to_numpy(dtype=int)


def with_delays(stations: pd.DataFrame, keys: np.ndarray, delays_s: np.ndarray) -> pd.DataFrame:
    """Return the stations with solved delays added to their own."""
    delays = stations[list(DELAYS.values())].to_numpy(copy=True).ravel()
    delays[keys] += delays_s
    return stations.assign(p_delay_s=delays[::2], s_delay_s=delays[1::2])


def observations(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    events: pd.DataFrame,
    model: VelocityModel,
    settings: LocationSettings,
) -> pd.DataFrame:
    """Return the picks as `Hypocentres` wants them, timed from each event's first arrivals."""
    if not model.has_mantle and (mirrored := picks["phase"].str.contains("m")).any():
        warn(f"Model {model.name} has no Moho, so {mirrored.sum()} reflections were left out.")
        picks = picks[~mirrored]
    picks = picks.assign(event=event_rows(picks["event_id"], events))
    picks = picks.sort_values(["event", "time_s"], ignore_index=True)
    site, is_s = picks["site"].to_numpy(), picks["phase"].str.contains("S").to_numpy()
    picks["latitude"], picks["longitude"] = stations[["latitude", "longitude"]].to_numpy()[site].T
    # Each event is reckoned from its second pick, since a wild one is often the first.
    lead = picks.groupby("event").head(2).groupby("event").tail(1).set_index("event")
    lead = lead.loc[picks["event"], ["time_s", "latitude", "longitude"]].to_numpy().T
    picks["first_s"], picks["first_latitude"], picks["first_longitude"] = lead
    picks["from_first_km"] = distance_azimuth(
        *lead[1:], *picks[["latitude", "longitude"]].values.T
    )[0]
    delay = np.where(is_s, *(given_delays(stations, DELAYS[wave])[site] for wave in "SP"))
    picks["observed_s"] = picks["time_s"] - picks["first_s"] - delay
    picks["height_km"] = (stations["elevation_m"].to_numpy()[site] - settings.datum_m) / 1000
    usual_s = np.where(is_s, settings.s_error_s, settings.p_error_s)
    stated_s = pd.to_numeric(picks.get("error_s", np.nan), errors="coerce")
    picks["error_s"] = np.fmax(usual_s, stated_s) / picks["weight"]
    return _timed_from_parents(picks.assign(wave=np.where(is_s, "S", "P"), parent=""))


def _timed_from_parents(picks: pd.DataFrame) -> pd.DataFrame:
    """Time each depth phase from the direct wave at its station, so that the path's error goes."""
    deep = picks["phase"].str.match("[ps]")
    if not deep.any():
        return picks
    direct = picks[~deep][["event", "site", "wave", "phase", "time_s"]]
    pairs = (
        picks[deep].reset_index().merge(direct, on=["event", "site", "wave"], suffixes=("", "_0"))
    )
    pairs["own"] = pairs["phase"].str[1:] == pairs["phase_0"]
    pairs = pairs.sort_values(["own", "time_s_0"], ascending=[False, True])
    pairs = pairs.drop_duplicates("index").set_index("index")
    picks.loc[pairs.index, "parent"] = pairs["phase_0"]
    picks.loc[pairs.index, "observed_s"] = pairs["time_s"] - pairs["time_s_0"]
    picks.loc[deep, "error_s"] *= _DEPTH_PHASE_ERROR
    return picks


def known_depths(
    depths: "DepthSource | None",
    events: pd.DataFrame,
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    datum_m: float,
) -> np.ndarray:
    """Return each event's depth below `datum_m` from depth phases, and its standard error.

    The epicentres are not known yet, so the ground is that at each event's first station.
    """
    first = picks.groupby("event")[["latitude", "longitude"]].first().reindex(range(len(events)))
    ground_m = grounds_m(first.assign(ground_elevation_m=grounds_m(events)), stations)
    anchors = depth_anchors(depths, events.assign(ground_elevation_m=ground_m), datum_m)
    return _with_teleseismic(anchors, picks, model, np.nan_to_num(ground_m - datum_m))


def _with_teleseismic(
    anchors: np.ndarray, picks: pd.DataFrame, model: VelocityModel, ground_m: np.ndarray
) -> np.ndarray:
    """Add the depths that pP and sP give at 30-90°, where flat layers cannot time them."""
    far = picks["from_first_km"].between(*_TELESEISMIC_KM) & picks["phase"].isin(["pP", "sP"])
    far &= picks["parent"] == "P"
    if not far.any():
        return anchors
    from seisdepth.depth.teleseismic import depth_from_delay

    for event, own in picks[far].groupby("event"):
        found = [
            depth_from_delay(model, pick.phase, pick.observed_s, pick.from_first_km / KM_PER_DEGREE)
            for pick in own.itertuples()
        ]
        # The stations share the model's error, so their median is no surer than one of them.
        depth, low, high = np.median([(d.depth_km, d.low_km, d.high_km) for d in found], axis=0)
        error = (high - low) / (2 * SIGMAS_IN_90)
        both = np.array([anchors[event], (below_sea_km(depth, ground_m[event]), error)])
        weight = np.nan_to_num(both[:, 1] ** -2.0)
        anchors[event] = np.nansum(weight * both[:, 0]) / weight.sum(), weight.sum() ** -0.5
    return anchors
