"""hypoDD's control file, in the forms of version 1 and version 2."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.formats.fields import fail
from seisdepth.io.table.text import MOST_SMALL_BYTES, parse_number, read_text

_STAGE = "NITER WTCCP WTCCS WRCC WDCC WTCTP WTCTS WRCT WDCT DAMP"
_CHOICES = {
    "IDAT": (1, 2, 3),
    "IPHA": (1, 2, 3),
    "ISTART": (1, 2),
    "ISOLV": (1, 2),
    "IAQ": (0, 1),
    "IMOD": (0, 1, 5),
}
_LACKING = {
    ("IDAT", 0): "synthetic times",
    ("IMOD", 4): "a model for each station",
    ("IMOD", 9): "a 3-D model",
}
_MOST_ITERATIONS = 1000
_END_OF_LIST = -9


@dataclass(frozen=True, kw_only=True, eq=False)
class Control:
    """What a control file says. `values` and `stages` use the names of hypoDD's manual.

    `DIST` is the greatest distance of a station from the cluster; `MINDIST` and `MAXDIST` are
    from the pair. A file of times that `IDAT` does not ask for is None.
    """

    correlation_file: Path | None
    pick_file: Path | None
    event_file: Path
    station_file: Path
    values: dict[str, float]
    stages: tuple[dict[str, float], ...]
    model: VelocityModel
    event_ids: dict[str, int]  # each with its line


def is_control_file(text: str) -> bool:
    """Return whether a text has the ten numbers of a set of iterations under some file names."""
    stage = r"(?m)^[ \t]*-?\d+([ \t,]+-?[\d.]+([eE]-?\d+)?){9}"
    names = re.match(r"(\s*+\*.*+\n)*+\s*+(hypoDD_v?2|(?=\S*[A-Za-z])\S++[ \t]*\n)", text)
    return bool(names and (names[2].startswith("hypoDD_") or re.search(stage, text)))


class _Reader:
    """The lines that are not comments. An empty one counts only among the names of files."""

    def __init__(self, path: Path, need_files: bool) -> None:
        self.path, self.need_files, self.line = path, need_files, 0
        rows = enumerate(read_text(path, MOST_SMALL_BYTES).split("\n"), 1)
        self.rows = [(n, row.strip()) for n, row in rows if not row.lstrip().startswith("*")]

    def fail(self, problem: str) -> NoReturn:
        fail(self.path, self.line, problem)

    def text(self, what: str, *, may_be_empty: bool = False) -> str:
        while self.rows:
            self.line, text = self.rows.pop(0)
            if text or may_be_empty:
                return text
        raise InputError(f"{self.path}: the file ends before {what}. Add the missing lines.")

    def numbers(self, what: str) -> list[float]:
        """Return the numbers that start the next line; words after them are a remark."""
        values = []
        for word in re.split(r"[\s,]+", self.text(what)):
            repeat = re.fullmatch(r"(\d{1,3})\*(.+)", word)
            if (value := parse_number(repeat[2] if repeat else word)) is None:
                break
            values += [value] * (int(repeat[1]) if repeat else 1)
        return values

    def named(self, names: str) -> dict[str, float]:
        numbers = self.numbers(names)
        if len(numbers) < len(names.split()):
            self.fail(f"{names} belong here, and the line starts with {len(numbers)} numbers.")
        values = dict(zip(names.split(), numbers, strict=False))
        for name, value in values.items():
            if name in _CHOICES and value not in _CHOICES[name]:
                lacking = _LACKING.get((name, int(value)))
                self.fail(
                    f"{name}={value:g}{f' ({lacking})' if lacking else ''} is not supported. "
                    f"Use {' or '.join(map(str, _CHOICES[name]))}."
                )
        return values

    def layers(self, name: str, count: int) -> np.ndarray:
        values = self.numbers(name)
        if len(values) < count or _END_OF_LIST in values[:count]:
            self.fail(f"{name} has too few values for {count} layers. Give them all on one line.")
        return np.array(values[:count])

    def file(self, what: str) -> tuple[int, str]:
        name = self.text(what, may_be_empty=True)
        return self.line, name

    def existing(self, line: int, name: str, what: str) -> Path:
        """Find a file from the control file's folder, or else from the current one."""
        for path in (self.path.parent / name, Path(name)):
            if not self.need_files or os.path.isfile(path):  # noqa: PTH113 (it never raises)
                return path
        found = f"{name} does not exist" if name else "is not named"
        return fail(self.path, line, f"the file of {what} {found}. Check this line.")


