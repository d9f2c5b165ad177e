"""What `families`, `stress-drops` and `statistics` share: their input, and their output."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from seisdepth.cli._location import file_option
from seisdepth.cli._shared import folder_argument, model_option, report
from seisdepth.errors import InputError, counted, warn

if TYPE_CHECKING:
    from seisdepth._result import Result
    from seisdepth.sequence.detection import ContinuousRecords, DetectionSettings

FILES = ("folder", "detections", "events", "picks", "stations", "model", "review")

review_option = file_option("--review", "A review's worksheet: leave out what it rejects.")


def record_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add FOLDER and the flags that say which of its events to take, named as in `FILES`."""
    for option in (
        review_option,
        model_option,
        file_option("--stations", "Station table or StationXML."),
        file_option("--picks", "Their picks: table or QuakeML."),
        file_option("--events", "The events: table or QuakeML.  [default: the folder's]"),
        click.option(
            "--detections",
            type=click.Path(path_type=Path),
            metavar="DIR",
            help="Take the events and picks that `seisdepth detect --out DIR` wrote.",
        ),
        folder_argument,
    ):
        function = option(function)
    return function


def given(choices: dict[str, Any]) -> dict[str, Any]:
    """Return the flags that were set, so that the others keep the library's defaults."""
    return {name: value for name, value in choices.items() if value is not None}


def open_records(
    files: dict[str, Any], out: Path | None
) -> "tuple[ContinuousRecords, DetectionSettings]":
    """Return the records with the events to work on, and the settings that found those."""
    from seisdepth.io.stored import check_apart
    from seisdepth.io.worksheet import worksheet_path
    from seisdepth.sequence.detection import DetectionSettings, read_continuous
    from seisdepth.sequence.detection.files import stored_settings
    from seisdepth.sequence.detection.review import WORKSHEET_NAME, apply_review

    tables = {name: files[name] for name in ("events", "picks", "stations", "model")}
    settings = DetectionSettings()
    if found := files["detections"]:
        settings = stored_settings(found)[0]
        tables |= {name: tables[name] or found / f"{name}.csv" for name in ("events", "picks")}
    records = read_continuous(files["folder"], **tables)
    if records.events.empty:
        raise InputError(
            f"{files['folder']}: there is no event to work on. Give --events FILE, or "
            "--detections with the folder that `seisdepth detect --out` wrote."
        )
    if out:
        check_apart(out, files["folder"])
    sheet = files["review"] or worksheet_path(files["folder"], WORKSHEET_NAME)
    if files["review"] or (found and sheet.exists()):
        kept = apply_review(records.events, sheet, settings)
        if rejected := len(records.events) - len(kept):
            warn(f"Left out {counted(rejected, 'event')} that {sheet} rejects.")
        records = replace(records, events=kept)
    return records, settings


def finish(result: "Result", out: Path | None, as_json: bool) -> None:
    """Write a result if there is a folder for it, and print it."""
    if out:
        result.write(out)
    ending = f"Written to {out}." if out else "Give --out DIR for the tables and figures."
    report(result.to_dict(), "\n".join([result.headline, *result._remarks(), ending]), as_json)
