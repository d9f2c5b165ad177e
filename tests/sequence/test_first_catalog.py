import json
import sys
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from matplotlib.figure import Figure
from obspy.core.inventory import Channel, Inventory, Network, Response, Station

from seisdepth.cli import main
from seisdepth.datasets import synthetic_swarm
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.model import VelocityModel
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.io.table.times import seconds
from seisdepth.sequence.detection import DetectionSettings, detect, read_continuous, read_detections
from seisdepth.sequence.first import FirstCatalogSettings, first_catalog, run
from seisdepth.sequence.first.events import find_events
from seisdepth.sequence.first.volume import Volume
from seisdepth.signal.pieces import Piece
from seisdepth.signal.triggers import station_triggers, step_energy
from seisdepth.signal.wood_anderson import local_magnitude, peak_nm
from seisdepth.study import ChainSettings, Study, StudyInput, run_study

pytest.importorskip("pyocto")
GAIN = 4e8  # counts for 1 m/s
HOUR = pd.Timestamp("2021-06-01T01:00Z")


@pytest.fixture(scope="module")
def swarm():
    """Seven events and a logger's faults, moved so that the fourth begins on the hour."""
    swarm = synthetic_swarm(3, minutes=5, events=7, magnitudes=(1, 3))
    later = HOUR - swarm.truth["time"][3]
    for trace in swarm.stream:
        trace.stats.starttime += later.total_seconds()
    truth, picks = (t.assign(time=t["time"] + later) for t in (swarm.truth, swarm.true_picks))
    return replace(swarm, truth=truth, true_picks=picks)


@pytest.fixture(scope="module")
def folder(swarm, tmp_path_factory):
    """The records and StationXML, with neither a catalog nor a model."""
    swarm.write(folder := tmp_path_factory.mktemp("raw"))
    for table in folder.glob("*.csv"):
        table.unlink()
    response = Response.from_paz(
        [0j, 0j], [-0.037 + 0.037j, -0.037 - 0.037j], GAIN, 1, "M/S", "COUNTS"
    )
    stations = []
    for row in swarm.records.stations.itertuples():
        place = row.latitude, row.longitude, 0
        codes = {trace.stats.channel for trace in swarm.stream.select(station=row.station)}
        channels = [Channel(code, "", *place, 0, response=response) for code in codes]
        stations.append(Station(row.station, *place, channels))
    Inventory([Network("XX", stations)]).write(folder / "stations.xml", "STATIONXML")
    return folder


@pytest.fixture(scope="module")
def out(folder):
    assert main(["detect", str(folder), "--out", str(folder / "found")]) == 0
    return folder / "found"


def misses(events, truth):
    """Return the seconds and km from each true event to the one found nearest in time."""
    late_s = seconds(events["time"])[:, None] - seconds(truth["time"])
    near = events.iloc[np.abs(late_s).argmin(axis=0)]
    places = (table[name] for table in (near, truth) for name in ("latitude", "longitude"))
    return np.abs(late_s).min(axis=0), distance_azimuth(*places)[0]


def test_fukushima_is_found_without_its_catalog(reference_data):
    data = reference_data / "sequence"
    records = read_continuous(obspy.read(data / "fukushima_2012" / "N.*"))
    found = detect(records, DetectionSettings(reversed_every=0))
    first, listed = found.first_catalog, read_events(data / "fukushima_2012" / "events.csv")
    late_s, miss_km = misses(first.events, listed)
    assert ((late_s <= 1) & (miss_km <= 3)).sum() >= 12
    theirs = read_events(data / "reference" / "matchlocate_detections.csv")
    assert (misses(found.events, theirs)[0] <= 1).sum() >= 110
    assert (misses(theirs, first.events)[0] <= 1.5).mean() > 0.9
    assert found.events["magnitude"].isna().all()
    assert "There are no magnitudes" in repr(found)
    both = pd.merge_asof(
        listed, first.events, "time", direction="nearest", tolerance=pd.Timedelta("1s")
    )
    assert (both["magnitude_x"] - both["relative_magnitude"]).std() < 0.2


