"""Does a stack's depth survive other bands, other crusts and halves of its stations?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from seisdepth.depth.pn import tuning
from seisdepth.depth.pn.scan import DepthScan, scan_stack
from seisdepth.depth.pn.section import PnSection
from seisdepth.depth.pn.settings import BAND_LIMITS_HZ, PnSettings
from seisdepth.depth.pn.stack import stack_traces
from seisdepth.earth.model import VelocityModel

_RIVALS = 8  # peaks of the first scan that are tried again


def same_depth(depths_km: np.ndarray | float, depth_km: float) -> np.ndarray:
    """Return which depths are the same answer, as far as a wrong crust can move it."""
    return np.abs(np.subtract(depths_km, depth_km)) <= max(2.0, 0.15 * depth_km)


def trials(
    section: PnSection, scan: DepthScan, model: VelocityModel, settings: PnSettings, depth_km: float
) -> Iterator[tuple[str, float]]:
    """Yield each change in words, with the share of the likelihood that it leaves to a depth.

    Only the depth and its strongest rivals are scanned again, in a third of the crusts.
    """
    stack, curve = scan.stack, scan.table["log_likelihood"]
    values, depths = curve.to_numpy(), curve["depth_km"].to_numpy()
    tops = np.flatnonzero(values >= np.maximum(np.roll(values, 1), np.roll(values, -1)))
    near_km = np.append(depths[tops[np.argsort(-values[tops])[:_RIVALS]]], depth_km)

    def share(*scans: DepthScan) -> float:
        """Return the depth's share in scans that are alternatives to one another."""
        curves = [each.table["log_likelihood"] for each in scans]
        own = np.concatenate([same_depth(c["depth_km"].to_numpy(), depth_km) for c in curves])
        return float(special.softmax(np.concatenate(curves))[own].sum())

    for factors in tuning.OTHER_BANDS:
        low, high = np.clip(np.multiply(stack.band_hz, factors), *BAND_LIMITS_HZ).tolist()
        if high > 1.5 * low:
            other = stack_traces(section.filtered((low, high)), stack.members, settings)
            if other.snr >= tuning.TRIAL_SNR * settings.min_snr:
                again = scan_stack(other, model, scan.mechanisms, settings, near_km=near_km)
                yield f"at {low:.2g}-{high:.2g} Hz", share(again)
    for half in range(2 if len(stack.codes) >= tuning.TRUSTED_STATIONS else 0):
        members = stack.members.assign(used=stack.members.index.isin(stack.codes[half::2]))
        other = stack_traces(section, members, settings)
        if other.snr >= tuning.TRIAL_SNR * settings.min_snr:
            again = scan_stack(other, model, scan.mechanisms, settings, near_km=near_km)
            yield "in half of the stations", share(again)
    for factor in tuning.OTHER_MOHOS if settings.crust_error(model) else ():
        crust = _with_moho(model, factor)
        again = scan_stack(stack, crust, scan.mechanisms, settings, few_crusts=True)
        yield f"with the Moho at {crust.moho_km:.0f} km", share(scan, again)


def _with_moho(model: VelocityModel, factor: float) -> VelocityModel:
    """Return the model with its Moho moved, and its crust stretched below the top fifth."""
    moho_km = model.moho_km
    stretch = ((model.top_km / moho_km - 0.2) / 0.8).clip(0, 1)
    top_km = model.top_km + stretch * (factor - 1) * moho_km
    return replace(model, top_km=top_km, stated_moho_km=moho_km + (factor - 1) * moho_km)
