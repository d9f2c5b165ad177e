"""Events laid over one another, channel by channel, and their stack."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from seisdepth.io.folders.continuous import codes
from seisdepth.sequence.detection import Templates
from seisdepth.signal.correlate import correlate
from seisdepth.signal.filters import delayed
from seisdepth.signal.pairs import highest_crest
from seisdepth.signal.scan import unit_templates


@dataclass(frozen=True, kw_only=True, eq=False)
class AlignedEvents:
    """Events aligned on each channel, to a fraction of a sample.

    Attributes
    ----------
    events, channels
        The tables of both; the channel that arrives first comes first.
    time_s
        Time after the arrival.
    waveforms
        Over (event, channel, time), each of norm 1; NaN where an event lacks the channel.
    lag_s, cc
        Over (event, channel): the travel time less that of the reference, and the coefficient.
        Of a pair the reference is the first; of more, their stack.
    start_s
        For each channel, the time of the first sample after the reference's origin.
    """

    events: pd.DataFrame
    channels: pd.DataFrame
    time_s: np.ndarray
    waveforms: np.ndarray
    lag_s: np.ndarray
    cc: np.ndarray
    start_s: np.ndarray

    @property
    def stack(self) -> np.ndarray:
        """The mean of the waveforms, over (channel, time)."""
        return np.nanmean(self.waveforms, axis=0)

    def to_stream(self) -> Stream:
        """Return the stack, with the moveout of an event whose origin is at time 0."""
        names, delta = ("network", "station", "location", "channel"), np.diff(self.time_s).mean()
        return Stream(
            Trace(samples, dict(zip(names, codes(name), strict=True), delta=delta, starttime=start))
            for samples, name, start in zip(
                self.stack, self.channels["channel"], map(UTCDateTime, self.start_s), strict=True
            )
        )

    def __repr__(self) -> str:
        return f"<AlignedEvents: {len(self.events)} events on {len(self.channels)} channels>"


def align(
    windows: Templates, rows: np.ndarray, centre: int, max_lag_s: float, wanted: np.ndarray
) -> AlignedEvents:
    """Align events on the `wanted` channels with the `centre`-th of them, then with their stack."""
    settings, used = windows.settings, windows.used[rows]
    kept = np.flatnonzero(wanted & used.any(axis=0))
    leader = np.where(used[centre, kept], centre, used[:, kept].argmax(axis=0))
    order = np.argsort(windows.arrival_s[rows[leader], kept], kind="stable")
    kept, leader, used = kept[order], leader[order], used[:, kept[order]]
    margin = settings.margin
    reach = min(max(settings.samples(max_lag_s), 1) + 1, margin)
    padded = np.nan_to_num(windows.waveforms(rows, margin)[:, kept])
    waveforms = np.full((len(rows), kept.size, settings.length), np.nan, np.float32)
    lag, cc = np.full((2, *used.shape), np.nan)
    for column, lead in enumerate(leader):
        records = padded[used[:, column], column].astype(float)
        near = records[:, margin - reach : margin + settings.length + reach]
        reference = padded[lead, column, margin:-margin]
        for _ in range(1 if len(rows) <= 2 else 2):
            place, height = highest_crest(correlate(reference, near))
            units = unit_templates(delayed(records, 1, reach - place)[:, margin:-margin])
            reference = units.mean(axis=0)
        waveforms[used[:, column], column] = units
        lag[used[:, column], column], cc[used[:, column], column] = place - reach, height
    begins_s = windows.start_s[rows][:, kept] + lag / settings.rate_hz
    start_s = (
        begins_s[leader, np.arange(kept.size)] if len(rows) <= 2 else np.nanmedian(begins_s, 0)
    )
    return AlignedEvents(
        events=windows.events.iloc[rows].reset_index(drop=True),
        channels=windows.channels.iloc[kept].reset_index(drop=True),
        time_s=np.arange(settings.length) / settings.rate_hz - settings.lead_s,
        waveforms=waveforms,
        lag_s=begins_s - start_s,
        cc=cc,
        start_s=start_s,
    )
