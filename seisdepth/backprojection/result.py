"""What a back-projection found."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth import __version__
from seisdepth._result import Result
from seisdepth.backprojection.calibration import Calibration
from seisdepth.backprojection.grid import Grid
from seisdepth.backprojection.records import LongPeriodRecords
from seisdepth.backprojection.settings import BackprojectionSettings
from seisdepth.errors import InputError, counted

if TYPE_CHECKING:
    from seisdepth.backprojection.compare import Comparison
    from seisdepth.backprojection.source import RayleighSource

_TRAINS_TOLD = 20

DIGITS = {
    "latitude": 4,
    "longitude": 4,
    "magnitude": 2,
    "score": 1,
    "horizontal_error_km": 1,
    "time_error_s": 1,
    "rms_s": 1,
    "station_count": 0,
    "azimuthal_gap_deg": 0,
    "amplitude_m_s": 14,
    "shortest_period_s": 3,
    "longest_period_s": 3,
}
"""The numeric columns of the events, and the decimals that each keeps."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Backprojection(Result):
    """Events located by their surface waves.

    Attributes
    ----------
    events
        Highest `score` first: `event_id`, `time`, `latitude`, `longitude`, `magnitude` (NaN until
        calibrated), `horizontal_error_km` and `time_error_s` (both 90 %), `rms_s`,
        `station_count`, `azimuthal_gap_deg`, `amplitude_m_s` (reduced to 100 km), and the band.
    distant
        Waves from outside the region: `time`, `end_time` and `back_azimuth_deg`.
    trace
        At each `time` that was scanned, the map's highest `score` before any event was taken
        out, and how many `stations` recorded.
    stations
        Those that recorded, by `NET.STA`, with `noise_m_s` in the first band.
    settings
        As used, with the region and the spacing filled in.
    dispersion
        Where the group velocities came from.
    failed
        The spans that could not be scanned, each with the cause.
    """

    events: pd.DataFrame
    distant: pd.DataFrame
    trace: pd.DataFrame
    stations: pd.DataFrame
    settings: BackprojectionSettings
    calibration: Calibration
    dispersion: str
    scanned_hours: float
    failed: tuple[str, ...]
    records: LongPeriodRecords

    _stem = "backprojection"
    _figure = "plot_backprojection"

    def __len__(self) -> int:
        return len(self.events)

    @property
    def grid(self) -> Grid:
        """The trial epicentres."""
        assert self.settings.region is not None and self.settings.spacing_deg is not None
        return Grid(self.settings.region, self.settings.spacing_deg)

    def event(self, event_id: str) -> pd.Series:
        """Return one row of `events`."""
        rows = self.events[self.events["event_id"] == event_id]
        if rows.empty:
            raise InputError(f"No detection has the id {event_id!r}. Take one from `events`.")
        return rows.iloc[0]

    def select(self, kept: ArrayLike) -> Self:
        """Return the result with only the events that a mask keeps."""
        return replace(self, events=self.events[np.asarray(kept, bool)].reset_index(drop=True))

    def with_calibration(self, calibration: Calibration) -> Self:
        """Return the result with a calibration's magnitudes; its paths need a new scan."""
        events = self.events.assign(magnitude=calibration.magnitudes(self.events).round(2))
        own = replace(self.calibration, scales=calibration.scales)
        return replace(self, events=events, calibration=own)

    def recording(self, times: pd.Series) -> np.ndarray:
        """Return how many stations recorded at each time; 0 where nothing was scanned."""
        scanned, wanted = seconds(self.trace["time"]), seconds(times)
        if scanned.size < 2:
            return np.zeros(wanted.size, dtype=int)
        row = np.maximum(np.searchsorted(scanned, wanted, side="right") - 1, 0)
        within = np.abs(wanted - scanned[row]) <= np.median(np.diff(scanned))
        return np.where(within, self.trace["stations"].to_numpy()[row], 0)

    @property
    def headline(self) -> str:
        """How many events were found, in how long and at how many stations."""
        return (
            f"{counted(len(self), 'event')} in {self.scanned_hours:.1f} h at "
            f"{counted(len(self.stations), 'station')}; group velocities from {self.dispersion}."
        )

    def _remarks(self) -> Sequence[str]:
        return [f"{counted(len(self.failed), 'chunk')} could not be scanned."] * bool(
            self.failed
        ) + [
            f"Distant waves from {train.back_azimuth_deg:.0f}°: {train.time:%Y-%m-%d %H:%M} to "
            f"{train.end_time:%H:%M}."
            for train in self.distant[:_TRAINS_TOLD].itertuples()
        ]

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        return {"events.csv": self.events}

    def to_dict(self) -> dict[str, Any]:
        """Return the events, the distant waves and the settings, ready for JSON."""
        folder = self.records.folder
        return {
            "format_version": self._format_version,
            "seisdepth": __version__,
            "events": as_rows(self.events),
            "distant": as_rows(self.distant),
            "stations": len(self.stations),
            "scanned_hours": self.scanned_hours,
            "failed": list(self.failed),
            "records": folder and str(folder),
            "dispersion": self.dispersion,
            "magnitude_scales": [asdict(scale) for scale in self.calibration.scales],
            "settings": self.settings.to_dict(),
        }

    def write(
        self,
        folder: str | Path,
        *,
        comparison: "Comparison | None" = None,
        sources: "Mapping[str, RayleighSource] | None" = None,
    ) -> None:
        """Write what the command does: tables, QuakeML, settings and figures.

        `comparison` is from `compare_catalog`, and `sources` from `rayleigh_source`, by event id.
        """
        from seisdepth.backprojection.files import write_with_figures

        write_with_figures(self, Path(folder).expanduser(), comparison, sources or {})

    def __repr__(self) -> str:
        return (
            f"<Backprojection: {counted(len(self), 'event')} and {len(self.distant)} "
            f"distant in {self.scanned_hours:.1f} h at {len(self.stations)} stations>"
        )


def as_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table as JSON can hold it, with times in ISO 8601 and None for what is missing."""
    times = {
        name: column.dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3] + "Z"
        for name, column in table.items()
        if pd.api.types.is_datetime64_any_dtype(column) and len(column)
    }
    table = table.assign(**times)
    return table.astype(object).where(table.notna(), None).to_dict("records")


def seconds(times: pd.Series) -> np.ndarray:
    """Return times as POSIX seconds."""
    return times.dt.as_unit("us").astype("int64").to_numpy() / 1e6


def as_times(posix_s: ArrayLike) -> pd.DatetimeIndex:
    """Return POSIX seconds as UTC times, to a hundredth of a second."""
    hundredths = np.round(np.asarray(posix_s, dtype=float) * 100).astype("int64")
    return pd.to_datetime(hundredths * 10, unit="ms", utc=True).as_unit("us")
