"""What the workbench shows of real events, against what it exports."""

import numpy as np
import pytest

from seisdepth.depth.review import StationPick
from seisdepth.errors import InputError
from seisdepth.widgets import DepthWorkbench
from seisdepth_widgets.workbench import outputs
from seisdepth_widgets.workbench.pages import PAGES

pytestmark = pytest.mark.xdist_group("real workbench")


@pytest.fixture(scope="module")
def opened(reference_data):
    tools = {}

    def get(name):
        if name not in tools:
            tools[name] = DepthWorkbench(reference_data / "depth" / name, worksheet=False)
            tools[name].panel()
        tools[name].state.reset()
        tools[name].state.pane = None
        return tools[name]

    return get


def panels(figure, title):
    return [axes for axes in figure.axes if axes.get_title("left").startswith(title)]


def picks_in(figure):
    marks = (line for axes in figure.axes for line in axes.lines if line.get_gid() == "pick")
    return {tuple(line.get_xydata()[0]) for line in marks}


def test_the_pn_figure_is_the_screen_after_a_pick_and_an_override(opened):
    tool = opened("alsdorf_2002")
    state, page = tool.state, tool.panes["Pick"]
    state.pick_phase("Pn", state.pn_s + 0.2)
    state.pick_phase("sPn", state.pn_s + 6.3)
    state.decide()
    result, figure = tool.result, outputs.figure(state, "pn")
    verdict, depths, evidence = figure.get_suptitle().split("\n")[:3]
    assert verdict == f"alsdorf_2002: overridden with {result.headline}"
    assert depths.startswith(f"Automatic: {result.automatic.headline}.")
    assert "edits" not in evidence

    lines = {line.get_label(): line for line in panels(figure, "Stack")[0].lines}
    assert lines["picked sPn, 6.30 s"].get_xdata()[0] == pytest.approx(6.3, abs=0.005)
    on_screen = page._stack.data["x"][np.nanargmax(page._stack.data["y"])]
    time_s, stack = lines["stack"].get_data()
    assert time_s[stack.argmax()] == pytest.approx(
        on_screen - page._markers["Pn"].location, abs=1e-3
    )
    assert f"{state.mechanism}, {result.depth_km:.1f} km" in lines
    (band,) = (p for p in panels(figure, "Misfit")[0].patches if p.get_label() == "90 % interval")
    span_km = [band.get_y(), band.get_y() + band.get_height()]
    assert span_km == pytest.approx([page._interval.top, page._interval.bottom])

    state.exclude(result.stations_used[0])
    verdict, depths, evidence = outputs.figure(state, "pn").get_suptitle().split("\n")[:3]
    assert depths.startswith(f"Automatic: {result.automatic.headline}.")
    assert "not yet decided" in verdict and "alone, with the edits" in evidence


def test_looking_at_other_fans_changes_nothing_and_always_shows_pn(opened):
    tool = opened("alsdorf_2002")
    state, page = tool.state, tool.panes["Pick"]
    state.pick_phase("Pn", marked_s := state.pn_s + 0.1)
    state.pick_phase("sPn", marked_s + 6.3)
    made_on, entries = ("GR.FUR",), state.entries  # at BFO, 324 km away, Pg comes before sPn
    assert "GR.BFO" in state.review.fan().stack.codes
    for number in reversed(range(len(state.review.fan_codes))):
        state.show_fan(number)
        assert page.time.start + 1 < page._markers["Pn"].location < page.time.end
        assert state.review.fan().stack.codes[0] in page._who.text
        assert (tool.result.stations_used, state.entries) == (made_on, entries)
    assert state.pn_s == pytest.approx(marked_s)
    state.set_fan(68, 10)
    assert state.review.fan().stack.codes != made_on == tool.result.stations_used


def test_evidence_marks_a_method_that_picks_have_replaced(opened):
    tool = opened("alsdorf_2002")
    state, page = tool.state, tool.panes["Evidence"]
    state.pane = "Evidence"
    assert "replaced" not in page._axis._notes.data["text"] and not state.can_clear()
    state.edit(station_picks=(StationPick("GR.FUR", "sPn", tool.records.event.time + 71.6),))
    assert "replaced" in page._axis._notes.data["text"]
    assert "Pn, replaced by your picks: " in page._reasons()
    state.edit(depth_km=0.0)
    assert state.can_clear()


