"""`study.toml`: reading it, and writing a study back with every setting."""

import os
import re
import tomllib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from seisdepth.earth.named_models import NAMED_MODELS
from seisdepth.errors import InputError
from seisdepth.io.table.text import read_text
from seisdepth.study._tables import BadKeyError, from_table, spelled, table_lines
from seisdepth.study.settings import Study, StudyInput

FORMAT_VERSION = 1

_MOST_BYTES = 1_000_000
_FOLDERS = ("records", "regional")


def read_study(path: str | Path) -> Study:
    """Read a `study.toml`, or the one in a folder. Its paths count from where it lies.

    Raises
    ------
    InputError
        If a key is unknown, a value cannot be used, or a file that it names is missing.
    """
    path = Path(path).expanduser()
    path = path / "study.toml" if path.is_dir() else path
    text, table = _parsed(path)
    try:
        _check_version(table.pop("format_version", None))
        study = from_table(Study, {"input": {}} | table)
        files = _found(study.input, path.absolute().parent)
    except BadKeyError as error:
        line = _line_of(text, error.place)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None
    if "band_hz" not in table.get("relocation", {}).get("correlation", {}):
        correlation = replace(study.relocation.correlation, band_hz=study.detection.band_hz)
        study = replace(study, relocation=replace(study.relocation, correlation=correlation))
    if "band_hz" not in table.get("stress_drops", {}):
        sizes = replace(study.stress_drops, band_hz=study.detection.band_hz)
        study = replace(study, stress_drops=sizes)
    return replace(study, input=files)


def _parsed(path: Path) -> tuple[str, dict[str, Any]]:
    text = read_text(path, _MOST_BYTES)
    # Text copied from a page may hold no-break spaces; only those in quotes are meant.
    text = re.sub(r"(\"[^\"\n]*\"|'[^'\n]*')|[\xa0\u202f]", lambda found: found[1] or " ", text)
    try:
        return text, tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cause, _, rest = str(error).partition(" (at line ")
        line = int(rest.split(",")[0]) if rest else text.rstrip().count("\n") + 1
        words = text.split("\n")[line - 1]
        mend = "Write each line as key = value, with text in quotes and a point in numbers."
        if "\\" in words:
            mend = "Write a path with / or in single quotes."
        elif re.search("[“”‘’]", words):
            mend = "Use straight quotes."
        elif cause.startswith("Cannot"):
            mend = "Give each key and each table once."
        raise InputError(f"{path}, line {line}: this is not TOML ({cause}). {mend}") from None


def _check_version(version: object) -> None:
    if type(version) is int and version > FORMAT_VERSION:
        message = (
            f"it has format version {version}, and this seisdepth reads up to {FORMAT_VERSION}. "
            "Upgrade seisdepth."
        )
    elif type(version) is not int or version < 1:
        said = "is missing" if version is None else f"cannot be {spelled(version)[:60]}"
        message = f"format_version {said}. Begin the file with: format_version = {FORMAT_VERSION}"
    else:
        return
    raise BadKeyError(("format_version",), message)


def _found(files: StudyInput, folder: Path) -> StudyInput:
    """Return the files with whole paths, all of which exist."""
    found: dict[str, Any] = {}
    for name, given in vars(files).items():
        if given is None:
            continue
        if re.search(r"[\x00-\x1f]", str(given)):  # as the \n of "data\new" gives
            message = f"input.{name} holds a control character. Write a path with / for \\."
            raise BadKeyError(("input", name), message)
        if any(len(os.fsencode(part)) > 255 for part in Path(given).parts):
            raise BadKeyError(("input", name), f"input.{name} is too long to name a file. Mend it.")
        found[name] = path = folder / os.path.expanduser(given)  # noqa: PTH111 (it never raises)
        if name == "model" and not path.is_file() and str(given).lower() in NAMED_MODELS:
            found[name] = str(given).lower()
        elif not (path.is_dir() if name in _FOLDERS else path.exists()):
            kind = "folder" if name in _FOLDERS else "file"
            message = f"input.{name}: there is no {kind} {path}. Paths count from {folder}."
            raise BadKeyError(("input", name), message)
    return StudyInput(**found)


def _line_of(text: str, place: tuple[str, ...]) -> int | None:
    """Return the first line that names a key, or else the nearest table round it."""
    lines: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.match(r"\s*(?:\[+([^\]]+)\]|([^#=]+)=)", line):
            names = tuple(name.strip(" \t\"'") for name in (match[1] or match[2]).split("."))
            table = names if match[1] else table
            whole = names if match[1] else table + names
            lines |= {whole[:n]: number for n in range(1, len(whole) + 1) if whole[:n] not in lines}
    return next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)


def study_text(study: Study, folder: Path) -> str:
    """Return the `study.toml` that repeats a study from `folder`, with the defaults written out."""
    files: dict[str, Any] = {}
    for name, path in vars(study.input).items():
        if path is not None and Path(path).exists():
            with suppress(ValueError):  # on another drive
                files[name] = Path(
                    os.path.relpath(Path(path).resolve(), folder.resolve())
                ).as_posix()
    lines = table_lines(replace(study, input=replace(study.input, **files)))
    return "\n".join([f"format_version = {FORMAT_VERSION}", *lines, ""])
