"""A sequence's FOLDER: a table of events, with a subfolder for each or with continuous data."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from obspy import Inventory, Stream

from seisdepth._files import fingerprint
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.io.events import EventSource, event_from_row, read_bulletin, read_picks
from seisdepth.io.folders.archive import Archive, open_archive
from seisdepth.io.folders.assemble import assemble, folder_name
from seisdepth.io.folders.contents import (
    Contents,
    check_folder,
    scan_folder,
    skipping,
    sort_by_content,
    table_by_name,
    visible_files,
)
from seisdepth.io.folders.metadata import (
    event_files,
    folder_model,
    header_table,
    read_inventories,
    table_path,
)
from seisdepth.io.formats.inventory import inventory_from_table
from seisdepth.io.formats.known import format_of
from seisdepth.io.formats.waveforms import is_waveform
from seisdepth.io.models import ModelSource, read_model
from seisdepth.io.stations import StationSource, inventory_table, read_stations
from seisdepth.io.table.text import file_head
from seisdepth.records import Event, EventRecords

_BEFORE_S, _LEAST_AFTER_S, _MOST_AFTER_S = 120.0, 300.0, 1000.0
_SLOWEST_KM_S = 2.5
_NOT_INPUT = {".json", ".lock", ".png", ".pdf", ".ipynb", ".md", ".html", ".nc", ".log"}

_Stamped = tuple[tuple[Path, int, int], ...]  # path, size and time of change


@dataclass(frozen=True, kw_only=True, eq=False)
class RecordsOnDisk:
    """All that is needed to read one event's records, small enough to send to a worker."""

    event: Event
    folder: Path
    source: Path | Archive | None
    stations: pd.DataFrame | None
    only_listed: bool
    metadata: _Stamped
    model: VelocityModel | None
    picks: pd.DataFrame | None
    after_s: float

    @property
    def key(self) -> str:
        """A fingerprint that changes with anything that `read` would give."""
        waveforms: object = self.source.key if isinstance(self.source, Archive) else None
        if isinstance(self.source, Path):
            paths = (p for p in visible_files(self.source) if p.suffix.lower() not in _NOT_INPUT)
            waveforms = [
                (p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in paths if p.exists()
            ]
        return fingerprint(
            self.event,
            waveforms,
            [None if table is None else table.to_csv() for table in (self.stations, self.picks)],
            [(path.name, *stamp) for path, *stamp in self.metadata],
            (self.only_listed, self.after_s),
            self.model and (self.model.key, self.model.name),
        )

    def read(self) -> EventRecords:
        """Read the records. What the event's own subfolder says of its stations comes first."""
        own, where, time = Contents(), self.folder, self.event.time
        if isinstance(self.source, Archive):
            stream = self.source.read(time - _BEFORE_S, time + self.after_s)
            if not stream:
                raise InputError(f"The continuous data hold nothing at {time}.")
        elif self.source is None:
            raise InputError(f"It has no records: no subfolder is named {self.event.event_id!r}.")
        else:
            own, where = scan_folder(self.source), self.source
            if not own.headers:
                raise InputError(f"Its subfolder {where.name!r} holds no readable waveform.")
            stream = own.waveforms_near(time)
        found = read_inventories(own.metadata, {trace.id for trace in own.headers})
        shared, listed = _shared_metadata(self.metadata)
        path = None if self.only_listed else table_path(own, "station")
        given = [
            table for table in (path and read_stations(path), self.stations) if table is not None
        ]

        def tables() -> Iterator[pd.DataFrame]:
            yield from given
            if not self.only_listed:
                yield from (inventory_table(found, str(where)), listed)
                yield header_table(stream, str(where))

        networks = [*((given and inventory_from_table(given[0])) or ()), *found, *shared]
        picks = table_path(own, "pick")
        return assemble(
            stream,
            self.event,
            tables(),
            inventory=Inventory(networks) if networks else None,
            model=self.model or folder_model(own, where),
            picks=read_picks(picks) if picks else self.picks,
            folder=where,
        )


@functools.lru_cache(maxsize=1)
def _shared_metadata(files: _Stamped) -> tuple[Inventory, pd.DataFrame]:
    for path, *_ in files:
        file_head(path, 1)  # a file out of reach is an error, which is not cached
    inventory = read_inventories([path for path, *_ in files], None)
    return inventory, inventory_table(inventory, str(files[0][0].parent) if files else "")


class SequenceFolder(Mapping[str, EventRecords]):
    """The records of a sequence by event id, read when asked for. `read_sequence` makes one.

    Attributes
    ----------
    events
        The catalog, as `read_events` gives it.
    given
        What took the place of the folder's tables, as it would be written in a script.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__  # a Mapping would read all to compare

    def __init__(
        self,
        folder: Path,
        events: EventSource | None,
        stations: StationSource | None,
        model: ModelSource | None,
    ) -> None:
        self.folder = folder
        self.given = {
            name: repr(str(value)) if isinstance(value, str | Path) else name
            for name, value in (("events", events), ("stations", stations), ("model", model))
            if value is not None
        }
        contents = _top_level(folder)
        source = _events_file(contents, folder) if events is None else events
        self.events, self._picks = read_bulletin(source)
        self.events_path = Path(source) if isinstance(source, str | Path) else None
        if self.events.empty:
            raise InputError(f"{self.events_path or folder}: it lists no event. Add at least one.")
        self._rows = {name: row for row, name in enumerate(self.events["event_id"])}
        self._subfolders = _subfolders(folder, list(self._rows))
        self._archive = None if self._subfolders else open_archive(folder)
        if self._archive is None:
            for name in ("stations", "inventory", "metadata", "responses"):
                if (folder / name).is_dir() and name not in self._rows:
                    contents.inventories += scan_folder(folder / name).metadata
        elif self._archive:
            contents.inventories = self._archive.companions().metadata
        else:
            raise InputError(
                f"{folder}: it holds no waveforms. Give each event a subfolder named by its id, "
                f"such as {folder_name(next(iter(self._rows)))!r}, or add continuous data."
            )
        self._model = folder_model(contents, folder) if model is None else read_model(model)
        if path := table_path(contents, "pick"):
            self._picks = read_picks(path)
        self._only_listed = stations is not None
        self._describe_stations(contents, stations)

    def _describe_stations(self, contents: Contents, given: StationSource | None) -> None:
        source = table_path(contents, "station") if given is None else given
        files = contents.metadata
        if isinstance(source, Inventory):
            raise InputError("Workers read the stations from disk. Give the StationXML file.")
        kind = None
        if isinstance(source, str | Path) and Path(source).is_file():
            kind = format_of(file_head(source), "inventory")
        if kind:
            files.insert(0, Path(str(source)).absolute())
        self._metadata = tuple((p, p.stat().st_size, p.stat().st_mtime_ns) for p in files)
        self._stations = None if kind or source is None else read_stations(source)
        if kind:
            self._stations = _shared_metadata(self._metadata[:1])[1]
            if self._stations.empty:
                raise InputError(f"{source}: no station can be read from it. Fetch it anew.")
        self._after_s = _LEAST_AFTER_S
        if self._archive is not None:
            table = self._stations
            table = _shared_metadata(self._metadata)[1] if table is None else table
            first = self.events.iloc[0]
            place = (first["latitude"], first["longitude"], table["latitude"], table["longitude"])
            end_s = distance_azimuth(*place)[0].max(initial=0) / _SLOWEST_KM_S + 100
            self._after_s = min(max(round(end_s + 50, -2), _LEAST_AFTER_S), _MOST_AFTER_S)

    def on_disk(self, event_id: str) -> RecordsOnDisk:
        """Return where one event's records are, without reading them."""
        event = event_from_row(self.events.iloc[self._rows[event_id]])
        source: Path | Archive | None = self._subfolders.get(event_id)
        if self._archive is not None:
            source = self._archive.subset(event.time - _BEFORE_S, event.time + self._after_s)
        picks = None if self._picks is None else self._picks[self._picks["event_id"] == event_id]
        return RecordsOnDisk(
            event=event,
            folder=self.folder,
            source=source,
            stations=self._stations,
            only_listed=self._only_listed,
            metadata=self._metadata,
            model=self._model,
            picks=None if picks is None or picks.empty else picks.reset_index(drop=True),
            after_s=self._after_s,
        )

    def subfolder(self, event_id: str) -> Path | None:
        """Return the folder of one event, if it has its own."""
        return self._subfolders.get(event_id)

    def __getitem__(self, event_id: str) -> EventRecords:
        return self.on_disk(event_id).read()

    def __contains__(self, event_id: object) -> bool:
        return event_id in self._rows

    def __iter__(self) -> Iterator[str]:
        return iter(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        kind = "subfolders" if self._archive is None else "continuous data"
        return f"<SequenceFolder {str(self.folder)!r}: {len(self)} events, in {kind}>"


def read_sequence(
    folder: str | Path,
    *,
    events: EventSource | None = None,
    stations: str | Path | pd.DataFrame | None = None,
    model: ModelSource | None = None,
) -> SequenceFolder:
    """Open a folder with `events.csv` and either a subfolder an event or continuous data.

    Stations, responses, the model and picks may lie at the top, for all events, or in each
    event's subfolder. `events`, `stations` and `model` take the place of the folder's.

    Raises
    ------
    InputError
        If there is no table of events, no waveform at all, or a shared table is broken.
    """
    folder = check_folder(folder, "events.csv")
    return SequenceFolder(folder.absolute(), events, stations, model)


def _top_level(folder: Path) -> Contents:
    """Sort the files at the top of a folder by kind, leaving waveforms unread."""
    contents = Contents()
    for path in sorted(folder.iterdir()):
        if not path.is_file() or path.name.startswith((".", "~$")):
            continue
        if kind := table_by_name(path):
            contents.tables.setdefault(kind, []).append(path)
            continue
        with skipping(path):
            if not is_waveform(file_head(path, 8192).raw):
                sort_by_content(path, True, contents)
                contents.stream = Stream()
    return contents


def _events_file(contents: Contents, folder: Path) -> Path:
    if len(paths := event_files(replace(contents, our_quakeml=[]), plural=True)) != 1:
        raise InputError(
            f"{folder}: it has no events.csv. Add one with the columns event_id,time,latitude,"
            "longitude,depth_km,magnitude, or name the catalog with `events=`."
        )
    return paths[0]


def _subfolders(folder: Path, event_ids: list[str]) -> dict[str, Path]:
    """Match events to subfolders; a spreadsheet may have changed an id's case or leading zeros."""
    exact = {path.name: path for path in folder.iterdir() if path.is_dir()}
    found = {}
    for name in event_ids:
        if path := exact.get(name) or exact.get(folder_name(name)):
            found[name] = path
    taken = set(found.values())
    loose: dict[str, list[Path]] = {}
    for path in exact.values():
        if path not in taken:
            loose.setdefault(path.name.lower().lstrip("0"), []).append(path)
    for name in event_ids:
        if name not in found and len(paths := loose.get(name.lower().lstrip("0"), [])) == 1:
            found[name] = paths[0]
    return found
