"""Record sections from SEG-Y, SAC or miniSEED, with offsets from coordinates."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from seisdepth.earth.geodesy import distance_azimuth, east_north_km
from seisdepth.errors import InputError, warn
from seisdepth.io.formats.segy import read_segy
from seisdepth.refraction.line import Line
from seisdepth.refraction.section import RecordSection, reduction_s

if TYPE_CHECKING:
    from obspy import Stream

    from seisdepth.records import EventRecords

_BEFORE_S, _AFTER_S, _SLOWEST_KM_S = 10.0, 30.0, 1.4  # what is kept of continuous records
_SAME_PLACE_KM = 0.002


def _signed(east: np.ndarray, north: np.ndarray) -> np.ndarray:
    """Return distances, positive eastward along the spread, or northward if it runs that way."""
    points = np.column_stack([east, north])
    axis = np.linalg.eigh(points.T @ points)[1][:, 1]
    axis *= np.sign(axis[0] if abs(axis[0]) > 0.1 else axis[1])
    return np.hypot(east, north) * np.where(points @ axis < 0, -1, 1)


def _on_map(
    shot: tuple[float, float], latitude: Any, longitude: Any, line: Line | None
) -> tuple[float, np.ndarray]:
    """Return the shot's x and the offsets. True distances are kept, however crooked the line."""
    if line is None:
        return 0.0, _signed(*east_north_km(latitude, longitude, *shot))
    x_km = float(line.project(*shot)[0])
    side = np.where(line.project(latitude, longitude)[0] < x_km, -1, 1)
    return x_km, side * distance_azimuth(*shot, latitude, longitude)[0]


def _segy_offsets(traces: pd.DataFrame, line: Line | None, path: Path) -> tuple[float, np.ndarray]:
    source, receiver = (traces[[f"{e}_x", f"{e}_y"]].to_numpy() for e in ("source", "receiver"))
    stated, in_degrees = traces["offset_km"].to_numpy(), traces["in_degrees"].all()
    if line and not in_degrees:
        raise InputError(f"{path}: its places are not in degrees. Give shot_x_km, and no line.")
    if not (source - receiver).any():
        if not stated.any():
            raise InputError(f"{path}: it has no coordinates or offsets. Set bytes 73-88 or 37-40.")
        return 0.0, stated
    moves = [np.ptp(end, axis=0).max() * (111 if in_degrees else 1) for end in (source, receiver)]
    if min(moves) > _SAME_PLACE_KM:
        numbers = traces["record"].unique()
        raise InputError(
            f"{path}: both sources and receivers move in it. Choose one gather with record=, "
            f"from {numbers.min()} to {numbers.max()}."
        )
    if moves[0] > _SAME_PLACE_KM:  # one instrument and many shots: it stands as the shot
        source, receiver = receiver, source
    if in_degrees and np.abs([*source[:, 1], *receiver[:, 1]]).max() > 90:
        raise InputError(
            f"{path}: a latitude is over 90°. Check the scalar and units, bytes 71-90."
        )
    if in_degrees:
        x_km, offsets = _on_map((source[0, 1], source[0, 0]), receiver[:, 1], receiver[:, 0], line)
    else:
        x_km, offsets = 0.0, _signed(*(receiver - source).T)
    if (
        stated.any()
        and np.abs(np.abs(stated) - np.abs(offsets)).max() > 0.1 * np.abs(offsets).max()
    ):
        warn(f"{path}: the offsets in its headers disagree with its coordinates, which were used.")
    turned = line is None and (stated < 0).any() and stated @ offsets < 0
    return x_km, -offsets if turned else offsets


def _from_segy(path: Path, line: Line | None, record: int | None) -> RecordSection:
    traces = read_segy(path)
    if record is not None:
        numbers = traces["record"]
        if not (traces := traces[numbers == record]).size:
            raise InputError(
                f"{path} has no record {record}. Choose from {numbers.min()} to {numbers.max()}."
            )
    x_km, offsets = _segy_offsets(traces, line, path)
    return RecordSection(
        shot_x_km=x_km,
        x_km=x_km + offsets,
        start_s=traces["start_s"].to_numpy(),
        dt_s=traces["dt_s"].to_numpy(),
        data=tuple(np.asarray(data, dtype=float) for data in traces["data"]),
        names=tuple(map(str, traces["trace"])),
    )


