"""Relocation by double differences, from picks and correlation together."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from seisdepth.earth.datum import DATUM_COLUMNS, with_datum
from seisdepth.earth.geodesy import destination
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, warn
from seisdepth.io.events import PickSource, read_arrivals, read_events
from seisdepth.io.formats import hypodd
from seisdepth.io.formats.differential import is_times_table, read_times_table
from seisdepth.io.models import model_or_default
from seisdepth.io.stations import StationSource, read_stations
from seisdepth.io.table.text import file_head
from seisdepth.location import _selection
from seisdepth.location._inputs import DepthSource, depth_anchors, named_inputs
from seisdepth.location._schedule import bootstrap_errors
from seisdepth.location._solving import Solved, solve_clusters
from seisdepth.location._weak import arrivals, clear_picks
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

    An event with too few clear arrivals, or whose times fit no one place, is left where it was and
    named in `left_out`.

    Parameters
    ----------
    events
        The starting locations, below sea level unless a column `depth_datum` says `ground`.
    stations, model
        As for `locate`. The stations' delays cancel.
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
    settings
        The stages, the links that an event needs, and how times are made.

    Returns
    -------
    Relocation
        The relocated `events`, those `left_out`, both in one `catalog`, and the fault's `plane`.

    Raises
    ------
    InputError
        If a file is malformed, or the times link no two events.

    Examples
    --------
    >>> from seisdepth.datasets import fault_cluster
    >>> scene = fault_cluster(30)  # synthetic, on a fault of strike 320° and dip 75°
    >>> result = relocate(scene.events, scene.stations, scene.model, times=scene.times)
    >>> len(result.events), round(result.plane.strike_deg), round(result.plane.dip_deg)
    (30, 320, 75)
    """
    settings = settings or RelocationSettings()
    inputs = named_inputs(
        events=events,
        stations=stations,
        picks=picks,
        waveforms=waveforms,
        times=times,
        depths=depths,
    )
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

        picks = read_arrivals(picks)[1]
        clear = clear_picks(picks, settings.correlation, alone=waveforms is None and not tables)
        tables.append(times_from_picks(catalog, clear, network, settings=settings.pairs))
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
    solved, reasons = solve_clusters(indexed, catalog, network, anchors, model, settings)
    joined = _joined(tables)
    result = Relocation(
        start=start,
        times=joined,
        stations=network.drop(columns="line", errors="ignore"),
        model_name=model.name,
        settings=settings,
        model=model,
        stages=solved[0].stages,
        inputs=inputs,
        **_tables(solved, reasons, catalog, joined, np.random.default_rng(settings.seed)),
    )
    for doubt in result.doubts:
        warn(doubt)
    return result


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
    picked = [table.get("travel_s", np.full(len(table), np.nan)) for table in tables]
    return pd.DataFrame(columns).assign(travel_s=pd.to_numeric(np.concatenate(picked), "coerce"))


def _tables(
    solved: list[Solved],
    reasons: np.ndarray,
    events: pd.DataFrame,
    times: pd.DataFrame,
    rng: np.random.Generator,
) -> dict[str, Any]:
    """Return the result's tables, and add the residuals and final weights to `times`."""
    residual, weight = np.full(len(times), np.nan), np.zeros(len(times))
    moved, summaries, history = [], [], []
    for each in solved:
        cluster, kept = each.cluster, reasons[each.rows] == ""
        residual[cluster.times.row], weight[cluster.times.row] = cluster.residual, cluster.weights
        steps = enumerate(cluster.history, 1)
        history += [{"cluster": each.number, "iteration": n, **row} for n, row in steps]
        if not kept.any():
            continue
        moved.append(_moved_events(each, events.iloc[each.rows], rng)[kept])
        shift_km = np.median((cluster.position[:, :3] - each.start)[kept], axis=0)
        summaries.append(
            {
                "cluster": each.number,
                "events": len(moved[-1]),
                **dict(zip(("latitude", "longitude"), _selection.centre(moved[-1]), strict=True)),
                "depth_km": moved[-1]["depth_km"].mean(),
                "anchors": int(np.isfinite(cluster.anchors[kept, 0]).sum()),
                "anchor_shift_km": cluster.anchor_shift_km,
                "anchor_error_km": cluster.anchor_error_km,
                "epicentre_shift_km": np.hypot(*shift_km[:2]),
                "depth_shift_km": shift_km[2],
            }
        )
    times["residual_s"], times["final_weight"] = residual, weight
    left_out = events[["event_id"]].assign(reason=reasons.astype(str))[reasons != ""]
    return {
        "events": pd.concat(moved, ignore_index=True),
        "left_out": left_out.reset_index(drop=True),
        "clusters": pd.DataFrame(summaries),
        "history": pd.DataFrame(history),
    }


def _moved_events(solved: Solved, events: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    number, _, start, about, cluster, _ = solved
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
        "arrivals": arrivals(times, count),
        "correlation_rms_s": rms[:, 0],
        "pick_rms_s": rms[:, 1],
        "shift_km": np.linalg.norm(cluster.position[:, :3] - start, axis=1),
        "airquake": cluster.airborne,
        **{name: events[name].array for name in DATUM_COLUMNS},
    }
    return pd.DataFrame(columns)
