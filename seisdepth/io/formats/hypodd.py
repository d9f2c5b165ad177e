"""hypoDD's data files: phases, events, differential times and relocations."""

import re
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.errors import InputError, warn
from seisdepth.io.formats.fields import (
    EVENT_FIELDS,
    PICK_FIELDS,
    day_start_s,
    free_format,
    number,
    numbered_words,
    optional,
)
from seisdepth.io.table.rows import Rows
from seisdepth.io.table.text import parse_number, read_text
from seisdepth.io.table.vocabulary import EVENTS, PICKS

_PHASE_HEADER = re.compile(
    r"(?m)^\s*#\s*\d{1,4}([ \t,]+\d\d?){4}([ \t,]+[-+.,\d]+){3}([ \t,]+\S+){6}"
)
_PAIR_HEADER = re.compile(r"(?m)^\s*#[ \t]*\S+[ \t]+\S+([ \t]+\S+)?\s*\n\s*\S+[ \t]+[-+.\d]")
_FIXED = {-1: "z", 0: "", 1: "z", 2: "zt", 3: "xyz", 4: "xyzt", 5: "t", 6: "xy"}
_NO_CORRECTION = -999.0


def is_phase_file(text: str) -> bool:
    """Return whether a text has the event lines of a `.pha` file."""
    if _PHASE_HEADER.search(text) is None:
        return False
    others = [words for _, words in islice(numbered_words(text, "*%#"), 20)]
    return 2 * sum(len(words) > 7 for words in others) <= len(others)  # or it is a commented row


def is_times_file(text: str) -> bool:
    """Return whether a text has the pair lines of `dt.cc` or `dt.ct`."""
    return _PAIR_HEADER.search(text) is not None


def is_event_file(text: str) -> bool:
    """Return whether a text starts as `event.dat`, whose times are HHMMSS and two decimals."""
    lines = [words for _, words in islice(numbered_words(text, "*%#"), 20)]
    dated = [
        words
        for words in lines
        if len(words) in (10, 11)
        and re.fullmatch(r"(\d\d)?\d\d[01]\d[0-3]\d", words[0])
        and None not in map(parse_number, words[1:5])
    ]
    has_header = re.search(r"(?i)\blat", text) is not None
    in_hundredths = any(re.match(r"\d{7}", words[1]) for words in dated)
    return bool(dated) and 2 * len(dated) >= len(lines) and (in_hundredths or not has_header)


def read_phases(path: Path, with_picks: bool = True) -> tuple[Rows, Rows]:
    """Return the events and picks of a `.pha` file.

    A negative weight marks a pick that ph2dt must keep: its size is the `weight`, and its sign
    the column `keep`.
    """
    events, picks = Rows(str(path), "hypoDD phases"), Rows(str(path), "hypoDD phases")
    event_rows, pick_rows = [], []
    event: tuple | None = None
    for line, words in numbered_words(read_text(path).replace("#", "# ")):
        if (words[0] == "#" and words[1:] and words[1][0].isdigit()) or (
            words[0] != "#" and words[9:]
        ):
            event = None  # the picks below must not go to the event above
            with events.trying(line, "Write # YR MO DY HR MN SC LAT LON DEP MAG EH EZ RMS ID"):
                if words[0] != "#" or len(words) < 15:
                    raise ValueError(f"it has {len(words) - 1} of an event's 14 values after a #")
                event = (words[14], _time_s(words[1:7]), *map(optional, words[7:11]), line)
                event_rows.append(event)
        elif words[0] != "#" and with_picks:
            try:
                if event is None or len(words) < 4:
                    raise ValueError("it is not a whole pick under an event's line")
                time, weight = event[1] + number(words[1]), number(words[2])
                pick_rows.append(
                    (event[0], "", words[0], words[3], time, abs(weight), weight < 0, line)
                )
            except ValueError as error:
                picks.unreadable(line, error, "Write STA TIME WEIGHT PHA")
    picks.fill(pick_rows, f"{PICK_FIELDS} keep", PICKS)
    return events.fill(event_rows, EVENT_FIELDS, EVENTS), picks


def _time_s(words: list[str]) -> float:
    year, month, day, hour, minute, second = map(number, words)
    if not (0 <= hour <= 24 and 0 <= minute <= 60):
        raise ValueError("the time of day is out of range")
    return day_start_s(int(year), int(month), int(day)) + 3600 * hour + 60 * minute + second


