"""Layered velocity models, in the forms that the field's programs read."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from seisdepth.earth.model import SPREADS
from seisdepth.errors import InputError, warn
from seisdepth.io.formats.fields import fail, field
from seisdepth.io.table.strict import TextTable, has_header, read_text_table
from seisdepth.io.table.text import Head, parse_numbers

_COLUMNS = {
    "top_km": "depth depth_top top_depth z",
    "vp": "p_velocity alpha",
    "vs": "s_velocity beta",
    "density": "rho dens",
    "qp": "qa",
    "qs": "qb",
    "thickness_km": "thick thk h",
    "vp_vs": "vp_vs_ratio kappa",
    "vp_gradient": "vp_gradient_per_s vp_grad gradient_vp dvp_dz",
    "vs_gradient": "vs_gradient_per_s vs_grad gradient_vs dvs_dz",
    "moho_km": "",
    "vp_spread": "vp_error vp_std vp_sigma",
    "vs_spread": "vs_error vs_std vs_sigma",
}
_MOHO_LABELS = ("mantle", "moho")
_SHALLOWEST_CORE_KM = 1000.0
_IN_KM_S = "Give speeds in km/s; if they are in m/s, say so in the heading."
_HEADER_ADVICE = "Add a header line that names the columns, such as top_km,vp,vs."

Layers = dict[str, Any]  # the arguments of VelocityModel.from_layers, and each layer's `line`


def _lines(text: str) -> list[str]:
    return [re.split(r"#|//", line)[0].strip() for line in text.split("\n")]


def _rows(text: str) -> list[list[float]]:
    return [row for line in _lines(text)[:500] if line and (row := parse_numbers(line))]


def is_model96(text: str) -> bool:
    """Return whether a text starts as model96."""
    return text.lstrip().upper().startswith("MODEL.0")


def is_taup(head: Head) -> bool:
    """Return whether a file is named as TauP's are, or has the line that marks its mantle."""
    labelled = any(line.lower() in _MOHO_LABELS for line in _lines(head))
    return labelled or head.path.suffix.lower() in (".nd", ".tvel")


def is_table(head: Head) -> bool:
    """Return whether a header names the columns, or a comment does so against fk's order."""
    if head.path.suffix.lower() in (".csv", ".xlsx") or has_header(
        "\n".join(_lines(head)), _COLUMNS
    ):
        return True
    return has_header(head, _COLUMNS) and not re.search(r"(?is)\bvs\b.*\bvp\b", head)


def is_model_table(text: str) -> bool:
    """Return whether a text has a header that names Vp and another column of a model."""
    return re.search(r"(?i)\bvp", text) is not None and has_header(text, _COLUMNS)


def is_growclust(head: Head) -> bool:
    """Return whether rows of depth, Vp and Vs are points: a depth repeats, or the name says so."""
    rows = _rows(head)
    if not rows or any(len(row) != 3 or row[1] <= row[2] for row in rows) or rows[0][0] != 0:
        return False
    steps = np.diff([row[0] for row in rows])
    return bool((steps >= 0).all() and ((steps == 0).any() or "vz" in head.path.name.lower()))


def is_crh(text: str) -> bool:
    """Return whether a title stands over rows of Vp and the depth of its layer's top, from 0."""
    rows = [_crh_row(line) for line in text.split("\n")[1:200] if line.strip()]
    return bool(rows) and None not in rows and rows[0] is not None and rows[0][1] == 0 < rows[0][0]


def _crh_row(line: str) -> list[float] | None:
    row = parse_numbers(line) or parse_numbers(f"{line[:5]} {line[5:]}")
    return row if row and len(row) == 2 else None


def read_crh(path: Path, text: str) -> Layers:
    """Read HYPOINVERSE's crust of uniform layers, which gives no Vs."""
    lines = [(n, line) for n, line in enumerate(text.split("\n")[1:], 2) if line.strip()]
    for number in (number for number, line in lines if _crh_row(line) is None):
        fail(path, number, "this is not a layer. Give Vp and the depth of its top.")
    vp, top = np.array([_crh_row(line) for _, line in lines]).T
    return _layers(np.array([number for number, _ in lines]), top, vp, _vs_from(path, vp))


def _vs_from(path: Path, vp: np.ndarray) -> np.ndarray:
    warn(
        f"{path} gives no Vs, so Vp/Vs was taken as 1.73. For another, write a table: top_km,vp,vs."
    )
    return vp / np.sqrt(3)


