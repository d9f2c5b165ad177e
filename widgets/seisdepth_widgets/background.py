"""Slow work, off the event loop, with progress and a way to cancel."""

import threading
import time
from collections.abc import Callable
from typing import Any

from seisdepth_widgets._page import Soon

_HEAD_START_S = 0.5  # the longest that work waits for the view to be drawn
_SENDING_S = 0.08  # the threads that send the view need the interpreter too


class Cancelled(BaseException):
    """Raised inside work that is no longer wanted. No `except Exception` stops it."""


class Job:
    """One piece of work. Its function gets the job, and calls `progress` between steps."""

    def __init__(
        self,
        label: str,
        work: Callable[["Job"], Any],
        done: Callable[["Job"], None],
        moved: Callable[[], None],
        soon: Soon | None,
    ) -> None:
        self.label = label
        self.fraction: float | None = None
        self.cancelled = False
        self.value: Any = None
        self.error: Exception | None = None
        self._work, self._done, self._moved, self._soon = work, done, moved, soon
        self._thread: threading.Thread | None = None
        self._delivered = False
        self._may_begin = threading.Event()

    def progress(self, fraction: float | None = None, label: str | None = None) -> None:
        """Report how far the work is, from 0 to 1. It ends the work if that was cancelled."""
        if self.cancelled:
            raise Cancelled
        before = (self.label, round(self.fraction or 0, 2))
        self.fraction, self.label = fraction, label or self.label
        if self._soon and before != (self.label, round(fraction or 0, 2)):
            self._soon(self._moved)

    def start(self, after: "Job | None" = None) -> None:
        """Start, once the job `after` has stopped. Without an event loop, run to the end."""
        if (soon := self._soon) is None:
            self._may_begin.set()
            self._run(None)
            self._deliver()
        else:
            # Two turns of the loop let the view be drawn first, not in a fight for the interpreter.
            soon(lambda: soon(self._may_begin.set))
            self._thread = threading.Thread(target=self._run, args=(after,), daemon=True)
            self._thread.start()

    def wait(self) -> None:
        """Block until the work has ended and its result is in place."""
        self._join()
        self._deliver()

    def _join(self) -> None:
        self._may_begin.set()
        if self._thread:
            self._thread.join()

    def _run(self, after: "Job | None") -> None:
        try:
            if after:
                after._join()
            self._may_begin.wait(_HEAD_START_S)
            time.sleep(_SENDING_S if self._soon else 0)
            self.progress()
            self.value = self._work(self)
        except Cancelled:
            return
        except Exception as error:
            self.error = error
        if self._soon and not self.cancelled:
            self._soon(self._deliver)

    def _deliver(self) -> None:
        if not (self.cancelled or self._delivered):
            self._delivered = True
            self._done(self)
