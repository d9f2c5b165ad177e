"""Maps of seismogenic thickness."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.errors import InputError, counted
from seisdepth.io.formats.geojson import ShapeSource, write_cells
from seisdepth.io.formats.grids import Variables, write_grid
from seisdepth.io.table.write import write_table
from seisdepth.thickness.assumed import assumed_ruptures, decided, is_assumed, warn_of_assumed
from seisdepth.thickness.columns import SeismogenicDepth, column_of, describe_columns
from seisdepth.thickness.grid import Grid, wrapped
from seisdepth.thickness.moment import Sources, hypocentre_depths_km, percent_depths_km
from seisdepth.thickness.selection import Selection
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import SlipSource, make_sources

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_TEXT = ["controlling_event", "assumed_event"]
_UNITS = {"km": "km", "nm": "N m"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThicknessMap(Result):
    """Seismogenic thickness in cells of latitude and longitude.

    Attributes
    ----------
    cells
        A row for each cell that holds moment: its centre's `longitude` (-180 to 180) and
        `latitude`, the fields of `SeismogenicDepth`, and `smoothed_km`. Only reliable cells have
        an interval, and only they enter the smoothing and the mean.
    selection
        How the events were chosen, if `find_thickness` chose them.
    """

    _stem = "thickness"
    _figure = "plot_thickness_map"

    cells: pd.DataFrame
    settings: ThicknessSettings
    grid: Grid
    sources: Sources
    selection: Selection | None = None

    @property
    def events_used(self) -> int:
        """The number of events in all cells."""
        return int(self.cells["n_events"].sum())

    @property
    def reliable(self) -> pd.DataFrame:
        """The cells that have enough events."""
        return self.cells[self.cells["reliable"]]

    @property
    def mean_km(self) -> float:
        """The mean thickness of the reliable cells; NaN if there is none."""
        return float(self.reliable["thickness_km"].mean())

    def layer(self, name: str = "thickness_km", *, smoothed: bool = False) -> np.ndarray:
        """Return a column of the reliable cells by latitude and longitude, NaN elsewhere."""
        if name not in self.cells or name in _TEXT:
            raise InputError(f"There is no layer {name!r}. Give a column of numbers from `cells`.")
        layer = self.grid.layer(self.reliable.index.to_numpy(), self.reliable[name].to_numpy())
        return self.grid.smoothed(layer, self.settings.smoothing_km) if smoothed else layer

    def distribution(self, latitude: float, longitude: float) -> pd.DataFrame:
        """Return the `moment_percent` and `hypocentre_percent` below each `depth_km` of a cell."""
        return self.cell(latitude, longitude).distribution

    def cell(self, latitude: float, longitude: float) -> SeismogenicDepth:
        """Return the cell that holds a point, with the values of its row in `cells`."""
        cell = self.grid.cell_of(np.array([latitude]), np.array([longitude]))[0]
        if cell not in self.cells.index:
            raise InputError(
                f"The cell at latitude {latitude:g}, longitude {longitude:g} holds no event. "
                "Take a place from `cells`."
            )
        own = self.grid.cell_of(self.sources.latitude, self.sources.longitude) == cell
        return column_of(
            self.cells.loc[cell], self.sources.take(np.flatnonzero(own)), self.settings
        )

    def to_xarray(self) -> "xr.Dataset":
        """Return every column of numbers as a grid; across 180°, longitudes run on past it."""
        import xarray as xr

        variables, attributes = _grid_contents(self.cells, self.grid, self.settings)
        return xr.Dataset(variables, attrs=attributes)

    @property
    def headline(self) -> str:
        """The mean thickness, and what it is the mean of."""
        s, cells, events = self.settings, self.reliable, counted(self.events_used, "event")
        if cells.empty:
            return (
                f"No cell of {s.cell_deg:g}° has {s.min_events} of the {events}. "
                "Use larger cells, or ask for fewer events."
            )
        return (
            f"Mean thickness {self.mean_km:.2f} km (extremes {cells['shallow_km'].mean():.1f} and "
            f"{cells['deep_km'].mean():.1f} km), in {counted(len(cells), 'cell')} of "
            f"{s.cell_deg:g}° with {s.min_events} or more of the {events}."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the counts, the means, and the cells that an assumed rupture decides."""
        means = self.reliable.mean(numeric_only=True).round(4)
        names = ("shallow", "deep", "d90", "d95", "without_assumed")
        shown = ["longitude", "latitude", "thickness_km", "assumed_event", "assumed_magnitude"]
        values = {
            "events_used": self.events_used,
            "cells": len(self.reliable),
            "mean_km": means["thickness_km"],
            **{f"mean_{name}_km": means[f"{name}_km"] for name in names},
            "cells_with_events": len(self.cells),
            "assumed_cells": decided(self.cells)[[*shown, "without_assumed_km"]].to_dict("records"),
        }
        if self.selection:
            values["rejected"] = self.selection.rejected
            values["rules_not_applied"] = self.selection.not_applied
        return plain(values)

    def write(
        self, folder: str | Path, *, faults: ShapeSource = None, regions: ShapeSource = None
    ) -> None:
        """Write `thickness.csv`, `.nc`, `.geojson` and `.json`, and `.png` with these outlines."""
        super().write(folder)
        for name in ("thickness.nc", "thickness.geojson"):
            write_cell_file(self.cells, self.grid, self.settings, Path(folder, name))
        self._write_plot(Path(folder, "thickness.png"), faults=faults, regions=regions)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"thickness.csv": self.cells}

    def _remarks(self) -> list[str]:
        if (cells := self.reliable).empty:
            return []
        lines = [
            f"Cells range from {cells['thickness_km'].min():.1f} to "
            f"{cells['thickness_km'].max():.1f} km. Mean D90 is {cells['d90_km'].mean():.1f} km "
            f"and mean D95 {cells['d95_km'].mean():.1f} km."
        ]
        if count := len(decided(cells)):
            without = cells["without_assumed_km"]
            lines.append(
                f"Assumed ruptures of large events decide {counted(count, 'cell')}. "
                + (
                    f"Without them the mean is {without.mean():.2f} km and the deepest cell "
                    f"{without.max():.1f} km."
                    if without.notna().any()
                    else "Without them no event is left."
                )
            )
        return lines

    def __repr__(self) -> str:
        return "\n".join([self.headline, *self._remarks()])


