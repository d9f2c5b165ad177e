"""The stack's inner loops."""

import numpy as np

from seisdepth._compiled import njit

_BLOCK = 128  # origin times at once: the sums of one node stay in the nearest cache


@njit(cache=True, fastmath=True, nogil=True)
def stack_nodes(
    features: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
    bins: np.ndarray,
    scale: np.ndarray,
    first: int,
    best: np.ndarray,
    where: np.ndarray,
    kept: np.ndarray,
) -> None:
    """Stack `best.size` origin times from step `first` on.

    `features` is over station, period, sample within a step, and step. `shifts` holds the travel
    time in samples by distance bin and period, `weights` each bin's weight, and `bins` the bin of
    each node and station. `best` and `where` receive the maximum and its node, and the rows of
    `kept` the whole stack of the first nodes.
    """
    stations, periods, phases, _ = features.shape
    table = np.zeros((stations, shifts.shape[0], _BLOCK), np.float32)
    total = np.zeros(_BLOCK, np.float32)
    for start in range(0, best.size, _BLOCK):
        count = min(_BLOCK, best.size - start)
        for station in range(stations):
            for distance in range(shifts.shape[0]):
                row, weight = table[station, distance], weights[distance]
                for k in range(count):
                    row[k] = 0
                for period in range(periods):
                    shift = shifts[distance, period]
                    series = features[station, period, shift % phases]
                    series = series[first + start + shift // phases :]
                    for k in range(count):
                        row[k] += weight * series[k]
        top, node_of_top = best[start:], where[start:]
        for node in range(bins.shape[0]):
            for k in range(count):
                total[k] = 0
            for station in range(0, stations - 2, 3):
                a, b, c = bins[node, station], bins[node, station + 1], bins[node, station + 2]
                for k in range(count):
                    total[k] += (
                        table[station, a, k] + table[station + 1, b, k] + table[station + 2, c, k]
                    )
            for station in range(stations - stations % 3, stations):
                a = bins[node, station]
                for k in range(count):
                    total[k] += table[station, a, k]
            factor, number = scale[node], np.int32(node)
            for k in range(count):
                value = total[k] * factor
                if value > top[k]:
                    top[k] = value
                    node_of_top[k] = number
            if node < kept.shape[0]:
                for k in range(count):
                    kept[node, start + k] = total[k] * factor
