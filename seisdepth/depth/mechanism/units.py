"""What a sample is worth, in records that come without a response."""

import numpy as np
from obspy import Stream

from seisdepth.earth.source import moment_magnitude

_METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
UNITS = (*(f"{length}/s" for length in _METRES), *_METRES, "counts")

# The units that processing tools write. Their magnitudes lie 1.3 or more apart, so a catalog
# magnitude that is good to _AGREEMENT cannot choose the wrong one.
_USUAL = ("m/s", "cm/s", "um/s", "nm/s")
_AGREEMENT = 0.55


def holds_counts(stream: Stream) -> bool:
    """Return whether most traces are whole numbers, as a digitiser writes them."""
    sampled = (trace.data[:: max(1, len(trace) // 2000)] for trace in stream)  # padding is whole
    whole = [not np.ma.filled(values % 1, 0).any() for values in sampled]
    return bool(np.mean(whole) > 0.5)


def magnitude_in(
    units: str | None, moment_if_metres_nm: float, catalog_magnitude: float | None
) -> tuple[float | None, str]:
    """Return Mw, or None if it cannot be known, and a sentence on anything that was assumed."""
    if units == "counts":
        return None, "The records are counts without a response: gains are free and there is no Mw."

    def mw(unit: str) -> float:
        return float(moment_magnitude(moment_if_metres_nm * _METRES[unit.removesuffix("/s")]))

    if units is not None:
        return mw(units), ""
    if catalog_magnitude is not None:
        for unit in _USUAL:
            if abs(mw(unit) - catalog_magnitude) <= _AGREEMENT:
                return mw(unit), (
                    f"The records state no units; {unit} was assumed, the one usual unit that "
                    f"agrees with the catalog's magnitude of {catalog_magnitude:.1f}."
                )
    return None, "The records state no units, so there is no Mw; give the units to get one."
