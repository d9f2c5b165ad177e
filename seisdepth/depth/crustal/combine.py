"""From the stations' likelihoods to one probability over depth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.scan import DEPTHS_KM, TENSORS
from seisdepth.depth.estimate import depth_density
from seisdepth.depth.posterior import peaks, prior_mass
from seisdepth.earth.source import Mechanism, kagan_angle_deg

_RESAMPLES = 120
_KEPT = 20_000  # combinations of crust, depth and mechanism that go into the resampling

_DEPTH_PRIOR = prior_mass(DEPTHS_KM)


@dataclass(frozen=True, kw_only=True, eq=False)
class Verdict:
    """What the stations say together.

    Attributes
    ----------
    mass, bare
        Probability of each of `DEPTHS_KM`, and of direct waves without any depth phase.
    crust, mechanism
        At each depth, the places of the likeliest crust and of the likeliest of `MECHANISMS`.
    stations
        Log-likelihood over station and depth, for the crusts and mechanisms that all allow.
    """

    mass: np.ndarray
    bare: float
    crust: np.ndarray
    mechanism: np.ndarray
    stations: np.ndarray

    @property
    def best_km(self) -> float:
        """The likeliest depth."""
        return peaks(depth_density(DEPTHS_KM, self.mass / np.gradient(DEPTHS_KM)))[0].depth_km

    @property
    def likelihood(self) -> np.ndarray:
        """The mean over the resampled stations, without the prior under which it was taken."""
        return self.mass / _DEPTH_PRIOR


def mechanism_prior(mechanisms: Sequence[Mechanism], error_deg: float) -> np.ndarray:
    """Return the probability of each of `MECHANISMS`, given those that are known to fit."""
    even = np.full(len(TENSORS), 1 / len(TENSORS))
    if not mechanisms:
        return even
    angle = np.array([kagan_angle_deg(TENSORS, each.tensor) for each in mechanisms])
    near = special.softmax(-1.5 * (angle / error_deg) ** 2, axis=1).mean(axis=0)
    return tuning.WRONG_MECHANISM * even + (1 - tuning.WRONG_MECHANISM) * near


def station_votes(likeness: np.ndarray) -> np.ndarray:
    """Return the weight of each station's log-likelihood, given how alike the stations are."""
    votes = 1 / likeness.sum(axis=1)
    return (votes * tuning.TEMPER / (1 + tuning.SHARED * (votes.sum() - 1))).astype(np.float32)


def combine(
    table: np.ndarray, likeness: np.ndarray, crusts: np.ndarray, mechanisms: np.ndarray
) -> Verdict:
    """Weigh the stations together, for one crust and one mechanism that hold for all.

    Stations that see the same waves share a vote. The answer is the mean over resampled sets of
    stations, so a depth that hangs on one or two of them keeps its rivals.

    Parameters
    ----------
    table
        Log-likelihood over station, crust, trial and mechanism.
    crusts, mechanisms
        Their prior probabilities.
    """
    count, depths, trials = len(table), DEPTHS_KM.size, table.shape[2]
    prior = np.append(
        (1 - tuning.BARE) * _DEPTH_PRIOR, [tuning.BARE / (trials - depths)] * (trials - depths)
    )
    log_prior = np.log(np.einsum("c,t,m->ctm", crusts, prior, mechanisms), dtype=np.float32)
    votes = station_votes(likeness)
    joint = np.tensordot(votes, table, 1) + log_prior

    # Every trial keeps its best combinations, so that resampling can bring any depth to the fore.
    by_trial, share = joint.swapaxes(0, 1).reshape(trials, -1), _KEPT // trials
    kept = np.argpartition(-by_trial, share, axis=1)[:, :share]
    crust, mechanism = np.divmod(kept, len(mechanisms))
    places = (crust, np.arange(trials)[:, None], mechanism)
    table, joint, log_prior = table[:, *places], joint[places], log_prior[places]

    draws = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), _RESAMPLES)
    resampled = np.tensordot((draws * votes).astype(np.float32), table, 1) + log_prior
    mass = special.softmax(resampled, axis=(1, 2)).sum(axis=2).mean(axis=0, dtype=float)
    stations = special.logsumexp(
        tuning.TEMPER * table + special.log_softmax(joint, axis=1), axis=-1
    )
    best = (np.arange(depths), joint[:depths].argmax(axis=1))
    return Verdict(
        mass=mass[:depths],
        bare=float(mass[depths:].sum()),
        crust=crust[best],
        mechanism=mechanism[best],
        stations=stations[:, :depths].astype(float),
    )
