"""The detections of a run, and how far to trust them."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from seisdepth.errors import InputError
from seisdepth.sequence.detection.evidence import Evidence, Examiner
from seisdepth.sequence.detection.magnitude_fit import MagnitudeFit, fit_magnitude_slope
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.sources import ContinuousRecords
from seisdepth.sequence.detection.templates import Templates


@dataclass(frozen=True, kw_only=True)
class FalseAlarms:
    """What time-reversed templates found: they share the spectra and moveouts, and fit no event.

    Attributes
    ----------
    count, tested_hours
        Their detections, and the hours of records that they scanned.
    on_events
        Further detections that lie on the waves of a detected event, and so are no false alarms.
    per_day, upper_per_day
        That rate, and the rate that it is below with 90 % confidence.
    fraction
        The share of the real detections that chance would give.
    """

    count: int
    tested_hours: float
    on_events: int
    per_day: float
    upper_per_day: float
    fraction: float

    def __str__(self) -> str:
        return (
            f"Time-reversed templates found {self.count} away from events in "
            f"{self.tested_hours:.3g} h: "
            f"{self.per_day:.1f} false alarms a day (under {self.upper_per_day:.1f} at 90 %), "
            f"or {100 * self.fraction:.1f} % of the detections."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Detections:
    """The events that a matched filter found.

    Attributes
    ----------
    events
        The usual table of events, each at its template's place, with the columns that
        docs/detection.md lists.
    picks
        The usual table of picks: the template's, moved by each station's `lag_s`, with the `cc`
        there and its square as the `weight`.
    hours
        For each hour with data: `start`, `scanned_s`, `channels`, the templates' median
        `threshold_cc`, and, where they ran, the detections of time-reversed templates: `reversed`
        and `reversed_on_events`.
    failed
        The chunks that could not be scanned, each with the cause.
    templates
        Those of each pass.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    hours: pd.DataFrame
    failed: tuple[str, ...]
    templates: tuple[Templates, ...]
    records: ContinuousRecords = field(repr=False)

    @property
    def settings(self) -> DetectionSettings:
        """The settings of the run."""
        return self.templates[0].settings

    @property
    def scanned_hours(self) -> float:
        """The time for which some template had enough channels."""
        return float(self.hours["scanned_s"].sum()) / 3600

    @property
    def false_alarms(self) -> FalseAlarms | None:
        """The estimate from time-reversed templates; None if they did not run."""
        tested = self.hours[self.hours["reversed"].notna()]
        count, days = int(tested["reversed"].sum()), float(tested["scanned_s"].sum()) / 86400
        if not days:
            return None
        expected = count / days * self.scanned_hours / 24
        return FalseAlarms(
            count=count,
            tested_hours=24 * days,
            on_events=int(tested["reversed_on_events"].sum()),
            per_day=count / days,
            upper_per_day=float(special.gammaincinv(count + 1, 0.9)) / days,
            fraction=min(expected / max(len(self.events), 1), 1.0),
        )

    @cached_property
    def magnitude_fit(self) -> MagnitudeFit:
        """The slope of magnitude on log amplitude that the catalog's own events give."""
        return fit_magnitude_slope(self.templates[0])

    def select(self, rows: ArrayLike) -> "Detections":
        """Return some of the events with their picks, by their numbers or by a mask."""
        events = self.events.iloc[np.asarray(rows)].reset_index(drop=True)
        picks = self.picks[self.picks["event_id"].isin(events["event_id"])]
        return replace(self, events=events, picks=picks.reset_index(drop=True))

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.records, self.templates)

    def evidence(self, event_id: str) -> Evidence:
        """Return one detection's correlation trace, and its waveforms over its template's."""
        event = self.events[self.events["event_id"] == event_id]
        if event.empty:
            raise InputError(f"No detection has the id {event_id!r}. See `events['event_id']`.")
        return self._examiner.evidence(event, self.picks[self.picks["event_id"] == event_id])

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        low, high = self.settings.band_hz
        sizes = self.events["magnitude"].dropna().to_numpy()
        count = sum(map(len, self.templates))
        lines = [
            f"{len(self)} events, {self.events['new'].sum()} of them new, from {count} "
            f"template{'s' * (count != 1)} in {self.scanned_hours:.3g} h at {low:g}-{high:g} Hz.",
            f"Magnitudes run from {np.min(sizes):z.1f} to {np.max(sizes):z.1f}."
            if sizes.size
            else "",
            str(self.false_alarms or ""),
            f"{len(self.failed)} chunks could not be scanned." if self.failed else "",
        ]
        return "\n".join(filter(None, lines))
