"""What an analyst looks at to judge one detection."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.sequence.continuous import ContinuousRecords
from seisdepth.sequence.detection.conditioning import Span, read_spans, time_of
from seisdepth.sequence.detection.hour import HOUR_S, Hour, origin_limits, template_sums
from seisdepth.sequence.detection.measure import principal_ratio
from seisdepth.sequence.detection.templates import Templates, on_grid
from seisdepth.signal.filters import delayed
from seisdepth.signal.scan import Scanner, unit_templates


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """A detection beside its template.

    Attributes
    ----------
    event
        Its row in the table of events.
    time_s, mean_cc, threshold_cc
        The template's correlation trace through the hour, in seconds after this detection.
    channels
        `channel`, `phase`, the `lag_s` by which the event was moved, and then its `cc` and its
        amplitude `ratio` to the template. The first to arrive comes first.
    window_s, template, waveforms
        Samples over (channel, time) of both, at these times after the arrival.
    """

    event: pd.Series
    time_s: np.ndarray
    mean_cc: np.ndarray
    threshold_cc: np.ndarray
    channels: pd.DataFrame
    window_s: np.ndarray
    template: np.ndarray
    waveforms: np.ndarray

    def __repr__(self) -> str:
        return (
            f"<Evidence for {self.event['event_id']}: template {self.event['template']}, "
            f"mean CC {self.event['mean_cc']:.2f} on {len(self.channels)} channels>"
        )


class Examiner:
    """Works out the evidence for detections. The last hour that it read is kept for the next."""

    def __init__(self, records: ContinuousRecords, templates: tuple[Templates, ...]) -> None:
        self._records, self._templates = records, templates
        self._last: tuple[tuple[int, int], Hour, Span, Scanner] | None = None

    def _hour(self, generation: int, sample: int) -> tuple[Hour, Span, Scanner]:
        templates = self._templates[generation - 1]
        settings = templates.settings
        key = generation, int(time_of(sample, settings).timestamp // HOUR_S)
        if (last := self._last) is None or last[0] != key:
            hour = Hour.within(key[1], origin_limits(self._records, templates), settings)
            names = templates.channels["channel"].tolist()
            (span,) = read_spans(self._records.waveforms, names, [hour.needs(templates)], settings)
            last = self._last = key, hour, span, Scanner(span.samples, settings.length)
        return last[1:]

    def evidence(self, event: pd.DataFrame, picks: pd.DataFrame) -> Evidence:
        """Return the evidence for the one event of a table."""
        row = event.iloc[0]
        every = self._templates[int(row["generation"]) - 1]
        one, settings = every.select(every.events["event_id"] == row["template"]), every.settings
        scanned = None
        if len(one):
            after_s = (row["time"] - one.events["time"].iloc[0]).total_seconds()
            sample = int(on_grid(one.events, settings)[0][0]) + settings.samples(after_s)
            hour, span, scanner = self._hour(int(row["generation"]), sample)
            scanned = next(template_sums(scanner, span, hour, one), None)
        if scanned is None:
            raise InputError(
                f"{self._records.name} no longer holds detection {row['event_id']} or its "
                f"template {row['template']}. Give the records and the catalog that were scanned."
            )
        counts = np.where(scanned.counts >= settings.min_stations, scanned.counts, np.nan)
        level = scanned.median + settings.threshold_mad * scanned.mad

        keys = ["network", "station", "phase"]
        channels = one.channels.merge(picks[[*keys, "lag_s"]], on=keys, how="left")
        margin, length = settings.margin, settings.length
        lag = channels["lag_s"].fillna(0).to_numpy() * settings.rate_hz
        starts = sample + one._offsets[0] + np.rint(lag).astype(int)
        padded = span.cut(starts - margin, length + 2 * margin)
        whole = one.used[0] & ~np.isnan(padded[:, margin:-margin]).any(axis=1)
        waveforms = delayed(np.nan_to_num(padded), 1, np.rint(lag) - lag)[:, margin:-margin]
        order = np.flatnonzero(whole)[np.argsort(one.arrival_s[0, whole], kind="stable")]
        template, waveforms = one.waveforms(0)[order].astype(float), waveforms[order]
        cc = (unit_templates(template) * unit_templates(waveforms)).sum(axis=1).clip(-1, 1)
        ratio = principal_ratio(template.var(axis=1), waveforms.var(axis=1), cc)
        shown = channels[["channel", "phase", "lag_s"]].iloc[order].reset_index(drop=True)
        return Evidence(
            event=row,
            time_s=(np.arange(*hour.scanned) - sample) / settings.rate_hz,
            mean_cc=(scanned.sums / counts).clip(-1, 1),
            threshold_cc=level / np.sqrt(counts),
            channels=shown.assign(cc=cc, ratio=ratio),
            window_s=np.arange(length) / settings.rate_hz - settings.lead_s,
            template=template,
            waveforms=waveforms,
        )
