"""All the magnitude statistics of a catalog, and their course through time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import plain
from seisdepth.errors import InputError, counted
from seisdepth.sequence._drawn import Drawn
from seisdepth.sequence.statistics.estimators import (
    BValue,
    Completeness,
    Method,
    complete_bin,
    find_b,
    find_completeness,
    likeliest_b,
    rises,
)
from seisdepth.sequence.statistics.magnitudes import (
    Binned,
    MagnitudeSource,
    StatisticsSettings,
    binned,
)

_WINDOW_EVENTS = (200, 5000)  # the limits of a window that is a tenth of the catalog
_STEPS_A_WINDOW = 10
_MOST_WINDOWS = 100_000
_HIGHER = 1.0  # above true completeness, a cut so much higher leaves b as it is
_NEGLIGIBLE = 0.05  # of b: any large catalog departs from the law by as much
_LEAST_RANGE = 2.0  # of magnitudes above completeness; over less, a bend passes for a slope


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MagnitudeStatistics(Drawn):
    """Completeness by both methods, both b-values, and what they were found from.

    Attributes
    ----------
    distribution
        Each bin's `magnitude`, its `count`, and the `cumulative` count from it up.
    events
        `time` and binned `magnitude`, in order; None for bare magnitudes.
    windows
        The table of `through_time`; None for bare magnitudes, or too few for a window.
    """

    maximum_curvature: Completeness
    goodness_of_fit: Completeness
    b: BValue
    b_positive: BValue
    distribution: pd.DataFrame
    events: pd.DataFrame | None
    windows: pd.DataFrame | None

    _stem, _figure = "statistics", "plot_magnitudes"
    _optional = ("windows.csv", "b_through_time.png")

    @property
    def settings(self) -> StatisticsSettings:
        """The settings that all the estimates share."""
        return self.b.settings

    @property
    def headline(self) -> str:
        """The answer in a line."""
        b, positive = self.b, self.b_positive
        used = f"{b.count:,} of {counted(self.distribution['count'].sum(), 'magnitude')}"
        if np.isnan(b.b):
            return f"The b-value is unresolved: only {used} reach {b.mc:g}."
        return f"b is {b._words} and b-positive {positive._words}; {used} reach {b.mc:g}."

    def to_dict(self) -> dict[str, Any]:
        """Return both completenesses and both b-values as plain values, ready for JSON."""
        names = ("maximum_curvature", "goodness_of_fit", "b", "b_positive")
        parts = {name: vars(getattr(self, name)) for name in names}
        return {"events": int(self.distribution["count"].sum())} | {
            name: plain({k: v for k, v in part.items() if k not in ("settings", "method")})
            for name, part in parts.items()
        }

    def _remarks(self) -> list[str]:
        b, positive, curvature, fit = (
            self.b,
            self.b_positive,
            self.maximum_curvature,
            self.goodness_of_fit,
        )
        by_fit = "no magnitude passes the test of" if np.isnan(fit.mc) else f"from {fit.mc:g} by"
        remarks = [
            f"The catalog is complete from {curvature.mc:g} by maximum curvature, and {by_fit} "
            "goodness of fit."
        ]
        counts = self.distribution["count"][self.distribution["magnitude"] > b.mc + _HIGHER - 1e-6]
        excess = np.arange(counts.size).repeat(counts)
        higher, error = likeliest_b(excess, b.bin_width, self.settings.min_events)
        if higher - b.b > 2 * error + _NEGLIGIBLE * b.b:
            remarks.append(f"From {b.mc + _HIGHER:g} up b is {higher:.2f}, so raise `mc=`.")
        if abs(b.b - positive.b) > 2 * np.hypot(b.error, positive.error) + _NEGLIGIBLE * b.b:
            remarks.append("The two b-values disagree, as where completeness changes with time.")
        reach = self.distribution["magnitude"].max() - b.mc
        if np.isfinite(b.b) and reach < _LEAST_RANGE:
            remarks.append(f"The fit spans only {reach:.1f} units of magnitude.")
        return remarks

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"distribution.csv": self.distribution, "windows.csv": self.windows}
        return {name: table for name, table in tables.items() if table is not None}

    def _figures(self) -> dict[str, tuple[Any, ...]]:
        figures = {"magnitudes.png": ("The distribution of magnitudes.", self._figure, self)}
        if self.windows is not None:
            caption = "Completeness and both b-values in sliding windows."
            figures["b_through_time.png"] = caption, "plot_b_through_time", self
        return figures


def magnitude_statistics(
    catalog: MagnitudeSource, mc: float | None = None, *, settings: StatisticsSettings | None = None
) -> MagnitudeStatistics:
    """Find the completeness, the b-value and b-positive, of a whole catalog and through time.

    Parameters
    ----------
    catalog
        A table of events, a catalog's file, or bare magnitudes in order of time.
    mc
        The magnitude from which the b-values are fitted; by default that of maximum curvature.
    settings
        The bins, the windows and the least number of events.

    Returns
    -------
    MagnitudeStatistics
        A b-value is NaN where the events are too few for it.

    Examples
    --------
    >>> import numpy as np
    >>> magnitudes = np.random.default_rng(0).exponential(1 / np.log(10), 20_000)  # b = 1
    >>> round(magnitude_statistics(magnitudes, mc=0.5).b.b, 1)
    1.0
    """
    settings = settings or StatisticsSettings()
    data = binned(catalog, settings)
    curvature = find_completeness(data, "maximum_curvature", settings)
    b = find_b(data, curvature.mc if mc is None else mc, False, settings)
    counts = np.bincount(data.bins - data.bins.min())
    distribution = {
        "magnitude": data.magnitude(data.bins.min() + np.arange(counts.size)),
        "count": counts,
        "cumulative": np.cumsum(counts[::-1])[::-1],
    }
    events = windows = None
    if data.times is not None:
        events = pd.DataFrame({"time": data.times, "magnitude": data.magnitude(data.bins)})
        if data.bins.size >= _window_events(data, settings):
            windows = _windows(data, None if mc is None else b.mc, "maximum_curvature", settings)
    return MagnitudeStatistics(
        maximum_curvature=curvature,
        goodness_of_fit=find_completeness(data, "goodness_of_fit", settings),
        b=b,
        b_positive=find_b(data, b.mc, True, settings),
        distribution=pd.DataFrame(distribution),
        events=events,
        windows=windows,
    )


def through_time(
    catalog: MagnitudeSource,
    mc: float | None = None,
    *,
    method: Method = "maximum_curvature",
    settings: StatisticsSettings | None = None,
) -> pd.DataFrame:
    """Follow completeness, b and b-positive in sliding windows of equally many events.

    Each window's b uses that window's completeness by `method`, and b-positive the lower of that
    and the whole catalog's. A given `mc` serves for both instead.

    Returns
    -------
    pandas.DataFrame
        `start`, `time` (of the middle event) and `end`; the window's `mc`; `b`, `b_error` and
        `count`; `b_positive`, `b_positive_error` and `rises`. NaN marks too few events.
    """
    settings = settings or StatisticsSettings()
    return _windows(binned(catalog, settings), mc, method, settings)


def _window_events(data: Binned, settings: StatisticsSettings) -> int:
    return settings.window_events or int(np.clip(data.bins.size // 10, *_WINDOW_EVENTS))


def _windows(
    data: Binned, mc: float | None, method: Method, settings: StatisticsSettings
) -> pd.DataFrame:
    if data.times is None:
        raise InputError("Sliding windows need times. Give a catalog with time and magnitude.")
    total, length = data.bins.size, _window_events(data, settings)
    if total < length:
        raise InputError(
            f"{total} events cannot fill a window of {length}. Lower `window_events=`."
        )
    step = settings.step_events or max(length // _STEPS_A_WINDOW, 1)
    if (total - length) // step > _MOST_WINDOWS:
        raise InputError(
            f"step_events={step} makes {(total - length) // step:,} windows. Give "
            f"{total // _MOST_WINDOWS + 1} or more."
        )
    firsts = np.union1d(np.arange(0, total - length, step), total - length)
    given = None if mc is None else data.lowest_bin(mc)

    def complete_from(bins: np.ndarray) -> float:
        counts = np.bincount(bins[bins >= data.whole_from] - data.whole_from, minlength=1)
        return data.whole_from + complete_bin(counts, data.width, method, settings)

    overall, rows = complete_from(data.bins), []
    for first in firsts:
        bins = data.bins[first : first + length]
        own = complete_from(bins)
        lowest, floor = (own, np.fmin(own, overall)) if given is None else (given, given)
        samples = (bins[bins >= lowest] - lowest, rises(bins[bins >= floor], data.width, settings))
        fits = [
            (*likeliest_b(part, data.width, settings.min_events), part.size) for part in samples
        ]
        rows.append((float(data.magnitude(own)), *fits[0], *fits[1]))
    names = ["mc", "b", "b_error", "count", "b_positive", "b_positive_error", "rises"]
    places = {"start": 0, "time": length // 2, "end": length - 1}
    times = pd.DataFrame({name: data.times.array[firsts + at] for name, at in places.items()})
    return times.join(pd.DataFrame(rows, columns=names))
