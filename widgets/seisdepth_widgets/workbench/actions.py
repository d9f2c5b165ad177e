"""What an analyst does to traces, fans and picks, each as one edit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.depth.crustal import CrustalSettings
from seisdepth.depth.review import Pick
from seisdepth.depth.review.edits import PHASES
from seisdepth.depth.review.marks import depth_on_show_km
from seisdepth.depth.review.pn_review import WAVELET_S
from seisdepth.depth.teleseismic import TeleseismicDepth
from seisdepth.depth.teleseismic.rows import check_band
from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth_widgets.workbench.state import ReviewState

_USUAL_MECHANISM = Mechanism(0, 90, 0)  # to start from, where none is known


class WorkbenchState(ReviewState):
    """The events under review, how they are shown, and the actions on them."""

    pane: Any = param.String(None, allow_None=True)
    order: Any = param.Selector(objects=["distance", "azimuth", "correlation"])
    image = param.Boolean(False)
    gain = param.Number(1.0)
    page = param.Integer(0)
    all_rows = param.Boolean(False)
    selected = param.String()
    best_fit = param.Boolean(False)

    @property
    def members(self) -> pd.DataFrame:
        """The stations of the fan on show, in the order of the section."""
        review = self.opened()
        fan = review.fan()
        if fan is None or review.section is None:
            raise InputError("There is no station in the fan. Widen it on the Stations page.")
        table = fan.members.join(review.section.stations[["distance_km", "azimuth_deg", "mute_s"]])
        keys = {
            "distance": table["distance_km"],
            "azimuth": azimuth_difference_deg(table["azimuth_deg"], self.fan_deg[0]),
            "correlation": -table["correlation"],
        }
        return table.iloc[np.argsort(np.asarray(keys[self.order]), kind="stable")]

    @property
    def fan_deg(self) -> tuple[float, float]:
        """The azimuth and the width of the fan on show."""
        review = self.opened()
        codes = review.fan_codes[review.fan_number] if review.fan_codes else []
        if review.edits.fan_deg or review.section is None or not codes:
            return review.edits.fan_deg or (0.0, 360.0)
        azimuths = review.section.stations.loc[codes, "azimuth_deg"].to_numpy()
        turns = azimuth_difference_deg(azimuths, azimuths[0])
        centre = (azimuths[0] + (turns.min() + turns.max()) / 2) % 360
        return float(round(centre)), float(np.ceil(np.ptp(turns)) + 4)

    @property
    def mechanism(self) -> Mechanism | None:
        """The mechanism that the synthetics are drawn for."""
        if typed := self.edits.mechanism:
            return Mechanism(*typed)
        return self.analysis.marks.mechanism if self.analysis else None

    @property
    def pick(self) -> Pick | None:
        """The pick on a Pn stack, whichever fan it was made on."""
        return next((pick for pick in self.edits.picks if pick.method == "pn"), None)

    @property
    def phase(self) -> Any:
        """The depth phase that is picked or, before a pick, the stronger one on the stack."""
        review = self.opened()
        fan = review.fan()
        if self.pick or not (fan and fan.stack):
            return self.pick.phase if self.pick else "sPn"
        stack, first_s, depth_km = fan.stack, self.pn_s, self.depth_km

        def strength(phase: str) -> float:
            after_s = stack.time_s - first_s - review.scale.delay_s(phase, depth_km)
            return float((stack.data * stack.coverage) ** 2 @ (np.abs(after_s - 0.6) < 0.6))

        return max(("sPn", "pPn"), key=strength)

    @property
    def implied_pick(self) -> Pick:
        """The pick that gives the depth on show: the analyst's, or else one at the prediction."""
        edits = self.edits
        if self.pick and edits.depth_km is None and edits.picks[-1] == self.pick:
            return self.pick
        delay_s = self.opened().scale.delay_s(self.phase, self.depth_km)
        return Pick("pn", self.phase, round(float(delay_s), 3))

    @property
    def pn_s(self) -> float:
        """The time of Pn on the stack."""
        picked = self.opened().fan_marks.pn_s
        return picked if picked is not None else self.analysis.marks.pn_s if self.analysis else 0.0

    @property
    def depth_km(self) -> float:
        """The depth on show: the analyst's, or else the likeliest, even if it is unresolved."""
        review, analysis = self.opened(), self.analysis
        assert analysis
        scan = analysis.marks.scan
        return depth_on_show_km(review.picked, analysis.combined, lambda: scan, review.scale)

    def set_fan(self, azimuth_deg: float, width_deg: float) -> None:
        """Stack one fan in place of the automatic ones."""
        self.edit(fan_deg=(round(azimuth_deg) % 360, min(max(round(width_deg), 2), 360)), pn_s=None)

    def show_fan(self, number: int) -> None:
        """Show one of the automatic fans. That is no edit, unless it ends the analyst's own fan."""
        if number < 0:
            return
        if self.edits.fan_deg:
            self.edit(fan_deg=None, pn_s=None, wavelet_s=None)
        self.review = self.opened().showing(number)
        self.catch_up()

    def exclude(self, code: str) -> None:
        """Take a station out of the stack, or put it back."""
        wanted = not self.members.at[code, "used"]
        used = {name: value for name, value in self.edits.used.items() if name != code}
        without = tuple(name for name in self.edits.aligned_without if name != code)
        back = code in self.edits.used and code not in self.edits.aligned_without
        fan = back and self.opened().edited(replace(self.edits, used=used)).fan()
        if not (fan and fan.members.at[code, "used"] == wanted):
            used[code] = wanted
        self.edit(used=used, aligned_without=without)
        self.tell(f"{code} is {'in' if wanted else 'out of'} the stack.")

    def flip(self, code: str) -> None:
        """Reverse a station's polarity."""
        polarity = -int(self.members.at[code, "polarity"])
        self.edit(polarities={**self.edits.polarities, code: polarity})

    def nudge(self, code: str, by_s: float) -> None:
        """Move a trace later, or with a negative time earlier."""
        shift_s = round(float(self.members.at[code, "shift_s"]) - by_s, 3)
        self.edit(shifts_s={**self.edits.shifts_s, code: shift_s})

    def restore(self, code: str) -> None:
        """Take back the shift and the flip that a station was given by hand."""
        by_hand = self.edits.given("shifts_s", "polarities")
        if not any(code in values for values in by_hand.values()):
            raise InputError(f"{code} has not been moved or flipped by hand.")
        self.edit(**{n: {k: v for k, v in own.items() if k != code} for n, own in by_hand.items()})

    def realign(self) -> None:
        """Align afresh without the excluded stations. Shifts and flips made by hand stay."""
        edits, before = self.edits, self.members
        without = tuple(sorted(code for code, used in edits.used.items() if not used))
        if without == edits.aligned_without:
            return self.tell("The traces are aligned already. Exclude one, and realign without it.")
        fan = self.opened().edited(replace(edits, aligned_without=without)).fan()
        assert fan
        # An alignment is free to move and to flip as a whole, and the marks must go with it.
        free = before.index[before["used"]].difference([*edits.shifts_s, *edits.polarities])
        old, new = before.loc[free], fan.members.loc[free]
        moved_s = float((new["shift_s"] - old["shift_s"]).median()) if len(free) else 0.0
        sign = -1 if new["polarity"] @ old["polarity"] < 0 else 1
        here = before.index
        shifts_s = {k: round(v + moved_s * (k in here), 3) for k, v in edits.shifts_s.items()}
        polarities = {k: v * (sign if k in here else 1) for k, v in edits.polarities.items()}
        marked = self.opened().fan_marks.pn_s is not None
        marker = self._on_this_fan(self.pn_s - moved_s) if marked else {}
        self.edit(aligned_without=without, shifts_s=shifts_s, polarities=polarities, **marker)
        return self.tell(f"Realigned without {', '.join(without)}." if without else "Realigned.")

    def set_mechanism(self, **angles: float) -> None:
        """Change the `strike`, the `dip` or the `rake`."""
        new = replace(self.mechanism or _USUAL_MECHANISM, **angles)
        self.edit(mechanism=tuple(round(angle, 1) for angle in (new.strike, new.dip, new.rake)))
        self.best_fit = False

    def set_wavelet(self, start_s: float, end_s: float) -> None:
        """Cut the source wavelet from a window around Pn, for the depth scan too."""
        window_s = (round(start_s, 2), round(end_s, 2))
        self.edit(**self._on_this_fan(self.pn_s) | {"wavelet_s": window_s})
        self.best_fit = False

    @property
    def wavelet_s(self) -> tuple[float, float]:
        """The window of the source wavelet, around Pn."""
        return self.edits.wavelet_s or WAVELET_S

    def set_band(self, method: str, band_hz: tuple[float, float]) -> None:
        """Filter the crustal or the teleseismic records on show."""
        found = self.opened().automatic.methods[method]
        if isinstance(found, TeleseismicDepth):
            check_band(found, band_hz)
        else:
            CrustalSettings(band_hz=band_hz)
        self.bands = self.bands | {method: band_hz}
        self.catch_up()

    def add_pick(self, pick: Pick, **changes: Any) -> None:
        """Make a pick the analyst's depth, in place of the last one of its method."""
        estimate = self.opened().depth_of(pick)
        if not estimate.resolved:
            raise InputError(estimate.reason)
        others = tuple(old for old in self.edits.picks if old.method != pick.method)
        with self.doing(f"{self.event_id}: {pick.phase} picked, {estimate.depth_km:.1f} km"):
            self.edit(picks=(*others, pick), depth_km=None, **changes)
        self.tell(f"{estimate.reason} That is {estimate.depth_km:.1f} km.")

    def pick_phase(self, phase: str, time_s: float) -> None:
        """Pick Pn, pPn or sPn at a time on the stack. Moving Pn leaves the other pick in place."""
        if time_s > (end_s := self._end_s()):
            raise InputError(f"The stack ends at {end_s:.1f} s, and shows no {phase} behind that.")
        marks, pn_s = self.opened().fan_marks, self.pn_s
        if phase == "Pn" and marks.pick is None:
            return self.edit(**self._on_this_fan(time_s))
        if phase == "Pn" and marks.pick:
            phase, pn_s, time_s = marks.pick.phase, time_s, pn_s + marks.pick.delay_s
        pick = Pick("pn", phase, round(time_s - pn_s, 3), fan=marks.name)
        return self.add_pick(pick, **self._on_this_fan(pn_s))

    def set_depth(self, depth_km: float) -> None:
        """Move the Pn pick to where this depth puts it or, past the stack's end, set the depth."""
        scale, depth_km = self.opened().scale, max(depth_km, 0.1)
        time_s = self.pn_s + float(scale.delay_s(self.phase, depth_km))
        if depth_km < scale.moho_km and time_s <= self._end_s():
            return self.pick_phase(self.phase, time_s)
        why = "the Moho" if depth_km >= scale.moho_km else f"where the stack can show {self.phase}"
        self.edit(depth_km=round(depth_km, 2))
        return self.tell(f"{depth_km:.1f} km lies below {why}: it is set by hand, not picked.")

    def swap_phase(self, on_stack: bool = True) -> None:
        """Keep the picked time and change its name: sPn for pPn, sP for pP, or the reverse."""
        if not (on_stack or self.edits.picks):
            raise InputError("There is no pick to rename. Click a phase on a record first.")
        pick = self.implied_pick if on_stack else self.edits.picks[-1]
        other = {"p": "s", "s": "p"}.get(pick.phase[0], "") + pick.phase[1:]
        if other == pick.phase[1:] or other not in PHASES[pick.method]:
            raise InputError(f"{pick.phase} has no twin here. Choose the phase from the list.")
        if pick in self.edits.picks:
            return self.add_pick(replace(pick, phase=other))
        return self.pick_phase(other, self.pn_s + pick.delay_s)

    def can_clear(self) -> bool:
        """Return whether `clear_pick` has anything to remove."""
        return bool(self.edits.given("depth_km", "picks", "pn_s"))

    def clear_pick(self) -> None:
        """Remove the depth that was set or picked last."""
        if self.edits.depth_km is not None:
            self.edit(depth_km=None)
        else:
            self.edit(picks=self.edits.picks[:-1], **({} if self.edits.picks else {"pn_s": None}))

    def _end_s(self) -> float:
        fan = self.opened().fan()
        return fan.stack.end_s if fan and fan.stack else -np.inf

    def _on_this_fan(self, pn_s: float) -> dict[str, Any]:
        """Return the edits that put the Pn marker on the fan on show, and take it off any other."""
        review = self.opened()
        marks = review.fan_marks
        saved_s = round(pn_s + marks.axis_s, 3)
        return {"fan_number": review.fan_number, "pn_s": saved_s, "wavelet_s": marks.wavelet_s}
