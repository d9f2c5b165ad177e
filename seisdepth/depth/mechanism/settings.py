"""What can be chosen in the cut-and-paste search."""

from dataclasses import dataclass
from typing import Literal

from seisdepth.depth.mechanism.units import UNITS
from seisdepth.errors import InputError

Source = Literal["dc", "deviatoric", "full"]
SOURCES: tuple[Source, ...] = ("dc", "deviatoric", "full")  # each holds those before it
HIGHEST_HZ = 2.0  # flat layers do not model regional waves above this

_MOST_DEPTHS, _FARTHEST_KM = 200, 1500
_DEPTHS_KM = (0.6, 2, 3.5, 5, 7, 9, 11, 13, 15, 17.5, 20.5, 24, 28, 33, 39, 47, 57, 70, 86, 105)


@dataclass(frozen=True, kw_only=True)
class MechanismSettings:
    """Settings of `find_mechanism`.

    Attributes
    ----------
    depths_km
        Trial depths, increasing. If the default ones run out, deeper ones follow.
    distance_km
        Nearest and farthest station.
    max_stations
        A larger network is thinned to this many, near and spread in azimuth. The stations of a
        weight file are never thinned.
    pnl_band_hz, surface_band_hz
        None tries a ladder of bands from long periods to short, and keeps those that fit.
    min_snr
        A window is dropped if the usual signal at its distance is less than this times its noise.
    pnl_shift_s, surface_shift_s
        The largest time shift. None lets it grow with distance.
    duration_s
        Length of the triangular source pulse. None takes it from the magnitude.
    units
        Of records that have no response and do not state theirs: `m/s`, `cm/s`, `mm/s`, `um/s`,
        `nm/s`, the same without `/s` for displacement, or `counts`. None takes whole numbers for
        counts, and otherwise the velocity unit that agrees with the catalog's magnitude.
    source
        `dc`, a double couple; `deviatoric`, with a CLVD part; or `full`, with a change of volume
        too. Whichever is chosen, the full tensor is tried to tell the type of source.
    """

    depths_km: tuple[float, ...] = _DEPTHS_KM
    distance_km: tuple[float, float] = (10.0, 600.0)
    max_stations: int = 24
    pnl_band_hz: tuple[float, float] | None = None
    surface_band_hz: tuple[float, float] | None = None
    min_snr: float = 2.0
    pnl_shift_s: float | None = None
    surface_shift_s: float | None = None
    duration_s: float | None = None
    units: str | None = None
    source: Source = "dc"

    def __post_init__(self) -> None:
        depths = tuple(float(depth) for depth in self.depths_km)
        object.__setattr__(self, "depths_km", depths)
        steps = zip((0, *depths), (*depths, 800), strict=True)
        if len(depths) < 3 or not all(above < below for above, below in steps):
            raise InputError("Give three or more trial depths, increasing, between 0 and 800 km.")
        if len(depths) > _MOST_DEPTHS:
            raise InputError(
                f"{len(depths):,} trial depths are too many, at some 5 MB each. Give at most "
                f"{_MOST_DEPTHS}; the answer is interpolated between them."
            )
        if not 0 <= self.distance_km[0] < self.distance_km[1] <= _FARTHEST_KM:
            raise InputError(
                f"distance_km={self.distance_km} cannot be used. Give the nearer first, and stay "
                f"within the {_FARTHEST_KM} km to which flat layers hold."
            )
        if self.max_stations < 1:
            raise InputError(f"max_stations={self.max_stations} leaves none. Give 1 or more.")
        for band in (self.pnl_band_hz, self.surface_band_hz):
            if band is not None and not 0.002 <= band[0] < band[1] <= HIGHEST_HZ:
                raise InputError(
                    f"The band {band[0]:g}-{band[1]:g} Hz cannot be used. Give frequencies, not "
                    f"periods, from 0.002 to {HIGHEST_HZ:g} Hz, the lower one first."
                )
        for name in ("min_snr", "pnl_shift_s", "surface_shift_s", "duration_s"):
            value = getattr(self, name)
            if value is not None and not 0 <= value <= 100:
                raise InputError(f"{name}={value} cannot be used. Give 0 to 100.")
        if self.units is not None and self.units not in UNITS:
            raise InputError(f"{self.units!r} is not a unit. Choose from {', '.join(UNITS)}.")
        if self.source not in SOURCES:
            raise InputError(f"{self.source!r} is not a source. Choose from {', '.join(SOURCES)}.")


Settings = MechanismSettings
