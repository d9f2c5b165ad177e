"""The onsets of P and S on plain arrays: their times, errors and first motions.

Records are unfiltered ground velocity, with NaN in gaps. Times count from the first sample. An
onset is found where the energy jumps, and timed where the record parts into two stretches of most
unlike variance, by Akaike's information criterion (Maeda, 1985). Every filter is causal.
"""

from typing import NamedTuple

import numpy as np

from seisdepth.signal.filters import bandpass

CLEAR_SNR = 3.5  # an onset this strong may be sought in a minute of noise; a weaker one may not
_P_BANDS_HZ = ((0.7, 2.5), (2.0, 7.0), (6.0, 20.0))
_S_BAND_HZ = (0.8, 8.0)
_NOISE_S, _LEAST_NOISE_S = 5.0, 1.5  # before an onset
_TOP = 0.28  # of the sampling rate; above it a logger's filter rings ahead of a sharp onset
_FLOOR = 0.01  # of the first swings' amplitude, under which a forerunner is taken for ringing
_POLARITY_SNR = 10.0  # under it, noise hides the first swing of one synthetic onset in five
_P_LIKE = 1.5  # vertical energy, over that of the horizontals together
_FORERUNNER = 0.04  # of the amplitude that follows within 1.5 s
_S_FLOOR = 0.15  # of the amplitude of S; near-field and converted waves come fainter, before it
_S_SNR = 1.8  # of S over the coda of P


class Onset(NamedTuple):
    """The start of a wave.

    Attributes
    ----------
    time_s, error_s
        From the first sample, and the standard error.
    snr
        Signal-to-noise ratio: the amplitude just after the onset over that before it.
    polarity
        The first motion: 1 for up, -1 for down, 0 if it cannot be told.
    """

    time_s: float
    error_s: float
    snr: float
    polarity: int = 0


def akaike(energy: np.ndarray) -> np.ndarray:
    """Return Akaike's criterion for a change of variance at each sample of a squared record."""
    summed = np.cumsum(energy) + 1e-300
    before = np.arange(1, energy.size)
    after = before[::-1]
    rest = (summed[-1] - summed[:-1]) / after + 1e-300
    criterion = np.append(np.inf, before * np.log(summed[:-1] / before) + after * np.log(rest))
    criterion[:3] = criterion[-2:] = np.inf
    return criterion


def filtered(
    data: np.ndarray, dt_s: float, band_hz: tuple[float, float], corners: int = 3
) -> np.ndarray:
    """Filter one record, with its gaps bridged so that their edges do not ring."""
    known = np.flatnonzero(np.isfinite(data))
    if known.size < data.size:
        data = np.interp(np.arange(data.size), known, data[known])
    return bandpass(data - data[0], dt_s, band_hz, corners=corners)


def _energy_ratio(energy: np.ndarray, known: np.ndarray, dt_s: float, after_s: float) -> np.ndarray:
    """Return the mean energy after each sample over that before it; 0 beside a gap or an end."""
    after, before = max(round(after_s / dt_s), 2), round(_NOISE_S / dt_s)
    total, count = (
        np.cumsum(np.pad(each, (before + 1, after))) for each in (energy * known, known)
    )
    earlier, now, later = (slice(k, k + energy.size) for k in (0, before, before + after))
    samples = count[now] - count[earlier]
    signal = (total[later] - total[now]) / after
    # A synthetic record may be exactly zero before its first wave.
    noise = (total[now] - total[earlier]) / np.maximum(samples, 1) + 1e-10 * signal.max() + 1e-300
    least = round(_LEAST_NOISE_S / dt_s)
    unbroken = count[later] - count[before - least : before - least + energy.size] == after + least
    return np.where(unbroken, signal / noise, 0)


def _timed(energy: np.ndarray, dt_s: float, width_hz: float) -> tuple[int, float]:
    """Return the sample at which the variance changes, and its standard error in seconds."""
    criterion = akaike(energy)
    best = int(criterion.argmin())
    # Only two samples a second for each Hz of bandwidth are independent.
    weights = np.exp(-0.5 * min(2 * width_hz * dt_s, 1) * (criterion - criterion[best]))
    spread = np.average((np.arange(energy.size) - best) ** 2, weights=weights)
    return best, float(np.sqrt(spread) * dt_s)


def _delay_s(band_hz: tuple[float, float], snr: float) -> float:
    """Return how late a filtered onset is seen, as measured on synthetic wavelets in noise."""
    return (0.3 + 1.3 / max(snr, 4)) / band_hz[1]


