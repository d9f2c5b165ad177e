"""What an analyst may change in the Pn method."""

from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Count, ModelError, NotNegative, Positive, Within
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.model_error import crust_error

BAND_LIMITS_HZ = (0.1, 6.0)


@dataclass(frozen=True, kw_only=True)
class PnSettings(Checked):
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

    band_hz: Annotated[tuple[float, float], Within(*BAND_LIMITS_HZ)] = (0.5, 2.0)
    choose_band: bool | None = None
    distance_km: Annotated[tuple[float, float], Within(0)] = (200.0, 900.0)
    fan_width_deg: Positive = 45.0
    max_fans: Count = 8
    window_s: Annotated[tuple[float, float], Within()] = (-3.0, 9.0)
    max_shift_s: Positive = 1.8
    min_correlation: Annotated[float, Within(-1, 1)] = 0.5
    min_snr: NotNegative = 2.0
    mechanism_error_deg: NotNegative = 20.0
    model_error: ModelError | None = None

    def crust_error(self, model: VelocityModel) -> float:
        """Return `model_error`, or else what the model's spread says, or else a guess."""
        if self.model_error is not None:
            return self.model_error
        return crust_error(model, regional=0.03, global_average=0.05)


Settings = PnSettings