def test_a_depth_beyond_the_end_of_the_stack_is_no_pick(opened):
    tool = opened("alsdorf_2002")
    state = tool.state
    end_s = state.review.fan().stack.end_s
    state.set_depth(30)
    assert (tool.result.method, tool.result.quality, state.edits.picks) == ("manual", "poor", ())
    assert tool.panes["Pick"]._unseen[0].top == state.review.automatic_pn.visible_km[1] < 30
    with pytest.raises(InputError, match="The stack ends"):
        state.pick_phase("sPn", end_s + 0.5)


def test_the_mechanism_page_refits_and_leaves_a_typed_mechanism(opened):
    tool = opened("alsdorf_2002")
    state = tool.state
    state.pane = "Mechanism"
    explorer = tool.panes["Mechanism"].explorer
    key = next(key for key, on in explorer.state.in_use.items() if on)
    explorer.state.switch({key: False})
    assert state.edits.mechanism_windows == {" ".join(key): False}
    assert explorer.result is tool.result.edited.methods["mechanism"]
    assert state.mechanism == explorer.result.mechanism
    state.undo()
    assert explorer.state.in_use[key]

    state.set_mechanism(strike=10, dip=80, rake=0)
    explorer.state.choose(pnl_band_hz=(0.03, 0.08), surface_band_hz=(0.02, 0.06), source="full")
    assert explorer.result.bands_hz == {"pnl": (0.03, 0.08), "surface": (0.02, 0.06)}
    assert explorer.result is tool.result.edited.methods["mechanism"]
    assert state.edits.mechanism == (10, 80, 0)
    explorer.state.shows = "source"
    motions, lune = explorer._source
    assert "FUR" in motions._names.data["text"] and len(lune._trials.data["x"]) > 10
    assert lune._bar.visible


def test_the_crustal_figure_has_the_screen_s_ticks_and_the_pick(opened):
    tool = opened("lahabra_2014")
    state, page = tool.state, tool.panes["Evidence"]
    assert tool.showing == "Evidence" and np.isfinite(page._fitted.data["y"]).any()
    assert "No usable" not in page._reasons() and "too far to tell" in page._reasons()
    for depth_km in (None, 6.0):
        state.edit(depth_km=depth_km)
        (vertical,) = panels(outputs.figure(state, "crustal"), "P, vertical")
        drawn_s = np.array([ticks.get_segments()[0][0, 0] for ticks in vertical.collections])
        tick_s = float(page._ticks["sPg"][0].data["x"][0])
        assert np.abs(drawn_s - tick_s).min() < 1e-4
    # Picking a phase where a depth puts it must give that depth back.
    page.pick_at(tick_s, 0)
    assert (tool.result.method, tool.result.depth_km) == ("crustal", pytest.approx(6, abs=0.1))
    state.set_band("crustal", (0.4, 1.5))
    figure = outputs.figure(state, "crustal")
    assert picks_in(figure) == {(page._mark.data["x"][0], 0)}
    assert any("0.4-1.5 Hz" in text.get_text() for axes in figure.axes for text in axes.texts)
    with pytest.raises(InputError, match="shows nothing"):
        page.pick_at(13, 0)
    for name in PAGES:
        state.pane = name
        assert state.status.level == "info", state.status.message


def test_a_teleseismic_pick_is_credited_to_its_whole_stack(opened):
    tool = opened("virginia_2011")
    state, page = tool.state, tool.panes["Evidence"]
    state.pane = "Evidence"
    place, row = max(enumerate(page._rows), key=lambda each: len(each[1].stations))
    assert row.label.startswith(row.stations[0])
    page.pick_at(3.0, place)
    assert tool.result.stations_used == row.stations
    assert page._rows[place].delays_s["pP"] == pytest.approx(3, abs=0.02)
    assert picks_in(outputs.figure(state, "teleseismic")) == {(3, place)}
    with pytest.raises(InputError, match="The stacks hold"):
        state.set_band("teleseismic", (0.001, 0.2))
