"""What the teleseismic method returns, and the depth from a delay picked by eye."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import xarray as xr

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.posterior import DEPTHS_KM, interval_km, likelihood_of, posterior
from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.phases import PHASES, teleseismic_rays
from seisdepth.depth.teleseismic.settings import DEEPEST_KM, DISTANCE_DEG, TeleseismicSettings
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.model_error import crust_error
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError


@dataclass(frozen=True, kw_only=True, eq=False)
class BinStack:
    """The stack of one bin of distance and azimuth, beside the best synthetic.

    Attributes
    ----------
    time_s, observed, synthetic
        Time after the synthetic's P, and filtered velocity scaled to an observed peak of 1.
    correlation
        From P to the end of sP.
    delays_s
        The predicted time after P, by `phase` (pP, sP) and `depth_km`; NaN without such a ray.
    """

    stations: tuple[str, ...] = field(repr=False)
    distance_deg: float
    azimuth_deg: float
    time_s: np.ndarray = field(repr=False)
    observed: np.ndarray = field(repr=False)
    synthetic: np.ndarray = field(repr=False)
    correlation: float
    delays_s: xr.DataArray = field(repr=False)

    @property
    def label(self) -> str:
        """The first station, how many more there are, and their distance and azimuth."""
        more = f" +{len(self.stations) - 1}" if len(self.stations) > 1 else ""
        return f"{self.stations[0]}{more}, {self.distance_deg:.0f}°, az. {self.azimuth_deg:.0f}°"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TeleseismicDepth(DepthEstimate):
    """A centroid depth from pP and sP.

    Attributes
    ----------
    bins
        In order of azimuth. Their synthetics are for `likeliest_km`.
    likeliest_km
        The depth with the most probability, resolved or not.
    is_bound
        Whether no depth phase was seen where one was due, so that `high_km` is all that is known.
    misfit
        Against `depth_km`: the share of the stacks that each depth's best source leaves
        unexplained, lowered where P has echoes at that depth's pP and sP.
    log_odds
        The natural log of each `evidence`'s likelihood, `waveforms` and `envelopes`, by `depth_km`.
    envelopes
        The mean envelope by `band` and `time_s` after P, with the move-out of `likeliest_km`
        taken out, and P at about 1. Its attributes give the delay of each phase, and `p_s`,
        how long P lasts.
    mechanism, duration_s
        Of the best synthetics. P waves alone constrain them loosely.
    skipped
        Why each station in range that is in no stack was left out.
    """

    _stem = "teleseismic"
    _figure = "plot_teleseismic_depth"

    method: str = "teleseismic"
    bins: tuple[BinStack, ...] = ()
    misfit: xr.DataArray | None = None
    likeliest_km: float | None = None
    is_bound: bool = False
    log_odds: xr.DataArray | None = None
    envelopes: xr.DataArray | None = None
    mechanism: Mechanism | None = None
    duration_s: float | None = None
    band_hz: tuple[float, float] | None = None
    skipped: Mapping[str, str] = field(default_factory=dict)
    settings: TeleseismicSettings

    @property
    def headline(self) -> str:
        """The depth, interval and quality in a few words, or else the bound."""
        if self.is_bound:
            return f"no deeper than {self.high_km:.1f} km (90 %), {self.quality}"
        return super().headline

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, ready for JSON."""
        return {
            **super().to_dict(),
            "bins": len(self.bins),
            "is_bound": self.is_bound,
            "duration_s": None if self.duration_s is None else round(self.duration_s, 2),
            "band_hz": None if self.band_hz is None else list(self.band_hz),
        }

    def _has_evidence(self) -> bool:
        return bool(self.bins)


def model_error_km(model: VelocityModel, floor_km: float) -> np.ndarray:
    """Return the error that the speeds of the crust and the mantle leave, by depth."""
    crust_km = DEPTHS_KM.clip(max=tuning.CRUST_KM)
    error = crust_error(model, tuning.CRUST_ERROR, tuning.CRUST_ERROR)
    error_km = error * crust_km + tuning.MANTLE_ERROR * (DEPTHS_KM - crust_km)
    return np.hypot(error_km, floor_km)


def depth_from_delay(
    model: VelocityModel,
    phase: Literal["pP", "sP"],
    delay_s: float,
    distance_deg: float,
    *,
    pick_error_s: float = 0.3,
) -> DepthEstimate:
    """Turn one picked delay of pP or sP after P into a depth.

    Parameters
    ----------
    model
        The crust at the epicentre. The mantle is that of ak135.
    pick_error_s
        One standard deviation. The interval adds the model's error, and trusts the phase's name.

    Raises
    ------
    InputError
        If no source above 700 km gives that delay at that distance.
    """
    if phase not in PHASES[1:]:
        raise InputError(f"{phase!r} is not a teleseismic depth phase. Choose pP or sP.")
    if not DISTANCE_DEG[0] <= distance_deg <= DISTANCE_DEG[1]:
        raise InputError(f"distance_deg={distance_deg:g} is outside 30-90°. Give it in degrees.")
    if not pick_error_s > 0:
        raise InputError(f"pick_error_s={pick_error_s:g} cannot be used. Give more than 0.")
    depths_km = np.arange(0, DEEPEST_KM + 0.1, 0.5)
    rays = teleseismic_rays(model, depths_km, np.array([distance_deg]))
    delays_s = rays.delay_s[0, :, PHASES.index(phase)]
    depths_km, delays_s = depths_km[np.isfinite(delays_s)], delays_s[np.isfinite(delays_s)]
    if not 0 < delay_s <= delays_s[-1]:
        raise InputError(
            f"{phase} at {distance_deg:.0f}° follows P by 0 to {delays_s[-1]:.0f} s, not "
            f"{delay_s:g} s. Measure the delay from P, in seconds."
        )
    excess = ((delays_s - delay_s) / pick_error_s) ** 2
    picked = DepthEstimate(
        method="teleseismic",
        reason=f"{phase} was picked {delay_s:.2f} s after P at {distance_deg:.1f}°.",
        model_name=model.name,
    )
    values = np.exp(-0.5 * (excess - excess.min()))
    likelihood = likelihood_of(depths_km, values, error_km=model_error_km(model, 0.5))
    depth_km, probability = float(np.interp(delay_s, delays_s, depths_km)), posterior(likelihood)
    low_km, high_km = interval_km(probability)
    return replace(
        picked,
        depth_km=depth_km,
        low_km=min(low_km, depth_km),
        high_km=max(high_km, depth_km),
        quality="fair",
        probability=probability,
        likelihood=likelihood,
        visible_km=(0.0, float(depths_km[-1])),
    )
