"""Synthetic seismograms for flat layers, with Green's functions cached on disk."""

import contextlib

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from seisdepth._cache import trim
from seisdepth._files import atomic_path, cache_dir, cache_dirs, fingerprint
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.source import Mechanism, triangle_spectrum
from seisdepth.errors import InputError, warn

# A term is a component of motion and a part of the moment tensor in the station's frame (r away
# from the source, t clockwise, z down): hh is (Mrr + Mtt) / 2 and dd is (Mrr - Mtt) / 2.
_TERMS = ("Z_zz", "Z_hh", "Z_dd", "Z_rz", "R_zz", "R_hh", "R_dd", "R_rz", "T_rt", "T_tz")
_SOLVER_VERSION = 2  # part of every cache key: raise it when the solver's output changes
_CACHE_BYTES = 2e9
_FORMAT_VERSION = 1
_MOST_SAMPLES = 1_000_000  # in a trace


def _terms(components: str) -> list[str]:
    if not components or not set(components) <= set("ZRT"):
        raise InputError(f"components={components!r} is not valid. Use letters from 'ZRT'.")
    return [term for term in _TERMS if term[0] in components]


def _axis(name: str, values: ArrayLike, largest: float) -> np.ndarray:
    axis = np.array(values, dtype=float, ndmin=1)
    if axis.ndim != 1 or axis.size == 0 or not ((axis >= 0) & (axis <= largest)).all():
        raise InputError(
            f"{name} must be one or more values from 0 to {largest:g}. "
            "Check that they are in km, not m."
        )
    return axis


def greens_functions(
    model: VelocityModel,
    depths_km: ArrayLike,
    distances_km: ArrayLike,
    *,
    dt_s: float,
    npts: int,
    fmax_hz: float | None = None,
    start_s: ArrayLike = 0.0,
    min_speed_km_s: float | None = None,
    components: str = "ZRT",
    reference_hz: float = 1.0,
    cache: bool = True,
) -> xr.DataArray:
    """Return the ground velocity at the surface, in m/s, for a step of 1 N m in moment.

    Parameters
    ----------
    depths_km, distances_km
        Every pair is computed. A further depth or distance adds little time.
    fmax_hz
        Highest frequency, by default the Nyquist frequency. The top tenth is rolled off.
    start_s
        Time of the first sample after the origin: one value, or one for each distance.
    min_speed_km_s
        Leave out waves that cross the ground more slowly. It speeds up windows around P.
    reference_hz
        The frequency at which the model's speeds hold; Q makes them disperse.

    Returns
    -------
    xarray.DataArray
        Over `depth_km`, `distance_km`, `term` and `time_s`, which counts from `start_s`.
        `term_weights` combines the terms into the seismograms of a source.
    """
    depths, distances = _axis("depths_km", depths_km, 800), _axis("distances_km", distances_km, 5e3)
    if not (0 < dt_s < np.inf and npts > 1):
        raise InputError(f"dt_s={dt_s:g} and npts={npts} must be above 0 and 1.")
    _check_length(npts)
    fmax_hz = 0.5 / dt_s if fmax_hz is None else fmax_hz
    if not 0 < fmax_hz <= 0.5 / dt_s * (1 + 1e-9):
        raise InputError(
            f"fmax_hz={fmax_hz:g} is not between 0 and the Nyquist frequency, {0.5 / dt_s:g} Hz. "
            "Lower it, or sample more densely."
        )
    if not 0 < reference_hz < np.inf:
        raise InputError(f"reference_hz={reference_hz:g} must be above 0.")
    starts = np.broadcast_to(np.asarray(start_s, dtype=float), distances.shape).copy()
    terms = _terms(components)
    ordered, order = np.unique(depths, return_inverse=True)
    job = (ordered, distances, terms, starts, dt_s, npts, fmax_hz, min_speed_km_s, reference_hz)
    key = fingerprint(_SOLVER_VERSION, model.key, *job)
    values = _cached(key, (ordered.size, distances.size, len(terms), npts)) if cache else None
    if values is None:
        from seisdepth.earth._fk import solve  # loading numba takes longer than a cached answer

        values = solve(model, *job)
        if cache:
            _store(key, values)
    return xr.DataArray(
        values[order].astype(float),  # their squares would vanish in single precision
        dims=("depth_km", "distance_km", "term", "time_s"),
        coords={
            "depth_km": depths,
            "distance_km": distances,
            "term": terms,
            "time_s": np.arange(npts) * dt_s,
            "start_s": ("distance_km", starts),
        },
        name="greens_functions",
    )


def _check_length(samples: float) -> float:
    if samples > _MOST_SAMPLES:
        raise InputError(
            f"A trace would be {min(samples, 1e300):.3g} samples; the limit is {_MOST_SAMPLES:,}. "
            "Sample less densely, or shorten the record and the source's duration."
        )
    return samples


def _cached(key: str, shape: tuple[int, ...]) -> np.ndarray | None:
    for folder in cache_dirs("greens"):
        try:
            values = np.load(folder / f"{key}.npy", allow_pickle=False)
        except (OSError, ValueError, EOFError):
            continue
        with contextlib.suppress(OSError):  # a class's cache is read-only
            (folder / f"{key}.npy").touch()
        if values.shape == shape:
            return values
    return None


