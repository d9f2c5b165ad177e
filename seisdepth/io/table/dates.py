"""The origin times of a whole catalog at once. A time that cannot be read becomes NaT.

Texts come as arrays of UTF-8 bytes of one width.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table.times import parse_time

# Times are read in groups of the same shape: their text with every digit made a 9.
_CLOCK = r"(?P<hour>99?):(?P<minute>99?)(?::(?P<second>99?)(?:[.,](?P<fraction>9{0,12}))?)?"
_CLOCK_SHAPE = re.compile(rf"{_CLOCK}Z?")
_DATE_SHAPE = re.compile(
    r"(?P<a>9{1,4})(?P<mark>[-/.])(?P<b>99?)[-/.](?P<c>9{1,4})"
    rf"(?:(?:T| +){_CLOCK} ?(?:Z|UTC|(?P<sign>[+-])(?P<hours>99):?(?P<minutes>99))?)?"
)
_DAY_ZERO = re.compile(r"^(1899|1900|1904|1970)-\d\d-\d\d[T ]")  # a spreadsheet's bare time
_NAT = np.datetime64("NaT", "us")
_EXCEL_EPOCH_DAYS = 25_569  # from a spreadsheet's day 0 to 1970
_MEND = "Give --date-order dmy, mdy or ymd (date_order in Python)."


def from_parts(year: np.ndarray, month: np.ndarray, day: np.ndarray, s: np.ndarray) -> np.ndarray:
    """Return times from dates and the seconds since midnight; NaT for a day that never was."""
    good = (year >= 1) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    good &= np.isfinite(s) & (day == np.floor(day)) & (month == np.floor(month))
    months = np.where(good, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    days = months + np.where(good, day - 1, 0).astype(int).astype("timedelta64[D]")
    good &= days.astype("datetime64[M]") == months
    return np.where(good, days + _microseconds(s), _NAT)


def seconds_of_day(hour: np.ndarray, minute: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Return NaN for a clock out of range. Rounding and relocation push seconds past 0 and 60."""
    good = (hour >= 0) & (minute >= 0) & (minute <= 60) & (second > -10) & (second < 70)
    good &= (hour < 24) | ((hour == 24) & (minute == 0))
    return np.where(good, 3600.0 * hour + 60 * minute + second, np.nan)


def _microseconds(seconds: np.ndarray) -> np.ndarray:
    return np.round(np.where(np.abs(seconds) < 1e11, seconds, np.nan) * 1e6).astype("m8[us]")


def after(times: np.ndarray | np.datetime64, seconds: np.ndarray) -> np.ndarray:
    """Return times delayed by some seconds; NaT where those are NaN."""
    return times + _microseconds(seconds)


def from_decimal_years(years: np.ndarray) -> np.ndarray:
    """Return the times of years such as 2010.2577."""
    one = np.ones(years.size)
    start, end = (from_parts(np.floor(years) + n, one, one, 0 * one) for n in (0, 1))
    return after(start, years % 1 * ((end - start) / np.timedelta64(1, "s")))


def _by_shape(texts: np.ndarray, shape: re.Pattern) -> dict[str, np.ndarray]:
    """Return the number in each group of a pattern, NaN for the texts that do not match it."""
    width = max(int(np.strings.str_len(texts).max(initial=0)), 1)
    letters = texts.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    digits = letters - np.uint8(ord("0"))
    shapes = np.where(digits < 10, np.uint8(ord("9")), letters).view(f"S{width}").ravel()
    parts = {name: np.full(texts.size, np.nan) for name in (*shape.groupindex, "a_size", "c_size")}
    waiting = np.arange(texts.size)
    for _ in range(60):  # rarer shapes are left to the slow reader
        if not waiting.size:
            break
        alike = shapes[waiting] == shapes[waiting[0]]
        rows, waiting = waiting[alike], waiting[~alike]
        if not (match := shape.fullmatch(shapes[rows[0]].decode("latin-1").rstrip())):
            continue
        block = digits if rows.size == texts.size else digits[rows]
        for name, word in match.groupdict().items():
            if not word or name in ("mark", "sign"):
                parts[name][rows] = {".": 1, "+": 1, "-": -1}.get(word, 0)
                continue
            powers = 10.0 ** np.arange(len(word) - 1, -1, -1)
            value = block[:, slice(*match.span(name))] @ powers
            parts[name][rows] = value / 10 ** len(word) if name == "fraction" else value
            if name in ("a", "c"):
                parts[f"{name}_size"][rows] = len(word)
    return parts


def _clock_of(parts: dict[str, np.ndarray]) -> np.ndarray:
    return seconds_of_day(parts["hour"], parts["minute"], parts["second"] + parts["fraction"])


def _text(raw: bytes) -> str:
    return raw.decode(errors="replace")


def _plain_numbers(texts: np.ndarray) -> np.ndarray | None:
    """Return a column as numbers if that is what it holds."""
    sample = [_text(text) for text in texts[:50] if text]
    if 2 * sum(bool(re.fullmatch(r"-?\d+([.,]\d*)?", text)) for text in sample) <= len(sample):
        return None
    points = [_text(text).replace(",", ".") for text in texts.tolist()]
    return pd.to_numeric(points, errors="coerce").astype(float)


