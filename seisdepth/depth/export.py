"""A depth as a row of a table, for `write_table` and `write_quakeml`."""

from typing import Any

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.earth.datum import GROUND
from seisdepth.io.table.times import timestamp
from seisdepth.records import Event


def source_columns(estimate: DepthEstimate) -> dict[str, Any]:
    """Return the source that the waveform fit found, if it can be relied on."""
    found = getattr(estimate, "methods", {}).get("mechanism")
    if found is None or not hasattr(found, "source_columns"):
        return {}
    trusted = found.well_constrained or found.source_type in ("explosion", "collapse")
    return found.source_columns() if trusted else {}


def depth_row(event: Event, estimate: DepthEstimate) -> dict[str, Any]:
    """Return an event with its new depth, which is None if unresolved, beside the catalog's.

    The new depth counts from the ground, and the catalog's from sea level.
    """
    values, ground_m = estimate.to_dict(), estimate.ground_elevation_m
    return {
        "event_id": event.event_id,
        "time": timestamp(event.time),
        "latitude": event.latitude,
        "longitude": event.longitude,
        **{name: values[name] for name in ("depth_km", "low_km", "high_km")},
        "magnitude": event.magnitude,
        "catalog_depth_km": event.depth_km,
        **{name: values[name] for name in ("quality", "method", "model", "reason")},
        "stations_used": " ".join(estimate.stations_used),
        "depth_datum": GROUND,
        "ground_elevation_m": event.ground_elevation_m if ground_m is None else ground_m,
        **source_columns(estimate),
    }
