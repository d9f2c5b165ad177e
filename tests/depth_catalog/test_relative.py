"""Pairs made of single pulses at the textbook times for one layer over a mantle."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime
from scipy.optimize import linprog

from seisdepth.depth.estimate import DepthEstimate
from seisdepth.depth.relative import (
    RelativeSettings,
    average_ties,
    phase_windows,
    relative_depth,
)
from seisdepth.depth.relative.search import Geometry, least_l1
from seisdepth.earth.geodesy import destination, distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError
from seisdepth.figures.depth_catalog import plot_relative_depth
from seisdepth.io.folders.event import read_folder
from seisdepth.records import Event, EventRecords

MOHO, VP, VS, VN = 30.0, 6.2, 3.5, 8.0
MODEL = VelocityModel.from_layers([0, MOHO], [VP, VN], [VS, 4.5])
DISTANCES = np.array([60, 75, 90, 100, 80, 70, 280, 300, 330, 350.0])
AZIMUTHS = np.array([10, 70, 130, 190, 250, 310, 20, 100, 200, 290.0])


def pulses(name, depth, east=0.0, late=0.0, *, azimuths=AZIMUTHS, keep=slice(None), **flaws):
    """The catalog has each event at 0°N 0°E and on time; the truth is `east` and `late` of it."""
    rng = np.random.default_rng(list(name.encode()))
    latitude, longitude = (x[keep] for x in destination(0, 0, DISTANCES, azimuths))
    distance = distance_azimuth(*destination(0, 0, east, 90), latitude, longitude)[0]
    origin, time_s = UTCDateTime(2020, 1, 1), np.arange(0, 75, 0.05)
    names, stream = [f"S{n}" for n in np.arange(10)[keep]], Stream()
    for station, x in zip(names, distance, strict=True):
        arrivals = {"Z": [(np.hypot(x, depth) / VP, 1)], "T": [(np.hypot(x, depth) / VS, 1)]}
        if x > 200:
            arrivals = {"Z": [(x / VN + (2 * MOHO - depth) * np.sqrt(VP**-2 - VN**-2), 1)]}
        for component, waves in arrivals.items():
            data = rng.normal(0, flaws.get("noise", 0.01), time_s.size)
            for onset_s, size in waves:
                after = (time_s - onset_s - late).clip(0)
                sign = -1 if station in flaws.get("reverse", ()) else 1
                data += sign * size * np.sin(7 * after) * after * np.exp(2 - 3 * after)
            header = {"network": "XX", "station": station, "channel": f"BH{component}"}
            stream += Trace(data, {**header, "delta": 0.05, "starttime": origin})
    table = {"network": "XX", "station": names, "latitude": latitude, "longitude": longitude}
    event = Event(event_id=name, time=origin, latitude=0, longitude=0, depth_km=25)
    stations = pd.DataFrame(table).assign(elevation_m=0.0)
    return phase_windows(EventRecords(event=event, stream=stream, stations=stations, model=MODEL))


def known(depth, half_width):
    ends = {"low_km": depth - half_width, "high_km": depth + half_width}
    return DepthEstimate(method="pn", reason="", model_name="", depth_km=depth, **ends)


@pytest.fixture(scope="module")
def master():
    return pulses("master", 8.0)


@pytest.mark.parametrize(("depth", "east", "late"), [(3.13, 2.0, 0.61), (14.4, -3.0, -0.83)])
def test_depth_place_and_time_are_recovered(master, depth, east, late):
    tie = relative_depth(pulses("event", depth, east, late), master, 8.0)
    assert tie.depth_km == pytest.approx(depth, abs=0.15)
    assert (tie.east_km, tie.north_km) == pytest.approx((east, 0), abs=0.1)
    assert tie.origin_s == pytest.approx(late, abs=0.02)
    assert tie.low_km < depth < tie.high_km
    assert float(tie.misfit.idxmin()) == pytest.approx(depth, abs=0.3)
    assert len(plot_relative_depth(tie).axes) == 2


def test_delays_are_a_small_fraction_of_a_sample_off(master):
    tie = relative_depth(pulses("event", 8.0, late=0.123), master, 8.0)
    assert np.abs(tie.delays["delay_s"] - 0.123).max() < 0.05 / 8


def test_another_mechanism_that_reverses_pn_does_not_move_the_depth(master):
    event = pulses("event", 11.0, reverse=("S1", "S6", "S7", "S8", "S9"), noise=0.05)
    tie = relative_depth(event, master, 8.0)
    assert tie.depth_km == pytest.approx(11, abs=0.3)  # half a cycle would be 4 km
    assert (tie.delays.query("phase == 'Pn'")["correlation"] < -0.7).all()


@pytest.mark.parametrize(
    ("layout", "reason"),
    [
        ({"keep": slice(6)}, "Direct waves alone cannot tell"),
        ({"azimuths": AZIMUTHS / 4}, "of azimuth"),
        ({"keep": slice(6, None)}, "Only"),
    ],
)
def test_a_network_that_cannot_tell_depth_says_why(layout, reason):
    tie = relative_depth(pulses("event", 11.0, **layout), pulses("master", 8.0, **layout), 8.0)
    assert not tie.resolved and reason in tie.reason
    assert reason in average_ties([tie]).reason


def test_noise_and_distant_events_get_no_depth(master):
    for name in "abcdef":
        assert not relative_depth(pulses(name, 8.0, noise=100), master, 8.0).resolved
    far = replace(master, event=replace(master.event, latitude=0.2))
    assert "22.1 km apart" in relative_depth(far, master, 8.0).reason


def test_a_masters_error_is_carried_and_the_models_does_not_average_away(master):
    event = pulses("event", 12.0)
    sure, vague = (relative_depth(event, master, known(8, half)) for half in (0.6, 2.0))
    assert vague.high_km - vague.low_km > 2 * 2.0 > sure.high_km - sure.low_km
    many = average_ties([vague] * 8)
    assert many.high_km - many.low_km < vague.high_km - vague.low_km
    best = average_ties([sure] * 50)
    assert best.high_km - best.low_km > 2 * 1.645 * 0.03 * 12


def test_a_wrong_master_is_outvoted_and_two_that_differ_give_no_depth(master):
    event = pulses("event", 12.0)
    right, wrong = (relative_depth(event, master, known(km, 0.6)) for km in (8, 3))
    result = average_ties([right, wrong, right, right])
    assert result.depth_km == pytest.approx(12, abs=0.2) and "Outvoted" in result.reason
    assert not average_ties([right, wrong]).resolved


def test_the_search_finds_the_l1_minimum_of_a_linear_program():
    rng = np.random.default_rng(1)
    design = np.column_stack([np.ones(30), rng.normal(0, 0.15, (30, 2))])
    delay_s, weight = 0.1 * rng.standard_cauchy(30), rng.uniform(0.7, 1, 30)
    geometry = Geometry(depths_km=np.zeros(1), at_depth_s=np.zeros((1, 30)), design=design)
    exact = linprog(
        np.concatenate([np.zeros(3), weight, weight]),
        A_eq=np.hstack([design, np.eye(30), -np.eye(30)]),
        b_eq=delay_s,
        bounds=[(None, None)] * 3 + [(0, None)] * 60,
    )
    misfit_s = least_l1(geometry, delay_s, weight)[0][0]
    assert misfit_s == pytest.approx(exact.fun / weight.sum(), abs=5e-4)


def test_bad_arguments_are_refused(master):
    with pytest.raises(InputError, match="in km"):
        relative_depth(master, master, 8000.0)
    with pytest.raises(InputError, match="lower end first"):
        RelativeSettings(band_hz=(2, 0.5))


def test_the_cushing_pair_fits_closely_and_says_that_direct_waves_cannot_tell(reference_data):
    first, second = (read_folder(reference_data / "depth" / f"cushing_2014{x}") for x in "ab")
    tie = relative_depth(second, first, 7.2)
    assert "Direct waves alone cannot tell" in tie.reason
    assert tie.count("P") >= 30 and tie.count("S") >= 25 and tie.misfit.min() < 0.03
