"""The correlation of every event with every other."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from seisdepth.errors import InputError, SeisdepthWarning, listing
from seisdepth.sequence.detection import (
    ContinuousRecords,
    Detections,
    Templates,
    event_windows,
    read_continuous,
)
from seisdepth.sequence.similarity.result import Similarity
from seisdepth.sequence.similarity.settings import THRESHOLD, SimilaritySettings
from seisdepth.signal.pairs import best_pairs, lagged_units
from seisdepth.signal.scan import unit_templates

FORMAT_VERSION = 1
_MOST_EVENTS = 12_000
_BYTES_A_PAIR = 24
_TILE = 48, 256  # events that slide, and events that stay: all their lags fit in the cache


def similarity_matrix(
    source: Detections | Templates | ContinuousRecords | str | Path,
    *,
    station: str | None = None,
    phase: str | None = None,
    max_lag_s: float = 0.5,
    min_snr: float = 0.0,
    threshold: float = THRESHOLD,
    min_size: int = 2,
) -> Similarity:
    """Correlate all pairs of events, each channel at its own best lag, and average the channels.

    Parameters
    ----------
    source
        Detections; continuous records or their folder, for the events of their catalog; or
        windows from `event_windows`, to choose the band and the length or to cut them only once.
    station, phase
        Use only this station, as `STA` or `NET.STA`, and only its `P` or `S` windows.
    max_lag_s
        How far one event's window may slide along another's.
    min_snr
        Leave out the windows whose energy is less than so many times that of the noise.
    threshold, min_size
        The mean CC at which groups join into a family, and the fewest events of one.

    Returns
    -------
    Similarity
        The matrix, with its families and their stacks.

    Raises
    ------
    InputError
        If the events are fewer than two or too many for memory, or if no channel is left.

    Examples
    --------
    >>> from seisdepth.datasets import synthetic_swarm
    >>> swarm = synthetic_swarm(minutes=5, events=8, stations=3)
    >>> similarity = similarity_matrix(swarm.records, threshold=0.6)
    >>> similarity.matrix["cc"].dims, similarity.families().name
    (('event', 'other'), 'family')
    """
    SimilaritySettings(threshold=threshold, min_size=min_size, min_snr=min_snr)  # refuses bad ones
    windows = _windows(source)
    settings, channels = windows.settings, windows.channels
    longest_s = (settings.margin - 1) / settings.rate_hz
    if not 0 < max_lag_s <= longest_s:
        raise InputError(
            f"max_lag_s={max_lag_s:g} must be above 0 and at most {longest_s:g}. For more, cut "
            "longer windows, with `window_s=`."
        )
    names = channels["network"] + "." + channels["station"]
    wanted = np.ones(len(channels), dtype=bool)
    if station is not None:
        wanted &= ((names == station) | (channels["station"] == station)).to_numpy()
    if phase is not None:
        wanted &= (channels["phase"] == phase.upper()).to_numpy()
    used = windows.used & wanted & (windows.snr >= min_snr)
    if not used.any():
        raise InputError(
            f"No window is left with station={station!r}, phase={phase!r} and min_snr={min_snr:g}. "
            f"The stations are {listing(names.str.lstrip('.').unique().tolist(), 10)}."
        )
    windows, reach = replace(windows, used=used), max(settings.samples(max_lag_s), 1) + 1
    cc, lag_s, count = _all_pairs(windows, min(reach, settings.margin))
    ids, axes = windows.events["event_id"].to_numpy(str), ("event", "other")
    described = {"band_hz": list(settings.band_hz), "window_s": settings.window_s}
    chosen = {"max_lag_s": max_lag_s, "station": station or "", "phase": phase or ""}
    matrix = xr.Dataset(
        {"cc": (axes, cc), "lag_s": (axes, lag_s), "channels": (axes, count)},
        coords={"event": ids, "other": ids},
        attrs={"format_version": FORMAT_VERSION, **described, **chosen, "min_snr": min_snr},
    )
    return Similarity(matrix=matrix, windows=windows, threshold=threshold, min_size=min_size)


def _check_count(count: int) -> None:
    if count < 2:
        raise InputError(f"A matrix needs two events or more, and there is {count}.")
    if count > _MOST_EVENTS:
        raise InputError(
            f"{count} events need {_BYTES_A_PAIR * count**2 / 1e9:.0f} GB. Give at most "
            f"{_MOST_EVENTS}: split them by place or time, or keep the larger ones."
        )


def _windows(source: Detections | Templates | ContinuousRecords | str | Path) -> Templates:
    if isinstance(source, Detections):
        _check_count(len(source))
        records = replace(source.records, events=source.events, picks=source.picks)
        with warnings.catch_warnings(action="ignore", category=SeisdepthWarning):  # all said before
            source = event_windows(records, source.settings)
    elif not isinstance(source, Templates):
        records = source if isinstance(source, ContinuousRecords) else read_continuous(source)
        check_count(records)
        source = event_windows(records)
    _check_count(len(source))
    return source


def check_count(records: ContinuousRecords) -> None:
    """Refuse too many events before their windows are cut."""
    _check_count(max(records.events["time"].between(*map(str, records.span)).sum(), 2))


def _all_pairs(windows: Templates, reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean coefficient, its weighted mean lag, and the number of channels."""
    size, settings = len(windows), windows.settings
    total, moment = np.zeros((2, size, size), np.float32)
    padded, start_s = windows.waveforms(margin=reach), windows.start_s.astype(np.float32)
    live = np.zeros(windows.used.shape, np.float32)
    sliding, staying = _TILE
    for channel in np.flatnonzero(windows.used.any(axis=0)):
        records, begins = padded[:, channel], start_s[:, channel]
        units = unit_templates(records[:, reach:-reach]).astype(np.float32)
        live[:, channel] = units.any(axis=1)
        for top in range(0, size, sliding):
            rows = slice(top, min(top + sliding, size))
            lagged = lagged_units(records[rows], settings.length)
            for left in range(0, rows.stop, staying):
                columns = slice(left, min(left + staying, rows.stop))
                place, cc = best_pairs(units[columns], lagged)
                lag_s = (place - reach) / settings.rate_hz + begins[rows, None] - begins[columns]
                total[rows, columns] += cc
                moment[rows, columns] += cc * lag_s
    lag_s = np.tril(np.divide(moment, total, out=moment, where=total > 0), -1)
    lag_s = lag_s.T - lag_s
    total = np.tril(total, -1)
    total += total.T.copy()
    count = live @ live.T
    np.fill_diagonal(total, count.diagonal())
    total[count == 0] = lag_s[count == 0] = np.nan
    return np.divide(total, count, out=total, where=count > 0), lag_s, count.astype(np.int16)
