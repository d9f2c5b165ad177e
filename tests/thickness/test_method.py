import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from seisdepth import thickness
from seisdepth.cli import main
from seisdepth.datasets import fault_zone_seismicity
from seisdepth.earth.geodesy import destination
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.figures import thickness as maps
from seisdepth.figures import thickness_sections as sections
from seisdepth.io.formats.geojson import read_lines, read_polygons
from seisdepth.io.table.write import write_table
from seisdepth.thickness import ThicknessSettings, faults
from seisdepth.thickness.grid import Grid
from seisdepth.thickness.moment import percent_depths_km, rupture_width_km

pytestmark = pytest.mark.filterwarnings("ignore:.*assumed rupture")
EARTHQUAKES = ThicknessSettings(event_type="earthquake", resamples=40)


def table(depth_km, magnitude, latitude=10.05, longitude=20.05, **others):
    columns = {"depth_km": depth_km, "magnitude": magnitude, "latitude": latitude}
    return pd.DataFrame({**columns, "longitude": longitude, **others})


@pytest.fixture(scope="module")
def scene():
    return fault_zone_seismicity(20_000)


@pytest.fixture(scope="module")
def mapped(scene):
    return thickness.find_thickness(scene.events, EARTHQUAKES, slip_models=scene.slip_models)


def test_one_event_matches_hand_calculation():
    # Magnitude 6.03 breaks 100 km², so 10 km square; magnitude 3.5 about half a km.
    assert rupture_width_km(3.5) == pytest.approx(0.5, abs=0.02)
    upright = thickness.seismogenic_depth(table([12], 6.03, depth_error_km=2))
    assert (upright.thickness_km, upright.shallow_km, upright.deep_km) == (16.99, 9.99, 23.99)
    assert thickness.seismogenic_depth(table([12], 6.03, dip=30)).thickness_km == 14.495
    assert thickness.seismogenic_depth(table([2], 6.03)).thickness_km == 9.99  # pushed down
    assert thickness.seismogenic_depth(table([-2], 6.03)).thickness_km == 7.99  # in a volcano


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([10, 50, 99.9, 100]))
def test_the_solver_matches_sorting_thin_slices(seed, percent):
    random = np.random.default_rng(seed)
    group, top = random.integers(3, size=300), random.uniform(-1, 30, 300)
    height, moment = 10 ** random.uniform(-2, 1, 300), 10 ** random.uniform(10, 15, 300)
    found = percent_depths_km(group, 4, top, height, moment, percent)
    assert np.isnan(found[3])
    for number in range(3):
        own = group == number
        slices = (top[own, None] + height[own, None] * np.linspace(0, 1, 1000)).ravel()
        weights = np.repeat(moment[own], 1000)
        expected = np.percentile(slices, percent, weights=weights, method="inverted_cdf")
        assert found[number] == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("count", [30, 3000])
def test_the_interval_matches_a_plain_bootstrap_of_every_event(count):
    random = np.random.default_rng(count)
    depth, magnitude = 15 * random.beta(3, 2, count), 1 + random.exponential(0.43, count)
    width, moment = rupture_width_km(magnitude), 10 ** (1.5 * magnitude)
    times = random.multinomial(count, np.full(count, 1 / count), size=400)
    resample, event = np.nonzero(times)
    top = np.maximum(depth[event] + random.normal(0, 0.8, event.size) - width[event] / 2, 0)
    weights = times[resample, event] * moment[event]
    plain = percent_depths_km(resample, 400, top, width[event], weights, 99.9, 0.01)
    low, middle, high = np.percentile(plain, [5, 50, 95])
    events = table(depth, magnitude, depth_error_km=0.8)
    ours = thickness.seismogenic_depth(events, ThicknessSettings(resamples=1000))
    expected = [low - 2 * max(middle - ours.thickness_km, 0), high]
    np.testing.assert_allclose([ours.low_km, ours.high_km], expected, atol=0.3)


