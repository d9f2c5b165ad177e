"""The task that a worker is given: some hours of records, and all the templates."""

from typing import Any

import numpy as np

from seisdepth.io.folders.continuous import Waveforms
from seisdepth.sequence.detection.conditioning import Span, read_spans
from seisdepth.sequence.detection.hour import CANDIDATE, Hour, candidates, template_sums
from seisdepth.sequence.detection.measure import measure
from seisdepth.sequence.detection.templates import Templates
from seisdepth.sequence.detection.vetting import Match, vet
from seisdepth.signal.scan import Scanner

EVENT = np.dtype(
    [(name, "i8") for name in ("sample", "template", "channels", "stations", "picks")]
    + [(name, "f8") for name in ("mean_cc", "threshold_cc", "mad_multiple", "shift_km")]
    + [("magnitude", "f8"), ("magnitude_error", "f8"), ("itself", "?")]
)


def scan_chunk(
    waveforms: Waveforms, templates: Templates, hours: list[Hour], reversed_every: int
) -> list[dict[str, Any]]:
    """Return the findings of each hour that has data. No hour depends on the others."""
    limits = [hour.needs(templates) for hour in hours]
    names = templates.channels["channel"].tolist()
    spans = read_spans(waveforms, names, limits, templates.settings)
    return [
        _scan_hour(
            span, hour, templates, bool(reversed_every) and hour.number % reversed_every == 0
        )
        for span, hour in zip(spans, hours, strict=True)
        if not np.isnan(span.samples).all()
    ]


def _scan_hour(span: Span, hour: Hour, templates: Templates, reverse: bool) -> dict[str, Any]:
    settings = templates.settings
    scanner = Scanner(span.samples, settings.length)
    own = slice(*(sample - hour.scanned[0] for sample in hour.owned))
    covered = np.zeros(own.stop - own.start, dtype=bool)
    levels = []

    def matches(reverse: bool) -> tuple[np.ndarray, list[Match], list[Match]]:
        parts = [np.empty(0, CANDIDATE)]
        for sums in template_sums(scanner, span, hour, templates, reverse):
            parts.append(candidates(sums, hour, settings))
            if not reverse:
                covered[:] |= sums.counts[own] >= settings.min_stations
                level = sums.median + settings.threshold_mad * sums.mad
                levels.append(level / np.sqrt(float(sums.counts.max())))
        found = np.concatenate(parts)
        found = found[np.argsort(found["sample"], kind="stable")]
        vetted = vet(found, span, templates, reverse)
        return found, [m for m in vetted if hour.owned[0] <= m.sample < hour.owned[1]], vetted

    found, kept, real = matches(False)
    events, picks = np.empty(len(kept), EVENT), [np.empty((0, 3))]
    for row, match in enumerate(kept):
        magnitude, lags = measure(match, found, span, templates)
        picks.append(lags)
        stations = np.unique(templates._station[~np.isnan(match.cc)]).size
        threshold = (match.median + settings.threshold_mad * match.mad) / np.sqrt(match.channels)
        events[row] = (
            *(match.sample, match.template, match.channels, stations, len(lags)),
            *(np.nanmean(match.cc), threshold, match.mad_multiple(), match.shift_km),
            *(*magnitude, match.itself),
        )
    # A reversed pulse still fits a real event's pulse, up to a window before its origin.
    decoys = [match.sample for match in matches(True)[1]] if reverse else []
    after = np.subtract.outer([match.sample for match in real], decoys)
    on_events = ((after > -settings.length / 6) & (after < settings.length)).any(axis=0)
    return {
        "hour": hour.number,
        "scanned_s": covered.sum() / settings.rate_hz,
        "channels": int(scanner.usable.any(axis=1).sum()),
        "threshold_cc": float(np.median(levels)) if levels else None,
        "reversed": int((~on_events).sum()) if reverse else None,
        "reversed_on_events": int(on_events.sum()) if reverse else None,
        "events": events,
        "picks": np.concatenate(picks),
    }
