"""Replay an analyst's edits on an automatic result, repeating only the steps that they touch."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from seisdepth.depth.combined import CombinedDepth, combine_depths
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.methods import METHODS
from seisdepth.depth.posterior import Z90
from seisdepth.depth.review.arrivals import replay_picks
from seisdepth.depth.review.edits import Edits, Pick
from seisdepth.depth.review.gathers import PhaseGather, phase_gather
from seisdepth.depth.review.marks import Band, Marks, depth_on_show_km
from seisdepth.depth.review.outcome import ReviewedDepth
from seisdepth.depth.review.pn_review import PnReview
from seisdepth.depth.review.source_review import PICKED_EDITS, SOLUTION_EDITS, SOURCE_EDITS
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords


class Review(PnReview):
    """One event with an analyst's edits. Each step is computed when it is first asked for.

    `edited` gives the review for other edits, and shares every step that they leave alone.
    """

    @property
    def methods(self) -> dict[str, DepthEstimate]:
        """Each method's evidence, with the edits to its input."""
        changed = {"pn": self.pn_result, "mechanism": self.solution}
        found = self._with_station_picks
        return {name: changed.get(name) or old for name, old in found.items()}

    @property
    def _with_station_picks(self) -> Mapping[str, DepthEstimate]:
        found, picks = self.automatic.methods, self.edits.station_picks
        if not (picks or ("picked" in found and self.edits.given(*PICKED_EDITS))):
            return found
        replay = partial(replay_picks, self.records, found, picks, self.model, self.profile)
        return self._step("station picks", ("station_picks", *PICKED_EDITS), replay)

    @property
    def combined(self) -> CombinedDepth:
        """The one answer of `methods`."""
        methods = self.methods
        if methods == self.automatic.methods:  # estimates are equal only to themselves
            return self.automatic
        needs = (*self._judged_on, "station_picks")
        return self._step("combined", needs, lambda: combine_depths(methods))

    def depth_of(self, pick: Pick) -> DepthEstimate:
        """Return the depth and the interval that one pick gives."""
        method = METHODS[pick.method]
        settings = getattr(self.automatic.methods.get(method.name), "settings", method.settings())
        if hasattr(settings, "crust_error"):  # an adjusted model is no better known than the given
            error = settings.crust_error(self.records.model_or_default)
            settings = replace(settings, model_error=error)
        known = Known(records=replace(self.records, model=self.model), profile=self.profile)
        compute = partial(
            method.picked_depth, known, settings, pick.phase, pick.delay_s, pick.distance_km
        )
        return self._step(repr(pick), PICKED_EDITS, compute)

    @property
    def picked(self) -> DepthEstimate | None:
        """The depth that the analyst has set, or else that of the last pick."""
        if (depth_km := self.edits.depth_km) is not None:
            spread_km = Z90 * float(np.hypot(self.settings.crust_error(self.model) * depth_km, 1))
            return DepthEstimate(
                method="manual",
                depth_km=depth_km,
                low_km=max(depth_km - spread_km, 0),
                high_km=depth_km + spread_km,
                quality="poor",
                reason="The depth was set by hand; its interval is 1 km and the model's error.",
                model_name=self.model.name,
            )
        if not self.edits.picks:
            return None
        pick = self.edits.picks[-1]
        found = replace(self.depth_of(pick), stations_used=self._stations_of(pick))
        if found.resolved and len(found.stations_used) == 1:  # as on the Records page
            reason = f"{found.reason} One station cannot check itself."
            return replace(found, quality="poor", reason=reason)
        return found

    @property
    def result(self) -> ReviewedDepth:
        """The automatic and the manual depth, before any decision."""
        found = self.picked or self.combined
        manual = None if found is self.automatic else found
        result = ReviewedDepth.undecided(self.records.event, self.automatic, manual, self.edits)
        return replace(result, edited=self.combined, _marks=lambda: self.marks)

    @property
    def marks(self) -> Marks:
        """All that the figures draw of the analyst's work."""
        fan, picks, picked = self.fan(), self.edits.picks, self.picked
        by_hand = self.edits.given("mechanism", *SOLUTION_EDITS)
        return Marks(
            depth_km=depth_on_show_km(picked, self.combined, self.scan, self.scale),
            picked=picked,
            picks={pick: self.depth_of(pick) for pick in picks},
            scale=self.scale,
            mechanism=next(iter(self.mechanisms), None),
            mechanism_is_edited=bool(by_hand),
            catalog_km=self.records.catalog_below_ground_km,
            stack=fan.stack if fan else None,
            scan=self.scan(),
            pn_s=self.pn_s,
            pn_pick=self.fan_marks.pick,
            pn_synthetics=self._synthetics,
        )

    def gather(self, method: str, band_hz: Band | None = None) -> PhaseGather:
        """Return the crustal or the teleseismic records, beside synthetics and predicted phases."""
        marks, found = self.marks, self.automatic.methods[method]
        name = f"{method} {band_hz} {marks.depth_km} {marks.own_km} {marks.mechanism}"
        return self._step(name, SOURCE_EDITS, lambda: phase_gather(found, marks, band_hz))

    def _stations_of(self, pick: Pick) -> tuple[str, ...]:
        """Return the stations whose records show a pick: of a stack, those not muted by then."""
        if pick.method == "pn":
            then = self.edited(replace(self.edits, **pick._fan_edits))
            fan = then.fan(then._marked_fan)
            if not (fan and fan.stack and then.section):
                return ()
            stations = then.section.stations.loc[list(fan.stack.codes)]
            muted = stations["mute_s"] - stations["onset_s"] < pick.delay_s
            return tuple(stations.index[~muted]) or fan.stack.codes
        stacks = getattr(self.automatic.methods.get(pick.method), "bins", ())
        alone = (pick.station,) if pick.station else ()
        return next((each.stations for each in stacks if pick.station in each.stations), alone)


def review_depth(records: EventRecords | str | Path, edits: Edits | None = None) -> ReviewedDepth:
    """Find the automatic depth, replay an analyst's edits, and return both results.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them.
    edits
        As the workbench's Python button gives them.

    Returns
    -------
    ReviewedDepth
        Not yet decided: see its `decided`.

    Examples
    --------
    >>> from seisdepth.datasets import pn_event
    >>> scene = pn_event(6, depth_km=11, stations=12, snr=20, mechanism_known=True)
    >>> result = review_depth(scene.records, Edits(depth_km=12))
    >>> result.automatic.low_km < 11 < result.automatic.high_km, result.depth_km
    (True, 12)
    """
    return Review(as_records(records), edits=edits).result
