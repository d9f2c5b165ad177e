"""What a study found."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth import __version__
from seisdepth.earth.datum import SEA_LEVEL
from seisdepth.study.ledger import Step
from seisdepth.study.settings import Study
from seisdepth.thickness import SeismogenicDepth

FORMAT_VERSION = 1
STEPS = ("detection", "depths", "relocation", "thickness")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult:
    """The catalog and the base of seismicity at the end of the chain.

    Attributes
    ----------
    events
        Every event, old or new, at its best place, with the columns that docs/study.md lists.
    steps
        By name, each step's `summary`, its warnings as `notes`, and whether it was `skipped`.
    """

    study: Study
    events: pd.DataFrame
    steps: dict[str, Step]
    out: Path

    @property
    def base(self) -> SeismogenicDepth | None:
        """The base of all the events that are `used`, as one column; None if there are none."""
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
        text = f"The base of seismicity lies at {base.thickness_km:.1f} km below sea level"
        if pd.notna(base.low_km):
            text += f" (90 %: {base.low_km:.1f} to {base.high_km:.1f} km)"
        text += f", from {base.n_events:,} event{'s' * (base.n_events != 1)}"
        text += " anchored by depth phases." if self.anchored else ", not anchored by depth phases."
        if self.routine_base_km is not None:
            text += f" The catalog alone gives {self.routine_base_km:.1f} km."
        return text

    def to_dict(self) -> dict[str, Any]:
        """Return the answer and the counts as plain values, ready for JSON."""
        base, events = self.steps["thickness"].values.get("base", {}), self.events
        names = {"base_km": "thickness_km"} | {n: n for n in ("low_km", "high_km", "d95_km")}
        return {
            "format_version": FORMAT_VERSION,
            "seisdepth": __version__,
            "title": self.study.title,
            **{key: None if pd.isna(base.get(name)) else base[name] for key, name in names.items()},
            "depth_datum": SEA_LEVEL,
            "anchored": self.anchored,
            "routine_base_km": self.routine_base_km,
            "events": len(events),
            "new": int(events["new"].sum()),
            "anchors": int(events["anchor"].sum()),
            "relocated": int((events["cluster"] > 0).sum()),
            "events_used": int(events["used"].sum()),
            "steps": {
                name: {"skipped": step.skipped, "summary": step.summary, "notes": list(step.notes)}
                for name, step in self.steps.items()
            },
        }

    def _lines(self) -> list[tuple[str, str]]:
        return [
            (name.capitalize() + " (finished before)" * step.skipped, step.summary)
            for name, step in self.steps.items()
        ]

    def __repr__(self) -> str:
        return "\n".join([*(f"{name}: {text}" for name, text in self._lines()), "", self.headline])

    def _repr_html_(self) -> str:
        items = "".join(f"<li><b>{name}.</b> {escape(text)}</li>" for name, text in self._lines())
        return f'<div class="mathjax_ignore"><b>{escape(self.headline)}</b><ol>{items}</ol></div>'