def write_cell_file(
    cells: pd.DataFrame, grid: Grid, settings: ThicknessSettings, path: Path
) -> None:
    """Write a map's cells, or those of a difference, as the suffix says: CSV, netCDF or GeoJSON."""
    if path.suffix == ".nc":
        write_grid(*_grid_contents(cells, grid, settings), path)
    elif path.suffix == ".geojson":
        write_cells(cells, grid.cell_deg, path)
    else:
        write_table(cells, path)


def _grid_contents(
    cells: pd.DataFrame, grid: Grid, s: ThicknessSettings
) -> tuple[Variables, dict[str, Any]]:
    """Return the variables and the attributes of a netCDF file."""
    numbers = grid.cell_of(cells["latitude"].to_numpy(), cells["longitude"].to_numpy())
    cells = cells.drop(columns=["longitude", "latitude", *_TEXT], errors="ignore")
    layers = {name: grid.layer(numbers, values) for name, values in cells.items()}
    main = "thickness_km" if "thickness_km" in layers else "difference_km"
    layers = {main: layers[main]} | layers  # GMT shows the first
    counts = np.where(layers.get("reliable", 1) == 1, layers[main], np.float32(np.nan))
    layers["smoothed_km"] = grid.smoothed(counts, s.smoothing_km)
    for name, kind in (("n_events", np.int32), ("reliable", np.int8)):
        if name in layers:
            layers[name] = np.nan_to_num(layers[name]).astype(kind)
    variables: Variables = {
        "latitude": (("latitude",), grid.latitudes, {"units": "degrees_north"}),
        "longitude": (("longitude",), grid.longitudes, {"units": "degrees_east"}),
        **{
            name: (("latitude", "longitude"), layer, {"units": _UNITS.get(name[-2:], "1")})
            for name, layer in layers.items()
        },
    }
    return variables, {
        "Conventions": "CF-1.8",
        "title": "Seismogenic thickness",
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(plain(s)),
    }


def thickness_map(
    events: pd.DataFrame, settings: ThicknessSettings | None = None, *, slip_models: SlipSource = ()
) -> ThicknessMap:
    """Map the depth above which 99.9 % of the moment lies; arguments as for `seismogenic_depth`.

    An event's moment goes to the cell of its epicentre, and a subfault's to that of its centre.
    """
    settings = settings or ThicknessSettings()
    result = map_of_sources(make_sources(events, settings, slip_models), settings)
    rows = decided(result.cells)
    places = (f"({row.latitude:g}°, {row.longitude:g}°)" for row in rows.itertuples())
    warn_of_assumed(rows, "cell", places)
    return result


