"""Detections as a folder of tables, and back."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.events import read_events, read_picks
from seisdepth.io.stored import stored_json
from seisdepth.io.table.strict import read_text_table
from seisdepth.sequence.continuous import ContinuousRecords, read_continuous
from seisdepth.sequence.detection.cutting import build_templates
from seisdepth.sequence.detection.result import FIRST_FOLDER, Detections
from seisdepth.sequence.detection.search import next_templates
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.tables import REVERSED

FORMAT_VERSION = Detections._format_version
SUMMARY = "detection.json"


def write_detections(detections: Detections, folder: str | Path) -> None:
    """Write what `Detections.write` does, but for its figures."""
    detections._write_tables(Path(folder).expanduser())


def read_detections(folder: str | Path, records: ContinuousRecords | str | Path) -> Detections:
    """Read what `write_detections` or the command wrote; `records` are those that were scanned."""
    folder = Path(folder).expanduser()
    settings, failed = stored_settings(folder)
    if not isinstance(records, ContinuousRecords):
        records = read_continuous(records)
    if records.events.empty and (first := folder / FIRST_FOLDER / "events.csv").exists():
        records = replace(records, events=read_events(first))
        if records.events.empty:
            raise InputError(f"{folder}: that run found no event, so there is nothing to read.")
        own = read_picks(first.with_name("picks.csv"))
        records = replace(records, picks=own[own["outlier"].astype(str).str.lower() != "true"])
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
