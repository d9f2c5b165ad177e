"""Compact controls that read their values from a tool's state, and show all text as text.

docs/widgets.md says when to use these, and when Panel's.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import param
from bokeh.models import Span
from panel.custom import JSComponent

from seisdepth.errors import InputError

Value = Callable[[], Any] | param.Parameter
Setter = Callable[[Any], object]


def asset(name: str) -> str:
    """Return a script or a style sheet of the shared parts."""
    return (Path(__file__).parent / "assets" / name).read_text("utf-8")


@dataclass(frozen=True)
class Control:
    """One item of a strip; the functions of this module make them.

    Their `value` is a parameter of the state (`state.param.gain`), or a function that returns
    it; `on` then gets what the user gave. Their `look` may hold `tip`, `width` in pixels, `grow`,
    `strong`, and `enabled` and `shown`. Any of these, and a choice's options, may be a function.
    `argument` names the library's argument that the control sets, if the parameter does not.
    """

    kind: str
    label: str = ""
    value: Any = None
    on: Setter | None = None
    look: Mapping[str, Any] = field(default_factory=dict)

    def describe(self) -> dict[str, Any]:
        """Return all that the browser needs, as it is now."""
        value: Any = self.value
        if isinstance(value, param.Parameter):
            value = getattr(value.owner, str(value.name))
        parts = {"kind": self.kind, "label": self.label, "value": value, **self.look}
        parts = {key: part() if callable(part) else part for key, part in parts.items()}
        if "options" in parts:
            options = parts["options"]
            pairs = options.items() if isinstance(options, Mapping) else ((o, o) for o in options)
            parts["options"] = [[str(label), option] for label, option in pairs]
        return parts

    @property
    def argument(self) -> str | None:
        """The name by which the library's messages speak of what this sets."""
        named = self.value.name if isinstance(self.value, param.Parameter) else None
        return self.look.get("argument", named)

    def take(self, given: Any) -> None:
        """Act on what the user gave."""
        if self.on:
            self.on(given)
        elif isinstance(self.value, param.Parameter):
            try:
                setattr(self.value.owner, str(self.value.name), given)
            except ValueError as error:
                raise InputError(str(error)) from None


def button(label: str | Callable[[], str], do: Callable[[], object], **look: Any) -> Control:
    """A button; `strong=True` marks the main one, and `decides=True` is as for a `Key`."""
    return Control("button", "", None, lambda _: do(), {"label": label, **look})


def toggle(label: str, value: Value, on: Setter | None = None, **look: Any) -> Control:
    """A check box."""
    return Control("toggle", label, value, on, look)


def number(label: str, value: Value, on: Setter | None = None, **look: Any) -> Control:
    """A number to type or step. It takes `step`, `low`, `high` and `unit`."""
    return Control("number", label, value, on, look)


def slider(
    label: str, value: Value, on: Setter | None = None, *, moves: Span | None = None, **look: Any
) -> Control:
    """A slider from `low` to `high` by `step`, in a `unit`; Python hears of it on release.

    While it is dragged it `moves` a span, in the browser alone, and it follows that span. With
    `live=True` Python hears of it on the way too.
    """
    return Control("slider", label, value, on, {"moves": moves and moves.id, **look})


def choice(
    label: str, options: Any, value: Value, on: Setter | None = None, **look: Any
) -> Control:
    """One of a list, or of a mapping from label to value: buttons, or a list if `menu=True`."""
    kind = "menu" if look.pop("menu", False) else "choice"
    return Control(kind, label, value, on, {"options": options, **look})


def text(label: str, value: Value, on: Setter | None = None, **look: Any) -> Control:
    """A line of text to type. It takes a `placeholder`."""
    return Control("text", label, value, on, look)


def readout(value: Value | str, **look: Any) -> Control:
    """Text to read. It takes `muted`, `colour`, and `wrap` to run over several lines."""
    return Control("readout", "", (lambda: value) if isinstance(value, str) else value, None, look)


def gap() -> Control:
    """Space that pushes what follows to the far end."""
    return readout("", grow=True)


def line_break() -> Control:
    """The end of a row."""
    return Control("break")


Act = Callable[[Control, Mapping[str, Any]], None]


class Strip(JSComponent):
    """Controls in rows. `Tool.controls` makes one and keeps it up to date."""

    items = param.List()
    revision = param.Integer()

    _esm = asset("controls.js")
    _stylesheets = [asset("controls.css")]  # noqa: RUF012

    def __init__(self, controls: Sequence[Control], act: Act, **layout: Any) -> None:
        super().__init__(**layout)
        self.members, self._act, self._heard = list(controls), act, 0

    def sync(self) -> None:
        """Show the present values, in place of any that were given and refused."""
        items = [control.describe() for control in self.members]
        self.param.update(items=items, revision=self._heard)

    def _handle_msg(self, data: Any) -> None:
        self._heard += 1
        self._act(self.members[data["index"]], data)
