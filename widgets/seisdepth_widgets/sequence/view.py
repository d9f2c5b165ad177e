"""The sequence view: its controls, keys and exports."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap

from seisdepth.errors import InputError, counted
from seisdepth.figures.location import plot_relocation
from seisdepth.figures.sequence import COURSES, plot_sequence
from seisdepth.figures.source_size import plot_spectral_ratios, plot_stress_drops
from seisdepth.figures.style import save_figure
from seisdepth.io.events import PickSource
from seisdepth.io.table.write import write_table
from seisdepth.location import FaultPlane, Locations, Relocation
from seisdepth.sequence.source_size import SourceSizes
from seisdepth_widgets import controls as c
from seisdepth_widgets.links import Shared
from seisdepth_widgets.sequence.detail import DetailPane
from seisdepth_widgets.sequence.panels import Panels
from seisdepth_widgets.sequence.state import SequenceState
from seisdepth_widgets.tool import Key, Tool


class SequenceView(Tool[SequenceState]):
    """A sequence in map, sections and time, with the evidence for the event that is clicked.

    Parameters
    ----------
    events
        The result of `relocate` or `locate`, or any catalog, such as `hypoDD.reloc` or a study's.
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
        "A grey cross": "An event that was not relocated; no plane is fitted to it",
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
        return self.tall(strip, *rows, height=560)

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
            c.readout(self._plane_words, muted=True),
            c.choice("Colour", ["time", "depth"], state.param.colour, menu=True),
            c.toggle(
                "Not relocated", state.param.others, state.show_others, shown=state.has_others
            ),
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
            c.text("Event", lambda: state.event["event_id"], state.show_event, width=165),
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

    def _plane_words(self) -> str:
        plane = self.state.plane
        if plane.strike_error_deg is None or plane.dip_error_deg is None:
            return "no plane" * (self.state.attitude is None)
        return f"± {max(plane.strike_error_deg, 1):.0f}°, {max(plane.dip_error_deg, 1):.0f}°"

    def _tally(self) -> str:
        state = self.state
        total, unmoved = len(state.events), state.unmoved[: state.visible].sum()
        parts = (
            f"{state.visible:,} of " * (state.visible < total) + counted(total, "event"),
            f"{unmoved:,} not relocated (×)" if unmoved else "",
            f"{len(state.selection):,} selected" if state.chosen else "",
        )
        return ", ".join(filter(None, parts))

    def _describe(self) -> str:
        state = self.state
        event, note = state.event, state.event.get("note")
        if state.stage == "before" and state.has_before:
            depth_km = state.places(before=True)["depth_km"].iloc[state.current]
            place = "no earlier place" if np.isnan(depth_km) else f"{depth_km:.2f} km deep before"
        else:
            place = _place_words(event, state.unmoved[state.current])
        parts = (
            f"{event['time']:%Y-%m-%d %H:%M:%S.%f}"[:-4],
            f"M {event['magnitude']:z.1f}" if pd.notna(event["magnitude"]) else "",
            place,
            note if isinstance(note, str) else "",
            state.sizes.describe(event["event_id"]) if state.sizes else "",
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
        before, self._drawn[part] = (
            self._drawn.get(part),
            (self.state.cluster, self.state.others, *values),
        )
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

    def shared(self) -> dict[str, Shared]:
        state = self.state
        return {
            "event": Shared(lambda: state.event["event_id"], state.show_event),
            "selection": Shared(lambda: state.chosen_ids, state.choose_ids),
        }

    def _choices(self) -> dict[str, Any]:
        """Return the arguments of `plot_sequence` that the controls have set."""
        state = self.state
        choices = {"stage": state.stage, "colour": state.colour, "course": state.course}
        if state.visible < len(state.events):
            choices["until"] = state.events["time"].iloc[state.visible - 1].isoformat()
        return choices | ({"selected": list(state.chosen_ids)} if state.chosen else {})

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state, relocation, sizes = self.state, self.state.relocation, self.state.sizes

        def whole() -> Any:
            given: dict[str, Any] = {"before": state.before, "sizes": sizes}
            return plot_sequence(state.events, state.plane, **given, **self._choices())

        def moved() -> Any:
            return plot_relocation(self._narrowed(relocation, "was relocated"), state.plane)

        figures = {"sequence.pdf": whole, "sequence.png": whole}
        if relocation:
            figures["relocation.pdf"] = moved
        if sizes:
            figures["ratios.pdf"] = lambda: plot_spectral_ratios(sizes, state.event["event_id"])
            figures["stress-drops.pdf"] = lambda: plot_stress_drops(
                self._narrowed(sizes, "has a size")
            )
        return {
            "events.csv": lambda path: write_table(self.result, path),
            **{name: partial(_save, draw) for name, draw in figures.items()},
        }

    def _narrowed(self, result: Any, wanted: str) -> Any:
        """Return a result with only the events that are selected, or else shown."""
        events = result.events[result.events["event_id"].isin(self.result["event_id"])]
        if events.empty:
            raise InputError(f"No event on show {wanted}. Move the red line, or press x.")
        return replace(result, events=events)

    def script(self) -> str:
        state, plane = self.state, self.state.plane
        names = ("latitude", "longitude", "depth_km", "strike_deg", "dip_deg")
        lines = [
            "from seisdepth.figures import plot_sequence",
            "from seisdepth.location import FaultPlane",
            "",
            f"plane = FaultPlane({', '.join(f'{n}={getattr(plane, n)!r}' for n in names)})",
        ]
        if state.relocation:
            lines.append("events, before = relocation.catalog, relocation.start")
        if state.cluster or not state.others:
            lines.append(
                f'events = events[events["event_id"].isin({state.events["event_id"].tolist()!r})]'
            )
        given = ["before=before"] * state.has_before + ["sizes=sizes"] * bool(state.sizes)
        given += [f"{name}={value!r}" for name, value in self._choices().items()]
        return "\n".join([*lines, f"figure = plot_sequence(events, plane, {', '.join(given)})", ""])


def _place_words(event: pd.Series, unmoved: bool) -> str:
    text = f"{event['depth_km']:.2f} km deep"
    if unmoved:
        why = event.get("reason")
        return f"{text} · not relocated" + (f": {why}" if isinstance(why, str) and why else "")
    if pd.notna(error := event.get("relative_error_km", event.get("depth_error_km"))):
        relative = "cluster" in event
        text += f" (± {1000 * error:.0f} m in its cluster)" if relative else f" (± {error:.2f})"
    if "cluster" in event and "airquake" in event:
        text += f" · moved {event['shift_km']:.2f} km"
        text += " · held below the ground" * (str(event["airquake"]) == "True")
    return text


def _save(draw: Callable[[], Any], path: Path) -> None:
    save_figure(draw(), path)
