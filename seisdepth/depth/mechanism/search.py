"""The search over sources and depths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.bands import Band
from seisdepth.depth.mechanism.correlations import Correlations
from seisdepth.depth.mechanism.misfit import (
    Group,
    band_weights,
    degrees_of_freedom,
    follow,
    misfits,
)
from seisdepth.depth.mechanism.motions import FirstMotions
from seisdepth.depth.mechanism.settings import SOURCES, Source
from seisdepth.earth.source import (
    double_couple,
    nearest_double_couple,
    scalar_moment,
    spread_mechanisms,
)

_DOUBLE_COUPLES, _OTHERS = 800, 400  # in the first look; a double couple is within about 10°
_STEPS = (0.22, 0.14, 0.08, 0.05, 0.03)  # of the clouds that follow, on tensors of unit size
_CLOUD = {"dc": 32, "deviatoric": 48, "full": 48}
_ELITE = 12  # trials whose scatter shapes a cloud
_SURVEYS, _SURVEYED = 6, 3.0  # further clouds, which map sources this far under the best
_DRAWS = 200
_ISOTROPIC = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Trials:
    """Trial sources by (depth, trial), and each station's log-likelihood of them."""

    tensors: np.ndarray  # (depth, trial, 6), of unit size
    kinds: np.ndarray  # (trial,): the place in SOURCES of the narrowest kind that holds it
    scores: np.ndarray  # (station, depth, trial)
    log_prior: np.ndarray  # (depth,): it helps to choose the source, and is in no likelihood

    @cached_property
    def log_likelihood(self) -> np.ndarray:
        """Of all stations together."""
        return self.scores.sum(axis=0)

    @property
    def log_posterior(self) -> np.ndarray:
        """With what else is known of the depth; 0 for the best trial."""
        total = self.log_likelihood + self.log_prior[:, None]
        return total - total.max()

    @property
    def best(self) -> tuple[int, np.ndarray]:
        """The place of the likeliest depth, and the source there."""
        total = self.log_posterior
        depth, trial = np.unravel_index(total.argmax(), total.shape)
        return int(depth), self.tensors[depth, trial].astype(float)

    @property
    def by_depth(self) -> np.ndarray:
        """The likeliest source at each depth."""
        return self.tensors[np.arange(len(self.tensors)), self.log_likelihood.argmax(axis=1)]

    @property
    def gain(self) -> float:
        """By how much the log-posterior of the best trial exceeds that of any double couple."""
        return -float(self.log_posterior[:, self.kinds == 0].max())

    def of_kind(self, source: Source) -> "Trials":
        """Return the trials that are of one kind of source."""
        own = self.kinds <= SOURCES.index(source)
        return replace(
            self, tensors=self.tensors[:, own], kinds=self.kinds[own], scores=self.scores[..., own]
        )

    @cached_property
    def bootstrap(self) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihood of each depth and the winning tensor, as the stations are redrawn."""
        count = len(self.scores)
        counts = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _DRAWS)
        totals = (np.tensordot(c, self.scores, 1) for c in np.split(counts.astype(np.float32), 10))
        parts = [(total.max(axis=-1), total.argmax(axis=-1)) for total in totals]
        curves, winners = (np.concatenate(part) for part in zip(*parts, strict=True))
        depth = (curves + self.log_prior).argmax(axis=1)
        tensors = self.tensors[depth, winners[np.arange(_DRAWS), depth]]
        return curves.astype(float), tensors.astype(float)


@dataclass(frozen=True, kw_only=True, eq=False)
class Choice:
    """The evidence that a choice of windows leaves, with its weights."""

    chains: tuple[tuple[Group, ...], ...]  # the bands of one wave at one station
    weights: dict[Band, float]
    freedom: np.ndarray  # of each of `groups`
    codes: tuple[str, ...]  # of the stations that have waveforms in use, or a first motion

    @property
    def groups(self) -> list[Group]:
        """All groups, chain by chain."""
        return [group for chain in self.chains for group in chain]


class Search:
    """Prepared windows that can be solved again, quickly, with any of them switched off."""

    def __init__(
        self,
        tables: Sequence[Correlations],
        motions: FirstMotions,
        log_prior: np.ndarray,
        free_gains: bool,
    ) -> None:
        self.log_prior = log_prior
        self.tables, self.motions, self.free_gains = tuple(tables), motions, free_gains
        self._groups: dict[tuple[int, ...], Group] = {}
        self._first_fits: dict[tuple[tuple[int, ...], ...], np.ndarray] = {}
        # A moment of about the right size, which keeps single precision far from overflow.
        self._size = np.sqrt(
            sum(t.window.weight * t.window.energy for t in tables)
            / (sum(t.window.weight * float(np.abs(t.power).mean()) for t in tables) or 1.0)
        ).item()

    @property
    def inputs(self) -> list[object]:
        """All that a search depends on, as the key of a cache."""
        windows = [table.window for table in self.tables]
        labels = [f"{w.key} {w.band} {w.reason}" for w in windows]
        sizes = [(w.weight, w.factor, w.energy, w.noise_energy, w.expected) for w in windows]
        # One lag's power stands for the rest: the Green's functions are in the cross terms too.
        parts = [(t.projection, t.cross, t.power[:, 0], t.shifts_s[:, 0]) for t in self.tables]
        values = np.concatenate([[], *(each.ravel() for part in parts for each in part)])
        return [" ".join(labels), np.array(sizes), values, self.motions, self.log_prior]

    def chains(self, on: np.ndarray) -> tuple[tuple[Group, ...], ...]:
        """Return the groups of Pnl, Rayleigh and Love waves at each station, longest band first."""
        chains: dict[tuple[str, str, bool], dict[Band, list[int]]] = {}
        for index in np.flatnonzero(on).tolist():
            w = self.tables[index].window
            chain = chains.setdefault((w.code, w.band.wave, w.component == "T"), {})
            chain.setdefault(w.band, []).append(index)
        return tuple(
            tuple(self._group(tuple(chain[band])) for band in sorted(chain))
            for chain in chains.values()
        )

    def _group(self, members: tuple[int, ...]) -> Group:
        if members not in self._groups:
            self._groups[members] = Group.of(self.tables, members, self._size)
        return self._groups[members]

    def first_look(self, on: np.ndarray) -> tuple[Choice, Trials]:
        """Try sources of all kinds at all depths, and weigh the bands by how well any fits."""
        tensors, kinds = _first_sources()
        chains = self.chains(on)
        keys = [tuple(group.members for group in chain) for chain in chains]
        known = self._first_fits
        self._first_fits = known = {
            key: known[key] if key in known else follow(chain, tensors)[:, :2].copy()
            for key, chain in zip(keys, chains, strict=True)
        }
        groups = [group for chain in chains for group in chain]
        fits = [fit for key in keys for fit in known[key]]
        weights = {}
        if groups:
            misfit = misfits(groups, fits, self.free_gains, None)
            weights = band_weights(groups, misfit, self.log_prior)
        choice = self.choice(chains, weights)
        fits = [fit for fit, group in zip(fits, groups, strict=True) if weights[group.band]]
        scores = self._scores(choice, tensors, fits)
        tensors = np.repeat(tensors, scores.shape[1], axis=0)
        return choice, Trials(tensors=tensors, kinds=kinds, scores=scores, log_prior=self.log_prior)

    def choice(self, chains: Sequence[Sequence[Group]], weights: dict[Band, float]) -> Choice:
        """Return the evidence of the bands that have any weight."""
        kept = (tuple(group for group in chain if weights[group.band]) for chain in chains)
        used = tuple(filter(None, kept))
        groups = [group for chain in used for group in chain]
        return Choice(
            chains=used,
            weights=weights,
            freedom=degrees_of_freedom(groups, weights),
            codes=tuple(dict.fromkeys([*(g.code for g in groups), *self.motions.table.index])),
        )

    def refined(self, choice: Choice, trials: Trials, sources: Sequence[Source]) -> Trials:
        """Add ever closer clouds round the best source of each kind at each depth."""
        rng = np.random.default_rng(0)
        for step in _STEPS:
            total, clouds = trials.log_likelihood, {}
            for source in sources:
                own = np.where(trials.kinds <= SOURCES.index(source), total, -np.inf)
                clouds[source] = _cloud(trials, own, step, source, rng)
            trials = self._with(choice, trials, clouds)
        return trials

    def surveyed(self, choice: Choice, trials: Trials, source: Source) -> Trials:
        """Add clouds that fill the region of likely sources, whose extent is their uncertainty."""
        rng = np.random.default_rng(1)
        for _ in range(_SURVEYS):
            own = np.where(trials.kinds <= SOURCES.index(source), trials.log_likelihood, -np.inf)
            near = _cloud(trials, own, _STEPS[-1], source, rng)
            shuffled = own + _SURVEYED * rng.random(own.shape)
            wide = _cloud(trials, shuffled, 2 * _STEPS[-1], source, rng)
            trials = self._with(choice, trials, {source: np.concatenate([near, wide], axis=1)})
        return trials

    def _with(self, choice: Choice, trials: Trials, clouds: dict[Source, np.ndarray]) -> Trials:
        tensors = np.concatenate(list(clouds.values()), axis=1)
        kinds = [np.full(c.shape[1], SOURCES.index(source)) for source, c in clouds.items()]
        fits = [fit for chain in choice.chains for fit in follow(chain, tensors)]
        return replace(
            trials,
            tensors=np.concatenate([trials.tensors, tensors], axis=1),
            kinds=np.concatenate([trials.kinds, *kinds]),
            scores=np.concatenate([trials.scores, self._scores(choice, tensors, fits)], axis=-1),
        )

    def _scores(self, choice: Choice, tensors: np.ndarray, fits: list[np.ndarray]) -> np.ndarray:
        of_motions = self.motions.log_likelihood(tensors)
        scores = np.zeros((len(choice.codes), *of_motions.shape[1:]), np.float32)
        scores[[choice.codes.index(code) for code in self.motions.table.index]] = of_motions
        if groups := choice.groups:
            misfit = misfits(groups, fits, self.free_gains, choice.freedom)
            own = np.array([[group.code == code for group in groups] for code in choice.codes])
            logs = np.log(misfit + np.float32(tuning.LEAST_MISFIT), out=misfit)
            scores -= np.tensordot((own * choice.freedom / 2).astype(np.float32), logs, 1)
        return scores


@cache
def _first_sources() -> tuple[np.ndarray, np.ndarray]:
    """Return double couples, then full tensors of which many are near an explosion or collapse."""
    rng = np.random.default_rng(0)
    others = _as_kind(rng.normal(size=(_OTHERS, 6)) * [1, 1, 1, 0.7, 0.7, 0.7], "deviatoric")
    latitude = rng.uniform(-np.pi / 2, np.pi / 2, (_OTHERS, 1))
    others = np.cos(latitude) * others + np.sin(latitude) * _as_kind(_ISOTROPIC, "full")
    tensors = np.vstack([double_couple(*spread_mechanisms(_DOUBLE_COUPLES).T), others])
    kinds = np.repeat([SOURCES.index("dc"), SOURCES.index("full")], [_DOUBLE_COUPLES, _OTHERS])
    return tensors[None].astype(np.float32), kinds


def _as_kind(tensors: np.ndarray, source: Source) -> np.ndarray:
    """Return the nearest sources of one kind and of unit size."""
    if source == "dc":
        return nearest_double_couple(tensors)
    if source == "deviatoric":
        tensors = tensors - (tensors @ _ISOTROPIC)[..., None] * _ISOTROPIC / 3
    return tensors / scalar_moment(tensors)[..., None]


def _cloud(
    trials: Trials, merit: np.ndarray, step: float, source: Source, rng: np.random.Generator
) -> np.ndarray:
    """Return new trials round each depth's best, drawn out along the valleys of the misfit."""
    depths = np.arange(len(merit))
    elite = trials.tensors[depths[:, None], np.argsort(-merit, axis=1)[:, :_ELITE]]
    best = elite[:, :1]
    shape = (depths.size, _CLOUD[source])
    along = rng.normal(size=(*shape, _ELITE)) @ (elite - best) / _ELITE**0.5
    cloud = best + 0.7 * along + 0.7 * step * rng.normal(size=(*shape, 6))
    # Neighbouring depths lend their best, which keeps the misfit smooth over depth.
    cloud[:, :2] = best[(depths[:, None] + [-1, 1]).clip(0, depths[-1]), 0]
    cloud[:, 2:4] = np.stack([elite[:, :3].mean(axis=1), elite[:, :6].mean(axis=1)], axis=1)
    return _as_kind(cloud, source).astype(np.float32)
