"""From the likelihood of all trial sources to a solution, and to how far it can be trusted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth._cache import cached
from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.depths import peak_steps, with_depth
from seisdepth.depth.mechanism.fits import UNLIKE, Comparison, compare, faults
from seisdepth.depth.mechanism.search import Choice, Search, Trials
from seisdepth.depth.mechanism.settings import Source
from seisdepth.depth.mechanism.solution import MechanismSolution, WindowKey
from seisdepth.depth.mechanism.tensors import (
    AT_SURFACE,
    TensorFit,
    fits_better,
    source_type,
    tensor_fit,
)
from seisdepth.depth.mechanism.units import magnitude_in
from seisdepth.earth.source import Mechanism, fault_angles, kagan_angle_deg, moment_magnitude

_ANGLES = ("strike", "dip", "rake")
_DISTINCT_DEG = 20.0
_MOST_ALTERNATIVES = 5

Reasons = dict[WindowKey, str]  # why each window is left out; '' if it is not


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """All that is needed to solve for any choice of windows."""

    search: Search
    blank: MechanismSolution  # the fields that no choice of windows changes
    azimuths_deg: pd.Series
    units: str | None
    catalog_magnitude: float | None
    generic_model: bool = False

    def solve_first(self, drop_faults: bool) -> MechanismSolution:
        """Return the solution from the automatic choice of windows; its search is kept on disk."""
        search = self.search
        reasons = {table.window.key: table.window.reason for table in search.tables}
        if not self._enough(reasons):
            return self.solve(reasons)

        def first_search() -> dict[str, Any]:
            found = {}
            if drop_faults:
                choice, trials = search.first_look(self._on(reasons))
                found = faults(self._compared(choice, reasons, trials).windows)
            choice, trials = self._searched(reasons | found)
            return {
                "faults": list(found.items()),
                "weights": list(choice.weights.values()),
                "trials": [trials.tensors, trials.kinds, trials.scores],
            }

        choices = (self.blank.settings.source, search.free_gains, drop_faults)
        kept = cached(first_search, search.inputs, *choices)
        reasons |= {tuple(key): reason for key, reason in kept["faults"]}
        chains = search.chains(self._on(reasons))
        bands = sorted({group.band for chain in chains for group in chain})
        choice = search.choice(chains, dict(zip(bands, kept["weights"], strict=True)))
        tensors, kinds, scores = kept["trials"]
        trials = Trials(tensors=tensors, kinds=kinds, scores=scores, log_prior=search.log_prior)
        return self._appraised(reasons, choice, trials)

    def solve(self, reasons: Reasons) -> MechanismSolution:
        """Return the solution from the windows that have no reason to be left out."""
        if self._enough(reasons):
            return self._appraised(reasons, *self._searched(reasons))
        if not reasons:
            return self.blank
        nothing = self.search.choice((), {})
        fits = compare(self.search, nothing, reasons, self.azimuths_deg, 0, np.zeros(6))
        reason = "No window is in use: " + ", ".join(sorted(set(reasons.values()))) + "."
        return replace(self.blank, reason=reason, windows=fits.windows, _solve=self.solve)

    def _on(self, reasons: Reasons) -> np.ndarray:
        return np.array([not reasons[table.window.key] for table in self.search.tables], dtype=bool)

    def _enough(self, reasons: Reasons) -> bool:
        motions = len(self.search.motions.table)
        return not all(reasons.values()) or motions >= tuning.FEWEST_POLARITIES

    def _searched(self, reasons: Reasons) -> tuple[Choice, Trials]:
        search, source = self.search, self.blank.settings.source
        choice, trials = search.first_look(self._on(reasons))
        trials = search.refined(choice, trials, list(dict.fromkeys(("dc", source, "full"))))
        if source == "deviatoric":
            trials = search.surveyed(choice, trials, source)
        if source == "full" or (choice.groups and trials.gain > tuning.OCCAM):
            trials = search.surveyed(choice, trials, "full")
        return choice, trials

    def _compared(self, choice: Choice, reasons: Reasons, trials: Trials) -> Comparison:
        return compare(self.search, choice, reasons, self.azimuths_deg, *trials.best)

    def _appraised(self, reasons: Reasons, choice: Choice, full: Trials) -> MechanismSolution:
        source = self.blank.settings.source
        depths_km = np.array(self.blank.settings.depths_km)
        couples = full.of_kind("dc")
        trials = {"dc": couples, "full": full}.get(source) or full.of_kind(source)
        depth, tensor = trials.best
        fits = self._compared(choice, reasons, trials)
        mw, assumed = None, ""
        if choice.groups:
            mw, assumed = magnitude_in(self.units, fits.moment_nm, self.catalog_magnitude)
        curves, drawn = trials.bootstrap
        drawn_km = np.interp(
            peak_steps(curves + trials.log_prior), np.arange(depths_km.size), depths_km
        )
        kept = fits.bands[fits.bands["weight"] > 0].groupby("wave")
        explained = fits.variance_reduction if choice.groups else None
        solution = replace(
            self.blank,
            stations_used=tuple(dict.fromkeys(g.code for g in choice.groups)) or choice.codes,
            mechanism=Mechanism.from_tensor(tensor),
            mw=mw,
            moment_tensor=tensor_fit(trials, source, depths_km, mw, explained),
            spread_deg=float(np.quantile(kagan_angle_deg(drawn, tensor), 0.9)),
            bootstrap=pd.DataFrame(fault_angles(drawn), columns=_ANGLES).assign(depth_km=drawn_km),
            alternatives=_alternatives(trials),
            variance_reduction=explained,
            windows=fits.windows,
            band_windows=fits.band_windows,
            bands=fits.bands,
            bands_hz={
                str(w): (b["low_hz"].min().item(), b["high_hz"].max().item()) for w, b in kept
            },
            first_motions=self.search.motions.beside(depth, tensor),
            _solve=self.solve,
        )
        if not choice.groups:
            return _from_motions(solution)

        solution, credit = self._with_type(solution, fits, reasons, choice, couples, full)
        solution = replace(solution, scan=self._scan(choice, trials, full))
        solution = self._with_depth(solution, credit, choice, trials, full)
        return replace(solution, reason=f"{solution.reason} {assumed}".strip())

    def _with_type(
        self,
        solution: MechanismSolution,
        fits: Comparison,
        reasons: Reasons,
        choice: Choice,
        couples: Trials,
        full: Trials,
    ) -> tuple[MechanismSolution, float]:
        """Add the type of source and the trust in its mechanism; return the fit's credit too."""
        asked, depths_km = solution.moment_tensor, np.array(solution.settings.depths_km)
        assert asked is not None

        def as_tensor(kind: Source, own: Trials) -> TensorFit:
            if kind == asked.source:
                return asked
            other = self._compared(choice, reasons, own)
            larger = moment_magnitude(other.moment_nm) - moment_magnitude(fits.moment_nm)
            mw = None if asked.mw is None else asked.mw + float(larger)
            return tensor_fit(own, kind, depths_km, mw, other.variance_reduction)

        explained, note = fits.variance_reduction, ""
        full_tensor = asked if asked.source == "full" else None
        if _is_enough(choice) and full.gain >= tuning.SIGNIFICANT:
            best, couple = as_tensor("full", full), as_tensor("dc", couples)
            shares = best.variance_reduction or 0.0, couple.variance_reduction or 0.0
            if shares[0] >= tuning.FIT_FOR_DEPTH and fits_better(full, couples, *shares):
                explained, full_tensor = shares[0], best
                note = (
                    "A full moment tensor fits significantly better than a double couple "
                    f"({100 * shares[0]:.0f} % against {100 * shares[1]:.0f} %): {best.headline}."
                )
        # Leaving out what does not fit must not be a way to earn trust.
        tables, count = self.search.tables, len(solution.stations_used)
        used = len({tables[index].window.key for g in choice.groups for index in g.members})
        unlike = sum(reason.endswith(UNLIKE) for reason in reasons.values())
        credit = explained * used / (used + unlike / 2) if _is_enough(choice) else 0.0
        kind = source_type(full, depths_km, bool(note)) if credit >= tuning.FIT_FOR_DEPTH else None
        if kind in AT_SURFACE:
            note += f" That is {AT_SURFACE[kind]}, near the surface."
        needed = tuning.FIT_FOR_DEPTH if count >= tuning.MANY_STATIONS else tuning.FIT_FOR_TRUST
        is_fault = kind == "earthquake" or depths_km[0] > tuning.SURFACE_KM
        reason = (
            f"Synthetics explain {100 * fits.variance_reduction:.0f} % of {used} windows at "
            f"{count} station{'s' * (count > 1)}.{_motions_said(solution)} {note}"
        )
        solution = replace(
            solution,
            full_tensor=full_tensor,
            source_type=kind,
            source_note=note,
            well_constrained=bool(is_fault and credit >= needed and _alone(solution)),
            reason=reason.strip(),
        )
        return solution, credit

    def _with_depth(
        self,
        solution: MechanismSolution,
        credit: float,
        choice: Choice,
        trials: Trials,
        full: Trials,
    ) -> MechanismSolution:
        """Add the depth of the best source, be it of the kind asked for or a full tensor."""
        depths_km = solution.settings.depths_km
        toll = 0.0 if solution.full_tensor else tuning.OCCAM
        own, free = self._of_motions(trials), self._of_motions(full) + toll
        curve = np.maximum(trials.log_likelihood.max(1) - own, full.log_likelihood.max(1) - free)
        best_km = depths_km[curve.argmax()]
        if not _is_enough(choice):
            doubt = (
                f"A depth needs {tuning.FEWEST_STATIONS} stations, and more waves clear of noise."
            )
        elif credit < tuning.FIT_FOR_DEPTH:
            doubt = "That is too little to trust a depth; try another model or band."
        elif not any(b.hz[0] < tuning.SHORT_HZ and w > 0.25 for b, w in choice.weights.items()):
            doubt = "Only the direct waves at short periods fit, and they do not tell the depth."
        elif best_km == depths_km[-1] or best_km == depths_km[0] > 3:
            doubt = f"The fit is best at the end of the trial depths, {best_km:g} km."
            doubt += " Search beyond it."
        else:
            drawn = np.maximum(trials.bootstrap[0] - own, full.bootstrap[0] - free)
            return with_depth(solution, curve.astype(float), drawn, self.generic_model)
        return replace(solution, reason=f"{solution.reason} {doubt}")

    def _of_motions(self, trials: Trials) -> np.ndarray:
        """Return the first motions' part in each depth's best log-likelihood.

        It is kept out of the depth: take-off angles jump at the model's layers, not the Earth's.
        """
        return self.search.motions.log_likelihood(trials.by_depth[:, None]).sum(axis=(0, 2))

    def _scan(self, choice: Choice, trials: Trials, full: Trials) -> xr.Dataset:
        """Return the best source at each depth, and the geometric mean of its groups' misfits."""
        depths_km = np.array(self.blank.settings.depths_km)

        def misfit(each: Trials) -> np.ndarray:
            level = each.log_likelihood.max(axis=1).astype(float) - self._of_motions(each)
            return np.exp(-2 * level / choice.freedom.sum()) - tuning.LEAST_MISFIT

        columns = {
            "misfit": misfit(trials),
            **dict(zip(_ANGLES, fault_angles(trials.by_depth).T, strict=True)),
            "full_misfit": misfit(full),
        }
        return xr.Dataset({k: ("depth_km", v) for k, v in columns.items()}, {"depth_km": depths_km})


