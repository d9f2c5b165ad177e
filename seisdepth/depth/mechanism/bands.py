"""Pass bands, and the one filter that records and synthetics both go through."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import fft

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.earth.source import triangle_spectrum, typical_duration_s
from seisdepth.signal.filters import bandpass_spectrum, window

Wave = Literal["pnl", "surface"]

RECORD_DT_S = 0.125
_SAMPLES_A_CYCLE = 12  # at least, at the upper corner: shifts come in whole samples


@dataclass(frozen=True, order=True)
class Band:
    """A pass band for one kind of wave, and how far from the source it is used."""

    hz: tuple[float, float]
    wave: Wave
    reach_km: float = np.inf

    @property
    def period_s(self) -> float:
        """The period at the centre."""
        return (self.hz[0] * self.hz[1]) ** -0.5

    @property
    def delay_s(self) -> float:
        """By how much the filter, which is causal, delays the band's centre."""
        return 0.83 / (self.hz[1] - self.hz[0])

    @property
    def dt_s(self) -> float:
        """The sample interval in this band: that of the records, times a power of two."""
        stride = 1 / (_SAMPLES_A_CYCLE * self.hz[1] * RECORD_DT_S)
        return RECORD_DT_S * 2 ** max(0, int(np.log2(stride)))

    @property
    def fmax_hz(self) -> float:
        """How high the Green's functions must go for their own taper to lie outside the filter."""
        return 1.65 * self.hz[1]

    def filtered(self, data: np.ndarray, dt_s: float, duration_s: float = 0.0) -> np.ndarray:
        """Return traces in this band and at its sample interval; synthetics get a source pulse."""
        stride = round(self.dt_s / dt_s)
        count = -(-data.shape[-1] // stride)
        size = fft.next_fast_len(count + int(4 / (self.hz[0] * self.dt_s)), real=True)
        hz = fft.rfftfreq(size, self.dt_s)
        response = (
            bandpass_spectrum(hz, RECORD_DT_S, self.hz, corners=4)
            * window(hz, -self.fmax_hz, 0.92 * self.fmax_hz, 0.55 * self.hz[1])
            * triangle_spectrum(hz, duration_s)
        )
        spectrum = fft.rfft(data, size * stride)[..., : hz.size]
        spectrum *= (response / stride).astype(spectrum.dtype)
        return fft.irfft(spectrum, size)[..., :count]


def ladder(settings: MechanismSettings, magnitude: float, highest_hz: float) -> list[Band]:
    """Return the bands to try, longest periods first, since those depend least on the model.

    A small source has no long periods, and a large one is no point at short ones.
    """
    top_hz = min(highest_hz, 1 / typical_duration_s(magnitude))
    longer = [hz for least, hz in tuning.LONGEST_HZ if magnitude >= least][:1]
    rungs = [*longer, *tuning.LADDER_HZ]
    rungs = [hz for hz in rungs if hz[1] <= top_hz] or rungs[:1]
    chosen: dict[Wave, tuple[float, float] | None] = {
        "pnl": settings.pnl_band_hz,
        "surface": settings.surface_band_hz,
    }
    bands = []
    for wave, hz in chosen.items():
        if hz is not None:
            bands.append(Band((float(hz[0]), float(hz[1])), wave))
        else:
            own = [hz for hz in rungs if wave == "pnl" or hz[1] <= tuning.HIGHEST_SURFACE_HZ]
            bands += [Band(hz, wave, tuning.REACH_KM_HZ[wave] / hz[1]) for hz in own]
    return sorted(bands)
