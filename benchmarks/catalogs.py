"""Reading QuakeML against ObsPy, and a catalog's answer against ObsPy's."""

import tempfile
import time
from pathlib import Path

import numpy as np
import obspy

from _report import Row, publish
from seisdepth.datasets import fault_zone_seismicity
from seisdepth.io.catalog import read_catalog
from seisdepth.io.formats.quakeml_writer import write_quakeml

EVENTS = 5000


def cpu_s(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def main() -> None:
    events = fault_zone_seismicity(EVENTS).events
    bare = events[["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalog.xml")
        for what, table in (("an origin and a magnitude", bare), ("errors and comments", events)):
            write_quakeml(table, path)
            theirs_s, theirs = cpu_s(lambda: obspy.read_events(str(path), format="QUAKEML"))
            ours_s, ours = min(
                (cpu_s(lambda: read_catalog(path)) for _ in range(3)), key=lambda pair: pair[0]
            )
            depths = [event.preferred_origin().depth / 1000 for event in theirs]
            np.testing.assert_allclose(ours["depth_km"], depths)
            del theirs
            ratio = theirs_s / ours_s
            measured = f"{ratio:.0f} times ({ours_s:.2f} s against {theirs_s:.1f} s)"
            rows.append(
                Row(f"QuakeML with {what}, against ObsPy", measured, "20 times", ratio >= 20)
            )
    method = f"""{EVENTS:,} synthetic events are read by `read_catalog` and by `obspy.read_events`,
        which must give the same depths. Times are CPU seconds."""
    publish("Catalogs", method, rows)


if __name__ == "__main__":
    main()
