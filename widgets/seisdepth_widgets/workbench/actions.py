"""What an analyst does to traces, fans and picks, each as one edit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.depth.pn import phase_delay_s
from seisdepth.depth.review import Pick
from seisdepth.depth.review.edits import PHASES
from seisdepth.depth.review.replay import WAVELET_S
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
        return next(iter(self.opened().mechanisms), None)

    @property
    def pick(self) -> Pick | None:
        """The pick on the Pn stack."""
        return next((pick for pick in self.edits.picks if pick.method == "pn"), None)

    @property
    def phase(self) -> Any:
        """The depth phase that is picked or, before a pick, the stronger one on the stack."""
        review = self.opened()
        fan = review.fan()
        if self.pick or not (fan and fan.stack):
            return self.pick.phase if self.pick else "sPn"
        stack, depth_km = fan.stack, min(self.depth_km, review.model.moho_km)

        def strength(phase: Any) -> float:
            after_s = stack.time_s - self.pn_s - phase_delay_s(review.model, phase, depth_km)
            return float((stack.data * stack.coverage) ** 2 @ (np.abs(after_s - 0.6) < 0.6))

        return max(("sPn", "pPn"), key=strength)

    @property
    def implied_pick(self) -> Pick:
        """The pick on the Pn stack or, before there is one, that of the depth on show."""
        model, phase = self.opened().model, self.phase
        delay_s = phase_delay_s(model, phase, min(self.depth_km, model.moho_km))
        return self.pick or Pick("pn", phase, round(float(delay_s), 3))

    @property
    def pn_s(self) -> float:
        """The time of Pn on the stack."""
        picked = self.edits.pn_s
        return picked if picked is not None else self.analysis.pn_s if self.analysis else 0.0

    @property
    def depth_km(self) -> float:
        """The depth on show: the analyst's, or else the likeliest, even if it is unresolved."""
        review, analysis = self.opened(), self.analysis
        for estimate in (review.picked, analysis and analysis.combined):
            if estimate and estimate.depth_km is not None:
                return float(estimate.depth_km)
        if analysis and analysis.combined.probability is not None:
            return float(analysis.combined.probability.idxmax())
        return analysis.scan.best_depth_km if analysis and analysis.scan else 10.0

    def set_fan(self, azimuth_deg: float, width_deg: float) -> None:
        """Stack one fan in place of the automatic ones."""
        self.edit(fan_deg=(round(azimuth_deg) % 360, min(max(round(width_deg), 2), 360)), pn_s=None)

    def show_fan(self, number: int) -> None:
        """Go back to the automatic fans, and show one of them."""
        if number >= 0:
            self.edit(fan_deg=None, fan_number=number, pn_s=None)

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

    def realign(self) -> None:
        """Align afresh, without the excluded stations and the shifts and flips made by hand."""
        without = tuple(sorted(code for code, used in self.edits.used.items() if not used))
        self.edit(aligned_without=without, shifts_s={}, polarities={})
        self.tell(f"Realigned{f' without {len(without)} excluded' if without else ''}.")

    def set_mechanism(self, **angles: float) -> None:
        """Change the `strike`, the `dip` or the `rake`."""
        new = replace(self.mechanism or _USUAL_MECHANISM, **angles)
        self.edit(mechanism=tuple(round(angle, 1) for angle in (new.strike, new.dip, new.rake)))
        self.best_fit = False

    def set_wavelet(self, start_s: float, end_s: float) -> None:
        """Cut the source wavelet from a window around Pn, for the depth scan too."""
        self.edit(wavelet_s=(round(start_s, 2), round(end_s, 2)), pn_s=self.pn_s)
        self.best_fit = False

    @property
    def wavelet_s(self) -> tuple[float, float]:
        """The window of the source wavelet, around Pn."""
        return self.edits.wavelet_s or WAVELET_S

    def add_pick(self, pick: Pick, **changes: Any) -> None:
        """Make a pick the analyst's depth, in place of the last one of its method."""
        estimate = self.opened().depth_of(pick)
        if not estimate.resolved:
            raise InputError(estimate.reason)
        others = tuple(old for old in self.edits.picks if old.method != pick.method)
        self.edit(picks=(*others, pick), depth_km=None, **changes)
        self.tell(f"{estimate.reason} That is {estimate.depth_km:.1f} km.")

    def pick_phase(self, phase: str, time_s: float) -> None:
        """Pick Pn, pPn or sPn at a time on the stack. Moving Pn leaves the other pick in place."""
        if phase != "Pn":
            self.add_pick(Pick("pn", phase, round(time_s - self.pn_s, 3)), pn_s=self.pn_s)
        elif self.pick is None:
            self.edit(pn_s=round(time_s, 3))
        else:
            delay_s = round(self.pn_s + self.pick.delay_s - time_s, 3)
            self.add_pick(replace(self.pick, delay_s=delay_s), pn_s=round(time_s, 3))

    def set_depth(self, depth_km: float) -> None:
        """Move the Pn pick to where this depth puts it; below the Moho, set the depth itself."""
        model, depth_km = self.opened().model, max(depth_km, 0.1)
        if depth_km >= model.moho_km:
            return self.edit(depth_km=round(depth_km, 2))
        delay_s = float(phase_delay_s(model, self.phase, depth_km))
        return self.pick_phase(self.phase, self.pn_s + delay_s)

    def swap_phase(self) -> None:
        """Keep the picked time and change its name: sPn for pPn, sP for pP, or the reverse."""
        elsewhere = self.edits.picks and self.pane != "Pick"
        pick = self.edits.picks[-1] if elsewhere else self.implied_pick
        other = {"p": "s", "s": "p"}.get(pick.phase[0], "") + pick.phase[1:]
        if other not in PHASES[pick.method]:
            raise InputError(f"{pick.phase} has no twin here. Choose the phase from the list.")
        self.add_pick(replace(pick, phase=other))

    def clear_pick(self) -> None:
        """Remove the depth that was set or picked last."""
        if self.edits.depth_km is not None:
            self.edit(depth_km=None)
        else:
            self.edit(picks=self.edits.picks[:-1], **({} if self.edits.picks else {"pn_s": None}))

    def reset(self) -> None:
        """Remove every edit of the open event."""
        self._store(edits=None)
