"""The settings of the spectral-ratio method, and the laws that turn a corner into a size."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike

from seisdepth._settings import Band, Checked, Count, Finite, Fraction, NotNegative, Whole, Within
from seisdepth.earth.source import moment_nm

_CRACK = 7 / 16  # stress drop times radius cubed over moment, for a circle (Eshelby, 1957)


@dataclass(frozen=True, kw_only=True)
class SourceSizeSettings(Checked):
    """Settings of `source_sizes`; the defaults are those of Yao et al. (2020).

    Attributes
    ----------
    min_magnitude_difference, min_cc, min_stations
        A pair must differ by more than the first, and correlate above the second at so many
        stations, over `pair_window_s` from just before P, in `band_hz`.
    max_separation_km, max_candidates, max_egfs
        Each event is tried with so many of the nearest smaller ones, and keeps the best.
    windows, window_s, lead_s
        Half-overlapping windows, of which the first starts `lead_s` before S.
    time_bandwidth
        Of the tapers. Over `window_s` it is also the lowest frequency used.
    min_snr, snr_band_hz
        A station counts if the smaller event's S is this far above the noise, on average over
        the band; and a frequency counts where both events are.
    top_of_band, highest_corner
        The highest frequency used, and the highest corner tried, as shares of the sampling rate.
    egf_stress_drop_mpa
        Fixes the smaller event's corner at that of this stress drop. None leaves it free.
    resamples, seed
        Of the bootstrap.
    ml_slope, ml_equals_mw
        Mw grows by this slope with ML, up to the magnitude from which the two are equal.
    k, vs_km_s
        The radius is k times the S speed over the corner (Sato and Hirasawa, 1973).
    """

    min_magnitude_difference: NotNegative = 0.5
    min_cc: Fraction = 0.8
    min_stations: Count = 3
    band_hz: Band = (2.0, 16.0)
    pair_window_s: Annotated[float, Within(0.01, 600)] = 20.0
    max_lag_s: Annotated[float, Within(0.01, 600)] = 0.5
    max_separation_km: NotNegative = 5.0
    max_candidates: Count = 50
    max_egfs: Count = 5
    windows: Annotated[int, Within(1, 50)] = 5
    window_s: Annotated[float, Within(0.01, 600)] = 2.0
    lead_s: float = 0.2
    time_bandwidth: Annotated[float, Within(1, 50)] = 2.0
    min_snr: Annotated[float, Within(1)] = 2.0
    snr_band_hz: Band = (3.0, 16.0)
    top_of_band: Annotated[float, Within(0.01, 0.5)] = 0.35
    highest_corner: float = 0.8
    egf_stress_drop_mpa: Annotated[float, Within(1e-4, 1e4)] | None = None
    resamples: Annotated[int, Within(20, 100_000)] = 1000
    seed: Whole = 0
    ml_slope: Annotated[float, Within(0.05, 2)] = 2 / 3
    ml_equals_mw: Finite = 3.5
    k: Annotated[float, Within(0.05, 2)] = 0.32
    vs_km_s: Annotated[float, Within(0.05, 8)] = 3.3

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("lead_s", 0, self.window_s)
        self._require("highest_corner", self.top_of_band, 100)


_PAPER = SourceSizeSettings()


def mw_from_ml(ml: ArrayLike, settings: SourceSizeSettings = _PAPER) -> np.ndarray:
    """Return Mw = (2/3) ML + 7/6 (equation 2 of Yao et al., 2020), and ML itself above 3.5."""
    excess = np.asarray(ml, dtype=float) - settings.ml_equals_mw
    return settings.ml_equals_mw + np.where(excess < 0, settings.ml_slope, 1) * excess


def radius_m(corner_hz: ArrayLike, settings: SourceSizeSettings = _PAPER) -> np.ndarray:
    """Return the radius of a circular source with this S-wave corner."""
    return 1000 * settings.k * settings.vs_km_s / np.asarray(corner_hz, dtype=float)


def stress_drop_mpa(
    mw: ArrayLike, corner_hz: ArrayLike, settings: SourceSizeSettings = _PAPER
) -> np.ndarray:
    """Return 7 M0 / (16 r³), equation 4 of Yao et al. (2020)."""
    return _CRACK * moment_nm(mw) / radius_m(corner_hz, settings) ** 3 / 1e6


def corner_hz(
    mw: ArrayLike, stress_drop_mpa: ArrayLike, settings: SourceSizeSettings = _PAPER
) -> np.ndarray:
    """Return the corner of an event with this stress drop."""
    radius = np.cbrt(_CRACK * moment_nm(mw) / (1e6 * np.asarray(stress_drop_mpa, dtype=float)))
    return 1000 * settings.k * settings.vs_km_s / radius
