import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seisdepth import thickness
from seisdepth.datasets import fault_zone_seismicity
from seisdepth.widgets import ThicknessExplorer
from seisdepth_widgets.thickness import words

pytest_plugins = ["browser"]
pytestmark = pytest.mark.filterwarnings("ignore:The assumed rupture")
SETTINGS = thickness.ThicknessSettings(event_type="earthquake", resamples=20)
CORNERS = [(-117.3, 33.9), (-116.4, 33.9), (-116.6, 33.1)]
CENTRE = "(model.x_range.start + model.x_range.end) / 2"
IMAGE = "model.renderers[0].data_source.data.image[0]"


@pytest.fixture(scope="module")
def scene():
    return fault_zone_seismicity(8000)


def scripted(tool, **names):
    exec(tool.script(), names)
    return names


@pytest.mark.filterwarnings("ignore:Slip models outside")
def test_the_sliders_give_the_map_that_the_script_gives(scene):
    tool = ThicknessExplorer(scene.events, SETTINGS, slip_models=scene.slip_models)
    tool.state.param.update(percent=95, cell_deg=0.2, smoothing_km=60, min_events=5)
    tool.state.param.update(min_magnitude=1.8, start_year=2000, end_year=2015, mode="polygon")
    for corner in CORNERS:
        tool.state.click(*corner)
    names = scripted(tool, catalog=scene.events, slip_models=scene.slip_models)
    cells = names["result"].reliable
    places = tool.state.grid.cell_of(cells["latitude"].to_numpy(), cells["longitude"].to_numpy())
    assert np.isfinite(tool.state.raw_layer).sum() == len(cells)
    np.testing.assert_allclose(tool.state.layer.ravel()[places], cells["smoothed_km"], atol=0.01)
    (detail,) = tool.state.details
    pd.testing.assert_frame_equal(detail.table, names["average"])
    assert f"cells average {names['average']['mean_km'][0]:.1f}" in words.detail_text(tool.state)


def exported(tool, name, folder):
    tool.exports()[name](folder / name)
    return xr.load_dataset(folder / name) if name.endswith(".nc") else pd.read_csv(folder / name)


@pytest.mark.parametrize("measure", ["moment", "hypocentres"])
def test_exports_hold_the_map_and_the_cell_on_screen(scene, tmp_path, measure):
    tool = ThicknessExplorer(scene.events, SETTINGS)
    state, large = tool.state, scene.events.loc[scene.events["magnitude"].idxmax()]
    state.choose_measure(measure)
    state.param.update(percent=97, cell_deg=0.2, min_events=20, start_year=2001)
    state.click(large["longitude"], large["latitude"])
    grid = exported(tool, "thickness.nc", tmp_path).reindex(
        latitude=state.grid.latitudes, longitude=state.grid.longitudes
    )
    np.testing.assert_allclose(grid["smoothed_km"], state.layer, atol=0.005)
    np.testing.assert_array_equal(np.isfinite(grid["assumed_magnitude"]), state.assumed)
    assert state.assumed.any() == (measure == "moment")

    cell = exported(tool, "cell.csv", tmp_path)
    (row,) = exported(tool, "thickness.csv", tmp_path).merge(cell).itertuples()
    said = words.detail_text(state)
    assert f"base at {row.thickness_km:.1f} km ({row.low_km:.1f}-{row.high_km:.1f})" in said
    assert (f"{row.without_assumed_km:.1f} km without" in said) == (measure == "moment")
    assert (row.thickness_km == row.hypocentre_km) == (measure == "hypocentres")
    assert scripted(tool, catalog=scene.events)["cell"].low_km == row.low_km
    state.remove()
    tool.shared()["event"].set(large["event_id"])
    assert tool.shared()["depth"].get() == row.thickness_km


def test_hypocentres_are_mapped_at_their_own_percent(scene):
    tool = ThicknessExplorer(scene.events, SETTINGS)
    tool.state.choose_measure("hypocentres")
    np.testing.assert_allclose(tool.state.raw_layer, tool.result.layer("hypocentre_km"), atol=0.001)
    tool.state.undo()
    assert (tool.state.measure, tool.state.percent) == ("moment", 99.9)


def test_two_catalogs_or_two_periods_give_a_difference(scene, tmp_path):
    other = scene.events.assign(depth_km=scene.events["depth_km"] + 2)
    tool = ThicknessExplorer(scene.events, SETTINGS, other=other, faults=scene.faults)
    assert np.nanmedian(tool.state.layer) == pytest.approx(2, abs=0.01)
    tool.state.compare = "periods"
    tool.state.choose_fault("East splay")
    names = scripted(tool, catalog=scene.events)
    grid = exported(tool, "difference.nc", tmp_path)
    np.testing.assert_allclose(grid["smoothed_km"], tool.state.layer, atol=0.01)
    pd.testing.assert_frame_equal(exported(tool, "difference.csv", tmp_path), names["difference"])
    after = exported(tool, "thickness-after.csv", tmp_path)
    assert after["n_events"].sum() == names["second"].events_used != names["result"].events_used
    bins = exported(tool, "section.csv", tmp_path).groupby("side")["n_events"].sum()
    assert bins["after"] == names["second_section"].bins["n_events"].sum()
    assert bins["before"] == names["section"].bins["n_events"].sum()


