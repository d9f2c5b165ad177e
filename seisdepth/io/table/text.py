"""Text files as people save them: the one place where bytes become lines and numbers."""

import bz2
import codecs
import gzip
import os
import re
import threading
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from seisdepth.errors import InputError, warn

MOST_BYTES = 2_000_000_000
MOST_SMALL_BYTES = 10_000_000  # of a model, a list of settings and the like
LARGEST_NUMBER = 1e100  # past any quantity, and small enough that products stay finite

FILTERING_WARNINGS = threading.RLock()  # files are read in threads, which share the filters

_UNPACKED_AT_ONCE = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_INVISIBLE: dict[int, str | None] = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_INVISIBLE[0xA0] = " "
_MINUS = dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-")
_FORMULA = re.compile(r"'*\s*[=+\-@#]|'*[\t\r]")
_FORCED_TEXT = re.compile(r'="([^"]*)"')
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eEdD][+-]?\d+)?")


def unicode_encoding(raw: bytes) -> str:
    """Return the Unicode encoding that the first bytes of a file point to."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 10:
            return encoding
    return "utf-8"


@contextmanager
def open_unpacked(path: str | Path) -> Iterator[Any]:
    """Open a file for its bytes, undoing gzip or bzip2; any failure to read is an InputError."""
    try:
        with Path(path).open("rb") as file:
            mark = file.peek(4)[:4]
            if mark.startswith(b"\x1f\x8b"):
                yield gzip.GzipFile(fileobj=file)
            else:
                yield bz2.BZ2File(file) if re.match(rb"BZh\d", mark) else file
    except (OSError, EOFError, zlib.error) as error:
        if cause := getattr(error, "strerror", None):
            raise InputError(f"{path}: {cause}. Check the path.") from None
        raise InputError(f"{path}: it is damaged or cut short ({error}). Fetch it anew.") from None


class Head(str):
    """The start of a file as text with plain line ends, to tell its format by."""

    raw: bytes
    path: Path


def file_head(path: str | Path, size: int = 65_536) -> Head:
    """Return the start of a file, unpacked."""
    with open_unpacked(path) as file:
        raw = file.read(size)
    text = raw.decode(unicode_encoding(raw), errors="replace")
    text = text if text.isascii() else text.translate(_INVISIBLE)
    head = Head(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))
    head.raw, head.path = raw, Path(path)
    return head


def is_packed(path: str | Path) -> bool:
    """Return whether a file is packed with gzip or bzip2."""
    with open_unpacked(path) as file:
        return isinstance(file, gzip.GzipFile | bz2.BZ2File)


def check_size(path: str | Path, size: int, most_bytes: int = MOST_BYTES) -> None:
    """Refuse a file that is too large to be held in memory, or to be what it is given as."""
    if size > most_bytes:
        mend = "Check the path." if most_bytes <= MOST_SMALL_BYTES else "Split it into parts."
        raise InputError(
            f"{path}: it holds at least {size // 10**6:,} MB, and the limit for such a file is "
            f"{most_bytes // 10**6:,} MB. {mend}"
        )


def read_bytes(path: str | Path, most_bytes: int = MOST_BYTES) -> bytes:
    """Return a file's bytes, undoing gzip or bzip2. One too large is refused before it is held."""
    with open_unpacked(path) as file:
        stored = os.fstat(file.fileno()).st_size
        check_size(path, stored, most_bytes)
        packed = isinstance(file, gzip.GzipFile | bz2.BZ2File)
        if stored and not packed:
            return file.read()
        raw = file.read(first := min(_UNPACKED_AT_ONCE, most_bytes + 1))
        if len(raw) == first and packed:  # unpack it to no place, to learn its size
            check_size(path, file.seek(most_bytes + 1), most_bytes)
            file.seek(first)
            raw += file.read()
        elif len(raw) == first:  # a pipe
            raw += file.read(most_bytes + 1 - first)
    check_size(path, len(raw), most_bytes)
    return raw


def read_text(path: str | Path, most_bytes: int = MOST_BYTES) -> str:
    """Return a file's text with plain line ends, whatever its encoding.

    A legacy code page is not named in a file: Western text is read with a warning, other refused.
    """
    raw = read_bytes(path, most_bytes)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: this is a workbook or an archive. Save the table as CSV.")
    try:
        text = raw.decode(unicode_encoding(raw))
    except UnicodeDecodeError:
        text = _decode_legacy(raw, path)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text or CSV.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() and "\x1a" not in text else text.translate(_INVISIBLE)


def _decode_legacy(raw: bytes, path: str | Path) -> str:
    """Keep what is UTF-8, and take the other bytes for Western letters if they can be such."""
    text = raw.decode("utf-8-sig", errors="surrogateescape")
    if b"\0" in raw:
        return text
    # Accents come singly; other scripts come in runs, and no file says which script it holds.
    if match := re.search(r"(?m)^[^#%\n]*?(?=[^\0-\x7f]{0,2}[\udc80-\udcff])[^\0-\x7f]{3}", text):
        line = text.count("\n", 0, match.end()) + 1
        raise InputError(f"{path}, line {line}: the encoding is not known. Save the file as UTF-8.")
    warn(f"{path} is not UTF-8, so its accents were read as Windows-1252. Save it as UTF-8.")
    return re.sub(
        r"[\udc80-\udcff]",
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", errors="replace"),
        text,
    )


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


def parse_number(text: str) -> float | None:
    """Return the finite number that a word spells, with a decimal point or comma, or None."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_MINUS)
    text = text.strip().replace(",", ".")
    if not _NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if abs(value) < LARGEST_NUMBER else None


def parse_numbers(line: str) -> list[float] | None:
    """Return the numbers on a line, or None if it holds anything else."""
    words = re.split(r"[\s;]+", line.strip().strip(";"))
    if len(words) == 1 or any(word.endswith(",") for word in words):
        words = re.split(r"[\s;,]+", line.strip().strip(",;"))
    values = [parse_number(word) for word in words]
    return None if None in values else [value for value in values if value is not None]
