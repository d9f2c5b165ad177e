"""From the delay of a depth phase to a depth, and back: equations 1 and 2 of Yu et al. (2019)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.posterior import Z90
from seisdepth.earth.model import VelocityModel, Wave
from seisdepth.errors import InputError

DepthPhase = Literal["pPn", "sPn"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def vertical_time_s(
    model: VelocityModel, wave: Wave, depth_km: ArrayLike, slowness_s_km: float
) -> np.ndarray:
    """Return the vertical slowness of a wave, integrated from the surface to each depth."""
    crossed = np.clip(np.asarray(depth_km)[..., None] - model.top_km, 0, model.thickness_km)
    speed = model.speed_km_s(wave, model.top_km[:, None] + crossed[..., None] * (_NODES + 1) / 2)
    vertical = np.sqrt(np.maximum(speed**-2 - slowness_s_km**2, 0))
    return np.sum(crossed * (vertical @ _WEIGHTS) / 2, axis=-1)


def _delay_s(model: VelocityModel, phase: str, depth_km: ArrayLike, vn_km_s: float) -> np.ndarray:
    if phase not in ("pPn", "sPn"):
        raise InputError(f"The phase {phase!r} is not a depth phase of Pn. Use pPn or sPn.")
    rising: Wave = "P" if phase == "pPn" else "S"
    return vertical_time_s(model, rising, depth_km, 1 / vn_km_s) + vertical_time_s(
        model, "P", depth_km, 1 / vn_km_s
    )


def phase_delay_s(model: VelocityModel, phase: DepthPhase, depth_km: ArrayLike) -> np.ndarray:
    """Return the time by which pPn or sPn trails Pn; it does not depend on distance.

    Raises
    ------
    InputError
        If a source is outside the crust, where these phases do not exist.

    Notes
    -----
    Equations 1 and 2 of Yu et al. (2019): the vertical slownesses of the leg up to the surface
    and of the P leg back down, integrated from the surface to the source.
    """
    depth = np.asarray(depth_km, dtype=float)
    outside = ~((depth >= 0) & (depth <= model.moho_km))
    if outside.any():
        raise InputError(
            f"depth_km={depth[outside].flat[0]:g} is outside the crust (0 to {model.moho_km:g} "
            f"km), where {phase} is defined. Check that the depth is in km, not m."
        )
    return _delay_s(model, phase, depth, model.mantle_vp_km_s)


def _depth_km(model: VelocityModel, phase: str, delay_s: ArrayLike, vn_km_s: float) -> np.ndarray:
    depths = np.union1d(np.linspace(0, model.moho_km, 400), model.down_to(model.moho_km).top_km)
    return np.interp(np.asarray(delay_s), _delay_s(model, phase, depths, vn_km_s), depths)


def scaled_crust(model: VelocityModel, factor: float) -> VelocityModel:
    """Return the model with every speed above the Moho multiplied by a factor."""
    scale = np.where(model.top_km < model.moho_km, factor, 1)
    return replace(
        model,
        vp_km_s=model.vp_km_s * scale,
        vs_km_s=model.vs_km_s * scale,
        vp_gradient_per_s=model.vp_gradient_per_s * scale,
        vs_gradient_per_s=model.vs_gradient_per_s * scale,
        stated_moho_km=model.moho_km,
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PickedDepth(DepthEstimate):
    """The depth that one picked delay gives."""

    phase: DepthPhase
    delay_s: float


def depth_from_delay(
    model: VelocityModel,
    phase: DepthPhase,
    delay_s: float,
    *,
    pick_error_s: float = 0.1,
    model_error: float = 0.03,
) -> PickedDepth:
    """Return the depth at which pPn or sPn trails Pn by a given time, with its 90 % interval.

    Parameters
    ----------
    pick_error_s, model_error
        Standard deviations of the delay and, as a fraction, of the crustal speeds.

    Returns
    -------
    PickedDepth
        Unresolved if the delay is negative, or longer than any source in the crust gives.
    """
    longest_s = float(phase_delay_s(model, phase, model.moho_km))
    answer = PickedDepth(
        method="pn",
        model_name=model.name,
        phase=phase,
        delay_s=float(delay_s),
        reason=f"{phase} trails Pn by {delay_s:.2f} s.",
    )
    if not delay_s >= 0:
        return replace(answer, reason=f"{phase} cannot come before Pn. Pick it later.")
    if delay_s > longest_s:
        return replace(
            answer,
            reason=f"{answer.reason} A source at the Moho gives only {longest_s:.2f} s, so this is "
            "another phase, or the source lies below the Moho.",
        )
    vn = model.mantle_vp_km_s
    depth = float(_depth_km(model, phase, delay_s, vn))
    slower_s = _delay_s(scaled_crust(model, 1 - model_error), phase, depth, vn) - delay_s
    spread_s = Z90 * np.hypot(pick_error_s, slower_s)
    low, high = _depth_km(model, phase, [delay_s - spread_s, delay_s + spread_s], vn)
    return replace(answer, depth_km=depth, low_km=float(low), high_km=float(high), quality="fair")


def correct_depth_km(
    depth_km: ArrayLike, model: VelocityModel, profile: VelocityModel, phase: DepthPhase = "sPn"
) -> np.ndarray:
    """Return the depth that gives, in a local velocity profile, the delay found in a model.

    The profile describes the crust at the epicentre and need not reach the mantle: its last
    layer goes on downward. The speed of Pn stays that of `model`.
    """
    vn = model.mantle_vp_km_s
    depths = np.union1d(np.linspace(0, 150, 1501), profile.top_km)
    delay_s = _delay_s(model, phase, depth_km, vn)
    return np.interp(delay_s, _delay_s(profile, phase, depths, vn), depths)


@dataclass(frozen=True, eq=False)
class DelayScale:
    """Depths and their delays behind Pn: in a local `profile` if there is one, else in `model`."""

    model: VelocityModel
    profile: VelocityModel | None = None

    @property
    def moho_km(self) -> float:
        """The deepest source that has depth phases."""
        return float(self.from_model_km(self.model.moho_km))

    def from_model_km(self, depth_km: ArrayLike) -> np.ndarray:
        """Return the depths on this scale that delay sPn as much as these do in the model."""
        if self.profile is None:
            return np.asarray(depth_km)
        return correct_depth_km(depth_km, self.model, self.profile)

    def delay_s(self, phase: str, depth_km: ArrayLike) -> np.ndarray:
        """Return the delay of pPn or sPn; below the Moho, that of a source on it."""
        crust_km = np.clip(depth_km, 0, self.moho_km)
        return _delay_s(self.profile or self.model, phase, crust_km, self.model.mantle_vp_km_s)
