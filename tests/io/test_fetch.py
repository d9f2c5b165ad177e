import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from obspy.clients.fdsn import client

from fdsn_mock import EVENTS, RATE_HZ, START, DataCentre, counts
from seisdepth.cli import main
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.io.fdsn import service as fdsn_service
from seisdepth.io.fdsn.fetch import fetch_event, fetch_sequence
from seisdepth.io.fdsn.plan import FetchSettings
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.folders.event import read_folder
from seisdepth.signal.gather import cut_gather

SPAN = {"region": (179, -179, -1, 1), "start": "2020-01-01", "end": "2020-01-05"}
BUSY, FAILS = (503, {}, b"Error 503"), (500, {}, b"Error 500")


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(fdsn_service, "time", SimpleNamespace(sleep=waits.append))
    return waits


@pytest.fixture
def centre(monkeypatch, waits):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    centre = DataCentre()
    centre.settings = FetchSettings(service=centre.url, distance_km=(0, 600))
    yield centre
    centre.close()


@pytest.fixture
def other():
    other = DataCentre()
    other.stations = {"D": 2.0, "A": 1.0}
    yield other
    other.close()


def ids(folder):
    return sorted(trace.id for trace in read_folder(folder).stream)


def test_an_event_id_gives_a_folder_that_the_methods_read(centre, tmp_path, capsys):
    command = ["fetch", "q1", "--out", str(tmp_path), "--service", centre.url, "--json"]
    assert main(command) == 0
    assert json.loads(capsys.readouterr().out)["stations"] == {"q1": 3}
    records = read_folder(tmp_path)
    assert (records.event.time, records.event.depth_km) == (EVENTS["q1"][0], 9)
    gather = cut_gather(records, start_s=-60, duration_s=200, dt_s=0.5)
    assert gather.valid.all()
    assert list(gather.stations["units"]) == ["m/s"] * 3

    centre.requests.clear()
    assert main(command) == 0
    assert centre.requests == []


def test_a_silent_sensor_gives_way_to_the_next_and_is_not_asked_again(centre, tmp_path):
    centre.silent = {"A.BHZ", "B.BHZ", "B.HHZ"}
    fetch_event("q1", tmp_path, centre.settings)
    assert ids(tmp_path) == ["XX.A..HHZ", "XX.C..BHZ"]
    centre.requests.clear()
    assert fetch_event("q1", tmp_path, centre.settings).downloaded == 0
    assert centre.requests == []


def test_a_busy_service_is_waited_for_as_long_as_it_asks(centre, tmp_path, waits):
    cut_off = (200, {"Content-Length": 9999}, b"half")
    centre.script = [(429, {"Retry-After": "17"}, b""), BUSY, None, None, cut_off]
    with pytest.warns(SeisdepthWarning, match="trying again"):
        fetch_event("q1", tmp_path, centre.settings)
    assert waits == [17, 2, 1]
    assert len(ids(tmp_path)) == 3


def test_what_is_too_large_is_split_and_joined_again(centre, tmp_path):
    centre.most_events, centre.most_channels, centre.most_seconds = 1, 2, 200
    fetched = fetch_sequence(tmp_path, centre.settings, **SPAN)
    assert list(fetched.events["stations"]) == [3, 3, 3]
    for trace in read_folder(tmp_path / "q1").stream:
        first = round((trace.stats.starttime - START) * RATE_HZ)
        assert len(trace) > 250 * RATE_HZ
        np.testing.assert_array_equal(trace.data, counts(first, len(trace)))


@pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")
@pytest.mark.parametrize("answered", [1, 7, 8, 10])
def test_an_interrupted_sequence_goes_on_and_downloads_nothing_twice(centre, tmp_path, answered):
    centre.script = [None] * answered + [BUSY] * 6
    with pytest.raises(fdsn_service.ServiceError, match="same command"):
        fetch_sequence(tmp_path, centre.settings, **SPAN)
    fetch_sequence(tmp_path, centre.settings, **SPAN)
    assert len(centre.served) == len(set(centre.served)) == 9 + 3  # responses are shared
    assert list(read_events(tmp_path / "events.csv")["event_id"]) == list(EVENTS)
    for name in EVENTS:
        records = read_folder(tmp_path / folder_name(name))
        assert (records.event.event_id, len(records.stream)) == (name, 3)
        assert len(records.inventory.get_contents()["channels"]) == 3


def test_one_refused_station_or_event_stops_nothing(centre, tmp_path):
    centre.forbidden, centre.script = {"B"}, [None] * 6 + [FAILS] * 6
    with pytest.warns(SeisdepthWarning):
        fetched = fetch_sequence(tmp_path, centre.settings, **SPAN)
    assert (list(fetched.failed), list(fetched.events["stations"])) == (["q1"], [0, 2, 2])
    centre.forbidden = set()
    assert fetch_sequence(tmp_path, centre.settings, **SPAN).downloaded == 5


def test_few_stations_lie_far_apart_and_more_add_only_the_rest(centre, tmp_path):
    fetch_event("q1", tmp_path, replace(centre.settings, max_stations=2))
    assert ids(tmp_path) == ["XX.A..BHZ", "XX.C..BHZ"]
    assert fetch_event("q1", tmp_path, centre.settings).downloaded == 1


def test_no_data_is_an_answer(centre, tmp_path):
    assert fetch_sequence(tmp_path, centre.settings, **SPAN | {"end": START + 1}).events.empty
    with pytest.warns(SeisdepthWarning, match="no open waveforms"):
        fetched = fetch_event("q1", tmp_path, replace(centre.settings, distance_km=(900, 999)))
    assert list(fetched.events["stations"]) == [0]


