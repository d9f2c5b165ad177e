"""Continuous records, on disk or in memory, with the tables that describe them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Catalog, Inventory, Stream, UTCDateTime

from seisdepth._files import fingerprint
from seisdepth.earth.datum import with_datum
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.errors import InputError, counted, listing, warn
from seisdepth.io.events import PickSource, events_frame, read_bulletin, read_picks
from seisdepth.io.folders.archive import open_archive
from seisdepth.io.folders.contents import Contents
from seisdepth.io.folders.continuous import InMemory, Waveforms, codes, first_samples, recorders
from seisdepth.io.folders.metadata import (
    event_files,
    folder_model,
    folder_stations,
    read_event_files,
    table_path,
)
from seisdepth.io.models import ModelSource, read_model
from seisdepth.io.stations import place_stations
from seisdepth.signal.sensors import is_ground_motion, preference, split_code


@dataclass(frozen=True, kw_only=True, eq=False)
class ContinuousRecords:
    """Continuous waveforms, read as they are needed, and the catalog whose events are in them.

    `events` is empty where there is no catalog. `inventory` holds the responses, and `units` what
    the table of stations says that each one's samples are.
    """

    waveforms: Waveforms
    events: pd.DataFrame
    stations: pd.DataFrame
    picks: pd.DataFrame | None
    model: VelocityModel
    name: str
    inventory: Inventory | None = None
    units: Mapping[tuple[str, str], str] = field(default_factory=dict)

    @property
    def span(self) -> tuple[UTCDateTime, UTCDateTime]:
        """The times of the first and the last sample."""
        starts, ends = zip(*self.waveforms.spans.values(), strict=True)
        return min(starts), max(ends)

    @property
    def _responses_key(self) -> str:
        """A fingerprint of the responses and the stated units."""
        channels = [
            (network.code, station.code, str(channel), *map(str, stages), str(response))
            for network in self.inventory or ()
            for station in network
            for channel in station
            for response in [channel.response]
            for stages in [response.response_stages if response else ()]
        ]
        return fingerprint(channels, sorted(self.units.items()))

    def __repr__(self) -> str:
        start, end = (time.strftime("%Y-%m-%d %H:%M:%S") for time in self.span)
        listed = counted(len(self.events), "catalog event") if len(self.events) else "no catalog"
        return (
            f"<ContinuousRecords: {len(self.waveforms.spans)} channels from {start} to {end}, "
            f"{listed}>"
        )


def read_continuous(
    source: str | Path | Stream,
    *,
    events: str | Path | pd.DataFrame | Catalog | None = None,
    stations: str | Path | pd.DataFrame | Inventory | None = None,
    picks: PickSource | None = None,
    model: ModelSource | None = None,
) -> ContinuousRecords:
    """Open continuous records, and their catalog if they have one.

    Parameters
    ----------
    source
        A folder of files in any format, an SDS archive, or an ObsPy Stream.
    events, stations, picks, model
        In place of the folder's `events.csv`, `stations.csv`, `picks.csv` and `model.csv`, or of
        the QuakeML, StationXML and SAC headers that stand in for them. If `stations` is given,
        only those that it lists are used.

    Returns
    -------
    ContinuousRecords
        For `detect` or `first_catalog`. No samples are read yet.

    Raises
    ------
    InputError
        If there is no waveform, or if a table is broken.

    Examples
    --------
    >>> from seisdepth.datasets import synthetic_swarm
    >>> swarm = synthetic_swarm(minutes=3, events=6, stations=4)
    >>> read_continuous(swarm.stream, stations=swarm.records.stations)
    <ContinuousRecords: 12 channels from 2021-06-01 00:40:00 to 2021-06-01 00:42:59, no catalog>
    """
    waveforms: Waveforms
    if isinstance(source, Stream):
        waveforms, contents, name = InMemory(source), Contents(), "The records"
    else:
        waveforms = open_archive(source)
        contents, name = waveforms.companions(), str(source)
    if not waveforms or not waveforms.spans:
        raise InputError(f"{name}: there is no readable waveform. Add miniSEED or SAC files.")
    catalog, own_picks = _catalog(contents, name) if events is None else read_bulletin(events)
    if picks is None and (path := table_path(contents, "pick")):
        picks = path
    contents.outline = first_samples(waveforms)
    tables, inventory = folder_stations(contents, stations, name)
    chosen = folder_model(contents, Path(name)) if model is None else read_model(model)
    recording, units = _recording(waveforms, tables, listed_only=stations is not None)
    if "depth_datum" in catalog:  # detections take their templates' depths, as a catalog's
        catalog = with_datum(catalog, 0.0, recording)
    return ContinuousRecords(
        waveforms=waveforms,
        events=catalog.reset_index(drop=True),
        stations=recording,
        picks=own_picks if picks is None else read_picks(picks),
        model=chosen or named_model(),
        name=name,
        inventory=inventory,
        units=units,
    )


def _catalog(contents: Contents, name: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    # An earlier run may have written its results into a subfolder.
    ours = [path for path in contents.our_quakeml if not _is_result(path, Path(name))]
    if not (paths := event_files(replace(contents, our_quakeml=ours), plural=True)):
        return events_frame([]), None
    return read_event_files(paths)


def _is_result(path: Path, folder: Path) -> bool:
    beside = (
        path.with_name(name) for name in ("detection.json", "first_catalog.json", "study.json")
    )
    return path.parent != folder.expanduser().absolute() and any(map(Path.exists, beside))


def _recording(
    waveforms: Waveforms, tables: Iterable[pd.DataFrame], listed_only: bool
) -> tuple[pd.DataFrame, dict[tuple[str, str], str]]:
    """Return the recording stations, each where it stood in mid-record, and their stated units."""
    placed, lost = place_stations(recorders(waveforms, 0.5), tables)
    rows = (
        placed[names := ["network", "station", "latitude", "longitude", "elevation_m"]]
        .to_numpy()
        .tolist()
    )
    rows += [] if listed_only else [[*key, np.nan, np.nan, 0.0] for key in lost]
    if not rows:
        raise InputError(
            f"None of the listed stations is in the records, which hold "
            f"{listing(sorted(waveforms.spans))}. Check the network and station codes."
        )
    stated = placed.reindex(columns=["network", "station", "units"]).fillna("").to_numpy()
    units = {(network, station): unit for network, station, unit in stated if unit}
    return pd.DataFrame(sorted(rows, key=lambda row: row[:2]), columns=names), units


def choose_channels(records: ContinuousRecords, band_hz: tuple[float, float]) -> pd.DataFrame:
    """Return the channels to match, and the phase that each takes.

    Of streams that record the same motion at the same time, one is kept: a seismometer before an
    accelerometer, and the lowest rate that holds the band.
    """
    rates, spans = records.waveforms.sampling_rates_hz, records.waveforms.spans
    stations = set(zip(records.stations["network"], records.stations["station"], strict=True))
    ranked = []
    for channel, rate in rates.items():
        network, station, location, code = codes(channel)
        letter = split_code(code)[1]
        if (network, station) in stations and is_ground_motion(code):
            rank = (preference(code, rate, band_hz), rate, location)
            ranked.append(
                (rank, channel, network, station, {"1": "N", "2": "E"}.get(letter, letter))
            )
    rows, slow = [], []
    taken: dict[tuple[str, ...], list[tuple[UTCDateTime, UTCDateTime]]] = {}
    for _, channel, network, station, letter in sorted(ranked):
        start, end = spans[channel]
        others = taken.setdefault((network, station, letter), [])
        if sum(max(min(end, b) - max(start, a), 0) for a, b in others) > (end - start) / 2:
            continue
        if 0.4 * rates[channel] < min(1.5 * band_hz[0], band_hz[1]):
            slow.append(channel)
            continue
        others.append((start, end))
        rows.append((channel, network, station, "P" if letter in ("Z", "3") else "S"))
    band = f"{band_hz[0]:g}-{band_hz[1]:g} Hz"
    if not rows:
        raise InputError(
            f"{records.name}: no channel records ground motion at {band}. Choose a band below "
            f"{0.4 * max(rates.values()):g} Hz with `band_hz=`."
        )
    if slow:
        warn(f"Skipped {listing(slow)}: sampled too slowly for {band}.")
    return pd.DataFrame(sorted(rows), columns=["channel", "network", "station", "phase"])
