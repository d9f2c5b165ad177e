"""Each window against the Green's functions, at every trial depth and time shift.

A seismogram is linear in the moment tensor, so a few correlations made once give the misfit of
any source without touching a waveform again (Zhu and Helmberger, 1996).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.bands import Band
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.windows import Window
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.earth.synthetics import greens_functions, term_weights

_TERMS = {"Z": slice(0, 4), "R": slice(4, 8), "T": slice(8, 10)}  # of `greens_functions`
_PAIRS = {count: np.triu_indices(count) for count in (2, 4)}
UNIT_NM = 1e20  # the moment of the tables, which keeps their squares within single precision


@dataclass(frozen=True, kw_only=True, eq=False)
class Correlations:
    """One window's tables, for a moment of `UNIT_NM`. The shift falls as the lag grows."""

    window: Window
    projection: np.ndarray  # (term, 6): from a tensor to the weights of the Green's functions
    greens: np.ndarray  # (depth, term, time), longer than the window by the lags
    cross: np.ndarray  # (depth, lag, term), for a record of unit energy
    power: np.ndarray  # (depth, lag, pair of terms)
    shifts_s: np.ndarray  # (depth, lag); positive when the record is late

    def synthetic(self, depth: int, lag: int, tensor: np.ndarray) -> np.ndarray:
        """Return the tapered synthetic of one source."""
        greens = self.greens[depth, :, lag : lag + self.window.data.size]
        return self.projection @ tensor @ greens * self.window.taper


def correlate_windows(
    windows: Sequence[Window],
    stations: pd.DataFrame,
    model: VelocityModel,
    settings: MechanismSettings,
    duration_s: float,
) -> list[Correlations]:
    """Compute one set of Green's functions for windows of any bands, and correlate.

    `stations` has the weight file's `p_time_s`, `rayleigh_shift_s` and `love_shift_s`, and the
    picked `onset_s`; each is NaN where not given.
    """
    bands, depths_km = sorted({w.band for w in windows}), np.array(settings.depths_km)
    finest = max(bands, key=lambda band: band.hz[1])
    stations = stations.loc[sorted({w.code for w in windows})]
    rows = stations.index.get_indexer([w.code for w in windows])
    distances_km = stations["distance_km"].to_numpy()
    p_s = trace_phase(model, "P", depths_km[:, None], distances_km).time_s
    picked_s = np.nan_to_num(stations["p_time_s"].to_numpy() - p_s)
    onsets_s = stations["p_time_s"].fillna(stations["onset_s"]).to_numpy() - p_s
    statics_s = stations[["rayleigh_shift_s", "love_shift_s"]].to_numpy()

    # The time of the synthetic that lies under each window's first sample, by depth and lag.
    shifts_s = []
    for w, row in zip(windows, rows, strict=True):
        static_s = statics_s[row, int(w.component == "T")] if w.band.wave == "surface" else np.nan
        delay_s = picked_s[:, row] if np.isnan(static_s) else np.full(depths_km.size, static_s)
        reach_s = _largest_shift_s(w.band, w.distance_km, settings)
        if w.band.wave == "pnl" and settings.pnl_shift_s is None:
            # A picked onset holds the short periods, which could otherwise skip a cycle.
            share, base_s, per_km = tuning.PICKED_SHIFT
            held_s = share * w.band.period_s + base_s + per_km * w.distance_km
            if held_s < reach_s and np.abs(onsets_s[:, row]).min() < reach_s:
                delay_s, reach_s = onsets_s[:, row], held_s
        reach = round(reach_s / w.band.dt_s)
        steps = np.round(delay_s / w.band.dt_s)[:, None] + np.arange(reach, -reach - 1, -1)
        shifts_s.append(steps * w.band.dt_s)

    # Each trace starts before anything arrives or is asked for, on the samples of every band.
    first_s, last_s = p_s.min(axis=0) - 2 * finest.period_s, np.zeros(len(stations))
    for w, row, shift_s in zip(windows, rows, shifts_s, strict=True):
        first_s[row] = min(first_s[row], w.start_s - shift_s.max())
        end_s = w.start_s + w.data.size * w.band.dt_s - shift_s.min()
        last_s[row] = max(last_s[row], end_s + w.band.period_s)
    coarsest_s = max(band.dt_s for band in bands)
    first_s = np.floor(first_s / coarsest_s) * coarsest_s
    library = greens_functions(
        model,
        depths_km,
        distances_km,
        dt_s=finest.dt_s,
        npts=int((last_s - first_s).max() / finest.dt_s) + 2,
        fmax_hz=finest.fmax_hz,
        start_s=first_s,
    ).to_numpy()
    library = (library * UNIT_NM).astype(np.float32)
    projections = term_weights(np.eye(6)[:, None], stations["azimuth_deg"].to_numpy()).sum(axis=2)

    tables = []
    for hz in dict.fromkeys(band.hz for band in bands):
        band = next(band for band in bands if band.hz == hz)
        traces = band.filtered(library, finest.dt_s, duration_s)
        for w, row, shift_s in zip(windows, rows, shifts_s, strict=True):
            if w.band.hz == hz:
                terms, length = _TERMS[w.component], w.data.size + shift_s.shape[1] - 1
                starts = np.round((w.start_s - shift_s[:, 0] - first_s[row]) / band.dt_s)
                greens = np.array(
                    [traces[z, row, terms, int(n) : int(n) + length] for z, n in enumerate(starts)]
                )
                tables.append(_correlated(w, greens, projections[:, row, terms].T, shift_s))
    return tables


def _largest_shift_s(band: Band, distance_km: float, settings: MechanismSettings) -> float:
    fixed_s = settings.pnl_shift_s if band.wave == "pnl" else settings.surface_shift_s
    base_s, per_km = tuning.SHIFT[band.wave] if fixed_s is None else (fixed_s, 0.0)
    return base_s + per_km * distance_km


def _correlated(
    w: Window, greens: np.ndarray, projection: np.ndarray, shifts_s: np.ndarray
) -> Correlations:
    lags = shifts_s.shape[1]
    first, second = _PAIRS[greens.shape[1]]
    sliding = np.zeros((2, lags, greens.shape[-1]), np.float32)
    for lag in range(lags):
        sliding[:, lag, lag : lag + w.data.size] = w.data * w.taper**2 / w.energy**0.5, w.taper**2
    return Correlations(
        window=w,
        projection=projection,
        greens=greens,
        cross=sliding[0] @ greens.transpose(0, 2, 1),
        power=sliding[1] @ (greens[:, first] * greens[:, second]).transpose(0, 2, 1),
        shifts_s=shifts_s,
    )
