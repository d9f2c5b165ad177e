"""Results of slow steps, kept on disk under a key made of all their inputs and of our code."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from seisdepth._files import cache_dir, cache_dirs, fingerprint
from seisdepth._store import ResultStore
from seisdepth.errors import InputError

T = TypeVar("T")

_STEPS_BYTES = 5e8


class _NoKeyError(Exception):
    """An input, such as a user's function, has no value by which to know it again."""


def cached(compute: Callable[[], T], *inputs: object) -> T:
    """Return what `compute` gives, from the cache if it was called with these inputs before.

    The result is whatever a `ResultStore` holds, but not None. The inputs must be all that it
    depends on: arrays, tables, plain values, and any nesting of dataclasses, dicts and sequences.
    A dataclass's private fields are left out. With any other input the cache is not used.
    """
    try:
        key = fingerprint(_code(), getattr(compute, "__qualname__", ""), *_leaves(inputs))
    except _NoKeyError:
        return compute()
    for folder in cache_dirs("steps"):
        with contextlib.suppress(InputError):
            if (value := ResultStore(folder).get(key)) is not None:
                with contextlib.suppress(OSError):  # a class's cache is read-only
                    (folder / f"{key}.npz").touch()
                return value
    value = compute()
    with contextlib.suppress(OSError):  # without a cache it is only slower
        ResultStore(folder := cache_dir("steps")).put(key, value)
        trim(folder, "*.npz", _STEPS_BYTES)
    return value


def trim(folder: Path, pattern: str, most_bytes: float) -> None:
    """Delete the files that have gone unused longest, until the rest fit."""
    with contextlib.suppress(OSError):  # another process may be clearing it too
        files = sorted(((f.stat(), f) for f in folder.glob(pattern)), key=lambda f: -f[0].st_mtime)
        total = np.cumsum([status.st_size for status, _ in files])
        for _, file in files[max(1, int(np.searchsorted(total, most_bytes))) :]:
            file.unlink()


@cache
def _code() -> str:
    """Return a key that changes with the code that computes, so that no result outlives it."""
    root = Path(__file__).parent
    parts = ("depth", "earth", "figures", "signal")
    files = (f for part in parts for f in (root / part).rglob("*.py"))
    return fingerprint(*(memoryview(file.read_bytes()) for file in sorted(files)))


def _leaves(value: Any) -> Iterator[object]:
    """Yield the arrays and plain values in a nesting, with its shape."""
    if isinstance(value, np.ndarray):
        yield value.shape, str(value.dtype)
        yield from _leaves(value.tolist()) if value.dtype.hasobject else [value]
    elif hasattr(value, "columns"):
        yield from _leaves([value.index.to_numpy(), {k: v.to_numpy() for k, v in value.items()}])
    elif hasattr(value, "coords"):
        arrays = value.variables if hasattr(value, "data_vars") else {"": value, **value.coords}
        yield from _leaves({name: array.to_numpy() for name, array in arrays.items()})
    elif hasattr(value, "iloc"):
        yield from _leaves([value.index.to_numpy(), value.to_numpy()])
    elif dataclasses.is_dataclass(value):
        names = (f.name for f in dataclasses.fields(value) if not f.name.startswith("_"))
        yield from _leaves({name: getattr(value, name) for name in names})
    elif isinstance(value, Mapping):
        yield from _leaves(list(value.items()))
    elif isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _leaves(item)
    elif value is None or isinstance(value, str | int | float | np.generic):
        yield value
    elif hasattr(value, "isoformat"):
        yield value.isoformat()
    else:
        raise _NoKeyError
