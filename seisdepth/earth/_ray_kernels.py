"""The compiled core of the ray tracer.

A `layers` array has one row a layer: top, bottom, speed at the top, gradient. A ray is an optional
`rise` from the source to the surface, then a main part that starts at the depth `start`, sinks to
`bottom` (which is `start` for a ray that only climbs) and climbs to the station, at the depth
`end`.
"""

import math

import numpy as np

from seisdepth._compiled import njit

_LEAST_COSINE = 1e-8  # keeps a level ray in a uniform layer finite, and longer than any profile
_FAN = 8  # intervals in which the rays that turn in one layer are searched
_TOLERANCE_KM = 1e-7

Ends = tuple[float, float, float]  # rise, start and end


@njit(cache=True, nogil=True, error_model="numpy")
def _cross(v1: float, gradient: float, thickness: float, p: float) -> tuple[float, float, float]:
    """Return X, tau and dX/dp through part of one layer, whose top has the speed `v1`."""
    c1 = math.sqrt(max(1 - (p * v1) ** 2, _LEAST_COSINE**2))
    if gradient == 0:
        secant = 1 / c1
        reach = thickness * v1 * secant
        return p * reach, thickness * c1 / v1, reach * secant**2
    v2 = v1 + gradient * thickness
    c2 = math.sqrt(max(1 - (p * v2) ** 2, _LEAST_COSINE**2))
    reach = thickness * (v1 + v2) / (c1 + c2)
    if abs(v2 - v1) < 1e-7:
        tau = thickness * (c1 + c2) / (v1 + v2)
    else:
        tau = (math.log(v2 * (1 + c1) / (v1 * (1 + c2))) - c1 + c2) / gradient
    return p * reach, tau, reach / (c1 * c2)


@njit(cache=True, nogil=True, error_model="numpy")
def leg(layers: np.ndarray, upper: float, lower: float, p: float) -> tuple[float, float, float]:
    """Return the range X, delay time tau and dX/dp of one crossing between two depths."""
    x = tau = slope = 0.0
    for k in range(layers.shape[0] if lower > upper else 0):
        top, gradient = layers[k, 0], layers[k, 3]
        if top >= lower:
            break
        z1, z2 = max(top, upper), min(layers[k, 1], lower)
        if z2 > z1:
            part = _cross(layers[k, 2] + gradient * (z1 - top), gradient, z2 - z1, p)
            x, tau, slope = x + part[0], tau + part[1], slope + part[2]
    return x, tau, slope


@njit(cache=True, nogil=True, error_model="numpy")
def _fastest(layers: np.ndarray, upper: float, lower: float) -> tuple[float, float]:
    """Return the highest speed between two depths, and where it is."""
    speed = where = 0.0
    for k in range(layers.shape[0]):
        if layers[k, 0] >= lower:
            break
        z = min(layers[k, 1], lower) if layers[k, 3] > 0 else max(layers[k, 0], upper)
        v = layers[k, 2] + layers[k, 3] * (z - layers[k, 0])
        if v > speed and layers[k, 1] > upper:
            speed, where = v, z
    return speed, where


@njit(cache=True, nogil=True, error_model="numpy")
def _whole(
    first: np.ndarray, main: np.ndarray, ends: Ends, bottom: float, p: float
) -> tuple[float, float, float]:
    """Return X, tau and dX/dp of a whole ray."""
    rise, start, end = ends
    a, b, c = leg(first, 0.0, rise, p), leg(main, end, start, p), leg(main, start, bottom, p)
    return a[0] + b[0] + 2 * c[0], a[1] + b[1] + 2 * c[1], a[2] + b[2] + 2 * c[2]


@njit(cache=True, nogil=True, error_model="numpy")
def _aim(
    first: np.ndarray,
    main: np.ndarray,
    ends: Ends,
    bottom: float,
    speed: float,
    distance: float,
) -> tuple[float, float]:
    """Return time and slowness of the ray with a fixed bottom, whose fastest rock has `speed`.

    Range is concave in the tangent of the angle in that rock, so Newton's steps from the
    vertical never overshoot.
    """
    tangent = p = tau = 0.0
    for _ in range(80):
        secant = math.sqrt(1 + tangent**2)
        p = tangent / (secant * speed)
        x, tau, slope = _whole(first, main, ends, bottom, p)
        if distance - x < _TOLERANCE_KM or tangent * _LEAST_COSINE > 1:
            break
        tangent += (distance - x) * speed * secant**3 / slope
    return tau + p * distance, p


@njit(cache=True, nogil=True, error_model="numpy")
def _turn(
    first: np.ndarray,
    main: np.ndarray,
    ends: Ends,
    k: int,
    speed: float,
    distance: float,
    to_beat: float,
) -> tuple[float, float, float]:
    """Return time, slowness and bottom of the earliest ray that turns in layer `k`.

    Such rays have slownesses cos(u) / `speed`, where `speed` is the highest met on the way in.
    """
    top, base, v_top, gradient = main[k, 0], main[k, 1], main[k, 2], main[k, 3]
    v_base = v_top + gradient * (base - top)
    best = (math.inf, 0.0, 0.0)
    x, tau, _ = _whole(first, main, ends, top + (speed - v_top) / gradient, 1 / speed)
    if tau + distance / v_base >= to_beat:
        return best
    widest = math.acos(speed / v_base)
    u_last, miss_last = 0.0, (x - distance) / (x + distance + 1)
    for step in range(1, _FAN + 1):
        u = widest * (step / _FAN) ** 2
        a, miss_a, b, miss_b = u_last, miss_last, u, 0.0
        for trial in range(60):  # the fan's next ray, then false position (Illinois) if it brackets
            p = math.cos(u) / speed
            bottom = top + (1 / p - v_top) / gradient
            x, tau, _ = _whole(first, main, ends, bottom, p)
            miss = (x - distance) / (x + distance + 1)
            if trial == 0:
                u_last, miss_last = u, miss
                if miss * miss_a > 0:
                    break
            elif miss * miss_b < 0:
                a, miss_a = b, miss_b
            else:
                miss_a /= 2
            b, miss_b = u, miss
            if abs(miss) < 1e-8 or abs(b - a) < 1e-10 or trial == 59:
                if tau + p * distance < best[0]:
                    best = (tau + p * distance, p, bottom)
                break
            u = b - miss_b * (b - a) / (miss_b - miss_a)
    return best


