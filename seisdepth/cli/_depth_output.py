"""What `depth` and `demo` print and write."""

from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.depth.combined import CombinedDepth
from seisdepth.depth.export import depth_row
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.records import EventRecords


def describe(
    records: EventRecords, result: CombinedDepth, out: Path | None
) -> tuple[dict[str, Any], list[str]]:
    """Write the results if asked to, and return them for a program and for a person."""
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
        from seisdepth.figures.evidence import depth_figures
        from seisdepth.figures.style import save_figure

        row = pd.DataFrame([depth_row(event, result)])
        write_table(row, out / "depth.csv")
        write_quakeml(row, out / "depth.xml")
        figures = depth_figures(result, catalog_depth_km=event.depth_km)
        for name, figure in figures.items():
            save_figure(figure, out / f"{name}.png")
        names = ["depth.csv", "depth.xml", *(f"{name}.png" for name in figures)]
        values["files"] = [str(out / name) for name in names]
        lines.append(f"Written to {out}: {', '.join(names)}.")
    return values, lines