def _below_zero(numbers: np.ndarray, top: np.ndarray, *columns: np.ndarray) -> Layers:
    """Return layers from sea level down, of a model that starts in the air to hold the stations."""
    first = max(int(np.searchsorted(top, 0, "right")) - 1, 0)
    return _layers(numbers[first:], top[first:].clip(0), *(each[first:] for each in columns))


def is_velest(text: str) -> bool:
    """Return whether a title and a count of layers stand over a speed, a depth and a damping."""
    return (
        re.match(r"[^\n]*\n *\d\d?(?: +[A-Za-z(][^\n]*| *)\n *\d+\.\d+ +-?\d+\.\d+ +\d", text)
        is not None
    )


def read_velest(path: Path, text: str) -> Layers:
    """Read VELEST's model: the layers for P, and perhaps those for S."""
    lines, start = text.split("\n"), 1
    waves: list[np.ndarray] = []
    while (
        len(waves) < 2
        and start < len(lines)
        and (count := re.match(r" *(\d+)(?!\S)", lines[start]))
    ):
        rows = []
        for number in range(start + 2, start + 2 + int(count[1])):
            row = parse_numbers(" ".join("".join(lines[number - 1 : number]).split()[:2]))
            if row is None or len(row) != 2:
                fail(path, number, "this is not a layer. Give a speed, a depth and a damping.")
            rows.append([number, *row[::-1]])
        if not rows:
            fail(path, start + 1, "there are no layers. Give at least a half-space.")
        waves.append(np.array(rows).T)
        start += len(rows) + 1
    for wave in waves:
        for number in wave[0, 1:][np.diff(wave[1]) <= 0]:
            fail(path, int(number), "layer tops must increase. Put the rows in order.")
    top = np.unique(np.concatenate([wave[1] for wave in waves]))
    at = [wave[:, (np.searchsorted(wave[1], top, "right") - 1).clip(0)] for wave in waves]
    vs = at[1][2] if at[1:] else _vs_from(path, at[0][2])
    return _below_zero(at[0][0].astype(int), top, at[0][2], vs)


def is_nonlinloc(text: str) -> bool:
    """Return whether a text has NonLinLoc's LAYER statements."""
    return re.search(r"(?m)^LAYER[ \t]+-?[\d.]", text) is not None


def read_nonlinloc(path: Path, text: str) -> Layers:
    """Read each layer's top, and its Vp, Vs and density, each with its gradient."""
    lines = [line[5:] if line.startswith("LAYER") else "" for line in _lines(text)]
    rows, numbers = _number_rows(path, lines, 0)
    if rows.shape[1] != 7:
        fail(path, numbers[0], "this is not a layer. Give 7 numbers after LAYER.")
    top, vp, vp_gradient, vs, vs_gradient, density, _ = rows.T
    above = -top.clip(max=0)
    vs = vs + above * vs_gradient if vs.any() else _vs_from(path, vp)
    layers = _below_zero(numbers, top, vp + above * vp_gradient, vs, density)
    count = len(layers["line"])
    return layers | {
        "vp_gradient_per_s": vp_gradient[-count:],
        "vs_gradient_per_s": vs_gradient[-count:],
    }


def read_station0(path: Path, text: str) -> Layers:
    """Read the model below the stations of SEISAN's STATION0.HYP, and Vp/Vs from the next line."""
    lines = text.split("\n")
    last = max(n for n, line in enumerate(lines) if re.match(r".{13}[NS].{8}[EW]", line))
    rows: list[list[float]] = []
    moho, ratio = None, np.nan
    start = next((n for n in range(last, len(lines)) if not lines[n].strip()), len(lines))
    for number, line in enumerate(lines[start:], start + 1):
        try:
            if line.strip() and rows and not lines[number - 2].strip():
                ratio = field(line[15:20])
                break
            if line.strip():
                words = re.sub("[NB]", " ", line)
                row = parse_numbers(words) or [field(words[n : n + 7]) for n in (0, 7, 14)]
                rows.append([number, *[*row, 0, 0][:3]])
                moho = row[1] if "N" in line else moho
        except (ValueError, IndexError) as error:
            fail(path, number, f"{error}. Check its columns against those of STATION0.HYP.")
    if not rows:
        raise InputError(f"{path}: there is no layer below its stations. Give a velocity model.")
    numbers, vp, top, vs = np.nan_to_num(rows).T
    if not vs.all():
        vs = np.where(vs > 0, vs, vp / ratio if ratio > 1 else _vs_from(path, vp))
    return _below_zero(numbers.astype(int), top, vp, vs) | {"moho_km": moho or None}


