import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seisdepth import InputError, read_catalog
from seisdepth.widgets import BackprojectionReview
from seisdepth_widgets.backprojection import view

pytest_plugins = ["browser"]
pytestmark = pytest.mark.xdist_group("backprojection")


def test_verdicts_carry_their_reviewers_and_come_back(found, gulf, tmp_path):
    tool = BackprojectionReview(found, gulf.catalog, worksheet=(path := tmp_path / "work.json"))
    state, ids = tool.state, tool.state.entries["event_id"]
    with pytest.raises(InputError, match="your name"):
        state.decide("accepted")
    state.reviewer = "=student 1"
    state.decide("rejected")
    state.reviewer = "student 2"
    state.decide("unsure")
    state.show(state.entries["status"].tolist().index("missed"))
    with pytest.raises(InputError, match="not a detection"):
        state.decide("accepted")
    again = BackprojectionReview(found, worksheet=path)
    assert again.state.current == 2 and ids[0] not in again.result.events["event_id"].tolist()
    decided = again.decided.set_index("event_id").loc[ids[:2], ["verdict", "reviewer"]]
    assert decided.to_numpy().tolist() == [["rejected", "=student 1"], ["unsure", "student 2"]]
    for name in ("events.xml", "verdicts.csv"):
        tool.exports()[name](tmp_path / name)
    assert len(read_catalog(tmp_path / "events.xml")) == len(found) - 1
    assert "'=student 1" in (tmp_path / "verdicts.csv").read_text()
    exec(tool.script(), names := {"found": found})
    assert names["kept"].events.equals(tool.result.events)


def test_the_figures_that_are_exported_show_the_screen(found, gulf, tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(view, "save_figure", lambda figure, _: figures.append(figure))
    tool = BackprojectionReview(found, gulf.catalog, reviewer="a", worksheet=tmp_path / "w.json")
    tool.panel()
    state = tool.state
    state.decide("rejected")
    state.slide(20)
    state.step_station(1)
    for name in ("overview.pdf", "this-event.pdf"):
        tool.exports()[name](tmp_path / name)
    dots = [dots for dots in figures[0].axes[0].collections if "detection" in dots.get_label()]
    assert sum(len(each.get_offsets()) for each in dots) == len(found) - 1
    titles = " ".join(
        axes.get_title(side) for axes in figures[1].axes for side in ("left", "center")
    )
    assert f"{state.evidence.time + pd.Timedelta(seconds=state.frame_s):%H:%M:%S}" in titles
    assert tool._map.plot.title.text[9:17] in titles
    assert tool._waves.spectrogram.title.text.split(":")[0] in titles


def test_a_verdict_follows_its_event_in_time_but_not_across_the_map(found, tmp_path):
    path = tmp_path / "work.json"
    first = BackprojectionReview(found, reviewer="Ana", worksheet=path).state
    names = first.entries["event_id"][:2].tolist()
    first.decide("rejected")
    first.decide("rejected")
    events = found.events
    moved = events.assign(
        event_id=events["event_id"] + "x",
        time=events["time"] + pd.Timedelta("6s"),
        latitude=events["latitude"] + np.where(events["event_id"] == names[1], 4, 0.1),
    )
    again = BackprojectionReview(replace(found, events=moved), reviewer="Bo", worksheet=path)
    again.state.open(names[0] + "x")
    again.state.decide("accepted")
    assert again.decided.query("disputed")["verdicts"].tolist() == [
        "rejected by Ana; accepted by Bo"
    ]
    assert again.unmatched["event_id"].tolist() == [names[1]]
    assert len(json.loads(path.read_text())["verdicts"]) == 3


def test_the_evidence_peaks_at_the_origin_and_along_the_move_out(found, gulf, tmp_path):
    state = BackprojectionReview(found, worksheet=tmp_path / "work.json").state
    state.look_at(gulf.truth["time"][0])
    evidence, true = state.evidence, gulf.truth.iloc[0]
    assert evidence.epicentre == pytest.approx((true.latitude, true.longitude), abs=0.2)
    assert evidence.frame_s[evidence.stack.max(axis=(1, 2)).argmax()] == 0
    crest_s = evidence.time_s[np.nan_to_num(evidence.spectrograms[:, 5]).argmax(axis=1)]
    assert np.median(np.abs(crest_s - evidence.arrival_s[:, 5])) < 6


def test_a_worksheet_with_an_unknown_verdict_is_left_alone(found, tmp_path):
    decisions = {"x": {"verdict": "maybe", "reviewer": "student 1"}}
    text = json.dumps({"kind": "backprojection", "format_version": 1, "decisions": decisions})
    (path := tmp_path / "work.json").write_text(text)
    with pytest.raises(InputError, match="maybe"):
        BackprojectionReview(found, worksheet=path)
    assert path.read_text() == text


@pytest.mark.browser
def test_keys_the_slider_and_clicks_drive_the_review(served, found, gulf, tmp_path):
    path = tmp_path / "work.json"
    screen = served(lambda: BackprojectionReview(found, gulf.catalog, worksheet=path))
    state = screen.tool.state
    screen.hover("section", 100, 300)
    screen.press("a")
    assert "your name" in screen.status and not path.exists()
    screen.fill("Reviewer", "<b>student</b>")
    screen.hover("section", 120, 300)
    screen.press("a", "r", "q", "a")
    screen.press("u")
    saved = json.loads(path.read_text())["verdicts"]
    assert [each["verdict"] for each in saved] == ["accepted", "rejected", "unsure"]
    assert {each["reviewer"] for each in saved} == {"<b>student</b>"} and state.current == 3

    screen.fill("Map time (s)", 60)
    assert screen.model("frame", "model.indices") == [15] and state.frame_s == 60
    farthest = state.evidence.stations.iloc[-1]
    assert state.evidence.stations.index[0] in screen.model(
        "names", "[...model.major_label_overrides.values()]"
    )
    screen.click("section", 200, farthest["distance_km"] + 5)
    assert screen.model("spectrogram", "model.title.text").startswith(farthest.name)
    screen.click("timeline", 1000 * state.entries["time"][1].timestamp(), 20)
    assert screen.within.get_by_text("rejected by <b>student</b>").count() == 1
    screen.click("timeline", 1000 * pd.Timestamp("2021-06-01T04:30Z").timestamp(), 20)
    assert state.current is None and state.evidence.time.hour == 4


@pytest.mark.browser
def test_a_scan_without_events_can_be_looked_at(served, waves, tmp_path):
    quiet = waves(seconds=900).scan()
    screen = served(lambda: BackprojectionReview(quiet, worksheet=tmp_path / "work.json"))
    screen.hover("section", 100, 250)
    screen.press("n")
    assert "no later event" in screen.status
