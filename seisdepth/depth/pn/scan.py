"""Compare a stack with synthetics at every depth.

At one azimuth any mechanism mixes the same three wave trains, so its unknown or uncertain part
is integrated out in closed form. A quick search finds the pulse, the crust and the arrival time
that suit each depth, and the best few are then weighed in full. What is left is a likelihood of
depth alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft, special

from seisdepth._cache import cached
from seisdepth.depth.pn import response as pn
from seisdepth.depth.pn import tuning
from seisdepth.depth.pn._likelihood import early_energy, fit_templates
from seisdepth.depth.pn._search import best_lags
from seisdepth.depth.pn.delays import scaled_crust, vertical_time_s
from seisdepth.depth.pn.section import CORNERS, DT_S, TIME_S, nominal_depth_km
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import PnStack, uncertainty
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, double_couple, spread_mechanisms, triangle_spectrum
from seisdepth.signal.filters import bandpass_spectrum

_WEIGHED = 3  # of the pulses and crusts, at each depth
_LAST_S = 13.5
_MOST_SAMPLES = 110


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DepthScan:
    """How well one stack fits each depth.

    Attributes
    ----------
    table
        Over `depth_km`: `log_likelihood`, and for the best fit at each depth its `misfit` (the
        share of the weighted stack left unexplained), `pn_s` (where it puts Pn) and, over the
        stack's `time_s` too, the `synthetic`. `sweep` is the likeliest source moved to every
        depth, with Pn at time 0 and a peak of 1.
    log_likelihood_alone
        The same measure for Pn without any depth phase.
    noise_share
        The misfit that ground noise alone would leave.
    mechanisms
        Those that were favoured.
    """

    stack: PnStack
    table: xr.Dataset
    log_likelihood_alone: float
    noise_share: float = 0.0
    mechanisms: tuple[Mechanism, ...] = ()

    @property
    def best_depth_km(self) -> float:
        """The likeliest depth by this stack alone."""
        return float(self.table["log_likelihood"].idxmax())

    @property
    def misfit(self) -> float:
        """The share of the stack that the likeliest depth leaves unexplained."""
        return float(self.table["misfit"].sel(depth_km=self.best_depth_km))

    @property
    def excess_misfit(self) -> float:
        """The same, of what is not noise."""
        return (self.misfit - self.noise_share) / max(1 - self.noise_share, 0.1)

    @property
    def pn_s(self) -> float:
        """Where the likeliest depth puts Pn."""
        return float(self.table["pn_s"].sel(depth_km=self.best_depth_km))

    @property
    def span_s(self) -> float:
        """The seconds after that Pn that were compared."""
        return min(self.stack.end_s - self.pn_s, _LAST_S)

    def __repr__(self) -> str:
        return f"<DepthScan of {len(self.stack.codes)} stations: best at {self.best_depth_km:g} km>"


def _pulses(band_hz: tuple[float, float]) -> np.ndarray:
    """Return spectra of band-passed triangular pulses."""
    pulses = triangle_spectrum(pn.FREQUENCY_HZ, np.array(tuning.DURATIONS_S)[:, None, None])
    sharpening = (2j * np.pi * pn.FREQUENCY_HZ.clip(1e-6)) ** np.array(tuning.SHARPENINGS)[:, None]
    band = bandpass_spectrum(pn.FREQUENCY_HZ, DT_S, band_hz, corners=CORNERS)
    return (pulses * sharpening * band).reshape(-1, pn.FREQUENCY_HZ.size)


def _mixing(
    stack: PnStack, mechanisms: Sequence[Mechanism], error_deg: float
) -> tuple[np.ndarray, float]:
    """Return the prior of the three weights as a matrix root, and the chance of a positive sign.

    The last column is the likeliest mix, and the sign is that of its amplitude.
    """
    if mechanisms:
        angles = np.array([[m.strike, m.dip, m.rake] for m in mechanisms])
        slips = np.random.default_rng(0).normal(0, error_deg / 3**0.5, (300, 1, 3))
        angles = (angles + slips).reshape(-1, 3)
    else:
        angles = spread_mechanisms(500)
    weights = pn.tensor_weights(double_couple(*angles.T), stack.azimuth_deg)
    sizes, axes = np.linalg.eigh(weights.T @ weights / len(weights))
    positive = np.mean(weights @ axes[:, -1] > 0) if mechanisms else 0.5
    root = axes * np.sqrt(sizes.clip(0) + 0.01 * sizes[-1])
    return root, tuning.REVERSED + (1 - 2 * tuning.REVERSED) * float(positive)


def _timing(
    stack: PnStack, model: VelocityModel, depths_km: np.ndarray, error: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the samples at which Pn may lie, and the log prior of each over (depth, sample).

    Either the origin time and the model are about right, and Pn is near its predicted time even if
    it is too weak to see; or they are not, and it is the first wave that the records show.
    """
    descent_s = vertical_time_s(
        model, "P", np.append(nominal_depth_km(model), depths_km), 1 / model.mantle_vp_km_s
    )
    timely = -tuning.LAG_S < stack.onset_s - stack.model_s < tuning.LONGEST_DELAY_S
    near_model = timely & (np.abs(TIME_S - stack.model_s) <= tuning.LAG_S)
    near_onset = np.abs(TIME_S - stack.onset_s) <= (1.5 if timely else tuning.LAG_S)
    places = np.flatnonzero(near_model | near_onset)

    def bell(late_s: np.ndarray, width_s: float) -> np.ndarray:
        return (1 + (late_s / width_s) ** 2 / 4) ** -2.5 / width_s

    late_s = TIME_S[places] - stack.model_s - (descent_s[0] - descent_s[1:, None])
    prior = (
        timely * (1 - tuning.MISTIMED) * bell(late_s, max(1.0, tuning.TIMING_S_PER_ERROR * error))
    )
    width_s = tuning.ONSET_ERROR_S if timely else 1.0
    prior += tuning.MISTIMED * bell(TIME_S[places] - stack.onset_s, width_s)
    return places, np.log(prior / prior.sum(axis=1, keepdims=True))


