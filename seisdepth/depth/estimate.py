"""The answer that every depth method gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr

from seisdepth._result import Result, figures
from seisdepth.earth.datum import GROUND
from seisdepth.errors import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Quality = Literal["good", "fair", "poor", "unresolved"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DepthEstimate(Result):
    """A focal depth, its 90 % interval, and why it should or should not be believed.

    Each method returns a subclass that adds its evidence and settings.

    Attributes
    ----------
    depth_km, low_km, high_km
        None when the depth is unresolved. The interval includes the model's error.
    reason
        A sentence or two for a person.
    stations_used
        `NET.STA` codes.
    model_name
        The velocity model in which the depth holds.
    probability
        Posterior density over `depth_km`, with every rival depth and the model's error in it. It
        may be there for an unresolved depth too; None means that the records say nothing.
    likelihood, visible_km
        The same without the prior, and the shallowest and deepest source that the records could
        have shown. Outside that range the likelihood is flat.
    ground_elevation_m
        Depths count from the ground at the epicentre, which lies this high; None if unknown.
    """

    _stem = "estimate"
    _figure = "plot_depth_evidence"

    method: str
    depth_km: float | None = None
    low_km: float | None = None
    high_km: float | None = None
    quality: Quality = "unresolved"
    reason: str
    stations_used: tuple[str, ...] = ()
    model_name: str
    probability: xr.DataArray | None = None
    likelihood: xr.DataArray | None = None
    visible_km: tuple[float, float] | None = None
    ground_elevation_m: float | None = None

    @property
    def resolved(self) -> bool:
        """Whether there is a depth."""
        return self.depth_km is not None

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        depths = {"depth_km": self.depth_km, "low_km": self.low_km, "high_km": self.high_km}
        return {
            **{key: None if km is None else round(float(km), 2) for key, km in depths.items()},
            "depth_datum": GROUND,
            "ground_elevation_m": self.ground_elevation_m,
            "quality": self.quality,
            "reason": self.reason,
            "stations_used": list(self.stations_used),
            "method": self.method,
            "model": self.model_name,
            "visible_km": self.visible_km and [round(km, 1) for km in self.visible_km],
        }

    @property
    def headline(self) -> str:
        """The depth, interval and quality in a few words."""
        if not self.resolved:
            return "unresolved"
        return (
            f"{self.depth_km:.1f} km (90 %: {self.low_km:.1f} to {self.high_km:.1f} km), "
            f"{self.quality}"
        )

    def plot(self, **options: Any) -> "Figure":
        """Draw the method's own figure or, without records to draw, the probability of depth."""
        if self._has_evidence():
            return super().plot(**options)
        return figures(DepthEstimate._figure)(self)

    def _has_evidence(self) -> bool:
        """Whether there is anything for `_figure` to draw."""
        return True

    def _remarks(self) -> Sequence[str]:
        used = counted(len(self.stations_used), "station")
        return self.reason, f"Method {self.method}, model {self.model_name}, {used}."

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.headline}. {self.reason}>"


def depth_density(depths_km: np.ndarray, weights: np.ndarray) -> xr.DataArray:
    """Return weights on a grid of depths as a density whose integral is 1."""
    density = weights / np.trapezoid(weights, depths_km)
    return xr.DataArray(density, coords={"depth_km": depths_km}, name="probability_per_km")


def blurred(density: xr.DataArray, fraction: float, floor_km: float) -> xr.DataArray:
    """Spread a density by the model's error: a `fraction` of depth and `floor_km`, at 1 sigma."""
    coarse = density["depth_km"].to_numpy()
    mass = density.to_numpy() * np.gradient(coarse)
    sigma = np.hypot(np.hypot(fraction * coarse, floor_km), np.gradient(coarse) / 2)
    step = float(sigma.min()) / 3
    fine = np.arange(0, coarse[-1] + 4 * sigma[-1], step)
    kernel = np.exp(-0.5 * ((fine[:, None] - coarse) / sigma) ** 2)
    return depth_density(fine, kernel @ (mass / kernel.sum(axis=0)))


def cumulative(density: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Return the depths of a density, and the share of the probability that lies above each."""
    depths_km, values = density["depth_km"].to_numpy(), density.to_numpy()
    total = np.append(0, np.cumsum((values[1:] + values[:-1]) * np.diff(depths_km)))
    return depths_km, total / total[-1]


def quantiles_km(density: xr.DataArray, levels: tuple[float, ...] = (0.05, 0.95)) -> list[float]:
    """Return the depths above which the given shares of the probability lie."""
    depths_km, above = cumulative(density)
    return [float(km) for km in np.interp(levels, above, depths_km)]
