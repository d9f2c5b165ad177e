"""The sequence view: its controls, keys and exports."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap

from seisdepth.errors import InputError
from seisdepth.figures.location import plot_fault_plane, plot_relocation
from seisdepth.figures.source_size import plot_spectral_ratios, plot_stress_drops
from seisdepth.figures.style import save_figure
from seisdepth.io.events import PickSource
from seisdepth.io.table.write import write_table
from seisdepth.location import FaultPlane, Locations, Relocation
from seisdepth.sequence.source_size import SourceSizes
from seisdepth_widgets import controls as c
from seisdepth_widgets.sequence.detail import DetailPane
from seisdepth_widgets.sequence.panels import Panels
from seisdepth_widgets.sequence.state import COURSES, SequenceState
from seisdepth_widgets.tool import Key, Tool


class SequenceView(Tool[SequenceState]):
    """A sequence in map, sections and time, with the evidence for the event that is clicked.

    Parameters
    ----------
    events
        The result of `relocate` or `locate`, or any catalog, such as `hypoDD.reloc`.
    before
        The events' earlier places. A relocation brings its own.
    locations
        The result of `locate`, for each event's picks and residuals.
    sizes
        The result of `source_sizes`, for the source patches and spectral ratios.
    plane
        Gives the strike and dip. By default they are fitted to the events.
    worksheet
        A file that keeps the strike and dip.
    """

    title = "Sequence"
    gestures: ClassVar[Mapping[str, str]] = {
        "Click an event": "Show its picks, differential times or spectral ratios",
        "Lasso, from a figure's toolbar": "Select events in all figures, to fit or export",
        "Drag the red line": "Hide later events",
        "Ctrl + wheel": "Zoom",
        "A dashed patch": "Its radius is only a bound",
    }

    def __init__(
        self,
        events: "Relocation | Locations | PickSource",
        *,
        before: "PickSource | None" = None,
        locations: Locations | None = None,
        sizes: SourceSizes | None = None,
        plane: FaultPlane | None = None,
        worksheet: str | Path | None = None,
    ) -> None:
        super().__init__(SequenceState(events, before, locations, sizes, plane, worksheet))

    @property
    def result(self) -> pd.DataFrame:
        """The selected events, or all that are shown, with their sizes."""
        return self.state.selection

    @property
    def plane(self) -> FaultPlane:
        """The plane of the sections."""
        return self.state.plane

    def view(self) -> pn.viewable.Viewable:
        self._panels, self._detail = Panels(), DetailPane()
        self._drawn: dict[str, object] = {}
        figures = self._panels.plots
        for name, plot in figures.items():
            plot.on_event(Tap, self.guard(self._tapper(name)))
        self._panels.dots.selected.on_change("indices", self._selected)
        self.on_drag(self._panels.now, self.state.show_until)
        fill: dict[str, Any] = {"sizing_mode": "stretch_both", "margin": 0}
        rows = (
            pn.Row(figures["map"], figures["along"], figures["across"], **fill),
            pn.Row(figures["fault"], figures["time"], self._detail.layout, **fill),
        )
        strip = self.controls(*self._controls(), height=90)
        return pn.Column(strip, *rows, height=560, sizing_mode="stretch_width", margin=0)

    def _controls(self) -> list[c.Control]:
        state = self.state
        clusters = {"all": 0, **{str(number): number for number in state.clusters}}
        stages = list(state.param.stage.objects)
        angle: dict[str, Any] = {"step": 5, "unit": "°", "width": 52}
        return [
            c.choice("", stages, state.param.stage, shown=state.has_before, tip="v"),
            c.choice(
                "Cluster",
                clusters,
                state.param.cluster,
                state.show_cluster,
                menu=True,
                shown=bool(state.clusters),
            ),
            c.number("Strike", lambda: round(state.plane.strike_deg), state.turn, **angle),
            c.number("Dip", lambda: round(state.plane.dip_deg), partial(state.turn, None), **angle),
            c.button("Fit", state.fit_plane, tip="Fit the plane to the selection (f)"),
            c.choice("Colour", ["time", "depth"], state.param.colour),
            c.gap(),
            c.readout(self._tally, muted=True),
            c.line_break(),
            c.slider(
                "Until",
                state.param.until,
                state.show_until,
                moves=self._panels.now,
                low=0,
                high=lambda: self._step() * (state.time[-1] // self._step() + 1),
                step=self._step,
            ),
            c.choice("Against time", list(COURSES), state.param.course, menu=True),
            c.gap(),
            c.text("Event", lambda: state.event["event_id"], state.show_event, width=130),
            c.choice("", state.details, state.param.detail, shown=len(state.details) > 1, tip="d"),
            c.line_break(),
            c.readout(self._describe, grow=True),
        ]

    def _step(self) -> float:
        return float(10 ** np.floor(np.log10(max(self.state.time[-1], 1) / 100)))

    def _tapper(self, name: str) -> Callable[[Any], None]:
        def tapped(event: Any) -> None:
            row = self._panels.nearest(name, event.x, event.y, self.state.visible)
            if row is not None:
                self.state.current = row

        return tapped

    def _selected(self, attr: str, old: list[int], new: list[int]) -> None:
        self.state.chosen = [int(row) for row in new]

    def _tally(self) -> str:
        state = self.state
        missing = len(state.relocation.left_out) if state.relocation else 0
        parts = (
            f"{state.visible:,} of {len(state.events):,} events",
            f"{len(state.chosen):,} selected" if state.chosen else "",
            f"{missing:,} not relocated" if missing else "",
        )
        return ", ".join(filter(None, parts))

    def _describe(self) -> str:
        event, sizes = self.state.event, self.state.sizes
        error, note = event.get("depth_error_km", np.nan), event.get("note")
        relative = "cluster" in event
        doubt = f" (± {1000 * error:.0f} m in its cluster)" if relative else f" (± {error:.2f})"
        parts = (
            f"{event['time']:%Y-%m-%d %H:%M:%S.%f}"[:-4],
            f"M {event['magnitude']:z.1f}" if pd.notna(event["magnitude"]) else "",
            f"{event['depth_km']:.2f} km deep{doubt if pd.notna(error) else ''}",
            f"moved {event['shift_km']:.2f} km" if self.state.relocation else "",
            "held below the ground" if self.state.relocation and event["airquake"] else "",
            note if isinstance(note, str) else "",
            sizes.describe(event["event_id"]) if sizes else "",
        )
        return " · ".join(filter(None, parts))

    def refresh(self) -> None:
        state = self.state
        fresh = self._changed("events", state.stage, state.course, state.colour, state.plane)
        if fresh:
            self._panels.show_events(state)
        self._panels.show_moment(state, fresh=fresh)
        if self._changed("detail", state.detail, state.current):
            self._detail.show(state)

    def _changed(self, part: str, *values: object) -> bool:
        before, self._drawn[part] = self._drawn.get(part), (self.state.cluster, *values)
        return before != self._drawn[part]

    def keys(self) -> list[Key]:
        state = self.state
        return [
            Key("v", "Before or after relocation", state.swap_stage),
            Key("d", "Picks, differential times or spectral ratios", state.next_detail),
            *(Key(key, "Next event", lambda: state.step(1)) for key in ("n", "ArrowRight")),
            *(Key(key, "Previous event", lambda: state.step(-1)) for key in ("b", "ArrowLeft")),
            Key("f", "Fit the plane to the selection", state.fit_plane),
            Key("x", "Select nothing", lambda: state.param.update(chosen=[])),
        ]

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state, relocation, sizes = self.state, self.state.relocation, self.state.sizes
        figures = {"fault-plane.pdf": lambda: plot_fault_plane(self._events(), sizes, state.plane)}
        if relocation:
            cluster = state.cluster or None
            figures["relocation.pdf"] = lambda: plot_relocation(relocation, state.plane, cluster)
        if sizes:
            figures["ratios.pdf"] = lambda: plot_spectral_ratios(sizes, state.event["event_id"])
            figures["stress-drops.pdf"] = lambda: plot_stress_drops(sizes)
        return {
            "events.csv": lambda path: write_table(self.result, path),
            **{name: partial(_save, draw) for name, draw in figures.items()},
        }

    def _events(self) -> pd.DataFrame:
        if (table := self.result).empty:
            raise InputError("No selected event is shown. Move the red line, or press x.")
        return table[list(self.state.events)]

    def script(self) -> str:
        state = self.state
        lines = [
            "from seisdepth.figures import plot_fault_plane",
            "from seisdepth.location import FaultPlane",
            "",
            f"plane = {state.plane!r}",
            *(["events = relocation.events"] if state.relocation else []),
            *([f'events = events[events["cluster"] == {state.cluster}]'] if state.cluster else []),
        ]
        if len(ids := self._events()["event_id"].tolist()) < len(state.events):
            lines.append(f'events = events[events["event_id"].isin({ids!r})]')
        lines.append(
            f"figure = plot_fault_plane(events, {'sizes' if state.sizes else None}, plane)"
        )
        return "\n".join(lines) + "\n"


def _save(draw: Callable[[], Any], path: Path) -> None:
    save_figure(draw(), path)
