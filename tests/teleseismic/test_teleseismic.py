import json
from dataclasses import replace

import numpy as np
import pytest
from obspy.taup import TauPyModel

from seisdepth.cli import main
from seisdepth.datasets import teleseismic_event
from seisdepth.depth.posterior import peaks
from seisdepth.depth.teleseismic import TeleseismicSettings, depth_from_delay, teleseismic_depth
from seisdepth.depth.teleseismic.phases import PHASES, other_delays_s, teleseismic_rays
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError
from seisdepth.figures.teleseismic import plot_teleseismic_depth
from seisdepth.io.folders.event import read_folder
from teleseismic_cases import ending_early, some_stations, spread_out, with_copies

pytestmark = pytest.mark.xdist_group("teleseismic")

CRUST = TeleseismicSettings(depth_range_km=(1, 70))


@pytest.fixture(scope="module")
def chile(reference_data):
    return read_folder(reference_data / "depth" / "chile_2010_teleseismic")


@pytest.mark.parametrize(("depth_km", "distance_deg"), [(8, 32), (30, 88), (110, 60), (600, 70)])
def test_times_agree_with_taup(depth_km, distance_deg):
    taup = TauPyModel("ak135").get_travel_times(depth_km, distance_deg, PHASES)
    expected_s = [min(ray.time for ray in taup if ray.name == phase) for phase in PHASES]
    rays = teleseismic_rays(named_model(), np.array([float(depth_km)]), np.array([distance_deg]))
    assert rays.time_s[0, 0] == pytest.approx(expected_s, abs=0.1)
    picked = depth_from_delay(named_model(), "sP", expected_s[2] - expected_s[0], distance_deg)
    assert picked.depth_km == pytest.approx(depth_km, abs=0.5)
    assert picked.low_km < depth_km < picked.high_km


def test_three_rays_fit_the_plane_wave_response_of_a_half_space():
    # The scene uses propagator matrices, so this checks the signs and sizes of pP and sP.
    rock = VelocityModel.from_layers([0, 75], [6.2, 8.0], [3.6, 4.5])
    source = Mechanism(30, 60, 50)
    scene = teleseismic_event(1, depth_km=25, mechanism=source, model=rock, snr=300, model_error=0)
    result = teleseismic_depth(
        scene.records, replace(CRUST, mechanism_error_deg=0), mechanism=source
    )
    assert result.mechanism == source
    assert result.depth_km == pytest.approx(25, abs=1)
    assert np.median([stack.correlation for stack in result.bins]) > 0.85


@pytest.mark.parametrize(("seed", "depth_km"), [(2, 4), (7, 9), (10, 18)])
def test_crustal_depths_are_found_where_the_phases_overlap(seed, depth_km):
    result = teleseismic_depth(teleseismic_event(seed, depth_km=depth_km).records, CRUST)
    assert result.depth_km == pytest.approx(depth_km, abs=2.5)  # the model is 2-4 % wrong
    assert result.low_km < depth_km < result.high_km


def test_a_wrong_mechanism_is_noticed_and_set_aside():
    scene = teleseismic_event(13, depth_km=20, mechanism=Mechanism(0, 45, 90))
    result = teleseismic_depth(scene.records, CRUST, mechanism=Mechanism(0, 45, -90))
    assert "fits badly" in result.reason
    assert result.depth_km == pytest.approx(20, abs=2)


def test_chile_lies_at_100_to_115_km(chile, tmp_path):
    result = teleseismic_depth(chile)
    assert 100 <= result.depth_km <= 115
    assert result.low_km < 105 < result.high_km  # the ISC's depth
    assert result.probability.integrate("depth_km") == pytest.approx(1)
    plot_teleseismic_depth(result).savefig(tmp_path / "chile.png", dpi=40)


@pytest.mark.parametrize(("count", "seed", "quality"), [(1, 1, "unresolved"), (3, 6, "poor")])
def test_a_few_real_stations_do_not_take_a_complex_pulse_for_a_shallow_source(
    chile, count, seed, quality
):
    few = replace(chile, stations=chile.stations.sample(count, random_state=seed))
    result = teleseismic_depth(few)
    assert 100 <= peaks(result.probability)[0].depth_km <= 115
    assert result.quality == quality
    assert count == 1 or result.low_km < 108 < result.high_km


def test_noise_and_near_stations_are_unresolved():
    records = teleseismic_event(0, snr=0).records
    noise = teleseismic_depth(records, CRUST)
    assert not noise.resolved and noise.probability is None
    near = replace(records, stations=records.stations.assign(latitude=35.0, longitude=-111.0))
    result = teleseismic_depth(near)
    assert result.reason == "No station lies at 30-90°."
    with pytest.raises(InputError, match="no stack"):
        plot_teleseismic_depth(result)


