import json
from dataclasses import replace

import ipywidgets
import numpy as np
import obspy
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from seisdepth.datasets import synthetic_swarm
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.sequence.detection import DetectionSettings, apply_review, detect
from seisdepth.sequence.similarity import similarity_matrix
from seisdepth.widgets import DetectionReview, SimilarityExplorer

pytest_plugins = ["browser"]


@pytest.fixture(scope="module")
def detections():
    swarm = synthetic_swarm(3, minutes=10, events=30, stations=5, magnitudes=(0.3, 2.5))
    return detect(swarm.records, DetectionSettings(reversed_every=0))


@pytest.fixture(scope="module")
def similarity(detections):
    return similarity_matrix(detections)


def test_a_selection_keeps_its_events_when_the_order_or_the_station_changes(similarity):
    state = SimilarityExplorer(similarity, threshold=0.5).state
    assert set(state.chosen_ids) == set(similarity.stacks(0.5)[1].events["event_id"])
    state.order = "time"
    state.choose_block((2.6, 5.2), (10.4, 8.9))
    assert state.chosen == [3, 4, 5, 9, 10]
    state.order = "position"
    state.use_station("XX.S03")
    assert state.chosen == [3, 4, 5, 9, 10] and state.channel.startswith("XX.S03")
    assert state.similarity.matrix["channels"].max() == 3
    state.choose_cell(-3, 1)
    assert not state.is_pair
    state.threshold = 1.0
    with pytest.raises(InputError, match="Lower the threshold"):
        state.choose_family(0)


def test_exports_and_scripts_give_what_the_tools_show(detections, similarity, tmp_path):
    explorer = SimilarityExplorer(similarity, threshold=0.5)
    review = DetectionReview(detections, worksheet=tmp_path / "work.json")
    review.state.decide("rejected")
    names = {"source": similarity.windows, "detections": detections}
    for tool in (explorer, review):
        exec(tool.script(), names)
        for name, write in tool.exports().items():
            write(tmp_path / name)
            assert (tmp_path / name).stat().st_size > 500
    assert names["families"].tolist() == pd.read_csv(tmp_path / "families.csv")["family"].tolist()
    assert names["kept"].events.equals(review.result.events)
    assert len(obspy.read_events(tmp_path / "events.xml")) == len(detections) - 1
    assert detections.events["event_id"][0] not in (tmp_path / "picks.csv").read_text()


def test_the_explorers_exports_follow_its_edits(detections, tmp_path, monkeypatch):
    source = similarity_matrix(detections, phase="S", min_snr=2, threshold=0.45, min_size=3)
    tool, figures = SimilarityExplorer(source), {}
    state, picker = tool.state, ipywidgets.SelectMultiple(options=source.events["event_id"])
    assert state.threshold == 0.45
    tool.link("selection", picker)
    state.use_station("XX.S03")
    state.param.update(order="time", threshold=0.62)
    picker.value = picker.options[4:9]
    state.step_channel(1)
    monkeypatch.setattr(Figure, "savefig", lambda it, path: figures.update(last=it) or path.touch())
    exports, names = tool.exports(), {"source": detections}
    exec(tool.script(), names)
    assert names["similarity"].matrix.identical(state.similarity.matrix)
    assert names["families"].tolist() == tool.result["family"].tolist()
    assert tool.result.query("selected").index.tolist() == [4, 5, 6, 7, 8]
    np.testing.assert_array_equal(names["aligned"].waveforms, state.aligned.waveforms)
    exports["similarity.png"](tmp_path / "matrix.png")
    tree, _, image = figures["last"].axes[:3]
    joins = [stem[1, 1] for stem in tree.collections[0].get_segments()]
    cophenetic = squareform(hierarchy.cophenet(state.similarity.linkage)) + np.eye(len(joins))
    assert joins == pytest.approx(1 - cophenetic.min(axis=1))
    cc = state.similarity.matrix["cc"].to_numpy()
    np.testing.assert_array_equal(image.images[0].get_array().filled(np.nan), cc)
    assert image.patches[0].get_bbox().extents.tolist() == [3.5, 3.5, 8.5, 8.5]
    exports["selection.pdf"](tmp_path / "selection.pdf")
    gather = figures["last"].axes[0]
    assert len(gather.lines) == 5 + 1 and state.channel[-3:] in gather.get_title("left")


def test_a_second_reviewer_erases_nothing(detections, tmp_path):
    path, two = tmp_path / "work.json", detections.select([0, 1])
    first = DetectionReview(two, worksheet=path, reviewer="Ana").state
    first.decide("accepted")
    first.decide("accepted")
    second = DetectionReview(two, worksheet=path, reviewer="Bo")
    second.state.undo()
    assert "Only Ana" in second.state.status.message
    second.state.decide("rejected")
    assert second.state.current == 1 and second.state.doubts == ", 1 disputed"
    for name in ("events.csv", "verdicts.csv"):
        second.exports()[name](tmp_path / name)
    assert pd.read_csv(tmp_path / "events.csv")["reviewer"].tolist() == ["Ana"]
    assert pd.read_csv(tmp_path / "verdicts.csv")["disputed"].tolist() == [True, False]
    assert second.decided[["verdict", "verdicts", "disputed"]].to_numpy().tolist() == [
        ["rejected", "accepted by Ana; rejected by Bo", True],
        ["accepted", "accepted by Ana", False],
    ]
    second.state.show(0)
    second.state.decide(None)
    assert second.decided["verdicts"].tolist() == ["accepted by Ana"] * 2


