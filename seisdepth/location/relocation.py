"""The result of a double-difference relocation."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._result import Result
from seisdepth.earth.datum import DATUM_COLUMNS
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, counted, listing
from seisdepth.io.formats.hypodd import write_reloc
from seisdepth.io.stations import StationIndex
from seisdepth.io.table.times import seconds
from seisdepth.location._cluster import weighted_rms_s
from seisdepth.location._inputs import event_rows, rounded
from seisdepth.location.crosscheck import write_crosscheck
from seisdepth.location.fault import FaultPlane, fault_plane
from seisdepth.location.settings import RelocationSettings, Stage

CATALOG_COLUMNS = ["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]
_FAR_KM = 2.0  # routine catalogs within a network are seldom wrong by more
_PAIR = ["event_1", "event_2"]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Relocation(Result):
    """Relocated events, their errors, and what became of each differential time.

    Attributes
    ----------
    events
        The relocated events: the catalog's columns; `cluster`; `east_km`, `north_km` and
        `down_km` from the cluster's starting centroid; the bootstrap's standard errors relative
        to the cluster (`east_error_km`, `north_error_km`, `depth_error_km`); the counts of times
        (`correlation_p`, `correlation_s`, `pick_p`, `pick_s`) and their RMS; the `arrivals` that
        they rest on; `shift_km` from the start; `airquake`, true if a step would have taken the
        event above the ground; and `depth_datum` and `ground_elevation_m`.
    start
        Every event as it was given, in the same datum.
    left_out
        `event_id` and `reason` of the events that were not relocated.
    times
        The differential times, each with its last `residual_s` and `final_weight`.
    clusters
        One row a cluster: its `events`, its centroid, the count of its `anchors`, and how far they
        moved it down (`anchor_shift_km`), with the standard error of that; and how far its events
        end from their start at the median (`epicentre_shift_km`, `depth_shift_km`).
    history
        One row an iteration. The RMS is weighted as hypoDD weights it.
    stages
        Those of the largest cluster, as they were run.
    """

    events: pd.DataFrame
    start: pd.DataFrame
    left_out: pd.DataFrame
    times: pd.DataFrame
    clusters: pd.DataFrame
    history: pd.DataFrame
    stations: pd.DataFrame
    model_name: str
    settings: RelocationSettings
    model: VelocityModel | None = None
    stages: tuple[Stage, ...] = ()
    inputs: Mapping[str, str] | None = None

    _stem = "relocation"
    _figure = "plot_relocation"

    @cached_property
    def plane(self) -> FaultPlane:
        """The plane that the largest cluster outlines."""
        return fault_plane(self.events[self.events["cluster"] == self.events["cluster"].mode()[0]])

    @property
    def doubts(self) -> list[str]:
        """A warning of the clusters that end kilometres from their catalog, if there are any."""
        shifts = self.clusters.reindex(columns=["epicentre_shift_km", "depth_shift_km"])
        far = self.clusters[np.hypot(*shifts.to_numpy(dtype=float).T) > _FAR_KM]
        names = [
            f"{row.cluster} ({row.epicentre_shift_km:.1f} km across, {abs(row.depth_shift_km):.1f} "
            f"km {'down' if row.depth_shift_km > 0 else 'up'})"
            for row in far.itertuples()
        ]
        remedy = (
            "Either the catalog or the known depths that moved it are wrong; check both, and "
            "their datum."
            if far["anchors"].any()
            else "Differential times hold a cluster's place poorly. Check the model and the origin "
            "times, and keep `hold_centroid=True`."
        )
        return [f"Cluster {listing(names)} ends far from its catalog. {remedy}"] * bool(names)

    @property
    def catalog(self) -> pd.DataFrame:
        """Every event in the order given, at its new place if `relocated`, or else its old.

        `reason` says why one is not relocated.
        """
        rest = self.start[~self.start["event_id"].isin(self.events["event_id"])]
        rest = rest.filter([*CATALOG_COLUMNS, *DATUM_COLUMNS])
        why = rest["event_id"].map(self.left_out.set_index("event_id")["reason"])
        parts = [
            self.events.assign(relocated=True, reason=""),
            rest.assign(relocated=False, reason=why),
        ]
        table = pd.concat(parts).set_index("event_id")
        return table.loc[self.start["event_id"]].reset_index()

    def times_of(self, event_id: str) -> pd.DataFrame:
        """Return the times that went into an event's cluster, with that event as `event_1`.

        `distance_km` is from its epicentre to the station.
        """
        event = self.catalog.query("event_id == @event_id")
        if event.empty:
            raise InputError(f"There is no event {event_id!r}. Give an id of `start`, as text.")
        first, second = (event_rows(self.times[name], event) == 0 for name in _PAIR)
        rows = (first | second) & self.times["residual_s"].notna().to_numpy()
        own, turned = self.times[rows].astype(dict.fromkeys(_PAIR, str)), second[rows]
        own.loc[turned, _PAIR] = own.loc[turned, _PAIR[::-1]].to_numpy()
        own.loc[turned, ["dt_s", "residual_s"]] *= -1
        time_s = np.repeat(seconds(event["time"]), len(own))
        sites = self.stations.iloc[StationIndex(self.stations).rows(own, "times", time_s)]
        place = (table[name] for table in (event, sites) for name in ("latitude", "longitude"))
        return own.assign(distance_km=distance_azimuth(*place)[0]).reset_index(drop=True)

    def rms_s(self, kind: str) -> float | None:
        """Return the weighted RMS of the `pick` or `correlation` times; None if there are none."""
        times = self.times[(self.times["kind"] == kind) & (self.times["final_weight"] > 0)]
        rms = weighted_rms_s(times["residual_s"].to_numpy(), times["final_weight"].to_numpy())
        return None if np.isnan(rms) else round(rms, 6)

    def to_dict(self) -> dict[str, object]:
        """Return the figures of the summary, ready for JSON."""
        errors = self.events[["east_error_km", "north_error_km", "depth_error_km"]].median()
        anchored = self.clusters[self.clusters["anchors"] > 0]
        return {
            "relocated": len(self.events),
            "not_relocated": dict(self.left_out.to_numpy().tolist()),
            "clusters": len(self.clusters),
            "airquakes": self.events["event_id"][self.events["airquake"]].tolist(),
            "pick_rms_s": self.rms_s("pick"),
            "correlation_rms_s": self.rms_s("correlation"),
            "median_errors_km": errors.dropna().round(4).to_dict(),
            "anchored": anchored.filter(regex="^cluster|anchor").round(3).to_dict("records"),
            "plane": self.plane.to_dict(),
            "doubts": self.doubts,
            "model": self.model_name,
            "datum_m": self.settings.datum_m,
        }

    @property
    def headline(self) -> str:
        """The answer in a line."""
        fits = [
            f"{1000 * rms:.1f} ms for {name}"
            for kind, name in (("pick", "picks"), ("correlation", "correlation"))
            if (rms := self.rms_s(kind)) is not None
        ]
        return (
            f"Relocated {len(self.events)} of {len(self.start)} events in "
            f"{counted(len(self.clusters), 'cluster')}, with model {self.model_name}. "
            f"RMS: {', '.join(fits)}."
        )

    @property
    def summary(self) -> str:
        """A few sentences for a person."""
        return " ".join([self.headline, *self._remarks()])

    def _remarks(self) -> list[str]:
        lines = []
        if rose := int(self.events["airquake"].sum()):
            lines.append(f"{rose} would have left the ground, and were held below it.")
        lines += [
            f"{n} left out: {why}." for why, n in self.left_out["reason"].value_counts().items()
        ]
        lines += [
            f"{row.anchors} depths moved cluster {row.cluster} {abs(row.anchor_shift_km):.1f} ± "
            f"{row.anchor_error_km:.1f} km {'down' if row.anchor_shift_km > 0 else 'up'}."
            for row in self.clusters[self.clusters["anchors"] > 0].itertuples()
        ]
        return [*lines, "In the largest cluster: " * (len(self.clusters) > 1) + self.plane.headline]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        tables = {
            "events": self.events,
            "not_relocated": self.left_out,
            "catalog": self.catalog.filter(
                [*CATALOG_COLUMNS, *DATUM_COLUMNS, "relocated", "reason"]
            ),
            "clusters": self.clusters,
            "iterations": self.history,
        }
        return {f"{name}.csv": rounded(table) for name, table in tables.items()}

    def write(self, folder: str | Path) -> None:
        """Write the tables, `hypoDD.reloc`, and hypoDD's and GrowClust's input in `crosscheck`."""
        super().write(folder)
        write_reloc(self.events, Path(folder, "hypoDD.reloc"))
        if self.model is not None and self.stages:
            write_crosscheck(self, self.model, Path(folder, "crosscheck"))
