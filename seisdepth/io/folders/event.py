"""An event's FOLDER: waveforms in any format, with tables or metadata that describe them."""

from pathlib import Path

import pandas as pd
from obspy import Stream, Trace

from seisdepth._files import atomic_path
from seisdepth.errors import InputError, listing
from seisdepth.io.events import EventSource, PickSource, events_frame, read_bulletin, read_picks
from seisdepth.io.folders.assemble import assemble, choose_event, folder_name
from seisdepth.io.folders.contents import Contents, check_folder, scan_folder
from seisdepth.io.folders.metadata import (
    event_files,
    folder_model,
    folder_stations,
    read_event_files,
    table_path,
)
from seisdepth.io.formats.sac import event_from_headers, write_sac
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.models import ModelSource, read_model, write_model
from seisdepth.io.stations import StationSource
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

    Returns
    -------
    EventRecords
        What every depth method takes.

    Raises
    ------
    InputError
        If there is no usable record, no event or no coordinates, or if a table is broken.

    Examples
    --------
    >>> from seisdepth import datasets
    >>> scene = datasets.pn_event(6, depth_km=11, stations=12, snr=20, mechanism_known=True)
    >>> write_folder(scene.records, "event")
    >>> len(read_folder("event", model="ak135").geometry)
    12
    """
    folder = check_folder(folder, "the event's waveforms")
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
    named = (path for path in contents.quakeml + contents.our_quakeml if path.stem == "picks")
    if path := table_path(contents, "pick") or next(named, None):
        picks = read_picks(path)
    tables, inventory = folder_stations(contents, stations, str(folder))
    return assemble(
        contents.waveforms_near(chosen.time),
        chosen,
        tables,
        inventory=inventory,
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

    Returns
    -------
    EventRecords
        What every depth method takes.

    Examples
    --------
    >>> import obspy
    >>> from seisdepth import Event
    >>> stream, inventory = obspy.read(), obspy.read_inventory()  # ObsPy's own example
    >>> event = Event(event_id="a", time=stream[0].stats.starttime, latitude=47.8, longitude=12.7)
    >>> list(records_from(stream, event, inventory).geometry.index)
    ['BW.RJOB']
    """
    stream = Stream([stream]) if isinstance(stream, Trace) else stream
    if not isinstance(stream, Stream) or not stream:
        raise InputError("There are no waveforms. Give an ObsPy Stream with at least one trace.")
    if event is None and (event := event_from_headers(stream, "event", "The records")) is None:
        raise InputError("The records name no event. Give one, with its time and epicentre.")
    chosen, own_picks = _given_event(event, stream, "")
    tables, inventory = folder_stations(Contents(stream), stations, "The records")
    return assemble(
        stream,
        chosen,
        tables,
        inventory=inventory,
        model=None if model is None else read_model(model),
        picks=own_picks if picks is None else read_picks(picks),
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


def _given_event(
    source: EventSource, stream: Stream, name: str
) -> tuple[Event, pd.DataFrame | None]:
    if isinstance(source, Event):
        return source, None
    events, picks = read_bulletin(source)
    where = str(source) if isinstance(source, str | Path) else "The catalog"
    return choose_event(events, stream, name, where), picks


def _folder_event(contents: Contents, folder: Path, name: str) -> tuple[Event, pd.DataFrame | None]:
    stated = contents.tables.get("event") or contents.quakeml
    if not stated and (event := event_from_headers(contents.stream, name, str(folder))):
        return event, None
    paths = event_files(contents)
    if not paths:
        raise InputError(
            f"{folder}: nothing describes the event. Add event.csv (event_id,time,latitude,"
            "longitude,depth_km,magnitude) or QuakeML, or set evla, evlo and o in the SAC headers."
        )
    events, picks = read_event_files(paths)
    return choose_event(events, contents.headers, name, listing(list(map(str, paths)))), picks
