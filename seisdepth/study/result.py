"""What a study found."""

from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from seisdepth import __version__
from seisdepth._files import atomic_path
from seisdepth._result import Result, write_json
from seisdepth.earth.datum import SEA_LEVEL
from seisdepth.errors import InputError, counted
from seisdepth.figures.study import plot_base_of_seismicity
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import ContinuousRecords, Detections, read_detections
from seisdepth.study.ledger import Step
from seisdepth.study.report import TITLES, report_html
from seisdepth.study.settings import Study
from seisdepth.study.study_file import study_text
from seisdepth.thickness import SeismogenicDepth

FORMAT_VERSION = 1
STEPS = tuple(TITLES)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult(Result):
    """The catalog and the base of seismicity at the end of the chain.

    Attributes
    ----------
    events
        Every event, old or new, at its best place, with the columns that docs/study.md lists.
    steps
        By name, each step's `summary`, its warnings as `notes`, and whether it was `skipped`.
    records, inputs, notes
        What was scanned, with its catalog; all the input in words; and the warnings on that.
    """

    study: Study
    events: pd.DataFrame
    steps: dict[str, Step]
    out: Path
    records: ContinuousRecords | None = None
    inputs: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def _values(self, step: str) -> dict[str, Any]:
        return self.steps[step].values if step in self.steps else {}

    @property
    def base(self) -> SeismogenicDepth | None:
        """The base of all the events that are `used`, as one column; None if there are none.

        Unless it is `reliable`, it is only the bottom of a sample too small or compact for more.
        """
        values = self.steps["thickness"].values.get("base")
        return values and SeismogenicDepth(**values, settings=self.study.thickness)

    @property
    def anchored(self) -> bool:
        """Whether the base hangs on depth phases, and not on the catalog's depths."""
        return self.steps["thickness"].values.get("anchored", False)

    @property
    def routine_base_km(self) -> float | None:
        """The base that the given catalog has by itself."""
        return self.steps["thickness"].values.get("routine_base_km")

    @property
    def detections(self) -> Detections:
        """All that the scan found, rejected or not, as `DetectionReview` takes it."""
        return read_detections(self.out / "detection", self.records or self.study.input.records)

    @property
    def report(self) -> Path:
        """The HTML report."""
        return self.out / "report.html"

    @property
    def figures(self) -> dict[str, Path]:
        """The report's figures as PNG files, by name."""
        paths = (self.out / name / file for name in self.steps for file in self.steps[name].figures)
        return {path.stem: path for path in paths}

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        if (base := self.base) is None:
            return "The base of seismicity is unresolved: no event passes the selection."
        if lacking := self._values("thickness").get("shortcomings"):
            return (
                f"The catalog has {counted(len(self.events), 'event')}, "
                f"{self.events['new'].sum():,} of them new. The sample is too small or too compact "
                f"to define a base of seismicity: {' and '.join(lacking)}."
            )
        text = f"The base of seismicity lies at {base.thickness_km:.1f} km below sea level"
        if pd.notna(base.low_km):
            text += f" (90 %: {base.low_km:.1f} to {base.high_km:.1f} km)"
        text += f", from {counted(base.n_events, 'event')}"
        text += " anchored by depth phases." if self.anchored else ", not anchored by depth phases."
        if self.routine_base_km is not None:
            text += f" The catalog alone gives {self.routine_base_km:.1f} km."
        return text

    def to_dict(self) -> dict[str, Any]:
        """Return the answer and the counts as plain values, ready for JSON."""
        sample, events = self._values("thickness").get("base", {}), self.events
        lacking = self._values("thickness").get("shortcomings", [])
        base = {} if lacking else sample
        names = {"base_km": "thickness_km"} | {n: n for n in ("low_km", "high_km", "d95_km")}
        return {
            "format_version": FORMAT_VERSION,
            "seisdepth": __version__,
            "title": self.study.title,
            **{key: None if pd.isna(base.get(name)) else base[name] for key, name in names.items()},
            "sample_bottom_km": sample.get("thickness_km"),
            "shortcomings": lacking,
            "depth_datum": SEA_LEVEL,
            "anchored": self.anchored,
            "routine_base_km": None if lacking else self.routine_base_km,
            "events": len(events),
            "new": int(events["new"].sum()),
            "anchors": int(events["anchor"].sum()),
            "relocated": int((events["cluster"] > 0).sum()),
            "events_used": int(events["used"].sum()),
            "rejected": self._values("review").get("rejected", 0),
            **{
                name: self._values(name) or None
                for name in ("families", "stress_drops", "statistics")
            },
            "steps": {
                name: {"skipped": step.skipped, "summary": step.summary, "notes": list(step.notes)}
                for name, step in self.steps.items()
            },
        }

    def plot(self, **options: Any) -> Figure:
        """Draw the events that are used in section, beside those of the routine catalog."""
        if (base := self.base) is None:
            raise InputError("No event passes the selection, so there is nothing to draw.")
        listed = self.events[:0] if self.records is None else self.records.events
        used = self.events[self.events["used"]]
        return plot_base_of_seismicity(used, base, listed, self.routine_base_km, **options)

    def write(self, folder: str | Path) -> None:
        """Write the catalog, the settings, the answer and the report; `run_study` did, in `out`."""
        folder = Path(folder).expanduser()
        write_table(self.events, folder / "events.csv")
        write_quakeml(self.events, folder / "events.xml")
        write_json(self.to_dict(), folder / "study.json")
        settings = study_text(self.study, folder)
        for name, text in (
            ("settings.toml", settings),
            ("report.html", report_html(self, settings)),
        ):
            with atomic_path(folder / name) as path:
                path.write_text(text, "utf-8", errors="replace")

    def _lines(self) -> list[tuple[str, str]]:
        return [
            (TITLES[name] + " (finished before)" * step.skipped, step.summary)
            for name, step in self.steps.items()
        ]

    def __repr__(self) -> str:
        return "\n".join([*(f"{name}: {text}" for name, text in self._lines()), "", self.headline])

    def _repr_html_(self) -> str:
        items = "".join(f"<li><b>{name}.</b> {escape(text)}</li>" for name, text in self._lines())
        return f'<div class="mathjax_ignore"><b>{escape(self.headline)}</b><ol>{items}</ol></div>'
