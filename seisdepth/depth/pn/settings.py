"""What an analyst may change in the Pn method."""

from dataclasses import dataclass

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average
from seisdepth.errors import InputError

BAND_LIMITS_HZ = (0.1, 6.0)


@dataclass(frozen=True, kw_only=True)
class PnSettings:
    """Settings of the Pn depth method.

    Attributes
    ----------
    band_hz
        Pass band; the default is that of Yu et al. (2019).
    choose_band
        Whether a higher band takes its place where Pn is lost in noise there. By default it does
        only if `band_hz` is the default.
    distance_km
        Range of stations. One is used only where Pn leads the crustal waves by a few seconds.
    fan_width_deg
        Widest span of azimuths that is stacked together.
    max_fans
        Most stacks for one event, counting stations that stand alone.
    window_s
        Correlation window, in seconds after the predicted Pn. The mute cuts it short.
    max_shift_s
        Largest time shift of one station against its stack.
    min_correlation
        Least correlation of a station with the stack of the others.
    min_snr
        Least ratio of a stack to the stack that the same steps make of the noise before Pn.
    mechanism_error_deg
        Typical rotation between a given mechanism and the true one.
    model_error
        Fractional error of the crustal speeds, at one standard deviation. By default it is
        0.03 for a local model and 0.05 for a global average such as ak135.
    """

    band_hz: tuple[float, float] = (0.5, 2.0)
    choose_band: bool | None = None
    distance_km: tuple[float, float] = (200.0, 900.0)
    fan_width_deg: float = 45.0
    max_fans: int = 8
    window_s: tuple[float, float] = (-3.0, 9.0)
    max_shift_s: float = 1.8
    min_correlation: float = 0.5
    min_snr: float = 2.0
    mechanism_error_deg: float = 20.0
    model_error: float | None = None

    def __post_init__(self) -> None:
        for name in ("band_hz", "distance_km", "window_s"):
            low, high = getattr(self, name)
            if not low < high:
                raise InputError(f"{name}=({low:g}, {high:g}) is empty. Give the lower end first.")
            object.__setattr__(self, name, (float(low), float(high)))
        if not (self.band_hz[0] >= BAND_LIMITS_HZ[0] and self.band_hz[1] <= BAND_LIMITS_HZ[1]):
            raise InputError(
                f"The band {self.band_hz[0]:g}-{self.band_hz[1]:g} Hz does not suit Pn depth "
                "phases. Keep it within 0.1-6 Hz."
            )
        for name in ("fan_width_deg", "max_fans", "max_shift_s"):
            if not getattr(self, name) > 0:
                raise InputError(f"{name}={getattr(self, name):g} must be above 0.")
        if self.model_error is not None and not 0 <= self.model_error <= 0.2:
            raise InputError(
                f"model_error={self.model_error:g} must lie between 0 and 0.2. "
                "Give a fraction, such as 0.03 for 3 %."
            )

    def crust_error(self, model: VelocityModel) -> float:
        """Return `model_error`, or its default for this model."""
        if self.model_error is not None:
            return self.model_error
        return 0.05 if is_global_average(model) else 0.03


Settings = PnSettings
