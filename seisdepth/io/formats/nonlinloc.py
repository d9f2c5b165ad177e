"""NonLinLoc's hypocentres (.hyp) and observations (.obs).

ObsPy's reader needs lines that summary files lack, and stops at the first event that is odd.
"""

import math
import re
from pathlib import Path

from seisdepth.io.formats.fields import EVENT_FIELDS, PICK_FIELDS, day_start_s, number, time_name
from seisdepth.io.table.rows import WITHDRAWN, Rows
from seisdepth.io.table.text import read_text
from seisdepth.io.table.vocabulary import EVENTS, PICKS

_PICK = re.compile(r"(?m)^[ \t]*(\S+[ \t]+){6}\d{8}[ \t]+\d{1,4}[ \t]+\S+[ \t]+(GAU|BOX)[ \t]")
_REMEDY = "Check it against NonLinLoc's format"
_QUALITY = {"ZZ": "depth_error_km", "Nphs": "phase_count", "Gap": "gap", "RMS": "rms_s"}
_UNUSED_S = 1000.0  # an error so large marks a pick that must not count


def is_nonlinloc(text: str) -> bool:
    """Return whether a text has a located event's first line, or observations."""
    return bool(re.search(r"(?m)^NLLOC ", text)) or (
        "GAU" in text and _PICK.search(text) is not None
    )


def read_nonlinloc(path: Path, _: bool = True) -> tuple[Rows, Rows]:
    """Return the events and the picks. Observations alone give events without a place."""
    events, picks = Rows(str(path), "NonLinLoc"), Rows(str(path), "NonLinLoc")
    event_rows, pick_rows, text = [], [], read_text(path)
    lines, start = [*text.split("\n"), ""], 0
    ends = "END_NLLOC" if "NLLOC " in text else ""
    for end, last in enumerate(lines):
        if last.strip() != ends and end < len(lines) - 1:
            continue
        block, readings, start = list(enumerate(lines[start:end], start + 1)), [], end + 1
        for line, row in ((line, row) for line, row in block if _PICK.match(row)):
            with picks.trying(line, _REMEDY):
                readings.append((*_pick(row.split()), line))
        said = {words[0]: words[1:] for _, row in block if (words := row.split())}
        first = next((line for line, row in block if row.strip()), 0)
        if re.search("ABORTED|REJECTED|IGNORED", " ".join(said.get("NLLOC", ())[1:2])):
            events.leave_out(WITHDRAWN, [first])
        elif readings or "NLLOC" in said:
            with events.trying(first, _REMEDY):
                event_rows.append((*(event := _event(said, readings)), first))
                pick_rows += [(event[0], *reading) for reading in readings]
    picks.fill(pick_rows, f"{PICK_FIELDS} error_s polarity", PICKS)
    return events.fill(event_rows, " ".join([EVENT_FIELDS, *_QUALITY.values()]), EVENTS), picks


def _event(said: dict[str, list[str]], readings: list[tuple]) -> tuple:
    def after(statement: str, name: str) -> float:
        words = said.get(statement, [])
        return number(words[words.index(name) + 1]) if name in words[:-1] else math.nan

    if len(clock := said.get("GEOGRAPHIC", [])[1:7]) == 6:
        year, month, day, hour, minute = (int(number(word)) for word in clock[:5])
        time = day_start_s(year, month, day) + 3600 * hour + 60 * minute + number(clock[5])
    elif readings:
        time = min(reading[3] for reading in readings)
    else:
        raise ValueError("the event has no GEOGRAPHIC line")
    name = "".join(said.get("PUBLIC_ID", [])[:1]).rpartition("/")[2].replace("None", "")
    sizes = (after("QUALITY", kind) for kind in ("Mamp", "Mdur"))
    return (
        name or time_name(time, "%Y%m%dT%H%M%S.%f")[:-4],
        time,
        *(after("GEOGRAPHIC", word) for word in ("Lat", "Long", "Depth")),
        next((size for size in sizes if size > -9), math.nan),
        math.sqrt(abs(after("STATISTICS", "ZZ"))),
        *(after("QUALITY", word) for word in list(_QUALITY)[1:]),
    )


def _pick(words: list[str]) -> tuple:
    if len(words) < 11:
        raise ValueError("the pick has no error")
    (year, rest), clock, error_s = divmod(int(words[6]), 10_000), int(words[7]), number(words[10])
    time = day_start_s(year, *divmod(rest, 100)) + 3600 * (clock // 100) + 60 * (clock % 100)
    prior = number(words[14]) if words[14:] and words[14] != ">" else 1.0
    polarity = {"U": 1, "C": 1, "+": 1, "D": -1, "-": -1}.get(words[5].upper(), 0)
    return (
        "",
        words[0],
        words[4],
        time + number(words[8]),
        prior * (error_s < _UNUSED_S),
        error_s,
        polarity,
    )
