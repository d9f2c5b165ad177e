"""The constant c of M = M(template) + c log10(amplitude ratio), fitted to the catalog's events."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import lsqr
from scipy.spatial import KDTree

from seisdepth._result import Result, plain
from seisdepth.errors import InputError, counted
from seisdepth.location._selection import placed, places_km
from seisdepth.sequence.detection.measure import principal_ratio
from seisdepth.sequence.detection.templates import Templates
from seisdepth.signal.correlate import correlate
from seisdepth.signal.pairs import highest_crest

_MOST_EVENTS, _NEIGHBOURS = 300, 12  # more add time, and the catalog's own scatter stays
_LEAST_CC = 0.5  # unrelated windows reach 0.2 to 0.4 at their best lag
_LEAST_DEGREES_OF_FREEDOM = 3
_HARMLESS = 0.1  # an error of the slope that moves b by about its usual standard error
_WIDEST_INTERVAL = 0.66  # a wider one could not tell a local magnitude (1) from Mw (2/3)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MagnitudeFit(Result):
    """How the catalog's magnitudes grow with amplitude: c in equation 1 of Yao et al. (2020).

    Attributes
    ----------
    slope, low, high
        The constant and its 95 % interval; NaN if too few templates are alike.
    events
        `event_id`, `magnitude`, the `group` of events that alike waveforms join, and both
        `log_amplitude` and `relative_magnitude` about the means of that group.
    """

    slope: float
    low: float
    high: float
    events: pd.DataFrame

    _stem, _figure = "magnitude_fit", "plot_magnitude_fit"

    @property
    def resolved(self) -> bool:
        """Whether the slope is known well enough to use."""
        return self.high - self.low <= _WIDEST_INTERVAL and 0.1 <= self.slope <= 3

    @property
    def headline(self) -> str:
        """The answer in a line."""
        if math.isnan(self.slope):
            return "The magnitude slope is unresolved: too few templates of known size are alike."
        found = f"{self.slope:.2f} (95 %: {self.low:.2f} to {self.high:.2f})"
        doubt = "" if self.resolved else ", which is too uncertain to use"
        return f"{counted(len(self.events), 'template')} give a magnitude slope of {found}{doubt}."

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        values = {name: getattr(self, name) for name in ("slope", "low", "high", "resolved")}
        return plain(values | {"events": len(self.events)})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"magnitude_fit.csv": self.events.round(3)}

    def doubts(self, used: float) -> list[str]:
        """Return a warning if the catalog rules out the slope that the new events were given."""
        ruled_out = self.resolved and abs(used - self.slope) > max(
            self.high - self.slope, _HARMLESS
        )
        return [
            f"The new magnitudes assume a slope of {used:g}, but the catalog's own is "
            f"{self.slope:.2f}, which biases the b-value. `fit_magnitude_slope=True` uses that one."
        ] * ruled_out


def fit_magnitude_slope(templates: Templates) -> MagnitudeFit:
    """Fit the catalog's magnitudes against the amplitudes of its events relative to each other.

    Pairs that share an event share its error, so the ratios are first reduced to one amplitude
    an event. The magnitudes are the less certain of the two, and are regressed on those.
    """
    sizes = templates.events["magnitude"].to_numpy(float)
    rows = np.argsort(sizes)[: np.isfinite(sizes).sum()]
    if rows.size > _MOST_EVENTS:  # evenly in rank, which keeps both ends of the range
        rows = rows[np.linspace(0, rows.size - 1, _MOST_EVENTS).round().astype(int)]
    templates = templates.select(np.sort(rows))
    pairs, log_ratio = _log_ratios(templates)
    count, number = len(templates), np.arange(len(pairs))
    ends = (number.repeat(2), pairs.ravel())
    difference = sparse.csr_array((np.tile([-1.0, 1.0], len(pairs)), ends), (len(pairs), count))
    table = templates.events[["event_id", "magnitude"]].assign(group=0, log_amplitude=0.0)
    if len(pairs):
        table["group"] = connected_components(difference.T @ difference)[1]
        table["log_amplitude"] = lsqr(difference, log_ratio)[0]  # each group's mean is 0
    table = table.iloc[np.unique(pairs)].reset_index(drop=True)
    table["group"] = pd.factorize(table["group"])[0] + 1
    level = table.groupby("group")["magnitude"].transform("mean")
    table["relative_magnitude"] = table["magnitude"] - level
    x, y = table[["log_amplitude", "relative_magnitude"]].to_numpy(float).T
    degrees_of_freedom = len(table) - table["group"].nunique() - 1
    if degrees_of_freedom < _LEAST_DEGREES_OF_FREEDOM or not x.any():
        return MagnitudeFit(slope=math.nan, low=math.nan, high=math.nan, events=table)
    slope = float(x @ y / (x @ x))
    error = math.sqrt(np.sum((y - slope * x) ** 2) / degrees_of_freedom / (x @ x))
    reach = float(special.stdtrit(degrees_of_freedom, 0.975)) * error
    return MagnitudeFit(slope=slope, low=slope - reach, high=slope + reach, events=table)


def with_fitted_slope(templates: Templates) -> Templates:
    """Return templates whose settings hold the slope that they give themselves."""
    if not (fit := fit_magnitude_slope(templates)).resolved:
        raise InputError(
            f"{fit.headline} Add catalog events of other sizes, or give `magnitude_slope=` in "
            "place of `fit_magnitude_slope=True`."
        )
    settings = replace(templates.settings, magnitude_slope=round(fit.slope, 3))
    return replace(templates, settings=settings)


def _log_ratios(templates: Templates) -> tuple[np.ndarray, np.ndarray]:
    """Return pairs of alike neighbours, and the second's log amplitude less the first's.

    The ratio is that of a detection: the median over the better half of the unclipped channels.
    """
    settings, count = templates.settings, len(templates)
    if count < 2:
        return np.empty((0, 2), int), np.empty(0)
    place = places_km(placed(templates.events))
    near = KDTree(place).query(place, min(_NEIGHBOURS + 1, count))[1]
    every = np.column_stack([np.arange(count).repeat(near.shape[1]), near.ravel()])
    every = np.unique(np.sort(every[every[:, 0] != every[:, 1]], axis=1), axis=0)
    sound, margin = templates.used & ~templates.clipped, settings.margin
    pairs, ratios = [], []
    for pair in every:
        if (shared := sound[pair].all(axis=0)).sum() < settings.min_stations:
            continue
        first, second = np.nan_to_num(templates.waveforms(pair, margin)[:, shared]).astype(float)
        first = first[:, margin:-margin]
        lag, cc = highest_crest(correlate(first, second))
        samples = np.rint(lag).astype(int)[:, None] + np.arange(settings.length)
        second = np.take_along_axis(second, samples, axis=1)
        better = np.argsort(cc)[cc.size // 2 :]
        if cc[better].mean() >= _LEAST_CC:
            own, seen = (np.square(each[better]).sum(axis=1) for each in (first, second))
            pairs.append(pair)
            ratios.append(np.log10(np.median(principal_ratio(own, seen, cc[better]))))
    return np.array(pairs, int).reshape(-1, 2), np.array(ratios)