def _tops(thickness_km: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(thickness_km[:-1])]).round(9)


def read_table(path: Path, _: str) -> Layers:
    """Read a table of layers, or of points."""
    table = read_text_table(path, _COLUMNS)
    if not len(table):
        raise InputError(f"{path}: the model has no layer. Give at least a half-space.")
    for name in table.cells:
        if name not in _COLUMNS and "grad" in name.lower():
            raise InputError(f"{path}: name the column {name!r} vp_gradient or vs_gradient.")
    slow = (0, 999)  # under 1000, so that 5,800 can only be 5.8
    vp = table.numbers("vp", required=True, within=slow, mend=_IN_KM_S)
    if "vp_vs" in table and "vs" not in table:
        vs = vp / table.numbers("vp_vs", required=True, within=(1.2, 20))
    else:
        vs = table.numbers("vs", required=True, within=slow, mend=_IN_KM_S)
    if "thickness_km" in table and "top_km" not in table:
        top = _tops(table.numbers("thickness_km"))
    else:
        top = table.numbers("top_km", required=True)
    density, qp, qs = (
        table.numbers(name, required=True) if any(table.text(name)) else None
        for name in ("density", "qp", "qs")
    )
    moho = table.numbers("moho_km", within=(0, 6371))
    stated, numbers = (
        None if np.isnan(moho).all() else float(np.nanmax(moho)),
        np.array(table.lines),
    )
    columns = (density, qp, qs, *_spreads(table, vp, vs))
    if (np.diff(top) == 0).any() and (np.diff(top) >= 0).all():  # points, as TauP lists them
        return _between_points(numbers, top, vp, vs, *columns) | {"moho_km": stated}
    vp_gradient = np.nan_to_num(table.numbers("vp_gradient"))
    vs_gradient = np.nan_to_num(table.numbers("vs_gradient"))
    return {
        **_layers(numbers, top, vp, vs, *columns),
        "vp_gradient_per_s": vp_gradient,
        "vs_gradient_per_s": vs_gradient
        if "vs_gradient" in table
        else vp_gradient * vs / vp.clip(1e-9),
        "moho_km": stated,
    }


