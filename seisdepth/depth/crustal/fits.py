"""The records beside the synthetics of one source, for the eye."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from seisdepth.depth.crustal.section import CrustalSection
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.depth.crustal.synthetics import source_weights, span_of
from seisdepth.depth.crustal.windows import CORRELATIONS, Window, step_s
from seisdepth.earth.source import Mechanism


def waveform_fits(
    section: CrustalSection,
    windows: Sequence[Window],
    synthetics: np.ndarray,
    settings: CrustalSettings,
    mechanism: Mechanism,
    shifts_s: Mapping[tuple[str, str], float] | None = None,
) -> pd.DataFrame:
    """Return a row for each piece of record, with its synthetic at the window's likeliest shift.

    `synthetics` are those of `aligned_synthetics` for one trial. `shifts_s`, by station and wave,
    take the place of the likeliest.
    """
    dt_s = step_s(settings)
    rows = []
    for each in windows:
        station = section.stations.iloc[each.station]
        weights = source_weights(mechanism.tensor, station["azimuth_deg"])
        motion = weights @ span_of(each, synthetics, dt_s)[:, 0]
        slid = sliding_window_view(motion, each.size, axis=-1)
        tried = np.array([slid[p.band, "ZRT".index(p.component)] * p.weight for p in each.pieces])
        tried /= np.linalg.norm(tried, axis=-1, keepdims=True) + 1e-300
        fits = np.einsum("plt,pt->pl", tried, [piece.record for piece in each.pieces])
        odds = [np.interp(fit, CORRELATIONS, o) for fit, o in zip(fits, each.odds, strict=True)]
        lag = int((np.log(odds).sum(axis=0) + np.log(each.lag_prior)).argmax())
        if (held_s := (shifts_s or {}).get((str(station.name), each.wave))) is not None:
            most = each.lag_prior.size // 2
            lag = most - int(np.clip(round(held_s / dt_s), -most, most))
        rows += [
            {
                "station": station.name,
                "wave": each.wave,
                "component": piece.component,
                "band_hz": settings.bands_hz[piece.band],
                "shift_s": (each.lag_prior.size // 2 - lag) * dt_s,
                "correlation": fit[lag],
                "log_odds": np.log(own[lag]),
                "time_s": (each.first + np.arange(each.size)) * dt_s,
                "observed": piece.record,
                "synthetic": synthetic[lag],
            }
            for piece, fit, own, synthetic in zip(each.pieces, fits, odds, tried, strict=True)
        ]
    return pd.DataFrame(rows)
