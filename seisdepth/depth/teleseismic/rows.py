"""A result's stacks as they are drawn: filtered again, with the delays of one depth."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from seisdepth.depth.teleseismic.phases import PHASES, teleseismic_rays
from seisdepth.depth.teleseismic.result import BinStack, TeleseismicDepth
from seisdepth.depth.teleseismic.stacks import DT_S
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.signal.filters import bandpass


@dataclass(frozen=True, kw_only=True, eq=False)
class TeleseismicRows:
    """The stacks, and the `delays_s` of pP and sP at each for a source at `depth_km`."""

    bins: tuple[BinStack, ...]
    delays_s: pd.DataFrame
    band_hz: tuple[float, float]
    depth_km: float


def teleseismic_rows(
    result: TeleseismicDepth,
    band_hz: tuple[float, float] | None = None,
    depth_km: float | None = None,
    model: VelocityModel | None = None,
) -> TeleseismicRows:
    """Return the stacks in a band within their own, with the delays of the likeliest depth.

    With a `model`, the delays are those of `depth_km`; the synthetics stay those of the result.
    """
    assert result.band_hz and result.likeliest_km is not None
    bins, band_hz = result.bins, band_hz or result.band_hz
    check_band(result, band_hz)
    if band_hz != result.band_hz:
        bins = tuple(_filtered(stack, band_hz) for stack in bins)
    if depth_km is None or model is None:
        depth_km = result.likeliest_km
        delays = np.array([stack.delays_s.sel(depth_km=depth_km) for stack in bins])
    else:
        near_km = np.floor(2 * min(depth_km, 699)) / 2 + np.array([0, 0.5])
        rays = teleseismic_rays(model, near_km, np.array([stack.distance_deg for stack in bins]))
        above, below = np.moveaxis(rays.delay_s[..., 1:3], 1, 0)
        delays = above + (below - above) * 2 * (depth_km - near_km[0])
    table = pd.DataFrame(delays, columns=list(PHASES[1:]))
    return TeleseismicRows(bins=bins, delays_s=table, band_hz=band_hz, depth_km=depth_km)


def check_band(result: TeleseismicDepth, band_hz: tuple[float, float]) -> None:
    """Refuse a band that the stacks do not hold."""
    assert result.band_hz
    low, high = result.band_hz
    if not low <= band_hz[0] < band_hz[1] <= high:
        raise InputError(
            f"The stacks hold {low:g}-{high:g} Hz. Give a band within that, the lower corner first."
        )


def _filtered(stack: BinStack, band_hz: tuple[float, float]) -> BinStack:
    """Filter both ways, which leaves each pulse at its time."""
    pair = np.array([stack.observed, stack.synthetic])
    observed, synthetic = bandpass(pair, DT_S, band_hz, zero_phase=True)
    last_s = stack.time_s[np.abs(stack.synthetic) > 0.02].max(initial=10)
    train = (stack.time_s > -2) & (stack.time_s <= last_s)
    norm = np.linalg.norm(observed[train]) * np.linalg.norm(synthetic[train])
    peak = np.abs(observed[train]).max() or 1
    return replace(
        stack,
        observed=observed / peak,
        synthetic=synthetic / peak,
        correlation=float(observed[train] @ synthetic[train] / (norm or 1)),
    )
