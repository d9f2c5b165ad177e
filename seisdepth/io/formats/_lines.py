"""What the readers of pick files share: numbered lines, fixed columns and the two tables."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table.text import LARGEST_NUMBER, parse_number

EventRow = tuple[str, float, float, float, float, float, int]
"""Id, seconds since 1970, latitude, longitude, depth, magnitude, line."""
PickRow = tuple[str, str, str, str, float, float, int]
"""Event id, network, station, phase, seconds since 1970, weight, line."""
Reading = tuple[str, str, str, float, float, int]
"""A `PickRow` whose event is not yet named."""

_EPOCH = datetime(1970, 1, 1)
_FIRST_S, _LAST_S = -62e9, 253e9  # the years 5 and 9987
_LAST_SHORT_YEAR = 49  # two-digit years up to this one are in the 2000s


def fail(path: str | Path, line: int, problem: str) -> NoReturn:
    """Raise an InputError about one line."""
    raise InputError(f"{path}, line {line}: {problem}")


def free_format(text: str) -> str:
    """Return a text with spaces for its other separators."""
    if "," in text and "." in text:  # without any point, the commas are decimal
        text = text.replace(",", " ")
    return text.replace(";", " ")


def numbered_words(text: str, comments: str = "*%") -> Iterator[tuple[int, list[str]]]:
    """Yield the number and words of each line that holds any, split as Fortran's free format."""
    for number, line in enumerate(free_format(text).split("\n"), 1):
        if (words := line.split()) and words[0][0] not in comments:
            yield number, words


def number(word: str) -> float:
    """Return the finite number that a word spells, or raise ValueError."""
    try:
        if abs(value := float(word)) < LARGEST_NUMBER and "_" not in word:
            return value
    except ValueError:
        if (spelled := parse_number(word)) is not None:
            return spelled
    raise ValueError(f"{word!r} is not a number")


def field(text: str, decimals: int = 0) -> float:
    """Read a Fortran field whose decimal point may be implied; a blank one is NaN."""
    if not (word := text.strip()):
        return math.nan
    return number(word) if "." in word else number(word) / 10**decimals


@lru_cache(maxsize=256)
def day_start_s(year: int, month: int, day: int) -> float:
    """Return the seconds from 1970 to the start of a day."""
    if max(map(abs, (year, month, day))) > 9999:
        raise ValueError("the date is out of range")
    if 0 <= year < 100:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    return (datetime(year, month, day) - _EPOCH).total_seconds()


def plain_id(event_id: str) -> str:
    """Return an id as hypoDD compares it, to which 007 and 7 are one number."""
    return (event_id.lstrip("0") or "0") if re.fullmatch(r"\d+", event_id) else event_id


def utc(seconds: Sequence[float] | np.ndarray) -> pd.DatetimeIndex:
    """Return seconds since 1970 as times, to the microsecond."""
    microseconds = np.round(np.asarray(seconds, dtype=float) * 1e6).astype("int64")
    return pd.DatetimeIndex(microseconds.astype("datetime64[us]"), tz="UTC")


def seconds(times: pd.Series) -> np.ndarray:
    """Return times as seconds since 1970; those without a zone are UTC."""
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True)).as_unit("us").asi8 / 1e6


def checked_time(path: str | Path, line: int, time_s: float) -> float:
    """Return seconds since 1970, or refuse those that no calendar holds."""
    if not _FIRST_S < time_s < _LAST_S:
        fail(path, line, "the time is missing or out of range. Check its date and its seconds.")
    return time_s


def check_place(path: str | Path, line: int, latitude: float, longitude: float) -> float:
    """Refuse a place that is not on the globe, and return its longitude within 180°."""
    if abs(latitude) > 90 or abs(longitude) > 360:
        fail(
            path,
            line,
            f"latitude {latitude:g}, longitude {longitude:g} is not on the globe. Give decimal "
            "degrees, latitude first.",
        )
    return longitude - math.copysign(360, longitude) if abs(longitude) > 180 else longitude


def events_table(path: str | Path, rows: Sequence[EventRow]) -> pd.DataFrame:
    """Return the table that `read_events` gives, refusing an id that is used twice."""
    if not rows:
        raise InputError(f"{path}: there is no event in it. Check that it is the right file.")
    seen: dict[str, int] = {}
    longitudes = []
    for event_id, time_s, latitude, longitude, depth_km, _, line in rows:
        checked_time(path, line, time_s)
        if (first := seen.setdefault(plain_id(event_id), line)) != line:
            fail(path, line, f"the id {event_id} is a duplicate of line {first}. Change one.")
        if depth_km > 800:
            fail(path, line, f"the depth is {depth_km:g}. Give it in km.")
        longitudes.append(check_place(path, line, latitude, longitude))
    names = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
    table = pd.DataFrame([row[:-1] for row in rows], columns=names)
    return table.assign(time=utc(table["time"]), longitude=longitudes)


def picks_table(path: str | Path, rows: Sequence[PickRow]) -> pd.DataFrame:
    """Return the table that `read_picks` gives, with the `line` of each pick."""
    names = ["event_id", "network", "station", "phase", "time", "weight", "line"]
    table = pd.DataFrame(rows, columns=names)
    for row in np.flatnonzero(~table["time"].between(_FIRST_S, _LAST_S, "neither")).tolist():
        checked_time(path, rows[row][-1], rows[row][4])
    table["time"] = utc(table["time"])
    table.attrs["source"] = str(path)
    return table


def stations_table(path: str | Path, rows: Sequence[tuple]) -> pd.DataFrame:
    """Return rows of network, station, latitude, longitude, elevation and line as a table."""
    if not rows:
        raise InputError(f"{path}: there is no station in it. Check that it is the right file.")
    names = ["network", "station", "latitude", "longitude", "elevation_m", "line"]
    table = pd.DataFrame(rows, columns=names)
    table["longitude"] = [check_place(path, row[5], row[2], row[3]) for row in rows]
    table.attrs["source"] = str(path)
    return table
