from dataclasses import replace

import numpy as np
import pytest

from seisdepth.datasets import regional_event
from seisdepth.depth.mechanism import MechanismSettings, find_mechanism
from seisdepth.earth.source import Mechanism
from seisdepth.errors import InputError

pytestmark = pytest.mark.xdist_group("mechanism")


def changed(records, change, station=None):
    stream = records.stream.copy()
    for trace in stream.select(station=station):
        trace.data = change(trace)
    return replace(records, stream=stream)


def test_a_synthetic_source_is_found_in_a_wrong_model(scene, solution):
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 10
    assert solution.mw == pytest.approx(scene.truth.magnitude, abs=0.1)
    assert solution.depth_km == pytest.approx(11, abs=2)
    assert solution.low_km < 11 < solution.high_km
    assert solution.well_constrained
    assert solution.probability.integrate("depth_km") == pytest.approx(1)


@pytest.mark.parametrize(
    ("folder", "gcap", "mw", "depth_km", "limits"),
    [
        ("mtcarmel_2008", Mechanism(296, 83, 5), 5.21, 15, (15, 0.1, 3)),
        ("anchorage_2009", Mechanism(205, 50, -85), 4.5, 35, (25, 0.15, 8)),
    ],
)
def test_real_events_agree_with_cap(reference_data, folder, gcap, mw, depth_km, limits):
    solution = find_mechanism(reference_data / "depth" / folder)
    assert solution.mechanism.kagan_deg(gcap) < limits[0]
    assert solution.mw == pytest.approx(mw, abs=limits[1])
    assert solution.depth_km == pytest.approx(depth_km, abs=limits[2])
    assert solution.low_km < depth_km < solution.high_km


def test_records_swamped_at_long_periods_move_the_band_and_claim_no_wrong_depth(reference_data):
    solution = find_mechanism(reference_data / "depth" / "nenana_2012")
    assert solution.bands_hz["surface"][0] > 0.05
    assert not solution.resolved and "do not tell the depth" in solution.reason
    cap = Mechanism(190, 76, -40)
    assert not solution.well_constrained and solution.mechanism.kagan_deg(cap) < 35


def test_the_catalogs_depth_and_mechanism_are_not_read(scene, settings, solution):
    event = replace(scene.records.event, depth_km=90, mechanism=Mechanism(0, 20, 90))
    assert find_mechanism(replace(scene.records, event=event), settings).to_dict() == (
        solution.to_dict()
    )


@pytest.mark.parametrize(("gain", "word"), [(300, "too large"), (1e-3, "amplitude")])
def test_a_station_with_a_wrong_gain_is_dropped_with_a_reason(scene, settings, gain, word):
    solution = find_mechanism(changed(scene.records, lambda t: gain * t.data, "S03"), settings)
    assert "XX.S03" not in solution.stations_used
    assert word in str(solution.to_dict()["dropped"])
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 10


def test_a_late_clock_shows_as_a_positive_shift(scene, settings, solution):
    stream = scene.records.stream.copy()
    for trace in stream.select(station="S05"):
        trace.stats.starttime += 2
    late = find_mechanism(replace(scene.records, stream=stream), settings)
    before, after = (
        s.window_table().set_index(["code", "window"]).at[("XX.S05", "surface_t"), "shift_s"]
        for s in (solution, late)
    )
    assert after - before == pytest.approx(2, abs=0.7)  # shifts come in steps of 0.6 s


def test_displacement_in_stated_units_gives_the_same_source(scene, settings, solution):
    def nanometres(trace):
        return 1e9 * trace.copy().integrate().data

    other = find_mechanism(changed(scene.records, nanometres), replace(settings, units="nm"))
    assert other.mechanism.kagan_deg(solution.mechanism) < 8
    assert other.mw == pytest.approx(solution.mw, abs=0.05)


def test_counts_of_unknown_gains_give_a_mechanism_but_no_magnitude(scene, settings):
    def counts(trace):
        return (trace.data * 1e9 * 3 ** int(trace.stats.station[-1])).round()

    solution = find_mechanism(changed(scene.records, counts), settings)
    assert solution.mw is None and "counts" in solution.reason
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 15


def test_noise_and_vertical_records_are_unresolved(scene, settings):
    rng = np.random.default_rng(0)
    noise = find_mechanism(changed(scene.records, lambda t: rng.normal(size=len(t))), settings)
    assert not noise.resolved and not noise.well_constrained and noise.probability is None
    vertical = replace(scene.records, stream=scene.records.stream.select(component="Z"))
    solution = find_mechanism(vertical)
    assert solution.mechanism is None and "three usable components" in solution.reason
    assert solution.to_dict()["strike"] is None and solution.weight_table().empty


def test_a_source_below_the_trial_depths_is_unresolved(scene):
    solution = find_mechanism(scene.records, MechanismSettings(depths_km=(2, 4, 6)))
    assert not solution.resolved and "Search beyond" in solution.reason


def test_one_love_wave_leaves_rivals_and_switching_back_restores_the_answer(solution):
    others = [fit.key for fit in solution.windows if fit.on and fit.key != ("XX.S04", "surface_t")]
    lone = solution.with_windows(dict.fromkeys(others, False))
    assert lone.alternatives and not lone.well_constrained and not lone.resolved
    assert all(lone.mechanism.kagan_deg(rival) > 20 for rival in lone.alternatives)
    assert lone.with_windows({("XX.S04", "surface_t"): False}).mechanism is None
    assert lone.with_windows(dict.fromkeys(others, True)).to_dict() == solution.to_dict()
    with pytest.raises(InputError, match="no window"):
        solution.with_windows({("XX.S04", "love"): False})


@pytest.mark.parametrize(
    "bad",
    [
        {"depths_km": (5, 3, 8)},
        {"depths_km": np.arange(1, 100, 0.01)},
        {"surface_band_hz": (10, 50)},
        {"distance_km": (0, 1e5)},
        {"pnl_shift_s": 1e9},
        {"units": "furlongs"},
        {"source": "clvd"},
    ],
)
def test_settings_that_cannot_work_are_refused(bad):
    with pytest.raises(InputError):
        MechanismSettings(**bad)


def test_the_search_follows_an_event_below_the_usual_depths():
    scene = regional_event(2, depth_km=170, stations=5, snr=200, distance_km=(40, 150))
    solution = find_mechanism(scene.records)
    assert solution.low_km < 170 < solution.high_km
    assert solution.mechanism.kagan_deg(scene.truth.mechanism) < 20
