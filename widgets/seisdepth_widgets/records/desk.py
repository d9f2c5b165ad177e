"""One event's picks, what an analyst does to them, and what follows. Nothing is drawn here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import param

from seisdepth.depth.arrivals.picks import codes_of, seconds_after
from seisdepth.depth.combined import CombinedDepth, combine_depths
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.picked.times import DEPTH_PHASES, phase_named
from seisdepth.depth.review import StationPick, first_motion_mechanism
from seisdepth.depth.review.arrivals import automatic_picks, pick_table, replay_picks
from seisdepth.errors import InputError
from seisdepth.records import EventRecords
from seisdepth_widgets.background import Job
from seisdepth_widgets.state import State

Picks = tuple[StationPick, ...]

_USUAL_DEPTH_KM = 10.0
_WEIGHTS = (0.25, 0.5, 0.75, 1.0)
_FIRST_P = ("P", "Pn", "Pg")
_SAME_SWING_S = 0.3  # a pick that is moved farther leaves the picker's first motion behind


@dataclass(frozen=True)
class Outcome:
    """What a set of picks gives. There is no answer before the first method has ended."""

    answer: CombinedDepth | None
    mechanism: MechanismSolution


def likeliest_km(answer: DepthEstimate | None) -> float:
    """Return the depth that an answer favours, even if it is unresolved."""
    if answer is None or answer.probability is None:
        return _USUAL_DEPTH_KM
    return float(answer.probability.idxmax() if answer.depth_km is None else answer.depth_km)


class Desk(param.Parameterized):
    """The picks of the event that a tool has open. The tool's own state keeps and saves them.

    Parameters
    ----------
    keep
        Stores the analyst's picks as one step. It is told whether a depth phase has changed.

    Attributes
    ----------
    outcome
        It lags behind the picks while `busy`.
    """

    outcome = param.ClassSelector(class_=Outcome)

    def __init__(self, state: State, keep: Callable[[Picks, bool], object]) -> None:
        super().__init__()
        self._state, self._keep = state, keep
        self._job: Job | None = None
        self._asked: object = None
        self.records: EventRecords | None = None
        self.methods: Mapping[str, DepthEstimate] = {}
        self.picks: Picks = ()
        self.automatic = self.table = pd.DataFrame()
        self.busy = False

    def take_up(
        self, records: EventRecords, methods: Mapping[str, DepthEstimate], picks: Picks
    ) -> None:
        """Hold an event, the automatic results so far, and the analyst's picks."""
        fresh = records is not self.records or dict(methods) != self.methods
        if records is not self.records:
            self.outcome = None
        if fresh:
            self.records, self.methods = records, dict(methods)
            self.automatic = automatic_picks(records, methods)
        if fresh or picks != self.picks:
            self.picks, self.table = picks, pick_table(records, self.automatic, picks)
            self._asked, self.busy = None, True
            if self._job:
                self._job.cancelled = True

    def follow(self, answer: CombinedDepth | None = None) -> None:
        """Work out the `outcome` in the background; a host that has the answer gives it."""
        records, methods, picks, table = self.records, self.methods, self.picks, self.table
        if records is None or self._asked is (answer or table):
            return

        def work(job: Job) -> Outcome:
            found = answer
            if found is None and methods:
                found = combine_depths(replay_picks(records, methods, picks))
            job.progress()
            return Outcome(found, first_motion_mechanism(records, table, likeliest_km(found)))

        def done(job: Job) -> None:
            self.busy = False
            with self._state.reporting():
                self.outcome = job.value
                if job.error:
                    raise job.error

        earlier, self._asked, self.busy = self._job, answer or table, True
        if earlier:
            earlier.cancelled = True
        self._job = Job("Following the picks", work, done, lambda: None, self._state.soon)
        self._job.start(earlier)

    def wait(self) -> None:
        """Block until the outcome is that of the picks."""
        if self._job:
            self._job.wait()

    def listed(self) -> pd.DataFrame:
        """Return the picks of known phases, with `code`, `time_s` and whether they are `own`."""
        assert self.records is not None
        codes, phases = codes_of(self.table), [phase_named(name) for name in self.table["phase"]]
        own = {(pick.station, pick.phase) for pick in self.picks}
        table = self.table.assign(
            code=codes,
            phase=phases,
            time_s=seconds_after(self.records, self.table),
            own=[key in own for key in zip(codes, phases, strict=True)],
        )
        table = table[(table["phase"] != "") & table["time_s"].notna()]
        return table.sort_values("weight", kind="stable").drop_duplicates(
            ["code", "phase"], keep="last"
        )

    def place(self, station: str, phase: str, time_s: float) -> None:
        """Pick a phase, or move its pick, to a time after the origin time."""
        assert self.records is not None
        if station not in self.records.geometry.index:
            raise InputError(f"There is no station {station!r}. Name one as NET.STA.")
        pick = StationPick(station, phase, self.records.event.time + round(time_s, 3))
        if (row := self._row(station, phase)) is not None and row["weight"] > 0:
            near = row["own"] or abs(row["time_s"] - time_s) < _SAME_SWING_S
            pick = replace(pick, weight=float(row["weight"]), polarity=int(row["polarity"]) * near)
        self._put(pick, f"Picked {phase} at {station}")

    def nudge(self, station: str, phase: str, by_s: float) -> None:
        """Move a pick later, or with a negative time earlier."""
        self.place(station, phase, self._needed(station, phase)["time_s"] + by_s)

    def weigh(self, station: str, phase: str, steps: int) -> None:
        """Raise a pick's weight by quarters, or with a negative number lower it."""
        pick = self._pick(station, phase)
        weight = float(np.clip(round(4 * pick.weight + steps) / 4, _WEIGHTS[0], _WEIGHTS[-1]))
        if (weight - pick.weight) * steps > 0:
            self._put(replace(pick, weight=weight), f"Weighed {phase} at {station} as {weight:g}")

    def first_motion(self, station: str, polarity: int) -> None:
        """Give the station's first P a polarity; the one that it has already is taken off."""
        rows = self.listed().query("weight > 0").sort_values("time_s")
        phases = rows["phase"][(rows["code"] == station) & rows["phase"].isin(_FIRST_P)]
        if phases.empty:
            raise InputError(f"A first motion belongs to a pick. Pick P at {station} first.")
        pick = self._pick(station, phases.iloc[0])
        sign: Any = 0 if pick.polarity == polarity else polarity
        words = {1: "up", -1: "down", 0: "unknown"}[sign]
        self._put(replace(pick, polarity=sign), f"Marked the first motion at {station} {words}")

    def delete(self, station: str, phase: str) -> None:
        """Remove a pick. One that a picker or a file would bring back gets a weight of 0."""
        assert self.records is not None
        pick, others = self._pick(station, phase), self._others(station, phase)
        before = pick_table(self.records, self.automatic, others)
        if len(before) < len(self.table):
            return self._store(others, phase, f"Deleted {phase} at {station}")
        return self._put(replace(pick, weight=0.0, polarity=0), f"Rejected {phase} at {station}")

    def restore(self, station: str) -> None:
        """Go back to the automatic picks at a station."""
        if not (own := [pick.phase for pick in self.picks if pick.station == station]):
            raise InputError(f"You have changed no pick at {station}.")
        others = tuple(pick for pick in self.picks if pick.station != station)
        phase = max(own, key=DEPTH_PHASES.__contains__)
        self._store(others, phase, f"Restored the automatic picks at {station}")

    def _row(self, station: str, phase: str) -> Any:
        table = self.listed()
        rows = table[(table["code"] == station) & (table["phase"] == phase)]
        return rows.iloc[0] if len(rows) else None

    def _needed(self, station: str, phase: str) -> Any:
        if (row := self._row(station, phase)) is None:
            raise InputError(f"There is no pick of {phase} at {station}.")
        return row

    def _pick(self, station: str, phase: str) -> StationPick:
        row = self._needed(station, phase)
        error_s = float(row["error_s"]) if row["error_s"] > 0 else None
        values: Any = (float(row["weight"]), int(row["polarity"]), error_s)
        return StationPick(station, phase, row["time"].isoformat(), *values)

    def _others(self, station: str, phase: str) -> Picks:
        return tuple(old for old in self.picks if (old.station, old.phase) != (station, phase))

    def _put(self, pick: StationPick, words: str) -> None:
        self._store((*self._others(pick.station, pick.phase), pick), pick.phase, words)

    def _store(self, picks: Picks, phase: str, words: str) -> None:
        assert self.records is not None
        self._state.tell(f"{words}.")
        with self._state.doing(words):
            self._keep(picks, phase in DEPTH_PHASES)
        self.take_up(self.records, self.methods, picks)
