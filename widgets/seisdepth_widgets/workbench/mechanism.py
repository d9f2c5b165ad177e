"""Mechanism: the explorer of cut-and-paste windows, whose switches are edits of the event."""

from typing import Any

import panel as pn

from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.review import Review
from seisdepth_widgets.mechanism import MechanismExplorer
from seisdepth_widgets.workbench import pane as p


class MechanismPane(p.Pane):
    """The explorer is made anew for each event."""

    gestures = {"click": "Switch a window, a station or a column"}  # noqa: RUF012

    @staticmethod
    def lacks(review: Review) -> str:
        found = review.automatic.methods.get("mechanism")
        if isinstance(found, MechanismSolution) and found.windows:
            return ""
        why = found.reason if found else "It takes three-component records at regional distances."
        return f"There is no cut-and-paste solution. {why}"

    def build(self) -> list[Any]:
        self._place = pn.Column(sizing_mode="stretch_both", margin=0)
        self._following = False
        return [self._place]

    def draw(self, review: Review) -> None:
        automatic = review.automatic.methods["mechanism"]
        if self.changed("event", automatic):
            assert isinstance(automatic, MechanismSolution)
            self.explorer = MechanismExplorer(automatic, height=p.HEIGHT_PX)
            inner = self.explorer.state
            inner.param.watch(self.tool.guard(self._switched), ["switched_off", "switched_on"])
            inner.status.param.watch(self._relay, "message")
            self._place.objects = [self.explorer.panel(bar=False)]
        switches = review.edits.mechanism_windows
        self._following = True
        try:
            self.explorer.state.param.update(
                switched_off=sorted(name for name, on in switches.items() if not on),
                switched_on=sorted(name for name, on in switches.items() if on),
            )
        finally:
            self._following = False

    def _switched(self, *_: object) -> None:
        if not self._following:
            inner = self.explorer.state
            off, on = (
                dict.fromkeys(inner.switched_off, False),
                dict.fromkeys(inner.switched_on, True),
            )
            self.state.edit(mechanism_windows=off | on, mechanism=None)

    def _relay(self, event: Any) -> None:
        self.state.tell(event.new, event.obj.level)
