"""Joining the user's tables: picks to stations, names to phases, and depths to events."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from seisdepth.earth.datum import GROUND, SEA_LEVEL, grounds_m, with_datum
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.formats.fields import plain_id
from seisdepth.io.stations import StationIndex
from seisdepth.io.table.events import DATUM_REMEDY, datum_named
from seisdepth.io.table.rows import origin_of
from seisdepth.io.table.strict import read_text_table
from seisdepth.io.table.times import seconds
from seisdepth.io.table.vocabulary import DATUM

if TYPE_CHECKING:
    from seisdepth.depth.estimate import DepthEstimate

DepthSource: TypeAlias = "pd.DataFrame | Mapping[str, DepthEstimate] | str | Path | list"

SIGMAS_IN_90 = 1.645
_SAME_ARRIVAL_S = 60.0
_LEAST_DEPTH_ERROR_KM = 0.01
_DEPTH_COLUMNS = {
    "event_id": "evid eventid id event",
    "depth_km": "",
    "low_km": "depth_low",
    "high_km": "depth_high",
    **DATUM,
}


def event_rows(ids: pd.Series, events: pd.DataFrame) -> np.ndarray:
    """Return the row of `events` that each id names, or -1."""
    names = events["event_id"].tolist()
    rows = {plain_id(name): row for row, name in enumerate(names)}
    rows |= {name: row for row, name in enumerate(names)}
    which, distinct = pd.factorize(ids)
    found = [rows.get(name, rows.get(plain_id(name), -1)) for name in map(str, distinct)]
    return np.array([*found, -1], dtype=np.int32)[which]


def named_inputs(**sources: object) -> dict[str, str]:
    """Return the file or folder behind each of a call's arguments, where there is one."""
    named = {}
    for name, source in sources.items():
        parts = source if isinstance(source, list | tuple) else [source]
        tables = [part.attrs.get("source") for part in parts if isinstance(part, pd.DataFrame)]
        paths = [getattr(part, "folder", part) for part in (*parts, *tables)]
        if text := ", ".join(str(path) for path in paths if isinstance(path, str | Path)):
            named[name] = text
    return named


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table without digits that mean nothing, for a file."""
    numbers = table.select_dtypes("floating")
    return table.round({name: 7 if name.endswith("itude") else 5 for name in numbers})


def phase_name(label: str) -> str:
    """Return the ray tracer's name for a pick's label, or '' if it has none."""
    label = re.sub(r"^[IEie](?=[PS])", "", label.strip())
    if match := re.fullmatch(r"(?i)([PS])([gn]?)[1b*]?", label):
        return match[1].upper() + match[2].lower()
    match = re.fullmatch(r"([ps]?)([PS])([gGnN]|[mM]\2|)", label)
    return f"{match[1]}{match[2]}{match[3][:1].lower()}{match[3][1:]}" if match else ""


def usable_picks(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return the weighted picks of known phases at known stations, with `site` and `time_s`.

    Of several picks of one phase at one station, as on several channels, the heaviest is kept.
    """
    if picks.empty:
        source = picks.attrs.get("source", "The table of picks")
        raise InputError(f"{source}: there is no pick in it. Check that it is the right file.")
    which, labels = pd.factorize(picks["phase"])
    phases = np.array([phase_name(label) for label in labels])[which]
    if (odd := np.flatnonzero((phases == "") & picks["phase"].str.contains("^[PSps]"))).size:
        names = listing(list(picks["phase"].iloc[odd].unique()))
        warn(f"{origin_of(picks, int(odd[0]), 'picks')}: picks of {names} are not used.")
    time_s = seconds(picks["time"])
    site = StationIndex(stations).rows(picks, "picks", time_s)
    table = picks.assign(phase=phases, site=site, time_s=time_s)
    table = table[(site >= 0) & (phases != "") & (table["weight"] > 0)]
    same = ["event_id", "site", "phase"]
    late = table["time_s"] - table.groupby(same)["time_s"].transform("first")
    for row in table.index[late.abs() > _SAME_ARRIVAL_S]:
        raise InputError(
            f"{origin_of(picks, row, 'picks')}: event {table['event_id'][row]!r} has another "
            f"{table['phase'][row]} at {table['station'][row]}, {abs(late[row]):.0f} s away, so "
            "its id is a duplicate. Give each event its own event_id."
        )
    table = table.sort_values("weight", ascending=False, kind="stable").drop_duplicates(same)
    return table.sort_index()


