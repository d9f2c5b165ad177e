"""Whether some events can define a base of seismicity."""

import numpy as np
import pandas as pd

from seisdepth.errors import counted
from seisdepth.io.table.times import seconds
from seisdepth.location._selection import places_km
from seisdepth.study.settings import Study

_BULK = (0.05, 0.95)  # a few strays make no sample wide or long


def shortcomings(events: pd.DataFrame, study: Study) -> dict[str, str]:
    """Return what the sample lacks, as the end of a sentence, by the key that sets each limit.

    The deepest event of a swarm marks the bottom of the patch that broke in those hours, and
    no bootstrap can show how much deeper the crust breaks elsewhere or at other times.
    """
    chain, least = study.chain, study.thickness.min_events
    place = places_km(events)
    place = place - place.mean(axis=0)
    along_axes = place @ np.linalg.eigh(place.T @ place)[1]
    extent_km = float(np.linalg.norm(_spread(along_axes)))
    days = float(_spread(seconds(events["time"]))) / 86400
    tests = (
        ("min_events under [thickness]", len(events) < least, f"it has under {least} events"),
        (
            "min_extent_km under [chain]",
            extent_km < chain.min_extent_km,
            f"it spans only {extent_km:.1f} km",
        ),
        (
            "min_span_days under [chain]",
            days < chain.min_span_days,
            f"it lasts only {_duration(days)}",
        ),
    )
    return {key: words for key, fails, words in tests if fails}


def _spread(values: np.ndarray) -> np.ndarray:
    return np.ptp(np.quantile(values, _BULK, axis=0), axis=0)


def _duration(days: float) -> str:
    if days >= 2:
        return f"{days:.1f} days"
    return f"{24 * days:.1f} hours" if days >= 2 / 24 else counted(round(1440 * days), "minute")
