"""What an analyst may change in the matched filter."""

import math
from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Within

_MOST_SAMPLES = 20_000  # in a window
_HIGHEST_RATE_HZ = 1000


@dataclass(frozen=True, kw_only=True)
class DetectionSettings(Checked):
    """Settings of the matched filter. Where Yao et al. (2020) give a value, it is the default.

    Attributes
    ----------
    band_hz
        Pass band.
    sampling_rate_hz
        All channels are brought to this rate. By default 40 Hz, or as much more as the band needs.
    window_s, lead_s
        Length of a template, and how long before the arrival it starts. Vertical channels take
        P, and horizontal ones S.
    min_snr
        Least ratio of a channel's energy in the window to that of the noise before P.
    min_stations
        Fewest stations in a template, and in a detection.
    threshold_mad
        A detection lies this many median absolute deviations above the hour's median.
    separation_s
        Of detections closer than this, the best is kept. By default half a window.
    search_km
        A peak that falls just short of the threshold is tried again with the moveouts of sources
        up to this far from the template. The paper has no such step; 0 leaves it out.
    max_lag_s
        How far one station's pick may move from the template's moveout.
    magnitude_slope
        Magnitude units for a tenfold amplitude: 1 for local magnitudes.
    fit_magnitude_slope
        Take that slope from the templates' own magnitudes and amplitudes instead.
    reversed_every
        Time-reversed templates scan one hour in so many; 0 for none. By default every hour of a
        short record, and as few as one in eight of a long one.
    passes
        Each pass after the first takes the new detections of the one before as templates.
    """

    band_hz: Annotated[tuple[float, float], Within(0.01, 0.4 * _HIGHEST_RATE_HZ)] = (2.0, 16.0)
    sampling_rate_hz: float | None = None
    window_s: float = 6.0
    lead_s: float = 1.0
    min_snr: Annotated[float, Within(0, 1e12)] = 5.0
    min_stations: Annotated[int, Within(1, 1000)] = 3
    threshold_mad: Annotated[float, Within(3, 1000)] = 12.0
    separation_s: float | None = None
    search_km: Annotated[float, Within(0, 10)] = 0.5
    max_lag_s: Annotated[float, Within(0, 10)] = 0.25
    magnitude_slope: Annotated[float, Within(0.1, 3)] = 1.0
    fit_magnitude_slope: bool = False
    reversed_every: Annotated[int, Within(0, 10_000)] | None = None
    passes: Annotated[int, Within(1, 10)] = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        high = self.band_hz[1]
        self._require("sampling_rate_hz", 2.5 * high, _HIGHEST_RATE_HZ)
        longest_s = min(_MOST_SAMPLES / self.rate_hz, 600)
        self._require("window_s", max(2 / high, 16 / self.rate_hz), longest_s)
        self._require("lead_s", 0, self.window_s)
        self._require("separation_s", 1 / high, 600)

    @property
    def rate_hz(self) -> float:
        """`sampling_rate_hz`, or its default for this band."""
        return float(self.sampling_rate_hz or max(40, 10 * math.ceil(self.band_hz[1] / 4)))

    @property
    def apart_s(self) -> float:
        """`separation_s`, or its default for this window."""
        return self.separation_s or self.window_s / 2

    @property
    def candidate_mad(self) -> float:
        """The height from which a peak is looked at; below 8 deviations, most would be noise."""
        near_miss = max(2 / 3 * self.threshold_mad, 8)
        return min(near_miss, self.threshold_mad) if self.search_km else self.threshold_mad

    @property
    def length(self) -> int:
        """Samples in a window."""
        return self.samples(self.window_s)

    @property
    def margin(self) -> int:
        """Samples that are kept on either side of a window, for lags."""
        return self.samples(max(self.max_lag_s, self.window_s / 6)) + 2

    def samples(self, seconds: float) -> int:
        """Return the nearest number of samples."""
        return round(seconds * self.rate_hz)
