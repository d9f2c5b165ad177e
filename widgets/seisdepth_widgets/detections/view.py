"""The review's view: the correlation trace, each detection over its template, and all of them."""

# Bokeh's stubs lack models and arguments that it has.
# mypy: disable-error-code="arg-type, attr-defined, call-arg, operator, union-attr"

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import panel as pn
from bokeh.events import Tap
from bokeh.models import ColumnDataSource, Range1d

from seisdepth.figures.detection import plot_detection_evidence, plot_detections
from seisdepth.figures.style import BLUE, GREY, VERMILION, save_figure
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.io.verdicts import ACCEPTED, REJECTED
from seisdepth.sequence.detection import Detections, Evidence
from seisdepth.sequence.detection.review import default_review
from seisdepth_widgets import controls as c
from seisdepth_widgets import plots
from seisdepth_widgets.detections.state import ORDERS, ReviewState
from seisdepth_widgets.links import Shared
from seisdepth_widgets.similarity.waveforms import WaveformPanel
from seisdepth_widgets.tool import Key, Tool

_SHOWN_S, _EVERY_SAMPLE_S, _BIN = 30.0, 60.0, 64
_LOOKS = {"": (GREY, "circle", 1), ACCEPTED: (BLUE, "circle", 1), REJECTED: (VERMILION, "x", 1.6)}
_TRACE = "This template's trace and threshold.\nDots off it: other templates, or a moved source"
_ALL = "All detections: grey undecided, blue accepted, × rejected"


