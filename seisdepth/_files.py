"""Writing that never leaves half a file, and the place for caches."""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import platformdirs

from seisdepth.errors import InputError

WRITE_CHECKS: list[Callable[[Path, Path], None]] = []
"""Each is given a path and the file that is about to take its place. See `io.stored`."""


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to `path` on success.

    A failure to write it, as on a full disk, is an OSError that names `path`.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.stem}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield temporary
        for check in WRITE_CHECKS:
            check(path, temporary)
        temporary.replace(path)
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename) == str(temporary)):
            raise OSError(error.errno, os.strerror(error.errno), str(path)) from None
        raise
    finally:
        temporary.unlink(missing_ok=True)


def shipped(name: str) -> Path:
    """Return a top-level folder of the project, which the wheel keeps inside the package."""
    package = Path(__file__).resolve().parent
    return (package if (package / name).is_dir() else package.parent) / name


def check_version(path: str | Path, version: int, newest: int) -> None:
    """Refuse a stored file that a later seisdepth wrote."""
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, newer than the {newest} that this seisdepth "
            "reads, and was left as it is. Upgrade seisdepth."
        )


def is_writable(folder: Path) -> bool:
    """Whether a folder, there or not yet, is meant to be written in; the superuser can in any."""
    there = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    return there.is_dir() and os.access(there, os.W_OK) and bool(there.stat().st_mode & 0o222)


def cache_dirs(kind: str) -> list[Path]:
    """Return the folders that may hold one kind of cached file; the last is the one to write in.

    `SEISDEPTH_CACHE` moves the cache. If it is read-only, as a class's is, the user's own is added.
    A user without a home gets one that lasts as long as the process.
    """
    try:
        own = platformdirs.user_cache_path("seisdepth") / kind
    except (RuntimeError, KeyError):  # the user is not even known by name
        own = Path()
    if not (own.is_absolute() and is_writable(own)):
        own = _passing_cache() / kind
    if not (moved := os.environ.get("SEISDEPTH_CACHE")):
        return [own]
    folder = Path(moved).expanduser().absolute() / kind
    return [folder] if is_writable(folder) else [folder, own]


@cache
def _passing_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="seisdepth-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def cache_dir(kind: str) -> Path:
    """Return the folder in which to write one kind of cached file."""
    return cache_dirs(kind)[-1]


def share_compiled_code() -> None:
    """Point numba at the compiled code in a cache that was prepared for a class, if any."""
    if "NUMBA_CACHE_DIR" in os.environ or not os.environ.get("SEISDEPTH_CACHE"):
        return
    folders = cache_dirs("compiled")
    with suppress(OSError):
        for path in folders[0].glob("*/*.nb?") if len(folders) > 1 else ():
            copy = folders[-1] / path.relative_to(folders[0])  # numba reads only where it can write
            if not copy.exists() or copy.stat().st_mtime < path.stat().st_mtime:
                with atomic_path(copy) as temporary:
                    temporary.write_bytes(path.read_bytes())
        if folders[-1].is_dir():
            os.environ["NUMBA_CACHE_DIR"] = str(folders[-1])
            if numba := sys.modules.get("numba"):
                numba.config.reload_config()


def fingerprint(*inputs: object) -> str:
    """Return a short key that changes with any input: arrays, or values with a full repr."""
    digest = hashlib.sha256()
    for item in inputs:
        tobytes = getattr(item, "tobytes", None)
        part = tobytes() if tobytes else repr(item).encode()
        digest.update(len(part).to_bytes(8, "little") + part)
    return digest.hexdigest()[:32]
