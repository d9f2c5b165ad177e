"""The base of every tool: a thin view on a state, with keys, a bar and exports."""

import base64
import functools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import panel as pn
import param
from bokeh.models import BoxAnnotation, Span
from panel.custom import JSComponent

from seisdepth.errors import InputError, reworded
from seisdepth_widgets import _page
from seisdepth_widgets.controls import Control, Strip, asset
from seisdepth_widgets.links import Link, Shared
from seisdepth_widgets.plots import DARK
from seisdepth_widgets.state import State

S = TypeVar("S", bound=State)

_SCRIPTS = ("page", "theme", "input", "height", "contact", "bar")


@dataclass(frozen=True)
class Key:
    """A key, what `?` says of it, and what it does.

    `key` is spelt as browsers spell it: `x`, `X`, `Enter`, `Space`, `Shift+ArrowLeft`, `Ctrl+z`.
    Keys with the same `help` share a line. An `action` may read `Tool.pointer`. With `focus`,
    the key puts the cursor into the control of that label instead. A key that `decides`
    acts only on a `Tool.subject` that has been on screen, and never by being held down.
    """

    key: str
    help: str
    action: Callable[[], object]
    group: str = ""
    focus: str = ""
    decides: bool = False


@dataclass(frozen=True)
class Pointer:
    """Where the pointer was when a key was pressed: a figure's name, and a place in its data."""

    plot: str
    x: float
    y: float


class ToolBar(JSComponent):
    """The status line and buttons. In the browser it also minds keys, drags and the theme."""

    setup = param.Dict()
    status = param.Dict()
    offer = param.Dict()
    answered = param.Integer()

    _esm = "\n".join(asset(f"{part}.js") for part in _SCRIPTS)
    _stylesheets = [asset("controls.css"), asset("bar.css")]  # noqa: RUF012

    def __init__(self, receive: Callable[[dict[str, Any]], None], **params: Any) -> None:
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


