"""From a table's cells to events: their depths, magnitudes, mechanisms and measures of quality."""

import re
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.earth.datum import GROUND, SEA_LEVEL
from seisdepth.io.table.headings import MAGNITUDES, heading_key
from seisdepth.io.table.rows import WITHDRAWN, Rows, check_unit
from seisdepth.io.table.values import (
    Reading,
    drop_unplaced,
    drop_untimed,
    ids_of,
    note_unknown,
    place_of,
    refuse_twins,
    times_of,
)
from seisdepth.io.units import DEEPEST_KM, HIGHEST_KM, depths_km

_NO_DEPTH = (-99, -99.9, -99.99, -99.999, -999, -999.9, -9999, 999, 999.9, 9999, 99999, -12345)
_FIXED = re.compile(r"(?i)true|t|1(\.0)?|y(es)?|f|s[ií]|.*(operator|fixed|assigned).*")
_QUALITY = (
    *("depth_error_km", "horizontal_error_km", "semi_major_km", "east_error_km", "north_error_km"),
    *("station_count", "phase_count", "nearest_station_km", "azimuthal_gap_deg", "rms_s"),
)
_TEXTS = ("magnitude_type", "event_type", "quality", "depth_type")
_ANGLES = ("strike", "dip", "rake")
_DATUMS = {
    **dict.fromkeys(("ground", "surface", "seafloor"), GROUND),
    **dict.fromkeys(("sealevel", "sea", "msl", "geoid"), SEA_LEVEL),
    "": "",
}
DATUM_REMEDY = f"Give {GROUND!r} or {SEA_LEVEL!r}"
TENSOR = ("mrr", "mtt", "mpp", "mrt", "mrp", "mtp")


def to_events(rows: Rows, reading: Reading) -> pd.DataFrame:
    """Return the rows that are events, indexed by their lines, and count the others as left out."""
    decisive = ("latitude", "longitude", "depth_km")
    if reading.exact:
        refuse_twins(rows, *decisive)
    for heading in rows.twins(decisive):
        rows.notes.append(f"two columns are named {heading}, and the first was used")
    place, (time, coarse) = place_of(rows, reading), times_of(rows, reading)
    depth = _depths_km(rows, reading)
    columns: dict[str, Any] = {
        "event_id": ids_of(rows),
        "time": pd.DatetimeIndex(time.astype("M8[us]", copy=False), tz="UTC"),
        "latitude": place[0],
        "longitude": place[1],
        "depth_km": depth,
        "magnitude": _magnitudes(rows, reading),
        **_quality(rows, place[0]),
        **_mechanisms(rows),
    }
    if not reading.exact or "depth_fixed" in rows:
        columns["depth_fixed"] = _stated_fixed(rows)
    if "depth_fixed" in rows and rows.columns["depth_fixed"].heading != "depth_fixed":
        columns["depth_type"] = np.where(columns["depth_fixed"], "fixed", "").astype(object)
    rest = {name: rows.texts(name) for name in _TEXTS if name in rows}
    rest |= _datum(rows) | rows.others(rows.unknown())
    columns |= {name: rest.pop(name) for name in rows.columns if name in rest} | rest
    if reading.exact and rows.format in ("text table", "xlsx", "DataFrame"):
        own = rows.others(name for name in (*_QUALITY, *MAGNITUDES[1:]) if name in rows)
        columns |= {rows.columns[name].heading: values for name, values in own.items()}

    kept = np.ones(len(rows), dtype=bool)
    rows.drop_text(kept, np.isnat(time) & (np.isnan(place[0]) | np.isnan(place[1])))
    if "event_type" in columns:
        rows.drop(kept, columns["event_type"] == "not existing", WITHDRAWN)
    drop_untimed(rows, kept, time, coarse)
    drop_unplaced(rows, kept, place, absent_too=not reading.unplaced)
    remedy = "Give it in km, positive down, or name the column depth_m"
    outside = (depth < HIGHEST_KM) | (depth > DEEPEST_KM)
    rows.drop(kept, outside, "depth out of range", "depth_km", remedy=remedy)
    if "depth_datum" in columns:
        unknown = pd.isna(columns["depth_datum"])
        rows.drop(kept, unknown, "an unknown datum", "depth_datum", remedy=DATUM_REMEDY)
    return rows.frame(columns, kept)


