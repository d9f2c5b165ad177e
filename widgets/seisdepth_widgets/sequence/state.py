"""What the sequence view shows: which events, at which places, on which plane."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param
from scipy.spatial import KDTree

from seisdepth.errors import InputError, counted
from seisdepth.figures.location import elapsed
from seisdepth.figures.sequence import COURSES, PLACE, sequence_places
from seisdepth.io.events import PickSource, read_events
from seisdepth.location import FaultPlane, Locations, Relocation, fault_plane
from seisdepth.location._selection import places_km
from seisdepth.location.fault import not_relocated
from seisdepth.sequence.source_size import SourceSizes
from seisdepth_widgets.state import State

PICKS, TIMES, RATIOS = "picks", "differential times", "spectral ratios"
MOST_EVENTS = 100_000


class SequenceState(State):
    """`events` are in order of time, and `current` and `chosen` are rows of them.

    `attitude` is the strike and dip that the user gave; without it they are fitted.
    """

    kind, saved = "sequence", ("attitude",)

    attitude = param.NumericTuple(None, length=2)
    cluster = param.Integer(0, doc="0 shows every cluster.")
    others = param.Boolean(True, doc="Whether the events that were not relocated are shown.")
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
        table = _catalog(events).dropna(subset=PLACE)
        if not 0 < len(table) <= MOST_EVENTS:
            raise InputError(
                f"{len(table):,} events have a place and a depth. Give 1 to {MOST_EVENTS:,}, as "
                "by choosing an area or a least magnitude."
            )
        self._all = table.sort_values("time", kind="stable", ignore_index=True)
        self._moved = ~not_relocated(self._all)
        self._start = self.relocation.start if self.relocation else None
        if before is not None:
            self._start = read_events(before)
            if not self._start["event_id"].isin(table["event_id"]).any():
                raise InputError("No event in `before` is among the others. Give the same ids.")
        self._homes = self._home_clusters()
        super().__init__(worksheet, attitude=plane and (plane.strike_deg, plane.dip_deg))
        self.detail = next(iter(self.details), PICKS)
        self.show_cluster(int(bool(self.clusters)) and self.clusters[0])

    @property
    def clusters(self) -> list[int]:
        """The clusters' numbers, if there are several."""
        numbers = np.unique(self._homes).tolist()
        return numbers if len(numbers) > 1 else []

    @property
    def has_others(self) -> bool:
        """Whether some events were relocated, and some not."""
        return not self._moved.all()

    @property
    def unmoved(self) -> np.ndarray:
        """Which of the events on show were not relocated, where others were."""
        return not_relocated(self.events)

    def _home_clusters(self) -> np.ndarray:
        """Return each event's cluster; one that was not relocated is shown with the nearest."""
        if not self.relocation:
            return np.zeros(len(self._all), int)
        homes = self._all["cluster"].fillna(0).to_numpy(int, copy=True)
        place, moved = places_km(self._all), self._moved
        homes[~moved] = homes[moved][KDTree(place[moved]).query(place[~moved])[1]]
        return homes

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
        point = {name: getattr(self._fitted, name) for name in PLACE}
        return FaultPlane(**point, strike_deg=self.attitude[0], dip_deg=self.attitude[1])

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
        """The chosen events, or all that are shown, at the places on show and with their sizes."""
        table = self.events.iloc[[row for row in sorted(self.chosen) if row < self.visible]]
        table = table if self.chosen else self.events[: self.visible]
        if self.stage == "before" and self._start is not None:
            table = table[["event_id"]].merge(self._start, on="event_id").dropna(subset=PLACE)
        if self.sizes:
            fresh = [name for name in self.sizes.events if name not in table]
            table = table.merge(self.sizes.events[["event_id", *fresh]], "left", "event_id")
        return table.reset_index(drop=True)

    def places(self, *, before: bool = False) -> pd.DataFrame:
        """Return where the events lie about the plane; NaN for those with no earlier place."""
        return sequence_places(self.events, self.plane, self.before if before else None)

    @property
    def before(self) -> pd.DataFrame | None:
        """The events' earlier places, if they are known."""
        return self._start

    def show_cluster(self, number: int) -> None:
        """Show one cluster, or all for 0, and start at its largest event."""
        self._take(number, self.others)

    def show_others(self, shown: bool) -> None:
        """Show or hide the events that were not relocated, and keep the view of the rest."""
        ids, name = self.chosen_ids, self.event["event_id"]
        last = self.events["time"].iloc[max(self.visible - 1, 0)]
        whole = self.visible == len(self.events)
        with param.parameterized.batch_call_watchers(self):
            self._take(self.cluster, shown)
            names = self.events["event_id"]
            self.chosen = np.flatnonzero(names.isin(ids)).tolist()
            self.current = int(np.argmax(names == name)) if name in set(names) else self.current
            if not whole:
                self.until = float(self.time[self.events["time"] <= last].max(initial=0))

    def _take(self, number: int, others: bool) -> None:
        rows = self._moved | others
        rows = rows & (self._homes == number) if number else rows
        if not rows.any():
            raise InputError(f"There is no cluster {number}. Choose one of {self.clusters}.")
        self.events = self._all[rows].reset_index(drop=True)
        self.time, self.time_label = elapsed(self.events["time"])
        self._fitted = fault_plane(self.events)
        largest = int(self.events["magnitude"].fillna(-99).argmax())
        start = {"until": float(self.time[-1]), "current": largest, "chosen": []}
        self.param.update(cluster=number, others=others, **start)

    @property
    def chosen_ids(self) -> tuple[str, ...]:
        """The ids of the chosen events."""
        return tuple(self.events["event_id"].iloc[sorted(self.chosen)])

    def choose_ids(self, event_ids: Sequence[str]) -> None:
        """Choose events by id, of those on show."""
        if lost := sorted(set(event_ids) - set(self.events["event_id"])):
            raise InputError(f"There is no event {lost[0]!r} on show. Check its id and cluster.")
        self.chosen = np.flatnonzero(self.events["event_id"].isin(event_ids)).tolist()

    def turn(self, strike_deg: float | None = None, dip_deg: float | None = None) -> None:
        """Set the strike or the dip of the plane."""
        strike = self.plane.strike_deg if strike_deg is None else strike_deg
        dip = self.plane.dip_deg if dip_deg is None else dip_deg
        if not (np.isfinite(strike) and 0 <= dip <= 90):
            raise InputError(f"Strike {strike:g}° and dip {dip:g}° are no plane. Dip is 0 to 90°.")
        self.attitude = (float(strike) % 360, float(dip))

    def fit_plane(self) -> None:
        """Take the strike and dip that the selection outlines."""
        table = self.selection
        table = table[~table["event_id"].isin(self.events["event_id"][self.unmoved])]
        if len(table) < 4:
            have = counted(len(table), "relocated event" if self.has_others else "event")
            raise InputError(f"The selection has {have}, which outline no plane. Select more.")
        plane = fault_plane(table)
        if not self.chosen and self.visible == len(self.events) and self.stage != "before":
            self.attitude = None
        elif plane.thickness_km is not None:
            self.attitude = (plane.strike_deg, plane.dip_deg)
        self.tell(plane.headline, "warning" if plane.thickness_km is None else "info")

    def show_until(self, time: float) -> None:
        """Hide the events after a time."""
        self.until = float(np.clip(time, 0, self.time[-1]))

    def show_event(self, event_id: str) -> None:
        """Show an event's details, going to its cluster if need be."""
        event_id = str(event_id).strip()
        if (own := self._all[self._all["event_id"] == event_id]).empty:
            raise InputError(f"There is no event {event_id!r} here. Check its id.")
        if event_id not in set(self.events["event_id"]):
            row = own.index[0]
            self._take(self.cluster and int(self._homes[row]), self.others or not self._moved[row])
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


def _catalog(events: "Relocation | Locations | PickSource") -> pd.DataFrame:
    if isinstance(events, Relocation):
        return events.catalog
    return events.events if isinstance(events, Locations) else read_events(events)
