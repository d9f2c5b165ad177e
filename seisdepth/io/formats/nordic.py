"""SEISAN's Nordic files, in the old layout and the new, and its STATION0.HYP.

ObsPy's reader drops the picks' weights and cannot say on which line a fault lies.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from seisdepth.errors import InputError
from seisdepth.io.formats.fields import (
    EVENT_FIELDS,
    PICK_FIELDS,
    STATION_FIELDS,
    day_start_s,
    field,
    time_name,
)
from seisdepth.io.table.rows import NOT_A_ROW, Rows
from seisdepth.io.table.text import read_text
from seisdepth.io.table.vocabulary import EVENTS, PICKS, STATIONS

_ORIGIN = re.compile(r"(?m)^ [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD]")
_NEW_LAYOUT = re.compile(r".{15}[ A-Za-z][A-Za-z].{9}[ \d]\d[ \d]\d [ \d]\d\.\d{3}")
_WEIGHTS = {"1": 0.75, "2": 0.5, "3": 0.25, "4": 0.0, "9": 0.0}
_S_FILE = re.compile(r"\d\d-\d{4}-\d\d[LRD]\.S\d{6}")
_REMEDY = "Check it against the Nordic format"
_DAY_S = 86_400
_STATION = re.compile(
    r"(?m)^(?P<name>.{6})(?P<lat>[ \d]{2})(?P<lat_min>[ \d.]{5})(?P<south>[NS])(?P<lon>[ \d]{3})"
    r"(?P<lon_min>[ \d.]{5})(?P<east>[EW])(?P<elevation>[- \d]{0,4})"
)


def is_nordic(text: str) -> bool:
    """Return whether a text has the line that starts a Nordic event."""
    return _ORIGIN.search(text) is not None


def read_nordic(path: Path, _: bool = True) -> tuple[Rows, Rows]:
    """Return the events and the picks of an S-file, of many joined, or of a compact list.

    An id is only a time to the second, which two events may share: the later gets `-2` added.
    """
    events, picks = Rows(str(path), "Nordic"), Rows(str(path), "Nordic")
    seen: dict[str, list[int]] = {}
    event_rows, pick_rows = [], []
    for block in _blocks(read_text(path)):
        with events.trying(block[0][0], _REMEDY):
            (name, *event), readings = _event(block, picks)
            (lines := seen.setdefault(name, [])).append(block[0][0])
            if lines[1:]:
                events.notes.append(
                    f"line {lines[-1]}: the id {name} is a duplicate of line {lines[0]}, so this "
                    f"event is named {name}-{len(lines)}"
                )
                name = f"{name}-{len(lines)}"
            event_rows.append((name, *event, block[0][0]))
            pick_rows += [(name, *pick) for pick in readings]
    picks.fill(pick_rows, f"{PICK_FIELDS} polarity location", PICKS)
    return events.fill(event_rows, EVENT_FIELDS, EVENTS), picks


def _blocks(text: str) -> Iterator[list[tuple[int, str]]]:
    """Yield the numbered lines of each event."""
    block: list[tuple[int, str]] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        line = line.ljust(80)
        starts = block and line[79] in " 1" and _ORIGIN.match(line)
        if block and (not line.strip() or (starts and _is_another(line, block))):
            yield block
            block = []
        if line.strip() and (block or not line.lstrip().startswith("#")):
            block.append((number, line))


def _is_another(line: str, block: list[tuple[int, str]]) -> bool:
    """Return whether an origin line starts an event, rather than adding to the one above it."""
    first = block[0][1]
    if _is_pick(block[-1][1]):
        return True
    if not all(_ORIGIN.match(each) for _, each in block) or not line[23:38].strip():
        return False
    try:
        apart_s = abs(_origin_s(line) - _origin_s(first))
    except ValueError:
        return True
    return apart_s > 60 or (line[45:48] == first[45:48] and line[:43] != first[:43])


def _origin_s(line: str) -> float:
    day = day_start_s(int(line[1:5]), int(line[6:8]), int(line[8:10]))
    return (
        day
        + 3600 * _whole(line[11:13])
        + 60 * _whole(line[13:15])
        + field(line[16:20].strip() or "0")
    )


def s_files(folder: Path) -> list[Path]:
    """Return the S-files in and under a folder, as in SEISAN's REA."""
    if not (paths := sorted(path for path in folder.rglob("*") if _S_FILE.fullmatch(path.name))):
        raise InputError(f"{folder}: this folder holds no Nordic S-file. Give the file itself.")
    return paths


