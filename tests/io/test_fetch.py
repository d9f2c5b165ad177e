import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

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
BUSY = (503, {}, b"Error 503")


@pytest.fixture
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(fdsn_service, "time", SimpleNamespace(sleep=waits.append))
    return waits


@pytest.fixture
def centre(monkeypatch, waits):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    centre = DataCentre()
    centre.settings = FetchSettings(service=centre.url)
    yield centre
    centre.close()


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
@pytest.mark.parametrize("answered", [1, 3, 4, 6])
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
    centre.forbidden, centre.script = {"B"}, [None, None, (500, {}, b"Error 500")]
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
        ("q1 --distance 500 100", [], "least first"),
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
