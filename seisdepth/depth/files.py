"""The files in which one event's depth is kept."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth._result import figures, write_json
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.export import depth_row
from seisdepth.depth.recipe import Recipe
from seisdepth.errors import InputError
from seisdepth.io.folders.event import write_folder
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.records import Event


def depth_values(event: Event, answer: DepthEstimate) -> dict[str, Any]:
    """Return an answer as plain values, with its event's id and the catalog's depth."""
    return {"event_id": event.event_id, **answer.to_dict(), "catalog_depth_km": event.depth_km}


def write_depth(
    answer: DepthEstimate, recipe: Recipe, out: Path, formats: Sequence[str]
) -> list[str]:
    """Write an answer, its recipe and its figures, and return the files' names.

    Records that came from no folder are written too, so that the run can be repeated.
    """
    known = figures("FORMATS", "depth_files")
    formats = [formats] if isinstance(formats, str) else formats
    if unknown := sorted(set(formats) - set(known)):
        raise InputError(f"figures={unknown} cannot be used. Choose from {', '.join(known)}.")
    records, earlier = recipe.records, (out / "depth.csv").exists()
    row = pd.DataFrame([depth_row(records.event, answer)])
    write_table(row, out / "depth.csv")
    write_quakeml(row, out / "depth.xml")
    folder = (records.folder or out / "records").absolute()
    if records.folder is None:
        write_folder(records, folder)
    again = ("seisdepth", "depth", str(folder), "--repeat", str((out / "depth.json").absolute()))
    more = {"mechanisms_used": getattr(answer, "mechanisms", ()), "command": shlex.join(again)}
    write_json(recipe.to_dict() | depth_values(records.event, answer) | more, out / "depth.json")
    drawn = []
    if formats:
        drawn = figures("write_depth_figures", "depth_files")(records, answer, out, formats)
    every = {f"{name}.{suffix}" for name in figures("NAMES", "depth_files") for suffix in known}
    for name in every - set(drawn) if earlier else ():  # they would pass for this event's
        (out / name).unlink(missing_ok=True)
    return ["depth.csv", "depth.xml", "depth.json", *drawn]
