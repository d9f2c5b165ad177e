"""What is wrong with an event's time or place, when its onsets are not where they should be."""

from dataclasses import replace

import numpy as np
import pandas as pd

from seisdepth.depth.arrivals import tuning
from seisdepth.depth.arrivals.hypocentres import Errors, Hypocentres
from seisdepth.depth.arrivals.picking import Picking, cut_records, moveout, pick_event
from seisdepth.depth.arrivals.settings import ArrivalSettings
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.rays import trace_phase
from seisdepth.records import EventRecords

_CHECK = "Check the event's origin time, its time zone and its coordinates."


def pick_in_doubt(records: EventRecords, settings: ArrivalSettings) -> tuple[Picking, str]:
    """Pick an event, wherever in its records it lies, and say what is wrong if it is not there.

    The sentence is '' if the onsets fit the epicentre, at whatever origin time, or say too little.
    """
    picking = pick_event(records, settings)
    agreeing = _agreeing(picking)
    reached = int((records.geometry["distance_km"] <= settings.max_distance_km).sum())
    if agreeing >= max(tuning.AGREEING_SHARE * len(picking.stations), min(reached, 3), 1):
        if picking.late_s > tuning.SEARCH_S / 2:  # a deep source, whose S may be past the windows
            picking = pick_event(records, settings, picking.late_s)
        return picking, ""
    if doubt := _mistyped(records, settings, agreeing):
        return replace(picking, onsets={}, misplaced=True), doubt
    if not reached:
        return picking, ""

    stations = _first_onsets(records, settings)
    onset_s = stations["first_s"].to_numpy()
    curve = moveout(records.model_or_default, stations["distance_km"].to_numpy(), onset_s)
    if curve.agrees.sum() >= tuning.LEAST_AGREEING and abs(curve.late_s) > tuning.SEARCH_S / 2:
        again = pick_event(records, settings, curve.late_s)
        if _agreeing(again) > max(1.5 * agreeing, tuning.AGREEING_SHARE * len(again.stations) - 1):
            return again, ""
    if doubt := _elsewhere(records, stations.dropna(subset="first_s"), int(curve.agrees.sum())):
        return replace(picking, onsets={}, misplaced=True), doubt
    doubt = _absent(records, settings, picking)
    return replace(picking, onsets={}) if doubt else picking, doubt


def _agreeing(picking: Picking) -> int:
    return int(picking.stations["agrees"].sum())


def _mistyped(records: EventRecords, settings: ArrivalSettings, agreeing: int) -> str:
    """Try the epicentre with other signs, and with its coordinates swapped."""
    latitude, longitude = records.event.latitude, (records.event.longitude + 180) % 360 - 180
    slips = {
        "The longitude seems to have the wrong sign": (latitude, -longitude),
        "The latitude seems to have the wrong sign": (-latitude, longitude),
        "The latitude and longitude seem to have the wrong signs": (-latitude, -longitude),
        "The latitude and longitude seem to be swapped": (longitude, latitude),
    }
    most, doubt = 1.5 * agreeing, ""
    for words, (north, east) in slips.items():
        if abs(north) > 90:
            continue
        moved = replace(records, event=replace(records.event, latitude=north, longitude=east))
        if moved.geometry["distance_km"].min() > settings.max_distance_km:
            continue
        picking = pick_event(moved, settings)
        count, total = _agreeing(picking), len(picking.stations)
        # One or two onsets agree with anything, unless they also come at the right time.
        timely = abs(picking.shift_s) < tuning.DOUBTFUL_SHIFT_S and count >= total / 2
        if count > most and (count >= tuning.LEAST_AGREEING or timely):
            most = count
            doubt = (
                f"{words}: P comes at {count} of {total} stations as from latitude {north:g}, "
                f"longitude {east:g}, not {latitude:g}, {longitude:g}. Correct the event, and run "
                "it again."
            )
    return doubt


