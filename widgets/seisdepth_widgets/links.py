"""A two-way link between a value of a tool and a user's own widget."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from seisdepth.errors import InputError

if TYPE_CHECKING:
    from seisdepth_widgets.tool import Tool


@dataclass(frozen=True)
class Shared:
    """A value that a tool offers for linking: how to read it, and how to change it."""

    get: Callable[[], Any]
    set: Callable[[Any], object]


class Link:
    """Keeps an ipywidget's trait and a tool's value equal, until `unlink`."""

    def __init__(self, tool: "Tool[Any]", shared: Shared, widget: Any, trait: str) -> None:
        import ipywidgets

        if not (isinstance(widget, ipywidgets.Widget) and widget.has_trait(trait)):
            raise InputError(
                f"A {type(widget).__name__} is no ipywidget with a {trait!r}. "
                "Give one such as ipywidgets.FloatSlider()."
            )
        self._tool, self._shared, self._widget, self._trait = tool, shared, widget, trait
        self._home, self._showing = threading.current_thread(), False
        self._show()
        self._watcher = tool.state.param.watch(self._show, list(tool.state.param), precedence=9)
        widget.observe(self._heard, trait)

    def unlink(self) -> None:
        """Let the two go their own ways."""
        self._tool.state.param.unwatch(self._watcher)
        self._widget.unobserve(self._heard, self._trait)

    def __repr__(self) -> str:
        return f"<Link of {self._tool!r} and a {type(self._widget).__name__}>"

    def _show(self, *_: object) -> None:
        from traitlets import TraitError

        if (value := self._shared.get()) is None:
            return
        self._showing = True  # a widget that rounds or clips the value must not send that back
        try:
            setattr(self._widget, self._trait, value)
        except TraitError:
            name = type(self._widget).__name__
            self._tool.state.tell(f"The linked {name} cannot show {value!r}.", "warning")
        finally:
            self._showing = False

    def _heard(self, change: Any) -> None:
        if self._showing:
            return

        def take() -> None:
            self._tool.guard(self._shared.set)(change.new)
            if not self._tool.state.status.job:
                self._show()

        soon = self._tool.state.soon
        if soon and threading.current_thread() is not self._home:
            soon(take)
        else:
            take()
