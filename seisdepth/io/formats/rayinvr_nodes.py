"""RAYINVR's `v.in` and `f.in`: rows of nodes, each a line of places, of values and of flags."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from seisdepth.errors import warn
from seisdepth.io.formats.rayinvr_text import Line, Place, Word, data_lines, fixed, write_lines
from seisdepth.io.table.text import read_text

_MARGIN, _WIDTHS, _ON_A_LINE = 3, (7, 8), 10  # the high-precision builds have 8 columns


class NodeRow(Protocol):
    """What the writers need of a row."""

    @property
    def x_km(self) -> Sequence[float]: ...
    @property
    def values(self) -> Sequence[float]: ...
    @property
    def flags(self) -> Sequence[int]: ...


@dataclass
class WrittenRow:
    """A row of nodes as a file has it. `label` is the layer's number, which RAYINVR ignores."""

    label: int | None = None
    x: list[Word] = field(default_factory=list)
    values: list[Word] = field(default_factory=list)
    flags: list[int] = field(default_factory=list)


def _labelled(line: Line) -> tuple[int | None, list[Word]]:
    """Return the whole number in a line's margin, if any, and the numbers after it."""
    words = line.words(_MARGIN, _WIDTHS)
    label = int(words.pop(0).value) if words[0].is_integer and len(words) > 1 else None
    for width, decimals in zip(_WIDTHS, (2, 3), strict=True):
        line.check_points(words, _MARGIN, width, decimals)
    return label, words


def _check_count(line: Line, words: list[Word], count: int, what: str) -> None:
    if len(words) != count:
        where = words[count].place if len(words) > count else line.at()
        where.fail(f"there are {len(words)} {what} for {count} nodes. Give one for each.")


def _take_flags(lines: list[Line], values: Line, nodes: list[Word]) -> list[int]:
    """Take the flags that follow a line of values off the end of `lines`. Blanks are 0."""
    flags = [0] * len(nodes)
    if not lines:
        return flags
    line, after_blank = lines[-1], lines[-1].number > values.number + 1
    words = line.words(_MARGIN, _WIDTHS)
    in_margin = line.spaced and words[0].place.column < _MARGIN
    sound = all(word.is_integer and abs(word.value) <= 1 for word in words)
    if not sound and (in_margin or after_blank):
        if after_blank:
            return flags
        line.at(1).fail("a line of flags is missing here. Give 0, 1 or -1 for each node above.")
    lines.pop()
    for index, word in enumerate(words):
        if word.value not in (-1, 0, 1):
            word.place.fail(f"a flag is {word.text}. Give 1 (free), 0 (fixed) or -1 (tied).")
        if len(words) < len(nodes) and line.spaced:
            index = min(range(len(nodes)), key=lambda i: abs(nodes[i].end - word.end))
        if index < len(flags):
            flags[index] = int(word.value)
    return flags


def read_v(path: str | Path, skip: int = 0) -> list[WrittenRow]:
    """Read the rows of a model: each layer's top, upper and lower speeds, then the bottom.

    `skip` lines are passed over, for a model that follows the settings in `r.in`.
    """
    lines = data_lines(read_text(path), path, skip)[::-1]
    if not lines:
        Place(str(path), skip + 1, 1).fail("there is no model in it. Is this a v.in?")
    rows, goes_on, last = [], False, lines[0]
    while lines:
        places = lines.pop()
        label, x = _labelled(places)
        if not lines:
            places.at().fail("the file ends before these nodes have values. Is it cut short?")
        line = lines.pop()
        mark, values = _labelled(line)
        if mark not in (None, 0, 1):
            line.at(1).fail(
                f"a line of values starts with 0, or 1 if the row goes on, not {mark}. "
                "Is a line missing above?"
            )
        _check_count(line, values, len(x), "values")
        flags = _take_flags(lines, line, values)
        if not goes_on:
            rows.append(WrittenRow(label))
        row, goes_on = rows[-1], mark == 1
        row.x += x
        row.values += values
        row.flags += flags
        while len(row.x) > 1 and row.x[-1].value == row.values[-1].value == 0 <= row.x[-2].value:
            del row.x[-1], row.values[-1], row.flags[-1]  # some programs pad lines with zeros
    if goes_on or len(rows) % 3 != 1 or len(rows) < 4:
        odd = [r for i, r in enumerate(rows) if r.label not in (None, i // 3 + 1)]
        (odd[0].x[0].place if odd else last.at()).fail(
            "a row is missing or left over here. Each layer has a boundary, upper speeds and "
            "lower speeds, and a bottom boundary ends the file."
        )
    return rows


def field_width(rows: Sequence[WrittenRow]) -> int:
    """Return 8 if most numbers end where the high-precision format ends its fields, or else 7."""
    ends = [word.end - _MARGIN for row in rows for word in row.x]
    return max(_WIDTHS, key=lambda width: sum(end % width == 0 for end in ends))


def read_f(path: str | Path) -> list[WrittenRow]:
    """Read floating reflectors: each has its count of nodes, then places, depths and flags."""
    lines, rows = data_lines(read_text(path), path)[::-1], []
    while lines:
        head = lines.pop()
        count, *more = head.words(0, ())
        if more or count.value % 1 or count.value < 2:
            count.place.fail("a reflector starts with its number of nodes, 2 or more, alone.")
        parts = []
        for what in ("places", "depths"):
            if not lines:
                head.at().fail(f"the file ends before this reflector's {what}. Is it cut short?")
            line = lines.pop()
            words = line.words(_MARGIN, _WIDTHS)
            if words[0].is_integer and (len(words) == count.value + 1 or words[0].end < _MARGIN):
                words = words[len(words) > count.value or line.spaced :]
            _check_count(line, words, int(count.value), what)
            line.check_points(words, _MARGIN, 7, 2)
            parts.append(words)
        rows.append(WrittenRow(None, parts[0], parts[1], _take_flags(lines, line, parts[1])))
    return rows


def _fields(values: Sequence[float], width: int, path: str | Path) -> str:
    fields = [fixed(value, width, width - 5) for value in values]
    if any(abs(float(text) - value) > 6e-4 for text, value in zip(fields, values, strict=True)):
        warn(f"{Path(path).name}: some numbers were rounded to fit RAYINVR's {width} columns.")
    return "".join(fields)


def _flag_line(flags: Sequence[int], width: int) -> str:
    return " " * _MARGIN + "".join(f"{flag:{width}d}" for flag in flags)


def write_v(rows: Sequence[NodeRow], path: str | Path, width: int = 7) -> None:
    """Write the rows that `read_v` reads."""
    lines = []
    for index, row in enumerate(rows):
        for start in range(0, len(row.x_km), _ON_A_LINE):
            part = slice(start, start + _ON_A_LINE)
            lines += [
                f"{(index // 3 + 1) % 100:2d} {_fields(row.x_km[part], width, path)}",
                f"{part.stop < len(row.x_km):2d} {_fields(row.values[part], width, path)}",
                _flag_line(row.flags[part], width),
            ]
    write_lines(lines if any(rows[-1].flags) else lines[:-1], path)  # the bottom has no flags


def write_f(rows: Sequence[NodeRow], path: str | Path) -> None:
    """Write the rows that `read_f` reads."""
    lines = []
    for number, row in enumerate(rows, 1):
        lines += [
            f"{len(row.x_km):2d}",
            f"{number % 100:2d} {_fields(row.x_km, 7, path)}",
            f"   {_fields(row.values, 7, path)}",
            _flag_line(row.flags, 7),
        ]
    write_lines(lines, path)
