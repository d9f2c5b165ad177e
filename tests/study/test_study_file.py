import math
import tomllib
from dataclasses import replace

import pytest

from seisdepth.errors import InputError
from seisdepth.location import Stage, Weighting
from seisdepth.study import read_study
from seisdepth.study.study_file import study_text

HEAD = 'format_version = 1\n[input]\nrecords = "données 1"\n'
FULL = """format_version = 1
title = 'Été "2021" \\ <b>'
[input]
records = "données 1"
model = "AK135"
[detection]
band_hz = [1, 8]
[depths]
methods = ["crustal", "pn"]
[[relocation.stages]]
iterations = 3
picks = { p = 2, cutoff = 6 }
[thickness]
start = 2021-06-01
max_depth_km = inf
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "données 1").mkdir()

    def read(text, encoding="utf-8"):
        (tmp_path / "study.toml").write_bytes(text.encode(encoding))
        return read_study(tmp_path / "study.toml")

    return read


def test_tables_become_the_methods_settings(read, tmp_path):
    study = read(FULL)
    assert (study.input.records, study.input.model) == (tmp_path / "données 1", "ak135")
    assert study.depths.methods == ("pn", "crustal")
    assert study.relocation.stages == (Stage(iterations=3, picks=Weighting(p=2, cutoff=6)),)
    assert (study.thickness.span[0].month, study.thickness.max_depth_km) == (6, math.inf)
    assert read_study(tmp_path) == study


def test_correlation_follows_the_detection_band_unless_it_has_its_own(read):
    assert read(FULL).relocation.correlation.band_hz == (1, 8)
    own = read(FULL + "[relocation.correlation]\nband_hz = [3, 9]")
    assert own.relocation.correlation.band_hz == (3, 9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_the_same(read, encoding):
    assert read(FULL.replace("\n", "\r\n"), encoding) == read(FULL)


def test_written_settings_read_back_from_the_results_folder(read, tmp_path):
    study, out = read(FULL), tmp_path / "out"
    out.mkdir()
    (out / "study.toml").write_text(text := study_text(study, out), "utf-8")
    again = read_study(out)
    assert again.input.records.resolve() == study.input.records
    assert replace(again, input=study.input) == study
    assert tomllib.loads(text)["detection"]["threshold_mad"] == 12  # defaults are written out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEAD + "[detection]\nthreshold = 9",
            r"line 5: .*'threshold' in .detection.*threshold_mad",
        ),
        (HEAD + "[detecton]", "line 4: the key 'detecton' is unknown. Did you mean 'detection'"),
        (HEAD + "[relocation]\nmin_p_cc = 0.7", r"line 5: .*under \[relocation.correlation\]"),
        (HEAD + "[chain]\nzzz = 1", "line 5: .*'zzz'.*Choose from station_distance_km"),
        (HEAD + "[[relocation.stages]]\nniter = 1", "line 5: the key 'niter'"),
        (HEAD + "[detection]\nband_hz = 2", "line 5: .*cannot be 2. Give 2 numbers"),
        (HEAD + "[detection]\nband_hz = [9, 2]", "line 5: .*lower end first"),
        (HEAD + "[detection]\npasses = 1.5", "line 5: .*whole number"),
        (HEAD + "[detection]\npasses = true", "line 5: .*whole number"),
        (HEAD + "[detection]\nmin_snr = nan", "line 5: .*Give a number"),
        (HEAD + "[detection]\nmin_snr = 1" + "0" * 400, "line 5: .*Give a number"),
        (HEAD + "[detection]\n\nthreshold_mad = 1", "line 6: .*Give 3 to 1000"),
        (HEAD + '[chain]\nanchors = "no"', "line 5: .*true or false"),
        (HEAD + '[thickness]\nsubsegments = "all"', 'line 5: .*one of "auto"'),
        (HEAD + 'events = "none.csv"', "line 4: input.events: there is no file"),
        (HEAD + 'events = "C:\\data\\events.csv"', "line 4: this is not TOML.*single quotes"),
        (HEAD + 'events = "data\\new.csv"', "line 4: .*control character"),
        (HEAD + "events = “events.csv”", "line 4: .*straight quotes"),
        (HEAD + 'records = "again"', "line 4: .*once"),
        ("format_version = 1", r"'records' in \[input\] is missing"),
        ("format_version = 1\ninput = 3", r"line 2: .*headed \[input\]"),
        ("", "format_version is missing"),
        ("format_version = 2\nnew_key = 1", "line 1: .*Upgrade"),
        ("#" * 1_100_000, "limit for such a file is 1 MB"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_file_is_refused_with_its_line_and_the_mend(read, text, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        read(text)