@njit(cache=True, nogil=True, error_model="numpy")
def _head(
    first: np.ndarray,
    main: np.ndarray,
    sums: np.ndarray,
    ends: Ends,
    ceiling: float,
    floor: float,
    distance: float,
) -> tuple[float, float, float]:
    """Return time, slowness and depth of the earliest wave that runs along a boundary.

    `sums[k, side, j]` keeps X and tau from the top of layer `j` down to the top (`side` 0) or the
    base of layer `k`, at the slowness of a wave along it. Rays share them, so each is found once.
    """
    rise, start, end = ends
    best = (math.inf, 0.0, 0.0)
    above, end_layer, start_layer = _fastest(first, 0.0, rise)[0], 0, 0
    for k in range(main.shape[0]):
        top, base, v_top, gradient = main[k, 0], main[k, 1], main[k, 2], main[k, 3]
        if base <= end:
            continue
        end_layer, start_layer = k if top <= end else end_layer, k if top <= start else start_layer
        if top < end:
            above = max(above, v_top + gradient * (end - top))
        for side in range(2 if gradient > 0 else 1):
            level, v = (base, v_top + gradient * (base - top)) if side else (top, v_top)
            if level < start or base <= start:
                above = max(above, v) if level >= end else above
                continue
            if ceiling <= top < floor and v >= above:
                if math.isnan(sums[k, side, k + side, 0]):
                    sums[k, side, k + side, 0] = sums[k, side, k + side, 1] = 0.0
                    for j in range(k + side - 1, -1, -1):
                        part = _cross(main[j, 2], main[j, 3], main[j, 1] - main[j, 0], 1 / v)
                        sums[k, side, j, 0] = sums[k, side, j + 1, 0] + part[0]
                        sums[k, side, j, 1] = sums[k, side, j + 1, 1] + part[1]
                x, time = 0.0, distance / v
                for j in (end_layer, start_layer):
                    x += sums[k, side, min(j + 1, k + side), 0]
                    time += sums[k, side, min(j + 1, k + side), 1]
                if x <= distance and time < best[0]:
                    for j, z in ((end_layer, end), (start_layer, start)):
                        if z < level:
                            v_z = main[j, 2] + main[j, 3] * (z - main[j, 0])
                            part = _cross(v_z, main[j, 3], main[j, 1] - z, 1 / v)
                            x, time = x + part[0], time + part[1]
                    part = leg(first, 0.0, rise, 1 / v)
                    if x + part[0] <= distance and time + part[1] < best[0]:
                        best = (time + part[1], 1 / v, level)
            above = max(above, v)
    return best


@njit(cache=True, nogil=True, error_model="numpy")
def earliest(
    first: np.ndarray,
    main: np.ndarray,
    rays: np.ndarray,
    ceiling: float,
    floor: float,
    sums: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with time, slowness, bottom and the depth of any level run, one column a ray.

    `rays` has the rows rise, start, end (never below start) and distance; `sums` starts as NaN.
    Only rays that bottom between `ceiling` and `floor` count. If the two are equal, the ray is
    the reflection from that depth.
    """
    for i in range(rays.shape[1]):
        rise, start, end, distance = rays[0, i], rays[1, i], rays[2, i], rays[3, i]
        if not (start <= floor and math.isfinite(rise + start + end + distance)):
            continue
        ends, rising_speed = (rise, start, end), _fastest(first, 0.0, rise)[0]
        time, p, level = _head(first, main, sums, ends, ceiling, floor, distance)
        best = (time, p, level, level)
        reflected = ceiling == floor
        if reflected or (start > end and (start > ceiling or ceiling == 0)):
            bottom = floor if reflected else start
            speed, level = _fastest(main, end, bottom)
            speed = max(speed, rising_speed)
            x, tau, _ = _whole(first, main, ends, bottom, 1 / speed)
            time, p = tau + distance / speed, 1 / speed  # which the true ray cannot beat
            if x > distance and time <= best[0]:
                time, p = _aim(first, main, ends, bottom, speed, distance)
            if time <= best[0] and (x > distance or not reflected):
                best = (time, p, bottom, level)
        for k in range(main.shape[0]):
            top, base, v_top, gradient = main[k, 0], main[k, 1], main[k, 2], main[k, 3]
            if gradient <= 0 or top < ceiling or top >= floor or base <= start:
                continue
            entry = max(top, start)
            speed = max(
                rising_speed, _fastest(main, end, entry)[0], v_top + gradient * (entry - top)
            )
            if v_top + gradient * (base - top) > speed:
                time, p, bottom = _turn(first, main, ends, k, speed, distance, best[0])
                if time < best[0]:
                    best = (time, p, bottom, bottom)
        if best[0] < math.inf:
            for row in range(4):
                out[row, i] = best[row]
