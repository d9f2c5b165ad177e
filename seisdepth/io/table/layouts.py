"""Where a text table's rows start, what parts their values, and what its columns are."""

import csv
import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, product

from seisdepth.errors import InputError
from seisdepth.io.table.headings import Column, Vocabulary, heading_key
from seisdepth.io.table.text import clean_cell, parse_number
from seisdepth.io.table.vocabulary import EVENTS, PICKS, STATIONS

Given = Mapping[str, str | int]
"""For columns that are not recognised: the heading, or the number from 1, of each field."""

_SEPARATORS = (",", ";", "\t", "|", " ")
_SEARCHED_LINES, _SEARCHED_LETTERS, _SAMPLE_ROWS = 300, 65_536, 30
_CLOCK = "year month day hour minute second"
_HYPODD = "event_id latitude longitude depth_km - - - east_error_m north_error_m depth_error_m "
_HYPODD += f"{_CLOCK} magnitude"
_ZMAP = "longitude latitude decimal_year month day magnitude depth hour minute"
_SCEDC = "magnitude magnitude_type latitude longitude depth_km quality event_id phase_count -"
_FDSN = "event_id time latitude longitude depth_km Author Catalog Contributor ContributorID "
_FDSN += "magnitude_type magnitude MagAuthor EventLocationName"
# Catalogs without a header: the name, and the fields. A dash stands for a column of no use here.
_BARE = (
    ("hypoDD", f"{_HYPODD} nccp nccs nctp ncts rcc rct cluster"),
    ("hypoDD", f"{_HYPODD} cluster"),
    (
        "GrowClust",
        f"{_CLOCK} event_id latitude longitude depth_km magnitude - cluster nbranch qnpair "
        "qndiffP qndiffS rmsP rmsS horizontal_error_km depth_error_km time_error_s - - -",
    ),
    ("GrowClust", f"{_CLOCK} latitude longitude depth_km magnitude eh ez rms event_id"),
    ("ZMAP", _ZMAP),
    ("ZMAP", f"{_ZMAP} second"),
    ("ZMAP", f"{_ZMAP} second horizontal_error_km depth_error_km magnitude_error"),
    ("SCEDC", f"date time event_type {_SCEDC}"),
    ("SCEDC", f"date time event_type geographic_type {_SCEDC}"),
    ("FDSN text", _FDSN),
    ("FDSN text", f"{_FDSN} event_type"),
)
_HEADERS = {STATIONS: "network,station,latitude,longitude", PICKS: "event_id,station,phase,time"}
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
_UNIT = re.compile(
    r"(?i)[(\[]?(k?m(/s)?|ft|m?s(ec)?|deg(rees)?|°[NSEW]?|(g/c(c|m\^?[3³]))|kg/m\^?[3³]|utc([-+][\d:]+)?|-|)[)\]]?"
)


@dataclass(frozen=True)
class Layout:
    """The rows start at line `first`, counted from 0; a space as `separator` means any spaces."""

    format: str
    separator: str
    columns: list[Column]
    first: int
    vocabulary: Vocabulary

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        return [column.name for column in self.columns]

    @property
    def is_whole(self) -> bool:
        """Whether it has the columns that its kind of table needs."""
        return self.vocabulary.needed <= set(self.names)


def is_remark(line: str) -> bool:
    """Return whether a line is a comment, or a tag of the web page that a table came on."""
    return _REMARK.match(line) is not None


def is_furniture(cells: list[str], columns: list[Column]) -> bool:
    """Return whether a row is empty, a rule, the units, or the header again."""
    if all(re.fullmatch(r"[-=:+_` ]*", cell) or _UNIT.fullmatch(cell) for cell in cells):
        return True
    return heading_key("".join(cells)) in (
        heading_key("".join(headings := [column.heading for column in columns])),
        heading_key("".join(dict.fromkeys(headings))),
    )


def cells_of(line: str, separator: str) -> list[str]:
    """Return the cells of one line; parted by spaces, a heading keeps its unit."""
    if separator != " ":
        try:
            row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            row = line.split(separator)
        return list(map(clean_cell, row))
    parts = line.split()
    if '"' in line and line.count('"') % 2 == 0:
        lexer = shlex.shlex(line, posix=True)
        lexer.whitespace_split, lexer.commenters, lexer.quotes, lexer.escape = True, "", '"', ""
        parts = list(lexer)
    elif not re.search(r"[(\['=]", line):
        return parts
    words: list[str] = []
    for word in parts:
        if words and re.fullmatch(r"[(\[].*[)\]]", word):
            words[-1] += word
        else:
            words.append(clean_cell(word))
    return words


