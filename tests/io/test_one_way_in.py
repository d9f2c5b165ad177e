"""Every entry point that takes a kind of file gives the same table for it."""

import gzip

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Inventory, Network, Station

import fuzz_samples as samples
from seisdepth import read_catalog, read_folder, read_sequence, records_from
from seisdepth.backprojection import read_long_period
from seisdepth.earth.named_models import named_model
from seisdepth.io.events import events_frame, read_arrivals, read_events, read_picks
from seisdepth.io.stations import StationIndex, read_stations
from seisdepth.location.windows import EventWindows
from seisdepth.records import Event
from seisdepth.sequence.continuous import choose_channels
from seisdepth.sequence.detection import read_continuous
from seisdepth.signal.gather import cut_gather

pytestmark = pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")

CORE = [
    "event_id",
    "time",
    "latitude",
    "longitude",
    "depth_km",
    "magnitude",
    "strike",
    "dip",
    "rake",
]
PLACE = ["latitude", "longitude", "elevation_m"]
EVENT = Event(
    event_id="a", time=UTCDateTime(2008, 4, 18, 9, 36, 59), latitude=38, longitude=-88, depth_km=9
)
WITH_PICKS = ["QUAKEML", "PHASES", "ARCHIVE", "NORDIC", "NONLINLOC"]
EVENT_FILES = [*WITH_PICKS, "EVENTS", "EVENTS_IN_PARTS", "COMCAT", "SCEDC", "SPANISH", "ZMAP"]
EVENT_FILES += ["EVENT_DAT", "RELOC", "time,lat,lon,focal_depth,Md\n2008-04-18T09:36:59,1,2,3,4\n"]
STATION_FILES = ["STATIONS", "STATION_DAT", "HYPOINVERSE_STATIONS", "STATION0", "REAL_STATIONS"]


def record(time, network="IU", station="WCI", channel="BHZ", rate=20, location=""):
    codes = {"network": network, "station": station, "location": location, "channel": channel}
    data = np.random.default_rng(0).integers(-99, 99, 10 * rate, dtype="i4")
    return Trace(data, {**codes, "sampling_rate": rate, "starttime": UTCDateTime(time)})


def saved(folder, name):
    (path := folder / "sample.gz").write_bytes(gzip.compress(getattr(samples, name, name).encode()))
    return path


def folder_of(folder, event_id, trace):
    (folder / "all" / event_id).mkdir(parents=True)
    trace.write(str(folder / "all" / event_id / "a.mseed"), format="MSEED")
    return folder / "all"


def same(tables, columns):
    first, *others = (table.reindex(columns=columns).reset_index(drop=True) for table in tables)
    assert len(first)
    for table in others:
        pd.testing.assert_frame_equal(table, first, check_dtype=False)


@pytest.mark.parametrize("name", EVENT_FILES, ids=lambda name: name[:20])
def test_events(tmp_path, name):
    catalog = read_catalog(path := saved(tmp_path, name))
    trace = record(catalog["time"][0] - pd.Timedelta(5, "s"))
    stations = pd.DataFrame([{"station": "WCI", "latitude": 38, "longitude": -86}])
    folder = folder_of(tmp_path, first := catalog["event_id"][0].replace(" ", "_"), trace)
    tables = [
        catalog,
        read_events(path),
        read_events(catalog),
        read_sequence(folder, events=path).events,
    ]
    tables.append(read_continuous(Stream([trace]), events=path, stations=stations).events)
    if name in WITH_PICKS:
        tables.append(read_arrivals(path)[0].dropna(subset="latitude"))
    same(tables, CORE)
    alone = [read_folder(folder / first, event=path, stations=stations)]
    alone += [records_from(trace, path, stations)] if name != "ARCHIVE" else []  # it records two
    same([catalog[:1], *(events_frame([each.event]) for each in alone)], CORE)


@pytest.mark.parametrize("name", [*WITH_PICKS, "PICKS"])
def test_picks(tmp_path, name):
    picks = read_picks(path := saved(tmp_path, name))
    trace = record(picks["time"][0], station=picks["station"][0])
    stations = pd.DataFrame([{"station": trace.stats.station, "latitude": 38, "longitude": -86}])
    event = Event(
        event_id=picks["event_id"][0], time=trace.stats.starttime, latitude=0, longitude=0
    )
    continuous = read_continuous(Stream([trace]), events=event, stations=stations, picks=path)
    names = ["event_id", "station", "phase", "time", "weight", "polarity", "error_s"]
    same([picks, read_arrivals(path)[1], read_picks(picks), continuous.picks], names)
    own = records_from(trace, event, stations, picks=path).picks
    same([picks[picks["event_id"] == event.event_id], own], names)


