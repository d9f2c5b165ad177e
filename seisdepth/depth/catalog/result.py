"""The depth catalog, and the files that it is written to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seisdepth._result import Result
from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.catalog.explain import explained
from seisdepth.depth.catalog.groups import Doubt, Findings, evidence, sort_event
from seisdepth.depth.catalog.settings import CatalogSettings
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.export import depth_row
from seisdepth.depth.relative.pair import STEP_KM
from seisdepth.earth.datum import DATUM_COLUMNS
from seisdepth.errors import InputError
from seisdepth.io.events import event_from_row
from seisdepth.io.folders.sequence import SequenceFolder
from seisdepth.io.formats.grids import write_netcdf
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.records import EventRecords

_FORMAT_VERSION = 1
_DEPTHS = ("depth_km", "low_km", "high_km", "catalog_depth_km", "magnitude")
_TIE_COLUMNS = (
    "event_id master_id depth_km low_km high_km master_depth_km difference_km separation_km "
    "east_km north_km origin_s misfit_s pn_delays p_delays s_delays azimuth_span_deg quality reason"
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DepthCatalog(Result):
    """New depths for a sequence.

    Attributes
    ----------
    events
        A row for every event, in the order of the input. `depth_km`, `low_km` and `high_km` are
        NaN and `group` is empty where it is unresolved. `review` is its place in the queue.
        The depths count from the ground, and `catalog_depth_km` from sea level.
    ties
        A row for every pair of an event and a master that was tried.
    misfits
        The misfit in seconds over `tie`, the rows of `ties`, and `depth_km`.
    failed
        By event id, why its records could not be used.
    computed
        How many steps of the kinds `absolute` and `ties` were computed, not found in the store.
    """

    _stem = "depths"
    _figure = "plot_depth_catalog"

    events: pd.DataFrame
    ties: pd.DataFrame
    misfits: xr.DataArray
    failed: dict[str, str]
    computed: dict[str, int]
    settings: CatalogSettings
    source: SequenceFolder
    worksheet: Path
    out: Path | None
    _store: Path
    _findings: dict[str, Findings] = field(default_factory=dict)

    @property
    def review_queue(self) -> list[str]:
        """The event ids, the most doubtful first and those already decided last."""
        return self.events.sort_values("review")["event_id"].tolist()

    @property
    def groups(self) -> dict[str, int]:
        """The number of events in A, B and C, and unresolved."""
        counts = self.events["group"].value_counts()
        return {name or "unresolved": int(counts.get(name, 0)) for name in ("A", "B", "C", "")}

    @property
    def headline(self) -> str:
        """How many events have a depth, in one sentence."""
        a, b, c, unresolved = self.groups.values()
        return (
            f"{a + b + c} of {len(self.events)} events have a depth: {a} in group A, {b} in B and "
            f"{c} in C; {unresolved} unresolved."
        )

    def explain(
        self, records: EventRecords, progress: Callable[[DepthEstimate], object] | None = None
    ) -> CombinedDepth:
        """Return one event's automatic depth in this catalog, with every method's evidence.

        `records` are those of `source[event_id]`, and `progress` is as for `find_depth`.
        """
        return explained(records, self._findings.get(records.event.event_id, Findings()), progress)

    def to_dict(self) -> dict[str, Any]:
        """Return the counts and each event's answer as plain values, ready for JSON."""
        names = ["event_id", *_DEPTHS[:4], *DATUM_COLUMNS, "group", "quality", "method", "reason"]
        table = self.events[names].astype(object)
        return {
            "events": len(self.events),
            "resolved": int(self.events["depth_km"].notna().sum()),
            "groups": self.groups,
            "failed": self.failed,
            "computed": self.computed,
            "review": self.review_queue,
            "depths": table.where(table.notna(), None).to_dict("records"),
        }

    def write(self, folder: str | Path) -> None:
        """Write `events.csv`, `events.xml`, `ties.csv`, `misfits.nc` and `depths.json`."""
        folder = Path(folder).expanduser()
        check_output(folder, self.source)
        super().write(folder)
        write_table(self.ties, folder / "ties.csv")
        write_netcdf(self.misfits, folder / "misfits.nc")
        write_quakeml(self.events, folder / "events.xml")
        write_table(self.events, folder / "events.csv")

    def _made_from(self) -> dict[str, Any]:
        inputs = {"folder": self.source.folder, "worksheet": self.worksheet}
        return super()._made_from() | {"inputs": inputs}

    def _repr_html_(self) -> str:
        names = ["event_id", "group", *_DEPTHS[:4], "reason"]
        first = self.events.sort_values("review")[names].head(5)
        table = first.to_html(index=False, na_rep="", float_format="{:.1f}".format)
        return f"<p><b>{escape(self.headline)}</b><br>First to review:</p>{table}"


