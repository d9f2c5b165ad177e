"""One stack against the synthetics of every trial depth, mechanism and source pulse.

A synthetic is one pulse repeated for each phase. Its correlation with the stack is therefore a few
readings of a single correlation curve, and no seismogram need be built to score it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack
from seisdepth.signal.filters import delayed

_EARLIEST_S, _LATEST_S = tuning.P_LAGS_S
_OVERSAMPLING = 4


@dataclass(frozen=True, eq=False)
class Match:
    """A stack correlated with one source pulse."""

    stack: Stack
    pulse: np.ndarray
    lags_s: np.ndarray
    cross: np.ndarray  # on a fine grid from the start of the stack
    auto: np.ndarray

    @classmethod
    def of(cls, stacks: Sequence[Stack], pulse: np.ndarray) -> list["Match"]:
        """Correlate each stack, scaling so that a perfect fit to all that is not noise gives 1."""
        size = max(stack.data.size for stack in stacks)
        data = np.array([np.pad(stack.data, (0, size - stack.data.size)) for stack in stacks])
        length = fft.next_fast_len(max(size, pulse.size) + pulse.size, real=True)
        spectrum = fft.rfft(pulse.astype(np.float32), length)
        scales = np.array([_signal_energy(stack) ** -0.5 for stack in stacks])[:, None]
        spectra = fft.rfft((data * scales).astype(np.float32), length)
        crosses = _oversampled(spectra * spectrum.conj(), length, size)
        auto = _oversampled(np.abs(spectrum) ** 2, length, pulse.size)
        step_s = DT_S * max(1, int(np.argmax(auto[::_OVERSAMPLING] < 0.75)))
        lags_s = np.arange(_EARLIEST_S, _LATEST_S, step_s)
        return [
            cls(s, pulse, lags_s, cross, auto) for s, cross in zip(stacks, crosses, strict=True)
        ]

    def explained(self, delays_s: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
        """Return the share of the stack that each (depth, mechanism) explains."""
        curves = self._correlations(delays_s, amplitudes, self.lags_s)
        share = curves.max(axis=1).clip(0) ** 2
        if len(self.stack.codes) < 3:
            share = np.maximum(share, tuning.REVERSED_CREDIT * curves.min(axis=1).clip(max=0) ** 2)
        slack = share.copy()
        for step, credit in enumerate(tuning.DEPTH_SLACK, 1):
            np.maximum(slack[step:], credit * share[:-step], out=slack[step:])
            np.maximum(slack[:-step], credit * share[step:], out=slack[:-step])
        return slack.clip(max=1)

    def explained_by_p_alone(self) -> float:
        """Return the share that one pulse of either sign explains."""
        return min(float((_read(self.cross, LEAD_S + self.lags_s) ** 2).max()), 1.0)

    def best_synthetic(
        self, delays_s: np.ndarray, amplitudes: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return the best synthetic of these depths, at the stack's scale, and its P time."""
        lags_s = np.arange(_EARLIEST_S, _LATEST_S, DT_S / 2)
        curves = self._correlations(delays_s, amplitudes[..., None], lags_s)[..., 0]
        flipped = tuning.REVERSED_CREDIT**0.5 * (len(self.stack.codes) < 3)
        depth, lag = np.unravel_index(np.maximum(curves, -flipped * curves).argmax(), curves.shape)
        data, seen = self.stack.data, self._seen(delays_s[depth])
        pulse = np.pad(self.pulse, (0, data.size))[: data.size]
        shape = amplitudes[depth, seen] @ delayed(
            pulse, DT_S, LEAD_S + lags_s[lag] + delays_s[depth, seen]
        )
        return shape * (shape @ data) / (shape @ shape), float(lags_s[lag])

    def _seen(self, delays_s: np.ndarray) -> np.ndarray:
        """Return which phases exist and arrive within the record."""
        return delays_s < self.stack.data.size * DT_S - LEAD_S - _LATEST_S

    def _correlations(
        self, delays_s: np.ndarray, amplitudes: np.ndarray, lags_s: np.ndarray
    ) -> np.ndarray:
        """Return correlation coefficients by (depth, lag, mechanism)."""
        seen = self._seen(delays_s)
        # Where phases nearly cancel, the readings and the energy must be of the very same delays.
        delays_s, lags_s = _on_fine_grid(np.where(seen, delays_s, 0)), _on_fine_grid(lags_s)
        amplitudes = (amplitudes * seen[..., None]).astype(np.float32)
        overlap = _read(self.auto, np.abs(delays_s[:, :, None] - delays_s[:, None]))
        overlap += tuning.INCOHERENT * np.eye(seen.shape[1], dtype=np.float32)
        energy = ((overlap @ amplitudes) * amplitudes).sum(axis=1, keepdims=True)
        readings = _read(self.cross, LEAD_S + lags_s[:, None] + delays_s[:, None])
        return readings @ (amplitudes / np.sqrt(energy.clip(0) + 1e-6))


def _signal_energy(stack: Stack) -> float:
    signal = stack.data[round((LEAD_S + _EARLIEST_S) / DT_S) :]
    return max(signal @ signal - 0.7 * stack.noise * signal.size, 0.5 * signal @ signal)


def _oversampled(spectrum: np.ndarray, length: int, count: int) -> np.ndarray:
    """Return the first `count` samples of a curve on the fine grid, and then a zero."""
    fine = _OVERSAMPLING * fft.irfft(spectrum, length * _OVERSAMPLING)[..., : count * _OVERSAMPLING]
    fine[..., -1] = 0
    return fine


def _on_fine_grid(time_s: np.ndarray) -> np.ndarray:
    return np.round(time_s * _OVERSAMPLING / DT_S) * DT_S / _OVERSAMPLING


def _read(curve: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    return curve.take(np.round(time_s * _OVERSAMPLING / DT_S).astype(int), mode="clip")
