"""Records: the picker, whose picks are edits of the event."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.depth.review import Review
from seisdepth.depth.review.arrivals import automatic_picks, pick_table
from seisdepth.records import EventRecords
from seisdepth_widgets.records.desk import Desk, Picks, likeliest_km
from seisdepth_widgets.records.files import pick_files
from seisdepth_widgets.records.page import GESTURES, RecordsPage
from seisdepth_widgets.tool import Tool
from seisdepth_widgets.workbench import pane as p
from seisdepth_widgets.workbench.actions import WorkbenchState


class Records(p.Pane):
    """Until the methods have ended, the answer on this page is that of those that have."""

    early = True
    gestures = GESTURES

    def __init__(self, tool: Tool[WorkbenchState]) -> None:
        super().__init__(tool)
        self.desk = Desk(self.state, self._keep)
        self.page = RecordsPage(tool, self.desk, self._set_depth, self._stay)

    def build(self) -> list[Any]:
        return self.page.build()

    def keys(self) -> p.KeyTable:
        return self.page.keys()

    def preview(self, records: EventRecords) -> None:
        desk, edits = self.desk, self.state.edits
        desk.take_up(records, self.state.found, edits.station_picks)
        desk.follow()
        depth_km = likeliest_km(desk.outcome.answer if desk.outcome else None)
        by_hand = edits.depth_km is not None
        self.page.draw(records.model_or_default, edits.depth_km or depth_km, by_hand)
        section = self.page.section
        if section.chunk and section.chunk["number"] == section.survey["number"]:
            self.state.let_methods_run()

    def draw(self, review: Review) -> None:
        state, edits = self.state, review.edits
        self.desk.take_up(review.records, review.automatic.methods, edits.station_picks)
        if state.current:
            self.desk.follow(review.combined)
        self.page.draw(review.model, state.depth_km, review.picked is not None)

    def _set_depth(self, depth_km: float | None) -> None:
        """Set the analyst's depth; to follow the answer, a pick on a stack must go too."""
        self.state.edit(depth_km=depth_km, picks=() if depth_km is None else self.state.edits.picks)

    def _stay(self) -> None:
        """Keep the page from giving way to the evidence under the analyst's hand."""
        self.state.pane = self.state.pane or "Records"

    def _keep(self, picks: Picks, depth_phase: bool) -> None:
        """Store the picks. A depth phase is the latest word, so a depth set before gives way."""
        if self.state.records is not self.desk.records:
            self.state.opened()
        earlier: dict[str, Any] = {"depth_km": None, "picks": ()} if depth_phase else {}
        self.state.edit(station_picks=picks, **earlier)


def pick_exports(state: WorkbenchState) -> dict[str, Callable[[Path], object]]:
    """Return the files of the open event's picks, as the page shows them."""
    if (review := state.review) is None:
        return {}

    def picks() -> pd.DataFrame:
        automatic = automatic_picks(review.records, review.automatic.methods)
        return pick_table(review.records, automatic, state.edits.station_picks)

    return pick_files(review.records, picks, lambda: state.result)
