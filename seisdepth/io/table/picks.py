"""From a table's cells to picks."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.io.table.cells import MISSING
from seisdepth.io.table.headings import heading_key
from seisdepth.io.table.rows import UNASSOCIATED, Rows
from seisdepth.io.table.text import parse_number
from seisdepth.io.table.values import (
    Reading,
    codes_of,
    drop_untimed,
    ids_of,
    missing_column,
    refuse_twins,
    times_of,
)

_EXACT = Reading(exact=True)
_POLARITIES = {
    **dict.fromkeys(("u", "c", "+", "up", "positive", "pos", "compression"), 1),
    **dict.fromkeys(("d", "-", "−", "down", "negative", "neg", "dilatation", "dilation"), -1),
    **dict.fromkeys((*(MISSING - {"-"}), "undecidable", "unknown", "x", "n", "z", ".", "e"), 0),
}


def to_picks(rows: Rows) -> pd.DataFrame:
    """Return the rows that are picks, indexed by their lines, and count the others as left out."""
    named_id = next((name for name, each in rows.columns.items() if each.heading == "id"), None)
    if "station" not in rows and named_id:  # as GaMMA once had it
        rows.columns["station"] = replace(rows.columns.pop(named_id), name="station", known=True)
        rows.cells = rows.cells.rename(columns={named_id: "station"})
    if "phase" not in rows:
        raise missing_column(rows, "phase", "phase", _EXACT)
    refuse_twins(rows, "station", "phase", "weight")
    codes, (time, coarse) = codes_of(rows, _EXACT), times_of(rows, _EXACT)
    weight = np.nan_to_num(rows.numbers("weight", told=True), nan=1.0)
    columns: dict[str, Any] = {
        "event_id": ids_of(rows),
        **{name: codes.pop(name) for name in ("network", "station")},
        "phase": rows.texts("phase"),
        "time": pd.DatetimeIndex(time.astype("M8[us]", copy=False), tz="UTC"),
        "weight": weight,
    }
    is_own = rows.format in ("text table", "xlsx", "DataFrame")  # or the format always has them
    if (
        (error_s := rows.numbers("error_s", told=True)).size
        and "error_s" in rows
        and (is_own or (error_s > 0).any())
    ):
        columns["error_s"] = np.where(error_s > 0, error_s, np.nan)
    if "polarity" in rows and ((polarity := _polarities(rows)).any() or is_own):
        columns["polarity"] = polarity
    columns |= {name: cells for name, cells in codes.items() if is_own or any(cells)}
    columns |= rows.others(rows.unknown())

    kept = np.ones(len(rows), dtype=bool)
    rows.drop_text(kept, np.isnat(time))
    drop_untimed(rows, kept, time, coarse)
    for name in ("station", "phase"):
        rows.drop(kept, columns[name] == "", f"no {name}", remedy="Fill it in")
    rows.drop(kept, (weight < 0) | (weight > 100), "a weight outside 0 to 100", "weight")
    if "event_id" in rows and heading_key(rows.columns["event_id"].heading) in (
        "eventindex",
        "eventidx",
    ):
        rows.drop(kept, columns["event_id"] == "-1", UNASSOCIATED)
    return rows.frame(columns, kept)


def _polarities(rows: Rows) -> np.ndarray:
    """Return 1 for up, -1 for down and 0 for not known; a picker's score counts from a half."""
    codes, cells = pd.factorize(rows.texts("polarity"))
    words = [cell.casefold() for cell in cells]
    signs = []
    for word in words:
        number = parse_number(word)
        signs.append(
            _POLARITIES.get(word) if number is None else np.sign(number) * (abs(number) >= 0.5)
        )
    if "+" not in words and {"u", "c", "d", "up", "down"} & set(words):
        signs = [0 if word == "-" else sign for word, sign in zip(words, signs, strict=True)]
    found = np.array(signs, dtype=float)[codes]
    if (odd := np.flatnonzero(np.isnan(found))).size:
        rows.notes.append(
            f"{rows.where(odd[0])}: the polarity {rows.cell('polarity', odd[0])[:20]!r} is not "
            "known, and "
            "was not used; write U or D"
        )
    return np.nan_to_num(found).astype(int)
