"""Moment tensors in the form that GMT's `meca -Sm` draws."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.earth.source import tensors_of, up_south_east

_HEADING = "# lon lat depth_km mrr mtt mff mrt mrf mtf exponent_dyne_cm newlon newlat event\n"
_DYNE_CM = 1e7  # in 1 N m


def write_meca(events: pd.DataFrame, path: str | Path) -> None:
    """Write a line for each event that has a moment tensor or a mechanism.

    An event without `depth_km` takes its `catalog_depth_km`, or else 0.
    """
    places = events.reindex(columns=["longitude", "latitude", "depth_km", "catalog_depth_km"])
    places = places.astype(float)
    places["depth_km"] = places["depth_km"].fillna(places.pop("catalog_depth_km")).fillna(0)
    names = events.get("event_id", events.index)
    tensors = up_south_east(tensors_of(events)) * _DYNE_CM
    lines = [_HEADING]
    for (lon, lat, depth_km), tensor, name in zip(places.to_numpy(), tensors, names, strict=True):
        if np.isfinite(tensor).all() and tensor.any():
            exponent = int(np.floor(np.log10(np.abs(tensor).max())))
            values = " ".join(f"{value / 10.0**exponent:.3f}" for value in tensor)
            label = re.sub(r"\s+", "_", str(name)).replace("@", "@@")  # @ starts GMT's escapes
            lines.append(f"{lon:.4f} {lat:.4f} {depth_km:.1f} {values} {exponent} 0 0 {label}\n")
    with atomic_path(path) as temporary:
        temporary.write_text("".join(lines), "utf-8")
