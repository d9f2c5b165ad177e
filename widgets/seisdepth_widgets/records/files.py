"""The files that picks leave in, which `depth` and `locate` read."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.export import depth_row
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.table.write import write_table
from seisdepth.records import EventRecords


def pick_files(
    records: EventRecords, picks: Callable[[], pd.DataFrame], depth: Callable[[], DepthEstimate]
) -> dict[str, Callable[[Path], object]]:
    """Return a writer for each file; `picks` and `depth` are asked as it is written."""

    def quakeml(path: Path) -> None:
        write_quakeml(pd.DataFrame([depth_row(records.event, depth())]), path, picks=picks())

    return {
        "picks.csv": lambda path: write_table(picks(), path),
        "picks.xml": quakeml,
        "stations.csv": lambda path: write_table(records.stations, path),
    }
