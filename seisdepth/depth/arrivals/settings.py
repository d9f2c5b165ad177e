"""What an analyst may change in the picking, and in the depth from arrival times."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import pandas as pd

from seisdepth._settings import Checked, Within
from seisdepth.errors import InputError
from seisdepth.records import EventRecords


@dataclass(frozen=True, kw_only=True)
class ArrivalSettings(Checked):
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
    band_hz: Annotated[tuple[float, float], Within(0.1, 25)] | None = None
    max_distance_km: Annotated[float, Within(0, 2000, above=True)] = 1300.0
    max_depth_km: Annotated[float, Within(10, 700)] = 700.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.picker is not None and not callable(self.picker):
            raise InputError(
                f"picker={self.picker!r} is not a function. Give one that takes the records and "
                "returns a table of picks."
            )
        if self.band_hz is not None and self.band_hz[1] <= 1.2 * self.band_hz[0]:
            raise InputError(
                f"band_hz={self.band_hz} is too narrow for picking. Let the corners differ by "
                "over a fifth."
            )


Settings = ArrivalSettings
