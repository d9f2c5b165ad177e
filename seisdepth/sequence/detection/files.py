"""Detections as a folder of tables, and back."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth import __version__
from seisdepth._files import atomic_path
from seisdepth.errors import InputError
from seisdepth.io.events import read_events, read_picks
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.stored import check_apart, stored_json
from seisdepth.io.table.strict import read_text_table
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection.cutting import build_templates
from seisdepth.sequence.detection.result import Detections
from seisdepth.sequence.detection.search import next_templates
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.sources import ContinuousRecords, read_continuous
from seisdepth.sequence.detection.tables import REVERSED

FORMAT_VERSION = 1
SUMMARY = "detection.json"


def summary(detections: Detections) -> dict[str, Any]:
    """Return the counts, the false-alarm rate and the settings of a run, as JSON can hold them."""
    events, alarms = detections.events, detections.false_alarms
    return {
        "format_version": FORMAT_VERSION,
        "seisdepth": __version__,
        "detections": len(events),
        "new": int(events["new"].sum()),
        "templates": sum(map(len, detections.templates)),
        "self_detections": int((events["event_id"] == events["template"]).sum()),
        "channels": int(detections.templates[0].used.any(axis=0).sum()),
        "scanned_hours": detections.scanned_hours,
        "false_alarms": None if alarms is None else asdict(alarms),
        "failed": list(detections.failed),
        "model": detections.records.model.name,
        "settings": asdict(detections.settings),
    }


def write_detections(detections: Detections, folder: str | Path) -> None:
    """Write the events as CSV and QuakeML, with their picks, stations, hours and settings."""
    folder = Path(folder).expanduser()
    check_apart(folder, getattr(detections.records.waveforms, "folder", None))
    write_table(detections.events, folder / "events.csv")
    write_table(detections.picks, folder / "picks.csv")
    write_quakeml(detections.events, folder / "events.xml")
    write_table(detections.records.stations.dropna(), folder / "stations.csv")
    write_table(detections.hours, folder / "hours.csv")
    with atomic_path(folder / SUMMARY) as path:
        path.write_text(json.dumps(summary(detections), indent=2) + "\n", "utf-8")


def read_detections(folder: str | Path, records: ContinuousRecords | str | Path) -> Detections:
    """Read what `write_detections` or the command wrote; `records` are those that were scanned."""
    folder = Path(folder).expanduser()
    settings, failed = stored_settings(folder)
    if not isinstance(records, ContinuousRecords):
        records = read_continuous(records)
    events, picks = _events(folder / "events.csv"), read_picks(folder / "picks.csv")
    templates = [build_templates(records, settings)]
    for number in range(1, settings.passes):
        if fresh := next_templates(
            records, events[events["generation"] == number], picks, settings
        ):
            templates.append(fresh)
    table = read_text_table(folder / "hours.csv", {"start": "", "scanned_s": ""})
    numbers = {name: table.numbers(name) for name in table.cells if name != "start"}
    hours = pd.DataFrame({"start": table.times("start"), **numbers})
    return Detections(
        events=events,
        picks=picks,
        hours=hours.astype({"channels": int, **REVERSED}),
        failed=failed,
        templates=tuple(templates),
        records=records,
    )


def stored_settings(folder: Path) -> tuple[DetectionSettings, tuple[str, ...]]:
    """Return the settings of the run that a folder holds, and the chunks that failed in it."""
    remedy = "Give the folder that `seisdepth detect --out` wrote."
    with stored_json(folder / SUMMARY, FORMAT_VERSION, remedy) as run:
        return DetectionSettings(**run["settings"]), tuple(run.get("failed", ()))


def _events(path: Path) -> pd.DataFrame:
    events, table = read_events(path), read_text_table(path, {"template": "", "event_id": ""})
    if lost := {"template", "mean_cc", "generation", "new"} - set(events):
        raise InputError(f"{path}: the column {min(lost)} is gone. Run `seisdepth detect` again.")
    templates = dict(zip(table.text("event_id"), table.text("template"), strict=True))
    return events.assign(
        template=events["event_id"].map(templates),  # as text, even where ids look like numbers
        new=events["new"].astype(str).str.lower().isin(["true", "1"]),
    )
