import numpy as np
import obspy
import pandas as pd
import pytest
from obspy import Inventory, Stream, Trace, UTCDateTime
from obspy.core.inventory import Channel, Network, Response, Station

from seisdepth._units import ground_unit
from seisdepth.errors import SeisdepthWarning
from seisdepth.io.folders.event import read_folder, records_from, write_folder
from seisdepth.records import Event, EventRecords
from seisdepth.signal.clipping import clipped_samples
from seisdepth.signal.filters import bandpass
from seisdepth.signal.gather import cut_gather
from seisdepth.signal.response import instrument_of

ORIGIN = UTCDateTime(2020, 1, 1)
EVENT = Event(event_id="q", time=ORIGIN, latitude=0, longitude=0)
GEOPHONE = Response.from_paz([0, 0], [-4.44 + 4.44j, -4.44 - 4.44j], 1e9, 10, "M/S", "COUNTS", 10)


def pulse(time_s, centre_s=30.0):
    x = np.pi * (time_s - centre_s)
    return (1 - 2 * x**2) * np.exp(-(x**2))


def wave(time_s):
    return np.cos(2 * np.pi * 0.5 * time_s) + 0.3 * np.cos(2 * np.pi * 1.13 * time_s)


def trace(signal, channel="BHZ", rate=40.0, span=(-20.013, 100), **header):
    time_s = np.arange(*span, 1 / rate)
    codes = {"network": "XX", "station": "A", "channel": channel}
    return Trace(
        signal(time_s), {**codes, "sampling_rate": rate, "starttime": ORIGIN + span[0], **header}
    )


def cut(*traces, channels=None, units="", **options):
    """Cut the records of a station due east of the event, so that R is east and T south."""
    row = {"network": "XX", "station": "A", "latitude": 0, "longitude": 3, "units": units}
    inventory = channels and Inventory([Network("XX", [Station("A", 0, 3, 0, channels)])])
    records = EventRecords(
        event=EVENT, stream=Stream(list(traces)), stations=pd.DataFrame([row]), inventory=inventory
    )
    return cut_gather(records, **{"start_s": 10, "duration_s": 40, "dt_s": 0.1, **options})


def channel(code, azimuth=0, dip=-90, **more):
    return Channel(code, "", 0, 3, 0, 0, azimuth, dip, **more)


@pytest.mark.parametrize("seed", range(8))
def test_any_rate_lands_on_the_grid_without_aliases_or_trend(seed):
    rng = np.random.default_rng(seed)
    rate, dt_s = rng.choice([20, 40, 62.5, 19.9998, 100]), rng.uniform(0.06, 0.11)

    def signal(t):
        return pulse(t) + np.sin(2 * np.pi * 9.2 * t) + 500 + 3 * t

    gather = cut(trace(signal, rate=rate), dt_s=dt_s, start_s=rng.uniform(5, 15))
    assert gather.valid.all()
    np.testing.assert_allclose(gather.data[0, 0], pulse(gather.time_s[0]), atol=1e-3)


def test_a_turned_and_upturned_sensor_is_rotated():
    up, east, south = (lambda t, c=c: pulse(t, c) for c in (20, 30, 40))

    def along(azimuth):
        a = np.radians(azimuth)
        return lambda t: np.sin(a) * east(t) - np.cos(a) * south(t)

    traces = trace(lambda t: -up(t)), trace(along(25), "BH1"), trace(along(295), "BH2")
    channels = [channel("BHZ", 0, 90), channel("BH1", 25, 0), channel("BH2", 295, 0)]
    gather = cut(*traces, channels=channels, components="ZRT")
    expected = [f(gather.time_s[0]) for f in (up, east, south)]
    np.testing.assert_allclose(gather.data[0], expected, atol=1e-3)
    unknown = cut(*traces, components="ZRT")
    assert unknown.valid[0].any(axis=1).tolist() == [True, False, False]


@pytest.mark.parametrize(("cmpaz", "sign"), [(180.0, 1), (90.0, 1), (359.9, -1)])
def test_a_rotated_trace_follows_its_header_unless_that_is_stale(cmpaz, sign):
    gather = cut(trace(pulse, "BHT", sac={"cmpaz": cmpaz, "cmpinc": 90}), components="T")
    np.testing.assert_allclose(gather.data[0, 0], sign * pulse(gather.time_s[0]), atol=1e-3)


def geophone_counts(time_s):
    frequency = np.fft.rfftfreq(time_s.size, time_s[1] - time_s[0])
    response = GEOPHONE.get_evalresp_response_for_frequencies(frequency, "VEL")
    noise = np.random.default_rng(0).normal(size=time_s.size)  # or the quiet would look like a gap
    return (np.fft.irfft(np.fft.rfft(1e-4 * pulse(time_s)) * response, time_s.size) + noise).round()


