"""The state of a review in which each event in a list gets a verdict."""

import numpy as np
import param

from seisdepth_widgets.state import State


class VerdictState(State):
    """`decisions` is saved by event id. Undo and redo show the event that they change."""

    saved = ("decisions",)

    decisions = param.Dict(default={})

    @property
    def verdicts(self) -> np.ndarray:
        """The verdict on each event, or nothing."""
        raise NotImplementedError

    def show(self, row: int) -> None:
        """Bring an event into view."""
        raise NotImplementedError

    def undo(self) -> None:
        before = self.verdicts
        super().undo()
        self._show_change(before)

    def redo(self) -> None:
        before = self.verdicts
        super().redo()
        self._show_change(before)

    def _show_change(self, before: np.ndarray) -> None:
        if (changed := np.flatnonzero(before != self.verdicts)).size:
            self.show(changed[0])
