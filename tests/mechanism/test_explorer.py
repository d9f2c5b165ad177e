from dataclasses import replace

import pytest

from seisdepth.errors import InputError
from seisdepth.io.formats.gcap import read_weights
from seisdepth.widgets import MechanismExplorer

pytestmark = pytest.mark.xdist_group("mechanism")

pytest_plugins = ["browser"]


def test_switches_solve_again_are_undone_and_outlive_the_tool(solution, tmp_path):
    tool = MechanismExplorer(solution, worksheet=tmp_path / "windows.json")
    tool.state.toggle(["XX.S03"])
    assert "XX.S03" not in tool.result.stations_used
    tool.state.toggle(["XX.S03"])
    assert tool.result is solution and not tool.state.switched_off
    tool.state.undo()
    assert "XX.S03" not in tool.state.solution.stations_used

    reopened = MechanismExplorer(solution, worksheet=tmp_path / "windows.json")
    assert reopened.result.to_dict() == tool.result.to_dict()
    names = {"solution": solution}
    exec(tool.script(), names)
    assert names["solution"].to_dict() == tool.result.to_dict()


def test_a_host_may_set_the_switches_and_every_window_may_be_off(solution):
    tool = MechanismExplorer(solution)
    tool.panel(bar=False)
    tool.state.switched_off = ["XX.S03 surface_t", "XX.GONE pnl_z"]
    assert not tool.state.windows["XX.S03", "surface_t"].on
    tool.state.toggle(None)
    assert tool.result.mechanism is None and not tool.state.status.message


def test_other_bands_are_fitted_saved_and_scripted(scene, solution, tmp_path):
    with pytest.raises(InputError, match="take the records"):
        MechanismExplorer(solution).state.choose(source="full")
    tool = MechanismExplorer(scene.records, solution.settings, worksheet=tmp_path / "fit.json")
    with pytest.raises(InputError, match="pnl_band_hz"):
        tool.state.choose(pnl_band_hz=(0.2, 0.1))
    tool.state.choose(surface_band_hz=(0.03, 0.07))
    tool.state.toggle(["XX.S03"])
    assert tool.result.bands_hz["surface"] == (0.03, 0.07)
    assert '"surface_band_hz"' in (tmp_path / "fit.json").read_text()
    exec(tool.script(), names := {"solution": solution, "records": scene.records})
    assert names["solution"].to_dict() == tool.result.to_dict()
    tool.state.reset()
    assert tool.result is tool.state.automatic


def test_records_without_horizontals_show_the_reason(scene):
    tool = MechanismExplorer(
        replace(scene.records, stream=scene.records.stream.select("*", "*", "*", "BHZ"))
    )
    tool.panel()
    assert "three usable components" in tool.result.reason and not tool.state.status.message


@pytest.mark.browser
def test_clicks_and_keys_switch_windows(served, solution, tmp_path):
    screen = served(lambda: MechanismExplorer(solution))
    state = screen.tool.state
    third = state.shown[2].code
    screen.click("fits", 5.5, 2)
    assert state.switched_off == [f"{third} surface_t"]
    assert not state.windows[third, "surface_t"].on
    assert screen.within.get_by_text(state.solution.headline).is_visible()
    assert read_weights(screen.export("weights.dat", tmp_path)).at[third, "surface_t"] == 0

    screen.hover("fits", 2.5, 2)
    screen.press("X")
    assert third not in state.solution.stations_used
    screen.press("Control+z")
    assert third in state.solution.stations_used
    screen.click("fits", 0.5, -0.65)
    assert not any(fit.on for fit in state.solution.windows if fit.name == "pnl_z")
    screen.button("Automatic")
    assert state.solution is solution
    assert screen.within.first.bounding_box()["height"] == pytest.approx(764, abs=4)  # the window
