"""How many of some known events were found."""

from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.errors import InputError
from seisdepth.io.events import read_events
from seisdepth.sequence.detection.result import Detections
from seisdepth.sequence.detection.tables import nearest_s


def recall_by_magnitude(
    detections: Detections,
    truth: pd.DataFrame | str | Path,
    *,
    step: float = 0.5,
    tolerance_s: float = 1.0,
) -> pd.DataFrame:
    """Return the share of known events, such as buried ones, that were found, by magnitude.

    Returns
    -------
    pandas.DataFrame
        For each bin that has events: `magnitude_from`, `magnitude_to`, `events`, `found`,
        `recall`, and Wilson's 90 % interval of that, `low` and `high`.
    """
    if not (step > 0 and tolerance_s > 0):
        raise InputError(f"step={step:g} and tolerance_s={tolerance_s:g} must both be above 0.")
    known = read_events(truth).dropna(subset="magnitude")
    if known.empty:
        raise InputError("None of the known events has a magnitude. Add a column of them.")
    found = pd.Series(nearest_s(known["time"], detections.events["time"]) <= tolerance_s)
    bins = found.groupby(np.floor(known["magnitude"].to_numpy() / step + 1e-9)).agg(["size", "sum"])
    count, hits, z = bins["size"].to_numpy(), bins["sum"].to_numpy(), 1.645
    middle = (hits + z**2 / 2) / (count + z**2)
    half = z * np.sqrt(hits * (count - hits) / count + z**2 / 4) / (count + z**2)
    return pd.DataFrame(
        {
            "magnitude_from": bins.index * step,
            "magnitude_to": (bins.index + 1) * step,
            "events": count,
            "found": hits,
            "recall": hits / count,
            "low": (middle - half).clip(0),
            "high": (middle + half).clip(max=1),
        }
    ).round(4)
