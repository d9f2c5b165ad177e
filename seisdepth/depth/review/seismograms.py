"""Every station's three components at their own sampling rate, to pick on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from obspy import Stream, Trace

from seisdepth.depth.picked.times import FAR_KM, travel_times_s
from seisdepth.records import EventRecords
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.sensors import is_ground_motion

_MOST_SAMPLES = 60_000  # of a component; a longer record is cut about the event, and then thinned
_MARGIN_S = 90.0  # before P, and after the slowest wave of interest
_SLOWEST_KM_S = 2.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Seismogram:
    """One station's ground velocity. Raw counts are divided by their gain, as for the picker.

    Attributes
    ----------
    components
        The samples of those of Z, R and T that were recorded; NaN in gaps.
    start_s
        After the origin time.
    note
        Why there are no components, or which of them are clipped.
    """

    components: dict[str, np.ndarray]
    start_s: float
    dt_s: float
    note: str = ""


class _Window(NamedTuple):
    start_s: float
    samples: int
    dt_s: float


class Seismograms:
    """The stations of an event that have a record, nearest first. Each is cut when asked for."""

    def __init__(self, records: EventRecords) -> None:
        self._records = records
        self._traces: dict[str, list[Trace]] = defaultdict(list)
        for trace in records.stream:
            stats = trace.stats
            if len(trace) > 1 and stats.sampling_rate > 0 and is_ground_motion(stats.channel):
                self._traces[f"{stats.network}.{stats.station}"].append(trace)
        geometry = records.geometry
        self.stations = geometry[geometry.index.isin(list(self._traces))]

    def samples(self, code: str) -> int:
        """Return about how many samples a station's seismogram has."""
        return min(sum(map(len, self._traces[code])), 3 * _MOST_SAMPLES)

    def cut(self, codes: Sequence[str]) -> dict[str, Seismogram]:
        """Return the seismograms of some stations, by `NET.STA`."""
        distance_km = self.stations.loc[list(codes), "distance_km"].to_numpy()
        times_s = travel_times_s(self._records.model_or_default, "PS", 10.0, distance_km)[..., 0]
        alike: dict[tuple[float, int], dict[str, _Window]] = defaultdict(dict)
        for code, own_km, p_s, s_s in zip(codes, distance_km, *times_s, strict=True):
            last_s = own_km / _SLOWEST_KM_S if own_km <= FAR_KM else np.fmax(s_s, p_s + 200)
            window = self._window(code, p_s - _MARGIN_S, last_s + _MARGIN_S)
            alike[window.dt_s, window.samples.bit_length()][code] = window
        return {code: cut for group in alike.values() for code, cut in self._cut(group).items()}

    def _window(self, code: str, first_s: float, last_s: float) -> _Window:
        """Return all of a record or, of a long one, the part that holds the event."""
        origin, stats = self._records.event.time, [trace.stats for trace in self._traces[code]]
        fastest = max(stats, key=lambda each: each.sampling_rate)
        dt_s, phase_s = fastest.delta, fastest.starttime - origin
        start_s = min(each.starttime for each in stats) - origin
        end_s = max(each.endtime for each in stats) - origin
        if end_s - start_s > _MOST_SAMPLES * dt_s and start_s < last_s and first_s < end_s:
            start_s, end_s = max(start_s, first_s), min(end_s, last_s)
        start_s = phase_s + round((start_s - phase_s) / dt_s) * dt_s  # on a sample
        dt_s *= np.ceil((end_s - start_s + dt_s) / dt_s / _MOST_SAMPLES)
        return _Window(start_s, round((end_s - start_s) / dt_s) + 1, float(dt_s))

    def _cut(self, windows: dict[str, _Window]) -> dict[str, Seismogram]:
        """Cut stations of one sampling rate together."""
        _, samples, dt_s = max(windows.values(), key=lambda window: window.samples)
        traces = [trace for code in windows for trace in self._traces[code]]
        gather = cut_gather(
            replace(self._records, stream=Stream(traces)),
            start_s=pd.Series({code: window.start_s for code, window in windows.items()}),
            duration_s=samples * dt_s,
            dt_s=dt_s,
            components="ZRT",
            remove_response=False,
        )
        cuts = {
            code: Seismogram(components={}, start_s=windows[code].start_s, dt_s=dt_s, note=why)
            for code, why in gather.skipped.items()
        }
        for row, code in enumerate(gather.stations.index):
            own = slice(windows[code].samples)
            data = np.where(gather.valid[row], gather.data[row], np.nan)[:, own]
            clipped = [letter for k, letter in enumerate("ZRT") if gather.clipped[row, k]]
            cuts[code] = Seismogram(
                components={c: data[k] for k, c in enumerate("ZRT") if gather.valid[row, k].any()},
                start_s=windows[code].start_s,
                dt_s=dt_s,
                note=f"{''.join(clipped)} clipped" if clipped else "",
            )
        return cuts
