"""The times of a whole table at once. A time that cannot be read becomes NaT.

Texts come as arrays of UTF-8 bytes of one width.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.table.times import day_first, parse_time

# Times are read in groups of the same shape: their text with every digit made a 9.
_CLOCK = r"(?P<hour>99?): ?(?P<minute>99?)(?:: ?(?P<second>99?)(?:[.,](?P<fraction>9{0,12}))?)?"
_CLOCK_SHAPE = re.compile(rf"{_CLOCK}Z?")
_DATE_SHAPE = re.compile(
    r"(?P<a>9{1,4})[-/.](?P<b>99?)[-/.](?P<c>9{1,4})"
    rf"(?:(?:T| +){_CLOCK} ?(?:Z|UTC|(?P<sign>[+-])(?P<hours>99):?(?P<minutes>99))?)?"
)
_NAT = np.datetime64("NaT", "us")
_EXCEL_EPOCH_DAYS = 25_569  # from a spreadsheet's day 0 to 1970
_BLOCK_ROWS = 50_000  # converted at once, in the processor's cache
_MEND = "Write dates as 2008-04-18 or, for a catalog, give `date_order='dmy'`, mdy or ymd."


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


def _shapes(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the texts with every digit made a 9, and the value of each letter as a digit."""
    width = max(int(np.strings.str_len(texts).max(initial=0)), 1)
    letters = texts.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    digits = letters - np.uint8(ord("0"))
    return np.where(digits < 10, np.uint8(ord("9")), letters).view(f"S{width}").ravel(), digits


def _matching(texts: np.ndarray, shape: bytes) -> np.ndarray:
    distinct, which = np.unique(_shapes(texts)[0], return_inverse=True)
    return np.array([re.search(shape, each) is not None for each in distinct], dtype=bool)[which]


def has_seconds(texts: np.ndarray, are_clocks: bool) -> np.ndarray:
    """Return which texts give a time, or a time of day, to the second, whatever their form."""
    plain = rb"^9{5,6}(?:[.,]|$)|^9[.,]9{5}" if are_clocks else rb"^9{5}[.,]9{5}|^9{4}[.,]9{8}"
    return _matching(texts, rb"9: ?99?: ?9|9{8}[T_ ]9{6}|^9{9}|T9{6}|9{4}(?: +99?){5}|" + plain)


def has_zone(texts: np.ndarray) -> np.ndarray:
    """Return which texts state their own zone, as an offset, a name or seconds since 1970."""
    return _matching(
        texts,
        rb"(?i):99?(?:[.,]9*)? ?(?:[ap]m )?\(?(?:z|[a-z]{3,4}|(?:utc)?[+-][9:]+)\)?$"
        rb"|^9{9,13}(?:\.9*)?$",
    )


def _by_shape(texts: np.ndarray, shape: re.Pattern) -> dict[str, np.ndarray]:
    """Return the number in each group of a pattern, NaN for the texts that do not match it."""
    shapes, digits = _shapes(texts)
    parts = {name: np.full(texts.size, np.nan) for name in (*shape.groupindex, "a_size")}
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
            if not word or name == "sign":
                parts[name][rows] = {"+": 1, "-": -1}.get(word, 0)
                continue
            powers = 10.0 ** np.arange(len(word) - 1, -1, -1)
            value = block[:, slice(*match.span(name))] @ powers
            parts[name][rows] = value / 10 ** len(word) if name == "fraction" else value
            if name == "a":
                parts["a_size"][rows] = len(word)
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
    if order is None and (doubtful := texts[~np.strings.isdigit(texts.astype("S3"))]).size:
        order = _order(doubtful, texts.size, source)
    blocks = (texts[start : start + _BLOCK_ROWS] for start in range(0, texts.size, _BLOCK_ROWS))
    return np.concatenate([np.zeros(0, "M8[us]"), *(_in_order(block, order) for block in blocks)])


def _in_order(texts: np.ndarray, order: str | None) -> np.ndarray:
    parts = _by_shape(texts, _DATE_SHAPE)
    a, b, c = (parts[name] for name in "abc")
    doubtful = parts["a_size"] <= 2
    others = np.flatnonzero((np.isnan(a) | (doubtful & (order is None))) & (texts != b""))
    year, month, day = a, b, c
    if order in ("dmy", "mdy"):
        first, second = (b, a) if order == "dmy" else (a, b)
        year, month, day = (np.where(doubtful, *pair) for pair in ((c, a), (first, b), (second, c)))
    this_year = datetime.now(UTC).year
    short = doubtful & (year < 100) & (order is not None)
    year = np.where(short, this_year - (this_year - year) % 100, year)
    ahead_s = parts["sign"] * (3600 * parts["hours"] + 60 * parts["minutes"])
    times = from_parts(year, month, day, _clock_of(parts) - ahead_s)
    times[others] = _NAT
    for row in others:
        with suppress(ValueError, OverflowError):
            text = _text(texts[row])
            times[row] = parse_time(text, order == "dmy" if order else day_first([text]), False)
    return times


def _order(texts: np.ndarray, total: int, source: str) -> str | None:
    """Tell from the dates that do not start with their year, of a `total`, which part is first."""
    starts, counts = np.unique(
        texts.astype("S24" if texts.size < 1000 else "S10"), return_counts=True
    )
    matches = [
        re.match(r"\D*(\d\d?)([-/.])(\d\d?)[-/.](\d{1,4})", _text(start)) for start in starts
    ]
    found = [(int(m[1]), int(m[3]), m[2] == ".", len(m[4]), n) for n, m in enumerate(matches) if m]
    if not found:
        return None
    a, b, dotted, year_digits, place = np.repeat(
        found, counts[[each[-1] for each in found]], axis=0
    ).T
    if 11 * a.size < total:
        return None  # a few strays among dates that start with the year
    example = _text(starts[place[np.argmax((a != b) & (a <= 12) & (b <= 12))]])
    if np.mean(year_digits == 4) < 0.5:
        raise InputError(f"{source}: in {example!r} the year has only two digits. {_MEND}")
    by_day, by_month = ((a > 12) & (b <= 12)).sum(), ((b > 12) & (a <= 12)).sum()
    if by_day > 20 * by_month or by_month > 20 * by_day:
        return "dmy" if by_day > by_month else "mdy"
    if not by_day and ((a == b).all() or dotted.all()):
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
