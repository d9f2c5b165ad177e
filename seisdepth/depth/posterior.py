"""From likelihoods over depth to an answer: one prior, one interval and one grade.

A method gives `likelihood_of(...)` what its records say, and `graded` does the rest. Several
methods' likelihoods are multiplied in `verdict`, and come back here for the same treatment.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import ndimage, signal

from seisdepth.depth.estimate import DepthEstimate, Quality, cumulative

E = TypeVar("E", bound=DepthEstimate)

DEPTHS_KM = np.geomspace(10, 730, 1000) - 10  # 40 m apart at the surface, and 0.4 % far down
Z90 = 1.645  # half of a 90 % interval, in standard deviations
GRADES: tuple[Quality, ...] = ("unresolved", "poor", "fair", "good")

_STEPS_KM = np.gradient(DEPTHS_KM) * np.r_[0.5, np.ones(DEPTHS_KM.size - 2), 0.5]
_SEISMOGENIC_KM = 20.0  # continental crust breaks down to about here (Chen and Molnar, 1983)
_SMOOTHING = 7  # steps of the grid, 0.3 km at the surface: ripples finer than this are no peaks
_VALLEY = 0.4  # of the lower of two peaks, below which the posterior must fall between them
_FOOT = 0.03  # of a peak's height, where it ends
_RIVAL = 0.33  # of the best peak's probability, from which another leaves the depth unresolved
_MOST_UNSEEN = 0.25  # of the probability, that may lie where the records cannot see
# For each grade: the widest interval, in useful widths, and the greatest chance that the depth is
# off by more than three quarters of a useful width.
_LIMITS: dict[Quality, tuple[float, float]] = {
    "good": (0.6, 0.03),
    "fair": (1.0, 0.08),
    "poor": (2.0, 0.4),
}


class Peak(NamedTuple):
    """A maximum of the posterior, and the probability that lies under it."""

    depth_km: float
    share: float


class Grade(NamedTuple):
    """What a posterior amounts to. `doubt` is a sentence for a poor or unresolved depth."""

    depth_km: float
    low_km: float
    high_km: float
    quality: Quality
    doubt: str
    probability: xr.DataArray


def prior_mass(depths_km: np.ndarray = DEPTHS_KM) -> np.ndarray:
    """Return the probability of each depth of a grid before any record is seen.

    It is even through the upper crust and then falls as the square of depth, which leaves a
    quarter of all sources below 40 km. The catalog's depth plays no part.
    """
    mass = np.gradient(depths_km) / np.maximum(depths_km / _SEISMOGENIC_KM, 1) ** 2
    return mass / mass.sum()


def useful_width_km(depth_km: float) -> float:
    """Return the widest 90 % interval that still tells a seismologist something."""
    return max(8.0, 0.4 * depth_km)


def likelihood_of(
    depths_km: np.ndarray,
    values: np.ndarray,
    *,
    error_km: ArrayLike = 0.0,
    visible_km: tuple[float, float] | None = None,
    unseen: float | None = None,
) -> xr.DataArray:
    """Return a method's likelihood on `DEPTHS_KM`, with a mean of 1 under the prior.

    Parameters
    ----------
    depths_km, values
        The trial depths and their likelihood, on any scale. No prior may be in it.
    error_km
        What the model's error adds at 1 sigma: one value, or one for each of `DEPTHS_KM`.
    visible_km
        The depths that the records could have shown; by default all that were tried.
    unseen
        The likelihood of any other depth, on the scale of `values`. By default it is that of the
        nearest visible one. Either way it is flat: what could not be seen is not ruled out.
    """
    top_km, base_km = visible_km or (0.0, float(depths_km[-1]))
    curve = np.interp(DEPTHS_KM.clip(top_km, base_km), depths_km, values)
    if unseen is not None:
        curve[(top_km > DEPTHS_KM) | (base_km < DEPTHS_KM)] = unseen
    if np.any(error_km):
        sigma_km = np.maximum(error_km, _STEPS_KM / 2)[:, None]
        kernel = np.exp(-0.5 * np.minimum(((DEPTHS_KM[:, None] - DEPTHS_KM) / sigma_km) ** 2, 200))
        curve = kernel @ (curve * _STEPS_KM) / (kernel @ _STEPS_KM)
    curve = curve + 1e-300
    return xr.DataArray(curve / (prior_mass() @ curve), {"depth_km": DEPTHS_KM}, name="likelihood")


def posterior(likelihood: ArrayLike) -> xr.DataArray:
    """Return the probability per km, given a likelihood on `DEPTHS_KM`."""
    density = np.asarray(likelihood) * prior_mass() / np.gradient(DEPTHS_KM)
    density = density / (density @ _STEPS_KM)
    return xr.DataArray(density, {"depth_km": DEPTHS_KM}, name="probability_per_km")


def chance(probability: xr.DataArray, low_km: float, high_km: float) -> float:
    """Return the probability that the source lies between two depths."""
    depths_km, above = cumulative(probability)
    return float(np.diff(np.interp([low_km, high_km], depths_km, above))[0])


def interval_km(probability: xr.DataArray) -> tuple[float, float]:
    """Return the shortest span of depths that holds 90 % of the probability."""
    depths_km, shares = cumulative(probability)
    above = np.linspace(0, 0.1, 101)
    lows, highs = (np.interp(level, shares, depths_km) for level in (above, above + 0.9))
    best = (highs - lows).argmin()
    return float(lows[best]), float(highs[best])


def peaks(probability: xr.DataArray) -> list[Peak]:
    """Return the peaks of a posterior that valleys keep apart, the heaviest first."""
    depths_km, density = probability["depth_km"].to_numpy(), probability.to_numpy()
    density = np.interp(DEPTHS_KM, depths_km, density, 0, 0)
    smooth = ndimage.gaussian_filter1d(density, _SMOOTHING, mode="reflect")
    level = np.log(np.pad(smooth / smooth.max(), 1).clip(1e-9))
    tops = signal.find_peaks(level, prominence=-np.log(_VALLEY))[0] - 1
    valleys = [top + smooth[top:after].argmin() for top, after in pairwise(tops)]
    mass, found = density * _STEPS_KM / (density @ _STEPS_KM), []
    for top, own in zip(tops, np.split(np.arange(DEPTHS_KM.size), valleys), strict=True):
        own = own[smooth[own] > _FOOT * smooth[top]]
        # Weighted by the density's square, the centre is the mean of a bell and ignores a tail.
        weights = mass[own] * smooth[own] + 1e-300
        found.append(Peak(float(np.average(DEPTHS_KM[own], weights=weights)), mass[own].sum()))
    return sorted(found, key=lambda peak: -peak.share)


def lower(*qualities: Quality) -> Quality:
    """Return the lowest of some grades."""
    return min(qualities, key=GRADES.index)


def grade_of_width(depth_km: float, width_km: float, far: float = 0.0) -> Quality:
    """Return the best grade that an interval's width, and the chance of a gross error, allow."""
    for name, (widest, most_far) in _LIMITS.items():
        if width_km <= widest * useful_width_km(depth_km) and far <= most_far:
            return name
    return "unresolved"


