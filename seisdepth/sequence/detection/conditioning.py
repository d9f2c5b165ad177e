"""From raw traces to band-passed samples on one time grid.

Sample `n` of the grid lies `n / rate` seconds after 1970, so that a sample is the same whichever
span it is read in.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np
from obspy import Trace, UTCDateTime
from scipy import special

from seisdepth._compiled import njit
from seisdepth.io.folders.continuous import Waveforms, overlapping
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.signal.clipping import clipped_samples, true_runs
from seisdepth.signal.filters import bandpass
from seisdepth.signal.glitches import mend_spikes
from seisdepth.signal.pieces import Piece, assemble

_HALF_WIDTH, _KAISER = 11, 6.8  # flat to 0.8 of the Nyquist frequency, 70 dB down from 1.2
_PHASES = 128
_CORNERS = 4
_SETTLE_PERIODS, _RUN_IN_PERIODS = 2.0, 20.0  # of the lower corner: after a gap, and before a span
_SAMPLES_A_READ = 12_000_000


@dataclass(frozen=True, eq=False)
class Span:
    """Samples over (channel, time) from grid sample `first`, NaN where there are none."""

    first: int
    samples: np.ndarray
    clipped: np.ndarray

    def cut(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Return a window of each channel, from grid samples `starts` over (..., channel)."""
        return self._windows(self.samples, starts, length, np.nan)

    def is_clipped(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Return whether each of those windows is clipped."""
        return np.asarray(self._windows(self.clipped, starts, length, False).any(axis=-1))

    def _windows(
        self, values: np.ndarray, starts: np.ndarray, length: int, outside: float
    ) -> np.ndarray:
        first, rows = starts - self.first, np.arange(len(values))
        if first.min() >= 0 and first.max() + length <= values.shape[1]:
            return np.lib.stride_tricks.sliding_window_view(values, length, axis=1)[rows, first]
        index = first[..., None] + np.arange(length)
        inside = index.clip(0, values.shape[1] - 1)
        return np.where(index == inside, values[rows[:, None], inside], outside)


def time_of(sample: int, settings: DetectionSettings) -> UTCDateTime:
    """Return the time of a sample of the grid."""
    return UTCDateTime(ns=round(int(sample) * 10**9 / Fraction(settings.rate_hz)))


def raw_span(first: int, end: int, settings: DetectionSettings) -> tuple[UTCDateTime, UTCDateTime]:
    """Return the times of the raw samples that are needed for grid samples `first` to `end`."""
    run_in_s = _RUN_IN_PERIODS * _ringing_s(settings)
    return time_of(first - settings.samples(run_in_s), settings), time_of(end, settings) + run_in_s


def _ringing_s(settings: DetectionSettings) -> float:
    low, high = settings.band_hz
    return max(1 / low, 1.5 / (high - low))


def read_spans(
    waveforms: Waveforms,
    channels: Sequence[str],
    limits: Sequence[tuple[int, int]],
    settings: DetectionSettings,
) -> list[Span]:
    """Return the channels between each pair of grid samples; the files are read once for all."""
    spans = [
        Span(first, np.full(shape, np.nan, np.float32), np.zeros(shape, dtype=bool))
        for first, end in limits
        for shape in [(len(channels), end - first)]
    ]
    times = [raw_span(first, end, settings) for first, end in limits]
    start, end = min(a for a, _ in times), max(b for _, b in times)
    rate_hz = max(waveforms.sampling_rates_hz.values(), default=1)
    together = max(int(_SAMPLES_A_READ / ((end - start) * rate_hz)), 1)
    for top in range(0, len(channels), together):
        group = channels[top : top + together]
        by_channel: dict[str, list[Trace]] = {}
        for trace in waveforms.read(start, end, group):
            by_channel.setdefault(trace.id, []).append(trace)
        for row, channel in enumerate(group, top):
            for span, (a, b) in zip(spans, times, strict=True):
                traces = by_channel.get(channel, [])
                traces = overlapping(traces, a, b) if len(spans) > 1 else traces
                for piece in assemble(traces, a, 0, b - a):
                    _add_piece(piece, span, row, a - time_of(span.first, settings), settings)
    return spans


def _add_piece(
    piece: Piece, span: Span, row: int, zero_s: float, settings: DetectionSettings
) -> None:
    """Write a piece, whose times count from `zero_s` after the span's start, into a row."""
    samples, missing = piece.samples, np.isnan(piece.samples)
    if missing.any():
        index = np.arange(samples.size)
        samples[missing] = np.interp(index[missing], index[~missing], samples[~missing])
    mend_spikes(samples, missing)
    rate = settings.rate_hz
    ratio = rate * piece.dt_s  # grid samples to a raw one
    begin = (zero_s + piece.start_s) * rate
    first, last = int(np.ceil(begin - 1e-3)), int(begin + (samples.size - 1) * ratio + 1e-3)
    if last - first < settings.length:
        return
    table = _interpolator(min(round(ratio, 9), 1.0))
    padded = np.pad(samples - samples[0], table.shape[1], mode="edge")
    on_grid = _resampled(padded, table, (first - begin) / ratio, 1 / ratio, last - first + 1)
    on_grid = bandpass(on_grid, 1 / rate, settings.band_hz, corners=_CORNERS)
    reach = _HALF_WIDTH * max(ratio, 1)
    settle = reach + _SETTLE_PERIODS * _ringing_s(settings) * rate
    gaps = true_runs(missing) if missing.any() else np.empty((0, 2))
    for start, end in begin - first + ratio * np.vstack([[0, 0], gaps, [samples.size] * 2]):
        on_grid[max(int(start - reach), 0) : int(end + settle)] = np.nan
    low, high = max(first, 0), min(last + 1, span.samples.shape[1])
    if low < high:
        old = span.samples[row, low:high]
        np.copyto(old, on_grid[low - first : high - first], where=np.isnan(old), casting="unsafe")
        flat = np.rint(begin + ratio * clipped_samples(samples)).astype(int)
        span.clipped[row, flat[(flat >= low) & (flat < high)]] = True


@lru_cache(maxsize=16)
def _interpolator(cutoff: float) -> np.ndarray:
    """Return a windowed sinc at each fraction of a sample; `cutoff` is 1 at the raw Nyquist."""
    half = int(np.ceil(_HALF_WIDTH / cutoff))
    away = np.arange(1 - half, half + 1) - np.linspace(0, 1, _PHASES + 1)[:, None]
    taps = np.sinc(cutoff * away) * special.i0(_KAISER * np.sqrt(1 - (away / half) ** 2))
    return taps / taps.sum(axis=1, keepdims=True)


@njit(cache=True, nogil=True, fastmath=True)
def _resampled(
    padded: np.ndarray, table: np.ndarray, first: float, step: float, count: int
) -> np.ndarray:
    width = table.shape[1]
    out = np.empty(count)
    for i in range(count):
        place = first + i * step + width
        whole = int(place)
        phase = (place - whole) * _PHASES
        row = int(phase)
        near = padded[whole + 1 - width // 2 :]
        lower = upper = 0.0
        for k in range(width):
            lower += near[k] * table[row, k]
            upper += near[k] * table[row + 1, k]
        out[i] = lower + (upper - lower) * (phase - row)
    return out
