"""The review's view: the stack and the timeline, beside the waves of one origin."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr"

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models import Span

from seisdepth.backprojection import Backprojection, compare_catalog
from seisdepth.backprojection.files import write_events
from seisdepth.errors import counted
from seisdepth.figures.backprojection import plot_backprojection, plot_surface_wave_evidence
from seisdepth.figures.style import GREY, save_figure
from seisdepth.io.catalog import CatalogSource
from seisdepth.io.table.write import write_table
from seisdepth.io.verdicts import ACCEPTED, REJECTED, UNSURE
from seisdepth.io.worksheet import worksheet_path
from seisdepth_widgets import controls as c
from seisdepth_widgets.backprojection.panes import StackMap, Timeline, Waves
from seisdepth_widgets.backprojection.state import VERDICTS, ReviewState
from seisdepth_widgets.links import Shared
from seisdepth_widgets.tool import Key, Tool

_NEAR = 0.02  # of the timeline's width: a click this close takes the entry
_LISTED = 100  # entries in the menu, on each side of the one in view


class BackprojectionReview(Tool[ReviewState]):
    """Accept, reject or doubt surface-wave detections by key, each beside its evidence.

    Parameters
    ----------
    found
        From `backproject` or `read_backprojection`.
    catalog
        Shown beside the detections. Its missed events can be looked at too.
    reviewer
        The name that is saved with each verdict; it can be typed in the tool.
    worksheet
        The file that keeps the verdicts. By default `backprojection.worksheet.json`, beside the
        records or, if they have no folder, in the working directory.
    """

    title = "Surface waves"
    gestures: ClassVar[Mapping[str, str]] = {
        "Click the timeline": "Show that event, or the stack at any time; grey is distant waves",
        "Click a trace": "Show its spectrogram; grey traces do not see the event",
        "Ctrl + wheel": "Zoom",
    }

    def __init__(
        self,
        found: Backprojection,
        catalog: CatalogSource | None = None,
        *,
        reviewer: str = "",
        worksheet: str | Path | None = None,
    ) -> None:
        folder = found.records.folder or Path.cwd()
        path = worksheet or worksheet_path(folder, "backprojection.worksheet.json")
        super().__init__(ReviewState(found, catalog, path, reviewer))

    @property
    def decided(self) -> pd.DataFrame:
        """All detections, each with the latest `verdict`, its `reviewer` and `decided_at`.

        `verdicts` lists every reviewer's, and `disputed` says that they differ.
        """
        state = self.state
        table = state.matched.table().set_index(state.entries["event_id"])
        return state.found.events.join(table[table.index.notna()], on="event_id")

    @property
    def unmatched(self) -> pd.DataFrame:
        """The saved verdicts that fit none of these detections. They stay in the worksheet."""
        return self.state.matched.unmatched_table()

    @property
    def result(self) -> Backprojection:
        """The detections that were not rejected."""
        return self.state.found.select(self.decided["verdict"] != REJECTED)

    def view(self) -> pn.viewable.Viewable:
        state, step_s = self.state, self.state.found.settings.step_s
        self._shown: tuple[object, ...] = (None, None, None)
        self._cursor = Span(dimension="height", line_color=GREY, line_dash="dotted", location=0)
        self.on_drag(self._cursor, state.slide)
        self._map, self._timeline = StackMap(state, self._cursor), Timeline(state)
        self._waves = Waves(self._cursor)
        self._timeline.plot.on_event(Tap, self.guard(self._tapped_timeline))
        self._waves.section.on_event(Tap, self.guard(self._tapped_section))
        reach_s = step_s * (state.evidence.frame_s.size // 2)
        limits = {"low": -reach_s, "high": reach_s, "step": step_s, "width": 130}
        strip = self.controls(
            c.choice("Event", self._menu, state.param.current, self._chosen, menu=True, width=300),
            c.button("Accept", lambda: state.decide(ACCEPTED), strong=True, tip="a", decides=True),
            c.button("Reject", lambda: state.decide(REJECTED), tip="r", decides=True),
            c.button("Unsure", lambda: state.decide(UNSURE), tip="q", decides=True),
            c.text("Reviewer", state.param.reviewer, placeholder="your name", width=110),
            c.readout(self._tally, muted=True, grow=True),
            c.line_break(),
            c.slider(
                "Map time (s)", state.param.frame_s, state.slide, moves=self._cursor, **limits
            ),
            c.readout(self._describe, grow=True, wrap=True),
            height=64,
        )
        fill = {"sizing_mode": "stretch_both", "margin": 0}
        left = pn.Column(self._map.plot, self._timeline.plot, **fill)
        right = pn.Column(self._waves.section, self._waves.spectrogram, **fill)
        body = pn.Row(left, right, **fill)
        return self.tall(strip, body, height=550)

    def _menu(self) -> dict[str, int | None]:
        state, verdicts = self.state, self.state.verdicts
        first = max((state.current or 0) - _LISTED, 0)
        options: dict[str, int | None] = {} if state.current is not None else {"no event": None}
        for row in state.entries[first : first + 2 * _LISTED].itertuples():
            words = (
                f"{row.Index + 1}. {row.time:%Y-%m-%d %H:%M:%S}",
                row.status,
                verdicts[row.Index],
            )
            options[" · ".join(filter(None, words))] = row.Index
        return options

    def _chosen(self, row: int | None) -> None:
        if row is not None:
            self.state.show(row)

    def _tally(self) -> str:
        state = self.state
        counts = [*((state.verdicts == each).sum() for each in VERDICTS), state.undecided.sum()]
        return "{} ✓  {} ✗  {} ?  {} to go".format(*counts) + state.doubts

    def _describe(self) -> str:
        state, entry = self.state, self.state.entry
        if entry is None:
            return f"{state.evidence.time:%Y-%m-%d %H:%M:%S}: the records from the highest point"
        listed = f"{entry.get('catalog_id')}"
        if pd.notna(magnitude := entry.get("catalog_magnitude")):
            listed += f" (M {magnitude:.1f})"
        if entry["status"] == "missed":
            return f"Not detected: the catalog's {listed}"
        parts = (
            f"Score {entry['score']:.0f} at {counted(int(entry['station_count']), 'station')}",
            f"±{entry['horizontal_error_km']:.0f} km",
            "" if np.isnan(entry["magnitude"]) else f"M {entry['magnitude']:.1f}",
            f"{entry['miss_km']:.0f} km from {listed}" if entry["status"] == "matched" else "",
            "not in the catalog" if entry["status"] == "new" else "",
            state.matched.in_words(state.current),
        )
        return " · ".join(filter(None, parts))

    def _tapped_timeline(self, event: Tap) -> None:
        shown, apart_ms = self._timeline.plot.x_range, np.abs(self._timeline.x - event.x)
        width_ms = shown.end - shown.start
        if apart_ms.size and not apart_ms.min() > _NEAR * width_ms:
            self.state.show(int(apart_ms.argmin()))
        else:
            step = f"{self.state.found.settings.step_s}s"
            self.state.look_at(pd.Timestamp(round(event.x), unit="ms", tz="UTC").round(step))

    def _tapped_section(self, event: Tap) -> None:
        distance_km = self.state.evidence.stations["distance_km"].to_numpy()
        self.state.station = int(np.abs(distance_km - event.y).argmin())

    def refresh(self) -> None:
        state = self.state
        evidence, decisions, station = self._shown
        self._shown = state.evidence, state.given, state.station
        if decisions is not state.given:
            self._map.show_verdicts(state)
            self._timeline.show_verdicts(state)
        if evidence is not state.evidence:
            self._map.show_evidence(state.evidence, state.found.settings.threshold)
            self._timeline.show_evidence(state.evidence)
            self._waves.show_evidence(state.evidence)
        if evidence is not state.evidence or station != state.station:
            self._waves.show_station(state.evidence, state.station)
        self._map.show_choice(state)
        self._cursor.location = state.frame_s

    def subject(self) -> str:
        return self.state.subject

    def shared(self) -> dict[str, Shared]:
        return {"event": Shared(lambda: self.state.event_id, self.state.open)}

    def keys(self) -> list[Key]:
        state, step_s = self.state, self.state.found.settings.step_s
        return [
            Key("a", "Accept, and go on", lambda: state.decide(ACCEPTED), decides=True),
            Key("r", "Reject, and go on", lambda: state.decide(REJECTED), decides=True),
            Key("q", "Unsure, and go on", lambda: state.decide(UNSURE), decides=True),
            Key("Backspace", "Take the verdict back", lambda: state.decide(None), decides=True),
            Key("n", "Next event", lambda: state.step(1)),
            Key("b", "Previous event", lambda: state.step(-1)),
            Key("Space", "Next without a verdict", state.next_undecided),
            Key("ArrowRight", "The map a step later", lambda: state.slide(state.frame_s + step_s)),
            Key("ArrowLeft", "A step earlier", lambda: state.slide(state.frame_s - step_s)),
            Key("ArrowUp", "A farther station's spectrogram", lambda: state.step_station(1)),
            Key("ArrowDown", "A nearer station's", lambda: state.step_station(-1)),
        ]

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state = self.state

        def kept(path: Path) -> None:
            write_events(self.decided[self.decided["verdict"] != REJECTED], path)

        def overview(path: Path) -> None:
            found = self.result
            comparison = None if state.catalog is None else compare_catalog(found, state.catalog)
            save_figure(plot_backprojection(found, comparison), path)

        def this_event(path: Path) -> None:
            figure = plot_surface_wave_evidence(
                state.evidence, frame_s=state.frame_s, station=state.station
            )
            save_figure(figure, path)

        return {
            "events.csv": kept,
            "events.xml": kept,
            "verdicts.csv": lambda path: write_table(self.decided, path),
            "overview.pdf": overview,
            "this-event.pdf": this_event,
        }

    def script(self) -> str:
        rejected = self.decided.query(f"verdict == {REJECTED!r}")["event_id"].tolist()
        return (
            f"rejected = {rejected!r}\n"
            'kept = found.select(~found.events["event_id"].isin(rejected))\n'
        )
