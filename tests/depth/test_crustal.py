import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy import Stream

from seisdepth.datasets import regional_event
from seisdepth.depth.crustal import CrustalSettings, crustal_depth, crustal_section
from seisdepth.depth.crustal.combine import combine
from seisdepth.depth.crustal.judge import judge
from seisdepth.depth.crustal.scan import DEPTHS_KM
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.earth.rays import trace_phase
from seisdepth.earth.source import Mechanism
from seisdepth.figures.crustal import plot_crustal_depth
from seisdepth.io.folders.event import read_folder

pytestmark = pytest.mark.xdist_group("crustal")

ONE_CRUST = CrustalSettings(model_error=0)  # five times as quick


@pytest.fixture(scope="module")
def scene():
    return regional_event(3, depth_km=11, stations=6, distance_km=(45, 130))


@pytest.fixture(scope="module")
def result(scene):
    return crustal_depth(scene.records)


def true_times_s(scene, wave):
    """Return the true arrival at each station, in seconds after the catalog's origin time."""
    distance = replace(scene.records, event=scene.truth).geometry["distance_km"]
    times = trace_phase(scene.true_model, wave, scene.depth_km, distance).time_s
    return pd.Series(times + (scene.truth.time - scene.records.event.time), distance.index)


def test_a_synthetic_depth_and_mechanism_are_found_in_a_wrong_model(scene, result):
    assert result.low_km < 11 < result.high_km < result.low_km + 6
    assert result.depth_km == pytest.approx(11, abs=1.2)
    assert result.mechanism.kagan_deg(scene.truth.mechanism) < 45  # chance gives about 75°
    assert float(result.probability.integrate("depth_km")) == pytest.approx(1)
    assert json.loads(json.dumps(result.to_dict()))["method"] == "crustal"


def test_the_catalog_depth_is_not_used(scene):
    events = (replace(scene.records.event, depth_km=km) for km in (None, 30))
    first, second = (crustal_depth(replace(scene.records, event=e), ONE_CRUST) for e in events)
    assert first.probability.equals(second.probability)


def test_a_wrong_mechanism_is_overruled(scene):
    truth = scene.truth.mechanism
    wrong = Mechanism(truth.strike + 50, truth.dip, truth.rake + 70)
    for given in (wrong, [wrong, truth]):
        found = crustal_depth(scene.records, ONE_CRUST, mechanism=given)
        assert found.candidate_km == pytest.approx(11, abs=1.5)


def test_the_picker_gets_traces_lined_up_on_p_and_their_delays(scene, result):
    stations = result.section.stations
    miss_s = (stations["p_time_s"] - true_times_s(scene, "P"))[stations["picked"]]
    assert miss_s.size >= 4 and miss_s.abs().max() < 0.7  # the scene has static delays
    envelopes = result.section.envelopes(wave="S").sel(component="T")
    before, after = (
        envelopes.sel(time_s=slice(*span)).max("time_s") for span in ((-4, -2), (-1, 5))
    )
    assert (after > 2 * before).all()
    assert (result.delays_s([5, 10]).sel(phase="sPg").diff("depth_km") > 0.5).all()


def test_the_users_p_picks_come_first(scene):
    time = scene.records.event.time + 9.0
    row = {"event_id": "a", "network": "XX", "station": "S01", "phase": "P", "weight": 1.0}
    picks = pd.DataFrame([row | {"time": pd.Timestamp(time.datetime, tz="UTC")}])
    stations = crustal_section(replace(scene.records, picks=picks)).stations
    assert stations.loc["XX.S01", "p_time_s"] == pytest.approx(9.0, abs=0.03)


@pytest.mark.parametrize("strength", [0.02, 1.0])
def test_direct_waves_with_a_random_coda_give_no_depth(scene, strength):
    rng, stream = np.random.default_rng(1), scene.records.stream.copy()
    p_s, s_s = (true_times_s(scene, wave) for wave in "PS")
    for trace in stream:
        code, time_s = f"XX.{trace.stats.station}", trace.times(reftime=scene.records.event.time)
        for start, end in ((p_s[code] + 1, s_s[code] - 0.5), (s_s[code] + 1, np.inf)):
            coda = (time_s > start) & (time_s < end)
            if coda.sum() > 1:
                spectrum = np.fft.rfft(trace.data[coda])
                spectrum *= np.exp(2j * np.pi * rng.random(spectrum.size))
                trace.data[coda] = strength * np.fft.irfft(spectrum, coda.sum())
    assert not crustal_depth(replace(scene.records, stream=stream), ONE_CRUST).resolved