@pytest.mark.parametrize("version", [1, 2])
def test_verdicts_follow_their_events_into_another_run(detections, tmp_path, version):
    path, events = tmp_path / "work.json", detections.events
    rows = events.index[events["new"]][:2]
    if version == 1:
        decisions = dict.fromkeys(events["event_id"][rows], "rejected")
        whole = {"kind": "detections", "format_version": 1, "decisions": decisions}
        path.write_text(json.dumps(whole))
    for row in rows if version == 2 else ():
        state = DetectionReview(detections, worksheet=path).state
        state.show(row)
        state.decide("rejected")
    moved = events.assign(
        time=events["time"] + pd.Timedelta("0.3s"), event_id=events["event_id"] + "x"
    ).drop(rows[1])
    with pytest.warns(SeisdepthWarning, match=f"1 saved verdict .{events['event_id'][rows[1]]}"):
        kept = apply_review(replace(detections, events=moved), path)
        assert apply_review(moved[["event_id", "time"]], path)["time"].equals(kept.events["time"])
    assert kept.events["time"].tolist() == moved["time"].drop(rows[0]).tolist()

    fewer = DetectionReview(detections.select(events.index != rows[1]), worksheet=path)
    assert "1 saved verdict" in fewer.state.status.message and len(fewer.unmatched) == 1
    fewer.state.decide("accepted")
    assert len(apply_review(detections, path)) == len(detections) - 2


def test_a_worksheet_with_an_unknown_decision_is_left_alone(detections, tmp_path):
    text = json.dumps({"kind": "detections", "format_version": 1, "decisions": {"x": "maybe"}})
    (path := tmp_path / "work.json").write_text(text)
    with pytest.raises(InputError, match="maybe"):
        DetectionReview(detections, worksheet=path)
    assert path.read_text() == text


@pytest.mark.browser
def test_cells_blocks_and_the_threshold_answer_the_pointer(served, similarity):
    screen = served(lambda: SimilarityExplorer(similarity, threshold=0.5))
    state = screen.tool.state

    def drawn(name, column="y"):
        return screen.model(name, f"model.data_source.get_column('{column}').length")

    screen.click("matrix", 12, 4)
    assert state.is_pair and state.places.tolist() == [4, 12]
    assert drawn("waveforms red") == 241 * len(state.aligned.channels) > 2400
    screen.press("ArrowRight")
    assert state.places.tolist() == [4, 13]

    screen.button("time")
    image = screen.model("matrix", "[...model.renderers[0].data_source.data.image[0]]")
    cc = similarity.matrix["cc"].to_numpy()
    assert np.corrcoef(image, cc.ravel())[0, 1] > 0.99
    screen.drag("matrix", (4.6, 4.6), (11.4, 11.4))
    assert state.chosen == list(range(5, 12))
    assert drawn("map chosen") == drawn("magnitudes chosen") == 7
    assert drawn("waveforms ink") == 241 * 7

    screen.press("x")
    screen.fill("Threshold", 0.9)
    assert screen.model("threshold", "model.location") == 0.9
    assert np.array_equal(screen.tool.result["family"], similarity.families(0.9))
    assert screen.model("matrix", "[model.x_range.start, model.x_range.end]") == [4.5, 11.5]
    screen.drag("tree", (8, 0.9), (8, 0.5))
    assert state.threshold == pytest.approx(0.5, abs=0.03)


@pytest.mark.browser
def test_decisions_by_key_are_saved_and_come_back(served, detections, tmp_path):
    path, ids = tmp_path / "work.json", detections.events["event_id"]
    screen = served(lambda: DetectionReview(detections, worksheet=path))
    screen.hover("trace", 10, 0.5)
    screen.press("a", "r", "n", "r", "a")
    screen.press("u")
    expected = {ids[0]: "accepted", ids[1]: "rejected", ids[3]: "rejected"}
    saved = json.loads(path.read_text())["verdicts"]
    assert {each["event_id"]: each["verdict"] for each in saved} == expected
    assert screen.model("waveforms", "model.title.text").startswith(ids[4])
    level = screen.model("threshold", "model.data_source.data.threshold[1000]")
    assert 0.1 < level < 0.4

    event = detections.events.iloc[20]
    screen.click("events", 1000 * event["time"].timestamp(), event["mean_cc"])
    assert screen.tool.state.current == 20
    again = DetectionReview(detections, worksheet=path)
    assert again.state.current == 2 and len(again.result) == len(detections) - 2
