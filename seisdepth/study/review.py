"""The step that leaves out the detections that an analyst rejected."""

from pathlib import Path

import pandas as pd

from seisdepth.errors import counted, listing, warn
from seisdepth.io.worksheet import worksheet_path
from seisdepth.sequence.detection.review import WORKSHEET_NAME, apply_review
from seisdepth.study.ledger import Step
from seisdepth.study.settings import Study, StudyInput


def review_file(files: StudyInput) -> Path | None:
    """Return the worksheet that a study names, or else the one beside its records, if any."""
    usual = worksheet_path(files.records, WORKSHEET_NAME)
    return Path(files.review) if files.review else usual if usual.exists() else None


def review_step(worksheet: Path, detected: dict[str, pd.DataFrame], study: Study) -> Step:
    """Return the events and picks without the new events that the worksheet rejects."""
    events, picks = detected["events"], detected["picks"]
    kept = apply_review(events, worksheet, study.detection)
    rejected = ~events["event_id"].isin(kept["event_id"])
    if listed := events["event_id"][rejected & ~events["new"]].tolist():
        warn(
            f"The review rejects {listing(listed)}, of the catalog. A study keeps its catalog's "
            "events and uses them as templates, so take them out there."
        )
    gone = events[rejected & events["new"]].set_index("event_id")["template"]
    events = events[~events["event_id"].isin(gone.index)].reset_index(drop=True)
    while (orphans := events["template"].isin(gone.index)).any():  # found by a rejected one
        events.loc[orphans, "template"] = events["template"][orphans].map(gone)
    picks = picks[~picks["event_id"].isin(gone.index)].reset_index(drop=True)
    return Step(
        summary=f"{worksheet.name} rejects {counted(len(gone), 'detection')}.",
        tables={"events": events, "picks": picks},
        values={"rejected": len(gone)},
    )
