"""The double-difference iterations of one cluster (Waldhauser and Ellsworth, 2000)."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.location._dd_kernels import assemble, reweigh
from seisdepth.location._system import System
from seisdepth.location.settings import RelocationSettings, Stage, Weighting

_SIGMAS_IN_MAD = 1 / 0.67449
_RETRACE_KM = 0.01  # an event that has moved less keeps its rays, and its times go linearly
_LEAST_SPREAD_S = 1e-4
_OWN_DAMPING = 0.01  # share of the diagonal; like a condition number of 50-100 in hypoDD's LSQR
_ASTRAY = 5.0  # standard deviations: an event with such residuals would lose half of its times
_LONGEST_STEP_KM = 3.0


@dataclass(frozen=True, eq=False)
class Times:
    """Differential times as arrays, with `one` < `two`. `group` is as in `reweigh`."""

    one: np.ndarray
    two: np.ndarray
    site: np.ndarray
    group: np.ndarray
    dt_s: np.ndarray
    quality: np.ndarray
    row: np.ndarray

    def __getitem__(self, which: np.ndarray) -> "Times":
        return Times(*(getattr(self, field.name)[which] for field in fields(self)))


def number_keys(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys in order, and the place of each key among them."""
    if keys.max(initial=0) < 20 * keys.size:
        used = np.zeros(keys.max(initial=0) + 1, dtype=bool)
        used[keys] = True
        return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[keys]
    distinct, place = np.unique(keys, return_inverse=True)
    return distinct, place.astype(np.int32)


