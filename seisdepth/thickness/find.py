"""From catalog files to a map, and from a map to files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.catalog import CatalogSource, read_catalog
from seisdepth.thickness.maps import ThicknessMap, thickness_map, write_cell_file
from seisdepth.thickness.selection import Selection, select_events
from seisdepth.thickness.settings import ThicknessSettings
from seisdepth.thickness.slip import SlipSource

_BASIC = {"time", "latitude", "longitude", "depth_km", "magnitude"}


def usable_events(catalog: CatalogSource, settings: ThicknessSettings | None) -> Selection:
    """Select the events of a catalog, which is read unless it is already our table."""
    events: Any = catalog
    ready = isinstance(events, pd.DataFrame) and set(events.columns) >= _BASIC
    if not (ready and isinstance(events["time"].dtype, pd.DatetimeTZDtype)):
        events = read_catalog(catalog)
    selection = select_events(events, settings)
    if selection.events.empty:
        counts = "; ".join(f"{count:,} {rule}" for rule, count in selection.rejected.items())
        raise InputError(
            f"No event is left ({counts or 'the catalog is empty'}). Loosen the selection, as "
            "with `max_depth_error_km=`, `max_horizontal_error_km=` or `min_stations=`."
        )
    return selection


def find_thickness(
    catalog: CatalogSource,
    settings: ThicknessSettings | None = None,
    *,
    slip_models: SlipSource = (),
) -> ThicknessMap:
    """Read a catalog, select its events and map the seismogenic thickness.

    Parameters
    ----------
    catalog
        Files in any format that `read_catalog` knows, or the table that it returns.
    settings
        The selection, the cells and the percent; by default the paper's.
    slip_models
        SlipModels, .fsp files or a folder of them, which stand in for their events.

    Returns
    -------
    ThicknessMap
        With a warning if the assumed rupture of a large event decides a cell.

    Raises
    ------
    InputError
        If no event passes the selection.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.fault_zone_seismicity(3000)  # synthetic
    >>> settings = ThicknessSettings(event_type="earthquake", cell_deg=0.2)
    >>> result = find_thickness(scene.events, settings, slip_models=scene.slip_models)
    >>> 12 < result.mean_km < 17
    True
    """
    selection = usable_events(catalog, settings)
    result = thickness_map(selection.events, selection.settings, slip_models=slip_models)
    return replace(result, selection=selection)


def write_thickness(result: ThicknessMap, folder: str | Path) -> None:
    """Write a map into a folder as `thickness.nc`, `thickness.csv` and `thickness.geojson`."""
    for name in ("thickness.nc", "thickness.csv", "thickness.geojson"):
        write_cell_file(result.cells, result.grid, result.settings, Path(folder, name))
