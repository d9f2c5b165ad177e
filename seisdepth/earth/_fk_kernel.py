"""The response of a stack of layers at one frequency, for many wavenumbers and source depths.

By reciprocity, the motion of a surface station is the moment tensor contracted with the strain
that a unit force at the station causes at the source. That strain is one solution of the layered
problem, valid at every depth. So the layers are solved once for each frequency and wavenumber,
and a further source depth costs only a few multiplications.

An upward pass carries the impedance (traction over displacement) from the half-space to the
surface; a downward pass turns it into wave amplitudes. Down-going waves are referred to the top
of their layer and up-going waves to its bottom, so that no exponential grows, however thick the
layer or high the frequency.

Time goes as exp(+i omega t) and z is down. U, V and W are the vertical, longitudinal and
transverse displacements. Units are km, s and g/cm³, which puts rigidity in GPa.
"""

import cmath
import math

import numpy as np

from seisdepth._compiled import njit

# dU/dz, kV and kU + dV/dz for a vertical force, the same for a horizontal one, then kW and dW/dz.
STRAIN_COUNT = 8

_NO_ECHO = 16.0  # e-foldings under the deepest source, past which nothing comes back
_TINY = 1e-25 + 1e-25j  # keeps single precision clear of subnormal numbers, which are slow

_Matrix = tuple[complex, complex, complex, complex]  # 2 by 2, row by row
_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


@_compiled
def _reciprocal(z: complex) -> complex:
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@_compiled
def _root(z: complex) -> complex:
    """The principal square root, without the range checks of cmath."""
    large = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    small = 0.5 * z.imag / large
    return (
        complex(large, small) if z.real >= 0 else complex(abs(small), math.copysign(large, z.imag))
    )