def _store(key: str, values: np.ndarray) -> None:
    """Add to the cache, and drop the files that have gone unused longest once it is full."""
    folder = cache_dir("greens")
    try:
        with atomic_path(folder / f"{key}.npy") as temporary:
            np.save(temporary, values)
    except OSError as error:
        warn(f"{folder}: Green's functions not cached ({error.strerror}). Set SEISDEPTH_CACHE.")
    trim(folder, "*.npy", _CACHE_BYTES)


def term_weights(tensor: ArrayLike, azimuth_deg: ArrayLike, components: str = "ZRT") -> np.ndarray:
    """Return weights over (..., component, term) that turn Green's functions into seismograms.

    `tensor` holds (Mxx, Myy, Mzz, Mxy, Mxz, Myz) on its last axis, with x north, y east and z
    down. Its other axes broadcast with the azimuth from the source to the station.
    """
    xx, yy, zz, xy, xz, yz = np.moveaxis(np.asarray(tensor, dtype=float), -1, 0)
    a = np.radians(azimuth_deg)
    parts = {
        "zz": zz,
        "hh": (xx + yy) / 2,
        "dd": (xx - yy) / 2 * np.cos(2 * a) + xy * np.sin(2 * a),
        "rz": xz * np.cos(a) + yz * np.sin(a),
        "rt": (yy - xx) / 2 * np.sin(2 * a) + xy * np.cos(2 * a),
        "tz": yz * np.cos(a) - xz * np.sin(a),
    }
    terms = _terms(components)
    values = np.stack(np.broadcast_arrays(*(parts[term[2:]] for term in terms), a)[:-1], axis=-1)
    return values[..., None, :] * [[term[0] == letter for term in terms] for letter in components]


def synthesize(
    model: VelocityModel,
    depths_km: ArrayLike,
    distances_km: ArrayLike,
    source: Mechanism | ArrayLike,
    azimuth_deg: ArrayLike,
    *,
    dt_s: float,
    npts: int,
    fmax_hz: float | None = None,
    moment_nm: float = 1.0,
    duration_s: float = 0.0,
    reference_hz: float | None = None,
) -> xr.DataArray:
    """Return three-component seismograms of ground velocity in m/s, from the origin time on.

    Parameters
    ----------
    model, depths_km, distances_km
        Flat layers, and the sources and stations in them. Stations stand on the surface.
    source, moment_nm
        A mechanism, or a moment tensor as `term_weights` takes it, and a factor on it.
    azimuth_deg
        From the source to the stations: one value, or one for each distance.
    dt_s, npts, fmax_hz
        The sampling, and the highest frequency to compute; a lower one is quicker.
    duration_s
        Length of the triangular moment-rate pulse; 0 is a step in moment.
    reference_hz
        The frequency at which the model's speeds hold. By default it is the highest one, as in
        pygrt-kit; fk and the depth methods use 1 Hz.

    Returns
    -------
    xarray.DataArray
        Over `depth_km`, `distance_km`, `component` (Z up, R away, T clockwise) and `time_s`.

    Examples
    --------
    >>> from seisdepth import Mechanism, read_model
    >>> source = Mechanism(40, 60, -50)
    >>> waves = synthesize(read_model("ak135"), [5, 10], [80], source, 30, dt_s=0.5, npts=128)
    >>> dict(waves.sizes)
    {'depth_km': 2, 'distance_km': 1, 'component': 3, 'time_s': 128}
    """
    tensor = source.tensor if isinstance(source, Mechanism) else np.asarray(source, dtype=float)
    if tensor.shape != (6,) or not np.isfinite(tensor.sum() + np.sum(azimuth_deg) + moment_nm):
        raise InputError(
            "Give a mechanism or six tensor values (Mxx, Myy, Mzz, Mxy, Mxz, Myz), "
            "with a finite azimuth and moment."
        )
    if not 0 <= duration_s < np.inf:
        raise InputError(f"duration_s={duration_s:g} must be 0 or more.")
    if reference_hz is None:
        reference_hz = fmax_hz or (0.5 / dt_s if dt_s else 1.0)
    # Near the source, the band's edge rings before the origin time; the pulse must smooth that too.
    early = int(_check_length(np.ceil(duration_s / dt_s))) if dt_s > 0 else 0
    greens = greens_functions(
        model,
        depths_km,
        distances_km,
        dt_s=dt_s,
        npts=npts + early,
        start_s=-early * dt_s,
        fmax_hz=fmax_hz,
        reference_hz=reference_hz,
    )
    azimuths = np.broadcast_to(np.asarray(azimuth_deg, dtype=float), greens.shape[1])
    velocity = term_weights(tensor * moment_nm, azimuths) @ greens.to_numpy()
    if duration_s > 0:
        size = fft.next_fast_len(npts + 2 * early + 1, real=True)
        pulse = triangle_spectrum(fft.rfftfreq(size, dt_s), duration_s)
        velocity = fft.irfft(fft.rfft(velocity, size) * pulse, size)[..., early : early + npts]
    return xr.DataArray(
        velocity,
        dims=("depth_km", "distance_km", "component", "time_s"),
        coords={
            **{axis: greens[axis].to_numpy() for axis in ("depth_km", "distance_km")},
            "time_s": np.arange(npts) * dt_s,
            "component": list("ZRT"),
            "azimuth_deg": ("distance_km", azimuths),
        },
        name="velocity",
        attrs={
            "format_version": _FORMAT_VERSION,
            "units": "m/s",
            "model": model.name,
            "tensor_nm": tensor * moment_nm,
            "duration_s": duration_s,
            "fmax_hz": fmax_hz or 0.5 / dt_s,
            "reference_hz": reference_hz,
        },
    )
