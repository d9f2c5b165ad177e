"""hypoDD's data files: phases, events, stations, differential times and relocations."""

import math
import re
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.errors import InputError, warn
from seisdepth.io.formats import _lines
from seisdepth.io.formats._lines import (
    EventRow,
    PickRow,
    day_start_s,
    fail,
    free_format,
    number,
    numbered_words,
)
from seisdepth.io.table.text import parse_number, read_text

_PHASE_HEADER = re.compile(r"(?m)^\s*#\s*\d{1,4}([ \t,]+\d\d?){4}([ \t,]+[-+.,\d]+){4}")
_PAIR_HEADER = re.compile(r"(?m)^\s*#[ \t]*\S+[ \t]+\S+([ \t]+\S+)?\s*\n\s*\S+[ \t]+[-+.\d]")
_FIXED = {-1: "z", 0: "", 1: "z", 2: "zt", 3: "xyz", 4: "xyzt", 5: "t", 6: "xy"}
_NO_CORRECTION = -999.0
_RELOC_WORDS = (18, 24)  # in hypoDD.loc and hypoDD.reloc


def is_phase_file(text: str) -> bool:
    """Return whether a text has the event lines of a `.pha` file."""
    return _PHASE_HEADER.search(text) is not None


def is_times_file(text: str) -> bool:
    """Return whether a text has the pair lines of `dt.cc` or `dt.ct`."""
    return _PAIR_HEADER.search(text) is not None


def is_event_file(text: str) -> bool:
    """Return whether a text starts as `event.dat` or `hypoDD.reloc`."""
    return any(
        len(words) in (10, 11, *_RELOC_WORDS)
        and None not in map(parse_number, words[1:9])
        and (len(words) > 11 or (words[0].isdigit() and len(words[0]) > 4))
        for _, words in islice(numbered_words(text, "*%#"), 3)
    )


def is_station_file(text: str) -> bool:
    """Return whether a text starts as `station.dat`: a label and then numbers, with no header."""
    _, words = next(numbered_words(text, "*%#"), (0, []))
    named = re.search(r"(?im)^#.*\blat.*\blon", text) and not re.search(
        r"(?im)^#\s*sta\w*\s+lat", text
    )
    return not named and len(words) >= 3 and parse_number(words[1].split(":")[0]) is not None


