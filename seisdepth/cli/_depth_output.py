"""What `depth` and `demo` print and write."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisdepth.depth.combined import find_depth
from seisdepth.depth.files import depth_values, write_depth
from seisdepth.depth.recipe import Recipe


def describe(
    recipe: Recipe, out: Path | None, formats: Sequence[str] = ("png",)
) -> tuple[dict[str, Any], list[str]]:
    """Find the depth, write it if asked to, and return it for a program and for a person."""
    records, event = recipe.records, recipe.records.event
    result = find_depth(records, recipe.methods, settings=recipe.settings, profile=recipe.profile)
    values = depth_values(event, result)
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
        names = write_depth(result, recipe, out, formats)
        values["files"] = [str(out / name) for name in names]
        lines.append(f"Written to {out}: {', '.join(names)}.")
    return values, lines