@pytest.mark.parametrize("error_km", [0.3, 1.5])
def test_the_intervals_hold_the_base_that_exact_depths_would_give(error_km):
    random = np.random.default_rng(1)
    size, east = 100 * 200, np.repeat(np.arange(100), 200) / 10 + 0.05
    exact = table(15 * random.beta(3, 2, size), 1 + random.exponential(0.43, size), 0.05, east)
    noisy = exact.assign(
        depth_km=exact["depth_km"] + random.normal(0, error_km, size), depth_error_km=error_km
    )
    truth = thickness.thickness_map(exact, ThicknessSettings(resamples=0)).cells["thickness_km"]
    cells = thickness.thickness_map(noisy).cells
    held = truth.between(cells["low_km"], cells["high_km"]).mean()
    assert held >= 0.8


def test_the_interval_widens_with_depth_errors_however_they_are_given():
    def width(**errors):
        base = thickness.seismogenic_depth(table(np.full(40, 10.0), 2.0, **errors))
        return base.high_km - base.thickness_km

    assert width(depth_error_km=0) < 0.05
    assert width(low_km=6.71, high_km=13.29) == pytest.approx(width(depth_error_km=2), abs=0.05)
    assert width(depth_error_km=2) > 4


def test_each_rule_of_the_paper_removes_its_event():
    events = table(
        [5.1, 5.2, 5.3, 5, 5, 5.4, 5.5, 5.6],
        [2, 2, 2, 2, 2, np.nan, 2, 2],
        depth_error_km=[2, 2.1, 1, 1, 1, 1, 1, np.nan],
        horizontal_error_km=[1.5, 1, 1.6, 1, 1, 1, 1, 1],
        station_count=[10, 20, 20, 9, 9, 20, 20, 20],
        nearest_station_km=[50, 1, 1, 9.9, 10.1, 1, 1, 1],
        depth_type=[""] * 6 + ["operator assigned", ""],
        event_id=list("abcdefgh"),
    )
    selection = thickness.select_events(events)
    assert selection.events["event_id"].tolist() == ["a", "d", "h"]
    assert list(selection.rejected.values()) == [1] * 5
    assert (selection.not_applied, selection.unchecked) == ((), {"depth error": 1})
    bare = thickness.select_events(events.drop(columns=["station_count", "depth_error_km"]))
    assert bare.not_applied == ("depth error", "station count")


def test_piled_depths_are_kept_with_a_warning_until_dropped():
    events = table(np.append(np.linspace(1, 9, 50), [10] * 30), 2)
    with pytest.warns(SeisdepthWarning, match="exactly 10 km"):
        assert len(thickness.select_events(events).events) == 80
    assert (
        len(thickness.select_events(events, ThicknessSettings(drop_fixed_depths=True)).events) == 50
    )


def test_the_map_recovers_the_known_base_and_names_the_stray_event(scene, mapped):
    cells = mapped.cells[mapped.cells["n_events"] >= 40]
    miss = cells["thickness_km"] - scene.base_km(cells["latitude"], cells["longitude"])
    assert miss.abs().median() < 0.7
    (stray,) = mapped.cells[mapped.cells["controlling_event"] == scene.stray_event].itertuples()
    true_km = scene.base_km(stray.latitude, stray.longitude)
    assert stray.thickness_km > true_km + 9
    assert stray.without_controlling_km < true_km + 1 > stray.low_km


