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
from seisdepth.depth.mechanism.tensors import TensorFit, fits_better, source_type, tensor_fit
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

        def as_tensor(kind: Source, own: Trials) -> TensorFit:
            if kind == source and solution.moment_tensor:
                return solution.moment_tensor
            other = self._compared(choice, reasons, own)
            ratio = moment_magnitude(other.moment_nm) - moment_magnitude(fits.moment_nm)
            size = None if mw is None else mw + float(ratio)
            return tensor_fit(own, kind, depths_km, size, other.variance_reduction)

        tables = self.search.tables
        used = len({tables[index].window.key for g in choice.groups for index in g.members})
        count = len(solution.stations_used)
        # Leaving out what does not fit must not be a way to earn trust.
        unlike = sum(reason.endswith(UNLIKE) for reason in reasons.values())
        credit = fits.variance_reduction * used / (used + unlike / 2)
        enough = count >= tuning.FEWEST_STATIONS and choice.freedom.sum() >= tuning.FEWEST_FREEDOM
        better, note = False, ""
        if enough and full.gain >= tuning.SIGNIFICANT:
            best, couple = as_tensor("full", full), as_tensor("dc", couples)
            shares = best.variance_reduction or 0.0, couple.variance_reduction or 0.0
            if better := shares[0] >= tuning.FIT_FOR_DEPTH and fits_better(full, couples, *shares):
                credit *= shares[0] / fits.variance_reduction
                solution = replace(solution, full_tensor=best)
                note = (
                    f"A full moment tensor fits significantly better than a double couple "
                    f"({100 * shares[0]:.0f} % against {100 * shares[1]:.0f} %): {best.headline}."
                )
        kind = None
        if enough and credit >= tuning.FIT_FOR_DEPTH:
            kind = source_type(full, depths_km, better)
        if kind in ("explosion", "collapse"):
            note += f" That is {'an' if kind == 'explosion' else 'a'} {kind}, near the surface."
        needed = tuning.FIT_FOR_DEPTH if count >= tuning.MANY_STATIONS else tuning.FIT_FOR_TRUST
        of_motions = self.search.motions.log_likelihood(tensor[None, None])
        is_fault = kind == "earthquake" or depths_km[0] > tuning.SURFACE_KM
        solution = replace(
            solution,
            full_tensor=solution.moment_tensor if source == "full" else solution.full_tensor,
            source_type=kind,
            source_note=note,
            well_constrained=bool(enough and is_fault and credit >= needed and _alone(solution)),
            scan=_scan(trials, full, depths_km, choice, float(of_motions[:, depth].sum())),
            reason=(
                f"Synthetics explain {100 * fits.variance_reduction:.0f} % of {used} windows at "
                f"{count} station{'s' * (count > 1)}.{_motions_said(solution)} {note}"
            ).strip(),
        )

        # The depth is the best source's, be it of the kind that was asked for or a full tensor.
        toll = 0.0 if better or source == "full" else tuning.OCCAM
        curve = np.maximum(
            *(t.log_likelihood.max(axis=1) - x for t, x in ((trials, 0), (full, toll)))
        )
        best_step, doubt = int(curve.argmax()), ""
        if not enough:
            doubt = (
                f"A depth needs {tuning.FEWEST_STATIONS} stations, and more waves clear of noise."
            )
        elif credit < tuning.FIT_FOR_DEPTH:
            doubt = "That is too little to trust a depth; try another model or band."
        elif best_step == curve.size - 1 or (best_step == 0 and depths_km[0] > 3):
            doubt = (
                f"The fit is best at the end of the trial depths, {depths_km[best_step]:g} km. "
                "Search beyond it."
            )
        else:
            curves = np.maximum(curves, full.bootstrap[0] - toll)
            solution = with_depth(solution, curve.astype(float), curves, self.generic_model)
        return replace(solution, reason=" ".join(filter(None, (solution.reason, doubt, assumed))))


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


def _scan(
    trials: Trials, full: Trials, depths_km: np.ndarray, choice: Choice, of_motions: float
) -> xr.Dataset:
    """Return the best source at each depth, and its misfit as a geometric mean of the groups'.

    `of_motions` is the first motions' part in the best log-likelihood, which is taken out.
    """

    def misfit(each: Trials) -> tuple[str, np.ndarray]:
        level = each.log_likelihood.max(axis=1).astype(float) - of_motions
        return "depth_km", np.exp(-2 * level / choice.freedom.sum()) - tuning.LEAST_MISFIT

    tensors = trials.tensors[np.arange(depths_km.size), trials.log_likelihood.argmax(axis=1)]
    return xr.Dataset(
        {
            "misfit": misfit(trials),
            **{n: ("depth_km", v) for n, v in zip(_ANGLES, fault_angles(tensors).T, strict=True)},
            "full_misfit": misfit(full),
        },
        coords={"depth_km": depths_km},
    )