def _is_pick(line: str) -> bool:
    return line[79] in " 4" and not _ORIGIN.match(line)


def _event(block: list[tuple[int, str]], picks: Rows) -> tuple[tuple, list[tuple]]:
    origin = block[0][1]
    name, readings, refined, new_layout = "", [], False, None
    day, time = (
        day_start_s(int(origin[1:5]), int(origin[6:8]), int(origin[8:10])),
        _origin_s(origin),
    )
    place = [field(origin[23:30]), field(origin[30:38]), field(origin[38:43])]
    for number, line in block[1:]:
        try:
            if line[79] == "I":
                name = name or line[60:74].strip()
            elif line[79] == "7":
                new_layout = "NTLO" in line
            elif line[79] == "H" and not refined and line[23:32].strip():
                finer = [field(line[a:b]) for a, b in ((16, 22), (23, 32), (33, 43), (44, 52))]
                if not math.isnan(finer[0]):
                    time += finer[0] - field(origin[16:20].strip() or "0")
                place, refined = finer[1:], True
            elif _is_pick(line):
                new = bool(_NEW_LAYOUT.match(line)) if new_layout is None else new_layout
                if pick := _pick(line, new, day, time):
                    readings.append((*pick, number))
        except ValueError as error:
            picks.unreadable(number, error, _REMEDY)
    return (name or time_name(time, "%Y%m%d%H%M%S"), time, *place, origin[55:59].strip()), readings


def _whole(text: str) -> int:
    return int(text.strip() or 0)


def _pick(line: str, new_layout: bool, day: float, origin: float) -> tuple | None:
    """Return the fields of a pick but its event; None for an amplitude or the like."""
    location, motion = (line[12:14].strip(), line[37:44].strip()) if new_layout else ("", line[16])
    if new_layout:
        network, phase, code, clock = line[10:12], line[16:24], line[24], line[26:37]
    elif line[14] in " 0123459":
        network, phase, code, clock = "", line[10:14], line[14], line[18:29]
    else:  # a long name pushes the weight to the front
        network, phase, code, clock = "", line[10:18], line[8], line[18:29]
        motion = ""
    if phase[0] not in "PSps" or not clock.strip():
        return None
    time = day + 3600 * _whole(clock[:2]) + 60 * _whole(clock[2:4]) + field(clock[4:])
    if math.isnan(time):
        raise ValueError("the pick has no seconds")
    time += _DAY_S if time < origin - _DAY_S / 2 else 0
    polarity = {"C": 1, "U": 1, "+": 1, "D": -1, "-": -1}.get(motion, 0)
    codes = network.strip(), line[1:6].strip()
    return *codes, phase.strip(), time, _WEIGHTS.get(code, 1.0), polarity, location


def is_station_file(text: str) -> bool:
    """Return whether a text has the station lines of STATION0.HYP."""
    return _STATION.search(text) is not None


def read_station_file(path: Path) -> Rows:
    """Return the stations of STATION0.HYP, which end at the empty line above the model."""
    rows, records = Rows(str(path), "STATION0.HYP"), []
    lines = read_text(path).split("\n")
    placed = [n for n, line in enumerate(lines) if _STATION.match(line)]
    end = next((n for n in range(placed[-1], len(lines)) if not lines[n].strip()), None)
    for number, line in enumerate(lines[placed[0] : end], placed[0] + 1):
        with rows.trying(number, "Check its columns against those of STATION0.HYP"):
            if at := _STATION.match(line):
                north, east = (1 if at["south"] == "N" else -1), (1 if at["east"] == "E" else -1)
                latitude = north * (_whole(at["lat"]) + field(at["lat_min"], 3) / 60)
                longitude = east * (_whole(at["lon"]) + field(at["lon_min"], 3) / 60)
                elevation = _whole(at["elevation"]) * (-1 if line[0] == "-" else 1)
                records.append(("", at["name"][1:].strip(), latitude, longitude, elevation, number))
            elif re.search(r"\d\d", line):
                raise ValueError("it is not a station")
            elif line.strip():
                rows.leave_out(NOT_A_ROW, [number], repr(line.strip()[:60]))
    return rows.fill(records, STATION_FIELDS, STATIONS)
