"""What `depth` and `demo` print and write."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.depth.answer import CombinedDepth
from seisdepth.depth.export import depth_row
from seisdepth.depth.recipe import Recipe
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table


def describe(
    recipe: Recipe, out: Path | None, formats: Sequence[str] = ("png",)
) -> tuple[dict[str, Any], list[str]]:
    """Find the depth, write it if asked to, and return it for a program and for a person."""
    records, result = recipe.records, recipe.run()
    event = records.event
    values = {"event_id": event.event_id, **result.to_dict(), "catalog_depth_km": event.depth_km}
    lines = [f"{event.event_id}: {result.headline}", result.reason]
    if len(result.methods) > 1:
        for name, part in result.methods.items():
            why = "" if part.reason in result.reason else f". {part.reason}"
            lines.append(f"  {name:<12}{part.headline}{why}")
    default = "" if records.model else " (the default; give your own with --model)"
    lines.append(
        f"Model: {result.model_name}{default}. Stations used: {len(result.stations_used)}."
    )
    if out:
        names = _write(recipe, result, values, out, formats)
        values["files"] = [str(out / name) for name in names]
        lines.append(f"Written to {out}: {', '.join(names)}.")
    return values, lines


def _write(
    recipe: Recipe, result: CombinedDepth, values: dict[str, Any], out: Path, formats: Sequence[str]
) -> list[str]:
    from seisdepth.figures.depth_files import FORMATS, NAMES, write_depth_figures

    records, earlier = recipe.records, (out / "depth.csv").exists()
    row = pd.DataFrame([depth_row(records.event, result)])
    write_table(row, out / "depth.csv")
    write_quakeml(row, out / "depth.xml")
    folder = (records.folder or out / "records").absolute()
    again = ("seisdepth", "depth", str(folder), "--repeat", str((out / "depth.json").absolute()))
    content = recipe.to_dict() | values
    content |= {
        "mechanisms_used": list(map(asdict, result.mechanisms)),
        "command": shlex.join(again),
    }
    with atomic_path(out / "depth.json") as path:
        path.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", "utf-8")
    figures = write_depth_figures(records, result, out, formats)
    for name in {f"{name}.{suffix}" for name in NAMES for suffix in FORMATS} - set(figures):
        if earlier:  # they would pass for this event's
            (out / name).unlink(missing_ok=True)
    return ["depth.csv", "depth.xml", "depth.json", *figures]
