"""The thickness explorer: sliders and a map, with a cell, a polygon or a section beside it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import panel as pn

from seisdepth import thickness
from seisdepth.errors import InputError
from seisdepth.io.catalog import CatalogSource
from seisdepth.io.formats.geojson import ShapeSource, read_lines, write_cells
from seisdepth.io.formats.grids import write_grid
from seisdepth.io.table.write import write_table
from seisdepth.thickness import FaultProfiles, ThicknessMap, ThicknessSettings
from seisdepth.thickness.find import usable_events
from seisdepth.thickness.maps import grid_contents
from seisdepth.thickness.slip import SlipSource, read_slip_models
from seisdepth_widgets import controls
from seisdepth_widgets.thickness.depth_views import ColumnView, SectionView
from seisdepth_widgets.thickness.map_view import HEIGHT_PX, MapView
from seisdepth_widgets.thickness.state import Catalog, Detail, Side, ThicknessState
from seisdepth_widgets.tool import Key, Tool

_PROMPTS = {
    "cell": "Click a cell for its moment and hypocentres against depth.",
    "polygon": "Click three or more corners for the average inside them.",
    "section": "Click two or more points along a line, or choose a fault.",
}


class ThicknessExplorer(Tool[ThicknessState]):
    """Explore the seismogenic thickness of a catalog, or the difference between two.

    Parameters
    ----------
    catalog, other
        Files in any format that `read_catalog` knows, or its table. `other` is compared with it.
    settings
        The selection of events, and where the sliders start.
    faults
        GeoJSON traces, which are drawn and can be chosen for a section.
    slip_models
        SlipModels or .fsp files, which stand in for their events.
    worksheet
        A file in which the sliders and what is drawn are kept.
    """

    title = "Seismogenic thickness"
    gestures: ClassVar[Mapping[str, str]] = {"Click the map": "Choose a cell, or add a corner"}

    def __init__(
        self,
        catalog: CatalogSource,
        settings: ThicknessSettings | None = None,
        *,
        faults: ShapeSource = None,
        other: CatalogSource | None = None,
        slip_models: SlipSource = (),
        worksheet: str | Path | None = None,
    ) -> None:
        settings = settings or ThicknessSettings()
        self._models = read_slip_models(slip_models)
        catalogs = [
            Catalog.of(usable_events(each, settings).events, settings, self._models)
            for each in (catalog, other)
            if each is not None
        ]
        traces = [] if faults is None else read_lines(faults)
        super().__init__(ThicknessState(catalogs, traces, settings, worksheet))

    @property
    def result(self) -> ThicknessMap:
        """The map that the sliders stand for, with intervals; in a comparison, the first."""
        return self._map_of(self.state.sides[0])

    @property
    def section(self) -> FaultProfiles:
        """The section that is shown; in a comparison, the first."""
        self.state.wait()
        if not (self.state.details and self.state.details[0].profiles):
            raise InputError("There is no section. Draw a line or choose a fault first.")
        return self.state.details[0].profiles

    def _map_of(self, side: Side) -> ThicknessMap:
        settings = self.state.settings_of(side)
        return thickness.find_thickness(side.catalog.events, settings, slip_models=self._models)

    def view(self) -> pn.viewable.Viewable:
        """Build the controls, the map and the panels beside it."""
        self._map = MapView(self.state, self.guard(lambda tap: self.state.click(tap.x, tap.y)))
        self._column, self._section = ColumnView(), SectionView()
        self._shown: object = None
        stretch = {"sizing_mode": "stretch_both", "margin": 0}
        self._columns = pn.Row(self._column.shares, self._column.tails, **stretch)
        self._sections = pn.Row(self._section.plot, **stretch)
        words = self.controls(controls.readout(self._detail_text, wrap=True), height=84)
        beside = pn.Column(
            self._drawing_controls(), words, self._columns, self._sections, **stretch
        )
        caption = self.controls(controls.readout(self._map_text), width=480, height=24)
        body = pn.Row(
            pn.Column(caption, self._map.pane, margin=0),
            beside,
            height=HEIGHT_PX + 56,
            sizing_mode="stretch_width",
            margin=0,
        )
        return pn.Column(*self._sliders(), body, sizing_mode="stretch_width", margin=0)

    def _sliders(self) -> list[controls.Strip]:
        state, p, slider = self.state, self.state.param, controls.slider
        years = {"low": state.years[0], "high": state.years[1], "step": state.year_step}
        lowest, highest = map(float, state.magnitudes)
        sizes: dict[str, Any] = {
            "low": state.finest_deg,
            "high": max(10 * state.finest_deg, 0.5, state.cell_deg),
        }
        widest_km = max(100, 10 * round(60 * state.finest_deg), state.smoothing_km)
        most = max(100, state.min_events)
        comparisons = {"Off": "off", "Periods": "periods"}
        comparisons |= {"Catalogs": "catalogs"} if len(state.catalogs) > 1 else {}
        measures = {"Moment": "moment", "Hypocentres": "hypocentres"}
        return [
            self.controls(
                slider("Percentile", p.percent, low=80, high=100, step=0.1),
                slider("Cell (°)", p.cell_deg, **sizes, step=state.cell_step),
                slider("Smoothing (km)", p.smoothing_km, low=0, high=widest_km, step=5),
            ),
            self.controls(
                slider("Min. mag.", p.min_magnitude, low=lowest, high=highest, step=0.1),
                slider("From", p.start_year, **years),
                slider("To", p.end_year, **years),
                slider("Min. events", p.min_events, low=1, high=most, step=1),
            ),
            self.controls(
                controls.choice("Depth of", measures, p.measure, state.choose_measure),
                controls.choice("Compare", comparisons, p.compare),
                slider("Split at", p.split_year, **years, shown=lambda: state.compare == "periods"),
            ),
        ]

    def _drawing_controls(self) -> Any:
        state = self.state
        names = {"None": ""} | {name: name for name in sorted(s.name for s in state.faults)}
        menu = {"menu": True, "width": 130, "shown": bool(state.faults)}
        return self.controls(
            controls.choice("", {mode.capitalize(): mode for mode in _PROMPTS}, state.param.mode),
            controls.choice("Fault", names, state.param.fault, state.choose_fault, **menu),
            controls.button("Clear", state.remove),
        )

    def refresh(self) -> None:
        """Draw the state."""
        state = self.state
        self._map.refresh()
        self._sections.visible = state.mode == "section"
        self._columns.visible = state.mode != "section"
        if state.details is not self._shown:
            self._shown = state.details
            for panel in (self._column, self._section):
                panel.show(state.details, state.measure == "hypocentres")

    def _map_text(self) -> str:
        state, layer = self.state, self.state.raw_layer
        known = layer[np.isfinite(layer)]
        if not known.size:
            return f"No cell has {state.min_events} events. Loosen the sliders."
        if len(state.sides) > 1:
            first, second = (side.name.lower() for side in state.sides)
            change = f"{second.capitalize()} less {first}: {known.mean():+.2f} km"
            return f"{change} on average in {known.size:,} cells; blue is deeper"
        events = int(state.sides[0].counts.sum())
        return f"{events:,} events; mean thickness {known.mean():.2f} km in {known.size:,} cells"

    def _detail_text(self) -> str:
        details = self.state.details
        if len(details) < 2:
            return self._describe(details[0], brief=False) if details else _PROMPTS[self.state.mode]
        marks = ("orange", "blue") if details[0].profiles else ("solid", "dashed")
        return " ".join(
            f"{detail.name} ({mark}): {self._describe(detail, brief=True)}"
            for detail, mark in zip(details, marks, strict=True)
        )

    def _describe(self, detail: Detail, brief: bool) -> str:
        by_count = self.state.measure == "hypocentres"
        if detail.profiles:
            bins, s = detail.profiles.bins, detail.profiles.settings
            depths = bins["hypocentre_km" if by_count else "thickness_km"].dropna()
            text = f"{bins['n_events'].sum():,} events within {s.fault_distance_km:g} km"
            if depths.empty:
                return f"{text}."
            key = f" Thin: bins of {s.bin_km:g} km. Thick: their running mean."
            spread = f"from {depths.min():.1f} to {depths.max():.1f}"
            return f"{text}; base at {depths.mean():.1f} km, {spread}.{'' if brief else key}"
        if (c := detail.column) is None:
            return "No event lies here."
        text = ""
        if detail.cells_km is not None and (cells := detail.cells_km).size:
            spread = f" ± {cells.std(ddof=1):.1f}" if cells.size > 1 else ""
            text = f"{cells.size:,} cells average {cells.mean():.1f}{spread} km. "
        interval = f" ({c.low_km:.1f}-{c.high_km:.1f})" if np.isfinite(c.low_km) else ""
        base = f"{c.hypocentre_km:.1f} km" if by_count else f"{c.thickness_km:.1f} km{interval}"
        text += f"{c.n_events:,} events: base at {base}"
        if brief or by_count:
            return f"{text}."
        return (
            f"{text}; D90 {c.d90_km:.1f}, D95 {c.d95_km:.1f} km. Controlled by "
            f"{c.controlling_event}, M {c.controlling_magnitude:.2f} "
            f"at {c.controlling_depth_km:.1f} km."
        )

    def keys(self) -> Sequence[Key]:
        """Return the keys of the three ways to look closer."""
        state = self.state

        def use(mode: str) -> Callable[[], object]:
            return lambda: setattr(state, "mode", mode)

        return [
            Key("c", "Look at a cell", use("cell")),
            Key("p", "Draw a polygon", use("polygon")),
            Key("s", "Draw a section", use("section")),
            Key("Backspace", "Remove the last corner", lambda: state.remove(1)),
            Key("x", "Clear what is drawn", state.remove),
        ]

    def _figure(self) -> Any:
        from seisdepth.figures.thickness import plot_thickness_difference, plot_thickness_map

        maps = [self._map_of(side) for side in self.state.sides]
        faults = self.state.faults or None
        if len(maps) > 1:
            return plot_thickness_difference(maps[0], maps[1], faults=faults)
        return plot_thickness_map(maps[0], faults=faults)

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        """Return the map as figures and files, and the section or the difference if shown."""
        from seisdepth.figures.style import save_figure
        from seisdepth.figures.thickness_sections import plot_fault_profiles

        state = self.state
        files: dict[str, Callable[[Path], object]] = {
            "thickness.png": lambda path: save_figure(self._figure(), path),
            "thickness.pdf": lambda path: save_figure(self._figure(), path),
            "thickness.csv": lambda path: write_table(self.result.cells, path),
            "thickness.nc": lambda path: write_grid(*grid_contents(self.result), path),
            "thickness.geojson": lambda p: write_cells(self.result.cells, state.grid.cell_deg, p),
        }
        if len(state.sides) > 1:
            files["difference.csv"] = lambda path: write_table(
                thickness.thickness_difference(*map(self._map_of, state.sides)), path
            )
        if state.mode == "section" and state.traces:
            files["section.csv"] = lambda path: write_table(self.section.bins, path)
            files["section.pdf"] = lambda path: save_figure(plot_fault_profiles(self.section), path)
        return files

    def script(self) -> str:
        """Return the Python that gives what is shown."""
        state, sides = self.state, self.state.sides
        models = ", slip_models=slip_models" if self._models else ""
        lines = ["from math import inf", "", "from seisdepth import thickness", ""]
        for side, name in zip(sides, ("result", "second"), strict=False):
            source = "other" if side.name == "Second" else "catalog"
            lines.append(f"settings = {_spelled(state.settings_of(side))}")
            lines.append(f"{name} = thickness.find_thickness({source}, settings{models})")
        if len(sides) > 1:
            lines.append("difference = thickness.thickness_difference(result, second)")
        if state.mode == "polygon" and state.polygon[2:]:
            lines.append(f"average = thickness.region_averages(result, {state.polygon})")
        elif state.mode == "section" and state.traces:
            parts = [shape.geometry.tolist() for shape in state.traces]
            own = replace(state.section_settings, start=None, end=None)
            lines.append(f"trace = {{'type': 'MultiLineString', 'coordinates': {parts}}}")
            lines.append(f"settings = {_spelled(own)}")
            lines.append("events = result.selection.events")
            lines.append(f"section = thickness.fault_profiles(events, trace, settings{models})")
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
