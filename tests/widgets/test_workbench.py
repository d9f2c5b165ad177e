"""The workbench and the review behind it, without a browser."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import obspy
import pytest

import review_scene as scene
from review_scene import DEPTH_KM, MODEL, PPN_S_KM, SPN_S_KM
from seisdepth.cli import main
from seisdepth.course.notebooks import prepare_notebooks
from seisdepth.depth.combined import find_depth
from seisdepth.depth.decisions import read_decisions
from seisdepth.depth.pn import correct_depth_km
from seisdepth.depth.review import Edits, Pick, Review, adjusted_model, pn_radiation
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.io.events import events_frame
from seisdepth.io.folders.event import write_folder
from seisdepth.io.models import read_model
from seisdepth.io.table.write import write_table
from seisdepth.widgets import DepthWorkbench, RayDiagram
from seisdepth_widgets.workbench.stations import dragged_fan
from stored import STORED


def named(event_id):
    return replace(scene.records(), event=replace(scene.records().event, event_id=event_id))


def analysed(records, **_):
    return scene.automatic()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Open the events `a` and `b`, which share the scene's analysis."""
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", analysed)
    return partial(DepthWorkbench, [named("a"), named("b")], worksheet=tmp_path / "work.json")


def review(**edits):
    return Review(scene.records(), scene.automatic(), Edits(**edits))


def test_it_opens_on_the_automatic_result_and_writes_nothing(bench, tmp_path):
    result = bench().result
    assert result.depth_km == scene.automatic().depth_km == pytest.approx(DEPTH_KM, abs=1)
    assert (result.manual, result.status) == (None, None)
    assert not list(tmp_path.iterdir())


def test_a_pick_gives_the_depth_of_equations_1_and_2(bench):
    tool = bench()
    tool.state.pick_phase("sPn", tool.state.pn_s + 3.0)
    assert tool.result.depth_km == pytest.approx(3 / SPN_S_KM, abs=0.02)
    assert tool.result.low_km < tool.result.depth_km < tool.result.high_km
    tool.state.swap_phase()
    assert tool.result.depth_km == pytest.approx(3 / PPN_S_KM, abs=0.02)
    tool.state.pick_phase("Pn", tool.state.pn_s + 1.0)
    assert tool.result.depth_km == pytest.approx(2 / PPN_S_KM, abs=0.02)
    assert tool.result.automatic.depth_km == scene.automatic().depth_km
    with pytest.raises(InputError, match="before Pn"):
        tool.state.pick_phase("pPn", tool.state.pn_s - 1)


def test_sediment_and_a_slower_crust_keep_the_delay_and_raise_the_source():
    picks = (Pick("pn", "pPn", 3.0),)
    in_sediment_s = 2 * 2 * np.sqrt(3.0**-2 - 8.0**-2)
    expected = 2 + (3 - in_sediment_s) / PPN_S_KM
    assert review(picks=picks, sediment_km=2).picked.depth_km == pytest.approx(expected, abs=0.02)
    # Vp of 4.8 km/s: sin i = 0.6, and 2 * 9 * 0.8 / 4.8 = 3 s.
    assert review(picks=picks, crust_factor=0.8).picked.depth_km == pytest.approx(9, abs=0.02)
    assert adjusted_model(MODEL, 1.1, 3).moho_km == MODEL.moho_km


def test_radiation_of_a_vertical_strike_slip_fault():
    # P is sin²i sin 2φ and SV is sin 2i sin 2φ / 2 (Aki and Richards, 2002, equation 4.89).
    sizes = pn_radiation(MODEL, Mechanism(0, 90, 0), 10, [45, 90])
    assert sizes["Pn"] == pytest.approx([0.75**2, 0]) == sizes["pPn"]
    assert sizes["sPn"] == pytest.approx([-0.4375 * np.sqrt(1 - 0.4375**2), 0])


