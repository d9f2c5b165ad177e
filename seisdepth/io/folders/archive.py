"""Time windows out of continuous data: a folder of files in any format, or an SDS archive."""

import functools
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
from obspy import Stream, Trace, UTCDateTime

from seisdepth._files import fingerprint
from seisdepth.errors import InputError
from seisdepth.io.folders.contents import (
    EXPECTED_FILES,
    Contents,
    check_folder,
    skipping,
    sort_by_content,
    table_by_name,
    visible_files,
)
from seisdepth.io.formats.known import format_of
from seisdepth.io.formats.sac import is_sac
from seisdepth.io.formats.waveforms import (
    has_seed_records,
    is_seed_record,
    is_seed_volume,
    is_waveform,
    read_file,
    read_other_format,
    read_waveforms,
)
from seisdepth.io.table.text import file_head, read_bytes

_BLOCK_BYTES = 1 << 19  # miniSEED is indexed, and later decoded, in blocks of about this size
_SHORTEST_RECORD_BYTES = 128
_DAY_S = 86400.0
_SPILL_S = 7200.0  # how far the records of an SDS file may reach into the days beside its own
_SDS_NAME = re.compile(r"([^.]*\.[^.]+\.[^.]*\.[^.]+)\.D\.(\d{4})\.(\d{3})")


class _Piece(NamedTuple):
    """One channel's samples in one run of bytes; `stop` is 0 if the file is only read whole."""

    channel: str
    start: float
    end: float
    rate_hz: float
    first: int
    stop: int


class _File(NamedTuple):
    path: Path
    stamp: tuple[int, int]  # size and time of change
    start: float
    end: float
    channels: tuple[str, ...]
    pieces: tuple[_Piece, ...] | None  # None for an SDS file, which is known by its name

    def outline(self) -> tuple[_Piece, ...]:
        if self.pieces is None:
            with skipping(self.path, self.stamp):
                return _recent_outline(self.path, self.stamp)
        return self.pieces or ()


