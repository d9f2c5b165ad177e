"""The live section of a depth catalog, with the workbench under it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import ClassVar

import panel as pn
from bokeh.events import Tap

from seisdepth.depth.catalog import DepthCatalog
from seisdepth.depth.catalog.section import along_strike
from seisdepth.figures.depth_catalog import GROUP_COLOURS, GROUP_NAMES, plot_depth_catalog
from seisdepth.figures.style import save_figure
from seisdepth.io.formats.fsp import SlipModel, read_fsp
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth_widgets import controls
from seisdepth_widgets.depth_catalog.plots import Cut, Events, Map, Ties, describe
from seisdepth_widgets.depth_catalog.state import CatalogState
from seisdepth_widgets.links import Shared
from seisdepth_widgets.tool import Key, Tool

_SYMBOLS = {"A": "●", "B": "■", "C": "▲", "": "×"}


class DepthReview(Tool[CatalogState]):
    """Review a depth catalog, the most doubtful events first.

    A click on an event opens it in the workbench below. Each decision there is saved at once,
    and the depths that rest on it are computed again, here and in the catalog's files.

    Parameters
    ----------
    catalog
        What `sequence_depths` returned.
    slip, strike_deg
        As for `plot_depth_catalog`.
    """

    title = "Depth catalog"
    gestures: ClassVar[Mapping[str, str]] = {"Click an event": "Open it in the workbench"}

    def __init__(
        self,
        catalog: DepthCatalog,
        slip: SlipModel | str | Path | None = None,
        *,
        strike_deg: float | None = None,
    ) -> None:
        super().__init__(CatalogState(catalog))
        self._slip = read_fsp(slip) if isinstance(slip, str | Path) else slip
        self._section = along_strike(catalog.events, self._slip, strike_deg)
        self._labels: tuple[DepthCatalog | None, dict[str, str]] = (None, {})

    @property
    def result(self) -> DepthCatalog:
        """The catalog with every decision so far."""
        self.state.wait()
        return self.state.catalog

    def open(self, event_id: str) -> None:
        """Show an event in the workbench, as a click does."""
        self.state.open(event_id)

    def panel(self, *, bar: bool = True) -> pn.Column:
        """Return the section with the workbench under it; each has its own bar and keys."""
        self._below = pn.Column(sizing_mode="stretch_width", margin=0)
        return pn.Column(super().panel(bar=bar), self._below, sizing_mode="stretch_width", margin=0)

    def view(self) -> pn.viewable.Viewable:
        state, events = self.state, self.state.catalog.events
        self._map, self._cut = Map(events, self._section), Cut(events, self._section, self._slip)
        self._ties = Ties(self._cut.plot.y_range)
        self._drawn: tuple[DepthCatalog | None, bool] = (None, False)
        for figure in (self._map, self._cut):
            figure.plot.on_event(Tap, self.guard(self._clicker(figure)))
        strip = self.controls(
            controls.button("Back", lambda: state.step(-1)),
            controls.choice("Queue", self._queue, lambda: state.event_id, state.select, menu=True),
            controls.button("Next", lambda: state.step(1)),
            controls.button("Open in workbench", state.open, strong=True),
            controls.toggle("Old depths", state.param.old_depths),
            controls.gap(),
            *(controls.readout(self._count(g), colour=c) for g, c in GROUP_COLOURS.items()),
        )
        reason = controls.readout(lambda: state.row["reason"], wrap=True, grow=True)
        figures = [pn.pane.Bokeh(f.plot, margin=0) for f in (self._map, self._cut, self._ties)]
        return pn.Column(
            strip,
            pn.Row(*figures, height=240, sizing_mode="stretch_width", margin=0),
            self.controls(reason, height=38),
            sizing_mode="stretch_width",
            margin=0,
        )

    def refresh(self) -> None:
        state, events = self.state, self.state.catalog.events
        if self._drawn != (state.catalog, state.old_depths):
            self._drawn = (state.catalog, state.old_depths)
            self._map.show(events, self._map.x, self._map.y)
            self._cut.show_depths(events, state.old_depths)
        for figure in (self._map, self._cut):
            figure.ring(state.event_id)
        self._ties.show(state.catalog, state.event_id, state.row)
        if state.workbench is not None and not self._below.objects:
            self._below.objects = [state.workbench.panel()]

    def shared(self) -> Mapping[str, Shared]:
        return {"event": Shared(lambda: self.state.event_id, self.state.select)}

    def keys(self) -> Sequence[Key]:
        return [
            Key("n", "Next in the queue", lambda: self.state.step(1)),
            Key("b", "Back in the queue", lambda: self.state.step(-1)),
            Key("Enter", "Open in the workbench", self.state.open),
        ]

    def exports(self) -> Mapping[str, Callable[[Path], object]]:
        def figure(path: Path) -> None:
            strike_deg = self._section.strike_deg
            save_figure(plot_depth_catalog(self.result, self._slip, strike_deg=strike_deg), path)

        return {
            "events.csv": lambda path: write_table(self.result.events, path),
            "events.xml": lambda path: write_quakeml(self.result.events, path),
            "depths.png": figure,
            "depths.pdf": figure,
        }

    def script(self) -> str:
        catalog = self.state.catalog
        given = "".join(f", {name}={value}" for name, value in catalog.source.given.items())
        return (
            "from seisdepth import read_sequence\n"
            "from seisdepth.depth.catalog import CatalogSettings, sequence_depths\n"
            "from seisdepth.depth.relative import RelativeSettings\n\n"
            f"sequence = read_sequence({str(catalog.source.folder)!r}{given})\n"
            f"settings = {catalog.settings!r}\n"
            f"out, worksheet = {catalog.out and str(catalog.out)!r}, {str(catalog.worksheet)!r}\n"
            "catalog = sequence_depths(sequence, out, settings, worksheet=worksheet)\n"
        )

    def _queue(self) -> dict[str, str]:
        if self._labels[0] is not self.state.catalog:
            rows = self.state.catalog.events.set_index("event_id").loc[self.state.queue]
            labels = {f"{name}: {describe(row)}": name for name, row in rows.iterrows()}
            self._labels = (self.state.catalog, labels)
        return self._labels[1]

    def _count(self, group: str) -> Callable[[], str]:
        name = GROUP_NAMES[group].partition(":")[0]
        return lambda: f"{_SYMBOLS[group]} {name} {self.state.catalog.groups[name]}"

    def _clicker(self, figure: Events) -> Callable[[Tap], None]:
        def click(event: Tap) -> None:
            if event_id := figure.nearest(event.x or 0, event.y or 0):
                self.state.open(event_id)

        return click
