"""Reviewers' verdicts on detected events, and which event of a run each one is about.

A detection's id changes with the band or the threshold, so a verdict goes by the origin's time.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import counted, listing

ACCEPTED, REJECTED, UNSURE = "accepted", "rejected", "unsure"

Verdict = dict[str, Any]
"""Holds `event_id`, `verdict`, `reviewer`, `decided_at`, and perhaps a time and a place."""

_TEXTS = ("event_id", "verdict", "reviewer", "decided_at")
_TIME_IN_ID = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d(?:\.\d+)?)(?:-\d+|b*)")


def verdicts_in(content: Mapping[str, Any], choices: Sequence[str]) -> list[Verdict]:
    """Return a worksheet's verdicts, oldest first; raise ValueError if one makes no sense."""
    by_id = content.get("decisions", {}).items()
    given = [*(_from_version_1(*pair) for pair in by_id), *content.get("verdicts", [])]
    for each in given:
        if not all(isinstance(each.get(name), str) for name in _TEXTS):
            raise ValueError(f"{each!r} lacks one of {', '.join(_TEXTS)}")
        if each["verdict"] not in choices:
            raise ValueError(f"{each['verdict']!r} is not {' or '.join(choices)}")
        if not (abs(each.get("latitude", 0)) <= 90 and abs(each.get("longitude", 0)) <= 540):
            raise ValueError(f"{each['event_id']} is not at a latitude and a longitude")
    for each, seconds in zip(given, _seconds(each.get("time") for each in given), strict=True):
        if "time" in each and (np.isnan(seconds) or not isinstance(each["time"], str)):
            raise ValueError(f"{each['time']!r} is not a time")
    return given


def _from_version_1(event_id: str, decision: Any) -> Verdict:
    """Return a verdict that was saved by id alone. The id of a new event spells its time."""
    said = {"verdict": decision} if isinstance(decision, str) else decision
    verdict = {"event_id": event_id, "reviewer": "", "decided_at": ""} | said
    if spelt := _TIME_IN_ID.fullmatch(event_id):
        time = "{}-{}-{}T{}:{}:{}Z".format(*spelt.groups())
        verdict |= {"time": time} if np.isfinite(_seconds([time])[0]) else {}
    return verdict


def _seconds(times: Iterable[Any]) -> np.ndarray:
    times = times if isinstance(times, pd.Series) else pd.Series(list(times), dtype=object)
    parsed = pd.to_datetime(times, utc=True, format="ISO8601", errors="coerce")
    return (parsed - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy(float)


@dataclass(frozen=True)
class Matched:
    """Verdicts `by_row` of a table of `count` events, oldest first, and those that fit no row."""

    count: int
    by_row: dict[int, list[Verdict]]
    unmatched: list[Verdict]

    def latest(self, name: str = "verdict") -> np.ndarray:
        """Return a part of the verdict that stands on each event, or nothing."""
        column = np.full(self.count, "", object)
        for row, given in self.by_row.items():
            column[row] = given[-1][name]
        return column

    @property
    def disputed(self) -> np.ndarray:
        """Whether the reviewers of each event differ."""
        differ = np.zeros(self.count, bool)
        for row, given in self.by_row.items():
            differ[row] = len({each["verdict"] for each in given}) > 1
        return differ

    def in_words(self, row: int) -> str:
        """Return every verdict on an event, as in `accepted by Ana; rejected by Bo`."""
        parts = ((each["verdict"], each["reviewer"]) for each in self.by_row.get(row, ()))
        return "; ".join(" by ".join(filter(None, pair)) for pair in parts)

    def table(self) -> pd.DataFrame:
        """Return a row for each event: the verdict that stands, all of them, and if they differ."""
        columns = {name: self.latest(name) for name in _TEXTS[1:]}
        words = [self.in_words(row) for row in range(self.count)]
        return pd.DataFrame(columns | {"verdicts": words, "disputed": self.disputed})

    def unmatched_table(self) -> pd.DataFrame:
        """Return a row for each verdict that fits no event."""
        return pd.DataFrame(self.unmatched, columns=[_TEXTS[0], "time", *_TEXTS[1:]])

    @property
    def warning(self) -> str:
        """What to say of the verdicts that fit no event, if there are any."""
        names = [each["event_id"] for each in self.unmatched]
        said = f"No detection matches {counted(len(names), 'saved verdict')} ({listing(names, 3)})"
        return f"{said}: kept in the worksheet, but not used." if names else ""


def match_verdicts(
    given: Sequence[Verdict], events: pd.DataFrame, reach_s: float, reach_km: float | None = None
) -> Matched:
    """Give each verdict to the event nearest in time, within `reach_s` and `reach_km`.

    One without a time goes by its id, and an event without a time takes none. Of one reviewer's
    verdicts that come to the same event, the nearest is taken.
    """
    event_s, ids = _seconds(events["time"]), events["event_id"].to_numpy(object)
    order = np.argsort(event_s)
    sorted_s, given_s = event_s[order], _seconds(each.get("time") for each in given)
    firsts = np.searchsorted(sorted_s, given_s - reach_s, "left")
    lasts = np.searchsorted(sorted_s, given_s + reach_s, "right")
    places = events.reindex(columns=["latitude", "longitude"]).to_numpy(float)
    best: dict[tuple[int, str], tuple[float, int]] = {}
    for number, each in enumerate(given):
        if "time" in each:
            rows = order[firsts[number] : lasts[number]]
            if reach_km and rows.size and {"latitude", "longitude"} <= each.keys():
                apart_km = distance_azimuth(each["latitude"], each["longitude"], *places[rows].T)[0]
                rows = rows[apart_km <= reach_km]
            fits = [(abs(event_s[row] - given_s[number]), row) for row in rows]
        else:
            fits = [(0.0, row) for row in np.flatnonzero(ids == each["event_id"])]
        if fits:
            apart_s, row = min(fits, key=lambda fit: (ids[fit[1]] != each["event_id"], fit))
            key = int(row), each["reviewer"]
            if apart_s <= best.get(key, (np.inf,))[0]:
                best[key] = apart_s, number
    row_of = {number: row for (row, _), (_, number) in best.items()}
    by_row: dict[int, list[Verdict]] = {}
    for number in sorted(row_of):
        by_row.setdefault(row_of[number], []).append(given[number])
    return Matched(len(events), by_row, [v for n, v in enumerate(given) if n not in row_of])