class DetectionReview(Tool[ReviewState]):
    """Accept or reject detections by key, each beside its correlation trace and its template.

    Parameters
    ----------
    detections
        From `detect` or `read_detections`.
    reviewer
        The name that is saved with each verdict; by default the login.
    worksheet
        The file that keeps the decisions. By default `detections.worksheet.json`, beside the
        records or, if they have no folder, in the working directory.
    """

    title = "Detections"
    gestures: ClassVar[Mapping[str, str]] = {
        "Click a dot": "Show that detection",
        "Ctrl + wheel": "Zoom; the trace holds the whole hour",
    }

    def __init__(
        self, detections: Detections, *, worksheet: str | Path | None = None, reviewer: str = ""
    ) -> None:
        super().__init__(ReviewState(detections, worksheet or default_review(detections), reviewer))

    @property
    def decided(self) -> pd.DataFrame:
        """All detections, each with the latest `verdict`, its `reviewer` and `decided_at`.

        `verdicts` lists every reviewer's, and `disputed` says that they differ.
        """
        return self.state.detections.events.join(self.state.matched.table())

    @property
    def unmatched(self) -> pd.DataFrame:
        """The saved verdicts that fit none of these detections. They stay in the worksheet."""
        return self.state.matched.unmatched_table()

    @property
    def result(self) -> Detections:
        """The detections that were not rejected."""
        return self.state.detections.select(self.state.verdicts != REJECTED)

    def view(self) -> pn.viewable.Viewable:
        state = self.state
        self._shown: Evidence | None = None
        self._decided: object = None
        ranges = {"x_range": Range1d(-_SHOWN_S, _SHOWN_S), "y_range": Range1d(-0.4, 1.05)}
        trace = plots.figure(
            "trace", "Time after the origin (s)", "Mean CC", title=_TRACE, **ranges
        )
        self._trace = ColumnDataSource({"x": [], "cc": [], "threshold": []})
        trace.line("x", "cc", source=self._trace, color=plots.INK, line_width=0.7)
        dashed = {"color": VERMILION, "line_dash": "dashed", "name": "threshold"}
        trace.line("x", "threshold", source=self._trace, **dashed)
        overview = plots.figure(
            "events", "Time (UTC)", "Mean CC", title=_ALL, x_axis_type="datetime"
        )
        overview.y_range = Range1d(0, 1.06)
        trace.title.text_font_size = overview.title.text_font_size = "11px"
        self._neighbours, self._all, self._here, self._here_in_all = (
            ColumnDataSource({"x": [], "y": [], "colour": [], "marker": [], "size": []})
            for _ in range(4)
        )
        for plot, dots, ring in (
            (trace, self._neighbours, self._here),
            (overview, self._all, self._here_in_all),
        ):
            plot.scatter(
                "x", "y", source=dots, color="colour", marker="marker", size="size", line_width=1.8
            )
            plot.scatter("x", "y", source=ring, size=14, fill_alpha=0, line_color=plots.INK)
        trace.on_event(Tap, self.guard(self._tapped_trace))
        overview.on_event(Tap, self.guard(self._tapped_overview))
        self._overview, self._waveforms = overview, WaveformPanel("waveforms")
        strip = self.controls(
            c.button("Previous", lambda: state.step(-1), tip="b"),
            c.button("Next", lambda: state.step(1), tip="n"),
            c.button("Accept", lambda: state.decide(ACCEPTED), strong=True, tip="a", decides=True),
            c.button("Reject", lambda: state.decide(REJECTED), tip="r", decides=True),
            c.choice("Order", list(ORDERS), state.param.order, state.sort),
            c.text("Reviewer", state.param.reviewer, placeholder=state.who, width=120),
            c.gap(),
            c.readout(self._tally, muted=True),
            c.line_break(),
            c.readout(self._describe, grow=True),
            height=64,
        )
        fill = {"sizing_mode": "stretch_both", "margin": 0}
        columns = pn.Column(trace, overview, **fill), pn.Column(self._waveforms.plot, **fill)
        body = pn.Row(*columns, **fill)
        return self.tall(strip, body, height=550)

    def _tally(self) -> str:
        state = self.state
        verdicts = state.verdicts
        counts = [(verdicts == verdict).sum() for verdict in (ACCEPTED, REJECTED)]
        return (
            "{} accepted, {} rejected, {} to go".format(*counts, state.undecided.sum())
            + state.doubts
        )

    def _describe(self) -> str:
        state, event = self.state, self.state.event
        parts = (
            f"{state.place + 1} of {len(state.detections)}",
            f"{event['time']:%Y-%m-%d %H:%M:%S.%f}"[:-4],
            "" if np.isnan(event["magnitude"]) else f"M {event['magnitude']:z.1f}",
            f"mean CC {event['mean_cc']:.2f}, {event['mad_multiple']:.0f} MAD",
            f"moved {event['shift_km']:g} km" if event["shift_km"] else "",
            "" if event["new"] else "in the catalog",
            state.matched.in_words(state.current) or "undecided",
        )
        return " · ".join(filter(None, parts))

    def _after_s(self) -> np.ndarray:
        """Return each event's time after the one whose trace is drawn."""
        times = self.state.detections.events["time"]
        return (times - self.state.evidence.event["time"]).dt.total_seconds().to_numpy()

    def _tapped_trace(self, event: Tap) -> None:
        self.state.show(int(np.abs(self._after_s() - event.x).argmin()))

    def _tapped_overview(self, event: Tap) -> None:
        x, y, shown = self._all.data["x"], self._all.data["y"], self._overview.x_range
        width = shown.end - shown.start
        width = width if width > 0 else max(np.ptp(x), 1)
        self.state.show(int(np.hypot(2 * (x - event.x) / width, y - event.y).argmin()))

    def refresh(self) -> None:
        state, events = self.state, self.state.detections.events
        evidence: Evidence = state.evidence
        cc = events["mean_cc"].to_numpy()
        if self._decided is not state.given:
            self._decided = state.given
            colours, markers, scales = zip(*(_LOOKS[each] for each in state.verdicts), strict=True)
            sizes = np.clip(80 / len(events) ** 0.5, 3, 6) * np.array(scales)
            looks = {"colour": [*colours], "marker": [*markers], "size": sizes}
            time_ms = events["time"].dt.as_unit("ms").astype("int64").to_numpy(float)
            self._all.data = {"x": time_ms, "y": cc, **looks}
        after_s = self._after_s()
        self._neighbours.data = self._dots(np.flatnonzero(np.abs(after_s) < 3600), after_s)
        self._here.data = self._dots([state.current], after_s)
        self._here_in_all.data = self._dots([state.current], self._all.data["x"])
        if self._shown is evidence:
            return
        self._shown = evidence
        self._trace.data = _thinned(evidence)
        self._waveforms.overlay(
            f"{evidence.event['event_id']}, aligned at each station, with its CC\n"
            f"Red: template {evidence.event['template']}",
            evidence.window_s,
            evidence.waveforms,
            evidence.template,
            evidence.channels,
            evidence.channels["cc"].to_numpy(),
        )

    def _dots(self, rows: Any, x: np.ndarray) -> dict[str, list]:
        columns = {**self._all.data, "x": x}
        return {name: [values[row] for row in rows] for name, values in columns.items()}

    def subject(self) -> str:
        return self.state.subject

    def shared(self) -> dict[str, Shared]:
        return {"event": Shared(lambda: self.state.event_id, self.state.open)}

    def keys(self) -> list[Key]:
        state = self.state
        return [
            Key("a", "Accept, and go on", lambda: state.decide(ACCEPTED), decides=True),
            Key("r", "Reject, and go on", lambda: state.decide(REJECTED), decides=True),
            Key("Backspace", "Take the decision back", lambda: state.decide(None), decides=True),
            *(Key(key, "Next", lambda: state.step(1)) for key in ("n", "ArrowRight")),
            *(Key(key, "Previous", lambda: state.step(-1)) for key in ("b", "ArrowLeft")),
            Key("Space", "Next without a decision", state.next_undecided),
        ]

    def exports(self) -> dict[str, Callable[[Path], object]]:
        state = self.state

        def kept(path: Path) -> None:
            decided = self.decided.rename(columns={"verdict": "decision"})
            write_table(decided[decided["decision"] != REJECTED], path)

        return {
            "events.csv": kept,
            "events.xml": lambda path: write_quakeml(self.result.events, path),
            "picks.csv": lambda path: write_table(self.result.picks, path),
            "verdicts.csv": lambda path: write_table(self.decided, path),
            "detections.pdf": lambda path: save_figure(plot_detections(self.result), path),
            "this-detection.pdf": lambda path: save_figure(
                plot_detection_evidence(state.evidence), path
            ),
        }

    def script(self) -> str:
        ids = self.state.detections.events["event_id"][self.state.verdicts == REJECTED]
        return (
            f"rejected = {ids.tolist()!r}\n"
            'kept = detections.select(~detections.events["event_id"].isin(rejected))\n'
        )


def _thinned(evidence: Evidence) -> dict[str, np.ndarray]:
    """Return every sample near the detection, and farther off the extremes of short stretches."""
    cc = np.nan_to_num(evidence.mean_cc[: evidence.mean_cc.size // _BIN * _BIN]).reshape(-1, _BIN)
    kept = np.abs(evidence.time_s) < _EVERY_SAMPLE_S
    for extreme in (cc.argmin(axis=1), cc.argmax(axis=1)):
        kept[_BIN * np.arange(len(cc)) + extreme] = True
    columns = {"x": evidence.time_s, "cc": evidence.mean_cc, "threshold": evidence.threshold_cc}
    return {name: values[kept].astype(np.float32) for name, values in columns.items()}
