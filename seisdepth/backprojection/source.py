"""Moment tensor and centroid depth from the complex spectra of vertical Rayleigh waves.

At each depth the spectra are linear in the tensor (Kanamori and Given, 1981).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._result import Result
from seisdepth.backprojection.result import Backprojection
from seisdepth.backprojection.settings import BackprojectionSettings, Band
from seisdepth.backprojection.spectra import BASIS, Spectra, detection_records, rayleigh_spectra
from seisdepth.earth.geodesy import azimuthal_gap_deg, destination
from seisdepth.earth.source import Mechanism, moment_magnitude, tensor_matrix
from seisdepth.errors import InputError, warn
from seisdepth.io.folders.event import as_records
from seisdepth.records import EventRecords

_DEPTHS_KM = (1, 3, 5, 7, 9, 11, 13, 15, 17, 20, 23, 26, 30, 35, 40, 50, 60, 80, 100)
_PARTS = ("Mxx - Myy", "Mxy", "Mzz", "Mxz", "Myz")
_PHASE_KM_S = 3.7
_PATH_ERROR = 0.02  # of the travel time: what a station may be shifted by, beyond a second
_MOST_FREEDOM = 30  # stations share the model's errors, so many count as no more than this
_CHI_SQUARE_90 = 2.71
_POOR_MISFIT, _WIDE_GAP_DEG = 0.2, 180


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RayleighSource(Result):
    """A deviatoric moment tensor, with its depth and what is not known of it.

    Attributes
    ----------
    tensor_nm
        Mxx, Myy, Mzz, Mxy, Mxz, Myz, with x north, y east and z down.
    interval_km
        The depths that fit as well, at 90 %.
    shift_s, latitude, longitude
        The centroid: its time after the origin that was given, and its place.
    misfit
        The share of the weighted spectra's energy that is left unexplained.
    depths
        At each `depth_km`: `misfit`, `mw`, `strike`, `dip` and `rake`.
    stations
        By `NET.STA`: `distance_km`, `azimuth_deg`, `shift_s` and `misfit`.
    observed, predicted
        Complex spectra in m, by station and `period_s`.
    unresolved
        What the data leave open, in sentences.
    """

    tensor_nm: np.ndarray
    depth_km: float
    interval_km: tuple[float, float]
    shift_s: float
    latitude: float
    longitude: float
    misfit: float
    depths: pd.DataFrame
    stations: pd.DataFrame
    period_s: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray
    unresolved: tuple[str, ...]
    model: str

    _stem = "source"
    _figure = "plot_rayleigh_source"

    @property
    def mechanism(self) -> Mechanism:
        """The nearest double couple."""
        return Mechanism.from_tensor(self.tensor_nm)

    @property
    def mw(self) -> float:
        """The moment magnitude."""
        return _mw(self.tensor_nm)

    def to_dict(self) -> dict[str, Any]:
        """Return the answer as JSON can hold it."""
        plain = ("depth_km", "interval_km", "shift_s", "latitude", "longitude", "misfit", "model")
        return {
            **{name: round(angle, 1) for name, angle in vars(self.mechanism).items()},
            "mw": round(self.mw, 2),
            "tensor_nm": self.tensor_nm.tolist(),
            **{name: getattr(self, name) for name in plain},
            "stations": len(self.stations),
            "depths": self.depths.round(3).to_dict("records"),
            "unresolved": list(self.unresolved),
        }

    @property
    def headline(self) -> str:
        """The size, the mechanism and the depth."""
        low, high = self.interval_km
        return (
            f"Mw {self.mw:.2f}, {self.mechanism}, at {self.depth_km:g} km ({low:g}-{high:g}); "
            f"misfit {self.misfit:.2f} at {len(self.stations)} stations"
        )

    def write(self, folder: str | Path) -> None:
        """Write the answer, the misfit by depth and by station, and the figure."""
        super().write(folder)
        self._write_plot(Path(folder, "source.png"))

    def _remarks(self) -> Sequence[str]:
        return self.unresolved

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        stations = self.stations.rename_axis("station").reset_index()
        return {"source_stations.csv": stations, "source_depths.csv": self.depths}

    def _made_from(self) -> dict[str, Any]:
        return {"settings": {"band_s": [self.period_s.min(), self.period_s.max()]}}

    def __repr__(self) -> str:
        return "\n".join([self.headline, *(f"  {line}" for line in self.unresolved)])


class _Fit(NamedTuple):
    misfit: float
    parts: np.ndarray  # of BASIS
    centroid: np.ndarray  # east and north in km, and time in s
    delay_s: np.ndarray  # by station: the centroid's and its own
    own_s: np.ndarray
    resolution: np.ndarray
    reversed_misfit: float  # the best with the opposite sign, relative to the best


def rayleigh_source(
    records: EventRecords | Backprojection | str | Path,
    event_id: str | None = None,
    *,
    band_s: Band = (20.0, 50.0),
    depths_km: ArrayLike = _DEPTHS_KM,
    search_km: float | None = None,
) -> RayleighSource:
    """Invert Rayleigh-wave spectra for the moment tensor at each depth.

    Parameters
    ----------
    records
        An event's records or folder, or a back-projection with the `event_id` of a detection
        (by default its strongest).
    band_s
        The shortest and the longest period. Above magnitude 6.5 or 1000 km, take longer ones.
    search_km
        How far the centroid may lie from the epicentre: by default 0 for a catalog's event, and
        its error for a detection.

    Raises
    ------
    InputError
        If fewer than three stations within 1500 km have a clear wave in known units.
    """
    band_s = BackprojectionSettings(bands_s=(band_s,), step_s=1).bands_s[0]
    if isinstance(records, Backprojection):
        if not len(records):
            raise InputError("There is no detection to find a source for. Lower the threshold.")
        event = records.events.iloc[0] if event_id is None else records.event(event_id)
        if search_km is None:
            search_km = float(np.clip(event["horizontal_error_km"], 20, 80))
        if records.records.inventory is None and not records.records.stations["units"].all():
            warn("The records' units are not stated, so Mw takes them as m/s. See stations.csv.")
        records = detection_records(records, event, band_s)
    records, search_km = as_records(records), search_km or 0.0
    if not 0 <= search_km <= 200:
        raise InputError(f"search_km={search_km:g} cannot be used. Give 0 to 200 km.")
    depths = np.unique(np.asarray(depths_km, dtype=float))
    spectra = rayleigh_spectra(records, band_s, depths)
    freedom = min(2 * len(spectra.stations), _MOST_FREEDOM)
    first_weight = weight = spectra.weight
    for _ in range(3):  # a station that no tensor fits, as one wired backward, loses its weight
        spectra = replace(spectra, weight=weight)
        trials = _Trials(spectra, search_km, band_s[0])
        fits = [trials.fit(kernel, freedom) for kernel in spectra.kernels]
        misfit = np.array([fit.misfit for fit in fits])
        number = int(misfit.argmin())
        predicted = spectra.kernels[number] @ fits[number].parts
        predicted = predicted * trials.phases(fits[number].delay_s).conj()
        left = (np.abs(first_weight * (spectra.observed - predicted)) ** 2).sum(axis=1)
        weight = first_weight / np.maximum(left / (2 * np.median(left)), 1)[:, None] ** 0.75
    best, tolerance = fits[number], np.exp(_CHI_SQUARE_90 / freedom)
    # No layered model fits real waves to better than a few per cent.
    good = np.flatnonzero(misfit + 0.02 <= tolerance * (best.misfit + 0.02))
    edges = np.concatenate([depths[:1], (depths[1:] + depths[:-1]) / 2, depths[-1:]])
    interval_km = float(edges[good[0]]), float(edges[good[-1] + 1])
    whole = (np.abs(first_weight * spectra.observed) ** 2).sum(axis=1)
    east, north, shift_s = best.centroid
    move = np.hypot(east, north), np.degrees(np.arctan2(east, north))
    latitude, longitude = destination(records.event.latitude, records.event.longitude, *move)
    tensors = [fit.parts @ BASIS for fit in fits]
    table = pd.DataFrame([vars(Mechanism.from_tensor(tensor)) for tensor in tensors])
    return RayleighSource(
        tensor_nm=tensors[number],
        depth_km=float(depths[number]),
        interval_km=interval_km,
        shift_s=round(float(shift_s), 1),
        latitude=round(float(latitude), 4),
        longitude=round(float(longitude), 4),
        misfit=round(best.misfit, 3),
        depths=table.assign(depth_km=depths, misfit=misfit, mw=list(map(_mw, tensors))),
        stations=spectra.stations.assign(shift_s=best.own_s, misfit=left / whole),
        period_s=1 / spectra.frequency_hz,
        observed=spectra.observed,
        predicted=predicted,
        unresolved=_unresolved(best, spectra, good, depths, tolerance),
        model=records.model_or_default.name,
    )


def _mw(tensor: np.ndarray) -> float:
    return float(moment_magnitude(np.linalg.norm(tensor_matrix(tensor)) / np.sqrt(2)))


class _Trials:
    """The observed spectra, moved to every trial centroid."""

    def __init__(self, spectra: Spectra, search_km: float, shortest_s: float) -> None:
        self._spectra = spectra
        self._data = spectra.weight * spectra.observed
        self._data_energy = float(np.sum(np.abs(self._data) ** 2))
        side = np.unique(np.linspace(-search_km, search_km, 15))
        most_s = 0.4 * shortest_s + search_km / 2 / _PHASE_KM_S
        grid = np.stack(np.meshgrid(side, side, np.linspace(-most_s, most_s, 33)), -1).reshape(
            -1, 3
        )
        self._centroids = grid[np.hypot(grid[:, 0], grid[:, 1]) <= 1.01 * search_km]
        angle = np.radians(spectra.stations["azimuth_deg"].to_numpy())
        toward = [-np.sin(angle) / _PHASE_KM_S, -np.cos(angle) / _PHASE_KM_S, np.ones(angle.size)]
        self._delays = self._centroids @ toward
        self._moved = (self._data * self.phases(self._delays)).reshape(len(self._delays), -1)
        travel_s = spectra.stations["distance_km"].to_numpy() / _PHASE_KM_S
        most_own_s = np.minimum(1 + _PATH_ERROR * travel_s, shortest_s / 4)
        self._own = np.linspace(-1, 1, 21)[:, None] * most_own_s

    def phases(self, delay_s: np.ndarray) -> np.ndarray:
        """Return what takes delays over (..., station) out of spectra."""
        return np.exp(2j * np.pi * self._spectra.frequency_hz * delay_s[..., None])

    def fit(self, kernel: np.ndarray, freedom: int) -> _Fit:
        """Find the centroid, then each path's small delay, and the damped tensor with them."""
        weighted = self._spectra.weight[..., None] * kernel
        design = weighted.reshape(-1, len(BASIS))
        normal = (design.conj().T @ design).real
        unit = np.linalg.eigvalsh(normal)[-1] * np.eye(len(BASIS))
        projected = (self._moved @ design.conj()).real
        all_parts = projected @ np.linalg.inv(normal + 1e-3 * unit)
        misfits = np.maximum(1 - (all_parts * projected).sum(axis=1) / self._data_energy, 1e-6)
        best = misfits.argmin()
        parts, misfit = all_parts[best], misfits[best]
        opposite = all_parts @ normal @ parts < 0
        shifted = self._data * self.phases(self._delays[best] + self._own)
        stations = np.arange(self._own.shape[1])
        for _ in range(4):
            own = (shifted * (weighted @ parts).conj()).real.sum(axis=-1).argmax(axis=0)
            data = shifted[own, stations].ravel()
            # The worse the fit, the less a weakly radiating part of the tensor is believed.
            inverse = np.linalg.inv(normal + max(misfit, 0.02) / freedom * unit)
            parts = inverse @ (data @ design.conj()).real
            misfit = float(np.sum(np.abs(data - design @ parts) ** 2) / self._data_energy)
        own_s = self._own[own, stations]
        return _Fit(
            misfit,
            parts,
            self._centroids[best],
            self._delays[best] + own_s,
            own_s,
            np.diag(inverse @ normal),
            float(misfits[opposite].min(initial=np.inf) / misfits[best]),
        )


