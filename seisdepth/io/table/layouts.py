"""Which format a text catalog is in, where its rows start, and what its columns are."""

import csv
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from seisdepth.errors import InputError
from seisdepth.io.table.headings import LATITUDES, LONGITUDES, count_known, field_names, heading_key
from seisdepth.io.table.strict import SEPARATORS, clean_cell, split_words
from seisdepth.io.table.text import parse_number

_SEARCHED_LINES = 300
_CLOCK = "year month day hour minute second"
_HYPODD = "event_id latitude longitude depth_km - - - east_error_m north_error_m depth_error_m "
_HYPODD += f"{_CLOCK} magnitude"
_ZMAP = "longitude latitude decimal_year month day magnitude depth hour minute"
# Formats without a header: the name, and the fields. A dash stands for a column of no use here.
_BARE = (
    ("hypoDD", f"{_HYPODD} nccp nccs nctp ncts rcc rct cluster"),
    ("hypoDD", f"{_HYPODD} cluster"),
    (
        "GrowClust",
        f"{_CLOCK} event_id latitude longitude depth_km magnitude - cluster nbranch qnpair "
        "qndiffP qndiffS rmsP rmsS horizontal_error_km depth_error_km time_error_s - - -",
    ),
    ("ZMAP", _ZMAP),
    ("ZMAP", f"{_ZMAP} second"),
    ("ZMAP", f"{_ZMAP} second horizontal_error_km depth_error_km magnitude_error"),
    (
        "SCEDC",
        "date time event_type magnitude magnitude_type latitude longitude depth_km quality "
        "event_id phase_count -",
    ),
    (
        "SCEDC",
        "date time event_type geographic_type magnitude magnitude_type latitude longitude "
        "depth_km quality event_id phase_count -",
    ),
    (
        "FDSN text",
        "event_id time latitude longitude depth_km Author Catalog Contributor ContributorID "
        "magnitude_type magnitude MagAuthor EventLocationName",
    ),
)
_RANGES = {
    "year": (1000, 2200),
    "decimal_year": (1000, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 24),
    "minute": (0, 60),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
}
_DATE_THEN_CLOCK = re.compile(r"\d[-/.]\d+[-/.]\d+ +\d\d?:\d\d")
_REMARK = re.compile(r"\s*([%!<]|//|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's error


@dataclass(frozen=True)
class Layout:
    """The rows start at line `first`, counted from 0; a space as `separator` means any spaces."""

    format: str
    separator: str
    names: list[str]
    headings: list[str]
    first: int


def is_remark(line: str) -> bool:
    """Return whether a line is a comment, or a tag of the web page that a catalog came on."""
    return _REMARK.match(line) is not None


def cells_of(line: str, separator: str) -> list[str]:
    """Return the cells of one line."""
    if separator == " ":
        return split_words(line)
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        row = line.split(separator)
    return list(map(clean_cell, row))


def find_layout(lines: list[str], given: Mapping[str, str | int], source: str) -> Layout:
    """Recognise a catalog by its header or, if it has none, by what its first rows hold."""
    head = [line[:5000] for line in lines[:_SEARCHED_LINES]]
    by_number = bool(given) and all(str(place).isdigit() for place in given.values())
    layout = _by_header(head, given, by_number)
    if layout is None or not _has_place(layout.names):
        layout = _by_content(head, given, by_number) or layout
    if layout is None:
        raise InputError(
            f"{source}: this is no catalog format that is known, and no line names the columns. "
            "Add a header such as time,latitude,longitude,depth_km,magnitude, or say which is "
            "which: --column time=1 --column latitude=2 and so on."
        )
    for field in given.keys() - set(layout.names):
        raise InputError(
            f"{source}: there is no column {given[field]!r} among {', '.join(layout.headings)}. "
            f"Correct --column {field}={given[field]}."
        )
    return layout


def _has_place(names: list[str]) -> bool:
    return not (LATITUDES.isdisjoint(names) or LONGITUDES.isdisjoint(names))


def _by_header(head: list[str], given: Mapping[str, str | int], by_number: bool) -> Layout | None:
    best, most = None, (1, 0.0, True)
    for number, line in enumerate(head):
        bare = line.lstrip("#%! ")
        if sum(map(str.isdigit, bare)) > max(12, len(bare) / 4):
            if best and _has_place(best.names) and bare == line.lstrip(" "):
                break  # the rows have begun
            continue
        for separator in (each for each in SEPARATORS if each in bare):
            headings = cells_of(bare, separator)
            if sum(parse_number(cell) is not None for cell in headings) > 1:
                continue
            names = field_names(headings, given)
            count = count_known(field_names(headings, {}) if by_number else names)
            score = (count, count / max(len(names), 1), bare == line.lstrip(" "))
            if count > 1 and score > most:
                best, most = Layout("text table", separator, names, headings, number + 1), score
    return best and _named(_with_clock_apart(best, head), given)


def _with_clock_apart(layout: Layout, head: list[str]) -> Layout:
    """Under one heading, in a table parted by spaces, a date and its time are two values."""
    both = [name for name in layout.names if name in ("time", "date")]
    row = next((line for line in head[layout.first :] if _DATE_THEN_CLOCK.search(line)), "")
    if layout.separator != " " or len(both) != 1 or not row or '"' in row:
        return layout
    place = layout.names.index(both[0])
    names, headings = list(layout.names), list(layout.headings)
    if place and not count_known([names[place - 1]]) and len(split_words(row)) == len(names):
        names[place - 1 : place + 1] = ["date", "time"]  # a heading of two words: Origin Time
        return replace(layout, names=names)
    names[place : place + 1] = ["date", "time"]
    headings.insert(place, headings[place])
    return replace(layout, names=names, headings=headings)


def _named(layout: Layout, given: Mapping[str, str | int]) -> Layout:
    """Name the formats that have a header, and give their headings the meaning they have there."""
    headings = set(map(heading_key, layout.headings))
    if {"evid", "q"} <= headings and {"ngrm", "nph", "et"} & headings:
        name, meant = "SCEDC", {"m": "magnitude_type", "gt": "geographic_type", "ngrm": "-"}
    elif {"magtype", "dmin", "nst"} <= headings:
        name, meant = "ComCat CSV", {"dmin": "nearest_station_deg"}
    elif {"ex", "ey", "ez"} <= headings and {"cid", "nccp"} & headings:
        name, meant = "hypoDD", {"ex": "east_error_m", "ey": "north_error_m", "ez": "depth_error_m"}
    elif layout.separator == "|" and "eventid" in headings:
        name, meant = "FDSN text", {}
    elif {"depfix", "author"} <= headings:
        name, meant = "ISC CSV", {}
    else:
        return layout
    names = list(layout.names)
    for place, key in enumerate(map(heading_key, layout.headings)):
        if key in meant and names[place] not in given and meant[key] not in names:
            names[place] = meant[key]
    return replace(layout, format=name, names=names)


def _by_content(head: list[str], given: Mapping[str, str | int], by_number: bool) -> Layout | None:
    numbered = [
        (number, line)
        for number, line in enumerate(head)
        if not is_remark(line) and len(re.findall(r"\d+", line)) >= 5
    ][:40]
    for separator in ("|", ";", ", ", " ", ",", "\t"):
        if separator == ", " and not any(separator in line for _, line in numbered):
            continue
        rows = [cells_of(line, separator[0]) for _, line in numbered]
        widths = list(map(len, rows))
        width = max(set(widths), key=widths.count, default=0)
        if width < 3:
            continue
        first, numbers = numbered[0][0], [str(n + 1) for n in range(width)]
        if by_number and _has_place(names := field_names(numbers, given)):
            names = ["-" if name.isdigit() else name for name in names]
            return Layout("text table", separator[0], names, numbers, first)
        for name, fields in _BARE:
            names = fields.split()
            if name == "FDSN text" and width == len(names) + 1:
                names.append("event_type")
            if len(names) == width and 2 * sum(_fits(row, names) for row in rows) >= len(rows):
                return Layout(name, separator[0], names, numbers, first)
    return None


def _fits(row: list[str], names: list[str]) -> bool:
    """Return whether a row holds a possible date and place where a format has them."""
    if len(row) != len(names):
        return False
    for name, cell in zip(names, row, strict=True):
        if name == "time" and ":" not in cell:
            return False
        if name in _RANGES:
            value, (low, high) = parse_number(cell), _RANGES[name]
            whole = name in ("decimal_year", "latitude", "longitude") or not (value or 0) % 1
            if value is None or not (low <= value <= high and whole):
                return False
    return True
