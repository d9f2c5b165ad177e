"""An event's FOLDER: waveforms in any format, with tables or metadata that describe them."""

import warnings
from pathlib import Path

import pandas as pd
from obspy import Inventory, Stream, Trace

from seisdepth._files import atomic_path
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, listing, warn
from seisdepth.io.events import events_frame
from seisdepth.io.folders.assemble import (
    EventSource,
    ModelSource,
    PickSource,
    StationSource,
    assemble,
    choose_event,
    folder_name,
    load_events,
    load_picks,
    load_stations,
)
from seisdepth.io.folders.contents import Contents, scan_folder, skipping
from seisdepth.io.formats.inventory import read_inventory, stations_from_inventory
from seisdepth.io.formats.sac import event_from_headers, stations_from_headers, write_sac
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import read_model, write_model
from seisdepth.io.table.text import read_bytes
from seisdepth.io.table.write import write_table
from seisdepth.records import Event, EventRecords
from seisdepth.signal.response import units_label


def read_folder(
    folder: str | Path,
    *,
    event: EventSource | None = None,
    stations: StationSource | None = None,
    model: ModelSource | None = None,
) -> EventRecords:
    """Read one event's waveforms, stations, model and picks from a folder.

    Tables (`event.csv`, `stations.csv`, `model.csv`, `picks.csv`) come before QuakeML and
    StationXML, and those before SAC headers. A stray or broken file is skipped with a warning.

    Parameters
    ----------
    folder
        It is searched with its subfolders; files are known by their content.
    event
        In place of the folder's: a table or QuakeML file, a DataFrame, or an event object.
    stations
        In place of the folder's: a table or StationXML file, a DataFrame, or an Inventory.
        Only the stations that it lists are used.
    model
        In place of the folder's: a file, a name such as `ak135`, or a VelocityModel.

    Raises
    ------
    InputError
        If there is no usable record, no event or no coordinates, or if a table is broken.
    """
    folder = Path(folder).expanduser()
    if not folder.is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Give the folder that holds the event's waveforms.")
    contents = scan_folder(folder)
    stream = contents.headers
    if not stream:
        raise InputError(
            f"{folder}: it holds no readable waveform. Add miniSEED, SAC or SEED files."
        )
    name = folder.resolve().name
    if event is None:
        chosen, picks = _folder_event(contents, folder, name)
    else:
        chosen, picks = _given_event(event, stream, name)
    if path := table_path(contents, "pick"):
        picks = load_picks(path)

    source = table_path(contents, "station") if stations is None else stations
    table, inventory = (None, None) if source is None else load_stations(source, stream)
    found = folder_inventory(contents)
    tables = [] if table is None else [table]
    if stations is None:
        tables += [stations_from_inventory(found), stations_from_headers(stream, str(folder))]
    networks = [*(inventory or ()), *found]
    return assemble(
        contents.waveforms_near(chosen.time),
        chosen,
        tables,
        inventory=Inventory(networks) if networks else None,
        model=folder_model(contents, folder) if model is None else read_model(model),
        picks=picks,
        folder=folder,
    )


def records_from(
    stream: Stream,
    event: EventSource | None = None,
    stations: StationSource | None = None,
    model: ModelSource | None = None,
    picks: PickSource | None = None,
) -> EventRecords:
    """Put together records that are already in memory.

    Parameters
    ----------
    stream
        The waveforms, raw or corrected. They are not copied, and never changed.
    event, stations, model
        As for `read_folder`. SAC headers stand in for an event or stations not given.
    picks
        A table of picks, as a file or a DataFrame; by default those of a QuakeML event.
    """
    stream = Stream([stream]) if isinstance(stream, Trace) else stream
    if not isinstance(stream, Stream) or not stream:
        raise InputError("There are no waveforms. Give an ObsPy Stream with at least one trace.")
    if event is None and (event := event_from_headers(stream, "event", "The records")) is None:
        raise InputError("The records name no event. Give one, with its time and epicentre.")
    chosen, own_picks = _given_event(event, stream, "")
    if stations is None:
        table, inventory = stations_from_headers(stream), None
    else:
        table, inventory = load_stations(stations, stream)
    return assemble(
        stream,
        chosen,
        [table],
        inventory=inventory,
        model=None if model is None else read_model(model),
        picks=own_picks if picks is None else load_picks(picks),
    )


