"""The scan of one hour: mean correlations, their thresholds, and the peaks above them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisdepth.sequence.continuous import ContinuousRecords
from seisdepth.sequence.detection.conditioning import Span
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.templates import Templates
from seisdepth.signal.scan import BATCH, Scanner

HOUR_S = 3600
_OVERLAP_S = 60.0  # scanned beyond each end, so that neighbours can compete across it
_LEAST_WINDOWS = 2  # of data, for a median and a deviation

CANDIDATE = np.dtype(
    [("sample", "i8"), ("template", "i4")]
    + [(name, "f4") for name in ("cc", "mad_multiple", "median", "mad")]
)


@dataclass(frozen=True)
class Hour:
    """An hour of the clock, in grid samples: the origins that it owns, and those that it scans."""

    number: int  # since 1970
    owned: tuple[int, int]
    scanned: tuple[int, int]

    @classmethod
    def within(cls, number: int, limits: tuple[int, int], settings: DetectionSettings) -> "Hour":
        """Return an hour, cut to the origins that the records can show."""
        first, end = (settings.samples(HOUR_S * n) for n in (number, number + 1))
        overlap = settings.samples(max(_OVERLAP_S, 4 * settings.window_s, 2 * settings.apart_s))
        scanned = max(first - overlap, limits[0]), min(end + overlap, limits[1])
        return cls(number, (max(first, limits[0]), min(end, limits[1])), scanned)

    def needs(self, templates: Templates) -> tuple[int, int]:
        """Return the grid samples that the scan reads."""
        settings, offsets = templates.settings, templates._offsets[templates.used]
        spare = 2 * settings.length + settings.margin
        return self.scanned[0] + int(offsets.min()) - spare, self.scanned[1] + int(
            offsets.max()
        ) + spare


@dataclass(frozen=True, eq=False)
class Sums:
    """One template's summed coefficients at the origins that an hour scans.

    A mean of `n` channels scatters as 1 / sqrt(n). So that a station that drops out changes
    nothing but the sensitivity, `median` and `mad` are those of the sum over sqrt(n).
    """

    template: int
    sums: np.ndarray
    counts: np.ndarray
    median: float
    mad: float


def template_sums(
    scanner: Scanner, span: Span, hour: Hour, templates: Templates, reverse: bool = False
) -> Iterator[Sums]:
    """Yield the sums of each template that has data in the hour."""
    first, end = hour.scanned
    own = slice(hour.owned[0] - first, hour.owned[1] - first)
    settings = templates.settings
    for top in range(0, len(templates), BATCH):
        rows = slice(top, top + BATCH)
        waveforms, offsets = (
            templates.waveforms(rows),
            templates._offsets[rows] + first - span.first,
        )
        batch = scanner.sums(waveforms[..., ::-1] if reverse else waveforms, offsets, end - first)
        for row, (sums, offset) in enumerate(zip(batch, offsets, strict=True), top):
            counts = scanner.counts(templates.used[row], offset, end - first)
            scaled = _scaled(sums[own], counts[own], settings)
            if scaled.size < settings.samples(_OVERLAP_S):
                scaled = _scaled(sums, counts, settings)
            if scaled.size >= _LEAST_WINDOWS * settings.length:
                median = _middle(scaled)
                mad = _middle(np.abs(np.subtract(scaled, median, out=scaled), out=scaled))
                if mad > 0:
                    yield Sums(row, sums, counts, median, mad)


def _scaled(sums: np.ndarray, counts: np.ndarray, settings: DetectionSettings) -> np.ndarray:
    if counts.size and (fewest := counts.min()) >= settings.min_stations and fewest == counts.max():
        return sums * np.float32(int(fewest) ** -0.5)
    enough = counts >= settings.min_stations
    return sums[enough] / np.sqrt(counts[enough], dtype=np.float32)


def _middle(values: np.ndarray) -> float:
    """Return the median, several times faster than NumPy's, and reorder the values."""
    values.partition(values.size // 2)
    return float(values[values.size // 2])


def candidates(scanned: Sums, hour: Hour, settings: DetectionSettings) -> np.ndarray:
    """Return the highest sample of each burst that passes the threshold, or nearly does."""
    level = scanned.median + settings.candidate_mad * scanned.mad
    above = np.flatnonzero(scanned.sums > level * np.sqrt(settings.min_stations))
    counts = scanned.counts[above].astype(float)
    kept = (scanned.sums[above] > level * np.sqrt(counts)) & (counts >= settings.min_stations)
    above, counts = above[kept], counts[kept]
    cc = scanned.sums[above] / counts
    near = settings.samples(settings.apart_s / 3)
    burst = np.cumsum(np.diff(above, prepend=-np.inf) > 2)
    order = np.lexsort((-cc, burst))
    tops = order[np.flatnonzero(np.diff(burst, prepend=0))]
    kept_tops: list[int] = []
    for top in tops:
        if not kept_tops or above[top] - above[kept_tops[-1]] > near:
            kept_tops.append(top)
        elif cc[top] > cc[kept_tops[-1]]:
            kept_tops[-1] = top
    found = np.empty(len(kept_tops), CANDIDATE)
    found["sample"], found["cc"] = above[kept_tops] + hour.scanned[0], cc[kept_tops]
    found["template"], found["median"], found["mad"] = scanned.template, scanned.median, scanned.mad
    scaled = cc[kept_tops] * np.sqrt(counts[kept_tops])
    found["mad_multiple"] = (scaled - scanned.median) / scanned.mad
    return found


def origin_limits(records: ContinuousRecords, templates: Templates) -> tuple[int, int]:
    """Return the first origin, and the end of those, whose windows can lie within the records."""
    start, end = (templates.settings.samples(time.timestamp) for time in records.span)
    offsets = templates._offsets[templates.used]
    return start - int(offsets.max()), end - int(offsets.min())
