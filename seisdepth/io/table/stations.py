"""From a table's cells to stations."""

import re
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._units import is_unit_of_records
from seisdepth.errors import InputError
from seisdepth.io.table import dates
from seisdepth.io.table.cells import MISSING
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.values import (
    Reading,
    codes_of,
    drop_unplaced,
    note_unknown,
    place_of,
    refuse_twins,
)
from seisdepth.io.units import elevations_m

_EXACT = Reading(exact=True)
_NO_ELEVATION = (-999, -9999, -12345, -99999, 9999, 99999, 123456)


def to_stations(rows: Rows) -> pd.DataFrame:
    """Return the rows that are stations, indexed by their lines, and count the others as lost."""
    refuse_twins(rows, "station", "latitude", "longitude", "elevation_m")
    codes, place = codes_of(rows, _EXACT), place_of(rows, _EXACT)
    elevation, depth = _heights_m(rows)
    columns: dict[str, Any] = {
        **{name: codes.pop(name) for name in ("network", "station")},
        "latitude": place[0],
        "longitude": place[1],
        "elevation_m": elevation,
        **({"sensor_depth_m": depth} if depth.any() else {}),
        **codes,
    }
    kept = np.ones(len(rows), dtype=bool)
    rows.drop_text(kept, np.isnan(place[0]) & np.isnan(place[1]))
    rows.drop(kept, columns["station"] == "", "no station", remedy="Fill it in")
    drop_unplaced(rows, kept, place)
    off = (elevation < -13_000) | (elevation > 9000)
    rows.drop(kept, off, "an elevation out of range", "elevation_m", remedy="Give it in metres")
    if "units" in rows:
        columns["units"] = rows.texts("units")
    for name in (name for name in ("p_delay_s", "s_delay_s") if name in rows):
        columns[name] = rows.numbers(name, told=True)
        rows.drop(kept, np.abs(columns[name]) > 20, "a delay of over 20 s", name)
    for name in (name for name in ("start_time", "end_time") if name in rows):
        columns[name] = _epochs(rows, name, kept)
    if (
        "units" in rows
        and kept.any()
        and not any(map(is_unit_of_records, set(columns["units"][kept])))
    ):
        row = int(np.argmax(kept))
        raise InputError(
            f"{rows.source}, {rows.where(row)}: {columns['units'][row]!r} is no unit of ground "
            "motion. "
            "Give one such as m/s, cm/s2, gal, nm or counts."
        )
    return rows.frame(columns | rows.others(rows.unknown()), kept)


def _heights_m(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    """Return each sensor's elevation, and how far it lies below the ground."""
    note_unknown(rows, "elevation_m", ("elev", "alt", "height"))
    elevation = rows.numbers("elevation_m", told=True)
    elevation = np.where(np.isin(elevation, _NO_ELEVATION), np.nan, elevation)
    if column := rows.columns.get("elevation_m"):
        if column.scale == 1:
            elevation, notes = elevations_m(elevation, stated=bool(column.unit))
            rows.notes += notes
        elevation = elevation * (column.sign or 1)
    depth = np.nan_to_num(rows.numbers("sensor_depth_m", told=True))
    depth = np.where(np.isin(depth, _NO_ELEVATION) | (depth < 0), 0, depth)
    # In our own tables, and in the FDSN's lists of channels, the elevation is the sensor's.
    if (
        depth.any()
        and rows.columns["sensor_depth_m"].heading != "sensor_depth_m"
        and "SampleRate" not in rows
    ):
        if rows.format != "SAC":
            rows.notes.append("its sensors were put below their elevations by their depths")
        return np.nan_to_num(elevation) - depth, depth
    return np.nan_to_num(elevation), depth


def _epochs(rows: Rows, name: str, kept: np.ndarray) -> pd.DatetimeIndex:
    if pd.api.types.is_datetime64_any_dtype(rows.cells[name]):
        return pd.DatetimeIndex(pd.to_datetime(rows.cells[name], utc=True)).as_unit("us")
    codes, cells = pd.factorize(rows.texts(name))
    # An open epoch may end in 2599, or on CSS's day -1.
    never = r"(2[3-9]|[3-9]\d)\d\d([-/.].*|\d{3})|-1"
    is_open = [cell.casefold() in MISSING or bool(re.fullmatch(never, cell)) for cell in cells]
    texts = [b"" if skip else cell.encode() for cell, skip in zip(cells, is_open, strict=True)]
    texts = [
        b"%s-%s" % (text[:4], text[4:]) if len(text) == 7 and text.isdigit() else text
        for text in texts
    ]
    times = dates.parse_dates(np.array(texts, dtype="S64"), None, rows.source)[codes]
    unread = np.isnat(times) & ~np.array(is_open, dtype=bool)[codes]
    rows.drop(kept, unread, "no usable time", name, remedy="Write it as 2008-04-18")
    return pd.DatetimeIndex(times.astype("M8[us]"), tz="UTC")