@_compiled
def _times(a: _Matrix, b: _Matrix) -> _Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@_compiled
def _plus(a: _Matrix, b: _Matrix) -> _Matrix:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@_compiled
def _minus(a: _Matrix, b: _Matrix) -> _Matrix:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@_compiled
def _inverse(a: _Matrix) -> _Matrix:
    scale = _reciprocal(a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@_compiled
def _load(row: np.ndarray) -> _Matrix:
    return row[0], row[1], row[2], row[3]


@_compiled
def _motion(k: float, nu_p: complex, nu_s: complex) -> _Matrix:
    """U and V of unit P and SV waves: up-going as given, down-going with both nu negated."""
    return nu_p, complex(k), complex(k), nu_s


@_compiled
def _traction(k: float, nu_p: complex, nu_s: complex, mu: complex) -> _Matrix:
    normal = mu * (k * k + nu_s * nu_s)
    return normal, 2 * k * mu * nu_s, 2 * k * mu * nu_p, normal


@_compiled
def _upward_pass(
    k: float, last: int, mu: np.ndarray, waves: np.ndarray, echo: np.ndarray, entry: np.ndarray
) -> tuple[_Matrix, complex]:
    """Return the P-SV and SH impedances of the surface, and fill two tables for each layer.

    `echo` turns down-going into up-going amplitudes at the layer's bottom, and `entry` turns
    displacement at its top into down-going amplitudes. Columns 0-3 are P-SV and 4 is SH.
    """
    impedance, impedance_sh = (0j, 0j, 0j, 0j), 0j
    for layer in range(last, -1, -1):
        nu_p, nu_s, across_p, across_s = _load(waves[layer])
        down, up = _motion(k, -nu_p, -nu_s), _motion(k, nu_p, nu_s)
        pull_down = _traction(k, -nu_p, -nu_s, mu[layer])
        pull_up = _traction(k, nu_p, nu_s, mu[layer])
        shear = mu[layer] * nu_s
        r, r_sh = (0j, 0j, 0j, 0j), 0j
        if layer < last:
            r = _times(
                _inverse(_minus(pull_up, _times(impedance, up))),
                _minus(_times(impedance, down), pull_down),
            )
            r_sh = (shear + impedance_sh) * _reciprocal(shear - impedance_sh)
        both, twice_s = across_p * across_s, across_s * across_s
        at_top = r[0] * across_p * across_p, r[1] * both, r[2] * both, r[3] * twice_s
        into = _inverse(_plus(down, _times(up, at_top)))
        into_sh = _reciprocal(1 + r_sh * twice_s)
        impedance = _times(_plus(pull_down, _times(pull_up, at_top)), into)
        impedance_sh = shear * (r_sh * twice_s - 1) * into_sh
        for i in range(4):
            echo[layer, i], entry[layer, i] = r[i], into[i]
        echo[layer, 4], entry[layer, 4] = r_sh, into_sh
    return impedance, impedance_sh


@_compiled
def _decay_to_sources(
    nu_p: complex, nu_s: complex, depths: np.ndarray, top: float, bottom: float, decay: np.ndarray
) -> None:
    """Fill rows 0 and 1 of `decay` for P and S from the top, and rows 2 and 3 from the bottom."""
    count = depths.size
    step, step_p, step_s = -1.0, 0j, 0j
    for row in (0, 2):
        here = top if row == 0 else bottom
        p, s = 1 + 0j, 1 + 0j
        for n in range(count):
            i = n if row == 0 else count - 1 - n
            gap = abs(depths[i] - here)
            if abs(gap - step) > 1e-9:  # evenly spaced depths share one exponential
                step, step_p, step_s = gap, cmath.exp(-nu_p * gap), cmath.exp(-nu_s * gap)
            here, p, s = depths[i], p * step_p, s * step_s
            decay[row, i], decay[row + 1, i] = p, s


@_compiled
def strains(
    wavenumbers: np.ndarray,
    kp2: np.ndarray,
    ks2: np.ndarray,
    mu: np.ndarray,
    bounds: np.ndarray,
    depths: np.ndarray,
    weights: np.ndarray,
    horizontal: bool,
    out: np.ndarray,
) -> None:
    """Fill `out[strain, wavenumber, depth]`, scaled by the weight of each wavenumber.

    `kp2`, `ks2` and `mu` hold each layer's (omega / speed)² and rigidity, all complex. `bounds`
    holds the layer tops and then a depth under every source; `depths` increase. Without
    `horizontal`, only the three strains of the vertical force are computed.
    """
    layers = mu.size
    first = np.searchsorted(depths, bounds)  # the sources of layer j are first[j]:first[j + 1]
    deepest = np.searchsorted(bounds, depths[-1], side="right") - 1
    waves = np.empty((layers, 4), np.complex128)
    echo = np.empty((layers, 5), np.complex128)
    entry = np.empty((layers, 5), np.complex128)
    decay = np.empty((4, depths.size), np.complex128)
    for n, k in enumerate(wavenumbers):
        faded, last = 0.0, 0
        for last in range(layers):
            nu_p, nu_s = _root(k * k - kp2[last]), _root(k * k - ks2[last])
            thickness = bounds[last + 1] - bounds[last]
            waves[last, 0], waves[last, 1] = nu_p, nu_s
            waves[last, 2] = cmath.exp(-nu_p * thickness)
            waves[last, 3] = cmath.exp(-nu_s * thickness)
            faded += min(nu_p.real, nu_s.real) * thickness if last > deepest else 0.0
            if faded > _NO_ECHO:
                break
        impedance, impedance_sh = _upward_pass(k, last, mu, waves, echo, entry)
        force = complex(-weights[n])
        motion = _times(_inverse(impedance), (force, 0j, 0j, force))
        motion_sh = force * _reciprocal(impedance_sh)
        for layer in range(deepest + 1):
            nu_p, nu_s, across_p, across_s = _load(waves[layer])
            down = _times(_load(entry[layer]), motion)
            below = down[0] * across_p, down[1] * across_p, down[2] * across_s, down[3] * across_s
            up = _times(_load(echo[layer]), below)
            motion = _plus(
                _times(_motion(k, -nu_p, -nu_s), below), _times(_motion(k, nu_p, nu_s), up)
            )
            down_sh = entry[layer, 4] * motion_sh
            up_sh = echo[layer, 4] * down_sh * across_s
            motion_sh = down_sh * across_s + up_sh
            start, stop = first[layer], first[layer + 1]
            _decay_to_sources(
                nu_p, nu_s, depths[start:stop], bounds[layer], bounds[layer + 1], decay
            )
            k_nu_p, k_nu_s, bend = 2 * k * nu_p, k * nu_s, k * k + nu_s * nu_s
            for way in range(2 if horizontal else 1):
                p_down, p_up, s_down, s_up = down[way], up[way], down[2 + way], up[2 + way]
                stretch, spread = out[3 * way, n, start:stop], out[3 * way + 1, n, start:stop]
                shear = out[3 * way + 2, n, start:stop]
                for i in range(stop - start):
                    pd, sd = p_down * decay[0, i], s_down * decay[1, i]
                    pu, su = p_up * decay[2, i], s_up * decay[3, i]
                    sideways = k * k * (pu + pd) + k_nu_s * (su - sd) + _TINY
                    stretch[i] = sideways - kp2[layer] * (pu + pd)
                    spread[i] = sideways
                    shear[i] = k_nu_p * (pu - pd) + bend * (su + sd) + _TINY
            if horizontal:
                twist, slide = out[6, n, start:stop], out[7, n, start:stop]
                for i in range(stop - start):
                    sd, su = down_sh * decay[1, i], up_sh * decay[3, i]
                    twist[i] = k * (su + sd) + _TINY
                    slide[i] = nu_s * (su - sd) + _TINY
