"""The traces that show a depth to a person: stacks beside synthetics, and mean envelopes."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from seisdepth.depth.teleseismic import tuning
from seisdepth.depth.teleseismic.echoes import Echoes
from seisdepth.depth.teleseismic.fit import Match
from seisdepth.depth.teleseismic.phases import PHASES, Rays
from seisdepth.depth.teleseismic.pulses import Pulse
from seisdepth.depth.teleseismic.result import BinStack
from seisdepth.depth.teleseismic.stacks import DT_S, LEAD_S, Stack, crowding

_NAMES = (*PHASES, "pwP")


def bin_stack(
    stack: Stack,
    pulse: Pulse,
    rays: Rays,
    row: int,
    depths_km: np.ndarray,
    depth: int,
    tensor: np.ndarray,
) -> BinStack:
    """Return the stack of one `row` of the rays, beside the synthetic of one source."""
    near = slice(max(depth - 1, 0), depth + 2)
    amplitudes = rays.amplitudes(row, stack.azimuth_deg, tensor[None])[..., 0]
    (match,) = Match.of([stack], pulse.velocity)
    synthetic, p_s = match.best_synthetic(rays.delay_s[row, near], amplitudes[near])
    time_s = np.arange(stack.data.size) * DT_S - LEAD_S - p_s
    last_s = np.fmax.reduce(rays.delay_s[row, depth, :3], initial=0)
    train = (time_s > -2) & (time_s < last_s + pulse.duration_s + 8)
    norm = np.linalg.norm(stack.data[train]) * np.linalg.norm(synthetic[train])
    peak = np.abs(stack.data[train]).max()
    return BinStack(
        stations=stack.codes,
        distance_deg=stack.distance_deg,
        azimuth_deg=stack.azimuth_deg,
        time_s=time_s,
        observed=stack.data / peak,
        synthetic=synthetic / peak,
        correlation=float(stack.data[train] @ synthetic[train] / (norm or 1)),
        delays_s=xr.DataArray(
            rays.delay_s[row, :, 1:3].T, {"phase": list(PHASES[1:]), "depth_km": depths_km}
        ),
    )


def mean_envelopes(
    stacks: Sequence[Stack], echoes: Echoes, delays_s: np.ndarray, band_hz: tuple[float, float]
) -> xr.DataArray:
    """Average the envelopes, each stretched so that its pP and sP fall at the mean delays.

    `delays_s` is by stack and phase.
    """
    weights = crowding(stacks) ** -tuning.SHARED_ERROR
    known = np.isfinite(delays_s).all(axis=1)
    mean_s = np.average(delays_s[known], 0, weights[known]) if known.any() else np.zeros(3)
    time_s = np.arange(-10, max(stack.data.size for stack in stacks) * DT_S - LEAD_S, DT_S)
    total, cover = np.zeros((2, 2, time_s.size))
    for row, stack in enumerate(stacks):
        own_s = time_s + echoes.onsets_s[row]
        if known[row]:
            own_s = own_s + np.interp(time_s, mean_s[:3], (delays_s[row] - mean_s)[:3])
        for own_hz, energy in stack.energies.items():
            band = int(own_hz != band_hz)
            smooth = np.sqrt(uniform_filter1d(energy, round(1 / DT_S)).clip(0))
            curve = np.interp(own_s, np.arange(energy.size) * DT_S - LEAD_S, smooth, right=np.nan)
            curve /= np.nanmax(curve[time_s < max(mean_s[2] + echoes.p_s, 15)])
            total[band] += weights[row] * np.nan_to_num(curve)
            cover[band] += weights[row] * np.isfinite(curve)
    mean = total / np.where(cover > 0.4 * cover.max(axis=1, keepdims=True), cover, np.nan)
    names = [f"{low:g}-{high:g} Hz" for low, high in (band_hz, tuning.BANDS_HZ[-1])]
    count = int(cover.any(axis=1).sum())
    return xr.DataArray(
        mean[:count],
        {"band": names[:count], "time_s": time_s},
        attrs={"p_s": echoes.p_s, **dict(zip(_NAMES[1:], mean_s[1:].tolist(), strict=False))},
    )
