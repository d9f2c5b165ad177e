"""The depth that holds after review, with the automatic and the manual one kept apart."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.decisions import Decision, Status
from seisdepth.depth.estimate import DepthEstimate, Quality
from seisdepth.depth.review.edits import Edits
from seisdepth.depth.review.marks import Marks
from seisdepth.errors import InputError
from seisdepth.records import Event

_ANSWER = ("method", "depth_km", "low_km", "high_km", "quality", "reason", "stations_used")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReviewedDepth(DepthEstimate):
    """The decided depth; before a decision, the manual one; without that, the automatic one.

    Attributes
    ----------
    automatic, manual
        What the program found alone, and what the `edits` give; None if there are none.
    status
        `accepted`, `overridden`, `unresolved`, or None before a decision.
    edited
        What the methods make of the edits, each under its `methods`, whatever was picked.
    """

    _stem = "reviewed"
    _figure = "plot_reviewed_depth"

    event: Event
    automatic: DepthEstimate
    manual: DepthEstimate | None = None
    edits: Edits
    status: Status | None = None
    comment: str = ""
    edited: CombinedDepth | None = None
    _marks: Callable[[], Marks] | None = None  # which may take a scan, so only figures ask

    @classmethod
    def undecided(
        cls, event: Event, automatic: DepthEstimate, manual: DepthEstimate | None, edits: Edits
    ) -> Self:
        """Return the result before any decision."""
        held = _answer(manual or automatic)
        held["ground_elevation_m"] = automatic.ground_elevation_m
        return cls(event=event, automatic=automatic, manual=manual, edits=edits, **held)

    def decided(self, status: Status, quality: Quality | None = None, comment: str = "") -> Self:
        """Accept the automatic depth, override it with the manual one, or leave it unresolved."""
        chosen = self.manual if status == "overridden" else self.automatic
        if status != "unresolved" and not (chosen and chosen.resolved):
            whose = "no depth of yours" if status == "overridden" else "no automatic depth"
            raise InputError(f"There is {whose}. Pick a phase, or mark the event unresolved.")
        assert chosen
        values: dict[str, Any] = _answer(chosen) | {"quality": quality or chosen.quality}
        if status == "unresolved":
            values |= dict.fromkeys(("depth_km", "low_km", "high_km"))
            values |= {"quality": "unresolved", "reason": "The analyst left it unresolved."}
        return replace(self, status=status, comment=comment, **values)

    @property
    def decision(self) -> Decision | None:
        """The verdict, as a worksheet keeps it."""
        if self.status is None:
            return None
        values = self.to_dict()
        depths = {name: values[name] for name in ("depth_km", "low_km", "high_km")}
        return Decision(status=self.status, quality=self.quality, comment=self.comment, **depths)

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the `automatic` and the `manual` one."""
        return super().to_dict() | {
            "status": self.status,
            "comment": self.comment,
            "automatic": DepthEstimate.to_dict(self.automatic),
            "manual": self.manual and DepthEstimate.to_dict(self.manual),
        }

    def _has_evidence(self) -> bool:
        return self._marks is not None

    def _made_from(self) -> dict[str, Any]:
        return {"event_id": self.event.event_id, "edits": self.edits.to_dict()}


def _answer(estimate: DepthEstimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in (*_ANSWER, "model_name", "probability")}
