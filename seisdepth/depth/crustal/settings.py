"""What an analyst may change in the crustal depth method."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import is_global_average
from seisdepth.errors import InputError

_BAND_RATIO = 2.3  # of the corners of one band: wide enough not to ring


@dataclass(frozen=True, kw_only=True)
class CrustalSettings:
    """Settings of the crustal depth method.

    Attributes
    ----------
    band_hz
        Frequencies to use. They are split into bands of about an octave, and each band counts
        as far as flat layers explain it.
    distance_km
        Range of stations.
    max_stations
        Most stations to use. Near ones are preferred, and those that fill a gap in azimuth.
    min_snr
        Least ratio of a window's amplitude to that of the noise before P, in each band.
    mechanism_error_deg
        Typical rotation between a given mechanism and the true one.
    model_error
        Fractional error of the crustal speeds, at one standard deviation. By default it is
        0.04 for a local model and 0.06 for a global average such as ak135.
    """

    band_hz: tuple[float, float] = (0.1, 1.0)
    distance_km: tuple[float, float] = (30.0, 250.0)
    max_stations: int = 20
    min_snr: float = 2.0
    mechanism_error_deg: float = 20.0
    model_error: float | None = None

    def __post_init__(self) -> None:
        for name, least, most in (("band_hz", 0.05, 5), ("distance_km", 10, 400)):
            low, high = getattr(self, name)
            if not least <= low < high <= most:
                raise InputError(
                    f"{name}=({low:g}, {high:g}) does not suit crustal depth phases. "
                    f"Give the lower end first, and keep both within {least:g} to {most:g}."
                )
            object.__setattr__(self, name, (float(low), float(high)))
        for name in ("max_stations", "min_snr", "mechanism_error_deg"):
            if not 0 < getattr(self, name) < np.inf:
                raise InputError(f"{name}={getattr(self, name):g} must be above 0.")
        if self.model_error is not None and not 0 <= self.model_error <= 0.2:
            raise InputError(
                f"model_error={self.model_error:g} must lie between 0 and 0.2. "
                "Give a fraction, such as 0.04 for 4 %."
            )

    @property
    def bands_hz(self) -> list[tuple[float, float]]:
        """The bands into which `band_hz` is split, lowest first."""
        low, high = self.band_hz
        count = max(1, round(np.log(high / low) / np.log(_BAND_RATIO)))
        return list(pairwise(np.geomspace(low, high, count + 1).tolist()))

    def crust_error(self, model: VelocityModel) -> float:
        """Return `model_error`, or its default for this model."""
        if self.model_error is not None:
            return self.model_error
        return 0.06 if is_global_average(model) else 0.04


Settings = CrustalSettings
