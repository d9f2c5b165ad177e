"""The workbench's state: the events, the analyst's work on each, and the review of the open one."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import param

from seisdepth.depth.combined import find_depth
from seisdepth.depth.decisions import WORKSHEET_KIND, Decision, Status
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.export import depth_row
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn import DepthScan, Wavelet
from seisdepth.depth.review import Edits, Review, ReviewedDepth
from seisdepth.earth.datum import GROUND
from seisdepth.errors import InputError
from seisdepth.records import EventRecords
from seisdepth_widgets.background import Job
from seisdepth_widgets.state import State

_KEPT_EVENTS = 5  # whose analysis stays in memory, to go back to


@dataclass(frozen=True)
class Analysis:
    """The slow steps of one review, ready to draw."""

    review: Review
    scan: DepthScan | None
    pn_s: float
    pulse: Wavelet | None
    methods: dict[str, DepthEstimate]
    combined: DepthEstimate


def analyse(review: Review, job: Job) -> Analysis:
    """Do the slow steps of a review, one by one."""
    count = len(review.fan_codes)
    for number in range(count if review.edits.given() else 0):
        job.progress(number / count if count > 1 else None)
        fan = review.fan(number)
        job.progress(job.fraction)
        if fan and fan.stack and fan.stack.snr >= review.settings.min_snr:
            review.scan(number)
    return Analysis(
        review, review.scan(), review.pn_s, review.pulse, review.methods, review.combined
    )


class ReviewState(State):
    """Events under review.

    Attributes
    ----------
    entries
        By event id: `edits`, `quality`, `comment` and, once made, the `decision` and its basis.
    records, found
        The open event's records, once read; and each method's automatic result, as it ends.
    review
        The open event with the present edits; None until every method has ended.
    analysis
        The latest one of the open event. It lags behind `review` while work is running.
    """

    kind = WORKSHEET_KIND
    saved = ("entries",)

    entries = param.Dict({})
    event_id = param.String()
    records = param.ClassSelector(class_=EventRecords)
    found = param.Dict({})
    review = param.ClassSelector(class_=Review)
    analysis = param.ClassSelector(class_=Analysis)
    failure = param.String()

    def __init__(self, events: Mapping[str, EventRecords], worksheet: Path | None) -> None:
        super().__init__(worksheet)
        self.events, self.event_ids = events, list(events)
        if not self.event_ids:
            raise InputError("There is no event to review. Give at least one.")
        self._reviews: dict[str, Review] = {}
        self._before = self.entries
        self.param.watch(self._follow, "entries")
        self.open(next(iter(self.undecided), self.event_ids[0]))

    def dump(self) -> dict[str, Any]:
        return {"events": self.entries}

    def load(self, content: Mapping[str, Any]) -> None:
        entries = content.get("events", {})
        for entry in entries.values():
            for name in ("edits", "decided_edits"):
                Edits.from_dict(entry.get(name, {}))
            if entry.get("decision") is not None:
                Decision(**entry["decision"])
            notes = {"quality": entry.get("quality") or "poor", "comment": entry.get("comment", "")}
            Decision(status="unresolved", **notes)
            if entry.get("decision") is not None:
                _row("", entry)  # as an export will
        self.entries = entries

    @property
    def entry(self) -> dict[str, Any]:
        """The analyst's work on the open event."""
        return self.entries.get(self.event_id, {})

    @property
    def edits(self) -> Edits:
        """The changes to the open event."""
        return Edits.from_dict(self.entry.get("edits", {}))

    @property
    def decision(self) -> Decision | None:
        """The decision on the open event."""
        return Decision(**self.entry["decision"]) if self.entry.get("decision") else None

    @property
    def undecided(self) -> list[str]:
        """The events that wait for a decision."""
        return [name for name in self.event_ids if not self.entries.get(name, {}).get("decision")]

    @property
    def current(self) -> bool:
        """Whether the analysis has caught up with the edits."""
        return self.analysis is not None and self.analysis.review is self.review

    def opened(self) -> Review:
        """Return the review of the open event, or say why there is none."""
        if self.review is None:
            raise InputError(self.failure or "The event has not been analysed yet.")
        return self.review

    def open(self, event_id: str) -> None:
        """Show an event, on its automatic result and any earlier edits."""
        if event_id not in self.event_ids:
            raise InputError(f"There is no event {event_id!r}. The first is {self.event_ids[0]!r}.")
        nothing = dict.fromkeys(("records", "review", "analysis"))
        self.param.update(event_id=event_id, found={}, failure="", **nothing)
        edits = self.edits

        def work(job: Job) -> Analysis | str:
            try:
                return analyse(self._automatic(event_id, job).edited(edits), job)
            except InputError as error:
                return f"{event_id}: {error}"

        def done(outcome: Analysis | str) -> None:
            if isinstance(outcome, str):
                self.failure = outcome
                return self.tell(outcome, "error")
            review = outcome.review
            found = dict(review.automatic.methods)
            self.param.update(records=review.records, found=found, review=review, analysis=outcome)
            return self._follow()

        self.run(f"Reading {event_id}", work, done)

    def step(self, by: int) -> None:
        """Open a later or an earlier event."""
        place = self.event_ids.index(self.event_id) + by
        if not 0 <= place < len(self.event_ids):
            return self.tell(f"This is the {'last' if by > 0 else 'first'} event.")
        return self.open(self.event_ids[place])

    def edit(self, **changes: Any) -> None:
        """Change fields of the `Edits`, as one step to undo. A change that fails is not kept."""
        if self.review is None and self.records is not None:  # the methods are still running
            return self._store(edits=replace(self.edits, **changes).to_dict())
        review = self.opened().edited(replace(self.edits, **changes))
        for pick in review.edits.picks:
            review.depth_of(pick)
        fan = review.model and review.edits.wavelet_s and review.fan()
        if fan and fan.stack:
            review.wavelet(review.edits.pn_s or 0.0)
        return self._store(edits=review.edits.to_dict())

    def annotate(self, **notes: str | None) -> None:
        """Set the `quality` or the `comment`, of the decision too if there is one."""
        decision = self.entry.get("decision")
        if decision:
            graded = decision["status"] != "unresolved" and notes.get("quality")
            changes = {k: v for k, v in notes.items() if k == "comment" or graded}
            decision = asdict(Decision(**decision | changes))
        self._store(**notes, decision=decision)

    def decide(self, status: Status | None = None) -> None:
        """Decide the open event and go on to the next. By default, take the depth on show."""
        if self.review is None and not (self.failure and status == "unresolved"):
            self.opened()
        comment = self.entry.get("comment", "")
        if self.failure:
            decision, basis = Decision(status="unresolved", comment=comment), {}
        else:
            result = self.undecided_result()
            usual: Status = "overridden" if result.manual else "accepted"
            status = status or (usual if result.resolved else "unresolved")
            result = result.decided(status, self.entry.get("quality"), comment)
            assert result.decision
            decision, basis = result.decision, _basis(result)
        self._store(decision=asdict(decision), decided_edits=self.entry.get("edits"), **basis)
        depth = "" if decision.depth_km is None else f" at {decision.depth_km:.1f} km"
        said = f"{self.event_id}: {decision.status}{depth}."
        place = self.event_ids.index(self.event_id)
        waiting = sorted(self.undecided, key=lambda name: self.event_ids.index(name) < place)
        self.tell(said if waiting else f"{said} Every event is decided.")
        if waiting:
            self.open(waiting[0])

    def undecided_result(self) -> ReviewedDepth:
        """Return what the present edits give, whatever has been decided."""
        self.wait()
        if self.review is None and not self.failure:
            self.open(self.event_id)
            self.wait()
        return self.opened().result

    @property
    def result(self) -> ReviewedDepth:
        """The open event's depth: as decided, or else as it stands."""
        result, decision = self.undecided_result(), self.decision
        if decision is None:
            return replace(result, comment=self.entry.get("comment", ""))
        then = self.opened().edited(Edits.from_dict(self.entry.get("decided_edits", {}))).result
        chosen = then.manual if decision.status == "overridden" else then.automatic
        if decision.status == "unresolved" or (chosen and chosen.resolved):
            then = then.decided(decision.status)
        return replace(then, **asdict(decision))

    def rows(self) -> Iterable[dict[str, Any]]:
        """Yield a row for each event that is decided, and for the open one."""
        for event_id in self.event_ids:
            entry = self.entries.get(event_id, {})
            if entry.get("decision"):
                yield _row(event_id, entry)
            elif event_id == self.event_id and not self.failure:
                result = self.result
                answer = DepthEstimate.to_dict(result) | {"status": result.status or "undecided"}
                yield _row(
                    event_id, _basis(result) | {"decision": answer | {"comment": result.comment}}
                )

    def catch_up(self) -> None:
        """Start the slow steps that the present edits need, as after a Cancel."""
        review = self.review
        if review is None:
            return self.open(self.event_id)

        def done(analysis: Analysis) -> None:
            self.analysis = analysis

        return self.run("Scanning depths", lambda job: analyse(review, job), done)

    def _automatic(self, event_id: str, job: Job) -> Review:
        """Return an event's review, which is kept even if its job has been cancelled meanwhile."""
        review = self._reviews.get(event_id)
        if review is None:
            records = self.events[event_id]
            found: dict[str, DepthEstimate] = {}

            def ended(estimate: DepthEstimate) -> None:
                found[estimate.method] = estimate
                self._hand_over(job, found=dict(found))
                if len(found) < len(METHODS):
                    job.progress(len(found) / len(METHODS))

            self._hand_over(job, records=records)
            job.progress(None, f"Finding the depth of {event_id}")
            review = Review(records, find_depth(records, progress=ended))
        others = [pair for pair in self._reviews.items() if pair[0] != event_id]
        self._reviews = dict([*others[-_KEPT_EVENTS:], (event_id, review)])
        return review

    def _hand_over(self, job: Job, **values: Any) -> None:
        """Set parameters from a job that is still running, on the event loop."""

        def take() -> None:
            if self.status.job is job:
                self.param.update(values)

        self.soon(take) if self.soon else take()

    def _store(self, **values: Any) -> None:
        entry = {name: value for name, value in (self.entry | values).items() if value}
        others = {name: old for name, old in self.entries.items() if name != self.event_id}
        self.entries = self.entries | {self.event_id: entry} if entry else others

    def _follow(self, *_: object) -> None:
        """Keep the review in step with the entries; an undo opens the event that it changes."""
        before, self._before = self._before, self.entries
        changed = [n for n in self.event_ids if before.get(n) != self.entries.get(n)]
        if changed and self.event_id not in changed:
            self.open(changed[0])
        elif self.review is not None and self.review.edits != self.edits:
            self.review = self.review.edited(self.edits)
            self.catch_up()


_ANSWER = ("depth_km", "low_km", "high_km", "quality")


def _basis(result: ReviewedDepth) -> dict[str, Any]:
    """Return what an export needs of an event, so that it need not be analysed again."""
    row, values = depth_row(result.event, result), result.to_dict()
    event = {k: v for k, v in row.items() if k not in _ANSWER} | {"time": str(result.event.time)}
    whose = {k: values[k] and {n: values[k][n] for n in _ANSWER} for k in ("automatic", "manual")}
    return {"event": event, **whose}


def _row(event_id: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    event, decision = entry.get("event", {}), entry["decision"]
    row = {"event_id": event_id} | {k: event.get(k) for k in ("time", "latitude", "longitude")}
    row |= {name: decision.get(name) for name in (*_ANSWER, "status", "comment")}
    for whose in ("automatic", "manual"):
        row |= {f"{whose}_{name}": (entry.get(whose) or {}).get(name) for name in _ANSWER}
    others = {name: value for name, value in event.items() if name not in row}
    return row | others | {"depth_datum": GROUND}
