"""The errors and the warning that seisdepth raises on purpose."""

import re
import warnings
from collections.abc import Mapping

DAMAGE = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError)
"""What Python raises when JSON holds a value of another kind or size than the code expects."""

_LONGEST_MESSAGE = 1000


class SeisdepthError(Exception):
    """Base of every error that seisdepth raises on purpose."""


class InputError(SeisdepthError, ValueError):
    """A file or an argument cannot be used; the message gives the cause and the mend."""

    def __str__(self) -> str:
        """Return the message; of one that quotes a runaway value, the place and the mend."""
        text = super().__str__()
        return text if len(text) <= _LONGEST_MESSAGE else f"{text[:500]} … {text[-300:]}"


class SeisdepthWarning(UserWarning):
    """Something was skipped or assumed, and the work went on."""


class UnreachableFile(SeisdepthWarning):
    """A file was skipped that may be sound, so what is made without it must not be stored."""


def warn(message: str, kind: type[SeisdepthWarning] = SeisdepthWarning) -> None:
    """Tell the user that something was skipped or assumed."""
    warnings.warn(message, kind, stacklevel=3)


def listing(names: list[str], most: int = 5) -> str:
    """Return the first few names, and the count of the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, as in `1 event` and `2,048 events`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def reworded(message: str, names: Mapping[str, str]) -> str:
    """Return a message with its arguments under the names that the reader knows them by.

    The library speaks of an argument in backticks, as `model=` or `depth_unit='m'`, and opens a
    refusal with `min_snr=-1`. A command gives its flags as `names`, and a tool its controls.
    """

    def rename(match: re.Match[str]) -> str:
        if (name := names.get(match[1] or match[3])) is None:
            return match[0]
        if match[3]:
            return f"{name} "
        pairs = re.findall(r"'([^']*)': ('[^']*'|[^,}]*)", match[2])
        values = [key + "=" + value.strip("'") for key, value in pairs] or [match[2].strip("'\"")]
        return " ".join(name if value in ("", "True") else f"{name} {value}" for value in values)

    return re.sub(r"`(\w+)=([^`]*)`|^(\w+)=(?=\S)", rename, message)
