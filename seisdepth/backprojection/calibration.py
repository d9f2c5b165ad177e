"""What is learned from a catalog: magnitude from amplitude, and the speeds of single paths."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._files import atomic_path
from seisdepth.backprojection.paths import PATH_COLUMNS
from seisdepth.backprojection.settings import Band
from seisdepth.errors import InputError
from seisdepth.io.stored import stored_json

_KIND, FORMAT_VERSION = "backprojection calibration", 1
_MOMENT_SLOPE = 2 / 3  # long-period amplitude grows as the moment does
_EVENTS_FOR_SLOPE, _RANGE_FOR_SLOPE = 8, 1.0


@dataclass(frozen=True, kw_only=True)
class MagnitudeScale:
    """Magnitude = `intercept` + `slope` log10(amplitude at 100 km in m/s), in one band."""

    intercept: float
    slope: float = _MOMENT_SLOPE
    band_s: Band = (12.0, 30.0)
    scatter: float | None = None  # the standard deviation of the catalog about the line
    events: int = 0

    def __post_init__(self) -> None:
        if not (0 < self.slope < 5 and np.isfinite(self.intercept)):
            raise InputError("A magnitude scale needs an intercept, and a slope from 0 to 5.")
        object.__setattr__(self, "band_s", (float(self.band_s[0]), float(self.band_s[1])))

    @classmethod
    def fit(cls, amplitude_m_s: ArrayLike, magnitude: ArrayLike, band_s: Band) -> Self:
        """Fit by medians, so that a slow or a deep event does not tilt the line.

        The slope is 2/3 unless eight events span a unit of magnitude.
        """
        x, y, slope = np.log10(amplitude_m_s), np.asarray(magnitude, float), _MOMENT_SLOPE
        if x.size >= _EVENTS_FOR_SLOPE and np.ptp(y) >= _RANGE_FOR_SLOPE and np.ptp(x) > 0:
            from scipy.stats import theilslopes

            some = slice(None, None, x.size // 2000 + 1)  # all pairs are formed
            slope = float(np.clip(theilslopes(y[some], x[some])[0], 0.3, 1.5))
        rest = y - slope * x
        intercept = float(np.median(rest))
        scatter = float(rest.std(ddof=1)) if x.size > 2 else None
        return cls(intercept=intercept, slope=slope, band_s=band_s, scatter=scatter, events=x.size)

    def magnitude(self, amplitude_m_s: ArrayLike) -> np.ndarray:
        """Return the magnitude of each amplitude."""
        amplitude = np.asarray(amplitude_m_s, dtype=float)
        return self.intercept + self.slope * np.log10(np.where(amplitude > 0, amplitude, np.nan))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration:
    """Magnitude scales, one a band, and group velocities measured on single paths.

    `paths` has a row for each event, station and period: `event_id`, the event's `latitude` and
    `longitude`, `station` as `NET.STA`, `period_s` and `group_km_s`.
    """

    scales: tuple[MagnitudeScale, ...] = ()
    paths: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=PATH_COLUMNS))

    def scale_for(self, band_s: Band) -> MagnitudeScale | None:
        """Return a band's scale, if there is one."""
        return next((s for s in self.scales if np.allclose(s.band_s, band_s, atol=1e-3)), None)

    def magnitudes(self, events: pd.DataFrame) -> np.ndarray:
        """Return the magnitude of each detection; NaN in a band without a scale."""
        magnitude = np.full(len(events), np.nan)
        for scale in self.scales:
            rows = in_band(events, scale.band_s)
            magnitude[rows] = scale.magnitude(events["amplitude_m_s"][rows])
        return magnitude

    def to_dict(self) -> dict[str, Any]:
        """Return the calibration as JSON can hold it."""
        return {
            "kind": _KIND,
            "format_version": FORMAT_VERSION,
            "scales": [asdict(scale) for scale in self.scales],
            "paths": self.paths[PATH_COLUMNS].to_dict("records"),
        }

    def write(self, path: str | Path) -> None:
        """Write the calibration as JSON."""
        with atomic_path(path) as temporary:
            temporary.write_text(json.dumps(self.to_dict(), indent=1) + "\n", "utf-8")

    def __repr__(self) -> str:
        paths = len(self.paths.drop_duplicates(["event_id", "station"]))
        lines = [f"M = {s.intercept:.2f} + {s.slope:.2f} log A" for s in self.scales]
        return f"<Calibration: {paths} paths; {'; '.join(lines) or 'no magnitude scale'}>"


def in_band(events: pd.DataFrame, band_s: Band) -> np.ndarray:
    """Return which detections were made in a band."""
    bands = events[["shortest_period_s", "longest_period_s"]].to_numpy(float)
    return np.asarray(np.isclose(bands, band_s, atol=1e-3).all(axis=1))


def read_calibration(source: Calibration | str | Path) -> Calibration:
    """Read what `Calibration.write` or `seisdepth backproject --learn` wrote."""
    if isinstance(source, Calibration):
        return source
    remedy = (
        "If it is not a calibration, give the calibration.json that `seisdepth backproject --learn "
        "CATALOG --out DIR` writes."
    )
    with stored_json(Path(source), FORMAT_VERSION, remedy, _KIND) as content:
        paths = pd.DataFrame([{**path} for path in content["paths"]], columns=PATH_COLUMNS)
        numbers = paths[["latitude", "longitude", "period_s", "group_km_s"]].astype(float)
        if numbers.isna().any(axis=None) or (numbers.iloc[:, 2:] <= 0).any(axis=None):
            raise ValueError("a path lacks its place, period or speed")
        scales = tuple(MagnitudeScale(**scale) for scale in content["scales"])
        return Calibration(scales=scales, paths=paths.assign(**numbers))
