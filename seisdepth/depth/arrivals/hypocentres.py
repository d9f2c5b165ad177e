"""The search for many hypocentres at once, from starts that owe nothing to a catalog."""

import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from seisdepth.depth.arrivals import _search, tuning
from seisdepth.depth.arrivals._search import (
    CLOCK,
    EAST,
    ERROR,
    FREEDOM,
    HEIGHT,
    KIND,
    NORTH,
    SHARED,
    SHEAR,
    TIME,
)
from seisdepth.depth.arrivals._travel import kind_values, time_table
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.model_error import crust_error

OUTLIER_SIGMAS = 5.0
_START_DEPTHS_KM = (3.0, 12.0, 60.0)
_SETTLED_KM = 0.002
_MOST_CORRECTIONS = 6
_HOPELESS = 15.0  # of misfit, which is over 5 sigma
_RIVALS = 3  # the best trial depths, from each of which the depth is set free


@dataclass(frozen=True, kw_only=True)
class Errors:
    """What is wrong with the computed times.

    Attributes
    ----------
    path
        The standard error of one path's time, as a fraction of it.
    shared
        The errors that an event's picks share, as a multiple of `tuning.SHARED_ERRORS`.
    least_scale
        An event's own scatter rescales its picks' errors, but to no less than this.
    """

    path: float
    shared: float
    least_scale: float = 0.0


def shared_error(model: VelocityModel) -> float:
    """Return the multiple of `tuning.SHARED_ERRORS` that a model deserves."""
    usual = tuning.SHARED_ERRORS[0]
    return round(crust_error(model, usual, usual * tuning.GLOBAL_MODEL_ERROR) / usual, 9)


class Scan(NamedTuple):
    """Each event at every trial depth: the least misfit there, and the state that has it."""

    misfits: np.ndarray
    states: np.ndarray


