"""The detections of a run, and how far to trust them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from seisdepth import __version__
from seisdepth._result import Result, write_json
from seisdepth.errors import InputError, counted
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.stored import check_apart
from seisdepth.io.table.write import write_table
from seisdepth.sequence.continuous import ContinuousRecords
from seisdepth.sequence.detection.evidence import Evidence, Examiner
from seisdepth.sequence.detection.magnitude_fit import MagnitudeFit, fit_magnitude_slope
from seisdepth.sequence.detection.settings import DetectionSettings
from seisdepth.sequence.detection.templates import Templates
from seisdepth.sequence.first import FirstCatalog

FIRST_FOLDER = "first_catalog"


@dataclass(frozen=True, kw_only=True)
class FalseAlarms:
    """What time-reversed templates found: they share the spectra and moveouts, and fit no event.

    Attributes
    ----------
    count, tested_hours
        Their detections, and the hours of records that they scanned.
    on_events
        Further detections that lie on the waves of a detected event, and so are no false alarms.
    per_day, upper_per_day
        That rate, and the rate that it is below with 90 % confidence.
    fraction
        The share of the real detections that chance would give.
    """

    count: int
    tested_hours: float
    on_events: int
    per_day: float
    upper_per_day: float
    fraction: float

    def __str__(self) -> str:
        return (
            f"Time-reversed templates found {self.count} away from events in "
            f"{self.tested_hours:.3g} h: "
            f"{self.per_day:.1f} false alarms a day (under {self.upper_per_day:.1f} at 90 %), "
            f"or {100 * self.fraction:.1f} % of the detections."
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Detections(Result):
    """The events that a matched filter found.

    Attributes
    ----------
    events
        The usual table of events, each at its template's place, with the columns that
        docs/detection.md lists.
    picks
        The usual table of picks: the template's, moved by each station's `lag_s`, with the `cc`
        there and its square as the `weight`.
    hours
        For each hour with data: `start`, `scanned_s`, `channels`, the templates' median
        `threshold_cc`, and, where they ran, the detections of time-reversed templates: `reversed`
        and `reversed_on_events`.
    failed
        The chunks that could not be scanned, each with the cause.
    templates
        Those of each pass.
    first_catalog
        Where the records had no catalog, the one that was made to take templates from.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    hours: pd.DataFrame
    failed: tuple[str, ...]
    templates: tuple[Templates, ...]
    records: ContinuousRecords = field(repr=False)
    first_catalog: FirstCatalog | None = None

    _stem = "detection"
    _figure = "plot_detections"

    @property
    def settings(self) -> DetectionSettings:
        """The settings of the run."""
        return self.templates[0].settings

    @property
    def scanned_hours(self) -> float:
        """The time for which some template had enough channels."""
        return float(self.hours["scanned_s"].sum()) / 3600

    @property
    def false_alarms(self) -> FalseAlarms | None:
        """The estimate from time-reversed templates; None if they did not run."""
        tested = self.hours[self.hours["reversed"].notna()]
        count, days = int(tested["reversed"].sum()), float(tested["scanned_s"].sum()) / 86400
        if not days:
            return None
        expected = count / days * self.scanned_hours / 24
        return FalseAlarms(
            count=count,
            tested_hours=24 * days,
            on_events=int(tested["reversed_on_events"].sum()),
            per_day=count / days,
            upper_per_day=float(special.gammaincinv(count + 1, 0.9)) / days,
            fraction=min(expected / max(len(self.events), 1), 1.0),
        )

    @cached_property
    def magnitude_fit(self) -> MagnitudeFit:
        """The slope of magnitude on log amplitude that the catalog's own events give."""
        return fit_magnitude_slope(self.templates[0])

    def select(self, rows: ArrayLike) -> "Detections":
        """Return some of the events with their picks, by their numbers or by a mask."""
        events = self.events.iloc[np.asarray(rows)].reset_index(drop=True)
        picks = self.picks[self.picks["event_id"].isin(events["event_id"])]
        return replace(self, events=events, picks=picks.reset_index(drop=True))

    @cached_property
    def _examiner(self) -> Examiner:
        return Examiner(self.records, self.templates)

    def evidence(self, event_id: str) -> Evidence:
        """Return one detection's correlation trace, and its waveforms over its template's."""
        event = self.events[self.events["event_id"] == event_id]
        if event.empty:
            raise InputError(f"No detection has the id {event_id!r}. See `events['event_id']`.")
        return self._examiner.evidence(event, self.picks[self.picks["event_id"] == event_id])

    def __len__(self) -> int:
        return len(self.events)

    @property
    def headline(self) -> str:
        """How many events were found, and with what."""
        if not (count := sum(map(len, self.templates))):
            return "No event was found, so there was no template to match."
        low, high = self.settings.band_hz
        return (
            f"{counted(len(self), 'event')}, {self.events['new'].sum():,} of them new, from "
            f"{counted(count, 'template')} in {self.scanned_hours:.3g} h at {low:g}-{high:g} Hz."
        )

    def _remarks(self) -> Sequence[str]:
        sizes = self.events["magnitude"].dropna()
        lines = [
            f"Magnitudes run from {sizes.min():z.1f} to {sizes.max():z.1f}." if len(sizes) else "",
            str(self.false_alarms or ""),
            f"{counted(len(self.failed), 'chunk')} could not be scanned." if self.failed else "",
            *([] if self.first_catalog is None else str(self.first_catalog).split("\n")),
        ]
        return list(filter(None, lines))

    def to_dict(self) -> dict[str, Any]:
        """Return the counts, the false-alarm rate and the settings, ready for JSON."""
        events, alarms, first = self.events, self.false_alarms, self.first_catalog
        return {
            "format_version": self._format_version,
            "seisdepth": __version__,
            "detections": len(events),
            "new": int(events["new"].sum()),
            "templates": sum(map(len, self.templates)),
            "self_detections": int((events["event_id"] == events["template"]).sum()),
            "channels": int(self.templates[0].used.any(axis=0).sum()),
            "scanned_hours": self.scanned_hours,
            "false_alarms": None if alarms is None else asdict(alarms),
            "failed": list(self.failed),
            "model": self.records.model.name,
            "records": self.records.name,
            "settings": self.settings.to_dict(),
            **({} if first is None else {"first_catalog": first.to_dict()}),
        }

    def write(
        self,
        folder: str | Path,
        *,
        recall: pd.DataFrame | None = None,
        envelopes: tuple[Any, Any] | None = None,
    ) -> None:
        """Write the tables, QuakeML, the settings, the figures, and any first catalog.

        `recall` is from `recall_by_magnitude`, and `envelopes` the times that envelopes.png spans.
        """
        self._write_tables(folder := Path(folder).expanduser())
        self._write_plot(folder / "detections.png", recall=recall)
        if recall is not None:
            write_table(recall, folder / "recall.csv")
        if len(self.templates[0]):
            import_module("seisdepth.figures.envelopes").write_checks(self, folder, envelopes)

    def _write_tables(self, folder: Path) -> None:
        check_apart(folder, getattr(self.records.waveforms, "folder", None))
        for name, table in self._tables().items():
            write_table(table, folder / name)
        write_quakeml(self.events, folder / "events.xml")
        if self.first_catalog is not None:
            self.first_catalog.write(folder / FIRST_FOLDER)
        write_json(self.to_dict(), folder / f"{self._stem}.json")

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {
            "events.csv": self.events,
            "picks.csv": self.picks,
            "stations.csv": self.records.stations.dropna(),
            "hours.csv": self.hours,
        }

    def __repr__(self) -> str:
        return "\n".join([self.headline, *self._remarks()])
