"""The compiled geometry of one arc in one trapezoid.

A ray is a chain of circular arcs, each with the curvature of its own middle. That is exact where
the speed is linear in x and z, and an arc meets a straight wall at the root of a quadratic. An arc
of curvature k is measured by u = 2 tan(k s / 2) / k, in which its points are rational.
"""

import math

import numpy as np

from seisdepth._compiled import njit

UP, DOWN, SIDE, FLOATER, NO_WALL = range(5)
Shape = tuple[float, float, float, float, float, float, float, float, float]

kernel = njit(cache=True, nogil=True, error_model="numpy")
inner = njit(
    error_model="numpy",
    fastmath={"contract", "nsz", "arcp"},
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)


@inner
def shape_of(cells: np.ndarray, cell: int) -> Shape:
    c = cells[cell]
    return c[0], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9]


@inner
def speed(shape: Shape, x: float, z: float) -> tuple[float, float, float]:
    """Return the P speed and its gradient: equation 1 of Zelt and Smith (1992)."""
    left, top, top_slope, base, base_slope, upper, upper_slope, lower, lower_slope = shape
    x -= left
    top += top_slope * x
    upper += upper_slope * x
    per_km = 1 / max(base + base_slope * x - top, 1e-9)
    down = min(max((z - top) * per_km, -0.5), 1.5)
    gain = lower + lower_slope * x - upper
    vz = gain * per_km
    vx = upper_slope + (lower_slope - upper_slope) * down
    return upper + gain * down, vx - vz * (top_slope + (base_slope - top_slope) * down), vz


@inner
def along(tx: float, tz: float, k: float, u: float) -> tuple[float, float, float, float]:
    """Return the shift and the new direction after an arc."""
    w = 0.5 * k * u
    scale = 1 / (1 + w * w)
    cosine, sine = (1 - w * w) * scale, 2 * w * scale
    u *= scale
    return u * (tx + w * tz), u * (tz - w * tx), cosine * tx + sine * tz, cosine * tz - sine * tx


@inner
def reach(gap: float, ax: float, az: float, tx: float, tz: float, k: float, u: float) -> float:
    """Return where an arc up to `u` leaves by a wall `gap` away, with inward normal `a`."""
    gap = max(gap, 0.0)
    a = 0.25 * k * k * gap + 0.5 * k * (ax * tz - az * tx)
    b = ax * tx + az * tz
    if gap > u * (abs(b) + u * abs(a)):  # it is out of reach, which saves the root
        return math.inf
    square = b * b - 4 * a * gap
    if square < 0 or (b >= 0 and a >= 0):
        return math.inf
    return 2 * gap / (math.sqrt(square) - b) if b < 0 else (-b - math.sqrt(square)) / (2 * a)


@inner
def first_wall(
    shape: Shape, right: float, x: float, z: float, tx: float, tz: float, k: float, u: float
) -> tuple[float, int]:
    left, top, top_slope, base, base_slope = shape[0], shape[1], shape[2], shape[3], shape[4]
    up = reach(z - top - top_slope * (x - left), -top_slope, 1.0, tx, tz, k, u)
    down = reach(base + base_slope * (x - left) - z, base_slope, -1.0, tx, tz, k, u)
    side = reach(x - left, 1.0, 0.0, tx, tz, k, u)
    side = min(side, reach(right - x, -1.0, 0.0, tx, tz, k, u))
    u = min(min(u, side), min(up, down))
    return u, UP if u == up else DOWN if u == down else SIDE if u == side else NO_WALL
