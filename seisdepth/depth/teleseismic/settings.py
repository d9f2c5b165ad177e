"""What can be chosen in the teleseismic method."""

import math
from dataclasses import dataclass

from seisdepth.errors import InputError

DEEPEST_KM = 700.0
DISTANCE_DEG = (30.0, 90.0)  # between the mantle's triplications and the core's shadow
ENVELOPE_DISTANCE_DEG = (25.0, 95.0)  # the pulse is distorted out to here, but its delays hold


@dataclass(frozen=True, kw_only=True)
class TeleseismicSettings:
    """Settings of `teleseismic_depth`.

    Attributes
    ----------
    depth_range_km
        Shallowest and deepest trial depth.
    band_hz
        None takes the longest periods that suit the magnitude and stand clear of the noise.
    bin_distance_deg, bin_azimuth_deg
        The size of the bins within which stations are stacked.
    min_snr
        The least ratio of a channel's P wave train to the noise before it.
    t_star_s
        Attenuation along the path: travel time over Q.
    duration_s
        Length of the triangular source pulse. None searches for it.
    mechanism_error_deg
        How far a given mechanism may be wrong, as a Kagan angle.
    water_depth_km
        Of the sea above the source, which adds pwP. None takes it from the event's
        `ground_elevation_m`, and without that
        weighs land and several depths of sea.
    """

    depth_range_km: tuple[float, float] = (1.0, DEEPEST_KM)
    band_hz: tuple[float, float] | None = None
    bin_distance_deg: float = 5.0
    bin_azimuth_deg: float = 20.0
    min_snr: float = 2.0
    t_star_s: float = 0.8
    duration_s: float | None = None
    mechanism_error_deg: float = 25.0
    water_depth_km: float | None = None

    def __post_init__(self) -> None:
        shallowest, deepest = self.depth_range_km
        if not 0 <= shallowest <= deepest - 5 <= DEEPEST_KM - 5:
            raise InputError(
                f"depth_range_km={self.depth_range_km} cannot be used. Give two depths from 0 to "
                f"{DEEPEST_KM:g} km, the shallower first and at least 5 km apart."
            )
        if self.band_hz is not None and not 0.005 <= self.band_hz[0] < self.band_hz[1] <= 4:
            raise InputError(
                f"band_hz={self.band_hz} cannot be used. Give frequencies from 0.005 to 4 Hz, "
                "the lower one first."
            )
        if not 0 <= (self.water_depth_km or 0) <= 11:
            raise InputError(
                f"water_depth_km={self.water_depth_km} cannot be used. Give 0 to 11, in km."
            )
        for name in ("bin_distance_deg", "bin_azimuth_deg", "t_star_s"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name}={getattr(self, name)} cannot be used. Give more than 0.")
        for name in ("min_snr", "duration_s", "mechanism_error_deg"):
            if not 0 <= (getattr(self, name) or 0) <= 120:
                raise InputError(f"{name}={getattr(self, name)} cannot be used. Give 0 to 120.")


Settings = TeleseismicSettings
