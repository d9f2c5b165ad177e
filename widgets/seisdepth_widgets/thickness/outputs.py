"""The explorer's exports and script, which take their values from what it shows."""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from pathlib import Path

import pandas as pd

from seisdepth import figures
from seisdepth.errors import InputError
from seisdepth.figures.style import save_figure
from seisdepth.io.table.write import write_table
from seisdepth.thickness import ThicknessSettings, thickness_difference
from seisdepth.thickness.maps import write_cell_file
from seisdepth_widgets.thickness.sides import Detail, Side
from seisdepth_widgets.thickness.state import ThicknessState

_FIGURES, _GRIDS = (".png", ".pdf"), (".csv", ".nc", ".geojson")


def _write_map(state: ThicknessState, side: Side, path: Path) -> None:
    result = state.result_of(side)
    if path.suffix in _FIGURES:
        save_figure(result.plot(faults=state.faults or None), path)
    else:
        write_cell_file(result.cells, result.grid, result.settings, path)


def _write_difference(state: ThicknessState, path: Path) -> None:
    first, second = map(state.result_of, state.sides)
    if path.suffix in _FIGURES:
        names = state.sides[0].name.lower(), state.sides[1].name.lower()
        figure = figures.plot_thickness_difference(
            first, second, faults=state.faults or None, names=names
        )
        save_figure(figure, path)
    else:
        write_cell_file(thickness_difference(first, second), state.grid, state.settings, path)


def _write_details(details: list[Detail], path: Path) -> None:
    tables = {detail.name.lower(): detail.table for detail in details if len(detail.table)}
    if not tables:
        raise InputError("No event lies there. Choose another place.")
    table = pd.concat(tables, names=["side", None]).reset_index("side")
    write_table(table if len(details) > 1 else table.drop(columns="side"), path)


def exports(state: ThicknessState) -> dict[str, Callable[[Path], object]]:
    """Return the map on show as figures and files, and what is drawn on it."""
    sides, details = state.sides, state.details
    files: dict[str, Callable[[Path], object]] = {}
    for suffix in (*_FIGURES, *_GRIDS):
        if len(sides) > 1:
            files[f"difference{suffix}"] = partial(_write_difference, state)
        else:
            files[f"thickness{suffix}"] = partial(_write_map, state, sides[0])
    for side in sides if len(sides) > 1 else ():
        for suffix in (".csv", ".nc"):
            files[f"thickness-{side.name.lower()}{suffix}"] = partial(_write_map, state, side)
    if details:
        files[f"{state.mode}.csv"] = partial(_write_details, details)
    for detail in details:
        if shown := detail.profiles or detail.column:
            name = state.mode + f"-{detail.name.lower()}" * (len(details) > 1)
            files[f"{name}.pdf"] = partial(lambda own, path: save_figure(own.plot(), path), shown)
    return files


def script(state: ThicknessState, with_models: bool) -> str:
    """Return the Python that gives what is shown."""
    models, sides = ", slip_models=slip_models" * with_models, state.sides
    lines = ["from math import inf", "", "from seisdepth import thickness", ""]
    if state.mode == "section" and state.traces:
        parts = [shape.geometry.tolist() for shape in state.traces]
        lines.append(f"trace = {{'type': 'MultiLineString', 'coordinates': {parts}}}")
    for side, name, prefix in zip(sides, ("result", "second"), ("", "second_"), strict=False):
        source = "other" if side.name == "Second" else "catalog"
        lines.append(f"settings = {_spelled(state.settings_of(side))}")
        lines.append(f"{name} = thickness.find_thickness({source}, settings{models})")
        if state.mode == "polygon" and state.polygon[2:]:
            lines.append(f"{prefix}average = thickness.region_averages({name}, {state.polygon})")
        elif state.mode == "section" and state.traces:
            if (own := state.section_settings(side)) != state.settings_of(side):
                lines.append(f"settings = {_spelled(own)}")
            arguments = f"{name}.selection.events, trace, settings{models}"
            lines.append(f"{prefix}section = thickness.fault_profiles({arguments})")
        elif state.mode == "cell" and any(d.name == side.name and d.column for d in state.details):
            lines.append(f"{prefix}cell = {name}.cell({state.point[1]}, {state.point[0]})")
    if len(sides) > 1:
        lines.append("difference = thickness.thickness_difference(result, second)")
    return "\n".join(lines if any("=inf" in line for line in lines) else lines[2:])


def _spelled(settings: ThicknessSettings) -> str:
    """Return settings as Python, without those that have their default."""
    given = {
        field.name: (getattr(settings, field.name), field.default) for field in fields(settings)
    }
    words = [
        f"{name}={(str(value) if name in ('start', 'end') else value)!r}"
        for name, (value, default) in given.items()
        if value != default
    ]
    return f"thickness.ThicknessSettings({', '.join(words)})"
