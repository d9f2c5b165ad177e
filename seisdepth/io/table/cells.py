"""The number in one cell, with whatever people write round it."""

import re

import numpy as np

from seisdepth.io.table.headings import MAGNITUDES, Column, heading_key, units_of
from seisdepth.io.table.text import clean_cell, parse_number

MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    "?",
    "-.-",
}
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

_PLAIN = re.compile(r"-?[0-9]{1,20}(\.[0-9]*)?")
_HEMISPHERES = {"latitude": ("N", "S"), "longitude": ("E", "WO")}
_SEXAGESIMAL = re.compile(
    r"([+-]?)(\d{1,3})\s*[°º:d ]\s*([\d.,]+)\s*['′’:m ]?\s*(?:([\d.,]+)\s*(?:[\"″”s]|'')?)?"
)
_AROUND_MAGNITUDE = re.compile(r"(?i)^m[a-z]*\s*=?\s*|\s*[(\[]?m[a-z_]*[)\]]?$")
_UNIT_AFTER = re.compile(r"(?i)(.*?[\d.])\s*([a-z/³3]*[a-z³3]|[°º])")


def cell_number(cell: str, column: Column, decimal_mark: str = "") -> float | None:
    """Read `10 km`, `87.89°W`, `37°29.7′N`, `M3.2` or `1,234.5`, in the unit of its column.

    Whether 1,234 is over a thousand follows from the `decimal_mark` of the table's other numbers.
    """
    if decimal_mark != "," and _PLAIN.fullmatch(cell):
        return float(cell)
    name, (sizes, own) = column.name, units_of(column.name)
    unit = column.unit or own
    may_be_large = unit in ("m", "ms", "ft") or (name == "depth_km" and not column.unit)
    if may_be_large and GROUPED.fullmatch(cell) and cell[-4] != (decimal_mark or "."):
        return float(cell[:-4] + cell[-3:]) if decimal_mark or unit != "km" else parse_number(cell)
    if (value := parse_number(cell)) is not None:
        return value
    text, factor = clean_cell(cell).lstrip("'"), 1.0
    if name in MAGNITUDES:
        text = _AROUND_MAGNITUDE.sub("", text)
    elif name == "depth_km":
        text = text.rstrip("fFgG* ")  # marks of a fixed depth
    for letters, sign in zip(_HEMISPHERES.get(name, ()), (1, -1), strict=False):
        if text and (text[0].upper() in letters or text[-1].upper() in letters):
            text, factor = text.strip(f"{letters}{letters.lower()} "), sign * (column.sign or 1)
            if text.startswith(("-", "−")):
                return None
            break
    if name in _HEMISPHERES and (parts := _SEXAGESIMAL.fullmatch(text)):
        minutes, seconds = (parse_number(part or "0") for part in parts.groups()[2:])
        if minutes is None or seconds is None or max(minutes, seconds) > 60:
            return None
        return (
            factor
            * (int(parts[2]) + minutes / 60 + seconds / 3600)
            * (-1 if parts[1] == "-" else 1)
        )
    if parse_number(text) is None and (match := _UNIT_AFTER.fullmatch(text)):
        if (word := heading_key(match[2]) or "deg") not in sizes and (sizes or word != "hz"):
            return None
        text, factor = match[1], factor * (sizes[word] / sizes[unit] if sizes else 1)
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d*", text):
        text = text.replace(",", "")
    elif re.fullmatch(r"[+-]?\d{1,3}(\.\d{3})+,\d*", text):
        text = text.replace(".", "")
    value = parse_number(re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text))
    return None if value is None else round(value * factor, 12)


def inferred(cells: np.ndarray) -> np.ndarray:
    """Return cells of unknown kind as numbers if nothing is lost that way, or else as they are."""
    filled = [cell for cell in cells if cell not in ("", "NaN", "nan")]
    if filled and all(
        parse_number(cell) is not None and not re.match(r"\+|0\d|\d{16}|.*[dD]", cell)
        for cell in filled
    ):
        return np.array([parse_number(cell) for cell in cells], dtype=float)
    return np.asarray(cells, dtype=object)