def _spans_s(records: EventRecords) -> pd.DataFrame:
    """Return the `start_s` and `end_s` of each station's records, after the origin time."""
    origin = records.event.time
    rows = [
        (f"{s.network}.{s.station}", s.starttime - origin, s.endtime - origin)
        for s in (trace.stats for trace in records.stream)
    ]
    table = pd.DataFrame(rows, columns=["code", "start_s", "end_s"]).groupby("code")
    return table.agg({"start_s": "min", "end_s": "max"})


def _first_onsets(records: EventRecords, settings: ArrivalSettings) -> pd.DataFrame:
    """Return the nearest stations, each with the first clear onset anywhere on its record."""
    stations = records.geometry.join(_spans_s(records), how="inner")[: tuning.WIDE_STATIONS]
    if stations.empty:
        return stations.assign(first_s=np.nan)
    length_s = min((stations["end_s"] - stations["start_s"]).max(), tuning.WIDE_SEARCH_S)
    latest_s = np.maximum(stations["end_s"] - length_s, stations["start_s"])
    start_s = pd.Series(np.clip(-length_s / 2, stations["start_s"], latest_s), stations.index)
    cuts = cut_records(records, start_s, max(length_s, 1), "Z", settings.band_hz)
    onsets = {code: onset.time_s for code, cut in cuts.items() if (onset := cut.p())}
    return stations.assign(first_s=pd.Series(onsets, dtype=float))


def _elsewhere(records: EventRecords, stations: pd.DataFrame, agreeing: int) -> str:
    """Locate the onsets with no regard for the given epicentre."""
    if len(stations) < 6:  # four unknowns fit fewer by chance
        return ""
    first = stations.sort_values("first_s").iloc[1]
    picks = stations.assign(
        event=0,
        phase="P",
        parent="",
        height_km=0.0,
        observed_s=stations["first_s"] - first["first_s"],
        error_s=tuning.AGREEMENT_S / 5,
        first_latitude=first["latitude"],
        first_longitude=first["longitude"],
    )
    crustal, errors = np.array([[15.0, 15.0]]), Errors(path=tuning.PATH_ERROR, shared=1.0)
    found = Hypocentres(picks, crustal, records.model_or_default, errors, 100.0)
    found.find()
    found.settle()
    fitting = np.count_nonzero(np.abs(found.design[:, -1]) < tuning.AGREEMENT_S / 2)
    north, east = found.centres[0]
    apart_km = distance_azimuth(records.event.latitude, records.event.longitude, north, east)[0]
    if fitting < max(6, 0.8 * len(stations), agreeing + 2) or apart_km < tuning.DOUBTFUL_MOVE_KM:
        return ""
    return (
        f"The onsets at {fitting} stations come from about latitude {north:.1f}, longitude "
        f"{east:.1f}, {apart_km:.0f} km from the given epicentre. Check its coordinates, and that "
        "the records are of this event."
    )


def _absent(records: EventRecords, settings: ArrivalSettings, picking: Picking) -> str:
    """Say so if the records end before P or start after it, or if near ones show nothing."""
    stations = records.geometry.join(_spans_s(records), how="inner")
    stations = stations[stations["distance_km"] <= settings.max_distance_km]
    p_s = trace_phase(records.model_or_default, "P", 10.0, stations["distance_km"]).time_s
    late_s, early_s = stations["start_s"] - p_s, p_s - stations["end_s"]
    for words, gap_s in (("start {} after", late_s), ("end {} before", early_s)):
        if (gap_s > 0).mean() > 0.8:
            gap = gap_s.median()
            span = f"{gap:.0f} s" if gap < 1800 else f"{gap / 3600:.1f} hours"
            return (
                f"The records do not hold the event: they {words.format(span)} P is due. {_CHECK}"
            )
    near = picking.stations[picking.stations["distance_km"] <= tuning.S_DISTANCE_KM]
    if len(near) >= tuning.LEAST_AGREEING and near["first_s"].notna().mean() < 0.2:
        band = " in the band of {:g}-{:g} Hz".format(*settings.band_hz) if settings.band_hz else ""
        return (
            f"No P wave stands out from the noise{band} at {near['first_s'].isna().sum()} of the "
            f"{len(near)} nearest stations, so the records may not hold the event. {_CHECK}"
        )
    return ""
