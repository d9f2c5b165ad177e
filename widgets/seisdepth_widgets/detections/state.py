"""An analyst's decisions on detections, and the one that is in view."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.errors import InputError
from seisdepth.sequence.detection import Detections, Evidence
from seisdepth.sequence.detection.review import KIND, VERDICTS, reach_s
from seisdepth_widgets.verdicts import VerdictState

ORDERS = {"time": "time", "weakest first": "mad_multiple"}


class ReviewState(VerdictState):
    """The verdicts on a run's detections, and the evidence of the one in view."""

    kind, choices = KIND, VERDICTS

    order: Any = param.Selector(objects=list(ORDERS))

    def __init__(
        self, detections: Detections, worksheet: str | Path | None = None, reviewer: str = ""
    ) -> None:
        if not len(detections):
            raise InputError("There is no detection to review. Lower the threshold.")
        self.detections = detections
        super().__init__(detections.events, worksheet, reviewer, reach_s(detections.settings))
        first = int(np.argmax(self.undecided))
        self.take(first, self.read(first))

    @property
    def event(self) -> pd.Series:
        """The event in view."""
        return self.detections.events.iloc[self.current]

    @property
    def rows(self) -> np.ndarray:
        """The events in the order of the review."""
        return self.detections.events[ORDERS[self.order]].argsort(kind="stable").to_numpy()

    @property
    def place(self) -> int:
        """How many events come before the one in view."""
        return int(np.argmax(self.rows == self.current))

    def read(self, row: int) -> Evidence:
        return self.detections.evidence(self.detections.events["event_id"].iloc[row])

    def sort(self, order: str) -> None:
        """Change the order, and start with its first undecided event."""
        self.order = order
        self.show(self.rows[np.argmax(self.undecided[self.rows])])

    def step(self, step: int) -> None:
        """Show a later or an earlier event."""
        if 0 <= (place := int(np.argmax(self.rows == self.heading)) + step) < len(self.detections):
            self.show(self.rows[place])
        else:
            self.tell(f"This is the {'last' if step > 0 else 'first'} detection.")