def test_traces_are_excluded_flipped_moved_and_realigned(bench):
    state = bench().state
    before = state.members
    first, second, third = before[before["used"]].nlargest(3, "correlation").index
    state.exclude(first)
    state.flip(second)
    state.nudge(third, 0.25)
    after = state.members
    assert first not in state.result.stations_used
    assert after.at[first, "reason"] == "excluded by hand"
    assert after.at[second, "correlation"] < -0.5
    assert after.at[third, "shift_s"] == pytest.approx(before.at[third, "shift_s"] - 0.25, abs=1e-3)
    state.realign()
    again = state.members
    assert (state.edits.aligned_without, again.at[first, "shift_s"]) == ((first,), 0)
    assert again.at[second, "correlation"] < -0.5
    moved_s = (again["shift_s"] - before["shift_s"]).drop(first)
    assert moved_s[third] - moved_s.median() == pytest.approx(-0.25, abs=0.03)
    state.restore(second)
    assert state.members.at[second, "correlation"] > 0.5
    assert state.result.manual.depth_km == pytest.approx(DEPTH_KM, abs=1)
    state.reset()
    assert state.result.manual is None


def test_an_empty_fan_is_unresolved_and_not_an_error():
    away_deg = scene.automatic().methods["pn"].stacks[0].azimuth_deg + 180
    assert "No station" in review(fan_deg=(away_deg, 10)).result.reason


@pytest.mark.parametrize(
    ("start", "end", "fan"), [(5, 25, (20, 40)), (19, 39, (10, 60)), (90, 120, (105, 30))]
)
def test_a_drag_turns_the_fan_moves_its_edge_or_draws_anew(start, end, fan):
    assert dragged_fan((0, 40), start, end) == pytest.approx(fan)


def test_a_refused_edit_changes_nothing(bench):
    state = bench().state
    for changes in ({"band_hz": (2, 1)}, {"mechanism": (0, 120, 0)}, {"wavelet_s": (40, 42)}):
        with pytest.raises(InputError):
            state.edit(**changes)
    assert not state.entries


def test_decisions_advance_survive_reopening_and_undo(bench, tmp_path):
    tool = bench()
    tool.state.set_depth(12)
    tool.state.annotate(quality="poor", comment="=1+1")
    tool.state.decide()
    assert tool.state.event_id == "b" == bench().state.event_id
    tool.state.decide("unresolved")
    decisions = read_decisions(tmp_path / "work.json")
    assert (decisions["a"].status, decisions["a"].quality) == ("overridden", "poor")
    assert (decisions["a"].depth_km, decisions["b"].depth_km) == (12, None)
    row = bench().table.set_index("event_id").loc["a"]
    assert row["manual_depth_km"] == 12
    assert row["automatic_depth_km"] == pytest.approx(scene.automatic().depth_km, abs=0.01)

    tool.exports()["depths.csv"](tmp_path / "depths.csv")
    assert ",=1+1" not in (tmp_path / "depths.csv").read_text("utf-8-sig")
    tool.exports()["depths.xml"](tmp_path / "depths.xml")
    assert obspy.read_events(tmp_path / "depths.xml")[0].preferred_origin().depth == 12_000

    tool.state.undo()
    tool.state.undo()
    assert (tool.state.event_id, tool.result.status) == ("a", None)
    assert not read_decisions(tmp_path / "work.json")


def test_a_decision_stands_until_it_is_made_again(bench):
    tool = bench()
    tool.state.decide("accepted")
    tool.open("a")
    tool.state.set_depth(20)
    assert tool.result.depth_km == pytest.approx(scene.automatic().depth_km, abs=0.01)
    exec(tool.script().replace("review_depth(", "replayed("), names := script_names())
    assert (names["result"].status, names["draft"].depth_km) == ("accepted", tool.state.depth_km)
    assert (tool.state.shown.status, tool.state.shown.depth_km) == (None, tool.state.depth_km)
    tool.state.decide()
    tool.open("a")
    assert (tool.result.status, tool.result.depth_km) == ("overridden", 20)


