"""Replay an analyst's edits on an automatic result, repeating only the steps that they touch."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth.depth import pn
from seisdepth.depth.combined import CombinedDepth, combine_depths, find_depth
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.methods import METHODS
from seisdepth.depth.pn.delays import DelayScale
from seisdepth.depth.pn.run import why_silent
from seisdepth.depth.posterior import Z90
from seisdepth.depth.review.arrivals import replay_picks
from seisdepth.depth.review.edits import FIT_SETTINGS, Edits, Pick
from seisdepth.depth.review.fans import Fan, align_without, axis_shift_s, stack_by_hand
from seisdepth.depth.review.gathers import PhaseGather, phase_gather
from seisdepth.depth.review.marks import Band, FanMarks, Marks, depth_on_show_km
from seisdepth.depth.review.outcome import ReviewedDepth
from seisdepth.depth.review.pulse import fitted_pulse
from seisdepth.depth.review.source import adjusted_model, fit_inputs
from seisdepth.depth.review.steps import Steps
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.io.folders.event import as_records
from seisdepth.io.models import read_model
from seisdepth.records import EventRecords

T = TypeVar("T")

WAVELET_S = (-0.4, 1.6)  # two seconds, as in Yu et al. (2019), but timed from the onset

# The edits on which each step depends.
_SECTION = ("band_hz", "mute_shift_s")
_ALIGNMENT = (*_SECTION, "fan_deg", "distance_km", "window_s", "aligned_without")
_STACK = (*_ALIGNMENT, "used", "polarities", "shifts_s")
_MODEL = ("crust_factor", "sediment_km")
_FIT = (*FIT_SETTINGS, "fit_model")
_SOLUTION = (*_FIT, "mechanism_windows")
_SOURCE = (*_MODEL, "mechanism", *_SOLUTION)
_SCAN = (*_STACK, *_SOURCE, "wavelet_s")
_PICKED = (*_MODEL, "profile")


class Review:
    """One event with an analyst's edits. Each step is computed when it is first asked for.

    `edited` gives the review for other edits, and shares every step that they leave alone.
    """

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

    def edited(self, edits: Edits) -> "Review":
        """Return the review of the same event with other edits."""
        other = Review(self.records, self.automatic, edits)
        other._steps, other._shown = self._steps, self._shown
        return other

    def showing(self, fan_number: int) -> "Review":
        """Return the review with another automatic fan on show, which changes no result."""
        other = self.edited(self.edits)
        other._shown = fan_number
        return other

    @property
    def model(self) -> VelocityModel:
        """The records' model, with the analyst's crust and sediment."""
        model, changes = self.records.model_or_default, self.edits.given(*_MODEL)
        return self._step("model", _MODEL, lambda: adjusted_model(model, **changes))

    @property
    def profile(self) -> VelocityModel | None:
        """The crust at the epicentre: the analyst's, or else that of the automatic Pn depth."""
        if name := self.edits.profile:
            return self._step("profile", ("profile",), lambda: read_model(name))
        return self.automatic_pn.profile if self.automatic_pn else None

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
        wanted = self.edits.mechanism_windows
        switches = {
            f.key: wanted[name] for f in found.windows if (name := " ".join(f.key)) in wanted
        }
        if not switches:
            return found
        return self._step("solution", _SOLUTION, lambda: found.with_windows(switches))

    @property
    def mechanisms(self) -> tuple[Mechanism, ...]:
        """The mechanisms that the depth scan tries, the likeliest first; none means all."""
        if self.edits.mechanism:
            return (Mechanism(*self.edits.mechanism),)
        given, solution = self.records.event.mechanism, self.solution
        by_hand = self.edits.given(*_SOLUTION)
        if given and not by_hand:
            return (given,)
        trusted = solution and (solution.well_constrained or by_hand)
        if trusted and solution and solution.mechanism:
            return (solution.mechanism, *solution.alternatives)
        return ()

    @property
    def settings(self) -> pn.PnSettings:
        """The settings of the Pn method."""
        usual = self.automatic_pn.settings if self.automatic_pn else pn.PnSettings()
        error = usual.crust_error(self.records.model_or_default)
        return replace(usual, model_error=error, **self.edits.given("band_hz", "window_s"))

    @property
    def section(self) -> pn.PnSection | None:
        """The Pn records, filtered and muted; None if no station shows Pn."""
        if self.automatic_pn is None or self.automatic_pn.section.stations.empty:
            return None
        section, edits = self.automatic_pn.section, self.edits
        if not edits.given(*_SECTION):
            return section
        mute_s = section.stations["mute_s"] + edits.mute_shift_s
        band_hz = self.settings.band_hz
        return self._step("section", _SECTION, lambda: section.filtered(band_hz).with_mute(mute_s))

    @property
    def fan_codes(self) -> list[list[str]]:
        """The stations of each fan: the analyst's one, or the automatic ones, best first."""
        return self._step("fans", ("fan_deg", "distance_km"), self._choose_fans)

    def _choose_fans(self) -> list[list[str]]:
        if self.section is None:
            return []
        stations, edits = self.section.stations, self.edits
        azimuth_deg, width_deg = edits.fan_deg or (0, 360)
        span_km = edits.distance_km or (0, np.inf)
        chosen = pn.select_stations(stations, span_km, azimuth_deg=azimuth_deg, width_deg=width_deg)
        fans = [stack.members.index for stack in self.automatic_stacks]
        return [chosen] if edits.fan_deg else [list(f[f.isin(chosen)]) for f in fans]

    @property
    def fan_number(self) -> int:
        """Which of the fans is on show."""
        return self._fan_within(self._shown) if self._shown >= 0 else self._marked_fan

    def fan(self, number: int | None = None) -> Fan | None:
        """Return a fan, by default the one on show; None if it has no station."""
        number = self.fan_number if number is None else number
        section, fans, edits = self.section, self.fan_codes, self.edits
        if section is None or number >= len(fans) or not (codes := fans[number]):
            return None
        by_hand = [*edits.used, *edits.polarities, *edits.shifts_s, *edits.aligned_without]
        kept = None if edits.given(*_ALIGNMENT[:-1]) else self.automatic_stacks[number]
        if kept and not set(by_hand) & set(codes):
            return self._step(f"kept {number}", (), lambda: Fan(members=kept.members, stack=kept))

        def align() -> pd.DataFrame:
            if kept and not set(edits.aligned_without) & set(codes):
                return kept.members
            return align_without(section, codes, edits.aligned_without, self.settings)

        def stack() -> Fan:
            alignment = self._step(f"alignment {number}", _ALIGNMENT, align)
            return stack_by_hand(section, alignment, edits, self.settings)

        return self._step(f"fan {number}", _STACK, stack)

    def scan(self, number: int | None = None) -> pn.DepthScan | None:
        """Return the depth scan of a fan, by default of the one on show. It is the slow step."""
        number = self.fan_number if number is None else number
        fan = self.fan(number)
        if fan is None or (stack := fan.stack) is None:
            return None
        cut = self.edits.wavelet_s is not None and number == self._marked_fan
        if self.automatic_pn and not cut and not self.edits.given(*_SOURCE):
            for scan in self.automatic_pn.scans:
                if scan.stack is stack:
                    return scan

        def compute() -> pn.DepthScan:
            own = self.showing(number)
            wavelet = own.wavelet(own.pn_s) if cut else None
            return pn.scan_depths(
                stack, self.model, self.mechanisms, self.settings, wavelet=wavelet
            )

        needs = (*_SCAN, "pn_s") if cut else (*_STACK, *_SOURCE)
        return self._step(f"scan {number}", needs, compute)

    def wavelet(self, pn_s: float) -> pn.Wavelet:
        """Cut the source wavelet out of the stack on show, whose Pn is at `pn_s`."""
        fan = self.fan()
        assert fan and fan.stack
        return pn.source_wavelet(fan.stack, pn_s, self.edits.wavelet_s or WAVELET_S)

    @property
    def pulse(self) -> pn.Wavelet | None:
        """The simple source pulse that suits the stack on show best, given the mechanism."""
        scan, mechanisms = self.scan(), self.mechanisms
        if scan is None or not mechanisms:
            return None
        depth_km = scan.best_depth_km
        pn_s = float(scan.table["pn_s"].sel(depth_km=depth_km))
        fit = partial(fitted_pulse, self.model, scan.stack, mechanisms[0], depth_km, pn_s)
        return self._step(f"pulse {self.fan_number}", self._judged_on, fit)

    def synthetics(
        self, wavelet: pn.Wavelet, mechanism: Mechanism | None = None
    ) -> xr.DataArray | None:
        """Return the stack as each depth would make it; None without a stack or a mechanism."""
        fan = self.fan()
        if fan is None or fan.stack is None or not (mechanism or self.mechanisms):
            return None
        return pn.pn_synthetics(self.model, fan.stack, mechanism or self.mechanisms[0], wavelet)

    @property
    def pn_s(self) -> float:
        """The time of Pn on the stack on show: as picked, or else where the best fit puts it."""
        if (picked_s := self.fan_marks.pn_s) is not None:
            return picked_s
        scan = self.edited(replace(self.edits, wavelet_s=None)).scan()
        if scan is None:
            return 0.0
        return round(float(scan.table["pn_s"].sel(depth_km=scan.best_depth_km)), 3)

    @property
    def pn_result(self) -> DepthEstimate | None:
        """What the Pn method makes of the edited stacks."""
        if self.section is None or not self.edits.given(*_SCAN, "profile"):
            return self.automatic.methods.get("pn")
        return self._step("pn", self._judged_on, self._judge)

    @property
    def methods(self) -> dict[str, DepthEstimate]:
        """Each method's evidence, with the edits to its input."""
        changed = {"pn": self.pn_result, "mechanism": self.solution}
        found = self._with_station_picks
        return {name: changed.get(name) or old for name, old in found.items()}

    @property
    def _with_station_picks(self) -> Mapping[str, DepthEstimate]:
        found, picks = self.automatic.methods, self.edits.station_picks
        if not (picks or ("picked" in found and self.edits.given(*_PICKED))):
            return found
        replay = partial(replay_picks, self.records, found, picks, self.model, self.profile)
        return self._step("station picks", ("station_picks", *_PICKED), replay)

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
        return self._step(repr(pick), _PICKED, compute)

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
        return replace(self.depth_of(pick), stations_used=self._stations_of(pick))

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
        by_hand = self.edits.given(*_SOURCE[len(_MODEL) :])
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

    def _synthetics(self) -> xr.DataArray | None:
        wavelet = self.wavelet(self.pn_s) if self.fan_marks.wavelet_s else self.pulse
        return self.synthetics(wavelet) if wavelet else None

    @property
    def scale(self) -> DelayScale:
        """The delays of pPn and sPn at each depth, in the profile or the model."""
        return self._step("scale", _PICKED, lambda: DelayScale(self.model, self.profile))

    @property
    def fan_marks(self) -> FanMarks:
        """What the analyst has marked on the fan on show."""
        edits, name = self.edits, self.edits.fan_deg or self.fan_number
        here, axis_s = self.fan_number == self._marked_fan, self._axis_s()
        pick = next((pick for pick in edits.picks if pick.method == "pn"), None)
        return FanMarks(
            name=name,
            axis_s=axis_s,
            pn_s=round(edits.pn_s - axis_s, 3) if here and edits.pn_s is not None else None,
            wavelet_s=edits.wavelet_s if here else None,
            pick=pick if pick and (here if pick.fan is None else pick.fan == name) else None,
        )

    def _axis_s(self) -> float:
        def compute() -> float:
            if self.automatic_pn is None or not self.fan_codes:
                return 0.0
            return axis_shift_s(self.records, self.automatic_pn, self.fan_codes[self.fan_number])

        return self._step(f"axis {self.fan_number}", ("fan_deg", "distance_km"), compute)

    def gather(self, method: str, band_hz: Band | None = None) -> PhaseGather:
        """Return the crustal or the teleseismic records, beside synthetics and predicted phases."""
        marks, found = self.marks, self.automatic.methods[method]
        name = f"{method} {band_hz} {marks.depth_km} {marks.own_km} {marks.mechanism}"
        return self._step(name, _SOURCE, lambda: phase_gather(found, marks, band_hz))

    @property
    def automatic_stacks(self) -> list[pn.PnStack]:
        """The stacks of the automatic fans, the most telling first."""
        if self.automatic_pn is None:
            return []
        telling = [scan.stack for scan in self.automatic_pn.scans]
        rest = [stack for stack in self.automatic_pn.stacks if stack not in telling]
        return telling + sorted(rest, key=lambda stack: -stack.snr)

    @property
    def _judged_on(self) -> tuple[str, ...]:
        return (*_SCAN, "profile", *(("pn_s", "fan_number") if self.edits.wavelet_s else ()))

    @property
    def _marked_fan(self) -> int:
        """The fan to which the edits' `pn_s` and `wavelet_s` belong."""
        return self._fan_within(self.edits.fan_number)

    def _fan_within(self, number: int) -> int:
        return 0 if self.edits.fan_deg else max(min(number, len(self.fan_codes) - 1), 0)

    def _known(self, *results: DepthEstimate | None) -> Known:
        """Return what these methods pass on to the next."""
        known = Known(records=self.records, profile=self.profile)
        for result in filter(None, results):
            known = replace(known, found={**known.found, result.method: result})
            known = METHODS[result.method].pass_on(known, result)
        return known

    def _judge(self) -> pn.PnDepth:
        assert self.section and self.automatic_pn
        fans = {number: self.fan(number) for number in range(len(self.fan_codes))}
        stacks = {number: fan.stack for number, fan in fans.items() if fan and fan.stack}
        silent = why_silent(self._known(self.automatic.methods.get("arrivals"), self.solution))
        clear = [n for n, s in stacks.items() if s.snr >= self.settings.min_snr and not silent]
        scans = [scan for number in clear if (scan := self.scan(number))]
        records = replace(self.records, event=self.automatic_pn.event, model=self.model)
        result = pn.judge_scans(
            records, self.section, [*stacks.values()], scans, self.settings, profile=self.profile
        )
        reason = silent if stacks else "No station is left in the stack."
        return replace(result, reason=reason or result.reason)

    def _stations_of(self, pick: Pick) -> tuple[str, ...]:
        """Return the stations of the stack or the record on which a pick was made."""
        if pick.method == "pn":
            then = self.edited(replace(self.edits, **pick._fan_edits))
            fan = then.fan(then._marked_fan)
            return fan.stack.codes if fan and fan.stack else ()
        stacks = getattr(self.automatic.methods.get(pick.method), "bins", ())
        alone = (pick.station,) if pick.station else ()
        return next((each.stations for each in stacks if pick.station in each.stations), alone)

    def _step(self, name: str, needs: tuple[str, ...], compute: Callable[[], T]) -> T:
        key = f"{name} {self.edits.given(*needs) if needs else ''}"
        return self._steps.get(key, compute)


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
