"""Dates and times as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seisdepth.io.table.headings import ZONES_H

if TYPE_CHECKING:  # tables are read without the time that importing ObsPy takes
    from obspy import UTCDateTime

_MONTHS = "january february march april may june july august september october november december"
_MESES = "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre"
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:[0-5]\d(\.\d+)?Z?")
_CLOCK = re.compile(
    r"(?<![\d:])(?P<hour>\d\d?): ?(?P<minute>\d\d?)(?:: ?(?P<second>\d\d?(?:[.,]\d*)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*\(?(?:z|utc?|gmt)?\)?\s*"
    r"(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?P<rest>\s+\d{4})?$"
)
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[t_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(z|[+-][\d:]+)?")
_SPACED = re.compile(r"(\d{4}\s+\d\d?\s+\d\d?)\s+(\d\d?)\s+(\d\d?)\s+(\d\d?(?:[.,]\d*)?)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SLASHED = re.compile(r"(\d\d?)[/-](\d\d?)[/-]\d{4}")
_MEND = "Write it as 2008-04-18T09:36:59.1, in UTC."


class TimeError(ValueError):
    """A time cannot be read; `index` says which of those given."""

    def __init__(self, message: str, index: int) -> None:
        super().__init__(message)
        self.index = index


def timestamp(time: "UTCDateTime") -> pd.Timestamp:
    """Return ObsPy's time as pandas's."""
    return pd.Timestamp(time.datetime, tz="UTC")


def utc(posix_s: Sequence[float] | np.ndarray) -> pd.DatetimeIndex:
    """Return seconds since 1970 as times, to the microsecond."""
    microseconds = np.round(np.asarray(posix_s, dtype=float) * 1e6).astype("int64")
    return pd.DatetimeIndex(microseconds.astype("datetime64[us]"), tz="UTC")


def seconds(times: pd.Series) -> np.ndarray:
    """Return times as seconds since 1970; those without a zone are UTC."""
    return pd.DatetimeIndex(pd.to_datetime(times, utc=True)).as_unit("us").asi8 / 1e6


def parse_times(texts: Sequence[str], *, need_clock: bool = True) -> pd.DatetimeIndex:
    """Return UTC times, NaT for empty texts.

    A time without a zone is UTC. Whether 04/05/2008 is in April or May is decided by the other
    dates; if they do not tell, it is refused. With `need_clock`, so is a time without seconds.
    """
    if all(map(_PLAIN_ISO.fullmatch, texts)):
        try:
            plain = np.array([text.rstrip("Z") for text in texts], dtype="datetime64[us]")
            return pd.DatetimeIndex(plain, tz="UTC")
        except ValueError:
            pass  # the slow way names the culprit
    order = day_first(texts)
    times = []
    for index, text in enumerate(texts):
        try:
            times.append(parse_time(text, order, need_clock) if text else None)
        except (ValueError, OverflowError) as error:
            raise TimeError(f"{text!r} cannot be read as a time: {error}. {_MEND}", index) from None
    return pd.DatetimeIndex(np.array(times, dtype="datetime64[us]"), tz="UTC")


def day_first(texts: Sequence[str]) -> bool | None:
    """Return whether dates such as 18/04/2008 have the day first; None if they do not tell."""
    pairs = [(int(m[1]), int(m[2])) for text in texts if (m := _SLASHED.match(text))]
    first, second = (any(pair[place] > 12 for pair in pairs) for place in (0, 1))
    return None if first == second else first


def parse_time(text: str, day_first: bool | None, need_clock: bool) -> datetime:
    """Return one time in UTC, without a zone, or raise a ValueError that gives the cause."""
    text = _WEEKDAY.sub("", unicodedata.normalize("NFKC", text).lower().strip())
    if (zone := re.search(r"(?<=[\d ])\(?([a-z]{3,4})\)?$", text)) and ZONES_H.get(zone[1]):
        minutes = round(60 * ZONES_H[zone[1]])
        text = "{}{}{:02}:{:02}".format(
            text[: zone.start()], "+-"[minutes < 0], *divmod(abs(minutes), 60)
        )
    if match := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*match.groups(""))
    elif match := _SPACED.fullmatch(text):
        text = "{} {}:{}:{}".format(*match.groups())
    clock = _CLOCK.search(text)
    if clock is None:
        if ":" in text:
            raise ValueError("the time of day or its zone is not understood")
        day = _date(text, day_first)
        if need_clock:
            raise ValueError("it has no time of day")
        return day
    day = _date(
        re.sub(r"(t|\sat\s)$", "", text[: clock.start()]) + (clock["rest"] or ""), day_first
    )
    if need_clock and clock["second"] is None:
        raise ValueError("it has no seconds, which spreadsheets drop")
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second >= 61:
        raise ValueError("the time of day is out of range")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" or hour > 12 else 0)
    ahead = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    local = day + timedelta(hours=hour, minutes=minute, seconds=second)
    return local + ahead if clock["sign"] == "-" else local - ahead


def _date(text: str, day_first: bool | None) -> datetime:
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bdel?\b", "", text))
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isdigit()]
    if [len(part) for part in parts] == [4, 3] and numbers == parts:
        return datetime.strptime(" ".join(parts), "%Y %j")
    if len(parts) != 3 or len(numbers) < 2:
        raise ValueError("it has no year, month and day")
    if 4 not in (len(numbers[0]), len(numbers[-1])):
        raise ValueError("the year needs four digits")
    if len(numbers) == 2:
        word = next(part for part in parts if not part.isdigit())
        names = enumerate(f"{_MONTHS} {_MESES}".split())
        months = [n % 12 + 1 for n, name in names if name.startswith(word) and word[2:]]
        if not months:
            raise ValueError(f"{word!r} is not a month")
        day, year = sorted(numbers, key=len)
        return datetime(int(year), months[0], int(day))
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return datetime(first, second, third)
    # Dotted dates have the day first everywhere.
    if day_first or first == second or ("." in text and day_first is None):
        return datetime(third, second, first)
    if day_first is None:
        raise ValueError("either the day or the month could come first")
    return datetime(third, first, second)
