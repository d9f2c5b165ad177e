"""Which share of earlier seismicity lies above the bottom of later ruptures."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.earth.geodesy import east_north_km
from seisdepth.errors import InputError, counted, warn
from seisdepth.io.formats.fsp import SlipModel
from seisdepth.thickness.assumed import is_assumed
from seisdepth.thickness.moment import Sources, percent_depths_km, share_below
from seisdepth.thickness.selection import column, require_columns, select_events
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import (
    SlipSource,
    find_mainshock,
    make_sources,
    read_slip_models,
    subfault_heights_km,
    trim_slip_model,
)

_FIRST_DAY = pd.Timedelta(hours=24)
_FEWEST_AFTERSHOCKS = 10
_CORE_PERCENT = 95  # of the first day's aftershocks, the nearest to the rupture, outline its region
_MARGIN_KM = 1.0
_OUTLIER_PERCENT = 90.0
_MEASURES = ("moment", "hypocentre")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Result):
    """How well the seismicity before large earthquakes foretold the depth of their ruptures.

    Attributes
    ----------
    models
        A row for each slip model: `name`, `event_id`; `bottom_km` after trimming, and
        `bottom_error_km`, half a subfault; `n_events` earlier events in its region. Then, for
        both `moment_` and `hypocentre_`: `percent` above the bottom, the same for the `shallow`
        and `deep` extremes, and `depth_km`, the depth predicted by the mean percent, with
        `low_km` and `high_km` for one standard deviation. `assumed_event` is an earlier large
        event whose assumed rupture has most of the moment below the bottom, and
        `moment_percent_without_assumed` leaves such events out. `excluded` says why a model is
        not in the means.
    moment_percent, moment_error, hypocentre_percent, hypocentre_error
        The mean and the standard deviation over the models.
    moment_correlation, hypocentre_correlation
        Pearson's r between predicted depth and rupture bottom, and the chance of one as high.
    """

    _stem = "calibration"
    _figure = "plot_thickness_calibration"

    models: pd.DataFrame
    moment_percent: float
    moment_error: float
    moment_correlation: tuple[float, float]
    hypocentre_percent: float
    hypocentre_error: float
    hypocentre_correlation: tuple[float, float]
    settings: ThicknessSettings

    @property
    def headline(self) -> str:
        """The mean share of earlier moment and hypocentres above the ruptures' bottoms."""
        used = counted(int((self.models["excluded"] == "").sum()), "slip model")
        return (
            f"Above the bottom of {used} lay {self.moment_percent:.2f} % of the earlier moment "
            f"and {self.hypocentre_percent:.2f} % of the earlier hypocentres."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the means and the models, ready for JSON."""
        names = [f"{a}_{b}" for a in _MEASURES for b in ("percent", "error", "correlation")]
        summary = {name: getattr(self, name) for name in names}
        return plain(summary | {"models": self.models.to_dict("records")})

    def write(self, folder: str | Path) -> None:
        """Write `calibration.csv`, `.json` and `.png`."""
        super().write(folder)
        self._write_plot(Path(folder, "calibration.png"))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"calibration.csv": self.models}

    def _remarks(self) -> list[str]:
        out, lines = self.models[self.models["excluded"] != ""], []
        for measure, what in zip(_MEASURES, ("Moment", "Hypocentres"), strict=True):
            error, (r, p) = (getattr(self, f"{measure}_{n}") for n in ("error", "correlation"))
            median = self.models[f"{measure}_percent"].drop(out.index).median()
            spread = f"standard deviation {error:.2f} %, " * bool(np.isfinite(error))
            fit = f"; predicted against true bottom: r = {r:.2f}, p = {p:.2g}"
            lines.append(f"{what}: {spread}median {median:.2f} %{fit * bool(np.isfinite(r))}")
        return lines + [f"{row.name} is left out: {row.excluded}" for row in out.itertuples()]

    def __repr__(self) -> str:
        return "\n  ".join([self.headline, *self._remarks()])


def _in_region(
    model: SlipModel, catalog: pd.DataFrame, mainshock: pd.Series, earlier: pd.DataFrame
) -> np.ndarray:
    """Return which earlier events lie in the outline of the rupture and its first day."""
    import shapely

    centre = mainshock["latitude"], mainshock["longitude"]

    def points(table: Any) -> np.ndarray:
        east, north = east_north_km(table["latitude"], table["longitude"], *centre)
        return np.column_stack([east.ravel(), north.ravel()])

    corners = points(dict(zip(("latitude", "longitude"), model.corners(), strict=False)))
    rupture = shapely.MultiPoint(corners).convex_hull
    reach_km = max(5.0, 0.15 * float(np.hypot(*np.ptp(corners, axis=0))))
    after = points(
        catalog[catalog["time"].between(mainshock["time"], mainshock["time"] + _FIRST_DAY)]
    )
    distance = shapely.distance(rupture, shapely.points(after))
    after, distance = after[distance <= reach_km], distance[distance <= reach_km]
    if distance.size < _FEWEST_AFTERSHOCKS:
        region = rupture.buffer(reach_km / 2)
    else:
        core = after[distance <= np.percentile(distance, _CORE_PERCENT)]
        region = shapely.MultiPoint([*corners, *core]).convex_hull.buffer(_MARGIN_KM)
    farthest_deg = np.abs(region.bounds).max() / 100
    near = np.flatnonzero(np.abs(column(earlier, "latitude") - centre[0]) <= farthest_deg)
    return near[shapely.contains_xy(region, *points(earlier.iloc[near]).T)]


def _percents_above(sources: Sources, bottom_km: float) -> dict[str, float]:
    percents, events = {}, sources.take(np.flatnonzero(sources.is_event))
    for name, sign in (("percent", 0), ("shallow", -1), ("deep", 1)):
        top = sources.extreme_top_km(sign) if sign else sources.top_km
        below = np.average(
            share_below(bottom_km, top, sources.height_km), weights=sources.moment_nm
        )
        percents[f"moment_{name}"] = 100 * (1 - below)
        above = events.depth_km + sign * events.error_km <= bottom_km + 1e-6
        percents[f"hypocentre_{name}"] = 100 * above.mean()
    return percents


def _without_assumed(sources: Sources, bottom_km: float, percent: float) -> dict[str, Any]:
    """Return the assumed rupture that decides the `percent` above a bottom, and that without it."""
    share, assumed = share_below(bottom_km, sources.top_km, sources.height_km), is_assumed(sources)
    below, name = share * sources.moment_nm, ""
    if below[assumed].sum() > below[~assumed].sum():
        name = sources.names[sources.owner[np.argmax(below * assumed)]]
        rest = sources.moment_nm[~assumed].sum()
        percent = 100 * (1 - below[~assumed].sum() / rest) if rest else np.nan
    return {"assumed_event": name, "moment_percent_without_assumed": percent}


def _predicted_km(sources: Sources | None, measure: str, percent: float) -> float:
    if sources is None:
        return np.nan
    percent = float(np.clip(percent, 0, 100))
    if measure == "hypocentre":
        return float(np.percentile(sources.depth_km[sources.is_event], percent))
    group = np.zeros(len(sources), dtype=int)
    return percent_depths_km(
        group, 1, sources.top_km, sources.height_km, sources.moment_nm, percent
    )[0]


def _test(
    whole: SlipModel, catalog: pd.DataFrame, chosen: pd.DataFrame, s: ThicknessSettings
) -> tuple[dict[str, Any], Sources | None]:
    model = trim_slip_model(whole)
    half = subfault_heights_km(model) / 2
    bottoms = model.subfaults["depth_km"].to_numpy() + half
    bottom = round(float(bottoms.max()), 3)
    row = {"name": model.name, "event_id": "", "bottom_km": bottom, "n_events": 0}
    row |= {"bottom_error_km": half[bottoms.argmax()], "assumed_event": ""}
    if (place := find_mainshock(whole, catalog)) is None:
        return row | {"excluded": "its event is not in the catalog"}, None
    mainshock = catalog.iloc[place]
    earlier = chosen[chosen["time"] < mainshock["time"]]
    sources = make_sources(earlier.iloc[_in_region(model, catalog, mainshock, earlier)], s)
    row |= {"event_id": mainshock.get("event_id", ""), "n_events": len(sources)}
    if len(sources) < s.min_events:
        return row | {"excluded": f"only {len(sources)} events came before it"}, None
    percents = _percents_above(sources, bottom)
    row |= _without_assumed(sources, bottom, percents["moment_percent"])
    reason = ""
    if mainshock["depth_km"] > bottom + max(half.max(), 2.0):
        reason = "it ends above its own hypocentre"
    elif (
        whole.depth_km < (whole.subfaults["depth_km"] - subfault_heights_km(whole) / 2).min() - 0.5
    ):
        reason = "it starts below its own hypocentre"
    elif percents["moment_percent"] < _OUTLIER_PERCENT:
        reason = f"{100 - percents['moment_percent']:.0f} % of the earlier moment lies below it"
    return row | percents | {"excluded": reason}, sources


def calibrate(
    catalog: pd.DataFrame,
    slip_models: SlipSource,
    settings: ThicknessSettings | None = None,
    *,
    exclude: Collection[str] = (),
) -> Calibration:
    """Find the percentile of earlier seismicity that predicts the bottom of later ruptures.

    Each model is trimmed, and compared with the selected events before its mainshock in the
    region of its first 24 hours of aftershocks. As in the paper, a model is left out of the means
    if few events came before it, if it misses its hypocentre, or if it lies far above the
    earlier moment, as where it borders on deeper seismicity.

    Parameters
    ----------
    catalog
        The whole catalog. The mainshocks and their aftershocks are looked up in all of it;
        `settings` selects the earlier events.
    exclude
        The names of further models to leave out.
    """
    from scipy import stats

    s = settings or ThicknessSettings()
    require_columns(catalog, "time")
    chosen, models = select_events(catalog, s).events, read_slip_models(slip_models)
    if not models:
        raise InputError("There is no slip model to calibrate with. Give .fsp files.")
    rows, regions = zip(*(_test(model, catalog, chosen, s) for model in models), strict=True)
    table = pd.DataFrame(rows)
    table.loc[table["name"].isin(list(exclude)), "excluded"] = "by request"
    used = table["excluded"] == ""
    if not used.any():
        raise InputError(
            f"No slip model can be used; of {table['name'][0]}, {table['excluded'][0]}. "
            "Give a catalog that starts years before the modelled earthquakes."
        )
    for row in table[used & (table["assumed_event"] != "")].itertuples():
        warn(
            f"The assumed rupture of event {row.assumed_event} decides the test of {row.name}: "
            f"{row.moment_percent:.2f} % of the earlier moment lies above its bottom, and "
            f"{row.moment_percent_without_assumed:.2f} % without that rupture."
        )
    results: dict[str, Any] = {}
    for measure in _MEASURES:
        mean, spread = table.loc[used, f"{measure}_percent"].agg(["mean", "std"])
        for name, sign in (("depth", 0), ("low", -1), ("high", 1)):
            percent = mean + sign * np.nan_to_num(spread)
            table[f"{measure}_{name}_km"] = [_predicted_km(r, measure, percent) for r in regions]
        pair = table.loc[used, [f"{measure}_depth_km", "bottom_km"]].to_numpy().T
        varied = used.sum() > 2 and np.ptp(pair, axis=1).all()
        fit = stats.pearsonr(*pair, alternative="greater") if varied else (np.nan, np.nan)
        results[f"{measure}_correlation"] = (float(fit[0]), float(fit[1]))
        results |= {f"{measure}_percent": float(mean), f"{measure}_error": float(spread)}
    table["excluded"] = table.pop("excluded")
    return Calibration(models=table.round(3), settings=s, **results)
