"""The choices of the thickness method."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import pandas as pd

from seisdepth._settings import Checked, Count, Finite, NotNegative, Whole, Within
from seisdepth.errors import InputError
from seisdepth.io.table.times import TimeError, parse_times

# The least and the greatest value of each number, and what to give instead.
_PERCENT = Within(1.01, 100, "It is a percentage, such as 99.9.")


@dataclass(frozen=True, kw_only=True)
class ThicknessSettings(Checked):
    """The defaults are those of Nazareth and Hauksson (2004).

    Attributes
    ----------
    quality, event_type
        The codes to keep, separated by commas, as "A,B" or "le". By default all are kept.
    min_magnitude, start, end
        An event at `min_magnitude` or at `start` is kept; one at `end` is not. Times are UTC.
    region
        West, east, south and north in degrees; west lies beyond east for a region across 180°.
    max_depth_km
        Deeper events are left out, as those of a slab under the crust should be.
    min_stations
        Fewer will do where the nearest station is closer than twice the depth.
    drop_fixed_depths
        Also leave out the events at depths where the catalog piles up. Those that it declares
        fixed are always left out.
    measure
        Whether the base is that of the "moment", as in the paper, or of the "hypocentres".
    percent, hypocentre_percent
        The share of the moment, and of the hypocentres, that lies above the base.
    min_events
        A cell with fewer is not reliable.
    smoothing_km
        The full width of the Gaussian filter, which is six standard deviations.
    fault_distance_km, bin_km, smoothing_bins
        A profile takes events this near to a trace, in bins that are then averaged in a row.
    subsegments
        Whether a trace is cut into its "straight" pieces, as in the paper, or followed "whole".
        "auto" cuts a trace whose pieces average one and a half bins or more.
    assumed_depth_error_km
        The standard error of a depth for which the catalog gives none.
    resamples, seed
        Of the bootstrap.
    """

    quality: str | None = None
    event_type: str | None = None
    min_magnitude: Finite | None = None
    start: str | pd.Timestamp | None = None
    end: str | pd.Timestamp | None = None
    region: tuple[float, float, float, float] | None = None
    max_depth_km: NotNegative = math.inf
    max_depth_error_km: NotNegative = 2.0
    max_horizontal_error_km: NotNegative = 1.5
    min_stations: Whole = 10
    drop_fixed_depths: bool = False

    measure: Literal["moment", "hypocentres"] = "moment"
    percent: Annotated[float, _PERCENT] = 99.9
    hypocentre_percent: Annotated[float, _PERCENT] = 98.3
    cell_deg: Annotated[float, Within(1e-4, 30)] = 0.1
    min_events: Count = 10
    smoothing_km: Annotated[float, Within(0, 5000)] = 30.0

    fault_distance_km: Annotated[float, Within(1e-3, 1000)] = 5.0
    bin_km: Annotated[float, Within(0.01, 20_000)] = 5.0
    smoothing_bins: Annotated[int, Within(1, 999)] = 5
    subsegments: Literal["auto", "straight", "whole"] = "auto"

    assumed_depth_error_km: Annotated[float, Within(0, 100)] = 1.0
    resamples: Annotated[int, Within(0, 10_000)] = 200
    seed: Whole = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.smoothing_bins % 2 == 0:
            raise InputError(f"smoothing_bins={self.smoothing_bins} is even. Give an odd number.")
        if self.region is not None:
            west, east, south, north = self.region
            if not (-90 <= south < north <= 90 and west != east and abs(west) <= 360 >= abs(east)):
                raise InputError(
                    f"region={self.region} cannot be used. "
                    "Give west, east, south and north, in degrees."
                )
        start, end = self.span
        if start >= end:
            raise InputError(f"The span {self.start} to {self.end} is empty. Give the start first.")

    @property
    def base_percent(self) -> float:
        """The percent of the `measure` that lies above the base."""
        return self.percent if self.measure == "moment" else self.hypocentre_percent

    @property
    def span(self) -> tuple[pd.Timestamp, pd.Timestamp]:
        """`start` and `end` as times; NaT where there is no limit. A year means its first day."""
        texts = ["" if time is None else str(time) for time in (self.start, self.end)]
        whole = [
            t + "-01-01"[: 10 - len(t)] if t[:4].isdigit() and len(t) < 8 else t for t in texts
        ]
        try:
            start, end = parse_times(whole, need_clock=False)
        except TimeError as error:
            raise InputError(str(error)) from None
        return start, end
