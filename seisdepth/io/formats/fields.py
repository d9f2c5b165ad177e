"""What the readers of Fortran programs' files share: free format and fixed fields."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

from seisdepth.errors import InputError
from seisdepth.io.table.text import LARGEST_NUMBER, parse_number

EVENT_FIELDS = "event_id time latitude longitude depth_km magnitude"
PICK_FIELDS = "event_id network station phase time weight"
STATION_FIELDS = "network station latitude longitude elevation"

_EPOCH = datetime(1970, 1, 1)
_LAST_SHORT_YEAR = 49  # two-digit years up to this one are in the 2000s


def fail(path: str | Path, line: int, problem: str) -> NoReturn:
    """Raise an InputError about one line."""
    raise InputError(f"{path}, line {line}: {problem}")


def free_format(text: str) -> str:
    """Return a text with spaces for its other separators."""
    if "," in text and "." in text:  # without any point, the commas are decimal
        text = text.replace(",", " ")
    return text.replace(";", " ")


def numbered_words(text: str, comments: str = "*%") -> Iterator[tuple[int, list[str]]]:
    """Yield the number and words of each line that holds any, split as Fortran's free format."""
    for number, line in enumerate(free_format(text).split("\n"), 1):
        if (words := line.split()) and words[0][0] not in comments:
            yield number, words


def number(word: str) -> float:
    """Return the finite number that a word spells, or raise ValueError."""
    try:
        if abs(value := float(word)) < LARGEST_NUMBER and "_" not in word:
            return value
    except ValueError:
        if (spelled := parse_number(word)) is not None:
            return spelled
    raise ValueError(f"{word!r} is not a number")


def field(text: str, decimals: int = 0) -> float:
    """Read a Fortran field whose decimal point may be implied; a blank one is NaN."""
    if not (word := text.strip()):
        return math.nan
    return number(word) if "." in word else number(word) / 10**decimals


@lru_cache(maxsize=256)
def day_start_s(year: int, month: int, day: int) -> float:
    """Return the seconds from 1970 to the start of a day."""
    if max(map(abs, (year, month, day))) > 9999:
        raise ValueError("the date is out of range")
    if 0 <= year < 100:
        year += 2000 if year <= _LAST_SHORT_YEAR else 1900
    return (datetime(year, month, day) - _EPOCH).total_seconds()


def plain_id(event_id: str) -> str:
    """Return an id as hypoDD compares it, to which 007 and 7 are one number."""
    return (event_id.lstrip("0") or "0") if re.fullmatch(r"\d+", event_id) else event_id


def optional(word: str) -> float:
    """Return a number that may be absent: NaN for `NaN`, or for the stars of an overflow."""
    return math.nan if re.fullmatch(r"(?i)[+-]?nan?|none|null|\*+|-+", word) else number(word)


def time_name(time_s: float, form: str) -> str:
    """Return the id of an event that has none, from its seconds since 1970."""
    try:
        return f"{_EPOCH + timedelta(seconds=round(time_s, 6)):{form}}"
    except (ValueError, OverflowError):
        raise ValueError("the time is missing or out of range") from None
