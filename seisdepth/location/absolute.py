"""Location of single events in a 1-D model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._result import Result
from seisdepth.depth.arrivals.hypocentres import OUTLIER_SIGMAS, Errors, Hypocentres, shared_error
from seisdepth.earth.datum import labelled
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, counted
from seisdepth.io.events import PickSource, read_arrivals, read_events
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.io.table.times import utc
from seisdepth.location._appraisal import appraise
from seisdepth.location._inputs import (
    DepthSource,
    event_rows,
    named_inputs,
    rounded,
    usable_picks,
)
from seisdepth.location._observations import (
    DELAYS,
    delay_terms,
    given_delays,
    known_depths,
    observations,
    with_delays,
)
from seisdepth.location.settings import LocationSettings

_REGIONAL_KM = 1000.0  # from the first stations; picks within it find the epicentre at first


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Locations(Result):
    """Hypocentres, their errors, and the residual of every pick.

    Attributes
    ----------
    events
        The catalog's columns, then `low_km` and `high_km` (90 %), `depth_constrained`, `rms_s`,
        the counts of `picks` and `outliers`, `gap_deg`, `nearest_km`, standard errors, the 90 %
        ellipsoid (`major_km`, `major_azimuth_deg`, `major_plunge_deg` and so on), a `note`,
        `depth_datum` and `ground_elevation_m`.
    picks
        Those that were used, with `distance_km`, `azimuth_deg`, `residual_s` (observed less
        computed), `model_residual_s` (what would be left if the hypocentre were moved to suit the
        model as it stands; `rms_s` is of these), `error_s` and `outlier`.
    stations
        As given, with `p_delay_s` and `s_delay_s`; give it to the next call to keep the delays.
    left_out
        `event_id` and `reason` of the events that could not be located.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    stations: pd.DataFrame
    left_out: pd.DataFrame
    model_name: str
    settings: LocationSettings
    model: VelocityModel | None = None
    inputs: Mapping[str, str] | None = None

    _stem = "locations"
    _figure = "plot_location_residuals"

    def to_dict(self) -> dict[str, object]:
        """Return the figures of the summary, ready for JSON."""
        return {
            "located": len(self.events),
            "not_located": dict(self.left_out.to_numpy().tolist()),
            "depth_not_constrained": int((~self.events["depth_constrained"]).sum()),
            "median_rms_s": round(float(self.events["rms_s"].median()), 4),
            "picks": len(self.picks),
            "outliers": int(self.picks["outlier"].sum()),
            "model": self.model_name,
            "datum_m": self.settings.datum_m,
        }

    @property
    def headline(self) -> str:
        """The answer in a line."""
        values, count = self.to_dict(), len(self.events)
        text = (
            f"Located {count:,} of {counted(count + len(self.left_out), 'event')} in model "
            f"{self.model_name}; "
            f"median RMS {values['median_rms_s']:.3f} s, {values['outliers']} of "
            f"{values['picks']} picks are outliers."
        )
        if count == 1:
            event, zero = self.events.iloc[0], "the datum" if self.settings.datum_m else "sea level"
            return (
                f"{text} {event.latitude:.4f}, {event.longitude:.4f}, {event.depth_km:.1f} km "
                f"below {zero} (90 %: {event.low_km:.1f} to {event.high_km:.1f} km). {event.note}"
            ).strip()
        loose = values["depth_not_constrained"]
        return text + (f" The depth is not constrained for {loose} of them." if loose else "")

    @property
    def summary(self) -> str:
        """The same as `headline`."""
        return self.headline

    def _remarks(self) -> list[str]:
        return [f"Event {name} was not located: {why}." for name, why in self.left_out.values[:5]]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        tables = {"events": self.events, "residuals": self.picks, "not_located": self.left_out}
        tables |= {"station_delays": self.stations} if self.settings.solve_delays else {}
        return {f"{name}.csv": rounded(table) for name, table in tables.items()}


