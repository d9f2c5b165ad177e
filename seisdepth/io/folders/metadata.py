"""What a folder of any kind says of its events, stations and model, and which file has the say."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from obspy import Inventory, Stream

from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.events import read_bulletin
from seisdepth.io.folders.contents import Contents, skipping
from seisdepth.io.formats.sac import header_rows
from seisdepth.io.models import read_model
from seisdepth.io.stations import (
    StationSource,
    checked_stations,
    inventory_table,
    load_stations,
    read_inventory,
)
from seisdepth.io.table.rows import joined


def table_path(contents: Contents, kind: str, *, plural: bool = False) -> Path | None:
    """Return the folder's table of one kind: CSV first, and `event` before `events` or after it."""

    def rank(path: Path) -> tuple:
        is_plural = path.name.lower().startswith(f"{kind}s")
        return (
            plural and not is_plural,
            path.suffix.lower() != ".csv",
            "xls" in path.suffix,
            len(path.name),
        )

    return min(contents.tables.get(kind, ()), key=rank, default=None)


def event_files(contents: Contents, *, plural: bool = False) -> list[Path]:
    """Return the folder's table of events, or else its bulletins; our own results come last."""
    if path := table_path(contents, "event", plural=plural):
        return [path]
    paths = contents.quakeml or contents.bulletins or contents.our_quakeml
    return [path for path in paths if path.stem.lower() in ("event", "events")][:1] or paths


def read_event_files(paths: list[Path]) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Return the events and the picks of several files; of an event in two, the first file's."""
    events, picks = zip(*map(read_bulletin, paths), strict=True)
    picked = [table for table in picks if table is not None]
    whole = joined(list(events)).drop_duplicates("event_id", ignore_index=True)
    return whole, joined(picked).reset_index(drop=True) if picked else None


def read_inventories(paths: list[Path], channels: set[str] | None) -> Inventory:
    """Return the metadata in several files, skipping any that is broken."""
    networks: list = []
    for path in paths:
        with skipping(path):
            networks += read_inventory(path, channels) or []
    return Inventory(networks)


def folder_stations(
    contents: Contents, given: "StationSource | None", where: str
) -> tuple[Iterator[pd.DataFrame], Inventory | None]:
    """Return the tables that may place the stations, the first to go by first, and the responses.

    Stations that are `given` are the only ones used.
    """
    headers = contents.headers
    channels = {trace.id for trace in headers}
    source = table_path(contents, "station") if given is None else given
    table, inventory = (None, None) if source is None else load_stations(source, channels)
    found = read_inventories(contents.metadata, channels)

    def tables() -> Iterator[pd.DataFrame]:
        yield from [] if table is None else [table]
        if given is None:
            yield from [inventory_table(found, where)] if found else []
            yield header_table(headers, where)

    networks = [*(inventory or ()), *found]
    return tables(), Inventory(networks) if networks else None


def header_table(stream: Stream, where: str) -> pd.DataFrame:
    """Return the stations that SAC headers describe."""
    return checked_stations(header_rows(stream, where))


def folder_model(contents: Contents, folder: Path) -> VelocityModel | None:
    paths = contents.tables.get("model", [])
    named = [path for path in paths if path.stem.lower() == "model"]
    paths = [path for path in named if path.suffix.lower() == ".csv"] or named or paths
    models = [read_model(path) for path in paths]
    for path in () if models else contents.possible_models:
        try:
            with warnings.catch_warnings(action="ignore"):
                models.append(read_model(path))
        except InputError as error:
            warn(f"Skipped what may be a velocity model. {error}")
    if len({model.key for model in models}) > 1:
        raise InputError(
            f"{folder}: it holds several velocity models "
            f"({listing([model.name for model in models])}). Choose one with `model=`."
        )
    return models[0] if models else None
