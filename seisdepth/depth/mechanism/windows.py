"""Cut the records into Pnl and surface-wave windows, and weigh them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.bands import Band, Wave
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.rays import trace_phase
from seisdepth.signal.filters import window
from seisdepth.signal.gather import Gather

COMPONENTS: dict[Wave, str] = {"pnl": "ZR", "surface": "ZRT"}

_SPREADING = {"pnl": 1.0, "surface": 0.5}  # Zhu and Helmberger (1996)
_WINDOW_DEPTH_KM = 15.0  # windows are the same for all trial depths, so that misfits compare


@dataclass(frozen=True, kw_only=True, eq=False)
class Window:
    """One piece of one component, filtered; `reason` says why it is left out, if it is."""

    code: str
    component: str
    band: Band
    distance_km: float
    start_s: float
    data: np.ndarray
    taper: np.ndarray
    noise: float  # mean square before P
    expected: float = 0.0  # the usual energy at this distance, in this band
    weight: float = 0.0  # one over the expected error
    factor: float = 1.0  # the user's weight
    reason: str = ""

    @property
    def name(self) -> str:
        """The wave and the component, as in `pnl_z`."""
        return f"{self.band.wave}_{self.component.lower()}"

    @property
    def key(self) -> tuple[str, str]:
        """The station's code and `name`, which the window shares with those of other bands."""
        return self.code, self.name

    @cached_property
    def energy(self) -> float:
        """Sum of squares under the taper."""
        return float(((self.data * self.taper) ** 2).sum())

    @cached_property
    def noise_energy(self) -> float:
        """The part of `energy` that noise alone would give."""
        return self.noise * float((self.taper**2).sum())

    @cached_property
    def samples(self) -> float:
        """How many independent values it holds: twice the bandwidth times the waves' duration."""
        squares = (self.data * self.taper) ** 2 / (self.energy or 1.0)
        duration_s = 1.5 * self.band.dt_s / max(float(squares @ squares), 1e-9)
        return 2 * (self.band.hz[1] - self.band.hz[0]) * duration_s

    @property
    def spreading(self) -> float:
        """The factor that brings the window's energy to a distance of 100 km."""
        return (np.hypot(self.distance_km, _WINDOW_DEPTH_KM) / 100) ** (
            2 * _SPREADING[self.band.wave]
        )


def arrival_times_s(
    model: VelocityModel, distance_km: np.ndarray, depths_km: Sequence[float]
) -> list[np.ndarray]:
    """Return the first P and S times by which the windows are placed."""
    depth_km = _WINDOW_DEPTH_KM if depths_km[0] <= _WINDOW_DEPTH_KM else np.median(depths_km)
    return [trace_phase(model, wave, depth_km, distance_km).time_s for wave in "PS"]


def last_wave_s(distance_km: np.ndarray, s_s: np.ndarray, band: Band) -> np.ndarray:
    """Return when the filtered surface waves have passed, also from a source under the crust."""
    slowest_s = np.maximum(np.hypot(distance_km, 30) / 2.6, 1.25 * s_s)
    return slowest_s + band.delay_s + 1.5 * band.period_s


