"""All that is said of a column of crust, be it a cell, a bin along a fault or a region."""

import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.errors import InputError, counted, warn
from seisdepth.thickness.assumed import assumed_ruptures, without_text
from seisdepth.thickness.bootstrap import hypocentre_intervals_km, intervals_km
from seisdepth.thickness.moment import (
    Sources,
    controlling_owners,
    hypocentre_depths_km,
    percent_depths_km,
    share_below,
)
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import SlipSource, make_sources


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeismogenicDepth(Result):
    """The base of seismicity in one column. Tables of cells, bins and regions have these columns.

    Attributes
    ----------
    thickness_km, low_km, high_km
        The depth above which `settings.percent` of the moment lies, and its 90 % bootstrap
        interval, which includes the errors of the depths. With `measure="hypocentres"` it is
        `hypocentre_km`, and no event controls it.
    shallow_km, deep_km
        The paper's extremes: every event off by its error, and rupturing only up or only down.
    d90_km, d95_km, hypocentre_km, deepest_km
        The depths above which 90 %, 95 %, `settings.hypocentre_percent` and all of the
        hypocentres lie.
    controlling_event, controlling_magnitude, controlling_depth_km
        The event with the most moment below the base.
    without_controlling_km
        The thickness with that event left out.
    assumed_event, assumed_magnitude
        The large event without a slip model whose assumed rupture decides the base, if one does.
    without_assumed_km
        The thickness without such events; where none decides, the thickness itself.
    reliable
        Whether there are at least `settings.min_events` events.
    distribution
        The `moment_percent` and `hypocentre_percent` below each `depth_km`. Tables lack it.
    """

    _stem = "seismogenic_depth"
    _figure = "plot_depth_distribution"

    n_events: int
    reliable: bool
    thickness_km: float
    low_km: float
    high_km: float
    shallow_km: float
    deep_km: float
    d90_km: float
    d95_km: float
    hypocentre_km: float
    deepest_km: float
    moment_nm: float
    max_magnitude: float
    controlling_event: str
    controlling_magnitude: float
    controlling_depth_km: float
    without_controlling_km: float
    assumed_event: str = ""
    assumed_magnitude: float = math.nan
    without_assumed_km: float = math.nan
    settings: ThicknessSettings
    distribution: pd.DataFrame | None = None

    @property
    def headline(self) -> str:
        """The base with its interval, and D90 and D95."""
        s = self.settings
        interval = f" (90 %: {self.low_km:.1f}-{self.high_km:.1f})" if self.high_km > -99 else ""
        return (
            f"{s.base_percent:g} % of the {s.measure} of {counted(self.n_events, 'event')} "
            f"{'lies' if s.measure == 'moment' else 'lie'} above "
            f"{self.thickness_km:.1f} km{interval}. D90 is {self.d90_km:.1f} km and D95 "
            f"{self.d95_km:.1f} km."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that tables have, ready for JSON."""
        return {name: plain(getattr(self, name)) for name in COLUMNS}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"seismogenic_depth.csv": pd.DataFrame([self.to_dict()])}

    def _remarks(self) -> list[str]:
        if np.isfinite(self.assumed_magnitude):
            return [
                f"The assumed rupture of event {self.assumed_event}, of magnitude "
                f"{self.assumed_magnitude:.2f}, decides it: "
                f"{without_text(self.without_assumed_km)} the large events that have no slip model."
            ]
        if np.isnan(self.controlling_magnitude):
            return []
        without = self.without_controlling_km
        return [
            f"Event {self.controlling_event}, of magnitude "
            f"{self.controlling_magnitude:.2f} at {self.controlling_depth_km:.1f} km, controls it"
            + (f"; without it the base is at {without:.1f} km." if np.isfinite(without) else ".")
        ]

    def __repr__(self) -> str:
        return "\n".join([self.headline, *self._remarks()])


COLUMNS = [field.name for field in fields(SeismogenicDepth)[:-2]]


def _by_moment(
    sources: Sources, group: np.ndarray, wanted: np.ndarray, s: ThicknessSettings
) -> dict[str, np.ndarray]:
    """Return the base of each group's moment, with an interval for those that are `wanted`."""

    def depths(top_km: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        planes = (values[rows] for values in (top_km, sources.height_km, sources.moment_nm))
        top, height, moment = planes
        return percent_depths_km(group[rows], wanted.size, top, height, moment, s.percent)

    def of(owner: np.ndarray, values: np.ndarray, absent: object) -> np.ndarray:
        found = np.full(wanted.size, absent, dtype=values.dtype)
        found[owner >= 0] = values[owner[owner >= 0]]
        return found

    base, drawn = depths(sources.top_km), np.flatnonzero(wanted[group])
    low, high = intervals_km(sources.take(drawn), group[drawn], base, s)
    owner = controlling_owners(sources, group, base)
    assumed, without = assumed_ruptures(sources, group, base, s.percent)
    return {
        "thickness_km": base,
        "low_km": low,
        "high_km": high,
        "shallow_km": depths(sources.extreme_top_km(-1)),
        "deep_km": depths(sources.extreme_top_km(+1)),
        "controlling_event": of(owner, sources.names, ""),
        "controlling_magnitude": of(owner, sources.magnitudes, np.nan),
        "controlling_depth_km": of(owner, sources.hypocentres_km, np.nan),
        "without_controlling_km": depths(
            sources.top_km, np.flatnonzero(sources.owner != owner[group])
        ),
        "assumed_event": of(assumed, sources.names, ""),
        "assumed_magnitude": of(assumed, sources.magnitudes, np.nan),
        "without_assumed_km": without,
    }


def _by_hypocentres(
    sources: Sources, group: np.ndarray, wanted: np.ndarray, s: ThicknessSettings
) -> dict[str, Any]:
    """Return the same for the hypocentres."""
    rows = np.flatnonzero(sources.is_event)
    events, group, percent = sources.take(rows), group[rows], s.hypocentre_percent
    shallow, base, deep = (
        hypocentre_depths_km(group, wanted.size, events.depth_km + shift, [percent])[0]
        for shift in (-events.error_km, 0, events.error_km)
    )
    low, high = hypocentre_intervals_km(events, group, wanted.size, percent)
    return {
        "thickness_km": base,
        "low_km": np.where(wanted, low, np.nan),
        "high_km": np.where(wanted, high, np.nan),
        "shallow_km": shallow,
        "deep_km": deep,
        "controlling_event": "",
        "assumed_event": "",
        "without_assumed_km": base,
    }


def describe_columns(
    sources: Sources,
    group: np.ndarray,
    count: int,
    settings: ThicknessSettings,
    *,
    resample_sparse: bool = True,
) -> pd.DataFrame:
    """Return a row for each of `count` groups of sources, with the fields of SeismogenicDepth."""
    is_event = sources.is_event
    n_events = np.bincount(group[is_event], minlength=count)
    reliable = n_events >= settings.min_events
    percents = (90, 95, settings.hypocentre_percent, 100)
    hypocentres = hypocentre_depths_km(group[is_event], count, sources.depth_km[is_event], percents)
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, group, sources.magnitudes[sources.owner])
    measured = _by_moment if settings.measure == "moment" else _by_hypocentres
    values = {
        "n_events": n_events,
        "reliable": reliable,
        **dict(zip(("d90_km", "d95_km", "hypocentre_km", "deepest_km"), hypocentres, strict=True)),
        "moment_nm": np.bincount(group, sources.moment_nm, count),
        "max_magnitude": np.where(np.isinf(largest), np.nan, largest),
        **measured(
            sources, group, (reliable | resample_sparse) & bool(settings.resamples), settings
        ),
    }
    table = pd.DataFrame({name: values.get(name, np.nan) for name in COLUMNS})
    return table.round({name: 3 for name in COLUMNS if name.endswith("_km")})


def distribution_of(sources: Sources, steps: int = 400) -> pd.DataFrame:
    """Return the percent of the moment, and of the hypocentres, below each of a range of depths."""
    top, bottom = sources.top_km, sources.top_km + sources.height_km
    depth = np.linspace(
        np.floor(top.min(initial=0)), np.ceil(1.05 * bottom.max(initial=1)), steps + 1
    )
    # A plane within one step counts whole, at that step; only the others need their shares.
    step = np.searchsorted(depth, top, side="right") - 1
    tall = bottom > depth[step + 1]
    whole = np.bincount(step, sources.moment_nm * ~tall, steps + 1)[::-1].cumsum()[::-1]
    top, height, moment = top[tall], sources.height_km[tall], sources.moment_nm[tall]
    below = whole + [share_below(each, top, height) @ moment for each in depth]
    events = np.sort(sources.depth_km[sources.is_event])
    deeper = events.size - np.searchsorted(events, depth)
    return pd.DataFrame(
        {
            "depth_km": depth,
            "moment_percent": 100 * below / (below[0] or 1),
            "hypocentre_percent": 100 * deeper / max(events.size, 1),
        }
    )


def column_of(row: pd.Series, sources: Sources, settings: ThicknessSettings) -> SeismogenicDepth:
    """Return a row of a table of cells, bins or regions as a result; `sources` are its own."""
    values = row[COLUMNS].to_dict()
    return SeismogenicDepth(**values, settings=settings, distribution=distribution_of(sources))


def seismogenic_depth(
    events: pd.DataFrame, settings: ThicknessSettings | None = None, *, slip_models: SlipSource = ()
) -> SeismogenicDepth:
    """Return the base of seismicity of a set of events, taken as one column.

    Parameters
    ----------
    events
        `latitude`, `longitude`, `depth_km` and `magnitude`; optional `event_id`, `dip`, and
        `depth_error_km` or else `low_km` and `high_km`. All that have a depth and a magnitude
        are used: see `select_events` for the paper's rules.
    settings
        The measure, its percent and the bootstrap; by default the paper's.
    slip_models
        SlipModels or .fsp files, which stand in for the planes of their events.

    Returns
    -------
    SeismogenicDepth
        With a warning if the assumed rupture of a large event decides it.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.fault_zone_seismicity(1000)  # synthetic; 20 km thick at most
    >>> base = seismogenic_depth(scene.events, slip_models=scene.slip_models)
    >>> 12 < base.d95_km < 20
    True
    """
    settings = settings or ThicknessSettings()
    sources = make_sources(events, settings, slip_models)
    if not len(sources):
        raise InputError("No event has both a depth and a magnitude. Check the catalog.")
    table = describe_columns(sources, np.zeros(len(sources), dtype=int), 1, settings)
    base = column_of(table.iloc[0], sources, settings)
    if np.isfinite(base.assumed_magnitude):
        warn(
            f"The base is at {base.thickness_km:.1f} km. {base._remarks()[0]} Give `slip_models=`."
        )
    return base
