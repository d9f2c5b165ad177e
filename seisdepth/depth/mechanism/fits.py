"""One source's synthetics beside the records: the moment, the fit of each band, and faults."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.bands import Band
from seisdepth.depth.mechanism.correlations import UNIT_NM
from seisdepth.depth.mechanism.misfit import follow
from seisdepth.depth.mechanism.search import Choice, Search
from seisdepth.depth.mechanism.solution import WindowFit, WindowKey

UNLIKE = "unlike the synthetic"


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """How one source fits. The fields are those of `MechanismSolution`."""

    moment_nm: float  # if the records are in metres
    variance_reduction: float
    windows: tuple[WindowFit, ...]
    band_windows: tuple[WindowFit, ...]
    bands: pd.DataFrame


def compare(
    search: Search,
    choice: Choice,
    reasons: Mapping[WindowKey, str],
    azimuths_deg: pd.Series,
    depth: int,
    tensor: np.ndarray,
) -> Comparison:
    """Return every window beside the synthetic of one source."""
    tables = search.tables
    windows = [table.window for table in tables]
    on = np.array([not reasons[w.key] for w in windows], dtype=bool)
    used = np.zeros(len(tables), dtype=bool)
    used[[index for group in choice.groups for index in group.members]] = True
    lags = np.zeros(len(tables), dtype=int)
    for chain in (*choice.chains, *search.chains(on & ~used), *search.chains(~on)):
        shifts_s = follow(chain, tensor[None, None].astype(np.float32))[:, 2, depth, 0]
        for group, shift_s in zip(chain, shifts_s, strict=True):
            lags[list(group.members)] = np.abs(group.shifts_s[depth] - shift_s).argmin()
    shapes = [t.synthetic(depth, lag, tensor) for t, lag in zip(tables, lags, strict=True)]
    records = [w.data * w.taper for w in windows]

    weight = np.array([w.weight for w in windows])
    energy = weight * [w.energy for w in windows]
    signal = np.maximum(energy - weight * [w.noise_energy for w in windows], 0.1 * energy)
    power = weight * [shape @ shape for shape in shapes]
    cross = weight * [shape @ record for shape, record in zip(shapes, records, strict=True)]
    say = used * np.array([choice.weights.get(w.band, 0.0) * w.factor for w in windows])

    # The moment is the median over stations; it is the long periods that measure it.
    codes, rows = np.unique(np.array([w.code for w in windows], dtype=str), return_inverse=True)
    longest = say / [w.band.hz[1] for w in windows]
    seen, made = (np.bincount(rows, longest * each, codes.size) for each in (signal, power))
    sizes = np.sqrt(seen / np.where(made > 0, made, np.nan))
    size = float(np.nanmedian(sizes)) if used.any() else 0.0
    gains = np.where(np.isnan(sizes) | (not search.free_gains), size, sizes)[rows]

    def explained(counts: np.ndarray) -> float:
        """Return the variance reduction at the best moment."""
        norm = (counts @ energy) * (counts @ (gains**2 * power))
        return float(max(counts @ (gains * cross), 0) ** 2 / norm) if norm else 0.0

    own = {band: on * [w.band == band for w in windows] for band in choice.weights}
    bands = pd.DataFrame(
        [(b.wave, *b.hz, own[b].sum(), explained(own[b]), choice.weights[b]) for b in own],
        columns=["wave", "low_hz", "high_hz", "windows", "variance_reduction", "weight"],
    )
    counts = bands["windows"] * bands["weight"]
    fits = tuple(
        WindowFit(
            code=w.code,
            name=w.name,
            distance_km=float(w.distance_km),
            azimuth_deg=float(azimuths_deg[w.code]),
            time_s=w.start_s + w.band.dt_s * np.arange(w.data.size),
            observed=records[i],
            synthetic=gains[i] * shapes[i],
            shift_s=float(tables[i].shifts_s[depth, lags[i]]),
            correlation=float(cross[i] / (energy[i] * power[i]) ** 0.5) if power[i] else 0.0,
            on=bool(on[i]),
            reason=reasons[w.key],
            band_hz=w.band.hz,
        )
        for i, w in enumerate(windows)
    )
    # Of bands that count alike, the shorter shows more.
    merit = counts * bands["weight"] * bands["high_hz"] ** 0.25
    lead: dict[Band, float] = dict(zip(own, merit, strict=True))
    shown: dict[WindowKey, int] = {}
    for i, w in enumerate(windows):
        if lead.get(w.band, 0) > lead.get(windows[shown.setdefault(w.key, i)].band, 0):
            shown[w.key] = i
    return Comparison(
        moment_nm=size * UNIT_NM,
        variance_reduction=float(counts @ bands["variance_reduction"] / (counts.sum() or 1)),
        windows=tuple(fits[i] for i in shown.values()),
        band_windows=fits,
        bands=bands,
    )


def faults(windows: tuple[WindowFit, ...]) -> dict[WindowKey, str]:
    """Return the windows that a first fit shows to have a wrong gain or polarity."""
    found = {}
    for code in dict.fromkeys(fit.code for fit in windows if fit.on):
        own = [fit for fit in windows if fit.on and fit.code == code]
        sizes = np.array([[np.linalg.norm(f.observed), np.linalg.norm(f.synthetic)] for f in own])
        ratio = np.divide(*np.linalg.norm(sizes, axis=0))
        for fit, size in zip(own, sizes, strict=True):
            peers = sizes[[(f.name[0], f.band_hz) == (fit.name[0], fit.band_hz) for f in own]]
            strong = size[1] > 0.4 * peers[:, 1].max()  # a node may fit badly and still be right
            if not 1 / tuning.WRONG_GAIN < ratio < tuning.WRONG_GAIN:
                found[fit.key] = f"amplitude × {ratio:.2g}, {UNLIKE}"
            elif strong and size[0] < size[1] / (2 * tuning.WRONG_GAIN):
                found[fit.key] = f"nearly flat, {UNLIKE}"
            elif strong and fit.correlation < 0:
                found[fit.key] = f"anticorrelated, so reversed or {UNLIKE}"
    return found if len(found) < sum(fit.on for fit in windows) / 2 else {}
