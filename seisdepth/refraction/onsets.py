"""Automatic first breaks, for an analyst to check."""

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats.rayinvr_picks import PICK_COLUMNS
from seisdepth.refraction.section import RecordSection

_FASTEST_KM_S, _SLOWEST_KM_S, _LONGEST_DELAY_S = 9.0, 1.4, 6.0  # where a first arrival can be
_LEAST_RATIO = 12.0  # of power after a break to that before it


def _period_s(trace: np.ndarray, dt_s: float) -> float:
    """Return the period of the strongest motion."""
    weight = trace[1:] ** 2 + trace[:-1] ** 2
    ratio = np.sum(weight**2) / 2 / max(np.sum(weight * np.diff(trace) ** 2), 1e-300)
    return float(np.clip(2 * np.pi * np.sqrt(ratio), 6, 200) * dt_s)


def _split(samples: np.ndarray) -> int:
    """Return where samples part into two of most unlike variance (Maeda, 1985)."""
    summed = np.cumsum(samples**2) + 1e-300
    n = np.arange(1, len(summed))
    rest = (summed[-1] - summed[:-1]) / n[::-1] + 1e-300
    return 2 + int((n * np.log(summed[:-1] / n) + n[::-1] * np.log(rest))[2:-2].argmin())


def onset(
    section: RecordSection, trace: int, earliest_s: float, latest_s: float
) -> tuple[float, float] | None:
    """Return the time and uncertainty of the first clear onset on a trace in a span, if any.

    The uncertainty is a quarter of the period over the root of the ratio of signal to noise, and
    at least one sample.
    """
    data, dt, start = section.data[trace], section.dt_s[trace], section.start_s[trace]
    peak = np.abs(data).max()
    if len(data) < 20 or not peak > 0:
        return None
    data = data / peak
    period = _period_s(data, dt)
    short = round(period / dt)
    first, last = (round((time - start) / dt) for time in (earliest_s, latest_s))
    at = np.arange(max(first, 3), min(last, len(data) - short - 1))
    if not len(at):
        return None
    total = np.concatenate([[0], np.cumsum(data**2)])
    before = np.minimum(at, 8 * short)
    noise = (total[at] - total[at - before]) / before + 1e-8
    ratio = (total[at + short] - total[at]) / short / noise
    needed = _LEAST_RATIO * (1 + 2 * short / before)  # a short stretch tells the noise poorly
    if not (ratio > needed).any():
        return None
    trigger = int(np.argmax(ratio > needed))
    low = max(at[trigger] - 3 * short, 0)
    index = low + _split(data[low : at[trigger] + short + short // 2 + 1])
    strength = ratio[trigger : trigger + 2 * short].max() ** 0.25
    return float(start + index * dt), float(max(period / 4 / strength, dt))


def picks_table(section: RecordSection, rows: list[tuple[int, int, float, float]]) -> pd.DataFrame:
    """Return rows of (trace, phase, time, uncertainty) as picks, to 1 m and 0.1 ms."""
    table = [
        (
            section.shot_x_km,
            -1 if section.offset_km[trace] < 0 else 1,
            round(section.x_km[trace], 3),
            phase,
            round(time, 4),
            max(round(sigma, 4), 1e-4),
        )
        for trace, phase, time, sigma in rows
    ]
    return pd.DataFrame(table, columns=list(PICK_COLUMNS)).astype(PICK_COLUMNS)


def first_breaks(
    section: RecordSection,
    phase: int = 1,
    *,
    band_hz: tuple[float, float] | None = None,
    slowest_km_s: float = _SLOWEST_KM_S,
) -> pd.DataFrame:
    """Pick the first arrival of each trace that has a clear one, as picks for a `Profile`.

    Each trace is picked alone, between the times of a wave at 9 km/s and of one at `slowest_km_s`
    that is up to 6 s late. Where noise hides the first arrival, a later one may be taken for it.
    """
    if not 0 < slowest_km_s < _FASTEST_KM_S or phase < 1:
        raise InputError("Give slowest_km_s above 0 and under 9, and a phase from 1 up.")
    section, rows = section.filtered(band_hz), []
    for trace, km in enumerate(np.abs(section.offset_km)):
        span = km / _FASTEST_KM_S, km / slowest_km_s + _LONGEST_DELAY_S
        if found := onset(section, trace, *span):
            rows.append((trace, phase, *found))
    return picks_table(section, rows)
