"""The steps of detection and depth phases. Each writes what its own command would."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.depth.catalog import CatalogSettings, sequence_depths
from seisdepth.earth.datum import DATUM_COLUMNS, with_datum
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.errors import InputError, reworded, warn
from seisdepth.figures.depth_catalog import plot_depth_catalog
from seisdepth.figures.detection import plot_detections
from seisdepth.figures.envelopes import write_checks
from seisdepth.figures.style import save_figure
from seisdepth.io.folders.sequence import SequenceFolder
from seisdepth.sequence.detection import ContinuousRecords, detect, write_detections
from seisdepth.sequence.first import first_catalog
from seisdepth.study.catalog import with_detections
from seisdepth.study.ledger import Step
from seisdepth.study.settings import Study

_ANCHOR_COLUMNS = ["event_id", "depth_km", "low_km", "high_km"]


def nearest_event_km(records: ContinuousRecords) -> np.ndarray:
    """Return how far each station lies from the catalog's events; NaN without coordinates."""
    events = records.events["latitude"], records.events["longitude"]
    sites: Iterable = records.stations[["latitude", "longitude"]].to_numpy(float)
    return np.array(
        [np.nan if np.isnan(s).any() else distance_azimuth(*events, *s)[0].min() for s in sites]
    )


def near_stations(records: ContinuousRecords, study: Study) -> ContinuousRecords:
    """Return the records of the stations that serve detection and relocation."""
    reach_km, least = study.chain.station_distance_km, study.detection.min_stations
    near = records.stations[~(nearest_event_km(records) > reach_km)].reset_index(drop=True)
    if len(near) < min(least, len(records.stations)):
        raise InputError(
            f"Only {len(near)} stations lie within {reach_km:g} km of the events, and detection "
            f"needs {least}. Raise station_distance_km under [chain]."
        )
    return replace(records, stations=near)


def first_catalog_step(
    folder: Path, records: ContinuousRecords, study: Study, parallel: dict[str, Any]
) -> Step:
    """Pick, associate and locate the events of records that have no catalog."""
    first = first_catalog(records, study.first_catalog, checkpoint=folder / ".chunks", **parallel)
    first.write(folder)
    if not len(first):
        raise InputError(
            f"{first.headline} Check the stations' places and clocks, or lower `trigger_snr=`."
        )
    return Step(
        summary=" ".join(str(first).split("\n")),
        tables={"events": first.events, "picks": first.records.picks},
        figures={"first_catalog.png": "The events that were picked, associated and located."},
        whole=not first.failed,
    )


def detection_step(
    folder: Path, records: ContinuousRecords, study: Study, parallel: dict[str, Any]
) -> Step:
    """Scan the records, and join the detections to the catalog."""
    for stale in (folder / ".chunks").glob("*.npy"):  # the templates of a run that was killed
        stale.unlink()
    found = detect(records, study.detection, checkpoint=folder / ".chunks", **parallel)
    write_detections(found, folder)
    save_figure(plot_detections(found), folder / "detections.png")
    events, picks = with_detections(records.events, records.picks, found.events, found.picks)
    stations = f"{len(records.stations)} stations were scanned."
    for doubt in found.magnitude_fit.doubts(found.settings.magnitude_slope):
        warn(reworded(doubt, {"fit_magnitude_slope": "fit_magnitude_slope = true in [detection]"}))
    figures = {"detections.png": "The detections through time, and their magnitudes."}
    return Step(
        summary=" ".join([*repr(found).split("\n"), stations, found.magnitude_fit.headline]),
        tables={"events": events, "picks": picks},
        figures=figures | write_checks(found, folder),
        whole=not found.failed,
    )


def no_depths(summary: str) -> Step:
    """Return the step of a study in which no depth phase is sought."""
    table = pd.DataFrame({name: [] for name in _ANCHOR_COLUMNS}).astype({"event_id": str})
    return Step(summary=summary, tables={"anchors": table})


def depths_step(
    folder: Path,
    source: SequenceFolder,
    settings: CatalogSettings,
    worksheet: Path | None,
    parallel: dict[str, Any],
) -> Step:
    """Find the depths of the larger events. Those of groups A and B become anchors.

    The step's files count them from the ground, and the tables that it hands on from sea level.
    """
    catalog = sequence_depths(source, folder, settings, worksheet=worksheet, **parallel)
    events, figures = catalog.events, {}
    events = with_datum(events)
    anchors = events[events["group"].isin(["A", "B"])]
    summary = f"{catalog.headline} Groups A and B serve as anchors."
    if anchors.empty:
        largest = events.sort_values("magnitude", ascending=False).iloc[0]
        summary = (
            f"No depth phases were found that can be trusted, in {len(events)} "
            f"event{'s' * (len(events) > 1)} tried. Of the largest, {largest['event_id']}: "
            f"{largest['reason']}"
        )
    else:
        save_figure(plot_depth_catalog(catalog), folder / "depths.png")
        figures["depths.png"] = "The larger events' depths from depth phases, before relocation."
    if len(masters := anchors["event_id"][anchors["group"] == "A"]) == 1 < len(anchors):
        warn(f"All anchors are tied to one event, {masters.iloc[0]}. Check it in the workbench.")
    shown = [*_ANCHOR_COLUMNS, "catalog_depth_km", "magnitude", "group", "quality", "method"]
    return Step(
        summary=summary,
        tables={"anchors": anchors[[*_ANCHOR_COLUMNS, *DATUM_COLUMNS]], "events": events[shown]},
        figures=figures,
        whole=not catalog.failed,
    )