def test_the_response_in_force_is_removed_once():
    wrong = Response.from_paz([], [], 5.0, 1, "M/S", "COUNTS")
    channels = [
        channel("BHZ", response=wrong, end_date=ORIGIN - 86400),
        channel("BHZ", response=GEOPHONE, start_date=ORIGIN - 86400),
    ]
    raw, corrected = trace(geophone_counts), trace(lambda t: 1e-4 * pulse(t))
    for traces, units in (([raw], "m/s"), ([corrected], "unknown"), ([corrected, raw], "m/s")):
        gather = cut(*traces, channels=channels, band_hz=(0.2, 3))
        np.testing.assert_allclose(gather.data[0, 0], 1e-4 * pulse(gather.time_s[0]), atol=1e-6)
        assert gather.stations["units"].item() == units


def test_stated_units_are_converted_to_velocity_in_metres():
    def displacement_cm(t):
        return 100 * (t - 30) * np.exp(-((np.pi * (t - 30)) ** 2))

    gather = cut(trace(displacement_cm), units="cm", band_hz=(0.2, 3))
    np.testing.assert_allclose(gather.data[0, 0], pulse(gather.time_s[0]), atol=2e-3)
    assert gather.stations["units"].item() == "m/s"


@pytest.mark.parametrize("kind", ["split", "masked", "nan", "zeros", "conflict"])
def test_every_kind_of_gap_is_marked(kind):
    whole = trace(lambda t: wave(t) + 50, span=(-20, 100))
    parts = [whole.slice(None, ORIGIN + 20), whole.slice(ORIGIN + 25)]
    if kind == "masked":
        parts = Stream(parts).merge()
    elif kind == "conflict":
        parts = [whole.slice(None, ORIGIN + 25).copy(), whole.slice(ORIGIN + 20)]
        parts[0].data[1601:] += 1
    elif kind != "split":
        whole.data[1601:1800] = np.nan if kind == "nan" else 0
        parts = [whole]
    gather = cut(*parts)
    time_s, valid, data = gather.time_s[0], gather.valid[0, 0], gather.data[0, 0]
    assert not valid[(time_s > 20.05) & (time_s < 24.95)].any()
    assert not data[~valid].any()
    away = np.abs(time_s - 22.5) > 2.8
    assert valid[away].all()
    np.testing.assert_allclose(data[away], wave(time_s[away]), atol=0.06)


def test_duplicates_and_adjoining_files_read_as_one_trace():
    whole = trace(wave, span=(-20, 100))
    parts = whole.slice(None, ORIGIN + 20), whole.slice(ORIGIN + 20.025), whole.slice(ORIGIN + 30)
    np.testing.assert_allclose(cut(*parts).data, cut(whole).data, atol=1e-9)
    with pytest.warns(SeisdepthWarning, match="versions"):
        rival = cut(whole, trace(lambda t: 3 * wave(t), span=(-10, 90)))
    np.testing.assert_allclose(rival.data, cut(whole).data)


def test_a_record_is_right_up_to_its_end():
    gather = cut(trace(wave, span=(0, 40)))
    time_s, valid = gather.time_s[0], gather.valid[0, 0]
    assert time_s[valid][-1] == pytest.approx(39.9)
    np.testing.assert_allclose(gather.data[0, 0, valid], wave(time_s[valid]), atol=0.04)


def test_a_clipped_or_dead_sensor_gives_way_to_the_next():
    clipped, dead = trace(lambda t: pulse(t).clip(-0.5, 0.5)), trace(np.ones_like, location="00")
    assert cut(clipped).clipped.item()
    gather = cut(clipped, dead, trace(pulse, "EHZ"), trace(wave, "BDF"))
    assert not gather.clipped.item()
    assert gather.data.max() == pytest.approx(1, abs=1e-3)


def test_skipped_stations_have_reasons():
    assert "dead" in cut(trace(np.zeros_like)).skipped["XX.A"]
    assert "window" in cut(trace(wave), start_s=500).skipped["XX.A"]
    assert "slowly" in cut(trace(wave, "LHZ", rate=1), band_hz=(0.5, 2)).skipped["XX.A"]
    gather = cut(trace(wave), start_s=pd.Series({"XX.A": np.nan, "XX.B": 1}))
    assert set(gather.skipped) == {"XX.A", "XX.B"}
    assert gather.data.shape == (0, 1, 400)


def test_responses_match_evalresp():
    for network in obspy.read_inventory():
        for each in (each for station in network for each in station):
            frequency = np.geomspace(0.01, 0.3, 12) * each.sample_rate
            ours = instrument_of(Trace(np.arange(9)), each.response, "").transfer(frequency)
            theirs = each.response.get_evalresp_response_for_frequencies(frequency, "VEL")
            np.testing.assert_allclose(ours, theirs, rtol=0.05)


