"""Where a profile lies on the map, the earthquakes near it, and the dip of their fault."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._result import Result, plain
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.errors import InputError

_EARTH_KM = 6371.0
_FEWEST_EVENTS, _DRAWS, _MOST_EVENTS = 5, 250, 200_000
_OUTLIER = 3.0  # robust standard deviations from the fault


@dataclass(frozen=True)
class Line:
    """The geodesic from a point where x is `start_km`, toward another point, in degrees."""

    latitude: float
    longitude: float
    to_latitude: float
    to_longitude: float
    start_km: float = 0.0

    def __post_init__(self) -> None:
        ends = (self.latitude, self.longitude, self.to_latitude, self.to_longitude)
        on_globe = np.all(np.abs(ends) <= (90, 360, 90, 360))
        if not on_globe or not distance_azimuth(*ends)[0] > 0:
            raise InputError(f"{self} is no line. Give two different points, latitude first.")

    @property
    def azimuth_deg(self) -> float:
        """The direction of growing x at the first point."""
        ends = (self.latitude, self.longitude, self.to_latitude, self.to_longitude)
        return float(distance_azimuth(*ends)[1])

    def project(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return x of the nearest point on the line, and the distance to its right, in km."""
        km, azimuth, _ = distance_azimuth(self.latitude, self.longitude, latitude, longitude)
        arc, turn = km / _EARTH_KM, np.radians(azimuth - self.azimuth_deg)
        along = np.arctan2(np.sin(arc) * np.cos(turn), np.cos(arc))
        return self.start_km + _EARTH_KM * along, _EARTH_KM * np.arcsin(np.sin(arc) * np.sin(turn))

    def place(self, x_km: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Return the latitude and longitude at x."""
        km = np.subtract(x_km, self.start_km)
        return destination(self.latitude, self.longitude, km, self.azimuth_deg)


def project_events(events: pd.DataFrame, line: Line, within_km: float = 1.0) -> pd.DataFrame:
    """Return the events within a distance of the line, with their `x_km` and `off_line_km`.

    `events` is a table as `read_catalog` gives. Those with no depth, or a fixed one, are left out.
    """
    if missing := {"latitude", "longitude", "depth_km"} - set(events):
        raise InputError(f"The events lack {', '.join(sorted(missing))}. Use read_catalog.")
    if not within_km > 0:
        raise InputError(f"within_km={within_km:g} takes in nothing. Give a distance above 0.")
    x, off = line.project(events["latitude"], events["longitude"])
    kept = (np.abs(off) <= within_km) & events["depth_km"].notna().to_numpy()
    if "depth_fixed" in events:
        kept &= ~events["depth_fixed"].eq(True).to_numpy()
    return events.assign(x_km=x, off_line_km=off)[kept].reset_index(drop=True)


@dataclass(frozen=True, kw_only=True, repr=False)
class FaultDip(Result):
    """A straight fault in the section, through `centre_km` (x, depth).

    It goes down toward larger x if `toward` is 1, and smaller if -1. Errors are standard
    deviations. `surface_x_km` is where it reaches depth 0, and `scatter_km` is across it.
    `points` are the `x_km` and `depth_km` of the events in the box, and which are an `outlier`.
    """

    _stem = "fault_dip"
    _figure = "plot_fault_dip"

    dip_deg: float
    error_deg: float
    toward: int
    centre_km: tuple[float, float]
    surface_x_km: float
    surface_error_km: float
    scatter_km: float
    events: int
    outliers: int
    points: pd.DataFrame | None = field(default=None, compare=False)
    error_ratio: float = 1.0

    def x_km(self, depth_km: ArrayLike) -> np.ndarray:
        """Return the fault's place at any depth."""
        down = np.subtract(depth_km, self.centre_km[1])
        return self.centre_km[0] + self.toward * down / np.tan(np.radians(self.dip_deg))

    def to_dict(self) -> dict[str, Any]:
        """Return all but the points, ready for JSON."""
        return {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.name != "points"}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {} if self.points is None else {"fault_dip.csv": self.points}

    def __repr__(self) -> str:
        return self.headline

    @property
    def headline(self) -> str:
        """The dip, and where the fault reaches the surface."""
        return (
            f"Dip {self.dip_deg:.0f}° ± {self.error_deg:.1f}° toward "
            f"{'larger' if self.toward > 0 else 'smaller'} x, from {self.events} events "
            f"({self.outliers} more left out); at the surface x = {self.surface_x_km:.1f} ± "
            f"{self.surface_error_km:.1f} km."
        )


def _axis(points: np.ndarray, error_ratio: float) -> tuple[np.ndarray, float, np.ndarray]:
    """Return the centre, the angle from +x toward down, and which points lie along that line."""
    scaled, kept = points / (1, error_ratio), np.zeros(len(points), bool)
    middle = np.median(scaled, axis=0)
    reach = np.hypot(*(scaled - middle).T)
    signs = (scaled - middle) / np.maximum(reach, 1e-12)[:, None]  # so that no point has leverage
    centre, spread = middle, signs.T @ signs
    for _ in range(6):
        normal = np.linalg.eigh(spread)[1][:, 0]
        off = (scaled - centre) @ normal
        off = np.abs(off - np.median(off))
        before, kept = kept, off <= _OUTLIER * 1.4826 * np.median(off) + 1e-9
        if (kept == before).all():
            break
        centre = scaled[kept].mean(axis=0)
        spread = (scaled[kept] - centre).T @ (scaled[kept] - centre)
    along = np.linalg.eigh(spread)[1][:, 1] * (1, error_ratio)
    return centre * (1, error_ratio), float(np.arctan2(along[1], along[0]) % np.pi), kept


def fit_dip(
    events: pd.DataFrame,
    x_km: tuple[float, float] = (-np.inf, np.inf),
    depth_km: tuple[float, float] = (-np.inf, np.inf),
    *,
    error_ratio: float = 1.0,
) -> FaultDip:
    """Fit a fault to the projected events in a box, by orthogonal regression without outliers.

    The dip is the apparent one, in the plane of the section. Its error is from a bootstrap.
    `error_ratio` is the events' error in depth over that in x: too small, it steepens the fit.
    """
    if not {"x_km", "depth_km"} <= set(events) or not error_ratio > 0:
        raise InputError("Give events from project_events, and an error_ratio above 0.")
    inside = events["x_km"].between(*sorted(x_km)) & events["depth_km"].between(*sorted(depth_km))
    points = events.loc[inside, ["x_km", "depth_km"]].to_numpy(float)
    if not _FEWEST_EVENTS <= len(np.unique(points, axis=0)) <= _MOST_EVENTS:
        raise InputError(
            f"The box holds {len(points)} events, and a dip takes {_FEWEST_EVENTS} to "
            f"{_MOST_EVENTS:,} at different places. Change the box or within_km."
        )
    centre, angle, kept = _axis(points, error_ratio)
    rng = np.random.default_rng(0)
    draws = [_axis(rng.choice(points, len(points)), error_ratio)[:2] for _ in range(_DRAWS)]
    turns = (np.array([a for _, a in draws]) - angle + np.pi / 2) % np.pi - np.pi / 2
    surface = [c[0] - c[1] / np.tan(max(a, 1e-9)) for c, a in [(centre, angle), *draws]]
    return FaultDip(
        dip_deg=max(float(np.degrees(min(angle, np.pi - angle))), 1e-9),
        error_deg=float(np.degrees(turns.std())),
        toward=1 if angle <= np.pi / 2 else -1,
        centre_km=(float(centre[0]), float(centre[1])),
        surface_x_km=float(surface[0]),
        surface_error_km=float(np.ptp(np.percentile(surface[1:], [15.87, 84.13])) / 2),
        scatter_km=float(((points[kept] - centre) @ (-np.sin(angle), np.cos(angle))).std()),
        events=int(kept.sum()),
        outliers=int((~kept).sum()),
        points=pd.DataFrame(points, columns=["x_km", "depth_km"]).assign(outlier=~kept),
        error_ratio=error_ratio,
    )
