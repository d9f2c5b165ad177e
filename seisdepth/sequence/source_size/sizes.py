"""The sizes of a sequence's events, each from all its EGFs."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import plain
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import moment_nm
from seisdepth.errors import counted
from seisdepth.io.events import PickSource, read_events
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource
from seisdepth.location._selection import placed
from seisdepth.location.windows import WaveformSource
from seisdepth.sequence._drawn import Drawn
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
_LEAST_FOR_A_SLOPE = 4  # events


class _Headline(str):
    """A sequence's headline, which gives one event's when it is called with that event's id."""

    describe: Callable[[str], str]

    def __call__(self, event_id: str) -> str:
        return self.describe(event_id)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SourceSizes(Drawn):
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
        `event_id`, `magnitude` and `reason` of the events without an EGF.
    """

    events: pd.DataFrame
    fits: dict[str, list[tuple[SpectralRatio, BruneFit]]]
    left_out: pd.DataFrame
    settings: SourceSizeSettings
    model: VelocityModel | None = None

    _stem, _figure = "stress_drops", "plot_stress_drops"
    _optional = ("stress_drops.png", "ratios.png")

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

    def describe(self, event_id: str) -> str:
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

    @property
    def headline(self) -> _Headline:
        """The answer in a line."""
        drops, status = self.events["stress_drop_mpa"].dropna(), self.events["status"]
        text = "No corner is resolved"
        if drops.size:
            sized = counted(drops.size, "event")
            text = f"The median stress drop of {sized} is {drops.median():.3g} MPa"
            text += f" ({drops.min():.2g} to {drops.max():.3g})" * (drops.size > 1)
        bounds = counted(status.isin(["above band", "below band"]).sum(), "bound")
        headline = _Headline(
            f"{text}; {bounds}, {(status == 'unresolved').sum():,} unresolved, and "
            f"{counted(len(self.left_out), 'event')} without an EGF."
        )
        headline.describe = self.describe
        return headline

    @property
    def fitted_ml_slope(self) -> tuple[float, float]:
        """The slope of Mw on ML, from the moment ratios, and its standard error; NaN if too few.

        This is equation 3 of Yao et al. (2020). Only a ratio that shows its plateau counts, and
        each event counts once, however many EGFs it has.
        """
        pairs = self.pairs[self.pairs["status"].isin(["resolved", "above band"])]
        size = pd.concat([self.events, self.left_out]).set_index("event_id").get("magnitude")
        difference = pairs["event_id"].map(size) - pairs["egf_id"].map(size)
        slopes = (np.log10(pairs["moment_ratio"].astype(float)) / 1.5 / difference).dropna()
        slopes = slopes.groupby(pairs["event_id"]).median()
        if slopes.size < _LEAST_FOR_A_SLOPE:
            return np.nan, np.nan
        return float(slopes.mean()), float(slopes.sem())

    def to_dict(self) -> dict[str, Any]:
        """Return the counts, the median and each event's size as plain values, ready for JSON."""
        drops, (slope, error) = self.events["stress_drop_mpa"].dropna(), self.fitted_ml_slope
        return plain(
            {
                "corners": drops.size,
                "median_stress_drop_mpa": drops.median(),
                "fitted_ml_slope": slope,
                "fitted_ml_slope_error": error,
                "without_egf": len(self.left_out),
                "events": self.events.to_dict("records"),
            }
        )

    def _remarks(self) -> list[str]:
        counts, (slope, error) = Counter(self.events["status"]), self.fitted_ml_slope
        remarks = []
        if counts["above band"] > counts["resolved"] > 0:
            remarks.append("Most corners lie above the band, so the median is likely too low.")
        if self.events.empty:
            reasons = self.left_out["reason"].value_counts().items()
            remarks.append("Why: " + "; ".join(f"for {n:,}, {why}" for why, n in reasons) + ".")
        if np.isfinite(slope):
            remarks.append(
                f"By the moment ratios, Mw grows by {slope:.2f} ± {error:.2f} a unit of "
                f"magnitude; {self.settings.ml_slope:.2f} was assumed."
            )
        return remarks

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "stress_drops.csv": self.events,
            "pairs.csv": self.pairs,
            "no_egf.csv": self.left_out,
        }

    def _figures(self) -> dict[str, tuple[Any, ...]]:
        if (told := self.events[self.events["status"] != "unresolved"]).empty:
            return {}
        best = told.sort_values(["status", "mw"])["event_id"].iloc[-1]  # `resolved` sorts last
        caption = "The spectral ratios of the largest event that has a corner, or else a bound."
        return {
            "stress_drops.png": (
                "Corners and stress drops; a triangle is a bound.",
                self._figure,
                self,
            ),
            "ratios.png": (caption, "plot_spectral_ratios", self, best),
        }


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
    stations, picks, model
        They place the windows; the model serves for arrivals that have no pick.
    settings
        By default those of the paper.

    Returns
    -------
    SourceSizes
        Each event's corner, radius and stress drop with their intervals, or why it has none.

    Examples
    --------
    >>> from seisdepth.datasets import fault_cluster
    >>> scene = fault_cluster(8, stations=4, waveforms=True)  # synthetic
    >>> sizes = source_sizes(scene.events, scene.waveforms, scene.stations, scene.model)
    >>> len(sizes.events) + len(sizes.left_out)
    8
    """
    settings, model = settings or SourceSizeSettings(), model_or_default(model)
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
    left_out = catalog.loc[
        catalog["reason"] != "", ["event_id", "magnitude", "reason"]
    ].reset_index(drop=True)
    return SourceSizes(
        events=table, fits=dict(fits), left_out=left_out, settings=settings, model=model
    )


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
