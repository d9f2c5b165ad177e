"""Double couples, moment tensors and their far-field radiation.

A tensor is the six values (Mxx, Myy, Mzz, Mxy, Mxz, Myz) with x north, y east and z down, on the
last axis of an array. Angles follow Aki and Richards (2002).
"""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from seisdepth.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# A table's columns for `up_south_east`, in N m.
TENSOR_COLUMNS = ("mrr_nm", "mtt_nm", "mpp_nm", "mrt_nm", "mrp_nm", "mtp_nm")

_ROWS, _COLUMNS = (0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)


@dataclass(frozen=True)
class Mechanism:
    """A double couple, by the strike, dip and rake of either nodal plane, in degrees."""

    strike: float
    dip: float
    rake: float

    def __post_init__(self) -> None:
        if not (0 <= self.dip <= 90 and math.isfinite(self.strike + self.rake)):
            raise InputError(
                f"The mechanism {self} is not valid: dip lies between 0 and 90°. "
                "Give strike, dip and rake, in that order, in degrees."
            )

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `strike/dip/rake`, as in `296/83/5`."""
        try:
            strike, dip, rake = (float(part) for part in re.split(r"[/,\s]+", text.strip()))
        except ValueError:
            raise InputError(
                f"{text!r} is not a mechanism. Write strike/dip/rake in degrees, as in 296/83/5."
            ) from None
        return cls(strike, dip, rake)

    @classmethod
    def from_tensor(cls, tensor: ArrayLike) -> Self:
        """Return the double couple nearest to a moment tensor."""
        return cls(*fault_angles(tensor).tolist())

    @property
    def tensor(self) -> np.ndarray:
        """The moment tensor for a scalar moment of 1."""
        return double_couple(self.strike, self.dip, self.rake)

    @property
    def auxiliary(self) -> Self:
        """The same source, by its other nodal plane."""
        normal, slip = _fault_vectors(self.strike, self.dip, self.rake)
        return type(self)(*_angles(slip, normal).tolist())

    def kagan_deg(self, other: "Mechanism") -> float:
        """Return the least rotation that turns this mechanism into another (Kagan, 1991)."""
        return float(kagan_angle_deg(self.tensor, other.tensor))

    def __str__(self) -> str:
        return f"{self.strike:.0f}/{self.dip:.0f}/{self.rake:.0f}"


def _fault_vectors(
    strike: ArrayLike, dip: ArrayLike, rake: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the upward normal of the fault and the slip of its hanging wall."""
    s, d, r = np.radians(np.broadcast_arrays(strike, dip, rake))
    normal = np.stack([-np.sin(d) * np.sin(s), np.sin(d) * np.cos(s), -np.cos(d)], axis=-1)
    along = np.stack([np.cos(s), np.sin(s), np.zeros_like(s)], axis=-1)
    return normal, np.cos(r)[..., None] * along + np.sin(r)[..., None] * np.cross(normal, along)


def _angles(normal: np.ndarray, slip: np.ndarray) -> np.ndarray:
    upward = np.where(normal[..., 2:] > 0, -1, 1)
    normal, slip = upward * normal, upward * slip
    strike = np.arctan2(-normal[..., 0], normal[..., 1])
    along = np.stack([np.cos(strike), np.sin(strike), np.zeros_like(strike)], axis=-1)
    rake = np.arctan2((slip * np.cross(normal, along)).sum(-1), (slip * along).sum(-1))
    dip = np.arccos(np.minimum(1.0, np.abs(normal[..., 2])))
    return np.stack([np.degrees(strike) % 360, np.degrees(dip), np.degrees(rake)], axis=-1)


def fault_angles(tensor: ArrayLike) -> np.ndarray:
    """Return strike, dip and rake, on the last axis, of the double couples nearest to tensors."""
    pressure, _, tension = np.moveaxis(np.linalg.eigh(tensor_matrix(tensor))[1], -1, 0)
    return _angles((tension + pressure) / 2**0.5, (tension - pressure) / 2**0.5)


def double_couple(strike: ArrayLike, dip: ArrayLike, rake: ArrayLike) -> np.ndarray:
    """Return unit moment tensors for arrays of fault angles in degrees."""
    normal, slip = _fault_vectors(strike, dip, rake)
    return normal[..., _ROWS] * slip[..., _COLUMNS] + normal[..., _COLUMNS] * slip[..., _ROWS]


