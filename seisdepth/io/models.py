"""Velocity models: our table, TauP's .nd and .tvel, fk's layers and CPS's model96."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from seisdepth.earth.model import LayerError, VelocityModel
from seisdepth.earth.named_models import NAMED_MODELS, named_model
from seisdepth.errors import InputError
from seisdepth.io.formats._lines import fail
from seisdepth.io.table.strict import has_header, read_text_table
from seisdepth.io.table.text import MOST_SMALL_BYTES, parse_numbers, read_text
from seisdepth.io.table.write import write_table

_COLUMNS = {
    "top_km": "top depth_km depth depth_top_km top_depth_km z_km z",
    "vp": "vp_km_s vp_kms vp_m_s p_velocity alpha",
    "vs": "vs_km_s vs_kms vs_m_s s_velocity beta",
    "density": "density_g_cm3 rho rho_g_cm3 rho_gm_cc density_g_cc density_kg_m3 dens",
    "qp": "qa",
    "qs": "qb",
    "thickness_km": "thickness thick thk h_km h",
    "vp_vs": "vp_vs_ratio kappa",
    "vp_gradient": "vp_gradient_per_s vp_grad gradient_vp dvp_dz",
    "vs_gradient": "vs_gradient_per_s vs_grad gradient_vs dvs_dz",
    "moho_km": "",
}
_MOHO_LABELS = ("mantle", "moho")
_SHALLOWEST_CORE_KM = 1000.0
_IN_KM_S = "Give speeds in km/s; if they are in m/s, divide by 1000."
_HEADER_ADVICE = "Add a header line that names the columns, such as top_km,vp,vs."

Layers = dict[str, Any]  # the arguments of VelocityModel.from_layers, and each layer's `line`


def read_model(path_or_name: str | Path | VelocityModel) -> VelocityModel:
    """Read a velocity model from a file, or return the built-in one of that name.

    Parameters
    ----------
    path_or_name
        A table (`top_km,vp,vs`), a TauP `.nd` or `.tvel` file, an fk model or a CPS model96
        file; or a name such as `ak135`. A whole-earth model loses its core.

    Raises
    ------
    InputError
        If the file cannot be read, or its values are not in km, km/s and g/cm³.
    """
    if isinstance(path_or_name, VelocityModel):
        return path_or_name
    path = Path(path_or_name)
    if not path.is_file():
        if str(path_or_name).lower() in NAMED_MODELS:
            return named_model(str(path_or_name).lower())
        raise InputError(
            f"{path}: there is no such model. Give a file, or one of {', '.join(NAMED_MODELS)}."
        )
    text = read_text(path, MOST_SMALL_BYTES)
    lines = [re.split(r"#|//", line)[0].strip() for line in text.split("\n")]
    suffix = path.suffix.lower()
    if text.lstrip().upper().startswith("MODEL.0"):
        layers = _model96(path, lines)
    elif suffix == ".tvel":
        layers = _taup(path, lines, titles=2)
    elif suffix == ".nd" or any(line.lower() in _MOHO_LABELS for line in lines):
        layers = _taup(path, lines, titles=0)
    elif suffix == ".csv" or has_header("\n".join(lines), _COLUMNS) or _commented_table(text):
        layers = _table(path)
    else:
        layers = _fk(path, lines)
    numbers = layers.pop("line")
    try:
        return VelocityModel.from_layers(**layers, name=path.name)
    except LayerError as error:
        fail(path, numbers[error.layer], str(error).removeprefix(f"{path.name}: "))


def is_model_table(text: str) -> bool:
    """Return whether a text has a header that names Vp and another column of a model."""
    return has_header(text, _COLUMNS) and re.search(r"(?i)\bvp", text) is not None


def _commented_table(text: str) -> bool:
    """Return whether a comment names the columns in a way that fk's order would contradict."""
    return has_header(text, _COLUMNS) and not re.search(r"(?is)\bvs\b.*\bvp\b", text)


