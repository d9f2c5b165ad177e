"""The tables of events, stations and picks, as DataFrames with fixed column names."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from seisdepth.earth.datum import GROUND, SEA_LEVEL, with_datum
from seisdepth.errors import InputError
from seisdepth.io.table.strict import (
    Aliases,
    TextTable,
    has_header,
    read_text_table,
    table_from_frame,
)
from seisdepth.io.table.times import timestamp

if TYPE_CHECKING:  # tables are read and written without the time that importing ObsPy takes
    from seisdepth.records import Event

_ID = {"event_id": "evid eventid id event publicid"}
_PLACE = {
    "latitude": "lat latitude_deg lat_deg latitude_n lat_n evla stla",
    "longitude": "lon long lng longitude_deg lon_deg longitude_e lon_e evlo stlo",
}
_CODES = {
    "network": "net network_code knetwk",
    "station": "sta station_code stn kstnm code station_name name",
}
_TIME = {"time": "origin_time time_utc origin_time_utc datetime date_time utc otime timestamp"}
_TIME_PARTS = {
    "date": "origin_date date_utc",
    "year": "yr yyyy",
    "month": "mo mon",
    "day": "dy dd",
    "hour": "hr hh",
    "minute": "min mi",
    "second": "sec seconds ss",
}
DATUM_ALIASES = {
    "depth_datum": "",
    "ground_elevation_m": "ground_elevation ground_m surface_elevation surface_elevation_m",
}
_DATUMS = {
    **dict.fromkeys(("ground", "surface", "seafloor"), GROUND),
    **dict.fromkeys(("sealevel", "sea", "msl", "geoid"), SEA_LEVEL),
    "": "",
}
_EVENTS = {
    **_ID,
    **_TIME,
    **_PLACE,
    "depth_km": "depth dep dep_km evdp z_km",
    "depth_m": "",
    **DATUM_ALIASES,
    "magnitude": "mag mw ml mb",
    "strike": "strike_deg strike1 str",
    "dip": "dip_deg dip1",
    "rake": "rake_deg rake1",
    **_TIME_PARTS,
}
_STATIONS = {
    **_CODES,
    **_PLACE,
    "elevation_m": "elevation elev elev_m altitude altitude_m height height_m stel",
    "elevation_km": "elev_km",
    "location": "loc location_code",
    "channel": "cha chan channel_code",
    "units": "unit",
    "start_time": "start start_date",
    "end_time": "end end_date",
    "p_delay_s": "p_delay p_correction p_correction_s",
    "s_delay_s": "s_delay s_correction s_correction_s",
}
_PICKS = {
    **_ID,
    **_CODES,
    "phase": "phase_hint phase_type phase_name",
    "time": f"pick_time arrival_time phase_time {_TIME['time']}",
    "weight": "wt",
    **_TIME_PARTS,
}
_TEXT_COLUMNS = ("quality", "reason", "method", "group", "evidence")

Source: TypeAlias = str | Path | pd.DataFrame


def is_table(text: str) -> bool:
    """Return whether a text has the header of a table of events, stations or picks."""
    return has_header(text, {**_EVENTS, **_STATIONS, **_PICKS})


def _table(source: Source, aliases: Aliases, kind: str) -> TextTable:
    if isinstance(source, pd.DataFrame):
        return table_from_frame(source, aliases, f"The table of {kind}")
    return read_text_table(source, aliases)


def _frame(table: TextTable, columns: dict[str, object], aliases: Aliases) -> pd.DataFrame:
    """Return the converted columns, then those that the file adds."""
    others = {
        name: table.text(name) if name in _TEXT_COLUMNS else table.inferred(name)
        for name in table.cells
        if name not in aliases
    }
    return pd.DataFrame(columns | others)


def _times(table: TextTable) -> pd.DatetimeIndex:
    """Read the time from one column, from a date and a time, or from year to second."""
    clock = table.text("time")
    parts = ("year", "month", "day", "hour", "minute", "second")
    if "time" in table and not all(":" in cell[:3] for cell in clock):
        return table.times("time", required=True)
    if "time" not in table and "hour" in table:
        clock = list(map(":".join, zip(*(table.text(p) for p in parts[3:]), strict=True)))
    if "date" in table:
        days = table.text("date", required=True)
    elif "day" in table:
        days = list(map("-".join, zip(*(table.text(p) for p in parts[:3]), strict=True)))
    else:
        return table.times("time", required=True)
    joined = [f"{day} {time}".strip() for day, time in zip(days, clock, strict=True)]
    whole = TextTable(table.source, {"time": joined}, table.lines, table.line_word)
    return whole.times("time", required=True)


def _place(table: TextTable) -> dict[str, object]:
    mend = "Give decimal degrees, and check that latitude and longitude are not swapped."
    latitude, longitude = (
        table.numbers(name, required=True, within=within, unit="°", signs=signs, mend=mend)
        for name, within, signs in (("latitude", (-90, 90), "NS"), ("longitude", (-360, 360), "EW"))
    )
    turns = np.where(np.abs(longitude) > 180, np.sign(longitude), 0)
    return {"latitude": latitude, "longitude": longitude - 360 * turns}


def _ids(table: TextTable) -> list[str]:
    """Return the events' ids; 12.0 is what pandas and spreadsheets make of the id 12."""
    ids = table.text("event_id")
    if all(re.fullmatch(r"\d+\.0|", name) for name in ids):
        return [name.removesuffix(".0") for name in ids]
    return ids