def read_event_file(path: Path, _: bool = False) -> tuple[Rows, None]:
    """Return the events of `event.dat` or `event.sel`.

    Version 2's eleventh value becomes the column `fixed`: those of `xyzt` that must not change.
    """
    rows, records = Rows(str(path), "hypoDD events"), []
    for line, words in numbered_words(read_text(path), "*%#"):
        with rows.trying(line, "Write DATE TIME LAT LON DEP MAG EH EZ RMS ID"):
            if len(words) not in (10, 11):
                raise ValueError(f"it has {len(words)} values")
            date, clock = int(number(words[0])), number(words[1])
            date += 19_000_000 if date < 1_000_000 else 0
            parts = (date // 10_000, date // 100 % 100, date % 100)
            hands = (clock // 1e6, clock // 1e4 % 100, clock % 1e4 / 100)
            if (flag := int(number(words[10])) if words[10:] else 0) not in _FIXED:
                raise ValueError(f"the flag that fixes the event is {flag}, not -1 to 6")
            time = _time_s([*map(str, parts + hands)])
            records.append((words[9], time, *map(optional, words[2:6]), _FIXED[flag], line))
    if any(record[-2] for record in records):
        return rows.fill(records, f"{EVENT_FIELDS} fixed", EVENTS), None
    return rows.fill([(*each[:-2], each[-1]) for each in records], EVENT_FIELDS, EVENTS), None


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
    rows = Rows(str(path), "hypoDD")
    pairs, starts, numbers, cells = _pair_blocks(rows, text, form)
    values = [_floats(cells[place::width]) for place in range(1, width - 1)]
    phase = _categories(cells[width - 1 :: width])
    odd = np.array([*(~np.isfinite(each) for each in values), ~phase.isin(["P", "S", "p", "s"])])
    for row in np.flatnonzero(odd.any(axis=0)):
        word = cells[width * row + 1 + int(np.argmax(odd[:, row]))]
        cause = (
            f"{word!r} is not a number"
            if odd[:-1, row].any()
            else f"the phase is {word!r}, not P or S"
        )
        rows.unreadable(numbers[row], cause, f"Write {form}")
    rows.tell(int((~odd.any(axis=0)).sum()))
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
            **({"travel_s": values[0]} if kind == "pick" else {}),
        }
    )
    if (unknown := np.abs(corrections - _NO_CORRECTION) < 1e-3).any():
        warn(
            f"{path}, line {numbers[np.argmax(unknown)] - 1}: {np.unique(owner[unknown]).size} "
            "pairs have no origin-time correction (-999), and were skipped."
        )
    if (lost := unknown | odd.any(axis=0)).any():
        table = table[~lost].reset_index(drop=True)
    table.attrs["source"] = str(path)
    return table


def _pair_blocks(
    rows: Rows, text: str, form: str
) -> tuple[list[tuple[str, str, float]], list[int], list[int], list[str]]:
    """Return the pairs, the first time of each, and every time's line and words, end to end."""
    pairs, starts, width, line = [], [], len(form.split()), 0
    numbers: list[int] = []
    cells: list[str] = []
    for block in re.split(r"\n[ \t]*#", f"\n{text.rstrip()}"):
        header, _, body = block.partition("\n")
        words = header.split()
        in_pair = False
        if len(words) == 7 - width or (words[1:] and (words[0].isdigit() or len(words) < 4)):
            with rows.trying(line, "Write # ID1 ID2 OTC"):
                pairs.append(
                    (words[0], words[1], number(words[2]) if words[2:] and width == 4 else 0.0)
                )
                starts.append(len(numbers))
                in_pair = True
        count, words = block.count("\n"), body.split()
        if in_pair and len(words) == width * count and "*" not in body:  # the quick, usual way
            cells += words
            numbers += range(line + 1, line + 1 + count)
        else:
            for offset, words in numbered_words(body):
                if len(words) < width or not in_pair:
                    rows.unreadable(
                        line + offset, "this is no time under a pair's line", f"Write {form}"
                    )
                    continue
                cells += words[:width]
                numbers.append(line + offset)
        line += count + 1
    return pairs, starts, numbers, cells


def _categories(words: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(*pd.factorize(np.array(words, dtype=object)))


def _floats(words: list[str]) -> np.ndarray:
    try:
        return np.array(words, dtype=float)
    except ValueError:
        return np.array([parse_number(word) for word in words], dtype=float)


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
