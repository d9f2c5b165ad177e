"""A saved review, applied to the detections of this run or of another."""

from pathlib import Path
from typing import TypeVar

import pandas as pd

from seisdepth.errors import DAMAGE, InputError, warn
from seisdepth.io.verdicts import ACCEPTED, REJECTED, match_verdicts, verdicts_in
from seisdepth.io.worksheet import Worksheet, worksheet_path
from seisdepth.sequence.detection.result import Detections
from seisdepth.sequence.detection.settings import DetectionSettings

KIND, VERDICTS = "detections", (ACCEPTED, REJECTED)
WORKSHEET_NAME = "detections.worksheet.json"

Found = TypeVar("Found", Detections, pd.DataFrame)


def default_review(detections: Detections | pd.DataFrame) -> Path:
    """Return where a review is kept: beside the records, or else in the working directory."""
    waveforms = detections.records.waveforms if isinstance(detections, Detections) else None
    folder = getattr(waveforms, "folder", Path.cwd())
    return worksheet_path(folder, WORKSHEET_NAME)


def reach_s(settings: DetectionSettings) -> float:
    """Return how far a verdict may lie from its event: half of what parts two detections."""
    return settings.apart_s / 2


def apply_review(
    detections: Found,
    worksheet: str | Path | None = None,
    settings: DetectionSettings | None = None,
) -> Found:
    """Return the detections without those that were rejected in `DetectionReview`.

    Verdicts are matched by origin time, so they hold for a run with another band or threshold.
    Where reviewers differ, the latest verdict stands. Those that match nothing give a warning.

    Parameters
    ----------
    detections
        From `detect` or `read_detections`, or a table with `event_id` and `time`.
    worksheet
        The review's file. By default `detections.worksheet.json` beside the records, if any.
    settings
        Those of the run that made a table. They say how near in time a match must be.

    Returns
    -------
    Detections or DataFrame
        What was given, with only the accepted and the undecided events.

    Raises
    ------
    InputError
        If a worksheet that is named is missing, or it is damaged.
    """
    sheet = Worksheet(worksheet or default_review(detections), KIND)
    if worksheet and not sheet.path.exists():
        raise InputError(f"{worksheet}: there is no such worksheet. Check the path.")
    try:
        given = verdicts_in(sheet.content, VERDICTS)
    except DAMAGE as error:
        raise sheet.damaged(str(error)) from None
    if isinstance(detections, Detections):
        events, settings = detections.events, detections.settings
    else:
        events = detections
    matched = match_verdicts(given, events, reach_s(settings or DetectionSettings()))
    if matched.warning:
        warn(f"{sheet.path}: {matched.warning}")
    kept = matched.latest() != REJECTED
    if isinstance(detections, Detections):
        return detections.select(kept)
    return detections[kept].reset_index(drop=True)
