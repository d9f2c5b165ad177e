"""SAC files: their samples, and the event and stations that their headers describe."""

import io
import re
import struct
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.vocabulary import STATIONS
from seisdepth.io.units import depths_km

if TYPE_CHECKING:  # a format is recognised without the time that importing ObsPy takes
    from obspy import Stream, Trace, UTCDateTime

    from seisdepth.records import Event

_HEADER_BYTES = 632
_REFERENCE_IS_ORIGIN = 11  # the header iztype
_SAME_EVENT_S, _SAME_EVENT_DEG = 2.0, 0.1
_FOOTER = "delta b e o a t0 t1 t2 t3 t4 t5 t6 t7 t8 t9 f evlo evla stlo stla".split()  # noqa: SIM905
_REFERENCE = ("nzyear", "nzjday", "nzhour", "nzmin", "nzsec", "nzmsec")
_CHANNEL = re.compile(
    r"(?<![A-Z\d])([FGDCESHBML][HLNP])\.?([ZNERT123])(?![A-Z\d])|\.((?:UD|NS|EW)[12]?)\b"
)
_COMPONENT = re.compile(r"(?i).*[ZNERT123UVWXY]|UD|UP|NS|VERTICAL|NORTH|RADIAL|...")
_PREFIXES = {"dis": 6, "disp": 6, "vel": 7, "acc": 8}  # of obspyDMT's corrected files, as idep


def is_sac(head: bytes) -> bool:
    """Return whether a file starts with a binary SAC header, in either byte order."""
    if len(head) < _HEADER_BYTES:
        return False
    fields = (struct.unpack_from(f"{order}f300xi8xi", head) for order in "<>")
    return any(delta > 0 and version in (6, 7) and npts >= 0 for delta, version, npts in fields)


def read_sac(raw: bytes, path: Path) -> "Trace":
    """Return the trace in a SAC file; the file's name fills in a missing station or channel."""
    from obspy.io.sac import SACTrace

    file = SACTrace.read(io.BytesIO(raw), checksize=False)
    trace = file.to_obspy_trace()
    stats, header = trace.stats, trace.stats.sac
    if header.get("iftype", 1) != 1 or header.get("leven", 1) == 0:
        raise ValueError("it is not an evenly sampled time series")
    footer = raw[_HEADER_BYTES + 4 * stats.npts :]
    if header.nvhdr == 7 and len(footer) >= 8 * len(_FOOTER):
        values = struct.unpack_from(f"{'<' if raw[304] else '>'}{len(_FOOTER)}d", footer)
        header.update({n: v for n, v in zip(_FOOTER, values, strict=True) if v != -12345})
    header.nvhdr = 6
    rate = 1 / float(header.delta)  # single precision turns 50 Hz into 49.99999
    tidy = round(rate, 2) if rate >= 1 else 1 / round(1 / rate, 2)
    stats.sampling_rate = tidy if abs(tidy / rate - 1) < 2e-6 else rate
    if 1000 < header.get("nzmsec", 0) < 1_000_000:
        warn(f"{path.parent}: nzmsec is over 1000 in SAC headers, and was read as microseconds.")
    if (reference := _reference_time(header)) is not None:
        stats.starttime = reference + float(header.get("b", 0))
    _name(stats, path)
    return trace


def _name(stats: Any, path: Path) -> None:
    header = stats.sac
    stem = path.stem if path.suffix.upper() == ".SAC" else path.name
    if len(stats.channel) < 2 or not _COMPONENT.fullmatch(stats.channel):
        stated = stats.channel.upper() if _COMPONENT.fullmatch(stats.channel) else ""
        named = ["".join(parts) for parts in _CHANNEL.findall(stem.upper())]
        named = [code for code in named if code != stats.station and code.endswith(stated)]
        stats.channel = named[-1] if named else stated or _letter(header, stem) or stats.channel
    stats.station = stats.station or stem.rpartition(".")[0] or stem
    stats.location = stats.location.strip("-")
    if header.get("idep", 5) == 5 and (idep := _PREFIXES.get(path.name.partition(".")[0])):
        header.idep = idep


def _letter(header: dict, stem: str) -> str:
    if stem[-1].upper() in "ZNERT" and len(stem.rpartition(".")[2]) == 1:
        return stem[-1].upper()
    if header.get("cmpinc") in (0, 180, -90):
        return "Z"
    if stem[-1].upper() in "ZNERT" and len(stem.rpartition(".")[2]) <= 3:
        return stem[-1].upper()
    return ("1" if header["cmpaz"] % 180 < 90 else "2") if "cmpaz" in header else ""


