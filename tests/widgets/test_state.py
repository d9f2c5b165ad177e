"""Undo, worksheets, background work and exercises, without a browser."""

import json
import subprocess
import sys
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdepth.depth.decisions import default_worksheet, read_decisions
from seisdepth.errors import InputError
from seisdepth.widgets import check_answer
from seisdepth_widgets.history import History
from toy_tool import MarkState


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(), unique=True, min_size=1), st.integers(0, 30))
def test_redo_reverses_any_number_of_undos(values, steps):
    history = History(values[0])
    for value in values[1:]:
        history.record(value)
    for _ in range(steps):
        history.undo()
    assert history.present == values[max(len(values) - 1 - steps, 0)]
    for _ in range(steps):
        history.redo()
    assert (history.present, history.can_redo) == (values[-1], False)


def test_every_change_and_undo_is_on_disk_at_once(tmp_path):
    path = tmp_path / "work.json"
    state = MarkState(path)
    assert not path.exists()
    state.param.update(window_s=(1, 2), note="Ångström <b>")
    state.mark(5)
    state.undo()
    again = MarkState(path)
    assert (again.time_s, again.window_s, again.note) == (3, (1, 2), "Ångström <b>")
    assert list(tmp_path.iterdir()) == [path]


def test_a_second_window_overwrites_nothing_and_loses_nothing(tmp_path):
    path = tmp_path / "work.json"
    first, second = MarkState(path), MarkState(path)
    first.mark(1)
    second.mark(2)
    second.mark(2.5)
    assert "not overwritten" in second.status.alert
    assert (MarkState(path).time_s, MarkState(second.worksheet.path).time_s) == (1, 2.5)


def test_another_process_finds_the_worksheet_open(tmp_path):
    MarkState(tmp_path / "work.json")
    code = (
        "import sys, seisdepth.io.worksheet as w; print(w.Worksheet(sys.argv[1], 'mark').claim())"
    )
    run = subprocess.run([sys.executable, "-c", code, tmp_path / "work.json"], capture_output=True)
    assert run.stdout.strip() == b"False"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ('{"kind": "mark", "format_ver', "damaged"),
        ("[1]", "format_version"),
        ('{"kind": "mark", "format_version": 2}', "Upgrade"),
        ('{"kind": "depth", "format_version": 1}', "kind"),
        ('{"kind": "mark", "format_version": 1, "time_s": "soon"}', "damaged"),
        ('{"kind": "mark", "format_version": 1, "time_s": NaN}', "damaged"),
    ],
)
def test_an_unusable_worksheet_is_named_and_left_alone(tmp_path, text, cause):
    path = tmp_path / "work.json"
    path.write_text(text)
    with pytest.raises(InputError, match=rf"work\.json.*{cause}"):
        MarkState(path)
    assert path.read_text() == text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_worksheet_saved_by_a_windows_editor_reads(tmp_path, encoding):
    decision = {"status": "unresolved", "comment": "é"}
    whole = {"kind": "depth", "format_version": 1, "events": {"a": {"decision": decision}}}
    (tmp_path / "work.json").write_text(json.dumps(whole, ensure_ascii=False), encoding)
    assert read_decisions(tmp_path / "work.json")["a"].comment == "é"


def test_a_failed_save_is_reported_and_made_good_by_the_next(tmp_path):
    state = MarkState(tmp_path / "share" / "work.json")
    (tmp_path / "share").touch()
    state.mark(1)
    assert state.status.alert.startswith("Not saved")
    (tmp_path / "share").unlink()
    state.note = "later"
    assert (state.status.alert, MarkState(state.worksheet.path).time_s) == ("", 1)


def test_work_on_a_read_only_folder_is_kept_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISDEPTH_WORKSHEETS", str(tmp_path / "mine"))
    folder = tmp_path / "archive"
    folder.mkdir(0o555)
    assert tmp_path / "mine" in default_worksheet(folder).parents
    folder.chmod(0o755)
    assert default_worksheet(folder).parent == folder


def test_only_the_latest_work_is_delivered():
    state, release, results = MarkState(), threading.Event(), []
    state.soon = lambda _: None  # an event loop that is busy
    state.run("first", lambda job: release.wait(30) and "first", results.append)
    state.run("second", lambda job: "second", results.append)
    release.set()
    state.wait()
    assert results == ["second"]


def test_answers_are_judged_without_being_given_away():
    assert check_answer(12.3, 12.0, tolerance=0.5)
    assert check_answer(" SPN", "sPn")
    wrong = check_answer(20, 12.0, tolerance=0.5, hint="Use <i>.")
    assert not wrong and "too large" in wrong.text and "12" not in wrong.text
    assert "<i>" not in wrong._repr_html_()
    assert not any(check_answer(answer, 12.0) for answer in (None, "twelve", float("nan"), [1, 2]))