def test_a_folder_is_not_mixed_with_another_event_or_a_newer_format(centre, tmp_path):
    fetch_event("q1", tmp_path, centre.settings)
    with pytest.raises(InputError, match="holds event q1"):
        fetch_event("q3", tmp_path, centre.settings)
    (tmp_path / "fetch.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="newer"):
        fetch_event("q1", tmp_path, centre.settings)


@pytest.mark.parametrize(
    ("arguments", "script", "message"),
    [
        ("nothing", [], "no event 'nothing'"),
        ("q1", [(200, {}, b"<html>Log in</html>")], "cannot be read"),
        ("", [], "either an event id"),
        ("q1 --distance 500 100", [], "lower end first"),
        ("--region 0 1 5 4 --start 2020-01-01 --end 2020-01-02", [], "west, east"),
        ("--region 0 1 4 5 --start 01/02/2020 --end 2020-03-02", [], "day or the month"),
    ],
)
def test_bad_input_gets_one_line(centre, tmp_path, capsys, arguments, script, message):
    centre.script = list(script)
    out = tmp_path / "out"
    assert main(["fetch", *arguments.split(), "--out", str(out), "--service", centre.url]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not out.exists()


def test_stations_without_data_are_replaced_until_there_are_enough(centre, tmp_path):
    centre.stations = {f"S{n}": 0.3 * n for n in range(1, 13)}
    centre.silent = {f"S{n}.{code}" for n in range(1, 13) if n % 3 != 2 for code in ("BHZ", "HHZ")}
    settings = replace(centre.settings, max_stations=3)
    assert list(fetch_event("q1", tmp_path, settings).events["stations"]) == [3]
    centre.requests.clear()
    assert (fetch_event("q1", tmp_path, settings).downloaded, centre.requests) == (0, [])


@pytest.mark.parametrize("answered", [0, 1, 3])
def test_a_service_that_always_fails_is_waited_for_and_ends_in_an_error(
    centre, tmp_path, waits, answered
):
    centre.script = [None] * answered + [FAILS] * 99
    assert main(["fetch", "q1", "--out", str(tmp_path), "--service", centre.url]) == 2
    assert len(waits) >= len(centre.requests) - answered - 1 > 0 < min(waits)


def test_a_station_that_needs_a_login_costs_only_itself(centre, tmp_path):
    centre.forbidden, centre.denial = {"B"}, 401
    with pytest.warns(SeisdepthWarning, match="XX.B..BHZ was skipped"):
        fetch_event("q1", tmp_path, centre.settings)
    assert ids(tmp_path) == ["XX.A..BHZ", "XX.C..BHZ"]


def test_a_short_record_is_asked_for_until_it_is_whole(centre, tmp_path):
    for sent_s, downloaded in ((100, 3), (50, 0), (np.inf, 3), (np.inf, 0)):
        centre.sent_s = sent_s
        assert fetch_event("q1", tmp_path, centre.settings).downloaded == downloaded
    assert min(map(len, read_folder(tmp_path).stream)) > 250 * RATE_HZ


@pytest.mark.parametrize("cap", [1, 2])
def test_a_silent_limit_on_events_cuts_nothing(centre, tmp_path, cap):
    centre.cap = cap
    span = SPAN | {"region": (-180, 180, -1, 1)}
    assert list(fetch_sequence(tmp_path, centre.settings, **span).events["event_id"]) == list(
        EVENTS
    )


@pytest.mark.parametrize(("magnitude", "last"), [(4.5, "PN"), (5.5, "TELE")])
def test_by_default_the_distances_are_those_of_the_depth_methods(centre, tmp_path, magnitude, last):
    centre.stations = {"A": 1.0, "BETWEEN": 20.0, "PN": 8.0, "TELE": 60.0}
    centre.magnitude = magnitude
    fetch_event("q1", tmp_path, FetchSettings(service=centre.url))
    assert list(read_folder(tmp_path).geometry["station"]) == list(dict.fromkeys(["A", "PN", last]))


@pytest.mark.parametrize("way", ["", "/irisws/fedcatalog/1", "/eidaws/routing/1"])
def test_several_centres_named_or_routed_fill_one_folder(centre, other, tmp_path, way):
    centre.others, centre.silent = [centre, other], {"A.BHZ", "A.HHZ"}
    services = f"{centre.url},{centre.url + way if way else other.url}"
    assert not fetch_event("q1", tmp_path, replace(centre.settings, service=services)).failed
    assert ids(tmp_path) == [f"XX.{name}..BHZ" for name in "ABCD"]
    assert len(read_folder(tmp_path).inventory.get_contents()["channels"]) == 4
    assert len([each for each in centre.served if each[:2] == ("waveform", "B")]) == 1


def test_a_centre_that_is_down_stops_no_other_and_is_tried_next_time(centre, other, tmp_path):
    settings = replace(centre.settings, service=f"{centre.url},{other.url}")
    other.script = [BUSY] * 6
    with pytest.warns(SeisdepthWarning):
        first = fetch_event("q1", tmp_path, settings)
    assert (list(first.failed), first.downloaded) == (["q1"], 3)
    again = fetch_event("q1", tmp_path, settings)
    assert (again.failed, again.downloaded) == ({}, 1)


def test_earthscope_is_known_whatever_obspy_knows(monkeypatch):
    monkeypatch.delitem(client.URL_MAPPINGS, "EARTHSCOPE", raising=False)
    assert fdsn_service.Service("EARTHSCOPE").host == "service.earthscope.org"
