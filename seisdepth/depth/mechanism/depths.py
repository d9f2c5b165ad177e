"""From the fit at each trial depth to a likelihood with the model's error in it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import Akima1DInterpolator

from seisdepth.depth.estimate import Quality, depth_density
from seisdepth.depth.known import Known
from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.solution import MechanismSolution
from seisdepth.depth.mechanism.tensors import AT_SURFACE
from seisdepth.depth.posterior import DEPTHS_KM, graded, likelihood_in, likelihood_of, posterior
from seisdepth.signal.correlate import refined_peak

_FINER = 8  # steps of the likelihood to one of the trial depths
_MISLED = 0.02  # the chance that the arrival times are quite wrong
_LARGE_MW = 6.5
UNTYPED = (
    "The waveforms put the source near the surface, but cannot tell an earthquake there from an "
    "explosion or a collapse."
)


def known_depth(known: Known) -> xr.DataArray:
    """Return the probability per km without the waveforms: from the prior and the arrival times."""
    arrivals = known.found.get("arrivals")
    curve = None if arrivals is None else likelihood_in(arrivals)
    return posterior(np.ones(DEPTHS_KM.size) if curve is None else curve + _MISLED)


def log_prior(known: Known, depths_km: tuple[float, ...]) -> np.ndarray:
    """Return the logarithm of `known_depth` at the trial depths, to choose the source by.

    Short periods fit a deep source's simple pulses by chance, and its mechanism is then wrong too.
    """
    return np.log(np.interp(depths_km, DEPTHS_KM, known_depth(known)))


def peak_steps(curves: np.ndarray) -> np.ndarray:
    """Return where log-likelihoods peak, in fractions of the steps between trial depths."""
    return refined_peak(curves)[0]


def depth_error_km(bands: pd.DataFrame, generic_model: bool) -> tuple[np.ndarray, bool]:
    """Return the model's error at each of `DEPTHS_KM`, and whether short periods fit well."""
    sums = bands.assign(fit=bands["variance_reduction"] * bands["windows"]).groupby("high_hz").sum()
    short = sums[(sums.index >= tuning.DEPTH_HZ) & (sums["windows"] >= 2 * tuning.FEWEST_STATIONS)]
    fit = max(short["fit"] / short["windows"], default=0.0) - tuning.GENERIC_LOSS * generic_model
    good, bad = tuning.DEPTH_FIT
    share, km = (
        np.interp(fit, (bad, good), pair[::-1]) for pair in zip(*tuning.DEPTH_ERROR, strict=True)
    )
    longer = max(1.0, tuning.DEPTH_HZ / 2 / bands["high_hz"].max())
    return np.hypot(share * DEPTHS_KM, km * longer), fit >= (good + bad) / 2


def _fitted(
    depths_km: np.ndarray, curve: np.ndarray, drawn: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return finer depths and their likelihood: half from the curve, half from the bootstrap."""
    steps = np.linspace(0, curve.size - 1, _FINER * (curve.size - 1) + 1)
    fine_km = np.interp(steps, np.arange(curve.size), depths_km)
    smooth = Akima1DInterpolator(np.arange(curve.size), curve, method="makima")(steps)
    likely = depth_density(fine_km, np.exp(tuning.SHARPER * (smooth - smooth.max())))
    wins = np.bincount(np.round(peak_steps(drawn) * _FINER).astype(int), minlength=steps.size)
    return fine_km, ((likely + depth_density(fine_km, wins / np.gradient(fine_km))) / 2).to_numpy()


def with_depth(
    solution: MechanismSolution, curve: np.ndarray, drawn: np.ndarray, generic_model: bool
) -> MechanismSolution:
    """Add the likelihood over depth, and the depth itself or else the doubt about it.

    `curve` is the log-likelihood of each trial depth, and `drawn` the same for each resampling.
    """
    assert solution.bands is not None
    depths_km = np.array(solution.settings.depths_km)
    if solution.source_type in AT_SURFACE:
        # Such a source lies near the surface, and long periods cannot tell how near.
        fine_km = np.linspace(0, 2 * tuning.SURFACE_KM, 57)
        fitted, error_km, modelled = (
            1.0 * (fine_km <= tuning.SURFACE_KM / 2),
            np.ones(DEPTHS_KM.size),
            False,
        )
    else:
        fine_km, fitted = _fitted(depths_km, curve, drawn)
        error_km, modelled = depth_error_km(solution.bands, generic_model)
    usual, gross = (
        likelihood_of(fine_km, fitted, error_km=times * error_km)
        for times in (1, tuning.GROSS_ERROR)
    )
    likelihood = (1 - tuning.GROSS_SHARE) * usual + tuning.GROSS_SHARE * gross

    at_most: Quality = "fair" if solution.well_constrained and modelled else "poor"
    doubt = ""
    if solution.source_type is None and depths_km[0] <= tuning.SURFACE_KM:
        doubt = "An explosion or a collapse at the surface fits about as well."
        at_most = "unresolved"
        if depths_km[curve.argmax()] <= tuning.SURFACE_KM:
            solution = replace(solution, source_note=f"{solution.source_note} {UNTYPED}".strip())
    elif (solution.mw or 0) >= _LARGE_MW:
        doubt = "So large a rupture is no point: the depth is the centroid's, not the hypocentre's."
    return graded(solution, likelihood, (0, depths_km[-1]), at_most=at_most, doubt=doubt)
