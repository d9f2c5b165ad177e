"""Location against travel times worked out by hand, and against the network's on Calaveras."""

import json

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from seisdepth.cli import main
from seisdepth.datasets import fault_cluster
from seisdepth.earth.model import VelocityModel
from seisdepth.earth.named_models import named_model
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.location import LocationSettings, compare_models, fault_plane, locate

GEOD, ORIGIN, RATIO = Geod(ellps="WGS84"), pd.Timestamp("2021-12-31T23:59:55Z"), 1.75
HALF_SPACE = VelocityModel.from_layers([0], [6.0], [6 / RATIO])
CRUST = VelocityModel.from_layers([0, 30], [6.0, 8.0], [6 / RATIO, 8 / RATIO])
GRADIENT = VelocityModel.from_layers(
    [0, 100],
    [4.0, 14.0],
    [4 / RATIO, 14 / RATIO],
    vp_gradient_per_s=[0.1, 0],
    vs_gradient_per_s=[0.1 / RATIO, 0],
)


def straight_s(distance, depth):
    return np.hypot(distance, depth) / 6


def head_s(distance, depth):
    return distance / 8 + (60 - depth) * np.sqrt(6.0**-2 - 8.0**-2)


def first_s(distance, depth):
    return np.minimum(straight_s(distance, depth), head_s(distance, depth))


def arc_s(distance, depth):
    return np.arccosh(1 + 0.01 * (distance**2 + depth**2) / (8 * (4 + 0.1 * depth))) / 0.1


def scene(time_s, depth_km, distance_km, azimuth_deg=None, place=(32.0, -115.0), height_km=0.0):
    """Return exact P and S picks of one event, and the stations."""
    distance = np.asarray(distance_km, dtype=float)
    azimuth = 137.5 * np.arange(distance.size) if azimuth_deg is None else azimuth_deg
    one = np.ones(distance.size)
    longitude, latitude, _ = GEOD.fwd(place[1] * one, place[0] * one, azimuth, 1000 * distance)
    codes = {"network": "XX", "station": [f"S{number}" for number in range(distance.size)]}
    sites = {"latitude": latitude, "longitude": longitude, "elevation_m": 1000 * height_km * one}
    travel = pd.to_timedelta(time_s(distance, depth_km + height_km), unit="s")
    picks = [
        pd.DataFrame({"event_id": "e", **codes, "phase": phase, "time": ORIGIN + factor * travel})
        for phase, factor in (("P", 1), ("S", RATIO))
    ]
    return pd.concat(picks, ignore_index=True), pd.DataFrame(codes | sites)


def miss_km(event, depth_km, place=(32.0, -115.0)):
    across = GEOD.inv(event.longitude, event.latitude, place[1], place[0])[2] / 1000
    return np.hypot(across, event.depth_km - depth_km)


@pytest.mark.parametrize(
    ("model", "time_s", "depth", "distances", "more"),
    [
        (HALF_SPACE, straight_s, 0.4, [1, 3, 8, 20, 30], {}),
        (HALF_SPACE, straight_s, 140, [20, 60, 90, 150, 200], {}),
        (HALF_SPACE, straight_s, 5, [2, 4, 9, 14, 20], {"height_km": np.array([3, 0, 2, -1, 1])}),
        (HALF_SPACE, straight_s, 9, [5, 9, 20, 30, 40], {"place": (-78.0, 179.99)}),
        (HALF_SPACE, straight_s, 12, [40, 50, 55, 70, 80], {"azimuth_deg": [5, 40, 20, 55, 10]}),
        (CRUST, first_s, 22, [60, 90, 160, 220, 300, 400], {}),
        (GRADIENT, arc_s, 7, [4, 12, 25, 40, 60], {}),
    ],
    ids=["shallow", "deep", "mountains", "date line", "outside", "head waves", "gradient"],
)
def test_exact_times_give_the_hypocentre_back(model, time_s, depth, distances, more):
    (event,) = locate(*scene(time_s, depth, distances, **more), model).events.itertuples()
    assert miss_km(event, depth, more.get("place", (32.0, -115.0))) < 0.02
    assert abs((event.time - ORIGIN).total_seconds()) < 0.005
    assert event.nearest_km == pytest.approx(min(distances), abs=0.02)


def test_wild_picks_are_flagged_and_move_nothing():
    picks, stations = scene(straight_s, 8, [3, 7, 12, 18, 25, 33, 40, 50])
    picks.loc[[0, 5, 11], "time"] += pd.to_timedelta([-9, 1.5, 20], unit="s")
    result = locate(picks, stations, HALF_SPACE)
    assert miss_km(result.events.iloc[0], 8) < 0.1
    wild = result.picks[result.picks["outlier"]]
    assert sorted(wild["station"] + wild["phase"]) == ["S0P", "S3S", "S5P"]


