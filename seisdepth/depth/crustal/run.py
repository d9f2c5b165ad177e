"""The whole crustal method, from records to a depth."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth.depth.crustal import tuning
from seisdepth.depth.crustal.delays import PHASES, crust_km, depth_from_delay, phase_delay_s
from seisdepth.depth.crustal.judge import judge
from seisdepth.depth.crustal.scan import DEPTHS_KM
from seisdepth.depth.crustal.search import search
from seisdepth.depth.crustal.section import CrustalSection, crustal_section
from seisdepth.depth.crustal.settings import CrustalSettings
from seisdepth.depth.crustal.windows import cut_windows
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.known import Known
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, typical_duration_s
from seisdepth.io.folders.event import as_records
from seisdepth.records import Event, EventRecords


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CrustalDepth(DepthEstimate):
    """A depth from crustal depth phases, with the evidence for it.

    Attributes
    ----------
    section
        The records, lined up on P. Its `traces` and `envelopes` are what a picker shows.
    log_likelihood
        Over `station` and `depth_km`, with 0 at each station's best depth.
    candidate_km
        The likeliest depth, even if it is not to be trusted.
    mechanism, crust
        The mechanism and the variant of `model` that fit best at that depth. The mechanism rests
        on the shapes of waves alone, and may be 30° off or more.
    fits
        One row for each station, wave, component and band, at the trial `depth_km` nearest to
        `candidate_km`: `shift_s`, `correlation`, the `log_odds` that this adds, and the arrays
        `time_s` (after P), `observed` and `synthetic`, levelled.
    """

    _stem = "crustal"
    _figure = "plot_crustal_depth"

    event: Event
    model: VelocityModel
    settings: CrustalSettings
    section: CrustalSection
    log_likelihood: xr.DataArray | None = None
    candidate_km: float | None = None
    mechanism: Mechanism | None = None
    crust: VelocityModel | None = None
    fits: pd.DataFrame | None = None

    def delays_s(self, depths_km: Sequence[float] | np.ndarray | None = None) -> xr.DataArray:
        """Return the predicted delays over `phase`, `station` and `depth_km`.

        Each counts from the first P or S wave, as the coordinate `after` says, and is NaN where
        the phase does not exist. By default the depths span the crust in steps of 0.25 km.
        """
        if depths_km is None:
            depths_km = np.arange(0.25, crust_km(self.model), 0.25)
        depths, distance = np.atleast_1d(depths_km), self.section.stations["distance_km"]
        reach = distance.to_numpy(dtype=float)[:, None]
        return xr.DataArray(
            [phase_delay_s(self.model, phase, depths, reach) for phase in PHASES],
            coords={"phase": list(PHASES), "station": list(distance.index), "depth_km": depths},
            name="delay_s",
        ).assign_coords(after=("phase", list(PHASES.values())))

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as plain values, with the likeliest depth even if it is unresolved."""
        candidate = None if self.candidate_km is None else round(self.candidate_km, 2)
        bands = [] if self.fits is None else sorted(set(self.fits["band_hz"]))
        bands_hz = [[round(corner, 2) for corner in band] for band in bands]
        return super().to_dict() | {"candidate_km": candidate, "bands_hz": bands_hz}

    def _has_evidence(self) -> bool:
        return self.fits is not None


def crustal_depth(
    records: EventRecords | str | Path,
    settings: CrustalSettings | None = None,
    *,
    mechanism: Mechanism | Sequence[Mechanism] | None = None,
) -> CrustalDepth:
    """Find an earthquake's depth from the phases that follow P and S at 40-250 km.

    Parameters
    ----------
    records
        An event's records, or the folder that holds them. The catalog's depth is not used.
    mechanism
        One mechanism or several that fit alike; by default the event's. All mechanisms are
        searched, and those near the given ones are favoured.
    settings
        The band, the stations' distances and the model's error.

    Returns
    -------
    CrustalDepth
        The depth, with each station's fit; unresolved if no one depth fits.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.regional_event(1, depth_km=11, stations=6, distance_km=(10, 120))
    >>> result = crustal_depth(scene.records)
    >>> result.low_km < 11 < result.high_km
    True
    """
    records, settings = as_records(records), settings or CrustalSettings()
    result = _unscanned(records, settings)
    model, event, section = result.model, result.event, result.section
    duration_s = typical_duration_s(event.magnitude or tuning.USUAL_MAGNITUDE)
    windows = cut_windows(section, settings, duration_s) if len(section.stations) else []
    if not windows:
        return result

    given = mechanism or event.mechanism or ()
    mechanisms = [given] if isinstance(given, Mechanism) else list(given)
    found = search(section, windows, model, settings, duration_s, mechanisms)
    verdict, used = found.verdict, sorted({each.station for each in windows})
    codes = tuple(section.stations.index[used])
    result = replace(
        result,
        stations_used=codes,
        log_likelihood=xr.DataArray(
            verdict.stations - verdict.stations.max(axis=1, keepdims=True),
            coords={"station": list(codes), "depth_km": DEPTHS_KM},
            name="log_likelihood",
        ),
        candidate_km=verdict.best_km,
        mechanism=found.mechanism,
        crust=found.crust,
        fits=found.fits,
    )
    return judge(result, verdict, crust_km(model), settings.crust_error(model))


def run(known: Known, settings: CrustalSettings) -> CrustalDepth:
    """Run the method on what is known."""
    if known.no_crustal_phases:
        return replace(_unscanned(known.records, settings), reason=known.no_crustal_phases)
    return crustal_depth(known.records, settings, mechanism=known.mechanisms)


def picked_depth(
    known: Known, settings: CrustalSettings, phase: Any, delay_s: float, distance_km: float
) -> DepthEstimate:
    """Return the depth that one picked delay gives."""
    model = known.records.model_or_default
    error = settings.crust_error(model)
    return depth_from_delay(model, phase, delay_s, distance_km, model_error=error)


def _unscanned(records: EventRecords, settings: CrustalSettings) -> CrustalDepth:
    section, model = crustal_section(records, settings), records.model_or_default
    return CrustalDepth(
        method="crustal",
        reason=_why_no_station(section),
        model_name=model.name,
        event=records.event,
        model=model,
        settings=settings,
        section=section,
    )


def _why_no_station(section: CrustalSection) -> str:
    reasons = Counter(section.skipped.values())
    if len(section.stations):
        unfit = "in the noise, with gaps, or the source outlasts the band's periods"
        reasons[unfit] = len(section.stations)
    listed = "; ".join(f"{count}: {reason}" for reason, count in reasons.most_common())
    return f"No station is usable for crustal depth phases ({listed or 'there is none'})."
