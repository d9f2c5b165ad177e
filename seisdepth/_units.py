"""Units as files and people spell them."""

import re
from functools import lru_cache

METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
QUANTITIES = ("displacement", "velocity", "acceleration")

_GRAVITY = 9.80665
_ACCELERATIONS = {"gal": 1e-2, "mgal": 1e-5, "ugal": 1e-8, "g": _GRAVITY, "%g": _GRAVITY / 100}
_ACCELERATIONS |= {"mg": _GRAVITY * 1e-3, "ug": _GRAVITY * 1e-6}
_SHORTER = (
    (r"met(er|re)s?", "m"),
    (r"microns?", "um"),
    (r"centi", "c"),
    (r"milli", "m"),
    (r"micro|[µμ]", "u"),
    (r"nano", "n"),
    (r"sec(ond)?s?", "s"),
    (r"per", "/"),
    (r"squared|²", "2"),
    (r"gals", "gal"),
    (r"(?<=m)[./·]?s[-⁻][1¹]$", "/s"),
    (r"(?<=m)[./·]?s[-⁻]2$", "/s2"),
)
_NO_SCALE = re.compile(
    r"(?i)(digital\s*)?(counts?|cnts?|raw|du|units?|m?v(olts?)?)|unknown|none|nan|-*"
)


def ground_unit(text: object) -> tuple[float, int] | None:
    """Return the metres and the power of 1/s in a unit such as `cm/s`; None for other units."""
    return _ground_unit(str(text))


@lru_cache(maxsize=256)
def _ground_unit(text: str) -> tuple[float, int] | None:
    name = re.sub(r"[\s*^()\[\]]", "", text.lower().partition(" - ")[0])
    if not name or name == "none":
        return None
    for long, short in _SHORTER:
        name = re.sub(long, short, name)
    if name in _ACCELERATIONS:
        return _ACCELERATIONS[name], 2
    match = re.fullmatch(r"([cmun]?m)(?:(/s)(2|/s)?)?", name)
    return match and (METRES[match[1]], bool(match[2]) + bool(match[3]))


def quantity(text: object) -> int | None:
    """Return the power of 1/s that a word such as `disp` or `velocity` stands for, or None."""
    word = str(text).strip().lower()
    return next(
        (n for n, name in enumerate(QUANTITIES) if word[2:] and name.startswith(word)), None
    )


def is_unit_of_records(text: str) -> bool:
    """Return whether a label says what a seismogram holds, if only that it is counts."""
    return bool(
        ground_unit(text) or quantity(text) is not None or _NO_SCALE.fullmatch(text.strip())
    )
