"""What can be chosen in the teleseismic method."""

from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Positive, Within
from seisdepth.errors import InputError

DEEPEST_KM = 700.0
DISTANCE_DEG = (30.0, 90.0)  # between the mantle's triplications and the core's shadow
ENVELOPE_DISTANCE_DEG = (25.0, 95.0)  # the pulse is distorted out to here, but its delays hold


@dataclass(frozen=True, kw_only=True)
class TeleseismicSettings(Checked):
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

    depth_range_km: Annotated[tuple[float, float], Within(0, DEEPEST_KM)] = (1.0, DEEPEST_KM)
    band_hz: Annotated[tuple[float, float], Within(0.005, 4)] | None = None
    bin_distance_deg: Positive = 5.0
    bin_azimuth_deg: Positive = 20.0
    min_snr: Annotated[float, Within(0, 120)] = 2.0
    t_star_s: Positive = 0.8
    duration_s: Annotated[float, Within(0, 120)] | None = None
    mechanism_error_deg: Annotated[float, Within(0, 120)] = 25.0
    water_depth_km: Annotated[float, Within(0, 11, "It is in km.")] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.depth_range_km[1] - self.depth_range_km[0] < 5:
            raise InputError(
                f"depth_range_km={self.depth_range_km} cannot be used. Give depths at least "
                "5 km apart."
            )


Settings = TeleseismicSettings