def check_output(folder: Path, source: SequenceFolder) -> None:
    """Refuse a folder in which the results would replace the input, or be taken for it."""
    place, given = folder.resolve(), source.events_path
    ours = (place / "events.csv", place / "events.xml")
    inside = any(place == sub.resolve() for name in source if (sub := source.subfolder(name)))
    if place == source.folder.resolve() or (given and given.resolve() in ours) or inside:
        raise InputError(
            f"{folder}: the input lies there, and the new events.csv would take its place. "
            "Write the results into another folder."
        )


def catalog_tables(
    listed: pd.DataFrame, findings: dict[str, Findings], no_master: str
) -> dict[str, Any]:
    """Return the `events`, `ties` and `misfits` of a DepthCatalog."""
    rows, order, ties, curves = [], [], [], []
    for _, given in listed.iterrows():
        found = findings[given["event_id"]]
        estimate, group, doubt, masters = sort_event(found, no_master)
        estimate = replace(estimate, ground_elevation_m=(found.own or estimate).ground_elevation_m)
        more = {"group": group, "evidence": evidence(found), "masters": " ".join(masters)}
        event = event_from_row(given)
        rows.append(
            depth_row(event, estimate) | more | ({} if event.mechanism else found.source or {})
        )
        rows[-1]["notes"] = " ".join(found.notes)
        width_km = (estimate.high_km or 0) - (estimate.low_km or 0)
        size = np.nan_to_num(given["magnitude"]) if doubt == Doubt.UNRESOLVED else width_km
        order.append((doubt, -size))
        if found.tied is not None:
            ties += [{"event_id": given["event_id"], **tie} for tie in found.tied["ties"]]
            curves += found.tied["misfits"]
    events = pd.DataFrame(rows).astype(dict.fromkeys([*_DEPTHS, "ground_elevation_m"], float))
    events.insert(events.columns.get_loc("quality"), "group", events.pop("group"))
    events["review"] = np.argsort(sorted(range(len(rows)), key=order.__getitem__)) + 1
    for name in {name for each in findings.values() for name in each.source or ()}:
        if name in listed and name in events:  # a mechanism or a type that was given stays
            own = listed[name].reset_index(drop=True)
            events[name] = own.where(own.notna() & (own != ""), events[name])
    others = listed.drop(columns=events.columns, errors="ignore").reset_index(drop=True)
    table = pd.DataFrame(ties, columns=_TIE_COLUMNS.split())
    table = table.astype({n: float for n in table if n.endswith(("_km", "_s", "_deg"))})
    return {"events": events.join(others), "ties": table, "misfits": _misfits(table, curves)}


def _misfits(ties: pd.DataFrame, curves: list[tuple[float, np.ndarray] | None]) -> xr.DataArray:
    spans = {row: (round(c[0] / STEP_KM), c[1]) for row, c in enumerate(curves) if c is not None}
    count = max((first + values.size for first, values in spans.values()), default=1)
    grid = np.full((len(curves), count), np.nan, dtype="f4")
    for row, (first, values) in spans.items():
        grid[row, first : first + values.size] = values
    names = {
        name: ("tie", np.array(ties[name].tolist(), str)) for name in ("event_id", "master_id")
    }
    return xr.DataArray(
        grid,
        dims=("tie", "depth_km"),
        coords={"depth_km": STEP_KM * np.arange(count), **names},
        name="misfit_s",
        attrs={"format_version": _FORMAT_VERSION},
    )
