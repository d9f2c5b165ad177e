"""Events that cannot be relocated, planes that they cannot tilt, and the peers' files."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from seisdepth import read_model
from seisdepth.cli import main
from seisdepth.datasets import fault_cluster
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.location import (
    CorrelationSettings,
    RelocationSettings,
    fault_plane,
    relocate,
    relocate_hypodd,
    times_from_waveforms,
)
from seisdepth.sequence.detection import detect
from seisdepth.study import Study, StudyInput
from seisdepth.study.catalog import with_detections
from seisdepth.study.relocation import _relocated


@pytest.fixture(scope="module")
def cluster():
    return fault_cluster(40)


def run(cluster, **data):
    return relocate(cluster.events, cluster.stations, cluster.model, **data)


def of(times, event_id):
    return (times["event_1"] == event_id) | (times["event_2"] == event_id)


def test_events_with_few_arrivals_or_wild_times_are_marked_and_stay_where_they_were(cluster):
    times = cluster.times[
        ~of(cluster.times, "1005") | (cluster.times["station"].astype(str) < "S04")
    ]
    wild = of(times, "1020") * np.random.default_rng(0).uniform(-0.5, 0.5, len(times))
    result = run(cluster, times=times.assign(dt_s=times["dt_s"] + wild))
    reasons = result.to_dict()["not_relocated"]
    assert list(reasons) == ["1005", "1020"] and "Relocated 38 of 40" in result.headline
    assert "too few of its arrivals" in reasons["1005"] and "fit no one place" in reasons["1020"]
    marked = result.catalog[~result.catalog["relocated"]]
    assert marked["depth_km"].tolist() == cluster.events["depth_km"][[4, 19]].tolist()
    assert marked["reason"].tolist() == list(reasons.values())
    assert fault_plane(result.catalog) == result.plane
    assert len(run(cluster, times=times, settings=RelocationSettings(min_arrivals=0)).events) == 40
    with pytest.raises(InputError, match="No two events have 30 arrivals"):
        run(cluster, times=times, settings=RelocationSettings(min_arrivals=30))


def test_a_small_network_is_not_held_to_eight_arrivals(cluster):
    few = cluster.times.query("phase == 'P'").astype({"station": str}).query("station < 'S07'")
    assert len(run(cluster, times=few).events) == 40


@pytest.mark.parametrize(("early", "count"), [("0.25s", 40), ("0.4s", 39)])
def test_an_event_that_its_picks_lead_astray_comes_back_or_is_marked(cluster, early, count):
    picks = cluster.picks
    late = (picks["event_id"] == "1010") & (picks["station"] < "S06")
    picks = picks.assign(time=picks["time"].mask(late, picks["time"] - pd.Timedelta(early)))
    events = run(cluster, picks=picks, times=cluster.times).events
    assert len(events) == count and np.linalg.norm(cluster.errors_km(events), axis=1).max() < 0.03


def test_a_matched_filters_faint_picks_link_nothing(cluster):
    picks = cluster.picks.assign(cc=np.where(cluster.picks["event_id"] == "1003", 0.4, 0.9))
    with pytest.warns(SeisdepthWarning, match="matched filter"):
        assert run(cluster, picks=picks).left_out["event_id"].tolist() == ["1003"]


def test_windows_under_the_noise_give_no_times():
    scene = fault_cluster(4, stations=4, waveforms=True)
    first = scene.truth["time"][0].timestamp()
    for trace in scene.waveforms:  # a loud event just before the first one, whose P is at 8 s
        if abs(trace.stats.starttime.timestamp - first) < 30:
            trace.data[680:740] += (
                np.random.default_rng(0).integers(-1, 2, 60) * 9 * np.ptp(trace.data)
            )
    data = scene.truth, scene.waveforms, scene.stations, scene.model
    for min_snr, used in ((0, True), (1, False)):
        settings = CorrelationSettings(min_snr=min_snr, min_times=1, min_p_cc=0.1)
        times = times_from_waveforms(*data, settings=settings).query("phase == 'P'")
        assert of(times, "1001").any() == used and of(times, "1002").any()


def on_plane(count, strike_deg, dip_deg, rng, scatter_km=0.05):
    strike, dip = np.radians([strike_deg, dip_deg])
    along, down, off = rng.normal(0, [[0.6], [0.4], [scatter_km]], (3, count))
    across = down * np.cos(dip) + off * np.sin(dip)
    return pd.DataFrame(
        {
            "latitude": (along * np.cos(strike) - across * np.sin(strike)) / 110.574,
            "longitude": (along * np.sin(strike) + across * np.cos(strike)) / 111.320,
            "depth_km": 8 + down * np.sin(dip) - off * np.cos(dip),
        }
    )


def test_a_fifth_of_flyers_tilt_no_plane_and_its_errors_are_the_size_of_the_real_ones():
    rng, misses = np.random.default_rng(0), []
    for _ in range(30):
        strike, dip = rng.uniform([0, 20], [360, 85])
        events = on_plane(60, strike, dip, rng)
        events.loc[:11, "depth_km"] = rng.uniform(0, 7, 12)
        plane = fault_plane(events)
        miss = np.array([(plane.strike_deg - strike + 180) % 360 - 180, plane.dip_deg - dip])
        misses.append(miss / [plane.strike_error_deg, plane.dip_error_deg])
        assert np.abs(miss).max() < 10 and 0.03 < plane.thickness_km < 0.08
    assert np.median(np.abs(misses), axis=0) / 0.6745 == pytest.approx([1, 1], abs=0.5)
    assert fault_plane(events[::-1]).dip_deg == pytest.approx(plane.dip_deg)


def test_an_upright_plane_has_small_errors_and_a_ball_or_a_handful_has_no_plane():
    rng = np.random.default_rng(1)
    upright = fault_plane(on_plane(80, 40, 90, rng))
    assert upright.strike_deg % 180 == pytest.approx(40, abs=2) and upright.strike_error_deg < 2
    one_place = on_plane(9, 0, 0, rng) * 0
    for events in (
        on_plane(80, 40, 60, rng, 0.4),
        on_plane(4, 40, 60, rng),
        one_place,
        one_place[:1],
    ):
        plane = fault_plane(events)
        assert plane.dip_error_deg is None and "no plane" in plane.headline


def test_fukushimas_weak_detections_are_marked_alike_by_relocate_and_study(reference_data):
    folder = reference_data / "sequence" / "fukushima_2012"
    found = detect(folder, workers=1)
    records, near = found.records, CorrelationSettings(max_neighbours=40)
    study = Study(input=StudyInput(records=folder), relocation=RelocationSettings(correlation=near))
    data = {"picks": found.picks, "waveforms": folder, "settings": study.relocation}
    result = relocate(found.events, records.stations, **data)
    events = result.events.set_index("event_id")
    assert 90 < len(events) < len(found.events) - 21
    assert (events["correlation_p"] + events["correlation_s"]).min() > 0
    assert events["depth_km"].between(7.3, 8.8).all()  # the network has 6.3 to 8.4 km
    assert events["depth_km"]["20120902034608.85"] == pytest.approx(8.3, abs=0.25)
    assert result.plane.strike_deg == pytest.approx(194, abs=12)
    assert result.plane.dip_deg == pytest.approx(25, abs=5)
    listed = with_detections(records.events, records.picks, found.events, found.picks)
    theirs = _relocated(records, *listed, pd.DataFrame(), study).events.set_index("event_id")
    assert theirs.index.tolist() == events.index.tolist()
    np.testing.assert_allclose(theirs["depth_km"], events["depth_km"], atol=0.02)


def test_the_crosscheck_folder_repeats_the_relocation_whatever_the_names(cluster, tmp_path, capsys):
    ids = {name: f"ci {name}.5" for name in cluster.events["event_id"]}
    codes = {"S01": "N.LONGNAME", "S02": "A", "S03": "N.ATKH"}
    names = {"event_id": ids, "event_1": ids, "event_2": ids, "station": codes}
    events, stations, picks, times = (
        table.astype({name: str for name in names if name in table}).replace(names)
        for table in (cluster.events, cluster.stations, cluster.picks, cluster.times)
    )
    result = relocate(events, stations, cluster.model, picks=picks, times=times)
    result.write(tmp_path)
    folder = tmp_path / "crosscheck"
    again = relocate_hypodd(folder / "hypoDD.inp", resamples=0).events
    old = pd.read_csv(folder / "event_numbers.csv", dtype=str).set_index("number")["event_id"]
    assert again["event_id"].map(old).tolist() == result.events["event_id"].tolist()
    shift_km = result.plane.project(again) - result.plane.project(result.events)
    assert (shift_km - shift_km.median()).abs().median().max() < 0.02
    assert (again["time"] - result.events["time"]).dt.total_seconds().std() < 0.002
    written = np.loadtxt(folder / "stlist.txt", dtype=str)[:, 0]
    assert "ATKH" in written and {len(name) for name in written} <= {3, 4, 5}
    assert np.loadtxt(folder / "evlist.txt").shape == (40, 14)
    depths_km = np.arange(0.5, 40)
    np.testing.assert_allclose(
        read_model(folder / "vzmodel.txt").speed_km_s("S", depths_km),
        cluster.model.speed_km_s("S", depths_km),
        atol=1e-3,
    )
    # A catalog's origins and a dt.cc are enough.
    lists = ["--events", str(folder / "event.dat"), "--stations", str(folder / "station.dat")]
    assert main(["relocate", str(folder / "dt.cc"), *lists, "--out", str(tmp_path / "cc")]) == 0
    assert "Strike 320 ± 1°, dip 75 ± 1°" in capsys.readouterr().out
    assert read_events(tmp_path / "cc" / "catalog.csv")["relocated"].eq("True").all()
    replace(result, times=result.times.assign(travel_s=np.nan)).write(tmp_path / "bare")
    assert "nan" not in (tmp_path / "bare" / "crosscheck" / "dt.ct").read_text()