def parse_clocks(texts: np.ndarray, source: str) -> np.ndarray:
    """Return the seconds since midnight of times of day: 09:36:59.1, 093659.1 or 9:36 PM."""
    if (numbers := _plain_numbers(texts)) is not None:
        if np.nanmax(numbers) < 1:  # a spreadsheet's fraction of a day
            return np.round(86_400 * numbers, 3)
        if max(len(re.split(b"[.,]", text)[0]) for text in texts) < 5:
            raise InputError(
                f"{source}: a time of day such as {_text(texts[0])!r} has several meanings. "
                "Write it as 09:36:59, or name the column hour."
            )
        return seconds_of_day(numbers // 10_000, numbers // 100 % 100, numbers % 100)
    parts = _by_shape(texts, _CLOCK_SHAPE)
    seconds = _clock_of(parts)
    for row in np.flatnonzero(np.isnan(parts["hour"]) & (texts != b"")):
        # A spreadsheet puts its day 0 before a bare time.
        clock = re.sub(r"^(1899|1900|1904|1970)-\d\d-\d\d[T ]", "", _text(texts[row]))
        with suppress(ValueError, OverflowError):
            moment = parse_time(f"2000-01-01 {clock}", None, False)
            seconds[row] = (moment - datetime(2000, 1, 1)).total_seconds()
    return seconds


def parse_dates(texts: np.ndarray, order: str | None, source: str) -> np.ndarray:
    """Return the times of dates, with or without a time of day.

    Raises
    ------
    InputError
        If no `order` is given and the dates do not tell whether the day or the month is first.
    """
    if (numbers := _plain_numbers(texts)) is not None:
        return _from_numbers(numbers, texts)
    parts = _by_shape(texts, _DATE_SHAPE)
    a, b, c = (parts[name] for name in "abc")
    others = np.flatnonzero(np.isnan(a) & (texts != b""))
    for row in others:  # as in 04/18/2008 9:36 PM: they count towards the order of day and month
        if match := re.match(r"\D*(\d\d?)[/-](\d\d?)[/-]\d{4}", _text(texts[row])):
            a[row], b[row], parts["a_size"][row], parts["c_size"][row] = *match.groups(), 2, 4
    doubtful = parts["a_size"] <= 2
    if order is None and doubtful.any():
        order = _order(parts, doubtful, texts, source)
    year, month, day = a, b, c
    if order in ("dmy", "mdy"):
        first, second = (b, a) if order == "dmy" else (a, b)
        year, month, day = (np.where(doubtful, *pair) for pair in ((c, a), (first, b), (second, c)))
    this_year = datetime.now(UTC).year
    short = doubtful & (year < 100) & (order is not None)
    year = np.where(short, this_year - (this_year - year) % 100, year)
    ahead_s = parts["sign"] * (3600 * parts["hours"] + 60 * parts["minutes"])
    times = from_parts(year, month, day, _clock_of(parts) - ahead_s)
    for row in others:
        with suppress(ValueError, OverflowError):
            times[row] = parse_time(_text(texts[row]), order == "dmy" if order else None, False)
    return times


def _order(
    parts: dict[str, np.ndarray], doubtful: np.ndarray, texts: np.ndarray, source: str
) -> str | None:
    a, b = parts["a"][doubtful], parts["b"][doubtful]
    if 10 * a.size < (parts["a_size"] == 4).sum():
        return None  # a few strays among dates that start with the year
    example = _text(texts[doubtful][np.argmax((a != b) & (a <= 12) & (b <= 12))])
    if np.mean(parts["c_size"][doubtful] == 4) < 0.5:
        raise InputError(f"{source}: in {example!r} the year has only two digits. {_MEND}")
    day_first, month_first = ((a > 12) & (b <= 12)).sum(), ((b > 12) & (a <= 12)).sum()
    if day_first > 20 * month_first or month_first > 20 * day_first:
        return "dmy" if day_first > month_first else "mdy"
    if not day_first and ((a == b).all() or (parts["mark"][doubtful] == 1).all()):
        return "dmy"  # dotted dates have the day first everywhere
    raise InputError(f"{source}: in {example!r} the day or the month could come first. {_MEND}")


def _from_numbers(numbers: np.ndarray, texts: np.ndarray) -> np.ndarray:
    """Tell by their size which kind of number stands for a time."""
    typical, epoch = np.nanmedian(np.abs(numbers)), np.datetime64(0, "us")
    if 1000 < typical < 2200:
        return from_decimal_years(numbers)
    if 2200 <= typical < 80_000:
        return after(epoch, np.round((numbers - _EXCEL_EPOCH_DAYS) * 86_400, 3))
    if 1e7 < typical < 2.2e7:
        return from_parts(numbers // 10_000, numbers // 100 % 100, numbers % 100, 0 * numbers)
    if 1e13 < typical < 2.2e13:
        dates, clocks = (
            [_text(text[part]) for text in texts] for part in (slice(8), slice(8, None))
        )
        day, clock = (
            pd.to_numeric(each, errors="coerce").astype(float) for each in (dates, clocks)
        )
        seconds = seconds_of_day(clock // 10_000, clock // 100 % 100, clock % 100)
        return from_parts(day // 10_000, day // 100 % 100, day % 100, seconds)
    if 1e8 < typical < 5e12:  # seconds or milliseconds since 1970
        return after(epoch, numbers / (1 if typical < 5e9 else 1000))
    return np.full(numbers.size, _NAT)
