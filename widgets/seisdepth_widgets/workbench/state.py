"""The workbench's state: the events, the analyst's work on each, and the review of the open one."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import param

from seisdepth.depth.combined import CombinedDepth, find_depth
from seisdepth.depth.decisions import WORKSHEET_KIND, Decision, Status
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.methods import METHODS
from seisdepth.depth.review import Edits, Review, ReviewedDepth
from seisdepth.errors import InputError
from seisdepth.io.worksheet import timestamp
from seisdepth.records import EventRecords
from seisdepth_widgets.background import Job
from seisdepth_widgets.state import State
from seisdepth_widgets.workbench import entries as book
from seisdepth_widgets.workbench.analysis import Analysis, analyse

_KEPT_EVENTS = 5  # whose analysis stays in memory, to go back to
_RECORDS_FIRST_S = 2.0  # the longest that the methods wait for the records to be drawn


class ReviewState(State):
    """Events under review.

    Attributes
    ----------
    entries
        By event id: `edits`, `quality`, `comment` and each reviewer's verdict; see `entries`.
    records, found
        The open event's records, once read; and each method's automatic result, as it ends.
    review
        The open event with the present edits; None until every method has ended.
    analysis
        The latest one of the open event. It lags behind `review` while work is running.
    bands
        By method, the filter of its records on show. It changes no result.
    """

    kind = WORKSHEET_KIND
    saved = ("entries",)
    personal_undo = True

    entries = param.Dict({})
    event_id = param.String()
    records = param.ClassSelector(class_=EventRecords)
    found = param.Dict({})
    review = param.ClassSelector(class_=Review)
    analysis = param.ClassSelector(class_=Analysis)
    failure = param.String()
    bands = param.Dict({})

    def __init__(
        self,
        events: Mapping[str, EventRecords],
        worksheet: Path | None,
        find: Callable[..., CombinedDepth] | None = None,
        reviewer: str = "",
    ) -> None:
        super().__init__(worksheet, reviewer=reviewer)
        self._find = find
        self._may_analyse = threading.Event()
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
            book.check(entry)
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
        """The events without a decision or, if others have left none, without this reviewer's."""
        entries = {name: self.entries.get(name, {}) for name in self.event_ids}
        return [name for name, entry in entries.items() if not entry.get("decision")] or [
            name for name, entry in entries.items() if not book.own_verdict(entry, self.who)
        ]

    @property
    def notes(self) -> dict[str, Any]:
        """This reviewer's `quality` and `comment` for the open event."""
        return book.notes(self.entry, self.who)

    @property
    def decided_edits(self) -> Edits:
        """The edits on which the decision was made."""
        return Edits.from_dict(self.entry.get("decided_edits", {}))

    @property
    def is_edited_since(self) -> bool:
        """Whether the edits are no longer those of the decision."""
        return self.decision is not None and self.edits != self.decided_edits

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
        self._may_analyse.clear()
        nothing = dict.fromkeys(("records", "review", "analysis"))
        self.param.update(event_id=event_id, found={}, bands={}, failure="", **nothing)
        edits = self.edits

        def work(job: Job) -> Analysis | str:
            try:
                return analyse(self._automatic(event_id, job).edited(edits), {}, job)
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

    def let_methods_run(self) -> None:
        """Say that the records are drawn or not wanted; until then the methods would slow that."""
        self._may_analyse.set()

    def wait(self) -> None:
        self.let_methods_run()
        super().wait()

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
        fan = review.scale and review.fan_marks.wavelet_s and review.fan()
        if fan and fan.stack:
            review.wavelet(review.fan_marks.pn_s or 0.0)
        return self._store(edits=review.edits.to_dict())

    def annotate(self, **notes: str | None) -> None:
        """Set the `quality` or the `comment`, of one's own decision too if there is one."""
        self._store(**book.annotated(self.entry, self.who, notes))

    def decide(self, status: Status | None = None) -> None:
        """Decide the open event and go on to the next. By default, take the depth on show."""
        if self.review is None and not (self.failure and status == "unresolved"):
            self.opened()
        notes, edits = self.notes, self.entry.get("edits")
        if self.failure:
            decision, basis = Decision(status="unresolved", comment=notes["comment"]), {}
        else:
            result = self.undecided_result() if status else self._with_depth_on_show()
            status = status or ("overridden" if result.manual else "accepted")
            result = result.decided(status, notes["quality"], notes["comment"])
            assert result.decision
            decision, basis, edits = result.decision, book.basis(result), result.edits.to_dict()
        signed = {"decision": asdict(decision), "reviewer": self.who, "decided_at": timestamp()}
        verdict = {k: v for k, v in (signed | {"decided_edits": edits} | basis).items() if v}
        others = [each for each in book.verdicts(self.entry) if each.get("reviewer") != self.who]
        said = f"{self.event_id}: {book.in_words(verdict, named=False)}"
        with self.doing(said):
            self._store(book.with_verdicts(self.entry, [*others, verdict]), edits=edits)
        place = self.event_ids.index(self.event_id)
        waiting = sorted(self.undecided, key=lambda name: self.event_ids.index(name) < place)
        self.tell(f"{said}." if waiting else f"{said}. Every event is decided.")
        if waiting:
            self.open(waiting[0])

    def _with_depth_on_show(self) -> ReviewedDepth:
        """Return the present result; an unresolved one gets the depth on show, set by hand."""
        if (result := self.undecided_result()).resolved:
            return result
        review = self.opened()
        if review.picked or (review.combined.probability is None and review.scan() is None):
            raise InputError("No depth is on show. Set one, or press N to leave it unresolved.")
        return review.edited(replace(self.edits, depth_km=round(review.marks.depth_km, 1))).result

    def reset(self) -> None:
        """Remove the open event's edits, and one's own grade and decision. The comment stays."""
        own = book.own_verdict(self.entry, self.who)
        others = [each for each in book.verdicts(self.entry) if each != own]
        entry = book.annotated(book.with_verdicts(self.entry, others), self.who, {"quality": None})
        with self.doing(f"{self.event_id}: reset"):
            self._store(entry, edits=None)
        if others:
            self.tell(f"This verdict is not yours, and stands: {book.in_words(others[-1])}.")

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
            return replace(result, comment=self.notes["comment"])
        then = self.opened().edited(self.decided_edits).result
        chosen = then.manual if decision.status == "overridden" else then.automatic
        if decision.status == "unresolved" or (chosen and chosen.resolved):
            then = then.decided(decision.status)
        return replace(then, **asdict(decision))

    @property
    def shown(self) -> ReviewedDepth:
        """The result that the pages show: `result`, unless there are edits since the decision."""
        return self.undecided_result() if self.is_edited_since else self.result

    def rows(self) -> Iterable[dict[str, Any]]:
        """Yield a row for each event that is decided, and for the open one."""
        for event_id in self.event_ids:
            entry = self.entries.get(event_id, {})
            if entry.get("decision"):
                yield book.row(event_id, entry)
            elif event_id == self.event_id and not self.failure:
                result = self.result
                answer = DepthEstimate.to_dict(result)
                answer |= {"status": "undecided", "comment": result.comment}
                yield book.row(event_id, book.basis(result) | {"decision": answer})

    def catch_up(self) -> None:
        """Start the slow steps that the present edits need, as after a Cancel."""
        review, bands = self.review, self.bands
        if review is None:
            return self.open(self.event_id)

        def done(analysis: Analysis) -> None:
            self.analysis = analysis

        return self.run("Taking up the changes", lambda job: analyse(review, bands, job), done)

    def forget(self, event_ids: Iterable[str]) -> None:
        """Analyse events afresh, as their automatic depths have changed."""
        stale = set(event_ids)
        self._reviews = {name: each for name, each in self._reviews.items() if name not in stale}
        if self.event_id in stale:
            self.open(self.event_id)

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
            self._may_analyse.wait(_RECORDS_FIRST_S if self.soon else 0)
            job.progress(None, f"Finding the depth of {event_id}")
            review = Review(records, (self._find or find_depth)(records, progress=ended))
        others = [pair for pair in self._reviews.items() if pair[0] != event_id]
        self._reviews = dict([*others[-_KEPT_EVENTS:], (event_id, review)])
        return review

    def _hand_over(self, job: Job, **values: Any) -> None:
        """Set parameters from a job that is still running, on the event loop."""

        def take() -> None:
            if self.status.job is job:
                self.param.update(values)

        self.soon(take) if self.soon else take()

    def _store(self, entry: book.Entry | None = None, /, **values: Any) -> None:
        """Save the open event's entry, by default the present one, with some values changed."""
        whole = {**(self.entry if entry is None else entry), **values}
        kept = {name: value for name, value in whole.items() if value}
        others = {name: old for name, old in self.entries.items() if name != self.event_id}
        self.entries = self.entries | {self.event_id: kept} if kept else others

    def _follow(self, *_: object) -> None:
        """Keep the review in step with the entries; an undo opens the event that it changes."""
        before, self._before = self._before, self.entries
        changed = [n for n in self.event_ids if before.get(n) != self.entries.get(n)]
        if changed and self.event_id not in changed:
            self.open(changed[0])
        elif self.review is not None and self.review.edits != (edits := self.edits):
            moved = edits.fan_number != self.review.edits.fan_number
            self.review = self.review.edited(edits).showing(
                edits.fan_number if moved else self.review.fan_number
            )
            self.catch_up()