def layout_of(text: str, vocabulary: Vocabulary, given: Given | None = None) -> Layout | None:
    """Recognise a table by its header or, if it is a catalog without one, by its first rows."""
    lines = text[:_SEARCHED_LETTERS].split("\n", _SEARCHED_LINES)[:_SEARCHED_LINES]
    return _layout(tuple(line[:5000] for line in lines), vocabulary, tuple((given or {}).items()))


@lru_cache(maxsize=8)  # a file is asked what it is before it is read
def _layout(lines: tuple[str, ...], vocabulary: Vocabulary, pairs: tuple) -> Layout | None:
    head, given = list(lines), dict(pairs)
    layout = _by_header(head, vocabulary, given)
    if vocabulary is EVENTS and not (layout and layout.is_whole):
        return _by_content(head, given) or layout
    return layout


def find_layout(text: str, vocabulary: Vocabulary, given: Given, source: str) -> Layout:
    """Return the layout of a table, or say what it lacks."""
    if (layout := layout_of(text, vocabulary, given)) is None:
        line = next((line.strip() for line in text[:2000].split("\n") if line.strip()), "")
        example = _HEADERS.get(vocabulary, ",".join(vocabulary.fields[:5]))
        advice = f"Start with a header such as {example}."
        if vocabulary is EVENTS:
            advice = (
                "Give a header such as time,latitude,longitude,depth_km,magnitude, or for a "
                "catalog say which is which: `columns={'time': 1, 'latitude': 2}` and so on."
            )
        raise InputError(
            f"{source}: its format is not known, and no line names the columns (the first is "
            f"{line[:200]!r}). {advice}"
        )
    for field, heading in given.items():
        if (said := vocabulary.meaning(field)) is None or said.name not in layout.names:
            headings = ", ".join(column.heading for column in layout.columns)
            raise InputError(
                f"{source}: there is no column {heading!r} among {headings}. "
                f"Correct `columns={{{field!r}: {heading!r}}}`."
            )
    return layout


def _by_number(given: Given) -> bool:
    return bool(given) and all(str(place).isdigit() for place in given.values())


def _known(columns: list[Column]) -> int:
    return sum(column.known for column in columns)


def _by_header(head: list[str], vocabulary: Vocabulary, given: Given) -> Layout | None:
    best, most = None, (1, 0.0, True)
    for number, line in enumerate(head):
        bare = line.lstrip("#%! ")
        if sum(map(str.isdigit, bare)) > max(12, len(bare) / 4):
            if best and vocabulary.needed and best.is_whole and bare == line.lstrip(" "):
                break  # the rows have begun
            continue
        for separator in (each for each in _SEPARATORS if each in bare):
            headings = cells_of(bare, separator)
            if sum(parse_number(cell) is not None for cell in headings) > 1:
                continue
            columns = vocabulary.columns(headings, {} if _by_number(given) else given)
            count = _known(columns)
            score = (count, count / max(len(columns), 1), bare == line.lstrip(" "))
            if count > 1 and score > most:
                best, most = Layout("text table", separator, columns, number + 1, vocabulary), score
    if best is None:
        return None
    lines = (line for line in head[best.first :] if re.search(r"\d", line) and not is_remark(line))
    rows = list(islice(lines, _SAMPLE_ROWS))
    headings = [column.heading for column in best.columns]
    if best.separator == " ":
        headings = _spaced_headings(head[best.first - 1].lstrip("#%! "), rows, vocabulary, given)
    sample = [
        cells[: len(headings)]
        for row in rows
        if len(cells := cells_of(row, best.separator)) >= len(headings)
    ]
    units = "".join(head[best.first : best.first + 1]).lstrip("#% ")
    units_row = units.split() if best.separator == " " else cells_of(units, best.separator)
    spelled = headings
    if len(units_row) == len(headings) and all(map(_UNIT.fullmatch, units_row)):
        spelled = [_with_unit(*pair, vocabulary) for pair in zip(headings, units_row, strict=True)]
    columns = vocabulary.columns(spelled, given, sample)
    columns = [replace(each, heading=own) for each, own in zip(columns, headings, strict=True)]
    if best.separator == " " and (both := _date_and_clock(columns)) is not None:
        columns[both : both + 2] = [replace(columns[both], name=name) for name in ("date", "time")]
    layout = replace(best, columns=columns)
    return _named(layout, given) if vocabulary is EVENTS else layout


def _with_unit(heading: str, unit: str, vocabulary: Vocabulary) -> str:
    spelled = f"{heading} ({unit.strip('()[]')})"
    plain, qualified = vocabulary.meaning(heading), vocabulary.meaning(spelled)
    return spelled if plain and qualified and not plain.unit and not qualified.remark else heading


