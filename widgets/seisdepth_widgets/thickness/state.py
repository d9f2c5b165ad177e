"""What the thickness explorer knows: the sliders, what is drawn, and the maps that follow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import param

from seisdepth.errors import InputError
from seisdepth.io.formats.geojson import Shape, read_lines
from seisdepth.thickness import ThicknessMap, ThicknessSettings
from seisdepth.thickness.grid import Grid, wrapped
from seisdepth.thickness.maps import quick_layers
from seisdepth_widgets.state import State
from seisdepth_widgets.thickness.sides import Catalog, Detail, Side, time_of

_MOST_CELLS = 250_000  # more would be slow to send, and smaller than a pixel
_MOST_BINS = 150
_TIMES = ("start_year", "end_year", "split_year")
_MAPPED = ("measure", "percent", "cell_deg", "min_magnitude", "compare", *_TIMES)
_CELL_STEPS_DEG = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1)


class ThicknessState(State):
    """The map follows the sliders at once; `details` follow in the background."""

    kind = "thickness"
    measure: Any = param.Selector(objects=["moment", "hypocentres"])
    percent = param.Number(99.9, bounds=(2, 100))
    cell_deg = param.Number(0.1, bounds=(1e-4, 30))
    smoothing_km = param.Number(30.0, bounds=(0, 5000))
    min_magnitude = param.Number(0.0)
    start_year = param.Number(0.0, bounds=(0, 2300))
    end_year = param.Number(0.0, bounds=(0, 2300))
    min_events = param.Integer(10, bounds=(1, None))
    compare: Any = param.Selector(objects=["off", "periods", "catalogs"])
    split_year = param.Number(0.0, bounds=(0, 2300))
    mode: Any = param.Selector(objects=["cell", "polygon", "section"])
    point = param.List()
    polygon = param.List()
    line = param.List()
    fault = param.String()
    details = param.List()

    saved = (*_MAPPED, "smoothing_km", "min_events", "mode", "point", "polygon", "line", "fault")

    def __init__(
        self,
        catalogs: list[Catalog],
        faults: list[Shape],
        settings: ThicknessSettings,
        worksheet: Any = None,
    ) -> None:
        self.catalogs, self.faults, self.base = catalogs, faults, settings
        self._places = [
            np.concatenate([getattr(each.sources, name) for each in catalogs])
            for name in ("latitude", "longitude")
        ]
        years = np.concatenate([each.years for each in catalogs])
        span = max(np.nanmax(years) - np.nanmin(years), 1e-3)
        self.year_step = min(float(10 ** np.floor(np.log10(span / 12))), 1.0)
        steps = np.floor(np.array([np.nanmin(years), np.nanmax(years)]) / self.year_step)
        self.years = tuple(((steps + np.array([0, 1])) * self.year_step).round(5).tolist())
        magnitudes = np.concatenate([each.magnitudes for each in catalogs])
        self.magnitudes = (
            np.floor(10 * magnitudes.min()) / 10,
            np.floor(10 * magnitudes.max()) / 10,
        )
        west, east, south, north = Grid.covering(self._places[0], self._places[1], 0.05).bounds
        finest = np.sqrt((east - west) * (north - south) / _MOST_CELLS)
        self.cell_step = next((step for step in _CELL_STEPS_DEG if step >= 1.5 * finest), 0.1)
        self.finest_deg = round(float(np.ceil(finest / self.cell_step) * self.cell_step), 3)
        self._cells: tuple[Grid, list[np.ndarray]] | None = None
        self._sides: tuple[object, list[Side]] = (None, [])
        super().__init__(
            worksheet,
            measure=settings.measure,
            percent=settings.base_percent,
            cell_deg=max(settings.cell_deg, self.finest_deg),
            smoothing_km=settings.smoothing_km,
            min_events=int(settings.min_events),
            min_magnitude=float(self.magnitudes[0]),
            start_year=self.years[0],
            end_year=self.years[1],
            split_year=round(float(steps.mean().round() * self.year_step), 5),
            compare="catalogs" if len(catalogs) > 1 else "off",
        )
        self.param.watch(lambda *_: self._find_details(), list(self.saved))
        self._find_details()

    def load(self, content: Mapping[str, Any]) -> None:
        super().load(content)
        for place in (*self.polygon, *self.line, *([self.point] if self.point else ())):
            longitude, latitude = place
            if not (abs(longitude) <= 540 and abs(latitude) <= 90):
                raise ValueError(f"{place} is not a longitude and a latitude")
        if not abs(self.min_magnitude) <= 10:
            raise ValueError("min_magnitude is not a magnitude")

    @property
    def settings(self) -> ThicknessSettings:
        """The settings that the sliders stand for, but for the time span."""
        which = "percent" if self.measure == "moment" else "hypocentre_percent"
        chosen: dict[str, Any] = {which: self.percent, "cell_deg": self.grid.cell_deg}
        if self.min_magnitude > self.magnitudes[0]:
            chosen["min_magnitude"] = round(self.min_magnitude, 6)
        chosen |= {"smoothing_km": self.smoothing_km, "min_events": self.min_events}
        return replace(self.base, measure=self.measure, **chosen)

    def settings_of(self, side: Side) -> ThicknessSettings:
        """Return the settings that give one side's map."""
        start, end = side.span
        return replace(
            self.settings,
            start=time_of(start) if start > self.years[0] else self.base.start,
            end=time_of(end) if end < self.years[1] else self.base.end,
        )

    def result_of(self, side: Side) -> ThicknessMap:
        """Return one side's whole map."""
        return side.result(self.settings_of(side))

    def _gridded(self) -> tuple[Grid, list[np.ndarray]]:
        size = max(self.cell_deg, self.finest_deg)
        if self._cells is None or self._cells[0].cell_deg != size:
            grid = Grid.covering(self._places[0], self._places[1], size)
            sources = [each.sources for each in self.catalogs]
            self._cells = grid, [grid.cell_of(each.latitude, each.longitude) for each in sources]
        return self._cells

    @property
    def grid(self) -> Grid:
        """The cells, which cover all catalogs."""
        return self._gridded()[0]

    @property
    def sides(self) -> list[Side]:
        """The one catalog or period that is shown, or the two that are compared."""
        key = [getattr(self, name) for name in _MAPPED]
        if self._sides[0] != key:
            start, end = self.start_year, self.end_year
            split = min(max(self.split_year, start), end)
            wanted = [("All", 0, (start, end))]
            if self.compare == "periods":
                wanted = [("Before", 0, (start, split)), ("After", 0, (split, end))]
            elif self.compare == "catalogs" and len(self.catalogs) > 1:
                wanted = [("First", 0, (start, end)), ("Second", 1, (start, end))]
            self._sides = key, [self._side(*each) for each in wanted]
        return self._sides[1]

    def _side(self, name: str, number: int, span: tuple[float, float]) -> Side:
        (grid, cells), catalog = self._gridded(), self.catalogs[number]
        outside = (catalog.years < span[0]) | (catalog.years >= span[1])
        chosen = np.flatnonzero(~outside & (catalog.magnitudes >= self.min_magnitude - 1e-9))
        layers = quick_layers(catalog.sources, chosen, cells[number], grid, self.settings)
        return Side(name, catalog, span, chosen, *layers)

    @property
    def raw_layer(self) -> np.ndarray:
        """The depth in each cell that has enough events; in a comparison, second less first."""
        return self._shown("depth_km")

    @property
    def without_assumed_layer(self) -> np.ndarray:
        """The same without the assumed ruptures that decide a cell."""
        return self._shown("without_assumed_km")

    @property
    def assumed(self) -> np.ndarray:
        """Which of the cells on show an assumed rupture decides, on either side."""
        decided = [side.without_assumed_km != side.depth_km for side in self.sides]
        return np.any(decided, axis=0) & np.isfinite(self.raw_layer)

    @property
    def layer(self) -> np.ndarray:
        """What the map shows."""
        return self.grid.smoothed(self.raw_layer, self.smoothing_km)

    def _shown(self, name: str) -> np.ndarray:
        layers = [
            np.where(side.counts >= self.min_events, getattr(side, name), np.float32(np.nan))
            for side in self.sides
        ]
        return layers[0] if len(layers) == 1 else layers[1] - layers[0]

    def choose_measure(self, measure: Any) -> None:
        """Map moment or hypocentres, at the percent that goes with it."""
        if measure != self.measure:
            usual = replace(self.base, measure=measure).base_percent
            self.param.update(measure=measure, percent=usual)

    def click(self, longitude: float, latitude: float) -> None:
        """Choose a cell, or add a corner to the polygon or the line."""
        place = [round(float(longitude), 4), round(float(np.clip(latitude, -90, 90)), 4)]
        if self.mode == "cell":
            self.point = place
        elif self.mode == "polygon":
            self.polygon = [*self.polygon, place] if place not in self.polygon else self.polygon
        elif place not in self.line[-1:]:
            self.param.update(line=[*self.line, place], fault="")

    def show_event(self, name: str) -> None:
        """Choose the cell that holds an event."""
        for sources in (catalog.sources for catalog in self.catalogs):
            for row in np.flatnonzero(sources.names[sources.owner] == name)[:1]:
                east = float(wrapped(sources.longitude[row], self.grid.west_limit))
                self.param.update(mode="cell", point=[east, float(sources.latitude[row])])
                return
        raise InputError(f"No selected event has the id {name!r}. Check the catalog.")

    def choose_fault(self, name: str) -> None:
        """Show the section along one of the faults."""
        if name and name not in {shape.name for shape in self.faults}:
            raise InputError(f"There is no fault named {name!r}. Choose one from the list.")
        self.param.update(fault=name, line=[], mode="section")

    def remove(self, corners: int | None = None) -> None:
        """Take away the last corners of what is being drawn, or all of it."""
        name = {"cell": "point", "polygon": "polygon", "section": "line"}[self.mode]
        left = getattr(self, name)[:-corners] if corners and self.mode != "cell" else []
        self.param.update({name: left, "fault": "" if self.mode == "section" else self.fault})

    @property
    def traces(self) -> list[Shape]:
        """The fault that is chosen, or else the line that is drawn."""
        if self.fault:
            return [shape for shape in self.faults if shape.name == self.fault]
        return [replace(read_lines(self.line)[0], name="Drawn line")] if self.line[1:] else []

    def section_settings(self, side: Side) -> ThicknessSettings:
        """Return the settings of a section, whose bins grow on a line of continental length."""
        length_km = 111 * sum(np.hypot(*np.diff(s.geometry, axis=0).T).sum() for s in self.traces)
        times = int(np.ceil(length_km / self.base.bin_km / _MOST_BINS)) or 1
        wide: dict[str, Any] = {
            "bin_km": times * self.base.bin_km,
            "fault_distance_km": times * self.base.fault_distance_km,
        }
        return replace(self.settings_of(side), **wide)

    def _find_details(self) -> None:
        drawn = {"cell": self.point, "polygon": self.polygon, "section": self.traces}[self.mode]
        if len(drawn) < (3 if self.mode == "polygon" else 1):
            if self.status.job:
                self.cancel()
                self.tell("")
            self.details = []
            return
        settings = self.section_settings if self.mode == "section" else self.settings_of
        tasks = [(getattr(side, self.mode), settings(side)) for side in self.sides]

        def work(job: Any) -> list[Detail]:
            found = []
            for number, (detail, own) in enumerate(tasks):
                job.progress(number / len(tasks))
                found.append(detail(own, drawn))
            return found

        self.run("Resampling", work, lambda found: setattr(self, "details", found))

    def cancel(self) -> None:
        """Give up the details, and take away those of the sliders' earlier places."""
        if self.status.job:
            self.details = []
        super().cancel()
