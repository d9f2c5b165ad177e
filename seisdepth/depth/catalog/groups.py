"""Sort an event into group A, B or C of Yu et al. (2019), or say why it has no depth."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from seisdepth.depth.catalog.masters import is_trusted
from seisdepth.depth.catalog.steps import Plain, from_plain
from seisdepth.depth.decisions import Decision
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.relative.spread import Z90

_OUTVOTED_BY = 3  # masters that agree, before they count against an event's own depth phases
_LEAST_CONFLICT_KM = 1.5


class Doubt(IntEnum):
    """The order of review: where an analyst's time does the most good comes first."""

    CONFLICT = 0
    UNCERTAIN = 1
    UNRESOLVED = 2
    FAIR = 3
    GOOD = 4
    UNREADABLE = 5
    DECIDED = 6


@dataclass
class Findings:
    """All that is known of one event. `own` is None if its records could not be used."""

    own: DepthEstimate | None = None
    tried: tuple[str, ...] = ()
    methods: dict[str, str] | None = None
    source: Plain | None = None
    tied: Plain | None = None
    decision: Decision | None = None
    error: str | None = None
    tie_error: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def absolute(self) -> DepthEstimate | None:
        """The analyst's depth, or else the event's own."""
        if (decision := self.decision) is None:
            return self.own
        did = {"accepted": "accepted this depth", "overridden": "set this depth"}
        reason = f"The analyst {did.get(decision.status, 'left it unresolved')}. {decision.comment}"
        quality = decision.quality
        if decision.status == "unresolved" or quality == "unresolved":
            quality = "unresolved" if decision.status == "unresolved" else "fair"
        accepted = self.own if decision.status == "accepted" else None
        return DepthEstimate(
            method="analyst",
            depth_km=decision.depth_km,
            low_km=decision.low_km,
            high_km=decision.high_km,
            quality=quality,
            reason=reason.strip(),
            stations_used=accepted.stations_used if accepted else (),
            model_name=self.own.model_name if self.own else "",
        )


class Sorted(NamedTuple):
    """An event's place in the catalog; the group is empty if it is unresolved."""

    estimate: DepthEstimate
    group: str
    doubt: Doubt
    masters: tuple[str, ...] = ()


def sort_event(found: Findings, no_master: str) -> Sorted:
    """Choose an event's depth: the analyst's, then a trusted one of its own, then its ties'."""
    own = found.absolute
    if own is None:
        failed = DepthEstimate(method="", model_name="", reason=found.error or "")
        return Sorted(failed, "", Doubt.UNREADABLE)
    if found.decision is not None:
        return Sorted(own, "A" if is_trusted(own) else "C" * own.resolved, Doubt.DECIDED)
    if found.tied is None:
        why = found.tie_error or no_master
        alone = tied = DepthEstimate(method="relative", model_name=own.model_name, reason=why)
    else:
        alone, tied = from_plain(found.tied["alone"]), from_plain(found.tied["estimate"])
    masters = tuple(found.tied["masters"]) if found.tied else ()
    conflict = _conflict(own, alone)
    if is_trusted(own):
        if not conflict:
            return Sorted(own, "A", Doubt.GOOD if own.quality == "good" else Doubt.FAIR)
        if not (is_trusted(alone) and found.tied and found.tied["agreeing"] >= _OUTVOTED_BY):
            reason = f"{own.reason} But ties to other masters give {alone.depth_km:.1f} km."
            return Sorted(replace(own, reason=reason), "A", Doubt.CONFLICT)
        tied = replace(alone, quality="poor")
    if tied.resolved:
        if conflict:
            reason = f"{tied.reason} But its own depth phases give {own.depth_km:.1f} km."
            return Sorted(
                replace(tied, quality="poor", reason=reason), "C", Doubt.CONFLICT, masters
            )
        if is_trusted(tied):
            return Sorted(tied, "B", Doubt.GOOD if tied.quality == "good" else Doubt.FAIR, masters)
        return Sorted(tied, "C", Doubt.UNCERTAIN, masters)
    if own.resolved:
        reason = f"{own.reason} No tie confirms it. {tied.reason}"
        return Sorted(replace(own, reason=reason), "C", Doubt.UNCERTAIN)
    reason = f"Absolute depth: {own.reason} Relative depth: {tied.reason}"
    return Sorted(replace(own, reason=reason), "", Doubt.UNRESOLVED)


def is_in_doubt(found: Findings) -> bool:
    """Return whether slower methods are worth their time on an event."""
    _, group, doubt, _ = sort_event(found, "")
    confirmed = found.tied is not None and found.tied["alone"]["depth_km"] is not None
    return doubt <= Doubt.UNRESOLVED or (group == "A" and doubt == Doubt.FAIR and not confirmed)


def _conflict(one: DepthEstimate, other: DepthEstimate) -> bool:
    """Return whether two depths are further apart than their errors allow."""
    if one.depth_km is None or other.depth_km is None:
        return False
    upper, lower = (one, other) if one.depth_km < other.depth_km else (other, one)
    down_km = (upper.high_km or 0) - (upper.depth_km or 0)
    up_km = (lower.depth_km or 0) - (lower.low_km or 0)
    allowed_km = max(2 * np.hypot(down_km, up_km) / Z90, _LEAST_CONFLICT_KM)
    return bool(abs(one.depth_km - other.depth_km) > allowed_km)


def evidence(found: Findings) -> str:
    """List each line of evidence with the depth that it gives."""
    lines = [f"{name} {headline}" for name, headline in (found.methods or {}).items()]
    if found.own is not None and not lines:
        lines = [f"depth phases {found.own.headline}"]
    if found.tied is not None:
        alone, tried = from_plain(found.tied["alone"]), len(found.tied["ties"])
        why = f"{found.tied['agreeing']} of {tried} masters" if alone.resolved else alone.reason
        lines.append(f"ties {alone.headline}: {why}")
    if found.decision is not None and found.absolute is not None:
        lines.insert(0, f"analyst {found.absolute.headline}")
    return "; ".join(lines)