def write_sac(trace: "Trace") -> bytes:
    """Return a trace as a SAC file, counting times from its start if single precision must."""
    if (
        abs((header := trace.stats.get("sac", {})).get("b", 0)) > 1000
        or header.get("nzmsec", 0) > 999
    ):
        trace = trace.copy()
        for name in (*_REFERENCE, *_FOOTER[1:16], "iztype"):
            trace.stats.sac.pop(name, None)
    trace.write(buffer := io.BytesIO(), format="SAC")  # ObsPy would hide a full disk
    return buffer.getvalue()


def _decimal(value: float) -> float:
    """Return the short decimal that a single-precision header stands for."""
    return float(str(value))


def _reference_time(header: dict) -> "UTCDateTime | None":
    """Return the time from which the others count; rounding may have left 60 s or 1000 ms."""
    from obspy import UTCDateTime

    try:
        year, day, hour, minute, second, part = (int(header[name]) for name in _REFERENCE)
        limits = ((day - 1, 365), (hour, 24), (minute, 60), (second, 60), (part, 999_999))
        if not all(0 <= value <= most for value, most in limits):
            return None
        clock_s = 3600 * hour + 60 * minute + second + part / (1e3 if part <= 1000 else 1e6)
        return UTCDateTime(year + 1900 * (0 <= year < 100), 1, 1) + 86_400 * (day - 1) + clock_s
    except (KeyError, ValueError, OverflowError):
        return None


def _origin_time(header: dict) -> "UTCDateTime | None":
    """Return the origin time, or None if the header lacks it or holds no possible one."""
    offset_s = _decimal(
        header.get("o", 0 if header.get("iztype") == _REFERENCE_IS_ORIGIN else np.nan)
    )
    reference = _reference_time(header)
    return reference + offset_s if reference is not None and abs(offset_s) < 4e9 else None


def event_from_headers(stream: "Stream", event_id: str, where: str) -> "Event | None":
    """Return the event on which the SAC headers agree, or None if they name none."""
    from seisdepth.records import Event

    headers = [h for t in stream if "evla" in (h := t.stats.get("sac", {})) and "evlo" in h]
    timed = [(time, header) for header in headers if (time := _origin_time(header)) is not None]
    if not timed:
        if headers:
            raise InputError(
                f"{where}: the SAC headers give no origin time. Set their `o` and the reference "
                "time, or add event.csv."
            )
        return None
    values = np.array([(t.timestamp, h["evla"], h["evlo"]) for t, h in timed], dtype=float)
    values = np.nan_to_num(values, nan=999, posinf=999, neginf=-999)
    limits = (_SAME_EVENT_S, _SAME_EVENT_DEG, _SAME_EVENT_DEG)
    misfit = (np.abs(values - np.median(values, axis=0)) / limits).max(axis=1)
    agreeing = misfit <= 1
    if agreeing.mean() <= 2 / 3:
        raise InputError(
            f"{where}: the SAC headers name different events or origin times. "
            "Keep one event in a folder, or add event.csv."
        )
    if not agreeing.all():
        warn(f"{where}: {(~agreeing).sum()} SAC headers name another event; the rest were used.")
    time, header = timed[int(np.argmin(misfit))]
    for name, most in (("evla", 90), ("evlo", 360), ("evdp", 8e5)):
        if not abs(value := header.get(name, 0)) <= most:
            raise InputError(f"{where}: {name} is {value:g} in the SAC headers. Add event.csv.")
    depth = None
    if "evdp" in header:  # older files hold metres
        depths, notes = depths_km(np.array([_decimal(header["evdp"])]), where, sign=1)
        depth = float(depths[0])
        for note in notes:
            warn(f"{where}, evdp in the SAC headers: {note}.")
    return Event(
        event_id=event_id,
        time=time,
        latitude=_decimal(header["evla"]),
        longitude=_decimal(header["evlo"]),
        depth_km=depth,
        magnitude=_decimal(header["mag"]) if abs(header.get("mag", 99)) <= 10 else None,
    )


def header_rows(stream: "Stream", where: str) -> Rows:
    """Return the coordinates in the SAC headers, one row a sensor."""
    places = {
        (trace.stats.network, trace.stats.station, trace.stats.location): [
            _decimal(header.get(name, np.nan)) for name in ("stla", "stlo", "stel", "stdp")
        ]
        for trace in sorted(stream, key=lambda trace: "stel" in trace.stats.get("sac", ()))
        if abs((header := trace.stats.get("sac", {})).get("stla", 99)) <= 90
        and abs(header.get("stlo", 999)) <= 360
    }
    names = ["network", "station", "location", "latitude", "longitude", "stel", "stdp"]
    table = pd.DataFrame([[*code, *place] for code, place in places.items()], columns=names)
    table["stel"] = table["stel"].where(table["stel"].abs() < 12_000)
    table["stdp"] = table["stdp"].where(table["stel"].notna() & (table["stdp"] < 13_000))
    return Rows(f"{where}, stel in the SAC headers", "SAC", line_word="sensor").take(
        table, STATIONS
    )