def script_names():
    def replayed(records, edits=None):
        return Review(records, scene.automatic(), edits).result

    return {"records": scene.records(), "replayed": replayed}


def test_a_second_reviewer_s_verdict_is_kept_beside_the_first_s(bench, tmp_path):
    ann = bench(reviewer="Ann").state
    ann.set_depth(12)
    ann.annotate(quality="poor", comment="faint")
    ann.decide()
    ann.decide("unresolved")

    tool = bench(reviewer="Bob")
    bob = tool.state
    assert (bob.undecided, bob.notes) == (["a", "b"], {"quality": None, "comment": ""})
    bob.undo()  # is not his to take back
    bob.annotate(comment="clear")
    assert bob.decision.comment == "faint"
    for _ in range(2):
        bob.decide("accepted")
        tool.open("a")
    row = tool.table.set_index("event_id").loc["a"]
    assert (row["status"], row["reviewer"], row["comment"]) == ("accepted", "Bob", "clear")
    assert row["other_verdicts"] == "overridden at 12.0 km, poor, by Ann"
    bob.reset()
    decision = read_decisions(tmp_path / "work.json")["a"]
    assert (decision.depth_km, decision.comment) == (12, "faint")


def test_a_verdict_of_version_1_outlives_a_new_one(bench, tmp_path):
    old = json.loads((STORED / "worksheets" / "depth.json").read_text("utf-8"))
    (entry,) = old["events"].values()
    entry["edits"] = {}
    (tmp_path / "work.json").write_text(json.dumps(old | {"events": {"a": entry}}))
    tool = bench()
    tool.open("a")
    exec(tool.script().replace("review_depth(", "replayed("), names := script_names())
    assert names["result"].depth_km == tool.result.depth_km == 8.84  # not this model's 10.5
    tool.state.decide("unresolved")
    assert tool.table["other_verdicts"][0] == "overridden at 8.8 km, fair"


def test_reset_takes_the_decision_too(bench):
    tool = bench()
    tool.state.set_depth(12)
    tool.state.decide()
    tool.open("a")
    tool.state.reset()
    assert (tool.result.status, tool.result.manual, tool.state.entries) == (None, None, {})


def test_enter_takes_the_depth_on_show_though_no_method_resolves_it(bench, monkeypatch):
    nothing = dict.fromkeys(("depth_km", "low_km", "high_km"))
    doubtful = replace(scene.automatic(), quality="unresolved", **nothing)
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", lambda *_, **__: doubtful)
    state = bench().state
    shown_km = state.depth_km
    state.decide()
    decision = state.entries["a"]["decision"]
    assert (decision["status"], decision["quality"]) == ("overridden", "poor")
    assert decision["depth_km"] == round(shown_km, 1) == pytest.approx(DEPTH_KM, abs=1)
    state.undo()
    assert not state.entries


def test_a_saved_pn_marker_keeps_its_place_on_the_waves_when_the_axis_moves():
    # With the origin 6 s late, Pn comes 6 s before its predicted time, and the axis follows it.
    true = scene.records()
    late = replace(true, event=replace(true.event, time=true.event.time + 6))
    moved = Review(late, find_depth(late, "pn"), Edits(pn_s=review().pn_s - 6))
    assert moved.section.stations["model_s"].median() > 5
    assert moved.pn_s == pytest.approx(moved.scan().pn_s, abs=0.25)


def test_a_local_profile_gives_the_depths_and_the_markers(bench):
    tool = bench()
    tool.panel()
    state, profile = tool.state, read_model("yu2019-sediments")
    state.pick_phase("sPn", state.pn_s + 3.0)
    state.edit(profile="yu2019-sediments")
    wanted_km = float(correct_depth_km(3 / SPN_S_KM, MODEL, profile))
    assert tool.result.depth_km == pytest.approx(wanted_km, abs=0.02) != 3 / SPN_S_KM
    curve = tool.panes["Pick"]._delays.data
    assert np.interp(wanted_km, curve["depth"], curve["sPn"]) == pytest.approx(3, abs=0.02)
    assert tool.result.edited.depth_km < scene.automatic().depth_km - 0.5


