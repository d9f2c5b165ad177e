"""RAYINVR's files, as written by it, by hand and by other programs; and the two commands."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seisdepth.cli import main
from seisdepth.datasets import marine_profile
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.formats.rayinvr_picks import read_tx, write_tx
from seisdepth.io.models import read_model
from seisdepth.refraction import Nodes, Shot, read_profile, trace_picks, write_profile
from seisdepth.refraction.model import Row

pytestmark = pytest.mark.xdist_group("refraction")
FILES = {
    "v.in": """\
 1 -100.00 100.00
 0    0.00   0.00
         0      0
 1  100.00
 0    5.00
         1
 1  100.00
 0    0.00
         0
 2 -100.00  12.50 100.00
 0   10.00  10.00  10.00
         0      1      0
 2  100.00
 0    8.00
         0
 2  100.00
 0    0.00
         0
 3  100.00
 0   30.00
""",
    "tx.in": """\
     0.000     1.000     0.000         0
    15.000     5.100     0.050         1
    48.000    10.500     0.050         1
     0.000    -1.000     0.000         0
   -80.000    13.222     0.100         2
    -5.000     3.000     0.100         2
     0.000     0.000     0.000        -1
""",
    "r.in": """\
 &pltpar title='a/b &end', &end
 &axepar xmin=-100., xmax=100. /
 &trapar imodf=1, ishot=2, xshot=0.,
         ray=1.2,1.3,
 &end
 $INVPAR ivray=1,2 $END
