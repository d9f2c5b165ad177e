"""The results of a review's slow steps, shared by all edits of one event and by their threads."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")

_KEPT = 200


class Steps:
    """Keeps the results that were asked for most recently."""

    def __init__(self) -> None:
        self._values: dict[str, Any] = {}
        self._lock = threading.Lock()

    def get(self, key: str, compute: Callable[[], T]) -> T:
        """Return what is kept under a key, or else compute and keep it."""
        with self._lock:
            if key in self._values:
                self._values[key] = value = self._values.pop(key)
                return value
        value = compute()
        with self._lock:
            value = self._values.setdefault(key, value)  # the other thread's, if it was quicker
            if len(self._values) > _KEPT:
                del self._values[next(iter(self._values))]
        return value