@pytest.mark.parametrize("shift", [296.5, 116.5])
def test_moving_the_catalog_onto_a_date_line_changes_nothing(scene, shift, tmp_path):
    events = scene.events[:5000]
    moved = events.assign(longitude=(events["longitude"] + shift + 180) % 360 - 180)
    quick = ThicknessSettings(resamples=0)
    here, there = (thickness.thickness_map(each, quick) for each in (events, moved))
    np.testing.assert_allclose(there.layer(smoothed=True), here.layer(smoothed=True), atol=1e-3)
    line = np.array([(-117, 33.6), (-116, 32.8)])
    box = np.array([(-117, 33), (-116, 33), (-116, 34), (-117, 34)])

    def turned(points):
        return np.column_stack([(points[:, 0] + shift + 180) % 360 - 180, points[:, 1]])

    pairs = [
        (
            thickness.fault_profiles(events, line, quick).bins,
            thickness.fault_profiles(moved, turned(line), quick).bins,
        ),
        (thickness.region_averages(here, box), thickness.region_averages(there, turned(box))),
    ]
    for first, second in pairs:
        np.testing.assert_allclose(first["n_events"], second["n_events"], atol=1)
        assert first["n_events"].sum() > 1000
    thickness.write_thickness(there, tmp_path)
    squares = read_polygons(tmp_path / "thickness.geojson")
    assert all(square.geometry.area == pytest.approx(0.01) for square in squares)
    with xr.open_dataset(tmp_path / "thickness.nc") as grid:
        xr.testing.assert_identical(grid, there.to_xarray())
        np.testing.assert_allclose(np.diff(grid["longitude"]), 0.1)


@pytest.mark.parametrize("latitude", [0, 70])
def test_smoothing_is_as_wide_in_km_at_any_latitude(latitude):
    grid = Grid.covering(np.array([latitude - 0.4, latitude + 0.4]), np.array([-1, 1]), 0.01)
    layer = np.zeros(grid.shape, np.float32)
    layer[40, 100] = 1
    spread = grid.smoothed(layer, 30)
    north_km = 1.112 * (np.arange(grid.shape[0]) - 40)
    east_km = 1.112 * np.cos(np.radians(latitude)) * (np.arange(grid.shape[1]) - 100)
    for km, weights in ((north_km, spread.sum(axis=1)), (east_km, spread.sum(axis=0))):
        assert np.average(km**2, weights=weights) ** 0.5 == pytest.approx(5, rel=0.03)


def test_cells_hold_their_west_and_south_edges_from_pole_to_pole():
    events = table(5, 2, [33.7, -0.3, 90, -90], [-118.3, 0.3, 180, -180])
    cells = thickness.thickness_map(events, ThicknessSettings(smoothing_km=0)).cells
    expected = [[-89.95, -179.95], [-0.25, 0.35], [33.75, -118.25], [89.95, -179.95]]
    assert cells[["latitude", "longitude"]].to_numpy().tolist() == expected


def test_bins_merge_at_the_end_and_smoothing_skips_empty_ones():
    along, depth = np.array([1, 6, 16, 21.5, 6, 23]), [4.0, 6, 10, 12, 30, 30]
    latitude, longitude = destination(*destination(0, 0, along, 90), [0, 4.9, 0, 0, 5.1, 0], 0)
    trace = [(0, 0), destination(0, 0, 22, 90)[::-1]]
    profiles = thickness.fault_profiles(table(depth, -3, latitude, longitude), trace)
    assert profiles.bins["end_km"].tolist() == [5, 10, 15, 22]
    assert profiles.bins["n_events"].tolist() == [1, 1, 0, 2]
    np.testing.assert_allclose(profiles.bins["smoothed_km"], [5, 22 / 3, 22 / 3, 9], atol=0.01)


def test_a_few_hundred_events_give_their_own_trace_and_base():
    random = np.random.default_rng(3)
    along = random.uniform(0, 30, 300)
    depth = (8 + along / 5) * random.uniform(0.2, 1, 300)
    latitude, longitude = destination(
        *destination(-40, 175, along, 160), random.normal(0, 0.5, 300), 70
    )
    bins = thickness.fault_profiles(table(depth, 2, latitude, longitude, depth_error_km=0.3)).bins
    assert bins["n_events"].sum() == 300
    np.testing.assert_allclose(bins["thickness_km"], 8 + bins["end_km"] / 5, atol=0.9)


def test_the_papers_change_from_11_to_15_km_adds_nine_hundredths():
    assert thickness.magnitude_change(11, 15) == pytest.approx(0.09, abs=0.001)


