"""The coupled problem of hypocentres, layer speeds and station delays (Kissling et al., 1994).

The unknowns are the logarithm of a factor on each layer's Vp, the same for Vs, and the delays. The
hypocentres are projected out of every step, and found again in its model.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, optimize, sparse

from seisdepth.depth.arrivals._search import ERROR, HEIGHT, KIND
from seisdepth.depth.arrivals._travel import kind_layer_times
from seisdepth.depth.arrivals.hypocentres import OUTLIER_SIGMAS, Hypocentres
from seisdepth.earth.model import LayerError, VelocityModel, Wave
from seisdepth.earth.model_error import ALIKE_KM, FLAT_LAYER_ERROR
from seisdepth.location._observations import delay_terms
from seisdepth.location.settings import ModelSettings

_OWN_S_DELAY = 0.5  # of a P delay's size; the rest of an S delay is the P delay times Vp/Vs
_VP_VS = 1.73
_WEATHERED_KM = 2.0  # a layer's own error is doubled at the surface; the excess fades over this
_LEAST_VP_VS = 1.42  # a Poisson's ratio of 0
_LONGEST_STEP = 0.15  # of a speed; farther, other rays come first
_SHORTER = (1.0, 0.4, 0.1)  # the shares of a step that are tried in turn
_SETTLED = 1e-4  # the gain in log-posterior, for each pick, at which the steps end
_SAMPLING_S = 0.01  # a ray that spends less in a layer does not sample it


@dataclass(frozen=True, eq=False)
class Solution:
    """The unknowns, the events fitted to them, and the negative log-posterior."""

    unknowns: np.ndarray
    found: Hypocentres
    cost: float
    iterations: int = 0


class Equations(NamedTuple):
    """The normal equations with the events projected out, and what they were made from.

    `by_model` and `by_event` hold the picks' derivatives, and `scores` their weighted residuals.
    The events' four unknowns each move back by `follow` for a unit of each of the model's.
    """

    normal: np.ndarray
    pull: np.ndarray
    by_model: sparse.csr_array
    scores: np.ndarray
    follow: np.ndarray
    by_event: sparse.csr_array


class CoupledProblem:
    """The picks of `found`, whose table is `picks`, with a prior about its model."""

    def __init__(self, found: Hypocentres, picks: pd.DataFrame, settings: ModelSettings) -> None:
        self.first, self.start, self.settings = found, found.model, settings
        self.site = picks["site"].to_numpy()
        self.speeds = 2 * self.start.top_km.size
        self.terms, self.keys = delay_terms(picks)
        # The errors are frozen: if they grew with the computed times, slow models would fit better.
        found.pick_error_s, found.errors = (
            found.rows[:, ERROR].copy(),
            replace(found.errors, path=0),
        )
        self.covariance = _speed_covariance(self.start, settings)
        blocks = self.covariance, self._delay_covariance(found)
        self.prior = linalg.block_diag(*map(np.linalg.inv, blocks))
        self.limits, self.least = _limits(self.start, settings.low_velocity_layers)

    def _delay_covariance(self, found: Hypocentres) -> np.ndarray:
        """Return the prior: a delay also holds the error of whatever path all its rays share."""
        azimuth, location = np.radians(found.azimuth_deg), self.settings.location
        shared_s = np.abs(self.terms.T @ (found.exact[:, 5] * np.exp(1j * azimuth)))
        site, is_s = np.divmod(self.keys, 2)
        size = np.hypot(
            location.delay_error_s * np.where(is_s, _VP_VS, 1),
            FLAT_LAYER_ERROR * shared_s / self.terms.sum(axis=0),
        )
        own = is_s * (_OWN_S_DELAY * size / _VP_VS) ** 2
        return np.outer(size, size) * (site == site[:, None]) + np.diag(own)

    def model(self, unknowns: np.ndarray) -> VelocityModel:
        """Return the starting model with its speeds, and their gradients, scaled."""
        start, (p, s) = self.start, np.exp(unknowns[: self.speeds]).reshape(2, -1)
        return replace(
            start,
            vp_km_s=start.vp_km_s * p,
            vs_km_s=start.vs_km_s * s,
            vp_gradient_per_s=start.vp_gradient_per_s * p,
            vs_gradient_per_s=start.vs_gradient_per_s * s,
        )

    def starts(self) -> list[np.ndarray]:
        """Return the model as given, faster, slower, steeper and flatter, and then at random."""
        size, rng = np.sqrt(np.diag(self.covariance)), np.random.default_rng(0)
        tilt = np.tile(np.linspace(-1, 1, self.speeds // 2), 2)
        changes = [0 * size, size, -size, size * tilt, -size * tilt][: self.settings.starts]
        root = np.linalg.cholesky(self.covariance)
        changes += [root @ rng.normal(size=size.size) for _ in range(5, self.settings.starts)]
        padded = (np.pad(change, (0, self.keys.size)) for change in changes)
        return [self._allowed(self.prior, self.prior @ change, 0 * change) for change in padded]

    def at(self, unknowns: np.ndarray, found: Hypocentres) -> Solution:
        """Move the events to suit some speeds and delays."""
        observed_s = self.first.observed_s - self.terms @ unknowns[self.speeds :]
        found, misfit = found.refitted(self.model(unknowns), observed_s)
        return Solution(unknowns, found, misfit + float(unknowns @ self.prior @ unknowns) / 2)

    def solve(self, unknowns: np.ndarray, found: Hypocentres) -> Solution:
        """Descend from some speeds and delays.

        Events stick at boundaries and in false minima, so all depths are tried again on the way.
        """
        now, steps = self.at(unknowns, found), 0
        for share in (0.2, 0.5, 1):
            if steps:
                now.found.scan()
                now = self.at(now.unknowns, now.found)
            while steps < share * self.settings.max_iterations:
                steps, before, now = steps + 1, now, self._step(now)
                if before.cost - now.cost < _SETTLED * self.site.size:
                    break
        return replace(now, iterations=steps)

    def _step(self, now: Solution) -> Solution:
        normal, pull, *_ = self.equations(now.found)
        pull = pull - self.prior @ now.unknowns
        step = self._allowed(normal + self.prior, pull, now.unknowns)
        step *= min(1, _LONGEST_STEP / (np.abs(step[: self.speeds]).max() + 1e-12))
        for share in _SHORTER:
            try:
                trial = self.at(now.unknowns + share * step, now.found)
            except LayerError:  # no rock has such speeds
                continue
            if trial.cost < now.cost:
                return trial
        return now

    def _allowed(self, normal: np.ndarray, pull: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        """Return the least-squares step that keeps within the limits, by way of its dual."""
        limits = np.pad(self.limits, ((0, 0), (0, self.keys.size)))
        solved = linalg.solve(normal, np.column_stack([pull, limits.T]), assume_a="pos")
        short = self.least - limits @ (unknowns + solved[:, 0])
        if (short <= 0).all():
            return solved[:, 0]
        dual = limits @ solved[:, 1:]
        root = np.linalg.cholesky(dual + 1e-9 * np.diag(np.diag(dual)))
        forces = optimize.nnls(root.T, np.linalg.solve(root, short), maxiter=100 * short.size)[0]
        return solved[:, 0] + solved[:, 1:] @ forces

    def layer_times_s(self, found: Hypocentres) -> np.ndarray:
        """Return each pick's time in each layer as P, and then in each as S."""
        times = np.zeros((found.event.size, 2, self.speeds // 2))
        rays = found.states[found.event, 2], found.distance_km, found.rows[:, HEIGHT]
        for index, kind in enumerate(found.kinds):
            own = found.rows[:, KIND] == index
            times[own] = kind_layer_times(found.model, kind, *(each[own] for each in rays))
        return times.reshape(-1, self.speeds)

    def equations(self, found: Hypocentres) -> Equations:
        """Linearise about the events' places."""
        precision, design, rows = found.precision, found.design, -self.layer_times_s(found)
        slopes, residual = design[:, :4], design[:, -1]
        normals = found.normal_matrices(precision)
        normals[found.states[:, 2] <= 0, 2, 2] += 1e9  # an event at the surface cannot rise
        count, columns = len(normals), 4 * found.event[:, None] + np.arange(4)
        inverse = sparse.bsr_array((np.linalg.inv(normals), np.arange(count), np.arange(count + 1)))
        places = np.repeat(np.arange(precision.size), 4), columns.ravel()
        by_event = sparse.csr_array((slopes.ravel(), places))
        by_model = sparse.hstack([sparse.csr_array(rows), self.terms], format="csr")
        weighted = sparse.csr_array(by_model.multiply(precision[:, None]))
        coupling = (by_event.T @ weighted).toarray()
        follow = inverse @ coupling
        event_pull = found.total(slopes * (precision * residual)[:, None])
        known_km, sureness = found.anchors[:, 2].T
        event_pull[:, 2] += sureness * (known_km - found.states[:, 2])
        return Equations(
            normal=(by_model.T @ weighted).toarray() - coupling.T @ follow,
            pull=weighted.T @ residual - follow.T @ event_pull.ravel(),
            by_model=by_model,
            scores=precision * residual,
            follow=follow,
            by_event=by_event,
        )

    def rays(self, found: Hypocentres) -> np.ndarray:
        """Return how many good picks sample each layer as P, and then each as S."""
        good = np.abs(found.sigmas) < OUTLIER_SIGMAS
        return (np.abs(self.layer_times_s(found)[good]) > _SAMPLING_S).sum(axis=0)

    def errors(self, found: Hypocentres) -> tuple[np.ndarray, float]:
        """Return the standard error of each speed, as a fraction, and that common to all depths.

        Each is the posterior's, or that of a bootstrap over stations where that is more, since the
        rays to one station share rock that flat layers lack. The bootstrap flips the sign of each
        station's residuals; to first order, its variance needs no drawing.
        """
        normal, _, rows, scores, follow, by_event = self.equations(found)
        wanted = np.column_stack(
            [np.eye(len(normal), self.speeds), np.median(follow[2::4], axis=0)]
        )
        solved = np.linalg.solve(normal + self.prior, wanted)
        moves = (rows @ solved - by_event @ (follow @ solved)) * scores[:, None]
        bootstrap = (pd.DataFrame(moves).groupby(self.site).sum() ** 2).sum().to_numpy()
        errors = np.sqrt(np.maximum((wanted * solved).sum(axis=0), bootstrap))
        return np.minimum(errors[:-1], np.sqrt(np.diag(self.covariance))), float(errors[-1])


def _speed_covariance(model: VelocityModel, settings: ModelSettings) -> np.ndarray:
    """Return the prior: all layers share an error, near ones a second, and Vs errs with Vp."""
    middle_km = model.top_km + np.nan_to_num(model.thickness_km, posinf=2 * ALIKE_KM) / 2
    size = 1 + np.exp(-middle_km / _WEATHERED_KM)
    alike = np.outer(size, size) * np.exp(-np.abs(middle_km - middle_km[:, None]) / ALIKE_KM)
    mantle = model.top_km >= (model.moho_km if model.has_mantle else np.inf)
    alike = (alike + np.outer(~mantle, ~mantle)) * (mantle == mantle[:, None])
    return np.kron(settings.speed_error**2 + np.diag([0, settings.vp_vs_error**2]), alike)


def _limits(model: VelocityModel, may_slow: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return rows and the least value of each times the unknowns.

    Vp/Vs stays that of rock. Unless speeds `may_slow` downward, they do so at no new boundary.
    """
    count, inside_km = model.top_km.size, np.nextafter(model.top_km[1:], 0)
    rows = [np.hstack([np.eye(count), -np.eye(count)])]
    least = [np.log(_LEAST_VP_VS * model.vs_km_s / model.vp_km_s).clip(max=0)]
    waves: tuple[Wave, ...] = () if may_slow else ("P", "S")
    for place, wave in enumerate(waves):
        drop = np.log(model.speed_km_s(wave, inside_km) / model.speed_km_s(wave, model.top_km[1:]))
        rows.append(np.kron(np.eye(2)[place], np.diff(np.eye(count), axis=0))[drop < 1e-6])
        least.append(drop[drop < 1e-6].clip(max=0))
    return np.vstack(rows), np.concatenate(least)
