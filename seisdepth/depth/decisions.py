"""What an analyst has decided about each event, as the depth workbench keeps it.

The worksheet holds `events`, by event id. Each has the analyst's `edits` and, once made, a
`decision` beside the `automatic` result that was on show at the time, with its `reviewer`. The
latest decision stands; those of other reviewers are kept under `earlier`.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

from seisdepth.depth.estimate import Quality
from seisdepth.errors import DAMAGE, InputError
from seisdepth.io.worksheet import Worksheet, worksheet_path

Status = Literal["accepted", "overridden", "unresolved"]

WORKSHEET_KIND = "depth"


@dataclass(frozen=True, kw_only=True)
class Decision:
    """An analyst's verdict on one event.

    Attributes
    ----------
    status
        The automatic depth was accepted, or overridden, or the event has no depth.
    depth_km, low_km, high_km
        The depth that holds and its 90 % interval; None when unresolved.
    """

    status: Status
    depth_km: float | None = None
    low_km: float | None = None
    high_km: float | None = None
    quality: Quality = "unresolved"
    comment: str = ""

    def __post_init__(self) -> None:
        for name, allowed in (("status", get_args(Status)), ("quality", get_args(Quality))):
            if getattr(self, name) not in allowed:
                raise InputError(f"{name} {getattr(self, name)!r} is none of {', '.join(allowed)}")
        if not isinstance(self.comment, str):
            raise InputError("a comment must be text")
        depths: list[Any] = [self.low_km, self.depth_km, self.high_km]
        if self.status == "unresolved":
            if depths != [None] * 3:
                raise InputError("an unresolved event cannot have a depth")
        elif not all(isinstance(km, int | float) and math.isfinite(km) for km in depths):
            raise InputError(f"an {self.status} event needs depth_km, low_km and high_km")
        elif depths != sorted(depths):
            raise InputError(f"depth_km={self.depth_km:g} is not between low_km and high_km")


def default_worksheet(folder: str | Path) -> Path:
    """Return where the workbench keeps its work on a folder of one event, or of many."""
    return worksheet_path(folder, "depth-worksheet.json")


def read_decisions(worksheet: str | Path | Worksheet) -> dict[str, Decision]:
    """Return the decisions in a worksheet by event id; none if the file does not exist.

    Raises
    ------
    InputError
        If the worksheet is damaged or newer than this program.
    """
    sheet = worksheet if isinstance(worksheet, Worksheet) else Worksheet(worksheet, WORKSHEET_KIND)
    events = sheet.content.get("events", {})
    if not isinstance(events, dict):
        raise sheet.damaged("events is not a table of event ids")
    decisions = {}
    for event_id, entry in events.items():
        try:
            if entry.get("decision") is not None:
                decisions[event_id] = Decision(**entry["decision"])
        except DAMAGE as error:
            raise sheet.damaged(f"event {event_id}: {error}") from None
    return decisions