def test_a_slip_model_replaces_its_events_plane_and_keeps_its_moment(scene):
    model = scene.slip_models[3]
    event = table([model.depth_km], 6.7, model.latitude, model.longitude)
    assert len(thickness.trim_slip_model(model).subfaults) == 12 * 8
    base = thickness.seismogenic_depth(event, slip_models=model)
    true_km = scene.base_km(model.latitude, model.longitude)
    assert thickness.seismogenic_depth(event).thickness_km > true_km + 5
    assert base.thickness_km == pytest.approx(true_km, abs=0.1)
    assert base.low_km < true_km - 0.5 < true_km + 0.5 < base.high_km
    assert (base.n_events, base.moment_nm) == (1, pytest.approx(model.moment_nm, rel=0.03))


def test_assumed_ruptures_are_named_and_do_not_hide_behind_each_other():
    # Magnitude 7.01 breaks a square of 31.6 km; that of 6.03, 10 km, reaches from 15 to 25 km.
    events = table([*[10] * 20, 1, 20], [*[-3] * 20, 7.01, 6.03], event_id=range(22))
    with pytest.warns(SeisdepthWarning, match=r"event 20.*10.0 km without.*`slip_models=`"):
        base = thickness.seismogenic_depth(events)
    assert base.thickness_km == pytest.approx(31.6, abs=0.05)
    assert (base.without_controlling_km, base.without_assumed_km) == (24.99, 10)
    with pytest.warns(SeisdepthWarning, match=r"1 cell: \(10.05°, 20.05°\) 31.6 km \(10.0 km"):
        mapped = thickness.thickness_map(events)
    assert mapped.to_dict()["mean_without_assumed_km"] == 10
    with pytest.warns(SeisdepthWarning, match="1 region"):
        region = thickness.region_averages(mapped, [(20, 10), (21, 10), (20, 11)]).iloc[0]
    assert (region["without_assumed_km"], region["mean_without_assumed_km"]) == (10, 10)
    with pytest.warns(SeisdepthWarning, match="1 fault bin|1 subsegment") as caught:
        profiles = thickness.fault_profiles(events, [(20, 10.05), (20.2, 10.05)])
    assert (len(caught), profiles.segments["mean_without_assumed_km"][0]) == (2, 10)
    assert "Without them the smoothed base reaches 10.0 km" in repr(profiles)
    assert "Smoothed without it" in profiles.plot().axes[0].get_legend_handles_labels()[1]
    with pytest.warns(SeisdepthWarning, match="no event is left without"):
        thickness.seismogenic_depth(events[-1:])


@pytest.mark.filterwarnings("error")
def test_no_warning_is_given_where_no_assumed_rupture_decides(scene):
    agreeing = table([*[10] * 20, 5], [*[2] * 20, 6.03])
    assert thickness.seismogenic_depth(agreeing).assumed_event == ""
    by_count = ThicknessSettings(measure="hypocentres")
    assert thickness.seismogenic_depth(agreeing.assign(magnitude=7), by_count).thickness_km == 10
    whole = ThicknessSettings(percent=100, resamples=0)
    cells = thickness.thickness_map(scene.events, whole, slip_models=scene.slip_models).cells
    assert cells["without_assumed_km"].equals(cells["thickness_km"])
    model = scene.slip_models[3]
    event = table([model.depth_km], 7.5, model.latitude, model.longitude)
    assert thickness.seismogenic_depth(event, whole, slip_models=model).thickness_km < 21


@pytest.mark.parametrize("count", [100, 2000])
def test_the_interval_of_hypocentres_holds_their_true_percentile(count):
    random = np.random.default_rng(count)
    depth = random.uniform(0, 15, 100 * count) + random.normal(0, 0.2, 100 * count)
    events = table(depth, 2, 0.05, np.repeat(np.arange(100), count) / 10 + 0.05, depth_error_km=0.2)
    by_count = ThicknessSettings(measure="hypocentres", hypocentre_percent=90)
    cells = thickness.thickness_map(events, by_count).cells
    assert 0.83 < ((cells["low_km"] < 13.5) & (cells["high_km"] > 13.5)).mean() < 0.99


