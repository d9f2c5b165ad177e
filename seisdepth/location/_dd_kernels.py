"""The compiled loops of the double-difference solver.

A ray is one event's path to one station as P or S. A time joins the rays `first` and `second`,
and belongs to a `pair` of events. Each event has four unknowns: east, north, down, origin time.
"""

import numpy as np

from seisdepth._compiled import njit

LEAST_WEIGHT = 1e-5


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def reweigh(
    quality: np.ndarray,
    group: np.ndarray,
    pair: np.ndarray,
    residual: np.ndarray,
    separation: np.ndarray,
    factors: np.ndarray,
    reaches: np.ndarray,
    cutoffs: np.ndarray,
) -> np.ndarray:
    """Return the weights of Waldhauser and Ellsworth (2000), equations 15 and 16.

    `group` is 0 and 1 for correlated P and S, 2 and 3 for picked. `reaches` and `cutoffs` are one
    over the separation and the residual at which each group's weights vanish.
    """
    weights = np.empty(quality.size)
    for i in range(quality.size):
        far, off = separation[pair[i]] * reaches[group[i]], abs(residual[i]) * cutoffs[group[i]]
        near = max(1 - far**5, 0.0) ** 5 if group[i] < 2 else max(1 - far**3, 0.0) ** 3
        weight = quality[i] * factors[group[i]] * near * max(1 - off**3, 0.0) ** 3
        weights[i] = weight if weight >= LEAST_WEIGHT else 0.0
    return weights


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def assemble(
    first: np.ndarray,
    second: np.ndarray,
    pair: np.ndarray,
    weights: np.ndarray,
    residual: np.ndarray,
    slopes: np.ndarray,
    owner: np.ndarray,
    own: np.ndarray,
    cross: np.ndarray,
    pull: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Add up the normal equations: a block for each event and each pair, and the right side.

    Return each ray's sum of squared weights, and of weighted residuals.
    """
    mass, score = np.zeros(owner.size), np.zeros(owner.size)
    for i in range(first.size):
        squared, one, two = weights[i] ** 2, first[i], second[i]
        if squared == 0:
            continue
        mass[one] += squared
        mass[two] += squared
        score[one] += squared * residual[i]
        score[two] -= squared * residual[i]
        for a in range(4):
            factor = squared * slopes[one, a]
            for b in range(4):
                cross[pair[i], a, b] -= factor * slopes[two, b]
    for ray in range(owner.size):
        for a in range(4):
            pull[owner[ray], a] += score[ray] * slopes[ray, a]
            for b in range(4):
                own[owner[ray], a, b] += mass[ray] * slopes[ray, a] * slopes[ray, b]
    return mass, score


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def multiply(own: np.ndarray, cross: np.ndarray, pairs: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the symmetric block matrix times `x`, of shape (events, columns, 4)."""
    y = np.zeros(x.shape)
    for event in range(own.shape[0]):
        for column in range(x.shape[1]):
            for a in range(4):
                for b in range(4):
                    y[event, column, a] += own[event, a, b] * x[event, column, b]
    for k in range(pairs.shape[0]):
        one, two = pairs[k, 0], pairs[k, 1]
        for column in range(x.shape[1]):
            u = (x[one, column, 0], x[one, column, 1], x[one, column, 2], x[one, column, 3])
            v = (x[two, column, 0], x[two, column, 1], x[two, column, 2], x[two, column, 3])
            for a in range(4):
                to_one = to_two = 0.0
                for b in range(4):
                    to_one += cross[k, a, b] * v[b]
                    to_two += cross[k, b, a] * u[b]
                y[one, column, a] += to_one
                y[two, column, a] += to_two
    return y
