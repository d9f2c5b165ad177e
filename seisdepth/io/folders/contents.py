"""What a folder holds: each file sorted by its content, or by its name where that says more."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from obspy import Stream, UTCDateTime

from seisdepth.errors import InputError, SeisdepthWarning, UnreachableFile, listing, warn
from seisdepth.io.formats.inventory import is_seed
from seisdepth.io.formats.known import format_of
from seisdepth.io.formats.layers import is_model_table
from seisdepth.io.formats.quakeml import OUR_PREFIX, is_quakeml
from seisdepth.io.formats.sac import is_sac
from seisdepth.io.formats.waveforms import (
    has_seed_records,
    is_waveform,
    read_file,
    read_other_format,
    read_waveforms,
)
from seisdepth.io.table.layouts import layout_of
from seisdepth.io.table.text import Head, file_head, parse_numbers, read_bytes
from seisdepth.io.table.vocabulary import EVENTS, PICKS, STATIONS

_VOCABULARIES = {"event": EVENTS, "station": STATIONS, "pick": PICKS}
_HEAD_BYTES = 8192
_LONG_FILE_BYTES = 4_000_000
_BEFORE_S, _AFTER_S = 900, 3600  # what is kept of a long file, round the origin time
_TABLE = re.compile(r"(event|station|pick|model)s?((?:\.(?:csv|tsv|txt|dat|xlsx?|ods))*)")
_MODEL_SUFFIXES = {".nd", ".tvel"}
EXPECTED_FILES = re.compile(  # beside the records, and no reason for a warning
    r".*\.(png|jpe?g|pdf|svg|e?ps|html|nc|json|ipynb|py|sh|pl|md|rst|log|out|lock|toml|ya?ml|csv)"
    r"|(readme|licen[sc]e|notes?|.*weight|makefile).*|thumbs\.db|desktop\.ini"
)


@dataclass
class Contents:
    """The waveforms of a folder, and the files that describe them."""

    stream: Stream = field(default_factory=Stream)
    long_files: list[Path] = field(default_factory=list)  # miniSEED, decoded once the time is known
    outline: Stream = field(default_factory=Stream)  # their traces, without samples
    tables: dict[str, list[Path]] = field(default_factory=dict)  # event, station, pick or model
    inventories: list[Path] = field(default_factory=list)
    bare_responses: set[Path] = field(default_factory=set)  # those of them that count last
    quakeml: list[Path] = field(default_factory=list)
    bulletins: list[Path] = field(default_factory=list)  # events in any other format
    our_quakeml: list[Path] = field(default_factory=list)
    possible_models: list[Path] = field(default_factory=list)
    strays: list[Path] = field(default_factory=list)

    @property
    def headers(self) -> Stream:
        """Every trace, some without their samples."""
        return self.stream + self.outline

    @property
    def metadata(self) -> list[Path]:
        """The inventories, in the order in which they count."""
        return sorted(self.inventories, key=self.bare_responses.__contains__)

    def waveforms_near(self, time: UTCDateTime) -> Stream:
        """Return every trace; of long files, only the part round a time."""
        stream, span = Stream(self.stream.traces), (time - _BEFORE_S, time + _AFTER_S)
        for path in self.long_files:
            with skipping(path):
                stream += read_waveforms(read_bytes(path), path, span=span)
        return stream


def check_folder(folder: str | Path, what: str) -> Path:
    """Return the path of a folder that should hold something, or refuse what is none."""
    if not (folder := Path(folder).expanduser()).is_dir():
        cause = "this is a file" if folder.exists() else "there is no such folder"
        raise InputError(f"{folder}: {cause}. Give the folder that holds {what}.")
    return folder


@contextmanager
def skipping(path: Path, stamp: tuple[int, int] | None = None) -> Iterator[None]:
    """Turn any failure to read one file into a warning.

    `stamp` is the size and the time of change that the file had when it was listed.
    """
    try:
        yield
    except MemoryError:  # the file may be sound, and the answer would depend on the machine
        raise
    except Exception as error:  # the readers of a dozen formats raise what they like
        cause = " ".join(str(error).removeprefix(f"{path}: ").split())[:150].rstrip(".")
        cause = cause or type(error).__name__
        message = f"{path} was skipped because it cannot be read: {cause}."
        passing = getattr(error.__context__ or error, "errno", None) or _has_changed(path, stamp)
        warn(message, UnreachableFile if passing else SeisdepthWarning)


def _has_changed(path: Path, stamp: tuple[int, int] | None) -> bool:
    if stamp is None:
        return False
    try:
        status = path.stat()
    except OSError:
        return True
    return (status.st_size, status.st_mtime_ns) != stamp


def visible_files(folder: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__")))
        yield from (
            Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$"))
        )


def scan_folder(folder: Path) -> Contents:
    """Read the waveforms in and under a folder, and sort the other files by kind."""
    contents = Contents()
    for path in visible_files(folder):
        on_top = path.parent == folder
        if on_top and (kind := table_by_name(path)):
            contents.tables.setdefault(kind, []).append(path)
        else:
            with skipping(path):
                sort_by_content(path, on_top, contents)
    if contents.strays:
        names = listing([str(path.relative_to(folder)) for path in contents.strays])
        warn(f"{folder}: skipped {names}: not waveforms, metadata or a table that is known.")
    return contents


def table_by_name(path: Path) -> str | None:
    """Return the kind of table that a name promises. Such a file must read, or it is an error."""
    if path.suffix.lower() in _MODEL_SUFFIXES:
        return "model"
    match = _TABLE.fullmatch(path.name.lower())
    return (
        match[1] if match and (match[1] == "model" or re.search("sv|xls|ods", match[2])) else None
    )


def sort_by_content(path: Path, on_top: bool, contents: Contents) -> None:
    """Read a file of waveforms, or note what another file is."""
    if not path.is_file():
        raise ValueError("it is a broken link, or not a regular file")
    head, name = file_head(path, _HEAD_BYTES), path.name.lower()
    if is_waveform(head.raw) and not is_sac(head.raw) and path.stat().st_size > _LONG_FILE_BYTES:
        contents.outline += read_waveforms(read_bytes(path), path, headonly=True)
        contents.long_files.append(path)
    elif not is_waveform(head.raw) and path.suffix.lower() in (
        ".json",
        ".ipynb",
        ".py",
        ".md",
        ".html",
    ):
        return  # these may quote any format
    elif (found := format_of(head, "waveforms")) and (stream := found.read(path)):
        contents.stream += stream
    elif found := format_of(head, "inventory"):
        contents.inventories.append(path)
        contents.bare_responses.update([path] * (found.name in ("RESP", "SAC poles and zeros")))
        if is_seed(head) and has_seed_records(read_bytes(path)):
            contents.stream += read_file(path)
    elif is_quakeml(head) or (
        re.fullmatch(r"events?\.xml|.*\.(qml|quakeml)", name) and "<seiscomp" not in head
    ):
        (contents.our_quakeml if OUR_PREFIX in head else contents.quakeml).append(path)
    elif on_top and (kind := _table_kind(name, head)):
        contents.tables.setdefault(kind, []).append(path)
    elif on_top and name.endswith(".csv") and is_model_table(head):
        contents.possible_models.append(path)
    elif on_top and not name.endswith(".csv") and format_of(head, "events"):
        contents.bulletins.append(path)
    elif EXPECTED_FILES.fullmatch(name):
        return
    elif on_top and len(head.raw) < _HEAD_BYTES and _holds_layers(head):
        contents.possible_models.append(path)
    elif head and (stream := read_other_format(path)):
        contents.stream += stream
    else:
        contents.strays.append(path)


def _table_kind(name: str, head: Head) -> str | None:
    """Return the kind of table that a file's name and its content agree on."""
    if head.lstrip().upper().startswith("MODEL.0") or _named_as_model(name, head):
        return "model"
    if name.endswith(".crh"):
        return "model"
    if (name.startswith("station") or name.endswith(".sta")) and format_of(head, "stations"):
        return "station"
    if (table := _TABLE.fullmatch(name)) and table[1] in _VOCABULARIES:
        return table[1] if layout_of(head, _VOCABULARIES[table[1]]) else None
    return None


def _named_as_model(name: str, text: str) -> bool:
    named = re.fullmatch(r".*\.(mod|model|fk|vel)|.*(model|velocity)[^.]*(\.(csv|txt|dat))?", name)
    return named is not None and _holds_layers(text)


def _holds_layers(text: str) -> bool:
    """Return whether most lines of a text are rows of three to ten numbers."""
    lines = [line for line in re.sub(r"#.*", "", text).splitlines() if line.strip()]
    rows = sum(3 <= len(parse_numbers(line) or ()) <= 10 for line in lines)
    return rows >= 2 and rows >= len(lines) / 2
