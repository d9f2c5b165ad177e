"""Which events are good enough to say how deep the crust breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.errors import InputError, warn
from seisdepth.io.catalog_checks import piled_depths
from seisdepth.thickness.settings import ThicknessSettings

_EARTHQUAKES = {"earthquake", "eq", "le", "re", "ts", "ke", "se", "fe", "de", "sismo"}
_MAN_MADE = r"qb|ex|sn|nt|sh|.*(blast|explos|boom|quarry|mining|nuclear)"
_SCEDC_REACH = {"le": "l", "re": "r", "ts": "t"}
_WORTH_A_WARNING = 0.02


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Selection(Result):
    """The events that passed, and what became of the others.

    Attributes
    ----------
    rejected
        The number of events that each rule removed, of those that passed the rules before it.
    not_applied
        The rules of the paper for which the catalog has no column.
    unchecked
        The number of events that were kept though their value for a rule is empty.
    fixed_depths_km
        The number of kept events at each depth where they pile up.
    """

    _stem = "selection"
    _figure = "plot_event_selection"

    events: pd.DataFrame
    rejected: dict[str, int]
    not_applied: tuple[str, ...]
    unchecked: dict[str, int]
    fixed_depths_km: dict[float, int]
    settings: ThicknessSettings

    @property
    def headline(self) -> str:
        """How many events are used."""
        total = len(self.events) + sum(self.rejected.values())
        return f"{len(self.events):,} of {total:,} events are used."

    def to_dict(self) -> dict[str, Any]:
        """Return the counts, ready for JSON."""
        names = ("rejected", "not_applied", "unchecked", "fixed_depths_km")
        return plain({"events_used": len(self.events)} | {n: getattr(self, n) for n in names})

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"selected_events.csv": self.events}

    def _remarks(self) -> list[str]:
        lines = [f"{count:,} left out: {rule}" for rule, count in self.rejected.items()]
        lines += [f"{count:,} kept without a {what}" for what, count in self.unchecked.items()]
        if self.not_applied:
            lines.append(f"Not applied, for lack of a column: {', '.join(self.not_applied)}")
        return lines

    def __repr__(self) -> str:
        return "\n  ".join([self.headline, *self._remarks()])


def column(events: pd.DataFrame, name: str) -> np.ndarray:
    """Return a column as floats, all NaN if the table lacks it."""
    if name not in events:
        return np.full(len(events), np.nan)
    return events[name].to_numpy(dtype=float, na_value=np.nan)


def depth_errors_km(events: pd.DataFrame) -> np.ndarray:
    """Return the standard errors of the depths: those stated, or those of a 90 % interval."""
    stated = column(events, "depth_error_km")
    return np.where(
        np.isnan(stated), (column(events, "high_km") - column(events, "low_km")) / 3.29, stated
    )


def require_columns(events: pd.DataFrame, *names: str) -> None:
    """Refuse a table that lacks some columns."""
    if not isinstance(events, pd.DataFrame):
        raise InputError("The events must be a DataFrame. Read the files with read_catalog.")
    if missing := [name for name in names if name not in events]:
        raise InputError(
            f"The events have no {' or '.join(missing)} column. Pass them through read_catalog."
        )


def _among(events: pd.DataFrame, name: str, wanted: set[str]) -> np.ndarray:
    codes, values = pd.factorize(events[name].to_numpy(dtype=object))
    return np.array([*(str(value).casefold() in wanted for value in values), False])[codes]


def _with_code(events: pd.DataFrame, name: str, codes: str) -> np.ndarray:
    """Return which events have one of the codes; "earthquake" covers the networks' codes for it."""
    flag = f"--{name.replace('_', '-')}"
    if name not in events:
        raise InputError(f"The catalog has no {name} column. Drop {flag}, or name the column.")
    wanted = {code.strip().casefold() for code in codes.split(",")}
    if name == "event_type" and wanted & {"earthquake", "eq"}:
        wanted |= _EARTHQUAKES
    kept = _among(events, name, wanted)
    if name == "event_type" and "geographic_type" in events:  # the SCEDC's le became eq and l
        reach = {_SCEDC_REACH[code] for code in wanted & _SCEDC_REACH.keys()}
        kept |= _among(events, name, {"eq"}) & _among(events, "geographic_type", reach)
    if not kept.any():
        found = ", ".join(map(repr, events[name].value_counts().index[:8]))
        raise InputError(f"No event has the {name} {codes!r}. Give {flag} one of {found}.")
    return kept


