"""Mechanism: the explorer of cut-and-paste windows, whose choices are edits of the event."""

from typing import Any

import panel as pn

from seisdepth.depth.mechanism import MechanismSolution
from seisdepth.depth.review import Review
from seisdepth_widgets.mechanism import MechanismExplorer
from seisdepth_widgets.mechanism.state import CHOICES, first_view
from seisdepth_widgets.workbench import pane as p


class MechanismPane(p.Pane):
    """The explorer shows the review's solution, and finds none."""

    gestures = {"click": "Switch a window, a station or a column"}  # noqa: RUF012

    @staticmethod
    def lacks(review: Review) -> str:
        found = review.automatic.methods.get("mechanism")
        if isinstance(found, MechanismSolution) and (found.windows or found.mechanism):
            return ""
        why = found.reason if found else "It takes three-component records at regional distances."
        return f"There is no cut-and-paste solution. {why}"

    def build(self) -> list[Any]:
        self._place = pn.Column(sizing_mode="stretch_both", margin=0)
        self._following = False
        return [self._place]

    def draw(self, review: Review) -> None:
        automatic, analysis = review.automatic.methods["mechanism"], self.state.analysis
        assert analysis and isinstance(automatic, MechanismSolution)
        if not self._place.objects:
            self.explorer = MechanismExplorer(automatic, height=p.HEIGHT_PX)
            inner = self.explorer.state
            inner.hosted = True
            inner.param.watch(self._chosen, list(inner.saved))
            inner.status.param.watch(self._relay, "message")
            self._place.objects = [self.explorer.panel(bar=False)]
        switches, edits = review.edits.mechanism_windows, review.edits.to_dict()
        values: dict[str, Any] = {
            "switched_off": sorted(name for name, on in switches.items() if not on),
            "switched_on": sorted(name for name, on in switches.items() if on),
            "choices": {name: edits[name] for name in CHOICES if name in edits},
            "automatic": automatic,
            "fitted": analysis.refitted,
            "solution": analysis.methods["mechanism"],
        }
        if self.changed("event", automatic):
            values |= {"page": 0, "shows": first_view(automatic)}
        inner = self.explorer.state
        self._following = True
        try:
            inner.param.update({k: v for k, v in values.items() if v != getattr(inner, k)})
        finally:
            self._following = False

    def _chosen(self, *_: object) -> None:
        if not self._following:
            self.tool.guard(self._edit)()

    def _edit(self) -> None:
        inner = self.explorer.state
        self.state.edit(
            mechanism_windows=inner.window_names, **dict.fromkeys(CHOICES) | inner.given
        )
        if self.state.edits.mechanism:
            self.state.tell(f"The depth phases keep your mechanism, {self.state.mechanism}.")

    def _relay(self, event: Any) -> None:
        if event.new:
            self.state.tell(event.new, event.obj.level)
