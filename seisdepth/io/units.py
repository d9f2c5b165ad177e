"""Values that come in another unit than their format or their heading promises."""

import numpy as np

from seisdepth.errors import InputError

HIGHEST_KM, DEEPEST_KM = -10.0, 800.0  # of an earthquake, as depths below sea level
_RELIEF_KM = 9.0
_USUAL_KM = 100.0  # most catalogs' median depth is less than this, and more than as many metres


def depths_km(
    values: np.ndarray,
    source: str,
    *,
    scale: float = 1.0,
    certain: bool = False,
    unit_stated: bool = True,
    sign: float = 0,
    ask: bool = False,
) -> tuple[np.ndarray, list[str]]:
    """Return depths in km, positive down, and a note on each thing that was assumed.

    Parameters
    ----------
    scale, certain, unit_stated
        The km in the values' unit; whether the user vouches for it; and whether the file does.
    sign
        1 if the values are known to count down, -1 if up, and 0 if they must tell.
    ask
        Whether to refuse what the flags of `seisdepth catalog` could settle.
    """
    known, notes = values[np.isfinite(values) & (values != 0)], []
    heights = sign < 0 or (not sign and known.size > 0 and (known < 0).mean() > 0.8)
    if known.size and not certain and scale == 1:
        outside = int(((np.abs(known) > DEEPEST_KM) | (known < HIGHEST_KM) & (not heights)).sum())
        if outside > 0.4 * known.size:
            scale = 1e-3
            notes.append("its depths cannot be in km, and were read as metres")
        elif outside > max(1, 0.1 * known.size):
            raise InputError(
                f"{source}: there is no telling the unit of its depths, {outside} of whose "
                f"{known.size} cannot "
                "be in km. Name the column depth_m if they are in metres"
                + (", or give `depth_unit='m'`; `depth_unit='km'` leaves those out" if ask else "")
                + "."
            )
        elif (heights or not unit_stated) and np.median(np.abs(known)) > _USUAL_KM:
            notes.append("its depths were read as km, and may be metres; if so, name them depth_m")
    elif known.size and not certain and scale == 1e-3 and np.abs(known).max() < DEEPEST_KM:
        if (known % 1).any() and np.median(np.abs(known)) < _USUAL_KM / 2:
            scale = 1.0
            notes.append("its depths are too small and too fine for metres, and were read as km")
        elif np.median(np.abs(known)) < _USUAL_KM:
            notes.append("its depths were read as metres, as it says, and may be km")
    if heights and not sign:
        heights = (known * scale < HIGHEST_KM + 1).mean() > 0.1
        if heights:
            notes.append("its depths are negative downwards, and their sign was changed")
        elif known.size >= 3 and ask:
            raise InputError(
                f"{source}: nearly all its depths are negative. Give `depth_positive='up'` if "
                "they are heights, or `depth_positive='down'` if the events lie above sea level."
            )
    depths = values if scale == 1 else values / 1000 if scale == 1e-3 else (values * scale).round(9)
    return 0.0 - depths if heights else depths, notes


def elevations_m(values: np.ndarray, *, stated: bool = False) -> tuple[np.ndarray, list[str]]:
    """Return elevations that should be in metres, as a heading may have `stated`, and any note.

    Nobody gives a whole network's heights, all within 9 m of the sea, to the centimetre: those
    are km. Coarser ones may be either, and stay as they are.
    """
    known = values[np.isfinite(values) & (values != 0)]
    if not (known % 1).any():
        return values, []
    if np.abs(known).max() >= _RELIEF_KM:
        if (
            not (known[np.abs(known) >= _RELIEF_KM] % 1).any()
            and len(str(odd := known[known % 1 != 0][0])) > 3
        ):
            return values, [
                f"an elevation of {odd:g} was read as metres, and may be km or thousands"
            ]
        return values, []
    said = f"its elevations are all under {_RELIEF_KM:g}"
    if stated or np.allclose(known.round(1), known, rtol=0, atol=1e-6):
        return values, [f"{said}, and were read as metres; they may be km"]
    return (1000 * values).round(3), [f"{said} and too fine for metres, and were read as km"]
