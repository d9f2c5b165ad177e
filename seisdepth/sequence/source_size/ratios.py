"""Pairs of an event and its empirical Green's function (EGF), and their spectral ratios."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.events import PickSource, read_events
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.location._selection import placed, places_km
from seisdepth.location.correlation import pair_delays, settling_s
from seisdepth.location.windows import ChannelWindows, EventWindows, Recorder, WaveformSource
from seisdepth.sequence.source_size.brune import LEAST_FREQUENCIES
from seisdepth.sequence.source_size.scaling import SourceSizeSettings
from seisdepth.signal.filters import bandpass
from seisdepth.signal.spectra import band_means, beyond_whitening, multitaper, whitener

_BEFORE_P_S = 1.0  # where the window that is correlated starts, and the noise ends
_STEPS_A_DECADE, _DECADES = 30, 3
_AMPLE_DIFFERENCE = 1.5  # in magnitude
_SNR_STEPS = 7  # over which the signal is smoothed to judge it, or chance peaks would be chosen


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpectralRatio:
    """An event's S spectrum over its EGF's, in the band where both stand above the noise.

    Attributes
    ----------
    ratio
        The stations' stack, at each of `frequency_hz`.
    by_station
        One row for each of `stations`; NaN where noise hides the signal.
    cc
        The correlation coefficient at each station.
    """

    event_id: str
    egf_id: str
    frequency_hz: np.ndarray
    ratio: np.ndarray
    stations: tuple[str, ...]
    by_station: np.ndarray
    cc: np.ndarray
    sampling_rate_hz: float

    def __repr__(self) -> str:
        return (
            f"<SpectralRatio {self.event_id!r} over {self.egf_id!r}: {len(self.stations)} "
            f"stations, {self.frequency_hz[0]:.1f}-{self.frequency_hz[-1]:.1f} Hz>"
        )


def spectral_ratios(
    events: PickSource,
    waveforms: WaveformSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    picks: "PickSource | None" = None,
    settings: SourceSizeSettings | None = None,
) -> list[SpectralRatio]:
    """Choose each event's EGFs, and divide its multitaper S spectra by theirs.

    The arguments are those of `source_sizes`.
    """
    catalog = placed(read_events(events))
    return find_ratios(
        catalog, waveforms, stations, model, picks, settings or SourceSizeSettings()
    )[0]


def find_ratios(
    catalog: pd.DataFrame,
    waveforms: WaveformSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None,
    picks: "PickSource | None",
    settings: SourceSizeSettings,
) -> tuple[list[SpectralRatio], list[str]]:
    """Return the ratios, and for each event why it has none, or ''."""
    if catalog["magnitude"].isna().all():
        raise InputError("The events have no magnitudes, by which EGFs are chosen. Add them.")
    records = EventWindows(
        catalog, waveforms, read_stations(stations, lines=True), model_or_default(model), picks
    )
    pairs = _candidates(catalog, settings)
    steps = np.arange(_DECADES * _STEPS_A_DECADE + 1) - 0.5
    edges = settings.time_bandwidth / settings.window_s * 10 ** (steps / _STEPS_A_DECADE)
    recorders = list(records.recorders())
    likeness = [_likeness(_cuts(records, at, settings), at, pairs, settings) for at in recorders]
    if all(found is None for found in likeness):
        raise InputError(
            f"No record covers an event from the noise before P to {settings.pair_window_s:g} s "
            "after it. Check that all times are in UTC, or shorten pair_window_s."
        )
    heard = [(at, *found) for at, found in zip(recorders, likeness, strict=True) if found]
    alike = np.sum([cc > settings.min_cc for _, cc, _ in heard], axis=0)
    chosen = _preferred(pairs, alike, catalog["magnitude"].to_numpy(), settings)
    rows = defaultdict(list)
    for recorder, cc, delay in heard if chosen.size else ():
        cuts = [_without_microseism(cut, edges[0]) for cut in _cuts(records, recorder, settings)]
        for pair in chosen[cc[chosen] > settings.min_cc]:
            ratio = _station_ratio(cuts, recorder, pairs[pair], delay[pair], edges, settings)
            if ratio is not None:
                rows[pair].append((recorder.name, cc[pair], cuts[0].rate_hz, ratio))
    ids, frequency = catalog["event_id"].tolist(), np.sqrt(edges[1:] * edges[:-1])
    ratios, kept = [], np.zeros(len(catalog), dtype=int)
    for pair in filter(rows.__contains__, chosen):
        event, egf = pairs[pair]
        if kept[event] < settings.max_egfs and (
            stack := _stack(ids[event], ids[egf], frequency, rows[pair], settings)
        ):
            ratios.append(stack)
            kept[event] += 1
    most = settings.min_stations
    reasons = np.full(len(catalog), "no event near it is smaller by enough", dtype=object)
    reasons[pairs[:, 0]] = f"no smaller event is like it at {most} stations"
    reasons[pairs[alike >= most, 0]] = f"no EGF stands above the noise at {most} stations"
    reasons[catalog["magnitude"].isna()] = "it has no magnitude"
    reasons[kept > 0] = ""
    return ratios, reasons.tolist()


def _candidates(events: pd.DataFrame, settings: SourceSizeSettings) -> np.ndarray:
    """Return the rows of each event and of the nearest that are smaller by enough."""
    place, size = places_km(events), events["magnitude"].to_numpy()
    pairs = [np.zeros((0, 2), dtype=int)]
    for event in range(len(events)):
        smaller = np.flatnonzero(size[event] - size > settings.min_magnitude_difference + 1e-9)
        distance = np.linalg.norm(place[smaller] - place[event], axis=1)
        order = np.lexsort((-size[smaller], distance))[: settings.max_candidates]
        near = smaller[order[distance[order] <= settings.max_separation_km]]
        pairs.append(np.column_stack([np.full(near.size, event), near]))
    return np.concatenate(pairs)


def _preferred(
    pairs: np.ndarray, alike: np.ndarray, magnitude: np.ndarray, settings: SourceSizeSettings
) -> np.ndarray:
    """Return each event's best pairs in order, with as many again to spare.

    More stations are better, and so is a smaller EGF: two corners close together hide each other.
    """
    difference = magnitude[pairs[:, 0]] - magnitude[pairs[:, 1]]
    order = np.lexsort((-alike * np.minimum(difference, _AMPLE_DIFFERENCE), pairs[:, 0]))
    order = order[alike[order] >= settings.min_stations]
    rank = np.arange(order.size) - np.searchsorted(pairs[order, 0], pairs[order, 0])
    return order[rank < 2 * settings.max_egfs]


def _without_microseism(cut: ChannelWindows, lowest_hz: float) -> ChannelWindows:
    band = (min(lowest_hz / 2, cut.rate_hz / 10), 0.49 * cut.rate_hz)
    return replace(cut, data=bandpass(cut.data - cut.data[:, :1], 1 / cut.rate_hz, band))


def _cuts(
    records: EventWindows, recorder: Recorder, settings: SourceSizeSettings
) -> list[ChannelWindows]:
    """Return each channel from before the noise to the end of the last window."""
    p_s, s_s = recorder.arrival_s.T
    lead_s = _BEFORE_P_S + settings.window_s + settings.max_lag_s + settling_s(settings.band_hz)
    last_s = float(np.max(s_s - p_s)) + settings.window_s * (settings.windows + 1) / 2
    length_s = lead_s + max(last_s, settings.pair_window_s - _BEFORE_P_S) + settings.max_lag_s + 0.1
    cuts = (records.cut(channel, p_s - lead_s, length_s) for channel in recorder.channels)
    return [cut for cut in cuts if cut is not None]


def _likeness(
    cuts: list[ChannelWindows], recorder: Recorder, pairs: np.ndarray, settings: SourceSizeSettings
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return each pair's coefficient and delay on its best channel; 0 if any is clipped."""
    if not cuts:
        return None
    best, spoilt = np.zeros((2, len(pairs))), np.zeros(len(pairs), dtype=bool)
    window = (-_BEFORE_P_S, settings.pair_window_s - _BEFORE_P_S)
    for cut in cuts:
        spoilt |= np.isin(pairs, cut.events[cut.clipped]).any(axis=1)
        if (which := np.flatnonzero(np.isin(pairs, cut.events).all(axis=1))).size:
            rows = np.searchsorted(cut.events, pairs[which].T)
            p_s = recorder.arrival_s[:, 0]
            delay, cc = pair_delays(cut, p_s, rows, window, settings.max_lag_s, settings.band_hz)
            better = cc > best[0, which]
            best[:, which[better]] = cc[better], delay[better]
    return np.where(spoilt, 0, best[0]), best[1]