def _unresolved(
    best: _Fit, spectra: Spectra, good: np.ndarray, depths: np.ndarray, tolerance: float
) -> tuple[str, ...]:
    lines = []
    if best.misfit > _POOR_MISFIT:
        lines.append(
            f"The tensor explains only {1 - best.misfit:.0%} of the waves. The model, the place or "
            "the band may be wrong, or the source is no fault "
            "but a landslide or a blast."
        )
    if weak := [name for name, r in zip(_PARTS, best.resolution, strict=True) if r < 0.7]:
        lines.append(
            f"{' and '.join(weak)}: too little radiated to these stations from this depth, and "
            "held near zero. The dip is uncertain, and the moment may be larger."
        )
    if good[0] == 0:
        lines.append(f"The depth has no upper bound: {depths[0]:g} km fits.")
    if good[-1] == depths.size - 1:
        lines.append(f"The depth has no lower bound: {depths[-1]:g} km fits.")
    if good.size <= np.ptp(good):
        lines.append("Separate ranges of depth fit alike.")
    if best.reversed_misfit < tolerance**2:
        lines.append("The opposite sense of slip, half a period apart, fits as well.")
    if (gap := azimuthal_gap_deg(spectra.stations["azimuth_deg"])) > _WIDE_GAP_DEG:
        lines.append(f"No station lies in a sector of {gap:.0f}°, so strike trades with place.")
    lines.append("A change of volume is taken as zero: Rayleigh waves do not tell it from Mzz.")
    return tuple(lines)
