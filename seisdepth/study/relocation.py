"""The step that relocates the catalog's events and the new ones, and hangs them on the anchors."""

from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.earth.datum import with_datum
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError, listing, warn
from seisdepth.figures.location import plot_relocation
from seisdepth.figures.style import save_figure
from seisdepth.io.folders.archive import Archive
from seisdepth.io.stations import StationIndex
from seisdepth.location import Relocation, relocate, times_from_waveforms
from seisdepth.sequence.detection import ContinuousRecords
from seisdepth.study.catalog import BASIC
from seisdepth.study.ledger import Step
from seisdepth.study.settings import Study

_MOST_TRIES = 3


def relocation_step(
    folder: Path,
    records: ContinuousRecords,
    detected: dict[str, pd.DataFrame],
    anchors: pd.DataFrame,
    study: Study,
) -> Step:
    """Relocate from picks and correlation. A study in which nothing links goes on without."""
    events = detected["events"]
    try:
        relocation = _relocated(records, events, detected["picks"], anchors, study)
    except InputError as error:  # the files were read before, so the data are too few
        warn(f"No event could be relocated. {error}")
        return Step(summary="No event was relocated, so the new ones stay with their templates.")
    moved = with_datum(relocation.events)
    _warn_of_doubtful(anchors, moved)
    relocation.write(folder)
    save_figure(plot_relocation(relocation), folder / "relocation.png")
    summary, chain = relocation.summary, study.chain
    if others := len(events) - len(relocation.start):
        summary += (
            f" {others:,} more stay with their templates: they have under {chain.min_arrivals} "
            f"correlated arrivals, or strayed over {chain.template_reach_km:g} km."
        )
    caption = "Before and after relocation. A new event starts at its template's place."
    return Step(
        summary=summary,
        tables={"events": moved, "clusters": relocation.clusters},
        figures={"relocation.png": caption},
    )


def _relocated(
    records: ContinuousRecords,
    events: pd.DataFrame,
    picks: pd.DataFrame,
    anchors: pd.DataFrame,
    study: Study,
) -> Relocation:
    """Relocate, and again without the strays, whose errors would pass to their whole cluster."""
    stations = records.stations.dropna(subset=["latitude", "longitude"])
    picks, archive = _at(picks, stations), records.waveforms
    assert isinstance(archive, Archive)
    channels = [f"{net}.{name}.*" for net, name in stations[["network", "station"]].to_numpy()]
    times = times_from_waveforms(
        events[BASIC],
        archive.subset(*archive.span, channels),
        stations,
        records.model,
        picks=picks,
        settings=study.relocation.correlation,
    )
    kept = events[~events["new"] | (_arrivals(times, events) >= study.chain.min_arrivals)]
    for _ in range(_MOST_TRIES):
        names = kept["event_id"]
        relocation = relocate(
            kept[BASIC],
            stations,
            records.model,
            picks=picks[picks["event_id"].isin(names)],
            times=times[times["event_1"].isin(names) & times["event_2"].isin(names)],
            depths=anchors if len(anchors) else None,
            settings=study.relocation,
        )
        strays = _from_template_km(kept, relocation.events) > study.chain.template_reach_km
        if not strays.any():
            break
        kept = kept[~strays]
    return relocation


def _from_template_km(events: pd.DataFrame, moved: pd.DataFrame) -> np.ndarray:
    """Return how far each event now lies from its template; 0 unless they share a cluster."""
    places = moved.set_index("event_id")[["latitude", "longitude", "depth_km", "cluster"]]
    own, other = (places.reindex(events[name]).to_numpy(float) for name in ("event_id", "template"))
    apart_km, both = np.zeros(len(events)), own[:, 3] == other[:, 3]
    level_km = distance_azimuth(*own[both, :2].T, *other[both, :2].T)[0]
    apart_km[both] = np.hypot(level_km, (own - other)[both, 2])
    return apart_km


def _at(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return the picks of some stations, under those stations' own codes."""
    codes = stations[["network", "station"]].to_numpy()
    index = StationIndex(picks)
    parts = [index.select(*code).assign(network=code[0], station=code[1]) for code in codes]
    return pd.concat([picks[:0], *parts], ignore_index=True)


def _arrivals(times: pd.DataFrame, events: pd.DataFrame) -> pd.Series:
    """Return for each event how many of its arrivals have a differential time."""
    arrival = times[["network", "station", "phase"]]
    ends = [arrival.assign(event=times[end]).drop_duplicates() for end in ("event_1", "event_2")]
    counts = pd.concat(ends).astype(str).drop_duplicates()["event"].value_counts()
    return events["event_id"].map(counts).fillna(0)


def _warn_of_doubtful(anchors: pd.DataFrame, moved: pd.DataFrame) -> None:
    """Name the anchors that their cluster contradicts, and those that nothing checks."""
    both = anchors.merge(moved, on="event_id", suffixes=("", "_moved"))
    reach_km = (both["high_km"] - both["low_km"]).clip(lower=1)
    far = both[(both["depth_km"] - both["depth_km_moved"]).abs() > reach_km]
    names = [
        f"{e.event_id} ({e.depth_km:.1f} km, not {e.depth_km_moved:.1f})" for e in far.itertuples()
    ]
    if names:
        warn(
            f"The depth phases of {listing(names)} disagree with the other anchors of the cluster. "
            "Check them in the workbench."
        )
    if alone := both.drop_duplicates("cluster", keep=False)["event_id"].tolist():
        warn(f"A cluster hangs on one depth alone: {listing(alone)}. Check it in the workbench.")
