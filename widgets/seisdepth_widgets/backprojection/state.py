"""Reviewers' decisions on surface-wave detections, and the origin that is in view."""

from pathlib import Path

import numpy as np
import pandas as pd
import param

from seisdepth.backprojection import Backprojection, Evidence, compare_catalog, gather_evidence
from seisdepth.errors import InputError
from seisdepth.io.catalog import CatalogSource
from seisdepth.io.verdicts import ACCEPTED, REJECTED, UNSURE
from seisdepth_widgets.verdicts import VerdictState

VERDICTS = ACCEPTED, REJECTED, UNSURE
_WAVE_KM_S = 4.0


class ReviewState(VerdictState):
    """`entries` lists the detections and the catalog's missed events, in order of time."""

    kind, choices = "backprojection", VERDICTS

    frame_s = param.Number(0.0, doc="The map's origin time, after the one in view.")
    station = param.Integer(0, doc="Whose spectrogram is shown; the nearest is 0.")

    def __init__(
        self,
        found: Backprojection,
        catalog: CatalogSource | None = None,
        worksheet: str | Path | None = None,
        reviewer: str = "",
    ) -> None:
        self.found, self.catalog = found, catalog
        self.comparison = None if catalog is None else compare_catalog(found, catalog)
        if self.comparison is None:
            self.entries = found.events.assign(status="").sort_values("time", ignore_index=True)
        else:
            self.entries = self.comparison.table()
        # Surface waves place an origin to about a period in time, and a wavelength on the map.
        period_s = max(longest for _, longest in found.settings.bands_s)
        detected = self.entries.assign(
            time=self.entries["time"].where(self.entries["status"] != "missed")
        )
        super().__init__(detected, worksheet, reviewer, period_s, _WAVE_KM_S * period_s)
        first = int(np.argmax(self.undecided)) if len(self.entries) else None
        highest = found.trace["time"][found.trace["score"].idxmax()]
        self.take(first, gather_evidence(found, highest) if first is None else self.read(first))

    @property
    def entry(self) -> pd.Series | None:
        """The entry in view."""
        return None if self.current is None else self.entries.iloc[self.current]

    def read(self, row: int) -> Evidence:
        return gather_evidence(self.found, self.entries.iloc[row])

    def look_at(self, time: pd.Timestamp) -> None:
        """Show the stack at any time, and the records from its highest point."""
        self.fetch(None, lambda: gather_evidence(self.found, time))

    def take(self, row: int | None, evidence: Evidence) -> None:
        station = int(np.argmax(evidence.stations["seen"]))
        self.param.update(current=row, evidence=evidence, frame_s=0.0, station=station)

    def step(self, step: int) -> None:
        """Show a later or an earlier entry."""
        row = self.heading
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

    def decide(self, verdict: str | None) -> None:
        """Give the detection in view a verdict and go on; None takes the verdict back."""
        self.wait()
        if self.entry is None or self.entry["status"] == "missed":
            raise InputError("This is not a detection. Press Space for the next one.")
        if verdict and not self.reviewer.strip():
            raise InputError("Type your name under Reviewer first; it is saved with each verdict.")
        super().decide(verdict)
