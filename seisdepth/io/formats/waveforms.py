"""Waveform files. Formats are told apart here, since ObsPy's own search would unpickle a file."""

import io
import re
import struct
import tarfile
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisdepth._files import atomic_path
from seisdepth.errors import SeisdepthWarning, warn
from seisdepth.io.formats.obspy_plugins import read_with_obspy
from seisdepth.io.formats.sac import is_sac, read_sac
from seisdepth.io.table.text import Head, check_size, read_bytes

if TYPE_CHECKING:  # a format is recognised without the time that importing ObsPy takes
    from obspy import Stream, UTCDateTime

_NEVER_TRIED = {"PICKLE", "MSEED", "SAC", "WAV", "SEGY", "SU", "SEG2"}  # the last have no stations
_SEED_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}")
_SEED_VOLUME = re.compile(rb"\d{6}V[ *]0(05|08|10|11)")
_NOISE_RECORDS = re.compile(rb"\d{6} {122}(?:[\d ]{6} {122})*")
_VERSION_3 = b"MS\x03"


def is_seed_volume(head: bytes) -> bool:
    """Return whether a file starts as a full or a dataless SEED volume."""
    return _SEED_VOLUME.match(head) is not None


def is_seed_record(head: bytes) -> bool:
    """Return whether a record of miniSEED 2 starts here; integers can mimic all but its date."""
    if len(head) < 48 or not _SEED_RECORD.match(head):
        return False
    dates = (struct.unpack_from(f"{order}HHB", head, 20) for order in "<>")
    return any(1900 <= year <= 2100 and 1 <= day <= 366 and hour < 24 for year, day, hour in dates)


def _after_noise(raw: bytes) -> int:
    """Return where the blank records end with which some loggers start a file."""
    return match.end() if (match := _NOISE_RECORDS.match(raw)) else 0


def is_waveform(head: bytes) -> bool:
    """Return whether a file starts as SAC or as miniSEED 2 or 3."""
    start = _after_noise(head)
    blank = start == len(head) >= 4096
    return (
        is_sac(head)
        or head.startswith(_VERSION_3)
        or blank
        or bool(_SEED_RECORD.match(head, start))
    )


def is_waveform_file(head: Head) -> bool:
    """Return whether a file starts as SAC or as miniSEED."""
    return is_waveform(head.raw)


def is_text_waveform(text: str) -> bool:
    """Return whether a text starts as waveforms whose rows of numbers could pass for a model."""
    return (
        re.match(
            r"(?s)\s*(TIMESERIES|WID[12]|DELTA:|Origin Time  .*Scale Factor|.{0,200}-12345\.)", text
        )
        is not None
    )


def read_file(path: Path) -> "Stream":
    """Return the traces of a SAC, miniSEED or full SEED file."""
    return read_waveforms(read_bytes(path), path)


def is_bundle(head: Head) -> bool:
    """Return whether a file is a zip or a tar archive."""
    return head.raw.startswith(b"PK\x03\x04") or head.raw[257:262] == b"ustar"


def read_bundle(path: Path) -> "Stream":
    """Return the traces of the SAC and miniSEED files in an archive, unpacked in memory."""
    from obspy import Stream

    packed, stream = io.BytesIO(read_bytes(path)), Stream()
    if packed.getvalue().startswith(b"PK"):
        with zipfile.ZipFile(packed) as bundle:
            check_size(path, sum(each.file_size for each in bundle.filelist))
            members = [(name, bundle.read(name)) for name in bundle.namelist()]
    else:
        with tarfile.open(fileobj=packed, mode="r:") as tar:
            files = ((each.name, tar.extractfile(each)) for each in tar if each.isreg())
            check_size(path, sum(each.size for each in tar))
            members = [(name, file.read()) for name, file in files if file]
    for name, raw in members:
        if is_waveform(raw[:8192]):
            stream += read_waveforms(raw, path / name.lstrip("/"))
    return stream


def has_seed_records(raw: bytes) -> bool:
    """Return whether a SEED volume holds samples."""
    return any(is_seed_record(raw[place : place + 48]) for place in range(0, len(raw), 256))


def read_waveforms(
    raw: bytes,
    path: Path,
    *,
    headonly: bool = False,
    span: "tuple[UTCDateTime, UTCDateTime] | None" = None,
) -> "Stream":
    """Return the traces in the bytes of a SAC, miniSEED or full SEED file.

    Of SEED, `headonly` decodes no samples, and `span` only the records that touch it.
    """
    from obspy import Stream

    if raw.startswith(_VERSION_3) and not is_sac(raw):
        return _read_version_3(raw, path, headonly, span)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if is_sac(raw):
            stream = Stream([read_sac(raw, path)])
        else:
            from obspy.io.mseed.core import _read_mseed

            source = io.BytesIO(raw[_after_noise(raw) :])
            stream = _read_mseed(source, *(span or ()), headonly=headonly)
    if not stream and span is None:
        raise ValueError("it holds no whole record")
    for each in caught:
        if each.category is SeisdepthWarning:
            warn(str(each.message))
    if any(re.search(r"(?i)skip|end of file|integrity|corrupt", str(w.message)) for w in caught):
        warn(f"{path} is damaged or cut short; the records that could be read were kept.")
    return stream


def _read_version_3(raw: bytes, path: Path, headonly: bool, span: Any) -> "Stream":
    import pymseed
    from obspy import Stream, Trace, UTCDateTime

    stream, traces = Stream(), pymseed.MS3TraceList()
    start, end = (None, None) if span is None else map(str, span)
    try:
        traces.add_buffer(raw, unpack_data=not headonly, starttime=start, endtime=end)
    except pymseed.MiniSEEDError:
        if not len(traces):
            raise
        warn(f"{path} is damaged or cut short; the records that could be read were kept.")
    for channel in traces:
        names = ("network", "station", "location", "channel")
        codes = dict(zip(names, pymseed.sourceid2nslc(channel.sourceid), strict=True))
        for part in channel:
            header = {"starttime": UTCDateTime(ns=part.starttime), "sampling_rate": part.samprate}
            stream += (trace := Trace(header={**codes, **header, "npts": part.samplecnt}))
            if not headonly:
                trace.data = np.array(part.np_datasamples)
    if not stream and span is None:
        raise ValueError("it holds no whole record")
    return stream


def read_other_format(path: Path) -> "Stream | None":
    """Return the traces of a file in one of ObsPy's rarer formats, or None if it is in none."""
    return read_with_obspy(path, "waveform", _NEVER_TRIED)[1]


def write_waveforms(stream: "Stream", path: Path) -> None:
    """Write traces as miniSEED without loss; gaps that are masked stay gaps."""
    from obspy import Stream

    traces = Stream([trace.copy() for trace in stream if len(trace)]).split()
    for trace in traces:
        trace.stats.pop("mseed", None)
        kept = trace.data.dtype in (np.int32, np.float32)
        trace.data = np.ascontiguousarray(trace.data, dtype=None if kept else float)
        if trace.data.dtype == np.int32 and np.abs(trace.data.astype(float)).max() >= 2**28:
            trace.data = trace.data.astype(float)  # steps so large do not fit Steim-2
    # ObsPy writes each record from a callback of C, where an error or Ctrl-C would be swallowed
    # with the record. So it writes to memory, in a thread that no signal reaches.
    buffer = io.BytesIO()
    with warnings.catch_warnings(), ThreadPoolExecutor(1) as thread:
        warnings.filterwarnings("ignore", "File will be written with more than one")
        thread.submit(traces.write, buffer, format="MSEED").result()
    with atomic_path(path) as temporary:
        temporary.write_bytes(buffer.getbuffer())
