"""Reviewers' decisions on surface-wave detections, and the origin that is in view."""

from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.backprojection import Backprojection, Evidence, compare_catalog, gather_evidence
from seisdepth.errors import InputError
from seisdepth.io.catalog import CatalogSource
from seisdepth_widgets.verdicts import VerdictState

ACCEPTED, REJECTED, UNSURE = VERDICTS = "accepted", "rejected", "unsure"


class ReviewState(VerdictState):
    """`entries` lists the detections and the catalog's missed events, in order of time.

    `decisions` maps a detection's id to its `verdict`, `reviewer` and `decided_at`. Those of
    other runs are kept.
    """

    kind = "backprojection"

    reviewer = param.String()
    current = param.Integer(None, allow_None=True, doc="The entry in view; None for any time.")
    evidence: Any = param.Parameter()
    frame_s = param.Number(0.0, doc="The map's origin time, after the one in view.")
    station = param.Integer(0, doc="Whose spectrogram is shown; the nearest is 0.")

    def __init__(
        self,
        found: Backprojection,
        catalog: CatalogSource | None = None,
        worksheet: str | Path | None = None,
        reviewer: str = "",
    ) -> None:
        self.found = found
        self.comparison = None if catalog is None else compare_catalog(found, catalog)
        if self.comparison is None:
            self.entries = found.events.assign(status="").sort_values("time", ignore_index=True)
        else:
            self.entries = self.comparison.table()
        super().__init__(worksheet, reviewer=reviewer)
        if len(self.entries):
            self.current = int(np.argmax(self.undecided))
        highest = found.trace["time"][found.trace["score"].idxmax()]
        self._take(gather_evidence(found, highest if self.entry is None else self.entry))

    def load(self, content: Mapping[str, Any]) -> None:
        for decision in content.get("decisions", {}).values():
            if decision["verdict"] not in VERDICTS or not isinstance(decision["reviewer"], str):
                raise ValueError(f"{decision!r} is not a reviewer's {' or '.join(VERDICTS)}")
        super().load(content)

    @property
    def entry(self) -> pd.Series | None:
        """The entry in view."""
        return None if self.current is None else self.entries.iloc[self.current]

    def column(self, name: str, ids: pd.Series) -> np.ndarray:
        """Return one part of the decision on each id, or nothing."""
        return np.array([self.decisions.get(each, {}).get(name, "") for each in ids], dtype=str)

    @property
    def verdicts(self) -> np.ndarray:
        """The verdict on each entry, or nothing."""
        return self.column("verdict", self.entries["event_id"])

    @property
    def undecided(self) -> np.ndarray:
        """Which entries are detections without a verdict."""
        return (self.verdicts == "") & (self.entries["status"] != "missed").to_numpy()

    def show(self, row: int) -> None:
        """Bring an entry into view."""
        self.current, entry = int(row), self.entries.iloc[int(row)]
        self.run("Reading", lambda _: gather_evidence(self.found, entry), self._take)

    def look_at(self, time: pd.Timestamp) -> None:
        """Show the stack at any time, and the records from its highest point."""

        def take(evidence: Evidence) -> None:
            self.current = None
            self._take(evidence)

        self.run("Reading", lambda _: gather_evidence(self.found, time), take)

    def _take(self, evidence: Evidence) -> None:
        station = int(np.argmax(evidence.stations["seen"]))
        self.param.update(evidence=evidence, frame_s=0.0, station=station)

    def step(self, step: int) -> None:
        """Show a later or an earlier entry."""
        row = self.current
        if row is None:
            row = int(self.entries["time"].searchsorted(self.evidence.time)) - (step > 0)
        if 0 <= row + step < len(self.entries):
            self.show(row + step)
        else:
            self.tell(f"There is no {'later' if step > 0 else 'earlier'} event.")

    def slide(self, frame_s: float) -> None:
        """Move the map to the nearest origin time that was stacked."""
        frames = self.evidence.frame_s
        self.frame_s = float(frames[np.abs(frames - frame_s).argmin()])

    def step_station(self, step: int) -> None:
        """Show the spectrogram of a farther or a nearer station."""
        self.station = (self.station + step) % len(self.evidence.stations)

    def next_undecided(self) -> None:
        """Show the next detection without a verdict, going round to the start if need be."""
        rows = np.roll(
            np.arange(len(self.entries)), 0 if self.current is None else -self.current - 1
        )
        if (left := rows[self.undecided[rows]]).size:
            self.show(left[0])
        else:
            self.tell("Every detection is decided.")

    def decide(self, verdict: str | None) -> None:
        """Give the detection in view a verdict and go on; None takes the verdict back."""
        if self.entry is None or self.entry["status"] == "missed":
            raise InputError("This is not a detection. Press Space for the next one.")
        if verdict not in (*VERDICTS, None):
            raise InputError(f"{verdict!r} is no verdict. Choose from {', '.join(VERDICTS)}.")
        if verdict and not self.reviewer.strip():
            raise InputError("Type your name under Reviewer first; it is saved with each verdict.")
        name = self.entry["event_id"]
        decisions = {key: value for key, value in self.decisions.items() if key != name}
        if verdict:
            now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
            who = self.reviewer.strip()
            decisions[name] = {"verdict": verdict, "reviewer": who, "decided_at": now}
        self.decisions = decisions
        if verdict:
            self.next_undecided()
