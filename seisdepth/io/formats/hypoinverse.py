"""HYPOINVERSE archives, with four-digit years or two, and its station files (Klein, 2002)."""

import math
import re
from pathlib import Path

from seisdepth.earth.datum import SEA_LEVEL, below_sea_km
from seisdepth.io.formats.fields import (
    EVENT_FIELDS,
    PICK_FIELDS,
    STATION_FIELDS,
    day_start_s,
    field,
    time_name,
)
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import read_text
from seisdepth.io.table.vocabulary import EVENTS, PICKS, STATIONS

_REMEDY = "Check its columns against HYPOINVERSE's archive format"
_POLARITIES = {"U": 1, "C": 1, "+": 1, "D": -1, "-": -1}
_PLACED = re.compile(r"(19|20)\d\d[ \d]{12}[ \d]\d[ S][ \d]{7}[ EW][ \d]{4}[- \d]{4}\d")
_WEIGHTS = {" ": 1.0, "0": 1.0, "1": 0.5, "2": 0.2, "3": 0.1}  # as hypoDD's ncsn2pha; others are 0
_SUMMARY = re.compile(r"(?P<long>(?:19|20)\d\d(?:[ 01]\d)[ 0-3]\d[ \d]{4})|[ \d]\d[ 01]\d[ \d]{6}")
_LONG_PHASE = re.compile(r"\S.{16}(19|20)\d\d[ \d]{8}")
_SHORT_PHASE = re.compile(r"\S.{8}[ \d]\d[ 01]\d[ \d]{6}")
_STATION = re.compile(
    r"(?P<station>.{5}) (?P<network>..) .{6}(?P<lat>[ \d]\d) (?P<lat_min>[ \d]{2}\.[ \d]{4})"
    r"(?P<south>[NS ])(?P<lon>[ \d]{3}) (?P<lon_min>[ \d]{2}\.[ \d]{4})(?P<east>[EW ])"
    r"(?P<elevation>[- \d]{4})"
)


def is_archive(text: str) -> bool:
    """Return whether a text has the phase lines of an archive, or its summary lines alone."""
    return any(
        (_LONG_PHASE.match(line) and line[14] in "P ")
        or (_SHORT_PHASE.match(line) and line[5] == "P")
        or _PLACED.match(line)
        for line in text.split("\n")
        if len(line) > 23 and "," not in line
    )


def read_archive(path: Path, _: bool = True) -> tuple[Rows, Rows]:
    """Return the events and picks of an archive. An event not yet located has no place.

    Where the summary lines have the datum's columns (version 1.40), depths are below sea level.
    """
    events, picks = Rows(str(path), "HYPOINVERSE"), Rows(str(path), "HYPOINVERSE")
    event_rows: list[tuple] = []
    pick_rows: list[tuple] = []
    summary: tuple | None = None
    readings: list[tuple] = []

    def close(closing_id: str) -> None:
        nonlocal summary
        if summary or readings:
            time, line = min(((pick[3], pick[-1]) for pick in readings), default=(0.0, 0))
            event = summary or ("", time, *[math.nan] * 4, "", math.nan, line)
            with events.trying(event[-1], _REMEDY):
                name = event[0] or closing_id or time_name(event[1], "%Y%m%dT%H%M%S.%f")[:-4]
                event_rows.append((name, *event[1:]))
                pick_rows.extend((name, *pick) for pick in readings)
        summary = None
        readings.clear()

    for number, text in enumerate(read_text(path).split("\n"), 1):
        line = text.ljust(180)
        if line[0] in "$#" or not text.strip():
            if line[0] == " " and (summary is None or len(text) > 60):
                close("")
        elif not line[:4].strip():
            close(line[62:72].strip())
        elif match := _SUMMARY.match(line):
            close("")
            with events.trying(number, _REMEDY):
                summary = (*_summary(line, bool(match["long"])), number)
        else:
            try:
                readings += [(*pick, number) for pick in _phases(line)]
            except ValueError as error:
                picks.unreadable(number, error, _REMEDY)
    close("")
    picks.fill(pick_rows, f"{PICK_FIELDS} polarity", PICKS)
    if any(row[6] for row in event_rows):
        return events.fill(
            event_rows, f"{EVENT_FIELDS} depth_datum ground_elevation_m", EVENTS
        ), picks
    return events.fill([(*row[:6], row[-1]) for row in event_rows], EVENT_FIELDS, EVENTS), picks