def map_of_sources(sources: Sources, settings: ThicknessSettings) -> ThicknessMap:
    """Return the map of sources that are already made."""
    if not len(sources):
        raise InputError("No event has both a depth and a magnitude. Check the catalog.")
    grid = Grid.covering(sources.latitude, sources.longitude, settings.cell_deg)
    group, numbers = pd.factorize(grid.cell_of(sources.latitude, sources.longitude), sort=True)
    cells = describe_columns(sources, group, numbers.size, settings, resample_sparse=False)
    row, column = np.divmod(numbers, grid.shape[1])
    cells.insert(0, "latitude", grid.latitudes[row])
    cells.insert(0, "longitude", wrapped(grid.longitudes[column]).round(9))
    cells.index = pd.Index(numbers, name="cell")
    result = ThicknessMap(cells=cells, settings=settings, grid=grid, sources=sources)
    smoothed = result.layer(smoothed=True).ravel()[numbers].astype(float).round(3)
    return replace(result, cells=cells.assign(smoothed_km=smoothed))


def quick_layers(
    sources: Sources, chosen: np.ndarray, cell: np.ndarray, grid: Grid, s: ThicknessSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return only a map's `thickness_km`, `n_events` and `without_assumed_km`, to a few metres.

    `cell` is the cell of each source, and `chosen` the places of those to use.
    """
    group, numbers = pd.factorize(cell[chosen])
    is_event = sources.is_event[chosen]
    if s.measure == "hypocentres":
        depths = sources.depth_km[chosen[is_event]]
        base = hypocentre_depths_km(group[is_event], numbers.size, depths, [s.hypocentre_percent])[
            0
        ]
        without = base
    else:
        top, height, moment = (
            a[chosen] for a in (sources.top_km, sources.height_km, sources.moment_nm)
        )
        base = percent_depths_km(group, numbers.size, top, height, moment, s.percent, 0.005)
        has_large = np.bincount(group[is_assumed(sources)[chosen]], minlength=numbers.size) > 0
        rows = np.flatnonzero(has_large[group])
        near, own = sources.take(chosen[rows]), group[rows]
        exact = percent_depths_km(
            own, numbers.size, top[rows], height[rows], moment[rows], s.percent
        )
        base = np.where(np.isnan(exact), base, exact)
        without = assumed_ruptures(near, own, base, s.percent)[1]
    counts = np.nan_to_num(grid.layer(numbers, np.bincount(group, is_event, numbers.size)))
    return grid.layer(numbers, base), counts, grid.layer(numbers, without)


def thickness_difference(first: ThicknessMap, second: ThicknessMap) -> pd.DataFrame:
    """Compare two catalogs or two periods in the cells where both are reliable.

    Returns
    -------
    pandas.DataFrame
        `longitude`, `latitude`, `first_km`, `second_km`, `difference_km` (second less first);
        `distinct`, which is True where the two 90 % intervals do not overlap; `assumed`, True
        where an assumed rupture decides either; the difference `without_assumed_km`; and
        `smoothed_km`, smoothed as the first map is.
    """
    if first.settings.cell_deg != second.settings.cell_deg:
        raise InputError("The two maps have cells of different sizes. Give both one cell_deg.")
    if first.settings.measure != second.settings.measure:
        raise InputError("One map is of moment and one of hypocentres. Give both one `measure=`.")
    both = first.reliable.merge(second.reliable, on=["longitude", "latitude"])
    change = (both["thickness_km_y"] - both["thickness_km_x"]).round(3)
    numbers = first.grid.cell_of(both["latitude"].to_numpy(), both["longitude"].to_numpy())
    layer = first.grid.smoothed(first.grid.layer(numbers, change), first.settings.smoothing_km)
    return both[["longitude", "latitude"]].assign(
        first_km=both["thickness_km_x"],
        second_km=both["thickness_km_y"],
        difference_km=change,
        distinct=(both["low_km_y"] > both["high_km_x"]) | (both["low_km_x"] > both["high_km_y"]),
        assumed=both["assumed_magnitude_x"].notna() | both["assumed_magnitude_y"].notna(),
        without_assumed_km=(both["without_assumed_km_y"] - both["without_assumed_km_x"]).round(3),
        smoothed_km=layer.ravel()[numbers].astype(float).round(3),
    )
