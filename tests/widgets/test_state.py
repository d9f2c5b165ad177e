"""Undo, worksheets, background work and exercises, without a browser."""

import json
import subprocess
import sys
import threading

import ipywidgets
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdepth.depth.decisions import default_worksheet, read_decisions
from seisdepth.errors import InputError
from seisdepth.widgets import check_answer
from seisdepth_widgets.history import MOST_SAVED_BYTES, MOST_STEPS, History
from toy_tool import Marker, MarkState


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


JSON = st.recursive(
    st.none() | st.integers(2, 4) | st.sampled_from("ab"),
    lambda part: st.lists(part, max_size=4) | st.dictionaries(st.sampled_from("xyz"), part),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(JSON, min_size=2, max_size=5, unique_by=lambda v: json.dumps(v, sort_keys=True)))
def test_a_saved_history_leads_back_through_every_value(values):
    history = History(values[0])
    for value in values[1:]:
        history.record(value)
    history = History(history.present, json.loads(json.dumps(history.dump())))
    assert [history.undo() for _ in values[1:]] == values[-2::-1]
    history = History(history.present, json.loads(json.dumps(history.dump())))
    assert [history.redo() for _ in values[1:]] == values[1:]


def test_a_history_is_compact_and_bounded():
    history = History({"picks": list(range(1000))})
    for number in range(MOST_STEPS + 20):
        history.record({"picks": [*history.present["picks"], number]})
    assert len(history.dump()) == MOST_STEPS and len(json.dumps(history.dump())) < 200 * MOST_STEPS
    for letter in "abcdefgh":
        history.record({"picks": letter * 100_000})
    again = History(history.present, history.dump())
    assert len(json.dumps(history.dump())) < 2 * MOST_SAVED_BYTES
    assert again.undo() == {"picks": "g" * 100_000}


def test_a_slip_is_undone_after_a_restart_and_stays_on_record(tmp_path):
    state = MarkState(path := tmp_path / "work.json", reviewer="Ana")
    state.window_s = (1, 2)
    with state.doing("A slip"):
        state.param.update(time_s=5, window_s=(2, 3))
    MarkState(path).undo()
    state = MarkState(path, reviewer="Bo")
    assert (state.time_s, state.window_s, state.history.can_redo) == (3, (1, 2), True)
    state.note = "later"
    steps = json.loads(path.read_text())["history"]["steps"]
    assert [(step["who"], step["what"], "undone" in step) for step in steps[1:]] == [
        ("Ana", "A slip", True),
        ("Bo", "note = later", False),
    ]
    path.write_text(path.read_text().replace('"time_s": 3', '"time_s": 4'))
    edited = MarkState(path)
    assert (edited.time_s, edited.history.can_undo, len(edited.history.steps)) == (4, False, 3)


def test_a_linked_widget_and_the_tool_follow_each_other():
    tool, slider = Marker(), ipywidgets.IntSlider(max=10)
    link = tool.link("depth", slider)
    assert slider.value == 3
    slider.value = 5
    assert tool.state.time_s == 5
    tool.state.mark(1.4)
    assert (slider.value, tool.state.time_s) == (1, 1.4)
    slider.value = 9
    assert (slider.value, tool.state.time_s) == (1, 1.4) and "too late" in tool.state.status.message
    link.unlink()
    slider.value = 2
    assert tool.state.time_s == 1.4
    with pytest.raises(InputError, match="It has: depth"):
        tool.link("event", slider)


def test_messages_name_controls_in_place_of_arguments():
    tool = Marker()
    tool.panel()
    assert tool.worded("Lower `time_s=` or `min_snr=`.") == "Lower Time or the noise limit."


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
        ('{"kind": "mark", "format_version": 3}', "Upgrade"),
        ('{"kind": "mark", "format_version": 2, "history": {"steps": [1]}}', "history"),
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
