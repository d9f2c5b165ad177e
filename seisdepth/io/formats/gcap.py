"""The weight files of gCAP (Zhu and Helmberger, 1996) and of its University of Alaska fork.

A line holds a station's name, its distance, and the weights of five windows. Times may follow:

    gCAP    P arrival, surface-wave shift
    Alaska  P arrival, P length, S arrival, S length, surface-wave shift, perhaps the Love shift
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.errors import InputError, warn
from seisdepth.io.table.text import MOST_SMALL_BYTES, parse_number, parse_numbers, read_text

WINDOW_NAMES = ("pnl_z", "pnl_r", "surface_z", "surface_r", "surface_t")
TIME_COLUMNS = ("p_time_s", "rayleigh_shift_s", "love_shift_s")

_LAYOUT = "Write a name, a distance and five weights, as in `IU.WCI 140 1 1 1 1 1`."
_LARGEST_SHIFT_S = 100.0


def read_weights(path: str | Path) -> pd.DataFrame:
    """Read a gCAP weight file.

    Returns
    -------
    pandas.DataFrame
        Indexed by the station's name as written, less any first motion (`/+1`). The columns are
        the weights `pnl_z`, `pnl_r`, `surface_z`, `surface_r` and `surface_t`, then `p_time_s`,
        `rayleigh_shift_s` and `love_shift_s`, which are NaN where the file has none or 0. First
        motions of P, +1 for up and -1 for down, are in `attrs["polarity"]`, by name.
    """
    rows: dict[str, list[float]] = {}
    polarity: dict[str, int] = {}
    for number, line in enumerate(read_text(path, MOST_SMALL_BYTES).split("\n"), 1):
        line = line.partition("#")[0].replace('"', " ").strip().strip(",;")
        name, *rest = re.split(r"[\s,;]+", line, maxsplit=1)
        words = re.split(r"[\s,;]+", "".join(rest))
        is_title = not rows and sum(parse_number(word) is not None for word in words) < 4
        if not name or is_title:
            continue
        where, (name, *motions) = f"{path}, line {number}", name.split("/")
        values = parse_numbers("".join(rest))
        if values is None or len(values) not in (6, 7, 8, 11, 12):
            raise InputError(f"{where}: this is not a line of a weight file. {_LAYOUT}")
        if values[2] == -1:
            warn(f"{where}: {name} is marked as teleseismic, and was left out.")
            continue
        row = _row(values, where)
        if name in rows and not np.array_equal(row, rows[name], equal_nan=True):
            raise InputError(f"{where}: {name} is listed again with other values. Keep one line.")
        rows[name] = row
        if of_p := [word for word in motions if word in ("1", "+1", "-1")]:  # 2 and 3 are of S
            polarity[name] = int(of_p[0])
    if not rows:
        raise InputError(f"{path}: no line gives a regional station's weights. {_LAYOUT}")
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*WINDOW_NAMES, *TIME_COLUMNS])
    table.attrs["polarity"] = polarity
    return table


def write_weights(weights: pd.DataFrame, path: str | Path) -> None:
    """Write a `MechanismSolution.weight_table` as a gCAP weight file.

    The Alaska layout is used only if a Love shift differs from its Rayleigh shift.
    """
    table = weights.reindex(columns=["distance_km", *WINDOW_NAMES, *TIME_COLUMNS]).fillna(0)
    alaska = (table["rayleigh_shift_s"] != table["love_shift_s"]).any()
    lines = []
    for name, distance_km, *factors, p_s, rayleigh_s, love_s in table.itertuples():
        times_s = [p_s, 0, 0, 0, rayleigh_s, love_s] if alaska else [p_s, rayleigh_s]
        values = " ".join(f"{value:g}" for value in (*factors, *times_s))
        if sign := weights.attrs.get("polarity", {}).get(name):
            name = f"{name}/{sign:+d}"
        lines.append(f"{name:<10} {distance_km:4.0f} {values}\n")
    with atomic_path(path) as temporary:
        temporary.write_text("".join(lines), "utf-8")


def _row(values: list[float], where: str) -> list[float]:
    weights, (p_s, *times_s) = values[1:6], values[6:] or [0.0]
    if min(weights) < 0:
        raise InputError(f"{where}: a weight is {min(weights):g}. Use 0 to leave a window out.")
    shifts_s = (times_s[3:] if len(times_s) > 1 else times_s) or [0.0]
    if max(map(abs, shifts_s)) > _LARGEST_SHIFT_S or p_s > 200:
        raise InputError(f"{where}: a time is too large. Give seconds after the origin time.")
    return [*weights, *(s or np.nan for s in (max(p_s, 0), shifts_s[0], shifts_s[-1]))]


def weights_by_code(weights: pd.DataFrame, codes: Sequence[str] | pd.Index) -> pd.DataFrame:
    """Return the rows whose stations are among `codes`, indexed by those `NET.STA` codes.

    A name may be `STA`, `NET.STA`, `NET_STA`, `STA_NET`, `NET.STA.LOC.CH` or
    `EVENT.NET.STA.LOC.CH`. A station with several lines takes the first that has a weight.
    """
    if missing := [name for name in WINDOW_NAMES if name not in weights]:
        raise InputError(f"The weights have no column {missing[0]}. Start from `read_weights`.")
    weights = weights.reindex(columns=[*WINDOW_NAMES, *TIME_COLUMNS]).astype(float)
    rows: dict[str, pd.Series] = {}
    unknown = []
    for name, row in weights.iterrows():
        found, wanted = _matches(str(name), codes), row[list(WINDOW_NAMES)].any()
        if len(found) > 1:
            raise InputError(
                f"The weights' station {name} may be {' or '.join(found)}. Add its network."
            )
        if found and (found[0] not in rows or not rows[found[0]][list(WINDOW_NAMES)].any()):
            rows[found[0]] = row
        elif not found and wanted:
            unknown.append(str(name))
    if not rows:
        raise InputError(
            f"None of the weights' stations ({', '.join(map(str, weights.index[:3]))}, ...) has "
            "records. Check that the file is this event's."
        )
    if unknown:
        warn(f"There are weights but no records for {', '.join(unknown)}.")
    return pd.DataFrame.from_dict(rows, orient="index")


def polarities_by_code(weights: pd.DataFrame, codes: Sequence[str] | pd.Index) -> dict[str, int]:
    """Return the first motions of a weight file by `NET.STA`, even of stations without a weight."""
    found = ((_matches(name, codes), s) for name, s in weights.attrs.get("polarity", {}).items())
    return {matches[0]: sign for matches, sign in found if len(matches) == 1}


def _matches(name: str, codes: Sequence[str] | pd.Index) -> list[str]:
    parts = name.upper().split("." if "." in name else "_")
    if len(parts) > 4 or (len(parts) > 2 and len(parts[0]) > 2):
        parts = parts[1:]  # the event's name
    pairs = [parts[:2], parts[::-1]] if len(parts) == 2 else [parts[:2]]
    split = {code: code.upper().split(".", 1) for code in codes}
    return [code for code, pair in split.items() if pair in pairs] or [
        code
        for code, (network, station) in split.items()
        if (len(parts) == 1 or not network) and station in parts[:2]
    ]