def tensor_matrix(tensor: ArrayLike) -> np.ndarray:
    """Return six-value tensors as symmetric 3 by 3 matrices."""
    return np.asarray(tensor, dtype=float)[..., [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]


def scalar_moment(tensor: ArrayLike) -> np.ndarray:
    """Return the size of tensors by Silver and Jordan (1982); a double couple keeps its moment."""
    return np.sqrt(np.square(tensor) @ [0.5, 0.5, 0.5, 1, 1, 1])


def nearest_double_couple(tensor: ArrayLike) -> np.ndarray:
    """Return the unit double couples that have the principal axes of tensors."""
    axes = np.linalg.eigh(tensor_matrix(tensor))[1]
    return (axes[..., _ROWS, :] * axes[..., _COLUMNS, :]) @ [-1.0, 0.0, 1.0]


def source_shares(tensor: ArrayLike) -> np.ndarray:
    """Return the isotropic, CLVD and double-couple shares, on the last axis (Vavryčuk, 2015).

    Their sizes add up to 1. The first two are positive for an explosion and an opening crack.
    """
    low, middle, high = np.moveaxis(np.linalg.eigvalsh(tensor_matrix(tensor)), -1, 0)
    skew = high + low - 2 * middle
    parts = np.stack([(low + middle + high) / 3, 2 * skew / 3, (high - low - abs(skew)) / 2], -1)
    return parts / np.abs(parts).sum(axis=-1, keepdims=True)


def lune_deg(tensor: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return longitude and latitude on the lune of Tape and Tape (2012).

    A double couple lies at the centre, an explosion at the north pole, and a CLVD at ±30°.
    """
    values = np.linalg.eigvalsh(tensor_matrix(tensor))
    low, middle, high = np.moveaxis(values, -1, 0)
    sine = values.sum(axis=-1) / (3**0.5 * np.linalg.norm(values, axis=-1))
    longitude = np.arctan2(2 * middle - high - low, 3**0.5 * (high - low))
    return np.degrees(longitude), np.degrees(np.arcsin(sine.clip(-1, 1)))


def up_south_east(tensor: ArrayLike) -> np.ndarray:
    """Return (Mrr, Mtt, Mpp, Mrt, Mrp, Mtp), as QuakeML, GMT and the Global CMT have them."""
    return np.asarray(tensor, dtype=float)[..., [2, 0, 1, 4, 5, 3]] * [1, 1, 1, 1, -1, -1]


def tensors_of(events: "pd.DataFrame") -> np.ndarray:
    """Return each event's tensor in N m, or NaN where it has none.

    It is from `TENSOR_COLUMNS`, or else from `strike`, `dip`, `rake` and `magnitude`. A mechanism
    without a magnitude is given the size of magnitude 4, so that it can be drawn.
    """

    def columns(*names: str) -> np.ndarray:
        return events.reindex(columns=names).replace("", np.nan).to_numpy(dtype=float)

    given = columns(*TENSOR_COLUMNS)[:, [1, 2, 0, 5, 3, 4]] * [1, 1, 1, -1, 1, -1]
    moments = moment_nm(np.nan_to_num(columns("magnitude"), nan=4.0))
    couples = double_couple(*columns("strike", "dip", "rake").T) * moments
    return np.where(np.isnan(given).any(axis=1, keepdims=True), couples, given)


def kagan_angle_deg(tensor: ArrayLike, other: ArrayLike) -> np.ndarray:
    """Return the least rotation between the principal axes of tensors; it broadcasts."""
    first, second = (np.linalg.eigh(tensor_matrix(t))[1] for t in (tensor, other))
    cosines = np.einsum("...ij,...ij->...j", first, second)
    cosines[..., 1] *= np.linalg.det(first) * np.linalg.det(second)  # both sets right-handed
    half_turns = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    return np.degrees(np.arccos(np.clip(((cosines @ half_turns.T).max(-1) - 1) / 2, -1, 1)))


def spread_mechanisms(count: int) -> np.ndarray:
    """Return `count` rows of strike, dip and rake that cover all double couples evenly."""
    steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # a three-dimensional golden ratio
    u = (0.5 + np.arange(count)[:, None] * steps) % 1
    return np.column_stack([360 * u[:, 0], np.degrees(np.arccos(u[:, 1])), 360 * u[:, 2] - 180])


def radiation(
    tensor: ArrayLike, takeoff_deg: ArrayLike, azimuth_deg: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the P, SV and SH radiation along rays, with take-off measured from straight down.

    SV is positive toward a larger take-off angle and SH toward a larger azimuth.
    """
    i, a = np.radians(np.broadcast_arrays(takeoff_deg, azimuth_deg))
    ray = np.stack([np.sin(i) * np.cos(a), np.sin(i) * np.sin(a), np.cos(i)], axis=-1)
    sv = np.stack([np.cos(i) * np.cos(a), np.cos(i) * np.sin(a), -np.sin(i)], axis=-1)
    sh = np.stack([-np.sin(a), np.cos(a), np.zeros_like(a)], axis=-1)
    pull = np.einsum("...ij,...j->...i", tensor_matrix(tensor), ray)
    return (pull * ray).sum(-1), (pull * sv).sum(-1), (pull * sh).sum(-1)


def moment_nm(mw: ArrayLike) -> np.ndarray:
    """Return the scalar moment of a moment magnitude, by the IASPEI standard."""
    return 10 ** (1.5 * np.asarray(mw, dtype=float) + 9.1)


def moment_magnitude(scalar_moment_nm: ArrayLike) -> np.ndarray:
    """Return the moment magnitude of a scalar moment, by the IASPEI standard."""
    return (np.log10(scalar_moment_nm) - 9.1) / 1.5


def typical_duration_s(magnitude: float) -> float:
    """Return the usual length of the source pulse: 1 s at magnitude 5, scaling as moment^(1/3)."""
    return float(10 ** (0.5 * (magnitude - 5)))


def triangle_spectrum(frequency_hz: ArrayLike, duration_s: ArrayLike) -> np.ndarray:
    """Return the spectrum of a triangular pulse of unit area that starts at time 0."""
    cycles = np.multiply(frequency_hz, duration_s)
    return np.sinc(cycles / 2) ** 2 * np.exp(-1j * np.pi * cycles)
