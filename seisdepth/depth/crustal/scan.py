"""Each station's likelihood of every depth and mechanism, in one model."""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.section import CrustalSection
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.depth.crustal.synthetics import TERMS, aligned_synthetics, source_weights, span_of
from seisdepth.depth.crustal.windows import Window, step_s
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import double_couple, spread_mechanisms

# Close in the crust, and deep enough to know a source in a slab.
DEPTHS_KM = np.concatenate(
    [np.arange(0.65, 10, 0.8), np.geomspace(10.25, 46, 21), [52, 60, 72, 90, 120]]
)
MECHANISMS = spread_mechanisms(2000)
TENSORS = double_couple(*MECHANISMS.T)

BARE = np.searchsorted(DEPTHS_KM, [4, 12, 24]).tolist()  # also tried without depth phases
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def scan_depths(
    section: CrustalSection,
    windows: Sequence[Window],
    model: VelocityModel,
    settings: CrustalSettings,
    duration_s: float,
    depths_km: np.ndarray | None = None,
) -> np.ndarray:
    """Return the log-likelihood, against chance, over station, trial and `MECHANISMS`.

    The trials are `depths_km`; by default `DEPTHS_KM`, and then a few sources that send direct
    waves alone.
    """
    trials, bare = (DEPTHS_KM, BARE) if depths_km is None else (depths_km, [])
    synthetics = aligned_synthetics(section, windows, model, settings, duration_s, trials, bare)
    return compare(section, windows, synthetics, settings)


def compare(
    section: CrustalSection,
    windows: Sequence[Window],
    synthetics: np.ndarray,
    settings: CrustalSettings,
) -> np.ndarray:
    """Return what `scan_depths` does, from the synthetics of its trials."""
    from seisdepth.depth.crustal._kernel import evidence  # numba is slow to load

    azimuths = section.stations["azimuth_deg"].tolist()
    total = np.zeros((len(azimuths), synthetics.shape[1], len(TENSORS)), np.float32)
    for each in windows:
        # One station sees few shapes of wave, so these are tried in place of the mechanisms.
        transverse = each.wave == "SH"
        shapes = _shapes(transverse)
        dots, grams = _products(each, span_of(each, synthetics, step_s(settings)))
        ratio = evidence(dots, grams, shapes, each.odds, each.lag_prior)
        ratio = (1 - tuning.REVERSED) * ratio + tuning.REVERSED * np.roll(
            ratio, shapes.shape[1], axis=1
        )
        nearest = _nearest_shapes(azimuths[each.station], transverse)
        total[each.station] += np.log(ratio).astype(np.float32).take(nearest, axis=1)
    return total


def _products(each: Window, span: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the `dots` and `grams` of a window, as `evidence` takes them."""
    terms = np.array([span[piece.band, :, TERMS[piece.component]] for piece in each.pieces])
    terms /= np.abs(terms).max(axis=(2, 3), keepdims=True) + 1e-30
    pairs = np.empty((*terms.shape[:2], len(_PAIRS), terms.shape[-1]), np.float32)
    for place, (i, j) in enumerate(_PAIRS):
        np.multiply(terms[:, :, i], terms[:, :, j], out=pairs[:, :, place])
    dots, grams = (
        (left.reshape(len(left), -1, left.shape[-1]) @ right).reshape(*left.shape[:3], -1)
        for left, right in zip((terms, pairs), each.at_every_lag, strict=True)
    )
    grams[:, :, :3] += tuning.NODAL / 3 * grams[:, :, :3].sum(axis=2, keepdims=True) + 1e-12
    return dots, grams


@cache
def _shapes(transverse: bool) -> np.ndarray:
    """Return unit weights of the terms, spread over half a circle for SH and half a sphere else."""
    if transverse:
        angle = np.pi * np.arange(24) / 24
        return np.array([np.cos(angle), np.sin(angle), 0 * angle], dtype=np.float32)
    height, angle = (np.arange(128) + 0.5) / 128, np.arange(128) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return np.array([ring * np.cos(angle), ring * np.sin(angle), height], dtype=np.float32)


@lru_cache(maxsize=128)
def _nearest_shapes(azimuth_deg: float, transverse: bool) -> np.ndarray:
    """Return the column of `evidence` that stands for each of `MECHANISMS` at an azimuth."""
    weights, shapes = source_weights(TENSORS, azimuth_deg), _shapes(transverse)
    wanted = weights[:, 2, TERMS["T"]] if transverse else weights[:, 0, TERMS["Z"]]
    return (wanted @ np.hstack([shapes, -shapes])).argmax(axis=1)
