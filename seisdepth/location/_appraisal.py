"""How well each hypocentre is known: ellipsoid, depth interval, coverage, and what to beware of."""

import numpy as np
import pandas as pd
from scipy import special

from seisdepth.depth.arrivals._search import ERROR, PRIOR_PICKS
from seisdepth.depth.arrivals.hypocentres import OUTLIER_SIGMAS, Hypocentres
from seisdepth.earth.geodesy import azimuthal_gap_deg

_ROBUST_COST = 1.15  # the variance of the long-tailed fit over that of least squares
_WIDEST_KM, _WIDEST_SHARE = 8.0, 0.5  # of an interval that still constrains the depth
_NEAR_KM, _NEAR_DEPTHS = 20.0, 2.0  # a station this near, or within so many depths, sees depth
_WIDE_GAP_DEG = 180.0


def appraise(
    found: Hypocentres, depths_km: np.ndarray, excess: np.ndarray, depth_phase: np.ndarray
) -> pd.DataFrame:
    """Return the columns that say how good each location is, given the scan over depth."""
    good = np.abs(found.sigmas) < OUTLIER_SIGMAS
    residual, error = found.model_residual_s, found.rows[:, ERROR]
    count = found.total(good.astype(int))
    spare = np.maximum(count - 4, 0) + PRIOR_PICKS
    scatter = found.total(good * (found.design[:, -1] / error) ** 2)
    variance = _ROBUST_COST * (scatter + PRIOR_PICKS) / spare
    reach = special.stdtrit(spare, 0.95)
    normal = found.normal_matrices(good / error**2 / variance[found.event])
    linear = np.linalg.inv(normal)[:, 2, 2]
    level, depth = np.sqrt(2 * excess / _ROBUST_COST) / reach[:, None], found.states[:, 2]
    up = _extent(depths_km, level, depth, reach * np.sqrt(linear))
    down = _extent(depths_km[:, ::-1], level[:, ::-1], depth, reach * np.sqrt(linear))
    low, high = depth - up, depth + down
    # Where rays leave level the derivatives say nothing of depth, but the scan still bounds it.
    normal[:, 2, 2] += np.maximum((np.maximum(up, down) / reach + 1e-3) ** -2 - 1 / linear, 0)
    covariance = np.linalg.inv(normal)[:, :4, :4]
    errors = np.sqrt(np.einsum("eii->ie", covariance))

    spans = [slice(*pair) for pair in found.bounds]
    weight = good / error**2 + 1e-30
    table = pd.DataFrame(
        {
            "low_km": low,
            "high_km": high,
            "depth_constrained": True,
            "rms_s": np.sqrt(found.total(weight * residual**2) / found.total(weight)),
            "picks": count,
            "outliers": found.total((~good).astype(int)),
            "gap_deg": [azimuthal_gap_deg(found.azimuth_deg[own][good[own]]) for own in spans],
            "nearest_km": [found.distance_km[own][good[own]].min(initial=np.inf) for own in spans],
            "east_error_km": errors[0],
            "north_error_km": errors[1],
            "depth_error_km": errors[2],
            "time_error_s": errors[3],
            **_ellipsoid(covariance[:, :3, :3], spare),
        }
    )
    direct = (found.total((good & depth_phase).astype(int)) > 0) | (found.anchors[:, 2, 1] > 0)
    doubts = [
        _doubt(*values, depths_km.max())
        for values in zip(depth, low, high, table["nearest_km"], direct, strict=True)
    ]
    notes = [
        (f"The depth is not constrained: {doubt}. " if doubt else "")
        + (f"The stations leave a gap of {gap:.0f} degrees." if gap > _WIDE_GAP_DEG else "")
        for doubt, gap in zip(doubts, table["gap_deg"], strict=True)
    ]
    return table.assign(
        depth_constrained=[not doubt for doubt in doubts], note=[note.strip() for note in notes]
    )


def _extent(
    depths_km: np.ndarray, level: np.ndarray, best_km: np.ndarray, linear_km: np.ndarray
) -> np.ndarray:
    """Return how far from the best depth lies the first at which `level` falls under 1.

    Close to the best depth the scan is too coarse, and the derivatives' `linear_km` serves.
    """
    events, inside = np.arange(len(level)), (level < 1).argmax(axis=1)
    outside = np.maximum(inside - 1, 0)
    rise = level[events, outside] - level[events, inside]
    share = (1 - level[events, inside]) / np.where(rise > 0, rise, np.inf)
    inner, outer = (np.abs(depths_km[events, at] - best_km) for at in (inside, outside))
    scanned = inner + share * (outer - inner)
    return np.minimum(scanned, np.where(inner < linear_km / 2, linear_km, np.inf))


def _ellipsoid(covariance: np.ndarray, spare: np.ndarray) -> dict[str, np.ndarray]:
    """Return the half-axes of the 90 % ellipsoid, each with its azimuth and downward plunge."""
    values, vectors = np.linalg.eigh(covariance)
    lengths = np.sqrt(3 * special.fdtri(3, spare, 0.9)[:, None] * values)
    vectors = vectors * np.where(vectors[:, 2:, :] < 0, -1, 1)
    columns = {}
    for name, axis in (("major", 2), ("middle", 1), ("minor", 0)):
        east, north, down = vectors[:, :, axis].T
        columns[f"{name}_km"] = lengths[:, axis]
        columns[f"{name}_azimuth_deg"] = np.degrees(np.arctan2(east, north)) % 360
        columns[f"{name}_plunge_deg"] = np.degrees(np.arcsin(down.clip(0, 1)))
    return columns


def _doubt(
    depth: float, low: float, high: float, nearest_km: float, direct: bool, deepest_km: float
) -> str:
    """Return why a depth is not constrained, or '' if it is."""
    if high - low > max(_WIDEST_KM, _WIDEST_SHARE * depth):
        return f"the picks allow {low:.0f} to {high:.0f} km"
    if high >= deepest_km:
        return f"the best fit may lie below the deepest trial depth, {deepest_km:g} km"
    if not direct and nearest_km > max(_NEAR_KM, _NEAR_DEPTHS * depth):
        return f"the nearest station is {nearest_km:.0f} km away, and there is no depth phase"
    return ""
