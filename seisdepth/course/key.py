"""The key to the exercises: a TOML file a lesson, so that no answer stands in a notebook."""

import tomllib
from dataclasses import dataclass, field
from pathlib import Path

from seisdepth.errors import InputError

_FOLDER = Path(__file__).parent / "exercises"


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The key to one exercise.

    Attributes
    ----------
    wrong
        The other choices, each with what speaks against it.
    proof
        An expression, in the names that the lesson leaves behind, whose value is the answer. The
        tests evaluate it, so that the key cannot drift from what the student sees.
    needs
        The real example without which the proof does not hold.
    """

    answer: str | float | bool
    tolerance: float = 0.0
    hint: str = ""
    explanation: str = ""
    wrong: dict[str, str] = field(default_factory=dict)
    proof: str = ""
    needs: str = ""


def solutions(lesson: int) -> dict[str, Solution]:
    """Return a lesson's solutions by the numbers of its exercises, such as `2.1`."""
    path = _FOLDER / f"{lesson:02}.toml"
    tables = tomllib.loads(path.read_text("utf-8")) if path.is_file() else {}
    return {f"{lesson}.{number}": Solution(**table) for number, table in tables.items()}


def solution(number: str) -> Solution:
    lesson = str(number).partition(".")[0]
    if lesson.isdecimal() and (found := solutions(int(lesson)).get(str(number))):
        return found
    raise InputError(
        f"The course has no exercise {number!r}. Give its number as in the lesson, such as '2.1'."
    )
