"""One station's samples for an hour: its triggers, and its onsets and amplitudes for an event."""

from dataclasses import dataclass

import numpy as np
from obspy import Stream, UTCDateTime

from seisdepth.signal.glitches import mend_spikes
from seisdepth.signal.onsets import Onset, p_onset, s_onset
from seisdepth.signal.pieces import Piece, assemble, is_clipped, velocity_on_grid
from seisdepth.signal.response import Instrument
from seisdepth.signal.sensors import Channel, MetadataIndex, sensors_of
from seisdepth.signal.triggers import Triggers, station_triggers, step_energy
from seisdepth.signal.wood_anderson import BAND_HZ, peak_nm

_BEFORE_S = 8.0  # of noise, ahead of P
GUIDED_SNR = 2.5  # of an onset that is sought within a second or two


@dataclass(frozen=True, eq=False)
class _Component:
    pieces: list[Piece]
    instrument: Instrument
    up: float  # 1 or -1 for a vertical, by the way that it points; 0 for a horizontal

    def cut(self, start_s: float, end_s: float) -> Piece | None:
        """Return the most samples that one piece has within a span."""
        parts = []
        for piece in self.pieces:
            first, end = (max(round((s - piece.start_s) / piece.dt_s), 0) for s in (start_s, end_s))
            samples = piece.samples[first:end].astype(float)
            if np.isfinite(samples).sum() * piece.dt_s > _BEFORE_S / 2:
                parts.append(Piece(piece.start_s + first * piece.dt_s, piece.dt_s, samples))
        return max(parts, key=lambda part: part.samples.size * part.dt_s, default=None)


def _component(channel: Channel, start: UTCDateTime, length_s: float) -> _Component:
    pieces = []
    for piece in assemble(channel.traces, start, 0, length_s):
        samples, missing = piece.samples, np.isnan(piece.samples)
        if missing.any():
            samples[missing] = np.interp(
                np.flatnonzero(missing), np.flatnonzero(~missing), samples[~missing]
            )
        mend_spikes(samples, missing)
        samples[missing] = np.nan
        pieces.append(Piece(piece.start_s, piece.dt_s, samples.astype(np.float32)))
    up = channel.letter in "Z3" if channel.direction is None else np.round(channel.direction[0])
    return _Component(pieces, channel.instrument, float(up))


class Station:
    """A station's channels, without their glitches. Times count from `start`."""

    def __init__(
        self,
        stream: Stream,
        metadata: MetadataIndex,
        units: str,
        start: UTCDateTime,
        length_s: float,
        band_hz: tuple[float, float],
    ) -> None:
        self.length_s, self.band_hz = length_s, band_hz
        time = stream[0].stats.starttime + (stream[0].stats.endtime - stream[0].stats.starttime) / 2
        sensors = sensors_of(
            list(stream), metadata, time=time, radial_deg=0.0, stated_units=units, band_hz=band_hz
        )
        parts = (_component(channel, start, length_s) for sensor in sensors for channel in sensor)
        self.components = [part for part in parts if part.pieces]
        self.vertical = [part for part in self.components if part.up]
        self.horizontal = [part for part in self.components if not part.up]

    def records_at(self, time_s: np.ndarray) -> np.ndarray:
        """Return whether some channel has a sample at each of some times."""
        found = np.zeros(time_s.shape, dtype=bool)
        for piece in (piece for part in self.components for piece in part.pieces):
            index = np.rint((time_s - piece.start_s) / piece.dt_s).astype(int)
            inside = index.clip(0, piece.samples.size - 1)
            found |= (index == inside) & np.isfinite(piece.samples[inside])
        return found

    def triggers(self, least_snr: float) -> dict[str, Triggers]:
        """Return what may be P, and what may be S."""
        vertical, horizontal = (
            [step_energy(part.pieces, self.length_s, self.band_hz) for part in parts]
            for parts in (self.vertical, self.horizontal)
        )
        return station_triggers(vertical, horizontal, self.band_hz, least_snr)

    def onsets(self, time_s: np.ndarray, within_s: np.ndarray) -> list[Onset | None]:
        """Return the onsets of P and S that lie within so many seconds of two times."""
        start_s, end_s = time_s[0] - _BEFORE_S, time_s[1] + within_s[1] + 3
        cuts = [(part, cut) for part in self.components if (cut := part.cut(start_s, end_s))]
        if not cuts:
            return [None, None]
        lead, first = max(cuts, key=lambda pair: abs(pair[0].up))
        dt_s, spans = first.dt_s, time_s[:, None] + np.outer(within_s, [-1, 1]) - first.start_s
        spans[0, 1] = min(spans[0, 1], spans.mean())
        spans[1, 0] = max(spans[1, 0], spans[0, 1])
        grid = first.start_s + dt_s * np.arange(first.samples.size)
        level = [
            np.interp(
                grid,
                cut.start_s + cut.dt_s * np.arange(cut.samples.size),
                cut.samples,
                np.nan,
                np.nan,
            )
            for part, cut in cuts
            if not part.up
        ]
        p = p_onset(first.samples, dt_s, tuple(spans[0]), least_snr=GUIDED_SNR)
        p_s = time_s[0] - first.start_s
        vertical = first.samples if lead.up and level else None
        s = s_onset(
            np.array(level or [first.samples]), dt_s, p_s, tuple(spans[1]), vertical=vertical
        )
        sign = int(lead.up * np.sign(lead.instrument.gain))
        found = [
            each
            and each._replace(time_s=each.time_s + first.start_s, polarity=sign * each.polarity)
            for each in (p, s)
        ]
        return [
            each if each and abs(each.time_s - expected) <= within else None
            for each, expected, within in zip(found, time_s, within_s, strict=True)
        ]

    def amplitude(self, p_s: float, span_s: tuple[float, float]) -> tuple[float, bool]:
        """Return the Wood-Anderson amplitude within a span, and whether it is known to be in nm.

        It is the geometric mean of the horizontals, and NaN if they are clipped or in the noise.
        """
        peaks = []
        for part in self.horizontal or self.vertical:
            cut = part.cut(p_s - 2 * _BEFORE_S, span_s[1] + _BEFORE_S)
            if cut is None or is_clipped(cut, *span_s):
                continue
            time_s = np.arange(p_s - 2 * _BEFORE_S, span_s[1], cut.dt_s)
            band_hz = BAND_HZ[0], min(BAND_HZ[1], 0.4 / cut.dt_s)
            velocity, valid = velocity_on_grid(cut, part.instrument, time_s, cut.dt_s, band_hz)
            wave, noise = time_s >= span_s[0], valid & (np.abs(time_s - p_s + 2.5) < 2)
            if noise.any() and wave.any() and valid[wave].all():
                peak = peak_nm(velocity[valid], cut.dt_s, wave[valid], noise[valid])
                known = part.instrument.calibrated or part.instrument.gain != 1
                peaks += [(peak, known)] if peak > 0 else []
        peaks = [pair for pair in peaks if pair[1]] or peaks
        if not peaks:
            return np.nan, False
        return float(np.exp(np.mean(np.log([peak for peak, _ in peaks])))), peaks[0][1]
