"""The times and the places in a table's cells, whether of events, picks or stations."""

import re
from dataclasses import dataclass
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table import dates
from seisdepth.io.table.cells import MISSING
from seisdepth.io.table.headings import zone_offset_h
from seisdepth.io.table.rows import Rows, plain
from seisdepth.io.table.times import TimeError, parse_times


@dataclass(frozen=True)
class Reading:
    """What the user says of a table, where the table does not.

    In an `exact` reading, as waveforms and picks need, a time must have its seconds, and the
    table's other columns stay as they are. It may keep events that are `unplaced`.
    """

    date_order: str | None = None
    depth_unit: str | None = None
    depth_positive: str | None = None
    utc_offset_h: float | None = None
    exact: bool = False
    unplaced: bool = False


def missing_column(rows: Rows, what: str, field: str, reading: Reading) -> InputError:
    """Return the error for a table that lacks a column."""
    headings = ", ".join(dict.fromkeys(column.heading for column in rows.columns.values()))
    remedy = f"Say which it is: `columns={{{field!r}: HEADING}}`."
    return InputError(
        f"{rows.source}: there is no column among {headings} that is known as the {what}. "
        + (f"Name it {field}." if reading.exact else remedy)
    )


def _bytes(rows: Rows, name: str) -> np.ndarray:
    """Return a column of times as bytes, which spares making a string of each."""
    cells = rows.cells[name].to_numpy()
    if cells.dtype.kind == "S" or (cells.size and isinstance(cells[0], bytes)):
        return cells if cells.dtype.kind == "S" else np.array(cells.tolist())
    return np.array([text.encode() for text in rows.texts(name)], dtype="S64")


def _is_typed(rows: Rows, name: str) -> bool:
    return name in rows and pd.api.types.is_datetime64_any_dtype(rows.cells[name])


def _dates(rows: Rows, name: str, reading: Reading) -> np.ndarray:
    if _is_typed(rows, name):
        return pd.to_datetime(rows.cells[name], utc=True).dt.tz_convert(None).to_numpy("M8[us]")
    order = reading.date_order or rows.columns[name].date_order
    if name == "time":
        return dates.parse_dates(_bytes(rows, name), order, rows.source)
    codes, texts = pd.factorize(rows.texts(name))
    distinct = np.array([text.encode() for text in texts], dtype="S64")
    return dates.parse_dates(distinct, order, rows.source)[codes]


def _mostly(rows: Rows, name: str, pattern: str) -> bool:
    sample = [text for cell in rows.cells[name].iloc[:30] if (text := plain(cell))]
    return 2 * sum(bool(re.match(pattern, cell)) for cell in sample) > len(sample)


def _has_day(rows: Rows) -> bool:
    return "date" in rows or "year" in rows or "decimal_year" in rows


def _times(rows: Rows, reading: Reading) -> tuple[np.ndarray, str]:
    """Return the times as they are written, and the column that gave the time of day."""
    has_day = _has_day(rows)
    clock_name = "time" if "time" in rows else "hour" if "hour" in rows else ""
    if clock_name == "time" and has_day and "second" in rows and "hour" in rows:
        clock_name = "time" if _mostly(rows, "time", r".*:\d+:\d+[.,]\d") else "hour"
    if clock_name == "time" and "date" in rows and _mostly(rows, "date", r".*\d:\d\d:\d"):
        elsewhere = rows.columns["time"].zone not in ("", rows.columns["date"].zone)
        finer = _mostly(rows, "date", r".*:\d+[.,]\d") and not _mostly(
            rows, "time", r".*[.,]\d+Z?$"
        )
        clock_name = "" if finer or (elsewhere and rows.columns["date"].zone) else "time"
    dated = r"(?!1899|190[04]-01-01|1970-01-01)(.*\d[-/.]\w+[-/.]\d|.*\d{4}\D+\d+:|\d{8})"
    if clock_name == "time" and (not has_day or _mostly(rows, "time", dated)):
        return _dates(rows, "time", reading), "time"
    clock = None
    if clock_name == "time":
        clock = dates.parse_clocks(_bytes(rows, "time"), rows.source)
    elif clock_name == "hour":
        hour = rows.numbers("hour")
        minute, second = (_clock_part(rows, part, ~np.isnan(hour)) for part in ("minute", "second"))
        clock = dates.seconds_of_day(hour, minute, second)
    if "date" in rows:
        days = _dates(rows, "date", reading)
        return (
            days if clock is None else dates.after(days.astype("M8[D]"), clock)
        ), clock_name or "date"
    if not has_day:
        raise missing_column(rows, "time", "time", reading)
    return _from_years(rows, np.zeros(len(rows)) if clock is None else clock, reading), clock_name


