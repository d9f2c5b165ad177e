"""What an analyst may change in the crustal depth method."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated

import numpy as np

from seisdepth._settings import Checked, Count, ModelError, Positive, Within
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.model_error import crust_error

_BAND_RATIO = 2.3  # of the corners of one band: wide enough not to ring


@dataclass(frozen=True, kw_only=True)
class CrustalSettings(Checked):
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

    band_hz: Annotated[tuple[float, float], Within(0.05, 5)] = (0.1, 1.0)
    distance_km: Annotated[tuple[float, float], Within(10, 400)] = (30.0, 250.0)
    max_stations: Count = 20
    min_snr: Positive = 2.0
    mechanism_error_deg: Positive = 20.0
    model_error: ModelError | None = None

    @property
    def bands_hz(self) -> list[tuple[float, float]]:
        """The bands into which `band_hz` is split, lowest first."""
        low, high = self.band_hz
        count = max(1, round(np.log(high / low) / np.log(_BAND_RATIO)))
        return list(pairwise(np.geomspace(low, high, count + 1).tolist()))

    def crust_error(self, model: VelocityModel) -> float:
        """Return `model_error`, or else what the model's spread says, or else a guess."""
        if self.model_error is not None:
            return self.model_error
        return crust_error(model, regional=0.04, global_average=0.06)


Settings = CrustalSettings