def _minute_s(stamp: str) -> float:
    """Read year, month, day, hour and minute, of which all but the year have two columns."""
    month, day, hour, minute = (int(stamp[n:][:2].strip() or 0) for n in (-8, -6, -4, -2))
    return day_start_s(int(stamp[:-8]), month, day) + 3600 * hour + 60 * minute


def _summary(line: str, long_year: bool) -> tuple:
    stamp, rest = (line[:12], line[12:]) if long_year else (line[:10], line[10:])
    time = _minute_s(stamp) + field(rest[:4].strip() or "0", 2)
    latitude = (field(rest[4:6]) + field(rest[7:11], 2) / 60) * (-1 if rest[6] == "S" else 1)
    longitude = (field(rest[11:14]) + field(rest[15:19], 2) / 60) * (1 if rest[14] == "E" else -1)
    if long_year:  # the preferred magnitude, then those from duration and amplitude
        name, sizes = line[136:146], [field(line[n : n + 3], 2) for n in (147, 70, 36)]
    else:
        name, sizes = line[128:138], [field(line[n : n + 2], 1) for n in (67, 34)]
    magnitude = next((size for size in sizes if abs(size) > 0), math.nan)
    depth_km, datum, ground_m = field(rest[19:24], 2), "", math.nan
    if long_year and (stated := _datum(line, depth_km)):
        (depth_km, ground_m), datum = stated, SEA_LEVEL
    return name.strip(), time, latitude, longitude, depth_km, magnitude, datum, ground_m


def _datum(line: str, reported_km: float) -> tuple[float, float] | None:
    """Return the depth below sea level and the ground's elevation, from columns 169 to 179."""
    kind, crust = line[168], line[169]
    if kind not in "MG":  # the reported depth is below the model's top, or below the geoid
        return None
    datum_m, depth_km = field(line[170:174].strip() or "0"), field(line[174:179], 2)
    if math.isnan(depth_km):
        depth_km = below_sea_km(reported_km, datum_m * (kind == "M"))
    # Only the top of a CRT or CRH model follows the stations; the others have a datum of 0.
    return depth_km, datum_m if datum_m or crust in "TH" else math.nan


def _phases(line: str) -> list[tuple]:
    """Return the network, station, phase, time, weight and polarity of the P and S on a line."""
    if _LONG_PHASE.match(line):
        network, station, stamp = line[5:7], line[:5], line[17:29]
        motion = line[15]
        readings = (
            ("P", line[13:15], line[16], line[29:34]),
            ("S", line[46:48], line[49], line[41:46]),
        )
    elif _SHORT_PHASE.match(line):
        network, station, stamp = line[98:100], line[:4] + line[94], line[9:19]
        motion = line[6]
        readings = (
            ("P", line[4:6], line[7], line[19:24]),
            ("S", line[36:38], line[39], line[31:36]),
        )
    else:
        raise ValueError("it is neither an event's line nor a station's")
    codes, polarity = (network.strip(), station.strip()), _POLARITIES.get(motion, 0)
    return [
        (
            *codes,
            phase,
            _minute_s(stamp) + field(second, 2),
            _WEIGHTS.get(code, 0.0),
            polarity * (phase == "P"),
        )
        for phase, remark, code, second in readings
        if remark.strip() and second.strip()
    ]


def is_station_file(text: str) -> bool:
    """Return whether a text starts as a station file with network and channel codes."""
    return any(_STATION.match(line.ljust(42)) for line in text.split("\n", 20)[:20])


def read_station_file(path: Path) -> Rows:
    """Return the stations of a file in HYPOINVERSE's second format, one row a channel."""
    rows, records = Rows(str(path), "HYPOINVERSE"), []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip():
            continue
        with rows.trying(number, "Check its columns against HYPOINVERSE's station format"):
            if (at := _STATION.match(line.ljust(42))) is None:
                raise ValueError("it is not a station")
            latitude = (field(at["lat"]) + field(at["lat_min"]) / 60) * (
                1 - 2 * (at["south"] == "S")
            )
            longitude = (field(at["lon"]) + field(at["lon_min"]) / 60) * (
                2 * (at["east"] == "E") - 1
            )
            elevation = field(at["elevation"].strip() or "0")
            codes = (at["network"].strip(), at["station"].strip())
            records.append((*codes, latitude, longitude, elevation, number))
    return rows.fill(records, STATION_FIELDS, STATIONS)
