"""The one reader of text tables. It knows how tables are saved, and nothing of what they hold."""

import csv
import io
import math
import re
import shlex
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.table.text import MOST_BYTES, parse_number, read_text
from seisdepth.io.table.times import TimeError, parse_times

Aliases = Mapping[str, str]
"""Each column's own name, and its other spellings separated by spaces, the preferred first."""

SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_LINES = 200
MISSING = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "?"}
_FORMULA = re.compile(r"'*\s*[=+\-@#]|'*[\t\r]")
_COMMENT = re.compile(r"\s*#(?!\d+$|[A-Z/0]+[!?]$|N/A$)")  # but not an id, or a spreadsheet's error
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"(?i)[(\[]?(k?m(/s)?|s(ec)?|deg(rees)?|°[NE]?|g/c(c|m\^?[3³])|utc|-|)[)\]]?")


def protect(text: str) -> str:
    """Return text that cannot be taken for a formula or a comment; reading takes the guard off."""
    return f"'{text}" if _FORMULA.match(text) else text


def clean_cell(cell: str) -> str:
    """Return a cell without the spaces round it, and without a guard against formulas."""
    cell = cell.strip()
    if cell[:1] == "'" and _FORMULA.match(cell[1:]):
        return cell[1:]
    if cell[:1] == "=" and (match := _FORCED_TEXT.fullmatch(cell)):
        return match[1]
    return cell


def _key(name: str) -> str:
    """Reduce a header to its letters and digits, so that `Depth (km)` is `depth_km`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _column_names(header: Sequence[str], aliases: Aliases) -> list[str]:
    """Return the header with the best spelling of each known column changed to its own name."""
    names, keys = list(header), [_key(cell) for cell in header]
    for name, others in aliases.items():
        found = next((key for key in map(_key, [name, *others.split()]) if key in keys), None)
        names = [name if key == found else old for key, old in zip(keys, names, strict=True)]
    return names


@dataclass(frozen=True)
class TextTable:
    """Cells as text, by column. Each method converts one column, or names the line that fails."""

    source: str
    cells: dict[str, list[str]]
    lines: Sequence[int]
    line_word: str = "line"

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def fail(self, row: int, problem: str) -> NoReturn:
        """Raise an InputError about one row."""
        raise InputError(f"{self.source}, {self.line_word} {self.lines[row]}: {problem}")

    def text(self, name: str, *, required: bool = False) -> list[str]:
        """Return a column as written, so that `NA` and `007` stay so; absent, it is empty."""
        if required and name not in self:
            raise InputError(
                f"{self.source}: there is no {name} column among {', '.join(self.cells)}. Add one."
            )
        cells = self.cells.get(name, [""] * len(self))
        if required and "" in cells:
            self.fail(cells.index(""), f"{name} is empty. Fill it in, or remove the row.")
        return cells

    def numbers(
        self,
        name: str,
        *,
        required: bool = False,
        within: tuple[float, float] = (-math.inf, math.inf),
        unit: str = "",
        signs: str = "",
        mend: str = "Check the value and its unit.",
    ) -> np.ndarray:
        """Return a column as floats, NaN where it is empty.

        `unit` may follow a number. `signs` holds the letters that may stand for plus and minus,
        as "NS". A value that is not `within` the limits is refused, with `mend` as the advice.
        """
        cells = self.text(name, required=required)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            value = parse_number(cell)
            if value is None and (required or cell.casefold() not in MISSING):
                value = decorated_number(cell, unit, signs)
                if value is None:
                    self.fail(row, f"{name} is {cell!r}, not a number. Write it as 12.5.")
            if value is None:
                continue
            if abs(value) * 1000 <= within[1] and _GROUPED.fullmatch(cell):
                value = self._grouped_or_decimal(row, name, value)
            if not within[0] <= value <= within[1]:
                self.fail(row, f"{name} is {cell}, outside {within[0]:g} to {within[1]:g}. {mend}")
            values[row] = value
        return values

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return {
            match[1]
            for column in self.cells.values()
            for cell in column[:200]
            if (match := re.fullmatch(r"[+-]?\d*([.,])\d+", cell)) and not _GROUPED.fullmatch(cell)
        }

    def _grouped_or_decimal(self, row: int, name: str, value: float) -> float:
        """Read 1,234 or 1.234 by the way that the table's other numbers are written."""
        cell, marks = self.cells[name][row], self._decimal_marks
        if len(marks) == 1:
            return value if cell[-4] in marks else float(round(value * 1000))
        if "," in cell:
            self.fail(row, f"the comma in {name} {cell} may mark thousands or decimals. Remove it.")
        return value

    def times(
        self, name: str, *, required: bool = False, need_clock: bool = True
    ) -> pd.DatetimeIndex:
        """Return a column as UTC times, NaT where it is empty."""
        cells = self.text(name, required=required)
        if not required:
            cells = ["" if cell.casefold() in MISSING else cell for cell in cells]
        try:
            return parse_times(cells, need_clock=need_clock)
        except TimeError as error:
            self.fail(error.index, str(error))

    def inferred(self, name: str) -> np.ndarray | list[str]:
        """Return a column of unknown kind: numbers if nothing is lost that way, or else text."""
        cells = self.text(name)
        filled = [cell for cell in cells if cell]
        if filled and all(
            parse_number(cell) is not None and not re.match(r"\+|0\d|\d{16}|.*[dD]", cell)
            for cell in filled
        ):
            return np.array([parse_number(cell) for cell in cells], dtype=float)
        return cells


