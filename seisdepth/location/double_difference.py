"""Relocation by double differences, from picks and correlation together."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from seisdepth.earth.datum import DATUM_COLUMNS, with_datum
from seisdepth.earth.geodesy import destination
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.events import PickSource, read_events
from seisdepth.io.formats import hypodd
from seisdepth.io.formats.differential import is_times_table, read_times_table
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.io.table.text import file_head
from seisdepth.location import _selection
from seisdepth.location._cluster import Cluster, Times
from seisdepth.location._inputs import DepthSource, depth_anchors
from seisdepth.location._schedule import bootstrap_errors, run_stages
from seisdepth.location.relocation import CATALOG_COLUMNS, Relocation
from seisdepth.location.settings import RelocationSettings

if TYPE_CHECKING:
    from seisdepth.location.windows import WaveformSource

TimesSource: TypeAlias = pd.DataFrame | str | Path

_GROUPS = ("correlation_p", "correlation_s", "pick_p", "pick_s")
_TIME_COLUMNS = ["event_1", "event_2", "network", "station", "phase", "dt_s", "weight", "kind"]


def relocate(
    events: PickSource,
    stations: StationSource,
    model: VelocityModel | str | Path | None = None,
    *,
    picks: "PickSource | None" = None,
    waveforms: "WaveformSource | None" = None,
    times: TimesSource | Sequence[TimesSource] | None = None,
    depths: "DepthSource | None" = None,
    settings: RelocationSettings | None = None,
) -> Relocation:
    """Relocate events relative to each other, from whichever data are given.

    Parameters
    ----------
    events
        The starting locations, below sea level unless a column `depth_datum` says `ground`.
    picks
        Paired by `times_from_picks`. They also place the windows that are correlated.
    waveforms
        A Stream, an `Archive` or a folder, to be correlated by `times_from_waveforms`.
    times
        Differential times made elsewhere: `dt.cc`, `dt.ct`, or tables with `event_1`, `event_2`,
        `station`, `phase` and `dt_s` (travel time of the first less that of the second, from the
        origin times of `events`), and perhaps `network`, `weight` and `kind`.
    depths
        Depth-phase depths that anchor each cluster: a table of `event_id`, `depth_km`, `low_km`
        and `high_km` (90 %), or a dict of `DepthEstimate` by id. Unresolved ones are passed over.
        They count from the ground, unless a column `depth_datum` says `sea level`.

    Raises
    ------
    InputError
        If a file is malformed, or the times link no two events.
    """
    settings = settings or RelocationSettings()
    start, network, model = (
        read_events(events),
        read_stations(stations, lines=True),
        model_or_default(model),
    )
    listed = with_datum(start, 0.0, network)
    start = with_datum(listed, settings.datum_m)
    catalog = _selection.placed(start)
    grounded = catalog.assign(ground_elevation_m=listed["ground_elevation_m"])
    anchors = depth_anchors(depths, grounded, settings.datum_m)
    sources = [times] if isinstance(times, TimesSource) else times or []
    tables = [_times_table(source) for source in sources]
    if picks is not None:
        from seisdepth.location.pairs import times_from_picks

        tables.append(times_from_picks(catalog, picks, network, settings=settings.pairs))
    if waveforms is not None:
        from seisdepth.location.correlation import times_from_waveforms

        tables.append(
            times_from_waveforms(
                with_datum(catalog),
                waveforms,
                network,
                model,
                picks=picks,
                settings=settings.correlation,
            )
        )
    if not (tables := [table for table in tables if len(table)]):
        raise InputError(
            "There is no differential time. Give picks, waveforms or times of events that lie "
            "near each other and share stations."
        )
    indexed = _selection.indexed_times(tables, catalog, network)
    indexed = _selection.selected(indexed, catalog, network, settings)
    label = _selection.clusters(indexed, len(catalog), settings.min_links)
    if not label.any() or (settings.cluster or 0) > label.max():
        raise InputError(
            f"There is no cluster {settings.cluster or 'at all'}: pairs with {settings.min_links} "
            f"or more times tie the events into {label.max()}. Lower min_links (OBSCC + OBSCT), or "
            "check the cluster's number (CID) and the limit on distance (DIST)."
        )
    joined = _joined(tables)
    parts = _relocate_clusters(indexed, label, catalog, network, anchors, model, settings, joined)
    return Relocation(
        start=start,
        times=joined,
        stations=network.drop(columns="line", errors="ignore"),
        model_name=model.name,
        settings=settings,
        **parts,
    )


def _times_table(source: TimesSource) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return _selection.checked_times(source)
    return (
        read_times_table(source) if is_times_table(file_head(source)) else hypodd.read_times(source)
    )


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the tables as one, its texts as categories, since there may be millions of rows."""
    columns: dict[str, Any] = {}
    for name in _TIME_COLUMNS:
        if name in ("dt_s", "weight"):
            columns[name] = np.concatenate([table[name].to_numpy(dtype=float) for table in tables])
        else:
            parts = [pd.Categorical(table[name]) for table in tables]
            parts = [part.rename_categories(part.categories.astype(str)) for part in parts]
            columns[name] = pd.api.types.union_categoricals(parts)
    return pd.DataFrame(columns)


