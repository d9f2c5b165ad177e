"""What `seisdepth depth` costs on real events, beside the release 318925a.

The release is unpacked from this repository's history, and runs in the same Python.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from _report import ROOT, Row, publish, reference_data, run
from _scores import references

RELEASE = "318925a"
EXAMPLE = "mtcarmel_2008"


def costs(code, folder, scratch):
    """Return the CPU seconds of an event that is new, and of the same event again."""
    with tempfile.TemporaryDirectory(dir=scratch) as own:
        command = (sys.executable, "-m", "seisdepth", "depth", folder, "--out", Path(own, "out"))
        env = {"SEISDEPTH_CACHE": str(Path(own, "cache")), "PYTHONPATH": str(code)}
        env["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        return [run(command, threads=1, cwd=code, env=env).cpu_s for _ in range(2)]


def rows(what, ours, theirs):
    for when, now, before, most in zip(("new", "again"), ours, theirs, (1, 0.5), strict=True):
        text = f"{now / before:.2f} ({now:.1f} s against {before:.1f} s)"
        yield Row(f"{what}, {when}", text, f"{most:g}", bool(now <= most * before))


if __name__ == "__main__":
    data = reference_data()
    names = [EXAMPLE, *(name for name in references(data).index[3::5] if name != EXAMPLE)]
    with tempfile.TemporaryDirectory() as scratch:
        packed = subprocess.run(
            ["git", "archive", RELEASE, "seisdepth"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(packed.stdout)) as archive:
            archive.extractall(scratch, filter="data")
        for code in (ROOT, Path(scratch)):  # to compile
            costs(code, data / "depth" / EXAMPLE, scratch)
        found = np.array(
            [[costs(code, data / "depth" / n, scratch) for code in (ROOT, scratch)] for n in names]
        )
    for name, (ours, theirs) in zip(names, found, strict=True):
        print(name, ours.round(1), theirs.round(1))
    publish(
        "Depths of real sources: speed",
        f"""CPU time of `seisdepth depth FOLDER --out DIR` on one thread, start-up included, over
        that of the release {RELEASE}. A new event meets an empty cache. The other sources are every
        fifth of the scoreboard.""",
        [*rows("Mt Carmel", *found[0]), *rows(f"{len(names) - 1} others", *found[1:].mean(axis=0))],
    )
