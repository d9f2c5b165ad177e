"""The crusts that are tried beside the given one, since no model is right at these periods."""

from dataclasses import replace
from typing import Any

import numpy as np

from seisdepth.depth.crustal import tuning
from seisdepth.earth.model import VelocityModel

_DEEPEST_KM = 200.0  # nothing below is heard in time


def rival_crusts(model: VelocityModel, error: float) -> list[list[VelocityModel]]:
    """Return the model and its variants, by crust and then by cover.

    Three covers of sediment lie on three crusts: as given, fast and thick like a shield, and slow
    and thin like a rift. `error` is the fractional change of speed; with 0 there is no variant.
    """
    plain = model.down_to(_DEEPEST_KM).uniform_layers(0.06)
    if error == 0:
        return [[plain]]
    return [
        [replace(each, name=model.name + kind + cover) for cover, each in _covers(crust).items()]
        for kind, crust in _crusts(plain, error).items()
    ]


def _crusts(model: VelocityModel, error: float) -> dict[str, VelocityModel]:
    moho_km = model.moho_km if model.has_mantle else np.inf
    rock = (model.top_km < moho_km) & (model.vp_km_s >= tuning.SEDIMENT_VP_KM_S)
    basement_km = model.top_km[rock.argmax()]

    def changed(change: float) -> VelocityModel:
        def moved(depth_km: np.ndarray | float) -> np.ndarray:
            return depth_km + tuning.MOHO_ERROR * change * (
                np.clip(depth_km, basement_km, moho_km) - basement_km
            )

        return replace(
            model,
            top_km=moved(model.top_km),
            vp_km_s=model.vp_km_s * (1 + change * rock),
            vs_km_s=model.vs_km_s * (1 + change * rock),
            stated_moho_km=float(moved(moho_km)) if model.has_mantle else None,
        )

    return {
        "": model,
        ", faster and thicker": changed(error),
        ", slower and thinner": changed(-error),
    }


def _covers(model: VelocityModel) -> dict[str, VelocityModel]:
    top, covers = model.top_km, {"": model}
    basement = int(np.argmax(model.vp_km_s >= tuning.SEDIMENT_VP_KM_S))
    if basement:
        for factor in tuning.SCALED:
            base_km = factor * top[basement]
            keep = (np.arange(top.size) <= basement) | (top > base_km)
            thinned = model.resampled(top[keep])
            tops = np.append(factor * top[: basement + 1], thinned.top_km[basement + 1 :])
            covers[f", with {base_km:.2g} km of sediment"] = replace(thinned, top_km=tops)
        return covers
    for base_km in tuning.ADDED_KM:
        cut = model.resampled([0, base_km, *top[top > base_km]])
        layer: dict[str, Any] = {
            name: np.append(min(value, getattr(cut, name)[0]), getattr(cut, name)[1:])
            for name, value in tuning.SEDIMENT.items()
        }
        covers[f", with {base_km:g} km of sediment"] = replace(cut, **layer)
    return covers
