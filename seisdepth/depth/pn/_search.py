"""The quick first look: at which time, if any, does each set of templates fit a stack?"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisdepth._compiled import njit
from seisdepth.depth.pn.section import DT_S, TIME_S

RIDGE = 1 / 25  # of the templates' energy; it keeps a nodal mix from being blown up to fit

_FREEDOM_PER_S = 2.0  # independent values in a second of stack
_PAIRS = ((0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2))
_BLOCK = 512  # templates at a time, so that they stay in the processor's cache


def best_lags(
    data: np.ndarray,
    weight: np.ndarray,
    templates: np.ndarray,
    template_s: np.ndarray,
    log_prior: np.ndarray,
    places: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a stack by three templates at every lag, and return each set's best lag and its score.

    Parameters
    ----------
    templates
        Over (template of the set, variant, depth, `template_s`).
    log_prior
        Over (depth, lag).
    places
        For each lag, the sample of the stack at which it puts Pn.

    Returns
    -------
    tuple
        Indices into `places`, and rough log likelihoods, both over (variant, depth).
    """
    step = round((template_s[1] - template_s[0]) / DT_S)
    length = max(int(np.sum(template_s < TIME_S[weight > 0].max(initial=0) - TIME_S[places[0]])), 1)
    total = max(float(weight @ data**2) / step, 1e-12)
    starts = places + round(template_s[0] / DT_S)
    weighted, weights = (
        np.ascontiguousarray(
            sliding_window_view(np.pad(x / total, (0, 400)), length * step)[starts, ::step].T, "f4"
        )
        for x in (weight * data, weight)
    )
    freedom = _FREEDOM_PER_S * DT_S * float(np.sum((weight > 0) & (TIME_S[places[0]] + 1 < TIME_S)))
    flat = templates.reshape(3, -1, template_s.size)
    depth = np.arange(flat.shape[1]) % templates.shape[2]
    lags, scores = np.empty(depth.size, int), np.empty(depth.size)
    for start in range(0, depth.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        parts = flat[:, block, :length]
        gram = np.array([parts[i] * parts[j] for i, j in _PAIRS]) @ weights
        lags[block], scores[block] = _best(parts @ weighted, gram, log_prior[depth[block]], freedom)
    return lags.reshape(templates.shape[1:3]), scores.reshape(templates.shape[1:3])


@njit(cache=True, nogil=True, fastmath=True)
def _best(
    right: np.ndarray, gram: np.ndarray, log_prior: np.ndarray, freedom: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve the damped normal equations of a stack of energy 1 by elimination."""
    lags, scores = np.zeros(right.shape[1], np.int64), np.full(right.shape[1], -1e30)
    for row in range(right.shape[1]):
        for lag in range(right.shape[2]):
            g00, g10, g11 = gram[0, row, lag], gram[1, row, lag], gram[2, row, lag]
            g20, g21, g22 = gram[3, row, lag], gram[4, row, lag], gram[5, row, lag]
            ridge = (g00 + g11 + g22) * RIDGE + 1e-12
            d0 = g00 + ridge
            l10, l20 = g10 / d0, g20 / d0
            d1 = max(g11 + ridge - l10 * g10, ridge)
            l21 = (g21 - l20 * g10) / d1
            d2 = max(g22 + ridge - l20 * g20 - l21 * l21 * d1, ridge)
            y0 = right[0, row, lag]
            y1 = right[1, row, lag] - l10 * y0
            y2 = right[2, row, lag] - l20 * y0 - l21 * y1
            misfit = max(1 - y0 * y0 / d0 - y1 * y1 / d1 - y2 * y2 / d2, 1e-3)
            score = log_prior[row, lag] - 0.5 * freedom * math.log(misfit)
            if score > scores[row]:  # the last term can only lower it
                score -= 0.5 * math.log(d0 * d1 * d2 / ridge**3)
                if score > scores[row]:
                    lags[row], scores[row] = lag, score
    return lags, scores
