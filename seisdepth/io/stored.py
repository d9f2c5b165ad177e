"""The two guards on what is stored: on a file's format version, and on what a result replaces."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from seisdepth import _files
from seisdepth._files import atomic_path, check_version
from seisdepth.errors import DAMAGE, InputError

_RESULTS = ".seisdepth-results.json"
_INPUT_NAMES = re.compile(
    r"(?i)(events?|stations?|picks?|model|weights?|dispersion|catalog|faults|regions|hypodd|dt)"
    r"\.\w+|.*\.in"
)


@contextmanager
def stored_json(path: Path, newest: int, remedy: str, kind: str | None = None) -> Iterator[Any]:
    """Yield the content of a JSON file of ours, unless it is newer than the format `newest`.

    A file that is missing or damaged, or content that the block trips over, is an InputError
    that ends with `remedy`.
    """
    try:
        content = json.loads(path.read_bytes())
        if kind is not None and content["kind"] != kind:
            raise ValueError(f"it is of the kind {content['kind']!r}")
        version = content["format_version"]
        if version <= newest:
            yield content
            return
    except (OSError, *DAMAGE) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} is damaged or cannot be read ({cause}). {remedy}") from None
    check_version(path, version, newest)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class OutputGuard:
    """Keeps results off a command's input: the files that it is given, and the tables beside them.

    A result that goes among the input under a name that input may have, such as `events.csv`, is
    noted there with its checksum. It can be replaced for as long as nobody has changed it.
    """

    def __init__(self, inputs: Iterable[str | Path | None], out: Path | None = None) -> None:
        given = [Path(path) for path in inputs if path and os.path.exists(path)]  # noqa: PTH110
        if out is not None:  # a study that is repeated from its results writes its settings anew
            given = [path for path in given if path.resolve() != (out / "settings.toml").resolve()]
        self._files = [path for path in given if not path.is_dir()]
        self._folders = {(path if path.is_dir() else path.parent).resolve() for path in given}
        self._named = out  # a single file that the user chose is a risk only if it is read

    def _is_among_input(self, path: Path) -> bool:
        named = _INPUT_NAMES.fullmatch(path.name) and path != self._named
        return bool(named) and path.parent.resolve() in self._folders

    def _ours(self, folder: Path) -> dict[str, str]:
        with suppress(InputError), stored_json(folder / _RESULTS, 1, "") as content:
            return dict(content["sha256"])
        return {}

    def check(self, path: Path, new: Path | None = None) -> None:
        """Refuse to replace input, by the file `new` if that is written yet, and note a result."""
        among_input = self._is_among_input(path)
        if path.is_file():
            is_input = any(each.exists() and path.samefile(each) for each in self._files)
            if is_input or among_input:
                harmless = [] if new is None else [_digest(new)]
                harmless += [] if is_input else [self._ours(path.parent).get(path.name, "")]
                if _digest(path) not in harmless:
                    raise InputError(
                        f"{path}: this input would be overwritten. Give another --out."
                    )
        if among_input and new is not None:
            known = self._ours(path.parent) | {path.name: _digest(new)}
            with atomic_path(path.parent / _RESULTS) as temporary:
                temporary.write_text(json.dumps({"format_version": 1, "sha256": known}), "utf-8")


@contextmanager
def guarding(inputs: Iterable[str | Path | None], out: Path) -> Iterator[None]:
    """Check every file that is written within the block. Each command with --out runs in one."""
    _files.WRITE_CHECKS.append(OutputGuard(inputs, out).check)
    try:
        yield
    finally:
        _files.WRITE_CHECKS.pop()


def check_outputs(
    out: Path | None, names: Iterable[str], inputs: Iterable[str | Path | None]
) -> None:
    """Refuse before any work what `guarding` would refuse after it. The name "" is `out` itself."""
    guard = OutputGuard(inputs, out)
    for path in (out / name for name in names) if out else ():
        guard.check(path)


def check_apart(out: Path, source: Path | None) -> None:
    """Refuse to write results into the folder that is scanned, where they would pass for input."""
    if source is not None and out.exists() and source.exists() and out.samefile(source):
        raise InputError(
            f"{out}: the results would overwrite this folder's own tables. "
            "Write them into another folder."
        )
