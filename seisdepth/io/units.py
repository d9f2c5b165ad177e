"""Values that come in another unit than their format or their heading promises."""

import numpy as np

from seisdepth.errors import warn

HIGHEST_KM, DEEPEST_KM = -10.0, 800.0  # of an earthquake, as depths below sea level
_RELIEF_KM = 9.0


def depths_km(values: np.ndarray, what: str) -> np.ndarray:
    """Return depths that should be in km; if most can only be metres, they are converted."""
    known = values[np.isfinite(values) & (values != 0)]
    if ((known > DEEPEST_KM) | (known < HIGHEST_KM)).sum() <= 0.4 * known.size:
        return values
    warn(f"{what} cannot be in km, and was read as metres.")
    return values / 1000


def elevations_m(values: np.ndarray, what: str, *, stated: bool = False) -> np.ndarray:
    """Return elevations that should be in metres; a heading may have `stated` that they are.

    Nobody gives a whole network's heights, all within 9 m of the sea, to the centimetre: those
    are km. Coarser ones may be either, and stay as they are.
    """
    known = values[np.isfinite(values) & (values != 0)]
    if not known.size or np.abs(known).max() >= _RELIEF_KM or not (known % 1).any():
        return values
    if stated or np.allclose(known.round(1), known, rtol=0, atol=1e-6):
        warn(f"{what} is under {_RELIEF_KM:g} everywhere, and was read as metres. It may be in km.")
        return values
    warn(f"{what} is under {_RELIEF_KM:g} everywhere and too fine for metres, and was read as km.")
    return (1000 * values).round(3)
