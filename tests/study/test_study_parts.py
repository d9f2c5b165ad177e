"""The record of finished steps, and the tables that pass between them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from seisdepth._files import atomic_path
from seisdepth.datasets import synthetic_swarm
from seisdepth.errors import InputError, SeisdepthWarning, warn
from seisdepth.io.worksheet import Worksheet
from seisdepth.study import ChainSettings, Study, StudyInput
from seisdepth.study.catalog import anchor_candidates, final_catalog, with_detections
from seisdepth.study.ledger import Step, only_run_in, run_step
from seisdepth.study.relocation import _warn_of_doubtful
from seisdepth.study.review import review_step
from seisdepth.study.sample import shortcomings
from seisdepth.study.sources import source_plans

START = pd.Timestamp("2022-01-01", tz="UTC")


def writing(*names, text="", killed=False, whole=True):
    def work(folder):
        for name in names:
            with atomic_path(folder / name) as path:
                path.write_text(text)
        if killed:
            raise KeyboardInterrupt
        return Step(summary=text, whole=whole)

    return work


def test_a_step_is_skipped_only_while_its_inputs_and_files_stand(tmp_path):
    table, work = pd.DataFrame({"x": np.arange(1000.0)}), writing("a", text="one")
    assert [run_step(tmp_path, "s", [table], work).skipped for _ in range(2)] == [False, True]
    table.loc[500, "x"] += 1e-9
    assert not run_step(tmp_path, "s", [table], work).skipped
    (tmp_path / "s" / "a").unlink()
    assert not run_step(tmp_path, "s", [table], work).skipped
    (tmp_path / ".seisdepth" / "s.npz").write_bytes(b"PK\x03\x04 cut short")
    assert not run_step(tmp_path, "s", [table], work).skipped


def test_files_of_a_killed_run_do_not_pass_for_those_of_the_one_before(tmp_path):
    run_step(tmp_path, "s", [1], writing("a", "b", text="one"))
    with pytest.raises(KeyboardInterrupt):
        run_step(tmp_path, "s", [2], writing("a", text="two", killed=True))
    assert not run_step(tmp_path, "s", [1], writing("a", "b", text="one")).skipped
    assert (tmp_path / "s" / "a").read_text() == "one"


def test_a_step_that_partly_failed_is_tried_again(tmp_path):
    run_step(tmp_path, "s", [1], writing("a", whole=False))
    assert not run_step(tmp_path, "s", [1], writing("a")).skipped


def test_stale_results_go_and_the_users_files_stay(tmp_path):
    run_step(tmp_path, "s", [1], writing("a", "b"))
    (tmp_path / "s" / "notes").write_text("mine")
    run_step(tmp_path, "s", [2], writing("a"))
    assert sorted(path.name for path in (tmp_path / "s").iterdir()) == ["a", "notes"]


def test_a_skipped_step_repeats_its_warnings(tmp_path):
    for _ in range(2):
        with pytest.warns(SeisdepthWarning, match="Mind"):
            step = run_step(tmp_path, "s", [], lambda _: warn("Mind this.") or Step(summary=""))
    assert step.skipped and step.notes == ("Mind this.",)


def test_two_runs_cannot_share_a_folder(tmp_path):
    with only_run_in(tmp_path), pytest.raises(InputError, match="another"), only_run_in(tmp_path):
        pass


def events(names, seconds, **more):
    basic = {"latitude": 0.0, "longitude": 0.0, "depth_km": 10.0, "magnitude": 2.0}
    time = START + pd.to_timedelta(seconds, unit="s")
    return pd.DataFrame({"event_id": list(names), "time": time, **basic, **more})


def test_each_event_comes_once_and_new_ones_take_their_templates_type():
    listed = events("ABC", [0, 100, 200], event_type=["blast", "earthquake", "earthquake"])
    found = events("Axyz", [0, 50, 100.4, 150], template=list("AAAx"), generation=[1, 1, 1, 2])
    picks = found[["event_id", "time"]].assign(network="", station="S", phase="P", weight=1.0)
    joined, picks = with_detections(listed, None, found, picks)
    assert "".join(joined["event_id"]) == "AxBzC"  # y is B, and C was missed
    assert "".join(picks["event_id"]) == "AxBz"
    assert joined[joined["new"]]["event_type"].tolist() == ["blast", "blast"]


def test_depth_phases_are_sought_for_the_largest_and_the_decided():
    listed = events("ABCDE", range(5), magnitude=[3.1, np.nan, 4.0, 2.0, 2.5])
    for most, expected in ((9, "ABCE"), (2, "ACE")):
        chosen = anchor_candidates(listed, ChainSettings(max_anchors=most), {"E"})
        assert "".join(chosen["event_id"]) == expected


def anchors(names, depths_km, errors_km):
    depth, reach = np.array(depths_km), 1.645 * np.array(errors_km)
    ends = {"low_km": depth - reach, "high_km": depth + reach}
    return pd.DataFrame({"event_id": list(names), "depth_km": depth, **ends})


def test_the_catalog_says_what_each_depth_rests_on():
    start = events("ABCDEx", range(6), new=[False] * 5 + [True], template=[""] * 5 + ["B"])
    errors = {"east_error_km": 0.1, "north_error_km": 0.1, "depth_error_km": 0.3}
    relocation = {
        "events": events("ABC", range(3), depth_km=[6.0, 7.0, 9.0], cluster=[1, 1, 2], **errors),
        "clusters": pd.DataFrame({"cluster": [1, 2], "anchor_error_km": [0.3, np.nan]}),
    }
    known = anchors("ABD", [6.0, 7.0, 4.0], [0.4, 0.6, 1.0])
    table = final_catalog(start, known, relocation, least=3)
    sources = ["anchored", "anchored", "relocated", "depth phases", "catalog", "template"]
    assert table["depth_from"].tolist() == sources
    assert table["depth_km"].tolist() == [6, 7, 9, 4, 10, 7]
    assert table["depth_error_km"][:4].tolist() == pytest.approx([0.5, 0.5, 0.3, 1], abs=0.002)
    assert "".join(table["event_id"][table["used"]]) == "ABD"
    few = final_catalog(start, known, relocation, least=4)
    assert "".join(few["event_id"][few["used"]]) == "ABCDE"


def test_contradicted_and_lone_anchors_are_named():
    moved = events("ABCD", range(4), depth_km=[6.2, 7.0, 7.5, 9.0], cluster=[1, 1, 1, 2])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        _warn_of_doubtful(anchors("ABCD", [6.0, 7.0, 19.0, 9.0], [0.5] * 4), moved)
    wrong, lone = (str(warning.message) for warning in caught)
    assert "of C (19.0 km, not 7.5) disagree" in wrong and "alone: D." in lone


STUDY = Study(input=StudyInput(records="."))


@pytest.mark.parametrize(
    ("count", "km", "days", "lacking"),
    [
        (200, 20, 300, []),
        (9, 20, 300, ["min_events"]),
        (200, 2, 300, ["min_extent_km"]),
        (200, 20, 0.5, ["min_span_days"]),
    ],
)
def test_a_small_compact_or_brief_sample_defines_no_base(count, km, days, lacking):
    north_km, day = np.linspace(0, km, count), np.linspace(0, days, count)
    north_km[-2:], day[-2:] = 60, 900  # strays
    table = events(map(str, range(count)), 86400 * day, latitude=north_km / 111)
    assert [key.split()[0] for key in shortcomings(table, STUDY)] == lacking


def test_what_a_rejected_detection_found_passes_to_its_template(tmp_path):
    table = events("Axyz", [0, 50, 100, 150], new=[False, *[True] * 3], template=["", *"Axy"])
    sheet = Worksheet(tmp_path / "review.json", "detections")
    sheet.save({"decisions": {"x": "rejected", "y": "rejected"}})
    kept = review_step(sheet.path, {"events": table, "picks": table[["event_id"]]}, STUDY).tables
    assert kept["events"][["event_id", "template"]].to_numpy().tolist() == [["A", ""], ["z", "A"]]
    assert "".join(kept["picks"]["event_id"]) == "Az"


def test_steps_that_need_magnitudes_say_so_and_go_on(tmp_path):
    swarm = synthetic_swarm(minutes=3, events=6, stations=1, faults=False)
    table = swarm.truth.assign(magnitude=np.nan)
    plans = source_plans(
        [], swarm.records, {"events": table, "picks": swarm.true_picks}, table, STUDY
    )
    for name in ("stress_drops", "statistics"):
        with pytest.warns(SeisdepthWarning, match="no magnitude"):
            assert run_step(tmp_path, name, *plans[name]).summary == "There is no result."