def read_control(path: str | Path, *, need_files: bool = True) -> Control:
    """Read `hypoDD.inp`. Without `need_files`, those that it names need not exist.

    Raises
    ------
    InputError
        With the line, if it is malformed or asks for something that seisdepth lacks.
    """
    reader = _Reader(Path(path), need_files)
    first = next((row for row in reader.rows if row[1]), (0, ""))
    second_version = re.match(r"(?i)hypoDD_v?2\b", first[1]) is not None
    if second_version:
        del reader.rows[: reader.rows.index(first) + 1]
    kinds = ("correlation times", "catalog times", "events", "stations")
    files = [(*reader.file(f"the file of {kind}"), kind) for kind in kinds]
    for _ in range(5):  # the output files, of which empty last ones are sometimes left out
        if not (reader.rows and re.match(r"\d[\s,]+\d[\s,]+-?\d", reader.rows[0][1])):
            reader.file("the output files")
    values = {"MINDIST": -9.0, "MAXDIST": -9.0, "MAXGAP": -9.0, "IAQ": 1.0, "IMOD": 0.0}
    values |= reader.named("IDAT IPHA DIST")
    values |= reader.named("OBSCC OBSCT" + " MINDIST MAXDIST MAXGAP" * second_version)
    values |= reader.named("ISTART ISOLV IAQ NSET" if second_version else "ISTART ISOLV NSET")
    if values["NSET"] < 1:
        reader.fail(f"NSET={values['NSET']:g} asks for no iteration. Give 1 or more.")
    stages = tuple(_stage(reader) for _ in range(int(values["NSET"])))
    if second_version:
        values |= reader.named("IMOD")
    model = _model(reader, int(values["IMOD"]))
    values |= reader.named("CID") if any(text for _, text in reader.rows) else {"CID": 0.0}
    words = [(word, n) for n, text in reader.rows for word in re.findall(r"[^\s,]+", text)]
    used = (values["IDAT"] != 2, values["IDAT"] != 1)
    if all(used):  # hypoDD lets one of the two be left unnamed
        used = (bool(files[0][1]) or not files[1][1], bool(files[1][1]))
    return Control(
        correlation_file=reader.existing(*files[0]) if used[0] else None,
        pick_file=reader.existing(*files[1]) if used[1] else None,
        event_file=reader.existing(*files[2]),
        station_file=reader.existing(*files[3]),
        values=values,
        stages=stages,
        model=model,
        event_ids={word: line for word, line in words if word != "0"},
    )


def _stage(reader: _Reader) -> dict[str, float]:
    stage = reader.named(_STAGE)
    if abs(stage["NITER"]) > _MOST_ITERATIONS:
        reader.fail(f"NITER={stage['NITER']:g} is too many. Give {_MOST_ITERATIONS} or fewer.")
    return stage


def _model(reader: _Reader, kind: int) -> VelocityModel:
    if kind == 0:
        count, ratio = reader.named("NLAY RATIO").values()
        top, vp = reader.layers("TOP", int(count)), reader.layers("VEL", int(count))
        ratios = np.full(vp.size, ratio)
    else:
        tops = [*reader.numbers("TOP"), _END_OF_LIST]
        top = np.array(tops[: 1 if kind == 5 else tops.index(_END_OF_LIST)])
        vp, ratios = reader.layers("VEL", top.size), reader.layers("RATIO", top.size)
    if top.size == 0 or (ratios <= 0).any():
        reader.fail("the model needs a layer, and Vp/Vs above 0. Check the lines above this one.")
    top[0] = 0  # hypoDD starts the first layer at the station, whatever its top
    thick = np.diff(top, append=np.inf) != 0
    try:
        return VelocityModel.from_layers(
            top[thick], vp[thick], (vp / ratios)[thick], name=reader.path.name
        )
    except InputError as error:
        reader.fail(str(error).removeprefix(f"{reader.path.name}: "))


def read_layers(path: Path, _: str) -> VelocityModel:
    """Return the model of a control file."""
    return read_control(path, need_files=False).model
