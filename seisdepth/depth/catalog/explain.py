"""One event of a catalog with all its evidence, as the workbench shows it."""

from collections.abc import Callable
from dataclasses import fields, replace

from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.catalog.groups import Findings, sort_event
from seisdepth.depth.catalog.steps import from_plain
from seisdepth.depth.combined import find_depth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.methods import METHODS
from seisdepth.records import EventRecords


def automatic_answer(found: Findings) -> DepthEstimate:
    """Return the catalog's depth without the analyst's word.

    A decided event is tied no more, so an accepted depth stands for what its ties gave.
    """
    decision, own_km = found.decision, found.own and found.own.depth_km
    tied = decision and decision.status == "accepted" and decision.depth_km != own_km
    return sort_event(found if tied else replace(found, decision=None), "").estimate


def explained(
    records: EventRecords, found: Findings, progress: Callable[[DepthEstimate], object] | None
) -> CombinedDepth:
    """Return the catalog's answer beside every method's evidence, and that of the ties."""
    if found.own is None:
        return find_depth(records, progress=progress)
    rest = [name for name in METHODS if name not in found.tried]
    methods = dict(find_depth(records, rest, progress=progress).methods) if rest else {}
    own = find_depth(records, found.tried, progress=progress)
    methods = {name: {**methods, **own.methods}[name] for name in METHODS}
    if found.tied is not None:
        methods["relative"] = from_plain(found.tied["alone"])
    answer = automatic_answer(found)
    values = {each.name: getattr(answer, each.name) for each in fields(DepthEstimate)}
    if answer.method == own.method:
        values["probability"] = own.probability
    if unheard := [METHODS[name].words for name in rest if methods[name].resolved]:
        values["reason"] = f"{answer.reason} The catalog has not weighed {' or '.join(unheard)}."
    values["ground_elevation_m"] = own.ground_elevation_m
    return CombinedDepth(**values, methods=methods, mechanisms=own.mechanisms)
