"""The plane that a cluster outlines, and the events' places on it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import plain
from seisdepth.errors import InputError, counted
from seisdepth.location._selection import centre, places_km

_LEAST_PLANE_RATIO = 1.5  # of the second axis of the cloud to the third; under it, it is a line
_LEAST_EVENTS = 6  # through fewer, some plane always passes closely
_FLATTEST_DEG = 5.0  # a plane that dips less has no strike
_CORE = 0.75  # the share of the events by which a trial plane is judged
_CORE_SIGMAS = 1.15  # within which that share of a normal distribution lies
_OUTLIER_SIGMAS = 3.0
_FARTHEST = 5.0  # times the core's radius; an event beyond would lever the plane by itself
_TRIALS, _RESAMPLES, _MOST_SAMPLED = 200, 100, 2000


@dataclass(frozen=True, kw_only=True)
class FaultPlane:
    """A plane through a point. It dips to the right of its strike.

    Attributes
    ----------
    strike_error_deg, dip_error_deg, thickness_km
        Standard errors from a bootstrap over the events, and their standard deviation about the
        plane. They are None if the events outline no plane.
    events, outliers
        How many events it rests on, and how many lie too far off to count.
    """

    latitude: float
    longitude: float
    depth_km: float
    strike_deg: float
    dip_deg: float
    strike_error_deg: float | None = field(default=None, compare=False)
    dip_error_deg: float | None = field(default=None, compare=False)
    thickness_km: float | None = field(default=None, compare=False)
    events: int = field(default=0, compare=False)
    outliers: int = field(default=0, compare=False)

    @property
    def headline(self) -> str:
        """The plane in a line."""
        if self.thickness_km is None and self.events:
            return "The events outline no plane with a strike."
        if self.thickness_km is None:
            return f"Strike {self.strike_deg:.0f}°, dip {self.dip_deg:.0f}°."
        strike, dip = (max(error or 0, 1) for error in (self.strike_error_deg, self.dip_error_deg))
        return (
            f"Strike {self.strike_deg:.0f} ± {strike:.0f}°, dip {self.dip_deg:.0f} ± {dip:.0f}°, "
            f"from {counted(self.events, 'event')} that scatter {1000 * self.thickness_km:.0f} m "
            f"about the plane{f'; {self.outliers:,} lie off it' * bool(self.outliers)}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain values, ready for JSON."""
        return plain(self)

    def project(self, events: pd.DataFrame) -> pd.DataFrame:
        """Return where events lie from the plane's point.

        The columns are `east_km` and `north_km`; `along_km` the strike and `across_km` it, level
        and to its right; and `down_dip_km` and `off_plane_km`.
        """
        east, north, depth = places_km(events, (self.latitude, self.longitude)).T
        strike, dip = np.radians([self.strike_deg, self.dip_deg])
        across, down = east * np.cos(strike) - north * np.sin(strike), depth - self.depth_km
        columns = {
            "east_km": east,
            "north_km": north,
            "along_km": east * np.sin(strike) + north * np.cos(strike),
            "across_km": across,
            "down_dip_km": across * np.cos(dip) + down * np.sin(dip),
            "off_plane_km": across * np.sin(dip) - down * np.cos(dip),
        }
        return pd.DataFrame(columns, index=events.index)