def _station_ratio(
    cuts: list[ChannelWindows],
    recorder: Recorder,
    pair: np.ndarray,
    delay_s: float,
    edges_hz: np.ndarray,
    settings: SourceSizeSettings,
) -> np.ndarray | None:
    """Return the log ratio, averaged over the windows that stand above the noise, or None."""
    p_s, s_s = recorder.arrival_s[pair[0]]
    signal_s = s_s - settings.lead_s + np.arange(settings.windows) * settings.window_s / 2
    starts_s = np.append(p_s - _BEFORE_P_S - settings.window_s, signal_s) - [[0], [delay_s]]
    power = np.zeros((2, settings.windows + 1, edges_hz.size - 1))
    leaky = np.zeros(edges_hz.size - 1, dtype=bool)
    for cut in cuts:
        rows, rate = np.searchsorted(cut.events, pair).clip(max=cut.events.size - 1), cut.rate_hz
        if (cut.events[rows] != pair).any():
            continue
        count = round(settings.window_s * rate)
        first = np.round((starts_s - cut.start_s[rows, None]) * rate).astype(int)
        samples = first.clip(0, cut.data.shape[1] - count)[..., None] + np.arange(count)
        # One filter for both events cancels in the ratio, and spares it the tapers' leakage.
        taps = whitener(cut.data[rows[:, None, None], samples[:, 1:]])
        flat = np.array([np.convolve(cut.data[row], taps) for row in rows])
        windows = flat[np.arange(2)[:, None, None], samples]
        spectra = multitaper(windows, 1 / rate, settings.time_bandwidth)
        top = np.searchsorted(edges_hz, settings.top_of_band * rate).clip(1, edges_hz.size - 1)
        power[..., :top] += band_means(*spectra, edges_hz[: top + 1])
        power[..., top:] = np.nan
        # Past the skirt of an earlier filter all is leakage, which passes for signal in the test
        # against noise, since it grows with the event.
        faint = np.logical_or(*beyond_whitening(spectra[1][:, 1:].sum(axis=1), taps))
        leaky[:top] |= band_means(spectra[0], faint, edges_hz[: top + 1]) > 0.5
    known = np.isfinite(power[0, 0])
    power, edges = power[..., known], edges_hz[: known.sum() + 1]
    tested = (edges[1:] > settings.snr_band_hz[0]) & (edges[:-1] < settings.snr_band_hz[1])
    if not (tested := tested & ~leaky[known]).any():
        return None
    smooth = uniform_filter1d(np.log(power + np.finfo(float).tiny), _SNR_STEPS, mode="nearest")
    snr = np.exp((smooth[:, 1:] - smooth[:, :1]).clip(max=100) / 2)
    if snr[1, 0, tested].mean() <= settings.min_snr:
        return None
    # A window that barely clears the noise counts for little.
    weight = (1 - settings.min_snr / snr.min(axis=0)).clip(0) ** 2 * ~leaky[known]
    signal = power[:, 1:] * (1 - np.maximum(snr, 1.1) ** -2) + np.finfo(float).tiny
    total = np.where(weight.any(axis=0), weight.sum(axis=0), np.nan)
    ratio = np.full(known.size, np.nan)
    ratio[known] = np.sum(weight * np.log10(signal[0] / signal[1]), axis=0) / total / 2
    return ratio


def _stack(
    event_id: str,
    egf_id: str,
    frequency_hz: np.ndarray,
    rows: list[tuple],
    settings: SourceSizeSettings,
) -> SpectralRatio | None:
    """Average the stations over the longest band in which enough of them are usable."""
    names, cc, rates, curves = zip(*rows, strict=True)
    logs = np.ma.masked_invalid(curves)
    enough = np.flatnonzero(logs.count(axis=0) >= settings.min_stations)
    band = max(np.split(enough, np.flatnonzero(np.diff(enough) > 1) + 1), key=len)
    if band.size < LEAST_FREQUENCIES:
        return None
    logs = logs[:, band]
    stack = logs.mean(axis=0)
    for _ in range(3):  # or a station of another level would leave a step where it drops out
        level = (logs - stack).mean(axis=1)
        stack = (logs - (level - level.mean())[:, None]).mean(axis=0)
    return SpectralRatio(
        event_id=event_id,
        egf_id=egf_id,
        frequency_hz=frequency_hz[band],
        ratio=10 ** stack.filled(np.nan),
        stations=names,
        by_station=10 ** logs.filled(np.nan),
        cc=np.array(cc),
        sampling_rate_hz=max(rates),
    )
