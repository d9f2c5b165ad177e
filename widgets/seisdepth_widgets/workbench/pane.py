"""What the panes share."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import panel as pn
from bokeh import events, plotting
from bokeh.models import BoxAnnotation, ColumnDataSource, CustomJS, Range1d, Span

from seisdepth.depth.review import Review
from seisdepth.earth.source import Mechanism
from seisdepth.figures.beachball import beachball_polygons
from seisdepth.figures.style import GREY, ORANGE
from seisdepth.records import EventRecords
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.tool import Tool
from seisdepth_widgets.workbench.actions import WorkbenchState

KeyTable = list[tuple[str, str, Callable[[], object]]]  # a key, what `?` says of it, its action

HEIGHT_PX = 470
SAMPLE_S = 0.05  # by which an arrow key moves a trace or a pick
_NO_RING = "* { --outline-width: 0 !important; }"  # round a figure that has been clicked
ON_PAPER = {"background_fill_color": plots.PAPER, "background_fill_alpha": 0.75}


class Pane:
    """One page of the workbench. It is built when first shown, and drawn only while it shows.

    Attributes
    ----------
    early
        Whether it shows as soon as the records are read, through `preview`.
    gestures
        What the pointer does, for `?`.
    time, time_plots
        The axis that `z` zooms, if there is one, and the names of the figures that have it.
    """

    early: ClassVar[bool] = False
    gestures: ClassVar[Mapping[str, str]] = {}
    time_plots: ClassVar[tuple[str, ...]] = ()
    time: Range1d

    def __init__(self, tool: Tool[WorkbenchState]) -> None:
        self.tool, self.state = tool, tool.state
        self._drawn: dict[str, Sequence[object]] = {}

    @staticmethod
    def lacks(review: Review) -> str:
        """Return why the pane has nothing to show for an event, if so."""
        return ""

    def build(self) -> list[Any]:
        """Return the pane's rows, empty."""
        raise NotImplementedError

    def draw(self, review: Review) -> None:
        """Fill the pane."""
        raise NotImplementedError

    def preview(self, records: EventRecords) -> None:
        """Fill an `early` pane while the methods run; `state.found` has those that have ended.

        It calls `state.let_methods_run` once the records are on their way to the browser.
        """
        raise NotImplementedError

    def keys(self) -> KeyTable:
        """Return the keys that work while the pane shows. It need not have been built."""
        return []

    def changed(self, part: str, *inputs: object) -> bool:
        """Whether a part must be drawn again. Plain values count by value, the rest by identity."""
        old, self._drawn[part] = self._drawn.get(part), inputs
        plain = (int, float, str, tuple, Mechanism)
        return old is None or not all(
            a is b or (isinstance(a, plain) and a == b) for a, b in zip(old, inputs, strict=True)
        )

    def zoom(self, closer: bool) -> None:
        """Halve the time axis about the pointer, or show all of it again."""
        time, pointer = self.time, self.tool.pointer
        on_it = pointer and pointer.plot in self.time_plots
        about = pointer.x if pointer and on_it else (time.start + time.end) / 2
        if not closer:
            time.update(start=time.reset_start, end=time.reset_end)
        elif time.end - time.start > 1:
            time.update(start=(time.start + about) / 2, end=(time.end + about) / 2)

    def fan_menu(self) -> c.Control:
        """Return the menu of the automatic fans, and of the analyst's if there is one."""
        state = self.state

        def fans() -> dict[str, int]:
            review = state.opened()
            own = {"your own": -1} if review.edits.fan_deg else {}
            stacks = enumerate(review.automatic_stacks)
            return own | {
                f"{n + 1}: {stack.azimuth_deg:.0f}°, {named(stack.members.index, 1)}": n
                for n, stack in stacks
            }

        def chosen() -> int:
            return -1 if state.edits.fan_deg else state.opened().fan_number

        return c.choice("Fan", fans, chosen, state.show_fan, menu=True, tip="The next one (a)")

    def on_tap(self, plot: plotting.figure, action: Any) -> None:
        """Call `action(x, y)` at a click."""
        plot.on_event(events.Tap, self.tool.guard(lambda event: action(event.x, event.y)))

    def on_stroke(
        self, plot: plotting.figure, action: Any, preview: CustomJS | None = None
    ) -> None:
        """Call `action(start, end)` with the points of a drag that no marker has taken."""
        start: list[tuple[float, float]] = []

        def end(event: Any) -> None:
            if start:
                action(start.pop(), (event.x, event.y))

        plot.toolbar.active_drag = None
        plot.on_event(events.PanStart, lambda event: start.append((event.x, event.y)))
        plot.on_event(events.PanEnd, self.tool.guard(end))
        for kind in (events.PanStart, events.Pan, events.PanEnd) if preview else ():
            plot.js_on_event(kind, preview)


def named(codes: Collection[str], most: int) -> str:
    """Return some stations by name, and how many more there are."""
    more = f" +{len(codes) - most}" if len(codes) > most else ""
    return ", ".join(list(codes)[:most]) + more


def after(value: Any, cycle: Sequence[Any]) -> Any:
    """Return the next value of a cycle."""
    return cycle[(cycle.index(value) + 1) % len(cycle)]


def arrows(ends: tuple[str, str], words: str, move: Callable[[int], object], big: int) -> KeyTable:
    """Return a pair of arrow keys that call `move` with -1 and 1 or, with Shift, with `big`."""
    return [
        (
            f"{shift}Arrow{end}",
            f"The same, by {big} times as much" if shift else words,
            partial(move, sign * size),
        )
        for shift, size in (("", 1), ("Shift+", big))
        for end, sign in zip(ends, (-1, 1), strict=True)
    ]


