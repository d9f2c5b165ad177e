import json
import os
import subprocess
import sys

import nbformat
import pandas as pd
import pytest

import seisdepth
from seisdepth.cli import main
from seisdepth.course.mystery import read_students
from seisdepth.course.notebooks import fill_cache, lessons
from seisdepth.depth.review import Edits, Pick, review_depth
from seisdepth.io.worksheet import Worksheet
from seisdepth.widgets import check_exercise

pytestmark = pytest.mark.xdist_group("course")
NAMES = ["Student É", "=Student 2", "Student 3"]


@pytest.fixture(scope="module")
def mysteries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("class")
    (folder / "list.txt").write_text("\r\n".join(["Name", *NAMES, ""]), "utf-16")
    command = ["mystery", str(folder / "list.txt"), "--out", str(folder), "--seed"]
    assert main([*command, "5"]) == 0
    return folder, command, json.loads((folder / "answer-key.json").read_bytes())["events"]


def test_each_student_gets_an_event_of_their_own_that_does_not_tell(mysteries):
    folder, _, key = mysteries
    assert [answer["student"] for answer in key.values()] == NAMES
    assert len({answer["depth_km"] for answer in key.values()}) == 3
    for path in (folder / "students").iterdir():
        event = seisdepth.read_folder(path).event
        assert abs(event.depth_km - key[event.event_id]["depth_km"]) > 1


def test_a_second_run_changes_nothing_and_another_seed_is_refused(mysteries, capsys):
    folder, command, _ = mysteries
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    assert main([*command, "5"]) == 0
    assert main([*command, "6"]) == 2
    assert "seed 5" in capsys.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_marks_for_a_right_pick_a_misnamed_one_and_none(mysteries, tmp_path, capsys):
    folder, _, key = mysteries
    records = map(seisdepth.read_folder, (folder / "students").iterdir())
    records = {one.event.event_id: one for one in records}
    for (event_id, answer), phase in zip(key.items(), ["sPn", "pPn"], strict=False):
        edits = Edits(picks=(Pick("pn", phase, answer["sPn_s"] + 0.05),))
        decision = review_depth(records[event_id], edits).decided("overridden").decision
        entry = {"edits": edits.to_dict(), "decision": vars(decision)}
        Worksheet(tmp_path / f"{phase} (1).json", "depth").save({"events": {event_id: entry}})
    (tmp_path / "cut short.json").write_text('{"kind": "dep')
    arguments = [folder / "answer-key.json", tmp_path, "--out", tmp_path]
    assert main(["mark", *map(str, arguments)]) == 0
    assert "cut short.json" in capsys.readouterr().err
    marks = pd.read_csv(tmp_path / "marks.csv")
    assert marks["marks"].fillna(-1).tolist() == [5, 1, -1]
    assert marks["student"][1] == "'=Student 2"


@pytest.mark.parametrize(("text", "words"), [("Name\n", "0 names"), ("a\nb\nA\n", "twice")])
def test_a_bad_class_list_is_refused(tmp_path, text, words):
    (tmp_path / "list.txt").write_text(text)
    with pytest.raises(seisdepth.InputError, match=words):
        read_students(tmp_path / "list.txt")


def test_copying_the_notebooks_overwrites_nothing(tmp_path):
    (tmp_path / "01-tour.ipynb").write_text("mine")
    assert main(["notebooks", str(tmp_path)]) == 0
    assert (tmp_path / "01-tour.ipynb").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == [path.name for path in lessons()]


def test_a_read_only_cache_made_for_a_class_serves_a_student(tmp_path, monkeypatch):
    shared, own = tmp_path / "shared", tmp_path / "own"
    (tmp_path / "kernel.py").write_text("import numba\none = numba.njit(cache=True)(lambda: 1)\n")
    code = (
        f"import sys, seisdepth; sys.path.append({str(tmp_path)!r}); import kernel; kernel.one()\n"
        "from seisdepth._files import cache_dir, cache_dirs\n"
    )
    lesson = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbformat.write(lesson, tmp_path / "lesson.ipynb")
    monkeypatch.setenv("SEISDEPTH_CACHE", str(shared))
    fill_cache(tmp_path / "lesson.ipynb")
    for path in (shared, *shared.rglob("*")):
        path.chmod(0o555)
    code += "print(len(kernel.one.stats.cache_hits), cache_dirs('greens')[0], cache_dir('locks'))"
    student = os.environ | {"HOME": str(own), "XDG_CACHE_HOME": str(own)}
    printed = subprocess.check_output([sys.executable, "-c", code], env=student, text=True).split()
    assert printed[:2] == ["1", str(shared / "greens")]
    assert printed[2].startswith(str(own))


@pytest.mark.parametrize(
    ("number", "answer", "words"),
    [
        ("2.2", " clz ", "Right."),
        ("2.2", "FUR", "Not yet. At FUR"),
        ("2.2", "TNS", "one of ['BFO', 'CLZ', 'FUR']"),
        ("2.2", None, "Not answered yet."),
        ("2.1", 17, "Right."),
        ("2.1", 27, "too large"),
    ],
)
def test_an_exercise_says_why_a_choice_is_wrong(number, answer, words):
    verdict = check_exercise(number, answer)
    assert words in verdict.text and bool(verdict) == (words == "Right.")


@pytest.mark.parametrize("number", ["2.9", "99.1", "../2.1", None])
def test_an_unknown_exercise_is_refused(number):
    with pytest.raises(seisdepth.InputError, match="no exercise"):
        check_exercise(number, 1)
