"""The state of a review in which each event in a list gets a verdict from each reviewer."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import param

from seisdepth.errors import InputError
from seisdepth.io.verdicts import Matched, match_verdicts, verdicts_in
from seisdepth.io.worksheet import timestamp
from seisdepth_widgets.state import State


class VerdictState(State):
    """Verdicts on `events`, matched as `match_verdicts` does. A row without a time takes none.

    `current` and `evidence` change together, so the words on screen are always about the waves.
    Undo and redo show the event that they change.
    """

    saved = ("given",)
    personal_undo = True
    choices: ClassVar[tuple[str, ...]]

    given = param.List(doc="Every verdict in the worksheet, oldest first, of other runs too.")
    current: Any = param.Integer(None, allow_None=True, doc="The row in view, if any.")
    evidence: Any = param.Parameter()

    def __init__(
        self,
        events: pd.DataFrame,
        worksheet: str | Path | None,
        reviewer: str,
        reach_s: float,
        reach_km: float | None = None,
    ) -> None:
        self._events, self._reach = events, (reach_s, reach_km)
        self._matched: tuple[object, Any] = None, None
        self._coming: int | None = None
        super().__init__(worksheet, reviewer=reviewer)
        self.tell(self.matched.warning, "warning")

    def dump(self) -> dict[str, Any]:
        return {"verdicts": self.given}

    def load(self, content: Mapping[str, Any]) -> None:
        self.given = verdicts_in(content, self.choices)

    def read(self, row: int) -> Any:
        """Return an event's evidence. It runs in a thread."""
        raise NotImplementedError

    def take(self, row: int | None, evidence: Any) -> None:
        """Put evidence in view."""
        self.param.update(current=row, evidence=evidence)

    @property
    def rows(self) -> np.ndarray:
        """The events in the order of the review."""
        return np.arange(len(self._events))

    @property
    def matched(self) -> Matched:
        """The verdicts on each event, and those on none."""
        if self._matched[0] is not self.given:
            self._matched = self.given, match_verdicts(self.given, self._events, *self._reach)
        return self._matched[1]

    @property
    def verdicts(self) -> np.ndarray:
        """The latest verdict on each event, or nothing."""
        return self.matched.latest()

    @property
    def undecided(self) -> np.ndarray:
        """The events without a verdict or, if others have left none, without this reviewer's."""
        open_to = self._events["time"].notna().to_numpy()
        if (left := open_to & (self.verdicts == "")).any():
            return left
        names, left = {self.who, ""}, open_to.copy()
        for row, given in self.matched.by_row.items():
            left[row] = all(each["reviewer"] not in names for each in given)
        return left

    @property
    def doubts(self) -> str:
        """The end of a tally: the events on which reviewers differ, and verdicts that fit none."""
        counts = {"disputed": self.matched.disputed.sum(), "unmatched": len(self.matched.unmatched)}
        return "".join(f", {count} {word}" for word, count in counts.items() if count)

    @property
    def heading(self) -> int | None:
        """The row that is being read or, if none is, the one in view."""
        return self._coming if self.status.job else self.current

    @property
    def event_id(self) -> str | None:
        """The id of the detection in view."""
        name = None if self.current is None else self._events["event_id"].iloc[self.current]
        return name if isinstance(name, str) and name else None

    @property
    def subject(self) -> str:
        """What a verdict would now be about; nothing while the next event is read."""
        return "" if self.status.job else f"row {self.current}"

    def open(self, event_id: str) -> None:
        """Bring an event into view by its id."""
        rows = np.flatnonzero(self._events["event_id"] == event_id)
        if not rows.size:
            raise InputError(f"No detection has the id {event_id!r}. Take one from `events`.")
        self.show(rows[0])

    def show(self, row: int) -> None:
        """Bring an event into view."""
        self.fetch(int(row), lambda: self.read(int(row)))

    def fetch(self, row: int | None, read: Callable[[], Any]) -> None:
        """Read evidence in the background, and then show it as that of a row."""
        self._coming = row
        self.run("Reading", lambda _: read(), lambda evidence: self.take(row, evidence))

    def next_undecided(self) -> None:
        """Show the next event without a verdict, going round to the start if need be."""
        rows, here = self.rows, self.heading
        rows = rows if here is None else np.roll(rows, -int(np.argmax(rows == here)) - 1)
        if (left := rows[self.undecided[rows]]).size:
            self.show(left[0])
        else:
            self.tell("Every detection is decided.")

    def decide(self, verdict: str | None) -> None:
        """Give the event in view a verdict and go on; None takes one's own verdict back."""
        if verdict not in (*self.choices, None):
            raise InputError(f"{verdict!r} is no verdict. Choose from {', '.join(self.choices)}.")
        self.wait()
        event = self._events.iloc[self.current]
        by_name = {each["reviewer"]: each for each in self.matched.by_row.get(self.current, ())}
        own = by_name.get(self.who) or (None if verdict else by_name.get(""))
        if not (verdict or own):
            raise InputError(f"{self.who} has given this event no verdict to take back.")
        given = [each for each in self.given if each is not own]
        if verdict:
            given.append(
                {
                    "event_id": event["event_id"],
                    "time": f"{event['time']:%Y-%m-%dT%H:%M:%S.%fZ}",
                    **{
                        name: round(float(event[name]), 4)
                        for name in ("latitude", "longitude")
                        if pd.notna(event[name])
                    },
                    "verdict": verdict,
                    "reviewer": self.who,
                    "decided_at": timestamp(),
                }
            )
        with self.doing(f"{event['event_id']} {verdict or 'undecided'}"):
            self.given = given
        if verdict:
            self.next_undecided()

    def undo(self) -> None:
        before = self.matched
        super().undo()
        self._show_change(before)

    def redo(self) -> None:
        before = self.matched
        super().redo()
        self._show_change(before)

    def _show_change(self, before: Matched) -> None:
        old, new = before.by_row, self.matched.by_row
        if changed := [row for row in old | new if old.get(row) != new.get(row)]:
            self.show(changed[0])
