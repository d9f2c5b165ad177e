"""An analyst's picks on single records, laid over the automatic ones, and all that follows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Annotated, Any, Literal
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from obspy import UTCDateTime

from seisdepth._settings import Checked, Positive, Within
from seisdepth.depth.arrivals.picks import COLUMNS, codes_of, completed, first_waves
from seisdepth.depth.arrivals.run import ArrivalDepth, depth_from_picks
from seisdepth.depth.arrivals.tuning import MOST_STATIONS
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.mechanism.appraisal import Problem
from seisdepth.depth.mechanism.motions import first_motions, first_p_picks
from seisdepth.depth.mechanism.search import Search
from seisdepth.depth.mechanism.settings import MechanismSettings
from seisdepth.depth.mechanism.solution import MechanismSolution
from seisdepth.depth.mechanism.tuning import FEWEST_POLARITIES
from seisdepth.depth.picked.run import with_picked_phases
from seisdepth.depth.picked.times import PHASES, phase_named, travel_times_s
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, counted
from seisdepth.records import EventRecords

_SAME_ONSET_S = 1.0  # a Pg or a Pn that follows P by less than this is that P
_LATEST: WeakKeyDictionary[ArrivalDepth, tuple[set[tuple], ArrivalDepth]] = WeakKeyDictionary()


@dataclass(frozen=True, repr=False)
class StationPick(Checked):
    """One phase on one station's record. It takes the place of any other pick of that phase there.

    Attributes
    ----------
    station, phase
        `NET.STA`; and P, S, one of their branches such as Pn or PmP, or a depth phase.
    time
        In UTC, as ISO 8601 or any object that `UTCDateTime` takes.
    weight, error_s
        The weight divides the standard error, which by default is the usual one for the phase.
        A weight of 0 rejects the pick, and keeps the picker from making another.
    polarity
        The first motion of P: 1 for up, -1 for down, 0 if it cannot be told.
    """

    station: str
    phase: str
    time: Any
    weight: Annotated[float, Within(0, 100)] = 1.0
    polarity: Literal[-1, 0, 1] = 0
    error_s: Positive | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, kind in (("weight", float), ("polarity", int), ("error_s", float)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, kind(value))  # not NumPy's, which JSON refuses
        if "." not in self.station:
            raise InputError(f"station={self.station!r} lacks its network. Give it as NET.STA.")
        if self.phase not in PHASES:
            raise InputError(f"{self.phase!r} cannot be picked. Choose from {', '.join(PHASES)}.")
        try:
            if self.time is None or isinstance(self.time, int | float):
                raise TypeError
            object.__setattr__(self, "time", str(UTCDateTime(self.time)))
        except (TypeError, ValueError):
            raise InputError(
                f"time={self.time!r} is no time. Give it in UTC, as in 2008-04-18T09:37:21.35."
            ) from None

    def given(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, ready for JSON."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {f.name: value for f, value in values if f.default is MISSING or value != f.default}

    def __repr__(self) -> str:
        words = [f"{name}={value!r}" for name, value in self.given().items()]
        return f"StationPick({', '.join([*(w.partition('=')[2] for w in words[:3]), *words[3:]])})"


def automatic_picks(records: EventRecords, methods: Mapping[str, DepthEstimate]) -> pd.DataFrame:
    """Return the picks that an analyst starts from: the arrival times', or else the records'."""
    found = methods.get("arrivals")
    if isinstance(found, ArrivalDepth):
        return found.picks
    return completed(pd.DataFrame(columns=COLUMNS) if records.picks is None else records.picks)


def pick_table(
    records: EventRecords, automatic: pd.DataFrame, picks: Sequence[StationPick]
) -> pd.DataFrame:
    """Return a table like `pick_arrivals`', with an analyst's picks in place of those they mend."""
    if not picks:
        return automatic
    codes = [pick.station.split(".", 1) for pick in picks]
    own = pd.DataFrame([vars(pick) for pick in picks]).assign(
        event_id=records.event.event_id,
        network=[network for network, _ in codes],
        station=[station for _, station in codes],
    )
    table = pd.concat([automatic, completed(own)] if len(automatic) else [completed(own)])
    seconds = (table["time"] - table["time"].min()).dt.total_seconds()
    rows = zip(codes_of(table), map(phase_named, table["phase"]), seconds, strict=True)
    kept: dict[str, list[tuple[int, str, float]]] = {}
    for place, (code, phase, time_s) in enumerate(rows):
        others = kept.setdefault(code, [])
        if place >= len(automatic):
            others[:] = [old for old in others if not _same((phase, time_s), old[1:])]
        others.append((place, phase, time_s))
    return table.iloc[[row[0] for own in kept.values() for row in own]].reset_index(drop=True)


def _same(one: tuple[str, float], other: tuple[str, float]) -> bool:
    """Whether two picks at one station, each a phase and a time, are of one arrival."""
    (first, first_s), (branch, branch_s) = sorted((one, other))
    is_branch = len(first) == 1 and branch in (f"{first}g", f"{first}n")
    return first == branch or (is_branch and branch_s < first_s + _SAME_ONSET_S)


def replay_picks(
    records: EventRecords,
    methods: Mapping[str, DepthEstimate],
    picks: Sequence[StationPick],
    model: VelocityModel | None = None,
    profile: VelocityModel | None = None,
) -> dict[str, DepthEstimate]:
    """Return the methods' results with the arrival times and the depth phases of these picks.

    Depth phases are timed in `model`, by default the records', and for Pn in any local `profile`.
    """
    automatic = automatic_picks(records, methods)
    table, results = pick_table(records, automatic, picks), dict(methods)
    old = methods.get("arrivals")
    if picks and isinstance(old, ArrivalDepth):
        results["arrivals"] = replace(_solved_again(records, old, table), picks=table)
    return with_picked_phases(
        replace(records, picks=table, model=model or records.model), results, profile
    )


def _solved_again(records: EventRecords, old: ArrivalDepth, table: pd.DataFrame) -> ArrivalDepth:
    """Return the depth from other picks. A first motion or a depth phase needs no new solution."""
    times = _first_arrivals(table)
    if times == _first_arrivals(old.picks):
        return old
    latest_times, new = _LATEST.get(old, (None, old))
    if times != latest_times:
        new = depth_from_picks(records, table, old.settings)
        doubt = old.input_doubt if new.residuals is None else new.input_doubt
        new = replace(new, waveforms=old.waveforms, input_doubt=doubt)
        _LATEST[old] = times, new
    return new


def _first_arrivals(table: pd.DataFrame) -> set[tuple]:
    """Return all that the depth from arrival times reads of a table."""
    table = table[(np.array(first_waves(table)) != "") & (table["weight"] > 0)]
    columns: Iterable = (table[name] for name in ("network", "station", "phase", "time", "weight"))
    return set(zip(*columns, table["error_s"].fillna(0), strict=True))


def origin_shifts_s(
    records: EventRecords, model: VelocityModel, picks: pd.DataFrame, depths_km: ArrayLike
) -> np.ndarray:
    """Return, for each depth, the change of origin time that suits the nearest P picks."""
    times_s = first_p_picks(replace(records, picks=picks))["time_s"]
    stations = records.geometry.join(times_s, how="inner").dropna(subset="time_s")
    stations = stations.nsmallest(MOST_STATIONS, "distance_km")
    travel_s = travel_times_s(model, "P", depths_km, stations["distance_km"].to_numpy())[0]
    late_s = pd.DataFrame(stations["time_s"].to_numpy(dtype=float)[:, None] - travel_s)
    return late_s.median().fillna(0).to_numpy()


def first_motion_mechanism(
    records: EventRecords, picks: pd.DataFrame, depth_km: float
) -> MechanismSolution:
    """Return the double couple that the first motions of a table of picks give by themselves.

    Rays leave from about `depth_km`, to stations within 600 km. With fewer than eight first
    motions there is no `mechanism`, but `first_motions` still holds their rays.
    """
    depths_km = tuple(min(max(depth_km, 0.5), 700) * share for share in (0.99, 1, 1.01))
    settings = MechanismSettings(depths_km=depths_km)
    motions = first_motions(replace(records, picks=picks), depths_km, settings.distance_km[1], {})
    count = len(motions.table)
    too_few = (
        f"{counted(count, 'first motion')} within {settings.distance_km[1]:g} km; a mechanism "
        f"takes {FEWEST_POLARITIES}."
    )
    blank = MechanismSolution(
        reason=too_few * (count < FEWEST_POLARITIES),
        model_name=records.model_or_default.name,
        settings=settings,
        first_motions=motions.beside(1, np.zeros(6)).assign(agrees=True),
    )
    solution = Problem(
        search=Search([], motions, np.zeros(len(depths_km)), free_gains=False),
        blank=blank,
        azimuths_deg=motions.table["azimuth_deg"],
        units=None,
        catalog_magnitude=None,
    ).solve({})
    return replace(solution, reason=solution.reason.strip())