def _spreads(table: TextTable, vp: np.ndarray, vs: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the spreads of Vp and Vs, if any; a lacking one is the same share as the other."""
    shares = [
        table.numbers(name, required=True, within=(0, 999), mend=_IN_KM_S) / speed.clip(1e-9)
        for name, speed in (("vp_spread", vp), ("vs_spread", vs))
        if any(table.text(name))
    ]
    if not any(share.any() for share in shares):
        return ()
    return (shares[0] * vp).round(12), (shares[-1] * vs).round(12)


def _layers(numbers: np.ndarray, *columns: np.ndarray | None) -> Layers:
    """Name the columns from the top to the spreads; a density or Q of all zeros was not given."""
    names = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs", *SPREADS)
    return {"line": numbers} | {
        name: column
        for place, (name, column) in enumerate(zip(names, columns, strict=False))
        if column is not None and (not 3 <= place < 6 or column.any())
    }


def _number_rows(path: Path, lines: list[str], first: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of numbers from line `first` on, and their lines; no other text may come."""
    rows: list[list[float]] = []
    numbers = []
    for number, line in enumerate(lines[first:], first + 1):
        if not line.strip(",; \t"):
            continue
        row = parse_numbers(line)
        if row is None or len(row) < 3 or (rows and len(row) != len(rows[0])):
            wanted = len(rows[0]) if rows else "three or more"
            raise InputError(
                f"{path}, line {number}: {line[:40]!r} is not a layer. Give {wanted} numbers."
            )
        rows.append(row)
        numbers.append(number)
    if not rows:
        raise InputError(f"{path}: there is no layer in it. Check that it is a velocity model.")
    return np.array(rows), np.array(numbers)


def _after_titles(lines: list[str], start: int = 0) -> int:
    """Return the first line, from `start`, that begins like a row of numbers."""
    rows = (n for n in range(start, len(lines)) if re.match(r"[-+.\d,]+[\s,;]+[-+.\d]", lines[n]))
    return next(rows, len(lines))


def read_taup(path: Path, text: str) -> Layers:
    """Read points of depth, Vp, Vs and more, with gradients between them."""
    lines, titles = _lines(text), 2 * (path.suffix.lower() == ".tvel")
    labels = {n for n, line in enumerate(lines) if re.fullmatch(r"[A-Za-z][\w-]*", line)}
    numeric = ["" if n in labels else line for n, line in enumerate(lines)]
    if all(len(parse_numbers(line) or ()) >= 3 for line in numeric[:titles]):
        titles = 0
    first = _after_titles(numeric, titles)
    points, numbers = _number_rows(path, numeric, first)
    moho = None
    if not points[:, 2].any():  # GrowClust then takes Vs from Vp
        points[:, 2] = _vs_from(path, points[:, 1])
    for label in sorted(labels):
        if lines[label].lower() in _MOHO_LABELS and label < numbers[-1]:
            moho = float(points[numbers > label][0, 0]) or None
    for number in numbers[1:][np.diff(points[:, 0]) < 0]:
        fail(path, number, "depths must increase down the file. Put the rows in order.")
    fluid = np.flatnonzero((points[:, 2] == 0) & (points[:, 0] > _SHALLOWEST_CORE_KM))
    solid = points[: max(fluid[0], 1) if fluid.size else None, :6]
    return _between_points(numbers, *solid.T) | {"moho_km": moho}


def _between_points(
    numbers: np.ndarray,
    depth: np.ndarray,
    vp: np.ndarray,
    vs: np.ndarray,
    *others: np.ndarray | None,
) -> Layers:
    """Return the layers between points of a profile; the last point starts the half-space."""
    upper = np.append(np.flatnonzero(np.diff(depth) > 0), depth.size - 1)
    lower = np.minimum(upper + 1, depth.size - 1)
    thickness = np.where(lower > upper, depth[lower] - depth[upper], 1).clip(1e-9)
    means = (None if values is None else (values[upper] + values[lower]) / 2 for values in others)
    return {
        **_layers(numbers[upper], depth[upper], vp[upper], vs[upper], *means),
        "vp_gradient_per_s": (vp[lower] - vp[upper]) / thickness,
        "vs_gradient_per_s": (vs[lower] - vs[upper]) / thickness,
    }


def read_model96(path: Path, text: str) -> Layers:
    """Read the model96 of Computer Programs in Seismology."""
    lines = _lines(text)
    start = next((n for n, line in enumerate(lines) if re.match(r"(?i)H\b.*\bVP", line)), None)
    if start is None or not any(line.upper().startswith("ISOTROPIC") for line in lines[:start]):
        raise InputError(f"{path}: only an ISOTROPIC model96 file with its H, VP, VS line is read.")
    rows, numbers = _number_rows(path, lines, start + 1)
    below = np.append(rows[:-1, 0] > 0, True)  # a negative thickness lies above the datum
    rows = rows[below]
    quality = rows[:, 4:6]
    if quality.any():  # CPS takes a value under 1 for 1/Q, and 0 for no loss
        quality[:] = np.where(quality < 1, 1 / np.maximum(quality, 1e-5), quality)
    return _layers(numbers[below], _tops(rows[:, 0]), *rows[:, 1:6].T)


def read_fk(path: Path, text: str) -> Layers:
    """Read fk's thickness, Vs, Vp or Vp/Vs, density, Qs and Qp."""
    lines = _lines(text)
    rows, numbers = _number_rows(path, lines, _after_titles(lines))
    thickness, vs, third, *others = rows.T
    if rows.shape[1] > 6 or (len(rows) > 1 and thickness[0] == 0):
        fail(path, numbers[0], f"the columns are not fk's thickness, Vs, Vp. {_HEADER_ADVICE}")
    if (third > 1.2 * vs).all():
        vp = third
    elif third[-1] < 2.5 and vs[-1] > third[-1] and vs[0] < 5:
        vp = third * vs
    else:
        number = numbers[np.argmin(third > 1.2 * vs)]
        fail(path, number, f"the third column is neither Vp nor Vp/Vs. {_HEADER_ADVICE}")
    # fk takes a fourth column over 20 for Qs; with six columns it can only be the density.
    no_density = 0 < len(others) < 3 and others[0].min() > 20
    density, qs, qp = [*([None] if no_density else []), *others, None, None, None][:3]
    return _layers(numbers, _tops(thickness), vp, vs, density, qp, qs)
