"""Depth phases as echoes of each station's own Pn, tested against that station's own coda.

Real Pn records are unlike one another, so a stack of them holds much that no synthetic explains,
and some depth always fits a part of it. But whatever the path does to Pn it does to pPn and sPn
too. Each record therefore repeats itself after their delays, which all stations share, while its
coda resembles Pn only by chance and at delays of its own. No waveform is assumed, and no time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, special

from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.delays import phase_delay_s
from seisdepth.depth.pn.section import DT_S, TIME_S, PnSection
from seisdepth.earth.model import VelocityModel
from seisdepth.signal.filters import window

DELAYS_S = DT_S * np.arange(300)
_SIZE = 2048
_FREQUENCY_HZ = fft.rfftfreq(_SIZE, DT_S)


@dataclass(frozen=True, eq=False)
class Echoes:
    """How each record resembles itself after each of `DELAYS_S`, over (station, delay).

    `score` is standard normal for coda. An echo of relative size 1 would raise it by `power`,
    which is 0 where the station is muted.
    """

    score: np.ndarray
    power: np.ndarray
    azimuth_deg: np.ndarray

    def of(self, rows: np.ndarray) -> "Echoes":
        """Return those of some stations."""
        return Echoes(self.score[rows], self.power[rows], self.azimuth_deg[rows])

    def log_odds(self) -> np.ndarray:
        """Return for each delay how much likelier the scores are with an echo than with coda alone.

        Stations in one direction share the echo's sign and size, but any may lack it, and its
        delay may differ from one to the next.
        """
        sizes = np.array(tuning.ECHO_SIZES)[:, None, None]
        expected = np.concatenate([sizes, -sizes]) * self.power
        ratio = np.exp(expected * self.score - expected**2 / 2)
        odds = []
        for jitter in tuning.JITTERS:
            width_s = np.hypot(jitter * DELAYS_S, 0.01)[:, None]
            kernel = special.softmax(-0.5 * ((DELAYS_S - DELAYS_S[:, None]) / width_s) ** 2, axis=1)
            each = np.log(tuning.NO_ECHO + (1 - tuning.NO_ECHO) * ratio @ kernel.T)
            for turn_deg in (0, tuning.SECTOR_DEG / 2):
                sector = (self.azimuth_deg + turn_deg) % 360 // tuning.SECTOR_DEG
                members = (np.unique(sector)[:, None] == sector).astype(float)
                shared = special.logsumexp(members @ each, axis=0) - np.log(len(each))
                odds.append(
                    np.logaddexp(shared + np.log1p(-tuning.NO_ECHO), np.log(tuning.NO_ECHO)).sum(
                        axis=0
                    )
                )
        return special.logsumexp(odds, axis=0) - np.log(len(odds))


def _whitened(section: PnSection) -> np.ndarray:
    """Return the records with a level spectrum wherever in the band Pn stands above the noise."""
    first_s = section.stations[["onset_s"]].to_numpy() - tuning.ECHO_LEAD_S
    signal = section.mask * window(TIME_S, first_s, first_s + tuning.ECHO_SPAN_S, 0.5)
    noise = ndimage.gaussian_filter1d((section._before * section._settled).astype(float), 5)
    wide = section.wideband

    def power(weight: np.ndarray) -> np.ndarray:
        spectrum = np.abs(fft.rfft(wide * weight, _SIZE)) ** 2
        width = tuning.ECHO_SMOOTHING_HZ / _FREQUENCY_HZ[1]
        return ndimage.gaussian_filter1d(spectrum, width) / (weight**2).sum(1, keepdims=True).clip(
            1
        )

    both, quiet = power(signal), power(noise)
    both += 1e-5 * both.max(axis=1, keepdims=True) + 1e-300
    low, high = tuning.ECHO_BAND_HZ
    inside = window(np.log(_FREQUENCY_HZ + 1e-9), np.log(low / 1.3), np.log(high * 1.3), 0.5)
    gain = inside * (1 - quiet / both).clip(0.05) / np.sqrt(both)
    return fft.irfft(fft.rfft(wide * section.mask, _SIZE) * gain)[:, : TIME_S.size] * signal


def _lagged(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    product = fft.rfft(earlier, _SIZE).conj() * fft.rfft(later, _SIZE)
    return fft.irfft(product)[:, : DELAYS_S.size]


def find_echoes(section: PnSection, shortest_s: float) -> Echoes:
    """Regress each record on its own past, with each sample trusted as its envelope allows.

    An echo within `shortest_s` is taken for a part of the source pulse.
    """
    data = _whitened(section)
    data /= np.abs(data).max(axis=1, keepdims=True) + 1e-300
    live = section.mask * (data != 0)
    smooth = [ndimage.gaussian_filter1d(x, tuning.ECHO_LEVEL_S / DT_S) for x in (data**2, live)]
    variance = smooth[0] / smooth[1].clip(0.3)
    variance += 0.01 * variance.max(axis=1, keepdims=True) + 1e-300
    level = data / np.sqrt(variance)
    # Neighbouring samples are alike, which leaves fewer independent ones.
    own = _lagged(level, level)[:, : round(1 / DT_S)]
    alike = 2 * np.sum((own / own[:, :1].clip(1e-300)) ** 2, axis=1, keepdims=True).clip(1) - 1
    past = data / variance**tuning.ECHO_LEVELLING
    spread = np.sqrt(alike * _lagged(past**2, live / variance).clip(1e-9))
    score = _lagged(past, data / variance) / spread
    power = _lagged(past * data, live / variance).clip(0) / spread
    power = np.minimum(power, np.sqrt(_lagged(live, live).clip(0) / alike))
    seen = (power > 0.3) & (shortest_s <= DELAYS_S)
    # Coda that rings more than chance allows is its own yardstick.
    rough = np.sqrt(np.sum(np.minimum(score**2, 6) * seen, 1) / seen.sum(axis=1).clip(1))
    rough = rough.clip(1)[:, None]
    azimuth_deg = section.stations["azimuth_deg"].to_numpy(dtype=float)
    return Echoes(seen * score / rough, seen * power / rough, azimuth_deg)


def echo_log_likelihood(
    log_odds: np.ndarray, model: VelocityModel, depths_km: np.ndarray
) -> np.ndarray:
    """Return the log likelihood of depths in the crust, against coda alone.

    Three delays may show: of pPn and sPn behind Pn, and of sPn behind pPn. Their ratio is only as
    well known as the crust, so sPn sets the depth and pPn may be early or late.
    """
    p_s, s_s = (phase_delay_s(model, phase, depths_km) for phase in ("pPn", "sPn"))
    steps = np.linspace(-2.5, 2.5, 41)[:, None, None]
    s_s = s_s + np.gradient(s_s) * np.array([-1 / 3, 0, 1 / 3])[:, None]
    p_s = p_s * (1 + tuning.RATIO_ERROR * steps) + 0 * s_s

    most = tuning.ECHO_SATURATION
    log_odds = np.where(log_odds > 0, most * np.tanh(log_odds / most), log_odds)

    def odds(delay_s: np.ndarray) -> np.ndarray:
        return np.interp(delay_s, DELAYS_S, log_odds, right=0)

    p, s, between = odds(p_s), odds(s_s) + 0 * p_s, odds(s_s - p_s)
    total = special.logsumexp(
        [0 * p, s, p, between, s + p, s + between, p + between, s + p + between],
        b=np.array(tuning.ECHOES_SEEN)[:, None, None, None],
        axis=0,
    )
    weights = special.softmax(-0.5 * steps**2) / 3
    return special.logsumexp(total, b=weights, axis=(0, 1))
