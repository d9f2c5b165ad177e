"""SEISAN's Nordic files, in the old layout and the new, and its STATION0.HYP.

ObsPy's reader drops the picks' weights and cannot say on which line a fault lies.
"""

import math
import re
from pathlib import Path

import pandas as pd

from seisdepth.errors import InputError, warn
from seisdepth.io.formats import _lines
from seisdepth.io.formats._lines import EventRow, PickRow, Reading, day_start_s, fail, field
from seisdepth.io.table.text import read_text

_ORIGIN = re.compile(r"(?m)^ [ \d]{2}\d\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD]")
_NEW_LAYOUT = re.compile(r".{15}[ A-Za-z][A-Za-z].{9}[ \d]\d[ \d]\d [ \d]\d\.\d{3}")
_WEIGHTS = {"1": 0.75, "2": 0.5, "3": 0.25, "4": 0.0, "9": 0.0}
_S_FILE = re.compile(r"\d\d-\d{4}-\d\d[LRD]\.S\d{6}")
_DAY_S = 86_400
_STATION = re.compile(
    r"(?m)^(?P<name>.{6})(?P<lat>[ \d]{2})(?P<lat_min>[ \d.]{5})(?P<south>[NS])(?P<lon>[ \d]{3})"
    r"(?P<lon_min>[ \d.]{5})(?P<east>[EW])(?P<elevation>[- \d]{0,4})"
)


def is_nordic(text: str) -> bool:
    """Return whether a text has the line that starts a Nordic event."""
    return _ORIGIN.search(text) is not None


def read_nordic(path: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of an S-file, or of many joined with empty lines between.

    An id is only a time to the second, which two events may share: the later gets `-2` added.
    """
    seen: dict[str, list[int]] = {}
    events: list[EventRow] = []
    picks: list[PickRow] = []
    block: list[tuple[int, str]] = []
    for number, line in enumerate([*read_text(path).split("\n"), ""], 1):
        starts_another = block and _is_pick(block[-1][1]) and _ORIGIN.match(line)
        if block and (starts_another or not line.strip()):
            event, readings = _event(path, block)
            (lines := seen.setdefault(event[0], [])).append(event[-1])
            if lines[1:]:
                warn(
                    f"{path}, line {lines[-1]}: the id {event[0]} is a duplicate of line "
                    f"{lines[0]}, so this event is named {event[0]}-{len(lines)}."
                )
                event = (f"{event[0]}-{len(lines)}", *event[1:])
            events.append(event)
            picks += [(event[0], *pick) for pick in readings]
            block = []
        if line.strip() and (block or not line.lstrip().startswith("#")):
            block.append((number, line.ljust(80)))
    return _lines.events_table(path, events), _lines.picks_table(path, picks)


def read_folder(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and the picks of the S-files in and under a folder, as in SEISAN's REA."""
    paths = sorted(path for path in folder.rglob("*") if _S_FILE.fullmatch(path.name))
    if not paths:
        raise InputError(f"{folder}: this folder holds no Nordic S-file. Give the file of picks.")
    events, picks = zip(*map(read_nordic, paths), strict=True)
    homes: dict[str, Path] = {}
    for path, table in zip(paths, events, strict=True):
        for name in table["event_id"]:
            if homes.setdefault(name, path) != path:
                fail(path, 1, f"the id {name} is a duplicate of that in {homes[name]}. Change one.")
    joined = pd.concat([t.assign(file=str(p)) for p, t in zip(paths, picks, strict=True)])
    return pd.concat(events, ignore_index=True), joined.reset_index(drop=True)


def _is_pick(line: str) -> bool:
    return line[79] in " 4" and not _ORIGIN.match(line)


def _event(path: str | Path, block: list[tuple[int, str]]) -> tuple[EventRow, list[Reading]]:
    start, origin = block[0]
    number, name, readings, refined, new_layout = start, "", [], False, None
    try:
        day = day_start_s(int(origin[1:5]), int(origin[6:8]), int(origin[8:10]))
        minute = day + 3600 * _whole(origin[11:13]) + 60 * _whole(origin[13:15])
        time = minute + field(origin[16:20].strip() or "0")
        place = [field(origin[23:30]), field(origin[30:38]), field(origin[38:43])]
        magnitude = field(origin[55:59])
        for number, line in block[1:]:
            if line[79] == "I":
                name = name or line[60:74].strip()
            elif line[79] == "7":
                new_layout = "NTLO" in line
            elif line[79] == "H" and not refined and line[23:32].strip():
                time, refined = minute + field(line[16:22]), True
                place = [field(line[23:32]), field(line[33:43]), field(line[44:52])]
            elif _is_pick(line):
                new = bool(_NEW_LAYOUT.match(line)) if new_layout is None else new_layout
                if pick := _pick(line, new, day, time):
                    readings.append((*pick, number))
    except ValueError as error:
        fail(path, number, f"it cannot be read ({error}). Check it against the Nordic format.")
    _lines.checked_time(path, start, time)
    name = name or f"{_lines.utc([time])[0]:%Y%m%d%H%M%S}"
    return (name, time, place[0], place[1], place[2], magnitude, start), readings


def _whole(text: str) -> int:
    return int(text.strip() or 0)


def _pick(
    line: str, new_layout: bool, day: float, origin: float
) -> tuple[str, str, str, float, float] | None:
    """Return network, station, phase, time and weight; None for an amplitude or the like."""
    if new_layout:
        network, phase, code, clock = line[10:12], line[16:24], line[24], line[26:37]
    elif line[14] in " 0123459":
        network, phase, code, clock = "", line[10:14], line[14], line[18:29]
    else:  # a long name pushes the weight to the front
        network, phase, code, clock = "", line[10:18], line[8], line[18:29]
    if phase[0] not in "PSps" or not clock.strip():
        return None
    time = day + 3600 * _whole(clock[:2]) + 60 * _whole(clock[2:4]) + field(clock[4:])
    if math.isnan(time):
        raise ValueError("the pick has no seconds")
    time += _DAY_S if time < origin - _DAY_S / 2 else 0
    return network.strip(), line[1:6].strip(), phase.strip(), time, _WEIGHTS.get(code, 1.0)


def is_station_file(text: str) -> bool:
    """Return whether a text has the station lines of STATION0.HYP."""
    return _STATION.search(text) is not None


def read_station_file(path: str | Path) -> pd.DataFrame:
    """Return the stations of STATION0.HYP, which end at the empty line above the model."""
    rows: list[tuple] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if rows and not line.strip():
            break
        try:
            if at := _STATION.match(line):
                north, east = (1 if at["south"] == "N" else -1), (1 if at["east"] == "E" else -1)
                latitude = north * (_whole(at["lat"]) + field(at["lat_min"], 3) / 60)
                longitude = east * (_whole(at["lon"]) + field(at["lon_min"], 3) / 60)
                elevation = _whole(at["elevation"]) * (-1 if line[0] == "-" else 1)
                rows.append(("", at["name"][1:].strip(), latitude, longitude, elevation, number))
            elif rows:
                raise ValueError("it is not a station")
        except ValueError as error:
            fail(path, number, f"{error}. Check its columns against those of STATION0.HYP.")
    return _lines.stations_table(path, rows)
