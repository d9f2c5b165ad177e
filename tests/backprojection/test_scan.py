from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from obspy import Inventory
from obspy.core.inventory import Channel, Network, Response, Station

from seisdepth import InputError, SeisdepthWarning, VelocityModel
from seisdepth import backprojection as bp
from seisdepth.backprojection.grid import Grid, arc_km, unit_vectors
from seisdepth.backprojection.paths import paths_to
from seisdepth.backprojection.spectrograms import spectrograms
from seisdepth.backprojection.stack import Stack
from seisdepth.earth.dispersion import reference_dispersion
from seisdepth.earth.geodesy import destination
from seisdepth.io.formats.dispersion import read_dispersion

pytestmark = pytest.mark.xdist_group("backprojection")


def test_a_poisson_half_space_has_rayleighs_speed():
    model = VelocityModel.from_layers([0, 10], [6.0, 6.0], np.array([6.0, 6.0]) / np.sqrt(3))
    speed = bp.Dispersion.from_model(model).at([12, 30, 150])
    assert speed == pytest.approx(0.9194 * 6 / np.sqrt(3), rel=1e-3)


def test_the_reference_earth_slows_again_toward_its_minimum_near_220_s():
    # Observed world averages are about 3.75 km/s at 100 s, 3.67 at 150 s and 3.58 at 220 s.
    assert reference_dispersion().at([100, 150, 220]) == pytest.approx([3.75, 3.67, 3.58], rel=0.03)


@pytest.mark.parametrize(
    "text",
    [
        "Basin curve\n\nPeriod (s);Group velocity (km/s)\n40;3,6\n10;2,9\n",
        "freq\tgroup_m_s\n0.025\t3600\n0.1\t2900\n",
    ],
)
def test_tables_of_dispersion_read_as_people_save_them(text, tmp_path):
    (path := tmp_path / "curve.txt").write_text(text, "utf-16")
    assert read_dispersion(path).at([10, 25, 40]) == pytest.approx([2.9, 3.25, 3.6])
    with pytest.raises(InputError, match="10-40 s, but 50-50 s is needed"):
        read_dispersion(path).at([50])


def test_cells_have_equal_areas_and_leave_no_hole_at_the_poles_or_at_180():
    latitude, longitude = Grid(bp.GLOBE, 4).nodes()
    assert latitude.size == pytest.approx(41253 / 16, rel=0.01)
    assert (latitude > 30).mean() == pytest.approx(0.25, abs=0.02)
    points = np.random.default_rng(0).normal(size=(500, 3))
    points = np.vstack([points / np.linalg.norm(points, axis=1)[:, None], [0, 0, 1], [-1, 0, 0]])
    assert arc_km(points, unit_vectors(latitude, longitude)).min(axis=1).max() < 0.8 * 4 * 111.2


def test_the_tabled_stack_is_the_plain_sum_and_its_noise_has_unit_variance(waves):
    scene = waves(seconds=20_000)
    start = scene.start.timestamp
    envelopes = spectrograms(scene.records, start, start + 20_000, (12, 30), 20)
    paths = paths_to(
        envelopes.stations, envelopes.period_s, scene.dispersion.at(envelopes.period_s)
    )
    nodes = Grid((17, 23, 7, 13), 1.5).nodes()
    stack = Stack(envelopes, paths, nodes, 20)
    distance_km, travel_s = paths.travel(*nodes)
    terms = stack.terms(stack.time[20:960, None, None, None] + travel_s)
    plain, tabled = stack.combine(terms, distance_km, 1).T, stack.values(20, 960)
    assert np.abs(plain - tabled).max() < 0.3  # travel times are rounded to 2 s
    assert (tabled.mean(), tabled.std()) == pytest.approx((0, 1), abs=0.12)
    assert np.array_equal(stack.maxima(20, 960)[1], tabled.argmax(axis=0))


@pytest.mark.parametrize("centre", [(10, 20), (-18, 179.9), (89.6, 40), (-90, 0), (62, -3)])
def test_a_source_is_located_between_nodes_and_steps_anywhere_on_earth(waves, centre):
    scene = waves(centre, seconds=1200, seed=abs(int(centre[0])))
    source = (scene.rng.uniform(400, 600), *destination(*centre, 90, scene.rng.uniform(0, 360)))
    found = scene.add(*source).scan()
    km, late_s = scene.misses(found, source)
    assert km < 4 and late_s < 1.5 and abs(found.events["longitude"][0]) <= 180


