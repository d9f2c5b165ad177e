"""What a logger adds to ground motion: spikes and steps."""

import numpy as np

from seisdepth._compiled import njit

_CORE = 4  # steps in the longest spike, which is three samples wide
_NEAR, _FAR = 8, 40  # steps on either side that say what the ground was doing
_ABOVE_NEAR, _ABOVE_FAR = 4.0, 10.0
_MOST_LOUD = 12  # of the far steps; they may belong to other spikes


def mend_spikes(samples: np.ndarray, missing: np.ndarray) -> None:
    """Bridge spikes, and mark jumps in level as `missing`, both in place.

    A glitch stands far above its neighbours on both sides. An arrival, however sharp, has a coda.
    """
    steps = np.abs(np.diff(samples))
    some = steps[:: max(steps.size // 2000, 1)]
    if some.any():  # on a quiet channel, a single count is no spike
        _mend(samples, missing, steps, some[some > 0].min(), np.median(steps[: 5 * _FAR]))


@njit(cache=True, nogil=True)
def _mend(
    samples: np.ndarray, missing: np.ndarray, steps: np.ndarray, quantum: float, level: float
) -> None:
    for i in range(steps.size):
        if steps[i] > 0.5 * _ABOVE_FAR * level and steps[i] > _ABOVE_FAR * quantum:
            end, peak, near, loud = min(i + _CORE, steps.size), 0.0, 0.0, 0
            for k in range(max(i - _NEAR, 0), min(end + _NEAR, steps.size)):
                if i <= k < end:
                    peak = max(peak, steps[k])
                else:
                    near = max(near, steps[k])
            for k in range(max(i - _FAR, 0), min(end + _FAR, steps.size)):
                loud += steps[k] > peak / _ABOVE_FAR
            if peak > _ABOVE_NEAR * near and loud <= _MOST_LOUD:
                while end > i + 1 and steps[end - 1] < min(2 * near, peak / _ABOVE_NEAR):
                    end -= 1
                jump = samples[end] - samples[i]
                for k in range(i, end):
                    missing[k] |= abs(jump) > min(2 * _CORE * max(near, quantum), peak / 2)
                    samples[k] = samples[i] + jump * (k - i) / (end - i)
                    steps[k] = level
        level += (steps[i] - level) * (1 / _FAR)