def _spans_s(stations: pd.DataFrame, band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Return where a band's windows start and end.

    At short periods flat layers model the direct waves alone, so those windows hold little else.
    """
    p_s, s_s, onset_s, distance_km = stations[["p_s", "s_s", "onset_s", "distance_km"]].to_numpy().T
    period_s, is_short = band.period_s, band.hz[0] >= tuning.SHORT_HZ
    direct_s = band.delay_s + tuning.DIRECT_PERIODS * period_s
    if band.wave == "surface":
        ends = last_wave_s(distance_km, s_s, band)
        return s_s - 2, np.minimum(
            ends, s_s + 2 + 0.02 * distance_km + direct_s
        ) if is_short else ends
    before_s = s_s + 0.2 * band.delay_s
    if not is_short:
        return p_s - 2 - 0.1 * period_s, np.minimum(before_s, p_s + 8 + 4 * period_s)
    p_s = np.where(np.abs(onset_s - p_s) < np.minimum(3, (s_s - p_s) / 2), onset_s, p_s)
    return p_s - 1 - 0.3 * period_s, np.minimum(before_s, p_s + 1 + direct_s)


def cut_windows(gather: Gather, stations: pd.DataFrame, band: Band) -> list[Window]:
    """Return one band's windows; `stations` are the gather's, with `p_s`, `s_s`, `onset_s`."""
    near = stations["distance_km"].to_numpy() <= band.reach_km
    if not near.any():
        return []
    p_s, distance_km = (stations[c].to_numpy()[near] for c in ("p_s", "distance_km"))
    components, period_s = COMPONENTS[band.wave], band.period_s
    starts, ends = _spans_s(stations[near], band)
    record_s = gather.time_s[0]
    count = int(np.searchsorted(record_s, ends.max() + 3 * period_s))
    record_s, part = record_s[:count], np.s_[near, : len(components), :count]
    valid = gather.valid[part]
    first = record_s[valid.argmax(axis=-1)]
    last = record_s[::-1][valid[..., ::-1].argmax(axis=-1)]
    ramp_s = np.clip((p_s[:, None] - first) / 3, 0.5, period_s / 2)
    edges = window(record_s, first[..., None], last[..., None], ramp_s[..., None])
    traces = band.filtered(gather.data[part] * edges, gather.dt_s)
    time_s = record_s[0] + band.dt_s * np.arange(traces.shape[-1])
    clipped = gather.clipped[near]
    # The filter takes time to ring up, so noise just after a record's start looks too small.
    impulse = band.filtered(np.eye(1, time_s.size)[0], band.dt_s) ** 2
    rung_up = (np.cumsum(impulse) / impulse.sum()).clip(0.25)

    windows = []
    for row, code in enumerate(stations.index[near]):
        inside = (time_s >= starts[row]) & (time_s <= ends[row])
        for column, component in enumerate(components):
            begin_s, end_s = first[row, column], min(ends[row], last[row, column])
            quiet = (time_s > max(begin_s, p_s[row] - 20 - 4 * period_s)) & (time_s < p_s[row] - 3)
            so_far = (record_s >= begin_s) & (record_s <= end_s)
            reason = ""
            if not valid[row, column].any():
                reason = "dead or missing"
            elif begin_s > p_s[row] - 1 or end_s < 0.3 * starts[row] + 0.7 * ends[row]:
                reason = "record too short"
            elif not valid[row, column, so_far].all():
                reason = "gap"
            elif clipped[row, column]:
                reason = "clipped"
            trace = traces[row, column]
            since_s = time_s[quiet] - begin_s - ramp_s[row, column] / 2
            heard = np.interp(since_s, time_s - time_s[0], rung_up).sum()
            windows.append(
                Window(
                    code=code,
                    component=component,
                    band=band,
                    distance_km=distance_km[row],
                    start_s=time_s[inside][0],
                    data=trace[inside],
                    taper=window(time_s[inside], starts[row], end_s, 1 + 0.2 * period_s),
                    noise=float(trace[quiet] @ trace[quiet] / heard) if heard else 0.0,
                    reason=reason,
                )
            )
    return windows


def clear_stations(windows: Sequence[Window], highest_hz: float) -> int:
    """Return at how many stations a window up to some frequency is five times its noise."""
    long = (w for w in windows if w.band.hz[1] <= highest_hz and not w.reason)
    return len({w.code for w in long if w.energy > 25 * w.noise_energy})


def equalised(windows: Sequence[Window]) -> list[Window]:
    """Scale each station to the same size, for records whose gains are unknown."""
    size: dict[str, float] = {}
    for w in windows:
        size[w.code] = size.get(w.code, 0.0) + (0 if w.reason else w.energy * w.spreading)
    return [
        replace(w, data=w.data / size[w.code] ** 0.5, noise=w.noise / size[w.code])
        if size[w.code]
        else w
        for w in windows
    ]


def weighed(windows: Sequence[Window], min_snr: float) -> list[Window]:
    """Give the windows of one band their weights, and drop the noisy and the abnormal.

    The weight is one over the expected error: noise, plus a model error in proportion to the
    mean of the window's energy and the usual energy at its distance. A nodal window therefore
    counts as much as any, and a basin station little more than twice as much.
    """
    whole = [w for w in windows if not w.reason]
    typical = float(np.median([w.energy * w.spreading for w in whole])) if whole else 0.0
    loudest: dict[str, float] = {}
    for w in whole:
        loudest[w.code] = max(loudest.get(w.code, 0.0), w.energy * w.spreading)
    faint = {code for code, energy in loudest.items() if energy * tuning.FAINT**2 < typical}
    whole = [w for w in whole if w.code not in faint]
    clear = [w for w in whole if w.energy > min_snr**2 * w.noise_energy]
    if not clear:
        return [replace(w, reason=w.reason or "lost in noise") for w in windows]
    signals = [(w.energy - w.noise_energy) * w.spreading for w in whole]
    usual = max(float(np.median(signals)), min(w.energy * w.spreading for w in clear))
    # Noise alone lifts a few of many windows over any threshold.
    swamped = len(clear) < tuning.CLEAR_SHARE * min(len(whole), 40)
    result = []
    for w in windows:
        expected, reason = usual / w.spreading, w.reason
        if not reason and w.code in faint:
            reason = f"amplitude × {(loudest[w.code] / typical) ** 0.5:.0e}, too small"
        elif not reason and (swamped or max(expected, w.energy / 4) < min_snr**2 * w.noise_energy):
            reason = "lost in noise"
        elif not reason and w.energy > tuning.LOUD**2 * expected:
            reason = f"{(w.energy / expected) ** 0.5:.0f} times too large"
        error = (expected + w.energy) / 2 + 4 * w.noise_energy
        result.append(replace(w, expected=expected, weight=1 / error, reason=reason))
    return result


def usable_or_clearest(windows: Sequence[Window]) -> list[Window]:
    """Keep each window in the bands where it is usable.

    One that is usable in none stays in its clearest, where it can be seen and switched on.
    """
    bands = {w.band for w in windows if not w.reason}
    by_key: dict[tuple[str, str], list[Window]] = {}
    for w in windows:
        if w.band in bands:
            by_key.setdefault(w.key, []).append(w)
    return [
        kept
        for own in by_key.values()
        for kept in [w for w in own if not w.reason]
        or [min(own, key=lambda w: w.noise_energy / w.energy)]
    ]