class Hypocentres:
    """Events' positions while they are sought.

    The search runs in an interpolated table. Each time it settles, the stations are projected
    about the new epicentres and the table's error there is taken out of the picks, so that the
    answer is that of exact rays on the ellipsoid. The model's errors that an event's picks share
    are solved for with it, so that far stations cannot force their own error on the depth.

    `picks` is in order of `event`, and has `latitude`, `longitude`, `height_km`, `phase`,
    `parent`, `observed_s` and `error_s`. `anchors` holds a depth and its error for each event.
    `epicentre_error_km` draws each towards its `first_latitude` and `first_longitude`.
    """

    def __init__(
        self,
        picks: pd.DataFrame,
        anchors: np.ndarray,
        model: VelocityModel,
        errors: Errors,
        max_depth_km: float,
        epicentre_error_km: float = np.inf,
    ) -> None:
        self.model, self.errors, self.max_depth_km = model, errors, max_depth_km
        self.spreads = errors.shared * np.array(tuning.SHARED_ERRORS if errors.shared else ())
        self.event = picks["event"].to_numpy()
        edges = np.searchsorted(self.event, np.arange(len(anchors) + 1))
        self.bounds = np.column_stack([edges[:-1], edges[1:]])
        self.anchors = np.zeros((len(anchors), 3, 2))
        self.anchors[:, :2, 1] = epicentre_error_km**-2.0
        self.anchors[:, 2] = np.nan_to_num(np.column_stack([anchors[:, 0], anchors[:, 1] ** -2.0]))
        self.sites = picks[["latitude", "longitude"]].to_numpy()
        self.observed_s = picks["observed_s"].to_numpy(copy=True)
        self.pick_error_s = picks["error_s"].to_numpy()
        kind, kinds = pd.factorize(picks["phase"] + " " + picks["parent"])
        self.kinds = [(name.partition(" ")[0], name.partition(" ")[2]) for name in kinds]
        self.rows = np.zeros((len(picks), 8))
        self.rows[:, KIND], self.rows[:, CLOCK] = kind, picks["parent"] == ""
        self.rows[:, HEIGHT] = picks["height_km"] * self.rows[:, CLOCK]
        self.rows[:, SHEAR] = (
            np.array(["S" in name for name, _ in self.kinds])[kind] * self.rows[:, CLOCK]
        )
        self.rows[:, TIME] = self.observed_s
        self.states = np.zeros((len(anchors), 5 + SHARED))
        self.centres = picks[["first_latitude", "first_longitude"]].to_numpy()[edges[:-1]]
        self.distance_km, self.azimuth_deg = np.zeros((2, len(picks)))
        self.exact = np.zeros((len(picks), 6))  # four derivatives, the residual and the time
        self._project(np.arange(len(picks)))
        self.reach_km = 1.5 * self.distance_km.max() + 30
        self.table = time_table(model, self.kinds, max_depth_km, self.reach_km)

    def refitted(self, model: VelocityModel, observed_s: np.ndarray) -> tuple[Self, float]:
        """Return a copy whose events have moved to suit other speeds and times, and its misfit."""
        other = copy.copy(self)
        vars(other).update({k: v.copy() for k, v in vars(self).items() if type(v) is np.ndarray})
        other.model, other.observed_s = model, observed_s
        other.table = time_table(model, self.kinds, self.max_depth_km, self.reach_km)
        events = np.arange(len(self.states))
        other._correct(events)
        misfits = other._descend(other.states, 1e-4)
        other._correct(events)
        return other, float(misfits.sum())

    def total(self, values: np.ndarray) -> np.ndarray:
        """Sum over each event's picks."""
        return np.add.reduceat(values, self.bounds[:, 0], axis=0)

    def _median(self, values: np.ndarray) -> np.ndarray:
        return pd.Series(values).groupby(self.event).median().to_numpy()

    def _project(self, rows: np.ndarray) -> None:
        distance, azimuth, _ = distance_azimuth(
            *self.centres[self.event[rows]].T, *self.sites[rows].T
        )
        self.distance_km[rows], self.azimuth_deg[rows] = distance, azimuth
        self.rows[rows, EAST] = distance * np.sin(np.radians(azimuth))
        self.rows[rows, NORTH] = distance * np.cos(np.radians(azimuth))

    def _tabled(self, states: np.ndarray) -> np.ndarray:
        return _search.all_residuals(*self.table.arrays, self.rows, self.bounds, states)

    def _descend(
        self,
        states: np.ndarray,
        tolerance: float,
        *,
        hold_depth: bool = False,
        events: np.ndarray | slice = slice(None),
        rough: bool = False,
    ) -> np.ndarray:
        data = (self.rows, self.bounds[events], self.anchors[events])
        errors = (self.spreads[:0] if rough else self.spreads, self.errors.least_scale)
        return _search.descend(*self.table.arrays, *data, *errors, states, hold_depth, tolerance)

    def _restart(self, states: np.ndarray) -> np.ndarray:
        """Give states the origin time and the scale that the median pick suggests."""
        residual, timed = self._tabled(states)[:, 4], self.rows[:, CLOCK] > 0
        shift = self._median(np.where(timed, residual, np.nan))
        size = np.abs(residual - shift[self.event] * timed) / self.rows[:, ERROR]
        states[:, 3] += shift
        states[:, 4] = np.maximum(1.5 * self._median(size), 1)
        return states

    def _keep_best(
        self, trials: list[np.ndarray], tolerance: float, rough: bool = False
    ) -> np.ndarray:
        misfits = np.array([self._descend(states, tolerance, rough=rough) for states in trials])
        self.states = np.array(trials)[misfits.argmin(axis=0), np.arange(len(self.states))]
        return misfits.min(axis=0)

    def find(self) -> None:
        """Find each event roughly, from under its first stations and from four sides of them."""
        rough_s = np.minimum(self.distance_km / 5, np.abs(self.observed_s)) + 2
        self.rows[:, ERROR] = np.hypot(self.pick_error_s, self.errors.path * rough_s)
        radius = 1.5 * self._median(self.distance_km) + 1
        starts = [(0.01, 0.02, depth) for depth in _START_DEPTHS_KM]
        starts += [(east, north, 10.0) for east, north in ((1, 0), (0, 1), (-1, 0), (0, -1))]
        trials = []
        for east, north, depth in starts:
            states = np.zeros_like(self.states)
            states[:, 0], states[:, 1] = east * radius, north * radius
            states[:, 2] = min(depth, self.max_depth_km)
            trials.append(self._restart(states))
        self._keep_best(trials, 0.1, rough=True)
        self._correct(np.arange(len(self.states)))

    def profile(self, hopeless: float = np.inf) -> Scan:
        """Solve for all else at each of the table's depths; the first axis is depth.

        Beyond a depth whose misfit is `hopeless` above the start's, the misfit is left infinite.
        """
        depths, count = self.table.depths_km, len(self.states)
        trials = np.tile(self.states, (depths.size, 1, 1))
        misfits = np.full((depths.size, count), np.inf)
        limit = self._descend(self.states, 0.05) + hopeless
        home = np.abs(self.states[:, 2, None] - depths).argmin(axis=1)
        for direction in (1, -1):  # from each event's depth downward, then upward
            states, going = self.states.copy(), np.ones(count, dtype=bool)
            for node in range(depths.size)[::direction]:
                events = np.flatnonzero(going & ((node - home) * direction >= 0))
                own = states[events]
                own[:, 2] = depths[node]
                misfits[node, events] = self._descend(own, 0.05, hold_depth=True, events=events)
                states[events] = trials[node, events] = own
                going[events] = misfits[node, events] < limit[events]
        return Scan(misfits, trials)

    def log_evidence(self, scan: Scan) -> np.ndarray:
        """Return the log-likelihood of each trial depth, with all else integrated out (Laplace)."""
        volumes, errors = np.zeros_like(scan.misfits), self.rows[:, ERROR]
        precision = self.precision  # one set for all depths, lest a bad fit buy a larger volume
        for node, states in enumerate(scan.states):
            rows = self._tabled(states)
            design = _search.all_linearised(rows, self.rows, self.bounds, self.spreads, states)
            normal = self._normal(design, precision)
            volumes[node] = np.linalg.slogdet(np.delete(np.delete(normal, 2, 1), 2, 2))[1]
        return -scan.misfits - volumes / 2 - self.total(np.log(errors))

    def scan(self) -> tuple[np.ndarray, np.ndarray]:
        """Try every depth, and settle at the best.

        Return the depths tried for each event, its own among them, and the misfit above the least.
        """
        depths, count = self.table.depths_km, len(self.states)
        misfits, trials = self.profile(_HOPELESS)
        rivals = [trials[nodes, np.arange(count)] for nodes in misfits.argsort(axis=0)[:_RIVALS]]
        least = self._keep_best([self.states, *rivals], 1e-3)
        tried = np.column_stack([np.tile(depths, (count, 1)), self.states[:, 2]])
        excess = np.column_stack([misfits.T - least[:, None], np.zeros(count)]).clip(0, 1e6)
        self.settle()
        order = tried.argsort(axis=1, kind="stable")
        return np.take_along_axis(tried, order, 1), np.take_along_axis(excess, order, 1)

    def settle(self) -> None:
        """Descend and correct in turn until no event moves."""
        events = np.arange(len(self.states))
        self._correct(events)
        for _ in range(_MOST_CORRECTIONS):
            own = self.states[events]
            self._descend(own, 1e-5, events=events)
            moved = np.linalg.norm(own[:, :3] - self.states[events, :3], axis=1) > _SETTLED_KM
            events = events[moved]
            if not events.size:
                return
            self.states[events] = own[moved]
            self._correct(events)

    def hold(self, states: np.ndarray) -> None:
        """Take states from a scan as the answer."""
        self.states = states.copy()
        self._correct(np.arange(len(states)))

    def _correct(self, events: np.ndarray) -> None:
        east, north = self.states[events, :2].T
        latitude, longitude = self.centres[events].T
        place = destination(
            latitude, longitude, np.hypot(east, north), np.degrees(np.arctan2(east, north))
        )
        self.anchors[events, :2, 0] -= self.states[events, :2]
        self.centres[events], self.states[events, :2] = np.column_stack(place), 0
        rows = np.flatnonzero(np.isin(self.event, events))
        self._project(rows)
        self.rows[rows, TIME] = self.observed_s[rows]
        tabled = self._tabled(self.states)
        self.exact[rows] = tabled[rows]  # which stays where a phase does not exist
        origin_s = self.states[self.event, 3] * self.rows[:, CLOCK]
        for index, kind in enumerate(self.kinds):
            own = rows[self.rows[rows, KIND] == index]
            depth = self.states[self.event[own], 2]
            rays = kind_values(
                self.model, kind, depth, self.distance_km[own], self.rows[own, HEIGHT]
            )
            exists = np.isfinite(rays[:, 0])
            own, (time, slowness, dtime_ddepth) = own[exists], rays[exists].T
            azimuth = np.radians(self.azimuth_deg[own])
            self.exact[own, 0] = -slowness * np.sin(azimuth)
            self.exact[own, 1] = -slowness * np.cos(azimuth)
            self.exact[own, 2] = dtime_ddepth
            self.exact[own, 5] = time
            self.exact[own, 4] = self.observed_s[own] - origin_s[own] - time
        self.rows[rows, TIME] += self.exact[rows, 4] - tabled[rows, 4]
        travel_s = self.observed_s - origin_s - self.exact[:, 4]
        self.rows[:, ERROR] = np.hypot(self.pick_error_s, self.errors.path * travel_s)

    @property
    def error_s(self) -> np.ndarray:
        """Each pick's error, with the model's, scaled to its event's own scatter."""
        return self.rows[:, ERROR] * self.states[self.event, 4]

    @property
    def design(self) -> np.ndarray:
        """Each pick's derivatives by every unknown, and its residual less the shared errors."""
        return _search.all_linearised(self.exact, self.rows, self.bounds, self.spreads, self.states)

    @property
    def sigmas(self) -> np.ndarray:
        """Each residual, less the shared errors, over its error."""
        return self.design[:, -1] / self.error_s

    @property
    def precision(self) -> np.ndarray:
        """Each pick's weight in the fit; a wild one has next to none."""
        return (FREEDOM + 1) / (FREEDOM + self.sigmas**2) / self.error_s**2

    @property
    def model_residual_s(self) -> np.ndarray:
        """The residuals at the hypocentres that fit best if the model is exact, to first order."""
        slopes, residual, precision = self.design[:, :4], self.exact[:, 4], self.precision
        normal = self.normal_matrices(precision)[:, :4, :4]
        pull = self.total(slopes * (precision * residual)[:, None])
        steps = np.linalg.solve(normal, pull[..., None])[..., 0]
        return residual - np.sum(slopes * steps[self.event], axis=1)

    def normal_matrices(self, precision: np.ndarray) -> np.ndarray:
        """Return each event's normal matrix, given one over each pick's variance."""
        return self._normal(self.design, precision)

    def _normal(self, design: np.ndarray, precision: np.ndarray) -> np.ndarray:
        slopes = design[:, :-1] * np.sqrt(precision)[:, None]
        normal = np.array([slopes[a:b].T @ slopes[a:b] for a, b in self.bounds])
        normal[:, range(3), range(3)] += self.anchors[:, :, 1]
        return normal + np.diag([*4 * [1e-6], *self.spreads.size * [1]])

    def solve_delays(self, choose: sparse.csr_array, error_s: float) -> np.ndarray:
        """Find the delays that `choose` gives to the picks, with all else projected out.

        The delays are expected to be of the size `error_s`, beside what a wrong model puts in them.
        """
        size, count = 4 + self.spreads.size, choose.shape[1]
        columns = size * self.event[:, None] + range(size)
        places = (np.repeat(np.arange(self.event.size), size), columns.ravel())
        usual = (choose.T @ self.design[:, 4:-1]) / choose.sum(axis=0)[:, None]
        delays, prior = np.zeros(count), np.linalg.inv(error_s**2 * np.eye(count) + usual @ usual.T)
        for _ in range(8):
            precision, design = self.precision, self.design
            weighted = sparse.csr_array(((precision[:, None] * design[:, :-1]).ravel(), places))
            blocks = np.linalg.inv(self.normal_matrices(precision))
            inverse = sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))
            coupling = choose.T @ weighted
            normal = np.diag(choose.T @ precision) + prior - coupling @ inverse @ coupling.T
            pull = choose.T @ (precision * design[:, -1]) - prior @ delays
            change = np.linalg.solve(normal, pull)
            delays += change
            self.observed_s -= choose @ change
            self.settle()
            if np.abs(change).max() < 0.002:
                break
        return delays