@pytest.mark.parametrize(
    ("name", "band_hz"), [("mtcarmel_2008", (0.03, 0.1)), ("alsdorf_2002", (0.5, 2))]
)
def test_real_records_match_obspys_processing(reference_data, name, band_hz):
    records = read_folder(reference_data / "depth" / name)
    gather = cut_gather(
        records, start_s=0, duration_s=200, dt_s=0.1, components="ZRT", band_hz=band_hz
    )
    for data, row in zip(gather.data, gather.stations.itertuples(), strict=True):
        stream = records.stream.select(station=row.station).copy().detrend()
        stream.remove_response(records.inventory, water_level=None, pre_filt=(0.002, 0.004, 4, 5))
        stream.interpolate(10, "lanczos", starttime=records.event.time, npts=2000, a=20)
        stream.rotate("->ZNE", inventory=records.inventory, components=["ZNE"])
        stream.rotate("NE->RT", back_azimuth=row.back_azimuth_deg).detrend("linear")
        theirs = np.array([stream.select(component=letter)[0].data for letter in "ZRT"])
        # Below the band the two keep different drift, on which a filter rings as it starts.
        settled = round(15 / band_hz[0])
        ours, theirs = (bandpass(each, 0.1, band_hz)[:, settled:] for each in (data, theirs))
        # Some stations state an overall gain 3 % from the product of their stages.
        assert np.linalg.norm(ours - theirs) < 0.05 * np.linalg.norm(theirs), row.Index


def slow_pulse(time_s):
    return 1e-4 * pulse(time_s / 2, 15)


@pytest.mark.parametrize(
    ("output", "steps"),
    [
        ("disp", []),
        ("ACC", []),
        ("VEL", ["integrate"]),
        ("vel", ["differentiate"]),
        ("ACC", ["integrate", "detrend", "integrate"]),
    ],
)
def test_what_obspy_did_to_a_trace_is_followed_and_survives_writing(tmp_path, output, steps):
    flat = Response.from_paz([], [], 1e9, 1, "M/S", "COUNTS")
    done = trace(lambda t: 1e9 * slow_pulse(t), response=flat)
    done.remove_response(output=output, water_level=None, pre_filt=(0.005, 0.01, 8, 10))
    for step in steps:
        getattr(done, step)()
    del done.stats.response
    stations = pd.DataFrame([{"network": "XX", "station": "A", "latitude": 0, "longitude": 3}])
    records = records_from(Stream([done]), EVENT, stations)
    write_folder(records, tmp_path)
    for each in (records, read_folder(tmp_path)):
        gather = cut_gather(each, start_s=10, duration_s=40, dt_s=0.1, band_hz=(0.1, 3))
        np.testing.assert_allclose(gather.data[0, 0], slow_pulse(gather.time_s[0]), atol=2e-6)
        assert gather.stations["units"].item() == "m/s"


@pytest.mark.parametrize("letters", ["Z12", "ZNE", "312"])
def test_what_obspy_has_rotated_is_not_turned_again(letters):
    up, east, south = (lambda t, c=c: pulse(t, c) for c in (20, 30, 40))
    signals = [lambda t: -up(t)] + [
        lambda t, a=a: np.sin(a) * east(t) - np.cos(a) * south(t) for a in np.radians([25, 115])
    ]
    stream = Stream([trace(f, f"BH{c}") for f, c in zip(signals, letters, strict=True)])
    pointing = zip(letters, (0, 25, 115), (90, 0, 0), strict=True)
    channels = [channel(f"BH{c}", azimuth, dip) for c, azimuth, dip in pointing]
    inventory = Inventory([Network("XX", [Station("A", 0, 3, 0, channels)])])
    stream.rotate("->ZNE", inventory=inventory, components=[letters])
    gather = cut(*stream, channels=channels, components="ZRT")
    expected = [f(gather.time_s[0]) for f in (up, east, south)]
    np.testing.assert_allclose(gather.data[0], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("Gal", (0.01, 2)),
        ("g", (9.80665, 2)),
        ("%g", (0.0980665, 2)),
        ("CM/S**2", (0.01, 2)),
        ("m s-2", (1, 2)),
        ("nm/sec", (1e-9, 1)),
        ("µm/s", (1e-6, 1)),
        ("Metres per second", (1, 1)),
        ("M/S - Velocity in Meters Per Second", (1, 1)),
        ("microns", (1e-6, 0)),
        ("m2", None),
        ("counts", None),
    ],
)
def test_units_are_known_in_their_usual_spellings(label, meaning):
    assert ground_unit(label) == (meaning and pytest.approx(meaning))


def test_a_unit_that_is_no_ground_motion_is_refused():
    with pytest.warns(SeisdepthWarning, match="'Pa' is no unit of ground motion"):
        assert cut(trace(pulse), units="Pa").stations.empty


@pytest.mark.parametrize("seed", range(6))
def test_clipping_is_found_in_counts_or_floats_and_not_in_a_smooth_swell(seed):
    rng = np.random.default_rng(seed)
    time_s = np.arange(0, 60, 0.01)
    quake = bandpass(rng.normal(size=time_s.size), 0.01, (1, 8)) * np.exp(
        -(((time_s - 30) / 5) ** 2)
    )
    quake *= 1e5 / np.abs(quake).max()
    swell = 3000 * np.sin(time_s / 3 + seed)
    for whole in (quake, quake.round(), swell, swell.round(), rng.integers(-3, 4, 6000)):
        assert not clipped_samples(whole).size
    for cut_off in (quake.clip(-5e4, 5e4), quake.clip(max=4e4).round()):
        assert np.abs(quake[clipped_samples(cut_off)]).min() > 3.9e4