def _date_and_clock(columns: list[Column]) -> int | None:
    """Return the place of a heading that stands over both a date and its time."""
    twice = (n for n, each in enumerate(columns[:-1]) if each.heading == columns[n + 1].heading)
    return next((n for n in twice if columns[n].name in ("time", "date")), None)


def _spaced_headings(line: str, rows: list[str], vocabulary: Vocabulary, given: Given) -> list[str]:
    """Return one heading a value, where spaces part both the headings and the words of one."""
    widths = [len(cells_of(row, " ")) for row in rows if len(re.findall(r"\d+", row)) > 1]
    width = max(widths, key=lambda each: (widths.count(each), each), default=999)
    dated = any(_DATE_THEN_CLOCK.search(row) and '"' not in row for row in rows)

    def is_one(words: list[str]) -> bool:
        said = vocabulary.meaning(" ".join(words))
        return said is not None and not re.search(r"[)\]]", "".join(words[:-1]))

    def ways() -> Iterator[list[str]]:
        words = cells_of(line, " ")
        yield re.split(r"\s{2,}|\t", line.strip())
        joints = [
            n
            for n in range(1, len(words))
            if any(
                is_one(words[a:b])
                for a, b in ((n - 1, n + 1), (n - 1, n + 2), (max(n - 2, 0), n + 1))
            )
        ][:7]
        for joined in product((True, False), repeat=len(joints)):
            headings: list[str] = []
            for n, word in enumerate(words):
                if n in joints and joined[joints.index(n)]:
                    headings[-1] += f" {word}"
                else:
                    headings.append(word)
            yield headings

    def scored(headings: list[str]) -> tuple[tuple[bool, int, bool], list[str]]:
        columns = vocabulary.columns(headings, given)
        timed = [n for n, column in enumerate(columns) if column.name in ("time", "date")]
        if dated and len(timed) == 1:
            headings = [*headings[: timed[0] + 1], *headings[timed[0] :]]
        known = _known(columns) + len(headings) - len(columns)
        return (len(headings) <= width, known, len(headings) == width), headings

    found = list(map(scored, ways()))
    most = max(score[1] for score, _ in found)
    return max((pair for pair in found if pair[0][1] >= most - 2), key=lambda pair: pair[0])[1]


def _named(layout: Layout, given: Given) -> Layout:
    """Name the catalogs that have a header, and give their headings the meaning they have there."""
    keys = [heading_key(column.heading) for column in layout.columns]
    headings = set(keys)
    if {"evid", "q"} <= headings and {"ngrm", "nph", "et"} & headings:
        name, meant = "SCEDC", {"m": "magnitude_type", "gt": "geographic_type", "ngrm": "-"}
    elif {"magtype", "dmin", "nst"} <= headings:
        name, meant = "ComCat CSV", {"dmin": "nearest_station_deg"}
    elif {"ex", "ey", "ez"} <= headings and {"cid", "nccp"} & headings:
        name, meant = "hypoDD", {"ex": "east_error_m", "ey": "north_error_m", "ez": "depth_error_m"}
    elif layout.separator == "|" and "eventid" in headings:
        name, meant = "FDSN text", {}
    elif {"depfix", "author"} <= headings:
        name, meant = "ISC CSV", {"type": "magnitude_type"}
    elif {"smajax", "sminax", "moauth"} <= headings:
        name, meant = "ISC-GEM", {"type": "mechanism_type", "mo": "mo"}
    else:
        return layout
    columns = list(layout.columns)
    for place, key in enumerate(keys):
        if key in meant and columns[place].name not in given:
            said = None if meant[key] == key else EVENTS.meaning(meant[key])
            said = replace(said or Column(meant[key], ""), heading=columns[place].heading)
            if said.name == columns[place].name or said.name not in layout.names:
                columns[place] = said
    return replace(layout, format=name, columns=columns)


def _by_content(head: list[str], given: Given) -> Layout | None:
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
        found = [("text table", EVENTS.columns([""] * width, given))] if _by_number(given) else []
        for name, fields in _BARE:
            names = fields.split()
            if len(names) == width and 2 * sum(_fits(row, names) for row in rows) >= len(rows):
                found.append((name, EVENTS.columns([n.replace("-", "") for n in names])))
        for name, columns in found:
            columns = [
                replace(each, name=each.name if each.known or each.heading else "-", heading=str(n))
                for n, each in enumerate(columns, 1)
            ]
            if (layout := Layout(name, separator[0], columns, numbered[0][0], EVENTS)).is_whole:
                return layout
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
