import gzip
import pickle
import shutil
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime

from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import events_frame
from seisdepth.io.folders.assemble import folder_name
from seisdepth.io.folders.event import read_folder, records_from, write_folder
from seisdepth.io.formats.quakeml_writer import write_quakeml
from seisdepth.signal.gather import cut_gather

ORIGIN = UTCDateTime(2020, 1, 2, 3, 4, 5)
EVENT = f"event_id,time,latitude,longitude,depth_km,magnitude\nq,{ORIGIN},10,20,5,4\n"
STATIONS = "network,station,latitude,longitude,elevation_m\nXX,A,11,20,0\nXX,B,12,20,0\n"


def trace(station="A", samples=2000, start=ORIGIN, **sac):
    data = np.random.default_rng(0).integers(-999, 999, samples, dtype=np.int32)
    header = {"network": "XX", "station": station, "channel": "BHZ", "sampling_rate": 20}
    return Trace(data, {**header, "starttime": start, **({"sac": sac} if sac else {})})


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "séisme [1] *"
    (folder / "raw data").mkdir(parents=True)
    trace("A").write(str(folder / "a[z].ms"), format="MSEED")
    trace("B").write(str(folder / "raw data" / "b"), format="SAC")
    (folder / "event.csv").write_text(EVENT)
    (folder / "stations.csv").write_text(STATIONS)
    return folder


@pytest.fixture
def sac_folder(tmp_path):
    for station, latitude, height in (("A", 11, 0.842), ("B", 12, 1.47)):
        header = {"evla": 10, "evlo": 20, "evdp": 7000, "o": 3, "stlo": 20, "stel": height}
        sac = trace(station, stla=latitude, **header)
        sac.write(str(tmp_path / f"{station}.png"), format="SAC", byteorder=">")
    return tmp_path


def test_results_and_notes_beside_the_records_change_nothing(folder):
    event = read_folder(folder).event
    write_quakeml(events_frame([event]).assign(latitude=50), folder / "depth.xml")
    for name in ("depth.csv", "depth.png", "x.nc", "sheet.json", "README", "._a.ms"):
        (folder / name).write_text("event_id,time\n")
    (folder / "weight.dat").write_text("XX_A 111 1 1 1 1 1 0 0\nXX_B 222 1 1 1 1 1 0 0\n")
    with warnings.catch_warnings(action="error", category=SeisdepthWarning):
        records = read_folder(folder)
    assert records.event == event
    assert list(records.geometry.index) == ["XX.A", "XX.B"]
    assert records.model is None


class LeavesAMark:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_a_pickle_is_skipped_unopened(folder):
    (folder / "st.pickle").write_bytes(
        pickle.dumps(["obspy.core.stream", LeavesAMark(folder / "x")])
    )
    with pytest.warns(SeisdepthWarning, match="st.pickle"):
        assert len(read_folder(folder).stream) == 2
    assert not (folder / "x").exists()


@pytest.mark.parametrize("name", ["a[z].ms", "raw data/b"])
def test_a_file_cut_short_is_skipped_with_a_warning(folder, name):
    (folder / "broken").write_bytes((folder / name).read_bytes()[:700])
    with pytest.warns(SeisdepthWarning, match="broken"):
        assert len(read_folder(folder).stream) == 2


def test_packed_files_and_rarer_formats_are_read(folder):
    (folder / "a.gz").write_bytes(gzip.compress((folder / "a[z].ms").read_bytes()))
    trace("B").write(str(folder / "b.gse"), format="GSE2")
    assert len(read_folder(folder).stream) == 4


@pytest.mark.parametrize("kind", ["zip", "gztar"])
def test_waveforms_are_read_out_of_an_archive(folder, kind):
    shutil.make_archive(str(folder / "packed"), kind, folder / "raw data")
    (folder / "raw data" / "b").unlink()
    assert [trace.stats.station for trace in read_folder(folder).stream] == ["A", "B"]


def test_only_the_hour_of_the_event_is_kept_of_a_long_file(folder):
    trace("A", 2_500_000, ORIGIN - 40_000).write(str(folder / "a[z].ms"), format="MSEED")
    (kept,) = read_folder(folder).stream.select(station="A")
    assert ORIGIN - 1100 < kept.stats.starttime < ORIGIN - 899
    assert ORIGIN + 3599 < kept.stats.endtime < ORIGIN + 3800


@pytest.mark.parametrize("name", ["event.csv", "stations.csv", "model.csv", "picks.csv", "a.nd"])
def test_a_broken_table_is_an_error_though_the_headers_would_do(sac_folder, name):
    (sac_folder / name).write_text("1;2\n")
    with pytest.raises(InputError, match=name):
        read_folder(sac_folder)


def test_flags_beat_tables_which_beat_headers(sac_folder, tmp_path_factory):
    records = read_folder(sac_folder)
    assert (records.event.time, records.event.depth_km) == (ORIGIN + 3, 7)
    assert list(records.stations["elevation_m"]) == [842, 1470]

    (sac_folder / "Event.CSV").write_text(EVENT)
    (sac_folder / "stations.txt").write_text("station lat lon\nA 15 20\n")
    (sac_folder / "cus").write_text("30 3.5 6.3\n0 4.5 8.1\n")
    records = read_folder(sac_folder)
    assert (records.event.time, records.model.name) == (ORIGIN, "cus")
    assert list(records.stations["latitude"]) == [15, 12]

    quakeml = tmp_path_factory.mktemp("elsewhere") / "e.xml"
    write_quakeml(events_frame([records.event]).assign(latitude=9), quakeml)
    stations = pd.DataFrame({"station": ["B"], "latitude": [16], "longitude": [20]})
    with pytest.warns(SeisdepthWarning, match="XX.A"):
        records = read_folder(sac_folder, event=quakeml, stations=stations, model="yu2019")
    assert (records.event.latitude, records.model.name) == (9, "yu2019")
    assert list(records.stations["latitude"]) == [16]


