"""A profile from and to RAYINVR's files."""

import re
from collections.abc import Mapping
from pathlib import Path

from seisdepth.errors import InputError, warn
from seisdepth.io.formats.rayinvr_nodes import (
    WrittenRow,
    field_width,
    read_f,
    read_v,
    write_f,
    write_v,
)
from seisdepth.io.formats.rayinvr_picks import read_tx, write_tx
from seisdepth.io.table.text import MOST_SMALL_BYTES, read_bytes
from seisdepth.refraction.control import Control, write_control
from seisdepth.refraction.model import Layer, ModelError, Nodes, ProfileModel
from seisdepth.refraction.profile import Profile, no_picks

File = str | Path


def beside(name: str, *files: File | None) -> Path | None:
    """Return `r.in` or the like from the first folder, or file's folder, that has it in any case.

    Beside `v7.in`, an `r7.in` comes first.
    """
    for file in (Path(file) for file in files if file is not None):
        folder = file if file.is_dir() else file.parent
        like = re.fullmatch(r"(?:v|tx)(.+)", file.name.lower())
        twin = [Path(name).stem + like[1]] if like and folder != file else []
        found = {path.name.lower(): path for path in sorted(folder.glob("*"))}
        for candidate in (*twin, name, f"{name}.txt"):
            if candidate in found and found[candidate].is_file():
                return found[candidate]
    return None


def _nodes(row: WrittenRow) -> Nodes:
    return Nodes.of([word.value for word in row.x], [word.value for word in row.values], row.flags)


def _model(rows: list[WrittenRow], floating: list[WrittenRow], left_km: float) -> ProfileModel:
    nodes = [_nodes(row) for row in rows]
    lefts = [row.x_km[0] for row in nodes if len(row) > 1] or [left_km]
    rights = [row.x_km[-1] for row in nodes]
    left, right = (max(ends, key=ends.count) for ends in (lefts, rights))  # outvote a misprint
    if not left < right:
        rows[0].x[-1].place.fail(
            f"the model would run from {left:g} to {right:g} km. End each row at its right end."
        )
    try:
        return ProfileModel(
            layers=tuple(map(Layer, nodes[:-1:3], nodes[1::3], nodes[2::3])),
            bottom=nodes[-1],
            left_km=left,
            right_km=right,
            reflectors=tuple(map(_nodes, floating)),
            field_width=field_width(rows),
        )
    except ModelError as error:
        part, index = error.row.part, error.row.number - 1
        if part == "reflector":
            row = floating[index]
        else:
            row = rows[3 * index + ("boundary", "upper", "lower").index(part)]
        (row.x if error.in_x else row.values)[error.node].place.fail(str(error))


def read_profile(
    model: File,
    picks: File | None = None,
    *,
    rays: File | None = None,
    reflectors: File | None = None,
    phases: Mapping[int, str] | None = None,
) -> Profile:
    """Read a profile from RAYINVR's files.

    Parameters
    ----------
    model
        `v.in`; an `r.in` that ends with the model; or a folder that holds the files.
    picks
        `tx.in`, or a table of picks.
    rays, reflectors
        `r.in` and `f.in`, if they are not beside the model or the picks.
    phases
        Ray codes that replace those of `r.in`, as for `Profile.with_phases`. With neither, each
        phase is taken for the first arrival, with a warning.

    Returns
    -------
    Profile
        The model, the picks, the shots and the rays of each phase.

    Raises
    ------
    InputError
        With the file, line and column of what is malformed, impossible or not supported.

    Examples
    --------
    >>> import tempfile
    >>> from seisdepth import datasets
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_profile(datasets.mexicali_profile().start, folder)  # synthetic picks
    ...     profile = read_profile(folder)
    >>> len(profile.shots)
    2
    """
    model = Path(model)
    if model.is_dir():
        found = beside("v.in", model) or beside("r.in", model)
        if found is None:
            raise InputError(f"{model} holds no v.in. Name the model's file.")
        model, picks = found, picks or beside("tx.in", model)
    holds_both = model.is_file() and re.search(
        rb"(?i)[&$]trapar", read_bytes(model, MOST_SMALL_BYTES)
    )
    rays = model if holds_both else rays or beside("r.in", model, picks)
    control = Control(rays) if rays else None
    skip = control.groups.get("invpar", control.rays).last_line if control and holds_both else 0
    reflectors = reflectors or beside("f.in", model, picks, rays)
    layers = _model(
        read_v(model, skip),
        read_f(reflectors) if reflectors else [],
        control.axes.number("xmin", 0) if control else 0,
    )
    table = no_picks() if picks is None else read_tx(picks)
    profile = control.profile(layers, table) if control else Profile(model=layers, picks=table)
    codes = dict(phases or {})
    if not control and (unnamed := sorted(set(table["phase"].tolist()) - set(codes))):
        warn(
            f"There is no r.in beside {model}, so shots are on the surface and phase "
            f"{', '.join(map(str, unnamed))} is taken for the first arrival. Give ray codes."
        )
        codes |= dict.fromkeys(unnamed, "first")
    return profile.with_phases(codes) if codes else profile


def write_profile_model(model: ProfileModel, path: File) -> None:
    """Write the layers as `v.in`, in the columns that they were read from."""
    rows = [nodes for row, nodes in model.rows() if row.part != "reflector"]
    if all(len(nodes) == 1 for nodes in rows) and model.left_km:  # or the left end would be lost
        rows[0] = Nodes.of([model.left_km, model.right_km], rows[0].values, rows[0].flags)
    at_end = [n if len(n) > 1 else Nodes.of(model.right_km, n.values, n.flags) for n in rows]
    write_v(at_end, path, model.field_width)


def write_profile(profile: Profile, folder: File) -> None:
    """Write `v.in` and, as far as the profile has their content, `f.in`, `tx.in` and `r.in`."""
    folder = Path(folder)
    write_profile_model(profile.model, folder / "v.in")
    if profile.model.reflectors:
        write_f(profile.model.reflectors, folder / "f.in")
    if len(profile.picks):
        write_tx(profile.picks, folder / "tx.in")
    if profile.groups and profile.shots:
        write_control(profile, folder / "r.in")
