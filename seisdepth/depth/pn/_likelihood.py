"""How likely a stack is, given the arrivals that a trial source predicts.

The stack is taken to be a Gaussian process with three parts:

- the predicted arrivals, with the amplitudes that the mechanism allows;
- their echoes, the same after every arrival, which stand for scattering near the source and the
  stations and for a source pulse unlike the trial one. This is how the wavelet that the records
  show counts for more than the one assumed;
- waves that match nothing: ground noise, and coda that grows with what came before.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from seisdepth.depth.pn import tuning
from seisdepth.depth.pn._search import RIDGE
from seisdepth.depth.pn.section import CORNERS, DT_S, TIME_S
from seisdepth.depth.pn.stack import PnStack, fading, uncertainty
from seisdepth.signal.filters import bandpass_spectrum


def _smooth(power: np.ndarray, dt_s: float) -> np.ndarray:
    return ndimage.gaussian_filter1d(power, 0.27 / dt_s, mode="nearest")


def _coda_correlation(stack: PnStack, samples: np.ndarray) -> np.ndarray:
    """Return the correlation between samples of coda that has the stack's own spectrum."""
    size, live = 2 * TIME_S.size, stack.data * stack.coverage
    level = live / uncertainty(live, stack.noise) * (TIME_S > -3)
    own = fft.irfft(np.abs(fft.rfft(level, size)) ** 2) * np.exp(
        -0.5 * (np.arange(size) * DT_S) ** 2
    )
    frequency = fft.rfftfreq(size, DT_S)
    band = np.abs(bandpass_spectrum(frequency, DT_S, stack.band_hz, corners=CORNERS)) ** 2
    usual = fft.irfft(band / frequency.clip(0.3))
    correlation = 0.8 * own / max(own[0], 1e-30) + 0.2 * usual / usual[0]
    return correlation[np.abs(samples[:, None] - samples)] + tuning.WHITE * np.eye(samples.size)


def _unexplained(stack: PnStack) -> np.ndarray:
    """Return the power that needs no predicted arrival: noise, and a share of what is seen."""
    seen = _smooth((stack.data * stack.coverage) ** 2, DT_S)
    return (
        stack.noise**2
        + tuning.STRAY**2 * seen
        + tuning.SEEN_CODA**2 * fading(seen, DT_S, tuning.SEEN_CODA_S)
        + 1e-5
    )


def early_energy(stack: PnStack, first_s: float) -> np.ndarray:
    """Return roughly what it costs, in log likelihood, to put Pn as late as each sample."""
    surprise = (stack.data * stack.coverage) ** 2 / _unexplained(stack)
    return np.cumsum(np.log1p(surprise / 4) * (first_s < TIME_S)) * DT_S * 4


def _echoes(arrivals: np.ndarray, dt_s: float) -> np.ndarray:
    """Return shifted copies of the arrivals over (set, sample, shift), each at its usual size."""

    def sizes(delay_s: np.ndarray, total: float, fade_s: float) -> np.ndarray:
        shape = np.exp(-delay_s / fade_s)
        return total * shape / np.linalg.norm(shape)

    after_s, before_s = np.arange(0, 3 * tuning.SCATTERING_S, dt_s), np.arange(dt_s, 1.3, dt_s)
    after = np.hypot(
        sizes(after_s, tuning.RINGING, tuning.RINGING_S),
        sizes(after_s, tuning.SCATTERING, tuning.SCATTERING_S),
    )
    usual = np.append(after[::-1], sizes(before_s, tuning.FORERUNNER, tuning.FORERUNNER_S))
    padded = np.pad(arrivals, ((0, 0), (after_s.size - 1, before_s.size)))
    return sliding_window_view(padded, usual.size, axis=1) * usual


def fit_templates(
    stack: PnStack, samples: np.ndarray, templates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the log likelihood, the best amplitudes and the misfit of each set of templates.

    `templates` is over (set, template, evenly spaced `samples` of the stack). The amplitudes of a
    set's templates are independent and equally large beforehand.
    """
    count, dt_s = samples.size, DT_S * (samples[1] - samples[0])
    live, data = stack.data * stack.coverage, stack.data[samples]
    weight = uncertainty(live, stack.noise)[samples] ** -2
    energy = max(float(data**2 @ weight), 1e-12)
    scale = np.sqrt(energy / ((templates**2 @ weight).sum(axis=1) + 1e-30))[:, None]
    templates = templates * scale[..., None]
    gram = (templates * weight) @ templates.swapaxes(1, 2) + RIDGE * energy * np.eye(3)
    sizes = np.linalg.solve(gram, (templates @ (weight * data))[..., None]).swapaxes(1, 2)
    arrivals = (sizes @ templates)[:, 0]
    misfit = (data - arrivals) ** 2 @ weight / energy
    # Least squares shrinks a poor fit, but its echoes and coda must account for the stack.
    arrivals *= np.sqrt(0.8 * energy / (arrivals**2 @ weight + 1e-30))[:, None]

    predicted = _smooth(arrivals**2, dt_s)
    rough = np.hypot(tuning.ROUGH, tuning.ROUGHER_PER_S * TIME_S[samples].clip(0))
    coda = tuning.CODA**2 * fading(predicted, dt_s, tuning.CODA_S)
    spread = np.sqrt(_unexplained(stack)[samples] + rough**2 * predicted + coda)
    shapes = np.concatenate([_echoes(arrivals, dt_s), templates.swapaxes(1, 2)], axis=2)
    shapes /= spread[..., None]

    # With the data as a last row, one factorisation gives the determinant and the residuals.
    bordered = np.full((len(shapes), count + 1, count + 1), 1e15)
    bordered[:, :-1, :-1] = shapes @ shapes.swapaxes(1, 2) + _coda_correlation(stack, samples)
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = data / spread
    lower = np.linalg.cholesky(bordered)
    volume = np.log(np.einsum("sii->si", lower)[:, :-1] * spread).sum(axis=1)
    residual = (lower[:, -1, :-1] ** 2).sum(axis=1)
    return (
        -volume - (count + tuning.STUDENT_FREEDOM) / 2 * np.log(tuning.STUDENT_FREEDOM + residual),
        sizes[:, 0] * scale,
        misfit,
    )
