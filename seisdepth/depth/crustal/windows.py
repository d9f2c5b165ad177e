"""The stretches of record that are compared, and how much each sample counts."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import fft, ndimage, special

from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.section import DT_S, LEAD_S, CrustalSection, displacement
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.signal.filters import envelope, window

CORRELATIONS = np.linspace(-1, 1, 257)

_WAVES = {"P": "ZR", "SV": "ZR", "SH": "T"}  # and the components on which each is seen


@dataclass(frozen=True, eq=False)
class Piece:
    """One component of one window in one band.

    `record` is multiplied by `weight` and has unit energy; `freedom` is its number of
    independent samples.
    """

    component: str
    band: int
    record: np.ndarray
    weight: np.ndarray
    freedom: float


@dataclass(frozen=True, eq=False)
class Window:
    """One wave at one station. Its pieces share a time shift, whose prior is `lag_prior`."""

    station: int
    wave: str
    first: int  # sample at which it starts, counted from P
    pieces: tuple[Piece, ...]
    lag_prior: np.ndarray

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.pieces[0].record.size

    @cached_property
    def odds(self) -> np.ndarray:
        """How much likelier each of `CORRELATIONS` is for the right synthetic, by piece.

        Fisher's z of a correlation is normal with a variance of 1 / `freedom`, and by chance its
        mean is 0. A piece that fits nothing thus says nothing, and cannot veto a depth.
        """
        z, means = np.arctanh(CORRELATIONS.clip(-0.98, 0.98))[:, None], np.linspace(0.03, 2, 34)
        prior = special.softmax(-0.5 * (means / tuning.USUAL_Z) ** 2)
        freedom = np.array([piece.freedom for piece in self.pieces])[:, None, None]
        ratio = np.exp(np.minimum(freedom * (z * means - means**2 / 2), 50)) @ prior
        return tuning.UNDONE + (1 - tuning.UNDONE) * ratio

    @cached_property
    def at_every_lag(self) -> np.ndarray:
        """Weighted records, and squared weights, over piece, time and lag.

        A matrix product with them correlates all depths at once.
        """
        both = np.array([[p.record * p.weight, p.weight**2] for p in self.pieces], np.float32)
        lags, size = self.lag_prior.size, both.shape[-1]
        slid = np.zeros((2, len(self.pieces), size + lags - 1, lags), np.float32)
        for lag in range(lags):
            slid[:, :, lag : lag + size, lag] = both.swapaxes(0, 1)
        return slid


def step_s(settings: CrustalSettings) -> float:
    """Return the sampling of the comparison: five samples or more in the shortest period."""
    return DT_S * max(1, min(5, int(1 / (4.9 * settings.band_hz[1] * DT_S))))


def cut_windows(
    section: CrustalSection, settings: CrustalSettings, duration_s: float
) -> list[Window]:
    """Return the P, SV and SH windows that stand above the noise.

    They are placed without regard to depth, so that every depth must explain the same samples.
    """
    dt_s = step_s(settings)
    stride = round(dt_s / DT_S)
    kept = slice(round(LEAD_S / DT_S) % stride, None, stride)
    time_s, raw = section.velocity["time_s"].to_numpy()[kept], section.velocity.to_numpy()
    valid = np.isfinite(raw[..., kept])
    bands = [band for band in settings.bands_hz if band[0] * duration_s < 1]
    filtered = [displacement(raw, band)[..., kept] for band in bands]
    before = valid & (time_s > -16) & (time_s < -1)
    noise = [(x**2 * before).sum(axis=-1) / np.maximum(before.sum(axis=-1), 1) for x in filtered]
    windows = []
    for (i, row), wave in product(enumerate(section.stations.to_dict("records")), _WAVES):
        s_s = row["s_delay_s"]
        if wave == "P":
            taper = window(time_s, -1, min(0.95 * s_s - 0.5, tuning.AFTER_P_S), 1)
        else:
            taper = window(time_s, 0.95 * s_s - 1.5, s_s + tuning.AFTER_S_S, 1)
        inside, pieces = np.flatnonzero(taper), []
        for component, (b, band) in product(_WAVES[wave], enumerate(bands)):
            c = "ZRT".index(component)
            trace = filtered[b][i, c, inside]
            whole = inside.size * dt_s >= tuning.SHORTEST_S and valid[i, c, inside].all()
            if whole and np.mean(trace**2) > settings.min_snr**2 * noise[b][i, c]:
                weight = taper[inside] * _levelling(trace, 1 / np.sqrt(band[0] * band[1]) / dt_s)
                record = trace * weight / np.linalg.norm(trace * weight)
                pieces.append(Piece(component, b, record, weight, _freedom(record)))
        if pieces:
            prior = _lag_prior(wave, s_s, row["picked"], duration_s, dt_s)
            windows.append(Window(i, wave, round(time_s[inside[0]] / dt_s), tuple(pieces), prior))
    return windows


def _levelling(trace: np.ndarray, period: float) -> np.ndarray:
    """Return the inverse of a trace's smoothed envelope, which its scattered waves follow."""
    energy = ndimage.gaussian_filter1d(envelope(trace) ** 2, period)
    return 1 / np.sqrt(energy / energy.mean() + 0.1)


def _freedom(record: np.ndarray) -> float:
    """Return the number of independent samples, which is low for a record that rings."""
    power = np.abs(fft.rfft(record, 2 * record.size)) ** 2
    likeness = fft.irfft(power)[1 : record.size] * np.linspace(1, 0, record.size - 1) ** 2
    return float(record.size / (1 + 2 * likeness @ likeness))


def _lag_prior(wave: str, s_s: float, picked: bool, duration_s: float, dt_s: float) -> np.ndarray:
    """Return the probability of each time shift of the synthetics, centred on none.

    A pick pins P, unless it is on a later phase. S may miss by a share of its delay behind P.
    """
    if wave == "P":
        sharp, broad = np.hypot(0.25, 0.3 * duration_s), 0.7 + 0.02 * s_s
        share = 0.8 if picked else 0.0
    else:
        sharp = broad = np.hypot(0.5 if picked else 1.0, 0.04 * s_s)
        share = 1.0
    most = int(min(2.2 * max(sharp, broad), 5) / dt_s)
    lag_s = dt_s * np.arange(-most, most + 1)
    narrow, wide = (np.exp(-0.5 * (lag_s / sigma) ** 2) / sigma for sigma in (sharp, broad))
    prior = share * narrow + (1 - share) * wide
    return prior / prior.sum()
