"""The thickness explorer: sliders and a map, with a cell, a polygon or a section beside it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
import panel as pn

from seisdepth.errors import InputError
from seisdepth.io.catalog import CatalogSource
from seisdepth.io.formats.geojson import ShapeSource, read_lines
from seisdepth.thickness import FaultProfiles, ThicknessMap, ThicknessSettings
from seisdepth.thickness.find import usable_events
from seisdepth.thickness.slip import SlipSource, read_slip_models
from seisdepth_widgets import controls
from seisdepth_widgets.links import Shared
from seisdepth_widgets.thickness import outputs, words
from seisdepth_widgets.thickness.depth_views import ColumnView, SectionView
from seisdepth_widgets.thickness.map_view import MapView
from seisdepth_widgets.thickness.sides import Catalog
from seisdepth_widgets.thickness.state import ThicknessState
from seisdepth_widgets.tool import Key, Tool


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
            Catalog.of(usable_events(each, settings), self._models)
            for each in (catalog, other)
            if each is not None
        ]
        traces = [] if faults is None else read_lines(faults)
        super().__init__(ThicknessState(catalogs, traces, settings, worksheet))

    @property
    def result(self) -> ThicknessMap:
        """The map that the sliders stand for, with intervals; in a comparison, the first."""
        return self.state.result_of(self.state.sides[0])

    @property
    def section(self) -> FaultProfiles:
        """The section that is shown; in a comparison, the first."""
        self.state.wait()
        if not (self.state.details and self.state.details[0].profiles):
            raise InputError("There is no section. Draw a line or choose a fault first.")
        return self.state.details[0].profiles

    def view(self) -> pn.viewable.Viewable:
        """Build the controls, the map and the panels beside it."""
        self._map = MapView(self.state, self.guard(lambda tap: self.state.click(tap.x, tap.y)))
        self._column, self._section = ColumnView(), SectionView()
        self._shown: object = None
        stretch = {"sizing_mode": "stretch_both", "margin": 0}
        self._columns = pn.Row(self._column.shares, self._column.tails, **stretch)
        self._sections = pn.Row(self._section.plot, **stretch)
        said = controls.readout(lambda: words.detail_text(self.state), wrap=True)
        beside = pn.Column(
            self._drawing_controls(),
            self.controls(said, height=68),
            self._columns,
            self._sections,
            **stretch,
        )
        caption = self.controls(
            controls.readout(lambda: words.map_text(self.state), wrap=True),
            controls.line_break(),
            controls.readout(lambda: words.map_key(self.state), muted=True, wrap=True),
            height=52,
        )
        halves = pn.Row(pn.Column(caption, self._map.pane, **stretch), beside, **stretch)
        body = self.tall(halves, height=456)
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
            controls.choice(
                "", {mode.capitalize(): mode for mode in words.PROMPTS}, state.param.mode
            ),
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
                panel.show(state.details)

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

    def shared(self) -> Mapping[str, Shared]:
        """Return the base of the cell or polygon, and the event that controls it.

        Giving an event shows its cell.
        """
        state = self.state

        def of_column(name: str) -> Any:
            column = state.details[0].column if state.details else None
            value = getattr(column, name, None)
            return None if pd.isna(value) or value == "" else value

        def refuse(_: float) -> None:
            raise InputError("The base follows from the events. Click another cell to change it.")

        return {
            "depth": Shared(lambda: of_column("thickness_km"), refuse),
            "event": Shared(lambda: of_column("controlling_event"), state.show_event),
        }

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        """Return the map on show as figures and files, and the cell, polygon or section."""
        return outputs.exports(self.state)

    def script(self) -> str:
        """Return the Python that gives what is shown."""
        return outputs.script(self.state, bool(self._models))
