"""Where the base is only the bottom of a square that stands in for a large event's rupture."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seisdepth.errors import counted, listing, warn
from seisdepth.thickness.moment import Sources, controlling_owners, moment_nm, percent_depths_km

# From here on a square reaches further below its hypocentre than the 2 km allowed to a depth error.
LARGE_MAGNITUDE = 5.5
_DECIDES_KM = 1.0  # about the mean error of a cell in Nazareth and Hauksson (2004)


def is_assumed(sources: Sources) -> np.ndarray:
    """Return which sources are large events that no slip model stands in for."""
    return sources.is_event & (sources.moment_nm >= moment_nm(LARGE_MAGNITUDE - 1e-6))


def assumed_ruptures(
    sources: Sources, group: np.ndarray, base_km: np.ndarray, percent: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return the owner of the assumed rupture that decides each group, or -1, and the base without.

    A rupture decides if it reaches the base, and the base moves by over 1 km without the group's
    assumed ruptures. They all go together, since the next would take the place of the first.
    """
    assumed = is_assumed(sources)
    large = np.flatnonzero(assumed)
    owner = controlling_owners(sources.take(large), group[large], base_km)
    rest = np.flatnonzero((owner >= 0)[group] & ~assumed)
    planes = (values[rest] for values in (sources.top_km, sources.height_km, sources.moment_nm))
    top, height, moment = planes
    without = percent_depths_km(group[rest], base_km.size, top, height, moment, percent)
    decided = (owner >= 0) & ~(np.abs(without - base_km) <= _DECIDES_KM)
    return np.where(decided, owner, -1), np.where(decided, without, base_km)


def decided(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that an assumed rupture decides, from the one that it moves most."""
    rows = table[table["assumed_magnitude"].notna()]
    moved = (rows["thickness_km"] - rows["without_assumed_km"]).abs().to_numpy()
    return rows.iloc[np.argsort(-moved, kind="stable")]


def without_text(depth_km: float) -> str:
    """Return what is left of a base without the assumed ruptures."""
    return f"{depth_km:.1f} km without" if np.isfinite(depth_km) else "no event is left without"


def warn_of_assumed(rows: pd.DataFrame, noun: str, places: Iterable[str]) -> None:
    """Warn of the `decided` rows of a table of cells, bins or regions, which lie at `places`."""
    cases = [
        f"{place} {row.thickness_km:.1f} km ({without_text(row.without_assumed_km)} "
        f"M {row.assumed_magnitude:.1f} event {row.assumed_event})".lstrip()
        for place, row in zip(places, rows.itertuples(), strict=True)
    ]
    if cases:
        warn(
            f"The assumed rupture of a large event decides {counted(len(cases), noun)}: "
            f"{listing(cases, 3)}. Give `slip_models=`, or use the column without_assumed_km."
        )
