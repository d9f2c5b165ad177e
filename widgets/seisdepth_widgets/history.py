"""Who changed what and when, with what it takes to undo and redo each change."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from seisdepth.io.worksheet import timestamp

Patch = list[dict[str, Any]]

MOST_STEPS = 500
MOST_SAVED_BYTES = 300_000  # of patches; older steps are saved as a record alone
_LONGEST_WHAT = 120


def difference(old: Any, new: Any, at: tuple[str | int, ...] = ()) -> Patch:
    """Return the edits that turn one JSON value into another.

    Each is `at` a path. It puts a `value` there, or in place of a `span` of the list that is
    there; without a value it deletes.
    """
    if old is new or old == new:
        return []
    if isinstance(old, dict) and isinstance(new, dict):
        edits: Patch = [{"at": [*at, key]} for key in old if key not in new]
        for key, value in new.items():
            added = [{"at": [*at, key], "value": value}]
            edits += difference(old[key], value, (*at, key)) if key in old else added
        return edits
    if isinstance(old, list) and isinstance(new, list):
        start = kept = 0
        shorter = min(len(old), len(new))
        while start < shorter and old[start] == new[start]:
            start += 1
        while start + kept < shorter and old[-1 - kept] == new[-1 - kept]:
            kept += 1
        if len(old) == len(new) == start + kept + 1:
            return difference(old[start], new[start], (*at, start))
        span = [start, len(old) - kept]
        return [{"at": [*at], "span": span, "value": new[start : len(new) - kept]}]
    return [{"at": [*at], "value": new}]


def patched(value: Any, patch: Patch) -> Any:
    """Return a value with some edits made. Nothing is changed in place."""
    for edit in patch:
        value = _edited(value, edit["at"], edit)
    return value


def _edited(value: Any, at: list[Any], edit: Mapping[str, Any]) -> Any:
    if not at:
        if "span" not in edit:
            return edit["value"]
        start, stop = edit["span"]
        return [*value[:start], *edit["value"], *value[stop:]]
    key, value = at[0], dict(value) if isinstance(value, dict) else list(value)
    if at[1:] or "span" in edit:
        value[key] = _edited(value[key], at[1:], edit)
    elif "value" in edit:
        value[key] = edit["value"]
    else:
        del value[key]
    return value


def _in_words(patch: Patch) -> str:
    def words(edit: Mapping[str, Any]) -> str:
        place, value = " ".join(map(str, edit["at"])), edit.get("value")
        if "span" in edit or isinstance(value, dict | list):
            return f"{place} changed"
        shown = f"{value:.6g}" if isinstance(value, float) else value
        return f"{place} = {shown}" if "value" in edit else f"{place} removed"

    return ", ".join(map(words, patch[:4]))


@dataclass
class Step:
    """One change. Its `patch` takes it back or, once it is `undone`, makes it again."""

    who: str
    when: str
    what: str
    undone: bool = False
    patch: Patch | None = None


class History:
    """The latest changes to a JSON value, oldest first. The value is never changed in place."""

    def __init__(self, present: Any, saved: list[dict[str, Any]] | None = None) -> None:
        self.present = present
        self.steps = [Step(**step) for step in saved or ()]

    @property
    def to_undo(self) -> Step | None:
        """The step that `undo` would take back."""
        last = next((step for step in reversed(self.steps) if not step.undone), None)
        return last if last and last.patch else None

    @property
    def to_redo(self) -> Step | None:
        """The step that `redo` would make again."""
        return next((step for step in self.steps if step.undone and step.patch), None)

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier value."""
        return self.to_undo is not None

    @property
    def can_redo(self) -> bool:
        """Whether a value has been undone, and nothing recorded since."""
        return self.to_redo is not None

    def record(self, value: Any, who: str = "", what: str = "") -> None:
        """Make a value the present one, unless it is that already."""
        if back := difference(value, self.present):
            for step in self.steps:
                step.patch = None if step.undone else step.patch
            what = (what or _in_words(difference(self.present, value)))[:_LONGEST_WHAT]
            self.steps = [*self.steps, Step(who, timestamp(), what, patch=back)][-MOST_STEPS:]
            self.present = value

    def undo(self) -> Any:
        """Step back, if possible, and return the present value."""
        return self._turn(self.to_undo)

    def redo(self) -> Any:
        """Step forward, if possible, and return the present value."""
        return self._turn(self.to_redo)

    def _turn(self, step: Step | None) -> Any:
        if step and step.patch:
            before, self.present = self.present, patched(self.present, step.patch)
            step.patch, step.undone = difference(self.present, before), not step.undone
        return self.present

    def dump(self) -> list[dict[str, Any]]:
        """Return the steps for a worksheet. Those far from the present lose their patches."""
        done = [step for step in reversed(self.steps) if step.patch and not step.undone]
        undone = [step for step in self.steps if step.patch and step.undone]
        whole: set[int] = set()
        for steps in (done, undone):
            room = MOST_SAVED_BYTES
            for step in steps:
                if room > 0:
                    whole.add(id(step))
                    room -= len(json.dumps(step.patch))
        return [
            {"who": step.who, "when": step.when, "what": step.what}
            | ({"undone": True} if step.undone else {})
            | ({"patch": step.patch} if id(step) in whole else {})
            for step in self.steps
        ]
