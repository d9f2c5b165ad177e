"""The rows of a catalog file as columns of cells, whatever its format; none is dropped unseen."""

import csv
import io
import re
import tempfile
import threading
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats.quakeml_stream import is_quakeml, stream_events
from seisdepth.io.table.headings import NUMBER_FIELDS, field_names
from seisdepth.io.table.layouts import find_layout
from seisdepth.io.table.lines import even_lines
from seisdepth.io.table.text import (
    check_size,
    open_unpacked,
    read_bytes,
    read_text,
    unicode_encoding,
)

_HEAD_LETTERS = 100_000
_ONE_WORKBOOK = threading.Lock()  # the filters of warnings are shared between threads


@dataclass
class Rows:
    """Cells by field, indexed by line number, and the lines left out so far, by reason."""

    source: str
    format: str
    cells: pd.DataFrame
    headings: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)
    line_word: str = "line"


def is_obspy_catalog(source: object) -> bool:
    """Return whether something is an ObsPy Catalog, without importing ObsPy to ask."""
    return hasattr(source, "resource_id") and hasattr(source, "events")


def read_rows(source: Any, given: Mapping[str, str | int]) -> Iterator[Rows]:
    """Yield the rows of a source; of a workbook, those of each sheet that holds a catalog."""
    if isinstance(source, pd.DataFrame):
        yield _frame_rows(source, given)
    elif is_obspy_catalog(source):
        with tempfile.TemporaryDirectory() as folder:
            source.write(str(path := Path(folder, "catalog.xml")), format="QUAKEML")
            yield replace(_quakeml_rows(path, True), source="The Catalog")
    else:
        yield from _file_rows(source, given)


def _file_rows(path: Path, given: Mapping[str, str | int]) -> Iterator[Rows]:
    with open_unpacked(path) as file:
        head = file.read(8192)
    text = head.decode(unicode_encoding(head), errors="replace").lstrip()
    if head.startswith(b"PK\x03\x04"):
        yield from _sheets(path, given)
    elif is_quakeml(text) or text.startswith("<?xml") or "<!DOCTYPE" in text[:200]:
        if "<html" in text.lower():
            yield _text_rows(read_text(path), given, str(path))
        else:
            yield _quakeml_rows(path, is_quakeml(text))
    else:
        yield _text_rows(read_text(path), given, str(path))


def _frame_rows(frame: pd.DataFrame, given: Mapping[str, str | int]) -> Rows:
    """Return a DataFrame as rows, so that it passes the same checks as a file."""
    headings = list(map(str, frame.columns))
    names = field_names(headings, given)
    cells = frame.set_axis(names, axis=1).reset_index(drop=True)
    return Rows(
        "The table", "DataFrame", cells, dict(zip(names, headings, strict=True)), line_word="row"
    )


def _quakeml_rows(path: Path, recognised: bool) -> Rows:
    cells = pd.DataFrame(list(stream_events(path)), dtype=object)
    if cells.empty and not recognised:
        raise InputError(f"{path}: this XML is not QuakeML. Export the catalog as QuakeML.")
    for name in ("time", "latitude", "longitude", "depth_m"):
        cells[name] = cells.get(name, "")
    cells.index += 1
    return Rows(str(path), "QuakeML", cells.fillna(""), line_word="event")


def _sheets(path: Path, given: Mapping[str, str | int]) -> Iterator[Rows]:
    import openpyxl

    texts = {}
    raw = read_bytes(path)
    size = 0
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError):  # openpyxl says why
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).filelist)
    check_size(path, size)
    try:
        with _ONE_WORKBOOK, warnings.catch_warnings():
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
            found.append(_text_rows(text, given, f"{path}, sheet {title}"))
        except InputError as error:
            errors.append(error)
    located = [each for each in found if any(name.startswith("lat") for name in each.cells)]
    if not found:
        raise errors[0] if errors else InputError(f"{path}: it has no sheet. Check the file.")
    for each in located or found[:1]:
        each.format, each.line_word = "xlsx", "row"
        yield each


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        value = (pd.Timestamp(0) + value).time()
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())


def _read_csv(raw: bytes, source: str, **options: Any) -> pd.DataFrame:
    try:
        return pd.read_csv(io.BytesIO(raw), **options)
    except pd.errors.ParserError as error:
        if "out of memory" in str(error):
            raise MemoryError(f"in reading {source}") from None
        raise InputError(f"{source}: its rows cannot be split ({error}). Export it anew.") from None


def _text_rows(text: str, given: Mapping[str, str | int], source: str) -> Rows:
    if "****" in text:  # a number that overflowed its Fortran field, and so touches the one before
        text = re.sub(r"(?<=[\d ])\*{4,}(?= +[-\d*]|\n)", " NaN", text)
    layout = find_layout(text[:_HEAD_LETTERS].split("\n"), given, source)
    headings = dict(zip(layout.names, layout.headings, strict=True))
    lines = even_lines(text, layout)
    del text
    used = {place: name for place, name in enumerate(layout.names) if name != "-"}
    rows = Rows(source, layout.format, pd.DataFrame(columns=list(used.values())), headings)
    rows.left_out.update(lines.left_out)
    if lines.short:
        rows.notes.append(f"line {lines.short[0]} is short; its last columns were taken as empty")
    if not lines.numbers.size:
        return rows
    start = lines.raw[:4000]  # beside decimal commas, a point in 10.500 parts the thousands
    commas = layout.separator != "," and re.search(rb"\d,\d+\s*[;|\t]\s*-?\d+,\d", start)
    as_text = {"depth_m", "depth"} if commas else set()
    kinds = {n: "S64" if name == "time" else object for n, name in used.items()}
    table = _read_csv(
        lines.raw,
        source,
        sep=r"\s+" if layout.separator == " " else layout.separator,
        header=None,
        names=range(len(layout.names)),
        usecols=list(used),
        dtype={
            place: kinds[place]
            for place, name in used.items()
            if name not in NUMBER_FIELDS - as_text
        },
        na_values={place: ["", "NaN", "nan"] for place in used if used[place] in NUMBER_FIELDS},
        keep_default_na=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        low_memory=False,
    )
    if len(table) != lines.numbers.size:
        raise InputError(f"{source}: its quotation marks do not pair up. Remove the stray ones.")
    table.columns, table.index = pd.Index(used.values()), pd.Index(lines.numbers)
    for name in as_text.intersection(table):
        grouped = table[name].str.fullmatch(r"\s*-?[1-9]\d{0,2}\.\d{3}(,\d*)?\s*", na=False)
        table[name] = table[name].mask(grouped, table[name].str.replace(".", ""))
    rows.cells = table
    return rows
