"""A full disk or Ctrl-C leaves the old file whole, and nothing beside it."""

import ast
import errno
import os
import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from obspy import Stream, Trace

import seisdepth
from seisdepth._files import atomic_path
from seisdepth._store import ResultStore
from seisdepth.cli import main
from seisdepth.figures.style import save_figure
from seisdepth.io.formats import waveforms
from seisdepth.io.formats.geojson import write_cells
from seisdepth.io.formats.grids import write_grid, write_netcdf
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.table.write import write_table
from seisdepth.io.worksheet import Worksheet

resource = pytest.importorskip("resource")

NOISE = np.random.default_rng(0).normal(size=20_000)
EVENTS = pd.DataFrame(
    {"time": pd.Timestamp(0, tz="UTC"), "latitude": NOISE[:500], "longitude": 0.0, "depth_km": 5.0}
)


def figure(path):
    (drawn := Figure()).figimage(NOISE.reshape(100, -1))
    save_figure(drawn, path)


WRITERS = {
    "a.csv": lambda path: write_table(EVENTS, path),
    "a.xml": lambda path: write_quakeml(EVENTS, path),
    "a.geojson": lambda path: write_cells(EVENTS.drop(columns="time"), 0.1, path),
    "a.mseed": lambda path: write_waveforms(Stream([Trace(NOISE)]), path),
    "grid.nc": lambda path: write_grid({"x": (("x",), NOISE, {})}, {}, path),
    "array.nc": lambda path: write_netcdf(xr.DataArray(NOISE, name="x"), path),
    "a.npz": lambda path: ResultStore(path.parent).put("a", NOISE),
    "a.json": lambda path: Worksheet(path, "a").save({"values": NOISE.tolist()}),
    "a.png": figure,
}
OLD = '{"kind": "a", "format_version": 1}'


@contextmanager
def room_for(size):
    """Make every write past so many bytes fail, in C libraries too, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_is_named_and_the_old_file_stays(tmp_path, name):
    (path := tmp_path / name).write_text(OLD)
    with pytest.raises(OSError, match=name) as caught, room_for(10_000):
        WRITERS[name](path)
    assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(path))
    assert (path.read_text(), list(tmp_path.iterdir())) == (OLD, [path])
    WRITERS[name](path)
    assert path.stat().st_size > 10_000


@pytest.mark.parametrize("name", WRITERS)
def test_ctrl_c_at_the_last_moment_leaves_the_old_file(tmp_path, monkeypatch, name):
    (path := tmp_path / name).write_text(OLD)
    monkeypatch.setattr(Path, "replace", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        WRITERS[name](path)
    assert (path.read_text(), list(tmp_path.iterdir())) == (OLD, [path])


def test_ctrl_c_while_records_are_packed_loses_none_unseen(tmp_path, monkeypatch):
    """ObsPy writes each record from a callback of C, which would swallow the interrupt."""

    class Interrupted(waveforms.io.BytesIO):
        def write(self, record):
            if self.tell() == 4096 and not sent:
                sent.append(os.kill(os.getpid(), signal.SIGINT))
            return super().write(record)

    sent = []
    monkeypatch.setattr(waveforms.io, "BytesIO", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_waveforms(Stream([Trace(NOISE)]), tmp_path / "a.mseed")
    assert not list(tmp_path.iterdir())


def test_a_command_says_in_one_line_which_file_found_no_room(tmp_path, capsys):
    with room_for(100):
        status = main(["notebooks", str(tmp_path / "out")])
    assert (status, list((tmp_path / "out").iterdir())) == (2, [])
    (line,) = capsys.readouterr().err.splitlines()
    assert "01-tour.ipynb" in line and "free space" in line


def test_every_writer_goes_through_atomic_path():
    writing = {"write_text", "write_bytes", "to_netcdf", "savefig", "savez", "tofile", "copyfile"}
    writing.add("to_csv")  # when it is given a path

    def writes(node):
        if isinstance(node, ast.With) and atomic_path.__name__ in ast.unparse(node.items):
            return
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
            name, text = node.func.attr, ast.unparse(node)
            modes = [a.value for a in node.args if isinstance(a, ast.Constant)]
            if (
                (name in writing and node.args)
                or (name == "open" and {"w", "wb", "a", "ab"}.intersection(modes))
                or (name == "write" and "format=" in text)
                or text.startswith("np.save")
            ):
                yield ast.unparse(node.args[0])
        for child in ast.iter_child_nodes(node):
            yield from writes(child)

    found = {
        (path.name, target)
        for path in Path(seisdepth.__file__).parent.rglob("*.py")
        for target in writes(ast.parse(path.read_text("utf-8")))
        if "buffer" not in target
    }
    # It writes into a folder of its own making.
    assert sorted(name for name, _ in found) == ["obspy_plugins.py"]