def placed_by_all(tmp_path, source, trace):
    """Return where each entry point puts the station of a trace."""
    folder = folder_of(tmp_path, "a", trace)
    table, stats = read_stations(source, lines=True), trace.stats
    pick = pd.DataFrame([{name: stats[name] for name in ("network", "station", "location")}])
    return [
        table.iloc[StationIndex(table).rows(pick, "picks", np.array([EVENT.time.timestamp]))],
        read_folder(folder / "a", event=EVENT, stations=source).stations,
        records_from(trace, EVENT, source).stations,
        read_sequence(folder, events=EVENT, stations=source)["a"].stations,
        read_continuous(folder / "a", events=EVENT, stations=source).stations,
        read_long_period(folder / "a", stations=source).stations,
    ]


@pytest.mark.parametrize("name", STATION_FILES)
def test_stations(tmp_path, name):
    listed = read_stations(path := saved(tmp_path, name))[:1]
    trace = record(EVENT.time, listed["network"][0] or "XX", listed["station"][0])
    tables = [listed, *placed_by_all(tmp_path, path, trace)]
    same(tables[:-1], PLACE)
    same(tables, PLACE[:2])


def test_the_sensor_and_the_epoch_in_force_count_everywhere(tmp_path):
    def channel(location, latitude, year, depth_m):
        start = UTCDateTime(year, 1, 1)  # no epoch was ever closed
        return Channel("BHZ", location, latitude, -86, 200 - depth_m, depth_m, start_date=start)

    channels = [channel("00", 38.2, 2005, 0), channel("10", 38.1, 1990, 900)]
    channels += [channel("10", 38.2, 2005, 900), channel("10", 38.3, 2015, 900)]
    inventory = Inventory([Network("IU", [Station("WCI", 38.3, -86, 200, channels)])])
    inventory.write(str(path := tmp_path / "s.xml"), format="STATIONXML")
    tables = placed_by_all(tmp_path, path, record(EVENT.time, location="10"))
    assert [table["latitude"].item() for table in tables] == [38.2] * 6
    assert [table["elevation_m"].item() for table in tables[:-1]] == [-700] * 5


def test_every_method_chooses_the_seismometer():
    rates = {"HDF": 100, "HNZ": 200, "BHZ": 40, "LHZ": 1}
    stream = Stream([record(EVENT.time, channel=code, rate=rate) for code, rate in rates.items()])
    stations = read_stations(pd.DataFrame([{"station": "WCI", "latitude": 38.1, "longitude": -88}]))
    windows = EventWindows(events_frame([EVENT]), stream, stations, named_model(), None)
    assert [each.channels for each in windows.recorders()] == [("IU.WCI..BHZ",)]
    continuous = read_continuous(stream, events=EVENT, stations=stations)
    assert list(choose_channels(continuous, (2, 8))["channel"]) == ["IU.WCI..BHZ"]
    cuts = [
        cut_gather(
            records_from(each, EVENT, stations), start_s=1, duration_s=5, dt_s=0.05, band_hz=(2, 8)
        )
        for each in (stream, stream.select(channel="BHZ"))
    ]
    np.testing.assert_array_equal(cuts[0].data, cuts[1].data)


def test_a_list_of_channels_gives_their_axes_and_units():
    stream = Stream([record(EVENT.time, channel=code) for code in ("BHZ", "HNZ")])
    table = pd.DataFrame({"channel": ["HNZ", "BHZ"], "units": ["gal", "nm/s"], "Dip": [-90, 90]})
    table = table.assign(network="IU", station="WCI", lat=39, lon=-88, Azimuth=0)
    gather = cut_gather(records_from(stream, EVENT, table), start_s=1, duration_s=5, dt_s=0.05)
    assert gather.stations["units"].item() == "m/s"
    slope = np.polyfit(stream[0].data[20:120], gather.data[0, 0], 1)[0]
    assert slope == pytest.approx(-1e-9, rel=0.15)  # less what would alias
    assert "units" not in stream[0].stats