def _codes(table: TextTable) -> dict[str, object]:
    return {"network": table.text("network"), "station": table.text("station", required=True)}


def datum_columns(table: TextTable) -> dict[str, object]:
    """Return `depth_datum` and `ground_elevation_m`, as far as a table has them."""
    columns: dict[str, object] = {}
    if "depth_datum" in table:
        words = table.text("depth_datum")
        columns["depth_datum"] = datums = [
            _DATUMS.get(re.sub(r"[ _-]", "", word.lower())) for word in words
        ]
        if None in datums:
            row = datums.index(None)
            table.fail(row, f"depth_datum is {words[row]!r}. Give {GROUND!r} or {SEA_LEVEL!r}.")
    if "ground_elevation_m" in table:
        name = "ground_elevation_m"
        columns[name] = table.numbers(name, within=(-12_000, 9000), unit="m")
    return columns


def read_events(path: Source) -> pd.DataFrame:
    """Read a table of events.

    Parameters
    ----------
    path
        A text table, or a DataFrame to be checked and named in the same way.

    Returns
    -------
    pandas.DataFrame
        `event_id`, `time` (UTC), `latitude`, `longitude`, `depth_km` and `magnitude` (NaN where
        not given), then `strike`, `dip`, `rake`, `depth_datum` (`ground` or `sea level`),
        `ground_elevation_m` and any other columns, as far as the table has them.
        An event without an id is named after its time.
    """
    table = _table(path, _EVENTS, "events")
    time = _times(table)
    ids = [
        name or time[row].strftime("%Y%m%dT%H%M%S.%f")[:-4] for row, name in enumerate(_ids(table))
    ]
    columns: dict[str, object] = {"event_id": ids, "time": time, **_place(table)}
    if "depth_m" in table and "depth_km" not in table:
        columns["depth_km"] = table.numbers("depth_m", within=(-1e4, 8e5), unit="m") / 1000
    else:
        mend = "Give it in km, positive down, or name the column depth_m."
        columns["depth_km"] = table.numbers("depth_km", within=(-10, 800), unit="km", mend=mend)
    columns["magnitude"] = table.numbers("magnitude", within=(-10, 10))
    if any(angle in table for angle in ("strike", "dip", "rake")):
        limits = {"strike": (-360, 360), "dip": (0, 90), "rake": (-360, 360)}
        angles = {name: table.numbers(name, within=limits[name], unit="°") for name in limits}
        for row in np.flatnonzero(np.isnan(list(angles.values())).sum(axis=0) % 3):
            table.fail(int(row), "the mechanism is not whole. Give strike, dip and rake, or none.")
        columns |= angles
    frame = _frame(table, columns | datum_columns(table), _EVENTS)
    repeated = frame.duplicated()
    for row in np.flatnonzero(frame["event_id"].duplicated() & ~repeated):
        table.fail(int(row), f"another event has the id {ids[row]!r}. Give each its own.")
    return frame[~repeated].reset_index(drop=True)


