"""The magnitude of completeness, the b-value and b-positive."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisdepth.errors import InputError
from seisdepth.sequence.statistics.magnitudes import (
    Binned,
    MagnitudeSource,
    StatisticsSettings,
    binned,
)

Method = Literal["maximum_curvature", "goodness_of_fit"]

_FIT_LEVELS = (95.0, 90.0)


@dataclass(frozen=True, kw_only=True, repr=False)
class Completeness:
    """The magnitude from which a catalog is complete, with the bootstrap's standard error.

    `fit_percent` is how much of the distribution from `mc` up the Gutenberg-Richter law explains.
    By goodness of fit, `mc` is NaN if that reaches 90 % nowhere.
    """

    mc: float
    error: float
    method: Method
    fit_percent: float
    settings: StatisticsSettings

    def __repr__(self) -> str:
        value = "unresolved" if math.isnan(self.mc) else f"{self.mc:g} ± {self.error:.2f}"
        return f"<Completeness {value}, by {self.method.replace('_', ' ')}>"


@dataclass(frozen=True, kw_only=True, repr=False)
class BValue:
    """A b-value and its standard error (Shi and Bolt, 1982); NaN if the data are too few.

    `count` is of the magnitudes from `mc` up, or of their rises for b-positive. `a` is such that
    10^(a - b M) events have a binned magnitude of M or more.
    """

    b: float
    error: float
    a: float
    mc: float
    count: int
    bin_width: float
    method: Literal["maximum_likelihood", "positive"]
    settings: StatisticsSettings

    @property
    def _words(self) -> str:
        digits = 3 if self.error < 0.01 else 2
        return (
            "unresolved" if math.isnan(self.b) else f"{self.b:.{digits}f} ± {self.error:.{digits}f}"
        )

    def __repr__(self) -> str:
        name, data = ("b+", "rises") if self.method == "positive" else ("b", "magnitudes")
        value = "is unresolved" if math.isnan(self.b) else f"= {self.b:.3f} ± {self.error:.3f}"
        return f"<BValue {name} {value}, from {self.count} {data} at or above {self.mc:g}>"


def likeliest_b(excess: np.ndarray, width: float, least: int) -> tuple[float, float]:
    """Return b and its error from counts of bins above the lowest (Tinti and Mulargia, 1987)."""
    if excess.size < least or not excess.any():
        return math.nan, math.nan
    b = math.log10(1 + 1 / excess.mean()) / width
    return b, math.log(10) * b**2 * width * float(excess.std()) / math.sqrt(excess.size - 1)


def rises(bins: np.ndarray, width: float, settings: StatisticsSettings) -> np.ndarray:
    """Return by how many bins each rise from one event to the next exceeds the least counted."""
    least = math.ceil((settings.min_difference or width) / width - 1e-5)
    steps = np.diff(bins)
    return steps[steps >= least] - least


def fit_percent(counts: np.ndarray) -> np.ndarray:
    """Return R of Wiemer and Wyss (2000) with each bin of a histogram as the lowest."""
    above = np.cumsum(counts[::-1])[::-1]
    rest = np.cumsum(above[::-1])[::-1]
    decay = 1 - above / np.maximum(rest, 1)  # of the likeliest geometric law, bin by bin
    offset = np.arange(counts.size) - np.arange(counts.size)[:, None]
    expected = above[:, None] * decay[:, None] ** offset.clip(0)
    return 100 - 100 * np.sum(np.abs(above - expected) * (offset >= 0), axis=1) / np.maximum(
        rest, 1
    )


def complete_bin(
    counts: np.ndarray, width: float, method: Method, settings: StatisticsSettings
) -> float:
    """Return the bin of a histogram from which it is complete, or NaN."""
    if method == "maximum_curvature":
        return int(counts.argmax()) + math.ceil(settings.correction / width - 0.5 - 1e-5)
    if method != "goodness_of_fit":
        raise InputError(f"{method!r} is unknown. Choose maximum_curvature or goodness_of_fit.")
    fit = np.where(np.cumsum(counts[::-1])[::-1] >= settings.min_events, fit_percent(counts), 0)
    return next((int(np.argmax(fit >= at)) for at in _FIT_LEVELS if fit.max() >= at), math.nan)


def find_completeness(data: Binned, method: Method, settings: StatisticsSettings) -> Completeness:
    """Return `completeness` of magnitudes that are already binned."""
    counts = np.bincount(data.bins[data.bins >= data.whole_from] - data.whole_from, minlength=1)
    best = complete_bin(counts, data.width, method, settings)
    rng = np.random.default_rng(settings.seed)
    draws = rng.multinomial(counts.sum(), counts / max(counts.sum(), 1), settings.resamples)
    others = np.array([complete_bin(draw, data.width, method, settings) for draw in draws])
    others = others[np.isfinite(others)]
    return Completeness(
        mc=float(data.magnitude(best + data.whole_from)),
        error=data.width * float(others.std()) if others.size > 1 else math.nan,
        method=method,
        fit_percent=float(fit_percent(counts)[int(best)]) if best < counts.size else math.nan,
        settings=settings,
    )


def find_b(data: Binned, mc: float | None, positive: bool, settings: StatisticsSettings) -> BValue:
    """Return `b_value` or `b_positive` of magnitudes that are already binned."""
    if mc is None:
        mc = find_completeness(data, "maximum_curvature", settings).mc
    lowest = data.lowest_bin(mc)
    complete = data.bins[data.bins >= lowest]
    excess = rises(complete, data.width, settings) if positive else complete - lowest
    b, error = likeliest_b(excess, data.width, settings.min_events)
    mc = float(data.magnitude(lowest))
    return BValue(
        b=b,
        error=error,
        a=math.log10(max(complete.size, 1)) + b * mc,
        mc=mc,
        count=excess.size,
        bin_width=data.width,
        method="positive" if positive else "maximum_likelihood",
        settings=settings,
    )


def completeness(
    catalog: MagnitudeSource,
    method: Method = "maximum_curvature",
    *,
    settings: StatisticsSettings | None = None,
) -> Completeness:
    """Find the magnitude of completeness of a catalog, a catalog's file, or bare magnitudes.

    `maximum_curvature` takes the fullest bin, plus the settings' correction. `goodness_of_fit`
    takes the lowest bin from which the Gutenberg-Richter law explains 95 % of the cumulative
    counts, or failing that 90 % (Wiemer and Wyss, 2000).
    """
    settings = settings or StatisticsSettings()
    return find_completeness(binned(catalog, settings), method, settings)


def b_value(
    catalog: MagnitudeSource, mc: float | None = None, *, settings: StatisticsSettings | None = None
) -> BValue:
    """Estimate b by maximum likelihood, from the magnitudes whose bin is at or above `mc`.

    Parameters
    ----------
    catalog
        A table of events, a catalog's file, or bare magnitudes.
    mc
        The magnitude of completeness; by default it is found by maximum curvature.
    settings
        The bins, the windows and the least number of events.

    Returns
    -------
    BValue
        `b` with its standard `error`; both are NaN if too few events reach `mc`.

    Examples
    --------
    >>> import numpy as np
    >>> magnitudes = np.random.default_rng(0).exponential(1 / np.log(10), 20_000)  # b = 1
    >>> round(b_value(magnitudes, mc=0.5).b, 1)
    1.0
    """
    settings = settings or StatisticsSettings()
    return find_b(binned(catalog, settings), mc, False, settings)


def b_positive(
    catalog: MagnitudeSource, mc: float | None = None, *, settings: StatisticsSettings | None = None
) -> BValue:
    """Estimate b from the rises in magnitude from each event to the next (van der Elst, 2021).

    An event larger than the last is seldom missed, so this holds while completeness changes. A
    catalog is put in order of time; bare magnitudes must be in order already.
    """
    settings = settings or StatisticsSettings()
    return find_b(binned(catalog, settings), mc, True, settings)