def write_model(model: VelocityModel, path: str | Path) -> None:
    """Write a model as the table that `read_model` reads back unchanged."""
    if Path(path).suffix.lower() in (".nd", ".tvel"):
        raise InputError(f"{path}: models are written as tables. End the name with .csv.")
    table = model.to_frame().set_axis(
        ["top_km", "vp", "vs", "density", "qp", "qs", "vp_gradient", "vs_gradient"], axis=1
    )
    if not (model.vp_gradient_per_s.any() or model.vs_gradient_per_s.any()):
        table = table.drop(columns=["vp_gradient", "vs_gradient"])
    if model.stated_moho_km is not None:
        table["moho_km"] = model.stated_moho_km
    write_table(table, path)


def _tops(thickness_km: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(thickness_km[:-1])]).round(9)


def _table(path: Path) -> Layers:
    table = read_text_table(path, _COLUMNS)
    if not len(table):
        raise InputError(f"{path}: the model has no layer. Give at least a half-space.")
    for name in table.cells:
        if name not in _COLUMNS and "grad" in name.lower():
            raise InputError(f"{path}: name the column {name!r} vp_gradient or vs_gradient.")
    slow = (0, 999)  # under 1000, so that 5,800 can only be 5.8
    vp = table.numbers("vp", required=True, unit="km/s", within=slow, mend=_IN_KM_S)
    if "vp_vs" in table and "vs" not in table:
        vs = vp / table.numbers("vp_vs", required=True, within=(1.2, 20))
    else:
        vs = table.numbers("vs", required=True, unit="km/s", within=slow, mend=_IN_KM_S)
    if "thickness_km" in table and "top_km" not in table:
        top = _tops(table.numbers("thickness_km", unit="km"))
    else:
        top = table.numbers("top_km", required=True, unit="km")
    density, qp, qs = (
        table.numbers(name, required=True) if any(table.text(name)) else None
        for name in ("density", "qp", "qs")
    )
    moho = table.numbers("moho_km", within=(0, 6371), unit="km")
    stated, numbers = (
        None if np.isnan(moho).all() else float(np.nanmax(moho)),
        np.array(table.lines),
    )
    if (np.diff(top) == 0).any() and (np.diff(top) >= 0).all():  # points, as TauP lists them
        return _between_points(numbers, top, vp, vs, density, qp, qs) | {"moho_km": stated}
    vp_gradient = np.nan_to_num(table.numbers("vp_gradient"))
    vs_gradient = np.nan_to_num(table.numbers("vs_gradient"))
    return {
        **_layers(numbers, top, vp, vs, density, qp, qs),
        "vp_gradient_per_s": vp_gradient,
        "vs_gradient_per_s": vs_gradient
        if "vs_gradient" in table
        else vp_gradient * vs / vp.clip(1e-9),
        "moho_km": stated,
    }


def _layers(numbers: np.ndarray, *columns: np.ndarray | None) -> Layers:
    """Name the columns from the top to Qs; a density or Q that is all zero was not given."""
    names = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
    return {"line": numbers} | {
        name: column
        for place, (name, column) in enumerate(zip(names, columns, strict=False))
        if column is not None and (place < 3 or column.any())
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


def _taup(path: Path, lines: list[str], titles: int) -> Layers:
    labels = {n for n, line in enumerate(lines) if re.fullmatch(r"[A-Za-z][\w-]*", line)}
    numeric = ["" if n in labels else line for n, line in enumerate(lines)]
    if all(len(parse_numbers(line) or ()) >= 3 for line in numeric[:titles]):
        titles = 0
    first = _after_titles(numeric, titles)
    points, numbers = _number_rows(path, numeric, first)
    moho = None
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


def _model96(path: Path, lines: list[str]) -> Layers:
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


def _fk(path: Path, lines: list[str]) -> Layers:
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
