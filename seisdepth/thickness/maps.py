"""Maps of seismogenic thickness."""

import json
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.formats.grids import Variables
from seisdepth.thickness.columns import describe_columns, distribution_of
from seisdepth.thickness.grid import Grid, wrapped
from seisdepth.thickness.moment import Sources, hypocentre_depths_km, percent_depths_km
from seisdepth.thickness.selection import Selection
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import SlipSource, make_sources

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
_UNITS = {"km": "km", "nm": "N m"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ThicknessMap:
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
        if name not in self.cells or name == "controlling_event":
            raise InputError(f"There is no layer {name!r}. Give a column of numbers from `cells`.")
        layer = self.grid.layer(self.reliable.index.to_numpy(), self.reliable[name].to_numpy())
        return self.grid.smoothed(layer, self.settings.smoothing_km) if smoothed else layer

    def distribution(self, latitude: float, longitude: float) -> pd.DataFrame:
        """Return the `moment_percent` and `hypocentre_percent` below each `depth_km` of a cell."""
        cell = self.grid.cell_of(np.array([latitude]), np.array([longitude]))[0]
        if cell not in self.cells.index:
            raise InputError(
                f"The cell at latitude {latitude:g}, longitude {longitude:g} holds no event. "
                "Take a place from `cells`."
            )
        own = self.grid.cell_of(self.sources.latitude, self.sources.longitude) == cell
        return distribution_of(self.sources.take(np.flatnonzero(own)))

    def to_xarray(self) -> "xr.Dataset":
        """Return every column of numbers as a grid; across 180°, longitudes run on past it."""
        import xarray as xr

        variables, attributes = grid_contents(self)
        return xr.Dataset(variables, attrs=attributes)

    def __repr__(self) -> str:
        s, cells = self.settings, self.reliable
        if cells.empty:
            return (
                f"None of the {len(self.cells):,} cells of {s.cell_deg:g}° has {s.min_events} "
                f"of the {self.events_used:,} events. Use larger cells, or ask for fewer events."
            )
        mean = cells.mean(numeric_only=True)
        return (
            f"Mean thickness {self.mean_km:.2f} km (extremes {mean['shallow_km']:.1f} and "
            f"{mean['deep_km']:.1f} km), in {len(cells):,} cells of {s.cell_deg:g}° with "
            f"{s.min_events} or more of the {self.events_used:,} events.\nCells range from "
            f"{cells['thickness_km'].min():.1f} to {cells['thickness_km'].max():.1f} km. "
            f"Mean D90 is {mean['d90_km']:.1f} km and mean D95 {mean['d95_km']:.1f} km."
        )


def grid_contents(result: ThicknessMap) -> tuple[Variables, dict[str, Any]]:
    """Return the variables and the attributes of a map's netCDF file."""
    grid, cells = (
        result.grid,
        result.cells.drop(columns=["longitude", "latitude", "controlling_event"]),
    )
    layers = {name: grid.layer(cells.index, values) for name, values in cells.items()}
    layers = {"thickness_km": layers["thickness_km"]} | layers  # GMT shows the first
    layers["smoothed_km"] = result.layer(smoothed=True)
    for name, kind in (("n_events", np.int32), ("reliable", np.int8)):
        layers[name] = np.nan_to_num(layers[name]).astype(kind)
    variables: Variables = {
        "latitude": (("latitude",), grid.latitudes, {"units": "degrees_north"}),
        "longitude": (("longitude",), grid.longitudes, {"units": "degrees_east"}),
        **{
            name: (("latitude", "longitude"), layer, {"units": _UNITS.get(name[-2:], "1")})
            for name, layer in layers.items()
        },
    }
    settings = {k: "inf" if v == np.inf else v for k, v in asdict(result.settings).items()}
    return variables, {
        "Conventions": "CF-1.8",
        "title": "Seismogenic thickness",
        "format_version": FORMAT_VERSION,
        "settings": json.dumps(settings, default=str),
    }


def thickness_map(
    events: pd.DataFrame, settings: ThicknessSettings | None = None, *, slip_models: SlipSource = ()
) -> ThicknessMap:
    """Map the depth above which 99.9 % of the moment lies; arguments as for `seismogenic_depth`.

    An event's moment goes to the cell of its epicentre, and a subfault's to that of its centre.
    """
    settings = settings or ThicknessSettings()
    return map_of_sources(make_sources(events, settings, slip_models), settings)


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
    sources: Sources,
    chosen: np.ndarray,
    cell: np.ndarray,
    grid: Grid,
    percent: float,
    *,
    of_hypocentres: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """Return only the percent depth and the count of events, by row and column, to a few metres.

    `cell` is the cell of each source, and `chosen` the places of those to use.
    """
    group, numbers = pd.factorize(cell[chosen])
    is_event = sources.is_event[chosen]
    if of_hypocentres:
        depths = sources.depth_km[chosen[is_event]]
        base = hypocentre_depths_km(group[is_event], numbers.size, depths, [percent])[0]
    else:
        top, height, moment = (
            a[chosen] for a in (sources.top_km, sources.height_km, sources.moment_nm)
        )
        base = percent_depths_km(group, numbers.size, top, height, moment, percent, 0.005)
    counts = np.bincount(group, is_event, numbers.size)
    return grid.layer(numbers, base), np.nan_to_num(grid.layer(numbers, counts))


def thickness_difference(first: ThicknessMap, second: ThicknessMap) -> pd.DataFrame:
    """Compare two catalogs or two periods in the cells where both are reliable.

    Returns
    -------
    pandas.DataFrame
        `longitude`, `latitude`, `first_km`, `second_km`, `difference_km` (second less first) and
        `distinct`, which is True where the two 90 % intervals do not overlap.
    """
    if first.settings.cell_deg != second.settings.cell_deg:
        raise InputError("The two maps have cells of different sizes. Give both one cell_deg.")
    both = first.reliable.merge(second.reliable, on=["longitude", "latitude"])
    return both[["longitude", "latitude"]].assign(
        first_km=both["thickness_km_x"],
        second_km=both["thickness_km_y"],
        difference_km=(both["thickness_km_y"] - both["thickness_km_x"]).round(3),
        distinct=(both["low_km_y"] > both["high_km_x"]) | (both["low_km_x"] > both["high_km_y"]),
    )