def _is_enough(choice: Choice) -> bool:
    stations = len({group.code for group in choice.groups})
    return stations >= tuning.FEWEST_STATIONS and choice.freedom.sum() >= tuning.FEWEST_FREEDOM


def _alone(solution: MechanismSolution) -> bool:
    """Return whether the bootstrap and every rival lie near the mechanism."""
    assert solution.mechanism and solution.spread_deg is not None
    angles_deg = map(solution.mechanism.kagan_deg, solution.alternatives)
    return max([solution.spread_deg, *angles_deg]) <= tuning.TRUSTED_DEG


def _motions_said(solution: MechanismSolution) -> str:
    assert solution.first_motions is not None
    agrees = solution.first_motions["agrees"]
    return f" {agrees.sum()} of {agrees.size} first motions agree." if agrees.size else ""


def _from_motions(solution: MechanismSolution) -> MechanismSolution:
    """Judge a mechanism that rests on first motions alone."""
    assert solution.first_motions is not None
    explained = solution.first_motions["agrees"].mean() >= 1 - tuning.MOST_AGAINST
    lack = "No window is in use." if solution.windows else solution.reason
    return replace(
        solution,
        well_constrained=bool(explained and _alone(solution)),
        reason=f"{lack} First motions alone give the mechanism, but no depth and no Mw."
        + _motions_said(solution),
    )


def _alternatives(trials: Trials) -> tuple[Mechanism, ...]:
    """Return distinct mechanisms that are at least a tenth as likely as the best."""
    fall = trials.log_posterior.ravel()
    near = np.flatnonzero(fall >= np.log(0.1))
    tensors = trials.tensors.reshape(-1, 6)[near[np.argsort(-fall[near], kind="stable")]]
    tensors = tensors[np.sort(np.unique(tensors, axis=0, return_index=True)[1])]
    found: list[Mechanism] = []
    while len(tensors) and len(found) <= _MOST_ALTERNATIVES:
        found.append(Mechanism.from_tensor(tensors[0]))
        tensors = tensors[kagan_angle_deg(tensors, tensors[0]) > _DISTINCT_DEG]
    return tuple(found[1:])