def test_the_recorded_event_is_chosen_from_a_catalog(folder):
    (folder / "event.csv").write_text(EVENT + f"other,{ORIGIN + 86400},1,2,3,4\n")
    assert read_folder(folder).event.event_id == "q"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stations.csv": None}, "no coordinates for XX.A, XX.B"),
        ({"event.csv": None}, "nothing describes the event"),
        ({"a[z].ms": None, "raw data/b": None}, "no readable waveform"),
        ({"event.csv": EVENT.replace("T03", "T11")}, "UTC"),
        ({"event.csv": EVENT + f"r,{ORIGIN + 9},1,2,3,4\n"}, "2 of its 2 events"),
        ({"a.nd": "0 6 3.5\n", "b.nd": "0 5 3\n"}, "several velocity models"),
    ],
)
def test_an_unusable_folder_gets_one_clear_line(folder, files, message):
    for name, text in files.items():
        (folder / name).unlink() if text is None else (folder / name).write_text(text)
    with pytest.raises(InputError, match=message) as error:
        read_folder(folder)
    assert "\n" not in str(error.value)


def test_obspy_objects_make_records_that_survive_writing(tmp_path):
    stream = obspy.read()
    stream += Stream([trace("LONGNAME", start=stream[0].stats.starttime)])
    event = obspy.read_events()[0]
    event.origins[0].time = stream[0].stats.starttime
    inventory = obspy.read_inventory()
    inventory[0].code, inventory[0][0].code = "XX", "LONGNAME"
    picks = pd.DataFrame({"station": ["RJOB"], "phase": ["P"], "time": [event.origins[0].time + 4]})
    records = records_from(stream, event, inventory, "yu2019-sediments", picks)
    assert records.picks["network"][0] == "BW"
    write_folder(records, tmp_path)
    again = read_folder(tmp_path)
    assert (again.event, again.model.key) == (records.event, records.model.key)
    pd.testing.assert_frame_equal(again.picks, records.picks)
    before, after = (
        cut_gather(each, start_s=1, duration_s=20, dt_s=0.1, components="ZRT")
        for each in (records, again)
    )
    assert len(after.stations) == 2
    np.testing.assert_allclose(after.data, before.data, rtol=1e-4, atol=1e-12)


def test_folder_names_are_safe_and_distinct():
    ids = ["ci123", "2020.a-b", "a/b", "a_b", "a:b", "..", "../x", "CON", "", "é", "x" * 300]
    names = [folder_name(each) for each in ids]
    assert names[:2] == ids[:2]
    assert len(set(names)) == len(ids)
    assert all(name.isascii() and name[0] != "." and "/" not in name[:99] for name in names)


@pytest.mark.parametrize(
    ("name", "stations", "units"),
    [
        ("alsdorf_2002", 5, "m/s"),
        ("chile_2010_teleseismic", 960, "unknown"),
        ("cushing_2014a", 36, "m/s"),
        ("lahabra_2014", 17, "m/s"),
        ("mtcarmel_2008", 9, "m/s"),
    ],
)
def test_real_folders_read_without_a_warning(reference_data, name, stations, units):
    with warnings.catch_warnings(action="error", category=SeisdepthWarning):
        records = read_folder(reference_data / "depth" / name)
    assert len(records.stations) == stations
    nearest = records.geometry.index[:5]
    gather = cut_gather(records, start_s=0, duration_s=500, dt_s=0.5, codes=nearest)
    assert list(gather.stations["units"]) == [units] * 5


@pytest.mark.parametrize(
    ("name", "stations", "highest_m"),
    [("anchorage_2009", 68, 2050), ("nenana_2012", 51, 1909.4), ("uturuncu_2010", 12, 4811.5)],
)
def test_real_elevations_in_km_become_metres(reference_data, name, stations, highest_m):
    with pytest.warns(SeisdepthWarning, match="stel.*read as km") as told:
        records = read_folder(reference_data / "depth" / name)
    assert len(told) == 1
    assert (len(records.stations), records.stations["elevation_m"].max()) == (stations, highest_m)


def test_a_dataless_volume_describes_channels_that_only_file_names_give(reference_data):
    with warnings.catch_warnings(action="error", category=SeisdepthWarning):
        records = read_folder(reference_data / "depth" / "sanjuanbautista_1998")
    gather = cut_gather(records, start_s=0, duration_s=150, dt_s=0.5, components="ZRT")
    assert gather.valid.any(axis=2).sum(axis=0).tolist() == [10, 10, 10]
    corrected = gather.stations.query("units == 'm/s'")["station"]
    assert set(corrected) == {"BKS", "CMB", "KCC", "PKD"}  # all that the volume holds


def test_a_constant_that_contradicts_the_sensitivity_gives_way(reference_data):
    with pytest.warns(SeisdepthWarning, match="KKAR.*CONSTANT"):
        records = read_folder(reference_data / "depth" / "kambarata_2009")
    peaks = np.abs(cut_gather(records, start_s=0, duration_s=150, dt_s=0.2).data).max(axis=2)
    assert peaks.max() < 30 * peaks.min()