class Cluster:
    """Events that are moved together. Positions are east, north and depth in km, and time in s.

    `sites` holds east, north and depth of each station, `free` a 1 for each unknown that may
    change, and `anchors` a depth and its error for each event, or NaN.
    """

    def __init__(
        self,
        times: Times,
        start: np.ndarray,
        sites: np.ndarray,
        free: np.ndarray,
        anchors: np.ndarray,
        model: VelocityModel,
        settings: RelocationSettings,
    ) -> None:
        self.times, self.sites, self.free, self.anchors = times, sites, free, anchors
        self.model, self.settings = model, settings
        count, paths = len(start), 2 * len(sites)
        path = 2 * times.site.astype(np.int64) + times.group % 2
        rays, place = number_keys(
            np.concatenate([times.one * paths + path, times.two * paths + path])
        )
        self.first, self.second = np.split(place, 2)
        self.owner, self.path = (part.astype(np.int32) for part in np.divmod(rays, paths))
        pairs, self.pair = number_keys(times.one * count + times.two)
        self.pairs = np.column_stack(np.divmod(pairs, count)).astype(np.int32)
        self.position = np.column_stack([start, np.zeros(count)])
        self.separation = self.first_separation = self._separation()
        if settings.start_at_centroid:
            self.position = np.where(free, self.position.mean(axis=0), self.position)
        self.traced_at = np.full((count, 4), np.inf)
        self.ray_time, self.slopes = np.zeros(rays.size), np.ones((rays.size, 4))
        self.quality = times.quality.copy()  # 0 once a time is gone for good
        self.weights = self.residual = np.zeros(times.row.size)
        self.linked = np.ones(count, dtype=bool)
        self.airborne = np.zeros(count, dtype=bool)
        self.anchor_shift_km, self.anchor_error_km = 0.0, np.nan
        self.damping_share = 0.0
        self.lenient = False  # whether an event's own scatter may widen its cutoff
        self.history: list[dict[str, Any]] = []
        self._measure()

    def _separation(self) -> np.ndarray:
        place = self.position[:, :3]
        return np.linalg.norm(
            place.take(self.pairs[:, 0], 0) - place.take(self.pairs[:, 1], 0), axis=1
        )

    def _measure(self) -> None:
        """Bring the rays and the residuals up to date."""
        moved = np.linalg.norm(self.position[:, :3] - self.traced_at[:, :3], axis=1) > _RETRACE_KM
        self.traced_at[moved] = self.position[moved] * (1, 1, 1, 0)
        stale = moved[self.owner]
        for parity, wave in enumerate("PS"):
            if (rays := np.flatnonzero(stale & (self.path % 2 == parity))).size:
                source, site = self.position[self.owner[rays]], self.sites[self.path[rays] // 2]
                offset = source[:, :2] - site[:, :2]
                distance = np.hypot(*offset.T) + 1e-9
                # On a boundary, head waves would not see depth.
                depth = (source[:, 2] - 1e-6).clip(0)
                ray = trace_phase(self.model, wave, depth, distance, station_depth_km=site[:, 2])
                self.ray_time[rays] = ray.time_s
                self.slopes[rays, :2] = offset * (ray.slowness_s_km / distance)[:, None]
                self.slopes[rays, 2] = ray.dtime_ddepth_s_km
        since = (self.position - self.traced_at).take(self.owner, 0)
        arrival = self.ray_time + np.einsum("ra,ra->r", self.slopes, since)
        self.residual = self.times.dt_s - arrival.take(self.first) + arrival.take(self.second)

    def spread_s(self, kind: int) -> float:
        """Return the robust standard deviation of correlated (0) or picked (1) residuals."""
        residual = self.residual[(self.times.group // 2 == kind) & (self.quality > 0)]
        if not residual.size:
            return _LEAST_SPREAD_S
        residual = residual.astype(np.float32)
        spread = _SIGMAS_IN_MAD * float(np.median(np.abs(residual - np.median(residual))))
        return max(spread, _LEAST_SPREAD_S)

    def _weigh(self, stage: Stage) -> None:
        kinds = (stage.correlation, stage.picks)
        factors = np.array([factor for kind in kinds for factor in (kind.p, kind.s)], dtype=float)
        reaches = np.repeat([1 / (kind.max_separation_km or np.inf) for kind in kinds], 2)
        cutoffs = np.repeat([1 / self._cutoff_s(kind, n) for n, kind in enumerate(kinds)], 2)
        slack = self._slack() if self.lenient else 1.0
        data = (self.quality, self.times.group, self.pair, self.residual / slack, self.separation)
        self.weights = reweigh(*data, factors, reaches, cutoffs) / slack
        if self.settings.stages is not None and (reaches.any() or cutoffs.any()):
            self.quality *= (self.weights > 0) | (factors == 0).take(self.times.group)

    def _slack(self) -> np.ndarray:
        """Return how many times its usual error each correlation time is allowed.

        An event that a wrong pick has led astray fits none of its correlation times. Under one
        cutoff for all it would lose them, and with them its way back.
        """
        times, count = self.times, len(self.position)
        own = (times.group < 2) & (self.quality > 0)
        size = np.log(np.abs(self.residual) + _LEAST_SPREAD_S) * own
        total, number = (
            np.bincount(times.one, each, count) + np.bincount(times.two, each, count)
            for each in (size, own)
        )
        scatter_s = np.where(number > 0, np.exp(total / number.clip(1)), 0)
        slack = scatter_s / self.spread_s(0)
        slack[slack < _ASTRAY] = 1
        return np.where(own, np.maximum(slack[times.one], slack[times.two]), 1)

    def _cutoff_s(self, weighting: Weighting, kind: int) -> float:
        cutoff = weighting.cutoff or np.inf
        return cutoff * self.spread_s(kind) if 1 <= cutoff < np.inf else cutoff

    def equations(self) -> tuple[System, np.ndarray, np.ndarray, np.ndarray]:
        """Return the normal equations, their right side, and what `assemble` returns."""
        count = len(self.position)
        own, cross, pull = (
            np.zeros((count, 4, 4)),
            np.zeros((len(self.pairs), 4, 4)),
            np.zeros((count, 4)),
        )
        data = (self.first, self.second, self.pair, self.weights, self.residual, self.slopes)
        mass, score = assemble(*data, self.owner, own, cross, pull)
        self.linked = own[:, 3, 3] > 0
        return System(own, cross, self.pairs, self.free * self.linked[:, None]), pull, mass, score

    def anchor(self) -> np.ndarray:
        """Move the cluster up or down to where its anchors say, and return their precisions.

        The shift is the anchors' weighted mean, made proof against a wrong one as the picks are.
        """
        known = np.flatnonzero(np.isfinite(self.anchors[:, 0]) & self.linked)
        precision = np.zeros(len(self.position))
        if not known.size:
            return precision
        gap, error = self.anchors[known, 0] - self.position[known, 2], self.anchors[known, 1]
        shift = float(np.median(gap))
        for _ in range(20):
            weight = np.minimum(1, 4 * error**2 / ((gap - shift) ** 2 + 1e-12)) / error**2
            shift = float(weight @ gap / weight.sum())
        scatter = weight @ (gap - shift) ** 2 / max(known.size - 1, 1)
        self.anchor_error_km = float(np.sqrt(max(scatter, 1) / weight.sum()))
        precision[known] = weight
        if self.free[self.linked, 2].all():  # a fixed depth already says where the cluster is
            depth = self.position[:, 2] + shift
            self.airborne |= depth < 0
            self.position[:, 2] = depth.clip(0)
            # The picks' mean time is kept, so origin times give what the travel times gain.
            self.position[:, 3] -= shift * self.slopes[:, 2].mean() * self.free[:, 3]
            self.anchor_shift_km += shift
            self._measure()
        return precision

    def _step(self, stage: Stage, precision: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the change of the unknowns, and the damping as a share of the diagonal."""
        self._weigh(stage)
        system, pull, _, _ = self.equations()
        kept = np.count_nonzero(self.quality) or 1
        share = _OWN_DAMPING if stage.damping is None else stage.damping**2 / kept
        if precision.any():
            used = np.count_nonzero(self.weights) or 1
            variance = np.sum((self.weights * self.residual) ** 2) / used
            system.own[:, 2, 2] += variance * precision
            pull[:, 2] += (
                variance * precision * np.nan_to_num(self.anchors[:, 0] - self.position[:, 2])
            )
        held = np.array([self.settings.hold_centroid] * 4)
        held[2] |= precision.any()
        held &= self.free[self.linked].all(axis=0)
        change = system.solve(pull[:, None, :], share, held)[:, 0]
        if stage.damping is None:
            length = np.linalg.norm(change[:, :3], axis=1, keepdims=True)
            change *= _LONGEST_STEP_KM / np.maximum(length, _LONGEST_STEP_KM)
            change -= np.outer(self.linked, held * change.sum(axis=0) / max(self.linked.sum(), 1))
        return change, share

    def iterate(self, stage: Stage, number: int) -> None:
        """Take one step, and note it in the history."""
        precision = self.anchor()
        change, share = self._step(stage, precision)
        while (
            rising := self.position[:, 2] + change[:, 2] < 0
        ).any() and self.settings.remove_airquakes:
            self.airborne |= rising
            self.quality *= ~(rising[self.times.one] | rising[self.times.two])
            change, share = self._step(stage, precision)
        self.airborne |= rising
        change[rising, 2] = 0
        self.position += change
        self.damping_share = share
        self.separation = self._separation()
        self._measure()
        self.history.append(
            {
                "stage": number,
                "events": int(self.linked.sum()),
                "times": int(np.count_nonzero(self.weights)),
                "pick_rms_s": weighted_rms_s(self.residual, self.weights * (self.times.group >= 2)),
                "correlation_rms_s": weighted_rms_s(
                    self.residual, self.weights * (self.times.group < 2)
                ),
                "median_step_km": float(np.median(np.linalg.norm(change[:, :3], axis=1))),
                "airquakes": int(rising.sum()),
                "damping": float(np.sqrt(share * np.count_nonzero(self.quality))),
            }
        )


def weighted_rms_s(residual: np.ndarray, weights: np.ndarray) -> float:
    """Return the RMS as hypoDD reports it: of residuals times weights whose mean is 1."""
    count, weighted = np.count_nonzero(weights), weights * residual
    return float(np.sqrt(weighted @ weighted * count) / weights.sum()) if count else np.nan
