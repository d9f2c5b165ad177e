"""From the misfits of all trial sources to a solution, and to how far it can be trusted."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import Akima1DInterpolator

from seisdepth.depth.estimate import Quality, depth_density
from seisdepth.depth.mechanism.bands import PAPER_BAND_HZ
from seisdepth.depth.mechanism.correlations import Sources
from seisdepth.depth.mechanism.search import Search, Trials
from seisdepth.depth.mechanism.solution import MechanismSolution, WindowFit, WindowKey
from seisdepth.depth.mechanism.units import magnitude_in
from seisdepth.depth.posterior import DEPTHS_KM, graded, likelihood_of
from seisdepth.earth.source import Mechanism, double_couple, kagan_angle_deg

_ANGLES = ("strike", "dip", "rake")
# The error of a centroid depth from flat layers, as a fraction of it and in km. The gross one
# stands for what the model lacks altogether, such as a basin, and is likelier in a generic model.
_USUAL_ERROR, _GROSS_ERROR = (0.08, 1.7), (0.2, 4.5)
_GROSS_SHARE, _GROSS_SHARE_GENERIC = 0.3, 0.55
_MOST_FREEDOM = 30.0  # stations share the model's error, so more of them stop adding knowledge
_DISTINCT_DEG = 20.0
_MOST_ALTERNATIVES = 5
_FIT_FOR_DEPTH, _FIT_FOR_TRUST = 0.45, 0.55  # variance reductions
_MANY_STATIONS = 12  # which a wrong source cannot fit by luck, so that the lesser fit will do
_TRUSTED_DEG = 35.0
_FEWEST_STATIONS = 3
_FINER = 8  # steps of the probability to one of the trial depths


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """All that is needed to solve for any choice of windows."""

    search: Search
    blank: MechanismSolution  # the fields that no choice of windows changes
    azimuths_deg: pd.Series
    units: str | None
    catalog_magnitude: float | None
    generic_model: bool = False

    def solve(self, reasons: dict[WindowKey, str]) -> MechanismSolution:
        """Return the solution from the windows that have no reason to be left out."""
        on = np.array([not reasons[t.window.code, t.window.name] for t in self.search.tables])
        if not on.any():
            fits, _ = self._fits(reasons, on, 0, np.zeros(3))
            reason = "No window is in use: " + ", ".join(sorted(set(reasons.values()))) + "."
            return replace(self.blank, reason=reason, windows=fits, _solve=self.solve)

        depths_km = np.array(self.blank.settings.depths_km)
        trials = self.search.solve(on)
        misfit = trials.misfit().astype(float).clip(1e-4)
        curve, winners = misfit.min(axis=1), misfit.argmin(axis=1)
        by_depth = trials.angles[np.arange(depths_km.size), winners]
        best = int(curve.argmin())
        mechanism = Mechanism(*by_depth[best].tolist())
        fits, moment_nm = self._fits(reasons, on, best, by_depth[best])
        mw, assumed = magnitude_in(self.units, moment_nm, self.catalog_magnitude)

        drawn_steps, drawn = trials.bootstrap()
        drawn_km = np.interp(drawn_steps, np.arange(depths_km.size), depths_km)
        spread_deg = float(
            np.quantile(kagan_angle_deg(double_couple(*drawn.T), mechanism.tensor), 0.9)
        )
        freedom = min(1.5 * len(self.search.groups(on)) - 2, _MOST_FREEDOM)
        alternatives = _alternatives(trials, misfit, max(freedom, 1.0))
        # Leaving out what does not fit must not be a way to earn trust.
        credit = (1 - curve[best]) * on.sum() / (on.sum() + _count_misfits(reasons) / 2)
        farthest_deg = max([spread_deg, *(mechanism.kagan_deg(other) for other in alternatives)])
        enough = len(trials.codes) >= _FEWEST_STATIONS
        needed = _FIT_FOR_DEPTH if len(trials.codes) >= _MANY_STATIONS else _FIT_FOR_TRUST
        solution = replace(
            self.blank,
            stations_used=trials.codes,
            mechanism=mechanism,
            mw=mw,
            well_constrained=bool(enough and credit >= needed and farthest_deg <= _TRUSTED_DEG),
            spread_deg=spread_deg,
            bootstrap=pd.DataFrame(drawn, columns=_ANGLES).assign(depth_km=drawn_km),
            alternatives=alternatives,
            variance_reduction=float(1 - curve[best]),
            scan=xr.Dataset(
                {
                    name: ("depth_km", values)
                    for name, values in zip(("misfit", *_ANGLES), (curve, *by_depth.T), strict=True)
                },
                coords={"depth_km": depths_km},
            ),
            windows=fits,
            reason=(
                f"Synthetics explain {100 * (1 - curve[best]):.0f} % of {on.sum()} windows at "
                f"{len(trials.codes)} station{'s' * (len(trials.codes) > 1)}."
            ),
            _solve=self.solve,
        )
        if not enough:
            doubt = f"A depth needs {_FEWEST_STATIONS} stations."
        elif credit < _FIT_FOR_DEPTH:
            doubt = "That is too little to trust a depth; try another model or band."
        else:
            gross = _GROSS_SHARE_GENERIC if self.generic_model else _GROSS_SHARE
            solution, doubt = _with_depth(solution, curve, drawn_steps, freedom, gross)
        return replace(solution, reason=" ".join(filter(None, (solution.reason, doubt, assumed))))

    def _fits(
        self, reasons: dict[WindowKey, str], on: np.ndarray, depth: int, angles: np.ndarray
    ) -> tuple[tuple[WindowFit, ...], float]:
        """Return each window beside the synthetic of one source, and the moment."""
        tables, source = self.search.tables, Sources.of(angles[None, None])
        lags = np.zeros(len(tables), dtype=int)
        for group in (*self.search.groups(on), *((int(i),) for i in np.flatnonzero(~on))):
            lags[list(group)] = self.search.fit(group, source)[0][depth, 0]
        shapes = [
            t.synthetic(depth, lag, source.linear[0, 0])
            for t, lag in zip(tables, lags, strict=True)
        ]
        # Least squares shrinks the moment wherever the phase is imperfect, so match energies.
        sums = pd.DataFrame(
            [
                (max(t.window.energy - t.window.noise_energy, 0.1 * t.window.energy), shape @ shape)
                for t, shape in zip(tables, shapes, strict=True)
            ],
            index=[t.window.code for t in tables],
        ).mul(on * [t.window.weight for t in tables], axis=0)
        totals = sums.groupby(level=0).sum()
        moments_nm = np.sqrt(totals[0] / totals[1])
        moment_nm = float(moments_nm.median()) if on.any() else 0.0

        fits = []
        for table, lag, shape, used in zip(tables, lags, shapes, on, strict=True):
            w = table.window
            gain = moments_nm.fillna(moment_nm)[w.code] if self.search.free_gains else moment_nm
            observed, synthetic = w.data * w.taper, gain * shape
            norm = np.linalg.norm(observed) * np.linalg.norm(synthetic)
            fits.append(
                WindowFit(
                    code=w.code,
                    name=w.name,
                    distance_km=float(w.distance_km),
                    azimuth_deg=float(self.azimuths_deg[w.code]),
                    time_s=w.start_s + w.band.dt_s * np.arange(observed.size),
                    observed=observed,
                    synthetic=synthetic,
                    shift_s=float(table.shifts_s[depth, lag]),
                    correlation=float(observed @ synthetic / norm) if norm else 0.0,
                    on=bool(used),
                    reason=reasons[w.code, w.name],
                )
            )
        return tuple(fits), moment_nm


UNLIKE = "unlike the synthetic"


def _count_misfits(reasons: dict[WindowKey, str]) -> int:
    return sum(reason.endswith(UNLIKE) for reason in reasons.values())


def _alternatives(trials: Trials, misfit: np.ndarray, freedom: float) -> tuple[Mechanism, ...]:
    """Return distinct mechanisms that are at least a tenth as likely as the best."""
    near = np.flatnonzero(misfit <= misfit.min() * 10 ** (2 / freedom))
    angles = trials.angles.reshape(-1, 3)[near[np.argsort(misfit.flat[near])]]
    angles = angles[np.sort(np.unique(angles, axis=0, return_index=True)[1])]
    found: list[Mechanism] = []
    while len(angles) and len(found) <= _MOST_ALTERNATIVES:
        found.append(Mechanism(*angles[0].tolist()))
        angles = angles[kagan_angle_deg(double_couple(*angles.T), found[-1].tensor) > _DISTINCT_DEG]
    return tuple(found[1:])


def _with_depth(
    solution: MechanismSolution,
    curve: np.ndarray,
    drawn_steps: np.ndarray,
    freedom: float,
    gross_share: float,
) -> tuple[MechanismSolution, str]:
    """Add the probability over depth, and the depth itself or else the doubt about it."""
    depths_km, best = np.array(solution.settings.depths_km), int(curve.argmin())
    if best == curve.size - 1 or (best == 0 and depths_km[0] > 3):
        doubt = f"The fit is best at the end of the trial depths, {depths_km[best]:g} km."
        return solution, doubt + " Search beyond it."
    steps = np.linspace(0, curve.size - 1, _FINER * (curve.size - 1) + 1)
    fine_km = np.interp(steps, np.arange(curve.size), depths_km)
    smooth = Akima1DInterpolator(np.arange(curve.size), np.log(curve), method="makima")(steps)
    # The error's size is unknown, which makes the likelihood a power of the misfit.
    likely = depth_density(fine_km, np.exp(-freedom / 2 * (smooth - smooth.min())))
    wins = np.bincount(np.round(drawn_steps * _FINER).astype(int), minlength=steps.size)
    fitted = (likely + depth_density(fine_km, wins / np.gradient(fine_km))) / 2
    longer = max(1.0, PAPER_BAND_HZ[1] / max(high for _, high in solution.bands_hz.values()))
    usual, gross = (
        likelihood_of(fine_km, fitted.to_numpy(), error_km=np.hypot(share * DEPTHS_KM, km * longer))
        for share, km in (_USUAL_ERROR, _GROSS_ERROR)
    )
    likelihood = (1 - gross_share) * usual + gross_share * gross
    at_most: Quality = "fair" if solution.well_constrained else "poor"
    return graded(solution, likelihood, (0, depths_km[-1]), at_most=at_most), ""
