"""The compiled search for hypocentres, in a table of travel times.

`table[kind, cell, side, node]` holds time, slowness and the time's change with depth, just inside
the top (`side` 0) and the bottom of each cell of `depths`, at the distance `(node * step)²`.

`picks` has one row a pick, with the columns below; an event's rows are together. A `state` is
east, north, depth, origin time, and the factor by which the event's residuals exceed their errors.

The misfit is the negative log-likelihood of Student's t, whose long tails let a wild pick go.
"""

import math

import numpy as np

from seisdepth._compiled import njit

EAST, NORTH, HEIGHT, TIME, ERROR, CLOCK, KIND = range(7)
"""HEIGHT is in km; CLOCK is 1, or 0 for the delay between two phases, which needs no origin."""

FREEDOM = 2.0
PRIOR_PICKS = 4.0  # how many picks the stated errors are worth, against an event's own scatter
_LONGEST_STEP_KM = 100.0


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def residuals(
    table: np.ndarray,
    depths: np.ndarray,
    step: float,
    slowness: np.ndarray,
    picks: np.ndarray,
    state: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with each pick's four derivatives and its residual, by cubic interpolation."""
    cell = 0
    while cell < depths.size - 2 and depths[cell + 1] <= state[2]:
        cell += 1
    thickness = depths[cell + 1] - depths[cell]
    v = (state[2] - depths[cell]) / thickness
    for i in range(picks.shape[0]):
        east, north = state[0] - picks[i, EAST], state[1] - picks[i, NORTH]
        distance, kind = math.sqrt(east**2 + north**2) + 1e-9, int(picks[i, KIND])
        node = min(int(math.sqrt(distance) / step), table.shape[3] - 2)
        width = (2 * node + 1) * step**2
        u = min((distance - (node * step) ** 2) / width, 1.0)
        beyond = distance - (node * step) ** 2 - u * width
        time = p = q = jump = 0.0
        for side in range(2):
            t0, t1 = table[kind, cell, side, node, 0], table[kind, cell, side, node + 1, 0]
            p0, p1 = table[kind, cell, side, node, 1], table[kind, cell, side, node + 1, 1]
            q0, q1 = table[kind, cell, side, node, 2], table[kind, cell, side, node + 1, 2]
            t = t0 + (t1 - t0) * u * u * (3 - 2 * u) + p1 * beyond
            t += width * u * (1 - u) * (p0 * (1 - u) - p1 * u)
            w, sign = (v, 1.0) if side else (1 - v, -1.0)
            slope = q0 + (q1 - q0) * u
            time += t * w * w * (3 - 2 * w) - sign * thickness * w * w * (1 - w) * slope
            p += w * (p0 + (p1 - p0) * u)
            q += slope * w * (3 * w - 2)
            jump += sign * t
        q += 6 * v * (1 - v) * jump / thickness
        time += picks[i, HEIGHT] * math.sqrt(max(slowness[kind] ** 2 - p**2, 0.0))
        out[i, 0], out[i, 1], out[i, 2] = p * east / distance, p * north / distance, q
        out[i, 3] = picks[i, CLOCK]
        out[i, 4] = picks[i, TIME] - time - picks[i, CLOCK] * state[3]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _misfit(
    rows: np.ndarray, picks: np.ndarray, anchor: np.ndarray, state: np.ndarray, normal: np.ndarray
) -> tuple[float, float]:
    """Return the misfit and the next scale, and fill in the reweighted normal equations."""
    normal.fill(0.0)
    scale, count = state[4], picks.shape[0]
    misfit, scatter = 0.0, 0.0
    for i in range(count):
        precision = 1 / (picks[i, ERROR] * scale) ** 2
        squared = rows[i, 4] ** 2 * precision
        weight = (FREEDOM + 1) / (FREEDOM + squared)
        misfit += math.log(1 + squared / FREEDOM)
        scatter += weight * squared
        for a in range(4):
            for b in range(5):
                normal[a, b] += weight * precision * rows[i, a] * rows[i, b]
    spare = max(count - 4, 0) + PRIOR_PICKS
    misfit = (FREEDOM + 1) / 2 * misfit + spare * math.log(scale) + PRIOR_PICKS / (2 * scale**2)
    normal[2, 2] += anchor[1]
    normal[2, 4] += anchor[1] * (anchor[0] - state[2])
    misfit += anchor[1] * (anchor[0] - state[2]) ** 2 / 2
    return misfit, math.sqrt((scatter * scale**2 + PRIOR_PICKS) / spare)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _solve(normal: np.ndarray, damping: float, hold_depth: bool, work: np.ndarray) -> None:
    """Leave the damped step in the last column of `work`."""
    for a in range(4):
        for b in range(5):
            work[a, b] = 0.0 if hold_depth and (a == 2 or b == 2) else normal[a, b]
        work[a, a] += 1e-9 + (damping * (normal[0, 0] + normal[1, 1]) if a < 3 else 0.0)
    for a in range(4):
        for b in range(4):
            factor = work[b, a] / work[a, a] if b != a else 0.0
            for c in range(5):
                work[b, c] -= factor * work[a, c]
    for a in range(4):
        work[a, 4] /= work[a, a]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def descend(
    table: np.ndarray,
    depths: np.ndarray,
    step: float,
    slowness: np.ndarray,
    picks: np.ndarray,
    bounds: np.ndarray,
    anchors: np.ndarray,
    states: np.ndarray,
    hold_depth: bool,
    tolerance: float,
) -> np.ndarray:
    """Move each event's state to the nearest least misfit, and return the misfits.

    `bounds` holds each event's first and last rows, and `anchors` a depth and its precision.
    """
    misfits = np.empty(states.shape[0])
    rows = np.empty((picks.shape[0], 5))
    normal, fresh, work, trial = np.empty((4, 5)), np.empty((4, 5)), np.empty((4, 5)), np.empty(5)
    for event in range(states.shape[0]):
        own, state = picks[bounds[event, 0] : bounds[event, 1]], states[event]
        best, scale, damping = 1e300, state[4], 1e-6
        for a in range(5):
            trial[a] = state[a]
        for _ in range(60):
            residuals(table, depths, step, slowness, own, trial, rows)
            misfit, next_scale = _misfit(rows, own, anchors[event], trial, fresh)
            gain = best - misfit
            if gain >= 0:
                best, scale, damping = misfit, next_scale, damping / 5
                normal, fresh = fresh, normal
                for a in range(5):
                    state[a] = trial[a]
            else:
                damping = max(damping * 10, 1e-3)
            if abs(gain) < tolerance or damping > 1e3:
                break
            _solve(normal, damping, hold_depth, work)
            if (state[2] <= 0 and work[2, 4] < 0) or (state[2] >= depths[-1] and work[2, 4] > 0):
                _solve(normal, damping, True, work)
            length = math.sqrt(work[0, 4] ** 2 + work[1, 4] ** 2 + work[2, 4] ** 2)
            share = min(1.0, _LONGEST_STEP_KM / (length + 1e-9))
            if not 0 <= state[2] + share * work[2, 4] <= depths[-1]:
                share = ((depths[-1] if work[2, 4] > 0 else 0.0) - state[2]) / work[2, 4]
            for a in range(4):
                trial[a] = state[a] + share * work[a, 4]
            trial[2] = 0.0 if trial[2] < 1e-9 else min(trial[2], depths[-1])
            trial[4] = scale
        misfits[event] = best
    return misfits


@njit(cache=True, nogil=True, error_model="numpy")
def all_residuals(
    table: np.ndarray,
    depths: np.ndarray,
    step: float,
    slowness: np.ndarray,
    picks: np.ndarray,
    bounds: np.ndarray,
    states: np.ndarray,
) -> np.ndarray:
    """Return the rows of `residuals` for every event."""
    out = np.zeros((picks.shape[0], 5))
    for event in range(states.shape[0]):
        first, last = bounds[event, 0], bounds[event, 1]
        residuals(table, depths, step, slowness, picks[first:last], states[event], out[first:last])
    return out
