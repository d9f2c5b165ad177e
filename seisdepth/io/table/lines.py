"""The lines of a text catalog, made to have one value for each column or else left out."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from seisdepth.io.table.headings import NUMBER_FIELDS, TEXT_FIELDS, heading_key
from seisdepth.io.table.layouts import Layout, cells_of, is_remark

NOT_AN_EVENT = "a line of text, not an event"
_UNEVEN = "more or fewer values than columns"
_FREE_TEXT = re.compile(r"place|region|locat|localiz|referencia|lugar|descrip|comment|remark|name")
_LONGEST_CELL_LINES = 20
_SAME_AS_FIELD = NUMBER_FIELDS | TEXT_FIELDS
_REMARKS = b"#%!</"


@dataclass
class Lines:
    """The rows as UTF-8, and the line numbers of those kept, those left out and those padded."""

    raw: bytes = b""
    numbers: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    left_out: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    short: list[int] = field(default_factory=list)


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


def even_lines(text: str, layout: Layout) -> Lines:
    """Return the rows of a text. Only the uneven lines are looked at one by one."""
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
    keep[: layout.first] = False

    def line_at(number: int) -> str:
        return raw[starts[number] : starts[number + 1] - 1].decode()

    pattern = line_at(int(keep.argmax())) if keep.any() else ""
    lines, pieces, done = Lines(), [], min(layout.first, keep.size)
    for number in (layout.first + np.flatnonzero(~keep[layout.first :])).tolist():
        if number < done:
            continue
        pieces.append(raw[starts[done] : starts[number]])
        line, done = line_at(number), number + 1
        if not line.strip(f" \t{layout.separator}") or is_remark(line):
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
        cut_off = done == keep.size and not text.endswith("\n")
        if (cells := _mend(line, layout, pattern, cut_off)) is None:
            is_row = len(re.findall(r"\d+", line)) > 3 and not re.match(r"\W*[^\W\d]+ \D+ \D", line)
            lines.left_out[_UNEVEN if is_row else NOT_AN_EVENT].append(number + 1)
            continue
        if missing := len(layout.names) - len(cells):
            lines.short.append(number + 1)
        quoted = ['"{}"'.format(cell.replace('"', '""')) for cell in cells + [""] * missing]
        pieces.append(f"{layout.separator.join(quoted)}\n".encode())
        keep[number] = True
    lines.raw, lines.numbers = b"".join([*pieces, raw[starts[done] :]]), np.flatnonzero(keep) + 1
    return lines


def _mend(line: str, layout: Layout, pattern: str, cut_off: bool) -> list[str] | None:
    """Return the cells of an uneven line, if there is no doubt which column each belongs to."""
    names, separator = layout.names, layout.separator
    cells = cells_of(line, separator)
    while len(cells) > len(names) and not cells[-1]:
        cells.pop()
    surplus = len(cells) - len(names)
    if surplus > 0:
        free = [n for n, name in enumerate(names) if _is_free_text(name)]
        if layout.format == "ISC CSV":  # further magnitudes
            return cells[: len(names)]
        if not free or re.fullmatch(r"[-\d.]*", cells[free[0]]):
            return None
        end = free[0] + surplus + 1
        return [*cells[: free[0]], separator.join(cells[free[0] : end]), *cells[end:]]
    if surplus == 0:
        return cells
    if separator == " ":
        return _by_alignment(line, pattern) if not cut_off else None
    placed = max(n for n, name in enumerate(names) if name.startswith(("lat", "lon")) or not n)
    return cells if len(cells) > placed + 1 and not cut_off else None


def _is_free_text(name: str) -> bool:
    key = heading_key(name)
    return name not in _SAME_AS_FIELD and "source" not in key and bool(_FREE_TEXT.search(key))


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
