"""The first steps of a review: the crust and the source, with an analyst's edits."""

import copy
from collections.abc import Callable
from dataclasses import replace
from typing import Self, TypeVar, cast

from seisdepth.depth import pn
from seisdepth.depth.combined import CombinedDepth, find_depth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn.delays import DelayScale
from seisdepth.depth.review.edits import FIT_SETTINGS, Edits
from seisdepth.depth.review.source import adjusted_model, fit_inputs, window_switches
from seisdepth.depth.review.steps import Steps
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.models import read_model
from seisdepth.records import EventRecords

T = TypeVar("T")

# The edits on which each step depends.
_FIT = (*FIT_SETTINGS, "fit_model")
MODEL_EDITS = ("crust_factor", "sediment_km")
PICKED_EDITS = (*MODEL_EDITS, "profile")
SOLUTION_EDITS = (*_FIT, "mechanism_windows")
SOURCE_EDITS = (*MODEL_EDITS, "mechanism", *SOLUTION_EDITS)


class SourceReview:
    """The part of a `Review` that keeps its steps, and knows the model and the mechanism."""

    def __init__(
        self,
        records: EventRecords,
        automatic: CombinedDepth | None = None,
        edits: Edits | None = None,
    ) -> None:
        self.records, self.edits = records, edits or Edits()
        self.automatic = automatic or find_depth(records)
        self._steps, self._shown = Steps(), -1
        found = self.automatic.methods.get("pn")
        self.automatic_pn = found if isinstance(found, pn.PnDepth) else None

    def edited(self, edits: Edits) -> Self:
        """Return the review of the same event with other edits."""
        other = copy.copy(self)
        other.edits = edits
        return other

    @property
    def model(self) -> VelocityModel:
        """The records' model, with the analyst's crust and sediment."""
        model, changes = self.records.model_or_default, self.edits.given(*MODEL_EDITS)
        return self._step("model", MODEL_EDITS, lambda: adjusted_model(model, **changes))

    @property
    def profile(self) -> VelocityModel | None:
        """The crust at the epicentre: the analyst's, or else that of the automatic Pn depth."""
        if name := self.edits.profile:
            return self._step("profile", ("profile",), lambda: read_model(name))
        return self.automatic_pn.profile if self.automatic_pn else None

    @property
    def scale(self) -> DelayScale:
        """The delays of pPn and sPn at each depth, in the profile or the model."""
        return self._step("scale", PICKED_EDITS, lambda: DelayScale(self.model, self.profile))

    @property
    def refitted(self) -> MechanismSolution | None:
        """The cut-and-paste solution in the analyst's bands and model, with its own windows."""
        found = self.automatic.methods.get("mechanism")
        if not isinstance(found, MechanismSolution):
            return None
        if not (choices := self.edits.given(*_FIT)):
            return found

        def fit() -> MechanismSolution:
            known = self._known(self.automatic.methods.get("arrivals"))
            records, settings = fit_inputs(known.records, found.settings, **choices)
            new = METHODS["mechanism"].run(replace(known, records=records), settings)
            return cast(
                MechanismSolution, replace(new, ground_elevation_m=found.ground_elevation_m)
            )

        return self._step("refitted", _FIT, fit)

    @property
    def solution(self) -> MechanismSolution | None:
        """The cut-and-paste solution from the analyst's windows, if the records allow one."""
        found = self.refitted
        if found is None or not (found.windows or self.edits.given(*_FIT)):
            return None
        switches = window_switches(found, self.edits.mechanism_windows)
        if not switches:
            return found
        return self._step("solution", SOLUTION_EDITS, lambda: found.with_windows(switches))

    @property
    def mechanisms(self) -> tuple[Mechanism, ...]:
        """The mechanisms that the depth scan tries, the likeliest first; none means all."""
        if self.edits.mechanism:
            return (Mechanism(*self.edits.mechanism),)
        given, solution = self.records.event.mechanism, self.solution
        by_hand = self.edits.given(*SOLUTION_EDITS)
        if given and not by_hand:
            return (given,)
        trusted = solution and (solution.well_constrained or by_hand)
        if trusted and solution and solution.mechanism:
            return (solution.mechanism, *solution.alternatives)
        return ()

    def _known(self, *results: DepthEstimate | None) -> Known:
        """Return what these methods pass on to the next."""
        known = Known(records=self.records, profile=self.profile)
        for result in filter(None, results):
            known = replace(known, found={**known.found, result.method: result})
            known = METHODS[result.method].pass_on(known, result)
        return known

    def _step(self, name: str, needs: tuple[str, ...], compute: Callable[[], T]) -> T:
        key = f"{name} {self.edits.given(*needs) if needs else ''}"
        return self._steps.get(key, compute)
