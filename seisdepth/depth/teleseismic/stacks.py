"""From single channels to one stack for each bin of distance and azimuth."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.phases import teleseismic_rays
from seisdepth.depth.teleseismic.settings import DEEPEST_KM, TeleseismicSettings
from seisdepth.records import EventRecords
from seisdepth.signal.correlate import correlate, refined_peak
from seisdepth.signal.filters import bandpass, delayed, envelope, window
from seisdepth.signal.gather import cut_gather

DT_S = 0.1
LEAD_S = 30.0  # of each stack, before P

_BEFORE_S, _AFTER_S = 125.0, 180.0  # round P from a surface source; P from 700 km is 75 s earlier
_LATEST_P_S = 20.0
_TRAIN_S = 25.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Stack:
    """The mean of a bin's aligned channels, from `LEAD_S` before P to the end of the records."""

    codes: tuple[str, ...]
    distance_deg: float
    azimuth_deg: float
    data: np.ndarray
    noise: float  # mean square before P
    snr: float
    band_hz: tuple[float, float]
    energies: dict[tuple[float, float], np.ndarray]  # squared envelopes; the high band's if clear
    start_s: float  # of time 0, after the origin time

    def cut(self, end_s: float) -> "Stack":
        """Return the stack up to a time after P."""
        time_s = _time_s(self.data)
        return replace(self, data=(self.data * window(time_s, -np.inf, end_s, 3.0))[time_s < end_s])


def crowding(stacks: Sequence[Stack], reach_deg: float = np.inf) -> np.ndarray:
    """Return how many stacks lie in the direction of each. The reciprocals count directions.

    Stacks whose distances differ by much more than `reach_deg` count as apart.
    """
    azimuths_deg = np.array([stack.azimuth_deg for stack in stacks])
    apart_deg = (azimuths_deg[:, None] - azimuths_deg + 180) % 360 - 180
    distances = np.array([stack.distance_deg for stack in stacks]) / reach_deg
    apart = np.hypot(apart_deg / tuning.DIRECTION_DEG, distances[:, None] - distances)
    return np.exp(-0.5 * apart**2).sum(axis=1)


