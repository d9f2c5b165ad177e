from dataclasses import replace

import pandas as pd
import pytest

from seisdepth import Mechanism, read_model
from seisdepth import backprojection as bp
from seisdepth.earth.geodesy import distance_azimuth

pytestmark = pytest.mark.xdist_group("backprojection")


@pytest.mark.parametrize("name", ["anchorage_2009", "mtcarmel_2008", "alaska_force_2021"])
def test_a_regional_source_is_found_once_within_25_km_and_10_s(reference_data, name):
    folder = reference_data / "surface_waves" / name
    found = bp.backproject(folder)
    event = bp.compare_catalog(found, folder / "events.csv").matched.iloc[0]
    assert len(found) == 1 and not len(found.distant)
    assert event["miss_km"] < 25 and abs(event["late_s"]) < 10


def test_the_korean_tests_and_the_collapse_are_found_and_paths_sharpen_them(reference_data):
    folder = reference_data / "surface_waves" / "korea"
    records, truth = bp.read_long_period(folder), pd.read_csv(folder / "events.csv")
    comparison = bp.compare_catalog(bp.backproject(records), truth)
    assert len(comparison.matched) == 6 and comparison.new.empty
    assert comparison.matched["miss_km"].max() < 65
    settings = bp.BackprojectionSettings(region=(125, 133, 38, 45))
    found = bp.backproject(records, settings, calibration=bp.learn_paths(records, truth[1:2]))
    tests = bp.compare_catalog(found, truth[:5]).matched
    assert len(tests) == 5 and tests["miss_km"].max() < 10


def test_sumatras_waves_are_distant_and_raise_no_local_alarm(reference_data):
    found = bp.backproject(reference_data / "surface_waves" / "nenana_2012")
    assert not len(found)
    assert found.distant["back_azimuth_deg"].tolist() == pytest.approx([298], abs=15)


@pytest.mark.parametrize(
    ("name", "span_km", "local"),
    [
        ("depth/orcas_2025", (55, 140), True),
        ("surface_waves/anchorage_2009", (80, 145), True),
        ("depth/izu_2012", (0, 9250), False),
    ],
)
def test_a_small_network_tells_a_source_within_from_a_front(reference_data, name, span_km, local):
    records = bp.read_long_period(folder := reference_data / name)
    catalog = next(folder.glob("event*.csv"))
    event, stations = pd.read_csv(catalog).iloc[0], records.stations
    places = (table[axis] for table in (event, stations) for axis in ("latitude", "longitude"))
    distance_km = distance_azimuth(*places)[0]
    ring = replace(
        records, stations=stations[(distance_km > span_km[0]) & (distance_km < span_km[1])]
    )
    found = bp.backproject(ring, bp.BackprojectionSettings(spacing_deg=0.1))
    assert (len(found), len(found.distant) > 0) == (int(local), not local)
    assert len(bp.compare_catalog(found, catalog).matched) == local


def test_mt_carmels_tensor_from_raw_records_is_caps(reference_data, tmp_path):
    source = bp.rayleigh_source(reference_data / "depth" / "mtcarmel_2008")
    assert source.mechanism.kagan_deg(Mechanism(296, 83, 5)) < 30
    assert source.mw == pytest.approx(5.21, abs=0.2)
    assert source.interval_km[0] <= 15 <= source.interval_km[1]
    source.write(tmp_path)
    assert len(pd.read_csv(tmp_path / "source_stations.csv")) == len(source.stations)


def test_a_models_curve_is_the_one_that_came_with_it(reference_data):
    folder = reference_data / "surface_waves" / "anchorage_2009"
    table = pd.read_csv(folder / "dispersion.csv")
    curve = bp.Dispersion.from_model(read_model(folder / "model.csv"))
    assert curve.at(table["period_s"]) == pytest.approx(table["group_km_s"].to_numpy(), rel=0.003)
