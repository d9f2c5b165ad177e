"""What a tool knows, with no drawing in it: undo, saving, messages and slow work."""

import copy
import getpass
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar

import param

from seisdepth.errors import DAMAGE, SeisdepthError
from seisdepth.io.worksheet import FORMAT_VERSION, Worksheet, WorksheetConflict
from seisdepth_widgets._page import scheduler
from seisdepth_widgets.background import Job
from seisdepth_widgets.history import History, Step

_LOG = logging.getLogger("seisdepth.widgets")


class Status(param.Parameterized):
    """What the bar of a tool shows.

    A `message` gives way to the next action. An `alert` is about the worksheet, and stays.
    """

    message = param.String()
    level: Any = param.Selector(objects=["info", "warning", "error"])
    alert = param.String()
    job = param.Parameter()


class State(param.Parameterized):
    """The base of each tool's state.

    Every change of a parameter named in `saved` is one step to undo, and is written to the
    worksheet at once; `param.update` makes one step of several. Their values must be what JSON
    holds, and must be replaced, never changed in place. The steps are saved too, each with `who`
    made it, so undo outlasts a restart.

    Parameters
    ----------
    worksheet
        The file of saved work, or None to keep nothing. What it holds overrides `params`.
    """

    kind: ClassVar[str] = "tool"
    format_version: ClassVar[int] = FORMAT_VERSION
    saved: ClassVar[tuple[str, ...]] = ()
    personal_undo: ClassVar[bool] = False  # whether a step can be undone only under its own name

    reviewer = param.String(doc="The name that the user gave; see `who`.")

    def __init__(self, worksheet: str | Path | None = None, **params: Any) -> None:
        super().__init__(**params)
        self.status = Status()
        self.soon = scheduler()
        self.reviewer = self.reviewer or os.environ.get("SEISDEPTH_REVIEWER", "")
        self._restoring, self._doing = False, ""
        self.worksheet: Worksheet | None = None
        if worksheet is not None:
            self._open(Worksheet(worksheet, self.kind, self.format_version))
        self.history = History(self._snapshot(), self.worksheet and self.worksheet.history)
        if self.saved:
            self.param.watch(self._record, list(self.saved))

    @property
    def who(self) -> str:
        """The name under which changes are saved: the reviewer's, or else the login."""
        try:
            return self.reviewer.strip() or getpass.getuser()
        except (KeyError, OSError):  # a container's user may have no name
            return "unnamed"

    @contextmanager
    def doing(self, what: str) -> Iterator[None]:
        """Give the changes inside the block their words in the history, as in `Rejected e12`."""
        before, self._doing = self._doing, what
        try:
            yield
        finally:
            self._doing = before

    def dump(self) -> dict[str, Any]:
        """Return the worksheet's content. Override it with `load` for another layout."""
        return self._snapshot()

    def load(self, content: Mapping[str, Any]) -> None:
        """Take up a worksheet's content; raise ValueError or TypeError if it makes no sense."""
        self._take_up({name: content[name] for name in self.saved if name in content})

    def undo(self) -> None:
        """Take back the last change."""
        self._turn("undo", self.history.to_undo, self.history.undo, self.history.redo)

    def redo(self) -> None:
        """Make again the change that was last undone."""
        self._turn("redo", self.history.to_redo, self.history.redo, self.history.undo)

    def save(self) -> None:
        """Write the worksheet. If someone else has changed it, go on in a file beside it."""
        if self.worksheet is None:
            return
        try:
            try:
                self.worksheet.save(self.dump(), self.history.dump())
            except WorksheetConflict:
                theirs, self.worksheet = self.worksheet, self.worksheet.branch()
                self.status.alert = (
                    f"Another window has changed {theirs.path.name}, which was not overwritten. "
                    f"This window now saves to {self.worksheet.path.name}."
                )
                self.worksheet.save(self.dump(), self.history.dump())
        except OSError as error:
            self.status.alert = (
                f"Not saved: {self.worksheet.path}: {error.strerror or error}. "
                "Mend that, and the next change saves everything."
            )
        else:
            if self.status.alert.startswith("Not saved"):
                self.status.alert = ""

    def warn_of_other_window(self) -> None:
        """Say that someone else has the worksheet open."""
        if self.worksheet:
            self.status.alert = (
                f"{self.worksheet.path.name} is open in another window. Neither will overwrite "
                "the other: if both make changes, the later one saves to a new file."
            )

    def tell(self, message: str, level: str = "info") -> None:
        """Put plain text on the status line, as `info`, `warning` or `error`."""
        self.status.param.update(message=message, level=level)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn an error inside the block into a message, as a browser shows no traceback."""
        try:
            yield
        except (SeisdepthError, OSError) as error:
            self.tell(str(error), "error")
        except Exception as error:
            _LOG.exception("A tool failed")
            self.tell(f"{type(error).__name__}: {error}", "error")

    def run(self, label: str, work: Callable[[Job], Any], done: Callable[[Any], object]) -> None:
        """Do `work(job)` in a thread, then `done(result)` on the event loop.

        It takes the place of work that is still running. `work` must change no state. In a
        script it is all done before this returns.
        """

        def finish(job: Job) -> None:
            with self.reporting():
                try:
                    if job.error:
                        raise job.error
                    done(job.value)
                finally:
                    if self.status.job is job:
                        self.status.job = None

        earlier = self.status.job
        if earlier:
            earlier.cancelled = True
        job = Job(label, work, finish, lambda: self.status.param.trigger("job"), self.soon)
        self.status.job = job
        job.start(earlier)

    def cancel(self) -> None:
        """Give up the work that is running."""
        if self.status.job:
            self.status.job.cancelled = True
            self.status.param.update(job=None, message="Cancelled.", level="warning")

    def wait(self) -> None:
        """Block until no work is running; a tool's `result` calls this first."""
        while self.status.job:
            self.status.job.wait()

    def _open(self, sheet: Worksheet) -> None:
        try:
            self.load(sheet.content)
        except DAMAGE as error:
            raise sheet.damaged(str(error).rstrip(".")) from None
        self.worksheet = sheet
        if not sheet.claim():
            self.warn_of_other_window()

    def _snapshot(self) -> dict[str, Any]:
        return {name: copy.copy(getattr(self, name)) for name in self.saved}

    def _record(self, *_: object) -> None:
        if not self._restoring and self._snapshot() != self.history.present:
            self.history.record(self._snapshot(), self.who, self._doing)
            self.save()

    def _take_up(self, saved: Mapping[str, Any]) -> None:
        values = {name: copy.copy(value) for name, value in saved.items()}
        for name, value in values.items():
            if isinstance(self.param[name], param.Tuple) and value is not None:
                values[name] = tuple(value)
        self.param.update(values)

    def _turn(
        self, verb: str, step: Step | None, turn: Callable[[], Any], back: Callable[[], Any]
    ) -> None:
        if step is None:
            return self.tell(f"There is nothing to {verb}.")
        if self.personal_undo and step.who != self.who:
            return self.tell(
                f"Only {step.who}, as reviewer, can {verb} this: {step.what}.", "warning"
            )
        self.tell(f"{verb.capitalize()}ne: {step.what}.")
        self._restoring = True
        try:
            snapshot = turn()
            try:
                self._take_up(snapshot)
            except ValueError as error:  # the worksheet was made on other data
                self._take_up(back())
                self.tell(f"Cannot {verb} this on these data: {error}", "error")
        finally:
            self._restoring = False
            self.history.present = self._snapshot()
            self.save()
        return None
