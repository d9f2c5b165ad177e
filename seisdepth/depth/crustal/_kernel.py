"""The compiled core of the scan: the evidence of one window, for each depth and shape."""

import math
from typing import Any

import numpy as np

from seisdepth._compiled import njit


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def evidence(
    dots: np.ndarray,
    grams: np.ndarray,
    shapes: np.ndarray,
    odds: np.ndarray,
    lag_prior: np.ndarray,
) -> np.ndarray:
    """Return the likelihood ratio over (depth, shape), summed over the time shift.

    Parameters
    ----------
    dots, grams
        Over (trace, depth, term, lag): the products of three elementary synthetics with a record
        of unit energy, and with each other (11, 22, 33, 12, 13, 23).
    shapes
        Three rows of weights of the elementary synthetics. The result has a column for each of
        their columns, and then one for each with its sign reversed.
    odds
        For each trace, the likelihood ratio of correlations evenly spaced from -1 to 1.
    """
    traces, depths, _, lags = dots.shape
    count, last = shapes.shape[1], odds.shape[1] - 1
    x, y, z = shapes[0], shapes[1], shapes[2]
    half = np.float32(last / 2)
    total, product = np.zeros((depths, 2 * count)), np.empty(2 * count)
    places = np.empty(count, np.int32)
    for h in range(depths):
        for lag in range(lags):
            product[:] = lag_prior[lag]
            for k in range(traces):
                a, b, c = dots[k, h, :, lag]
                xx, yy, zz, xy, xz, yz = grams[k, h, :, lag]
                for m in range(count):
                    energy = x[m] * (xx * x[m] + (xy + xy) * y[m] + (xz + xz) * z[m])
                    energy += y[m] * (yy * y[m] + (yz + yz) * z[m]) + zz * z[m] * z[m]
                    fit = (a * x[m] + b * y[m] + c * z[m]) / math.sqrt(energy)
                    place: Any = np.int32(half * fit + half + np.float32(0.5))
                    places[m] = min(max(place, 0), last)
                for m in range(count):
                    product[m] *= odds[k, places[m]]
                    product[count + m] *= odds[k, last - places[m]]
            for m in range(2 * count):
                total[h, m] += product[m]
    return total
