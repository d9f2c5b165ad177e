"""What the benchmarks share: timing a program, finding peers, and writing docs/benchmarks.md."""

import os
import platform
import re
import subprocess
import sys
import tempfile
import textwrap
import time
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs" / "benchmarks.md"
_HEAD = """# Validation and benchmarks

`make bench` writes this page, and each script in `benchmarks/` its own section. Peers run in the
same run as seisdepth, and the time to compile is left out. A section whose peer is not installed
stays as it is. `make bench` installs the peers that pip can; each script's docstring says how to
point it at the others. The reference depths of the real sources stand once, in
[their scoreboard](#depths-of-real-sources), which also defines useful, vague and wrong.
"""


@dataclass(frozen=True)
class Row:
    """One measured figure. `met` is None where there is no target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


@dataclass(frozen=True)
class Cost:
    """What a program took, and what it printed."""

    wall_s: float
    cpu_s: float
    peak_gb: float
    output: str


def run(command, *, threads=None, cwd=None, env=None) -> Cost:
    """Run a program to its end, on `threads` threads if given. A failure stops the benchmark."""
    pools = ("OMP", "OPENBLAS", "MKL", "NUMBA")
    limits = {f"{pool}_NUM_THREADS": str(threads) for pool in pools} if threads else {}
    environment = {**os.environ, "MPLBACKEND": "Agg", **limits, **(env or {})}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        start = time.perf_counter()
        child = subprocess.Popen(
            [str(part) for part in command], cwd=cwd, env=environment, stdout=out, stderr=err
        )
        _, status, usage = os.wait4(child.pid, 0)
        wall_s = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode:
            sys.exit(f"{command[0]} failed:\n{err.read()[-2000:]}")
        peak_gb = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
        return Cost(wall_s, usage.ru_utime + usage.ru_stime, peak_gb, out.read())


def seisdepth(*arguments, **options) -> Cost:
    """Run the `seisdepth` command, as `run` does."""
    return run([sys.executable, "-m", "seisdepth", *arguments], **options)


def needed_path(variable: str, what: str) -> Path:
    """Return the path in an environment variable, or end the benchmark with a note."""
    path = os.environ.get(variable)
    if not path or not Path(path).exists():
        print(f"Skipped {Path(sys.argv[0]).name}: set {variable} to {what}.")
        sys.exit(0)
    return Path(path).absolute()


def reference_data() -> Path:
    """Return the folder of real records and peers' answers."""
    return needed_path("SEISDEPTH_REFERENCE_DATA", "the folder of reference records")


def peers_python() -> Path:
    """Return the Python that has the peers of `benchmarks/peers.txt`."""
    return needed_path("SEISDEPTH_PEERS", "a Python with the packages in benchmarks/peers.txt")


def publish(title: str, method: str, rows: list[Row]) -> None:
    """Print a section, and put it into the page in place of the one with the same title."""
    verdict = {True: "yes", False: "**no**", None: ""}
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    how = f"{' '.join(method.split())} From `benchmarks/{Path(sys.argv[0]).name}`, on {machine}."
    section = "\n".join(
        [
            textwrap.fill(how, 100, break_on_hyphens=False),
            "",
            "| What | Measured | Target | Met |",
            "| --- | --- | --- | --- |",
            *(f"| {r.what} | {r.measured} | {r.target} | {verdict[r.met]} |" for r in rows),
        ]
    )
    print(f"{title}\n\n{section}")
    with FileLock(Path(tempfile.gettempdir()) / "seisdepth-benchmarks.lock"):
        parts = re.split(
            r"^## (.+)\n", PAGE.read_text("utf-8") if PAGE.exists() else "", flags=re.M
        )
        sections = dict(zip(parts[1::2], map(str.strip, parts[2::2]), strict=True))
        sections.pop("Targets that we miss", None)
        sections = dict(sorted({**sections, title: section}.items()))
        missed = [
            f"- {name}: {line.split('|')[1].strip()}"
            for name, text in sections.items()
            for line in text.splitlines()
            if line.endswith(f"| {verdict[False]} |")
        ]
        sections = {"Targets that we miss": "\n".join(missed) or "None.", **sections}
        PAGE.parent.mkdir(exist_ok=True)
        PAGE.write_text(_HEAD + "".join(f"\n## {k}\n\n{v}\n" for k, v in sections.items()), "utf-8")
