"""The source and its crust as an analyst adjusts them, and what leaves the source toward Pn."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.depth.mechanism import MechanismSettings, MechanismSolution
from seisdepth.depth.mechanism.solution import WindowKey
from seisdepth.depth.pn.delays import scaled_crust
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, radiation
from seisdepth.errors import InputError
from seisdepth.io.models import read_model
from seisdepth.records import EventRecords

SEDIMENT = {"vp_km_s": 3.0, "vs_km_s": 1.5, "density_g_cm3": 2.2}


def adjusted_model(
    model: VelocityModel, crust_factor: float = 1.0, sediment_km: float = 0.0
) -> VelocityModel:
    """Return a model with its crustal speeds scaled, and its top turned into sediment.

    The sediment has Vp 3.0 and Vs 1.5 km/s, except where the model is slower already. It takes
    the place of rock, so the Moho stays where it is.
    """
    changes = []
    if crust_factor != 1:
        model = scaled_crust(model, crust_factor)
        changes.append(f"crust {100 * (crust_factor - 1):+.3g} %")
        if model.vp_km_s[model.top_km < model.moho_km].max() >= model.mantle_vp_km_s:
            raise InputError(f"With the {changes[0]} it is as fast as the mantle. Ask for less.")
    if sediment_km:
        if not 0 < sediment_km < (model.moho_km if model.has_mantle else np.inf):
            raise InputError(f"sediment_km={sediment_km:g} must lie between 0 and the Moho.")
        model = model.resampled(np.union1d(model.top_km, [sediment_km]))
        soft = (model.top_km < sediment_km) & (model.vp_km_s > SEDIMENT["vp_km_s"])
        values = SEDIMENT | {"vp_gradient_per_s": 0.0, "vs_gradient_per_s": 0.0}
        columns: dict = {k: np.where(soft, v, getattr(model, k)) for k, v in values.items()}
        model = replace(model, **columns)
        changes.append(f"{sediment_km:g} km of sediment")
    return replace(model, name=", ".join([model.name, *changes])) if changes else model


def fit_inputs(
    records: EventRecords, settings: MechanismSettings, fit_model: str | None = None, **changes: Any
) -> tuple[EventRecords, MechanismSettings]:
    """Return the records and the settings of a cut-and-paste fit with an analyst's choices."""
    records = replace(records, model=read_model(fit_model)) if fit_model else records
    return records, replace(settings, **changes)


def window_switches(
    solution: MechanismSolution, names: Mapping[str, bool]
) -> dict[WindowKey, bool]:
    """Return switches such as `{"IU.WCI pnl_r": False}` by key, for the windows that exist."""
    return {f.key: names[name] for f in solution.windows if (name := " ".join(f.key)) in names}


def pn_takeoff_deg(model: VelocityModel, depth_km: float) -> dict[str, float]:
    """Return the angles from straight down at which Pn, pPn and sPn leave a crustal source."""
    inside_km = min(depth_km, model.moho_km - 1e-3)
    speeds = np.array([model.speed_km_s("P", inside_km), model.speed_km_s("S", inside_km)])
    p_deg, s_deg = np.degrees(np.arcsin((speeds / model.mantle_vp_km_s).clip(max=1))).tolist()
    return {"Pn": p_deg, "pPn": 180 - p_deg, "sPn": 180 - s_deg}


def pn_radiation(
    model: VelocityModel, mechanism: Mechanism, depth_km: float, azimuth_deg: ArrayLike
) -> dict[str, np.ndarray]:
    """Return the radiation, from -1 to 1, into Pn and pPn (as P) and into sPn (as SV).

    A phase is nodal where its value is 0. The free surface then weakens pPn and favours sPn.
    """
    return {
        phase: radiation(mechanism.tensor, takeoff_deg, azimuth_deg)[phase == "sPn"]
        for phase, takeoff_deg in pn_takeoff_deg(model, depth_km).items()
    }
