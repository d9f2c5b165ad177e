"""The sizes of a sequence's events, each from all its EGFs."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import moment_nm
from seisdepth.io.events import PickSource, read_events
from seisdepth.io.stations import StationSource
from seisdepth.location._selection import placed
from seisdepth.location.windows import WaveformSource
from seisdepth.sequence.source_size.brune import BruneFit, corner_words, fit_brune
from seisdepth.sequence.source_size.ratios import SpectralRatio, find_ratios
from seisdepth.sequence.source_size.scaling import (
    SourceSizeSettings,
    corner_hz,
    mw_from_ml,
    radius_m,
    stress_drop_mpa,
)

_USUAL_STRESS_DROP_MPA = 3.0  # only to tell on which side of the band a corner lies
_CORNERS = ["corner_hz", "corner_low_hz", "corner_high_hz"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SourceSizes:
    """Corners, radii and stress drops, and the ratios and fits behind them.

    Attributes
    ----------
    events
        One row for each event with an EGF: `event_id`, `time`, `magnitude`, `mw`, `moment_nm`,
        `status`, the count of `egfs`, and `corner_hz`, `radius_m` and `stress_drop_mpa`, each with
        the ends of its 95 % interval (`corner_low_hz`, `corner_high_hz` and so on). Unless the
        status is `resolved` the value is NaN; a bound stands in one end, and the other is NaN.
    fits
        Each event's ratios with their fits, by its id.
    left_out
        `event_id` and `reason` of the events without an EGF.
    """

    events: pd.DataFrame
    fits: dict[str, list[tuple[SpectralRatio, BruneFit]]]
    left_out: pd.DataFrame
    settings: SourceSizeSettings

    @property
    def pairs(self) -> pd.DataFrame:
        """One row for each pair of an event and an EGF."""
        names = ["event_id", "egf_id", "stations", "cc", "status", *_CORNERS, "egf_corner_hz"]
        names += ["moment_ratio", "band_low_hz", "band_high_hz", "misfit"]
        rows = [
            (
                *(ratio.event_id, ratio.egf_id, len(ratio.stations), ratio.cc.mean(), fit.status),
                *np.array([fit.corner_hz, fit.low_hz, fit.high_hz, fit.egf_corner_hz], dtype=float),
                *(fit.curve[0], *fit.band_hz, fit.misfit),
            )
            for fits in self.fits.values()
            for ratio, fit in fits
        ]
        return pd.DataFrame(rows, columns=names)

    def headline(self, event_id: str) -> str:
        """Return an event's corner, radius and stress drop in a few words, or why it has none."""
        if event_id not in self.fits:
            reasons = self.left_out["reason"][self.left_out["event_id"] == event_id]
            return f"no size: {next(iter(reasons), 'it was not among the events')}"
        row = self.events.set_index("event_id").loc[event_id]
        words = corner_words(row.status, row.corner_hz, row.corner_low_hz, row.corner_high_hz)
        rest = {
            "resolved": f"radius {row.radius_m:.0f} m, {row.stress_drop_mpa:.3g} MPa",
            "above band": f"radius under {row.radius_high_m:.0f} m",
            "below band": f"radius over {row.radius_low_m:.0f} m",
        }
        return f"{words}, {rest[row.status]}" if row.status in rest else words

    def __repr__(self) -> str:
        counts = Counter(self.events["status"])
        median = self.events["stress_drop_mpa"].dropna().median()
        return (
            f"<SourceSizes: {counts['resolved']} corners"
            + (f" (median stress drop {median:.3g} MPa)" if counts["resolved"] else "")
            + f", {counts['above band'] + counts['below band']} bounds, {counts['unresolved']} "
            f"unresolved, {len(self.left_out)} events without an EGF>"
        )


def source_sizes(
    events: PickSource,
    waveforms: WaveformSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    picks: "PickSource | None" = None,
    settings: SourceSizeSettings | None = None,
) -> SourceSizes:
    """Measure corners and stress drops by spectral ratios, as Yao et al. (2020) do.

    Parameters
    ----------
    events
        The catalog, small events and large. Its magnitudes are taken for ML.
    waveforms
        A Stream, an `Archive` or a folder. Raw counts will do, since the response cancels.
    model
        Places the windows of arrivals that have no pick.
    """
    settings = settings or SourceSizeSettings()
    catalog = placed(read_events(events))
    ratios, reasons = find_ratios(catalog, waveforms, stations, model, picks, settings)
    catalog = catalog.assign(mw=mw_from_ml(catalog["magnitude"], settings), reason=reasons)
    mw = dict(zip(catalog["event_id"], catalog["mw"], strict=True))
    fits = defaultdict(list)
    for ratio in ratios:
        assumed = settings.egf_stress_drop_mpa
        fit = fit_brune(
            ratio.frequency_hz,
            ratio.ratio,
            egf_corner_hz=assumed and float(corner_hz(mw[ratio.egf_id], assumed, settings)),
            highest_corner_hz=settings.highest_corner * ratio.sampling_rate_hz,
            expected_corner_hz=float(
                corner_hz(mw[ratio.event_id], _USUAL_STRESS_DROP_MPA, settings)
            ),
            resamples=settings.resamples,
            seed=settings.seed,
        )
        fits[ratio.event_id].append((ratio, fit))
    sized = catalog[catalog["reason"] == ""].reset_index(drop=True)
    rows = [_combined([fit for _, fit in fits[name]]) for name in sized["event_id"]]
    table = sized[["event_id", "time", "magnitude", "mw"]].assign(moment_nm=moment_nm(sized["mw"]))
    table = table.join(pd.DataFrame(rows, columns=["status", "egfs", *_CORNERS]))
    corner, low, high = table[_CORNERS].to_numpy(dtype=float).T
    for name, values in (("", corner), ("_low", high), ("_high", low)):
        table[f"radius{name}_m"] = radius_m(values, settings)
    for name, values in (("", corner), ("_low", low), ("_high", high)):
        table[f"stress_drop{name}_mpa"] = stress_drop_mpa(table["mw"], values, settings)
    left_out = catalog.loc[catalog["reason"] != "", ["event_id", "reason"]].reset_index(drop=True)
    return SourceSizes(events=table, fits=dict(fits), left_out=left_out, settings=settings)


def _combined(fits: list[BruneFit]) -> tuple[str, int, float, float, float]:
    """Return what most of an event's EGFs say: their median corner, or their middle bound."""
    votes = Counter(fit.status for fit in fits if fit.status != "unresolved")
    if not votes:
        return "unresolved", len(fits), np.nan, np.nan, np.nan
    status = max(votes, key=lambda name: (votes[name], name != "resolved"))
    agreed = [fit for fit in fits if fit.status == status]
    ends = np.array([(fit.corner_hz, fit.low_hz, fit.high_hz) for fit in agreed], dtype=float)
    corner, low, high = np.median(ends, axis=0)
    if status == "resolved":
        low, high = np.percentile([fit.resampled_hz for fit in agreed], [2.5, 97.5])
        low, high = min(low, corner), max(high, corner)
    return status, len(agreed), corner, low, high
