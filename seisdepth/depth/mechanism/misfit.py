"""The likelihood of trial sources, from the windows that are in use.

Windows that shift together form a group: Pnl, Rayleigh or Love, at one station in one band. A
group's misfit is the energy of record minus synthetic over the sum of their energies, so too large
a synthetic is as wrong as too small a one. The size of its error is unknown, which makes the
log-likelihood minus the logarithm of the misfit, times half its degrees of freedom.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.bands import Band
from seisdepth.depth.mechanism.correlations import Correlations

_LOVE_PAIRS = [0, 1, 4]  # where the pairs of two terms lie among those of four
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class Group:
    """Windows that shift together, as weighted sums in the form that the kernel takes."""

    members: tuple[int, ...]  # places among all tables
    code: str
    band: Band
    projection: np.ndarray
    cross: np.ndarray
    power: np.ndarray
    shifts_s: np.ndarray
    reward: np.ndarray
    energy: float
    signal: float  # the energy less its noise
    expected: float
    samples: float

    @classmethod
    def of(cls, tables: Sequence[Correlations], members: Sequence[int], size: float) -> "Group":
        """Sum some of the tables, for a source that is `size` times as large as theirs."""
        own = [tables[index] for index in members]
        windows = [table.window for table in own]
        cross = np.sum([t.cross * (size * t.window.weight * t.window.energy**0.5) for t in own], 0)
        power = np.sum([t.power * (size**2 * t.window.weight) for t in own], axis=0)
        projection = own[0].projection
        if windows[0].component == "T":
            projection = np.pad(projection, [(0, 2), (0, 0)])
            cross, pairs = np.pad(cross, [(0, 0), (0, 0), (0, 2)]), power
            power = np.zeros((*pairs.shape[:2], 10))
            power[..., _LOVE_PAIRS] = pairs
        energy = sum(w.weight * w.energy for w in windows)
        samples = sum(w.factor * w.samples * w.weight * w.energy for w in windows) / energy
        steps = np.linspace(-1, 1, cross.shape[1]) * (cross.shape[1] > 1)
        return cls(
            members=tuple(members),
            code=windows[0].code,
            band=windows[0].band,
            projection=projection.astype(np.float32),
            cross=np.ascontiguousarray(cross, np.float32),
            power=np.ascontiguousarray(power, np.float32),
            shifts_s=own[0].shifts_s.astype(np.float32),
            reward=(1 - tuning.SHIFT_COST * steps**2).astype(np.float32),
            energy=energy,
            signal=max(energy - sum(w.weight * w.noise_energy for w in windows), 0.1 * energy),
            expected=sum(w.weight * w.expected for w in windows),
            samples=samples * len(windows) ** 0.5,  # vertical and radial are much alike
        )


def follow(chain: Sequence[Group], tensors: np.ndarray) -> np.ndarray:
    """Return the cross term, power and shift by (group, 3, depth, trial), for one wave's bands.

    The bands go from long periods to short. As far as one fits a source, it holds the next one's
    shift near its own, which guards against skipping a cycle.
    """
    from seisdepth.depth.mechanism._kernel import best_shifts

    shape = (chain[0].cross.shape[0], tensors.shape[1])
    weights = chain[0].projection @ tensors.transpose(0, 2, 1)
    out = np.empty((len(chain), 3, *shape), np.float32)
    expected_s = guard = np.zeros(shape, np.float32)
    for g, fit in zip(chain, out, strict=True):
        half_s = g.band.period_s / 2
        best_shifts(weights, g.cross, g.power, g.shifts_s, g.reward, expected_s, guard, half_s, fit)
        expected_s = fit[2]
        guard = np.minimum(np.maximum(fit[0], 0) ** 2 / fit[1], np.float32(g.energy))
        guard *= np.float32(tuning.GUARD / g.energy)
    return out


def misfits(
    groups: Sequence[Group], fits: Sequence[np.ndarray], free_gains: bool, say: np.ndarray | None
) -> np.ndarray:
    """Return the misfit by (group, depth, trial): 0 is perfect, and 1 is no likeness at all.

    The moment matches the energies, since least squares would shrink it wherever the phase is
    imperfect. Until the groups' `say` is known, each band has a moment of its own.
    """
    keys = [(g.code if free_gains else "", g.band.hz if say is None else None) for g in groups]
    weights = np.ones(len(groups)) if say is None else say + 1e-6
    sums: dict[object, list] = {}
    for key, weight, group, fit in zip(keys, weights.tolist(), groups, fits, strict=True):
        total = sums.setdefault(key, [0.0, np.float32(1e-20)])
        total[0] += weight * group.signal
        total[1] = total[1] + np.float32(weight) * fit[1]
    squared = {key: np.float32(signal) / power for key, (signal, power) in sums.items()}
    twice = {key: 2 * np.sqrt(value) for key, value in squared.items()}
    out = np.empty((len(groups), *fits[0].shape[1:]), np.float32)
    for key, group, fit, misfit in zip(keys, groups, fits, out, strict=True):
        nodal = tuning.NODAL * group.expected
        both = squared[key] * fit[1] + np.float32(group.energy + nodal)
        np.divide(twice[key] * fit[0] + np.float32((1 - tuning.NODAL) * nodal), both, out=misfit)
    return np.subtract(1, out, out=out)


def band_weights(
    groups: Sequence[Group], misfit: np.ndarray, log_prior: np.ndarray
) -> dict[Band, float]:
    """Return how far each band can be modelled, from 0 to 1.

    Each is weighed first by the source that suits it best, and then by the one that suits all. If
    none can be modelled, the least bad one is kept, with little weight.
    """
    worst, best = tuning.GATE
    bands = sorted({group.band for group in groups})
    rows = np.array([[group.band == band for group in groups] for band in bands])
    means = np.array([misfit[own].mean(axis=0) for own in rows])
    luck = tuning.LUCK / rows.sum(axis=1) ** 0.5

    def weights(misfits: np.ndarray) -> dict[Band, float]:
        shares = (worst - misfits - luck) / (worst - best)
        shares += max(_LEAST_WEIGHT - shares.max(), 0)
        shares = np.where(shares < _LEAST_WEIGHT / 2, 0, shares.clip(max=1))
        return dict(zip(bands, shares.tolist(), strict=True))

    freedom = rows @ degrees_of_freedom(groups, weights(means.min(axis=(1, 2))))
    joint = log_prior[:, None] - np.tensordot(freedom / 2, np.log(means + tuning.LEAST_MISFIT), 1)
    return weights(means.reshape(len(bands), -1)[:, joint.argmax()])


def degrees_of_freedom(groups: Sequence[Group], weights: dict[Band, float]) -> np.ndarray:
    """Return each group's. All share the model's error, so their sum levels off."""
    own = tuning.INDEPENDENT * np.array([group.samples * weights[group.band] for group in groups])
    return own / (1 + own.sum() / tuning.MOST_FREEDOM)