def as_records(source: EventRecords | str | Path) -> EventRecords:
    """Return records as they are, or read them from a folder."""
    return source if isinstance(source, EventRecords) else read_folder(source)


def write_folder(records: EventRecords, folder: str | Path) -> None:
    """Write records as a folder that `read_folder` reads back.

    It gets `waveforms.mseed`, `event.csv` and `stations.csv`, and `stations.xml`, `model.csv`
    and `picks.csv` where the records have those. Traces that miniSEED cannot describe, for their
    SAC headers or their long codes, go into the subfolder `sac`.
    """
    folder = Path(folder)
    plain, units, stations = Stream(), {}, records.stations
    names = ["network", "station", "location", "channel"]
    listed = stations.set_index(names[:2])["units"].to_dict() if "units" in stations else {}
    for number, trace in enumerate(records.stream.copy().split()):
        stats = trace.stats
        stated = listed.get((stats.network, stats.station), "")
        units[stats.network, stats.station, stats.location, stats.channel] = units_label(
            trace, stated
        )
        codes = (stats.network, stats.station, stats.location, stats.channel)
        if "sac" in stats or any(len(c) > n for c, n in zip(codes, (2, 5, 2, 3), strict=True)):
            with atomic_path(folder / "sac" / f"{number}.{folder_name(trace.id)}.sac") as path:
                path.write_bytes(write_sac(trace))
        else:
            plain += trace
    if plain:
        write_waveforms(plain, folder / "waveforms.mseed")
    if any(units.values()):  # a row a channel, unless the channels of each station agree
        rows = pd.DataFrame(
            [(*codes, unit) for codes, unit in units.items()], columns=[*names, "units"]
        )
        if not rows.drop_duplicates([*names[:2], "units"]).duplicated(names[:2]).any():
            rows = rows.drop(columns=names[2:]).drop_duplicates()
        stations = stations.drop(columns=rows.columns[2:], errors="ignore").merge(rows, "left")
    write_table(events_frame([records.event]), folder / "event.csv")
    write_table(stations, folder / "stations.csv")
    if records.inventory is not None:
        with atomic_path(folder / "stations.xml") as path:
            records.inventory.write(str(path), format="STATIONXML")
    if records.model is not None:
        write_model(records.model, folder / "model.csv")
    if records.picks is not None:
        write_table(records.picks, folder / "picks.csv")


def table_path(contents: Contents, kind: str) -> Path | None:
    """Return the folder's table of one kind: CSV first, and `event` before `events`."""
    return min(
        contents.tables.get(kind, ()),
        key=lambda path: (path.suffix.lower() != ".csv", "xls" in path.suffix, len(path.name)),
        default=None,
    )


def _given_event(
    source: EventSource, stream: Stream, name: str
) -> tuple[Event, pd.DataFrame | None]:
    if isinstance(source, Event):
        return source, None
    events, picks = load_events(source)
    where = str(source) if isinstance(source, str | Path) else "The catalog"
    return choose_event(events, stream, name, where), picks


def _folder_event(contents: Contents, folder: Path, name: str) -> tuple[Event, pd.DataFrame | None]:
    if path := table_path(contents, "event"):
        return _given_event(path, contents.headers, name)
    if not contents.quakeml and (event := event_from_headers(contents.stream, name, str(folder))):
        return event, None
    paths = contents.quakeml or contents.our_quakeml  # our own results are the last resort
    paths = [path for path in paths if path.stem.lower() in ("event", "events")][:1] or paths
    if not paths:
        raise InputError(
            f"{folder}: nothing describes the event. Add event.csv (event_id,time,latitude,"
            "longitude,depth_km,magnitude) or QuakeML, or set evla, evlo and o in the SAC headers."
        )
    events, picks = (pd.concat(parts) for parts in zip(*map(load_events, paths), strict=True))
    events = events.drop_duplicates("event_id")
    return choose_event(events, contents.headers, name, listing(list(map(str, paths)))), picks


def folder_inventory(contents: Contents) -> Inventory:
    channels = {trace.id for trace in contents.headers}
    networks = []
    for path, kind in sorted(contents.inventories, key=lambda pair: pair[1] in ("RESP", "SACPZ")):
        with skipping(path):
            networks += read_inventory(read_bytes(path), path, kind, channels).networks
    return Inventory(networks)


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
            f"({listing([model.name for model in models])}). Choose one with --model."
        )
    return models[0] if models else None
