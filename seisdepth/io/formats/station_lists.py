"""Lists of stations without a header: hypoDD's, GrowClust's, REAL's, NonLinLoc's and VELEST's."""

import re
from pathlib import Path

from seisdepth.io.formats.fields import STATION_FIELDS, field, number, numbered_words
from seisdepth.io.table.cells import cell_number
from seisdepth.io.table.headings import Column
from seisdepth.io.table.layouts import layout_of
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import read_text
from seisdepth.io.table.vocabulary import STATIONS

# Each layout is known by which of a line's words are numbers (9) and which are not (a).
_LAYOUTS = {
    "a.a999": ("NonLinLoc", "- station - latitude longitude depth_km elevation_km"),
    "99a.a9": ("REAL", "longitude latitude network station channel elevation_km"),
    "aa99": ("list", "network station latitude longitude elevation"),
    ".99": ("hypoDD", "station latitude longitude elevation -"),
}
_VELEST = re.compile(r"(?m)^(\S.{3,5}?) *(\d\d?\.\d{4,})([NS]) +(\d{1,3}\.\d{4,})([EW]) +(-?\d+)")


def _degrees(word: str) -> float | None:
    return cell_number(word, Column("latitude", "")) if word[-1].isdigit() else None


def _layout(text: str) -> tuple[str, list[str]] | None:
    if re.search(r"(?m)^(GTSRCE|LOCSRCE)\s+\S+\s+LATLON\s", text):
        return (layout := _LAYOUTS["a.a999"])[0], layout[1].split()
    for count, (_, words) in enumerate(numbered_words(text, "*%#")):
        shape = "".join("a" if _degrees(word) is None else "9" for word in words)
        for pattern, (name, fields) in _LAYOUTS.items():
            if re.match(pattern, shape) and len(words) <= len(fields.split()):
                return name, fields.split()
        if count > 2:
            break
    return None


def is_list(text: str) -> bool:
    """Return whether a text lists stations in one of the layouts, under no header."""
    layout = layout_of(text, STATIONS)
    is_table = layout is not None and layout.is_whole and "station" in layout.names
    return not is_table and _layout(text) is not None


def read_list(path: Path) -> Rows:
    """Return the stations of such a list."""
    text = read_text(path)
    name, fields = _layout(text[:65_536]) or ("", [])
    rows, records = Rows(str(path), name), []
    form = " ".join(each.upper() for each in fields if each != "-")
    for line, words in numbered_words(text, "*%#"):
        if name == "NonLinLoc" and not words[0].endswith("SRCE"):
            continue
        with rows.trying(line, f"Write {form}"):
            cells = dict(zip(fields, words, strict=False))
            if len(words) > len(fields) or not {"station", "latitude", "longitude"} <= cells.keys():
                raise ValueError(f"it has {len(words)} values")
            if name == "NonLinLoc" and words[2] != "LATLON":
                raise ValueError("only LATLON places are read")
            height = number(cells.get("elevation") or cells.get("elevation_km", "0"))
            place = (
                cells["latitude"],
                cells["longitude"],
                height - number(cells.get("depth_km", "0")),
            )
            records.append((cells.get("network", ""), cells["station"], *place, line))
    return rows.fill(records, STATION_FIELDS + "_km" * ("elevation_km" in fields), STATIONS)


def is_velest(text: str) -> bool:
    """Return whether a text starts with the Fortran format of VELEST's stations."""
    return re.match(r"(?i)\s*\(a\d", text) is not None and _VELEST.search(text) is not None


def read_velest(path: Path) -> Rows:
    """Return the stations of VELEST's list, without their delays."""
    rows, records = Rows(str(path), "VELEST"), []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        with rows.trying(line, "Check its columns against the first line's format"):
            if at := _VELEST.match(text):
                place = (at[2] + at[3], at[4] + at[5], field(at[6]))
                records.append(("", at[1].strip(), *place, line))
            elif text.strip() and not text.lstrip().startswith("("):
                raise ValueError("it is not a station")
    return rows.fill(records, STATION_FIELDS, STATIONS)