def test_the_records_come_first_and_then_each_method(monkeypatch):
    def slowly(records, progress):
        for found in scene.automatic().methods.values():
            seen.append((state.records, list(state.found), state.review))
            progress(found)
        state.edit(depth_km=7)  # as an analyst may, before the methods have ended
        return scene.automatic()

    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", analysed)
    second, seen = named("b"), []
    state = DepthWorkbench([named("a"), second], worksheet=False).state
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", slowly)
    state.open("b")
    assert seen[:2] == [(second, [], None), (second, ["arrivals"], None)]
    assert state.result.depth_km == 7


@pytest.mark.parametrize("entry", [[], {"edits": {"band_hz": "wide"}}, {"decision": {"status": 1}}])
def test_a_damaged_entry_is_refused_on_opening(bench, tmp_path, entry):
    whole = {"kind": "depth", "format_version": 1, "events": {"b": entry}}
    (tmp_path / "work.json").write_text(json.dumps(whole))
    with pytest.raises(InputError, match="damaged"):
        bench()


def test_the_script_reproduces_the_result_from_a_folder_of_events(tmp_path):
    write_folder(named("a"), tmp_path / "a")
    write_table(events_frame([named("a").event, named("lost").event]), tmp_path / "events.csv")
    tool = DepthWorkbench(tmp_path)
    tool.state.exclude(tool.result.stations_used[0])
    tool.state.edit(band_hz=(0.6, 1.8), crust_factor=0.97)
    tool.state.annotate(comment='it\'s "fine"\nimport os')
    tool.state.decide()
    assert "no subfolder" in tool.state.failure
    tool.state.decide("unresolved")
    tool.open("a")
    names = {}
    exec(tool.script(), names)
    assert names["result"].to_dict() == tool.result.to_dict()
    assert tool.result.status == "overridden"
    assert set(read_decisions(tmp_path / "depth-worksheet.json")) == {"a", "lost"}
    assert list(tool.table["event_id"]) == ["a", "lost"]


def test_a_stream_opens_with_its_tables_and_saves_in_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", analysed)
    monkeypatch.chdir(tmp_path)
    records = scene.records()
    DepthWorkbench(records.stream, records.event, records.stations, MODEL).state.decide()
    assert list(read_decisions("depth-worksheet.json")) == [records.event.event_id]
    with pytest.raises(InputError, match="Two events"):
        DepthWorkbench([records, records])


def test_the_ray_diagram_follows_the_equations():
    tool = RayDiagram(vp_km_s=6.0, vp_vs=6 / 3.5, depth_km=10)
    tool.panel()
    assert tool._marks["sPn"][0].location == pytest.approx(10 * SPN_S_KM, abs=1e-3)
    assert np.nanmax(tool._lines["sPn", "S"].data["y"]) == pytest.approx(10)


def test_lab_points_a_copy_of_the_tour_at_a_folder_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folders = [tmp_path / parent / "quake" for parent in ("it's one", "two")]
    for folder in folders:
        folder.mkdir(parents=True)
    tour = prepare_notebooks()
    tour.write_text("my notes")
    first, second = map(prepare_notebooks, folders)
    assert first != second and prepare_notebooks(folders[0]) == first
    assert tour.read_text() == "my notes"
    names = {}
    exec(next(c["source"] for c in json.loads(first.read_text())["cells"] if "outputs" in c), names)
    assert names["FOLDER"] == str(folders[0])


@pytest.mark.parametrize("command", ["lab", "serve"])
def test_a_missing_folder_is_one_line_of_error(command, tmp_path, capsys):
    assert main([command, str(tmp_path / "nowhere")]) == 2
    assert "no such folder" in capsys.readouterr().err