def test_a_light_pick_pulls_less_and_one_of_no_weight_is_not_used():
    picks, stations = scene(straight_s, 8, [3, 10, 18, 25])
    picks.loc[0, "time"] += pd.Timedelta(0.1, "s")
    results = [
        locate(picks.assign(weight=[weight, *7 * [1.0]]), stations, HALF_SPACE)
        for weight in (1.0, 0.2, 0.0)
    ]
    full, light, none = (miss_km(result.events.iloc[0], 8) for result in results)
    assert full > 3 * light > none and len(results[2].picks) == 7


def test_the_ellipsoid_lies_along_what_the_stations_cannot_see():
    azimuths = [0, 180, 10, 190, 350, 170]
    picks, stations = scene(straight_s, 5, [6, 7, 20, 25, 30, 35], azimuths)
    exact_model = LocationSettings(shared_error=0)
    event = locate(picks, stations, HALF_SPACE, settings=exact_model).events.iloc[0]
    assert event.gap_deg == pytest.approx(160, abs=0.5)
    assert event.major_azimuth_deg % 180 == pytest.approx(90, abs=10)
    assert event.major_km > 3 * event.minor_km and event.major_plunge_deg < 20


def test_intervals_hold_the_truth_about_nine_times_in_ten():
    rng = np.random.default_rng(0)
    picks, stations = scene(straight_s, 10, [4, 9, 14, 20, 27, 35, 44, 50])
    many = pd.concat([picks.assign(event_id=str(number)) for number in range(300)])
    many["time"] += pd.to_timedelta(rng.normal(0, np.where(many["phase"] == "P", 0.05, 0.1)), "s")
    events = locate(many, stations, HALF_SPACE, settings=LocationSettings(model_error=0)).events
    assert 0.85 < ((events["low_km"] < 10) & (events["high_km"] > 10)).mean() < 0.98
    assert events["depth_km"].std() == pytest.approx(events["depth_error_km"].median(), rel=0.2)


class TestDepthFromFarStations:
    @pytest.fixture
    def far(self):
        picks, stations = scene(head_s, 12, [200, 240, 280, 320, 360, 400])
        return picks[picks["phase"] == "P"], stations

    def test_pn_alone_says_plainly_that_it_cannot_tell(self, far):
        result = locate(*far, CRUST)
        assert not result.events["depth_constrained"][0]
        assert "The depth is not constrained" in result.summary

    def test_a_depth_phase_tells(self, far):
        picks, stations = far
        delay = pd.Timedelta(12 * sum(np.sqrt(v**-2 - 8.0**-2) for v in (6, 6 / RATIO)), "s")
        echoes = picks[:3].assign(phase="sPn", time=picks["time"][:3] + delay)
        event = locate(pd.concat([picks, echoes]), stations, CRUST).events.iloc[0]
        assert event.depth_constrained and miss_km(event, 12) < 0.05

    def test_a_teleseismic_echo_tells(self, far):
        picks, stations = far
        _, distant = scene(head_s, 12, [6672])
        slowness = 6.87 / 111.19  # of P at 60°, in s/km
        times = ORIGIN + pd.to_timedelta([600, 600 + 24 * np.sqrt(6.0**-2 - slowness**2)], "s")
        echo = picks[:2].assign(station="FAR", phase=["P", "pP"], time=times)
        network = pd.concat([stations, distant.assign(station="FAR")])
        event = locate(pd.concat([picks, echo]), network, CRUST).events.iloc[0]
        assert event.depth_constrained and miss_km(event, 12) < 0.3

    def test_the_depth_commands_file_counts_with_its_error(self, far, tmp_path):
        rows = {"event_id": ["e", "e"], "depth_km": [12, None], "low_km": 10.5, "high_km": 13.5}
        write_table(pd.DataFrame(rows), tmp_path / "depth.csv")
        event = locate(*far, CRUST, depths=[tmp_path / "depth.csv"]).events.iloc[0]
        assert event.depth_constrained and miss_km(event, 12) < 0.05
        assert event.depth_error_km == pytest.approx(1.5 / 1.645, rel=0.15)


def test_stations_are_left_out_by_their_distance_from_the_epicentre():
    picks, stations = scene(straight_s, 8, [20, 22, 24, 26, 28, 40], [0, 10, 180, 90, 270, 5])
    result = locate(picks, stations, HALF_SPACE, settings=LocationSettings(max_distance_km=30))
    assert set(result.picks["station"]) == {"S0", "S1", "S2", "S3", "S4"}


def test_given_delays_are_added_however_their_column_is_spelled(tmp_path):
    picks, stations = scene(straight_s, 8, [3, 10, 18, 25])
    picks.loc[[0, 4], "time"] += pd.to_timedelta([0.2, 0.35], unit="s")
    delays = {"P Delay (s)": [0.2, 0, None, 0], "S_DELAY": [0.35, 0, 0, 0]}
    write_table(stations.assign(**delays), tmp_path / "stations.csv")
    assert miss_km(locate(picks, tmp_path / "stations.csv", HALF_SPACE).events.iloc[0], 8) < 0.01


