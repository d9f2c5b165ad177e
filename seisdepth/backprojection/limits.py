"""The smallest magnitude that a network detects, as a map."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from seisdepth.backprojection.calibration import MagnitudeScale
from seisdepth.backprojection.grid import Grid, arc_km, region_around, unit_vectors
from seisdepth.backprojection.refine import decay
from seisdepth.backprojection.search import SEEN
from seisdepth.backprojection.settings import BackprojectionSettings, periods_of
from seisdepth.backprojection.stack import NOISE_MEAN, distance_weight, loudness, station_spread
from seisdepth.errors import InputError
from seisdepth.io.stations import read_stations

if TYPE_CHECKING:
    import xarray as xr

_CELLS, _SLOWNESS_S_KM = 100, 1 / 3.2
_FORMAT_VERSION = 1


def detection_limits(
    stations: pd.DataFrame | str | Path,
    scale: MagnitudeScale,
    settings: BackprojectionSettings | None = None,
) -> "xr.DataArray":
    """Return the magnitude at which half the shallow events are detected, over the region.

    Parameters
    ----------
    stations
        Real or planned, with `noise_m_s`: a scan's `stations`, with any rows added or dropped.
        A station without a value gets the median of the others.
    scale
        From `fit_magnitudes`; it sets the band.
    """
    import xarray as xr

    settings, table = settings or BackprojectionSettings(), read_stations(stations)
    noise = pd.to_numeric(table.get("noise_m_s", table["latitude"] * np.nan), errors="coerce")
    if not (noise > 0).any() or len(table) < settings.min_stations:
        raise InputError(
            f"The map needs {settings.min_stations} stations, and their noise. Add the column "
            "noise_m_s (1e-8 is usual on land), or take the stations of a scan."
        )
    noise = noise.where(noise > 0, noise[noise > 0].median()).to_numpy()
    places = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    latitude, longitude = Grid(settings.region or region_around(*places), 0.01).raster(_CELLS)
    period_s, least = periods_of(scale.band_s), settings.min_stations
    ratios, expected = _expected_terms(period_s)
    amplitude = np.empty((latitude.size, longitude.size))
    for row, lat in zip(amplitude, latitude, strict=True):
        distance_km = arc_km(unit_vectors(lat, longitude), unit_vectors(*places))
        loss = decay(distance_km, period_s, np.array(_SLOWNESS_S_KM))
        gain = np.sqrt(np.mean(loss**2, axis=-1)) / noise
        weight = distance_weight(distance_km, period_s)
        row[:], step = -8.0, 6.0
        for _ in range(12):  # bisection of the amplitude's logarithm
            terms = np.interp(gain * 10 ** row[:, None], ratios, expected)
            cap = np.sort(terms, axis=1)[:, -least]
            stack = (weight * np.minimum(terms, cap[:, None])).sum(axis=1)
            found = (stack >= settings.threshold * np.linalg.norm(weight, axis=1)) & (cap >= SEEN)
            row += np.where(found, -1, 1) * (step := step / 2)
    return xr.DataArray(
        scale.magnitude(10**amplitude),
        coords={"latitude": latitude, "longitude": longitude},
        dims=("latitude", "longitude"),
        name="smallest_magnitude",
        attrs={"format_version": _FORMAT_VERSION, "threshold": settings.threshold},
    )


def _expected_terms(period_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return ratios of a wave to the noise's median, and a station's mean term at each."""
    ratios, number = np.geomspace(1e-2, 1e6, 200), np.arange(1000) + 0.5
    noise = np.sqrt(-np.log2(number / number.size)) * np.exp(2j * np.pi * 0.618034 * number)
    mean = loudness(np.abs(ratios[:, None] + noise)).mean(axis=1)
    return ratios, period_s.size * (mean - NOISE_MEAN) / station_spread(period_s)
