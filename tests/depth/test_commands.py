"""`demo`, `depth` and `synth`, as they are typed."""

import contextlib
import io
import json
import math
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from obspy import read_events

import seisdepth
from seisdepth.cli import main
from seisdepth.depth.pn import PnSettings

STORED = Path(__file__).parent.parent / "data" / "stored"

pytestmark = pytest.mark.xdist_group("depth-commands")


def answer(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(printed.getvalue())


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo") / "séisme à la une"
    return out, answer("demo", "--out", out)


def test_the_demo_finds_its_depth_and_writes_it(demo):
    out, found = demo
    assert found["low_km"] < found["true_depth_km"] < found["high_km"]
    assert pd.read_csv(out / "depth.csv")["depth_km"].item() == found["depth_km"]
    (event,) = read_events(out / "depth.xml")
    assert event.preferred_origin().depth == pytest.approx(1000 * found["depth_km"])
    assert (out / "pn.png").read_bytes().startswith(b"\x89PNG")


def test_the_demos_folder_gives_the_same_depth_despite_a_stray_file(demo, tmp_path, capsys):
    folder = shutil.copytree(demo[0] / "records", tmp_path / "records")
    (folder / "broken.mseed").write_bytes(bytes(range(256)) * 9)
    before = sorted(tmp_path.rglob("*"))
    found = answer("depth", folder)
    assert found["depth_km"] == pytest.approx(demo[1]["depth_km"], abs=0.05)
    assert set(found["methods"]) == {"arrivals", "pn", "crustal", "teleseismic", "mechanism"}
    assert "broken.mseed" in capsys.readouterr().err
    assert sorted(tmp_path.rglob("*")) == before


def test_a_result_writes_what_the_command_repeats(demo, tmp_path, capsys):
    records = replace(seisdepth.read_folder(demo[0] / "records"), folder=None)
    settings = {"pn": PnSettings(distance_km=(250, math.inf))}
    result = seisdepth.find_depth(records, ["pn", "teleseismic"], settings=settings)
    result.write(tmp_path, figures=())
    saved = json.loads((tmp_path / "depth.json").read_text("utf-8"), parse_constant=pytest.fail)
    again = answer(*shlex.split(saved["command"])[1:])
    assert again.items() >= result.to_dict().items()
    assert not list(tmp_path.glob("*.png"))

    for name, part in result.methods.items():  # one with stacks to draw, and one without records
        part.write(tmp_path)
        saved = json.loads((tmp_path / f"{name}.json").read_text("utf-8"))
        assert (saved["depth_km"], saved["format_version"]) == (part.to_dict()["depth_km"], 1)
        assert saved["settings"] == part.settings.to_dict()
        assert part.headline in part._repr_html_()
    assert len(result.methods["pn"].plot().axes) > len(result.methods["teleseismic"].plot().axes)


def test_one_command_repeats_a_run(demo, tmp_path, capsys):
    folder = demo[0] / "records"
    choices = ["--method", "pn", "--band", 0.8, 3, "--model", "yu2019", "--mechanism", "10/80/5"]
    choices += ["--profile", "yu2019-sediments", "--ground-elevation", 2000]
    first = answer("depth", folder, *choices, "--out", tmp_path)
    saved = json.loads((tmp_path / "depth.json").read_text("utf-8"))
    assert saved["settings"]["pn"]["band_hz"] == [0.8, 3]
    assert saved["mechanisms_used"] == [{"strike": 10, "dip": 80, "rake": 5}]
    assert saved["seisdepth_version"] == seisdepth.__version__
    del first["files"]
    assert answer(*shlex.split(saved["command"])[1:]) == first
    assert not capsys.readouterr().err
    (event,) = read_events(tmp_path / "depth.xml")
    assert event.preferred_origin().depth == pytest.approx(1000 * first["depth_km"] - 2000)


def test_a_repeat_on_other_records_says_so(demo, tmp_path, capsys):
    folder = shutil.copytree(demo[0] / "records", tmp_path / "records")
    pd.read_csv(folder / "stations.csv").assign(elevation_m=9).to_csv(folder / "stations.csv")
    found = answer("depth", folder, "--repeat", STORED / "depth.json")
    assert "are not those behind" in capsys.readouterr().err
    assert found["depth_km"] == pytest.approx(demo[1]["true_depth_km"], abs=1)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text.replace('"format_version": 1', '"format_version": 99'), "Upgrade"),
        (lambda text: text[:200], "damaged"),
        (lambda text: text.replace('"max_fans"', '"fans"'), "fans"),
    ],
)
def test_a_depth_json_that_cannot_be_repeated_is_named(demo, tmp_path, capsys, spoil, words):
    (path := tmp_path / "depth.json").write_text(spoil((STORED / "depth.json").read_text("utf-8")))
    assert main(["depth", str(demo[0] / "records"), "--repeat", str(path)]) == 2
    error = capsys.readouterr().err
    assert "depth.json" in error and words in error