def _from_years(rows: Rows, clock: np.ndarray, reading: Reading) -> np.ndarray:
    year = rows.numbers("year" if "year" in rows else "decimal_year")
    if np.nanmax(year, initial=0) < 100 and np.isfinite(year).any():
        raise InputError(f"{rows.source}: its years have only two digits. Write them with four.")
    if "day_of_year" in rows and "month" not in rows:
        day = rows.numbers("day_of_year")
        seconds = np.where((day >= 1) & (day <= 366), clock + 86_400 * (day - 1), np.nan)
        return dates.after(dates.from_decimal_years(np.floor(year)), seconds)
    if "month" not in rows or "day" not in rows:
        if not np.nansum(year % 1):
            raise missing_column(rows, "month or the day", "month", reading)
        return dates.from_decimal_years(year)
    month, day = rows.numbers("month"), rows.numbers("day")
    if np.nansum(year % 1) or (rows.format == "ZMAP" and len(rows) == 1):
        # Rounding carries the last hours of a year into the next; the month tells.
        year = np.where(year % 1 > 0, np.floor(year), year - (month == 12) * (day > 25))
    return dates.from_parts(year, month, day, clock)


def _clock_part(rows: Rows, name: str, timed: np.ndarray) -> np.ndarray:
    """Return minutes or seconds: 0 if left empty, as in old catalogs, and NaN if unreadable."""
    if name not in rows:
        return np.zeros(timed.size)
    values = rows.numbers(name)
    unknown = np.flatnonzero(np.isnan(values) & timed)
    empty = unknown[[plain(cell).casefold() in MISSING for cell in rows.cells[name].iloc[unknown]]]
    if empty.size:
        first = rows.where(empty[0])
        rows.notes.append(f"0 was taken for {empty.size:,} without a {name} (the first: {first})")
    values = values.copy()
    values[empty] = 0
    return values


