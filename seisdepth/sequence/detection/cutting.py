"""The windows of catalog events, cut from the filtered records."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, listing, warn
from seisdepth.sequence.continuous import ContinuousRecords, choose_channels
from seisdepth.sequence.detection._shelf import Shelf
from seisdepth.sequence.detection.arrivals import expected_arrivals, refine, search_width_s
from seisdepth.sequence.detection.conditioning import Span, read_spans
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.templates import (
    Templates,
    on_grid,
    station_numbers,
    stations_in,
    window_offsets,
)

_JOINED_S, _LONGEST_READ_S = 300.0, 3600.0  # events so close are read together
_PILOTS = 15  # the largest events, from which each station's delay is learned
_AGREED_S, _NARROW_S = 0.2, 0.4


class _Cutter:
    """Reads the records round each event, finds its arrivals and cuts its windows."""

    def __init__(self, records: ContinuousRecords, settings: DetectionSettings) -> None:
        self.records, self.settings = records, settings
        self.channels = choose_channels(records, settings.band_hz)
        self.station = station_numbers(self.channels, records.stations)
        self.phase = (self.channels["phase"] == "S").to_numpy(int)
        self.rows = [
            [np.flatnonzero((self.station == i) & (self.phase == k)) for k in (0, 1)]
            for i in range(len(records.stations))
        ]
        arrivals = expected_arrivals(records, records.stations)
        self.time_s, self.gradient_s_km = arrivals.time_s, arrivals.gradient_s_km
        self.width_s = np.where(arrivals.picked, 0, search_width_s(self.time_s))
        self.origin, self.fraction = on_grid(records.events, settings)

    def _spans(self, events: np.ndarray) -> Iterator[tuple[int, Span]]:
        settings = self.settings
        before = settings.samples(settings.lead_s + 4) + settings.length + settings.margin
        latest_s = np.nan_to_num(self.time_s).max(axis=(1, 2))
        after = (latest_s + 2 * search_width_s(latest_s) + 2) * settings.rate_hz
        ends = self.origin + after.astype(int) + settings.length + settings.margin
        longest = settings.samples(_LONGEST_READ_S * min(30 / len(self.channels), 1))
        groups: list[list[int]] = []
        for event in events[np.argsort(self.origin[events], kind="stable")]:
            since = self.origin[event] - self.origin[groups[-1]] if groups else np.array([np.inf])
            if since[0] > longest or since[-1] > settings.samples(_JOINED_S):
                groups.append([])
            groups[-1].append(event)
        for group in groups:
            limits = int(self.origin[group[0]] - before), int(ends[group].max())
            names = self.channels["channel"].tolist()
            (span,) = read_spans(self.records.waveforms, names, [limits], settings)
            yield from ((event, span) for event in group)

    def _onsets(self, event: int, span: Span) -> np.ndarray:
        zero = self.origin[event] - span.first + self.fraction[event]
        expected = self.time_s[event], self.width_s[event]
        return refine(span, zero, *expected, self.rows, self.settings)

    def learn_delays(self) -> None:
        """Where the largest events agree on how late a phase is, expect that of all events.

        The search then narrows, so that small events do not each find another wiggle.
        """
        unpicked = np.flatnonzero((self.width_s > 0).any(axis=(1, 2)))
        sizes = self.records.events["magnitude"].astype(float).fillna(-99).to_numpy()[unpicked]
        pilots = unpicked[np.argsort(-sizes, kind="stable")[:_PILOTS]]
        if pilots.size < 4:
            return
        late_s = np.ma.masked_invalid(
            [self._onsets(event, span) - self.time_s[event] for event, span in self._spans(pilots)]
        )
        delay_s = np.ma.median(late_s, axis=0)
        agreeing = (abs(late_s - delay_s) < _AGREED_S).filled(False).sum(axis=0)
        known = (self.width_s > 0) & (agreeing >= np.maximum(4, 0.7 * late_s.count(axis=0)))
        self.time_s = self.time_s + np.where(known, delay_s.filled(0), 0)
        self.width_s = np.where(known, _NARROW_S, self.width_s)

    def cut(self, scratch: Path | None) -> Templates:
        """Return the windows of all the events; every one that is whole is marked as used."""
        settings, count = self.settings, len(self.origin)
        length, margin = settings.length, settings.margin
        shape = (count, len(self.channels))
        shelf = Shelf((*shape, length + 2 * margin), scratch)
        arrival_s, snr, clipped = np.empty(shape), np.empty(shape), np.empty(shape, dtype=bool)
        for event, span in self._spans(np.arange(count)):
            onsets = self._onsets(event, span)
            time_s = np.where(np.isnan(onsets), self.time_s[event], onsets)[self.station]
            arrival_s[event] = np.where(self.phase, time_s[:, 1], time_s[:, 0])
            starts, p_starts = self.origin[event] + window_offsets(
                self.fraction[event], np.stack([arrival_s[event], time_s[:, 0]]), settings
            )
            shelf[event] = padded = span.cut(starts - margin, length + 2 * margin)
            signal = np.mean(padded[:, margin:-margin].astype(float) ** 2, axis=1)
            before = span.cut(p_starts + settings.samples(settings.lead_s / 2) - length, length)
            # In the coda of an earlier event, it is the end of that window that tells the noise.
            noise = np.fmin(_mean_energy(before), _mean_energy(before[:, -length // 3 :]))
            with np.errstate(divide="ignore", invalid="ignore"):
                snr[event] = np.where(np.isnan(arrival_s[event]), np.nan, signal / noise)
            clipped[event] = span.is_clipped(starts, length)
        return Templates(
            events=self.records.events,
            stations=self.records.stations,
            channels=self.channels,
            arrival_s=arrival_s,
            snr=snr,
            used=snr > 0,
            clipped=clipped,
            settings=settings,
            _gradient_s_km=self.gradient_s_km[:, self.station, self.phase],
            _shelf=shelf,
            _rows=np.arange(count),
        )


def _mean_energy(samples: np.ndarray) -> np.ndarray:
    """Return the mean square of the samples that are there, or NaN if they are too few."""
    count = (~np.isnan(samples)).sum(axis=-1)
    total = np.nansum(samples.astype(float) ** 2, axis=-1)
    return total / np.where(count >= samples.shape[-1] / 6, count, np.nan)


def event_windows(
    records: ContinuousRecords,
    settings: DetectionSettings | None = None,
    *,
    scratch: Path | None = None,
) -> Templates:
    """Cut the windows of every event of the catalog that lies within the records, however weak.

    The arguments are those of `build_templates`.
    """
    settings = settings or DetectionSettings()
    if records.events.empty:
        raise InputError(
            f"{records.name}: the catalog lists no event. Add one to match, or make a "
            "catalog with `first_catalog`."
        )
    start, end = records.span
    seconds = records.events["time"].dt.as_unit("ns").astype("int64") / 1e9
    inside = seconds.between(start.timestamp - 60, end.timestamp)
    if not inside.any():
        raise InputError(
            f"{records.name}: no event of the catalog lies within the records, which run from "
            f"{start} to {end}. Check the origin times, which must be in UTC."
        )
    if not inside.all():
        warn(f"Skipped {_names(records.events[~inside])}: outside the time of the records.")
    events = records.events[inside].reset_index(drop=True)
    cutter = _Cutter(replace(records, events=events), settings)
    cutter.learn_delays()
    return cutter.cut(scratch)


def no_windows(records: ContinuousRecords, settings: DetectionSettings) -> Templates:
    """Return the windows of records that hold no event."""
    channels = choose_channels(records, settings.band_hz)
    none = np.empty((0, len(channels)))
    return Templates(
        events=records.events,
        stations=records.stations,
        channels=channels,
        arrival_s=none,
        snr=none,
        used=none > 0,
        clipped=none > 0,
        settings=settings,
        _gradient_s_km=np.empty((*none.shape, 3)),
        _shelf=Shelf((*none.shape, settings.length + 2 * settings.margin)),
        _rows=np.arange(0),
    )


def _names(events: pd.DataFrame) -> str:
    return f"event{'s' * (len(events) > 1)} {listing(events['event_id'].tolist())}"


def clear_windows(windows: Templates) -> Templates:
    """Keep the windows above the noise, and the events that have them at enough stations."""
    settings, station = windows.settings, windows._station
    used = windows.snr > settings.min_snr
    unclipped = used & ~windows.clipped
    used = np.where(
        (stations_in(unclipped, station) >= settings.min_stations)[:, None], unclipped, used
    )
    return replace(windows, used=used).select(stations_in(used, station) >= settings.min_stations)


def build_templates(
    records: ContinuousRecords,
    settings: DetectionSettings | None = None,
    *,
    scratch: Path | None = None,
) -> Templates:
    """Make templates of the catalog's events.

    Parameters
    ----------
    records
        Their picks place the windows. An arrival without a pick is predicted, and then moved to
        the onset that the records show.
    scratch
        Where the samples of thousands of templates are kept; by default the user's cache.

    Raises
    ------
    InputError
        If no event is above the noise at enough stations.
    """
    windows = event_windows(records, settings, scratch=scratch)
    templates, settings = clear_windows(windows), windows.settings
    rule = f"a signal-to-noise ratio above {settings.min_snr:g} at {settings.min_stations} stations"
    if not len(templates):
        most = stations_in(windows.snr > settings.min_snr, windows._station).max()
        raise InputError(
            f"{records.name}: no event has {rule}; the best has it at {most}. Check the origin "
            "times and the band, or lower `min_stations=` or `min_snr=`."
        )
    weak = windows.events[~windows.events["event_id"].isin(templates.events["event_id"])]
    if len(weak):
        warn(f"Made no template of {_names(weak)}, for want of {rule}.")
    return templates
