"""Small tables of which every row counts, such as models: a bad cell is an error."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.table.cells import MISSING, cell_number
from seisdepth.io.table.headings import Vocabulary
from seisdepth.io.table.layouts import is_furniture, layout_of
from seisdepth.io.table.read import table_rows
from seisdepth.io.table.rows import COMMENTED_OUT, Rows, check_unit
from seisdepth.io.table.text import MOST_BYTES
from seisdepth.io.table.times import TimeError, parse_times

Aliases = Mapping[str, str]
"""Each column's own name, and its other spellings, as a `Vocabulary` takes them."""


class TextTable:
    """Cells as text, by column. Each method converts one column, or names the line that fails."""

    def __init__(self, rows: Rows) -> None:
        for reason in rows.left_out.keys() - {COMMENTED_OUT}:
            raise InputError(f"{rows.loss(reason)} Give one value under each heading.")
        for heading in rows.twins(rows.columns.keys() - rows.unknown()):
            raise InputError(
                f"{rows.source}: two columns are named {heading}. Remove or rename one."
            )
        for note in rows.assumed:
            warn(note)
        self.source, self._rows, columns = rows.source, rows, list(rows.columns.values())
        cells = {name: rows.texts(name) for name in rows.columns}
        kept = [
            any(cell[:1].isdigit() for cell in row) or not is_furniture(list(row), columns)
            for row in zip(*cells.values(), strict=True)
        ]
        self.cells: dict[str, list[str]] = {
            name: texts[kept].tolist()
            for name, texts in cells.items()
            if rows.columns[name].heading
        }
        self.lines: list[int] = rows.cells.index[kept].tolist()

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    def __len__(self) -> int:
        return len(self.lines)

    def fail(self, row: int, problem: str) -> NoReturn:
        """Raise an InputError about one row."""
        raise InputError(f"{self.source}, {self._rows.line_word} {self.lines[row]}: {problem}")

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
        mend: str = "Check the value and its unit.",
    ) -> np.ndarray:
        """Return a column as floats in the unit that ends its name, NaN where it is empty.

        A value that is not `within` the limits is refused, with `mend` as the advice.
        """
        cells, values = self.text(name, required=required), np.full(len(self), np.nan)
        if name not in self:
            return values
        column = self._rows.columns[name]
        if name.endswith(("_km", "_m", "_s")) or name in ("vp", "vs"):
            check_unit(column, self.source)
        for row, cell in enumerate(cells):
            if not required and cell.casefold() in MISSING:
                continue
            if (value := cell_number(cell, column, self._rows.decimal_mark)) is None:
                self.fail(row, f"{name} is {cell!r}, not a number. Write it as 12.5.")
            values[row] = value if column.scale == 1 else round(value * column.scale, 9)
            if not within[0] <= values[row] <= within[1]:
                self.fail(row, f"{name} is {cell}, outside {within[0]:g} to {within[1]:g}. {mend}")
        return values

    def times(self, name: str) -> pd.DatetimeIndex:
        """Return a column as UTC times."""
        try:
            return parse_times(self.text(name, required=True))
        except TimeError as error:
            self.fail(error.index, str(error))


def has_header(text: str, aliases: Aliases) -> bool:
    """Return whether some line of a text names two or more of the columns."""
    return layout_of(text, Vocabulary(aliases)) is not None


def read_text_table(
    source: str | Path | pd.DataFrame,
    aliases: Aliases,
    most_bytes: int = MOST_BYTES,
    name: str = "The table",
) -> TextTable:
    """Read a table whose columns in `aliases` get their own names; the others keep the file's."""
    return TextTable(table_rows(source, Vocabulary(aliases), name=name, most_bytes=most_bytes)[0])
