"""A first catalog, and how far to trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from seisdepth._result import Result, plain
from seisdepth.earth.named_models import is_global_average
from seisdepth.errors import counted, listing
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.stations import code
from seisdepth.io.stored import check_apart
from seisdepth.sequence.continuous import ContinuousRecords
from seisdepth.sequence.first.settings import FirstCatalogSettings

_WIDE_GAP_DEG = 180.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FirstCatalog(Result):
    """The events that were picked, associated and located in continuous records.

    Attributes
    ----------
    events
        As `locate` gives them, with the columns that docs/first-catalog.md lists. `magnitude` is
        ML, and NaN where no station has a response; `relative_magnitude` needs none.
    picks
        Theirs, with `residual_s` and `outlier`; ours also have `error_s`, `snr` and `polarity`.
    amplitudes
        The Wood-Anderson `amplitude_nm` and the `magnitude` at each station with a response.
    stations
        Those that took part, each with its count of `triggers` and of `picks`; from ten events
        on, with the `p_delay_s` and `s_delay_s` that were solved for.
    picker
        `seisdepth`, or `given` if the picks came from a table.
    failed
        The hours that could not be done, each with the cause.
    source
        The records, as they were given.
    """

    events: pd.DataFrame
    picks: pd.DataFrame
    amplitudes: pd.DataFrame
    stations: pd.DataFrame
    picker: str
    failed: tuple[str, ...]
    settings: FirstCatalogSettings
    source: ContinuousRecords

    _stem = "first_catalog"
    _figure = "plot_first_catalog"

    @property
    def records(self) -> ContinuousRecords:
        """The records with this catalog and its good picks, for `build_templates` or `detect`."""
        picks = self.picks[~self.picks["outlier"]].reset_index(drop=True)
        return replace(self.source, events=self.events, picks=picks)

    @property
    def headline(self) -> str:
        """How many events were found, and from what."""
        triggers = int(self.stations["triggers"].sum())
        what = counted(triggers, "given pick" if self.picker == "given" else "trigger")
        sizes = self.events["magnitude"].dropna()
        scale = "relative magnitudes" if self.amplitudes.empty else "ML"
        return (
            f"A first catalog of {counted(len(self), 'event')}, from {what} at "
            f"{counted(len(self.stations), 'station')}"
            + (f"; {scale} {sizes.min():z.1f} to {sizes.max():z.1f}." if len(sizes) else ".")
        )

    def _remarks(self) -> Sequence[str]:
        lines = [f"{counted(len(self.failed), 'hour')} could not be done."] * bool(self.failed)
        if not len(self):
            return lines
        events, model = self.events, self.source.model
        if events["magnitude"].isna().all():
            lines.append(
                "There are no magnitudes, since no station has a response and a clear S wave. "
                "Add StationXML or the stations' `units`, or give `largest_magnitude=`."
            )
        elif unsized := int(events["magnitude"].isna().sum()):
            lines.append(f"No magnitude could be measured for {unsized} of them.")
        if is_global_average(model):
            lines.append(f"The depths rest on {model.name}, a global average. Give a local model.")
        if loose := int((~events["depth_constrained"]).sum()):
            lines.append(f"The depth is not constrained for {loose} of them.")
        if outside := int((events["gap_deg"] > _WIDE_GAP_DEG).sum()):
            lines.append(f"The stations leave a gap of over {_WIDE_GAP_DEG:.0f}° round {outside}.")
        if len(idle := self.stations[self.stations["picks"] == 0]):
            names = listing(list(map(code, idle["network"], idle["station"])))
            lines.append(f"No event has a pick at {names}. Check the clock and the place.")
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Return the counts and the remarks, ready for JSON."""
        return {
            "events": len(self),
            "with_magnitude": int(self.events["magnitude"].notna().sum()),
            "picks": len(self.picks),
            "triggers": int(self.stations["triggers"].sum()),
            "picker": self.picker,
            "stations": len(self.stations),
            "median_rms_s": plain(float(self.events["rms_s"].median())) if len(self) else None,
            "failed": list(self.failed),
            "remarks": list(self._remarks()),
        }

    def write(self, folder: str | Path) -> None:
        """Write the events as CSV and QuakeML, their picks, amplitudes, stations and figure."""
        folder = Path(folder).expanduser()
        check_apart(folder, getattr(self.source.waveforms, "folder", None))
        super().write(folder)
        write_quakeml(self.events, folder / "events.xml")
        self._write_plot(folder / "first_catalog.png")

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        names = ("events", "picks", "amplitudes", "stations")
        return {f"{name}.csv": getattr(self, name) for name in names}

    def _made_from(self) -> dict[str, Any]:
        inputs = {"records": self.source.name}
        return super()._made_from() | {"model": plain(self.source.model), "inputs": inputs}

    def __len__(self) -> int:
        return len(self.events)

    def __str__(self) -> str:
        return "\n".join([self.headline, *self._remarks()])