@pytest.mark.parametrize(
    ("name", "low_km", "high_km"),
    [("izu_2012", 352, 377), ("virginia_2011", 5, 9), ("halmahera_2003", 115, 127)],
)
def test_real_earthquakes_get_a_useful_depth(reference_data, name, low_km, high_km):
    result = teleseismic_depth(reference_data / "depth" / name)
    assert result.low_km <= high_km and result.high_km >= low_km
    assert result.high_km - result.low_km <= max(8, 0.4 * result.depth_km)


@pytest.mark.parametrize("name", ["lopnor_1992", "semipalatinsk_1988a"])
def test_a_nuclear_test_gives_a_bound_only_from_many_directions(reference_data, name):
    records = read_folder(reference_data / "depth" / name)
    result = teleseismic_depth(records)
    assert not result.resolved and "no bound" in result.reason
    result = teleseismic_depth(spread_out(some_stations(records, 9, 0)))
    assert result.is_bound and result.low_km == 0 and result.high_km < 13
    assert result.headline.startswith("no deeper than")


def test_records_that_end_before_pp_do_not_rule_the_depth_out(chile):
    result = teleseismic_depth(ending_early(some_stations(chile, 12, 7), 105.0, 16))
    assert not result.resolved and result.visible_km[1] < 90
    unseen = result.likelihood.sel(depth_km=slice(100, None)).to_numpy()
    assert unseen.min() > 0.5 and unseen.max() == pytest.approx(unseen.min(), rel=0.05)


@pytest.mark.parametrize(
    "copies",
    [lambda _: [(25, 0.8)], lambda degrees: zip(other_delays_s(degrees), (0.5, 0.5), strict=True)],
    ids=["second burst", "PcP and PP"],
)
def test_other_arrivals_are_not_taken_for_depth_phases(copies):
    result = teleseismic_depth(with_copies(teleseismic_event(209, depth_km=8.3).records, copies))
    assert result.likeliest_km == pytest.approx(8.3, abs=3)


def test_pcp_and_pp_agree_with_taup():
    times_s = [
        TauPyModel("ak135").get_travel_times(0, 47, [name])[0].time for name in ("P", "PcP", "PP")
    ]
    assert other_delays_s(47) == pytest.approx(np.subtract(times_s[1:], times_s[0]), abs=0.3)


def test_the_sea_is_modelled_when_its_depth_is_known():
    rock = VelocityModel.from_layers([0, 75], [6.2, 8.0], [3.6, 4.5])
    scene = teleseismic_event(
        1, depth_km=15, model=rock, snr=300, model_error=0, magnitude=5.5, water_km=3
    )
    event = replace(scene.records.event, ground_elevation_m=-3000.0)
    wet = teleseismic_depth(replace(scene.records, event=event), CRUST)
    dry = teleseismic_depth(scene.records, replace(CRUST, water_depth_km=0))
    assert wet.depth_km == pytest.approx(15, abs=1)
    assert wet.misfit.min() < dry.misfit.min()
    assert wet.envelopes.attrs["pwP"] - wet.envelopes.attrs["pP"] == pytest.approx(2 * 3 / 1.5)
    with pytest.raises(InputError, match="in km"):
        TeleseismicSettings(water_depth_km=3000)


def test_the_command_counts_from_the_sea_floor(reference_data, capsys):
    folder = reference_data / "depth" / "izu_2012"
    main(["depth", str(folder), "--method", "teleseismic", "--water-depth", "4", "--json"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["ground_elevation_m"] == -4000
    assert answer["low_km"] < 363 < answer["high_km"]  # ISC-GEM's 367 km, less the sea


def test_the_origin_time_casts_doubt_but_moves_no_depth():
    records = teleseismic_event(402, depth_km=68, arrays=5).records
    late = replace(records, event=replace(records.event, time=records.event.time + 20))
    right, wrong = teleseismic_depth(records), teleseismic_depth(late)
    assert right.depth_km == pytest.approx(68, abs=4)
    assert wrong.depth_km == pytest.approx(right.depth_km, abs=0.5)
    assert wrong.quality == "poor" and "check the origin time" in wrong.reason


@pytest.mark.parametrize(
    "arguments", [("pP", -1, 60), ("pP", 900, 60), ("PP", 5, 60), ("sP", 5, 5e3)]
)
def test_a_delay_that_no_source_gives_is_refused(arguments):
    with pytest.raises(InputError):
        depth_from_delay(named_model(), *arguments)