def read_stations(path: Source) -> pd.DataFrame:
    """Read a table of stations or channels.

    Returns
    -------
    pandas.DataFrame
        `network`, `station`, `latitude`, `longitude` and `elevation_m` (0 where not given), then
        `location`, `channel`, `units`, `start_time`, `end_time` and others, if the table has them.
    """
    table = _table(path, _STATIONS, "stations")
    if "elevation_km" in table and "elevation_m" not in table:
        elevation = 1000 * table.numbers("elevation_km", within=(-12, 9), unit="km")
    else:
        elevation = table.numbers("elevation_m", within=(-12_000, 9000), unit="m")
    columns = {**_codes(table), **_place(table), "elevation_m": np.nan_to_num(elevation)}
    if "location" in table:
        columns["location"] = ["" if code == "--" else code for code in table.text("location")]
    columns |= {name: table.text(name) for name in ("channel", "units") if name in table}
    for name in ("p_delay_s", "s_delay_s"):
        if name in table:
            columns[name] = table.numbers(name, within=(-20, 20), unit="s")
    for name in ("start_time", "end_time"):
        if name in table:
            columns[name] = table.times(name, need_clock=False)
    return _frame(table, columns, _STATIONS)


def read_picks(path: Source) -> pd.DataFrame:
    """Read a table of arrival times.

    Returns
    -------
    pandas.DataFrame
        `event_id`, `network`, `station`, `phase`, `time` (UTC) and `weight` (1 where not given).
    """
    table = _table(path, _PICKS, "picks")
    columns = {
        "event_id": _ids(table),
        **_codes(table),
        "phase": table.text("phase", required=True),
        "time": _times(table),
        "weight": np.nan_to_num(table.numbers("weight", within=(0, 100)), nan=1.0),
    }
    return _frame(table, columns, _PICKS)


def event_from_row(row: pd.Series) -> "Event":
    """Return one row of `read_events` as an Event, whose depth is below sea level."""
    from obspy import UTCDateTime

    from seisdepth.earth.source import Mechanism
    from seisdepth.records import Event

    if "depth_datum" in row:
        row = with_datum(row.to_frame().T).iloc[0]
    depth, magnitude, strike, dip, rake, ground_m = (
        None if pd.isna(value := row.get(name)) else float(value)
        for name in ("depth_km", "magnitude", "strike", "dip", "rake", "ground_elevation_m")
    )
    if pd.isna(row["time"]):
        raise InputError(f"Event {row['event_id']!r} has no time. Give its origin time.")
    return Event(
        event_id=str(row["event_id"]),
        time=UTCDateTime(row["time"].to_pydatetime()),
        latitude=float(row["latitude"]),
        longitude=float(row["longitude"]),
        depth_km=depth,
        magnitude=magnitude,
        ground_elevation_m=ground_m,
        mechanism=(
            None if strike is None or dip is None or rake is None else Mechanism(strike, dip, rake)
        ),
    )


def events_frame(events: list["Event"]) -> pd.DataFrame:
    """Return Events as the table that `read_events` gives."""
    rows = [
        {
            "event_id": event.event_id,
            "time": timestamp(event.time),
            "latitude": event.latitude,
            "longitude": event.longitude,
            "depth_km": np.nan if event.depth_km is None else event.depth_km,
            "magnitude": np.nan if event.magnitude is None else event.magnitude,
            **({} if event.mechanism is None else vars(event.mechanism)),
            **({} if (m := event.ground_elevation_m) is None else {"ground_elevation_m": m}),
        }
        for event in events
    ]
    names = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=names)