def depth_anchors(
    depths: "DepthSource | None", events: pd.DataFrame, datum_m: float = 0.0
) -> np.ndarray:
    """Return a depth below `datum_m` and its standard error for each event; NaN if there is none.

    A depth that does not say how high the ground lies takes `ground_elevation_m` of `events`.
    Several depths of one event are averaged by their weights.
    """
    anchors = np.full((len(events), 2), np.nan)
    if depths is None or (table := _depth_table(depths)).empty:
        return anchors
    rows = event_rows(table["event_id"], events)
    if (rows < 0).any():
        strangers = listing(table["event_id"][rows < 0].tolist())
        warn(f"The depths of {strangers} were not used, since no such event is among the others.")
    ground_m = table["ground_elevation_m"].to_numpy()
    ground_m = np.where(np.isnan(ground_m), np.append(grounds_m(events), np.nan)[rows], ground_m)
    # Where nothing tells of the ground, it is the model's top.
    table = with_datum(
        table.assign(ground_elevation_m=np.nan_to_num(ground_m, nan=datum_m)), datum_m
    )
    if (above := (rows >= 0) & (table["depth_km"] < 0)).any():
        warn(
            f"The depths of {listing(table['event_id'][above].tolist())} lie above the model's "
            "top, "
            f"at {datum_m:g} m, where no event can be put. Give the ground's height as `datum_m=`."
        )
    error = (table["high_km"] - table["low_km"]).to_numpy() / (2 * SIGMAS_IN_90)
    weight = np.maximum(error, _LEAST_DEPTH_ERROR_KM)[rows >= 0] ** -2.0
    total = np.bincount(rows[rows >= 0], weight, len(events))
    moment = np.bincount(rows[rows >= 0], weight * table["depth_km"][rows >= 0], len(events))
    known = total > 0
    anchors[known] = np.column_stack([moment[known] / total[known], total[known] ** -0.5])
    return anchors


def _depth_table(depths: DepthSource) -> pd.DataFrame:
    """Return the resolved depths with their 90 % intervals and their datum."""
    names = ["event_id", "depth_km", "low_km", "high_km"]
    if isinstance(depths, list | tuple):
        return pd.concat(map(_depth_table, depths), ignore_index=True) if depths else pd.DataFrame()
    if isinstance(depths, Mapping):
        fields = [*names[1:], "ground_elevation_m"]
        rows = [(key, *(getattr(d, name, None) for name in fields)) for key, d in depths.items()]
        depths = pd.DataFrame(rows, columns=["event_id", *fields])
    if isinstance(depths, pd.DataFrame | str | Path):
        table = read_text_table(depths, _DEPTH_COLUMNS, name="The table of depths")
    else:
        raise InputError("Depths need their events' ids. Give {event_id: estimate}, or a table.")
    for name in names:
        if name not in table:
            table.text(name, required=True)
    depth, low, high = (table.numbers(name, within=(-10, 800)) for name in names[1:])
    for row in np.flatnonzero(np.isfinite(depth) & ~(low <= high)):
        table.fail(int(row), "the depth lacks its interval. Give low_km, and a high_km below it.")
    columns = (table.text("event_id", required=True), depth, low, high)
    datums = list(map(datum_named, words := table.text("depth_datum")))
    if None in datums:
        table.fail(odd := datums.index(None), f"depth_datum is {words[odd]!r}. {DATUM_REMEDY}.")
    frame = pd.DataFrame(dict(zip(names, columns, strict=True))).assign(
        depth_datum=datums,
        ground_elevation_m=table.numbers("ground_elevation_m", within=(-12_000, 9000)),
    )
    # Depths that do not say are those of depth phases, unless `locate` wrote them.
    usual = SEA_LEVEL if "depth_constrained" in table else GROUND
    return frame.assign(depth_datum=frame["depth_datum"].replace("", usual)).dropna(subset=names)
