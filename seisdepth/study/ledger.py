"""Which steps are finished, so that a study goes on where it stopped."""

import hashlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from seisdepth import __version__
from seisdepth._files import fingerprint
from seisdepth._store import ResultStore
from seisdepth.errors import InputError, SeisdepthWarning, warn

STORE_FOLDER = ".seisdepth"
_RESULTS = ("[!.]*", "crosscheck/[!.]*")  # the files in a step's folder that are its own


@dataclass(frozen=True, kw_only=True, eq=False)
class Step:
    """What one step of a study found.

    Attributes
    ----------
    summary, notes
        A few sentences for a person, and the warnings.
    tables, values
        What the later steps take from it.
    figures
        The caption of each figure, by its name in the step's folder.
    whole
        False if a part failed. Such a step is tried again by the next run.
    skipped
        Whether an earlier run had finished it.
    """

    summary: str
    notes: tuple[str, ...] = ()
    tables: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    values: dict[str, Any] = field(default_factory=dict, repr=False)
    figures: dict[str, str] = field(default_factory=dict)
    whole: bool = True
    skipped: bool = False


Plan = tuple[list[object], Callable[[Path], Step]]  # all that a step rests on, and its work


@contextmanager
def only_run_in(out: Path) -> Iterator[None]:
    """Keep a second run out of a folder. The lock ends with the process, however that ends."""
    (out / STORE_FOLDER).mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / STORE_FOLDER / "study.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{out}: another study runs there. Wait, or change `out=`.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def noting() -> Iterator[list[str]]:
    """Yield a list that holds our warnings once the block has ended. They are still shown."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SeisdepthWarning)
            yield notes
    finally:
        ours = (str(w.message) for w in caught if issubclass(w.category, SeisdepthWarning))
        notes += dict.fromkeys(ours)
        for note in notes:
            warn(note)


def run_step(out: Path, name: str, inputs: list[object], work: Callable[[Path], Step]) -> Step:
    """Return a step's findings, calling `work(folder)` unless it was finished with these inputs.

    The record is written last, and holds a digest of each file. So a step that was killed half
    way, or whose files were changed or deleted since, never passes for finished.
    """
    store, folder = ResultStore(out / STORE_FOLDER), out / name
    texts = (item.to_csv() if isinstance(item, pd.DataFrame) else item for item in inputs)
    key, kept = fingerprint(__version__, *texts), store.get(name) or {"key": None, "files": {}}
    intact = [file for file, known in kept["files"].items() if digest(folder / file) == known]
    if kept["key"] == key and len(intact) == len(kept["files"]):
        step = Step(**kept["step"] | {"skipped": True})
        for note in step.notes:
            warn(note)
        return step
    before = _stamps(folder)
    with noting() as notes:
        step = work(folder)
    step = replace(step, notes=tuple(notes))
    written = [file for file, stamp in _stamps(folder).items() if stamp != before.get(file)]
    for file in (set(intact) & set(before)) - set(written):  # results that no longer hold
        (path := folder / file).unlink(missing_ok=True)
        if path.parent != folder and not any(path.parent.iterdir()):
            path.parent.rmdir()
    files = {file: digest(folder / file) for file in written}
    store.put(name, {"key": key if step.whole else None, "files": files, "step": vars(step)})
    return step


def digest(path: Path) -> str | None:
    """Return a key of a file's content, or None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stamps(folder: Path) -> dict[str, tuple[int, int]]:
    paths = (path for pattern in _RESULTS for path in folder.glob(pattern) if path.is_file())
    files = ((path.relative_to(folder).as_posix(), path.stat()) for path in paths)
    return {name: (status.st_ino, status.st_mtime_ns) for name, status in files}
