"""A result's records and synthetics as they are drawn: in one band, timed from the direct waves."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.delays import PHASES, phase_delay_s
from seisdepth.depth.crustal.fits import waveform_fits
from seisdepth.depth.crustal.run import CrustalDepth
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.depth.crustal.synthetics import aligned_synthetics
from seisdepth.depth.crustal.windows import cut_windows
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, typical_duration_s

_SHALLOWEST_KM = 0.2  # the solver's work grows without bound toward the surface


@dataclass(frozen=True, kw_only=True, eq=False)
class CrustalRows:
    """Records beside the synthetics of one source.

    Attributes
    ----------
    fits
        As a result's, for one band, with `time_s` counted from the direct P or S wave. That is
        the picked P or, without a pick and for S, where the automatic synthetic puts it.
    delays_s
        By station and phase, behind the same waves, for `depth_km` in `crust`.
    """

    fits: pd.DataFrame
    delays_s: pd.DataFrame
    band_hz: tuple[float, float]
    depth_km: float
    crust: VelocityModel
    mechanism: Mechanism


@dataclass(frozen=True, kw_only=True)
class _OneBand(CrustalSettings):
    @property
    def bands_hz(self) -> list[tuple[float, float]]:
        return [self.band_hz]


def crustal_rows(
    result: CrustalDepth,
    band_hz: tuple[float, float] | None = None,
    depth_km: float | None = None,
    crust: VelocityModel | None = None,
    mechanism: Mechanism | None = None,
) -> CrustalRows:
    """Return a result's own fits, or new ones for another band, depth, crust or mechanism.

    The band is by default the one that did most to decide the depth. Every wave keeps the time
    shift that the result gave it, so a pick stays in place as the depth changes.
    """
    assert result.fits is not None and result.crust and result.mechanism
    own, stations = result.fits, result.section.stations
    band_hz = band_hz or own.groupby("band_hz")["log_odds"].sum().idxmax()
    assert band_hz is not None
    shifts_s = {(row["station"], row["wave"]): row["shift_s"] for row in own.to_dict("records")}
    fits = own[[each == band_hz for each in own["band_hz"]]]
    is_other = fits.empty or depth_km is not None or bool(crust or mechanism)
    depth_km = float(own["depth_km"].iloc[0]) if depth_km is None else depth_km
    crust, mechanism = crust or result.crust, mechanism or result.mechanism
    if is_other:
        settings = _OneBand(band_hz=band_hz, min_snr=result.settings.min_snr)
        duration_s = typical_duration_s(result.event.magnitude or tuning.USUAL_MAGNITUDE)
        # The method passes over a band whose periods the source outlasts; the eye may want it.
        cut = cut_windows(result.section, settings, min(duration_s, 0.9 / band_hz[0]))
        windows = [each for each in cut if stations.index[each.station] in result.stations_used]
        fits = own.iloc[:0]
        if windows:
            source_km = np.array([max(depth_km, _SHALLOWEST_KM)])
            waves = aligned_synthetics(
                result.section, windows, crust, settings, duration_s, source_km
            )
            fits = waveform_fits(result.section, windows, waves, settings, mechanism, shifts_s)

    def direct_s(code: str, wave: str) -> float:
        station, shift_s = stations.loc[code], shifts_s.get((code, wave), 0.0)
        return shift_s * (not station["picked"]) if wave == "P" else station["s_delay_s"] + shift_s

    fits = fits.copy()
    fits["time_s"] = pd.Series(
        [row["time_s"] - direct_s(row["station"], row["wave"]) for row in fits.to_dict("records")],
        fits.index,
        dtype=object,
    )
    return CrustalRows(
        fits=fits,
        delays_s=station_delays_s(result, crust, depth_km),
        band_hz=band_hz,
        depth_km=depth_km,
        crust=crust,
        mechanism=mechanism,
    )


def station_delays_s(result: CrustalDepth, crust: VelocityModel, depth_km: float) -> pd.DataFrame:
    """Return each phase's delay at each of a result's stations; NaN where there is none."""
    distance_km = result.section.stations["distance_km"]
    delays = {name: phase_delay_s(crust, name, depth_km, distance_km) for name in PHASES}
    return pd.DataFrame(delays, distance_km.index)
