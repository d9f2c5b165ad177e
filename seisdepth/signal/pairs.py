"""The correlator for short windows: the best lag and coefficient of every pair."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdepth._compiled import njit
from seisdepth.signal._scan_kernel import inverse_norms

_LEAST_COSINE = np.float32(-0.81)  # of the turn in one sample: 0.8 of the Nyquist frequency
_REACH, _PHASES = 6, 128
_AWAY = np.arange(1 - _REACH, _REACH + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
_SINC = (np.sinc(_AWAY) * np.i0(3.5 * np.sqrt(1 - (_AWAY / _REACH) ** 2)) / np.i0(3.5)).astype("f4")


@njit(cache=True, nogil=True, error_model="numpy")
def _climb(curves: np.ndarray, square: np.ndarray, best: np.ndarray, place: np.ndarray) -> None:
    lags, count = curves.shape
    half, one, zero = np.float32(0.5), np.float32(1), np.float32(0)
    for lag in range(1, lags - 1):
        before, here, after = curves[lag - 1], curves[lag], curves[lag + 1]
        for i in range(count):
            a, b, c = before[i], here[i], after[i]
            cosine = half * (a + c) / b
            cosine = cosine if cosine > _LEAST_COSINE else _LEAST_COSINE
            slope = half * (c - a)
            height = b * b + slope * slope / (one - cosine * cosine)
            higher = (b > zero) & (b > a) & (b >= c) & (height > square[i])
            square[i] = height if higher else square[i]
            best[i] = np.int32(lag) if higher else best[i]
    for i in range(count):
        place[i] = best[i]
        if square[i] > 0:
            a, b, c = curves[best[i] - 1, i], curves[best[i], i], curves[best[i] + 1, i]
            cosine = max(half * (a + c) / b, _LEAST_COSINE)
            phase = np.arctan(half * (c - a) / (b * np.sqrt(one - cosine * cosine)))
            place[i] += phase / np.arccos(cosine)
            height, whole = np.sqrt(square[i]), int(place[i])
            if _REACH - 1 <= whole < lags - _REACH:
                height, row = zero, int((place[i] - whole) * _PHASES + 0.5)
                for k in range(2 * _REACH):
                    height += _SINC[row, k] * curves[whole + 1 - _REACH + k, i]
            square[i] = min(max(height, b), one)


def _crests(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lags, count = curves.shape
    place, height = np.zeros((2, count), np.float32)
    _climb(curves, height, np.full(count, lags // 2, np.int32), place)
    return place, height


def highest_crest(curves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each curve has its highest crest, in samples, and the height there.

    With three or four samples to a period, the highest sample is often on the wrong cycle, and the
    parabola of `refined_peak` is too low. So a cosine is laid through every crest, and the height
    of the best is read by sinc interpolation. A curve without a crest above zero gets its middle,
    and a height of 0.
    """
    by_lag = np.ascontiguousarray(curves.reshape(-1, curves.shape[-1]).T, dtype=np.float32)
    place, height = _crests(by_lag)
    return place.reshape(curves.shape[:-1]), height.reshape(curves.shape[:-1])


def lagged_units(records: np.ndarray, length: int) -> np.ndarray:
    """Return the windows of short records (record, time) as `best_pairs` wants them."""
    count, samples = records.shape
    end_to_end = np.append(records.astype(float), np.zeros(length - 1))
    scales = inverse_norms(end_to_end, length).reshape(count, samples)[:, : samples - length + 1]
    peak = np.abs(clean := np.nan_to_num(records)).max(axis=1, keepdims=True)
    single = np.divide(clean, peak, out=np.zeros(clean.shape, np.float32), where=peak > 0)
    windows = sliding_window_view(single, length, axis=-1).swapaxes(0, 1)
    return np.multiply(windows, (scales * peak).T[..., None].astype(np.float32), order="C")


def best_pairs(units: np.ndarray, lagged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the best lag and Pearson's coefficient there, each over (record, template).

    `units` comes from `scan.unit_templates`, and `lagged` from `lagged_units`. For tens of lags,
    one product of matrices is faster than any transform.
    """
    lags, records, length = lagged.shape
    products = lagged.reshape(-1, length) @ units.astype(np.float32, copy=False).T
    place, height = _crests(products.reshape(lags, -1))
    return place.reshape(records, -1), height.reshape(records, -1)
