"""RAYINVR's `tx.in`: the picks of a refraction profile."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.formats.rayinvr_text import Line, Word, data_lines, fixed, write_lines
from seisdepth.io.table.strict import has_header, read_text_table
from seisdepth.io.table.text import read_text

PICK_COLUMNS = {
    "shot_x_km": np.dtype(float),
    "direction": np.dtype(np.int64),
    "receiver_x_km": np.dtype(float),
    "phase": np.dtype(np.int64),
    "time_s": np.dtype(float),
    "sigma_s": np.dtype(float),
}
_PLAIN_PICK = re.compile(r" *(-?\d+\.\d+) +(-?\d+\.\d+) +(\d+\.\d+) +([1-9]\d{0,8})")
_ALIASES = {
    "shot_x_km": "shot:! xshot",
    "direction": "",
    "receiver_x_km": "receiver:!",
    "phase": "",
    "time_s": "t_obs",
    "sigma_s": "uncertainty",
}


def read_tx(path: str | Path) -> pd.DataFrame:
    """Read `tx.in`, or a table with these columns, in the order of the file.

    Returns
    -------
    pandas.DataFrame
        `shot_x_km`, `direction` (1 toward larger x, or -1), `receiver_x_km`, `phase` (a number),
        the unreduced `time_s`, and `sigma_s`.
    """
    text = read_text(path)
    head, places = text[:4000], {name: _ALIASES[name] for name in ("shot_x_km", "receiver_x_km")}
    if "receiver" in head.lower() and has_header(head, places):
        return _read_table(path)
    lines = data_lines(text, path)
    if not lines:
        raise InputError(f"{path}, line 1, column 1: there is no shot in it. Is this a tx.in?")
    rows: list[tuple[float, ...]] = []
    shot = None
    for index, line in enumerate(lines):
        if shot and (plain := _PLAIN_PICK.fullmatch(line.text)) and float(plain[3]):
            rows.append((*shot, float(plain[1]), int(plain[4]), float(plain[2]), float(plain[3])))
            continue
        x, time, sigma, phase = _fields(line)
        if phase.value == -1:
            if rest := lines[index + 1 :]:
                warn(
                    f"{path}: phase -1 on line {line.number} ends the picks, so {len(rest)} more "
                    "lines were not read. Remove that line to use them."
                )
            break
        if phase.value == 0:
            if abs(time.value) != 1:
                time.place.fail(
                    f"phase 0 starts a shot, whose direction is 1 or -1, not {time.text}. "
                    "If this is a pick, give it a phase from 1 up."
                )
            shot = x.value, time.value
        elif shot is None:
            line.at(1).fail("a pick comes before any shot. Start with: x, 1 or -1, 0, 0.")
        elif sigma.value <= 0:
            sigma.place.fail(f"the uncertainty is {sigma.text}. Give one above 0, in seconds.")
        else:
            rows.append((*shot, x.value, phase.value, time.value, sigma.value))
    else:
        warn(f"{path} does not end with 0 0 0 -1, and may be cut short.")
    return pd.DataFrame(rows, columns=list(PICK_COLUMNS)).astype(PICK_COLUMNS)


def _fields(line: Line) -> list[Word]:
    words = line.words(0, (10,))
    if line.spaced and len(words) < 4 and all(w.end in (10, 20, 30, 40) for w in words):
        by_field = {word.end // 10: word for word in words}  # to Fortran a blank field is 0
        if 4 in by_field or (2 in by_field and abs(by_field[2].value) == 1):
            words = [by_field.get(i, Word("0", 0.0, line.at(10 * i))) for i in range(1, 5)]
    if len(words) != 4:
        where = words[4].place if len(words) > 4 else line.at()
        where.fail(f"the line has {len(words)} numbers. Give x, time, uncertainty and phase.")
    phase = words[3]
    if phase.value % 1 or not -1 <= phase.value < 1e9:
        phase.place.fail(f"the phase is {phase.text}. Give a whole number from 1 up.")
    if phase.value > 0:
        line.check_points(words[:3], 0, 10, 3)
    return words


def _read_table(path: str | Path) -> pd.DataFrame:
    table = read_text_table(path, _ALIASES)
    if not len(table):
        raise InputError(f"{path}: there is no pick under the headings. Export the table anew.")
    limits = {"phase": (1, 1e9), "sigma_s": (1e-9, 100), "direction": (-1, 1), "time_s": (-9, 900)}
    columns = {
        name: table.numbers(
            name,
            required=True,
            within=limits.get(name, (-9e4, 9e4)),
        )
        for name in PICK_COLUMNS
        if name != "direction" or name in table
    }
    side = np.where(columns["receiver_x_km"] < columns["shot_x_km"], -1, 1)
    columns.setdefault("direction", side)
    for row in np.flatnonzero((columns["phase"] % 1 != 0) | (np.abs(columns["direction"]) != 1)):
        table.fail(int(row), "give a whole number as the phase, and 1 or -1 as the direction.")
    return pd.DataFrame(columns)[list(PICK_COLUMNS)].astype(PICK_COLUMNS)


def write_tx(picks: pd.DataFrame, path: str | Path) -> None:
    """Write picks as `tx.in`, in their order; those without a time are left out."""

    def row(x: float, time: float, sigma: float, phase: int) -> str:
        return "".join(fixed(value, 10, 3) for value in (x, time, sigma)) + f"{phase:10d}"

    lines, last = [], None
    timed = picks.loc[picks["time_s"].notna(), list(PICK_COLUMNS)]
    for shot_x, direction, x, phase, time, sigma in timed.itertuples(index=False):
        if (shot_x, direction) != last:
            lines.append(row(shot_x, direction, 0, 0))
            last = shot_x, direction
        lines.append(row(x, time, sigma, int(phase)))
    write_lines([*lines, row(0, 0, 0, -1)], path)
