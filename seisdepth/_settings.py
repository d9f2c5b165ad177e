"""The one way in which settings are checked.

A field says what it takes in its annotation:

    min_snr: Annotated[float, Within(0, 100)] = 2.0
    band_hz: Annotated[tuple[float, float], Within(0.1, 6)] = (0.5, 2.0)

A pair with limits must also be in order. No number may be NaN, and a `Literal` lists its choices.
"""

import math
import numbers
import types
import typing
from dataclasses import dataclass, fields
from functools import cache
from typing import Annotated, Any, Literal, NoReturn

from seisdepth._result import html_table, plain
from seisdepth.errors import InputError


@dataclass(frozen=True)
class Within:
    """The limits of a setting, both included unless it must lie `above` the least."""

    least: float = -math.inf
    most: float = math.inf
    hint: str = ""
    above: bool = False

    def holds(self, value: float) -> bool:
        """Whether a number is allowed; NaN never is."""
        return (value > self.least if self.above else value >= self.least) and value <= self.most

    def __str__(self) -> str:
        least = f"more than {self.least:g}" if self.above else f"{self.least:g}"
        if self.most < _HUGE:
            return f"{least} {'and up to' if self.above else 'to'} {self.most:g}"
        if self.least <= -_HUGE:
            return "a number"
        return least if self.above else f"{least} or more"


_HUGE = 1e12
Positive = Annotated[float, Within(0, _HUGE, above=True)]
NotNegative = Annotated[float, Within(0)]
Finite = Annotated[float, Within(-_HUGE, _HUGE)]
Fraction = Annotated[float, Within(0, 1)]
Count = Annotated[int, Within(1)]
Whole = Annotated[int, Within(0)]
Band = Annotated[tuple[float, float], Within(0, _HUGE, above=True)]
ModelError = Annotated[float, Within(0, 0.2, "It is a fraction, such as 0.03 for 3 %.")]


class Checked:
    """The base of every frozen dataclass of settings.

    A rule that ties settings together goes in `__post_init__`, after this one has been called.
    """

    def __post_init__(self) -> None:
        for name, hint in _hints(self).items():
            object.__setattr__(self, name, _checked(name, getattr(self, name), hint))

    def _require(self, name: str, least: float, most: float, why: str = "") -> None:
        """Refuse a setting outside limits that depend on others; None passes."""
        value, limits = getattr(self, name), Within(least, most)
        if value is not None and not limits.holds(value):
            _refuse(name, value, f"With these settings, give {limits}. {why}")

    def _require_about_arrival(self, name: str, least_after_s: float) -> None:
        """Refuse a window that does not hold the arrival from which it counts."""
        start, end = getattr(self, name)
        if start > 0 or end < least_after_s:
            remedy = f"Start before the arrival, and end {least_after_s:g} s or more after it."
            _refuse(name, (start, end), remedy)

    def to_dict(self) -> dict[str, Any]:
        """Return every setting as a plain value, ready for JSON."""
        return {name: plain(getattr(self, name), inf="inf") for name in _hints(self)}

    def _repr_html_(self) -> str:
        rows = [(name, repr(getattr(self, name))) for name in _hints(self)]
        return html_table(rows, (type(self).__name__, ""))


def _hints(settings: Any) -> dict[str, Any]:
    return _hints_of(settings.__class__)


@cache
def _hints_of(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {each.name: hints[each.name] for each in fields(kind)}


def _refuse(name: str, value: object, remedy: str) -> NoReturn:
    raise InputError(f"{name}={_shown(value)} cannot be used. {remedy}".rstrip())


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_shown, value))})"
    return f"{value:g}" if isinstance(value, float) else repr(value)


def _checked(name: str, value: Any, hint: Any, limits: Within | None = None) -> Any:
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        return _checked(name, value, parts[0], parts[1])
    if origin in (types.UnionType, typing.Union):
        others = [part for part in parts if part is not types.NoneType]
        if value is None and len(others) < len(parts):
            return None
        return _checked(name, value, others[0], limits) if len(others) == 1 else value
    if origin is Literal and value not in parts:
        _refuse(name, value, f"Choose from {', '.join(map(str, parts))}.")
    if hint in (int, float):
        return _number(name, value, limits or Within(), whole=hint is int)
    if origin is tuple and parts == (float, float):
        return _pair(name, value, limits)
    if origin is tuple and set(parts) <= {float, ...}:
        return _numbers(name, value, None if ... in parts else len(parts))
    if hint is bool and value not in (True, False):
        _refuse(name, value, "Give True or False.")
    is_class = origin is None and isinstance(hint, type)
    if is_class and issubclass(hint, str | Checked) and not isinstance(value, hint):
        _refuse(name, value, "Give text." if hint is str else f"Give a {hint.__name__}.")
    return value


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) or getattr(value, "shape", None) == ()


def _number(name: str, value: Any, limits: Within, whole: bool) -> Any:
    if not (_is_number(value) and limits.holds(value)):
        _refuse(name, value, f"Give {limits}. {limits.hint}")
    if whole and math.isfinite(value):
        if value % 1 and not name.startswith("min_"):  # at least 2.5 is at least 3
            _refuse(name, value, "Give a whole number.")
        return math.ceil(value)
    return value


def _numbers(name: str, value: Any, count: int | None) -> tuple[float, ...]:
    given: list[Any] = list(value) if hasattr(value, "__iter__") else [None]
    if count not in (None, len(given)) or not all(_is_number(x) and x == x for x in given):
        _refuse(name, value, f"Give {count or 'a list of'} numbers.")
    return tuple(map(float, given))


def _pair(name: str, value: Any, limits: Within | None) -> tuple[float, float]:
    low, high = _numbers(name, value, 2)
    if limits and not (low < high and limits.holds(low) and limits.holds(high)):
        each = "" if limits.least <= -_HUGE else f", each {limits}"
        hint = "These are frequencies in Hz, not periods." if name.endswith("_hz") else limits.hint
        _refuse(name, (low, high), f"Give the lower end first{each}. {hint}")
    return low, high
