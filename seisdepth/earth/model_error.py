"""How wrong a model's crust is taken to be: as its spread says, or else as a method guesses."""

import numpy as np

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average

ALIKE_KM = 6.0  # speeds so far apart in depth err together; about the height of a crustal layer
FLAT_LAYER_ERROR = 0.02  # of one path's speed: rock varies sideways, and no spread holds that
_USUAL_CRUST_KM = 35.0
_MOST_ERROR = 0.2
_SLICES = 70


def crust_error(model: VelocityModel, regional: float, global_average: float) -> float:
    """Return the fractional standard error of the speeds above a crustal source.

    A model without a spread gets the method's guess for a `regional` model, or that for a
    `global_average`.
    """
    if (measured := measured_error(model)) is not None:
        return measured
    return global_average if is_global_average(model) else regional


def measured_error(model: VelocityModel) -> float | None:
    """Return the error that a model's spread gives to vertical times, or None if it has none.

    A depth counts by the share of the crust that lies below it, since only the waves of deeper
    sources cross it on their way up.
    """
    if model.vp_spread_km_s is None or model.vs_spread_km_s is None:
        return None
    down = (np.arange(_SLICES) + 0.5) / _SLICES
    depth_km = down * (model.moho_km if model.has_mantle else _USUAL_CRUST_KM)
    layer = model.layer_at(depth_km)
    spread = (model.vp_spread_km_s / model.vp_km_s + model.vs_spread_km_s / model.vs_km_s) / 2
    weight = (1 - down) / model.speed_km_s("P", depth_km)
    parts = spread[layer] * weight / weight.sum()
    together = np.exp(-np.abs(depth_km - depth_km[:, None]) / ALIKE_KM)
    together[layer == layer[:, None]] = 1
    variance = np.abs(parts @ together @ parts)
    return round(min(float(np.sqrt(variance + FLAT_LAYER_ERROR**2)), _MOST_ERROR), 4)
