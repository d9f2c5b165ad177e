"""The Pn method, step by step and whole, on synthetic events."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seisdepth.datasets import pn_event
from seisdepth.depth import pn
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.errors import InputError
from seisdepth.figures.pn import plot_pn_depth

pytestmark = pytest.mark.xdist_group("pn")


@pytest.fixture(scope="module")
def scene():
    return pn_event(6, model=named_model("yu2019"), snr=30, mechanism_known=True)


@pytest.fixture(scope="module")
def result(scene):
    return pn.pn_depth(scene.records)


def changed(records, station, change):
    stream = records.stream.copy()
    for trace in stream.select(station=station):
        change(trace)
    return replace(records, stream=stream)


def test_the_depth_and_its_interval_hold_the_truth(scene, result):
    assert result.depth_km == pytest.approx(scene.depth_km, abs=0.7)
    assert result.low_km < scene.depth_km < result.high_km
    assert result.quality == "good"
    assert not {code for code, fault in scene.faults.items() if fault == "dead"} & {
        *result.stations_used
    }


def test_the_catalogs_depth_and_the_stations_gains_play_no_part(scene, result):
    records = changed(scene.records, "S0[1-5]", lambda t: setattr(t, "data", 1024 * t.data))
    records = replace(records, event=replace(records.event, depth_km=1.0))
    assert pn.pn_depth(records).depth_km == pytest.approx(result.depth_km, abs=0.01)


def test_a_fan_may_hold_north():
    stations = pd.DataFrame(
        {"distance_km": [300, 300, 300, 90], "azimuth_deg": [350, 12, 40, 0]}, index=list("abcd")
    )
    assert pn.select_stations(stations, (200, 900), azimuth_deg=0, width_deg=30) == ["a", "b"]


def test_alignment_finds_a_late_clock_and_a_reversed_channel(scene, result):
    def spoil(trace):
        trace.stats.starttime += 0.42
        trace.data = -trace.data

    code = result.stacks[0].members["correlation"].idxmax()
    before = pn.align_traces(result.section)
    after = pn.align_traces(pn.pn_section(changed(scene.records, code[3:], spoil)))
    moved_s = after["shift_s"] - before["shift_s"]
    assert moved_s[code] - moved_s.median() == pytest.approx(0.42, abs=0.03)
    assert after.loc[code, "polarity"] == -before.loc[code, "polarity"]


def test_the_stacks_own_wavelet_finds_the_same_depth(scene, result):
    stack, table = result.scans[0].stack, result.scans[0].table
    pn_s = float(table["pn_s"].sel(depth_km=result.depth_km, method="nearest"))
    wavelet = pn.source_wavelet(stack, pn_s, (-0.5, 1.8))
    scan = pn.scan_depths(stack, scene.records.model, scene.truth.mechanism, wavelet=wavelet)
    assert scan.best_depth_km == pytest.approx(scene.depth_km, abs=1)
    rows = pn.pn_synthetics(scene.true_model, stack, scene.truth.mechanism, wavelet)
    rows = rows.sel(time_s=slice(None, stack.end_s - pn_s))
    seen = np.interp(rows["time_s"] + pn_s, stack.time_s, stack.data)
    likeness = (rows * seen).sum("time_s") / np.sqrt((rows**2).sum("time_s"))
    assert float(likeness.idxmax()) == pytest.approx(scene.depth_km, abs=0.5)


def test_a_local_profile_keeps_the_delay(scene, result):
    profile = named_model("yu2019-sediments")
    local = pn.judge_scans(
        scene.records, result.section, result.stacks, result.scans, profile=profile
    )
    assert local.depth_km < result.depth_km - 1
    assert pn.phase_delay_s(profile, "sPn", local.depth_km) == pytest.approx(
        result.to_dict()["sPn_delay_s"], abs=0.1
    )


@pytest.mark.parametrize("seed", range(3))
def test_noise_gives_no_depth(seed):
    found = pn.pn_depth(pn_event(seed, snr=0, stations=25).records)
    assert not found.resolved
    assert "noise" in found.reason


def test_a_model_without_a_mantle_is_a_reason(scene):
    crust = VelocityModel.from_layers([0], [6.0], [3.5])
    found = pn.pn_depth(replace(scene.records, model=crust))
    assert "no mantle" in found.reason
    assert "unresolved" in plot_pn_depth(found).get_suptitle()


def test_the_figure_draws_the_phases_where_the_equations_put_them(result):
    figure = plot_pn_depth(result)
    marks = {line.get_label(): line.get_xdata()[0] for a in figure.axes for line in a.lines}
    assert marks["predicted sPn"] == pytest.approx(result.to_dict()["sPn_delay_s"], abs=0.01)
    assert result.headline in figure.get_suptitle()


@pytest.mark.parametrize("change", [{"band_hz": (2, 1)}, {"band_hz": (1, 30)}, {"model_error": 3}])
def test_bad_settings_are_refused(change):
    with pytest.raises(InputError, match="cannot be used"):
        pn.PnSettings(**change)


def test_the_reference_cases_meet_the_targets(reference_data):
    folder = reference_data / "depth_synthetic"
    cases = pd.read_csv(folder / "answers.csv", index_col="case")
    found = pd.DataFrame({case: pn.pn_depth(folder / case).to_dict() for case in cases.index}).T
    assert found["depth_km"][~cases["resolvable"]].isna().all()
    answered = found.join(cases).dropna(subset="depth_km")
    error_km = (answered["depth_km"] - answered["true_depth_km"]).abs()
    assert len(answered) >= 0.75 * cases["resolvable"].sum()
    assert error_km.median() <= 0.7
    assert (error_km > 2.5).mean() <= 0.1
    assert answered["true_depth_km"].between(answered["low_km"], answered["high_km"]).mean() >= 0.8


def test_a_depth_whose_spn_is_muted_stays_open(scene, result):
    section = result.section.with_mute(4.0)  # sPn from 10 km comes after 3.3 s
    stacks = pn.stack_fans(section)
    scans = [pn.scan_depths(stack, result.model) for stack in stacks]
    found = pn.judge_scans(scene.records, section, stacks, scans)
    assert found.visible_km[1] < 12
    assert np.ptp(found.likelihood.sel(depth_km=slice(16, None)).to_numpy()) < 1e-6


def test_an_origin_time_ten_seconds_off_costs_a_grade_but_not_the_depth(scene):
    event = replace(scene.records.event, time=scene.records.event.time + 10)
    found = pn.pn_depth(replace(scene.records, event=event))
    assert found.depth_km == pytest.approx(scene.depth_km, abs=0.7)
    assert found.quality == "fair"
    assert "10 s before the predicted Pn" in found.reason


def test_the_band_rises_above_a_swell_unless_it_is_given(scene):
    def swell(trace):
        phase = np.random.default_rng(int(trace.stats.station[1:])).uniform(0, 6)
        trace.data = trace.data + 20 * size * np.sin(2 * np.pi * 0.3 * trace.times() + phase)

    size = np.median([np.abs(trace.data[:600]).max() for trace in scene.records.stream])
    records = changed(scene.records, "*", swell)
    assert pn.pn_section(records).band_hz[0] >= 1
    assert pn.pn_section(records, pn.PnSettings(choose_band=False)).band_hz == (0.5, 2)


def test_a_rupture_that_outlasts_the_delays_gets_no_depth(scene):
    large = replace(scene.records, event=replace(scene.records.event, magnitude=7.0))
    found = pn.pn_depth(large)
    assert found.likelihood is None and "rupture outlasts" in found.reason