def names_from_times(times: pd.Series) -> np.ndarray:
    """Return the ids of events that have none, such as 20080418T093659.10."""
    names, moments = (
        np.empty(len(times), dtype=object),
        times.dt.tz_convert(None).to_numpy("M8[ms]"),
    )
    for start in range(0, names.size, 100_000):  # as fixed-width text, all would take much room
        texts = np.datetime_as_string(moments[start : start + 100_000]).tolist()
        names[start : start + 100_000] = [
            text[:-1].replace("-", "").replace(":", "") for text in texts
        ]
    return names


def datum_named(word: str) -> str | None:
    """Return the zero of depth that a word stands for, "" for no word, or None."""
    return _DATUMS.get(heading_key(word))


def _datum(rows: Rows) -> dict[str, Any]:
    columns = {}
    if "depth_datum" in rows:
        codes, words = pd.factorize(rows.texts("depth_datum"))
        columns["depth_datum"] = np.array(list(map(datum_named, words)), dtype=object)[codes]
    elif "depth_km" in rows and rows.columns["depth_km"].below_ground:
        columns["depth_datum"] = np.full(len(rows), GROUND, dtype=object)
    if "ground_elevation_m" in rows:
        ground_m = rows.numbers("ground_elevation_m", told=True)
        if (odd := np.flatnonzero((ground_m < -12_000) | (ground_m > 9000))).size:
            rows.notes.append(
                f"{rows.where(odd[0])}: ground_elevation_m is out of range, and not used"
            )
        columns["ground_elevation_m"] = np.where(
            np.isin(np.arange(len(rows)), odd), np.nan, ground_m
        )
    return columns


def _depths_km(rows: Rows, reading: Reading) -> np.ndarray:
    if "depth_km" not in rows:
        if reading.exact:
            note_unknown(rows, "depth_km", ("dep", "prof", "elev"))
        else:
            rows.notes.append(
                "no column is known as the depth; name it with `columns={'depth_km': HEADING}`"
            )
        return np.full(len(rows), np.nan)
    column = rows.columns["depth_km"]
    if not reading.depth_unit:
        check_unit(column, rows.source)
    scale = {"km": 1.0, "m": 1e-3, None: column.scale}[reading.depth_unit]
    values = rows.numbers("depth_km", scaled=False, told=True)
    blank = np.isin(values, _NO_DEPTH)
    real = values[~blank & np.isfinite(values) & (values != 0)]
    if scale != 1 or 2 * (np.abs(real) > DEEPEST_KM).sum() > real.size > 0:  # 999 m is a depth
        blank = np.isin(values, (-12345, -99999))
    known_way = reading.exact or "depth_datum" in rows
    sign = {"down": 1, "up": -1, None: column.sign}[reading.depth_positive]
    depth, notes = depths_km(
        np.where(blank, np.nan, values),
        rows.source,
        scale=scale,
        certain=bool(reading.depth_unit)
        or (rows.format == "DataFrame" and column.heading == "depth_m"),
        unit_stated=bool(column.unit) or rows.format not in ("text table", "xlsx"),
        sign=sign,
        ask=not known_way,
    )
    rows.notes += notes
    return depth


