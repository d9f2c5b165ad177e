"""The choices of a back-projection."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from seisdepth._settings import Checked, Within
from seisdepth.errors import InputError

Band = tuple[float, float]
Region = tuple[float, float, float, float]
GLOBE: Region = (-180.0, 180.0, -90.0, 90.0)
_PERIOD_RATIO = 1.2  # between neighbouring filters: six from 12 to 30 s


@dataclass(frozen=True, kw_only=True)
class BackprojectionSettings(Checked):
    """How to scan. The band, step, spacing and lag are those of Polet's report.

    Attributes
    ----------
    bands_s
        Shortest and longest period of each band, within 5-250 s. Each is stacked by itself.
    step_s
        Between the origin times that are tried, in whole seconds.
    region
        West, east, south and north in degrees; by default the stations' with a margin.
    spacing_deg
        Between nodes. By default 0.05°, more where that gives over 400,000 nodes, and 1° for
        the globe.
    threshold
        The least score: standard deviations of the stack's noise above its median.
    min_stations
        How many stations must each see an event.
    lag_s
        How far a monitor stays behind the newest data.
    """

    bands_s: tuple[Band, ...] = ((12.0, 30.0),)
    step_s: int = 20
    region: Region | None = None
    spacing_deg: Annotated[float, Within(0.001, 10)] | None = None
    threshold: Annotated[float, Within(3, 1e12, "Less lies in the noise; 7 is usual.")] = 7.0
    min_stations: Annotated[int, Within(3, hint="Fewer cannot locate.")] = 3
    lag_s: Annotated[float, Within(0, 86400)] = 600.0

    def __post_init__(self) -> None:
        super().__post_init__()
        try:
            bands = np.array(self.bands_s, dtype=float, ndmin=2)
        except (TypeError, ValueError):
            bands = np.empty(0)
        if bands.shape[1:] != (2,) or not all(5 <= short < long <= 250 for short, long in bands):
            raise InputError(
                f"bands_s={self.bands_s} cannot be used. Give the shortest and the longest period "
                "of each band in seconds, from 5 to 250."
            )
        object.__setattr__(self, "bands_s", tuple(sorted(set(map(tuple, bands.tolist())))))
        self._require("step_s", 1, 3 * bands.min(), "Waves slip between longer steps.")
        if self.region is not None:
            object.__setattr__(self, "region", _checked(self.region))


def periods_of(band_s: Band) -> np.ndarray:
    """Return the centres of a band's filters."""
    count = round(np.log(band_s[1] / band_s[0]) / np.log(_PERIOD_RATIO)) + 1
    return np.geomspace(*band_s, max(count, 2))


def _checked(region: Region) -> Region:
    """Return a region whose west lies within ±180°, and whose east follows it without a jump."""
    if len(region) == 4:
        west, east, south, north = map(float, region)
        width = east - west + (360 if east < west else 0)
        if 0 < width <= 360 and max(abs(west), abs(east)) <= 540 and -90 <= south < north <= 90:
            west = west if -180 <= west < 180 else (west + 180) % 360 - 180
            return west, west + width, south, north
    raise InputError(
        f"region={tuple(region)} cannot be used. Give west, east, south and north in degrees, "
        "in that order; across 180°, as in 170 -170 -25 -10."
    )
