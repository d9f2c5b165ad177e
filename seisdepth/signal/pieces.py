"""From the traces of one channel to ground velocity on a chosen time grid."""

from dataclasses import dataclass

import numpy as np
from obspy import Trace, UTCDateTime
from scipy import fft, signal

from seisdepth.errors import warn
from seisdepth.signal.clipping import clipped_samples, true_runs
from seisdepth.signal.filters import window
from seisdepth.signal.response import Instrument

_SAME_GRID_SAMPLES = 0.1
_FILLED_S, _FILLED_SAMPLES = 1.0, 20  # a constant stretch longer than both is a filled gap
_WATER_LEVEL = 0.03  # of the weakest response in the band; it biases that by 0.1 %


@dataclass(frozen=True)
class Piece:
    """Evenly spaced samples from `start_s` after the origin, NaN where there are none."""

    start_s: float
    dt_s: float
    samples: np.ndarray


def assemble(traces: list[Trace], origin: UTCDateTime, start_s: float, end_s: float) -> list[Piece]:
    """Cut traces to a span, and join those whose samples fall on one grid.

    Duplicates count once. Overlaps that disagree, and gaps filled with a constant, become NaN.
    """
    pieces: list[Piece] = []
    conflicts: list[np.ndarray] = []
    for trace in sorted(traces, key=len, reverse=True):
        dt, offset = trace.stats.delta, trace.stats.starttime - origin
        for piece, conflict in zip(pieces, conflicts, strict=True):  # noqa: B007
            place = (offset - piece.start_s) / dt
            drift = abs(piece.dt_s / dt - 1) * piece.samples.size
            if abs(place - round(place)) + drift < _SAME_GRID_SAMPLES:
                break
        else:
            first = int(np.floor((start_s - offset) / dt))
            size = int((end_s - start_s) / dt) + 3
            piece = Piece(offset + first * dt, dt, np.full(size, np.nan))
            conflict, place = np.zeros(size, dtype=bool), -first
            pieces.append(piece)
            conflicts.append(conflict)
        shift = round(place)
        low, high = max(shift, 0), min(shift + len(trace), piece.samples.size)
        if low < high:
            new = np.ma.filled(trace.data[low - shift : high - shift].astype(float), np.nan)
            new[~np.isfinite(new) | (new == -(2**31))] = np.nan  # some loggers fill with this
            old = piece.samples[low:high]
            differs = np.abs(new - old) > 1e-6 * np.abs(old)
            if differs.mean() > 0.9:  # not a tear in the timing, but another version of it all
                warn(f"{trace.id} comes in versions that differ; the longest was used. Keep one.")
                continue
            conflict[low:high] |= differs
            np.copyto(old, new, where=np.isnan(old))
    kept = []
    for piece, conflict in zip(pieces, conflicts, strict=True):
        piece.samples[conflict] = np.nan
        _blank_filled(piece)
        present = np.flatnonzero(~np.isnan(piece.samples))
        if present.size > 3:
            samples = piece.samples[present[0] : present[-1] + 1]
            kept.append(Piece(piece.start_s + present[0] * piece.dt_s, piece.dt_s, samples))
    return kept


def _blank_filled(piece: Piece) -> None:
    samples = piece.samples
    steps = np.abs(np.diff(samples))
    if not (steps > 0).any():
        samples[:] = np.nan
        return
    runs = true_runs(steps == 0)
    faint = 1e-9 * np.nanmax(steps)
    for start, end in runs[np.diff(runs)[:, 0] >= max(_FILLED_SAMPLES, _FILLED_S / piece.dt_s)]:
        edges = steps[max(start - 1, 0) : end + 1]
        if not 0 < np.nanmax(edges) < faint:  # a noise-free synthetic fades into its zeros
            samples[start : end + 1] = np.nan


def is_clipped(piece: Piece, start_s: float, end_s: float) -> bool:
    """Return whether a piece is clipped within a span."""
    first, last = (max(round((t - piece.start_s) / piece.dt_s), 0) for t in (start_s, end_s))
    samples = piece.samples[first : last + 1]
    return clipped_samples(samples[~np.isnan(samples)]).size > 0


def velocity_on_grid(
    piece: Piece,
    instrument: Instrument,
    time_s: np.ndarray,
    dt_s: float,
    band_hz: tuple[float, float],
) -> tuple[np.ndarray, np.ndarray]:
    """Return ground velocity at evenly spaced times, and which of them the piece covers.

    One transform removes the response, cuts what would alias, and shifts to the new grid.
    """
    missing = np.isnan(piece.samples)
    index = np.arange(missing.size)
    place = (time_s - piece.start_s) / piece.dt_s
    valid = np.interp(place, index, missing) < 0.01
    valid &= (place > -0.01) & (place < index[-1] + 0.01)
    if not valid.any():
        return np.zeros(time_s.size), valid
    samples = np.interp(index, index[~missing], piece.samples[~missing])
    samples = without_trend(samples, ~missing)

    # Mirrored and faded ends keep the record itself free of any taper.
    edge = min(index[-1], max(round(20 * dt_s / piece.dt_s), 20, index.size // 10))
    samples = np.pad(samples, edge, mode="reflect")
    samples *= window(np.arange(samples.size), 0, samples.size - 1, edge)
    size = fft.next_fast_len(samples.size * (1 if instrument.is_flat else 2), real=True)
    nyquist = 0.5 / max(dt_s, piece.dt_s)
    frequency = fft.rfftfreq(size, piece.dt_s)
    frequency = frequency[: max(np.searchsorted(frequency, nyquist), 2)]
    spectrum = fft.rfft(samples, size)[: frequency.size]
    corner = np.clip(band_hz[1], 0.8 * nyquist, 0.95 * nyquist)
    spectrum *= window(frequency, -nyquist, nyquist, nyquist - corner)
    spectrum[0] = 0
    if instrument.is_flat:
        spectrum /= instrument.gain
    else:
        transfer = instrument.transfer(np.append(frequency[1:], np.minimum(band_hz, corner)))
        level = _WATER_LEVEL * np.abs(transfer[-2:]).min()
        spectrum[1:] *= (transfer.conj() / (np.abs(transfer) ** 2 + level**2))[:-2]

    first = time_s[0] - piece.start_s + edge * piece.dt_s
    if dt_s == piece.dt_s:  # a plain shift, at a third of the cost
        shifted = fft.irfft(spectrum * np.exp(2j * np.pi * frequency * first), size)
        return shifted[np.arange(time_s.size) % size], valid
    span = [first, first + time_s.size * dt_s]
    values = signal.zoom_fft(spectrum.conj(), span, time_s.size, fs=size * piece.dt_s)
    return 2 / size * values.real, valid


def without_trend(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return values less the straight line that fits the valid ones."""
    x = np.arange(values.size) - np.flatnonzero(valid).mean()
    slope = (x * values)[valid].sum() / ((x[valid] ** 2).sum() or 1)
    return values - values[valid].mean() - slope * x
