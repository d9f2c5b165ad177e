"""The Pn method on real records: it finds the depth phases that are there, and no others."""

from dataclasses import replace

import numpy as np
import pytest

from seisdepth import Mechanism, pn_depth, read_folder
from seisdepth.datasets.added import with_depth_phases
from seisdepth.depth.pn import PnSettings, pn_section

pytestmark = [
    pytest.mark.xdist_group("pn-real"),
    pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning"),
]


@pytest.fixture(scope="module")
def nuclear_test(reference_data):
    return read_folder(reference_data / "depth" / "punggyeri_2016b")


def test_alsdorf_from_three_stations_is_found_but_not_trusted(reference_data):
    found = pn_depth(reference_data / "depth" / "alsdorf_2002")
    assert 14.5 <= found.depth_km <= 20.5
    assert found.quality == "poor"


@pytest.mark.parametrize(("depth_km", "seed"), [(6, 1), (11, 2), (18, 3)])
def test_depth_phases_added_to_a_surface_source_are_found(nuclear_test, depth_km, seed):
    found = pn_depth(with_depth_phases(nuclear_test, depth_km, seed, even=True))
    assert found.depth_km == pytest.approx(depth_km, abs=1)
    assert found.low_km < depth_km < found.high_km


@pytest.mark.parametrize("band_hz", [(0.3, 1.2), (0.5, 2), (1, 3)])
def test_the_same_records_bare_have_none(nuclear_test, band_hz):
    found = pn_depth(nuclear_test, PnSettings(band_hz=band_hz))
    assert not found.resolved
    assert "No depth phase stands out from the coda" in found.reason


@pytest.mark.parametrize(
    ("name", "true_km"),
    [
        ("punggyeri_2017a", 0.8),
        ("voerendaal_2001", 2),
        ("mtcarmel_2008", 15),
        ("anchorage_2009", 34),
    ],
)
def test_coda_is_unresolved_and_leaves_the_true_depth_open(reference_data, name, true_km):
    found = pn_depth(reference_data / "depth" / name)
    assert found.scans and not found.resolved
    assert float(found.likelihood.interp(depth_km=true_km)) > 0.5


def test_late_onsets_at_nenana_are_not_taken_for_a_depth_phase(reference_data):
    found = pn_depth(
        reference_data / "depth" / "nenana_2012",
        PnSettings(band_hz=(1, 3)),
        mechanism=Mechanism(190, 76, -40),
    )
    assert not found.resolved
    assert found.visible_km[1] > 21  # the model's crustal P would mute all below 12 km
    assert found.section.stations["onset_s"].max() > 1.5


def test_a_slow_mantle_costs_no_station(reference_data):
    records = read_folder(reference_data / "depth" / "oaxaca_2016")
    section = pn_section(records)
    assert len(section.stations) >= 25
    assert section.speed_km_s > records.model.mantle_vp_km_s


@pytest.mark.parametrize("late_s", [-10, 10])
def test_onsets_follow_the_records_when_the_origin_time_is_wrong(nuclear_test, late_s):
    event = replace(nuclear_test.event, time=nuclear_test.event.time + late_s)
    right, wrong = (
        pn_section(r).stations for r in (nuclear_test, replace(nuclear_test, event=event))
    )
    moved_s = wrong["pn_s"] + wrong["onset_s"] - right["pn_s"] - right["onset_s"]
    assert moved_s.count() >= 10
    assert np.abs(moved_s + late_s).median() < 0.1
    assert "check the origin time" in pn_depth(replace(nuclear_test, event=event)).reason
