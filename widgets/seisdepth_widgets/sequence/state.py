"""What the sequence view shows: which events, at which places, on which plane."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.errors import InputError
from seisdepth.figures.location import elapsed
from seisdepth.io.events import PickSource, read_events
from seisdepth.location import FaultPlane, Locations, Relocation, fault_plane
from seisdepth.sequence.source_size import SourceSizes
from seisdepth_widgets.state import State

PICKS, TIMES, RATIOS = "picks", "differential times", "spectral ratios"
COURSES = {
    "along strike": "along_km",
    "depth": "depth_km",
    "from the first": "from_first_km",
    "magnitude": "magnitude",
}
MOST_EVENTS = 100_000

_PLACE = ["latitude", "longitude", "depth_km"]


class SequenceState(State):
    """`events` are in order of time, and `current` and `chosen` are rows of them.

    `attitude` is the strike and dip that the user gave; without it they are fitted.
    """

    kind, saved = "sequence", ("attitude",)

    attitude = param.NumericTuple(None, length=2)
    cluster = param.Integer(0, doc="0 shows every cluster.")
    stage: Any = param.Selector(objects=["after", "before", "both"])
    course: Any = param.Selector(objects=list(COURSES))
    colour: Any = param.Selector(objects=["time", "depth"])
    detail: Any = param.Selector(objects=[PICKS, TIMES, RATIOS])
    until = param.Number(0.0, doc="Later events are hidden; in the unit of `time_label`.")
    current = param.Integer(0)
    chosen = param.List()

    def __init__(
        self,
        events: "Relocation | Locations | PickSource",
        before: "PickSource | None" = None,
        locations: Locations | None = None,
        sizes: SourceSizes | None = None,
        plane: FaultPlane | None = None,
        worksheet: str | Path | None = None,
    ) -> None:
        self.relocation = events if isinstance(events, Relocation) else None
        self.locations = locations or (events if isinstance(events, Locations) else None)
        self.sizes = sizes
        found = isinstance(events, Relocation | Locations)
        table = (events.events if found else read_events(events)).dropna(subset=_PLACE)  # type: ignore[union-attr]
        if not 0 < len(table) <= MOST_EVENTS:
            raise InputError(
                f"{len(table):,} events have a place and a depth. Give 1 to {MOST_EVENTS:,}, as "
                "by choosing an area or a least magnitude."
            )
        self._all = table.sort_values("time", kind="stable", ignore_index=True)
        self._start = self.relocation.start if self.relocation else None
        if before is not None:
            self._start = read_events(before)
            if not self._start["event_id"].isin(table["event_id"]).any():
                raise InputError("No event in `before` is among the others. Give the same ids.")
        super().__init__(worksheet, attitude=plane and (plane.strike_deg, plane.dip_deg))
        self.detail = next(iter(self.details), PICKS)
        self.show_cluster(int(bool(self.clusters)) and self.clusters[0])

    @property
    def clusters(self) -> list[int]:
        """The clusters' numbers, if there are several."""
        numbers = sorted(self.relocation.clusters["cluster"]) if self.relocation else []
        return [int(number) for number in numbers] if len(numbers) > 1 else []

    @property
    def details(self) -> list[str]:
        """What there is to show of an event."""
        held = {PICKS: self.locations, TIMES: self.relocation, RATIOS: self.sizes}
        return [name for name, result in held.items() if result]

    @property
    def has_before(self) -> bool:
        """Whether the events' earlier places are known."""
        return self._start is not None

    @property
    def plane(self) -> FaultPlane:
        """The plane of the sections, through the events' centroid."""
        if self.attitude is None:
            return self._fitted
        return replace(self._fitted, strike_deg=self.attitude[0], dip_deg=self.attitude[1])

    @property
    def event(self) -> pd.Series:
        """The event whose details are shown."""
        return self.events.iloc[self.current]

    @property
    def visible(self) -> int:
        """How many events have happened by `until`."""
        return int(np.searchsorted(self.time, self.until, "right"))

    @property
    def selection(self) -> pd.DataFrame:
        """The chosen events, or all that are shown, with their sizes."""
        table = self.events.iloc[[row for row in self.chosen if row < self.visible]]
        table = table if self.chosen else self.events[: self.visible]
        if self.sizes:
            fresh = [name for name in self.sizes.events if name not in table]
            table = table.merge(self.sizes.events[["event_id", *fresh]], "left", "event_id")
        return table.reset_index(drop=True)

    def places(self, *, before: bool = False) -> pd.DataFrame:
        """Return where the events lie about the plane; NaN for those with no earlier place."""
        table = self.events
        if before and self._start is not None:
            table = table[["event_id"]].merge(self._start, "left", "event_id")
        known = table.dropna(subset=_PLACE)
        place = self.plane.project(known).assign(depth_km=known["depth_km"]).reindex(table.index)
        offsets = place[["east_km", "north_km", "depth_km"]]
        return place.assign(
            from_first_km=np.linalg.norm(offsets - offsets.bfill().iloc[0], axis=1),
            magnitude=self.events["magnitude"],
            time=self.time,
        )

    def show_cluster(self, number: int) -> None:
        """Show one cluster, or all for 0, and start at its largest event."""
        table = self._all[self._all["cluster"] == number] if number else self._all
        if table.empty:
            raise InputError(f"There is no cluster {number}. Choose one of {self.clusters}.")
        self.events = table.reset_index(drop=True)
        self.time, self.time_label = elapsed(self.events["time"])
        self._fitted = fault_plane(self.events)
        largest = int(self.events["magnitude"].fillna(-99).argmax())
        self.param.update(cluster=number, until=float(self.time[-1]), current=largest, chosen=[])

    def turn(self, strike_deg: float | None = None, dip_deg: float | None = None) -> None:
        """Set the strike or the dip of the plane."""
        strike = self.plane.strike_deg if strike_deg is None else strike_deg
        dip = self.plane.dip_deg if dip_deg is None else dip_deg
        if not (np.isfinite(strike) and 0 <= dip <= 90):
            raise InputError(f"Strike {strike:g}° and dip {dip:g}° are no plane. Dip is 0 to 90°.")
        self.attitude = (float(strike) % 360, float(dip))

    def fit_plane(self) -> None:
        """Take the strike and dip that the selection outlines."""
        if len(table := self.selection) < 4:
            raise InputError(f"{len(table)} events outline no plane. Select 4 or more.")
        plane = fault_plane(table)
        self.attitude = (
            None if len(table) == len(self.events) else (plane.strike_deg, plane.dip_deg)
        )
        self.tell(f"Fitted the plane to {len(table):,} events.")

    def show_until(self, time: float) -> None:
        """Hide the events after a time."""
        self.until = float(np.clip(time, 0, self.time[-1]))

    def show_event(self, event_id: str) -> None:
        """Show an event's details, going to its cluster if need be."""
        event_id = str(event_id).strip()
        if (own := self._all[self._all["event_id"] == event_id]).empty:
            raise InputError(f"There is no event {event_id!r} here. Check its id.")
        if self.cluster and own["cluster"].iloc[0] != self.cluster:
            self.show_cluster(int(own["cluster"].iloc[0]))
        self._show(int(np.argmax(self.events["event_id"] == event_id)))

    def step(self, step: int) -> None:
        """Show a later or an earlier event: of the chosen, and with ratios if those are shown."""
        rows = np.array(sorted(self.chosen) or range(len(self.events)))
        if self.detail == RATIOS and self.sizes:
            rows = rows[self.events["event_id"].iloc[rows].isin(self.sizes.fits).to_numpy()]
        if (beyond := rows[(rows - self.current) * step > 0][::step]).size:
            self._show(int(beyond[0]))
        else:
            self.tell(f"There is no {'later' if step > 0 else 'earlier'} event.")

    def _show(self, row: int) -> None:
        self.param.update(current=row, until=max(self.until, float(self.time[row])))

    def swap_stage(self) -> None:
        """Go from the places after relocation to those before, or back."""
        if not self.has_before:
            raise InputError("The earlier places are unknown. Give a relocation, or `before`.")
        self.stage = "after" if self.stage == "before" else "before"

    def next_detail(self) -> None:
        """Show the next kind of detail."""
        if details := self.details:
            self.detail = details[(details.index(self.detail) + 1) % len(details)]
