"""The lines of a text table, made to have one value for each column or else left out."""

import re

import numpy as np

from seisdepth.io.table.headings import Column, heading_key, magnitude_rank
from seisdepth.io.table.layouts import Layout, cells_of, is_furniture, is_remark
from seisdepth.io.table.rows import COMMENTED_OUT, NOT_A_ROW, Rows

_UNEVEN = "more or fewer values than columns"
_FREE_TEXT = re.compile(
    r"place|region|locat|localiz|referencia|lugar|descrip|comment|remark|name|^yer$"
)
_LONGEST_CELL_LINES = 20
_REMARKS = b"#%!</"


def _count_values(letters: np.ndarray, starts: np.ndarray, separator: str) -> np.ndarray:
    """Return the number of values on each line; -1 where a quotation mark is left open."""

    def by_line(marked: np.ndarray) -> np.ndarray:
        return np.diff(np.searchsorted(np.flatnonzero(marked), starts))

    if separator == " ":
        parting = (letters == ord(" ")) | (letters == ord("\t")) | (letters == ord("\n"))
        parting[1:] &= ~parting[:-1].copy()
        parting[0] = False
    else:
        parting = (letters == ord(separator)) | (letters == ord("\n"))
    quotes = letters == ord('"')
    if not quotes.any():
        return by_line(parting)
    odd = by_line(quotes) % 2 == 1
    quotes[starts[1:][odd] - 1] = True
    return np.where(odd, -1, by_line(parting & ~np.logical_xor.accumulate(quotes)))


def even_lines(text: str, layout: Layout, before: int, rows: Rows) -> tuple[bytes, np.ndarray]:
    """Return the rows of a text as UTF-8, and their line numbers after so many lines `before`.

    Only the uneven lines are looked at one by one. Those that are lost are counted in `rows`.
    """
    raw = text.encode() if text.endswith("\n") else f"{text}\n".encode()
    letters = np.frombuffer(raw, np.uint8)
    starts = np.append(0, np.flatnonzero(letters == ord("\n")) + 1)
    counts = np.concatenate(
        [  # in blocks, which stay in the processor's cache
            _count_values(letters[block[0] : block[-1]], block - block[0], layout.separator)
            for block in (starts[n : n + 5001] for n in range(0, starts.size - 1, 5000))
        ]
    )
    keep = (counts == len(layout.names)) & ~np.isin(letters[starts[:-1]], list(_REMARKS))

    def line_at(number: int) -> str:
        return raw[starts[number] : starts[number + 1] - 1].decode()

    pattern = line_at(int(keep.argmax())) if keep.any() else ""
    pieces, done = [], 0
    for number in np.flatnonzero(~keep).tolist():
        if number < done:
            continue
        pieces.append(raw[starts[done] : starts[number]])
        line, done = line_at(number), number + 1
        where = before + number + 1
        if not line.strip(f" \t{layout.separator}"):
            continue
        if is_remark(line) and not _starts_with_id(line, layout, where, rows):
            continue
        if counts[number] < 0:  # a cell of several lines, or a mark that opens none
            ends = number + 2 + np.flatnonzero(counts[number + 1 :][:_LONGEST_CELL_LINES] < 0)
            end = int(ends[0]) if ends.size else done
            joined = " ".join(map(line_at, range(number, end)))
            whole = len(cells_of(joined, layout.separator)) == len(layout.names)
            apart = keep[number:end].any() or line.count(layout.separator) + 1 >= len(layout.names)
            if end > done and whole and not (apart and line_at(end - 1)[:1].isdigit()):
                line, done, keep[number:end] = joined, end, False
            else:
                line = line.replace('"', "")
        cut_off = done == keep.size and not text.endswith("\n") and keep.any()
        if (cells := _mend(line, layout, pattern, cut_off)) is None:
            values = cells_of(line, layout.separator)
            if len(re.findall(r"\d+", line)) > 3 and not re.match(r"\W*[^\W\d]+ \D+ \D", line):
                detail = f"{len(values)} values under {len(layout.names)} headings"
                rows.leave_out(
                    _UNEVEN,
                    [where],
                    f"{detail}. Put quotation marks round any that holds the separator",
                )
            elif not is_furniture(values, layout.columns):
                rows.leave_out(NOT_A_ROW, [where], repr(line.strip()[:60]))
            continue
        missing = len(layout.names) - len(cells)
        if any(each.heading for each in layout.columns[len(cells) :]) and not any(
            "short" in n for n in rows.notes
        ):
            rows.notes.append(
                f"line {where}: the row is short; its last columns were taken as empty"
            )
        quoted = ['"{}"'.format(cell.replace('"', '""')) for cell in cells + [""] * missing]
        pieces.append(f"{layout.separator.join(quoted)}\n".encode())
        keep[number] = True
    return b"".join([*pieces, raw[starts[done] :]]), before + np.flatnonzero(keep) + 1