def decorated_number(cell: str, unit: str, signs: str) -> float | None:
    """Read `10 km`, `87.89°W` or `1,234.5`."""
    text, sign = cell.upper(), 0
    for letter, meaning in zip(signs, (1, -1), strict=False):
        if letter in (text[0], text[-1]):
            text, sign = text.replace(letter, "", 1).strip(), meaning
            break
    text = text.removesuffix(unit.upper()).strip()
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d*", text):
        text = text.replace(",", "")
    value = parse_number(re.sub(r"(?<=\d)[\s'’](?=\d{3}(?!\d))", "", text))
    if value is None or (sign and value < 0):
        return None
    return value * (sign or 1)


def _rows(text: str, separator: str, skip: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and cells of each row that holds something, after `skip` lines."""
    lines = islice(io.StringIO(text), skip, None)
    if separator == " ":
        for number, line in enumerate(lines, skip + 1):
            if not _COMMENT.match(line) and (words := split_words(line)):
                yield number, words
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = skip + 1
    try:
        for row in reader:
            cells, start = [clean_cell(cell) for cell in row], skip + reader.line_num + 1
            if any(cells) and not _COMMENT.match(row[0]):
                yield start - 1, cells
    except csv.Error:
        raise csv.Error(f"line {start}: a value runs on without end") from None


def split_words(line: str) -> list[str]:
    """Split at spaces, keeping together a date with its time and a heading with its unit."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.quotes, lexer.escape = True, "", '"', ""
    words: list[str] = []
    for word in lexer if '"' in line and line.count('"') % 2 == 0 else line.split():
        if words and re.fullmatch(r"[(\[].*[)\]]", word):
            words[-1] += word
        else:
            words.append(clean_cell(word))
    return words


def _find_header(text: str, aliases: Aliases) -> tuple[int, str, list[str]] | None:
    """Return the line number, separator and names of the line that names most known columns."""
    best, most = None, (1, 0.0, True)
    known = {_key(word) for name, others in aliases.items() for word in (name, *others.split())}
    for number, line in enumerate(islice(io.StringIO(text), _HEADER_SEARCH_LINES), 1):
        bare = line.lstrip("#%! ")[:10_000]
        for separator in SEPARATORS:
            _, header = next(_rows(bare, separator), (0, []))
            count = len(known.intersection(map(_key, header)))
            score = (count, count / max(len(header), 1), bare == line.lstrip(" "))
            if count > 1 and score > most:
                best, most = (number, separator, _column_names(header, aliases)), score
    return best


def has_header(text: str, aliases: Aliases) -> bool:
    """Return whether some line of a text names two or more of the columns."""
    return _find_header(text, aliases) is not None


def read_text_table(path: str | Path, aliases: Aliases, most_bytes: int = MOST_BYTES) -> TextTable:
    """Read a table with a header line, separated by commas, semicolons, tabs, bars or spaces.

    Lines above the header, empty rows, `#` comments and repeats of the header are passed over.
    Columns in `aliases` get their own names; the others keep those of the file.
    """
    text = read_text(path, most_bytes)
    found = _find_header(text, aliases)
    if found is None:
        example = ",".join(islice(aliases, 5))
        raise InputError(f"{path}: no line names the columns. Start with a header: {example}.")
    header_line, separator, names = found
    rows, lines, short = [], [], []
    try:
        for line, cells in _rows(text, separator, header_line):
            if separator == " " and len(cells) > len(names):
                cells = _join_date_and_time(cells)
            if _is_remark(cells, names, aliases):
                continue
            if len(cells) < len(_without_empty_end(names)) or any(cells[len(names) :]):
                _check_uneven(cells, names, separator, f"{path}, line {line}")
                short.append(line)
            rows.append(cells + [""] * (len(names) - len(cells)))
            lines.append(line)
    except csv.Error as error:
        raise InputError(f"{path}, {error}. Look for a quotation mark left open.") from None
    if short:
        warn(f"{path}, line {short[0]}: the row is short; its last columns were taken as empty.")
    return TextTable(str(path), _by_column(names, rows, str(path)), lines)


def _join_date_and_time(cells: list[str]) -> list[str]:
    joined = re.sub(r"(\d[-/.]\d+[-/.]\d+)\0(\d\d?:\d\d)", r"\1 \2", "\0".join(cells))
    return joined.split("\0")


def _without_empty_end(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _is_remark(cells: list[str], names: list[str], aliases: Aliases) -> bool:
    """Return whether a row is a rule, the units, or the header again."""
    if any(cell.lstrip("-")[:1].isdigit() for cell in reversed(cells)):
        return False
    if all(re.fullmatch(r"[-=:+_` ]*", cell) or _UNIT.fullmatch(cell) for cell in cells):
        return True
    return _column_names(cells, aliases) == names


def _check_uneven(cells: list[str], names: list[str], separator: str, where: str) -> None:
    """Refuse a row of the wrong length, unless it may only lack empty cells at its end."""
    if any("\n" in cell for cell in cells):
        raise InputError(f"{where}: a quotation mark above this line is left open. Close it.")
    if len(cells) > len(names) or separator == " " or len(cells) < 2:
        raise InputError(
            f"{where}: there are {len(cells)} values under {len(names)} headings. Give one value "
            "for each, and put quotation marks round any that holds the separator."
        )


def _by_column(names: list[str], rows: list[list[str]], source: str) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {}
    for place, name in enumerate(names):
        cells = [row[place] for row in rows]
        if name and columns.setdefault(name, cells) != cells:
            raise InputError(f"{source}: two columns are named {name}. Remove or rename one.")
    return columns


def table_from_frame(frame: pd.DataFrame, aliases: Aliases, source: str) -> TextTable:
    """Return a DataFrame as a table, so that it passes the same checks as a file."""
    frame = frame.reset_index(drop=frame.index.name in (None, *frame.columns))
    names = _column_names([str(name) for name in frame.columns], aliases)
    rows = [
        ["" if pd.isna(value) is True else str(value).strip() for value in row]
        for row in frame.itertuples(index=False)
    ]
    return TextTable(source, _by_column(names, rows, source), range(len(rows)), "row")
