"""A file's rows as columns of cells, whatever its format. None is dropped unseen."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.table.cells import MISSING, cell_number, inferred
from seisdepth.io.table.headings import Column, Vocabulary, units_of
from seisdepth.io.table.layouts import Given, is_furniture
from seisdepth.io.table.text import clean_cell

NOT_A_ROW = "a line of text, not an event"
COMMENTED_OUT = "a comment mark before it"
UNREADABLE = "a line that cannot be read"
REPEAT = "the same event as an earlier row"
WITHDRAWN = "withdrawn by its author"
REPLACED = "a pick that the preferred origin has replaced"
UNASSOCIATED = "no event that it belongs to"
_KINDS = (NOT_A_ROW, REPEAT, WITHDRAWN, REPLACED)  # what a row is, not what it has
_ALWAYS_TEXT = ("quality", "reason", "method", "group", "evidence")


@dataclass
class Rows:
    """Cells by field, indexed by line number, and the lines left out so far, by reason.

    `details` says more of the first line of each reason, and `notes` what was assumed.
    """

    source: str
    format: str
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    columns: dict[str, Column] = field(default_factory=dict)
    line_word: str = "line"
    decimal_mark: str = ""
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    details: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.cells)

    def take(
        self, frame: pd.DataFrame, vocabulary: Vocabulary, given: Given | None = None
    ) -> "Rows":
        """Hold the cells of a DataFrame, so that they pass the same checks as a file's."""
        headings = list(map(str, frame.columns))
        sample = [list(map(plain, row)) for row in frame.head(30).itertuples(index=False)]
        self.columns = {each.name: each for each in vocabulary.columns(headings, given, sample)}
        self.cells = frame.set_axis(list(self.columns), axis=1)
        return self

    def fill(self, records: Sequence[tuple], headings: str, vocabulary: Vocabulary) -> "Rows":
        """Hold records whose last value is their line. A `time` is in seconds since 1970."""
        frame = pd.DataFrame(records, columns=[*headings.split(), "line"]).set_index("line")
        if "time" in frame:
            seconds = frame["time"].to_numpy(dtype=float)
            seconds = np.where((seconds > -62e9) & (seconds < 253e9), seconds, np.nan)
            frame["time"] = np.datetime64(0, "us") + np.round(seconds * 1e6).astype("m8[us]")
        return self.take(frame, vocabulary)

    def leave_out(self, reason: str, lines: Iterable[int], detail: str = "") -> None:
        """Count some lines as lost."""
        if lines := list(lines):
            self.left_out[reason] += lines
            self.details.setdefault(reason, detail)

    @contextmanager
    def trying(self, line: int, remedy: str) -> Iterator[None]:
        """Let a ValueError in the block cost one line."""
        try:
            yield
        except ValueError as error:
            self.unreadable(line, error, remedy)

    def unreadable(self, line: int, cause: object, remedy: str) -> None:
        """Count a line that its format's reader could not make out."""
        self.leave_out(UNREADABLE, [line], f"{str(cause)[:200]}. {remedy}")

    def drop(
        self, kept: np.ndarray, faulty: np.ndarray, reason: str, *names: str, remedy: str = ""
    ) -> None:
        """Take the faulty rows out of `kept`, quoting the first one's cells under `names`."""
        if (lost := np.flatnonzero(faulty & kept)).size:
            quoted = (
                f"{name} is {self.cell(name, lost[0])[:80]!r}" for name in names if name in self
            )
            detail = ". ".join(filter(None, (", ".join(quoted), remedy)))
            self.leave_out(reason, self.cells.index[lost].tolist(), detail)
            kept[lost] = False

    def drop_text(self, kept: np.ndarray, suspect: np.ndarray) -> None:
        """Of the `suspect` rows, take out those that hold no number: only words are counted."""
        for row in np.flatnonzero(suspect) if self.line_word != "event" else ():
            cells = [self.cell(name, row) for name in self.columns]
            if not any(re.match(r"-?\d", cell) for cell in cells):
                kept[row] = False
                if not is_furniture(cells, list(self.columns.values())):
                    self.leave_out(NOT_A_ROW, [self.cells.index[row]], repr(" ".join(cells)[:60]))

    def cell(self, name: str, row: Any) -> str:
        """Return one cell as text."""
        return plain(self.cells[name].iloc[row])

    def where(self, row: int) -> str:
        """Return the place of a row, such as `line 12`."""
        return f"{self.line_word} {self.cells.index[row]}"

    def texts(self, name: str) -> np.ndarray:
        """Return a column as written, so that `NA` and `007` stay so; absent, it is empty."""
        if name not in self:
            return np.full(len(self), "", dtype=object)
        cells = self.cells[name].to_numpy(dtype=object)
        try:
            joined = "\n".join(cells)
            if not any(mark in joined for mark in " \t'=\xa0"):
                return cells
        except TypeError:  # not all are text
            cells = np.array([plain(cell) for cell in cells], dtype=object)
        codes, distinct = pd.factorize(cells)
        tidy = str.strip if self.format == "DataFrame" else clean_cell
        return np.array(list(map(tidy, distinct)), dtype=object)[codes]

    def numbers(self, name: str, *, scaled: bool = True, told: bool = False) -> np.ndarray:
        """Return a column as floats in its field's unit, with NaN where a cell holds no number.

        If it is to be `told`, the first such cell that holds something gets a note.
        """
        if name not in self:
            return np.full(len(self), np.nan)
        column, cells = self.columns[name], self.cells[name]
        if name in ("depth_km", "elevation_m") and scaled:
            check_unit(column, self.source)
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            codes, distinct = pd.factorize(cells.to_numpy(dtype=object))
            texts = list(map(plain, distinct))
            read = [cell_number(text, column, self.decimal_mark) for text in texts]
            values = np.array([*read, None], dtype=float)[codes]
            odd = [
                value is None
                and text.casefold() not in MISSING
                and not is_furniture([text], [column])
                for value, text in zip(read, texts, strict=True)
            ]
            if told and (rows := np.flatnonzero(np.array([*odd, False])[codes])).size:
                self.notes.append(
                    f"{self.where(rows[0])}: {name} is {self.cell(name, rows[0])[:80]!r}, not a "
                    "number; "
                    f"{rows.size:,} such were taken as not given"
                )
        if (huge := np.abs(values) > 1e100).any():
            values = np.where(huge, np.nan, values)
        return (values * column.scale).round(9) if scaled and column.scale != 1 else values

    def others(self, names: Iterable[str]) -> dict[str, Any]:
        """Return columns of unknown kind: as numbers if nothing is lost that way, or as text."""
        found: dict[str, Any] = {}
        for name in names:
            column, cells = self.columns[name], self.cells[name]
            if self.format == "DataFrame" or cells.dtype.kind in "biufM":
                found[name] = cells.array
            elif name in _ALWAYS_TEXT:
                found[name] = self.texts(name)
            else:
                codes, distinct = pd.factorize(self.texts(name))
                if column.heading or any(distinct):  # or it is what a last separator leaves
                    found[name] = inferred(distinct)[codes]
        return found

    def unknown(self) -> list[str]:
        """Return the names of the columns that are no field."""
        return [name for name, column in self.columns.items() if not column.known]

    def twins(self, names: Iterable[str]) -> Iterator[str]:
        """Yield those of some columns whose heading stands again, over other values."""
        for name in (name for name in names if name in self):
            for other in self.unknown():
                again = self.columns[other].heading == self.columns[name].heading
                if again and list(self.texts(other)) != list(self.texts(name)):
                    pair = zip(self.texts(other), self.texts(name), strict=True)
                    column = self.columns[name]
                    if any(
                        cell_number(a, column) != cell_number(b, column) or a.isalpha()
                        for a, b in pair
                    ):
                        yield column.heading

    def frame(self, columns: dict[str, Any], kept: np.ndarray) -> pd.DataFrame:
        """Return the rows that are kept as a table, indexed by their lines."""
        for name, values in columns.items():
            if values.dtype == object:  # checked to be text once, when all files are joined
                columns[name] = pd.Series(values, dtype=object, copy=False)
        table = pd.DataFrame(columns, copy=False).set_axis(self.cells.index)
        return table if kept.all() else table[kept]

    @property
    def assumed(self) -> list[str]:
        """The notes, each as a sentence that names the file."""
        marks = ("," if re.match(rf"{self.line_word} \d", note) else ":" for note in self.notes)
        return [
            f"{self.source}{mark} {note}." for mark, note in zip(marks, self.notes, strict=True)
        ]

    def loss(self, reason: str) -> str:
        """Return the first line that was lost for a reason, and what is wrong with it."""
        detail = self.details.get(reason, "").rstrip(".")
        said = "" if reason == UNREADABLE else f"it {'is' if reason in _KINDS else 'has'} {reason}"
        where = f"{self.source}, {self.line_word} {self.left_out[reason][0]}"
        return ": ".join(filter(None, (where, said, detail))) + "."

    def check_share(self, kept: int, remedy: str = "") -> None:
        """Refuse a file of which most is lost: it was probably not understood."""
        idle = (NOT_A_ROW, COMMENTED_OUT, REPLACED, UNASSOCIATED, REPEAT) if kept else ()
        faults = {why: lines for why, lines in self.left_out.items() if why not in idle}
        lost = sum(map(len, faults.values()))
        if lost and (not kept or lost > max(kept, 10)):
            share = f" {lost} of its {lost + kept} rows cannot be used." if lost > 1 else ""
            worst = max(faults, key=lambda why: (why != NOT_A_ROW, len(faults[why])))
            raise InputError(f"{self.loss(worst)}{share}{remedy}")

    def tell(self, kept: int, refuse: bool = True) -> None:
        """Warn of what was assumed and of what was lost, or refuse the file if that is most."""
        if refuse:
            self.check_share(kept)
        for note in self.assumed:
            warn(note)
        for reason, lines in self.left_out.items():
            others = f", with {len(lines) - 1:,} more like it" if lines[1:] else ""
            warn(f"{self.loss(reason)} It was left out{others}.")


def joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Return tables end to end; text that some of them lack is empty there."""
    tables = [table for table in tables if len(table)] or tables[:1]
    whole = pd.concat(tables) if len(tables) > 1 else tables[0]
    for name in whole:
        if any(name not in table for table in tables) and whole[name].dtype.kind not in "biufM":
            whole[name] = whole[name].fillna("")
    return whole


def origin_of(table: pd.DataFrame, row: int, what: str) -> str:
    """Return the file and line that a row came from, or else its place in the table."""
    source = table["file"].iloc[row] if "file" in table else table.attrs.get("source")
    if source and "line" in table:
        return f"{source}, line {table['line'].iloc[row]}"
    return f"The table of {what}, row {row}"


def check_unit(column: Column, source: str) -> None:
    """Refuse a heading that seems to state a unit, if that is not known."""
    if not column.unit and re.fullmatch(r"[a-zµ/^\d]{1,12}", column.remark):
        raise InputError(
            f"{source}: there is no unit {column.remark!r} that is known for {column.heading!r}. "
            f"Give the values in {units_of(column.name)[1]}, and name the column {column.name}."
        )


def plain(cell: Any) -> str:
    """Return any cell as text; one without a value is empty."""
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    return "" if not isinstance(cell, str) and pd.isna(cell) is True else str(cell).strip()
