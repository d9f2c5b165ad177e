"""An analyst's decisions on detections, and the one that is in view."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.errors import InputError
from seisdepth.sequence.detection import Detections
from seisdepth_widgets.verdicts import VerdictState

ACCEPTED, REJECTED = "accepted", "rejected"
ORDERS = {"time": "time", "weakest first": "mad_multiple"}


class ReviewState(VerdictState):
    """`decisions` maps an event's id to accepted or rejected; those of other runs are kept."""

    kind = "detections"

    current = param.Integer(0, doc="The row of the event in view.")
    order: Any = param.Selector(objects=list(ORDERS))
    evidence = param.Parameter(doc="Of the event in view, once it has been worked out.")

    def __init__(self, detections: Detections, worksheet: str | Path | None = None) -> None:
        if not len(detections):
            raise InputError("There is no detection to review. Lower the threshold.")
        self.detections = detections
        super().__init__(worksheet)
        self.current = int(np.argmax(self.verdicts == ""))
        self.evidence = detections.evidence(self.event["event_id"])

    def load(self, content: Mapping[str, Any]) -> None:
        if odd := set(content.get("decisions", {}).values()) - {ACCEPTED, REJECTED}:
            raise ValueError(f"{odd.pop()!r} is neither {ACCEPTED} nor {REJECTED}")
        super().load(content)

    @property
    def event(self) -> pd.Series:
        """The event in view."""
        return self.detections.events.iloc[self.current]

    @property
    def verdicts(self) -> np.ndarray:
        """The decision on each event, or nothing."""
        ids = self.detections.events["event_id"]
        return np.array([self.decisions.get(name, "") for name in ids])

    @property
    def rows(self) -> np.ndarray:
        """The events in the order of the review."""
        return self.detections.events[ORDERS[self.order]].argsort(kind="stable").to_numpy()

    @property
    def place(self) -> int:
        """How many events come before the one in view."""
        return int(np.argmax(self.rows == self.current))

    def show(self, row: int) -> None:
        """Bring an event into view."""
        self.current = int(row)
        name = self.event["event_id"]
        self.run("Reading", lambda _: self.detections.evidence(name), self._take)

    def _take(self, evidence: object) -> None:
        self.evidence = evidence

    def sort(self, order: str) -> None:
        """Change the order, and start with its first undecided event."""
        self.order = order
        self.show(self.rows[np.argmax(self.verdicts[self.rows] == "")])

    def step(self, step: int) -> None:
        """Show a later or an earlier event."""
        if 0 <= (place := self.place + step) < len(self.detections):
            self.show(self.rows[place])
        else:
            self.tell(f"This is the {'last' if step > 0 else 'first'} detection.")

    def next_undecided(self) -> None:
        """Show the next event without a decision, going round to the start if need be."""
        rows = np.roll(self.rows, -self.place - 1)
        if (left := rows[self.verdicts[rows] == ""]).size:
            self.show(left[0])
        else:
            self.tell("Every detection is decided.")

    def decide(self, verdict: str | None) -> None:
        """Accept or reject the event in view and go on; None takes the decision back."""
        name = self.event["event_id"]
        others = {key: value for key, value in self.decisions.items() if key != name}
        self.decisions = others | ({name: verdict} if verdict else {})
        if verdict:
            self.next_undecided()
