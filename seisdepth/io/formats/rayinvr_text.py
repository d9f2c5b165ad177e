"""The lines of RAYINVR's files: in fixed columns, or as an editor or a spreadsheet left them."""

import re
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn

from seisdepth._files import atomic_path
from seisdepth.errors import InputError
from seisdepth.io.table.text import parse_number

_SEPARATORS = '[;|"\t\u00a0\u202f\f]'


class Place(NamedTuple):
    """A line and a column of a file, both from 1."""

    path: str
    line: int
    column: int

    def fail(self, problem: str) -> NoReturn:
        """Raise an InputError about this place."""
        raise InputError(f"{self.path}, line {self.line}, column {self.column}: {problem}")


class Word(NamedTuple):
    """A number as it is written."""

    text: str
    value: float
    place: Place

    @property
    def end(self) -> int:
        """The column of its last character."""
        return self.place.column + len(self.text) - 1

    @property
    def is_integer(self) -> bool:
        """Whether it is written without a decimal mark or an exponent."""
        return not re.search("[.,eEdD]", self.text)


class Line(NamedTuple):
    """A line that holds data, with spaces in place of other separators."""

    path: str
    number: int
    text: str
    spaced: bool  # only spaces parted its words, so its columns may count

    def at(self, column: int | None = None) -> Place:
        """Return a place on the line; by default the one past its end."""
        return Place(self.path, self.number, column or len(self.text) + 1)

    def words(self, margin: int, widths: tuple[int, ...]) -> list[Word]:
        """Return the numbers. Those that touch are parted as fields that follow a margin."""
        spans = [match.span() for match in re.finditer(r"\S+", self.text)]
        words = self._read(spans)
        if isinstance(words, list):
            return words
        for width in widths:
            edges = [0] * bool(margin) + [*range(margin, len(self.text) + width, width)]
            if (len(self.text) - margin) % width == 0:
                fields = self._read(list(pairwise(edges)))
                if isinstance(fields, list) and self._whole(fields, spans):
                    return fields
        start, end = words
        cause = f"{self.text[start:end][:30]!r} is not a number. Write it as 12.50."
        return self.at(start + 1).fail(cause)

    def _read(self, spans: list[tuple[int, int]]) -> list[Word] | tuple[int, int]:
        words = []
        for start, end in spans:
            field = self.text[start:end]
            if text := field.strip():
                if (value := parse_number(text)) is None:
                    return start, end
                words.append(Word(text, value, self.at(start + field.index(text) + 1)))
        return words

    @staticmethod
    def _whole(fields: list[Word], spans: list[tuple[int, int]]) -> bool:
        """Whether no field is a scrap of a number, as a wrong width leaves."""
        starts = {start + 1 for start, _ in spans}
        ends = {end for _, end in spans}
        cut = [w for w in fields if w.place.column not in starts or w.end not in ends]
        return all(re.fullmatch(r"\S*\d[.,]\d\S*", word.text) for word in cut)

    def check_points(self, words: list[Word], margin: int, width: int, decimals: int) -> None:
        """Refuse a whole number in a Fortran field, where it would stand for a smaller one."""
        if self.spaced and all(w.end == margin + width * i for i, w in enumerate(words, 1)):
            for word in words:
                if word.is_integer and word.value:
                    word.place.fail(
                        f"{word.text} has no decimal point, so RAYINVR would take it for "
                        f"{word.value / 10**decimals:g}. Write the one you mean, with a point."
                    )


def data_lines(text: str, path: str | Path, skip: int = 0) -> list[Line]:
    """Return the lines after the first `skip`, less blank ones, comments and titles on top."""
    rows = [row.rstrip() for row in re.sub("[#!%].*", "", text).split("\n")]
    first = next((i for i in range(skip, len(rows)) if _is_data(rows[i])), len(rows))
    commas_part = any("." in row for row in rows[first:]) or not any(
        re.search(r"\d[\s;|]+\S*\d,\d|\",", row) for row in rows[first:]
    )
    separator = re.compile(_SEPARATORS + ("|," if commas_part else r"|(?<!\d),|,(?!\d)"))
    lines, name, parted = [], str(path), separator.search(text)
    for number, row in enumerate(rows[first:], first + 1):
        if plain := separator.sub(" ", row).rstrip() if parted else row:
            lines.append(Line(name, number, plain, plain == row))
    return lines


def _is_data(row: str) -> bool:
    digits = sum(map(str.isdigit, row))
    return digits > sum(map(str.isalpha, row)) and bool(re.match(r"[\W_]*\d", row))


def fixed(value: float, width: int, decimals: int) -> str:
    """Return a number in a Fortran field, with more decimals if it needs them and they fit."""
    fitting = [t for n in range(decimals, width) if len(t := f"{value + 0.0:.{n}f}") <= width]
    if not fitting:
        raise InputError(f"{value:g} does not fit RAYINVR's {width} columns. Give it in km or s.")
    exact = [text for text in fitting if abs(float(text) - value) < 1e-9]
    return (exact[0] if exact else fitting[max(len(fitting) - 2, 0)]).rjust(width)


def write_lines(lines: list[str], path: str | Path) -> None:
    """Write a file whole, or not at all."""
    with atomic_path(path) as temporary:
        temporary.write_text("".join(f"{line}\n" for line in lines), "utf-8", newline="\n")