def stack_bins(
    records: EventRecords, stations: pd.DataFrame, settings: TeleseismicSettings
) -> tuple[list[Stack], tuple[float, float], dict[str, str]]:
    """Return the stacks, their band, and why each station that is in none was left out.

    A bin that is clear in the high band alone gives a stack in that band, for its envelope.
    """
    stations = stations.assign(
        ring=stations["distance_deg"] // settings.bin_distance_deg,
        sector=stations["azimuth_deg"] // settings.bin_azimuth_deg,
    )
    shuffled = stations.sample(frac=1, random_state=0)
    kept = shuffled.groupby(["ring", "sector"]).head(tuning.MOST_IN_BIN).sort_values("distance_deg")
    skipped = dict.fromkeys(stations.index.difference(kept.index), "its bin is full")
    bands = list(tuning.BANDS_HZ)
    if (records.event.magnitude or 0) >= tuning.LARGE_MAGNITUDE:
        bands.insert(0, tuning.LARGE_BAND_HZ)
    if settings.band_hz is not None:
        bands = [(settings.band_hz[0], settings.band_hz[1])]

    depths_km = np.linspace(0, DEEPEST_KM, 15)
    rays = teleseismic_rays(records.model_or_default, depths_km, kept["distance_deg"].to_numpy())
    p_s = pd.DataFrame(rays.time_s[..., 0], index=kept.index)
    gather = cut_gather(
        records,
        start_s=p_s[0] - _BEFORE_S,
        duration_s=_BEFORE_S + _AFTER_S,
        dt_s=DT_S,
        band_hz=(bands[0][0], bands[-1][1]),
    )
    skipped |= gather.skipped
    kept, valid = kept.loc[gather.stations.index], gather.valid[:, 0]
    if kept.empty:
        return [], bands[0], skipped
    # Start each stretch of record gently, or the filter rings at every edge.
    edges = (2 * uniform_filter1d(valid * 1.0, round(4 / DT_S), mode="constant") - 1).clip(
        0
    ) * valid
    filtered = [bandpass(gather.data[:, 0] * edges, DT_S, band) for band in bands]
    moveouts_s = p_s.loc[kept.index].sub(p_s[0].loc[kept.index], axis=0)
    moveouts_s = moveouts_s.fillna(moveouts_s.median()).ffill(axis=1)  # in the core's shadow
    onsets = _p_onsets(filtered, valid, moveouts_s.to_numpy())

    samples = onsets[:, None] + np.arange(-round(LEAD_S / DT_S), valid.shape[1] - onsets.max())
    valid = np.take_along_axis(valid, samples.clip(0), axis=1) & (samples >= 0)
    choices = [np.take_along_axis(data, samples.clip(0), axis=1) * valid for data in filtered]
    snrs = [_snr(data, valid) for data in choices]
    # Count by bin, so that one dense array does not choose the band for the world.
    share = 1 / kept.groupby(["ring", "sector"])["ring"].transform("size").to_numpy()
    clear = [share @ (snr / 4).clip(0, 1) ** 4 for snr in snrs]
    train = (_time_s(valid) >= -tuning.RESIDUAL_S) & (_time_s(valid) < 15)
    energy = np.array([(data[:, train] ** 2).sum(axis=1) for data in choices])
    energy *= 1 - 1 / np.array(snrs).clip(1) ** 2
    # A short-period sensor, or an explosion, has nothing of its own in the low band.
    heard = energy[:, np.max(snrs, axis=0) >= tuning.SURE_SNR]
    held = np.median(heard / heard.max(axis=0), axis=1) if heard.size else np.ones(len(bands))
    faint = held[:-1] < tuning.LEAST_BAND_ENERGY * held.max()
    faint &= [band != tuning.LARGE_BAND_HZ or faint[1] for band in bands[:-1]] or False
    clear = list(np.append(np.where(faint, 0, clear[:-1]), clear[-1]))
    choice = next(index for index, count in enumerate(clear) if count >= 0.6 * max(clear))
    stacks = []
    kept = kept.assign(row=np.arange(len(kept)), start_s=gather.stations["start_s"] + onsets * DT_S)
    for code, ratio in zip(kept.index, snrs[choice], strict=True):
        skipped[code] = "lost in noise" if ratio else "no record of P and the noise before it"
    for _, members in kept.groupby(["ring", "sector"]):
        for band in sorted({choice, len(bands) - 1}):
            snr = snrs[band][members["row"]]
            if (loud := members[(snr >= settings.min_snr) & (snr > 0)]).empty:
                continue
            rows = loud["row"].to_numpy()
            high = None if band == len(bands) - 1 else choices[-1][rows]
            stack, left_out = _stack(
                loud, choices[band][rows], high, valid[rows], snrs[band][rows], bands[band]
            )
            if stack.snr >= tuning.CLEAR_SNR:
                stacks.append(stack)
                skipped = {k: v for k, v in skipped.items() if k not in stack.codes} | left_out
                break
    stacks.sort(key=lambda stack: (stack.band_hz, -stack.snr))
    chosen = _across_azimuths(stacks, settings.bin_azimuth_deg)
    for stack in stacks:
        if stack not in chosen:
            skipped |= dict.fromkeys(stack.codes, "its bin was thinned out")
    return sorted(chosen, key=lambda stack: stack.azimuth_deg), bands[choice], skipped


