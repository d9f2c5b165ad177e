"""Magnitudes put into bins, in order of time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._settings import Checked, Count, Whole, Within
from seisdepth.errors import InputError, warn

MagnitudeSource: TypeAlias = pd.DataFrame | ArrayLike | Path

_USUAL_WIDTH = 0.1
_COARSE_WIDTHS = (1.0, 0.5, 0.25, 0.2)
_ENOUGH_TO_TELL = 30


@dataclass(frozen=True, kw_only=True)
class StatisticsSettings(Checked):
    """Settings of the magnitude statistics.

    Attributes
    ----------
    bin_width
        None takes 0.1, or the catalog's own step where that is coarser.
    correction
        Added to the magnitude of maximum curvature, which lies too low (Woessner and Wiemer, 2005).
    min_difference
        The least rise in magnitude that b-positive counts. None takes one bin.
    min_events
        With fewer magnitudes or differences than this, no b-value is given.
    window_events, step_events
        Length and step of the sliding windows. None suits them to the catalog.
    resamples, seed
        Of the bootstrap that gives the error of completeness.
    """

    bin_width: Annotated[float, Within(0.01, 1)] | None = None
    correction: Annotated[float, Within(0, 3)] = 0.2
    min_difference: Annotated[float, Within(0, 3)] | None = None
    min_events: Annotated[int, Within(2)] = 25
    window_events: Annotated[int, Within(2)] | None = None
    step_events: Count | None = None
    resamples: Annotated[int, Within(0, 10_000)] = 200
    seed: Whole = 0


def _bins(magnitudes: ArrayLike, width: float) -> np.ndarray:
    return np.floor(np.asarray(magnitudes, dtype=float) / width + 0.5 + 1e-5)


def bin_magnitudes(magnitudes: ArrayLike, width: float = _USUAL_WIDTH) -> np.ndarray:
    """Round magnitudes to the nearest multiple of `width`; a half goes up, as 1.25 to 1.3."""
    if not width > 0:
        raise InputError(f"width={width} cannot be used. Give more than 0, such as 0.1.")
    return np.round(_bins(magnitudes, width) * width, 10)


def _on_grid(values: np.ndarray, width: float) -> bool:
    return bool(np.mean(np.abs(values / width - np.round(values / width)) < 1e-4) > 0.99)


@dataclass(frozen=True, eq=False)
class Binned:
    """Each magnitude as a count of bin widths, and its time if there is one."""

    bins: np.ndarray
    width: float
    times: pd.Series | None
    whole_from: int  # the lowest bin that a cut in the catalog has not robbed

    def magnitude(self, bins: ArrayLike) -> np.ndarray:
        """Return the middles of bins."""
        return np.round(np.multiply(bins, self.width), 10)

    def lowest_bin(self, mc: float) -> int:
        """Return the first whole bin whose middle is at or above `mc`."""
        if not np.isfinite(mc):
            raise InputError(f"mc={mc} cannot be used. Give a magnitude, or None to have it found.")
        wanted = int(np.ceil(mc / self.width - 1e-5))
        if wanted < self.whole_from:
            warn(
                f"The catalog is cut above the start of the bin at {wanted * self.width:.2f}, so "
                f"mc was raised to {self.magnitude(self.whole_from):g}."
            )
        return max(wanted, self.whole_from)


def binned(source: MagnitudeSource, settings: StatisticsSettings) -> Binned:
    """Bin a catalog, a file of one, or bare magnitudes; events without a magnitude are left out."""
    if isinstance(source, str | Path):
        from seisdepth.io.catalog import read_catalog

        source = read_catalog(source)
    times = None
    if isinstance(source, pd.DataFrame):
        if "magnitude" not in source:
            raise InputError("The catalog has no column named magnitude. Add one.")
        table = source[source["magnitude"].notna()]
        if "time" in table:
            table = table.assign(time=pd.to_datetime(table["time"], utc=True, format="ISO8601"))
            table = table.sort_values("time", kind="stable", ignore_index=True)
            times = table["time"]
        source = table["magnitude"]
    try:
        values = np.asarray(source, dtype=float).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"The magnitudes are not all numbers ({error}).") from None
    values = values[~np.isnan(values)]
    if not values.size:
        raise InputError("There is no magnitude. Give a catalog whose events have them.")
    if np.abs(values).max() >= 9.9:
        odd = values[np.abs(values).argmax()]
        raise InputError(f"A magnitude of {odd:g} cannot be. Leave unknown ones empty.")
    steps = (*_COARSE_WIDTHS, _USUAL_WIDTH) if values.size >= _ENOUGH_TO_TELL else ()
    own = next((step for step in steps if _on_grid(values, step)), None)
    width = settings.bin_width or own or _USUAL_WIDTH
    if own and not _on_grid(np.array([width]), own):
        raise InputError(
            f"bin_width={width:g} does not suit magnitudes that come in steps of {own:g}: some "
            f"bins would be empty or hold two steps. Give {own:g}, or None."
        )
    bins = _bins(values, width).astype(int)
    lowest = int(bins.min())
    # A catalog cut at 2.0 fills only the upper half of the bin from 1.95 to 2.05.
    unfilled = values.min() / width - (lowest - 0.5)
    robbed = not _on_grid(values, width) and unfilled > max(0.15, 7 / np.sum(bins == lowest))
    return Binned(bins, width, times, lowest + int(robbed))
