"""An analyst's saved work: readable JSON that is never half written nor overwritten unseen."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import platformdirs
from filelock import BaseFileLock, FileLock, Timeout

from seisdepth._files import atomic_path, cache_dir, check_version, fingerprint, is_writable
from seisdepth.errors import DAMAGE, InputError, SeisdepthError
from seisdepth.io.table.text import check_size

FORMAT_VERSION = 2

_HEAD = ("kind", "format_version", "history")
_CLAIMS: dict[Path, BaseFileLock] = {}


class WorksheetConflict(SeisdepthError):
    """Someone else has changed the worksheet since it was read."""


def worksheet_path(folder: str | Path, name: str) -> Path:
    """Return where work on a folder is kept: in it or, if it is read-only, in the user's data."""
    folder = Path(folder).expanduser().resolve()
    data = Path(os.environ.get("SEISDEPTH_WORKSHEETS") or _user_data())
    aside = data / f"{folder.name}-{fingerprint(str(folder))[:8]}" / name
    return folder / name if is_writable(folder) and not aside.exists() else aside


def timestamp() -> str:
    """Return the present time as worksheets give it."""
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _user_data() -> Path:
    return platformdirs.user_data_path("seisdepth") / "worksheets"


class Worksheet:
    """One file of saved work. It is read at once, and made at the first `save`.

    Parameters
    ----------
    kind, format_version
        The tool whose work it holds, and the newest format that the caller understands.

    Attributes
    ----------
    content
        What was last read or saved, without `kind`, `format_version` and `history`.
    history
        The steps that were read, each with `who`, `when` and `what`. If the file was edited by
        other means since they were saved, they come without the patches that would undo them.

    Raises
    ------
    InputError
        If the file is damaged, newer, or of another kind. It is left as it is.
    """

    def __init__(self, path: str | Path, kind: str, format_version: int = FORMAT_VERSION) -> None:
        self.path = Path(path).expanduser().resolve()
        self.kind, self.format_version = kind, format_version
        if self.path.is_dir():
            raise InputError(
                f"{self.path}: this is a folder. Name a worksheet file, ending in .json."
            )
        raw = self._read()
        whole = {} if raw is None else self._parse(raw)
        self.content = {key: value for key, value in whole.items() if key not in _HEAD}
        self.history = self._steps(whole.get("history", {}))
        self._seen = _digest(raw)

    def damaged(self, cause: str) -> InputError:
        """Return the error for content that cannot be used."""
        return InputError(
            f"{self.path}: the worksheet is damaged ({cause}) and was left as it is. "
            "Mend it in a text editor, or move it away to start afresh."
        )

    def claim(self) -> bool:
        """Mark the worksheet as open until this process ends; False if another one has it open."""
        if self.path not in _CLAIMS:
            try:
                lock = self._lock("open")
                lock.acquire(blocking=False)
            except Timeout:
                return False
            except OSError:  # without a cache there is no early warning, but `save` still checks
                return True
            _CLAIMS[self.path] = lock
        return True

    def save(self, content: Mapping[str, Any], history: Sequence[Mapping[str, Any]] = ()) -> None:
        """Replace the content, unless the file has been changed by someone else.

        Raises
        ------
        WorksheetConflict
            If it has; nothing is written. `branch` gives a file to go on in.
        """
        whole = {"kind": self.kind, "format_version": self.format_version, **content}
        text = json.dumps(whole, indent=2, ensure_ascii=False, allow_nan=False)
        if history:  # a step to a line
            steps = [json.dumps(step, ensure_ascii=False, allow_nan=False) for step in history]
            head = f'"history": {{"checksum": "{_checksum(content, history)}", "steps": ['
            text = f"{text[:-2]},\n  {head}\n    " + ",\n    ".join(steps) + "\n  ]}\n}"
        raw = f"{text}\n".encode("utf-8", "backslashreplace")
        with self._lock("save"):
            if _digest(self._read()) not in (self._seen, None):
                raise WorksheetConflict(
                    f"{self.path} was changed in another window, and has not been overwritten."
                )
            with atomic_path(self.path) as temporary, temporary.open("wb") as file:
                file.write(raw)
                file.flush()
                os.fsync(file.fileno())
        self.content, self._seen = dict(content), _digest(raw)

    def branch(self) -> "Worksheet":
        """Return a new, empty worksheet beside this one, for work that would overwrite it."""
        stamp = datetime.now(UTC).strftime("%Y%m%dT%H%M%S%f")[:-3]
        path = self.path.with_stem(f"{self.path.stem}.conflict-{stamp}")
        return Worksheet(path, self.kind, self.format_version)

    def _lock(self, purpose: str) -> BaseFileLock:
        folder = cache_dir("locks")
        folder.mkdir(parents=True, exist_ok=True)
        name = f"{fingerprint(str(self.path))}.{purpose}"
        return FileLock(folder / name, timeout=10, thread_local=False)

    def _read(self) -> bytes | None:
        try:
            check_size(self.path, self.path.stat().st_size)
            return self.path.read_bytes()
        except FileNotFoundError:
            return None

    def _parse(self, raw: bytes) -> dict[str, Any]:
        try:
            whole = json.loads(raw, parse_constant=_refuse_constant)
        except (ValueError, RecursionError) as error:
            raise self.damaged(str(error) if raw.strip() else "it is empty") from None
        if not isinstance(whole, dict) or type(whole.get("format_version")) is not int:
            raise self.damaged("it has no format_version")
        check_version(self.path, whole["format_version"], self.format_version)
        if whole.get("kind") != self.kind:
            raise InputError(
                f"{self.path}: this is a worksheet of kind {whole.get('kind')!r}, not "
                f"{self.kind!r}, and was left as it is. Name another file."
            )
        return whole

    def _steps(self, history: Any) -> list[dict[str, Any]]:
        try:
            steps = history.get("steps", [])
            sound = not steps or history.get("checksum") == _checksum(self.content, steps)
            return [
                {name: str(step[name]) for name in ("who", "when", "what")}
                | {
                    "undone": bool(step.get("undone")),
                    "patch": (sound and step.get("patch")) or None,
                }
                for step in steps
            ]
        except DAMAGE:
            raise self.damaged("a step of its history lacks who, when or what") from None


def _checksum(content: Mapping[str, Any], steps: Sequence[Mapping[str, Any]]) -> str:
    return hashlib.sha256(json.dumps([dict(content), steps]).encode()).hexdigest()[:16]


def _digest(raw: bytes | None) -> str | None:
    return None if raw is None else hashlib.sha256(raw).hexdigest()


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")
