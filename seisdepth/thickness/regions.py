"""Thickness in polygons, as in Table 2 of Nazareth and Hauksson (2004)."""

from typing import Any

import numpy as np
import pandas as pd

from seisdepth.io.formats.geojson import ShapeSource, read_polygons
from seisdepth.thickness.assumed import decided, warn_of_assumed
from seisdepth.thickness.columns import describe_columns
from seisdepth.thickness.grid import wrapped
from seisdepth.thickness.maps import ThicknessMap


def inside(polygon: Any, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """Return the places of the points that a shapely polygon holds, on either side of 180°."""
    import shapely

    west, south, east, north = polygon.bounds
    near = np.flatnonzero((latitude >= south) & (latitude <= north))
    turned = wrapped(longitude[near], west)
    near, turned = near[turned <= east], turned[turned <= east]
    shapely.prepare(polygon)
    return near[shapely.intersects_xy(polygon, turned, latitude[near])]


def region_averages(thickness: ThicknessMap, regions: ShapeSource) -> pd.DataFrame:
    """Return the thickness of each polygon, from its cells and from all its events together.

    Parameters
    ----------
    regions
        A GeoJSON file or object, a shapely polygon, or the longitudes and latitudes of corners.

    Returns
    -------
    pandas.DataFrame
        `name`; `cells`, the number of reliable cells whose centre is inside, with their
        `mean_km`, `std_km`, `min_km` and `max_km`; `assumed_cells`, how many of them an assumed
        rupture decides, and `mean_without_assumed_km`; and the fields of `SeismogenicDepth` for
        all the events inside as one column.
    """
    table = describe_regions(thickness, regions)
    rows = decided(table)
    warn_of_assumed(rows, "region", rows["name"])
    return table


def describe_regions(thickness: ThicknessMap, regions: ShapeSource) -> pd.DataFrame:
    """Return the same without a warning."""
    sources, cells, shapes = thickness.sources, thickness.reliable, read_polygons(regions)
    centres = [cells[name].to_numpy() for name in ("latitude", "longitude")]
    members = [inside(shape.geometry, sources.latitude, sources.longitude) for shape in shapes]
    rows = []
    for shape in shapes:
        own = cells.iloc[inside(shape.geometry, *centres)]
        depths = own["thickness_km"]
        spread = {
            f"{kind}_km": round(depths.agg(kind), 3) for kind in ("mean", "std", "min", "max")
        }
        without = {
            "assumed_cells": len(decided(own)),
            "mean_without_assumed_km": round(own["without_assumed_km"].mean(), 3),
        }
        rows.append({"name": shape.name, "cells": depths.size, **spread, **without})
    group = np.repeat(np.arange(len(shapes)), list(map(len, members)))
    whole = describe_columns(
        sources.take(np.concatenate(members)), group, len(shapes), thickness.settings
    )
    return pd.DataFrame(rows).join(whole)
