"""The figures of a reviewed depth: each method's, with what the analyst has on show."""

from dataclasses import replace

from matplotlib.figure import Figure

from seisdepth.depth.crustal import CrustalDepth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn import PnDepth
from seisdepth.depth.review import ReviewedDepth
from seisdepth.depth.review.marks import Band, Marks
from seisdepth.depth.teleseismic import TeleseismicDepth
from seisdepth.errors import InputError
from seisdepth.figures import crustal, evidence, mechanism, pn, style, teleseismic

_VERDICTS = {
    None: "not yet decided",
    "accepted": "the automatic depth is accepted, {}",
    "overridden": "overridden with {}",
    "unresolved": "left unresolved by the analyst",
}


def plot_reviewed_depth(
    result: ReviewedDepth,
    method: str = "evidence",
    *,
    band_hz: Band | None = None,
    best_fit: bool = False,
) -> Figure:
    """Return a figure of the edited records, with the analyst's picks, depth and decision.

    Parameters
    ----------
    method
        `pn`, `crustal`, `teleseismic` or `mechanism`; or `evidence` for all on one depth axis.
    band_hz
        The filter of the crustal or the teleseismic records.
    best_fit
        Whether the Pn synthetics are those of the source that fits best, not the mechanism's.
    """
    assert result.edited is not None and result._marks is not None
    marks, found = result._marks(), result.edited.methods.get(method)
    picks = [pick for pick in marks.picks if pick.method == method]
    if method == "evidence":
        figure = _evidence(result.edited, marks)
    elif isinstance(found, PnDepth):
        figure = _pn(found, result.edited, marks, best_fit)
    elif isinstance(found, CrustalDepth) and found.fits is not None:
        rows = marks.crustal(found, band_hz)
        figure = crustal.draw_crustal_page(found, rows, picks, marks.picked)
    elif isinstance(found, TeleseismicDepth) and found.bins:
        stacks = marks.teleseismic(found, band_hz)
        figure = teleseismic.draw_teleseismic_page(found, stacks, picks, marks.picked)
    elif isinstance(found, MechanismSolution) and (fits := mechanism.method_figure(found)):
        return fits
    else:
        why = found.reason if found else "Choose pn, crustal, teleseismic, mechanism or evidence."
        raise InputError(f"There is no figure of {method!r}. {why}")
    style.heading(figure, *_heading(result, method), size=9)
    return figure


def _heading(result: ReviewedDepth, method: str) -> list[str]:
    assert result.edited is not None
    verdict = _VERDICTS[result.status].format(result.headline)
    depths = f"Automatic: {result.automatic.headline}."
    if result.manual:
        depths += f" The analyst's: {result.manual.headline}."
    if result.manual and result.manual is not result.edited:
        depths += f" {result.manual.reason}"
    found = result.edited.methods.get(method, result.edited)
    before = getattr(result.automatic, "methods", {}).get(method, result.automatic)
    words = f"From {METHODS[method].words} alone" if method in METHODS else "From all methods"
    evidence = f"{words}{'' if found is before else ', with the edits'}: {found.headline}."
    return [f"{result.event.event_id}: {verdict}", depths, f"{evidence} {found.reason}"]


def _pn(found: PnDepth, combined: DepthEstimate, marks: Marks, best_fit: bool) -> Figure:
    held, pick = marks.picked or combined, marks.pn_pick
    is_shown = pick is not None and marks.picks[pick].depth_km == marks.depth_km
    page = pn.PnPage(
        stack=marks.stack,
        scan=marks.scan,
        pn_s=marks.pn_s,
        depth_km=marks.depth_km,
        held=held if held.resolved else None,
        picked=pick.phase if pick and is_shown else "",
        alone=True,
        synthetics=None if best_fit else marks.pn_synthetics(),
        source=str(marks.mechanism),
    )
    event = replace(found.event, mechanism=marks.mechanism)
    return pn.draw_pn_page(replace(found, event=event), page)


def _evidence(combined: DepthEstimate, marks: Marks) -> Figure:
    own = {"combined": combined} | ({"analyst": marks.picked} if marks.picked else {})
    return evidence.draw_evidence_page(combined, own, marks.catalog_km)
