"""What an analyst may change in the relative method."""

from dataclasses import dataclass
from typing import Annotated

from seisdepth._settings import Checked, Fraction, Within


@dataclass(frozen=True, kw_only=True)
class RelativeSettings(Checked):
    """Settings of the relative depth method. The defaults follow Yu et al. (2019) but for one.

    Attributes
    ----------
    band_hz
        Pass band.
    pn_window_s, p_window_s, s_window_s
        Correlation windows, in seconds after the master's onset. The paper's windows of P and S
        end at 3 s. That takes in PmP and the depth phases, which move against the direct wave when
        the two depths differ, so ours end with the first pulse.
    max_separation_km
        Largest distance between the catalog epicentres of a pair.
    min_correlation
        A delay is used only above this correlation.
    min_pn_lead_s
        Pn is used only where it comes this much ahead of direct P.
    min_azimuth_span_deg
        The stations of a pair must span more than this.
    max_stations
        Most stations for each phase, spread over azimuth.
    """

    band_hz: Annotated[tuple[float, float], Within(0.1, 8)] = (0.5, 2.0)
    pn_window_s: Annotated[tuple[float, float], Within(-5, 5)] = (-3.0, 1.0)
    p_window_s: Annotated[tuple[float, float], Within(-5, 5)] = (-1.0, 1.0)
    s_window_s: Annotated[tuple[float, float], Within(-5, 5)] = (-1.0, 1.0)
    max_separation_km: Annotated[float, Within(0, 100)] = 20.0
    min_correlation: Fraction = 0.7
    min_pn_lead_s: Annotated[float, Within(0, 30)] = 2.0
    min_azimuth_span_deg: Annotated[float, Within(0, 360)] = 90.0
    max_stations: Annotated[int, Within(1, 1000)] = 48

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("pn_window_s", "p_window_s", "s_window_s"):
            self._require_about_arrival(name, least_after_s=0.5)

    def window_s(self, phase: str) -> tuple[float, float]:
        """Return the correlation window of Pn, P or S."""
        return {"Pn": self.pn_window_s, "P": self.p_window_s, "S": self.s_window_s}[phase]
