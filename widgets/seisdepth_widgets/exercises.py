"""Exercises that check their own answers."""

from dataclasses import dataclass, replace
from html import escape
from numbers import Real
from typing import Any

from seisdepth.course.key import solution


@dataclass(frozen=True, repr=False)
class Verdict:
    """What a student is told. It is true if the answer is right."""

    right: bool
    text: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        colour, mark = ("#009E73", "✓") if self.right else ("#E69F00", "✎")
        style = f"border-left: 4px solid {colour}; padding: 4px 10px"
        return f'<div style="{style}">{mark} {escape(self.text)}</div>'


def check_answer(
    answer: Any, expected: Any, *, tolerance: float = 0.0, hint: str = "", explanation: str = ""
) -> Verdict:
    """Tell a student whether an answer is right, without giving the right one away.

    Parameters
    ----------
    answer
        A number, a word or a truth value. None or `...` is an exercise not yet done.
    tolerance
        How far a number may be from `expected`, in its own unit.
    hint, explanation
        Shown until the answer is right, and once it is.
    """
    if answer is None or answer is ...:
        return Verdict(False, f"Not answered yet. {hint}".strip())
    why = "Not yet."
    if isinstance(expected, Real) and not isinstance(expected, bool):
        try:
            excess = float(answer) - float(expected)
        except (TypeError, ValueError):
            return Verdict(False, f"The answer should be one number. {hint}".strip())
        right = abs(excess) <= tolerance + 1e-9 * abs(float(expected))
        why = f"Not yet: {float(answer):.4g} is too {'large' if excess > 0 else 'small'}."
    else:
        right = str(answer).strip().casefold() == str(expected).casefold()
    return Verdict(right, (f"Right. {explanation}" if right else f"{why} {hint}").strip())


def check_exercise(number: str, answer: Any) -> Verdict:
    """Tell a student whether the answer to an exercise of the course is right.

    Parameters
    ----------
    number
        The lesson and the exercise, as in `"2.1"`. The right answer is in the course's key.
    answer
        A number, a word or a truth value. None or `...` is an exercise not yet done.

    Examples
    --------
    >>> bool(check_exercise("2.1", None))
    False
    """
    key = solution(number)
    verdict = check_answer(
        answer, key.answer, tolerance=key.tolerance, hint=key.hint, explanation=key.explanation
    )
    if verdict or answer is None or answer is ... or not key.wrong:
        return verdict
    reasons = {choice.casefold(): why for choice, why in key.wrong.items()}
    if why := reasons.get(str(answer).strip().casefold()):
        return replace(verdict, text=f"Not yet. {why}")
    if not isinstance(key.answer, str):
        return verdict
    return replace(verdict, text=f"Answer with one of {sorted([key.answer, *key.wrong])}.")
