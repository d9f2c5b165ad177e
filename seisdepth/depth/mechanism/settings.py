"""What can be chosen in the cut-and-paste search."""

from dataclasses import dataclass
from typing import Annotated, Literal

from seisdepth._settings import Checked, Count, Within
from seisdepth.depth.mechanism.units import UNITS
from seisdepth.errors import InputError

Source = Literal["dc", "deviatoric", "full"]
SOURCES: tuple[Source, ...] = ("dc", "deviatoric", "full")  # each holds those before it
HIGHEST_HZ = 2.0  # flat layers do not model regional waves above this

_MOST_DEPTHS, _FARTHEST_KM = 200, 1500
_BAND = Within(0.002, HIGHEST_HZ)
_DEPTHS_KM = (0.6, 2, 3.5, 5, 7, 9, 11, 13, 15, 17.5, 20.5, 24, 28, 33, 39, 47, 57, 70, 86, 105)


@dataclass(frozen=True, kw_only=True)
class MechanismSettings(Checked):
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
    distance_km: Annotated[tuple[float, float], Within(0, _FARTHEST_KM)] = (10.0, 600.0)
    max_stations: Count = 24
    pnl_band_hz: Annotated[tuple[float, float], _BAND] | None = None
    surface_band_hz: Annotated[tuple[float, float], _BAND] | None = None
    min_snr: Annotated[float, Within(0, 100)] = 2.0
    pnl_shift_s: Annotated[float, Within(0, 100)] | None = None
    surface_shift_s: Annotated[float, Within(0, 100)] | None = None
    duration_s: Annotated[float, Within(0, 100)] | None = None
    units: str | None = None
    source: Source = "dc"

    def __post_init__(self) -> None:
        super().__post_init__()
        depths = self.depths_km
        steps = zip((0, *depths), (*depths, 800), strict=True)
        if len(depths) < 3 or not all(above < below for above, below in steps):
            raise InputError(
                "Give three or more trial depths as `depths_km=`, increasing, between 0 and 800 km."
            )
        if len(depths) > _MOST_DEPTHS:
            raise InputError(
                f"{len(depths):,} trial depths are too many, at some 5 MB each. Give at most "
                f"{_MOST_DEPTHS}; the answer is interpolated between them."
            )
        if self.units is not None and self.units not in UNITS:
            raise InputError(f"{self.units!r} is not a unit. Choose from {', '.join(UNITS)}.")


Settings = MechanismSettings