""",
    "f.in": " 2\n 1   10.00  30.00\n      4.00   6.50\n         1      0\n",
}


def saved(folder, change=lambda name, text: text, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    for name, text in FILES.items():
        (folder / name).write_bytes(change(name, text).encode(encoding))
    return folder


def edited(folder, file, old, new):
    assert old in FILES[file]
    return saved(folder, lambda name, text: text.replace(old, new, 1) if name == file else text)


def parts(profile):
    return profile.model, profile.picks.to_dict("list"), profile.shots, profile.groups


@pytest.mark.parametrize("name", ["land_real", "crust_synthetic", "reflectors_synthetic"])
def test_reference_files_are_written_back_without_loss(reference_data, tmp_path, name):
    folder = reference_data / "refraction" / name
    write_profile(profile := read_profile(folder), tmp_path)
    for file in {"v.in", "tx.in", "f.in"} & {path.name for path in folder.iterdir()}:
        theirs, ours = ((f / file).read_text().splitlines() for f in (folder, tmp_path))
        assert [[*map(float, a.split())] for a in ours] == [
            [*map(float, a.split())] for a in theirs
        ]
    assert (tmp_path / "tx.in").read_text() == (folder / "tx.in").read_text()
    again = read_profile(tmp_path)
    assert again.model == profile.model
    pd.testing.assert_frame_equal(trace_picks(again).times, trace_picks(profile).times)


@pytest.mark.parametrize("width", [7, 8])
def test_numbers_that_fill_their_columns_and_marine_rays_come_back(tmp_path, width):
    profile = marine_profile(instruments=1).profile
    model = profile.model.with_rows({Row("upper", 2): Nodes.of([0, 100.125, 120], 1.81255)})
    patched = replace(model.layers[1], poisson_patches=((10.0, 20.0, 0.45),))
    model = replace(model, layers=(model.layers[0], patched, *model.layers[2:]), field_width=width)
    write_profile(replace(profile, model=model), tmp_path)
    again = read_profile(tmp_path)
    assert (again.model, again.model.field_width) == (model, width)
    assert (again.shots, again.groups) == (profile.shots, profile.groups)


WAYS = {
    "tabs": lambda text: re.sub(" +", "\t", text),
    "commas": lambda text: re.sub(r"(?m)^,", "", re.sub(" +", ",", text)),
    "decimal commas": lambda text: re.sub(" +", ";", text).replace(".", ","),
    "whole numbers": lambda text: re.sub(r"\.0+\b", "", re.sub(" +", "\t", text)),
    "windows": lambda text: text.replace("\n", "  \r\n\r\n"),
    "title": lambda text: f"Línea 3, 2011\n# x z\n{text}! end",
    "trimmed": lambda text: re.sub(r"(?m)^ +", "", text),
}


@pytest.mark.parametrize("way", WAYS)
def test_files_read_the_same_however_they_were_saved(tmp_path, way):
    def change(name, text):
        return text if name == "r.in" else WAYS[way](text)

    other = saved(tmp_path / "other", change, "utf-16" if way == "title" else "utf-8")
    assert parts(read_profile(other)) == parts(read_profile(saved(tmp_path / "clean")))


def test_blank_flags_are_zeros_as_in_fortran(tmp_path):
    blank = edited(tmp_path / "a", "v.in", "         0      1      0", "                1")
    assert read_profile(blank).model.boundaries[1].flags == (0, 1, 0)
    empty = edited(tmp_path / "b", "v.in", "         0      1      0", "")
    assert read_profile(empty).model.boundaries[1].flags == (0, 0, 0)


def test_a_model_may_follow_the_settings_and_picks_may_be_a_table(tmp_path):
    clean = read_profile(saved(tmp_path))
    (tmp_path / "r.in").write_text(FILES["r.in"] + "\nlayer x\n\n" + FILES["v.in"])
    clean.picks.drop(columns="direction").to_csv(tmp_path / "picks.csv", sep=";", index=False)
    assert parts(read_profile(tmp_path / "r.in", tmp_path / "picks.csv")) == parts(clean)


def test_settings_follow_the_rules_of_namelists(tmp_path):
    settings = """ishot=1,1,1, ishot=2, xshot=2*0.,5., zshot(3)=1.5, ! a comment, x=1
        pois=0.5,,  ray=1.2,1.0, amin=10,20,30, amax=3*80, iraysl=1, irayt(2)=0,
        nrbnd=2, rbnd=-1,1, ncbnd=0,1, cbnd=0, frbnd=,1"""
    profile = read_profile(edited(tmp_path, "r.in", "ray=1.2,1.3", settings))
    assert profile.shots == (Shot(0), Shot(0, None, (1,)), Shot(5, 1.5, (1,)))
    assert [layer.poisson for layer in profile.model.layers] == [0.5, 0.5]
    assert [(g.code, g.reflections, g.angles_deg) for g in profile.groups] == [
        ("1.2+", (-1, 1), None),
        *(("SF1", (), (low, 80)) for low in (10, 20, 30)),
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("v.in", "12.50", "12.5O", "line 10, column 13: '12.5O' is not a number"),
        ("v.in", "  12.50", "   1250", "line 10, column 14: 1250 has no decimal point"),
        ("v.in", "  12.50", " 112.50", "line 10, column 19: Boundary 2: x = 100 follows 112.5"),
        ("v.in", "10.00  10.00  10.00", "10.00  -1.00  10.00", "line 11, column 13: .*not cross"),
        ("v.in", "10.00  10.00  10.00", "10.00  10.00", "line 11, column 18: there are 2 values"),
        ("v.in", "   8.00", "8000.00", "line 14, column 4: .*km/s"),
        ("v.in", "0      1      0", "0      2      0", "line 12, column 17: a flag is 2"),
        ("v.in", "         1\n", "", "line 6, column 1: a line of flags is missing"),
        ("v.in", " 1  100.00\n 0    5.00\n         1\n", "", "line 7, column 4: a row is missing"),
        ("v.in", " 0   30.00\n", "", "line 19, column 11: the file ends"),
        ("tx.in", "5.100", "5.1.0", "line 2, column 16: '5.1.0' is not a number"),
        ("tx.in", "0.050", "0.000", "line 2, column 26: the uncertainty is 0.000"),
        ("tx.in", "0.050         1", "0.050", "line 2, column 31: the line has 3 numbers"),
        ("tx.in", "-1.000", "-2.000", "line 4, column 15: .*direction"),
        ("f.in", "   6.50", "", "line 3, column 11: there are 1 depths"),
        ("r.in", "imodf=1", "ianiso=1", "line 3, column 10: ianiso in &trapar is not supported"),
        ("r.in", "imodf=1", "zshott=1", "line 3, column 10: .*is zshot meant"),
        ("r.in", "1.3,", "1.4,", "line 4, column 18: ray code 1.4 is not supported"),
        ("r.in", "imodf=1", "idiff=3", "line 3, column 16: idiff=3 is not supported"),
        ("r.in", "imodf=1", "pois=1.73", "line 3, column 15: .*not Vp/Vs"),
        ("r.in", "imodf=1", "frbnd=2", "line 3, column 16: frbnd asks for floating reflector 2"),
        ("r.in", "\n &end\n", "\n", "line 5, column 2: &trapar is not closed"),
    ],
)
def test_a_fault_is_named_with_its_line_and_column(tmp_path, file, old, new, message):
    with pytest.raises(InputError, match=f"{file}, {message}"):
        read_profile(edited(tmp_path, file, old, new))


@pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")
def test_damage_anywhere_is_an_input_error_or_harmless(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(150):
        file = str(rng.choice(list(FILES)))
        text, at = FILES[file], int(rng.integers(len(FILES[file])))
        damaged = text[:at] + rng.choice([*"019-.,*=\n x", ""]) + text[at + rng.integers(12) :]
        try:
            traced = trace_picks(read_profile(edited(tmp_path, file, text, damaged)))
        except InputError as error:
            assert ", line " in str(error)
        else:
            assert (traced.times["t_calc_s"].notna() == (traced.times["reason"] == "")).all()


def test_picks_that_are_not_read_are_not_passed_over_in_silence(tmp_path):
    (path := tmp_path / "tx.in").write_text(FILES["tx.in"] * 2)
    with pytest.warns(SeisdepthWarning, match="7 more lines"):
        write_tx(read_tx(path), path)
    assert path.read_text() == FILES["tx.in"]


def run(capsys, *arguments):
    status = main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()


def test_trace_command(tmp_path, capsys):
    folder, out = saved(tmp_path / "line"), tmp_path / "out"
    files = folder / "v.in", folder / "tx.in"
    status, text, _ = run(capsys, "trace", *files, "--json", "--out", out, "--average", 0, 50)
    answer = json.loads(text)
    assert (status, answer["picks"], answer["traced"]) == (0, 4, 3)
    assert answer["rms_s"] == pytest.approx(0.1, abs=1e-3)
    assert "land only from" in answer["untraced"][0]["reason"]
    times = pd.read_csv(out / "times.csv")["t_calc_s"]
    assert times.tolist() == pytest.approx([5, 10.4, 13.1225, np.nan], abs=1e-3, nan_ok=True)
    assert len(read_tx(out / "tx.out")) == 3
    assert read_model(out / "model.csv").moho_km == 10

    (folder / "r.in").unlink()
    status, text, warning = run(capsys, "trace", *files, "--phase", "1=1.2", "--out", out / "t.csv")
    assert text.startswith("4 of 4 picks traced")
    assert "phase 2 is taken for the first arrival" in warning
    assert pd.read_csv(out / "t.csv")["ray_code"].tolist() == [1.2, 1.2, 1.3, 1.1]


def test_invert_profile_command_writes_a_model_that_gives_its_fit(tmp_path, capsys):
    folder, out = saved(tmp_path / "line"), tmp_path / "out"
    answer = json.loads(run(capsys, "invert-profile", folder, "--json", "--out", out)[1])
    assert answer["rms_s"] < 0.2 * answer["start_rms_s"]
    assert json.loads(run(capsys, "trace", out, "--json")[1])["rms_s"] == answer["rms_s"]
    assert run(capsys, "invert-profile", folder, "--out", tmp_path / "new.in")[0] == 0
    assert (tmp_path / "new.in").read_text() == (out / "v.in").read_text()
    for place in (folder, folder / "v.in"):
        status, _, error = run(capsys, "invert-profile", folder, "--out", place)
        assert status == 2
        assert "would be overwritten" in error
    assert (folder / "v.in").read_text() == FILES["v.in"]
