"""Picks and depths from arrival times: on synthetic records of straight rays, and on real ones."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime
from pyproj import Geod

from seisdepth import Event, EventRecords, find_depth, read_folder, write_folder
from seisdepth.cli import main
from seisdepth.depth.arrivals import ArrivalSettings, arrival_depth, pick_arrivals
from seisdepth.depth.known import Known
from seisdepth.depth.methods import METHODS
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.figures import plot_arrival_depth

ORIGIN, PLACE = UTCDateTime(2022, 3, 1, 12), (44.0, -110.0)
VP, VS = 6.15, 3.42  # of a half-space, which is none of the crusts that the method tries
DISTANCES_KM = (4, 9, 15, 22, 31, 44, 60, 85)


def scene(depth_km=9.0, distances_km=DISTANCES_KM, height_km=0.0, size=1.0, components="ZNE"):
    """Return noisy records of a P and an S wavelet with coda; P is up at every other station."""
    rng, time_s = np.random.default_rng(0), np.arange(-70, 110, 0.02)
    rows, stream = [], Stream()
    for k, distance_km in enumerate(distances_km):
        east, north, _ = Geod(ellps="WGS84").fwd(*PLACE[::-1], 137.5 * k, 1000 * distance_km)
        rows.append(("XX", f"S{k}", north, east, 1000 * height_km))
        for letter in components:
            data = rng.normal(size=time_s.size)
            shares = (60 * (-1) ** k, 50) if letter == "Z" else (20, 250)
            for speed, share in zip((VP, VS), shares, strict=True):
                after_s = (time_s - np.hypot(distance_km, depth_km + height_km) / speed).clip(0)
                wave = np.sin(3.5 * speed * after_s) * np.exp(-2 * after_s)
                coda = rng.normal(size=time_s.size) * np.tanh(after_s) * np.exp(-after_s / 6)
                data += size * share * (wave + 0.25 * coda)
            header = {"network": "XX", "station": f"S{k}", "channel": f"HH{letter}"}
            stream += Trace(data, header | {"delta": 0.02, "starttime": ORIGIN - 70})
    columns = ["network", "station", "latitude", "longitude", "elevation_m"]
    event = Event(event_id="e", time=ORIGIN, latitude=PLACE[0], longitude=PLACE[1])
    event = replace(event, ground_elevation_m=0.0)
    return EventRecords(event=event, stream=stream, stations=pd.DataFrame(rows, columns=columns))


def with_event(records, **changes):
    return replace(records, event=replace(records.event, **changes))


def misses_s(picks, depth_km=9.0):
    path_km = np.hypot(np.take(DISTANCES_KM, picks["station"].str[1:].astype(int)), depth_km)
    time_s = (picks["time"] - pd.Timestamp(ORIGIN.ns, tz="UTC")).dt.total_seconds()
    return time_s - path_km / picks["phase"].map({"P": VP, "S": VS})


@pytest.fixture(scope="module")
def records():
    return scene()


@pytest.fixture(scope="module")
def result(records):
    return arrival_depth(records)


class TestPicks:
    def test_every_wave_is_picked_within_its_error_and_with_its_sign(self, result):
        picks = result.picks
        assert picks["phase"].tolist() == 8 * ["P", "S"] and picks["automatic"].all()
        assert (misses_s(picks).abs() < 2 * picks["error_s"] + 0.02).all()
        assert picks["error_s"][::2].max() < 0.05 and picks["error_s"][1::2].max() < 0.5
        assert picks["polarity"].tolist() == 4 * [1, 0, -1, 0]

    def test_accelerometers_and_vertical_records_count(self):
        records = scene(components="Z")
        for trace in records.stream:
            trace.data = np.diff(trace.data, prepend=trace.data[0])
            trace.stats.channel = "HNZ"
        picks = pick_arrivals(records).query("phase == 'P'")
        assert misses_s(picks).abs().max() < 0.05 and picks["polarity"].tolist() == 4 * [1, -1]

    def test_the_users_picks_win_and_one_of_no_weight_bars_its_wave(self, records, result):
        own = result.picks.loc[[0, 3], ["event_id", "network", "station", "phase", "time"]]
        own = own.assign(phase=["Pg", "S"], weight=[1.0, 0.0])
        own["time"] += pd.Timedelta(0.04, "s")
        found = arrival_depth(replace(records, picks=own))
        assert len(found.picks) == 16 and found.picks["automatic"].sum() == 14
        assert found.picks["time"][:2].tolist() == own["time"].tolist()
        assert found.residuals.query("code == 'XX.S1'")["phase"].tolist() == ["P"]

    def test_a_function_replaces_the_picker(self, records):
        def picker(given):
            path_km = np.hypot(given.geometry["distance_km"], 20)
            times = {"P": path_km / VP, "S": path_km / VS}
            rows = [(c[3:], w, str(ORIGIN + s)) for w in "PS" for c, s in times[w].items()]
            return pd.DataFrame(rows, columns=["station", "phase", "time"])

        settings = {"arrivals": ArrivalSettings(picker=picker)}
        found = find_depth(records, "arrivals", settings=settings)
        assert found.low_km < 20 < found.high_km and found.low_km > 14
        with pytest.raises(InputError, match="The picker returned a list"):
            pick_arrivals(records, ArrivalSettings(picker=lambda _: []))

    def test_the_command_writes_what_locate_and_depth_read(self, records, tmp_path, capsys):
        folder, out = tmp_path / "event", tmp_path / "out"
        write_folder(records, folder)
        before = sorted(folder.iterdir())
        assert main(["pick", str(folder), "--out", str(out), "--json"]) == 0
        assert len(json.loads(capsys.readouterr().out)["picks"]) == 16
        assert sorted(folder.iterdir()) == before
        assert main(["locate", str(out), "--out", str(tmp_path / "located")]) == 0
        located = pd.read_csv(tmp_path / "located" / "events.csv").iloc[0]
        assert located.low_km < 9 < located.high_km < located.low_km + 6

        assert main(["pick", str(folder), "--out", str(folder)]) == 0
        edited = pd.read_csv(folder / "picks.csv").assign(weight=[0, 0, *14 * [1]])
        edited.to_csv(folder / "picks.csv", index=False)
        found = arrival_depth(folder)
        assert "XX.S0" not in found.stations_used and found.picks["automatic"].all()
        np.testing.assert_allclose(found.picks["error_s"], edited["error_s"])
        assert found.picks["polarity"].tolist() == edited["polarity"].tolist()
        assert main(["pick", str(folder), "--out", str(folder)]) == 2
        assert "this input would be overwritten" in capsys.readouterr().err


class TestDepth:
    def test_a_near_station_gives_the_depth_in_a_wrong_model(self, result):
        assert result.quality in ("good", "fair") and result.low_km < 9 < result.high_km
        assert result.depth_km == pytest.approx(9, abs=1.2)
        assert abs(result.origin_shift_s) < 0.5 and result.moved_km < 1 and not result.input_doubt
        assert len(plot_arrival_depth(result).axes) == 3
        json.dumps(result.to_dict(), allow_nan=False)

    def test_depth_counts_from_the_ground_and_not_from_the_stations(self):
        high = scene(height_km=3)
        below_valley = arrival_depth(high).depth_km
        below_stations = arrival_depth(with_event(high, ground_elevation_m=None)).depth_km
        assert below_valley == pytest.approx(9, abs=1.2)
        assert below_stations == pytest.approx(12, abs=1.5)

    def test_a_source_at_the_surface_is_not_put_below_it(self):
        assert arrival_depth(scene(0.0)).low_km < 0.1

    def test_far_stations_leave_the_upper_crust_flat(self):
        found = arrival_depth(scene(4.0, (70, 80, 95, 110, 120, 130)))
        assert not found.resolved and "too far to tell depths of 0 to 29 km" in found.reason
        crust = found.likelihood.sel(depth_km=slice(0, 20))
        assert crust.min() > 0.95 * crust.max()

    def test_a_wrong_clock_at_the_nearest_station_moves_nothing(self, records):
        stream = records.stream.copy()
        for trace in stream.select(station="S0"):
            trace.stats.starttime += 6
        found = arrival_depth(replace(records, stream=stream))
        assert found.low_km < 9 < found.high_km and "XX.S0" not in found.stations_used
        assert misses_s(found.picks[:1]).item() == pytest.approx(6, abs=0.05)

    def test_a_users_teleseismic_picks_are_not_timed_in_flat_layers(self):
        far = scene(distances_km=(4000, 5000, 6000, 7000), size=0, components="Z")
        times = pd.Timestamp(ORIGIN.ns, tz="UTC") + pd.to_timedelta([420, 494, 563, 625], "s")
        picks = far.stations.assign(event_id="e", phase="P", time=times, weight=1.0, note="mine")
        found = arrival_depth(replace(far, picks=picks))
        assert found.origin_shift_s is None and found.reason == "No station is within 1300 km."
        assert found.picks["note"].tolist() == 4 * ["mine"]

    def test_later_methods_are_told_of_a_source_in_the_mantle(self, records, result):
        deep, method = scene(90.0), METHODS["arrivals"]
        told = method.pass_on(Known(records=deep), arrival_depth(deep))
        assert "below the crust" in told.no_crustal_phases
        told = method.pass_on(Known(records=records), result)
        assert not told.no_crustal_phases and len(told.records.picks) == 16
        assert told.records.event.time == ORIGIN


class TestDoubts:
    @pytest.mark.parametrize(("error_s", "words"), [(10, "s too late"), (-50, "s too early")])
    def test_a_wrong_origin_time_is_named_and_mended(self, records, result, error_s, words):
        wrong = with_event(records, time=ORIGIN + error_s)
        found = arrival_depth(wrong)
        assert words in found.input_doubt
        assert found.depth_km == pytest.approx(result.depth_km, abs=0.3)
        told = METHODS["arrivals"].pass_on(Known(records=wrong), found)
        assert abs(told.records.event.time - ORIGIN) < 0.5

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"longitude": 110.0}, "longitude seems to have the wrong sign"),
            ({"latitude": -44.0}, "latitude seems to have the wrong sign"),
            ({"latitude": 46.0}, "come from about latitude 44.0, longitude -110.0"),
        ],
    )
    def test_a_wrong_epicentre_is_named(self, records, changes, words):
        found = arrival_depth(with_event(records, **changes))
        assert words in found.input_doubt and found.likelihood is None

    def test_swapped_coordinates_are_named(self, records):
        stations = records.stations.assign(longitude=records.stations["longitude"] + 130)
        swapped = with_event(replace(records, stations=stations), latitude=20.0, longitude=44.0)
        with pytest.warns(SeisdepthWarning, match="seem to be swapped"):
            assert pick_arrivals(swapped).empty

    def test_records_without_the_event_are_told_from_a_weak_one(self):
        noise = scene(size=0)
        assert "No P wave stands out" in arrival_depth(noise).input_doubt
        early = with_event(noise, time=ORIGIN - 7200)
        assert "they start 2.0 hours after P is due" in arrival_depth(early).input_doubt


@pytest.mark.filterwarnings("ignore::seisdepth.SeisdepthWarning")
@pytest.mark.parametrize("name", ["orcas_2025", "delaware_2024", "ipoc_2007"])
def test_real_events_under_a_station_get_a_useful_depth(reference_data, name):
    known = pd.read_csv(reference_data / "depth" / "reference.csv", index_col="name").loc[name]
    found = arrival_depth(read_folder(reference_data / "depth" / name))
    assert found.low_km < (known.low_km + known.high_km) / 2 < found.high_km
    assert found.quality in ("good", "fair") and not found.input_doubt


@pytest.mark.filterwarnings("ignore::seisdepth.SeisdepthWarning")
def test_a_real_explosion_is_not_ruled_off_the_surface(reference_data):
    found = arrival_depth(reference_data / "depth" / "kambarata_2009")
    assert not found.resolved and found.likelihood[0] > 0.9 * found.likelihood.max()


@pytest.mark.filterwarnings("ignore::seisdepth.SeisdepthWarning")
def test_real_picks_agree_with_the_analysts_in_the_headers(reference_data):
    records = read_folder(reference_data / "depth" / "ipoc_2007")
    ours, misses = pick_arrivals(replace(records, picks=None)), {"P": [], "S": []}
    for pick in ours.itertuples():
        stats = records.stream.select(station=pick.station)[0].stats
        if (marked_s := stats.sac.get({"P": "a", "S": "t0"}[pick.phase])) is not None:
            theirs = stats.starttime - stats.sac.b + marked_s
            misses[pick.phase].append(abs(UTCDateTime(pick.time.timestamp()) - theirs))
    assert len(misses["P"]) >= 5 and np.median(misses["P"]) < 0.1
    assert len(misses["S"]) >= 3 and np.median(misses["S"]) < 0.5