class Tool(Generic[S]):
    """A view on a `State`. It shows itself in a notebook; `panel` serves or nests it.

    A tool defines `view` and `refresh`, and as it needs them `keys`, `exports` and `script`.
    """

    title: ClassVar[str] = "seisdepth"
    gestures: ClassVar[Mapping[str, str]] = {}  # what the pointer does, for `?`
    arguments: ClassVar[Mapping[str, str]] = {}  # the library's arguments, as this tool names them

    def __init__(self, state: S) -> None:
        self.state = state
        self.pointer: Pointer | None = None
        self._frame: pn.Column | None = None
        self._listening = False  # a page that is still being built would lose an update
        self._bar: ToolBar  # made with the frame
        self._strips: list[Strip] = []
        self._drags: dict[str, tuple[Span | BoxAnnotation, Callable[..., object]]] = {}
        self._page_loads: list[str] = []  # each load of the page that has shown the present view
        self._ping: float | None = None
        self._stale = self._due = False
        self._acting = self._asked = self._offers = 0
        state.param.watch(lambda *_: self.redraw(), list(state.param))
        state.status.param.watch(lambda *_: self._send_soon(), list(state.status.param))

    def view(self) -> pn.viewable.Viewable:
        """Build empty figures and controls. It is called anew for each display."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Draw the state into the view, in place. It is called after every change."""

    def keys(self) -> Sequence[Key]:
        """Return the tool's own keys."""
        return ()

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        """Return, by file name, a function that writes that file to the path that it is given."""
        return {}

    def script(self) -> str:
        """Return the Python that reproduces the result without the widget."""
        return ""

    def subject(self) -> str | None:
        """Return the id of the item on show, or "" while the next one is not ready to be drawn."""
        return None

    def shared(self) -> Mapping[str, Shared]:
        """Return what `link` offers: any of `depth` in km, an `event`'s id, and a `selection`."""
        return {}

    def link(self, name: str, widget: Any, trait: str = "value") -> Link:
        """Keep one of your own ipywidgets and this tool in step, both ways.

        Parameters
        ----------
        name
            `depth` in km, the id of the `event` on show, or the ids in the `selection`.
        widget, trait
            The widget, and which of its traits. It starts from the tool's value.

        Returns
        -------
        Link
            Its `unlink()` parts the two.
        """
        if name not in (offered := self.shared()):
            has = f"It has: {', '.join(offered)}." if offered else "It has nothing to link."
            raise InputError(f"{type(self).__name__} has no {name!r}. {has}")
        return Link(self, offered[name], widget, trait)

    def worded(self, message: str) -> str:
        """Return a message of the library with this tool's controls in place of arguments."""
        controls = (control for strip in self._strips for control in strip.members)
        labels = {each.argument: each.label for each in controls if each.argument and each.label}
        return reworded(message, {**labels, **self.arguments})

    def tall(self, *parts: Any, height: int, **layout: Any) -> pn.Column:
        """Return a column of at least `height` pixels that takes what the window has to spare."""
        grown = f":host {{ min-height: calc({height}px + var(--sd-spare, 0px)) !important; }}"
        look = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [grown]}
        return pn.Column(*parts, height=height, **look | layout)

    def controls(self, *controls: Control, **layout: Any) -> Strip:
        """Return a strip of controls, one row high unless `height` says otherwise."""
        sizing = {"height": 28, "margin": 0}
        stretch = {} if "width" in layout else {"sizing_mode": "stretch_width"}
        strip = Strip(controls, self.guard(self._use), **{**sizing, **stretch, **layout})
        self._strips.append(strip)
        return strip

    def _live_strips(self) -> list[Strip]:
        """Return the strips that follow the state after a `refresh`; by default all."""
        return self._strips

    def on_drag(self, marker: Span | BoxAnnotation, action: Callable[..., object]) -> None:
        """Let a marker be dragged, and call `action` once, when it is let go.

        A span gives its location; a box its left, right, bottom and top, as far as they are set.
        """
        marker.update(editable=True, syncable=False)
        self._drags[marker.id] = (marker, action)

    def guard(self, action: Callable[..., object]) -> Callable[..., None]:
        """Wrap a callback: its errors go to the status line, and the view is redrawn once."""

        @functools.wraps(action)
        def guarded(*arguments: Any) -> None:
            self._acting += 1
            try:
                self.state.tell("")
                with self.state.reporting():
                    action(*arguments)
            finally:
                self._acting -= 1
                self.redraw()

        return guarded

    def redraw(self) -> None:
        """Ask for a `refresh`, after a change that was not to a parameter of the state."""
        self._stale = True
        self._send_soon()

    def panel(self, *, bar: bool = True) -> pn.Column:
        """Return a new, live view. An earlier one of this tool stops.

        A tool inside another one has `bar=False`, and leaves undo, help and status to its host.
        """
        _page.load_scripts()
        if self._frame is not None:
            self._bar._receive = lambda _: None
            self._frame.objects = [pn.pane.Str("This tool is now shown in another place.")]
        self._frame, self._strips, self._drags, self._page_loads = None, [], {}, []
        self.state.soon = _page.scheduler()
        self._listening = self.state.soon is None
        body = self.view()
        self._has_bar = bar
        size = {"height": 30 if bar else 0, "sizing_mode": "stretch_width", "margin": 0}
        self._bar = ToolBar(self._receive, **size)
        self._frame = pn.Column(
            self._bar, body, sizing_mode="stretch_width", css_classes=["seisdepth-tool"], margin=0
        )
        if self.state.soon:
            _page.receive_on_loop(self._frame, self.state.soon)
        self._stale = True
        self._send()
        return self._frame

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return self.panel()._repr_mimebundle_(include, exclude)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"

    def _all_keys(self) -> list[Key]:
        state, group = self.state, "Always"
        keys = [*self.keys()]
        if self._has_bar and state.saved:
            keys += [Key(key, "Undo", state.undo, group) for key in ("Ctrl+z", "u")]
            keys += [Key(key, "Redo", state.redo, group) for key in ("Ctrl+y", "U", "Ctrl+Z")]
        if self._has_bar:
            keys.append(Key("Escape", "Cancel what is running", state.cancel, group))
        return keys

    def _send_soon(self) -> None:
        if self._frame is None or self._due or self._acting or not self._listening:
            return
        self._due = True
        if self.state.soon:
            self.state.soon(self._send)
        else:
            self._send()

    def _send(self) -> None:
        self._due = True
        try:
            assert self._frame is not None
            with _page.one_update(self._frame):
                if self._stale:
                    with self.state.reporting():
                        self.refresh()
                        for strip in self._live_strips():
                            strip.sync()
                    self._stale = False
                self._bar.param.update(setup=self._setup(), status=self._status())
                if not self.state.status.job:
                    self._bar.answered = self._asked
        finally:
            self._due = False

    def _setup(self) -> dict[str, Any]:
        return {
            "title": self.title,
            "shown": self._has_bar,
            "keys": [[key.key, key.help, key.group, key.focus] for key in self._all_keys()],
            "gestures": [list(pair) for pair in self.gestures.items()],
            "exports": list(self.exports()),
            "script": type(self).script is not Tool.script,
            "history": bool(self.state.saved),
            "drags": list(self._drags),
            "dark": DARK,
            "loads": len(self._page_loads),  # so that a reloaded page is sent all this again
        }

    def _status(self) -> dict[str, Any]:
        state, status = self.state, self.state.status
        return {
            "message": self.worded(status.message),
            "subject": self.subject(),
            "pages": [*self._page_loads],
            "ping": self._ping,
            "level": status.level,
            "alert": status.alert,
            "job": status.job and [status.job.label, status.job.fraction],
            "undo": state.history.can_undo,
            "redo": state.history.can_redo,
            "worksheet": state.worksheet and str(state.worksheet.path),
        }

    def _receive(self, message: dict[str, Any]) -> None:
        self._listening = True
        if "page" in message:
            self._greet(message["page"], message["ping"])
        elif "ask" in message:
            self._asked = message["ask"]
            self._send_soon()
        else:
            self.guard(self._act)(message)

    def _greet(self, page: str, ping: float) -> None:
        """Answer a page. One that was reloaded has only the first picture, and gets a new view."""
        self._ping = ping
        if page not in self._page_loads:
            self._page_loads.append(page)
            if len(self._page_loads) > 1 and self._frame is not None:
                self._strips, self._drags, self._stale = [], {}, True
                with _page.one_update(self._frame):
                    _page.forget_style_sheets(self._frame)
                    self._frame[1] = self.view()
        self._send_soon()

    def _act(self, message: dict[str, Any]) -> None:
        if "key" in message:
            self.pointer = Pointer(**message["pointer"]) if message.get("pointer") else None
            key = next(key for key in self._all_keys() if key.key == message["key"])
            if not key.decides or self._was_seen(message):
                key.action()
        elif "drag" in message:
            marker, action = self._drags[message["drag"]]
            marker.update(**message["to"])  # so that putting it back counts as a change
            edges = ("location", "left", "right", "bottom", "top")
            action(*(message["to"][edge] for edge in edges if edge in message["to"]))
        elif "export" in message:
            self._export(message["export"])
        elif "script" in message:
            self._offer(script=self.script())
        elif "history" in message:
            steps = [[s.when, s.who, s.what, s.undone] for s in reversed(self.state.history.steps)]
            self._offer(steps=steps, who=self.state.who)
        elif "reviewer" in message:
            self.state.reviewer = message["reviewer"]

    def _use(self, control: Control, message: Mapping[str, Any]) -> None:
        if not control.look.get("decides") or self._was_seen(message):
            control.take(message.get("value"))

    def _was_seen(self, message: Mapping[str, Any]) -> bool:
        subject = self.subject()
        seen = subject != "" and message.get("seen") == [subject]
        if not seen:
            self.state.tell(
                "That came too soon, and decided nothing. Look, then press again.", "warning"
            )
        return seen

    def _export(self, name: str) -> None:
        self.state.wait()
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, Path(name).name)
            self.exports()[name](path)
            self._offer(name=path.name, base64=base64.b64encode(path.read_bytes()).decode())
        self.state.tell(f"Exported {path.name} to the browser's downloads.")

    def _offer(self, **offer: Any) -> None:
        self._offers += 1
        self._bar.offer = {"number": self._offers, **offer}
