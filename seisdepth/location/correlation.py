"""Differential times from waveform correlation, as in Yao et al. (2020)."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal
from scipy.spatial import KDTree

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.events import PickSource, read_events
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.location._inputs import event_rows
from seisdepth.location._selection import placed, places_km
from seisdepth.location.pairs import times_table
from seisdepth.location.settings import CorrelationSettings
from seisdepth.location.windows import ChannelWindows, EventWindows, Recorder, WaveformSource
from seisdepth.signal.correlate import correlate, refined_peak
from seisdepth.signal.filters import bandpass

_SAMPLES_A_PERIOD = 6  # at the top of the band; with fewer, a parabola misplaces the peak
_SETTLING_PERIODS = 3
_NOISE_PERIODS = 2
_TOP_OF_BAND = 0.45  # of the sampling rate
_SAMPLES_AT_ONCE = 2_000_000
_MOST_PAIRS = 20_000_000


def times_from_waveforms(
    events: PickSource,
    waveforms: WaveformSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    picks: "PickSource | None" = None,
    settings: CorrelationSettings | None = None,
) -> pd.DataFrame:
    """Measure the delays between neighbouring events' P and S waves, to a fraction of a sample.

    P is measured on the vertical, and S on whichever horizontal correlates best. Where a record
    is clipped, only its picked P is used, in a short window that ends before the clipping. A window
    that does not stand above the noise is not used.

    Parameters
    ----------
    waveforms
        A Stream, an `Archive` or a folder; continuous, or in pieces round the events.
    model
        Places the windows of arrivals that have no pick.

    Returns
    -------
    pandas.DataFrame
        As `times_from_picks` gives, with `kind` `correlation`, the coefficient `cc`, and its
        square as the `weight`.
    """
    settings = settings or CorrelationSettings()
    catalog, network = placed(read_events(events)), read_stations(stations, lines=True)
    records = EventWindows(catalog, waveforms, network, model_or_default(model), picks)
    pairs = neighbours(catalog, settings.max_separation_km, settings.max_neighbours)
    named = event_rows(pd.Series(settings.clipped, dtype=object), catalog)
    if (named < 0).any():
        stranger = settings.clipped[int(np.argmin(named))]
        raise InputError(f"The clipped event {stranger!r} is not among the events. Check its id.")
    clipped = np.isin(np.arange(len(catalog)), named)
    rows, recorded = [np.zeros((0, 5))], False
    for recorder in records.recorders():
        for wave in (0, 1):
            if (best := _station_delays(records, recorder, wave, pairs, clipped, settings)) is None:
                continue
            recorded = True
            kept = np.flatnonzero(best[1] > (settings.min_p_cc, settings.min_s_cc)[wave])
            site, waves = np.full(kept.size, recorder.site), np.full(kept.size, wave)
            rows.append(np.column_stack([kept, site, waves, *best[:, kept]]))
    if not recorded:
        raise InputError("No record covers an event's arrivals. Check that all times are in UTC.")
    found = np.concatenate(rows)
    found = found[np.argsort(found[:, 0], kind="stable")]
    pair = found[:, 0].astype(int)
    linked = np.bincount(pair)[pair] >= settings.min_times
    _, site, waves, dt_s, cc = found[linked].T
    columns = [*pairs[pair[linked]].T, site, waves, dt_s, cc**2]
    return times_table(catalog, network, "correlation", columns).assign(cc=cc)


def neighbours(events: pd.DataFrame, within_km: float, most: int) -> np.ndarray:
    """Return the pairs of rows that join each event to its nearest."""
    place, count = places_km(events), min(most, len(events) - 1) + 1
    if len(events) * count > _MOST_PAIRS:
        raise InputError(
            f"{len(events):,} events with {most:,} neighbours make {len(events) * count:,} pairs. "
            f"Lower max_neighbours to {_MOST_PAIRS // len(events) - 1}."
        )
    # Detections start at their template's place; a hair's offset keeps them from all choosing
    # the same few neighbours.
    place += np.random.default_rng(0).normal(0, 1e-6, place.shape)
    near = KDTree(place).query(place, range(1, count + 1), distance_upper_bound=within_km)[1]
    one, two = np.repeat(np.arange(len(place)), count), near.ravel()
    good = (two < len(place)) & (one != two)
    keys = np.unique((np.minimum(one, two) * len(place) + np.maximum(one, two))[good])
    return np.column_stack(np.divmod(keys, len(place)))


def _station_delays(
    records: EventWindows,
    recorder: Recorder,
    wave: int,
    pairs: np.ndarray,
    named_clipped: np.ndarray,
    settings: CorrelationSettings,
) -> np.ndarray | None:
    """Return each pair's delay and coefficient for one wave; None if nothing was recorded."""
    arrival_s = recorder.arrival_s[:, wave]
    window = settings.s_window_s if wave else settings.p_window_s
    if not wave:  # near the source, the window must end before S comes
        s_after_p = float(np.median(np.diff(recorder.arrival_s)))
        window = (window[0], min(window[1], max(0.8 * s_after_p, 0.1)))
    lag_s = max(settings.max_lag_s, settings.clipped_max_lag_s)
    lead_s = lag_s - min(window[0], settings.clipped_window_s[0]) + settling_s(settings.band_hz)
    length_s = lead_s + max(window[1], settings.clipped_window_s[1]) + lag_s + 0.5
    suited = [name for name in recorder.channels if (name[-1] in "ZU") != bool(wave)]
    best = None
    for channel in suited or recorder.channels:
        if (cut := records.cut(channel, arrival_s - lead_s, length_s)) is None:
            continue
        best = np.zeros((2, len(pairs))) if best is None else best
        row = np.full(arrival_s.size, -1)
        row[cut.events] = np.arange(cut.events.size)
        one, two = row[pairs.T]
        clipped = cut.clipped | named_clipped[cut.events]
        clear = clipped | ~_is_noise(records, recorder, cut, wave, window, settings)
        both = (one >= 0) & (two >= 0) & clear[one] & clear[two]
        spoilt = clipped[one] | clipped[two]
        jobs = [(both & ~spoilt, window, settings.max_lag_s, 0.0)]
        if not wave:
            timed = ~clipped | recorder.picked[cut.events, 0]
            short = (
                settings.clipped_window_s,
                settings.clipped_max_lag_s,
                settings.clipped_rate_hz,
            )
            jobs.append((both & spoilt & timed[one] & timed[two], *short))
        for chosen, span, max_lag_s, rate_hz in jobs:
            if (which := np.flatnonzero(chosen)).size:
                # The clipped record is the template, so that no lag reaches its flat tops.
                turn = clipped[two[which]]
                rows = np.where(turn, [two[which], one[which]], [one[which], two[which]])
                delay, cc = pair_delays(
                    cut, arrival_s, rows, span, max_lag_s, settings.band_hz, rate_hz
                )
                better = cc > best[1, which]
                best[:, which[better]] = np.where(turn, -delay, delay)[better], cc[better]
    return best