def fault_plane(events: pd.DataFrame) -> FaultPlane:
    """Fit a plane to hypocentres, of which up to a quarter may lie anywhere.

    Of many trial planes, the one nearest to three quarters of the events is refitted to all that
    lie within three standard deviations of it. A cloud that is no plane, or a plane too flat to
    have a strike, gets a vertical one along its longest level axis, and no errors.

    Parameters
    ----------
    events
        With `latitude`, `longitude` and `depth_km`. Those that the catalog of a relocation or a
        study marks as not relocated are passed over.

    Returns
    -------
    FaultPlane
        Its errors leave out what the events share, as the tilt that a wrong model gives.

    Examples
    --------
    >>> from seisdepth.datasets import fault_cluster
    >>> events = fault_cluster(40).truth  # synthetic, on a fault of strike 320° and dip 75°
    >>> events.loc[:4, "depth_km"] = 1.0
    >>> plane = fault_plane(events)
    >>> round(plane.strike_deg), round(plane.dip_deg), plane.outliers
    (320, 75, 5)
    """
    events = events.dropna(subset=["latitude", "longitude", "depth_km"])
    events = events[~not_relocated(events)]
    if events.empty:
        raise InputError("No event has a place and a depth. Give located events.")
    place, rng = places_km(events), np.random.default_rng(0)
    place -= np.median(place, axis=0)
    radius = np.linalg.norm(place, axis=1)
    kept = radius <= _FARTHEST * np.quantile(radius, _CORE, method="higher")
    fit: dict[str, float] = {}
    if kept.sum() >= _LEAST_EVENTS:
        # In an order of their own, so that the answer does not depend on the table's.
        sample = rng.permutation(place[kept][np.argsort(radius[kept])])[:_MOST_SAMPLED]
        trials = _trial_planes(sample, rng)
        plane, limit_km = trials[:1], np.quantile(np.abs(_off_km(sample, trials[:1])), _CORE)
        # Three events always lie in the plane, which hides the scatter of a few.
        limit_km = limit_km * _OUTLIER_SIGMAS / _CORE_SIGMAS * (1 + 10 / (len(sample) - 3)) + 1e-6
        plane = _refitted(place, kept[None], plane, limit_km)
        kept &= np.abs(_off_km(place, plane)[0]) <= limit_km
        thin, wide, _ = np.sqrt(np.linalg.eigvalsh(np.cov(place[kept].T)).clip(0))
        strike, dip = _attitudes(plane, plane[0])[:, 0]
        by_chance = 1 + 2 / np.sqrt(max(kept.sum() - 3, 1))  # so unequal may two equal axes seem
        if wide > _LEAST_PLANE_RATIO * by_chance * thin + 1e-3 and dip >= _FLATTEST_DEG:
            errors = _errors_deg(sample, trials, plane[0], limit_km, rng)
            fit = {"strike_error_deg": errors[0], "dip_error_deg": errors[1], "thickness_km": thin}
    if not fit:
        plan = place[kept, :2] - place[kept, :2].mean(axis=0)
        strike, dip = np.degrees(np.arctan2(*np.linalg.eigh(plan.T @ plan)[1][:, 1])) % 180, 90.0
    latitude, longitude = centre(events[kept])
    return FaultPlane(
        latitude=latitude,
        longitude=longitude,
        depth_km=float(events["depth_km"][kept].mean()),
        strike_deg=float(strike % 360),
        dip_deg=float(dip),
        events=int(kept.sum()),
        outliers=int((~kept).sum()),
        **{name: round(float(value), 4) for name, value in fit.items()},
    )


def not_relocated(events: pd.DataFrame) -> np.ndarray:
    """Return which events a catalog leaves out of those that it marks as relocated, if any."""
    for column, marks in (("relocated", ["true"]), ("depth_from", ["anchored", "relocated"])):
        if column in events and (good := events[column].astype(str).str.lower().isin(marks)).any():
            return ~good.to_numpy()
    return np.zeros(len(events), dtype=bool)


def _off_km(place: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return each event's distance from each plane, which is a unit normal and an offset."""
    return planes[:, :3] @ place.T - planes[:, 3:]


def _least_squares(place: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Return a plane for each row of weights, with its normal pointing up."""
    weights = (weights + 1e-12) / (weights + 1e-12).sum(axis=1, keepdims=True)
    mean = weights @ place
    moments = (weights @ (place[:, :, None] * place[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    normal = np.linalg.eigh(moments - mean[:, :, None] * mean[:, None])[1][:, :, 0]
    normal *= np.where(normal[:, 2:] > 0, -1, 1)
    return np.column_stack([normal, np.sum(normal * mean, axis=1)])


def _trial_planes(place: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return planes through random triples, drawn to their nearest events, and the best first."""
    core = int(np.ceil(_CORE * (len(place) + 1)))
    near = np.zeros((_TRIALS, len(place)))
    np.put_along_axis(near, rng.integers(len(place), size=(_TRIALS, 3)), 1, axis=1)
    for _ in range(4):
        planes = _least_squares(place, near)
        squared = _off_km(place, planes) ** 2
        near = squared <= np.partition(squared, core - 1, axis=1)[:, core - 1 : core]
    return planes[np.argsort((squared * near).sum(axis=1), kind="stable")]


def _refitted(
    place: np.ndarray, weights: np.ndarray, planes: np.ndarray, limit_km: float
) -> np.ndarray:
    for _ in range(6):
        planes = _least_squares(place, weights * (np.abs(_off_km(place, planes)) <= limit_km))
    return planes


def _attitudes(planes: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Return strikes and dips, seen from the side of the plane `like`; a dip may pass 90°."""
    east, north, down = planes[:, :3].T * np.where(planes[:, :3] @ like[:3] < 0, -1, 1)
    return np.degrees([np.arctan2(east, north) - np.pi / 2, np.arccos(-down.clip(-1, 1))])


def _errors_deg(
    place: np.ndarray,
    trials: np.ndarray,
    plane: np.ndarray,
    limit_km: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return the scatter of strike and dip over resamples, each from the trial that suits it."""
    counts = rng.multinomial(len(place), np.full(len(place), 1 / len(place)), _RESAMPLES)
    misfits = counts @ np.minimum(np.abs(_off_km(place, trials)), limit_km).T ** 2
    planes = _refitted(place, counts, trials[misfits.argmin(axis=1)], limit_km)
    change = _attitudes(planes, plane) - _attitudes(plane[None], plane)
    return np.sqrt(np.mean(((change + 180) % 360 - 180) ** 2, axis=1))