def _asked_for(events: pd.DataFrame, s: ThicknessSettings) -> Iterator[tuple[str, np.ndarray]]:
    start, end = s.span
    if pd.notna(start) or pd.notna(end):
        require_columns(events, "time")
        time = pd.to_datetime(events["time"], utc=True)
        yield "outside the time span", ((time < start) | (time >= end)).to_numpy()
    if s.region is not None:
        west, east, south, north = s.region
        latitude, along = column(events, "latitude"), (column(events, "longitude") - west) % 360
        beyond = along > ((east - west) % 360 or 360)
        yield "outside the region", beyond | (latitude < south) | (latitude > north)
    yield f"deeper than {s.max_depth_km:g} km", column(events, "depth_km") > s.max_depth_km
    if s.event_type:
        yield f"type other than {s.event_type}", ~_with_code(events, "event_type", s.event_type)
    if s.quality:
        yield f"quality other than {s.quality}", ~_with_code(events, "quality", s.quality)
    if s.min_magnitude is not None:
        yield f"magnitude under {s.min_magnitude:g}", column(events, "magnitude") < s.min_magnitude


def asked_for(events: pd.DataFrame, settings: ThicknessSettings) -> pd.DataFrame:
    """Return the events of the time, region, type and quality asked for, however well located."""
    events = events[~np.any([fails for _, fails in _asked_for(events, settings)], axis=0)]
    _warn_of_blasts(events, settings)
    return events.reset_index(drop=True)


def _declared_fixed(events: pd.DataFrame) -> np.ndarray:
    """Return which depths the catalog itself calls fixed, as against those that only pile up."""
    if "depth_type" not in events:
        return np.zeros(len(events), dtype=bool)
    return _among(events, "depth_type", {"operator assigned", "fixed"})


def select_events(events: pd.DataFrame, settings: ThicknessSettings | None = None) -> Selection:
    """Apply the paper's five rules, and any choice of time, region, type, quality or magnitude.

    The rules: a depth that is not fixed, a depth error and a horizontal error within their
    limits, enough stations or one that is near, and a magnitude. An event is not failed by a
    rule for which its value is unknown.
    """
    s = settings or ThicknessSettings()
    require_columns(events, "latitude", "longitude", "depth_km", "magnitude")
    depth, nearest = column(events, "depth_km"), column(events, "nearest_station_km")
    values = {
        "depth error": depth_errors_km(events),
        "horizontal error": column(events, "horizontal_error_km"),
        "station count": column(events, "station_count"),
    }
    fixed = _declared_fixed(events)
    if s.drop_fixed_depths:
        marked = column(events, "depth_fixed") == 1
        fixed |= marked if "depth_fixed" in events else np.isin(depth, list(piled_depths(depth)))
    rules = [
        *_asked_for(events, s),
        ("no magnitude", np.isnan(column(events, "magnitude"))),
        ("no depth", np.isnan(depth)),
        ("fixed depth", fixed),
        (
            f"depth error over {s.max_depth_error_km:g} km",
            values["depth error"] > s.max_depth_error_km,
        ),
        (
            f"horizontal error over {s.max_horizontal_error_km:g} km",
            values["horizontal error"] > s.max_horizontal_error_km,
        ),
        (
            f"fewer than {s.min_stations} stations, and none within twice the depth",
            (values["station count"] < s.min_stations) & ~(nearest < 2 * depth),
        ),
    ]
    kept, rejected = np.ones(len(events), dtype=bool), {}
    for rule, fails in rules:
        if count := int((kept & fails).sum()):
            rejected[rule] = count
        kept &= ~fails
    lacking = [
        name for name, v in (values | {"nearest station": nearest}).items() if np.isnan(v).all()
    ]
    unchecked = {name: int(np.isnan(v[kept]).sum()) for name, v in values.items()}
    selection = Selection(
        events=events if kept.all() else events[kept].reset_index(drop=True),
        rejected=rejected,
        not_applied=tuple(lacking),
        unchecked={name: n for name, n in unchecked.items() if n and name not in lacking},
        fixed_depths_km=piled_depths(depth[kept]),
        settings=s,
    )
    _warn_of_doubtful(selection)
    return selection


def _warn_of_doubtful(selection: Selection) -> None:
    events = selection.events
    for depth, count in selection.fixed_depths_km.items():
        if count >= _WORTH_A_WARNING * len(events):
            warn(
                f"{count:,} of the {len(events):,} events used lie at exactly {depth:g} km, which "
                "is probably a fixed depth. `drop_fixed_depths=True` leaves them out."
            )
    _warn_of_blasts(events, selection.settings)


def _warn_of_blasts(events: pd.DataFrame, settings: ThicknessSettings) -> None:
    if "event_type" in events and not settings.event_type:
        counts = events["event_type"].value_counts()
        if blasts := counts[counts.index.astype(str).str.match(_MAN_MADE, case=False)].sum():
            warn(f"{blasts:,} events used are blasts. `event_type='earthquake'` omits them.")