def _is_noise(
    records: EventWindows,
    recorder: Recorder,
    cut: ChannelWindows,
    wave: int,
    window_s: tuple[float, float],
    settings: CorrelationSettings,
) -> np.ndarray:
    """Return which windows stand too little above the record before them, or before P."""
    band, span_s = settings.band_hz, _NOISE_PERIODS / settings.band_hz[0]
    start_s = recorder.arrival_s[:, wave] + window_s[0]
    energy, noise = _energies(cut, band, (start_s, np.ptp(window_s)), (start_s - span_s, span_s))
    if wave and (energy < settings.min_snr * noise).any():  # before S lies the coda of P
        start_s, lead_s = (
            recorder.arrival_s[:, 0] + settings.p_window_s[0] - span_s,
            settling_s(band),
        )
        if (quiet := records.cut(cut.channel, start_s - lead_s, lead_s + span_s)) is not None:
            before_p = np.full(start_s.size, np.inf)
            before_p[quiet.events] = _energies(quiet, band, (start_s, span_s))[0]
            noise = np.minimum(noise, before_p[cut.events])
    return energy < settings.min_snr * noise


def _energies(
    cut: ChannelWindows, band_hz: tuple[float, float], *spans: tuple[np.ndarray, float]
) -> list[np.ndarray]:
    """Return each record's mean energy in some spans, each a start for every event and a length."""
    data = _filtered(cut, band_hz)
    if data is None:
        return [np.zeros(cut.events.size) for _ in spans]
    energies = []
    for start_s, length_s in spans:
        first = np.round((start_s[cut.events] - cut.start_s) * cut.rate_hz).astype(int)
        samples = first[:, None] + np.arange(max(round(length_s * cut.rate_hz), 1))
        window = np.take_along_axis(data, samples.clip(0, data.shape[1] - 1), axis=1)
        energies.append(np.mean(window**2, axis=1))
    return energies


def _filtered(cut: ChannelWindows, band_hz: tuple[float, float]) -> np.ndarray | None:
    """Return the records in as much of a band as they hold; None if that is too little."""
    band = (band_hz[0], min(band_hz[1], _TOP_OF_BAND * cut.rate_hz))
    if band[1] < 1.5 * band[0]:
        return None
    lead = cut.data[:, : max(round(cut.rate_hz / band[0]), 1)].mean(axis=1, keepdims=True)
    return bandpass(cut.data - lead, 1 / cut.rate_hz, band, corners=4)


def settling_s(band_hz: tuple[float, float]) -> float:
    """Return how much record the filter needs before a window."""
    return _SETTLING_PERIODS / band_hz[0]


def pair_delays(
    cut: ChannelWindows,
    arrival_s: np.ndarray,
    rows: np.ndarray,
    window_s: tuple[float, float],
    max_lag_s: float,
    band_hz: tuple[float, float],
    least_rate_hz: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the first record's travel time less the second's, and their coefficient.

    `rows` holds two rows of `cut` for each pair. A peak at the end of the lags counts as none.
    """
    if (data := _filtered(cut, band_hz)) is None:
        return np.zeros(rows.shape[1]), np.zeros(rows.shape[1])
    top_hz = min(band_hz[1], _TOP_OF_BAND * cut.rate_hz)
    factor = int(np.ceil(max(least_rate_hz, _SAMPLES_A_PERIOD * top_hz) / cut.rate_hz - 1e-6))
    data, rate = (
        signal.resample_poly(data, factor, 1, axis=1, window=("kaiser", 8.0)),
        factor * cut.rate_hz,
    )
    length, lags = round((window_s[1] - window_s[0]) * rate), max(round(max_lag_s * rate), 1)
    first = np.round((arrival_s[cut.events] + window_s[0] - cut.start_s) * rate).astype(int)
    wide = np.take_along_axis(data, first[:, None] + np.arange(-lags, length + lags), axis=1)
    begin_s = cut.start_s + first / rate
    peaks = []
    for one, two in np.array_split(rows, 1 + rows.size * wide.shape[1] // _SAMPLES_AT_ONCE, axis=1):
        peaks.append(refined_peak(correlate(wide[one, lags:-lags], wide[two])))
    place, cc = np.concatenate(peaks, axis=1)
    delay = begin_s[rows[0]] - begin_s[rows[1]] - (place - lags) / rate
    return delay, np.where((place > 0) & (place < 2 * lags), cc.clip(max=1), 0)