def read_phases(path: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the events and picks of a `.pha` file.

    A negative weight marks a pick that ph2dt must keep: its size is the `weight`, and its sign
    the column `keep`.
    """
    events: list[EventRow] = []
    picks: list[PickRow] = []
    for line, words in numbered_words(read_text(path).replace("#", "# ")):
        try:
            if words[0] != "#":
                if not events or len(words) < 4:
                    raise ValueError("it is not a whole pick under an event's line")
                time, weight = events[-1][1] + number(words[1]), number(words[2])
                picks.append((events[-1][0], "", words[0], words[3], time, weight, line))
            elif words[1:] and words[1][0].isdigit():
                if len(words) < 15:
                    raise ValueError(f"it has {len(words) - 1} of an event's 14 values")
                time = _time_s(words[1:7])
                latitude, longitude, depth, magnitude = map(number, words[7:11])
                events.append((words[14], time, latitude, longitude, depth, magnitude, line))
        except ValueError as error:
            form = "# YR MO DY HR MN SC LAT LON DEP MAG EH EZ RMS ID"
            fail(
                path, line, f"{error}. Write {form if words[0] == '#' else 'STA TIME WEIGHT PHA'}."
            )
    table = _lines.picks_table(path, picks)
    table = table.assign(keep=table["weight"] < 0, weight=table["weight"].abs())
    return _lines.events_table(path, events), table


def _time_s(words: list[str]) -> float:
    year, month, day, hour, minute, second = map(number, words)
    if not (0 <= hour <= 24 and 0 <= minute <= 60):
        raise ValueError("the time of day is out of range")
    return day_start_s(int(year), int(month), int(day)) + 3600 * hour + 60 * minute + second


def read_event_file(path: str | Path) -> pd.DataFrame:
    """Return the events of `event.dat`, `event.sel`, `hypoDD.loc` or `hypoDD.reloc`.

    Version 2's eleventh value becomes the column `fixed`: those of `xyzt` that must not change.
    """
    rows: list[EventRow] = []
    fixed = []
    for line, words in numbered_words(read_text(path), "*%#"):
        try:
            if len(words) in _RELOC_WORDS:
                event_id, time, values = words[0], _time_s(words[10:16]), [*words[1:4], words[16]]
            elif len(words) in (10, 11):
                date, clock = int(number(words[0])), number(words[1])
                date += 19_000_000 if date < 1_000_000 else 0
                parts = (date // 10_000, date // 100 % 100, date % 100)
                hands = (clock // 1e6, clock // 1e4 % 100, clock % 1e4 / 100)
                event_id, time, values = words[9], _time_s([*map(str, parts + hands)]), words[2:6]
            else:
                raise ValueError(f"it has {len(words)} values")
            flag = int(number(words[10])) if len(words) == 11 else 0
            if flag not in _FIXED:
                raise ValueError(f"the flag that fixes the event is {flag}, not -1 to 6")
            latitude, longitude, depth, magnitude = map(number, values)
        except ValueError as error:
            fail(path, line, f"{error}. Write DATE TIME LAT LON DEP MAG EH EZ RMS ID.")
        rows.append((event_id, time, latitude, longitude, depth, magnitude, line))
        fixed.append(_FIXED[flag])
    table = _lines.events_table(path, rows)
    return table.assign(fixed=fixed) if any(fixed) else table


def read_station_file(path: str | Path) -> pd.DataFrame:
    """Return the stations of `station.dat`: label, latitude, longitude and perhaps elevation."""
    rows = []
    for line, words in numbered_words(read_text(path), "*%#"):
        try:
            if not 3 <= len(words) <= 5:
                raise ValueError(f"it has {len(words)} values")
            elevation = number(words[3]) if words[3:] else 0.0
            place = (
                _degrees(words[1]),
                _degrees(words[2]),
                0.0 if elevation == -999 else elevation,
            )
        except ValueError as error:
            fail(path, line, f"{error}. Write STA LAT LON, and the elevation in m if it is known.")
        rows.append(("", words[0], *place, line))
    return _lines.stations_table(path, rows)


def _degrees(word: str) -> float:
    """Read decimal degrees, or version 1's degrees:minutes:seconds."""
    size = sum(abs(number(part)) / 60**place for place, part in enumerate(word.split(":")))
    return math.copysign(size, number(word.split(":")[0]))


def read_times(path: str | Path, kind: str | None = None) -> pd.DataFrame:
    """Return the differential times of `dt.cc` (`kind="correlation"`) or `dt.ct` (`"pick"`).

    Without a `kind` the first time's line tells. `dt_s` is the first event's travel time less
    the second's. A pair whose origin-time correction is -999 is skipped, as hypoDD skips it.
    """
    text = free_format(read_text(path))
    if kind is None:
        sample = re.search(r"(?m)^[ \t]*[^#*%\s].*", text)
        words = sample[0].split() if sample else []
        kind = "pick" if words[4:] and parse_number(words[3]) is not None else "correlation"
    form = "STA TT1 TT2 WEIGHT PHA" if kind == "pick" else "STA DT WEIGHT PHA"
    width = len(form.split())
    pairs, starts, numbers, cells = _pair_blocks(path, text, form)
    values = [_floats(path, cells[place::width], numbers, form) for place in range(1, width - 1)]
    phase = _categories(cells[width - 1 :: width])
    if odd := [name for name in phase.categories if name.upper() not in ("P", "S")]:
        row = int(np.argmax(phase.isin(odd)))
        fail(path, numbers[row], f"the phase is {phase[row]!r}, not P or S. Write {form}.")
    owner = np.repeat(np.arange(len(pairs)), np.diff([*starts, len(numbers)]).astype(int))
    corrections = np.array([pair[2] for pair in pairs])[owner]
    table = pd.DataFrame(
        {
            "event_1": pd.Categorical([pair[0] for pair in pairs])[owner],
            "event_2": pd.Categorical([pair[1] for pair in pairs])[owner],
            "network": pd.Categorical([""])[owner * 0],
            "station": _categories(cells[::width]),
            "phase": pd.Categorical.from_codes(phase.isin(["S", "s"]).astype(int), ["P", "S"]),
            "dt_s": values[0] - (values[1] if kind == "pick" else corrections),
            "weight": np.abs(values[-1]),
            "kind": pd.Categorical([kind])[owner * 0],
            "line": np.array(numbers, dtype=int),
        }
    )
    if (unknown := np.abs(corrections - _NO_CORRECTION) < 1e-3).any():
        warn(
            f"{path}, line {numbers[np.argmax(unknown)] - 1}: {np.unique(owner[unknown]).size} "
            "pairs have no origin-time correction (-999), and were skipped."
        )
        table = table[~unknown].reset_index(drop=True)
    table.attrs["source"] = str(path)
    return table


def _pair_blocks(
    path: str | Path, text: str, form: str
) -> tuple[list[tuple[str, str, float]], list[int], list[int], list[str]]:
    """Return the pairs, the first time of each, and every time's line and words, end to end."""
    pairs, starts, width, line = [], [], len(form.split()), 0
    numbers: list[int] = []
    cells: list[str] = []
    for block in re.split(r"\n[ \t]*#", f"\n{text.rstrip()}"):
        header, _, body = block.partition("\n")
        words = header.split()
        if len(words) == 7 - width or (words[1:] and (words[0].isdigit() or len(words) < 4)):
            try:
                correction = number(words[2]) if words[2:] and width == 4 else 0.0
            except ValueError:
                fail(path, line, f"{words[2]!r} is not a number. Write # ID1 ID2 OTC.")
            pairs.append((words[0], words[1], correction))
            starts.append(len(numbers))
        elif pairs and body.strip():
            fail(path, line, "this is not a pair. Write # ID1 ID2, and OTC in dt.cc.")
        count, words = block.count("\n"), body.split()
        if pairs and len(words) == width * count and "*" not in body:  # the quick, usual way
            cells += words
            numbers += range(line + 1, line + 1 + count)
        else:
            for offset, words in numbered_words(body):
                if len(words) < width or not pairs:
                    fail(path, line + offset, f"this is no time under a pair's line. Write {form}.")
                cells += words[:width]
                numbers.append(line + offset)
        line += count + 1
    return pairs, starts, numbers, cells


def _categories(words: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(*pd.factorize(np.array(words, dtype=object)))


def _floats(path: str | Path, words: list[str], lines: list[int], form: str) -> np.ndarray:
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([parse_number(word) for word in words], dtype=float)
    for row in np.flatnonzero(~np.isfinite(values)):
        fail(path, lines[row], f"{words[row]!r} is not a number. Write {form}.")
    return values


def write_reloc(events: pd.DataFrame, path: str | Path) -> None:
    """Write the `events` of a relocation in the 24 columns of `hypoDD.reloc`; -9 is unknown."""
    if "cluster" not in events:
        raise InputError("These events are not relocated. Give the `events` of a relocation.")
    lines = []
    for row in events.assign(time=events["time"].dt.round("ms")).fillna(-9).itertuples():
        offsets = (row.east_km, row.north_km, row.down_km)
        errors = (row.east_error_km, row.north_error_km, row.depth_error_km)
        counts = (row.correlation_p, row.correlation_s, row.pick_p, row.pick_s)
        time = row.time
        cells = [
            f"{'_'.join(row.event_id.split()):>9} {row.latitude:10.6f} {row.longitude:11.6f}",
            f"{row.depth_km:9.3f}",
            *(f"{1000 * km:10.1f}" for km in offsets),
            *(f"{1000 * km if km >= 0 else -9:8.1f}" for km in errors),
            f"{time.year:4d} {time.month:2d} {time.day:2d} {time.hour:2d} {time.minute:2d}",
            f"{time.second + time.microsecond / 1e6:6.3f} {row.magnitude:5.2f}",
            *(f"{count:5d}" for count in counts),
            f"{row.correlation_rms_s:6.3f} {row.pick_rms_s:6.3f} {row.cluster:3d}\n",
        ]
        lines.append(" ".join(cells))
    with atomic_path(path) as temporary:
        temporary.write_bytes("".join(lines).encode())
