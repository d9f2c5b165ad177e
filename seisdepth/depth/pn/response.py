"""Synthetic Pn wave trains at every depth, and the source wavelets to convolve them with."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import xarray as xr
from scipy import fft

from seisdepth.depth.pn.delays import vertical_time_s
from seisdepth.depth.pn.section import DT_S, TIME_S
from seisdepth.depth.pn.stack import PnStack
from seisdepth.earth._fk import head_wave
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism
from seisdepth.earth.synthetics import term_weights
from seisdepth.errors import InputError
from seisdepth.signal.filters import window

SIZE = 640  # samples in one period of the spectra; negative times wrap to the end
FREQUENCY_HZ = fft.rfftfreq(SIZE, DT_S)
SPAN_S = (-1.5, 17.0)  # of a synthetic, around its Pn

_BELOW_MOHO_KM = 12.0
_DISTANCE_KM = 450.0  # sets how much the mantle attenuates
_LEAD_S = 3.0
_SHORTEST_RUN = 0.4  # of Pn's; nearer to its critical distance an echo grows no further


def trial_depths_km(model: VelocityModel) -> np.ndarray:
    """Return the depths that are tried: through the crust and, more coarsely, below it."""
    crust = np.arange(0.5, model.moho_km, 0.25)
    return np.append(crust, crust[-1] + np.arange(1, _BELOW_MOHO_KM + 1, 0.75))


def tensor_weights(tensor: np.ndarray, azimuth_deg: np.ndarray | float) -> np.ndarray:
    """Return the three numbers of a source without volume change that shape vertical motion."""
    return term_weights(tensor, azimuth_deg, "Z")[..., 0, [0, 2, 3]]


@dataclass(frozen=True)
class _Crust:
    """A model that is equal to any other with the same values, as a cache needs."""

    key: str
    model: VelocityModel = field(compare=False)


@lru_cache(maxsize=40)
def _far_response(crust: _Crust) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the wave trains far away, and how much of each one's path lies in the crust.

    The last two are the horizontal km that Pn spends there, by depth, and the further km of
    whatever arrives later, by depth and time.
    """
    model, depths = crust.model, trial_depths_km(crust.model)
    model = model.resampled(np.union1d(model.down_to(model.moho_km).top_km, [model.moho_km]))
    slowness = 1 / model.mantle_vp_km_s
    descent_s = vertical_time_s(model, "P", np.append(depths, model.moho_km), slowness)
    crust_s = 2 * descent_s[-1] - descent_s[:-1]
    start_s = _DISTANCE_KM * slowness + crust_s - _LEAD_S
    zz, hh, dd, rz = head_wave(
        model.uniform_layers(0.1), depths, _DISTANCE_KM, start_s, DT_S, SIZE, 0.45 / DT_S
    ).swapaxes(0, 1)
    time_s = np.arange(SIZE) * DT_S - _LEAD_S
    trains = np.stack([zz - hh / 2, dd, rz], axis=1) * window(time_s, -_LEAD_S, SPAN_S[1] + 1, 1.0)
    # Each second of delay that P gathers in the crust takes it this far; S rises almost straight.
    aside_km_s = slowness * (model.moho_km / max(descent_s[-1], 0.1)) ** 2
    rising_s = vertical_time_s(model, "S", depths, slowness)[:, None]
    further_km = aside_km_s * (time_s - rising_s).clip(0)
    trains /= np.abs(trains).max()
    return trains.astype(np.float32), aside_km_s * crust_s, further_km.astype(np.float32)


def pn_response(
    model: VelocityModel, distance_km: float, rows: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """Return spectra of the waves that travel as Pn, over (trial depth, weight, frequency).

    The weights are those of `tensor_weights`. Time counts from Pn, and each arrival is a spike:
    Pn, its depth phases, and their echoes in the crust. Their delays do not depend on distance
    (Yu et al., 2019). Their sizes do: a head wave fades as its run along the Moho to the power
    3/2, and an echo's run is shorter. The mantle is a half-space, as its structure belongs to
    the path. `rows` chooses among the trial depths.
    """
    trains, crust_km, further_km = (part[rows] for part in _far_response(_Crust(model.key, model)))
    run_km = np.maximum(distance_km - crust_km, 50).astype(np.float32)[:, None]
    share = np.maximum(1 - further_km / run_km, _SHORTEST_RUN)
    trains = trains / (share * np.sqrt(share))[:, None]
    return fft.rfft(np.roll(trains, -round(_LEAD_S / DT_S), axis=-1))


def waveforms(spectra: np.ndarray, step: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return the times after Pn and the waveforms of spectra, at every `step`-th sample."""
    samples = np.arange(round(SPAN_S[0] / DT_S / step), round(SPAN_S[1] / DT_S / step))
    return samples * DT_S * step, fft.irfft(spectra, SIZE // step)[..., samples]


@dataclass(frozen=True, kw_only=True, eq=False)
class Wavelet:
    """The shape of one arrival, already band-passed, with time counted from its onset."""

    time_s: np.ndarray
    data: np.ndarray

    @property
    def spectrum(self) -> np.ndarray:
        """Its spectrum on the frequencies of the Pn response."""
        return np.exp(-2j * np.pi * np.outer(FREQUENCY_HZ, self.time_s)) @ self.data


def source_wavelet(
    stack: PnStack, pn_s: float, window_s: tuple[float, float] = (-1.0, 1.0)
) -> Wavelet:
    """Cut the source wavelet out of a stack, in a window around the Pn picked at `pn_s`.

    The default window is that of Yu et al. (2019). It must end before the first depth phase,
    which it cannot for a source in the top few kilometres.
    """
    weight = window(TIME_S - pn_s, *window_s, 0.3) * stack.coverage
    if not np.any(weight * stack.data):
        raise InputError(
            f"The wavelet window, {window_s[0]:g} to {window_s[1]:g} s around {pn_s:g} s, is "
            f"empty. Put it on Pn, before the mute at {stack.end_s:.1f} s."
        )
    return Wavelet(time_s=TIME_S[weight > 0] - pn_s, data=(weight * stack.data)[weight > 0])


def pn_synthetics(
    model: VelocityModel, stack: PnStack, mechanism: Mechanism, wavelet: Wavelet
) -> xr.DataArray:
    """Return what a stack would look like from each depth, over `depth_km` and `time_s` after Pn.

    Each row has a peak of 1, and is signed so that its Pn has the wavelet's polarity.
    """
    depths = trial_depths_km(model)
    response = pn_response(model, stack.distance_km)
    trains = tensor_weights(mechanism.tensor, stack.azimuth_deg) @ response
    trains *= np.where(trains.real.sum(axis=-1, keepdims=True) < 0, -1, 1)
    time_s, rows = waveforms(trains * wavelet.spectrum)
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return xr.DataArray(rows, coords={"depth_km": depths, "time_s": time_s}, name="synthetics")
