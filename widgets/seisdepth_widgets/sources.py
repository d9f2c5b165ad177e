"""All that the workbench and the picker open, as events in the order of review."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from obspy import Stream

from seisdepth.depth.decisions import default_worksheet
from seisdepth.errors import InputError
from seisdepth.io.folders.event import read_folder, records_from
from seisdepth.io.folders.sequence import SequenceFolder, read_sequence
from seisdepth.records import EventRecords


@dataclass(frozen=True)
class Source:
    """Events by id, the folder that holds them all if one does, and the Python that reads one."""

    events: Mapping[str, EventRecords]
    folder: Path | None = None
    imports: str = ""
    reading: str = ""  # an expression, in which EVENT_ID stands for the id

    @property
    def worksheet(self) -> Path:
        """Where the workbench saves its work by default."""
        return self.own_file(default_worksheet(self.folder or Path.cwd()))

    def own_file(self, path: Path) -> Path:
        """Return a worksheet's usual path, or another if these events cannot share that file."""
        if self.folder is None and list(self.events) == ["event"]:  # the id of any nameless event
            time = self.events["event"].event.time
            return path.with_stem(f"{path.stem}-{time.strftime('%Y%m%dT%H%M%S')}")
        return path

    def reading_lines(self, event_id: str, tool: str) -> list[str]:
        """Return the lines of a script, after its other imports, that give an event's `records`."""
        if not self.reading:
            return ["", f"# `records` are those of event {event_id!r}, as in {tool}.records."]
        reading = self.reading.removesuffix("[EVENT_ID]")
        key = f"[{event_id!r}]" if reading != self.reading else ""
        return [self.imports, "", f"records = {reading}{key}"]


def open_source(source: Any, **tables: Any) -> Source:
    """Open what `DepthWorkbench` is given, with any `event`, `stations`, `model` and `picks`."""
    tables = {name: table for name, table in tables.items() if table is not None}
    if isinstance(source, str | Path):
        return _open_folder(Path(source).expanduser().absolute(), tables)
    if isinstance(source, Stream):
        source, tables = records_from(source, **tables), {}
    if isinstance(source, EventRecords | Mapping) and tables:
        raise InputError(f"Records have their own {' and '.join(tables)}. Give the records alone.")
    if isinstance(source, EventRecords):
        return Source({source.event.event_id: source}, source.folder)
    if isinstance(source, Mapping):
        return Source(source, source.folder if isinstance(source, SequenceFolder) else None)
    if isinstance(source, list | tuple):
        events: dict[str, EventRecords] = {}
        for item in source:
            part = open_source(item, **tables).events
            if twice := set(part) & set(events):
                raise InputError(f"Two events have the id {min(twice)!r}. Give each its own.")
            events |= part
        return Source(events)
    raise InputError(
        f"The tool cannot open a {type(source).__name__}. Give a folder, an ObsPy Stream with "
        "its tables, EventRecords, or a list or a mapping of them."
    )


def _open_folder(folder: Path, tables: dict[str, Any]) -> Source:
    if "picks" in tables:
        raise InputError("A folder's picks are read from its picks.csv. Put them there.")
    given = "".join(
        f", {name}={str(table)!r}" if isinstance(table, str | Path) else f", {name}={name}"
        for name, table in tables.items()
    )
    call = f"({str(folder)!r}{given})"
    names = {path.name.lower() for path in folder.iterdir()} if folder.is_dir() else set()
    many = any(name.startswith("events.") for name in names)
    if many and "event" not in tables and not any(name.startswith("event.") for name in names):
        try:
            events = read_sequence(folder, **tables)
        except InputError:
            if any(path.is_dir() and path.name[0] != "." for path in folder.iterdir()):
                raise
        else:
            imports = "from seisdepth import read_sequence"
            return Source(events, folder, imports, f"read_sequence{call}[EVENT_ID]")
    records = read_folder(folder, **tables)
    imports = "from seisdepth import read_folder"
    return Source({records.event.event_id: records}, folder, imports, f"read_folder{call}")
