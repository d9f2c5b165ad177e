"""The records of the crustal and the teleseismic method in one form, to pick phases on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline

from seisdepth.depth import crustal
from seisdepth.depth.crustal.rows import station_delays_s
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.review.marks import Band, Marks
from seisdepth.depth.teleseismic import TeleseismicDepth
from seisdepth.earth.geodesy import KM_PER_DEGREE
from seisdepth.signal.filters import envelope

_UNFITTED_BAND_HZ = (0.3, 2.0)
_UNFITTED_SPAN_S = (-1.5, 14.0)
_BEFORE_S_S = 1.0  # a P-wave row ends this long before S, which would dwarf it


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseRow:
    """One station or one stack, timed from its direct wave and scaled to a peak of about 1."""

    stations: tuple[str, ...]
    label: str
    distance_km: float
    delays_s: Mapping[str, float]
    time_s: np.ndarray
    observed: np.ndarray
    synthetic: np.ndarray | None = None

    def as_envelopes(self) -> "PhaseRow":
        """Return the row with the envelopes of its traces."""
        if not self.time_s.size:
            return self
        observed = np.where(np.isnan(self.observed), np.nan, envelope(np.nan_to_num(self.observed)))
        synthetic = None if self.synthetic is None else envelope(self.synthetic)
        return replace(self, observed=observed, synthetic=synthetic)


@dataclass(frozen=True, kw_only=True, eq=False)
class PhaseGather:
    """One method's rows by direct wave and component, as in `PZ` or `ST`.

    The rows' delays are for `depth_km`, and their synthetics for `synthetic_km`.
    """

    rows: Mapping[str, list[PhaseRow]]
    band_hz: Band
    depth_km: float
    synthetic_km: float | None


def has_rows(estimate: DepthEstimate | None) -> bool:
    """Whether `phase_gather` would give any."""
    if isinstance(estimate, crustal.CrustalDepth):
        return not estimate.section.stations.empty
    return isinstance(estimate, TeleseismicDepth) and bool(estimate.bins)


def phase_gather(estimate: DepthEstimate, marks: Marks, band_hz: Band | None = None) -> PhaseGather:
    """Return the stations of a crustal result, or the stacks of a teleseismic one."""
    if isinstance(estimate, crustal.CrustalDepth):
        return _crustal(estimate, marks, band_hz)
    assert isinstance(estimate, TeleseismicDepth)
    shown = marks.teleseismic(estimate, band_hz)
    rows = [
        PhaseRow(
            stations=stack.stations,
            label=stack.label,
            distance_km=round(stack.distance_deg * KM_PER_DEGREE, 1),
            delays_s={str(phase): delay_s for phase, delay_s in delays.items()},
            time_s=stack.time_s,
            observed=stack.observed,
            synthetic=stack.synthetic,
        )
        for stack, delays in zip(shown.bins, shown.delays_s.to_dict("records"), strict=True)
    ]
    return PhaseGather(
        rows={"PZ": rows},
        band_hz=shown.band_hz,
        depth_km=shown.depth_km,
        synthetic_km=estimate.likeliest_km,
    )


def _smooth(fit: Mapping[Any, Any]) -> dict[str, Any]:
    """Return a fit at four times its rate, as five samples a period would be drawn in corners."""
    time_s = np.linspace(fit["time_s"][0], fit["time_s"][-1], 4 * fit["time_s"].size - 3)
    curves = {name: CubicSpline(fit["time_s"], fit[name]) for name in ("observed", "synthetic")}
    return {"time_s": time_s} | {name: curve(time_s) for name, curve in curves.items()}


def _crustal(result: crustal.CrustalDepth, marks: Marks, band_hz: Band | None) -> PhaseGather:
    """Return the fitted windows; where there is none, the plain record stands alone."""
    stations, fits = result.section.stations, {}
    if result.fits is None:
        band_hz, depth_km, synthetic_km = band_hz or _UNFITTED_BAND_HZ, marks.depth_km, None
        delays_s = station_delays_s(result, marks.scale.model, depth_km)
    else:
        shown = marks.crustal(result, band_hz)
        band_hz, delays_s, depth_km = shown.band_hz, shown.delays_s, shown.depth_km
        fits = {
            (f["station"], f["wave"][0], f["component"]): f for f in shown.fits.to_dict("records")
        }
        synthetic_km = depth_km
    rows: dict[str, list[PhaseRow]] = {}
    for wave in "PS":
        traces = result.section.traces(band_hz, wave)
        time_s = traces["time_s"].to_numpy()
        phases = [name for name, after in crustal.PHASES.items() if after == wave]
        for (code, station), values in zip(stations.iterrows(), traces.to_numpy(), strict=True):
            end_s = station["s_delay_s"] - _BEFORE_S_S if wave == "P" else np.inf
            kept = (time_s >= _UNFITTED_SPAN_S[0]) & (time_s <= min(_UNFITTED_SPAN_S[1], end_s))
            for component, trace in zip("ZRT", values, strict=True):
                plain = {"time_s": time_s[kept], "observed": trace[kept], "synthetic": None}
                fit = _smooth(fits[key]) if (key := (code, wave, component)) in fits else plain
                drawn = [fit[name] for name in ("observed", "synthetic") if fit[name] is not None]
                peak = np.nan_to_num(np.abs(drawn)).max(initial=0) or 1
                rows.setdefault(wave + component, []).append(
                    PhaseRow(
                        stations=(str(code),),
                        label=f"{code}, {station['distance_km']:.0f} km",
                        distance_km=round(float(station["distance_km"]), 2),
                        delays_s={name: float(delays_s[name][code]) for name in phases},
                        time_s=fit["time_s"],
                        observed=fit["observed"] / peak,
                        synthetic=None if fit is plain else fit["synthetic"] / peak,
                    )
                )
    return PhaseGather(rows=rows, band_hz=band_hz, depth_km=depth_km, synthetic_km=synthetic_km)
