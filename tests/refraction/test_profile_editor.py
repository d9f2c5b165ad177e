"""The profile editor: its state, and then in a browser."""

import numpy as np
import pandas as pd
import pytest

from seisdepth.datasets import mexicali_profile
from seisdepth.errors import InputError
from seisdepth.figures.style import save_figure
from seisdepth.io.models import read_model
from seisdepth.refraction import Profile, read_profile, trace_picks, write_profile
from seisdepth.widgets import ProfileEditor
from seisdepth_widgets.refraction import picking

pytest_plugins = ["browser"]
pytestmark = pytest.mark.xdist_group("refraction")
SAVE_FIGURE = "seisdepth_widgets.refraction.editor.save_figure"
MOHO = ("boundary", 4, 1)


@pytest.fixture(scope="module")
def scene():
    return mexicali_profile()


@pytest.fixture
def folder(scene, tmp_path):
    write_profile(scene.start, tmp_path / "line")
    return tmp_path / "line"


def test_work_is_saved_reopened_and_repeated_by_the_script(scene, folder):
    before = (folder / "v.in").read_text()
    editor = ProfileEditor(folder, scene.records())
    state = editor.state
    state.select(MOHO)
    state.move(16, 45)
    state.add_layer((30, 9))
    state.phase = 7
    state.set_rays("first")
    picking.pick(state, 27, 1.5)
    again, names = ProfileEditor(folder), {}
    exec(editor.script(), names)
    for profile in (again.profile, names["profile"]):
        assert (profile.model, profile.groups) == (editor.profile.model, editor.profile.groups)
        assert profile.picks.equals(editor.profile.picks)
    (pick,) = again.profile.picks.query("phase == 7").itertuples()
    assert (pick.receiver_x_km, pick.time_s) == pytest.approx((26.77, 1.5 + 26.77 / 6.5), abs=1e-4)
    assert (folder / "v.in").read_text() == before
    for _ in range(4):
        state.undo()
    assert editor.profile.model == read_profile(folder).model


def test_a_changed_model_file_and_a_damaged_worksheet_are_not_hidden(scene, folder):
    state = ProfileEditor(folder).state
    state.select(MOHO)
    state.move(16)
    write_profile(scene.profile, folder)
    state = ProfileEditor(folder).state
    assert "has changed" in state.status.alert
    sheet = state.worksheet.path
    text = sheet.read_text()
    state.revert()
    assert state.profile.model == scene.profile.model
    sheet.write_text(text.replace("16.0", "160.0"))
    with pytest.raises(InputError, match=r"damaged.*not cross"):
        ProfileEditor(folder)


def test_a_step_uses_only_the_chosen_shots_and_phases(scene):
    state = ProfileEditor(scene.start, worksheet=False).state
    state.choose_shots("1")
    state.show_phase(4, False)
    assert set(state.traced.times["phase"]) == {1, 2}
    before = state.traced.chi2
    state.invert()
    assert state.traced.chi2 < before / 3
    assert state.profile.model.layers[3].upper.values == (7.7,)  # which only Pn feels
    assert len(state.profile.picks) == len(scene.start.picks)
    assert "Picks not shown" in state.status.message
    with pytest.raises(InputError, match="no shot 2-5"):
        state.choose_shots("1, 2-5")


def test_invert_says_what_it_lost_and_exports_follow_the_screen(reference_data, tmp_path):
    line = reference_data / "refraction" / "land_real"
    editor = ProfileEditor(line, worksheet=tmp_path / "work.json")
    state = editor.state
    state.invert()
    gone = state.traced.times["t_calc_s"].isna()
    assert state.status.level == "warning"
    assert f"{gone.sum()} picks lost their rays" in state.status.message
    assert "resolution.pdf" in editor.exports()

    state.choose_shots("8")  # its picks come last, in one run
    assert "resolution.pdf" not in editor.exports()
    editor.exports()["times.csv"](tmp_path / "times.csv")
    table, names = pd.read_csv(tmp_path / "times.csv"), {}
    exec(editor.script(), names)
    for times in (table, names["traced"].times):
        np.testing.assert_allclose(times["t_calc_s"], state.traced.times["t_calc_s"], atol=1e-5)
    assert table["reason"].notna().tolist() == gone[table["pick"] - 1].tolist()