def test_each_event_is_found_once_even_on_the_hour(swarm, out):
    events = read_events(out / "first_catalog" / "events.csv")
    late_s, miss_km = misses(events, swarm.truth)
    assert len(events) == len(swarm.truth)
    assert late_s.max() < 0.5 and miss_km.max() < 1.5  # in ak135, which is not the scene's model
    picks = pd.read_csv(out / "first_catalog" / "picks.csv", parse_dates=["time"])
    picks["event_id"] = picks["event_id"].map(
        dict(zip(events["event_id"], swarm.truth["event_id"], strict=True))
    )
    both = picks.merge(swarm.true_picks, on=["event_id", "station", "phase"])
    assert len(both) > 0.8 * len(swarm.true_picks)
    assert np.quantile(np.abs(seconds(both["time_x"]) - seconds(both["time_y"])), 0.9) < 0.1


def test_magnitudes_are_those_of_obspys_wood_anderson(swarm, out):
    events = read_events(out / "first_catalog" / "events.csv")
    assert (events["magnitude"] - swarm.truth["magnitude"]).std() < 0.15
    largest = events.loc[events["magnitude"].idxmax()]
    readings = pd.read_csv(out / "first_catalog" / "amplitudes.csv")
    readings = readings[readings["event_id"] == largest["event_id"]]
    time, ratios = obspy.UTCDateTime(largest["time"].to_pydatetime()), []
    paz = {"poles": [-5.49779 - 5.60886j, -5.49779 + 5.60886j], "zeros": [0j], "gain": 1}
    for row in readings.itertuples():
        level = swarm.stream.select(station=row.station, component="[NE]")
        level = level.slice(time - 20, time + 30).copy().detrend()
        level.simulate(paz_simulate=paz | {"sensitivity": 1e9 / GAIN}).trim(time, time + 14)
        ratios.append(row.amplitude_nm / np.exp(np.log(np.abs(level.max())).mean()))
    assert len(ratios) >= 4 and np.median(ratios) == pytest.approx(1, abs=0.1)


def test_richters_standard_event_has_magnitude_3():
    # 1 mm at 100 km on a seismograph that magnifies 2080 times; at 10 Hz it follows the ground.
    time_s = np.arange(0, 20, 0.002)
    ground_m = 1e-3 / 2080 * np.cos(20 * np.pi * time_s) * np.exp(-((time_s - 14) ** 2))
    peak = peak_nm(np.gradient(ground_m, time_s), 0.002, time_s > 10, time_s < 5)
    assert local_magnitude(peak, 100) == pytest.approx(3, abs=0.01)
    assert np.isnan(peak_nm(np.sin(20 * time_s), 0.002, time_s > 10, time_s < 5))


