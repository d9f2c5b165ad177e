"""The one-dimensional velocity model that every method shares."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._files import fingerprint
from seisdepth.errors import InputError

Wave = Literal["P", "S"]

_MANTLE_VP_KM_S = 7.6  # rock this fast is mantle
_SLOW_MANTLE_VP_KM_S = 7.2  # under arcs and rifts, where nothing in the model reaches the above
_DEEPEST_MOHO_KM = 90.0
_COLUMNS = (
    "top_km",
    "vp_km_s",
    "vs_km_s",
    "density_g_cm3",
    "qp",
    "qs",
    "vp_gradient_per_s",
    "vs_gradient_per_s",
)
SPREADS = ("vp_spread_km_s", "vs_spread_km_s")


class LayerError(InputError):
    """A model cannot be used; `layer` counts from 0, so that a reader can name its line."""

    layer = 0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class VelocityModel:
    """Flat layers over a half-space, which is the last entry of each array.

    Build one with `from_layers`, `named_model` or `seisdepth.read_model`. Speeds are those at
    the top of each layer; they grow downward by the gradients, in km/s per km. The spreads are
    their standard errors, where those are known; the methods then use them as the model's error.
    """

    top_km: np.ndarray
    vp_km_s: np.ndarray
    vs_km_s: np.ndarray
    density_g_cm3: np.ndarray
    qp: np.ndarray
    qs: np.ndarray
    vp_gradient_per_s: np.ndarray
    vs_gradient_per_s: np.ndarray
    name: str = "model"
    stated_moho_km: float | None = None
    vp_spread_km_s: np.ndarray | None = None
    vs_spread_km_s: np.ndarray | None = None

    def __post_init__(self) -> None:
        if (self.vp_spread_km_s is None) != (self.vs_spread_km_s is None):
            raise InputError(f"{self.name}: give the spread of both Vp and Vs, or of neither.")
        for column in self._columns:
            values = np.array(getattr(self, column), dtype=float, ndmin=1)
            if values.shape not in ((1,), np.shape(self.top_km)):
                raise InputError(f"{self.name}: give one {column} for each layer.")
            values = np.broadcast_to(values, np.shape(np.atleast_1d(self.top_km))).copy()
            values.flags.writeable = False
            object.__setattr__(self, column, values)
        if problem := self._problem():
            error = LayerError(f"{self.name}: {problem[1]}")
            error.layer = int(problem[0])
            raise error

    @property
    def _columns(self) -> tuple[str, ...]:
        return _COLUMNS if self.vp_spread_km_s is None else _COLUMNS + SPREADS

    @classmethod
    def from_layers(
        cls,
        top_km: ArrayLike,
        vp_km_s: ArrayLike,
        vs_km_s: ArrayLike,
        *,
        density_g_cm3: ArrayLike | None = None,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        vp_gradient_per_s: ArrayLike = 0.0,
        vs_gradient_per_s: ArrayLike = 0.0,
        name: str = "model",
        moho_km: float | None = None,
        vp_spread_km_s: ArrayLike | None = None,
        vs_spread_km_s: ArrayLike | None = None,
    ) -> Self:
        """Build a model, filling in what is not given.

        Density follows Vp as 0.77 + 0.32 Vp (Berteussen, 1977). Qp is twice Qs, and Qs is 500
        when neither is given. Without `moho_km`, the Moho is found from the speeds.

        Raises
        ------
        InputError
            If the values cannot be those of rock, as when they are in m or m/s.
        """
        vp = np.asarray(vp_km_s, dtype=float)
        if qs is None:
            qs = 500.0 if qp is None else np.asarray(qp) / 2
        return cls(
            top_km=np.asarray(top_km),
            vp_km_s=vp,
            vs_km_s=np.asarray(vs_km_s),
            density_g_cm3=np.asarray(0.77 + 0.32 * vp if density_g_cm3 is None else density_g_cm3),
            qp=2 * np.asarray(qs) if qp is None else np.asarray(qp),
            qs=np.asarray(qs),
            vp_gradient_per_s=np.asarray(vp_gradient_per_s),
            vs_gradient_per_s=np.asarray(vs_gradient_per_s),
            name=name,
            stated_moho_km=moho_km,
            vp_spread_km_s=None if vp_spread_km_s is None else np.asarray(vp_spread_km_s),
            vs_spread_km_s=None if vs_spread_km_s is None else np.asarray(vs_spread_km_s),
        )

    def _problem(self) -> tuple[np.intp | int, str] | None:
        """Return the first layer at fault, and what is wrong."""
        top, vp, vs, density = self.top_km, self.vp_km_s, self.vs_km_s, self.density_g_cm3
        if top.size == 0:
            return 0, "the model has no layer. Give at least a half-space."
        for column in self._columns:
            if (at := ~np.isfinite(getattr(self, column))).any():
                return at.argmax(), f"{column} has a missing value. Give it for every layer."
        in_m = "If it is in {}, divide by 1000."
        if (at := vp > 15).any():
            return at.argmax(), f"Vp reaches {vp.max():g}, too fast for km/s. {in_m.format('m/s')}"
        if vp.max() < 1:
            return 0, f"Vp reaches only {vp.max():g}, too slow for km/s. Give speeds in km/s."
        if top[-1] > 6371 or (top.size > 1 and top[1] > 400):
            deep = 1 if top.size > 1 and top[1] > 400 else top.size - 1
            return deep, f"a layer starts at {top[deep]:g}, too deep for km. {in_m.format('m')}"
        if top[0] != 0:
            return 0, f"the first layer starts at {top[0]:g} km. Start it at 0, the surface."
        if (at := np.diff(top, prepend=-1) <= 0).any():
            mend = "Give the depth to each top, not a thickness."
            return at.argmax(), f"layer tops must increase downward. {mend}"
        if (at := density > 15).any():
            return at.argmax(), f"density reaches {density.max():g}. Give it in g/cm³, not kg/m³."
        if (at := (density <= 0) | (self.qp <= 0) | (self.qs <= 0)).any():
            mend = "Leave a column out to get its default."
            return at.argmax(), f"density, Qp and Qs must be above 0. {mend}"
        thickness = np.diff(top, append=top[-1])
        bottom = (vp + self.vp_gradient_per_s * thickness, vs + self.vs_gradient_per_s * thickness)
        for p, s in ((vp, vs), bottom):
            if (at := s <= 0).any():
                where = f"in the layer at {top[at][0]:g} km"
                return at.argmax(), f"Vs is not above 0 {where}. Remove fluid layers."
            if (at := p < 1.2 * s).any():
                return at.argmax(), (
                    f"Vp is under 1.2 times Vs in the layer at {top[at][0]:g} km. "
                    "Check that the columns are not swapped and that both are in km/s."
                )
        for spread, speed in ((self.vp_spread_km_s, vp), (self.vs_spread_km_s, vs)):
            if spread is not None and (at := (spread < 0) | (spread >= speed)).any():
                return at.argmax(), "a spread is not between 0 and its speed. Give it in km/s."
        return None

    @property
    def thickness_km(self) -> np.ndarray:
        """Thickness of each layer; the half-space's is infinite."""
        return np.diff(self.top_km, append=np.inf)

    @property
    def has_mantle(self) -> bool:
        """Whether the model has a crust over a mantle, and so a Pn wave."""
        return self._moho_km() is not None

    @property
    def moho_km(self) -> float:
        """Depth of the Moho: as stated, or else the top of the first layer at mantle speed."""
        moho = self._moho_km()
        if moho is None:
            raise InputError(
                f"{self.name}: no crust lies over a layer with Vp of {_SLOW_MANTLE_VP_KM_S} km/s "
                "or more, so there is no Moho. Add the mantle as the last layer."
            )
        return moho

    def _moho_km(self) -> float | None:
        if self.stated_moho_km is not None:
            return self.stated_moho_km
        for speed in (_MANTLE_VP_KM_S, _SLOW_MANTLE_VP_KM_S):
            tops = self.top_km[(self.vp_km_s >= speed) & (self.top_km <= _DEEPEST_MOHO_KM)]
            if tops.size and tops[0] > 0:
                return float(tops[0])
        return None

    @property
    def mantle_vp_km_s(self) -> float:
        """P speed just under the Moho, which is the speed of Pn."""
        return float(self.speed_km_s("P", self.moho_km))

    @property
    def key(self) -> str:
        """A fingerprint of the values, for caches."""
        return fingerprint(*(getattr(self, name) for name in self._columns), self.stated_moho_km)

    def layer_at(self, depth_km: ArrayLike) -> np.ndarray:
        """Return the index of the layer at each depth; a boundary belongs to the layer below."""
        return np.maximum(np.searchsorted(self.top_km, np.asarray(depth_km), side="right") - 1, 0)

    def speed_km_s(self, wave: Wave, depth_km: ArrayLike) -> np.ndarray:
        """Return the P or S speed at each depth."""
        layer = self.layer_at(depth_km)
        below_top = np.asarray(depth_km) - self.top_km[layer]
        if wave == "P":
            return self.vp_km_s[layer] + self.vp_gradient_per_s[layer] * below_top
        return self.vs_km_s[layer] + self.vs_gradient_per_s[layer] * below_top

    def resampled(self, top_km: ArrayLike) -> Self:
        """Return the model on other layer tops, each layer taking the values at its top."""
        layer = self.layer_at(top_km)
        columns: dict[str, Any] = {name: getattr(self, name)[layer] for name in self._columns}
        columns["top_km"] = top_km
        columns["vp_km_s"] = self.speed_km_s("P", top_km)
        columns["vs_km_s"] = self.speed_km_s("S", top_km)
        return replace(self, **columns)

    def down_to(self, depth_km: float) -> Self:
        """Return the model without the layers that start below a depth."""
        return self.resampled(self.top_km[self.top_km <= depth_km])

    def uniform_layers(self, max_change: float = 0.03) -> Self:
        """Return the model with gradients cut into uniform layers of the same vertical time.

        Within one new layer the true speed changes by at most the fraction `max_change`.
        The half-space keeps the speeds of its top.
        """
        if not (self.vp_gradient_per_s.any() or self.vs_gradient_per_s.any()):
            return self
        rate = np.maximum(
            np.abs(self.vp_gradient_per_s) / self.vp_km_s,
            np.abs(self.vs_gradient_per_s) / self.vs_km_s,
        )
        pieces = np.ceil(rate[:-1] * self.thickness_km[:-1] / max_change).clip(1, 40).astype(int)
        tops = [
            np.linspace(top, bottom, count, endpoint=False)
            for top, bottom, count in zip(self.top_km, self.top_km[1:], pieces, strict=False)
        ]
        fine = self.resampled(np.concatenate([*tops, self.top_km[-1:]]))
        inside = np.diff(fine.top_km, append=fine.top_km[-1]) * (np.arange(16)[:, None] + 0.5) / 16
        return replace(
            fine,
            vp_km_s=1 / np.mean(1 / (fine.vp_km_s + fine.vp_gradient_per_s * inside), axis=0),
            vs_km_s=1 / np.mean(1 / (fine.vs_km_s + fine.vs_gradient_per_s * inside), axis=0),
            vp_gradient_per_s=np.zeros(1),
            vs_gradient_per_s=np.zeros(1),
            stated_moho_km=self._moho_km(),
        )

    def to_frame(self) -> pd.DataFrame:
        """Return the layers as a table."""
        return pd.DataFrame({name: getattr(self, name) for name in self._columns})

    def __repr__(self) -> str:
        moho = f", Moho at {self.moho_km:g} km" if self.has_mantle else ""
        return f"<VelocityModel {self.name!r}: {self.top_km.size} layers{moho}>"

    def _repr_html_(self) -> str:
        table = self.to_frame()
        return str(table.loc[:, table.any()].to_html(index=False))