def _from_records(records: "EventRecords", line: Line | None, component: str) -> RecordSection:
    event, stations = records.event, records.geometry
    shot = event.latitude, event.longitude
    x_km, offsets = _on_map(shot, stations["latitude"], stations["longitude"], line)
    by_station: dict[str, list[Any]] = {}
    for trace in records.stream:
        if trace.stats.channel[-1:].upper() in (component.upper(), ""):
            by_station.setdefault(f"{trace.stats.network}.{trace.stats.station}", []).append(trace)
    rows = []
    for code, offset in zip(stations.index, offsets, strict=True):
        span = event.time - _BEFORE_S, event.time + _AFTER_S + abs(offset) / _SLOWEST_KM_S
        pieces = [piece for t in by_station.get(code, ()) if len(piece := t.slice(*span)) > 1]
        if pieces:
            best = max(pieces, key=lambda piece: piece.stats.sampling_rate)
            alike = [p for p in pieces if (p.id, p.stats.delta) == (best.id, best.stats.delta)]
            for piece in alike:
                piece.data = piece.data.astype(float)
            whole = type(records.stream)(alike).merge(method=1)[0]
            start = whole.stats.starttime - event.time
            data = np.ma.filled(whole.data, np.nan)
            rows.append((x_km + offset, start, whole.stats.delta, data, code.lstrip(".")))
    if not rows:
        raise InputError(f"No record has component {component} at the shot's time. Choose another.")
    if missing := len(stations) - len(rows):
        warn(f"{missing} stations have no component {component} at the shot's time.")
    x, starts, dts, data, names = zip(*rows, strict=True)
    return RecordSection(
        shot_x_km=x_km,
        x_km=np.array(x),
        start_s=np.array(starts),
        dt_s=np.array(dts),
        data=data,
        names=names,
    )


def read_section(
    source: "str | Path | Stream | EventRecords",
    *,
    line: Line | None = None,
    shot_x_km: float | None = None,
    record: int | None = None,
    component: str = "Z",
    reduced_km_s: float = 0.0,
    **tables: Any,
) -> RecordSection:
    """Read the records of one shot, or of one instrument on the sea floor.

    Parameters
    ----------
    source
        A SEG-Y file; or a folder or Stream of SAC or miniSEED, whose event is the shot. `event=`
        and `stations=` replace its tables or headers, as for `read_folder`.
    line
        Gives the shot's x and the direction in which x grows. Without it, x grows with signed
        offsets in SEG-Y headers, or else eastward (northward on a line that runs north).
    shot_x_km
        The shot's x in the model; by default its place on the `line`, or 0.
    record
        The field record to take from a SEG-Y file that holds several.
    reduced_km_s
        The speed with which the traces' start times were reduced before they were saved.
    """
    if isinstance(source, str | Path) and not Path(source).is_dir():
        if tables:
            raise InputError(f"{', '.join(tables)} does not apply to SEG-Y. Leave it out.")
        section = _from_segy(Path(source), line, record)
    else:
        from seisdepth.io.folders.event import read_folder, records_from
        from seisdepth.records import EventRecords

        if isinstance(source, str | Path):
            source = read_folder(source, **tables)
        elif not isinstance(source, EventRecords):
            source = records_from(source, **tables)
        section = _from_records(source, line, component)
    shot = round(section.shot_x_km if shot_x_km is None else shot_x_km, 3)
    order = np.argsort(section.x_km, kind="stable")
    return replace(
        section,
        shot_x_km=shot,
        x_km=shot + section.offset_km[order],
        start_s=(section.start_s + reduction_s(section.offset_km, reduced_km_s))[order],
        dt_s=section.dt_s[order],
        data=tuple(section.data[i] for i in order),
        names=tuple(section.names[i] for i in order),
    )
