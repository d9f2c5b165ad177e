"""The step that relocates the catalog's events and the new ones, and hangs them on the anchors."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from seisdepth.earth.datum import with_datum
from seisdepth.errors import InputError, listing, warn
from seisdepth.figures.location import plot_relocation
from seisdepth.figures.style import save_figure
from seisdepth.io.folders.archive import Archive
from seisdepth.io.stations import StationIndex
from seisdepth.location import Relocation, relocate
from seisdepth.sequence.detection import ContinuousRecords
from seisdepth.study.catalog import BASIC
from seisdepth.study.ledger import Step
from seisdepth.study.settings import ChainSettings, Study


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
    summary = relocation.summary
    if events["new"][events["event_id"].isin(relocation.left_out["event_id"])].any():
        summary += " New events that were left out stay with their templates."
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
    """Relocate as the command does, from the stations that the study uses."""
    stations = records.stations.dropna(subset=["latitude", "longitude"])
    picks, archive = _at(picks, stations), records.waveforms
    assert isinstance(archive, Archive)
    channels = [f"{net}.{name}.*" for net, name in stations[["network", "station"]].to_numpy()]
    chain, settings = study.chain, study.relocation
    if chain.min_arrivals != ChainSettings.min_arrivals:
        settings = replace(settings, min_arrivals=chain.min_arrivals)
    if chain.template_reach_km != ChainSettings.template_reach_km:
        settings = replace(settings, max_stray_km=chain.template_reach_km)
    return relocate(
        events[BASIC],
        stations,
        records.model,
        picks=picks,
        waveforms=archive.subset(*archive.span, channels),
        depths=anchors if len(anchors) else None,
        settings=settings,
    )


def _at(picks: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """Return the picks of some stations, under those stations' own codes."""
    codes = stations[["network", "station"]].to_numpy()
    index = StationIndex(picks)
    parts = [index.select(*code).assign(network=code[0], station=code[1]) for code in codes]
    return pd.concat([picks[:0], *parts], ignore_index=True)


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
