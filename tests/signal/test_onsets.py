"""The onset picker, on synthetic wavelets whose start and sign are known."""

import numpy as np
import pytest

from seisdepth.signal.onsets import p_onset, s_onset

DT_S = 0.01
TIME_S = np.arange(0, 40, DT_S)


def wave(start_s, frequency_hz=5.0, decay_s=1.0):
    after_s = (TIME_S - start_s).clip(0)
    return np.sin(2 * np.pi * frequency_hz * after_s) * np.exp(-after_s / decay_s)


def noise(rng, rows=()):
    return rng.normal(size=(*rows, TIME_S.size))


def test_p_is_timed_within_its_error_and_no_first_motion_is_wrong():
    rng, sigmas, signs = np.random.default_rng(0), [], []
    for _ in range(60):
        start_s, sign, size = rng.uniform(10, 30), rng.choice([-1, 1]), 10 ** rng.uniform(0.6, 3)
        onset = p_onset(noise(rng) + sign * size * wave(start_s, rng.uniform(1.5, 10)), DT_S)
        assert onset.time_s == pytest.approx(start_s, abs=0.25)
        sigmas.append(abs(onset.time_s - start_s) / onset.error_s)
        signs.append(onset.polarity * sign)
    assert np.mean(np.array(sigmas) < 2) > 0.85 and np.median(sigmas) > 0.2
    assert min(signs) >= 0 and np.mean(signs) > 0.7


def test_noise_a_dead_record_and_the_edges_of_a_gap_have_no_onset():
    rng = np.random.default_rng(1)
    assert not any(p_onset(row, DT_S) for row in noise(rng, (30,)))
    assert p_onset(np.zeros(TIME_S.size), DT_S) is None
    assert p_onset(np.full(TIME_S.size, np.nan), DT_S) is None
    gappy = noise(rng) + 1000 + 50 * np.sin(0.3 * TIME_S)
    gappy[1000:1800] = np.nan
    assert p_onset(gappy, DT_S) is None


def test_the_first_wave_is_picked_though_a_stronger_follows_and_clips():
    record = noise(np.random.default_rng(2)) + 30 * wave(15) - 2000 * wave(19, 3)
    onset = p_onset(record.clip(-500, 500), DT_S)
    assert onset.time_s == pytest.approx(15, abs=0.03) and onset.polarity == 1
    assert p_onset(record, DT_S, (17.5, 25)).time_s == pytest.approx(19, abs=0.03)


def test_s_is_found_in_the_coda_of_p_and_not_where_there_is_none():
    rng = np.random.default_rng(3)
    coda = noise(rng, (2,)) * (0.05 + (TIME_S > 10))
    onset = s_onset(coda + 6 * wave(14.2, 3), DT_S, 10, (11.5, 18))
    assert onset.time_s == pytest.approx(14.2, abs=0.08) and onset.error_s < 0.2
    assert s_onset(coda, DT_S, 10, (11.5, 18)) is None
