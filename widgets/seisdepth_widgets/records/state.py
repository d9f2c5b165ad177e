"""The state of the picker on its own: one event, its automatic results, and the saved picks."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import param

from seisdepth.depth.combined import find_depth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.review import StationPick
from seisdepth.records import EventRecords
from seisdepth_widgets.background import Job
from seisdepth_widgets.records.desk import Desk, Picks, likeliest_km
from seisdepth_widgets.state import State


class PickerState(State):
    """The picks on one event.

    Attributes
    ----------
    events
        The analyst's picks by event id, since several events may share a worksheet.
    found
        Each method's automatic result, as it ends.
    trial_km
        A depth for the predicted times, in place of the answer's. It is in no result.
    """

    kind = "picks"
    saved = ("events",)

    events = param.Dict({})
    found = param.Dict({})
    trial_km = param.Number(None, bounds=(0, 700))

    def __init__(self, records: EventRecords, methods: Sequence[str], worksheet: Path | None):
        super().__init__(worksheet)
        self.records, self.methods, self.finished = records, tuple(methods), False
        self.desk = Desk(self, self._keep)
        self.param.watch(self._follow, ["events", "found"])
        self.desk.param.watch(lambda *_: self.param.trigger("trial_km"), "outcome")  # for links
        self._follow()
        self.analyse()

    def load(self, content: Mapping[str, Any]) -> None:
        for picks in content.get("events", {}).values():
            for pick in picks:
                StationPick(**pick)
        super().load(content)

    @property
    def picks(self) -> Picks:
        """The analyst's picks on this event."""
        return tuple(StationPick(**p) for p in self.events.get(self.records.event.event_id, ()))

    @property
    def depth_km(self) -> float:
        """The depth on show."""
        outcome = self.desk.outcome
        return (
            likeliest_km(outcome.answer if outcome else None)
            if self.trial_km is None
            else self.trial_km
        )

    def analyse(self) -> None:
        """Run the automatic methods, and take up each result as it comes."""

        def add(job: Job, result: DepthEstimate) -> None:
            if not (job.cancelled or self.finished):
                self.found = self.found | {result.method: result}

        def work(job: Job) -> Mapping[str, DepthEstimate]:
            def ended(result: DepthEstimate) -> None:
                job.progress()
                if self.soon:
                    self.soon(partial(add, job, result))

            return find_depth(self.records, self.methods, progress=ended).methods

        def done(found: Mapping[str, DepthEstimate]) -> None:
            self.finished, self.found = True, dict(found)

        self.run("Running the automatic methods", work, done)

    def complete(self) -> None:
        """Block until every method has ended, even after a Cancel, and the picks are followed."""
        self.wait()
        if not self.finished:
            self.analyse()
            self.wait()
        self.desk.wait()

    def _keep(self, picks: Picks, depth_phase: bool) -> None:
        own = {self.records.event.event_id: [pick.given() for pick in picks]}
        self.events = {name: kept for name, kept in (self.events | own).items() if kept}
        if depth_phase:
            self.trial_km = None

    def _follow(self, *_: object) -> None:
        self.desk.take_up(self.records, self.found, self.picks)
        self.desk.follow()
