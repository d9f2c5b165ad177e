"""Reading QuakeML against ObsPy, and how the cost of a table grows with its rows."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy

from _report import Row, publish, run
from seisdepth.datasets import fault_zone_seismicity
from seisdepth.io.catalog import read_catalog
from seisdepth.io.formats.quakeml_writer import write_quakeml

EVENTS, TABLE_ROWS = 5000, 500_000
READ = """
import sys, time
from seisdepth import read_catalog
start = time.process_time()
assert len(read_catalog(sys.argv[1])) == int(sys.argv[2])
print(time.process_time() - start)
"""


def cpu_s(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def write_rows(path, parts):
    """Write a synthetic table of so many times TABLE_ROWS events."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("event_id,time,latitude,longitude,depth_km,magnitude,magType,depthError\n")
        for numbers in np.arange(parts * TABLE_ROWS).reshape(parts, -1):
            after_ms = 200_000 * numbers + rng.integers(0, 99_999, numbers.size)
            times = np.datetime_as_string(np.datetime64("1980-01-01") + after_ms.astype("m8[ms]"))
            values = rng.uniform((32, -120, 0, 1), (36, -115, 20, 5), (numbers.size, 4))
            file.writelines(
                f"ci{n},{time}Z,{a:.4f},{b:.4f},{c:.2f},{d:.1f},ml,{c / 10:.2f}\n"
                for n, time, (a, b, c, d) in zip(
                    numbers.tolist(), times.tolist(), values.tolist(), strict=True
                )
            )


def growth(folder):
    costs = []
    for parts, tries in ((1, 3), (10, 3)):
        write_rows(path := Path(folder, "table.csv"), parts)
        runs = [run([sys.executable, "-c", READ, path, parts * TABLE_ROWS]) for _ in range(tries)]
        costs.append((min(float(each.output) for each in runs), runs[0].peak_gb))
    (small_s, _), (large_s, peak_gb) = costs
    measured = f"{large_s / small_s:.1f} times ({large_s:.1f} s against {small_s:.2f} s)"
    return [
        Row(
            "5 million rows of CSV, against a tenth", measured, "11 times", large_s <= 11 * small_s
        ),
        Row("Memory for those", f"{peak_gb:.2f} GB", "2 GB", peak_gb <= 2),
    ]


def main() -> None:
    events = fault_zone_seismicity(EVENTS).events
    bare = events[["event_id", "time", "latitude", "longitude", "depth_km", "magnitude"]]
    with tempfile.TemporaryDirectory() as folder:
        rows = growth(folder)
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
        which must give the same depths. Times are CPU seconds; ours are the least of three runs."""
    publish("Catalogs", method, rows)


if __name__ == "__main__":
    main()
