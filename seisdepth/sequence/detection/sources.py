"""Continuous records, on disk or in memory, with the tables that describe them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Catalog, Inventory, Stream, UTCDateTime

from seisdepth.earth.datum import with_datum
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.folders.archive import open_archive
from seisdepth.io.folders.assemble import (
    ModelSource,
    PickSource,
    load_events,
    load_picks,
    load_stations,
)
from seisdepth.io.folders.contents import Contents
from seisdepth.io.folders.continuous import InMemory, Waveforms, codes, first_samples
from seisdepth.io.folders.event import folder_inventory, folder_model, table_path
from seisdepth.io.formats.inventory import stations_from_inventory
from seisdepth.io.formats.sac import stations_from_headers
from seisdepth.io.models import read_model
from seisdepth.signal.sensors import is_ground_motion, preference, split_code


@dataclass(frozen=True, kw_only=True, eq=False)
class ContinuousRecords:
    """Continuous waveforms, read as they are needed, and the catalog whose events are in them."""

    waveforms: Waveforms
    events: pd.DataFrame
    stations: pd.DataFrame
    picks: pd.DataFrame | None
    model: VelocityModel
    name: str

    @property
    def span(self) -> tuple[UTCDateTime, UTCDateTime]:
        """The times of the first and the last sample."""
        starts, ends = zip(*self.waveforms.spans.values(), strict=True)
        return min(starts), max(ends)

    def __repr__(self) -> str:
        start, end = (time.strftime("%Y-%m-%d %H:%M:%S") for time in self.span)
        return (
            f"<ContinuousRecords: {len(self.waveforms.spans)} channels from {start} to {end}, "
            f"{len(self.events)} catalog events>"
        )


def read_continuous(
    source: str | Path | Stream,
    *,
    events: str | Path | pd.DataFrame | Catalog | None = None,
    stations: str | Path | pd.DataFrame | Inventory | None = None,
    picks: PickSource | None = None,
    model: ModelSource | None = None,
) -> ContinuousRecords:
    """Open continuous records and their catalog.

    Parameters
    ----------
    source
        A folder of files in any format, an SDS archive, or an ObsPy Stream.
    events, stations, picks, model
        In place of the folder's `events.csv`, `stations.csv`, `picks.csv` and `model.csv`, or of
        the QuakeML, StationXML and SAC headers that stand in for them. If `stations` is given,
        only those that it lists are used.

    Raises
    ------
    InputError
        If there is no waveform or no catalog, or if a table is broken.
    """
    waveforms: Waveforms
    if isinstance(source, Stream):
        waveforms, contents, name = InMemory(source), Contents(), "The records"
    else:
        waveforms = open_archive(source)
        contents, name = waveforms.companions(), str(source)
    if not waveforms or not waveforms.spans:
        raise InputError(f"{name}: there is no readable waveform. Add miniSEED or SAC files.")
    catalog, own_picks = _catalog(contents, name) if events is None else load_events(events)
    if picks is None and (path := table_path(contents, "pick")):
        picks = path
    contents.outline = first_samples(waveforms)
    table = table_path(contents, "station") if stations is None else stations
    tables = [] if table is None else [load_stations(table, contents.outline)[0]]
    if stations is None:
        inventory = folder_inventory(contents)
        tables += [stations_from_inventory(inventory), stations_from_headers(contents.outline)]
    chosen = folder_model(contents, Path(name)) if model is None else read_model(model)
    recording = _recording(waveforms, tables, listed_only=stations is not None)
    if "depth_datum" in catalog:  # detections take their templates' depths, as a catalog's
        catalog = with_datum(catalog, 0.0, recording)
    return ContinuousRecords(
        waveforms=waveforms,
        events=catalog.reset_index(drop=True),
        stations=recording,
        picks=own_picks if picks is None else load_picks(picks),
        model=chosen or named_model(),
        name=name,
    )


def _catalog(contents: Contents, name: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    if tables := contents.tables.get("event"):
        plural = [path for path in tables if path.name.lower().startswith("events")]
        path = table_path(Contents(tables={"event": plural or tables}), "event")
        assert path is not None
        return load_events(path)
    if not (paths := contents.quakeml or contents.our_quakeml):
        raise InputError(
            f"{name}: there is no catalog to take templates from. Add events.csv (event_id,time,"
            "latitude,longitude,depth_km,magnitude) or QuakeML, or name one with --events."
        )
    events, picks = (pd.concat(parts) for parts in zip(*map(load_events, paths), strict=True))
    return events.drop_duplicates("event_id"), picks


def station_rows(table: pd.DataFrame, network: str, station: str) -> pd.DataFrame:
    """Return a table's rows for a station; a network that either side omits matches any."""
    names, networks = table["station"].str.upper(), table["network"].str.upper()
    network, station = network.upper(), station.upper()
    rows = (names == station) | (networks + "." + names == station)
    exact = rows & (networks == network)
    return table[exact if exact.any() else rows & ((networks == "") | (network == ""))]


def _recording(waveforms: Waveforms, tables: list[pd.DataFrame], listed_only: bool) -> pd.DataFrame:
    """Return the recording stations, with coordinates from the first table that has them."""
    place, rows = ["latitude", "longitude", "elevation_m"], []
    for network, station in sorted({tuple(codes(channel)[:2]) for channel in waveforms.spans}):
        found = (station_rows(table, network, station) for table in tables if len(table))
        listed = next((part for part in found if len(part)), None)
        if listed is not None:
            rows.append([network, station, *listed[place].iloc[-1]])
        elif not listed_only:
            rows.append([network, station, np.nan, np.nan, 0.0])
    if not rows:
        raise InputError(
            f"None of the listed stations is in the records, which hold "
            f"{listing(sorted(waveforms.spans))}. Check the network and station codes."
        )
    return pd.DataFrame(rows, columns=["network", "station", *place])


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
            f"{0.4 * max(rates.values()):g} Hz with --band."
        )
    if slow:
        warn(f"Skipped {listing(slow)}: sampled too slowly for {band}.")
    return pd.DataFrame(sorted(rows), columns=["channel", "network", "station", "phase"])
