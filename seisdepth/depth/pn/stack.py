"""Align Pn records by correlation, stack them, and sort a network into fans that stack well."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.section import DT_S, NOISE_END_S, TIME_S, PnSection, select_stations
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.earth.geodesy import azimuth_difference_deg
from seisdepth.errors import InputError
from seisdepth.signal.correlate import refined_peak, sliding_dot
from seisdepth.signal.filters import delayed, window

NO_SIGNAL, UNLIKE = "no signal above the noise", "unlike the others"

_SEEDS = 10  # of the clearest traces, tried as the first reference
_ROUNDS = 4


def fading(power: np.ndarray, dt_s: float, fade_s: float) -> np.ndarray:
    """Return the coda that a series of powers leaves behind it."""
    keep = np.exp(-dt_s / fade_s)
    return signal.lfilter([1 - keep], [1, -keep], power)


def uncertainty(data: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """Return how far each sample can be trusted: the noise, and the coda of what came before.

    Dividing by it lets a weak Pn, which rises out of quiet, count as much as a strong arrival
    that rides on scattered waves.
    """
    power = fading(data**2, DT_S, tuning.STACK_CODA_S)
    power = ndimage.gaussian_filter1d(power, 0.25 / DT_S, mode="nearest")
    ahead = np.minimum(np.arange(data.shape[-1]) + int(0.3 / DT_S), data.shape[-1] - 1)
    floor = 0.03**2 * power.max(axis=-1, keepdims=True)
    return np.sqrt(np.square(noise) + floor + tuning.STACK_CODA**2 * power[..., ahead])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PnStack:
    """The stack of one fan of stations, or one station alone.

    Attributes
    ----------
    members
        The alignment, by `NET.STA`: `shift_s` (how late the station's Pn is), `polarity`,
        `correlation`, `used` and `reason`, with each station's `weight` in the stack.
    data
        The stack over `time_s`, scaled to a peak of 1.
    noise
        The part of each sample that is ground noise; it grows where stations are muted.
    coverage
        1 while any station contributes, falling to 0 at the last mute.
    snr
        The stack over the stack that the same steps make of the noise before Pn.
    azimuth_deg, distance_km
        Weighted means over the stations used.
    onset_s, model_s
        The first wave that the records show, and the time that the model gives Pn.
    """

    members: pd.DataFrame
    data: np.ndarray
    noise: np.ndarray
    coverage: np.ndarray
    snr: float
    azimuth_deg: float
    distance_km: float
    band_hz: tuple[float, float]
    onset_s: float = 0.0
    model_s: float = 0.0

    @property
    def time_s(self) -> np.ndarray:
        """Seconds after the predicted Pn."""
        return TIME_S

    @property
    def codes(self) -> tuple[str, ...]:
        """The stations in the stack."""
        return tuple(self.members.index[self.members["used"]])

    @property
    def end_s(self) -> float:
        """The time of the last mute."""
        return float(TIME_S[self.coverage > 0.5].max(initial=TIME_S[0]))

    @property
    def span_s(self) -> float:
        """The seconds from the earliest that Pn may be to the last mute."""
        return self.end_s - min(self.onset_s, 0)

    def __repr__(self) -> str:
        return (
            f"<PnStack: {len(self.codes)} stations toward {self.azimuth_deg:.0f}°, "
            f"{self.snr:.1f} times the noise>"
        )


def _moved(mask: np.ndarray, shift_s: np.ndarray) -> np.ndarray:
    """Advance each row of a mask; unlike a waveform it must not ring."""
    return np.array(
        [np.interp(TIME_S + s, TIME_S, row, 0, 0) for row, s in zip(mask, shift_s, strict=True)]
    )


def _correlations(
    reference: np.ndarray, weight: np.ndarray, data: np.ndarray, mask: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the correlation at shifts of up to `reach` samples, and the seconds compared.

    Only samples that both sides have count, so gaps and mutes do not lower it.
    """
    used = np.flatnonzero(weight.reshape(-1, TIME_S.size).any(axis=0))
    first, last = (used[0], used[-1] + 1) if used.size else (0, 1)
    reference, weight = reference[..., first:last], weight[..., first:last]
    data, mask = (
        np.pad(x, ((0, 0), (reach, reach)))[:, first : last + 2 * reach] for x in (data, mask)
    )
    energy = sliding_dot(weight * reference**2, mask) * sliding_dot(weight, mask * data**2)
    correlation = sliding_dot(weight * reference, mask * data) / np.sqrt(energy.clip(1e-6))
    return correlation.clip(-1, 1), sliding_dot(weight, mask) * DT_S


def _best_shifts(
    correlation: np.ndarray, compared_s: np.ndarray, reach: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the shift, polarity, correlation and score that suit each trace best.

    Large shifts and reversed polarity must earn their place, or half a cycle would be skipped.
    """
    lag_s = np.arange(-reach, reach + 1) * DT_S
    score = -0.5 * tuning.ALIGNED_FREEDOM_PER_S * compared_s * np.log(1 - 0.95 * correlation**2)
    score -= 2.5 * np.log1p((lag_s / tuning.USUAL_SHIFT_S) ** 2 / 4) + tuning.FLIP_COST * (
        correlation < 0
    )
    best = score.argmax(axis=-1)[..., None]
    height = np.take_along_axis(correlation, best, axis=-1)[..., 0]
    around = np.clip(best + np.arange(-2, 3), 0, 2 * reach)
    place, _ = refined_peak(np.take_along_axis(np.abs(correlation), around, axis=-1))
    shift_s = (best[..., 0] + place - 2 - reach) * DT_S
    return shift_s, np.where(height < 0, -1, 1), np.abs(height), score.max(axis=-1)


def _align(
    data: np.ndarray, mask: np.ndarray, window_s: tuple[float, float], max_shift_s: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each trace's shift, polarity and correlation with the stack of the others."""
    count = len(data)
    if count == 1:
        return np.zeros(1), np.ones(1, dtype=int), np.ones(1)
    reach = max(round(max_shift_s / DT_S), 1)
    inside = window(TIME_S, *window_s, 0.5)
    level = data / uncertainty(data * mask, 1.0)
    seeds = np.argsort(-(level**2 * mask * inside).sum(axis=1), kind="stable")[:_SEEDS]
    trials = _best_shifts(
        *_correlations(level[seeds, None], (mask * inside)[seeds, None], level, mask, reach), reach
    )
    trials[3][np.arange(seeds.size), seeds] = 0
    chosen = trials[3].clip(0).sum(axis=1).argmax()
    shift_s, polarity, correlation, _ = (values[chosen] for values in trials)
    for _ in range(_ROUNDS if count > 2 else 0):
        shift_s = shift_s - np.median(shift_s)
        share = _moved(mask, shift_s) * correlation.clip(0.1, 0.85)[:, None] ** 2
        parts = delayed(level, DT_S, -shift_s) * polarity[:, None] * share
        others = share.sum(axis=0) - share
        reference = (parts.sum(axis=0) - parts) / others.clip(1e-3)
        weight = inside * (others / others.max(axis=1, keepdims=True).clip(1e-3)).clip(0) ** 0.5
        shift_s, polarity, correlation, _ = _best_shifts(
            *_correlations(reference, weight, level, mask, reach), reach
        )
    if count == 2:
        correlation[:] = correlation.min()
    majority = 1 if polarity @ correlation**2 >= 0 else -1
    return shift_s - np.median(shift_s), polarity * majority, correlation


def _window_s(section: PnSection, settings: PnSettings) -> tuple[float, float]:
    """Return the correlation window, drawn out by as much as the first waves are late."""
    start_s, end_s = settings.window_s
    return start_s, end_s + max(float(section.stations["onset_s"].median()) - 1, 0)


def _align_from_onsets(
    section: PnSection, rows: np.ndarray, settings: PnSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Align from the picked onsets and from none, and keep what makes the records more alike.

    Real onsets scatter by seconds, but where Pn is nodal some are those of its depth phases.
    """
    data, mask = section.data[rows], section.mask[rows]
    onset_s = section.stations["onset_s"].to_numpy()[rows]
    window_s = _window_s(section, settings)
    plain = _align(data, mask, window_s, settings.max_shift_s)
    start_s = onset_s - np.median(onset_s)
    if np.abs(start_s - plain[0]).max() < tuning.USUAL_SHIFT_S:
        return plain
    moved = (delayed(data, DT_S, -start_s), _moved(mask, start_s))
    shift_s, *picked = _align(*moved, window_s, settings.max_shift_s)
    if np.sum(picked[1] ** 2) < tuning.ONSETS_FAVOURED * np.sum(plain[2] ** 2):
        return plain
    return shift_s + start_s - np.median(shift_s + start_s), picked[0], picked[1]


def align_traces(
    section: PnSection, codes: Iterable[str] | None = None, settings: PnSettings | None = None
) -> pd.DataFrame:
    """Align stations on one another, between Pn and the mute.

    Returns
    -------
    pandas.DataFrame
        By `NET.STA`: `shift_s` (how late the station's Pn is), `polarity` (-1 for a reversed
        channel), `correlation` with the stack of the others, `used`, and the `reason` if not.
        Change it at will before `stack_traces`.
    """
    settings = settings or PnSettings()
    index = pd.Index(section.stations.index if codes is None else list(codes), name="code")
    if unknown := [code for code in index if code not in section.stations.index]:
        why = section.skipped.get(unknown[0], "there is no such station")
        raise InputError(f"{unknown[0]} cannot be aligned: {why}.")
    if index.empty:
        raise InputError("There is no station to align. Widen the fan or the range of distance.")
    rows = section.rows(index)
    shift_s, polarity, correlation = _align_from_onsets(section, rows, settings)
    used = correlation >= settings.min_correlation
    if not used.any():
        used = np.arange(rows.size) == section.snr[index].argmax()
        shift_s, polarity = np.where(used, 0, shift_s), np.where(used, 1, polarity)
    reason = np.where(section.snr[index] < 1.3, NO_SIGNAL, UNLIKE)
    return pd.DataFrame(
        {
            "shift_s": shift_s,
            "polarity": polarity,
            "correlation": correlation,
            "used": used,
            "reason": np.where(used, "", reason),
        },
        index=index,
    )


def _stack(
    data: np.ndarray,
    mask: np.ndarray,
    shift_s: np.ndarray,
    polarity: np.ndarray,
    inside: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the least-squares common waveform, its noise, its coverage, and the weights.

    Each trace is the waveform times a gain, plus noise of size 1 and its own scattered waves.
    """
    data, mask = delayed(data, DT_S, -shift_s) * polarity[:, None], _moved(mask, shift_s)
    compared = mask * inside
    gain = np.sqrt((data**2 * compared).sum(axis=1) / compared.sum(axis=1).clip(1)).clip(1e-3)
    variance = 1 + (tuning.SITE_SCATTER * gain) ** 2
    for _ in range(3):
        pull = mask * (gain / variance)[:, None]
        precision = (gain @ pull).clip(1e-9)
        stack = (pull * data).sum(axis=0) / precision
        energy = (compared @ stack**2).clip(1e-9)
        gain = ((compared * data) @ stack / energy).clip(1e-3)
        variance = 1 + tuning.SITE_SCATTER**2 * gain**2 * energy / compared.sum(axis=1).clip(1)
    coverage = mask.max(axis=0)
    noise = np.sqrt((pull**2).sum(axis=0)) / precision
    weight = gain**2 / variance
    return stack, np.where(coverage > 0, noise, noise.max()), coverage, weight / weight.sum()


def _prominence(stack: np.ndarray, noise: np.ndarray, weight: np.ndarray) -> float:
    """Return the root mean square of the stack's strongest three seconds, in units of its noise."""
    power = ndimage.uniform_filter1d(weight * (stack / noise.clip(1e-9)) ** 2, int(3 / DT_S))
    return float(np.sqrt(power.max().clip(0)))


def stack_traces(
    section: PnSection, alignment: pd.DataFrame, settings: PnSettings | None = None
) -> PnStack:
    """Stack the `used` stations of an alignment, each weighted by how clearly it shows Pn.

    Aligned noise stacks into a convincing pulse. So the noise before Pn is aligned and stacked
    in the same way, and the stack's `snr` is measured against that.
    """
    settings = settings or PnSettings()
    used = alignment[alignment["used"]]
    if used.empty:
        raise InputError("Every station is excluded. Include at least one in the stack.")
    rows = section.rows(used.index)
    data, mask = section.data[rows], section.mask[rows]
    window_s = _window_s(section, settings)
    inside = window(TIME_S, *window_s, 0.5)
    stack, noise, coverage, weight = _stack(
        data, mask, used["shift_s"].to_numpy(), used["polarity"].to_numpy(), inside
    )

    earlier = int((min(window_s[1], TIME_S[-1]) - NOISE_END_S) / DT_S)
    quiet, quiet_mask = (
        np.pad(x, ((0, 0), (earlier, 0)))[:, : TIME_S.size]
        for x in (data, mask * section._before[rows])
    )
    quiet_mask = quiet_mask * mask
    shift_s, polarity, _ = _align(quiet, quiet_mask, window_s, settings.max_shift_s)
    false, false_noise, false_coverage, _ = _stack(quiet, quiet_mask, shift_s, polarity, inside)
    chance = max(_prominence(false, false_noise, false_coverage * inside), 1.3)

    stations = section.stations.iloc[rows]
    azimuth = np.angle(weight @ np.exp(1j * np.radians(stations["azimuth_deg"])), deg=True) % 360
    peak = max(float(np.abs(stack * coverage).max()), 1e-12)
    return PnStack(
        members=alignment.assign(weight=pd.Series(weight, used.index)).fillna({"weight": 0.0}),
        data=stack / peak,
        noise=noise / peak,
        coverage=coverage,
        snr=_prominence(stack, noise, coverage * inside) / chance,
        azimuth_deg=float(azimuth),
        distance_km=float(weight @ stations["distance_km"]),
        band_hz=section.band_hz,
        onset_s=float(np.median(stations["onset_s"] - used["shift_s"])),
        model_s=float(np.median(stations["model_s"])),
    )


def stack_fans(section: PnSection, settings: PnSettings | None = None) -> list[PnStack]:
    """Sort the stations into fans and stack each, the most promising fan first.

    A clear station that is unlike the rest of its fan gets another chance in a later one, or
    stands alone.
    """
    settings = settings or PnSettings()
    left = section.stations
    merit = (1 - section.snr**-2).clip(0.05) * (
        (left["mute_s"] - left["onset_s"].clip(upper=0)) / 6
    ).clip(0.01, 1) ** 2
    stacks: list[PnStack] = []
    while len(left) and len(stacks) < settings.max_fans:
        azimuth = left["azimuth_deg"].to_numpy()
        turn = azimuth_difference_deg(azimuth, azimuth[:, None])
        totals = ((turn >= 0) & (turn <= settings.fan_width_deg)) @ merit[left.index].to_numpy()
        centre = azimuth[totals.argmax()] + settings.fan_width_deg / 2
        codes = select_stations(left, azimuth_deg=centre, width_deg=settings.fan_width_deg + 1e-6)
        stack = stack_traces(section, align_traces(section, codes, settings), settings)
        again = ~stack.members["used"] & (section.snr[codes] >= settings.min_snr)
        stacks = [
            replace(s, members=s.members.drop(list(stack.codes), errors="ignore")) for s in stacks
        ]
        stacks.append(stack)
        left = left.drop(stack.members.index[~again])
    return stacks
