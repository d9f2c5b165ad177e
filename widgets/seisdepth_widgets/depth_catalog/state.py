"""A depth catalog under review, and the workbench in which its events are decided."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import param

from seisdepth.depth.catalog import DepthCatalog, update_depths
from seisdepth.errors import InputError
from seisdepth.records import EventRecords
from seisdepth_widgets.sources import Source
from seisdepth_widgets.state import State
from seisdepth_widgets.workbench import DepthWorkbench

_ANSWER = ["depth_km", "low_km", "high_km", "quality"]


class _Queue(Mapping[str, EventRecords]):
    """A sequence's records in the order of review."""

    def __init__(self, source: Mapping[str, EventRecords], order: list[str]) -> None:
        self._source, self._order = source, order

    def __getitem__(self, event_id: str) -> EventRecords:
        return self._source[event_id]

    def __iter__(self) -> Iterator[str]:
        return iter(self._order)

    def __len__(self) -> int:
        return len(self._order)


class CatalogState(State):
    """The catalog as the decisions so far make it, and the event in hand.

    Attributes
    ----------
    queue
        The order of review. It is fixed at the start, so that the list does not jump about.
    workbench
        None until an event is first opened.
    """

    catalog: Any = param.ClassSelector(class_=DepthCatalog)
    event_id = param.String()
    workbench = param.Parameter()
    old_depths = param.Boolean(False)

    def __init__(self, catalog: DepthCatalog) -> None:
        if not isinstance(catalog, DepthCatalog):
            raise InputError("There is no catalog to review. Give what `sequence_depths` returns.")
        self.queue = catalog.review_queue
        super().__init__(catalog=catalog, event_id=self.queue[0])
        self._decisions: dict[str, object] = {}

    @property
    def row(self) -> pd.Series:
        """The catalog's row of the event in hand."""
        return self.catalog.events.set_index("event_id").loc[self.event_id]

    def select(self, event_id: str) -> None:
        """Take an event in hand; the workbench follows if it is open."""
        if event_id not in self.queue:
            raise InputError(f"There is no event {event_id!r}. The first is {self.queue[0]!r}.")
        self.event_id = event_id
        if self.workbench is not None and self.workbench.state.event_id != event_id:
            self.workbench.open(event_id)

    def open(self, event_id: str | None = None) -> None:
        """Show an event in the workbench; by default the one in hand."""
        event_id = event_id or self.event_id
        if self.workbench is None and event_id in self.queue:
            self.workbench = self._workbench(event_id)
        self.select(event_id)

    def step(self, by: int) -> None:
        """Move along the queue."""
        place = self.queue.index(self.event_id) + by
        if 0 <= place < len(self.queue):
            self.select(self.queue[place])
        else:
            self.tell(f"This is the {'last' if by > 0 else 'first'} event of the queue.")

    def update(self) -> None:
        """Take up the decisions in the worksheet."""
        before = self.catalog

        def done(after: DepthCatalog) -> None:
            old, new = (each.events["depth_km"].fillna(-1) for each in (before, after))
            self.catalog = after
            if self.workbench is not None:
                shown = [each.events[_ANSWER].astype(str) for each in (before, after)]
                moved = after.events["event_id"][(shown[0] != shown[1]).any(axis=1)]
                self.workbench.state.forget(set(moved) - set(self._decisions))
            self.tell(f"Depths that changed: {((new - old).abs() > 0.05).sum()}. {after.headline}")

        self.run("Taking up the decisions", lambda _: update_depths(before), done)

    def _workbench(self, first: str) -> DepthWorkbench:
        place = self.queue.index(first)
        order = self.queue[place:] + self.queue[:place]  # it opens its first event at once
        source = Source(
            _Queue(self.catalog.source, order),
            imports="# `catalog` is the review's `result`.",
            reading="catalog.source[EVENT_ID]",
            find=lambda records, **options: self.catalog.explain(records, **options),
            finding="catalog.explain(records)",
        )
        bench = DepthWorkbench(source, worksheet=self.catalog.worksheet, reviewer=self.reviewer)
        bench.state.event_ids = list(self.queue)
        self._decisions = _decided(bench.state.entries)
        bench.state.param.watch(lambda event: self.param.update(event_id=event.new), "event_id")
        bench.state.param.watch(self._follow, "entries")
        return bench

    def _follow(self, event: param.parameterized.Event) -> None:
        if (decisions := _decided(event.new)) != self._decisions:
            self._decisions = decisions
            self.workbench.state.save()  # the catalog reads the file, which may not be written yet
            self.update()


def _decided(entries: Mapping[str, Mapping[str, object]]) -> dict[str, object]:
    return {name: entry["decision"] for name, entry in entries.items() if entry.get("decision")}