def test_a_large_source_is_found_once_and_hides_no_smaller_one_two_minutes_later(waves):
    sources = (1000, 10.5, 20.3), (1130, 10.4, 20.4), (2399, 9, 19)  # the last as a chunk ends
    scene = waves().add(*sources[0], 1000).add(*sources[1], 100).add(*sources[2])
    found = scene.scan()
    assert all(scene.misses(found, *sources) < (8, 3))
    amplitude = found.events.sort_values("time", ignore_index=True)["amplitude_m_s"]
    assert (amplitude / amplitude[2]).tolist() == pytest.approx([1000, 100, 1], rel=0.15)


def test_faults_raise_no_alarm_and_hide_no_event(waves):
    scene = waves(seconds=7200, stations=9).add(3000, 10.3, 20.2, 0.3)
    data, rng = scene.data, scene.rng
    data[rng.integers(0, 9, 60), rng.integers(0, 7200, 60)] += 1e-4
    data[:, 5000] += 1e-3  # at all stations at once
    data[:, 1500:] += 1e-5
    data[:5, 6000:6200] = 0
    data[5, 2000:2400] = np.nan
    data[6] = 7
    data[7] *= 1e5
    for first in rng.integers(0, 7000, 12):
        data[rng.choice([0, 7]), first : first + 100] *= 1 + 1000 * np.hanning(100)
    with pytest.warns(SeisdepthWarning, match="XX.S6: dead"):
        assert scene.misses(scene.scan(), (3000, 10.3, 20.2))[0] < 15


@pytest.mark.parametrize(("distance_km", "azimuth"), [(900, 40), (2500, 160), (6000, 275)])
def test_waves_from_outside_are_told_as_distant_with_their_direction(waves, distance_km, azimuth):
    found = waves().add(300, *destination(10, 20, distance_km, azimuth), 100).scan()
    assert not len(found)
    assert found.distant["back_azimuth_deg"].tolist() == pytest.approx([azimuth], abs=10)


def test_an_event_beside_a_small_region_leaves_no_side_lobe_in_it(waves):
    found = waves().add(900, 11.5, 21.5, 30).scan(region=(19, 20, 9, 10))
    assert not len(found) and len(found.distant) == 1


def test_the_globe_is_scanned_in_several_bands_for_one_detection(waves):
    scene = waves((-50, 179), stations=12, radius_km=11_000, seconds=6000)
    found = scene.add(900, -55, -178, 30).scan(
        region=bp.GLOBE, spacing_deg=2, bands_s=((35, 70), (70, 150))
    )
    assert all(scene.misses(found, (900, -55, -178)) < (25, 8))


def test_raw_counts_at_another_rate_give_the_same_origin_and_amplitude(waves):
    scene = waves(seconds=1500, stations=5).add(600, 10.2, 20.1, 10)
    poles = list(2 * np.pi / 20 * np.array([-0.707 + 0.707j, -0.707 - 0.707j]))  # a 20 s sensor
    response = Response.from_paz([0j, 0j], poles, 1e9, input_units="M/S", output_units="COUNTS")
    stream, stations, s = scene.stream, [], 2j * np.pi * np.fft.rfftfreq(1500)
    for trace, row in zip(stream, scene.stations.itertuples(), strict=True):
        spectrum = np.fft.rfft(trace.data) * 1e9 * s**2 / (s - poles[0]) / (s - poles[1])
        trace.data = np.round(5 * np.fft.irfft(spectrum, 7500) + 4000).astype(np.int32)
        trace.stats.update({"sampling_rate": 5, "channel": "MHZ"})
        place = row.latitude, row.longitude, 0
        channel = Channel("MHZ", "", *place, 0, dip=-90, response=response)
        stations.append(Station(row.station, *place, [channel]))
    inventory = Inventory([Network("XX", stations)])
    records = bp.read_long_period(stream, stations=inventory, dispersion=scene.dispersion)
    raw, corrected = bp.backproject(records), scene.scan()
    assert all(scene.misses(raw, (600, 10.2, 20.1)) < (3, 1))
    assert raw.events["amplitude_m_s"][0] == pytest.approx(
        corrected.events["amplitude_m_s"][0], rel=0.03
    )


def test_an_executor_and_a_checkpoint_change_nothing(waves, tmp_path, monkeypatch):
    records = waves().add(700, 10, 20).add(2600, 9, 21).records
    settings = bp.BackprojectionSettings(spacing_deg=0.2)
    plain = bp.backproject(records, settings)
    with ThreadPoolExecutor(2) as pool:
        shared = bp.backproject(records, settings, scheduler=pool, checkpoint=tmp_path)
    monkeypatch.setattr("seisdepth.backprojection.run.scan_chunk", None)
    resumed = bp.backproject(records, settings, checkpoint=tmp_path)
    assert len(plain) == 2
    for other in (shared, resumed):
        pd.testing.assert_frame_equal(plain.events, other.events)
        pd.testing.assert_frame_equal(plain.trace, other.trace)