def _relocate_clusters(
    times: Times,
    label: np.ndarray,
    events: pd.DataFrame,
    stations: pd.DataFrame,
    anchors: np.ndarray,
    model: VelocityModel,
    settings: RelocationSettings,
    table: pd.DataFrame,
) -> dict[str, pd.DataFrame]:
    """Return the result's tables, and add the residuals and final weights to `table`."""
    reason = np.where(label > 0, "not in the chosen cluster", "too few links to a cluster").astype(
        object
    )
    residual, weight = np.full(len(table), np.nan), np.zeros(len(table))
    home = np.where(label[times.one] == label[times.two], label[times.one], 0)
    order = np.argsort(home, kind="stable")
    edges = np.searchsorted(home[order], np.arange(label.max() + 2))
    fixed = events.get("fixed", pd.Series("", events.index)).fillna("")
    free = np.array([[axis not in text for axis in "xyzt"] for text in fixed], dtype=float)
    site_depth = (settings.datum_m - stations["elevation_m"]) / 1000
    rng = np.random.default_rng(settings.seed)
    moved, summaries, history = [], [], []
    for number in [settings.cluster] if settings.cluster else range(1, label.max() + 1):
        rows = np.flatnonzero(label == number)
        members, about = events.iloc[rows], _selection.centre(events.iloc[rows])
        own = _selection.within_reach(
            times[order[edges[number] : edges[number + 1]]], members, stations, settings
        )
        reason[rows] = "every link was weighted out"
        if not own.row.size:
            continue
        own = replace(own, one=np.searchsorted(rows, own.one), two=np.searchsorted(rows, own.two))
        sites = _selection.places_km(stations.assign(depth_km=site_depth), about)
        start = _selection.places_km(members, about)
        cluster = Cluster(own, start, sites, free[rows], anchors[rows], model, settings)
        run_stages(cluster)
        residual[own.row], weight[own.row] = cluster.residual, cluster.weights
        reason[rows[cluster.airborne]] = "it would leave the ground"
        reason[rows[cluster.linked]] = ""
        history += [
            {"cluster": number, "iteration": n, **row} for n, row in enumerate(cluster.history, 1)
        ]
        if cluster.linked.any():
            moved.append(_moved_events(cluster, members, start, about, number, rng))
            summaries.append(
                {
                    "cluster": number,
                    "events": len(moved[-1]),
                    **dict(
                        zip(("latitude", "longitude"), _selection.centre(moved[-1]), strict=True)
                    ),
                    "depth_km": moved[-1]["depth_km"].mean(),
                    "anchors": int(np.isfinite(anchors[rows[cluster.linked], 0]).sum()),
                    "anchor_shift_km": cluster.anchor_shift_km,
                    "anchor_error_km": cluster.anchor_error_km,
                }
            )
    if not moved:
        raise InputError(
            "No event kept a link: every time was weighted out, or the events left the ground. "
            "Check the times' weights, and loosen the stages' cutoffs and separations."
        )
    table["residual_s"], table["final_weight"] = residual, weight
    left_out = events[["event_id"]].assign(reason=reason.astype(str))[reason != ""]
    return {
        "events": pd.concat(moved, ignore_index=True),
        "left_out": left_out.reset_index(drop=True),
        "clusters": pd.DataFrame(summaries),
        "history": pd.DataFrame(history),
    }


def _moved_events(
    cluster: Cluster,
    events: pd.DataFrame,
    start: np.ndarray,
    about: tuple[float, float],
    number: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    east, north, depth, delay = cluster.position.T
    latitude, longitude = destination(
        *about, np.hypot(east, north), np.degrees(np.arctan2(east, north))
    )
    errors, used = bootstrap_errors(cluster, rng), cluster.weights > 0
    times, count = cluster.times[used], len(events)
    cell = np.concatenate([4 * times.one + times.group, 4 * times.two + times.group])
    counts = np.bincount(cell, minlength=4 * count).reshape(count, 4)
    squares = np.bincount(cell, np.tile(cluster.residual[used] ** 2, 2), 4 * count)
    by_kind = counts.reshape(count, 2, 2).sum(axis=2)
    rms = np.sqrt(squares.reshape(count, 2, 2).sum(axis=2) / np.where(by_kind, by_kind, np.nan))
    columns = {
        **{name: events[name].array for name in CATALOG_COLUMNS},
        "time": events["time"].array + np.round(delay * 1e6).astype("timedelta64[us]"),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": depth,
        "cluster": number,
        "east_km": east,
        "north_km": north,
        "down_km": depth - start[:, 2].mean(),
        "east_error_km": errors[:, 0],
        "north_error_km": errors[:, 1],
        "depth_error_km": errors[:, 2],
        **dict(zip(_GROUPS, counts.T, strict=True)),
        "correlation_rms_s": rms[:, 0],
        "pick_rms_s": rms[:, 1],
        "shift_km": np.linalg.norm(cluster.position[:, :3] - start, axis=1),
        "airquake": cluster.airborne,
        **{name: events[name].array for name in DATUM_COLUMNS},
    }
    return pd.DataFrame(columns)[cluster.linked]