def no_pn(review: Review) -> str:
    """Return why there is no Pn section, if there is none."""
    if review.section is not None:
        return ""
    found = review.automatic.methods.get("pn")
    return f"{found.reason if found else 'No station lies where Pn comes first.'} See Evidence."


def script(name: str, **models: Any) -> CustomJS:
    """Return one of the workbench's scripts, with the models that it names."""
    code = (Path(__file__).parent / "assets" / f"{name}.js").read_text("utf-8")
    return CustomJS(code=code, args=models)


def source(*more: str, **options: Any) -> ColumnDataSource:
    """Return an empty source with the columns x, y and any more."""
    return ColumnDataSource({name: [] for name in ("x", "y", *more)}, **options)


def columns(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """Return rows of values as the columns of a source."""
    return {name: [row[place] for row in rows] for place, name in enumerate(names)}


def lines(x: Any, y: Any) -> dict[str, np.ndarray]:
    """Return the columns that draw the rows of `x` and `y`, which broadcast, as one line."""
    x, y = np.broadcast_arrays(x, y)
    return {"x": plots.joined(np.atleast_2d(x)), "y": plots.joined(np.atleast_2d(y))}


def figure(name: str, x_label: str = "", y_label: str = "", **options: Any) -> plotting.figure:
    """Return a figure with ranges of its own, and without Bokeh's tools."""
    ranges = {"x_range": Range1d(0, 1), "y_range": Range1d(0, 1)}
    bare = {"tools": "", "toolbar_location": None, "lod_threshold": None, "stylesheets": [_NO_RING]}
    return plots.figure(name, x_label, y_label, **{**ranges, **bare, **options})


def placed(plot: plotting.figure, **size: Any) -> pn.pane.Bokeh:
    """Return a figure as part of a layout; it stretches wherever no size is given."""
    free = [side for side in ("width", "height") if side not in size]
    mode = {0: "fixed", 1: f"stretch_{''.join(free)}", 2: "stretch_both"}[len(free)]
    plot.update(sizing_mode=mode, **size)
    return pn.pane.Bokeh(plot, sizing_mode=mode, margin=0, **size)


def row(*parts: Any, **size: Any) -> pn.Row:
    """Return parts side by side, filling the width and, unless it is given, the height."""
    return pn.Row(*parts, sizing_mode="stretch_width" if size else "stretch_both", margin=0, **size)


def shade(plot: plotting.figure, colour: str, alpha: float = 0.13, **options: Any) -> BoxAnnotation:
    """Add a shaded span of time, whose edges may be dragged if it is made so."""
    look = {"fill_color": colour, "fill_alpha": alpha, "line_color": colour, "line_alpha": 0.6}
    box = BoxAnnotation(**{"resizable": "x", "movable": "none", **look, **options})
    box.update(level="underlay", hover_line_color=colour, hover_line_alpha=1, hover_line_width=2)
    plot.add_layout(box)
    return box


def unseen(plot: plotting.figure) -> BoxAnnotation:
    """Add the grey of the depths that the records could not have shown."""
    return shade(plot, GREY, 0.16, line_alpha=0, visible=False)


def caption(plot: plotting.figure, columns: ColumnDataSource, **look: Any) -> Any:
    """Draw the `text` column of a source."""
    usual: Mapping[str, Any] = {"text_font_size": "11px", "text_baseline": "middle"}
    return plot.text(source=columns, **{"text_color": plots.INK, **usual, **look})


def small_legend(plot: plotting.figure, location: str) -> None:
    """Put the legend on one line, in a corner."""
    spacing = {"padding": 2, "margin": 3, "spacing": 6, "glyph_height": 12, "label_height": 12}
    look = {"label_text_font_size": "10px", "border_line_color": None}
    plot.legend.update(location=location, orientation="horizontal", **spacing, **look)


def marker(plot: plotting.figure, dimension: str, colour: str, name: str) -> Span:
    """Add a line that moves without the rest of the figure being painted again."""
    look = {"line_color": colour, "line_width": 2, "hover_line_color": colour}
    span = Span(location=0, dimension=dimension, level="overlay", name=name, **look)
    span.update(hover_line_width=4, hover_line_alpha=1)
    plot.add_layout(span)
    return span


class Ball:
    """A beach ball, on a figure of its own."""

    def __init__(self, name: str) -> None:
        ranges = {axis: Range1d(-1.1, 1.1) for axis in ("x_range", "y_range")}
        self.plot = plot = figure(name, min_border=0, outline_line_color=None, **ranges)
        plot.axis.visible = False
        self._patches, self._note = source(), source("text")
        plot.circle([0], [0], radius=1, fill_color=plots.WHITE, line_color=None)
        plot.patches("x", "y", source=self._patches, fill_color=ORANGE, line_color=None)
        plot.circle([0], [0], radius=1, fill_color=None, line_color=GREY)
        caption(plot, self._note, text_align="center", text_color=GREY)

    def show(self, mechanism: Mechanism | None) -> None:
        """Draw a mechanism, or say that there is none."""
        patches = [p.round(3) for p in beachball_polygons(mechanism)] if mechanism else []
        self._patches.data = {k: [p[:, i].tolist() for p in patches] for i, k in enumerate("xy")}
        self._note.data = {"x": [0], "y": [0], "text": ["" if mechanism else "mechanism\nunknown"]}