def times_of(rows: Rows, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's time in UTC, or NaT; and which times are too coarse to be exact."""
    times, name = _times(rows, reading)
    is_text = name in ("time", "date") and not _is_typed(rows, name)
    coarse = np.full(
        len(rows), reading.exact and not _is_typed(rows, name) and "second" not in rows
    )
    if is_text and (reading.exact or "second" in rows):
        coarse = ~dates.has_seconds(_bytes(rows, name), name == "time" and _has_day(rows))
        if "second" in rows:  # the time of day may end at the minute
            times = dates.after(times, np.where(coarse, rows.numbers("second"), 0))
        coarse &= reading.exact and "second" not in rows
    if "millisecond" in rows or "second_decimals" in rows:
        digits = pd.to_numeric("0." + pd.Series(rows.texts("second_decimals")), errors="coerce")
        part_s = np.nan_to_num(rows.numbers("millisecond")) / 1000 + digits.fillna(0).to_numpy()
        times = dates.after(times, np.where(times == times.astype("M8[s]"), part_s, 0))
    zone = next(
        filter(None, (rows.columns[each].zone for each in (name, "date") if each in rows)), ""
    )
    ahead_h = _offsets_h(rows, zone, times, reading)
    if "time_zone" in rows and not zone:
        codes, zones = pd.factorize(rows.texts("time_zone"))
        ahead_h = np.zeros(times.size)
        for code, own in enumerate(zones):
            own = re.sub(r"^(utc|gmt) ?(?=[+-])", "", own.casefold())
            ahead_h[codes == code] = _offsets_h(rows, own, times[codes == code], reading)
    if np.any(ahead_h):
        shift_s = np.full(times.size, -3600.0) * ahead_h
        if is_text:
            shift_s[dates.has_zone(_bytes(rows, name))] = 0
        elif name in rows and getattr(rows.cells[name].dtype, "tz", None):
            shift_s[:] = 0
        times = dates.after(times, shift_s)
    return times, coarse


def _offsets_h(rows: Rows, zone: str, times: np.ndarray, reading: Reading) -> float | np.ndarray:
    """Return how far times in a zone are ahead of UTC."""
    if reading.utc_offset_h is not None or not zone:
        return reading.utc_offset_h or 0
    remedy = "write the offset in the heading, as in time (UTC+8)"
    remedy += "" if reading.exact else ", or give `utc_offset_h=HOURS`"
    changed = "its times are in {}, by its own word, and were changed to UTC"
    if (hours := zone_offset_h(zone)) is not None and abs(hours) <= 14:
        rows.notes += [changed.format(f"UTC{hours:+g}")] if hours else []
        return hours
    if "/" in zone and (name := {each.lower(): each for each in available_timezones()}.get(zone)):
        rows.notes.append(changed.format(name))
        summer = np.ones(times.size, dtype=bool)  # of an hour that comes twice, the first
        local = pd.DatetimeIndex(times).tz_localize(name, ambiguous=summer, nonexistent="NaT")
        return (times - local.tz_convert(None).to_numpy()) / np.timedelta64(1, "h")
    if re.fullmatch(r"[a-z]{1,3}t|[+-].*", zone):
        raise InputError(
            f"{rows.source}: there is no one time zone called {zone.upper()}; {remedy}."
        )
    rows.notes.append(f"its times are said to be {zone}, and were taken as UTC; {remedy}")
    return 0


def note_unknown(rows: Rows, field: str, starts: tuple[str, ...]) -> None:
    """Say so if a field is absent, and a column that is not understood may hold it."""
    for name in rows.unknown() if field not in rows else ():
        if name.lower().startswith(starts) and not re.search(
            r"(?i)err|unc|type|datum|constr", name
        ):
            rows.notes.append(
                f"the column {name!r} is not understood; name it {field}, in that unit"
            )


def drop_untimed(rows: Rows, kept: np.ndarray, times: np.ndarray, coarse: np.ndarray) -> None:
    """Take out the rows without a time that can be used."""
    names = ["date", "time", "year", "month", "day", "hour", "minute", "second"]
    remedy = "Write it as 2008-04-18T09:36:59.1, in UTC"
    if (
        (lost := np.flatnonzero(np.isnat(times) & kept)).size
        and "time" in rows
        and "date" not in rows
    ):
        try:
            parse_times([rows.cell("time", lost[0])[:80]], need_clock=False)
        except TimeError as error:
            names, remedy = names[:0], str(error)
    rows.drop(kept, np.isnat(times), "no usable time", *names, remedy=remedy)
    rows.drop(
        kept, coarse, "a time with no seconds, which spreadsheets drop", *names[:2], remedy=remedy
    )


def place_of(rows: Rows, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Return latitudes and longitudes in degrees north and east, the latter within 180°."""
    latitude = _coordinate(rows, "latitude", "north_south", "S", reading)
    longitude = _coordinate(rows, "longitude", "east_west", "WO", reading)
    if (beyond := (np.abs(longitude) > 180) & (np.abs(longitude) <= 360)).any():
        longitude = np.where(beyond, (longitude - 360 * np.sign(longitude)).round(9), longitude)
    return latitude, longitude


def _coordinate(rows: Rows, name: str, side: str, negative: str, reading: Reading) -> np.ndarray:
    if name not in rows:
        raise missing_column(rows, name, name, reading)
    values = rows.numbers(name)
    for part, size in (("minutes", 60), ("seconds", 3600)):
        if f"{name}_{part}" in rows:
            more = np.nan_to_num(np.abs(rows.numbers(f"{name}_{part}"))) / size
            values = values + np.copysign(more, values) * (values % 1 == 0 if size == 60 else 1)
    if side in rows:
        letters = pd.Series(rows.texts(side), dtype=object).str[:1].str.upper()
        return np.where(letters.isin(list(negative)), -np.abs(values), values)
    if rows.columns[name].sign >= 0:
        return values
    lettered = _mostly(rows, name, r"(?i).*[NSEWO]")
    return values if not lettered and (values < 0).sum() > values.size / 2 else -values


def drop_unplaced(
    rows: Rows, kept: np.ndarray, place: tuple[np.ndarray, np.ndarray], absent_too: bool = True
) -> None:
    """Take out the rows that are not on the globe."""
    names, (latitude, longitude) = ("latitude", "longitude"), place
    if absent_too:
        absent = np.isnan(latitude) | np.isnan(longitude)
        rows.drop(
            kept,
            absent,
            "no latitude or longitude",
            *names,
            remedy="Write them as 12.5, or run `locate` first"
            if "depth_km" in rows
            else "Write them as 12.5",
        )
    off = (np.abs(latitude) > 90) | (np.abs(longitude) > 180)
    remedy = "Give decimal degrees, and check that the two are not swapped"
    rows.drop(kept, off, "latitude or longitude out of range", *names, remedy=remedy)


def ids_of(rows: Rows) -> np.ndarray:
    """Return the events' ids; 12.0 is what pandas and spreadsheets make of the id 12."""
    ids = rows.texts("event_id")
    if "event_id" in rows and all(re.fullmatch(r"-?\d+\.0|", name) for name in ids):
        return np.array([name[:-2] for name in ids], dtype=object)
    return ids


def codes_of(rows: Rows, reading: Reading) -> dict[str, np.ndarray]:
    """Return network and station, and location and channel where given, from one column or four."""
    if "station" not in rows:
        raise missing_column(rows, "station", "station", reading)
    names = ("network", "station", "location", "channel")
    codes = {name: rows.texts(name) for name in names if name in rows or name == "network"}
    which, distinct = pd.factorize(codes["station"])
    parts = [code.split(".") for code in distinct]
    is_id = rows.columns["station"].heading.lower().endswith("id")
    # Hi-net's stations have one dot in their names.
    whole = [2 + (not is_id) <= len(each) <= 4 for each in parts]
    if 2 * sum(whole) > len(parts):
        parts = [
            each if fits else ["", ".".join(each)] for each, fits in zip(parts, whole, strict=True)
        ]
        split = np.array([[*each, "", ""][:4] for each in parts], dtype=object)[which].T
        codes |= {
            n: cells
            for n, cells in zip(names, split, strict=True)
            if any(cells) and (n not in rows or n == "station")
        }
    if "location" in codes:
        codes["location"] = np.where(codes["location"] == "--", "", codes["location"])
    return {name: codes[name] for name in names if name in codes}


def refuse_twins(rows: Rows, *names: str) -> None:
    """Refuse a table in which one of these fields has two columns that differ."""
    for heading in rows.twins(names):
        raise InputError(f"{rows.source}: two columns are named {heading}. Remove or rename one.")
