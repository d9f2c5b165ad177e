"""The smallest tool that uses every shared part."""

import panel as pn
import param
from bokeh.events import Tap
from bokeh.models import BoxAnnotation, ColumnDataSource, Span

from seisdepth.errors import InputError
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.links import Shared
from seisdepth_widgets.state import State
from seisdepth_widgets.tool import Key, Tool


class MarkState(State):
    kind, saved = "mark", ("time_s", "window_s", "note")

    time_s = param.Number(3.0, bounds=(0, 10))
    window_s = param.Range((7.0, 9.0))
    note = param.String()

    def mark(self, time_s):
        if time_s > 6:
            raise InputError(f"{time_s:.0f} s is <b>too late</b>.")
        self.time_s = time_s


class Marker(Tool):
    title = "Marker"
    arguments = {"min_snr": "the noise limit"}  # noqa: RUF012

    def __init__(self, worksheet=None):
        super().__init__(MarkState(worksheet))

    def view(self):
        state = self.state
        plot = plots.figure("trace", "Time (s)", x_range=(0, 10), y_range=(-1, 1))
        plot.line([0, 5, 10], [0, 0.5, 0], color=plots.INK, name="line")
        dots = ColumnDataSource({"x": [1], "y": [0.5], "colour": ["#30307A"]})
        plot.scatter(source=dots, color="colour", alpha=0.5, size=20)
        plot.on_event(Tap, self.guard(lambda event: state.mark(event.x)))
        self.span = Span(dimension="height", line_width=2, name="mark")
        self.box = BoxAnnotation(resizable="x", movable="x")
        plot.add_layout(self.span)
        plot.add_layout(self.box)
        self.on_drag(self.span, state.mark)
        self.on_drag(self.box, lambda *window_s: state.param.update(window_s=window_s))
        strip = self.controls(
            c.slider("Time", state.param.time_s, low=0, high=10, step=0.1, moves=self.span),
            c.number("Exactly", lambda: state.time_s, state.mark, step=0.1, unit="s"),
            c.text("Note", state.param.note),
            c.readout(state.param.note),
            c.button("Step", self.step, decides=True),
            c.button("More", lambda: self.body.append(pn.widgets.Button(label="Late"))),
            c.button("Slow", lambda: state.run("Waiting", self.slowly, state.mark)),
        )
        self.body = self.tall(strip, plot, height=300)
        return self.body

    def step(self):
        self.state.note += "+"

    def subject(self):
        return f"item {len(self.state.note)}"

    def slowly(self, job):
        return 1.0

    def refresh(self):
        self.span.location = self.state.time_s
        self.box.left, self.box.right = self.state.window_s

    def keys(self):
        return [
            Key("m", "Mark under the pointer", lambda: self.state.mark(self.pointer.x)),
            Key("s", "Decide and go on", self.step, decides=True),
        ]

    def shared(self):
        return {"depth": Shared(lambda: self.state.time_s, self.state.mark)}

    def exports(self):
        return {"mark.txt": lambda path: path.write_text(f"{self.state.time_s:.0f}")}

    def script(self):
        return f"time_s = {self.state.time_s:.0f}"
