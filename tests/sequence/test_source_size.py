"""Corners against those that were put into waveforms, and the paper's laws by hand."""

import numpy as np
import pytest
from scipy import signal

from seisdepth.datasets import fault_cluster
from seisdepth.errors import InputError
from seisdepth.io.events import read_events
from seisdepth.sequence.detection import read_continuous
from seisdepth.sequence.source_size import (
    SourceSizeSettings,
    corner_hz,
    fit_brune,
    mw_from_ml,
    radius_m,
    source_sizes,
    spectral_ratios,
    stress_drop_mpa,
)
from seisdepth.signal.spectra import multitaper

FREQUENCY = np.geomspace(1, 35, 47)


@pytest.fixture(scope="module")
def cluster():
    return fault_cluster(20, stations=4, distance_km=(6, 25), waveforms=True)


def sized(cluster, waveforms=None, **settings):
    records = cluster.waveforms if waveforms is None else waveforms
    settings = SourceSizeSettings(resamples=100, **settings)
    return source_sizes(cluster.truth, records, cluster.stations, cluster.model, settings=settings)


def misses(cluster, sizes):
    true = cluster.truth.set_index("event_id")["corner_hz"]
    return (sizes.events.set_index("event_id")["corner_hz"] / true - 1).dropna().abs()


def ratio(corner, egf_corner, noise=0.0, seed=0):
    clean = 50 * (1 + (FREQUENCY / egf_corner) ** 2) / (1 + (FREQUENCY / corner) ** 2)
    return clean * 10 ** np.random.default_rng(seed).normal(0, noise, clean.size)


def test_the_laws_match_hand_calculation():
    np.testing.assert_allclose(mw_from_ml([2, 3.5, 5]), [2.5, 3.5, 5])
    assert radius_m(10) == pytest.approx(105.6)  # 0.32 * 3300 m/s / 10 Hz
    assert stress_drop_mpa(3, 10) == pytest.approx(7 / 16 * 10**13.6 / 105.6**3 / 1e6)
    brune = SourceSizeSettings(k=0.16)
    assert stress_drop_mpa(3, 10, brune) == pytest.approx(8 * stress_drop_mpa(3, 10))
    assert corner_hz(3, stress_drop_mpa(3, 10)) == pytest.approx(10)


def test_the_multitaper_density_of_white_noise_is_its_variance_over_the_band():
    noise = np.random.default_rng(0).normal(0, 3, (200, 200))
    assert multitaper(noise, 0.01)[1][:, 10:-10].mean() == pytest.approx(9 / 50, rel=0.02)


def test_a_clean_ratio_gives_both_corners_and_the_moment_ratio():
    fit = fit_brune(FREQUENCY, ratio(4, 18))
    assert fit.curve == pytest.approx((50, 4, 18), rel=1e-3) and fit.resampled_hz.size == 1000
    assert fit_brune(FREQUENCY, ratio(4, 60), egf_corner_hz=60).corner_hz == pytest.approx(4, 1e-3)


def test_the_bootstrap_interval_holds_the_corner():
    fits = [fit_brune(FREQUENCY, ratio(6, 30, 0.05, seed), resamples=200) for seed in range(40)]
    assert np.mean([fit.low_hz <= 6 <= fit.high_hz for fit in fits]) >= 0.85
    assert np.median([fit.high_hz / fit.low_hz for fit in fits]) < 1.4


@pytest.mark.parametrize(
    ("corners", "status", "ends"),
    [
        ((45, 300), "above band", (35, None)),
        ((70, 300), "above band", (35, None)),
        ((0.3, 15), "below band", (None, 1)),
        ((10, 10), "unresolved", (None, None)),
    ],
)
def test_a_corner_outside_the_band_is_a_bound_and_no_value(corners, status, ends):
    fit = fit_brune(FREQUENCY, ratio(*corners, noise=0.003), resamples=200)
    assert (fit.status, fit.corner_hz) == (status, None)
    assert (fit.low_hz, fit.high_hz) == pytest.approx(ends)


@pytest.mark.parametrize("fixed", [None, 5.0])
def test_synthetic_corners_are_recovered_within_15_percent(cluster, fixed):
    sizes = sized(cluster, egf_stress_drop_mpa=fixed)
    assert len(misses(cluster, sizes)) >= 5 and misses(cluster, sizes).max() < 0.15
    pairs, magnitude = sizes.pairs, cluster.truth.set_index("event_id")["magnitude"]
    assert (magnitude[pairs["event_id"]].array - magnitude[pairs["egf_id"]].array > 0.5).all()
    assert (pairs["stations"] >= 3).all() and (pairs["cc"] > 0.8).all()
    assert len(sizes.events) + len(sizes.left_out) == 20


def test_records_that_were_filtered_before_give_bounds_where_their_band_ends(cluster):
    records, sections = cluster.waveforms.copy(), signal.butter(4, 7, fs=100, output="sos")
    for trace in records:
        trace.data = signal.sosfiltfilt(sections, trace.data).astype(np.float32)
    sizes = sized(cluster, records)
    assert sizes.pairs["band_high_hz"].max() < 18
    assert len(misses(cluster, sizes)) >= 2 and misses(cluster, sizes).max() < 0.15
    bounds = sizes.events[sizes.events["status"] == "above band"].set_index("event_id")
    true = cluster.truth.set_index("event_id")["corner_hz"][bounds.index]
    assert len(bounds) and (bounds["corner_low_hz"] < 1.15 * true).all()
    assert bounds[["corner_hz", "stress_drop_mpa", "corner_high_hz"]].isna().all(axis=None)


def test_pairs_need_likeness_signal_and_magnitudes(cluster):
    for settings, reason in (({"min_cc": 0.9999}, "like it"), ({"min_snr": 1e6}, "the noise")):
        sizes = sized(cluster, **settings)
        assert sizes.events.empty and sizes.left_out["reason"].str.contains(reason).any()
    with pytest.raises(InputError, match="no magnitudes"):
        spectral_ratios(cluster.truth.assign(magnitude=np.nan), cluster.waveforms, cluster.stations)


def test_the_fukushima_swarm_has_ordinary_stress_drops(reference_data):
    folder = reference_data / "sequence"
    events = read_events(folder / "reference" / "matchlocate_detections.csv")
    events = events.assign(event_id=events.index.astype(str)).query("magnitude > 0.7")
    records = read_continuous(folder / "fukushima_2012")
    settings = SourceSizeSettings(resamples=100, max_egfs=3)
    sizes = source_sizes(events, records.waveforms, records.stations, settings=settings)
    drops = sizes.events["stress_drop_mpa"].dropna()
    assert len(drops) >= 4 and drops.between(0.1, 100).all()
    # The records were filtered to 2-8 Hz, so the small events' corners are out of reach.
    assert sizes.events.query("magnitude < 2")["corner_hz"].isna().all()
