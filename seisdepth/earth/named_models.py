"""Velocity models that can be asked for by name."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError

DEFAULT_MODEL = "ak135"


def _from_p(top_km: list[float], vp: list[float], gradient: ArrayLike = 0.0) -> dict[str, Any]:
    """Return the layers of a model that is published for P alone, as a Poisson solid."""
    return {
        "top_km": top_km,
        "vp_km_s": vp,
        "vs_km_s": np.divide(vp, np.sqrt(3)),
        "vp_gradient_per_s": gradient,
        "vs_gradient_per_s": np.divide(gradient, np.sqrt(3)),
    }


NAMED_MODELS: dict[str, dict[str, Any]] = {
    # The continental crust and top of the mantle of Kennett et al. (1995).
    "ak135": {
        "top_km": [0, 20, 35],
        "vp_km_s": [5.8, 6.5, 8.04],
        "vs_km_s": [3.46, 3.85, 4.48],
        "density_g_cm3": [2.72, 2.92, 3.32],
    },
    # The crust of Yu et al. (2019). They print no mantle speed; 7.8 km/s is usual for the region.
    "yu2019": {
        "top_km": [0, 22],
        "vp_km_s": [6.4, 7.8],
        "vs_km_s": [6.4 / 1.8, 7.8 / 1.8],
        "density_g_cm3": [2.8, 3.3],
        "qs": [300, 500],
    },
    # The same under 3 km of sediments whose speed grows linearly from 3 km/s.
    "yu2019-sediments": {
        "top_km": [0, 3, 22],
        "vp_km_s": [3.0, 6.4, 7.8],
        "vs_km_s": [3.0 / 1.8, 6.4 / 1.8, 7.8 / 1.8],
        "vp_gradient_per_s": [3.4 / 3, 0, 0],
        "vs_gradient_per_s": [3.4 / 3 / 1.8, 0, 0],
        "density_g_cm3": [2.55, 2.8, 3.3],
        "qs": [120, 300, 500],
    },
    # The Mexicali Valley, from Table 3 of Ramírez-Ramos et al. (2015): the models of Fabriol and
    # Munguía (1995) and of Castro et al. (2011), and their own for the valley's south.
    "mvm": _from_p([0, 0.1, 0.7, 1.8, 2.9, 5.6, 10, 20], [1.7, 2.0, 2.3, 2.6, 3.0, 5.0, 6.0, 7.8]),
    "c11m": _from_p(
        [0, 1, 2, 2.5, 3.5, 4, 5, 6, 10, 11, 13, 16, 40],
        [2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 5.65, 5.85, 6.6, 7.2, 8.0],
    ),
    "smvm": _from_p(
        [0, 1.23, 5.6, 15.25],
        [1.9, 4.77, 6.54, 7.65],
        [(3.81 - 1.9) / 1.23, (6.3 - 4.77) / (5.6 - 1.23), (7.18 - 6.54) / (15.25 - 5.6), 0],
    ),
}


def named_model(name: str = DEFAULT_MODEL) -> VelocityModel:
    """Return a built-in model: `ak135`, `yu2019`, `yu2019-sediments`, `mvm`, `c11m` or `smvm`."""
    name = name.lower()
    if name not in NAMED_MODELS:
        raise InputError(f"No model is named {name!r}. Choose from {', '.join(NAMED_MODELS)}.")
    return VelocityModel.from_layers(**NAMED_MODELS[name], name=name)


def is_global_average(model: VelocityModel) -> bool:
    """Return whether a model has the default one's crust, under whatever name or in any file.

    Such a model was not made for the region, so the methods allow it a larger error.
    """
    depths_km = np.arange(0.5, 45)
    own, usual = (each.speed_km_s("P", depths_km) for each in (model, named_model()))
    return bool(np.allclose(own, usual, rtol=0.01))