def test_the_smoothed_map_marks_the_reliable_cells(mapped):
    smoothed = mapped.plot().axes[1]
    pale, full = (image.get_array().count() for image in smoothed.images)
    assert (full, full + pale) == (
        len(mapped.reliable),
        np.isfinite(mapped.layer(smoothed=True)).sum(),
    )
    assert len(smoothed.collections[0].get_segments()) == 2 * full


def test_sections_that_do_not_fit_a_page_are_named_and_written(monkeypatch, tmp_path):
    for module in (sections, faults):
        monkeypatch.setattr(module, "SECTIONS_A_PAGE", 1)
    monkeypatch.setattr(faults, "_MOST_PAGES", 2)
    lines = [[[20, north], [20.1, north]] for north in (10.05, 11, 12)]
    traces = {"type": "MultiLineString", "coordinates": lines}
    profiles = thickness.fault_profiles(table([5], 2), traces)
    with pytest.warns(SeisdepthWarning, match="leaves out 2 subsegments"):
        assert "leaves out" in profiles.plot().get_suptitle()
    with pytest.warns(SeisdepthWarning, match="No section is drawn for 1 subsegment"):
        profiles.write(tmp_path)
    assert {path.name for path in tmp_path.glob("*.png")} == {"faults.png", "faults-2.png"}


def test_every_result_shows_plots_and_writes_itself(mapped, tmp_path):
    cell = mapped.cell(*mapped.reliable[["latitude", "longitude"]].iloc[0])
    for result in (cell, thickness.select_events(mapped.selection.events[:50])):
        result.write(tmp_path)
        assert result.headline in result._repr_html_()
        assert len(result.plot().axes) == 2
    stored = json.loads((tmp_path / "seismogenic_depth.json").read_text())
    assert stored["low_km"] == mapped.reliable["low_km"].iloc[0]
    assert stored["settings"]["resamples"] == 40


def test_a_slip_model_from_elsewhere_is_not_used(scene):
    with pytest.warns(SeisdepthWarning, match=f"not used: {scene.slip_models[0].name}"):
        found = thickness.seismogenic_depth(table([5], 2), slip_models=scene.slip_models)
    assert found.deep_km < 7


def test_calibration_finds_nearly_all_earlier_moment_above_the_ruptures(scene):
    found = thickness.calibrate(scene.events, scene.slip_models, EARTHQUAKES)
    truth = [scene.base_km(model.latitude, model.longitude) for model in scene.slip_models]
    np.testing.assert_allclose(found.models["bottom_km"], truth, atol=0.01)
    assert found.moment_percent > 99.5 > found.hypocentre_percent > 97  # errors put some below
    assert len(sections.plot_thickness_calibration(found).axes) == 4
    with pytest.raises(InputError, match="not in the catalog"):
        thickness.calibrate(scene.events[:100], scene.slip_models, EARTHQUAKES)


def test_calibration_says_when_an_assumed_rupture_makes_the_moment_below(scene):
    model = scene.slip_models[3]
    base_km = scene.base_km(model.latitude, model.longitude)
    # The square of magnitude 5.6 is 6.03 km high, so a twentieth of it lies below the base.
    place = {"latitude": model.latitude, "longitude": model.longitude, "depth_km": base_km - 2.715}
    events = thickness.select_events(scene.events, EARTHQUAKES).events
    early = events.nsmallest(1, "time").assign(**place, magnitude=5.6, dip=90, event_id="early")
    with pytest.warns(SeisdepthWarning, match="event early decides the test"):
        (row,) = thickness.calibrate(pd.concat([early, events]), model).models.itertuples()
    assert row.moment_percent == pytest.approx(95, abs=0.7)
    assert row.moment_percent_without_assumed > 99


