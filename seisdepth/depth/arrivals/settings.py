"""What an analyst may change in the picking, and in the depth from arrival times."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from seisdepth.errors import InputError
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True)
class ArrivalSettings:
    """Settings of the picker and of the arrival-time method.

    Attributes
    ----------
    picker
        A function to use in place of our picker. It is given the `EventRecords`, and returns a
        table with `network`, `station`, `phase` and `time`, and perhaps `weight`, `error_s` and
        `polarity`. The records' own picks still win.
    band_hz
        The band in which to pick. By default each record's signal and noise choose it.
    max_distance_km
        Farther stations are not picked.
    max_depth_km
        The deepest trial depth.
    """

    picker: Callable[[EventRecords], pd.DataFrame] | None = None
    band_hz: tuple[float, float] | None = None
    max_distance_km: float = 1300.0
    max_depth_km: float = 700.0

    def __post_init__(self) -> None:
        if self.picker is not None and not callable(self.picker):
            raise InputError(
                f"picker={self.picker!r} is not a function. Give one that takes the records and "
                "returns a table of picks."
            )
        if self.band_hz is not None:
            low, high = self.band_hz
            if not (low >= 0.1 and 1.2 * low < high <= 25):
                raise InputError(
                    f"band_hz=({low:g}, {high:g}) does not suit picking. Give the lower corner "
                    "first, keep both within 0.1 to 25 Hz, and let them differ by over a fifth."
                )
            object.__setattr__(self, "band_hz", (float(low), float(high)))
        if not 0 < self.max_distance_km <= 2000:
            raise InputError(
                f"max_distance_km={self.max_distance_km:g} cannot be used. Give over 0 and up to "
                "2000 km; flat layers cannot time P beyond that."
            )
        if not 10 <= self.max_depth_km <= 700:
            raise InputError(f"max_depth_km={self.max_depth_km:g} cannot be used. Give 10 to 700.")


Settings = ArrivalSettings
