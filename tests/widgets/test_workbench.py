"""The workbench and the review behind it, without a browser."""

import json
from dataclasses import replace

import numpy as np
import obspy
import pytest

import review_scene as scene
from review_scene import DEPTH_KM, MODEL, PPN_S_KM, SPN_S_KM
from seisdepth.cli import main
from seisdepth.course.notebooks import prepare_notebooks
from seisdepth.depth.decisions import read_decisions
from seisdepth.depth.review import Edits, Pick, Review, adjusted_model, pn_radiation
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.io.events import events_frame
from seisdepth.io.folders.event import write_folder
from seisdepth.io.table.write import write_table
from seisdepth.widgets import DepthWorkbench, RayDiagram
from seisdepth_widgets.workbench.pages import PAGES
from seisdepth_widgets.workbench.stations import dragged_fan


def named(event_id):
    return replace(scene.records(), event=replace(scene.records().event, event_id=event_id))


def analysed(records, **_):
    return scene.automatic()


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Open the events `a` and `b`, which share the scene's analysis."""
    monkeypatch.setattr("seisdepth_widgets.workbench.state.find_depth", analysed)
    return lambda: DepthWorkbench([named("a"), named("b")], worksheet=tmp_path / "work.json")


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
    tool.state.decide()
    tool.open("a")
    assert (tool.result.status, tool.result.depth_km) == ("overridden", 20)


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


def test_a_real_event_without_pn_opens_on_its_evidence(reference_data, tmp_path):
    tool = DepthWorkbench(reference_data / "depth" / "lahabra_2014", worksheet=False)
    tool.panel()
    assert tool.showing == "Evidence"
    pane = tool.panes["Evidence"]
    # Picking a phase where a depth puts it must give that depth back.
    tool.state.edit(depth_km=6.0)
    pane.pick_at(float(pane._chosen.data["x"][0]), 0)
    assert (tool.result.method, tool.result.depth_km) == ("crustal", pytest.approx(6, abs=0.1))
    for name in PAGES:
        tool.state.pane = name
        assert tool.state.status.level == "info", tool.state.status.message

    tool.state.pane = "Mechanism"
    explorer = tool.panes["Mechanism"].explorer
    key = next(key for key, on in explorer.state.in_use.items() if on)
    explorer.state.switch({key: False})
    assert tool.state.edits.mechanism_windows == {" ".join(key): False}
    assert tool.state.mechanism == explorer.result.mechanism
    tool.state.undo()
    assert explorer.state.in_use[key]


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
