"""Moment tensors with their uncertainty, and the type of source that they show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from seisdepth.depth.mechanism import tuning
from seisdepth.depth.mechanism.search import Trials
from seisdepth.depth.mechanism.settings import Source
from seisdepth.earth.source import TENSOR_COLUMNS, lune_deg, moment_nm, source_shares, up_south_east

SourceType = Literal["earthquake", "explosion", "collapse"]
AT_SURFACE = {"explosion": "an explosion", "collapse": "a collapse"}  # as named in a sentence

_PARTS = ("isotropic", "clvd", "double_couple")
_SIGNS: dict[SourceType, int] = {"explosion": 1, "collapse": -1}  # of the change in volume
_HALF_CHI2_90 = 1.353  # the fall of a log-likelihood at the ends of a 90 % interval
_MAPPED = 6.0  # the fall down to which sources are kept for the lune


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TensorFit:
    """The best moment tensor of one kind.

    Attributes
    ----------
    source
        `dc`, `deviatoric` or `full`.
    tensor
        (Mxx, Myy, Mzz, Mxy, Mxz, Myz) with x north, y east and z down, for a scalar moment of 1.
    mw
        From the scalar moment of Silver and Jordan (1982); None if the units are unknown.
    depth_km
        The trial depth at which it fits best.
    shares, intervals
        The `isotropic`, `clvd` and `double_couple` shares of Vavryčuk (2015), whose sizes add up
        to 1, and the 90 % interval of each.
    lune
        The likely trial sources: `longitude_deg`, `latitude_deg`, and `log_likelihood`, which is 0
        for the best.
    """

    source: Source
    tensor: np.ndarray
    mw: float | None
    depth_km: float
    variance_reduction: float | None
    shares: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    lune: pd.DataFrame = field(repr=False)

    @property
    def components_nm(self) -> dict[str, float] | None:
        """`mrr_nm`, `mtt_nm`, `mpp_nm`, `mrt_nm`, `mrp_nm` and `mtp_nm`, as catalogs give them."""
        if self.mw is None:
            return None
        values = up_south_east(self.tensor) * moment_nm(self.mw)
        return {k: float(f"{v:.4g}") for k, v in zip(TENSOR_COLUMNS, values, strict=True)}

    @property
    def headline(self) -> str:
        """The shares that are free, with their intervals."""
        free = {"dc": (), "deviatoric": ("clvd",), "full": ("isotropic", "clvd")}[self.source]
        words = (
            f"{100 * self.shares[part]:.0f} % {'CLVD' if part == 'clvd' else part} "
            f"({100 * self.intervals[part][0]:.0f} to {100 * self.intervals[part][1]:.0f})"
            for part in free
        )
        return ", ".join(words) or "a double couple"

    def to_dict(self) -> dict[str, Any]:
        """Return the tensor and its shares as plain values, ready for JSON."""
        return {
            "source": self.source,
            "mw": self.mw and round(self.mw, 2),
            "depth_km": self.depth_km,
            "variance_reduction": self.variance_reduction and round(self.variance_reduction, 3),
            "components_nm": self.components_nm,
            "shares": {part: round(share, 3) + 0.0 for part, share in self.shares.items()},
            "intervals": {k: [round(x, 3) + 0.0 for x in v] for k, v in self.intervals.items()},
        }

    def __repr__(self) -> str:
        return f"<TensorFit {self.headline}>"


def tensor_fit(
    trials: Trials,
    source: Source,
    depths_km: np.ndarray,
    mw: float | None,
    variance_reduction: float | None,
) -> TensorFit:
    """Describe the best of some trials. An interval holds the likely ones and the bootstrap."""
    depth, tensor = trials.best
    fall = trials.log_posterior
    mapped, fall = trials.tensors[fall > -_MAPPED], fall[fall > -_MAPPED]
    best = source_shares(tensor)
    low, high = best, best
    if source != "dc":
        drawn = np.quantile(source_shares(trials.bootstrap[1]), [0.05, 0.95], axis=0)
        likely = np.vstack([source_shares(mapped[fall > -_HALF_CHI2_90]), drawn])
        low, high = likely.min(axis=0), likely.max(axis=0)
    longitude_deg, latitude_deg = lune_deg(mapped)
    return TensorFit(
        source=source,
        tensor=tensor,
        mw=mw,
        depth_km=float(depths_km[depth]),
        variance_reduction=variance_reduction,
        shares=dict(zip(_PARTS, best.tolist(), strict=True)),
        intervals=dict(zip(_PARTS, zip(low.tolist(), high.tolist(), strict=True), strict=True)),
        lune=pd.DataFrame(
            {"longitude_deg": longitude_deg, "latitude_deg": latitude_deg, "log_likelihood": fall}
        ),
    )


def fits_better(full: Trials, couples: Trials, explained: float, couple_explained: float) -> bool:
    """Return whether the full tensor beats the double couple in all ways, and not just overall.

    Nine in ten resamplings of the stations must agree, and so must the waveforms alone, whose
    variance reductions are given: first motions from far off are too easily all of one sign.
    """
    if 1 - explained > (1 - tuning.LEAST_GAIN) * (1 - couple_explained):
        return False
    full_curves, couple_curves = (t.bootstrap[0] + t.log_prior for t in (full, couples))
    gains = full_curves.max(axis=1) - couple_curves.max(axis=1)
    return bool(np.quantile(gains, 0.1) > tuning.SIGNIFICANT / 4)


def source_type(full: Trials, depths_km: np.ndarray, better: bool) -> SourceType | None:
    """Return the type of source, or None if the records allow more than one.

    An explosion or a collapse is mostly a change of volume, and lies near the surface. `better`
    says whether the full tensor fits significantly better than a double couple.
    """
    shallow = depths_km <= tuning.SURFACE_KM
    if not shallow.any():
        return "earthquake" if depths_km[0] > 10 * tuning.SURFACE_KM and not better else None
    volume = np.zeros(full.tensors.shape[:2])
    volume[shallow] = source_shares(full.tensors[shallow])[..., 0]
    fall = full.log_posterior
    couple = -full.gain
    at_surface: dict[SourceType, float] = {
        name: fall[sign * volume >= tuning.VOLUME_SHARE].max(initial=-np.inf)
        for name, sign in _SIGNS.items()
    }
    name = max(at_surface, key=at_surface.__getitem__)
    if (0 if better else couple) - at_surface[name] >= tuning.SIGNIFICANT:
        return "earthquake"
    share = source_shares(full.best[1])[0] * _SIGNS[name]
    clear = at_surface[name] - couple >= tuning.SIGNIFICANT and share >= tuning.VOLUME_SHARE
    return name if better and clear else None