def test_a_second_run_resumes_and_does_not_take_the_first_for_a_catalog(
    folder, out, monkeypatch, capsys
):
    before = (out / "first_catalog" / "events.csv").read_bytes()
    monkeypatch.setattr(run, "catalog_hour", None)
    assert main(["detect", str(folder), "--first-only", "--out", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["events"] == 7
    assert (out / "first_catalog" / "events.csv").read_bytes() == before
    found = read_detections(out, folder)
    assert len(found.templates[0]) == 7 and found.events["magnitude"].notna().all()
    assert found.evidence(found.events["event_id"][0]).mean_cc.size
    found.templates[0].write(out / "templates")
    assert (
        pd.read_csv(out / "templates" / "windows.csv")["used"].sum()
        == found.templates[0].used.sum()
    )
    assert found.templates[0].plot().axes


@pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning")
def test_a_study_starts_from_picks_and_one_known_magnitude(swarm, tmp_path, monkeypatch):
    monkeypatch.setattr(Figure, "savefig", lambda _, path: path.write_bytes(b""))
    swarm.write(raw := tmp_path / "raw")
    (raw / "events.csv").unlink()
    swarm.true_picks.drop(columns="event_id").to_csv(raw / "picks.csv", index=False)
    study = Study(
        input=StudyInput(records=raw),
        first_catalog=FirstCatalogSettings(largest_magnitude=swarm.truth["magnitude"].max()),
        chain=ChainSettings(anchors=False, families=False, stress_drops=False, statistics=False),
    )
    result = run_study(study, tmp_path / "out", workers=1)
    assert misses(result.events, swarm.truth)[1].max() < 1
    sizes = result.events.query("not new")["magnitude"].to_numpy()
    assert sizes == pytest.approx(swarm.truth["magnitude"].to_numpy(), abs=0.25)
    assert "Münchmeyer" in result.report.read_text("utf-8")


def test_noise_and_glitches_give_no_event(tmp_path):
    quiet = synthetic_swarm(5, minutes=8, events=6, magnitudes=(-4, -3))
    rng = np.random.default_rng(0)
    for trace in quiet.stream:
        rate, data = int(trace.stats.sampling_rate), trace.data
        at = np.arange(data.size) / rate + (trace.stats.starttime - quiet.records.span[0])
        data += 20_000 * ((at > 100) & (at < 103)) + 50_000 * (np.abs(at - 200) < 0.01)
        data += (3000 * np.sin(40 * at) * np.isin(at // 1, [300, 304, 400])).astype(int)
        for start in rng.integers(0, data.size - 2 * rate, 9):  # footsteps and wind
            data[start : start + rate] += rng.normal(0, 400, rate).astype(int)
    found = detect(read_continuous(quiet.stream, stations=quiet.records.stations))
    assert found.first_catalog.stations["triggers"].min() > 12
    assert len(found) == 0 and "No event was found" in found.headline
    found.write(tmp_path)
    assert json.loads((tmp_path / "detection.json").read_text())["first_catalog"]["events"] == 0


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        (
            "file_name,station_id,phase_index,phase_time,phase_score,phase_type",
            "a,XX.{}..HH,7,{},0.9,{}",
        ),
        ("index,station,time,probability,phase", "0,XX.{}.,{},0.9,{}"),
        ("trace_id,start_time,peak_time,end_time,peak_value,phase", "XX.{0}.,{1},{1},{1},0.9,{2}"),
        ("id,timestamp,prob,type", "XX.{}.,{},0.9,{}"),
    ],
)
def test_tables_of_phasenet_and_seisbench_are_read(swarm, tmp_path, heading, line):
    picks = swarm.true_picks
    rows = [
        line.format(p.station, f"{p.time:%Y-%m-%dT%H:%M:%S.%f}", p.phase)
        for p in picks.itertuples()
    ]
    (tmp_path / "picks.csv").write_text("\n".join([heading, *rows, *rows[:9]]))
    records = read_continuous(
        swarm.stream, stations=swarm.records.stations, picks=tmp_path / "picks.csv"
    )
    given = run._given(records.picks, records, records.stations)
    assert np.sort(given["time_s"]) == pytest.approx(np.sort(seconds(picks["time"])), abs=1e-3)
    assert (given["score"] == 0.9).all()


def test_given_picks_take_the_place_of_ours(swarm):
    picks = swarm.true_picks.drop(columns="event_id")
    picks = picks[picks["time"] < swarm.truth["time"][2]]  # of two events, or of a third begun
    late = picks[:1].assign(time=HOUR + pd.Timedelta("1D"))
    stations = swarm.records.stations.assign(units="nm/s")
    records = read_continuous(swarm.stream, stations=stations, model=swarm.records.model)
    with pytest.warns(SeisdepthWarning, match="Left out 1 pick: outside"):
        first = first_catalog(records, picks=pd.concat([picks, late]))
    assert len(first) == 2 and misses(first.events, swarm.truth[:2])[1].max() < 1
    assert first.picks["time"].isin(picks["time"]).all() and first.events["magnitude"].notna().all()
    with pytest.raises(InputError, match="times are UTC"):
        first_catalog(records, picks=late)


def test_vertical_sensors_alone_will_do_and_a_dead_hour_stops_nothing(swarm):
    stream = swarm.stream.select(component="Z").slice(endtime=obspy.UTCDateTime(HOUR.timestamp()))
    dead = stream[0].copy()
    dead.data[:], dead.stats.starttime = 7, dead.stats.starttime + 7200
    first = first_catalog(read_continuous(stream + dead, stations=swarm.records.stations))
    late_s, miss_km = misses(first.events, swarm.truth[:3])
    assert len(first) == 3 and late_s.max() < 1 and miss_km.max() < 3 and not first.failed


def test_pyocto_reads_our_table_of_a_layered_crust_across_the_date_line():
    model = VelocityModel.from_layers(top_km=[0, 20], vp_km_s=[5, 8], vs_km_s=[3, 4.8])
    rng = np.random.default_rng(1)
    east = (rng.uniform(179, 181.5, 9) + 180) % 360 - 180
    stations = pd.DataFrame({"network": "", "station": list("ABCDEFGHI"), "longitude": east})
    stations = stations.assign(latitude=rng.uniform(-18, -16, 9), elevation_m=0.0)
    km = distance_azimuth(-17.5, 179.5, stations["latitude"], east)[0]
    p_s = np.minimum(np.hypot(km, 8) / 5, km / 8 + 32 * np.sqrt(1 / 25 - 1 / 64))
    rows = [
        (n, w, 100 + t / share) for w, share in (("P", 1), ("S", 0.6)) for n, t in enumerate(p_s)
    ]
    rows += [(n % 9, "PS"[n % 2], t) for n, t in enumerate(rng.uniform(0, 900, 60))]
    triggers, settings = (
        pd.DataFrame(rows, columns=["site", "phase", "time_s"]),
        FirstCatalogSettings(),
    )
    found = find_events(triggers, Volume.under(stations, model, settings), settings, np.isfinite)
    assert found.origin_s == pytest.approx([100], abs=0.3)
    assert found.distance_km[0] == pytest.approx(km, abs=1.5)


@pytest.mark.parametrize("rate", [20, 40, 100, 250])
def test_triggers_come_at_onsets_and_not_at_gaps_whatever_the_rate_and_gain(rate):
    rng, time_s = np.random.default_rng(rate), np.arange(0, 120, 1 / rate)
    energies = []
    for p, s, gain in ((30, 40, 1), (8, 150, 10 ** rng.uniform(1, 4))):
        size = 1 + sum(a * np.exp(at - time_s) * (time_s > at) for a, at in ((p, 70), (s, 74)))
        samples = np.where(
            np.abs(time_s - 30) < 5, np.nan, gain * size * rng.normal(size=size.size)
        )
        energies.append([step_energy([Piece(0, 1 / rate, samples + 1e4)], 120, (2, 20))])
    found = station_triggers(*energies, (2, 20), 3.5)
    for phase, onset_s in (("P", 70), ("S", 74)):
        assert found[phase].time_s == pytest.approx([onset_s], abs=0.2)


def test_what_is_lacking_is_named(swarm, monkeypatch):
    stations = swarm.records.stations
    with pytest.raises(InputError, match="needs 3 stations with coordinates, and there are 2"):
        first_catalog(read_continuous(swarm.stream, stations=stations[:2]))
    astray = stations.assign(longitude=stations["longitude"] * [1, 1, -1, 1, 1, 1])
    with pytest.raises(InputError, match=r"S03.* km apart"):
        first_catalog(read_continuous(swarm.stream, stations=astray))
    monkeypatch.setitem(sys.modules, "pyocto", None)
    with pytest.raises(InputError, match=r"needs PyOcto.*Linux on ARM"):
        first_catalog(swarm.records)
