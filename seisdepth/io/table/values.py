"""From a catalog's cells to its times, places, depths, magnitudes and measures of quality."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table import dates as times
from seisdepth.io.table.headings import DEPTHS, MAGNITUDE_FIELDS, NUMBER_FIELDS, TEXT_FIELDS
from seisdepth.io.table.lines import NOT_AN_EVENT
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.strict import MISSING, TextTable, clean_cell, decorated_number

_KM_PER_DEGREE = 111.195
_HIGHEST_KM, _DEEPEST_KM = -9.0, 800.0
_NO_DEPTH = (-99, -99.9, -99.99, -99.999, -999, -999.9, -9999, 999, 999.9, 9999, 99999, -12345)
_SIGNS = {"latitude": "NS", "longitude": "EW"}
_WORDS_ROUND = {  # what may stand round a number: 3.2 Ml, M3.2, 10.0F
    "magnitude": re.compile(r"(?i)^m[a-z]*\s*=?\s*|\s*\(?m[a-z_]*\)?$"),
    "depth": re.compile(r"(?i)\s*(km|m|[fg*])$"),
}
_FIXED = re.compile(r"(?i)true|t|1(\.0)?|y(es)?|f|s[ií]|.*(operator|fixed|assigned).*")


@dataclass(frozen=True)
class Reading:
    """What the user says of a catalog, where the catalog does not."""

    date_order: str | None = None
    depth_unit: str | None = None
    depth_positive: str | None = None
    utc_offset_h: float | None = None


def _texts(rows: Rows, name: str) -> np.ndarray:
    column = rows.cells[name]
    if rows.format == "DataFrame":
        return np.array(["" if pd.isna(cell) else str(cell) for cell in column], dtype=object)
    cells = column.to_numpy(dtype=object)
    if cells.size and isinstance(cells[0], bytes):
        cells = np.array([cell.decode(errors="replace") for cell in cells], dtype=object)
    joined = "\n".join(cells)
    if any(mark in joined for mark in " \t'=\xa0"):
        codes, distinct = pd.factorize(cells)
        return np.array(list(map(clean_cell, distinct)), dtype=object)[codes]
    return cells


def _time_texts(rows: Rows) -> np.ndarray:
    """Return the column of times as bytes, which spares making a string of each."""
    cells = rows.cells["time"].to_numpy()
    if cells.dtype.kind == "S" or (cells.size and isinstance(cells[0], bytes)):
        return np.strings.strip(np.asarray(cells, dtype="S64"), b" \t'=\"")
    return _as_bytes(_texts(rows, "time"))


def _as_bytes(texts: np.ndarray) -> np.ndarray:
    return np.array([text.encode() for text in texts], dtype="S64")


def _numbers(rows: Rows, name: str) -> np.ndarray:
    """Return a column as floats, with NaN for a cell that holds no number."""
    if name not in rows.cells:
        return np.full(len(rows.cells), np.nan)
    try:
        values = rows.cells[name].to_numpy(dtype=float)
    except (ValueError, TypeError):
        codes, cells = pd.factorize(rows.cells[name].to_numpy(dtype=object))
        values = np.array([*(_number(str(cell), name) for cell in cells), np.nan])[codes]
    return np.where(np.isinf(values), np.nan, values)


def _number(cell: str, name: str) -> float:
    try:
        return float(cell)
    except ValueError:
        cell = clean_cell(cell).lstrip("'")
    kind = "magnitude" if name in MAGNITUDE_FIELDS else name.partition("_")[0]
    if kind in _WORDS_ROUND:
        cell = _WORDS_ROUND[kind].sub("", cell)
    if name.endswith("_m") and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell):
        cell = cell.replace(",", "")
    cell = (
        re.sub(r"(?i)^o(?=\s*\d)|o$", "W", cell.replace("º", "°")) if kind == "longitude" else cell
    )
    value = decorated_number(cell.replace("º", "°"), "°", _SIGNS.get(kind, "")) if cell else None
    return np.nan if value is None else value


def _need(rows: Rows, what: str, field: str) -> InputError:
    return InputError(
        f"{rows.source}: none of the columns {', '.join(rows.headings.values())} is known as the "
        f"{what}. Say which it is: --column {field}=HEADING (columns in Python)."
    )


def _times(rows: Rows, reading: Reading) -> np.ndarray:
    cells = rows.cells

    def dates(name: str) -> np.ndarray:
        if pd.api.types.is_datetime64_any_dtype(cells[name]):
            return pd.to_datetime(cells[name], utc=True).dt.tz_convert(None).to_numpy("M8[us]")
        if name == "time":
            return times.parse_dates(_time_texts(rows), reading.date_order, rows.source)
        codes, texts = pd.factorize(_texts(rows, name))
        return times.parse_dates(_as_bytes(texts), reading.date_order, rows.source)[codes]

    if "local" in rows.headings.get("time", "").lower() and _says_utc(rows, "date"):
        return dates("date")
    has_day = "date" in cells or ("year" in cells or "decimal_year" in cells)
    if "time" in cells and (not has_day or _holds_dates(cells["time"])):
        return dates("time")
    if "time" in cells:
        clock = times.parse_clocks(_time_texts(rows), rows.source)
    elif "hour" in cells:
        hour = _numbers(rows, "hour")
        minute, second = (_clock_part(rows, part, ~np.isnan(hour)) for part in ("minute", "second"))
        clock = times.seconds_of_day(hour, minute, second)
    else:
        clock = None
    if "date" in cells:
        days = dates("date")
        return days if clock is None else times.after(days.astype("M8[D]"), clock)
    if not has_day:
        raise _need(rows, "time", "time")
    clock = np.zeros(len(cells)) if clock is None else clock
    year = _numbers(rows, "year" if "year" in cells else "decimal_year")
    if np.nanmax(year, initial=0) < 100 and np.isfinite(year).any():
        raise InputError(f"{rows.source}: its years have only two digits. Write them with four.")
    if "day_of_year" in cells and "month" not in cells:
        day = _numbers(rows, "day_of_year")
        seconds = np.where((day >= 1) & (day <= 366), clock + 86_400 * (day - 1), np.nan)
        return times.after(times.from_decimal_years(np.floor(year)), seconds)
    if "month" not in cells or "day" not in cells:
        if not np.nansum(year % 1):
            raise _need(rows, "month or the day", "month")
        return times.from_decimal_years(year)
    month, day = _numbers(rows, "month"), _numbers(rows, "day")
    if np.nansum(year % 1) or (rows.format == "ZMAP" and len(cells) == 1):
        # Rounding carries the last hours of a year into the next; the month tells.
        year = np.where(year % 1 > 0, np.floor(year), year - (month == 12) * (day > 25))
    return times.from_parts(year, month, day, clock)


def _clock_part(rows: Rows, name: str, timed: np.ndarray) -> np.ndarray:
    """Return minutes or seconds: 0 if left empty, as in old catalogs, and NaN if unreadable."""
    if name not in rows.cells:
        return np.zeros(timed.size)
    values = _numbers(rows, name)
    unknown = np.flatnonzero(np.isnan(values) & timed)
    cells = rows.cells[name].iloc[unknown]
    empty = unknown[[pd.isna(cell) or _plain(cell).casefold() in MISSING for cell in cells]]
    if empty.size:
        first = f"{rows.line_word} {rows.cells.index[empty[0]]}"
        rows.notes.append(f"0 was taken for {empty.size:,} without a {name} (the first: {first})")
    values[empty] = 0
    return values


def _says_utc(rows: Rows, name: str) -> bool:
    return "utc" in rows.headings.get(name, "").lower()


def _plain(cell: object) -> str:
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def _holds_dates(column: pd.Series) -> bool:
    """Return whether a column of times has the date too, and not only the time of day."""
    dated = r"(?!1899|190[04]-01-01|1970-01-01)(.*\d[-/.]\w+[-/.]\d|.*\d{4}\D+\d+:|\d{8})"
    sample = [_plain(cell) for cell in column.iloc[:30]]
    return 2 * sum(bool(re.match(dated, cell)) for cell in sample) > len(sample)


def _in_utc(rows: Rows, reading: Reading) -> np.ndarray:
    moments = _times(rows, reading)
    if reading.utc_offset_h is not None:
        return times.after(moments, np.full(moments.size, -3600.0 * reading.utc_offset_h))
    heading = rows.headings.get("time", rows.headings.get("date", ""))
    if "local" in heading.lower() and not _says_utc(rows, "date"):
        rows.notes.append("its times are local, and were taken as UTC; give --utc-offset HOURS")
    return moments


def _coordinate(rows: Rows, name: str, reversed_name: str) -> np.ndarray:
    if name in rows.cells:
        return _numbers(rows, name)
    if reversed_name not in rows.cells:
        raise _need(rows, name, name)
    values = _numbers(rows, reversed_name)
    return values if (values < 0).sum() > values.size / 2 else -values


def _depths_km(rows: Rows, reading: Reading) -> np.ndarray:
    name = next((name for name in DEPTHS if name in rows.cells), None)
    if name is None:
        rows.notes.append("no column is known as the depth; name it with --column depth_km=HEADING")
        return np.full(len(rows.cells), np.nan)
    depth = _numbers(rows, name)
    known = depth[np.isfinite(depth) & ~np.isin(depth, _NO_DEPTH) & (depth != 0)]
    unit = reading.depth_unit or {"depth_km": "km", "depth_m": "m"}.get(name)
    too_deep = int((np.abs(known) > _DEEPEST_KM).sum())
    if name == "depth" and unit is None and too_deep > 0.4 * known.size:
        unit = "m"
        rows.notes.append("its depths are too great for km, and were read as metres")
    elif not reading.depth_unit and unit != "m" and too_deep > max(1, 0.1 * known.size):
        raise InputError(
            f"{rows.source}: {too_deep} of its {known.size} depths are over {_DEEPEST_KM:g} km. "
            "Give --depth-unit m if they are in metres, or --depth-unit km to leave those out."
        )
    if unit == "m":
        depth, known = np.where(np.isin(depth, (-12345, -99999)), np.nan, depth / 1000), known / 1e3
    else:
        depth = np.where(np.isin(depth, _NO_DEPTH), np.nan, depth)
    upward = reading.depth_positive == "up"
    if reading.depth_positive is None and known.size and (known < 0).mean() > 0.8:
        upward = (known < _HIGHEST_KM).mean() > 0.1
        if upward:
            rows.notes.append("its depths are negative downwards, and their sign was changed")
        elif known.size >= 3:
            raise InputError(
                f"{rows.source}: nearly all its depths are negative. Give --depth-positive up if "
                "they are heights, or --depth-positive down if the events lie above sea level."
            )
    return 0.0 - depth if upward else depth


def _magnitudes(rows: Rows) -> np.ndarray:
    """Return the first magnitude that each event has; -9.99, 99 and the like mean none."""
    magnitude = np.full(len(rows.cells), np.nan)
    if rows.format != "QuakeML" and set(rows.cells).isdisjoint(MAGNITUDE_FIELDS):
        rows.notes.append(
            "no column is known as the magnitude; --column magnitude=HEADING names it"
        )
    for name in (name for name in MAGNITUDE_FIELDS if name in rows.cells):
        values = _numbers(rows, name)
        given = (values > -8.9) & (values < 9.89) & ((values != 0) | (rows.format != "SCEDC"))
        magnitude = np.where(np.isnan(magnitude) & given, values, magnitude)
    return magnitude


def _quality(rows: Rows, latitude: np.ndarray) -> dict[str, Any]:
    def first(*choices: tuple[str, Any]) -> np.ndarray:
        """Return the first of some columns that each row has; a negative value means none."""
        result = np.full(latitude.size, np.nan)
        for name, scale in (choice for choice in choices if choice[0] in rows.cells):
            values = _numbers(rows, name)
            values = values if np.isscalar(scale) and scale == 1 else (values * scale).round(6)
            result = np.where(np.isnan(result) & (values >= 0), values, result)
        return result

    east_scale = _KM_PER_DEGREE * np.cos(np.radians(latitude))
    east = first(("east_error_km", 1), ("east_error_m", 1e-3), ("longitude_error_deg", east_scale))
    north = first(
        ("north_error_km", 1), ("north_error_m", 1e-3), ("latitude_error_deg", _KM_PER_DEGREE)
    )
    stated = first(("horizontal_error_km", 1), ("horizontal_error_m", 1e-3), ("semi_major_m", 1e-3))
    counts = {name: first((name, 1)) for name in ("station_count", "phase_count")}
    columns = {
        "depth_error_km": first(("depth_error_km", 1), ("depth_error_m", 1e-3)),
        "horizontal_error_km": np.where(np.isnan(stated), np.fmax(east, north), stated),
        **{name: np.where(count > 0, count, np.nan) for name, count in counts.items()},
        "nearest_station_km": first(
            ("nearest_station_km", 1), ("nearest_station_deg", _KM_PER_DEGREE)
        ),
        **{name: first((name, 1)) for name in ("azimuthal_gap_deg", "rms_s")},
        **{name: _numbers(rows, name) for name in ("strike", "dip", "rake")},
    }
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _others(rows: Rows) -> dict[str, Any]:
    """Return the columns of text, and those that are not known: numbers where nothing is lost."""
    columns: dict[str, Any] = {}
    for name in rows.cells:
        if name in ("magnitude_type", "event_type", "quality", "depth_type"):
            columns[name] = _texts(rows, name)
        elif name not in NUMBER_FIELDS | TEXT_FIELDS:
            if rows.format == "DataFrame":
                columns[name] = rows.cells[name].array
                continue
            codes, cells = pd.factorize(_texts(rows, name))
            filled = ["" if cell in ("NaN", "nan") else cell for cell in cells]
            if not any(filled) and not rows.headings.get(name, name):
                continue  # what a separator at the end of each line leaves
            values = TextTable("", {name: filled}, range(len(cells))).inferred(name)
            columns[name] = (values if isinstance(values, np.ndarray) else cells)[codes]
    return columns


def _stated_fixed(rows: Rows) -> np.ndarray:
    fixed = np.zeros(len(rows.cells), dtype=bool)
    for name in {"depth_fixed", "depth_type"} & set(rows.cells):
        codes, cells = pd.factorize(_texts(rows, name))
        fixed |= np.array([bool(_FIXED.fullmatch(cell)) for cell in cells], dtype=bool)[codes]
    return fixed


def to_events(rows: Rows, reading: Reading) -> pd.DataFrame:
    """Return the rows that are events, and add the others to `rows.left_out`."""
    latitude = _coordinate(rows, "latitude", "latitude_s")
    longitude = _coordinate(rows, "longitude", "longitude_w")
    time, depth = _in_utc(rows, reading), _depths_km(rows, reading)
    turns = np.where(np.abs(longitude) > 180, np.sign(longitude), 0)
    ids = _texts(rows, "event_id") if "event_id" in rows.cells else np.full(time.size, "", object)
    if all(re.fullmatch(r"\d+\.0", name) for name in ids):
        ids = np.array([name[:-2] for name in ids], dtype=object)
    columns: dict[str, Any] = {
        "event_id": ids,
        "time": pd.DatetimeIndex(time.astype("M8[us]"), tz="UTC"),
        "latitude": latitude,
        "longitude": np.where(turns, (longitude.clip(-1e9, 1e9) - 360 * turns).round(9), longitude),
        "depth_km": depth,
        "magnitude": _magnitudes(rows),
        **_quality(rows, latitude),
        "depth_fixed": _stated_fixed(rows),
    }
    columns |= _others(rows)
    if rows.headings.get("depth_fixed", "depth_fixed") != "depth_fixed":  # the author's own word
        columns.setdefault(
            "depth_type", np.where(columns["depth_fixed"], "fixed", "").astype(object)
        )
    unplaced = np.isnan(latitude) | np.isnan(longitude)
    faults = {
        "no usable time": np.isnat(time),
        "no latitude or longitude": unplaced,
        "latitude or longitude out of range": (np.abs(latitude) > 90) | (np.abs(longitude) > 360),
        "depth out of range": (depth < _HIGHEST_KM - 1) | (depth > _DEEPEST_KM),
    }
    if rows.format == "QuakeML" and "event_type" in columns:
        faults = {"withdrawn by its author": columns["event_type"] == "not existing"} | faults
    kept = np.ones(time.size, dtype=bool)
    for row in np.flatnonzero(unplaced & np.isnat(time)) if rows.format != "QuakeML" else ():
        cells = list(map(_plain, rows.cells.iloc[row]))
        filled = [cell for cell in cells if cell.casefold() not in MISSING]
        if not any(re.match(r"-?\d", cell) for cell in filled):  # empty, the units, or the header
            kept[row] = False
            if 0 < len(filled) < 3:
                rows.left_out[NOT_AN_EVENT].append(int(rows.cells.index[row]))
    for reason, faulty in faults.items():
        if (faulty & kept).any():
            rows.left_out[reason] += rows.cells.index[faulty & kept].tolist()
            kept &= ~faulty
    for name, values in columns.items():
        if values.dtype == object:  # checked to be text once, when all files are joined
            columns[name] = pd.Series(values, rows.cells.index, dtype=object, copy=False)
    events = pd.DataFrame(columns, index=rows.cells.index, copy=False)
    return events if kept.all() else events[kept]