def test_no_figure_of_an_earlier_run_is_left_behind(demo, tmp_path):
    out = shutil.copytree(demo[0], tmp_path / "out")
    (out / "mine.png").write_bytes(b"mine")
    answer(
        "depth", demo[0] / "records", "--method", "teleseismic", "--figures", "pdf", "--out", out
    )
    assert {path.name for path in out.glob("*.p*")} == {"mine.png", "records.pdf"}
    assert (out / "records.pdf").read_bytes().startswith(b"%PDF")


def test_unresolved_is_an_answer(demo):
    found = answer("depth", demo[0] / "records", "--method", "teleseismic")
    assert (found["depth_km"], found["quality"]) == (None, "unresolved")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda folder: (folder / "stations.csv").unlink(), "coordinates"),
        (lambda folder: [file.unlink() for file in folder.rglob("*.mseed")], "record"),
        (lambda f: (f / "model.csv").write_text("top_km,vp,vs\n0,6000,3500\n"), "m/s"),
        (shutil.rmtree, "records"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(demo, tmp_path, capsys, spoil, words):
    folder = shutil.copytree(demo[0] / "records", tmp_path / "records")
    spoil(folder)
    assert main(["depth", str(folder), "--json"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    (line,) = printed.err.splitlines()
    assert words in line


def test_mt_carmel_from_its_seed_volume(reference_data):
    assert 12 <= answer("depth", reference_data / "depth" / "mtcarmel_2008")["depth_km"] <= 18


SYNTH = ["synth", "--mechanism", "0/90/0", "--azimuth", "0", "--dt", "0.5", "--npts", "80"]


def test_synth_writes_velocity_over_inclusive_ranges(tmp_path):
    answer(*SYNTH, "--depths", "1:2:0.1", "--distances", "30,60", "--out", tmp_path / "x.nc")
    velocity = xr.load_dataset(tmp_path / "x.nc")["velocity"]
    assert dict(velocity.sizes) == {"depth_km": 11, "distance_km": 2, "component": 3, "time_s": 80}
    peaks = abs(velocity).max(["depth_km", "distance_km", "time_s"])
    assert peaks.sel(component="Z") < 1e-6 * peaks.sel(component="T")  # along strike: SH alone


@pytest.mark.parametrize("depths", ["5:1:1", "1:5", "deep", "1:5:0", "5000"])
def test_synth_refuses_bad_depths(tmp_path, capsys, depths):
    arguments = ["--depths", depths, "--distances", "30", "--out", str(tmp_path / "x.nc")]
    assert main([*SYNTH, *arguments]) == 2
    assert "depths" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_blast_that_passes_for_a_shallow_earthquake_gets_no_depth(reference_data):
    found = answer("depth", reference_data / "depth" / "kambarata_2009")
    assert (found["depth_km"], found["source_type"]) == (None, None)
    assert found["reason"].startswith("The waveforms put the source near the surface")
