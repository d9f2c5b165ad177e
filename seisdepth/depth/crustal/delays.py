"""From the delay of a crustal phase behind the direct wave to a depth, and back."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.depth.estimate import DepthEstimate, Quality
from seisdepth.depth.posterior import Z90
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.errors import InputError

# Each phase, and the first arrival from which its delay is counted.
PHASES = {
    **dict.fromkeys(("pPg", "sPg", "PmP", "pPmP", "sPmP", "sPn"), "P"),
    **dict.fromkeys(("sSg", "SmS", "sSmS"), "S"),
}

_CRUST_KM = 40.0  # of a model that has no Moho
_WIDEST_KM = 12.0  # an interval wider than this says nothing


def crust_km(model: VelocityModel) -> float:
    """Return the depth down to which a source has crustal depth phases."""
    return model.moho_km if model.has_mantle else _CRUST_KM


def phase_delay_s(
    model: VelocityModel,
    phase: str,
    depth_km: ArrayLike,
    distance_km: ArrayLike,
    *,
    after: str | None = None,
) -> np.ndarray:
    """Return the time by which a phase trails another; NaN where either does not exist.

    Parameters
    ----------
    phase
        One of `PHASES`.
    depth_km, distance_km
        They broadcast.
    after
        The phase from which the delay is counted, such as `PmP` for `sPmP`. By default it is
        the first P wave, or the first S wave for `sSg`, `SmS` and `sSmS`.
    """
    if phase not in PHASES:
        raise InputError(f"The phase {phase!r} is not known here. Use one of {', '.join(PHASES)}.")
    after = after or PHASES[phase]
    if not model.has_mantle and set(phase + after) & set("mn"):
        return np.full(np.broadcast(depth_km, distance_km).shape, np.nan)
    later, first = (trace_phase(model, name, depth_km, distance_km) for name in (phase, after))
    return np.where(np.less(depth_km, crust_km(model)), later.time_s - first.time_s, np.nan)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CrustalPick(DepthEstimate):
    """The depth that one delay, picked at one station, gives."""

    phase: str
    delay_s: float
    distance_km: float


def depth_from_delay(
    model: VelocityModel,
    phase: str,
    delay_s: float,
    distance_km: float,
    *,
    after: str | None = None,
    pick_error_s: float = 0.1,
    model_error: float = 0.04,
) -> CrustalPick:
    """Return the depth at which a phase has the delay that was picked, with its 90 % interval.

    Parameters
    ----------
    phase, after
        As in `phase_delay_s`.
    pick_error_s, model_error
        Standard deviations of the delay and, as a fraction, of the crustal speeds and thickness.

    Returns
    -------
    CrustalPick
        Unresolved if no source in the crust gives this delay, or if very different ones do.
    """
    if not (0 < distance_km < np.inf and 0 < pick_error_s < np.inf and 0 <= model_error <= 0.2):
        raise InputError(
            f"distance_km={distance_km:g} and pick_error_s={pick_error_s:g} must be above 0, "
            f"and model_error={model_error:g} a fraction from 0 to 0.2."
        )
    depths = np.arange(0.01, crust_km(model), 0.02)
    delays = phase_delay_s(model, phase, depths, distance_km, after=after)
    after = after or PHASES[phase]
    seen = f"{phase} trails {after} by {delay_s:.2f} s at {distance_km:.0f} km."
    answer = CrustalPick(
        method="crustal",
        model_name=model.name,
        phase=phase,
        delay_s=float(delay_s),
        distance_km=float(distance_km),
        reason=seen,
    )
    if np.isnan(delays).all():
        return replace(answer, reason=f"The model has no {phase} behind {after} at this distance.")
    miss_s = np.nan_to_num(np.abs(delays - delay_s), nan=np.inf)
    if not (delay_s >= 0 and miss_s.min() <= pick_error_s):
        span = f"{np.nanmin(delays):.2f} to {np.nanmax(delays):.2f} s"
        return replace(answer, reason=f"{seen} Sources in the crust give {span}: is it {phase}?")
    # A thicker crust moves a reflection that is timed from a direct wave, but not from its twin.
    stretch = 1 + model_error
    thicker = replace(
        model,
        top_km=model.top_km * stretch,
        stated_moho_km=model.moho_km * stretch if model.has_mantle else None,
    )
    moved_s = phase_delay_s(thicker, phase, depths, distance_km, after=after) - delays
    sigma_s = np.sqrt(pick_error_s**2 + (model_error * delay_s) ** 2 + np.nan_to_num(moved_s) ** 2)
    low, high = depths[miss_s <= Z90 * sigma_s][[0, -1]].tolist()
    if high - low > _WIDEST_KM:
        return replace(answer, reason=f"{seen} Depths from {low:.0f} to {high:.0f} km give that.")
    depth_km = float(depths[miss_s.argmin()])
    quality: Quality = "fair" if high - low < max(3, 0.4 * depth_km) else "poor"
    return replace(answer, depth_km=depth_km, low_km=low, high_km=high, quality=quality)