def test_a_slip_model_without_its_event_belongs_to_one_period(scene):
    small = scene.events.query("magnitude < 6")
    tool = ThicknessExplorer(small, SETTINGS, slip_models=scene.slip_models[0])
    tool.state.compare = "periods"
    largest = [tool.state.result_of(side).cells["max_magnitude"].max() for side in tool.state.sides]
    assert min(largest) < 6 < max(largest)


def test_what_is_drawn_is_kept_in_the_worksheet(scene, tmp_path):
    options = {"faults": scene.faults, "worksheet": tmp_path / "work.json"}
    ThicknessExplorer(scene.events, SETTINGS, **options).state.choose_fault("East splay")
    tool = ThicknessExplorer(scene.events, SETTINGS, **options)
    expected = scripted(tool, catalog=scene.events)["section"].bins["thickness_km"]
    np.testing.assert_allclose(tool.section.bins["thickness_km"], expected, atol=0.002)


def test_a_global_catalog_starts_with_cells_that_can_be_sent(scene):
    random = np.random.default_rng(0)
    places = {
        "latitude": random.uniform(-89, 89, 8000),
        "longitude": random.uniform(-180, 180, 8000),
    }
    assert ThicknessExplorer(scene.events.assign(**places), SETTINGS).state.layer.size < 300_000


@pytest.mark.browser
def test_an_analyst_can_slide_click_draw_and_compare(served, scene, tmp_path):
    screen = served(lambda: ThicknessExplorer(scene.events, SETTINGS, faults=scene.faults))
    state = screen.tool.state
    screen.fill("Cell (°)", 0.2)
    assert screen.model("map", f"{IMAGE}.shape") == list(state.grid.shape)
    assert state.grid.cell_deg == 0.2
    (left, low), (right, high) = screen.pixel("map", -117, 33), screen.pixel("map", -116, 34)
    assert (right - left) / (low - high) == pytest.approx(np.cos(np.radians(33.2)), rel=0.02)
    assert screen.within.first.bounding_box()["height"] > 750
    assert screen.model("colours", "model.low > model.high")  # deeper is lower, as in the figure
    assert screen.model("crosses", "model.data.x.length") == 6 * len(screen.tool.result.reliable)
    assert screen.model("rings", "model.data.x.length") == len(scene.slip_models)

    stray = scene.events.set_index("event_id").loc[scene.stray_event]
    screen.click(
        "map", *(np.floor(stray[["longitude", "latitude"]].astype(float) / 0.2) * 0.2 + 0.1)
    )
    assert screen.within.get_by_text(f"Controlled by {scene.stray_event}").is_visible()
    assert screen.model("tail 0", "model.data.moment[0]") == 100

    screen.press("p")
    for corner in CORNERS:
        screen.click("map", *corner)
    assert screen.within.get_by_text("cells average").is_visible()
    screen.press("Backspace")
    np.testing.assert_allclose(state.polygon, CORNERS[:2], atol=0.02)

    screen.button("Section")
    for corner in CORNERS[::2]:
        screen.click("map", *corner)
    assert screen.model("section events", "model.data.depth.length") > 100
    assert screen.model("section", "model.below[0].axis_label").endswith("from NW to SE")
    screen.fill("Fault", "Main fault")
    assert pd.read_csv(screen.export("section.csv", tmp_path))["end_km"].max() > 215

    screen.drag("map", (-116.5, 33.2), (-116.2, 33.2))
    panned = screen.model("map", CENTRE)
    screen.button("Periods")
    assert screen.model("map", f"{IMAGE}.some((km) => km < 0)")
    assert screen.model("bins 1", "model.data.raw.length") > 0
    assert screen.model("map", CENTRE) == pytest.approx(panned, abs=1e-9)
    assert screen.status == ""


@pytest.mark.browser
def test_the_map_answers_in_jupyterlab(lab):
    screen = lab(
        "from seisdepth import datasets, widgets\n"
        "tool = widgets.ThicknessExplorer(datasets.fault_zone_seismicity(3000).events)\n"
        "tool"
    )
    screen.fill("Cell (°)", 0.25)
    assert screen.model("map", f"{IMAGE}.shape") == screen.python("tool.state.grid.shape")
    screen.click("map", -116.4, 33.1)
    assert screen.within.get_by_text("Controlled by").is_visible()
