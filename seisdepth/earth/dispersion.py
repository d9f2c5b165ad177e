"""Group velocity of the fundamental Rayleigh mode."""

from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError

_PERIODS_S = np.geomspace(5, 250, 80)
_EARTH_RADIUS_KM = 6371.0
_DEEPEST_KM = 1000.0  # waves of 250 s feel nothing below


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion:
    """Group velocity against period; between the periods listed it is linear."""

    period_s: np.ndarray
    group_km_s: np.ndarray
    name: str = "dispersion"

    def __post_init__(self) -> None:
        period, group = (np.array(v, float, ndmin=1) for v in (self.period_s, self.group_km_s))
        if period.shape != group.shape or period.ndim != 1 or np.unique(period).size < 2:
            raise InputError(
                f"{self.name}: give one group velocity at each of two or more periods."
            )
        if not ((period > 0).all() and ((group >= 0.1) & (group <= 8)).all()):
            raise InputError(
                f"{self.name}: periods must be above 0 s, and group velocities from 0.1 to 8 km/s. "
                "Check the units and the order of the columns."
            )
        object.__setattr__(self, "period_s", np.sort(period))
        object.__setattr__(self, "group_km_s", group[np.argsort(period)])

    @classmethod
    def from_model(cls, model: VelocityModel) -> Self:
        """Return the curve of flat layers, from 5 to 250 s."""
        flat = model.uniform_layers()
        thickness = np.diff(flat.top_km, append=flat.top_km[-1])
        curve = _solve(thickness, flat.vp_km_s, flat.vs_km_s, flat.density_g_cm3, model.name)
        return cls(*curve, model.name)

    def covers(self, period_s: ArrayLike) -> bool:
        """Return whether the curve reaches all these periods."""
        periods = np.asarray(period_s)
        return bool(
            periods.min() >= 0.999 * self.period_s[0] and periods.max() <= 1.001 * self.period_s[-1]
        )

    def at(self, period_s: ArrayLike) -> np.ndarray:
        """Return the group velocity in km/s at each period."""
        if not self.covers(period_s):
            periods = np.asarray(period_s)
            raise InputError(
                f"{self.name}: it gives {self.period_s[0]:g}-{self.period_s[-1]:g} s, but "
                f"{periods.min():g}-{periods.max():g} s is needed. Extend it, or give a model."
            )
        return np.interp(np.asarray(period_s), self.period_s, self.group_km_s)

    def __repr__(self) -> str:
        return f"<Dispersion {self.name!r}: {self.period_s[0]:g}-{self.period_s[-1]:g} s>"


@lru_cache(maxsize=1)
def reference_dispersion() -> Dispersion:
    """Return the curve of ak135 (Kennett et al., 1995) with its mantle, on a sphere."""
    with (files("obspy") / "taup" / "data" / "ak135.tvel").open() as file:
        rows = np.loadtxt(file, skiprows=2)
    rows = rows[rows[:, 0] <= _DEEPEST_KM]
    thick = np.diff(rows[:, 0]) > 0
    depth, vp, vs, density = ((rows[1:] + rows[:-1])[thick] / 2).T
    stretch = _EARTH_RADIUS_KM / (_EARTH_RADIUS_KM - depth)  # flattening, after Biswas (1972)
    thickness = np.diff(rows[:, 0])[thick] * stretch
    curve = _solve(thickness, vp * stretch, vs * stretch, density * stretch**-2.275, "ak135")
    return Dispersion(*curve, "ak135")


def _solve(
    thickness: np.ndarray, vp: np.ndarray, vs: np.ndarray, density: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray]:
    from seisdepth._compiled import forgiving_cache

    with forgiving_cache():
        import disba  # it loads numba and matplotlib

    layers = (np.array(column, dtype=float) for column in (thickness, vp, vs, density))
    try:
        curve = disba.GroupDispersion(*layers)(_PERIODS_S, mode=0, wave="rayleigh")
    except disba.DispersionError:
        raise InputError(
            f"{name}: no Rayleigh wave is trapped in it. Check that the last layer is the "
            "fastest, or give a table of group velocities."
        ) from None
    return curve.period, curve.velocity
