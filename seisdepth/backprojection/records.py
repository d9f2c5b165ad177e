"""Continuous vertical records, with their stations and the speeds of their waves."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, UTCDateTime

from seisdepth.earth.dispersion import Dispersion, reference_dispersion
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.folders.archive import Archive, open_archive
from seisdepth.io.folders.contents import Contents
from seisdepth.io.folders.continuous import InMemory, Waveforms, codes, first_samples, recorders
from seisdepth.io.folders.metadata import folder_model, folder_stations
from seisdepth.io.formats.dispersion import read_dispersion
from seisdepth.io.models import ModelSource, read_model
from seisdepth.io.stations import StationSource, place_stations
from seisdepth.records import Event, EventRecords
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.sensors import is_ground_motion, preference, split_code

_DISPERSION_FILE = re.compile(r"dispersion(\.(csv|tsv|txt|dat|xlsx))+")
_SAMPLES_AT_ONCE = 4e6
_BAND_HZ = (0.005, 0.2)  # what a channel should hold, whichever periods are then used


class TooFewStations(InputError):
    """Too few stations record at one time; a monitor waits for more."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LongPeriodRecords:
    """Continuous waveforms, read as they are needed.

    Attributes
    ----------
    stations
        Those with a vertical channel and coordinates, indexed by `NET.STA`.
    dispersion, model
        The table of group velocities and the velocity model, or None where none was given.
    """

    waveforms: Waveforms
    stations: pd.DataFrame
    inventory: Inventory | None
    dispersion: Dispersion | None
    model: VelocityModel | None

    @property
    def folder(self) -> Path | None:
        """Where the records lie, if on disk."""
        return self.waveforms.folder if isinstance(self.waveforms, Archive) else None

    def dispersion_for(self, period_s: np.ndarray) -> Dispersion:
        """Return the table if it reaches these periods, or else the model's curve, or ak135's."""
        table = self.dispersion
        if table is not None and (table.covers(period_s) or self.model is None):
            table.at(period_s)  # refuses a table that falls short
            return table
        if self.model is None:
            return reference_dispersion()
        if table is not None:
            warn(f"{table.name} does not reach all periods, so {self.model.name} is used instead.")
        return Dispersion.from_model(self.model)

    def part(self, start: float, end: float) -> Self:
        """Return what a worker needs to read a span of POSIX times."""
        channels = [name for groups in self.stations["channels"] for g in groups for name in g]
        waveforms = self.waveforms.subset(UTCDateTime(start), UTCDateTime(end), channels)
        present = {name for name, _, _ in waveforms.coverage()}
        live = [
            any(present.intersection(g) for g in groups) for groups in self.stations["channels"]
        ]
        return replace(self, waveforms=waveforms, stations=self.stations.loc[live])

    def velocity(
        self, start: float, count: int, band_s: tuple[float, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return upward ground velocity, a sample a second, and whether each station's is in m/s.

        It is NaN where there is no record. A station's faster channels are read only if its
        slower ones leave gaps.
        """
        velocity = np.full((len(self.stations), count), np.nan)
        in_metres = np.zeros(len(self.stations), dtype=bool)
        waiting = dict(enumerate(self.stations["channels"]))
        span = UTCDateTime(start - 4 * band_s[1]), UTCDateTime(start + count + 4 * band_s[1])
        event = Event(event_id="", time=UTCDateTime(start), latitude=0, longitude=0)
        rates = self.waveforms.sampling_rates_hz
        while waiting:
            sizes = [count * sum(rates.get(c, 0) for c in groups[0]) for groups in waiting.values()]
            rows = list(waiting)[: np.searchsorted(np.cumsum(sizes), _SAMPLES_AT_ONCE) + 1]
            stream = self.waveforms.read(*span, [c for row in rows for c in waiting[row][0]])
            table = self.stations.iloc[rows]
            gather = cut_gather(
                EventRecords(event=event, stream=stream, stations=table, inventory=self.inventory),
                start_s=0,
                duration_s=count,
                dt_s=1.0,
                band_hz=(0.5 / band_s[1], 1.3 / band_s[0]),
            )
            for number, row in enumerate(self.stations.index.get_indexer(gather.stations.index)):
                data, valid = gather.data[number, 0], gather.valid[number, 0]
                if valid.sum() > np.isfinite(velocity[row]).sum():
                    velocity[row] = np.where(valid, data, np.nan)
                    # Ground motion never reaches 1 m/s, and counts are never so small.
                    known = gather.stations["units"].iloc[number] == "m/s"
                    in_metres[row] = known or np.abs(data).max() < 1
            for row in rows:
                if (others := waiting.pop(row)[1:]) and np.isnan(velocity[row]).mean() > 0.3:
                    waiting[row] = others
        return velocity, in_metres

    def __repr__(self) -> str:
        starts, ends = zip(*self.waveforms.spans.values(), strict=True)
        start, end = (time.strftime("%Y-%m-%d %H:%M:%S") for time in (min(starts), max(ends)))
        return f"<LongPeriodRecords: {len(self.stations)} stations from {start} to {end}>"


def read_long_period(
    source: str | Path | Stream | Archive,
    *,
    stations: StationSource | None = None,
    model: ModelSource | None = None,
    dispersion: Dispersion | str | Path | pd.DataFrame | None = None,
) -> LongPeriodRecords:
    """Open continuous records, raw or corrected. No catalog is read.

    Parameters
    ----------
    source
        A folder of files in any format, an SDS archive, or an ObsPy Stream.
    stations
        In place of the folder's `stations.csv`, StationXML or SAC headers. Only the stations
        that it lists are used.
    model, dispersion
        In place of the folder's `model.csv` and `dispersion.csv`. A table comes before a model,
        but a model given here comes before the folder's table.
    """
    waveforms: Waveforms
    if isinstance(source, Stream):
        waveforms, contents, name = InMemory(source), Contents(), "The records"
    else:
        waveforms = source if isinstance(source, Archive) else open_archive(source)
        contents, name = waveforms.companions(), str(waveforms.folder)
        tables = [
            p for p in waveforms.folder.iterdir() if _DISPERSION_FILE.fullmatch(p.name.lower())
        ]
        contents.possible_models = [p for p in contents.possible_models if p not in tables]
        if dispersion is None and model is None:
            dispersion = min(tables, key=lambda p: (p.suffix.lower() != ".csv", p), default=None)
    if not waveforms or not waveforms.spans:
        raise InputError(f"{name}: there is no readable waveform. Add miniSEED or SAC files.")
    contents.outline = first_samples(waveforms)
    places, inventory = folder_stations(contents, stations, name)
    return LongPeriodRecords(
        waveforms=waveforms,
        stations=_vertical_stations(waveforms, places, name, quiet=stations is not None),
        inventory=inventory,
        dispersion=None if dispersion is None else read_dispersion(dispersion),
        model=folder_model(contents, Path(name)) if model is None else read_model(model),
    )


def _vertical_stations(
    waveforms: Waveforms, tables: Iterable[pd.DataFrame], name: str, quiet: bool
) -> pd.DataFrame:
    """Return the stations; `channels` holds each one's verticals in groups, the best first."""
    ranked: dict[tuple[str, str], dict[tuple, list[str]]] = {}
    for channel, rate in sorted(waveforms.sampling_rates_hz.items()):
        network, station, _, code = codes(channel)
        if split_code(code)[1] in ("Z", "3") and is_ground_motion(code):
            rank = (preference(code, rate, _BAND_HZ), round(rate, 2))
            ranked.setdefault((network, station), {}).setdefault(rank, []).append(channel)
    if not ranked:
        raise TooFewStations(f"{name}: no channel is vertical ground motion. Add LHZ, BHZ or HHZ.")
    newest = {key: when for key, when in recorders(waveforms, 1).items() if key in ranked}
    placed, lost = place_stations(newest, tables)
    rows, unplaced = {}, [".".join(key) for key in lost]
    for row in placed.to_dict("records"):
        groups = ranked[key := (row["network"], row["station"])]
        channels = tuple(tuple(groups[rank]) for rank in sorted(groups))
        rows[".".join(key)] = (
            *key,
            row["latitude"],
            row["longitude"],
            row.get("units", ""),
            channels,
        )
    if not rows:
        raise InputError(
            f"{name}: there are no coordinates for {listing(unplaced)}. Add stations.csv "
            "(network,station,latitude,longitude) or StationXML, and check the codes."
        )
    if unplaced and not quiet:
        warn(f"Skipped {listing(unplaced)}: no coordinates.")
    names = ["network", "station", "latitude", "longitude", "units", "channels"]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=names)
