"""Velocity models that can be asked for by name: the tables in `data/models`."""

from functools import cache

import numpy as np

from seisdepth._files import shipped
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError

DEFAULT_MODEL = "ak135"
NAMED_MODELS = {path.stem: path for path in sorted(shipped("data").glob("models/*.csv"))}


def named_model(name: str = DEFAULT_MODEL) -> VelocityModel:
    """Return a built-in model: `ak135`, `yu2019`, `yu2019-sediments`, `mvm`, `c11m` or `smvm`."""
    name = name.lower()
    if name not in NAMED_MODELS:
        raise InputError(f"No model is named {name!r}. Choose from {', '.join(NAMED_MODELS)}.")
    layers = _layers(name)
    return VelocityModel.from_layers(
        layers["top_km"],
        layers["vp"],
        layers["vs"],
        density_g_cm3=layers.get("density"),
        qp=layers.get("qp"),
        qs=layers.get("qs"),
        vp_gradient_per_s=layers.get("vp_gradient", 0.0),
        vs_gradient_per_s=layers.get("vs_gradient", 0.0),
        name=name,
    )


@cache
def _layers(name: str) -> dict[str, np.ndarray]:
    headings, *rows = NAMED_MODELS[name].read_text("utf-8").split()
    return dict(zip(headings.split(","), np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True))


def is_global_average(model: VelocityModel) -> bool:
    """Return whether a model has the default one's crust, under whatever name or in any file.

    Such a model was not made for the region, so the methods allow it a larger error.
    """
    depths_km = np.arange(0.5, 45)
    own, usual = (each.speed_km_s("P", depths_km) for each in (model, named_model()))
    return bool(np.allclose(own, usual, rtol=0.01))
