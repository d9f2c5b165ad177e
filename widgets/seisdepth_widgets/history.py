"""Undo and redo."""

from collections import deque
from typing import Generic, TypeVar

T = TypeVar("T")


class History(Generic[T]):
    """The values that something has had. They must not be changed once recorded."""

    def __init__(self, present: T, limit: int = 500) -> None:
        self.present = present
        self._past: deque[T] = deque(maxlen=limit)
        self._future: list[T] = []

    @property
    def can_undo(self) -> bool:
        """Whether there is an earlier value."""
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        """Whether a value has been undone, and nothing recorded since."""
        return bool(self._future)

    def record(self, value: T) -> None:
        """Make a value the present one, unless it is that already."""
        if value != self.present:
            self._past.append(self.present)
            self._future.clear()
            self.present = value

    def undo(self) -> T:
        """Step back, if possible, and return the present value."""
        if self._past:
            self._future.append(self.present)
            self.present = self._past.pop()
        return self.present

    def redo(self) -> T:
        """Step forward, if possible, and return the present value."""
        if self._future:
            self._past.append(self.present)
            self.present = self._future.pop()
        return self.present
