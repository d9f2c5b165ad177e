"""How errors add up along a tie: those that average away, and the model's, which does not."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from seisdepth.depth.estimate import Quality, blurred, depth_density, quantiles_km
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.posterior import Z90
from seisdepth.earth.model import VelocityModel

_FLOOR_PER_ERROR_KM = 8.0  # wrong sediments and layer boundaries move even the shallowest depths
_LEAST_OWN_KM = 0.2
_WIDEST_KM = 6.0  # of an interval that is still called an answer
_LEAST_SHARE = 0.7


class Verdict(NamedTuple):
    """The likeliest depth, its share of the probability, and the whole with the model's error."""

    depth_km: float
    low_km: float
    high_km: float
    share: float
    quality: Quality
    probability: xr.DataArray

    def fields(self) -> dict:
        """Return the fields of a DepthEstimate; an unresolved one has no depth."""
        kept = ("quality", "probability")
        if self.quality != "unresolved":
            kept += ("depth_km", "low_km", "high_km")  # type: ignore[assignment]
        return {name: getattr(self, name) for name in kept}


def model_error(model: VelocityModel) -> float:
    """Return the fraction by which the model's error scales every depth, at 1 sigma."""
    return PnSettings().crust_error(model)


def shared_error_km(depth_km: float, error: float) -> float:
    """Return the part of a depth's error that all events in the same model have in common."""
    return float(error * np.hypot(depth_km, _FLOOR_PER_ERROR_KM))


def own_error_km(depth_km: float, sigma_km: float, error: float) -> float:
    """Return the part of a master's error that other masters do not share."""
    own = np.sqrt(max(sigma_km**2 - shared_error_km(depth_km, error) ** 2, 0))
    return max(float(own), _LEAST_OWN_KM)


def judge(depths_km: np.ndarray, mass: np.ndarray, error: float) -> Verdict:
    """Turn weights on an even grid of depths into an answer."""
    mass = mass / mass.sum()
    apart = np.abs(depths_km - depths_km[:, None])
    near = apart[(np.exp(-0.5 * apart**2) @ mass).argmax()] <= 2.0
    share = float(mass[near].sum())
    depth_km = float(depths_km[near] @ mass[near] / share)
    density = blurred(depth_density(depths_km, mass), error, _FLOOR_PER_ERROR_KM * error)
    low_km, high_km = quantiles_km(density)
    low_km, high_km = min(low_km, depth_km), max(high_km, depth_km)
    quality: Quality = "fair" if share > 0.9 and high_km - low_km <= 2 * Z90 else "poor"
    if share < _LEAST_SHARE or high_km - low_km > _WIDEST_KM:
        quality = "unresolved"
    return Verdict(depth_km, low_km, high_km, share, quality, density)