def test_solved_delays_take_the_residuals_down_to_the_picks_noise():
    cluster = fault_cluster(60, 1, delay_s=0.15)
    data = (cluster.picks, cluster.stations, cluster.model)
    plain, solved = locate(*data), locate(*data, settings=LocationSettings(solve_delays=True))
    assert solved.events["rms_s"].median() < 0.03 < plain.events["rms_s"].median() / 3
    assert np.corrcoef(solved.stations["p_delay_s"], cluster.delays["p_delay_s"])[0, 1] > 0.8
    again = locate(cluster.picks, solved.stations, cluster.model)
    np.testing.assert_allclose(again.events["depth_km"], solved.events["depth_km"], atol=0.05)


def test_the_model_that_made_the_picks_ranks_first():
    cluster = fault_cluster(12, distance_km=(5, 120), delay_s=0, model=named_model("smvm"))
    names = ("mvm", "c11m", "smvm")
    table = compare_models(locate(cluster.picks, cluster.stations, name) for name in names)
    assert table["model"][0] == "smvm" and table["rms_s"][0] < table["rms_s"][1] / 3
    assert abs(table["trend_s_per_100_km"][0]) < 0.03


def test_calaveras_epicentres_agree_with_the_networks(reference_data, tmp_path, capsys):
    folder = reference_data / "location" / "calaveras"
    files = ["--stations", folder / "station.dat", "--model", folder / "hypoDD.inp"]
    arguments = ["locate", folder / "Calaveras.pha", *files, "--out", tmp_path, "--json"]
    assert main([str(word) for word in arguments]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["located"] == 308
    assert "Calaveras.pha, line 8931: station WRORV is unknown" in printed.err
    assert (tmp_path / "events.csv").read_bytes().startswith(b"event_id,")
    ours, theirs = read_events(tmp_path / "events.csv"), read_events(folder / "Calaveras.pha")
    assert ours["event_id"].tolist() == theirs["event_id"].tolist()
    plane = fault_plane(theirs)
    shift = (plane.project(ours) - plane.project(theirs))[["east_km", "north_km"]]
    assert np.median(np.linalg.norm(shift - shift.median(), axis=1)) < 0.5
    # The file's model is too slow: taken as exact, it puts every event some 6 km too deep.
    assert abs((ours["depth_km"] - theirs["depth_km"]).median()) < 2.2
    assert theirs["depth_km"].between(ours["low_km"], ours["high_km"]).mean() > 0.85
    assert (ours["high_km"] - ours["low_km"]).median() < 8.5


def test_the_command_compares_models_and_keeps_its_input(tmp_path, capsys):
    cluster = fault_cluster(5, delay_s=0, model=named_model("c11m"))
    tables = {"picks": cluster.picks, "stations": cluster.stations, "events": cluster.events}
    for name, table in tables.items():
        write_table(table, tmp_path / f"{name}.csv")
    models = ["--model", "mvm", "--model", "c11m"]
    assert main(["locate", str(tmp_path), *models, "--figure", "--out", str(tmp_path / "o")]) == 0
    assert "in model c11m" in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "o" / "models.csv")["model"].tolist() == ["c11m", "mvm"]
    assert (tmp_path / "o" / "residuals.png").stat().st_size > 10_000
    catalog = ["--events", str(tmp_path / "events.csv")]
    assert main(["locate", str(tmp_path), *catalog, "--out", str(tmp_path)]) == 2
    assert "this input would be overwritten" in capsys.readouterr().err


def test_faults_in_the_tables_are_named_with_file_and_line(tmp_path):
    picks, stations = scene(straight_s, 8, [3, 10, 18, 25])
    path, sites = tmp_path / "picks.csv", tmp_path / "stations.csv"
    write_table(pd.concat([picks, picks[:2].assign(event_id="few")]), path)
    with pytest.warns(SeisdepthWarning, match=r"picks.csv, line 5: station XX.S3 is unknown"):
        result = locate(path, stations[:3], HALF_SPACE)
    assert result.to_dict()["not_located"] == {
        "few": "it has 2 usable picks at 2 stations, and needs 4 at 3"
    }
    write_table(pd.concat([stations, stations[:1].assign(latitude=40.0)]), sites)
    with pytest.raises(InputError, match=r"stations.csv, line 6: station S0 is a duplicate"):
        locate(picks, sites, HALF_SPACE)
    write_table(pd.concat([picks, picks.assign(time=picks["time"] + pd.Timedelta(1, "h"))]), path)
    with pytest.raises(InputError, match=r"picks.csv, line 10: .* its id is a duplicate"):
        locate(path, stations, HALF_SPACE)
