"""Taking a cluster through its stages, given or chosen, and the bootstrap at their end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from seisdepth.location._cluster import Cluster
from seisdepth.location.settings import Stage, Weighting

_SETTLED_KM = 2e-4
_PICK_REUSE = 10.0  # one pick serves many pairs, so its times say less than their scatter suggests
_MOST_LEVERAGE = 0.8


def run_stages(cluster: Cluster) -> tuple[Stage, ...]:
    """Iterate, and return the stages as they were run. A chosen one ends once the events settle."""
    given, done = cluster.settings.stages, []
    for number, stage in enumerate(given or _own_stages(cluster), 1):
        for _ in range(stage.iterations):
            cluster.iterate(stage, number)
            if not given and cluster.history[-1]["median_step_km"] < _SETTLED_KM:
                break
        if steps := [row for row in cluster.history if row["stage"] == number]:
            done.append(replace(stage, iterations=len(steps), damping=steps[-1]["damping"]))
    cluster.anchor()
    return tuple(done)


def _own_stages(cluster: Cluster) -> Iterator[Stage]:
    """Yield stages that suit the data as they stand when each begins.

    Picks lead at first, since they reach farthest; outliers are cut once the events are near
    their places; then correlation gains what its smaller scatter earns it.
    """
    kinds = cluster.times.group // 2
    both = kinds.min() < kinds.max()

    def reach_km(kind: int, factor: float) -> float | None:
        """Return a separation that plays down the widest pairs, whose paths differ most."""
        separation = cluster.separation[cluster.pair[kinds == kind]]
        return factor * max(float(np.percentile(separation, 90)), 1) if separation.size else None

    lesser = 0.1 if both else 1.0
    for iterations, cutoff in ((3, 20), (5, 6)):
        yield Stage(
            iterations=iterations,
            picks=Weighting(cutoff=cutoff, max_separation_km=reach_km(1, 3)),
            correlation=Weighting(p=lesser, s=lesser / 2, cutoff=2 * cutoff),
        )
    for iterations, cutoff, factor in ((5, 12, 3), (5, 6, 3), (7, 6, 2)):
        cluster.lenient = factor > 2 and kinds.min() == 0  # until the last stage
        share = min(cluster.spread_s(0) / cluster.spread_s(1), 1) / _PICK_REUSE if both else 1
        yield Stage(
            iterations=iterations,
            picks=Weighting(p=share, s=share / 2, cutoff=6, max_separation_km=reach_km(1, 3)),
            correlation=Weighting(cutoff=cutoff, max_separation_km=reach_km(0, factor)),
        )


def bootstrap_errors(cluster: Cluster, rng: np.random.Generator) -> np.ndarray:
    """Return standard errors of the four unknowns, relative to the centroid.

    Each resample turns the sign of all residuals of one phase at one station, or leaves it, and
    is solved about the answer. Drawing times one by one would find errors far too small, since
    those that share a pick or a path share its error.
    """
    count, resamples = len(cluster.position), cluster.settings.resamples
    if resamples < 2:
        return np.full((count, 4), np.nan)
    system, _, mass, score = cluster.equations()
    slopes, owner = cluster.slopes, cluster.owner
    # The fit hides most of the error of a ray that an event leans on; this puts it back.
    inverse = np.linalg.inv(system.damped(1e-6))
    leverage = mass * np.einsum("ra,rab,rb->r", slopes, inverse[owner], slopes)
    score = score / (1 - leverage.clip(0, _MOST_LEVERAGE))
    # Differences cannot pull all events one way, so each path's scores must still sum to 0.
    path = cluster.path
    score -= mass * (np.bincount(path, score) / (np.bincount(path, mass) + 1e-300))[path]
    signs = rng.choice([-1.0, 1.0], (2 * len(cluster.sites), resamples))
    pulls = [
        sparse.csr_array((score * slope, (owner, path)), (count, len(signs))) @ signs
        for slope in slopes.T
    ]
    # Many damped steps reach as far as one step with that much less damping.
    share = max(cluster.damping_share / len(cluster.history), 1e-6)
    errors = np.sqrt(np.mean(system.solve_many(np.stack(pulls, axis=-1), share) ** 2, axis=1))
    return np.where(np.bincount(owner, mass > 0, count)[:, None] > 4, errors, np.nan)
