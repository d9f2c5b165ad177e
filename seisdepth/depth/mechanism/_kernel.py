"""The inner loop of the search: the best time shift of one group of windows for each source."""

import numpy as np

from seisdepth._compiled import njit


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def best_shifts(
    weights: np.ndarray,
    cross: np.ndarray,
    power: np.ndarray,
    shifts_s: np.ndarray,
    reward: np.ndarray,
    expected_s: np.ndarray,
    guard: np.ndarray,
    half_period_s: float,
    out: np.ndarray,
) -> None:
    """Fill `out[:, depth, trial]` with the cross term, the power and the shift at the best lag.

    `weights[depth, term, trial]` are the sources, for four terms; one row may serve all depths.
    A lag keeps the share `reward` of its correlation, and forfeits up to the share `guard` more as
    it strays from `expected_s` by half a period.
    """
    one, scale = np.float32(1), np.float32(half_period_s**-2)
    trials = weights.shape[2]
    lags, best = np.empty(trials, np.int32), np.empty(trials, np.float32)
    for z in range(cross.shape[0]):
        row = min(z, weights.shape[0] - 1)
        w0, w1, w2, w3 = weights[row, 0], weights[row, 1], weights[row, 2], weights[row, 3]
        centre, cost = expected_s[z], guard[z]
        best[:] = -1e30
        lags[:] = 0
        for lag in range(cross.shape[1]):
            share, shift, index = reward[lag], shifts_s[z, lag], np.int32(lag)
            c0, c1 = share * cross[z, lag, 0], share * cross[z, lag, 1]
            c2, c3 = share * cross[z, lag, 2], share * cross[z, lag, 3]
            for t in range(trials):
                off = shift - centre[t]
                value = c0 * w0[t] + c1 * w1[t] + c2 * w2[t] + c3 * w3[t]
                value *= one - cost[t] * min(off * off * scale, one)
                lags[t] = index if value > best[t] else lags[t]
                best[t] = max(value, best[t])
        for t in range(trials):
            p, a, b, c, d = power[z, lags[t]], w0[t], w1[t], w2[t], w3[t]
            mixed = a * (p[1] * b + p[2] * c + p[3] * d) + b * (p[5] * c + p[6] * d) + p[8] * c * d
            own = p[0] * a * a + p[4] * b * b + p[7] * c * c + p[9] * d * d
            out[0, z, t] = best[t]
            out[1, z, t] = max(own + mixed + mixed, np.float32(1e-20))
            out[2, z, t] = shifts_s[z, lags[t]]