def locate(
    picks: PickSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    events: "PickSource | None" = None,
    depths: "DepthSource | None" = None,
    settings: LocationSettings | None = None,
) -> Locations:
    """Locate each event from its arrival times.

    Every depth is tried, and no starting location is used.

    Parameters
    ----------
    picks
        Anything that `read_arrivals` reads. `P` and `S` are first arrivals; `Pg`, `Pn`, `PmP`,
        their S twins and depth phases such as `sPg` and `pPn` are traced as named.
    stations
        With `elevation_m`, and perhaps `p_delay_s` and `s_delay_s`, which are added to the
        computed times.
    model
        A model, its file or its name; ak135 by default. Its spread, if it has one, is its error.
    events
        A catalog from which the magnitudes are taken, if the file of picks has none.
    depths
        Depths found otherwise, which count as data: a table of `event_id`, `depth_km`, `low_km`
        and `high_km` (90 %), a dict of `DepthEstimate` by id, or a list of such. They count
        from the ground, unless a column `depth_datum` says `sea level`.
    settings
        The picks' errors, the limits of depth and distance, the datum, and station delays.

    Returns
    -------
    Locations
        The `events` with their errors, the residual of each of the `picks`, and those `left_out`.

    Raises
    ------
    InputError
        If a file is malformed, an id is used twice, or no event has picks enough.

    Examples
    --------
    >>> from seisdepth.datasets import fault_cluster
    >>> scene = fault_cluster(5)  # synthetic, at 8 to 10 km
    >>> located = locate(scene.picks, scene.stations, scene.model)
    >>> low_km, high_km = located.events["low_km"], located.events["high_km"]
    >>> int(scene.truth["depth_km"].between(low_km, high_km).sum())
    5
    """
    settings = settings or LocationSettings()
    model, network = model_or_default(model), read_stations(stations, lines=True)
    catalog, given = read_arrivals(picks)
    ids = given["event_id"] if catalog is None else catalog["event_id"]
    wanted = pd.DataFrame({"event_id": ids.replace("", "event").unique()})
    given = given.assign(event_id=given["event_id"].replace("", "event"))
    table = observations(usable_picks(given, network), network, wanted, model, settings)
    catalog = catalog if events is None else read_events(events)
    grounded = wanted.assign(ground_elevation_m=_listed(wanted, catalog, "ground_elevation_m"))
    anchors = known_depths(depths, grounded, table, network, model, settings.datum_m)
    found, table, reasons = rough_places(table, anchors, model, settings)
    enough = reasons == ""
    left_out = wanted.assign(reason=reasons)[~enough].reset_index(drop=True)
    network = network.assign(**{name: given_delays(network, name) for name in DELAYS.values()})
    if settings.solve_delays:
        found.scan()
        terms, keys = delay_terms(table)
        network = with_delays(network, keys, found.solve_delays(terms, settings.delay_error_s))
    quality = appraise(found, *found.scan(), table["phase"].str.match("[ps]").to_numpy())
    located = wanted[enough].reset_index(drop=True)
    located = located.assign(
        time=utc(table["first_s"].to_numpy()[found.bounds[:, 0]] + found.states[:, 3]),
        latitude=found.centres[:, 0],
        longitude=found.centres[:, 1],
        depth_km=found.states[:, 2],
        magnitude=_listed(located, catalog, "magnitude"),
    )
    used = table[["event_id", "network", "station", "phase", "time", "weight"]].assign(
        distance_km=found.distance_km,
        azimuth_deg=found.azimuth_deg,
        residual_s=found.exact[:, 4],
        model_residual_s=found.model_residual_s,
        error_s=found.error_s,
        outlier=np.abs(found.sigmas) >= OUTLIER_SIGMAS,
    )
    ground_m = grounded["ground_elevation_m"].to_numpy()[enough]
    located = located.join(quality).assign(depth_datum="", ground_elevation_m=ground_m)
    return Locations(
        events=labelled(located, settings.datum_m, network),
        picks=used.reset_index(drop=True),
        stations=network.drop(columns="line", errors="ignore"),
        left_out=left_out,
        model_name=model.name,
        settings=settings,
        model=model,
        inputs=named_inputs(picks=picks, stations=stations, events=events, depths=depths),
    )


def rough_places(
    picks: pd.DataFrame, anchors: np.ndarray, model: VelocityModel, settings: LocationSettings
) -> tuple[Hypocentres, pd.DataFrame, np.ndarray]:
    """Return the events that have near picks enough, those picks, and why each other has not."""
    near = picks[picks["from_first_km"] <= max(settings.max_distance_km, _REGIONAL_KM)]
    found, used, reasons = _sought(near, anchors, model, settings)
    if (far := found.distance_km > settings.max_distance_km).any():
        return _sought(near.drop(used.index[far]), anchors, model, settings)
    return found, used, reasons


def _sought(
    picks: pd.DataFrame, anchors: np.ndarray, model: VelocityModel, settings: LocationSettings
) -> tuple[Hypocentres, pd.DataFrame, np.ndarray]:
    counts = picks.groupby("event")["site"].agg(["size", "nunique"])
    size, sites = counts.reindex(range(len(anchors)), fill_value=0).to_numpy().T
    enough = (size + np.isfinite(anchors[:, 0]) >= 4) & (sites >= 3)
    reasons = np.full(len(anchors), "", dtype=object)
    for event in np.flatnonzero(~enough):
        reasons[event] = (
            f"it has {size[event]} usable picks at {sites[event]} stations, and needs 4 at 3"
        )
    if not enough.any():
        raise InputError(f"No event can be located. Of the first, {reasons[0]}. Give more picks.")
    picks = picks[enough[picks["event"]]]
    picks = picks.assign(event=(enough.cumsum() - 1)[picks["event"]])
    shared = min(settings.model_error / LocationSettings.model_error, 2) * shared_error(model)
    errors = Errors(path=settings.model_error, shared=shared * settings.shared_error)
    found = Hypocentres(picks, anchors[enough], model, errors, settings.max_depth_km)
    found.find()
    return found, picks, reasons


def compare_models(results: Iterable[Locations]) -> pd.DataFrame:
    """Rank locations of the same picks in several models, as Ramírez-Ramos et al. (2015) do.

    Returns
    -------
    pandas.DataFrame
        One row a model, the best first: the events' median `rms_s`, the `median_residual_s` in
        size over all picks, the residuals' `trend_s_per_100_km` with distance, the count of
        `outliers`, and the `median_depth_km`.
    """
    rows = []
    for result in results:
        picks, good = result.picks, result.picks[~result.picks["outlier"]]
        distance = good["distance_km"] - good["distance_km"].mean()
        trend = distance @ good["model_residual_s"] / (distance @ distance)
        rows.append(
            {
                "model": result.model_name,
                "rms_s": result.events["rms_s"].median(),
                "median_residual_s": picks["model_residual_s"].abs().median(),
                "trend_s_per_100_km": 100 * trend,
                "outliers": int(picks["outlier"].sum()),
                "median_depth_km": result.events["depth_km"].median(),
            }
        )
    if not rows:
        raise InputError("There is nothing to compare. Give the results of `locate`.")
    return pd.DataFrame(rows).sort_values("median_residual_s", ignore_index=True)


def _listed(located: pd.DataFrame, catalog: pd.DataFrame | None, name: str) -> np.ndarray | float:
    if catalog is None or name not in catalog:
        return np.nan
    return np.append(catalog[name], np.nan)[event_rows(located["event_id"], catalog)]