def _starts_with_id(line: str, layout: Layout, where: int, rows: Rows) -> bool:
    """Return whether what looks like a comment is a row; one that was commented out is counted."""
    bare = line.lstrip("#%!/ \t")
    cells = cells_of(bare, layout.separator)
    if (
        len(cells) != len(layout.names)
        or 2 * sum(bool(re.match(r"-?\d", cell)) for cell in cells) < min(len(cells), 4) - 1
    ):
        return False
    if len(re.findall(r"\d+", bare)) < 3:
        return False
    if line.lstrip().startswith("<") or (
        layout.names[0] == "event_id" and re.match(r"\s*#[^\s#]", line)
    ):
        if re.match(r"\s*#\D", line) and not any("comment" in note for note in rows.notes):
            rows.notes.append(
                f"line {where}: # was taken for part of an id; a comment needs a space after it"
            )
        return True
    rows.leave_out(COMMENTED_OUT, [where])
    return False


def _mend(line: str, layout: Layout, pattern: str, cut_off: bool) -> list[str] | None:
    """Return the cells of an uneven line, if there is no doubt which column each belongs to."""
    names, separator = layout.names, layout.separator
    cells = cells_of(line, separator)
    while len(cells) > len(names) and not cells[-1]:
        cells.pop()
    surplus = len(cells) - len(names)
    if surplus > 0:
        free = [n for n in range(len(names)) if _is_free_text(layout.columns[n])]
        if layout.format == "ISC CSV":  # it gives an author, a type and a value for each magnitude
            triples = (cells[n : n + 3] for n in range(len(names) - 3, len(cells) - 2, 3))
            return cells[: len(names) - 3] + min(triples, key=lambda each: magnitude_rank(each[1]))
        if not free or re.fullmatch(r"[-\d.]*", cells[free[0]]):
            return None
        end = free[0] + surplus + 1
        return [*cells[: free[0]], separator.join(cells[free[0] : end]), *cells[end:]]
    if surplus == 0:
        return cells
    if separator == " ":
        return _by_alignment(line, pattern) if not cut_off else None
    needed = {*layout.vocabulary.needed, "time", "second", "station"}
    placed = max((n for n, name in enumerate(names) if name in needed), default=1)
    return cells if len(cells) > placed and not cut_off else None


def _is_free_text(column: Column) -> bool:
    key = heading_key(column.name)
    return not column.known and "source" not in key and bool(_FREE_TEXT.search(key))


def _by_alignment(line: str, pattern: str) -> list[str] | None:
    """Place each value of a fixed-width line under the value of a whole line that it overlaps."""
    if "\t" in pattern and line.count("\t") == pattern.count("\t") == len(pattern.split()) - 1:
        return [cell.strip() for cell in line.split("\t")]
    columns = [match.span() for match in re.finditer(r"\S+", pattern)]
    cells = [""] * len(columns)
    for match in re.finditer(r"\S+", line):
        under = [n for n, (a, b) in enumerate(columns) if match.start() < b and a < match.end()]
        if len(under) != 1 or cells[under[0]] or match.end() != columns[under[0]][1]:
            return None
        cells[under[0]] = match[0]
    return cells if columns and cells[-1] else None
