"""The P and S windows of events, as the matched filter and the matrix take them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisdepth._files import fingerprint
from seisdepth._result import Result
from seisdepth.errors import InputError, counted
from seisdepth.sequence.detection._shelf import Shelf
from seisdepth.sequence.detection.settings import DetectionSettings


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Templates(Result):
    """The P and S windows of some events. Arrays are over (event, channel).

    Attributes
    ----------
    events, stations
        The usual tables.
    channels
        `channel`, `network`, `station` and the `phase` that the channel takes.
    arrival_s
        Time of that phase after the origin.
    snr
        Energy in the window over that of the noise before P; NaN where the window is not whole.
    used, clipped
        Whether a window takes part, and whether it was clipped.
    """

    events: pd.DataFrame
    stations: pd.DataFrame
    channels: pd.DataFrame
    arrival_s: np.ndarray
    snr: np.ndarray
    used: np.ndarray
    clipped: np.ndarray
    settings: DetectionSettings
    _gradient_s_km: np.ndarray = field(repr=False)
    _shelf: Shelf = field(repr=False)
    _rows: np.ndarray = field(repr=False)

    _stem = "templates"
    _figure = "plot_templates"

    def __len__(self) -> int:
        return len(self.events)

    @property
    def headline(self) -> str:
        """How many events and channels there are, and how they were cut."""
        (low, high), channels = self.settings.band_hz, int(self.used.any(axis=0).sum())
        return (
            f"{counted(len(self), 'event')} on {counted(channels, 'channel')}, "
            f"{self.settings.window_s:g} s at {low:g}-{high:g} Hz"
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the counts of events, channels and windows, ready for JSON."""
        channels = int(self.used.any(axis=0).sum())
        return {"templates": len(self), "channels": channels, "windows": int(self.used.sum())}

    def _tables(self) -> Mapping[str, pd.DataFrame]:
        names = ("arrival_s", "snr", "used", "clipped")
        windows = self.events[["event_id"]].merge(self.channels, how="cross")
        return {
            "templates.csv": self.events.assign(channels=self.used.sum(axis=1)),
            "windows.csv": windows.assign(**{name: getattr(self, name).ravel() for name in names}),
        }

    def waveforms(self, rows: ArrayLike | slice = slice(None), margin: int = 0) -> np.ndarray:
        """Return samples over (event, channel, time), NaN for windows that are not used.

        `margin` samples, up to `settings.margin`, are added at both ends.
        """
        index = rows if isinstance(rows, slice) else np.asarray(rows)
        spare = self.settings.margin - margin
        if not 0 <= margin <= self.settings.margin:
            raise InputError(f"margin={margin} must lie between 0 and {self.settings.margin}.")
        samples = self._shelf[self._rows[index]]
        samples[~self.used[index]] = np.nan
        return samples[..., spare : samples.shape[-1] - spare]

    def select(self, rows: ArrayLike) -> "Templates":
        """Return some of the events, by their numbers or by a mask."""
        index = pd.RangeIndex(len(self))[np.asarray(rows) if np.size(rows) else []].to_numpy()
        names = ("arrival_s", "snr", "used", "clipped", "_gradient_s_km", "_rows")
        arrays = {name: getattr(self, name)[index] for name in names}
        return replace(self, events=self.events.iloc[index].reset_index(drop=True), **arrays)

    @cached_property
    def _origins(self) -> tuple[np.ndarray, np.ndarray]:
        return on_grid(self.events, self.settings)

    @cached_property
    def _offsets(self) -> np.ndarray:
        """Samples from the one before the origin to the start of each window."""
        return window_offsets(self._origins[1][:, None], self.arrival_s, self.settings)

    @cached_property
    def _station(self) -> np.ndarray:
        """The row of `stations` for each channel."""
        return station_numbers(self.channels, self.stations)

    @property
    def start_s(self) -> np.ndarray:
        """Time of the first sample of each window after the origin."""
        return (self._offsets - self._origins[1][:, None]) / self.settings.rate_hz

    @cached_property
    def _key(self) -> str:
        parts = [fingerprint(self.waveforms(slice(i, i + 64))) for i in range(0, len(self), 64)]
        tables = self.events.to_csv(), self.channels.to_csv()
        return fingerprint(parts, tables, self.arrival_s, self.clipped, self._gradient_s_km)


def on_grid(events: pd.DataFrame, settings: DetectionSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the grid sample before each origin, and the fraction of a sample that remains."""
    seconds, nanoseconds = np.divmod(events["time"].dt.as_unit("ns").astype("int64").array, 10**9)
    whole, part = np.divmod(np.asarray(seconds) * settings.rate_hz, 1)
    more, part = np.divmod(part + np.asarray(nanoseconds) * settings.rate_hz / 1e9, 1)
    return (whole + more).astype(np.int64), part


def window_offsets(
    fraction: ArrayLike, arrival_s: np.ndarray, settings: DetectionSettings
) -> np.ndarray:
    start_s = np.nan_to_num(arrival_s) - settings.lead_s
    return np.rint(fraction + start_s * settings.rate_hz).astype(np.int64)


def station_numbers(channels: pd.DataFrame, stations: pd.DataFrame) -> np.ndarray:
    keys = ["network", "station"]
    return pd.MultiIndex.from_frame(stations[keys]).get_indexer(
        channels[keys].to_records(False).tolist()
    )


def stations_in(mask: np.ndarray, station: np.ndarray) -> np.ndarray:
    """Return how many stations have a channel in a mask over (..., channel)."""
    return (mask @ (station[:, None] == np.arange(station.max() + 1))).sum(axis=-1)
