"""The Pn steps of a review: section, fans, stacks, scans and verdict, with the edits."""

from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth.depth import pn
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.pn.run import why_silent
from seisdepth.depth.review.fans import Fan, align_without, axis_shift_s, stack_by_hand
from seisdepth.depth.review.marks import FanMarks
from seisdepth.depth.review.pulse import fitted_pulse
from seisdepth.depth.review.source_review import SOURCE_EDITS, SourceReview
from seisdepth.earth.source import Mechanism

WAVELET_S = (-0.4, 1.6)  # two seconds, as in Yu et al. (2019), but timed from the onset

# The edits on which each step depends.
_SECTION = ("band_hz", "mute_shift_s")
_ALIGNMENT = (*_SECTION, "fan_deg", "distance_km", "window_s", "aligned_without")
_STACK = (*_ALIGNMENT, "used", "polarities", "shifts_s")
_SCAN = (*_STACK, *SOURCE_EDITS, "wavelet_s")


class PnReview(SourceReview):
    """The part of a `Review` that repeats the Pn method."""

    def showing(self, fan_number: int) -> Self:
        """Return the review with another automatic fan on show, which changes no result."""
        other = self.edited(self.edits)
        other._shown = fan_number
        return other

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
        if self.automatic_pn and not cut and not self.edits.given(*SOURCE_EDITS):
            for scan in self.automatic_pn.scans:
                if scan.stack is stack:
                    return scan

        def compute() -> pn.DepthScan:
            own = self.showing(number)
            wavelet = own.wavelet(own.pn_s) if cut else None
            return pn.scan_depths(
                stack, self.model, self.mechanisms, self.settings, wavelet=wavelet
            )

        needs = (*_SCAN, "pn_s") if cut else (*_STACK, *SOURCE_EDITS)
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

    @property
    def automatic_stacks(self) -> list[pn.PnStack]:
        """The stacks of the automatic fans, the most telling first."""
        if self.automatic_pn is None:
            return []
        telling = [scan.stack for scan in self.automatic_pn.scans]
        rest = [stack for stack in self.automatic_pn.stacks if stack not in telling]
        return telling + sorted(rest, key=lambda stack: -stack.snr)

    def _axis_s(self) -> float:
        def compute() -> float:
            if self.automatic_pn is None or not self.fan_codes:
                return 0.0
            return axis_shift_s(self.records, self.automatic_pn, self.fan_codes[self.fan_number])

        return self._step(f"axis {self.fan_number}", ("fan_deg", "distance_km"), compute)

    def _synthetics(self) -> xr.DataArray | None:
        wavelet = self.wavelet(self.pn_s) if self.fan_marks.wavelet_s else self.pulse
        return self.synthetics(wavelet) if wavelet else None

    @property
    def _judged_on(self) -> tuple[str, ...]:
        return (*_SCAN, "profile", *(("pn_s", "fan_number") if self.edits.wavelet_s else ()))

    @property
    def _marked_fan(self) -> int:
        """The fan to which the edits' `pn_s` and `wavelet_s` belong."""
        return self._fan_within(self.edits.fan_number)

    def _fan_within(self, number: int) -> int:
        return 0 if self.edits.fan_deg else max(min(number, len(self.fan_codes) - 1), 0)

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
