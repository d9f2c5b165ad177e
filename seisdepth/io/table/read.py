"""The one reader of tables: as text, in a workbook, or in a DataFrame."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table.cells import GROUPED
from seisdepth.io.table.headings import Vocabulary
from seisdepth.io.table.layouts import Given, Layout, cells_of, find_layout, is_remark
from seisdepth.io.table.lines import even_lines
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import (
    FILTERING_WARNINGS,
    MOST_BYTES,
    check_size,
    file_head,
    read_bytes,
    read_text,
)

_BLOCK_LETTERS = 4_000_000  # split at once; the splitting takes many times their room
_ROUNDS_FLOATS = [int(part) for part in pd.__version__.split(".")[:2]] < [3, 1]  # in the 16th digit


def table_rows(
    source: str | Path | pd.DataFrame,
    vocabulary: Vocabulary,
    given: Given | None = None,
    *,
    name: str = "The table",
    most_bytes: int = MOST_BYTES,
) -> list[Rows]:
    """Return the rows of a table; of a workbook, those of each sheet that holds one.

    Text may be parted by commas, semicolons, tabs, bars or spaces. Lines above the header, empty
    rows and comments are passed over. `name` is what messages call a DataFrame.
    """
    if isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=source.index.name in (None, *source.columns))
        return [Rows(name, "DataFrame", line_word="row").take(frame, vocabulary, given)]
    if file_head(source, 4).raw == b"PK\x03\x04":
        return _sheets(Path(source), vocabulary, given or {})
    return [_text_rows(read_text(source, most_bytes), vocabulary, given or {}, str(source))]


def _sheets(path: Path, vocabulary: Vocabulary, given: Given) -> list[Rows]:
    import openpyxl

    texts, raw, size = {}, read_bytes(path), 0
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):  # openpyxl says why
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).filelist)
    check_size(path, size)
    try:
        with FILTERING_WARNINGS, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            for sheet in openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True):
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = [list(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True)]
                width = max(map(len, rows), default=0)
                buffer = io.StringIO()
                padded = (row and row + [""] * (width - len(row)) for row in rows)
                csv.writer(buffer, delimiter="\t", lineterminator="\n").writerows(padded)
                texts[sheet.title] = buffer.getvalue()
    except MemoryError:
        raise
    except Exception as error:  # zipfile, lxml and openpyxl raise many kinds
        raise InputError(
            f"{path}: it cannot be read as an xlsx workbook ({error}). Unpack it if it is an "
            "archive, or save it as CSV."
        ) from None
    found, errors = [], []
    for title, text in texts.items():
        try:
            found.append(_text_rows(text, vocabulary, given, f"{path}, sheet {title}"))
            found[-1].format, found[-1].line_word = "xlsx", "row"
        except InputError as error:
            errors.append(error)
    if not found:
        raise errors[0] if errors else InputError(f"{path}: it has no sheet. Check the file.")
    return [each for each in found if vocabulary.needed <= each.columns.keys()] or found[:1]


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = (pd.Timestamp(0) + value).time()
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def _blocks(text: str, first: int) -> Iterator[tuple[int, str]]:
    """Yield runs of whole lines from line `first` on, each with the count of those before it."""
    start = 0
    for _ in range(first):
        start = text.find("\n", start) + 1 or len(text)
    while start < len(text):
        end = text.find("\n", start + _BLOCK_LETTERS) + 1 or len(text)
        last = text.rfind("\n", start, end - 1) + 1
        for _ in range(20 * (text.count('"', start, end) % 2)):  # within a cell of several lines
            last, end = end, text.find("\n", end) + 1 or len(text)
            if text.count('"', last, end) % 2:
                break
        yield first, text[start:end]
        first, start = first + text.count("\n", start, end), end


def _decimal_mark(block: str, layout: Layout) -> str:
    """Return the mark of the first rows' decimals, or nothing if they have none, or both."""
    lines = (line for line in block[:4000].split("\n")[:12] if not is_remark(line))
    cells = (cell for line in lines for cell in cells_of(line, layout.separator))
    marks = {
        match[1]
        for cell in cells
        if (match := re.fullmatch(r"[+-]?\d*([.,])\d+", cell)) and not GROUPED.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else ""


def _text_rows(text: str, vocabulary: Vocabulary, given: Given, source: str) -> Rows:
    layout = find_layout(text, vocabulary, given, source)
    used = {place: column for place, column in enumerate(layout.columns) if column.name != "-"}
    rows = Rows(source, layout.format, columns={each.name: each for each in used.values()})
    parts: dict[int, list[np.ndarray]] = {place: [] for place in used}
    numbers: list[np.ndarray] = []
    for before, block in _blocks(text, layout.first):
        if (
            "****" in block
        ):  # a number that overflowed its Fortran field, and touches the one before
            block = re.sub(r"(?<=[\d ])\*{4,}(?= +[-\d*]|\n)", " NaN", block)
        rows.decimal_mark = rows.decimal_mark if numbers else _decimal_mark(block, layout)
        raw, lines = even_lines(block, layout, before, rows)
        if lines.size:
            numbers.append(lines)
            # Beside decimal commas, a point in 10.500 parts the thousands.
            numeric = set() if rows.decimal_mark == "," else vocabulary.numbers
            for place, cells in _split(raw, layout, numeric, rows, lines.size).items():
                parts[place].append(cells)
    index = pd.Index(np.concatenate(numbers) if numbers else [], dtype=int)
    columns = {}
    for place, column in used.items():
        cells = np.concatenate(parts.pop(place) or [np.zeros(0, dtype=object)])
        kind = None if cells.dtype.kind == "S" else cells.dtype
        columns[column.name] = pd.Series(cells, index, dtype=kind, copy=False)
    rows.cells = pd.DataFrame(columns, index, copy=False)
    return rows


def _split(
    raw: bytes, layout: Layout, numeric: set[str], rows: Rows, count: int
) -> dict[int, np.ndarray]:
    used = {place: name for place, name in enumerate(layout.names) if name != "-"}
    kinds: dict[int, Any] = {place: object for place, name in used.items() if name not in numeric}
    kinds |= {
        place: "S64" for place, name in used.items() if name == "time" and layout.vocabulary.needed
    }
    exact = len(raw) < 100_000 or re.search(rb"\d{15}", raw[:4000])  # or the quick way is as good
    try:
        table = pd.read_csv(
            io.BytesIO(raw),
            sep=r"\s+" if layout.separator == " " else layout.separator,
            header=None,
            names=range(len(layout.names)),
            usecols=list(used),
            dtype=kinds,
            na_values={place: ["", "NaN", "nan"] for place in used if place not in kinds},
            keep_default_na=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            **({"float_precision": "round_trip"} if exact and _ROUNDS_FLOATS else {}),
        )
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError(f"in reading {rows.source}") from None
        raise InputError(
            f"{rows.source}: its rows cannot be split ({error}). Export it anew."
        ) from None
    if len(table) != count:
        raise InputError(
            f"{rows.source}: its quotation marks do not pair up. Remove the stray ones."
        )
    cells = {place: table[place].to_numpy(copy=True) for place in used}
    for place in (place for place, kind in kinds.items() if kind == "S64"):
        texts = np.strings.strip(np.asarray(cells[place], dtype="S64"), b" \t'=\"")
        cells[place] = texts.astype(f"S{max(np.strings.str_len(texts).max(), 1)}")
    return cells
