"""What the Pn method returns."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.pn.delays import phase_delay_s
from seisdepth.depth.pn.scan import DepthScan
from seisdepth.depth.pn.section import PnSection
from seisdepth.depth.pn.settings import PnSettings
from seisdepth.depth.pn.stack import PnStack
from seisdepth.earth.model import VelocityModel
from seisdepth.records import Event


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PnDepth(DepthEstimate):
    """A depth from Pn depth phases, with every step that led to it.

    Attributes
    ----------
    stacks
        Every fan that was stacked.
    scans
        The depth scans of the stacks that stand above the noise, the most telling first.
    echoes
        Over `delay_s`: the log odds that the records repeat their own Pn, against coda alone.
    candidate_km
        The likeliest depth in `model`, before any correction, even if it is not to be trusted.
    profile
        The crust at the epicentre, in which `depth_km` holds, if one was given.
    """

    _stem = "pn"
    _figure = "plot_pn_depth"

    event: Event
    model: VelocityModel
    settings: PnSettings
    section: PnSection
    stacks: tuple[PnStack, ...] = ()
    scans: tuple[DepthScan, ...] = ()
    echoes: xr.DataArray | None = None
    candidate_km: float | None = None
    profile: VelocityModel | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the delays that its depth predicts."""
        values, speed = super().to_dict(), self.section.speed_km_s
        if self.resolved and self.candidate_km is not None:
            for phase in ("pPn", "sPn"):
                delay_s = phase_delay_s(self.model, phase, self.candidate_km)
                values[f"{phase}_delay_s"] = round(float(delay_s), 2)
        if len(self.section.stations):
            values["band_hz"] = list(self.section.band_hz)
            values["pn_late_s"] = round(self.section.late_s, 1)
            values["pn_speed_km_s"] = speed and round(speed, 2)
        return values

    def _has_evidence(self) -> bool:
        return bool(self.stacks)