def test_a_line_can_start_from_records_alone(scene):
    bare = Profile(model=scene.profile.model, shots=scene.profile.shots[:1])
    editor = ProfileEditor(bare, scene.records(), worksheet=False)
    editor.panel()
    picking.pick_first_breaks(editor.state)
    editor.state.set_rays("first")
    assert editor.state.status.level == "info"
    assert editor.result.traced >= 17
    assert np.nanmedian(np.abs(editor.result.times["residual_s"])) < 0.03


def test_every_export_is_written(scene, tmp_path, monkeypatch):
    drawn = {}
    monkeypatch.setattr(SAVE_FIGURE, lambda figure, path: drawn.update({path.stem: figure}))
    editor = ProfileEditor(scene.profile, scene.records(), worksheet=False)
    editor.panel()
    editor._model.plot.x_range.update(start=10, end=60)
    for name, write in editor.exports().items():
        if not name.endswith(".png"):
            write(tmp_path / name)
    assert trace_picks(read_profile(tmp_path)).rms_s == pytest.approx(editor.result.rms_s)
    assert 15 < read_model(tmp_path / "model.csv").moho_km < 20
    assert drawn["section"].axes[0].get_xlim() == drawn["profile"].axes[1].get_xlim() == (10, 60)
    save_figure(drawn["section"], tmp_path / "section.pdf")
    assert (tmp_path / "section.pdf").read_bytes().startswith(b"%PDF")
    model, times = drawn["profile"].axes
    assert times.get_ylim() == editor._times.window_s
    assert model.images[0].get_clim() == (editor._model._colours.low, editor._model._colours.high)


@pytest.mark.browser
def test_editing_and_picking_in_a_browser(scene, served):
    screen = served(lambda: ProfileEditor(scene.start, scene.records(), worksheet=False))
    editor, shown = screen.tool, screen.within.get_by_text("RMS").first
    before = shown.text_content()
    assert screen.within.first.bounding_box()["height"] > 750
    screen.drag("model", (50, 20), (45, 15))
    moho = editor.profile.model.boundaries[3]
    assert (moho.x_km[1], moho.values[1]) == pytest.approx((45, 15), abs=0.3)
    assert before != shown.text_content()
    assert f"χ² {editor.state.traced.chi2:.2f}" in shown.text_content()

    screen.drag("model", (45, 15), (45, 1))
    assert "cannot cross" in screen.status
    assert 5.6 <= editor.profile.model.boundaries[3].values[1] < 12
    screen.press("u", "u")
    assert editor.profile.model == scene.start.model  # each drag is one step

    screen.hover("model", 20, 19)
    screen.press("a")
    assert len(editor.profile.model.boundaries[3]) == 5
    screen.press("Delete", "l")
    assert [len(editor.profile.model.layers), len(editor.profile.model.boundaries[4])] == [5, 4]
    screen.press("u", "v")
    screen.click("model", 64, 21)
    screen.fill("Value", 7.9)
    assert editor.profile.model.layers[3].upper.values == (7.9,)
    chi2 = editor.state.traced.chi2
    screen.button("Invert")
    assert editor.state.traced.chi2 < chi2
    assert "in 1 step" in screen.status

    assert screen.model("records", "model.data_source.data.x.length") > 1000
    screen.hover("times", 27, 1.6)
    screen.press("5", "P")
    (pick,) = editor.profile.picks.query("phase == 5").itertuples()
    assert (pick.receiver_x_km, pick.time_s) == pytest.approx((26.77, 5.795), abs=0.03)


@pytest.mark.browser
def test_dragging_in_jupyterlab_is_saved(folder, lab):
    screen = lab(f"from seisdepth.widgets import ProfileEditor\nProfileEditor({str(folder)!r})")
    screen.drag("model", (50, 20), (50, 16))
    moho = ProfileEditor(folder).profile.model.boundaries[3]
    assert moho.values[1] == pytest.approx(16, abs=0.3)
