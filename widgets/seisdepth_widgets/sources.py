"""All that the workbench and the picker open, as events in the order of review."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from obspy import Stream

from seisdepth.depth.combined import CombinedDepth, find_depth
from seisdepth.depth.decisions import default_worksheet
from seisdepth.errors import InputError
from seisdepth.io.folders.event import read_folder, records_from
from seisdepth.io.folders.sequence import SequenceFolder, read_sequence
from seisdepth.io.models import read_model
from seisdepth.records import EventRecords


@dataclass(frozen=True)
class Source:
    """Events by id, and how to get at one.

    Attributes
    ----------
    folder
        The one that holds them all, if one does.
    imports, reading
        The Python that reads an event's records, in which EVENT_ID stands for the id.
    find, finding
        What takes the place of `find_depth(records, progress=)`, and the same as Python.
    """

    events: Mapping[str, EventRecords]
    folder: Path | None = None
    imports: str = ""
    reading: str = ""
    find: Callable[..., CombinedDepth] | None = None
    finding: str = ""

    def with_profile(self, profile: Any) -> "Source":
        """Return the source with a local profile for its automatic depths."""
        named = isinstance(profile, str | Path)
        if named and Path(profile).expanduser().is_file():
            profile = Path(profile).expanduser().absolute()
        given = f"read_model({str(profile)!r})" if named else "profile"
        return replace(
            self,
            imports=f"{self.imports}\nfrom seisdepth import find_depth, read_model".strip(),
            find=partial(find_depth, profile=read_model(profile)),
            finding=f"find_depth(records, profile={given})",
        )

    def reviewing(self, edited: bool) -> str:
        """Return the Python that gives the result of `records`, and perhaps of `edits`."""
        edits = ", edits" * edited
        if self.finding:
            return f"Review(records, {self.finding}{edits}).result"
        return f"review_depth(records{edits})"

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
        lines = [*self.imports.splitlines(), ""]
        if not self.reading:
            return [*lines, f"# `records` are those of event {event_id!r}, as in {tool}.records."]
        reading = self.reading.removesuffix("[EVENT_ID]")
        key = f"[{event_id!r}]" if reading != self.reading else ""
        return [*lines, f"records = {reading}{key}"]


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
