"""The catalogs or periods that the explorer shows, and what it shows of each."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats.fsp import SlipModel
from seisdepth.io.formats.geojson import Shape, read_polygons
from seisdepth.thickness import (
    FaultProfiles,
    SeismogenicDepth,
    Selection,
    ThicknessMap,
    ThicknessSettings,
)
from seisdepth.thickness.columns import column_of
from seisdepth.thickness.faults import profiles_of_sources
from seisdepth.thickness.maps import map_of_sources
from seisdepth.thickness.moment import Sources
from seisdepth.thickness.regions import describe_regions, inside
from seisdepth.thickness.slip import make_sources


def year_of(time: Any) -> Any:
    """Return times as decimal years."""
    time = pd.to_datetime(time, utc=True)
    parts = getattr(time, "dt", time)
    day = parts.day_of_year - 1 + (time - parts.normalize()) / pd.Timedelta(days=1)
    return parts.year + day / (365 + parts.is_leap_year)


def time_of(year: float) -> str:
    """Return a decimal year as a time."""
    start, end = (pd.Timestamp(int(year) + n, 1, 1) for n in (0, 1))
    return (start + (end - start) * (year % 1)).round("s").isoformat()


@dataclass(frozen=True, eq=False)
class Catalog:
    """Selected events with what the sliders cut them by."""

    selection: Selection
    sources: Sources
    years: np.ndarray
    magnitudes: np.ndarray

    @classmethod
    def of(cls, selection: Selection, models: list[SlipModel]) -> "Catalog":
        """Prepare a selection. A model whose event is not in it goes by its own date."""
        events = selection.events
        sources = make_sources(events, selection.settings, models)
        dated = {model.name: year_of(model.date) for model in models if model.date is not None}
        own = [dated.get(name, np.nan) for name in sources.names[len(events) :]]
        years = np.append(year_of(events["time"]).to_numpy(), own)
        return cls(selection, sources, years[sources.owner], sources.magnitudes[sources.owner])


@dataclass(frozen=True, eq=False)
class Detail:
    """What one side shows of the cell, the polygon or the section; `table` is what is exported."""

    name: str
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    column: SeismogenicDepth | None = None
    profiles: FaultProfiles | None = None


@dataclass(frozen=True, eq=False)
class Side:
    """One catalog or period: the places of its sources, and the layers that follow a slider.

    The layers are those of `result`, which takes longer for its intervals.
    """

    name: str
    catalog: Catalog
    span: tuple[float, float]
    chosen: np.ndarray
    depth_km: np.ndarray
    counts: np.ndarray
    without_assumed_km: np.ndarray
    _results: list[ThicknessMap] = field(default_factory=list)

    def result(self, settings: ThicknessSettings) -> ThicknessMap:
        """Return the one map from which a cell, a polygon and every export are taken."""
        if known := [each for each in self._results if each.settings == settings]:
            return known[0]
        if not self.chosen.size:
            raise InputError(f"No event is left ({self.name.lower()}). Loosen the sliders.")
        sources, selection = self.catalog.sources.take(self.chosen), self.catalog.selection
        events = selection.events.iloc[sources.owner[sources.is_event]].reset_index(drop=True)
        cut = len(selection.events) - len(events)
        rejected = selection.rejected | ({"outside the sliders' range": cut} if cut else {})
        selection = replace(selection, events=events, rejected=rejected, settings=settings)
        result = replace(map_of_sources(sources, settings), selection=selection)
        self._results[:] = [result]
        return result

    def cell(self, settings: ThicknessSettings, point: list[float]) -> Detail:
        """Return the cell that holds a longitude and a latitude."""
        if not self.chosen.size:
            return Detail(self.name)
        result, (longitude, latitude) = self.result(settings), point
        number = result.grid.cell_of(np.array([latitude]), np.array([longitude]))
        row = result.cells[result.cells.index.isin(number)]
        return Detail(self.name, row, result.cell(latitude, longitude) if len(row) else None)

    def polygon(self, settings: ThicknessSettings, corners: list[list[float]]) -> Detail:
        """Return the average inside some corners."""
        if not self.chosen.size:
            return Detail(self.name)
        result, (shape,) = self.result(settings), read_polygons(corners)
        sources, row = result.sources, describe_regions(result, corners)
        own = sources.take(inside(shape.geometry, sources.latitude, sources.longitude))
        return Detail(self.name, row, column_of(row.iloc[0], own, settings) if len(own) else None)

    def section(self, settings: ThicknessSettings, traces: list[Shape]) -> Detail:
        """Return the section along some traces."""
        profiles = profiles_of_sources(self.catalog.sources.take(self.chosen), traces, settings)
        return Detail(self.name, profiles.bins, profiles=profiles)
