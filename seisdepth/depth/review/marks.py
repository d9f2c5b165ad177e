"""What an analyst has before them. The workbench and the exported figures both draw this."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import xarray as xr

from seisdepth.depth.crustal import CrustalDepth
from seisdepth.depth.crustal.rows import CrustalRows, crustal_rows
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.pn import DepthScan, PnStack
from seisdepth.depth.pn.delays import DelayScale
from seisdepth.depth.review.edits import Pick
from seisdepth.depth.teleseismic import TeleseismicDepth
from seisdepth.depth.teleseismic.rows import TeleseismicRows, teleseismic_rows
from seisdepth.earth.source import Mechanism

NO_DEPTH_KM = 10.0  # on show where nothing is known

Band = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class FanMarks:
    """The edits that belong to one fan.

    Attributes
    ----------
    name
        The fan, as a `Pick` names it.
    axis_s, pn_s
        What a time on the stack gains when it is saved; and the Pn marker, on the stack's axis.
    """

    name: int | tuple[float, float]
    axis_s: float
    pn_s: float | None
    wavelet_s: tuple[float, float] | None
    pick: Pick | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Marks:
    """The depth, the picks and the Pn stack on show.

    Attributes
    ----------
    depth_km, picked
        The depth on show, resolved or not; and the analyst's own, if there is one.
    picks
        Each pick, with the depth that it gives.
    stack, scan, pn_s, pn_pick
        The fan on show, the time of Pn on it, and the pick that was made on it.
    pn_synthetics
        Gives the mechanism's at every depth, timed from Pn; None without a mechanism.
    """

    depth_km: float
    picked: DepthEstimate | None
    picks: Mapping[Pick, DepthEstimate]
    scale: DelayScale
    mechanism: Mechanism | None
    mechanism_is_edited: bool
    catalog_km: float | None
    stack: PnStack | None
    scan: DepthScan | None
    pn_s: float
    pn_pick: Pick | None
    pn_synthetics: Callable[[], xr.DataArray | None]

    @property
    def own_km(self) -> float | None:
        """The analyst's depth."""
        return self.picked.depth_km if self.picked else None

    def crustal(self, result: CrustalDepth, band_hz: Band | None = None) -> CrustalRows:
        """Return the automatic fits or, once the analyst has a depth, those of that depth.

        The band is by default the highest that was fitted, in which the phases stand apart best.
        """
        assert result.fits is not None
        band_hz = band_hz or max(result.fits["band_hz"])
        model = None if self.own_km is None else self.scale.model
        mechanism = self.mechanism if self.mechanism_is_edited else None
        return crustal_rows(result, band_hz, self.own_km, model, mechanism)

    def teleseismic(self, result: TeleseismicDepth, band_hz: Band | None = None) -> TeleseismicRows:
        """Return the stacks, with the delays of the analyst's depth or else of their likeliest."""
        return teleseismic_rows(result, band_hz, self.own_km, self.scale.model)


def depth_on_show_km(
    picked: DepthEstimate | None,
    combined: DepthEstimate,
    scan: Callable[[], DepthScan | None],
    scale: DelayScale,
) -> float:
    """Return the analyst's depth, or else the likeliest, even if it is unresolved."""
    for estimate in (picked, combined):
        if estimate and estimate.depth_km is not None:
            return float(estimate.depth_km)
    if combined.probability is not None:
        return float(combined.probability.idxmax())
    found = scan()
    return float(scale.from_model_km(found.best_depth_km)) if found else NO_DEPTH_KM
