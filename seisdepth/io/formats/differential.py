"""Differential times as a table: the form in which seisdepth saves those that it measures."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth.io.formats.hypodd import is_times_file
from seisdepth.io.table.strict import has_header, read_text_table

_COLUMNS = {
    "event_1": "event_id_1 id1 evid1",
    "event_2": "event_id_2 id2 evid2",
    "network": "net",
    "station": "sta",
    "phase": "pha",
    "dt_s": "",
    "weight": "wt wght",
    "kind": "",
}


def is_times_table(text: str) -> bool:
    """Return whether a text has the header of a table of differential times."""
    return has_header(text, _COLUMNS) and not is_times_file(text)


def read_times_table(path: str | Path) -> pd.DataFrame:
    """Read `event_1`, `event_2`, `station`, `phase`, `dt_s`; and `network`, `weight`, `kind`."""
    table = read_text_table(path, _COLUMNS)
    phases = [phase.upper() for phase in table.text("phase", required=True)]
    kinds = [kind.lower() or "correlation" for kind in table.text("kind")]
    for row, (phase, kind) in enumerate(zip(phases, kinds, strict=True)):
        if phase not in ("P", "S") or kind not in ("pick", "correlation"):
            table.fail(row, f"{phase} by {kind} is unknown. Give P or S, by pick or correlation.")
    frame = pd.DataFrame(
        {
            **{
                name: [
                    re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in table.text(name, required=True)
                ]
                for name in ("event_1", "event_2")
            },
            "station": table.text("station", required=True),
            "network": table.text("network"),
            "phase": phases,
            "dt_s": table.numbers("dt_s", required=True, within=(-999, 999)),
            "weight": np.nan_to_num(table.numbers("weight", within=(0, 100)), nan=1.0),
            "kind": kinds,
            "line": table.lines,
        }
    )
    frame.attrs["source"] = str(path)
    return frame
