"""What leaves the workbench: tables, figures, and the Python that reproduces a result."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.depth.review import Edits
from seisdepth.depth.review.gathers import has_rows
from seisdepth.figures.style import save_figure
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth_widgets.sources import Source
from seisdepth_widgets.workbench.state import ReviewState


def depth_table(state: ReviewState) -> pd.DataFrame:
    """Return the decided events and the open one, with automatic and manual values apart."""
    state.wait()
    table = pd.DataFrame(list(state.rows()))
    return (
        table.assign(time=pd.to_datetime(table["time"], utc=True, format="ISO8601"))
        if len(table)
        else table
    )


def exports(state: ReviewState) -> dict[str, Callable[[Path], object]]:
    """Return the files on offer: all decisions, and the open event's figures."""
    files: dict[str, Callable[[Path], object]] = {
        "depths.csv": lambda path: write_table(depth_table(state), path),
        "depths.xml": lambda path: write_quakeml(_located(depth_table(state)), path),
    }
    if review := state.review:
        methods = review.automatic.methods
        kinds = ["pn"] * (review.section is not None)
        kinds += [name for name in ("crustal", "teleseismic") if has_rows(methods.get(name))]
        for kind, suffix in itertools.product([*kinds, "evidence"], ("pdf", "png")):
            name = f"{folder_name(state.event_id)}-{kind}.{suffix}"
            files[name] = functools.partial(_write_figure, state, kind)
    return files


def _located(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the events whose records could not be read: QuakeML needs an origin."""
    return table.dropna(subset="time") if len(table) else table


def _write_figure(state: ReviewState, kind: str, path: Path) -> None:
    from seisdepth.figures import crustal, evidence, pn, teleseismic  # they are slow to load

    result, review = state.result, state.opened()
    found: Any = review.methods.get(kind)
    if kind == "pn":
        own = result.status == "overridden" or (result.status is None and review.picked)
        figure = pn.plot_pn_depth(found, depth_km=result.depth_km if own else None)
    elif kind == "crustal":
        figure = crustal.plot_crustal_depth(found)
    elif kind == "teleseismic":
        figure = teleseismic.plot_teleseismic_depth(found)
    else:
        answer = {
            name: getattr(result, name)
            for name in ("depth_km", "low_km", "high_km", "quality", "reason")
        }
        figure = evidence.plot_depth_evidence(
            replace(review.combined, **answer),
            catalog_depth_km=review.records.catalog_below_ground_km,
        )
    save_figure(figure, path)


def script(state: ReviewState, source: Source) -> str:
    """Return the lines that give the open event's `result` without the widget."""
    decision = state.decision
    edits = Edits.from_dict(state.entry.get("decided_edits", {})) if decision else state.edits
    names = ["Edits"] * bool(edits.given()) + ["Pick"] * bool(edits.picks)
    names += ["StationPick"] * bool(edits.station_picks) + ["review_depth"]
    lines = [f"from seisdepth.depth.review import {', '.join(names)}"]
    lines += source.reading_lines(state.event_id, "workbench")
    if edits.given():
        lines += ["edits = Edits(", *(f"    {k}={v!r}," for k, v in edits.given().items()), ")"]
    lines.append(f"result = review_depth(records{', edits' * bool(edits.given())})")
    if decision:
        given = (decision.status, decision.quality, decision.comment)
        lines.append(f"result = result.decided({', '.join(map(repr, given))})")
    return "\n".join([*lines, "print(result)"])
