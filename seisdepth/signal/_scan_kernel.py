"""The inner loops of `Scanner`: overlap-save correlation, sixteen traces to a transform.

A record is cut into eight stretches that travel side by side, one in each lane, and two templates
share a complex transform as its real and imaginary parts. The product of the spectra, the inverse
transform, the normalisation and the shifted sum then all happen in the processor's cache.

Complex rows are stored as (real lanes, imaginary lanes), and spectra in digit-reversed order, so
that the radix-4 transform needs no shuffling.
"""

from typing import Any

import numpy as np

from seisdepth._compiled import njit
from seisdepth.signal._lanes import WIDTH, load, spread, store

_CACHED_ROWS = 256  # 16 kB: so many rows go through their early passes before the next are read
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_inner = njit(forceinline=True, **_NO_WRAPPERS)


def digit_reversed(size: int) -> np.ndarray:
    """Return the order in which the transform wants the bins; `size` is a power of 4."""
    return np.arange(size).reshape((4,) * (size.bit_length() // 2)).T.ravel()


def twiddles(size: int) -> np.ndarray:
    """Return the cosine and sine of one, two and three times each angle of a quarter turn."""
    angle = 2 * np.pi * np.outer(np.arange(size // 4), (1, 2, 3)) / size
    return np.exp(1j * angle).astype(np.complex64).view(np.float32)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that no row of lanes straddles two."""
    count = int(np.prod(shape))
    spare = np.zeros(count + 16, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + count].reshape(shape)


@_inner
def _turned(rows: np.ndarray, row: int, real: float, imaginary: float) -> tuple[Any, Any]:
    x, y = load(rows, 2 * row), load(rows, 2 * row + 1)
    c, s = spread(real), spread(imaginary)
    return x * c - y * s, x * s + y * c


@_inner
def _butterfly(work: np.ndarray, row: int, step: int, a: Any, b: Any, c: Any, d: Any) -> None:
    px, py, mx, my = a[0] + c[0], a[1] + c[1], a[0] - c[0], a[1] - c[1]
    qx, qy, nx, ny = b[0] + d[0], b[1] + d[1], b[0] - d[0], b[1] - d[1]
    store(work, 2 * row, px + qx)
    store(work, 2 * row + 1, py + qy)
    store(work, 2 * (row + step), mx - ny)
    store(work, 2 * (row + step) + 1, my + nx)
    store(work, 2 * (row + 2 * step), px - qx)
    store(work, 2 * (row + 2 * step) + 1, py - qy)
    store(work, 2 * (row + 3 * step), mx + ny)
    store(work, 2 * (row + 3 * step) + 1, my - nx)


@_inner
def _pass(work: np.ndarray, turns: np.ndarray, first: int, last: int, step: int) -> None:
    stride = len(turns) // step
    for group in range(first, last, 4 * step):
        for k in range(step):
            row, t = group + k, k * stride
            a = load(work, 2 * row), load(work, 2 * row + 1)
            b = _turned(work, row + step, turns[t, 0], turns[t, 1])
            c = _turned(work, row + 2 * step, turns[t, 2], turns[t, 3])
            d = _turned(work, row + 3 * step, turns[t, 4], turns[t, 5])
            _butterfly(work, row, step, a, b, c, d)


@_inner
def _inverse_of_product(
    record: np.ndarray, pair: np.ndarray, turns: np.ndarray, work: np.ndarray
) -> None:
    size = len(pair)
    for first in range(0, size, _CACHED_ROWS):
        for row in range(first, first + _CACHED_ROWS, 4):
            a = _turned(record, row, pair[row, 0], pair[row, 1])
            b = _turned(record, row + 1, pair[row + 1, 0], pair[row + 1, 1])
            c = _turned(record, row + 2, pair[row + 2, 0], pair[row + 2, 1])
            d = _turned(record, row + 3, pair[row + 3, 0], pair[row + 3, 1])
            _butterfly(work, row, np.intp(1), a, b, c, d)
        last, step = first + _CACHED_ROWS, np.intp(4)
        while last % (4 * step) == 0:  # each pass follows as soon as its rows are ready
            _pass(work, turns, min(first, last - 4 * step), last, step)
            step *= 4


@njit(cache=True, nogil=True)
def accumulate(
    records: np.ndarray,
    scales: np.ndarray,
    pairs: np.ndarray,
    delays: np.ndarray,
    turns: np.ndarray,
    work: np.ndarray,
    stacks: np.ndarray,
) -> None:
    """Add each template's correlations to its stack.

    `records` is (channel, block, bin, part, lane), `scales` (channel, block, lag, lane), `pairs`
    (pair, channel, bin, part) and `stacks` (template, row, lane). `delays` (template, channel)
    gives the row of lag 0, and is negative where a template lacks the channel.
    """
    channels, blocks, lags, _ = scales.shape
    for block in range(blocks):
        for channel in range(channels):
            scale = scales[channel, block]
            for pair in range(len(pairs)):
                if delays[2 * pair, channel] < 0 and delays[2 * pair + 1, channel] < 0:
                    continue
                _inverse_of_product(records[channel, block], pairs[pair, channel], turns, work)
                for part in range(2):
                    delay = delays[2 * pair + part, channel]
                    if delay >= 0:
                        stack, first = stacks[2 * pair + part], block * lags + delay
                        for lag in range(lags):
                            cc = load(work, 2 * lag + part) * load(scale, lag)
                            store(stack, first + lag, load(stack, first + lag) + cc)


@njit(cache=True, nogil=True)
def unfold(stack: np.ndarray, first: int, stretch: int, out: np.ndarray) -> None:
    """Lay the lanes end to end, adding where they overlap; row 0 belongs at `out[first]`."""
    for lane in range(WIDTH):
        start = first + lane * stretch
        for row in range(max(0, -start), min(len(stack), len(out) - start)):
            out[np.uint64(start + row)] += stack[np.uint64(row), lane]


@njit(cache=True, nogil=True)
def add_blocks(
    products: np.ndarray, scales: np.ndarray, firsts: np.ndarray, out: np.ndarray
) -> None:
    """Add each row of products, times its scales, to `out` from its first place on."""
    for block in range(len(firsts)):
        first = firsts[block]
        for lag in range(max(0, -first), min(scales.shape[1], len(out) - first)):
            k = np.uint64(lag)
            out[np.uint64(first + lag)] += products[block, k] * scales[block, k]


@njit(cache=True, nogil=True)
def to_lanes(spectra: np.ndarray, order: np.ndarray, out: np.ndarray) -> None:
    """Turn one-sided spectra (lane, block, bin) into whole ones (block, bin, part, lane)."""
    size = len(order)
    for block in range(len(out)):
        for row in range(size):
            k, sign = (order[row], 1) if 2 * order[row] <= size else (size - order[row], -1)
            for lane in range(WIDTH):
                value = spectra[lane, block, np.uint64(k)]
                out[block, row, 0, lane] = value.real
                out[block, row, 1, lane] = sign * value.imag


@njit(cache=True, nogil=True, error_model="numpy")
def inverse_norms(record: np.ndarray, length: int) -> np.ndarray:
    """Return 1 over the norm of each window less its mean; 0 where it is flat or holds a NaN.

    Each window is summed as the tail of one block plus the head of the next. A running sum would
    subtract the samples that leave, and with them the digits of a small event after a large one.
    """
    count = len(record) - length + 1
    out = np.empty(count)
    sums, squares = np.empty(length), np.empty(length)
    for first in range(0, count, length):
        total = square = 0.0
        block = record[first : first + 2 * length]
        for k in range(length - 1, -1, -1):
            value = np.float64(block[k])
            total, square = total + value, square + value * value
            sums[k], squares[k] = total, square
        total = square = 0.0
        part = out[first : first + length]
        for k in range(1, len(part)):
            value = np.float64(block[length + k - 1])
            total, square = total + value, square + value * value
            sums[k], squares[k] = sums[k] + total, squares[k] + square
        for k in range(len(part)):
            energy = squares[k] - sums[k] * sums[k] * (1 / length)
            part[k] = 1 / np.sqrt(energy) if energy > 1e-12 * squares[k] else 0.0
    return out
