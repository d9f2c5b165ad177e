"""Solving every cluster, and again without the events that prove weak."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.location import _selection, _weak
from seisdepth.location._cluster import Cluster, Times
from seisdepth.location._schedule import run_stages
from seisdepth.location.settings import RelocationSettings, Stage

_MOST_TRIES = 3
_HARMLESS = 0.005  # so small a share of unsound events cannot move the rest, and needs no new try


class Solved(NamedTuple):
    """A cluster at its end, with its events' `rows` and their `start` in km `about` a point."""

    number: int
    rows: np.ndarray
    start: np.ndarray
    about: tuple[float, float]
    cluster: Cluster
    stages: tuple[Stage, ...]


def solve_clusters(
    times: Times,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    anchors: np.ndarray,
    model: VelocityModel,
    settings: RelocationSettings,
) -> tuple[list[Solved], np.ndarray]:
    """Return the solved clusters, and why each event is not relocated, or ''."""
    least = _weak.least_arrivals(times, len(events), settings)
    weak = np.full(len(events), "", dtype=object)
    for _ in range(_MOST_TRIES):
        times = _weak.well_linked(times, weak, least)
        label = _labels(times, weak, least, settings)
        solved = _solved(times, label, events, stations, anchors, model, settings)
        before = np.count_nonzero(weak != "")
        for each in solved:
            weak[each.rows] = _weak.unsound(each.cluster, least)
        found, tried = np.count_nonzero(weak != "") - before, sum(len(s.rows) for s in solved)
        if not _HARMLESS * tried < found < tried - 1:
            break
    reasons = np.where(label > 0, "every link was weighted out", "too few links to a cluster")
    reasons = reasons.astype(object)
    reasons[(label > 0) & (label != (settings.cluster or label))] = "not in the chosen cluster"
    for each in solved:
        reasons[each.rows[each.cluster.airborne]] = "it would leave the ground"
        reasons[each.rows[each.cluster.linked]] = ""
    reasons = np.where(weak != "", weak, reasons)
    if (reasons != "").all():
        raise InputError(
            "No event kept its links: the times were weighted out, or the events left the ground. "
            "Check the times' weights, loosen the stages, or lower `min_arrivals=`."
        )
    return solved, reasons


def _labels(times: Times, weak: np.ndarray, least: int, settings: RelocationSettings) -> np.ndarray:
    """Return each event's cluster, and refuse if the wanted one is lacking."""
    if not times.row.size and (weak != "").any():
        raise InputError(
            f"No two events have {least} arrivals that stand above the noise and link them. Give "
            "more stations, or lower `min_arrivals=` or `min_snr=`."
        )
    label = _selection.clusters(times, len(weak), settings.min_links)
    if not label.any() or (settings.cluster or 0) > label.max():
        raise InputError(
            f"There is no cluster {settings.cluster or 'at all'}: pairs with {settings.min_links} "
            f"or more times tie the events into {label.max()}. Lower min_links (OBSCC + OBSCT), or "
            "check the cluster's number (CID) and the limit on distance (DIST)."
        )
    return label


def _solved(
    times: Times,
    label: np.ndarray,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    anchors: np.ndarray,
    model: VelocityModel,
    settings: RelocationSettings,
) -> list[Solved]:
    home = np.where(label[times.one] == label[times.two], label[times.one], 0)
    order = np.argsort(home, kind="stable")
    edges = np.searchsorted(home[order], np.arange(label.max() + 2))
    fixed = events.get("fixed", pd.Series("", events.index)).fillna("")
    free = np.array([[axis not in text for axis in "xyzt"] for text in fixed], dtype=float)
    site_depth = (settings.datum_m - stations["elevation_m"]) / 1000
    solved = []
    for number in [settings.cluster] if settings.cluster else range(1, label.max() + 1):
        rows = np.flatnonzero(label == number)
        members, about = events.iloc[rows], _selection.centre(events.iloc[rows])
        own = _selection.within_reach(
            times[order[edges[number] : edges[number + 1]]], members, stations, settings
        )
        if not own.row.size:
            continue
        own = replace(own, one=np.searchsorted(rows, own.one), two=np.searchsorted(rows, own.two))
        sites = _selection.places_km(stations.assign(depth_km=site_depth), about)
        start = _selection.places_km(members, about)
        cluster = Cluster(own, start, sites, free[rows], anchors[rows], model, settings)
        solved.append(Solved(number, rows, start, about, cluster, run_stages(cluster)))
    return solved
