"""Input that is too large is refused before it is held, and a lack of memory is one line."""

import gzip
import tracemalloc
import zipfile

import pandas as pd
import pytest

from fuzz_readers import READERS
from seisdepth.cli import main
from seisdepth.errors import InputError
from seisdepth.io.catalog import read_catalog
from seisdepth.io.formats import waveforms
from seisdepth.io.table import text

SYNTH = "synth --depths 5 --distances 30 --mechanism 40/60/-50"


@pytest.fixture
def little_memory():
    tracemalloc.start()
    yield
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        *((name, "2,000") for name in ("events", "comcat", "fsp", "lines", "segy", "pha", "dt.cc")),
        *((name, "10") for name in ("model", "weights", "v.in", "r.in", "control-1", "students")),
        ("quakeml-picks", "2,000"),
        ("quakeml-event", "2,000"),
        ("worksheets-depth.json", "2,000"),
    ],
)
@pytest.mark.usefixtures("little_memory")
def test_a_huge_file_is_refused_unread(tmp_path, name, limit):
    path = READERS[name].write(tmp_path)
    with path.open("r+b") as file:
        file.truncate(2_100_000_000)  # a hole, which takes no room
    try:
        with pytest.raises(InputError, match=f"{path.name}: .* 2,100 MB, .* is {limit} MB"):
            READERS[name].read(path)
    finally:
        path.unlink()


def test_a_packed_file_counts_by_what_it_unpacks_to(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_UNPACKED_AT_ONCE", 1000)
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(raw := bytes(range(250)) * 8000))
    assert text.read_bytes(path, 2_000_000) == raw
    with pytest.raises(InputError, match="limit for such a file is 1 MB"):
        text.read_bytes(path, 1_999_999)


def test_so_does_a_workbook(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as book:
        book.writestr("sheet.xml", "x")
        book.filelist[0].file_size = 2_100_000_000
    with pytest.raises(InputError, match="2,100 MB"):
        read_catalog(path)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (f"--npts {10**30}", "1e+30 samples"),
        ("--duration 1e7", "1e+08 samples"),
        ("--depths 0.1:700:0.01 --distances 1:100:1", " GB"),
    ],
)
def test_huge_synthetics_are_refused_with_an_estimate(tmp_path, capsys, flags, words):
    assert main([*f"{SYNTH} {flags}".split(), "--out", str(tmp_path / "a.nc")]) == 2
    assert words in capsys.readouterr().err


def test_pandas_running_out_of_memory_is_no_traceback(tmp_path, monkeypatch, capsys):
    def exhausted(*_, **__):
        raise pd.errors.ParserError("Error tokenizing data. C error: out of memory")

    monkeypatch.setattr(pd, "read_csv", exhausted)
    assert main(["catalog", str(READERS["comcat"].write(tmp_path))]) == 2
    assert capsys.readouterr().err.startswith("error: Memory ran out (in reading")


def test_a_lack_of_memory_is_one_line_and_no_file_is_skipped_for_it(tmp_path, monkeypatch, capsys):
    def exhausted(*_):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr(waveforms, "read_waveforms", exhausted)
    READERS["sac"].write(tmp_path)
    assert main(["depth", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: Memory ran out (Unable to allocate 9 GiB).")
