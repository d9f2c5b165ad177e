"""Writing a table that reads back as it was, and that a spreadsheet does not run."""

from pathlib import Path

import numpy as np
import pandas as pd

from seisdepth._files import atomic_path
from seisdepth.io.table.text import protect


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a table as UTF-8 CSV, without its index, with times in ISO 8601 and UTC.

    Text that a spreadsheet would run as a formula gets an apostrophe, which reading takes off.
    """
    columns = {}
    for name, column in frame.items():
        if pd.api.types.is_datetime64_any_dtype(column):
            times = pd.to_datetime(column, utc=True).dt.tz_convert(None).to_numpy()
            column = pd.Series(np.datetime_as_string(times, "us", "UTC")).mask(np.isnat(times))
        elif not pd.api.types.is_numeric_dtype(column):
            column = column.map(lambda cell: protect(cell) if isinstance(cell, str) else cell)
        columns[protect(str(name))] = column.array
    text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")
    with atomic_path(path) as temporary:
        # Excel takes a file for UTF-8 only if it starts with the mark.
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig"))
