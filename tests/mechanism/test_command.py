import json

import pytest
from obspy import read_events

from seisdepth.cli import main
from seisdepth.earth.source import Mechanism
from seisdepth.io.folders.event import write_folder

pytestmark = pytest.mark.xdist_group("mechanism")


@pytest.fixture(scope="module")
def folder(scene, tmp_path_factory):
    folder = tmp_path_factory.mktemp("event")
    write_folder(scene.records, folder)
    return str(folder)


def test_the_command_answers_writes_and_takes_its_own_weights(scene, folder, tmp_path, capsys):
    command = ["mechanism", folder, "--depths", "3:23:4", "--band", "0.03", "0.1"]
    assert main([*command, "--json", "--out", str(tmp_path)]) == 0
    answer = json.loads(capsys.readouterr().out)
    found = Mechanism(answer["strike"], answer["dip"], answer["rake"])
    assert found.kagan_deg(scene.truth.mechanism) < 10
    assert answer["mw"] == pytest.approx(scene.truth.magnitude, abs=0.1)
    assert answer["depth_km"] == pytest.approx(11, abs=2)
    assert answer["bands_hz"] == {"pnl": [0.03, 0.1], "surface": [0.03, 0.1]}
    (event,) = read_events(tmp_path / "mechanism.xml")
    assert event.preferred_origin().depth == pytest.approx(1000 * answer["depth_km"])
    assert event.preferred_focal_mechanism().nodal_planes.nodal_plane_1.dip == answer["dip"]
    for name in ("waveform-fits.png", "misfit.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")

    assert main([*command, "--weights", str(tmp_path / "weights.dat")]) == 0
    again = Mechanism.parse(capsys.readouterr().out.split()[1])
    assert again.kagan_deg(found) < 5


def test_no_station_in_range_is_an_answer(folder, tmp_path, capsys):
    arguments = ["--distance", "400", "500", "--json", "--out", str(tmp_path)]
    assert main(["mechanism", folder, *arguments]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["strike"], answer["depth_km"], answer["quality"]) == (None, None, "unresolved")


@pytest.mark.parametrize(
    "flags",
    [
        "--band 10 50",
        "--weights missing.dat",
        "--depths 1:700:0.01",
        "--depths -3,9000",
        "--units g",
    ],
)
def test_bad_flags_get_one_line_and_status_2(folder, capsys, flags):
    assert main(["mechanism", folder, *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and len(err.splitlines()) == 1