def _across_azimuths(stacks: list[Stack], sector_deg: float) -> list[Stack]:
    """Keep the first stack of every sector, then the second, and so on, up to the limit."""
    sectors = pd.Series([stack.azimuth_deg // sector_deg for stack in stacks])
    turn = sectors.groupby(sectors).cumcount().to_numpy()
    return [stacks[index] for index in np.argsort(turn, kind="stable")[: tuning.MOST_BINS]]


def _p_onsets(filtered: list[np.ndarray], valid: np.ndarray, moveouts_s: np.ndarray) -> np.ndarray:
    """Return the sample of P at each station, from the first rise in energy that all share.

    The search is over a time common to all stations and over the moveout of each source depth,
    so that neither the catalog's depth nor its origin time need be right.
    """

    def mean(values: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
        total = np.cumsum(values, axis=1)
        first, last = (
            (np.arange(values.shape[1]) + round(s / DT_S)).clip(0, values.shape[1] - 1)
            for s in (start_s, end_s)
        )
        return (total[:, last] - total[:, first]) * DT_S / (end_s - start_s)

    known = mean(valid, -20, 0)
    rise = np.zeros(valid.shape)
    for data in filtered:
        after, before = mean(data**2, 0, 3), mean(data**2, -20, 0) / known.clip(0.01)
        floor = 1e-4 * after.max(axis=1, keepdims=True) + 1e-300
        rise += np.log((after + floor) / (before + floor)).clip(0) * (known > 0.35)
    offsets = np.round((moveouts_s - np.median(moveouts_s, axis=0)) / DT_S).astype(int)
    common = np.arange(round(LEAD_S / DT_S), round((_BEFORE_S + _LATEST_P_S) / DT_S))
    curves = np.array(
        [np.take_along_axis(rise, common + step[:, None], axis=1).mean(0) for step in offsets.T]
    )
    curves -= np.median(curves)
    first = int(np.argmax(curves.max(axis=0) >= 0.45 * curves.max()))
    near = curves[:, first : first + round(4 / DT_S)]
    depth, lag = np.unravel_index(near.argmax(), near.shape)
    return common[first + lag] + offsets[:, depth]


def _time_s(data: np.ndarray) -> np.ndarray:
    return np.arange(data.shape[-1]) * DT_S - LEAD_S


def _noise(data: np.ndarray, valid: np.ndarray) -> np.ndarray:
    quiet = valid & (_time_s(data) < -tuning.RESIDUAL_S - 1)
    return (data**2 * quiet).sum(axis=-1) / quiet.sum(axis=-1).clip(1)


def _snr(data: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Return the first 15 s over the noise, or 0 where either was not recorded."""
    time_s = _time_s(data)
    signal = (data[..., (time_s >= 0) & (time_s < 15)] ** 2).mean(axis=-1)
    whole = valid[..., (time_s > -7) & (time_s < 15)].all(axis=-1)
    return np.sqrt(signal / (_noise(data, valid) + 1e-6 * signal + 1e-300)) * whole


def _stack(
    members: pd.DataFrame,
    data: np.ndarray,
    high: np.ndarray | None,
    valid: np.ndarray,
    snr: np.ndarray,
    band_hz: tuple[float, float],
) -> tuple[Stack, dict[str, str]]:
    """Align a bin's channels on their most typical one, then on their stack.

    The same channels in the `high` band are seldom coherent, so their envelopes are averaged.
    """
    time_s, reach = _time_s(data), round(tuning.RESIDUAL_S / DT_S)
    first, last = np.searchsorted(time_s, [-tuning.RESIDUAL_S, _TRAIN_S])
    data = data / np.linalg.norm(data[:, first:last], axis=1, keepdims=True)
    sliding = data[:, first - reach : last + reach]
    pairs = correlate(data[:, None, first:last], sliding)
    weights = 1 / (1 / 16 + snr**-2.0)
    stack = data[np.argmax(pairs.max(axis=-1) @ weights + 1e-3 * weights)]
    for _ in range(2):
        curves = correlate(stack[first:last], sliding)
        lag, peak = refined_peak(curves)
        reversed_ = -curves.min(axis=1) > peak + 0.05
        used = ~reversed_ & (peak >= min(tuning.LEAST_CORRELATION, peak[~reversed_].max(initial=0)))
        used |= peak == peak.max()
        late_s = (lag - reach) * DT_S
        shifts_s = np.median(late_s[used]) - late_s
        aligned = delayed(data, DT_S, shifts_s)
        cover = (weights * used) @ valid
        stack = (weights * used) @ (aligned * valid) / cover.clip(1e-9)
    covered = cover >= 0.5 * cover.max()
    end = first + int(np.argmin(np.append(covered[first:], False)))
    stack = (stack * covered * window(time_s, -np.inf, time_s[end - 1], 1 / band_hz[1]))[:end]
    energies = {band_hz: envelope(stack) ** 2}
    if high is not None and (clear := used & (_snr(high, valid) >= tuning.CLEAR_SNR)).any():
        energy = envelope(delayed(high[clear], DT_S, shifts_s[clear])) ** 2 * valid[clear]
        energy /= energy[:, first:last].mean(axis=1, keepdims=True)
        count = valid[clear].sum(axis=0)[:end]
        mean = energy.sum(axis=0)[:end] / count.clip(1)
        recorded = first + int(np.argmin(np.append(count[first:] > 0, False)))
        energies[tuning.BANDS_HZ[-1]] = mean[:recorded]
    left_out = {
        code: "reversed" if flipped else "unlike its neighbours"
        for code, flipped in zip(members.index[~used], reversed_[~used], strict=True)
    }
    return Stack(
        codes=tuple(members.index[used]),
        distance_deg=float(np.average(members["distance_deg"], weights=weights * used)),
        azimuth_deg=float(np.average(members["azimuth_deg"], weights=weights * used)),
        data=stack,
        noise=float(_noise(stack, covered[:end])),
        snr=float(_snr(stack, covered[:end])),
        band_hz=band_hz,
        energies=energies,
        start_s=float(np.average(members["start_s"], weights=weights * used)),
    ), left_out