def _trust(stack: PnStack) -> float:
    """Return the power to which the likelihood is raised, as no model of coda is quite right.

    A stack has shed what is peculiar to each station's path; a single station has not.
    """
    alone = float((stack.members["weight"] ** 2).sum())
    return alone * tuning.TEMPER_ALONE + (1 - alone) * tuning.TEMPER


def _placed(waves: np.ndarray, places: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Return periodic waveforms at samples of the stack, with their time 0 at `places`."""
    after = samples - places[..., None]
    inside = (after * DT_S > pn.SPAN_S[0]) & (after * DT_S < pn.SPAN_S[1] + 1)
    return np.take_along_axis(waves, after % pn.SIZE, axis=-1) * inside


def scan_depths(
    stack: PnStack,
    model: VelocityModel,
    mechanism: Mechanism | Sequence[Mechanism] | None = None,
    settings: PnSettings | None = None,
    *,
    wavelet: pn.Wavelet | None = None,
) -> DepthScan:
    """Return the likelihood, the misfit and the best synthetic at every depth.

    Parameters
    ----------
    mechanism
        One mechanism or several that are as likely, each allowed its error. Without one, all are.
    wavelet
        From `source_wavelet`. Without one, short and long pulses are tried.
    """
    mechanisms = (mechanism,) if isinstance(mechanism, Mechanism) else tuple(mechanism or ())
    return scan_stack(stack, model, mechanisms, settings or PnSettings(), wavelet=wavelet)


def scan_stack(
    stack: PnStack,
    model: VelocityModel,
    mechanisms: tuple[Mechanism, ...],
    settings: PnSettings,
    *,
    wavelet: pn.Wavelet | None = None,
    near_km: np.ndarray | None = None,
    few_crusts: bool = False,
) -> DepthScan:
    """Do as `scan_depths`; or, in less time, only near some depths or in a third of the crusts."""
    rows = np.arange(pn.trial_depths_km(model).size)
    if near_km is not None:
        rows = rows[np.abs(pn.trial_depths_km(model)[:, None] - near_km).min(axis=1) < 0.4]
    error = settings.crust_error(model)
    steps = tuning.CRUST_STEPS[1::3] if few_crusts else tuning.CRUST_STEPS
    inputs = (stack, model, mechanisms, settings.mechanism_error_deg, wavelet, rows, error)
    job = (*inputs, steps if error else np.zeros(1), near_km is None and not few_crusts)
    found = cached(lambda: _scan(*job), *job)
    table = xr.Dataset(
        {name: (("depth_km", "time_s")[: v.ndim], v) for name, v in found["table"].items()},
        coords={"depth_km": pn.trial_depths_km(model)[rows], "time_s": TIME_S},
    )
    found["table"] = table
    return DepthScan(stack=stack, mechanisms=mechanisms, **found)


def _scan(
    stack: PnStack,
    model: VelocityModel,
    mechanisms: Sequence[Mechanism],
    mechanism_error_deg: float,
    wavelet: pn.Wavelet | None,
    rows: np.ndarray,
    error: float,
    steps: np.ndarray,
    with_waveforms: bool,
) -> dict[str, Any]:
    root, positive = _mixing(stack, mechanisms, mechanism_error_deg)
    pulses = _pulses(stack.band_hz) if wavelet is None else wavelet.spectrum[None]
    pulses = (pulses / np.abs(pulses).max(axis=1, keepdims=True)).astype(np.complex64)
    depths = pn.trial_depths_km(model)[rows]

    # Over (mix, crust, depth, frequency). One more depth stands for Pn without depth phases.
    trains = np.zeros((3, steps.size, depths.size + 1, pn.FREQUENCY_HZ.size), np.complex64)
    for i, step in enumerate(steps):
        response = pn.pn_response(scaled_crust(model, 1 + step * error), stack.distance_km, rows)
        trains[:, i, :-1] = (root.T.astype(np.float32) @ response).swapaxes(0, 1)
    trains[-1, :, -1] = 1
    places, timing = _timing(stack, model, np.append(depths, nominal_depth_km(model)), error)
    crust_prior = np.repeat(-0.5 * (steps / 1.3) ** 2, len(pulses))[:, None]

    stride = 2 if stack.band_hz[1] <= 2.5 else 1
    top = pn.SIZE // stride // 2 + 1
    time_s, templates = pn.waveforms(trains[:, :, None, :, :top] * pulses[:, None, :top], stride)
    first_s = TIME_S[places[0]] - 1
    span = (first_s < TIME_S) & (max(stack.onset_s, 0) + _LAST_S > TIME_S)
    weight = stack.coverage * span / uncertainty(stack.data * stack.coverage, stack.noise) ** 2
    lags, scores = best_lags(
        stack.data,
        weight,
        templates.reshape(3, -1, *templates.shape[-2:]),
        time_s,
        timing - early_energy(stack, first_s)[places],
        places,
    )

    variant = np.argsort(-(scores + crust_prior), axis=0, kind="stable")[:_WEIGHED]
    depth = np.arange(depths.size + 1)
    lags, (crust, pulse) = lags[variant, depth], np.divmod(variant, len(pulses))
    waves = fft.irfft(np.moveaxis(trains[:, crust, depth] * pulses[pulse], 0, 2), pn.SIZE)
    live = np.flatnonzero(span & (stack.coverage > 0.5))
    if live.size < 1 / DT_S:
        live = np.flatnonzero(span)  # all muted: the noise is so large that no depth is favoured
    stride = max(int(0.42 / stack.band_hz[1] / DT_S), -(-int(np.ptp(live)) // _MOST_SAMPLES))
    samples = np.arange(live[0], live[-1] + 1, min(stride, 8))
    chosen = _placed(waves, places[lags][..., None], samples)
    likelihood, sizes, misfit = (
        values.reshape(*lags.shape, *values.shape[1:])
        for values in fit_templates(stack, samples, chosen.reshape(-1, 3, samples.size))
    )
    score = _trust(stack) * likelihood + timing[depth, lags] + crust_prior[variant, 0]
    if wavelet is None:  # a cut wavelet has taken the sign of Pn
        score[:, :-1] += np.log(np.where(sizes[:, :-1, -1] > 0, 2 * positive, 2 - 2 * positive))

    total, best = special.logsumexp(score, axis=0), (score.argmax(axis=0)[:-1], depth[:-1])
    table = {
        "log_likelihood": total[:-1],
        "misfit": misfit.min(axis=0)[:-1],
        "pn_s": TIME_S[places[lags[best]]],
    }
    if with_waveforms:
        fitted = np.einsum("zi,zit->zt", sizes[best], waves[best])
        likeliest = tuple(index[total[:-1].argmax()] for index in best)
        source = sizes[likeliest][:, None] * pulses[pulse[likeliest]]
        sweep = np.einsum("if,izf->zf", source, trains[:, steps.size // 2, :-1])
        sweep = fft.irfft(sweep, pn.SIZE)
        sweep /= np.abs(sweep).max(axis=1, keepdims=True) + 1e-30
        every = np.arange(TIME_S.size)
        table["synthetic"] = _placed(fitted, places[lags[best]], every).astype(np.float32)
        table["sweep"] = _placed(sweep, np.searchsorted(TIME_S, [0.0]), every).astype(np.float32)
    return {
        "table": table,
        "log_likelihood_alone": float(total[-1]),
        "noise_share": float(weight @ stack.noise**2 / max(weight @ stack.data**2, 1e-12)),
    }
