"""numba, with a cache that may be damaged, full or missing. This leans on its private parts."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, dispatcher

_MARK = b"sha256"


def _checksum(raw: bytes) -> bytes:
    return _MARK + hashlib.sha256(raw).digest()


class _CheckedFiles(caching.IndexDataCacheFile):
    """Files that end with a checksum, since damaged machine code would crash the process."""

    def _dump(self, content: Any) -> bytes:
        raw = super()._dump(content)
        return raw + _checksum(raw)

    def _load_data(self, name: str) -> Any:
        raw, size = Path(self._data_path(name)).read_bytes(), len(_checksum(b""))
        if raw[-size:].startswith(_MARK) and raw[-size:] != _checksum(raw[:-size]):
            return None
        return super()._load_data(name)


class _ForgivingCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _CheckedFiles

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # unpickling raises anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def _cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _ForgivingCache(function)
    except RuntimeError:  # there is no folder to write in
        return caching.NullCache()


@contextmanager
def forgiving_cache() -> Iterator[None]:
    """Give that cache to the functions that are defined within the block, as by an import."""
    names, usual = vars(dispatcher), caching.FunctionCache
    names["FunctionCache"] = _cache_for
    try:
        yield
    finally:
        names["FunctionCache"] = usual


def njit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return numba's decorator; what its cache cannot give is compiled again."""

    def decorate(function: Callable[..., Any]) -> Any:
        with forgiving_cache():
            return numba.njit(**options)(function)  # noqa: TID251

    return decorate
