"""GeoJSON (RFC 7946): fault traces and regions in, cells out."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.errors import DAMAGE, InputError, warn
from seisdepth.io.table.text import read_text

ShapeSource: TypeAlias = Any
"""A GeoJSON file or object, anything with `__geo_interface__`, Shapes, or (n, 2) coordinates."""

_FORMAT_VERSION = 1
_NAME_KEYS = ("name", "faultname", "fault_name", "nombre", "title", "label", "zone", "id")


@dataclass(frozen=True, eq=False)
class Shape:
    """A named line, as longitudes and latitudes (n, 2), or a shapely polygon.

    Across 180°, longitudes run on without a jump.
    """

    name: str
    geometry: Any
    properties: dict[str, Any]


def read_lines(source: ShapeSource) -> list[Shape]:
    """Return the lines in a source; each part of a MultiLineString is one, under the same name."""
    return _shapes(source, "LineString")


def read_polygons(source: ShapeSource) -> list[Shape]:
    """Return the polygons in a source, with their holes; a MultiPolygon stays one."""
    return _shapes(source, "Polygon")


def outlines(shapes: list[Shape], centre_longitude: float) -> list[np.ndarray]:
    """Return lines and the rings of polygons, each within half a turn of a map's centre."""
    lines = []
    for geometry in (shape.geometry for shape in shapes):
        if isinstance(geometry, np.ndarray):
            lines.append(geometry)
        else:
            rings = (r for part in getattr(geometry, "geoms", [geometry]) for r in _rings(part))
            lines += [np.array(ring.coords) for ring in rings]
    return [line - (360 * round((line[:, 0].mean() - centre_longitude) / 360), 0) for line in lines]


def _rings(part: Any) -> list[Any]:
    return [part.exterior, *part.interiors] if part.geom_type == "Polygon" else []


def _shapes(source: ShapeSource, kind: str) -> list[Shape]:
    if isinstance(source, Shape):
        return [source]
    if isinstance(source, list | tuple) and source and isinstance(source[0], Shape):
        return list(source)
    where = str(source) if isinstance(source, str | Path) else "The shapes"
    word = "line" if kind == "LineString" else "polygon"
    shapes, others = [], 0
    try:
        for number, (geometry, properties) in enumerate(_features(_document(source, kind)), 1):
            if not geometry or kind not in geometry["type"]:
                others += 1
                continue
            named = {str(key).lower(): v for key, v in properties.items() if v not in (None, "")}
            name = str(next((named[key] for key in _NAME_KEYS if key in named), f"{word} {number}"))
            parts = geometry["coordinates"]
            parts = parts if geometry["type"].startswith("Multi") else [parts]
            if word == "line":
                lines = (_points(part, 2, f"{where}, {name}") for part in parts)
                shapes += [Shape(name, line, properties) for line in lines]
            else:
                shapes.append(Shape(name, _polygon(parts, f"{where}, {name}"), properties))
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{where}: this is not GeoJSON ({error}). Export it anew.") from None
    if not shapes:
        raise InputError(f"{where}: it holds no {word}. Give GeoJSON with {kind} features.")
    if others:
        warn(f"{where}: {others} features that are not {word}s were skipped.")
    return shapes


def _document(source: ShapeSource, kind: str) -> Any:
    if isinstance(source, str | Path):
        return json.loads(read_text(source))
    source = getattr(source, "__geo_interface__", source)
    if isinstance(source, dict):
        return source
    return {"type": kind, "coordinates": source if kind == "LineString" else [source]}


def _features(item: Any, properties: Any = None) -> Iterator[tuple[Any, dict[str, Any]]]:
    if isinstance(item, list) or (item and item["type"].endswith("Collection")):
        for part in (
            item if isinstance(item, list) else item.get("features", item.get("geometries"))
        ):
            yield from _features(part, properties)
    elif item and item["type"] == "Feature":
        yield from _features(
            item["geometry"], {"id": item.get("id")} | (item.get("properties") or {})
        )
    else:
        yield item, properties or {}


def _points(coordinates: Any, fewest: int, where: str) -> np.ndarray:
    points = np.array(
        [list(point)[:2] for point in np.array(coordinates, dtype=object)], dtype=float
    )
    points = points.reshape(-1, 2)
    if not (np.abs(points) <= (540, 90)).all():
        raise InputError(
            f"{where}: its coordinates are not longitude and latitude, in that order. "
            "Export it in degrees (WGS 84)."
        )
    points = points[np.diff(points, axis=0, prepend=np.inf).any(axis=1)]
    if len(points) < fewest:
        raise InputError(f"{where}: it has fewer than {fewest} different points. Remove it.")
    step = np.diff(points[:, 0], prepend=points[0, 0])
    jumps = (np.abs(step) > 180) & (np.abs(step) < 360)  # a full turn is the edge of a world map
    points[:, 0] -= 360 * np.cumsum(np.sign(step) * jumps)
    return points


def _polygon(parts: Any, where: str) -> Any:
    import shapely

    polygons, west = [], None
    for part in parts:
        rings = [_points(ring, 3, where) for ring in part]
        west = rings[0][:, 0].mean() - 180 if west is None else west
        for ring in rings:  # the halves of a region that was cut at 180° come together again
            ring[:, 0] -= 360 * np.floor((ring[:, 0].mean() - west) / 360)
        polygons.append(shapely.make_valid(shapely.Polygon(rings[0], rings[1:])))
    return shapely.union_all(polygons)


def write_cells(cells: pd.DataFrame, cell_deg: float, path: str | Path) -> None:
    """Write cells as squares round their `longitude` and `latitude`, with their columns."""
    corners = cell_deg / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]])
    rings = cells[["longitude", "latitude"]].to_numpy()[:, None] + corners
    rings = np.clip(rings, (-180, -90), (180, 90)).round(7).tolist()
    properties = json.loads(cells.to_json(orient="records"))  # with null for NaN
    features = [
        {
            "type": "Feature",
            "properties": own,
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for own, ring in zip(properties, rings, strict=True)
    ]
    document = {
        "type": "FeatureCollection",
        "format_version": _FORMAT_VERSION,
        "features": features,
    }
    with atomic_path(path) as temporary:
        temporary.write_text(json.dumps(document, separators=(",", ":")), encoding="utf-8")
