"""One event's entry in the worksheet: its edits, its notes, and each reviewer's verdict.

An entry is never changed in place. The latest verdict lies in the entry itself, as in version 1 of
the worksheet, and those of other reviewers under `earlier`.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from seisdepth.depth.decisions import Decision
from seisdepth.depth.export import depth_row
from seisdepth.depth.review import Edits, ReviewedDepth
from seisdepth.earth.datum import GROUND

Entry = Mapping[str, Any]

_VERDICT = ("decision", "reviewer", "decided_at", "decided_edits", "event", "automatic", "manual")
_ANSWER = ("depth_km", "low_km", "high_km", "quality")


def check(entry: Entry) -> None:
    """Raise if a worksheet's entry makes no sense."""
    Edits.from_dict(entry.get("edits", {}))
    notes = {"quality": entry.get("quality") or "poor", "comment": entry.get("comment", "")}
    Decision(status="unresolved", **notes)
    for verdict in verdicts(entry):
        Edits.from_dict(verdict.get("decided_edits", {}))
        Decision(**verdict["decision"])
        row("", verdict)  # as an export will


def verdicts(entry: Entry) -> list[Entry]:
    """Return every reviewer's verdict, the one that stands last."""
    latest = {name: entry[name] for name in _VERDICT if name in entry}
    return [*entry.get("earlier", ()), *[latest] * (entry.get("decision") is not None)]


def with_verdicts(entry: Entry, given: list[Entry]) -> dict[str, Any]:
    """Return an entry with other verdicts."""
    *earlier, latest = given or [{}]
    rest = {name: value for name, value in entry.items() if name not in _VERDICT}
    return {**rest, **latest, "earlier": earlier}


def own_verdict(entry: Entry, who: str) -> Entry | None:
    """Return a reviewer's verdict or, without one, any that was saved under no name."""
    by_name = {verdict.get("reviewer", ""): verdict for verdict in verdicts(entry)}
    return by_name.get(who) or by_name.get("")


def notes(entry: Entry, who: str) -> dict[str, Any]:
    """Return a reviewer's `quality` and `comment`. Those of another's verdict stay with it."""
    others = {verdict.get("reviewer") for verdict in verdicts(entry)} - {who, None}
    if entry.get("noted_by") not in others:
        return {"quality": entry.get("quality"), "comment": entry.get("comment", "")}
    decision = (own_verdict(entry, who) or {}).get("decision", {})
    return {"quality": None, "comment": decision.get("comment", "")}


def annotated(entry: Entry, who: str, changes: Mapping[str, str | None]) -> dict[str, Any]:
    """Return an entry with a reviewer's new notes, which their own decision takes up."""
    own, given = own_verdict(entry, who), verdicts(entry)
    if own:
        graded = own["decision"]["status"] != "unresolved"
        found = own.get("manual" if own["decision"]["status"] == "overridden" else "automatic")
        taken = {"comment": changes["comment"]} if "comment" in changes else {}
        if graded and "quality" in changes:
            taken["quality"] = changes["quality"] or (found or own["decision"])["quality"]
        new = {**own, "decision": asdict(Decision(**own["decision"] | taken))}
        given = [new if each == own else each for each in given]
    noted = {**notes(entry, who), **changes}
    return with_verdicts(entry, given) | noted | {"noted_by": any(noted.values()) and who}


def in_words(verdict: Entry, named: bool = True) -> str:
    """Return a verdict in a few words."""
    decision = Decision(**verdict["decision"])
    depth = (
        "" if decision.depth_km is None else f" at {decision.depth_km:.1f} km, {decision.quality}"
    )
    who = verdict.get("reviewer") if named else None
    return f"{decision.status}{depth}" + (f", by {who}" if who else "")


def basis(result: ReviewedDepth) -> dict[str, Any]:
    """Return what an export needs of an event, so that it need not be analysed again."""
    line, values = depth_row(result.event, result), result.to_dict()
    event = {k: v for k, v in line.items() if k not in _ANSWER} | {"time": str(result.event.time)}
    whose = {k: values[k] and {n: values[k][n] for n in _ANSWER} for k in ("automatic", "manual")}
    return {"event": event, **whose}


def row(event_id: str, entry: Entry) -> dict[str, Any]:
    """Return a decided entry as a row of the exported table."""
    event, decision = entry.get("event", {}), entry["decision"]
    line = {"event_id": event_id} | {k: event.get(k) for k in ("time", "latitude", "longitude")}
    line |= {name: decision.get(name) for name in (*_ANSWER, "status", "comment")}
    for whose in ("automatic", "manual"):
        line |= {f"{whose}_{name}": (entry.get(whose) or {}).get(name) for name in _ANSWER}
    others = {name: value for name, value in event.items() if name not in line}
    earlier = "; ".join(map(in_words, entry.get("earlier", ())))
    people = {"reviewer": entry.get("reviewer", ""), "other_verdicts": earlier}
    return line | others | {"depth_datum": GROUND} | people