def test_one_station_cannot_decide():
    def verdict(strengths, depths_km):
        table = np.zeros((len(strengths), 1, DEPTHS_KM.size + 3, 600), np.float32)
        for station, strength, km in zip(table, strengths, depths_km, strict=True):
            station[0, np.abs(DEPTHS_KM - km).argmin()] = strength
        found = combine(table, np.eye(len(table)), np.ones(1), np.full(600, 1 / 600))
        return judge(DepthEstimate(method="crustal", reason="", model_name="m"), found, 35, 0.04)

    assert not verdict([500, 0, 0, 0, 0], [5] * 5).resolved
    assert not verdict([500, 20, 20, 20, 20], [5, 15, 15, 15, 15]).resolved
    agreed = verdict([20] * 5, [15] * 5)
    assert agreed.quality == "fair"
    assert agreed.depth_km == pytest.approx(15, abs=0.5)


def test_without_a_usable_station_there_is_a_reason_and_no_probability(scene):
    noise = scene.records.stream.copy()
    for trace in noise:
        trace.data = np.random.default_rng(0).normal(size=trace.stats.npts)
    for records, settings, reason in (
        (scene.records, CrustalSettings(distance_km=(200, 250)), "6: not at 200-250 km"),
        (replace(scene.records, stream=Stream()), None, "6: no record"),
        (replace(scene.records, stream=noise), CrustalSettings(min_snr=4), "in the noise"),
    ):
        found = crustal_depth(records, settings)
        assert reason in found.reason and found.probability is None and not found.resolved
        assert reason in plot_crustal_depth(found).get_suptitle()


def test_vertical_records_alone_give_the_depth(scene):
    vertical = replace(scene.records, stream=scene.records.stream.select(component="Z"))
    found = crustal_depth(vertical, ONE_CRUST)
    assert set(found.fits["component"]) == {"Z"}
    assert found.depth_km == pytest.approx(11, abs=1.5)


def test_the_figure_names_each_station_and_the_answer(result, tmp_path):
    figure = plot_crustal_depth(result)
    figure.savefig(tmp_path / "crustal.png", dpi=40)
    labels = [label.get_text().split()[0] for label in figure.axes[0].get_yticklabels()]
    assert labels == list(result.stations_used)
    assert result.headline in figure.get_suptitle()


def test_mt_carmel_agrees_with_cut_and_paste(reference_data):
    found = crustal_depth(reference_data / "depth" / "mtcarmel_2008")
    assert 12 < found.low_km < 15 < found.high_km < 20
    assert found.mechanism.kagan_deg(Mechanism(296, 83, 5)) < 25


def test_cushing_agrees_with_its_regional_moment_tensor(reference_data):
    # USGS and Saint Louis University: 4 km, 280/90/0. The header says 15.9 km.
    found = crustal_depth(
        reference_data / "depth" / "cushing_2014b", CrustalSettings(max_stations=6)
    )
    assert found.depth_km == pytest.approx(4, abs=2)
    assert found.mechanism.kagan_deg(Mechanism(280, 90, 0)) < 25


def test_a_source_in_the_slab_gets_no_crustal_depth(reference_data):
    records = read_folder(reference_data / "depth" / "anchorage_2009")
    found = crustal_depth(records, replace(ONE_CRUST, max_stations=12))
    assert not found.resolved and "below the Moho" in found.reason


def test_the_figure_draws_the_band_that_decided(result):
    fits = result.fits.assign(log_odds=[9.0 * (b[1] > 0.9) for b in result.fits["band_hz"]])
    notes = [
        t.get_text() for a in plot_crustal_depth(replace(result, fits=fits)).axes for t in a.texts
    ]
    assert any("0.46-1 Hz" in note for note in notes)