def _magnitudes(rows: Rows, reading: Reading) -> np.ndarray:
    """Return the first magnitude that each event has; -9.99, 99 and the like mean none.

    So does 0 in the SCEDC's lists, and in a row that has other magnitudes.
    """
    names = [name for name in MAGNITUDES if name in rows]
    if not (names or reading.exact):
        rows.notes.append(
            "no column is known as the magnitude; `columns={'magnitude': HEADING}` names it"
        )
    kinds = np.array([rows.numbers(name, told=True) for name in names]).reshape(
        len(names), len(rows)
    )
    given = (kinds > -8.9) & (kinds < 9.89)
    if len(names) > 1 or rows.format == "SCEDC":
        stated = np.array([name == "magnitude" and rows.format != "SCEDC" for name in names], bool)
        alone = (given.sum(axis=0) == 1) & (rows.format != "SCEDC")
        agreed = stated[:, None] & ~(given & (np.abs(kinds) > 1)).any(axis=0)
        given &= (kinds != 0) | alone | agreed
    magnitude = np.full(len(rows), np.nan)
    for values, usable in zip(kinds[::-1], given[::-1], strict=True):
        np.copyto(magnitude, values, where=usable)
    return magnitude


def _quality(rows: Rows, latitude: np.ndarray) -> dict[str, Any]:
    """Return the errors and the counts; a negative value, or a count of 0, means none."""
    found = {}
    for name in (name for name in _QUALITY if name in rows):
        values = rows.numbers(name)
        if name == "east_error_km" and rows.columns[name].scale > 100:  # in degrees of longitude
            values = values * np.cos(np.radians(latitude))
        values = values if rows.columns[name].scale == 1 else values.round(6)
        found[name] = np.where(
            values > 0 if name.endswith("count") else values >= 0, values, np.nan
        )
    axes = [found.pop(name) for name in ("east_error_km", "north_error_km") if name in found]
    stated = [found.pop(name) for name in ("horizontal_error_km", "semi_major_km") if name in found]
    for values in [*stated, np.fmax(axes[0], axes[-1])] if axes else stated:
        best = found.get("horizontal_error_km", values)
        found["horizontal_error_km"] = np.where(np.isnan(best), values, best)
    return {
        name: found[name] for name in _QUALITY if name in found and not np.isnan(found[name]).all()
    }


def _mechanisms(rows: Rows) -> dict[str, Any]:
    """Return strike, dip and rake where all three are given, or else from a moment tensor."""
    keys = {heading_key(name): name for name in rows.unknown()}
    has_tensor = keys.keys() >= set(TENSOR)
    if not has_tensor and not any(name in rows for name in _ANGLES):
        return {}
    angles = np.array([rows.numbers(name) for name in _ANGLES])
    whole = (np.abs(angles[[0, 2]]) <= 360).all(axis=0) & (angles[1] >= 0) & (angles[1] <= 90)
    if (odd := np.flatnonzero(~whole & ~np.isnan(angles).all(axis=0))).size:
        rows.notes.append(
            f"{rows.where(odd[0])}: the mechanism is not whole or is out of range, so {odd.size:,} "
            "such were not used; give strike, dip (0 to 90) and rake"
        )
    angles[:, ~whole] = np.nan
    if has_tensor:
        tensors = np.array([rows.numbers(keys[name]) for name in TENSOR]).T
        for row in np.flatnonzero(~whole):
            angles[:, row] = plane_of(*tensors[row])
    return {} if np.isnan(angles).all() else dict(zip(_ANGLES, angles, strict=True))


def plane_of(rr: float, tt: float, pp: float, rt: float, rp: float, tp: float) -> tuple[float, ...]:
    """Return a nodal plane of a tensor in up, south and east; NaN if it has none."""
    from seisdepth.earth.source import Mechanism

    tensor = np.array([tt, pp, rr, -tp, rt, -rp])
    if not np.isfinite(tensor).all() or not (np.ptp(tensor[:3]) or tensor[3:].any()):
        return (np.nan,) * 3
    found = Mechanism.from_tensor(tensor / np.abs(tensor).max())
    return found.strike, found.dip, found.rake


def _stated_fixed(rows: Rows) -> np.ndarray:
    fixed = np.zeros(len(rows), dtype=bool)
    for name in {"depth_fixed", "depth_type"} & rows.columns.keys():
        codes, cells = pd.factorize(rows.texts(name))
        fixed |= np.array([bool(_FIXED.fullmatch(cell)) for cell in cells], dtype=bool)[codes]
    return fixed