@dataclass(frozen=True, eq=False, repr=False)
class Archive:
    """An index of continuous records. It holds no samples, and can be sent to workers."""

    folder: Path
    _index: tuple[_File, ...] = ()
    _others: Mapping[Path, tuple[int, int]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self._index)

    def __repr__(self) -> str:
        return (
            f"<Archive {str(self.folder)!r}: {len(self.channels)} channels "
            f"in {len(self._index)} files>"
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return Archive, (self.folder, self._index, self._others)

    @functools.cached_property
    def channels(self) -> tuple[str, ...]:
        """Every channel, as NET.STA.LOC.CHA, in order."""
        return tuple(sorted({name for file in self._index for name in file.channels}))

    @functools.cached_property
    def spans(self) -> dict[str, tuple[UTCDateTime, UTCDateTime]]:
        """The times of the first and the last sample of each channel."""
        return {
            name: (UTCDateTime(start), UTCDateTime(end))
            for name, (start, end, _) in self._extents.items()
        }

    @property
    def span(self) -> tuple[UTCDateTime, UTCDateTime]:
        """The times of the first and the last sample of all."""
        if not self.spans:
            raise InputError(f"{self.folder}: it holds no readable waveform. Add miniSEED or SAC.")
        starts, ends = zip(*self.spans.values(), strict=True)
        return min(starts), max(ends)

    @property
    def sampling_rates_hz(self) -> dict[str, float]:
        """The latest sampling rate of each channel."""
        return {name: rate for name, (_, _, rate) in self._extents.items()}

    @property
    def key(self) -> str:
        """A fingerprint that changes when a file does; take it of a `subset` to key a window."""
        return fingerprint([(f.path.name, f.stamp) for f in self._index])

    @property
    def changed_at(self) -> float:
        """The POSIX time at which a file of waveforms was last written."""
        return max((file.stamp[1] for file in self._index), default=0) / 1e9

    @functools.cached_property
    def _extents(self) -> dict[str, tuple[float, float, float]]:
        pieces = [piece for file in self._index for piece in file.pieces or ()]
        days: dict[tuple[str, ...], list[_File]] = {}
        for file in sorted(self._index, key=lambda file: file.start):
            if file.pieces is None:
                days.setdefault(file.channels, []).append(file)
        for files in days.values():
            for order in (files, reversed(files)):
                pieces += next(filter(None, map(_File.outline, order)), ())
        extents: dict[str, tuple[float, float, float]] = {}
        for piece in sorted(pieces, key=lambda piece: (piece.channel, piece.end)):
            start = min(piece.start, extents.get(piece.channel, (np.inf,))[0])
            extents[piece.channel] = (start, piece.end, piece.rate_hz)
        return extents

    @functools.cached_property
    def _limits(self) -> np.ndarray:
        return np.array([(file.start, file.end) for file in self._index]).reshape(-1, 2).T

    def coverage(self) -> list[tuple[str, float, float]]:
        """Return channels with the POSIX times between which they may have samples.

        No file is opened, so an SDS file stands for its whole day and a little more.
        """
        stretches = []
        for file in self._index:
            if file.pieces is None:
                stretches.append((file.channels[0], file.start, file.end))
            stretches += [piece[:3] for piece in file.pieces or ()]
        return stretches

    def subset(
        self, start: UTCDateTime, end: UTCDateTime, channels: Collection[str] | None = None
    ) -> "Archive":
        """Return the small index that is enough to `read` one window: the one to send a worker."""
        first, last = start.timestamp, end.timestamp
        files = []
        for number in np.flatnonzero((self._limits[0] <= last) & (self._limits[1] >= first)):
            file = self._index[number]
            if not any(_wanted(name, channels) for name in file.channels):
                continue
            if file.pieces is None:
                files.append(file)
                continue
            inside = (p for p in file.pieces if p.start <= last and p.end >= first)
            if pieces := tuple(p for p in inside if _wanted(p.channel, channels)):
                files.append(file._replace(pieces=pieces))
        return Archive(self.folder, tuple(files))

    def read(
        self, start: UTCDateTime, end: UTCDateTime, channels: Collection[str] | None = None
    ) -> Stream:
        """Return the samples from `start` to `end`, as they were recorded.

        Pieces that abut or repeat each other are joined. Gaps, and overlaps that disagree, leave
        several traces of a channel. A file that cannot be read is skipped with a warning.
        `channels` are NET.STA.LOC.CHA codes, which may hold `*` and `?`.
        """
        alike: dict[tuple, Stream] = {}
        for file in self.subset(start, end, channels)._index:
            with skipping(file.path, file.stamp):
                if file.path.stat().st_size < file.stamp[0]:
                    raise ValueError("it has shrunk since it was listed")
                for trace in _decode(file, start, end, channels):
                    if _is_series(trace) and _wanted(trace.id, channels):
                        trace.trim(start, end, nearest_sample=False)
                        trace.data = trace.data.copy()  # or the view would hold the whole file
                        trace.stats.pop("processing", None)
                        stats = trace.stats
                        kind = (trace.id, stats.sampling_rate, trace.data.dtype.str, stats.calib)
                        alike.setdefault(kind, Stream()).append(trace)
        joined = (stream.merge(-1) if len(stream) > 1 else stream for stream in alike.values())
        return Stream([trace for stream in joined for trace in stream if len(trace)]).sort()

    def refreshed(self) -> "Archive":
        """Return the index of the folder as it is now; only new and changed files are opened."""
        known = {file.path: file for file in self._index}
        files, others = [], {}
        for path in visible_files(self.folder):
            with skipping(path):
                if not path.exists():
                    raise ValueError("it is a broken link")
                status = path.stat()
                stamp = (status.st_size, status.st_mtime_ns)
                if path in known and known[path].stamp == stamp:
                    files.append(known[path])
                    continue
                others[path] = stamp
                if self._others.get(path) != stamp and (file := _index_file(path, stamp)):
                    files.append(file)
                    del others[path]
        return replace(self, _index=tuple(files), _others=others)

    def companions(self) -> Contents:
        """Return the tables, StationXML, QuakeML and models that lie beside the waveforms."""
        contents = Contents()
        for path, (size, _) in self._others.items():
            on_top = path.parent == self.folder
            if on_top and (kind := table_by_name(path)):
                contents.tables.setdefault(kind, []).append(path)
            elif size and path.is_file() and not is_waveform(file_head(path, 8192).raw):
                with skipping(path):
                    sort_by_content(path, on_top, contents)
        for file in self._index:  # a full SEED volume holds its stations as well as its waveforms
            if (
                file.pieces
                and not file.pieces[0].stop
                and is_seed_volume(file_head(file.path, 64).raw)
            ):
                contents.inventories.append(file.path)
        return contents


def open_archive(folder: str | Path) -> Archive:
    """Index the waveforms in and under a folder. An archive without any is false.

    Files named as in SDS (NET.STA.LOC.CHA.D.YEAR.DAY) are not opened until they are needed. Of
    the others the headers are read. Memory does not grow with the length of miniSEED files.
    """
    folder = check_folder(folder, "the continuous data")
    return Archive(folder.absolute()).refreshed()


def _wanted(name: str, channels: Collection[str] | None) -> bool:
    if isinstance(channels, str):
        channels = [channels]
    if channels is None or name in channels:
        return True
    return any(fnmatchcase(name, code) for code in channels if "*" in code or "?" in code)


def _is_series(trace: Trace) -> bool:
    return trace.stats.sampling_rate > 0 and trace.data.dtype.kind in "iuf"


def _index_file(path: Path, stamp: tuple[int, int]) -> _File | None:
    if not stamp[0] or not path.is_file():
        return None
    if (name := _SDS_NAME.fullmatch(path.name)) and path.parent.name.endswith(".D"):
        day = UTCDateTime(int(name[2]), 1, 1).timestamp + (int(name[3]) - 1) * _DAY_S
        return _File(path, stamp, day - _SPILL_S, day + _DAY_S + _SPILL_S, (name[1],), None)
    if not (pieces := _outline(path)):
        return None
    start, end = min(piece.start for piece in pieces), max(piece.end for piece in pieces)
    return _File(path, stamp, start, end, tuple(sorted({p.channel for p in pieces})), pieces)


@functools.lru_cache(maxsize=2048)
def _recent_outline(path: Path, stamp: tuple[int, int]) -> tuple[_Piece, ...]:
    return _outline(path)


def _outline(path: Path) -> tuple[_Piece, ...]:
    """Return where in a file each channel's samples lie; nothing if it holds no waveform."""
    pieces: dict[tuple[str, int], _Piece] = {}
    for first, stop, stream in _blocks(path):
        for trace in stream:
            stats = trace.stats
            if stats.sampling_rate > 0 and stats.npts:
                start, end = stats.starttime.timestamp, stats.endtime.timestamp
                if other := pieces.get((trace.id, first)):
                    start, end = min(start, other.start), max(end, other.end)
                piece = _Piece(trace.id, start, end, stats.sampling_rate, first, stop)
                pieces[trace.id, first] = piece
    return tuple(pieces.values())


def _blocks(path: Path) -> Iterator[tuple[int, int, Stream]]:
    with path.open("rb") as file:
        if not _starts_record(file.read(1024)):
            yield 0, 0, _read_whole(path)
            return
        first, size = 0, path.stat().st_size
        while first < size:
            stop = _next_record(file, first + _BLOCK_BYTES, size)
            file.seek(first)
            with skipping(path):
                yield first, stop, read_waveforms(file.read(stop - first), path, headonly=True)
            first = stop


def _starts_record(head: bytes) -> bool:
    return len(head) >= _SHORTEST_RECORD_BYTES and is_seed_record(head) and not is_sac(head)


def _next_record(file: BinaryIO, place: int, size: int) -> int:
    file.seek(place)
    while place < size and not _starts_record(file.read(_SHORTEST_RECORD_BYTES)):
        place += _SHORTEST_RECORD_BYTES
    return place if place + _BLOCK_BYTES // 8 < size else size


def _read_whole(path: Path) -> Stream:
    head = file_head(path, 8192)
    if found := format_of(head, "waveforms"):
        return found.read(path) or Stream()
    if is_seed_volume(head.raw):
        return read_file(path) if has_seed_records(read_bytes(path)) else Stream()
    if EXPECTED_FILES.fullmatch(path.name.lower()) or head.lstrip().startswith("<"):
        return Stream()
    return read_other_format(path) or Stream()


def _decode(
    file: _File, start: UTCDateTime, end: UTCDateTime, channels: Collection[str] | None
) -> Iterator[Trace]:
    runs: list[list[int]] = []
    for piece in file.outline():
        if piece.start > end.timestamp or piece.end < start.timestamp:
            continue
        if not _wanted(piece.channel, channels):
            continue
        if runs and piece.first <= runs[-1][1]:
            runs[-1][1] = piece.stop
        else:
            runs.append([piece.first, piece.stop])
    for first, stop in runs:
        if not stop:
            yield from _read_whole(file.path)
            continue
        with file.path.open("rb") as source:
            source.seek(first)
            yield from read_waveforms(source.read(stop - first), file.path, span=(start, end))
