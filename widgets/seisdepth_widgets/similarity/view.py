"""The explorer's view: matrix and dendrogram, waveforms, map and magnitudes."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr"

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models import (
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    Range1d,
    Span,
)

from seisdepth.errors import counted
from seisdepth.figures.detection import short_name
from seisdepth.figures.similarity import (
    family_colours,
    plot_aligned_events,
    plot_similarity,
)
from seisdepth.figures.style import GREY, VERMILION, save_figure
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import ContinuousRecords, Detections, Templates
from seisdepth.sequence.similarity import (
    AlignedEvents,
    Similarity,
    SimilaritySettings,
    similarity_matrix,
)
from seisdepth.sequence.similarity.result import ORDERS
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.links import Shared
from seisdepth_widgets.similarity.matrix import BORDERS_PX, MatrixPanel
from seisdepth_widgets.similarity.state import SimilarityState
from seisdepth_widgets.similarity.waveforms import WaveformPanel
from seisdepth_widgets.tool import Key, Tool

_ARROWS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, -1), "ArrowDown": (0, 1)}
_FOLLOW = "tree.setv({start: cb_obj.start, end: cb_obj.end})"


class SimilarityExplorer(Tool[SimilarityState]):
    """A correlation matrix to explore, with its families, waveforms, map and magnitudes.

    Parameters
    ----------
    source
        A matrix, or anything that `similarity_matrix` takes.
    threshold
        The CC at which families join, to begin with; by default the matrix's own.
    worksheet
        A file that keeps the threshold and the order.
    """

    title = "Similarity"
    gestures: ClassVar[Mapping[str, str]] = {
        "Click a cell": "Lay its two events over each other",
        "Drag over the matrix": "Select a block of events",
        "Click the dendrogram": "Select the family there",
        "Ctrl + wheel": "Zoom",
    }

    def __init__(
        self,
        source: Similarity | Detections | Templates | ContinuousRecords | str | Path,
        *,
        threshold: float | None = None,
        worksheet: str | Path | None = None,
    ) -> None:
        similarity = source if isinstance(source, Similarity) else similarity_matrix(source)
        threshold = similarity.threshold if threshold is None else threshold
        similarity.families(threshold)  # refuses a bad one
        super().__init__(SimilarityState(similarity, worksheet, threshold=threshold))

    @property
    def result(self) -> pd.DataFrame:
        """The events, with their `family` at the threshold and whether they are `selected`."""
        self.state.wait()
        return self.state.table

    def view(self) -> pn.viewable.Viewable:
        state, self._drawn = self.state, dict[str, object]()
        tapped = self.guard(lambda event: state.choose_cell(event.x, event.y))
        self._matrix = matrix = MatrixPanel(len(state.rows), tapped, self.guard(self._boxed))
        tree = self._tree_plot()
        follow = CustomJS(args={"tree": tree.x_range}, code=_FOLLOW)
        for edge in ("start", "end"):
            matrix.x_range.js_on_change(edge, follow)
        self._waveforms = WaveformPanel("waveforms")
        self._events = ColumnDataSource({name: [] for name in ("x", "y", "time", "size", "colour")})
        self._chosen = ColumnDataSource(dict(self._events.data))
        where = plots.figure("map", "East (km)", "North (km)", match_aspect=True)
        where.x_range, where.y_range = (
            DataRange1d(range_padding=0.2, default_span=1) for _ in "xy"
        )
        when = plots.figure("magnitudes", "Time (UTC)", "Magnitude", x_axis_type="datetime")
        dot = float(np.clip(60 / len(state.similarity) ** 0.5, 3, 7))
        for plot, x, y in ((where, "x", "y"), (when, "time", "size")):
            plot.scatter(x, y, source=self._events, color="colour", size=dot, alpha=0.6)
            ring = {"fill_color": "colour", "line_color": plots.INK, "name": f"{plot.name} chosen"}
            plot.scatter(x, y, source=self._chosen, size=dot + 2, line_width=dot / 6, **ring)
            plot.xaxis.ticker.desired_num_ticks = 3
        names = state.stations
        stations = {"Network" if names[1:] else names[0].lstrip("."): ""}
        stations |= {name.lstrip("."): name for name in names if names[1:]}
        slider = {"low": 0.0, "high": 1.0, "step": 0.01, "moves": self._cut, "live": True}
        strip = self.controls(
            c.choice("Order", list(ORDERS), state.param.order),
            c.choice("Matrix", stations, state.param.station, state.use_station, menu=True),
            c.slider("Threshold", state.param.threshold, **slider),
            c.readout(self._count_families, muted=True, grow=True),
            c.choice(
                "Gather", self._channel_names, state.param.channel, state.show_channel, menu=True
            ),
        )
        fill = {"sizing_mode": "stretch_both", "margin": 0}
        shares = {44: (tree, matrix.pane), 34: (self._waveforms.plot,), 22: (where, when)}
        columns = (
            pn.Column(*parts, styles={"flex": f"{share} 1 0", "min-width": "0"}, **fill)
            for share, parts in shares.items()
        )
        return self.tall(strip, pn.Row(*columns, **fill), height=550)

    def _tree_plot(self) -> Any:
        count = len(self.state.similarity)
        size = {"height": 115, "sizing_mode": "stretch_width", **BORDERS_PX}
        ranges = {"x_range": Range1d(-0.5, count - 0.5), "y_range": Range1d(1.12, -0.03)}
        plot = plots.figure("tree", "", "CC", tools="", **size, **ranges)
        plot.xaxis.visible = False
        plot.yaxis.ticker = [0, 0.25, 0.5, 0.75, 1]
        self._forks = ColumnDataSource({"xs": [], "ys": [], "colour": []})
        plot.multi_line(source=self._forks, line_color="colour", line_width=0.8)
        self._leaves = ColumnDataSource({"x": [], "colour": []})
        plot.rect("x", 1.075, 1, 0.09, source=self._leaves, color="colour", line_width=0.5)
        self._cut = Span(dimension="width", line_color=VERMILION, line_width=2, name="threshold")
        plot.add_layout(self._cut)
        self.on_drag(self._cut, self._cut_at)
        plot.on_event(Tap, self.guard(self._tapped_tree))
        return plot

    def _cut_at(self, cc: float) -> None:
        self.state.threshold = round(min(max(cc, 0.0), 1.0), 2)

    def _tapped_tree(self, event: Tap) -> None:
        rows = self.state.rows
        self.state.choose_family(rows[int(np.clip(round(event.x), 0, rows.size - 1))])

    def _boxed(self, event: Any) -> None:
        if event.final and (box := event.geometry)["type"] == "rect":
            self.state.choose_block((box["x0"], box["x1"]), (box["y0"], box["y1"]))

    def _channel_names(self) -> dict[str, str]:
        return {short_name(name): name for name in self.state.channels}

    def _count_families(self) -> str:
        family = self.state.families
        return f"{counted(family.max(), 'family', 'families')}, {(family == 0).sum():,} alone"

    def _changed(self, part: str, *key: object) -> bool:
        changed = self._drawn.get(part) != key
        self._drawn[part] = key
        return changed

    def refresh(self) -> None:
        state = self.state
        self._cut.location = state.threshold
        if self._changed("matrix", state.station, state.order):
            self._matrix.show(state.similarity.matrix["cc"].to_numpy(), state.rows, state.order)
        if recoloured := self._changed("families", state.station, state.order, state.threshold):
            self._draw_families()
        choice = state.station, state.chosen, state.is_pair
        if self._changed("chosen", *choice) or recoloured:
            self._chosen.data = {
                k: np.asarray(v)[state.chosen] for k, v in self._events.data.items()
            }
            self._matrix.mark(state.places, state.is_pair)
        if self._changed("waveforms", *choice, state.channel):
            self._draw_waveforms()

    def _draw_families(self) -> None:
        state, events = self.state, self.state.similarity.events
        colours = family_colours(state.families)
        place, cc, leaf = state.similarity.branches(state.order)
        inks = np.where(cc[:, 1] >= state.threshold, colours[leaf], GREY)
        # One line a colour: thousands of separate forks would make every zoom slow.
        groups = {str(ink): inks == ink for ink in np.unique(inks)}
        xs, ys = (
            [plots.joined(values[rows]) for rows in groups.values()] for values in (place, cc)
        )
        self._forks.data = {"xs": xs, "ys": ys, "colour": list(groups)}
        self._leaves.data = {"x": np.arange(len(events)), "colour": colours[state.rows].tolist()}
        east, north = state.similarity.east_north_km()
        time, size = events["time"].dt.tz_convert(None).to_numpy(), events["magnitude"].to_numpy()
        self._events.data = {"x": east, "y": north, "time": time, "size": size, "colour": colours}

    def _draw_waveforms(self) -> None:
        state, aligned = self.state, self.state.aligned
        if state.is_pair:
            value = float(state.similarity.matrix["cc"][tuple(state.chosen)])
            title = "{} and\n{} (red): ".format(*state.chosen_ids)
            title += "no shared channel" if np.isnan(value) else f"CC {value:.2f}"
            first, second = aligned.waveforms
            cc = aligned.cc[0] * aligned.cc[1]
            self._waveforms.overlay(title, aligned.time_s, first, second, aligned.channels, cc)
        else:
            count = counted(len(state.chosen), "event")
            title = f"{count} under the stack (red),\non {short_name(state.channel)}"
            self._waveforms.gather(title, aligned)

    def keys(self) -> list[Key]:
        state, last = self.state, len(self.state.similarity) - 1

        def arrow(step: tuple[int, int]) -> Callable[[], None]:
            return lambda: state.move_cell(*step)

        def cut(step: float) -> Callable[[], None]:
            return lambda: self._cut_at(state.threshold + step)

        return [
            *(Key(key, "Choose the next cell", arrow(step)) for key, step in _ARROWS.items()),
            Key(
                "f",
                "Select the chosen event's family",
                lambda: state.choose_family(state.chosen[0]),
            ),
            Key(
                "x",
                "Zoom to the selection",
                lambda: self._matrix.zoom(*np.sort(state.places)[[0, -1]]),
            ),
            Key("o", "Show the whole matrix", lambda: self._matrix.zoom(0, last)),
            Key("n", "Next channel of the gather", lambda: state.step_channel(1)),
            Key("b", "Previous channel of the gather", lambda: state.step_channel(-1)),
            Key("+", "Raise the threshold", cut(0.01)),
            Key("-", "Lower the threshold", cut(-0.01)),
        ]

    def shared(self) -> dict[str, Shared]:
        state = self.state
        return {
            "event": Shared(lambda: state.chosen_ids[0], lambda name: state.choose_ids([name])),
            "selection": Shared(lambda: tuple(state.chosen_ids), state.choose_ids),
        }

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state = self.state

        def matrix(path: Path) -> None:
            figure = plot_similarity(
                state.similarity, state.threshold, state.order, state.chosen_ids
            )
            save_figure(figure, path)

        def stacked() -> AlignedEvents:
            return state.similarity.aligned(state.chosen_ids)

        return {
            "families.csv": lambda path: write_table(state.table, path),
            "similarity.pdf": matrix,
            "similarity.png": matrix,
            "selection.pdf": lambda path: save_figure(plot_aligned_events(state.aligned), path),
            "stack.pdf": lambda path: save_figure(plot_aligned_events(stacked()), path),
            "stack.mseed": lambda path: write_waveforms(stacked().to_stream(), path),
            "matrix.nc": lambda path: state.similarity.write(path),
        }

    def script(self) -> str:
        state = self.state
        used, usual = (
            replace(state.similarity.settings, threshold=state.threshold),
            SimilaritySettings(),
        )
        given = "".join(f", {k}={v!r}" for k, v in vars(used).items() if v != getattr(usual, k))
        channel = "" if state.is_pair else f", {state.channel!r}"
        return (
            "from seisdepth.sequence.similarity import similarity_matrix\n\n"
            f"similarity = similarity_matrix(source{given})  # your detections or records\n"
            "families = similarity.families()\n"
            f"selected = {state.chosen_ids!r}\n"
            f"aligned = similarity.aligned(selected{channel})\n"
            f"figure = similarity.plot(order={state.order!r}, selected=selected)\n"
        )