def test_a_difference_is_distinct_only_beyond_the_intervals(mapped):
    events = mapped.selection.events
    deeper = events.assign(depth_km=events["depth_km"] + 8 * (events["latitude"] > 33.2))
    first, second = (thickness.thickness_map(each, EARTHQUAKES) for each in (events, deeper))
    cells = thickness.thickness_difference(first, second)
    north, south = cells[cells["latitude"] > 33.3], cells[cells["latitude"] < 33.1]
    assert north["difference_km"].median() == pytest.approx(8, abs=0.01)
    assert north["distinct"].mean() > 0.8
    assert not south["distinct"].any()
    (image,) = maps.plot_thickness_difference(first, second).axes[0].images
    assert image.get_array().count() == len(cells)


def test_a_cells_distribution_crosses_the_base_at_its_percent(mapped):
    cell = mapped.cells.loc[mapped.cells["n_events"].idxmax()]
    below = mapped.distribution(cell["latitude"], cell["longitude"])
    deeper = below["depth_km"] > cell["thickness_km"]
    assert below["moment_percent"][deeper].max() < 0.1 < below["moment_percent"][~deeper].min()
    figure = sections.plot_depth_distribution(mapped, cell["latitude"], cell["longitude"])
    assert f"{cell['thickness_km']:.1f} km" in figure.axes[0].get_title("left")


def test_a_polygon_cut_at_the_date_line_keeps_its_halves_and_its_hole():
    def box(west, east, south=0, north=4):
        return [[west, south], [east, south], [east, north], [west, north], [west, south]]

    halves = [[box(176, 180), box(177, 178, 1, 2)], [box(-180, -178)]]
    (shape,) = read_polygons({"type": "MultiPolygon", "coordinates": halves})
    assert (shape.geometry.area, shape.geometry.bounds) == (23, (176, 0, 182, 4))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([(33, -116), (34, -117)], "in that order"),
        ([(1, 1), (1, 1)], "different points"),
        ({"type": "Point", "coordinates": [1, 1]}, "no line"),
        ({"features": 3}, "not GeoJSON"),
    ],
)
def test_a_doubtful_trace_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read_lines(source)


def test_the_command_writes_every_result(scene, tmp_path, capsys):
    write_table(scene.events[:4000], tmp_path / "a.csv")
    command = ["thickness", str(tmp_path / "a.csv"), "--event-type", "earthquake", "--cell", "0.2"]
    for name in ("faults", "regions"):
        (tmp_path / f"{name}.json").write_text(json.dumps(getattr(scene, name)))
        command += [f"--{name}", str(tmp_path / f"{name}.json")]
    assert main([*command, "--resamples", "20", "--out", str(tmp_path / "out"), "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    cells = pd.read_csv(tmp_path / "out" / "thickness.csv")
    assert (
        answer["events_used"] == cells["n_events"].sum() == 4000 - sum(answer["rejected"].values())
    )
    assert answer["cells"] == (cells["n_events"] >= 10).sum()
    cold, hot = answer["regions"]
    assert cold["mean_km"] > hot["mean_km"] + 5
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"thickness.nc", "thickness.geojson", "thickness.png", "faults.png"} <= written
    assert main([*command[:4], "--min-events", "9999", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["mean_km"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cell 0.0001", "GB a layer"),
        ("--percent 0.999", "such as 99.9"),
        ("--quality A", "no quality column"),
        ("--event-type le", "'earthquake'"),
        ("--min-magnitude 9", "No event is left"),
        ("--max-depth 0", "deeper than 0 km"),
        ("--start 2001 --end 2000", "is empty"),
        ("--start 04/05/2001", "day or the month"),
        ("--calibrate", "--slip-model"),
    ],
)
def test_bad_flags_get_one_line(scene, tmp_path, capsys, flags, message):
    write_table(scene.events[:200].query("event_type == 'earthquake'"), tmp_path / "a.csv")
    assert main(["thickness", str(tmp_path / "a.csv"), *flags.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
