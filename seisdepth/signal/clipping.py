"""The one test of whether a record is clipped."""

import numpy as np

_FULL_SCALE_COUNTS = 2**23  # of a 24-bit logger
_FEWEST_LEVELS = 200  # with fewer counts from trough to peak, the extreme repeats by chance
_FLAT_SHARE = 1e-3  # of the swing: the ripple that a logger's filter leaves on a flat top


def true_runs(mask: np.ndarray) -> np.ndarray:
    """Return rows of the start and the end of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def clipped_samples(samples: np.ndarray) -> np.ndarray:
    """Return the numbers of the samples where peaks are cut flat, or stop at the logger's limit.

    A smooth peak is nearly flat too, so a top counts only if the record comes to it steeply.
    """
    found = [np.empty(0, np.intp)]
    if samples.size < 8:
        return found[0]
    high, low = float(samples.max()), float(samples.min())
    some = samples[:: max(1, samples.size // 500)]
    is_counts, spread = bool((some == np.round(some)).all()), high - low
    if not spread > (_FEWEST_LEVELS if is_counts else 0):
        return found[0]
    for peak, sign in ((high, 1), (low, -1)):
        level = peak - sign * _FLAT_SHARE * spread / 2
        top = np.flatnonzero(samples >= level if sign > 0 else samples <= level)
        if _is_flat(samples, top[samples[top] == peak], peak, 3, 0.002 * spread) or _is_flat(
            samples, top, peak, 4, 0.02 * spread
        ):
            found.append(top)
        elif is_counts and 0.95 < sign * peak / _FULL_SCALE_COUNTS < 1.2:
            near = np.flatnonzero(sign * samples > 0.95 * sign * peak)
            found += [near] if (np.diff(near) > 1).any() else []
    return np.concatenate(found)


def _is_flat(samples: np.ndarray, top: np.ndarray, peak: float, least: int, drop: float) -> bool:
    """Return whether a run of `least` samples of a top, or fewer if it recurs, ends in a drop."""
    if top.size < least:
        return False
    starts = np.flatnonzero(np.diff(top, prepend=-2) > 1)
    lengths = np.diff(starts, append=top.size)
    long = lengths >= least - (starts.size > 2) - (starts.size > 3 and least == 3)
    first, last = top[starts[long]], top[(starts + lengths - 1)[long]]
    beside = np.concatenate([first - 1, first - 2, last + 1, last + 2]).clip(0, samples.size - 1)
    return bool((np.abs(samples[beside] - peak) > drop).any())
