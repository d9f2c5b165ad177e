"""The compiled search for hypocentres, in a table of travel times.

`table[kind, cell, side, node]` holds time, slowness and the time's change with depth, just inside
the top (`side` 0) and the bottom of each cell of `depths`, at the distance `(node * step)²`.

`picks` has one row a pick, with the columns below; an event's rows are together. A `state` is
east, north, depth, origin time, the factor by which the event's residuals exceed their errors, and
the model's errors that its picks share, in standard deviations; see `linearise`.

The misfit is the negative log-likelihood of Student's t, whose long tails let a wild pick go.
"""

import math

import numpy as np

from seisdepth._compiled import njit

EAST, NORTH, HEIGHT, TIME, ERROR, CLOCK, KIND, SHEAR = range(8)
"""HEIGHT is in km; CLOCK is 1, or 0 for the delay between two phases, which needs no origin;
SHEAR is 1 for an S wave that is timed from the origin."""

REACHES_S = (0.6, 2.0, 6.0, 18.0, 200.0)  # P times between which one error of slowness acts
SHARED = len(REACHES_S) + 5
_CRUSTAL_S = 25.0  # by then a first arrival runs in the mantle
_VP_VS = 1.73  # only scales an error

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
    """Fill `out` with each pick's four derivatives, residual and time, by cubic interpolation."""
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
        out[i, 5] = time


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def linearise(
    rows: np.ndarray, picks: np.ndarray, spreads: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` with the derivatives by every unknown, and then the residual that they leave.

    `spreads` holds the standard deviation of each shared error, as a fraction, or is empty:

    - An error of slowness throughout the crust, and one for each stretch of a wave's travel time
      that ends at one of `REACHES_S`. Together they bend the curve of times in any smooth way, as
      wrong sediments, or a wrong crust, Moho or mantle would.
    - Errors of Vp/Vs, near the surface and everywhere.
    - Gradients of slowness to the east and to the north.
    """
    bends = len(REACHES_S) + 1
    for i in range(picks.shape[0]):
        slope, residual = 1.0, rows[i, 4]
        if spreads.size:
            time, shear = max(rows[i, 5], 0.0), picks[i, SHEAR]
            p_time, earlier = time / _VP_VS if shear else time, 0.0
            share = 1 / math.sqrt(1 + (p_time / _CRUSTAL_S) ** 2)
            out[i, 4] = spreads[0] * time * share
            slope += spreads[0] * state[5] * share**3
            for k in range(1, bends):
                share = 1 / math.sqrt(1 + (p_time / REACHES_S[k - 1]) ** 2)
                out[i, 4 + k] = spreads[k] * time * (share - earlier)
                slope += spreads[k] * state[5 + k] * (share**3 - earlier**3)
                earlier = share
            share = 1 / math.sqrt(1 + (p_time / REACHES_S[0]) ** 2)
            out[i, 4 + bends] = spreads[bends] * shear * time * share
            out[i, 5 + bends] = spreads[bends + 1] * shear * time
            slope += shear * spreads[bends] * state[5 + bends] * share**3
            slope += shear * spreads[bends + 1] * state[6 + bends]
            east, north = state[0] - picks[i, EAST], state[1] - picks[i, NORTH]
            distance = math.sqrt(east**2 + north**2)
            out[i, 6 + bends] = spreads[bends + 2] * rows[i, 0] * distance
            out[i, 7 + bends] = spreads[bends + 3] * rows[i, 1] * distance
            for k in range(spreads.size):
                residual -= out[i, 4 + k] * state[5 + k]
        for a in range(3):
            out[i, a] = slope * rows[i, a]
        out[i, 3], out[i, 4 + spreads.size] = rows[i, 3], residual


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _misfit(
    design: np.ndarray,
    picks: np.ndarray,
    anchor: np.ndarray,
    state: np.ndarray,
    weights: np.ndarray,
) -> tuple[float, float]:
    """Return the misfit and the next scale, and fill in each pick's weight."""
    scale, count, size = state[4], picks.shape[0], design.shape[1] - 1
    misfit, scatter = 0.0, 0.0
    for i in range(count):
        precision = 1 / (picks[i, ERROR] * scale) ** 2
        squared = design[i, size] ** 2 * precision
        weight = (FREEDOM + 1) / (FREEDOM + squared)
        misfit += math.log(1 + squared / FREEDOM)
        scatter += weight * squared
        weights[i] = weight * precision
    spare = max(count - 4 - (size - 4) // 3, 0) + PRIOR_PICKS  # picks fix some shared errors too
    misfit = (FREEDOM + 1) / 2 * misfit + spare * math.log(scale) + PRIOR_PICKS / (2 * scale**2)
    for a in range(3):
        misfit += anchor[a, 1] * (anchor[a, 0] - state[a]) ** 2 / 2
    for a in range(4, size):
        misfit += state[a + 1] ** 2 / 2
    return misfit, math.sqrt((scatter * scale**2 + PRIOR_PICKS) / spare)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _normal(
    design: np.ndarray, weights: np.ndarray, anchor: np.ndarray, state: np.ndarray, out: np.ndarray
) -> None:
    """Fill in the upper triangle of the reweighted normal equations, with their right side."""
    size = out.shape[0]
    columns = np.ascontiguousarray(design[: weights.size].T)
    weighted = columns * weights
    for a in range(size):
        for b in range(a, size + 1):
            total = 0.0
            for i in range(weights.size):
                total += weighted[a, i] * columns[b, i]
            out[a, b] = total
    for a in range(3):
        out[a, a] += anchor[a, 1]
        out[a, size] += anchor[a, 1] * (anchor[a, 0] - state[a])
    for a in range(4, size):
        out[a, a] += 1
        out[a, size] -= state[a + 1]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _solve(normal: np.ndarray, damping: float, hold_depth: bool, work: np.ndarray) -> None:
    """Leave the damped step in the last column of `work`."""
    size = normal.shape[0]
    for a in range(size):
        for b in range(a, size + 1):
            work[a, b] = 0.0 if hold_depth and (a == 2 or b == 2) else normal[a, b]
        work[a, a] += 1e-9 + (damping * (normal[0, 0] + normal[1, 1]) if a < 3 else 0.0)
    for a in range(size):
        for b in range(a + 1, size):
            factor = work[a, b] / work[a, a]
            for c in range(b, size + 1):
                work[b, c] -= factor * work[a, c]
    for a in range(size - 1, -1, -1):
        for b in range(a + 1, size):
            work[a, size] -= work[a, b] * work[b, size]
        work[a, size] /= work[a, a]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def descend(
    table: np.ndarray,
    depths: np.ndarray,
    step: float,
    slowness: np.ndarray,
    picks: np.ndarray,
    bounds: np.ndarray,
    anchors: np.ndarray,
    spreads: np.ndarray,
    least_scale: float,
    states: np.ndarray,
    hold_depth: bool,
    tolerance: float,
) -> np.ndarray:
    """Move each event's state to the nearest least misfit, and return the misfits.

    `bounds` holds each event's first and last rows, and `anchors` what is known otherwise of its
    east, north and depth, each with its precision.
    """
    misfits, size = np.empty(states.shape[0]), 4 + spreads.size
    most = (bounds[:, 1] - bounds[:, 0]).max() if bounds.size else 0
    rows, design, weights = np.empty((most, 6)), np.empty((most, size + 1)), np.empty(most)
    normal, work = np.empty((size, size + 1)), np.empty((size, size + 1))
    trial = np.empty(states.shape[1])
    for event in range(states.shape[0]):
        own, state = picks[bounds[event, 0] : bounds[event, 1]], states[event]
        best, scale, damping = 1e300, state[4], 1e-6
        for a in range(state.size):
            trial[a] = state[a]
        for _ in range(60):
            residuals(table, depths, step, slowness, own, trial, rows)
            linearise(rows, own, spreads, trial, design)
            misfit, next_scale = _misfit(design, own, anchors[event], trial, weights)
            gain = best - misfit
            if gain >= 0:
                best, scale, damping = misfit, max(next_scale, least_scale), damping / 5
                for a in range(state.size):
                    state[a] = trial[a]
            else:
                damping = max(damping * 10, 1e-3)
            if abs(gain) < tolerance or damping > 1e3:
                break
            if gain >= 0:
                _normal(design, weights[: own.shape[0]], anchors[event], state, normal)
            _solve(normal, damping, hold_depth, work)
            down = work[2, size]
            if (state[2] <= 0 and down < 0) or (state[2] >= depths[-1] and down > 0):
                _solve(normal, damping, True, work)
                down = 0.0
            length = math.sqrt(work[0, size] ** 2 + work[1, size] ** 2 + down**2)
            share = min(1.0, _LONGEST_STEP_KM / (length + 1e-9))
            if not 0 <= state[2] + share * down <= depths[-1]:
                share = ((depths[-1] if down > 0 else 0.0) - state[2]) / down
            share /= 1 + (damping if gain < 0 else 0.0)
            for a in range(size):
                trial[a + (a > 3)] = state[a + (a > 3)] + share * work[a, size]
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
    out = np.zeros((picks.shape[0], 6))
    for event in range(states.shape[0]):
        first, last = bounds[event, 0], bounds[event, 1]
        residuals(table, depths, step, slowness, picks[first:last], states[event], out[first:last])
    return out


@njit(cache=True, nogil=True, error_model="numpy")
def all_linearised(
    rows: np.ndarray, picks: np.ndarray, bounds: np.ndarray, spreads: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """Return the rows of `linearise` for every event."""
    out = np.zeros((picks.shape[0], 5 + spreads.size))
    for event in range(states.shape[0]):
        first, last = bounds[event, 0], bounds[event, 1]
        linearise(rows[first:last], picks[first:last], spreads, states[event], out[first:last])
    return out
