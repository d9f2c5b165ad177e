"""The explorer's view: matrix and dendrogram, waveforms, map and magnitudes."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr"

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import SelectionGeometry, Tap
from bokeh.models import (
    BoxSelectTool,
    ColorBar,
    ColumnDataSource,
    CustomJS,
    DataRange1d,
    LinearColorMapper,
    Range1d,
    Span,
)
from bokeh.palettes import Magma256

from seisdepth.figures.detection import short_name
from seisdepth.figures.similarity import (
    background_cc,
    family_colours,
    plot_aligned_events,
    plot_similarity,
)
from seisdepth.figures.style import GREY, SKY, VERMILION, save_figure
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import ContinuousRecords, Detections, Templates
from seisdepth.sequence.similarity import Similarity, similarity_matrix
from seisdepth.sequence.similarity.result import ORDERS
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.similarity.state import SimilarityState
from seisdepth_widgets.similarity.waveforms import WaveformPanel
from seisdepth_widgets.tool import Key, Tool

_LEVELS = 250  # of CC in the image; the level above them stands for no shared channel
_ARROWS = {"ArrowLeft": (-1, 0), "ArrowRight": (1, 0), "ArrowUp": (0, -1), "ArrowDown": (0, 1)}
_FOLLOW = "if (tree.tags[0]) tree.setv({start: cb_obj.start, end: cb_obj.end})"


class SimilarityExplorer(Tool[SimilarityState]):
    """A correlation matrix to explore, with its families, waveforms, map and magnitudes.

    Parameters
    ----------
    source
        A matrix, or anything that `similarity_matrix` takes.
    threshold
        The CC at which families join, to begin with.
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
        threshold: float = 0.7,
        worksheet: str | Path | None = None,
    ) -> None:
        similarity = source if isinstance(source, Similarity) else similarity_matrix(source)
        similarity.families(threshold)  # refuses a bad one
        super().__init__(SimilarityState(similarity, worksheet, threshold=threshold))

    @property
    def result(self) -> pd.DataFrame:
        """The events, with their `family` at the threshold and whether they are `selected`."""
        self.state.wait()
        return self.state.table

    def view(self) -> pn.viewable.Viewable:
        state, self._drawn = self.state, dict[str, object]()
        matrix, tree = self._matrix_plot(), self._tree_plot()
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
            plot.axis.ticker.desired_num_ticks = 3
        stations = {"Network": "", **{name.lstrip("."): name for name in state.stations}}
        slider = {"low": 0.0, "high": 1.0, "step": 0.01, "moves": self._cut, "live": True}
        strip = self.controls(
            c.choice("Order", list(ORDERS), state.param.order),
            c.choice("Matrix", stations, state.param.station, state.use_station, menu=True),
            c.slider("Threshold", state.param.threshold, **slider),
            c.readout(self._count_families, muted=True, grow=True),
            c.choice("Gather", self._channel_names, state.param.channel, menu=True),
        )
        fill = {"sizing_mode": "stretch_both", "margin": 0}
        left = pn.Column(tree, matrix, width=410, sizing_mode="stretch_height", margin=0)
        right = pn.Column(where, when, width=210, sizing_mode="stretch_height", margin=0)
        body = pn.Row(left, pn.Column(self._waveforms.plot, **fill), right, **fill)
        return pn.Column(strip, body, height=550, sizing_mode="stretch_width", margin=0)

    def _matrix_plot(self) -> Any:
        count = len(self.state.similarity)
        ranges = {"x_range": Range1d(), "y_range": Range1d()}
        self._matrix = plot = plots.figure("matrix", "Event", min_border_left=40, **ranges)
        plot.update(min_border_right=46, toolbar_inner=False, toolbar_location="below")
        plot.toolbar.autohide = False
        self._zoom(0, count - 1)
        self._image = ColumnDataSource({"image": []})
        palette = Magma256[::-1]
        shades = LinearColorMapper(palette=palette, low=0, high=_LEVELS, high_color=GREY)
        plot.image("image", -0.5, -0.5, count, count, source=self._image, color_mapper=shades)
        self._scale = scale = LinearColorMapper(palette=palette, low=0, high=1)
        look = {"width": 8, "padding": 4, "major_label_text_font_size": "10px"}
        plot.add_layout(ColorBar(color_mapper=scale, background_fill_alpha=0, **look), "right")
        self._marks = ColumnDataSource({name: [] for name in ("left", "right", "top", "bottom")})
        plot.quad(source=self._marks, fill_alpha=0, line_color=SKY, line_width=1.5)
        plot.add_tools(box := BoxSelectTool(renderers=[], description="Select a block"))
        plot.toolbar.active_drag = box
        plot.on_event(Tap, self.guard(lambda event: self.state.choose_cell(event.x, event.y)))
        plot.on_event(SelectionGeometry, self.guard(self._boxed))
        return plot

    def _tree_plot(self) -> Any:
        count = len(self.state.similarity)
        size = {"height": 115, "sizing_mode": "stretch_width", "min_border_left": 40}
        ranges = {"x_range": Range1d(-0.5, count - 0.5), "y_range": Range1d(1.12, -0.03)}
        self._tree = plot = plots.figure("tree", "", "CC", tools="", **size, **ranges)
        plot.min_border_right, plot.xaxis.visible = 46, False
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
        state = self.state
        leaves = state.rows if event.y > 1.02 else state.similarity.order("family")
        state.choose_family(leaves[int(np.clip(round(event.x), 0, leaves.size - 1))])

    def _boxed(self, event: Any) -> None:
        if event.final and (box := event.geometry)["type"] == "rect":
            self.state.choose_block((box["x0"], box["x1"]), (box["y0"], box["y1"]))

    def _zoom(self, first: int, last: int) -> None:
        count = len(self.state.similarity)
        for axis, way in ((self._matrix.x_range, 1), (self._matrix.y_range, -1)):
            start, end = (first - 0.5, last + 0.5)[::way]
            home = (-0.5, count - 0.5)[::way]
            axis.update(start=start, end=end, reset_start=home[0], reset_end=home[1])

    def _channel_names(self) -> dict[str, str]:
        return {short_name(name): name for name in self.state.channels}

    def _count_families(self) -> str:
        family = self.state.families
        word = "family" if family.max() == 1 else "families"
        return f"{family.max()} {word}, {(family == 0).sum()} alone"

    def _changed(self, part: str, *key: object) -> bool:
        changed = self._drawn.get(part) != key
        self._drawn[part] = key
        return changed

    def refresh(self) -> None:
        state = self.state
        self._cut.location = state.threshold
        if self._changed("matrix", state.station, state.order):
            cc = state.similarity.matrix["cc"].to_numpy()
            self._scale.low = low = background_cc(cc)
            shades = ((cc - low) * (_LEVELS / (1 - low))).clip(0, _LEVELS)
            levels = np.nan_to_num(shades + 0.5, nan=255).astype(np.uint8)
            self._image.data = {"image": [levels[state.rows][:, state.rows]]}
            self._matrix.xaxis.axis_label = f"Events, by {state.order}"
            self._zoom(0, len(cc) - 1)
            self._tree.x_range.update(tags=[state.order == "family"], start=-0.5, end=len(cc) - 0.5)
        if recoloured := self._changed("families", state.station, state.order, state.threshold):
            self._draw_families()
        choice = state.station, state.chosen, state.is_pair
        if self._changed("chosen", *choice) or recoloured:
            self._chosen.data = {
                k: np.asarray(v)[state.chosen] for k, v in self._events.data.items()
            }
            self._draw_marks()
        if self._changed("waveforms", *choice, state.channel):
            self._draw_waveforms()

    def _draw_families(self) -> None:
        state, events = self.state, self.state.similarity.events
        colours = family_colours(state.families)
        place, cc, leaf = state.similarity.branches()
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

    def _draw_marks(self) -> None:
        """Outline a cell's row and column, or the squares of a block along the diagonal."""
        places, last = self.state.places, len(self.state.similarity) - 1
        if self.state.is_pair:
            row, column = places
            top, bottom, left, right = np.array([[row, row, 0, last], [0, last, column, column]]).T
        else:
            places = np.sort(places)
            breaks = np.flatnonzero(np.diff(places) > 1)
            top = left = places[np.r_[0, breaks + 1]]
            bottom = right = places[np.r_[breaks, -1]]
        edges = {"left": left - 0.5, "right": right + 0.5, "top": top - 0.5, "bottom": bottom + 0.5}
        self._marks.data = edges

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
            count = len(state.chosen)
            title = (
                f"{count} event{'s' * (count > 1)} and their stack,\non {short_name(state.channel)}"
            )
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
            Key("x", "Zoom to the selection", lambda: self._zoom(*np.sort(state.places)[[0, -1]])),
            Key("o", "Show the whole matrix", lambda: self._zoom(0, last)),
            Key("n", "Next channel of the gather", lambda: state.step_channel(1)),
            Key("b", "Previous channel of the gather", lambda: state.step_channel(-1)),
            Key("+", "Raise the threshold", cut(0.01)),
            Key("-", "Lower the threshold", cut(-0.01)),
        ]

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state = self.state

        def matrix(path: Path) -> None:
            save_figure(plot_similarity(state.similarity, state.threshold, state.order), path)

        def aligned() -> Any:
            return state.similarity.aligned(state.chosen_ids)

        return {
            "families.csv": lambda path: write_table(state.table, path),
            "similarity.pdf": matrix,
            "similarity.png": matrix,
            "selection.pdf": lambda path: save_figure(plot_aligned_events(aligned()), path),
            "stack.mseed": lambda path: write_waveforms(aligned().to_stream(), path),
            "matrix.nc": lambda path: state.similarity.write(path),
        }

    def script(self) -> str:
        state, used = self.state, self.state.similarity.matrix.attrs
        given = {name: used[name] for name in ("station", "phase", "max_lag_s", "min_snr")}
        arguments = "".join(f", {name}={value!r}" for name, value in given.items() if value)
        return (
            "from seisdepth.sequence.similarity import similarity_matrix\n\n"
            f"similarity = similarity_matrix(source{arguments})  # your detections or records\n"
            f"families = similarity.families({state.threshold:g})\n"
            f"aligned = similarity.aligned({state.chosen_ids!r})\n"
        )