def _period_s(wave: np.ndarray, dt_s: float) -> float:
    return float(
        2 * np.pi * dt_s * np.sqrt(np.sum(wave**2) / (np.sum(np.diff(wave) ** 2) + 1e-300))
    )


def p_onset(
    vertical: np.ndarray,
    dt_s: float,
    span_s: tuple[float, float] = (0.0, np.inf),
    *,
    rate_hz: float = np.inf,
    least_snr: float = CLEAR_SNR,
    band_hz: tuple[float, float] | None = None,
) -> Onset | None:
    """Return the first onset within a span that stands out from the noise, if there is one.

    Parameters
    ----------
    rate_hz
        The rate at which the record was taken, if that is lower than the array's.
    least_snr
        It may be lower than the default where the span is only seconds long.
    band_hz
        By default, the widest part of 0.7-20 Hz in which the onset is clear.
    """
    top_hz = _TOP * min(rate_hz, 1 / dt_s)
    bands = [band_hz] if band_hz else list(_P_BANDS_HZ)
    bands = [(low, min(high, top_hz)) for low, high in bands if top_hz > 1.2 * low]
    known = np.isfinite(vertical)
    time_s = dt_s * np.arange(vertical.size)
    inside = (time_s >= span_s[0]) & (time_s <= span_s[1])
    if not bands or not (known & inside).any():
        return None
    vertical = vertical / (np.nanmax(np.abs(vertical)) or 1)
    waves = [filtered(vertical, dt_s, band) for band in bands]
    lengths_s = [max(0.5, 2.5 / (high - low)) for low, high in bands]
    ratios = np.array(
        [_energy_ratio(w**2, known, dt_s, s) for w, s in zip(waves, lengths_s, strict=True)]
    )
    # A burst of noise may pass a fixed threshold, but is faint beside the earthquake that follows.
    strongest = (ratios * inside).max()
    needed = max(least_snr**2, strongest**0.4)
    if strongest < needed:
        return None
    passing = (ratios >= needed) & inside
    seen = np.where(passing.any(axis=1), time_s[passing.argmax(axis=1)] + lengths_s, np.inf)
    trigger = min(round(seen.min() / dt_s), vertical.size - 1)  # the wave has begun by now
    heights = ratios[:, max(trigger - round(1 / dt_s), 0) : trigger + 1].max(axis=1)
    best = int(heights.argmax())

    # The widest band that keeps the onset clear delays it least.
    quiet = max(trigger - round(1.5 / dt_s), 1)
    noises = [
        np.mean(w[max(quiet - round(_NOISE_S / dt_s), 0) : quiet] ** 2) + 1e-300 for w in waves
    ]
    spans = [(i, j) for j in range(len(bands), best, -1) for i in range(best + 1)]
    enough = min(heights[best] / 2, 100)
    i, j = next((i, j) for i, j in spans if np.average(heights[i:j], weights=noises[i:j]) >= enough)
    band_hz = bands[i][0], bands[j - 1][1]
    wave = filtered(vertical, dt_s, band_hz)
    first = max(trigger - round((2 + lengths_s[best]) / dt_s), int(known.argmax()))
    part = wave[first : trigger + round(max(0.25, 1 / band_hz[1]) / dt_s) + 3]
    energy = part**2 + (_FLOOR * np.abs(part).max()) ** 2
    at, spread_s = _timed(energy, dt_s, band_hz[1] - band_hz[0])
    at += first
    if not span_s[0] - 0.5 <= at * dt_s <= span_s[1] + lengths_s[best]:
        return None
    period_s = _period_s(wave[at : at + round(lengths_s[best] / dt_s)], dt_s)
    noise = np.sqrt(np.mean(energy[: at - first]))
    # An emergent wave is seen late, by a share of the time that it takes to clear the noise.
    rise = np.abs(wave[at : at + round(1.5 / dt_s)]) > 6 * noise
    rise_s = dt_s * rise.argmax() if rise.any() else max(period_s, 0.4)
    error_s = np.linalg.norm(
        [spread_s, 0.5 * rise_s, 0.05 * period_s, 0.5 / min(rate_hz, 1 / dt_s)]
    )
    # Other stations may miss a faint forerunner, or show the S of what follows it.
    ahead = np.abs(wave[at : at + round(1.5 / dt_s)])
    faint_s = dt_s * np.argmax(ahead > _FORERUNNER * ahead.max())
    error_s = np.hypot(error_s, max(faint_s - max(rise_s, 0.5 * period_s), 0) / 2)
    snr, polarity = float(np.sqrt(heights[best])), 0
    if snr >= _POLARITY_SNR:
        # A steep filter shrinks the first swing beside the second, so a gentle one must agree.
        gentle = filtered(vertical, dt_s, (band_hz[0] / 2, band_hz[1]), corners=1)
        lag = max(round(0.5 * period_s / dt_s), 1)
        back = max(at - lag // 2, first + 2)
        wander = np.std(gentle[first:back] - np.roll(gentle, lag)[first:back])
        gentle = gentle[back:] - gentle[back]
        wander = max(wander, _FLOOR * np.abs(gentle[: first + part.size - back]).max())
        signs = _first_swing(wave[at:], noise), _first_swing(gentle, wander)
        polarity = signs[0] if signs[0] == signs[1] else 0
    return Onset(at * dt_s - _delay_s(band_hz, snr), float(error_s), snr, polarity)


def _first_swing(wave: np.ndarray, noise: float) -> int:
    """Return the sign of the first swing that leaves the noise, if it does so clearly."""
    start = int((np.abs(wave) > 3 * noise).argmax())
    sign = np.sign(wave[start])
    swing = wave[start : start + int((np.sign(wave[start:]) != sign).argmax())]
    return int(sign) if np.abs(swing).max(initial=0) > 5 * noise else 0


def s_onset(
    components: np.ndarray,
    dt_s: float,
    p_s: float,
    span_s: tuple[float, float],
    *,
    vertical: np.ndarray | None = None,
    rate_hz: float = np.inf,
    band_hz: tuple[float, float] | None = None,
) -> Onset | None:
    """Return the start of the strongest wave within a span, if it stands out from the coda of P.

    Parameters
    ----------
    components
        One row for each horizontal record, or the vertical one if there is no other.
    p_s
        The time of P.
    vertical
        Beside horizontal records, it tells S from a late burst of P.
    """
    low_hz, high_hz = band_hz or _S_BAND_HZ
    band_hz = low_hz, min(high_hz, _TOP * min(rate_hz, 1 / dt_s))
    lead_s = max(p_s + 0.35 * (span_s[0] - p_s), span_s[0] - 4, p_s + 0.1)
    lead, first, last = (round(s / dt_s) for s in (lead_s, span_s[0], span_s[1]))
    last = min(last, components.shape[1] - 1)
    rows = [row for row in components if np.isfinite(row[lead : first + 1]).all()]
    if not rows or band_hz[1] < 1.2 * low_hz or not 0 <= lead < last or first >= last:
        return None
    scale = np.nanmax(np.abs(rows)) or 1
    waves = np.array([filtered(row / scale, dt_s, band_hz) for row in rows])
    energy = np.sum(waves**2, axis=0) * np.isfinite(rows).all(axis=0)
    length = max(round(np.clip(0.15 * (span_s[0] - p_s), 0.3, 1.5) / dt_s), 3)
    total = np.cumsum(np.pad(energy, (1, length)))
    ahead = (total[length:] - total[:-length])[first : last + 1]
    # The first burst that rivals the strongest is S; what follows may be surface waves.
    end = first + int((ahead >= 0.5 * ahead.max()).argmax()) + length + length // 2
    upward = np.zeros(energy.size)
    if vertical is not None and np.isfinite(vertical).any():
        upward = filtered(vertical / scale, dt_s, band_hz) ** 2
    while True:
        if energy[lead:end].size < 8:
            return None
        part = energy[lead:end]
        earliest, spread_s = _timed(part, dt_s, band_hz[1] - band_hz[0])
        at = int(akaike(part + _S_FLOOR**2 * part.max()).argmin())
        spread_s = float(np.hypot(spread_s, (at - earliest) * dt_s / 2))
        at += lead
        # A jump that is mostly vertical is more P, as from a rupture that began small.
        if upward[at : at + length].sum() < _P_LIKE * energy[at : at + length].sum():
            break
        lead = at + 1
    coda = energy[max(lead, at - 3 * length) : at].mean() + 1e-300
    snr = float(np.sqrt(energy[at : at + length].mean() / coda))
    if snr < _S_SNR or not first <= at <= last:
        return None
    period_s = _period_s(waves[:, at : at + length], dt_s)
    error_s = np.linalg.norm([spread_s, 0.1 * period_s, 0.1 * (at * dt_s - p_s) / snr, dt_s])
    return Onset(at * dt_s - _delay_s(band_hz, snr), float(error_s), snr)
