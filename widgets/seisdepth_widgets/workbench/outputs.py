"""What leaves the workbench: tables, figures, and the Python that reproduces a result."""

import functools
import itertools
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from seisdepth.depth.decisions import Decision
from seisdepth.depth.review import Edits
from seisdepth.depth.review import __all__ as review_names
from seisdepth.depth.review.gathers import has_rows
from seisdepth.errors import InputError
from seisdepth.figures.style import save_figure
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth_widgets.sources import Source
from seisdepth_widgets.workbench.actions import WorkbenchState


def depth_table(state: WorkbenchState) -> pd.DataFrame:
    """Return the decided events and the open one, with automatic and manual values apart."""
    state.wait()
    table = pd.DataFrame(list(state.rows()))
    return (
        table.assign(time=pd.to_datetime(table["time"], utc=True, format="ISO8601"))
        if len(table)
        else table
    )


def exports(state: WorkbenchState) -> dict[str, Callable[[Path], object]]:
    """Return the files on offer: all decisions, and the open event's figures."""
    files: dict[str, Callable[[Path], object]] = {
        "depths.csv": lambda path: write_table(depth_table(state), path),
        "depths.xml": lambda path: write_quakeml(_located(depth_table(state)), path),
    }
    if review := state.review:
        methods = review.automatic.methods
        drawn = {
            "pn": review.section is not None,
            "crustal": getattr(methods.get("crustal"), "fits", None) is not None,
            "teleseismic": has_rows(methods.get("teleseismic")),
            "mechanism": bool(getattr(methods.get("mechanism"), "windows", ())),
            "evidence": True,
        }
        for kind, suffix in itertools.product(filter(drawn.get, drawn), ("pdf", "png")):
            name = f"{folder_name(state.event_id)}-{kind}.{suffix}"
            files[name] = functools.partial(_write_figure, state, kind)
    return files


def _located(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the events whose records could not be read: QuakeML needs an origin."""
    return table.dropna(subset="time") if len(table) else table


def figure(state: WorkbenchState, kind: str) -> Figure:
    """Return the figure of what one of the pages shows."""
    return state.shown.plot(method=kind, band_hz=state.bands.get(kind), best_fit=state.best_fit)


def _write_figure(state: WorkbenchState, kind: str, path: Path) -> None:
    save_figure(figure(state, kind), path)


def script(state: WorkbenchState, source: Source) -> str:
    """Return the lines that give the open event's `result` without the widget."""
    decision, edits = state.decision, state.decided_edits if state.decision else state.edits
    lines = [*source.reading_lines(state.event_id, "workbench"), *_edit_lines(edits)]
    lines.append(f"result = {source.reviewing(bool(edits.given()))}")
    if decision and not _is_reproduced(state, decision):
        lines += [
            "# The decision was made on an earlier analysis, which gave other numbers.",
            "from dataclasses import replace",
            f"result = replace(result, **{asdict(decision)!r})",
        ]
    elif decision:
        given = (decision.status, decision.quality, decision.comment)
        lines.append(f"result = result.decided({', '.join(map(repr, given))})")
    lines.append("print(result)")
    if state.is_edited_since:
        lines += [
            "",
            "# The edits made since that decision, as the pages and the figures show them.",
        ]
        lines += [
            *_edit_lines(state.edits),
            f"draft = {source.reviewing(bool(state.edits.given()))}",
        ]
    body = "\n".join(lines)
    names = [name for name in review_names if re.search(rf"\b{name}\(", body)]
    return f"from seisdepth.depth.review import {', '.join(names)}\n{body}"


def _is_reproduced(state: WorkbenchState, decision: Decision) -> bool:
    state.wait()
    if state.review is None:
        return True
    then = state.review.edited(state.decided_edits).result
    try:
        return (
            then.decided(decision.status, decision.quality, decision.comment).decision == decision
        )
    except InputError:  # the depth that was taken is now unresolved
        return False


def _edit_lines(edits: Edits) -> list[str]:
    given = [f"    {name}={value!r}," for name, value in edits.given().items()]
    return ["edits = Edits(", *given, ")"] if given else []