def grade(likelihood: ArrayLike, visible_km: tuple[float, float] | None = None) -> Grade:
    """Apply the prior to a likelihood on `DEPTHS_KM`, and say how far its best depth holds."""
    probability = posterior(likelihood)
    best, *others = peaks(probability)
    depth_km, useful_km = best.depth_km, useful_width_km(best.depth_km)
    low_km, high_km = interval_km(probability)
    low_km, high_km = min(low_km, depth_km), max(high_km, depth_km)
    far = 1 - chance(probability, depth_km - 0.75 * useful_km, depth_km + 0.75 * useful_km)
    rival = next((p for p in others if abs(p.depth_km - depth_km) > 0.4 * useful_km), Peak(0, 0))
    quality = grade_of_width(depth_km, high_km - low_km, far)

    top_km, base_km = visible_km or (0, np.inf)
    doubt = ""
    if 1 - chance(probability, top_km, base_km) > _MOST_UNSEEN:
        quality = "unresolved"
        doubt = (
            f"The records could show depths of {top_km:.0f} to {base_km:.0f} km, and none of "
            "those stands out."
        )
    elif rival.share > _RIVAL * best.share:
        quality = "unresolved"
        doubt = f"Depths of {depth_km:.1f} and {rival.depth_km:.1f} km fit about as well."
    elif quality == "unresolved":
        doubt = f"Depths from {low_km:.0f} to {high_km:.0f} km fit; the best is {depth_km:.1f} km."
    elif quality == "poor" and rival.share > 0.03:
        doubt = f"A depth of {rival.depth_km:.1f} km is not ruled out."
    return Grade(depth_km, low_km, high_km, quality, doubt, probability)


def graded(
    estimate: E,
    likelihood: xr.DataArray,
    visible_km: tuple[float, float],
    *,
    at_most: Quality = "good",
    doubt: str = "",
) -> E:
    """Return a method's result with the depth, interval and grade that its likelihood gives.

    Parameters
    ----------
    estimate
        Its `reason` says what was seen, and is kept; any doubt is added to it.
    at_most, doubt
        The best grade that the method's own checks allow, and why, if that is low. An
        unresolved result keeps its likelihood, and so still counts beside other methods.
    """
    found = grade(likelihood, visible_km)
    quality = lower(found.quality, at_most)
    if quality != "unresolved":
        estimate = replace(
            estimate, depth_km=found.depth_km, low_km=found.low_km, high_km=found.high_km
        )
    if doubt and at_most == "unresolved":
        found = found._replace(doubt="")
    return replace(
        estimate,
        quality=quality,
        reason=" ".join(filter(None, (estimate.reason, doubt, found.doubt))),
        probability=found.probability,
        likelihood=likelihood,
        visible_km=(float(visible_km[0]), float(visible_km[1])),
    )


def likelihood_in(estimate: DepthEstimate) -> np.ndarray | None:
    """Return what any estimate says of each of `DEPTHS_KM`, or None if it says nothing.

    One that did not come from `graded`, such as an analyst's pick, has no prior in it.
    """
    if estimate.likelihood is not None and estimate.visible_km is not None:
        return estimate.likelihood.to_numpy()
    if (density := estimate.probability) is not None:
        depths_km = density["depth_km"].to_numpy()
        unseen = 0 if estimate.resolved else 1 / depths_km[-1]
        return likelihood_of(depths_km, density.to_numpy(), unseen=unseen).to_numpy()
    if (depth_km := estimate.depth_km) is None:
        return None
    width_km = (estimate.high_km or depth_km) - (estimate.low_km or 0.0)
    sigma_km = max(width_km / (2 * Z90) if estimate.high_km else 0, 0.1, 0.005 * depth_km)
    bell = np.exp(-0.5 * ((DEPTHS_KM - depth_km) / sigma_km) ** 2)
    return likelihood_of(DEPTHS_KM, bell).to_numpy()
