import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest

from seisdepth.cli import main
from seisdepth.datasets import synthetic_swarm
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.figures.detection import plot_detection_evidence, plot_detections
from seisdepth.io.events import read_events, read_picks
from seisdepth.location import relocate
from seisdepth.sequence.detection import (
    DetectionSettings,
    _shelf,
    build_templates,
    detect,
    read_continuous,
    read_detections,
    recall_by_magnitude,
    search,
    write_detections,
)
from seisdepth.sequence.detection.measure import principal_ratio
from seisdepth.sequence.detection.tables import nearest_s


@pytest.fixture(scope="module")
def swarm():
    return synthetic_swarm(1, minutes=26, events=70, stations=5)


@pytest.fixture(scope="module")
def found(swarm):
    return detect(swarm.records)


@pytest.fixture(scope="module")
def folder(swarm, tmp_path_factory):
    swarm.write(folder := tmp_path_factory.mktemp("swarm"))
    return folder


def matched(events, truth):
    truth = truth.assign(time=truth["time"].dt.as_unit(events["time"].dt.unit))
    return pd.merge_asof(
        events, truth, "time", direction="nearest", tolerance=pd.Timedelta("1s"), suffixes=("", "_")
    )


def test_fukushima_agrees_with_matchlocate(reference_data, tmp_path, capsys):
    data = reference_data / "sequence"
    assert main(["detect", str(data / "fukushima_2012"), "--out", str(tmp_path), "--json"]) == 0
    events = read_events(tmp_path / "events.csv")
    theirs = read_events(data / "reference" / "matchlocate_detections.csv")
    both = matched(theirs, events).dropna(subset="event_id_")
    assert len(both) >= 126
    assert (both["magnitude_"] - both["magnitude"]).abs().median() <= 0.2
    catalog = matched(read_events(data / "fukushima_2012" / "events.csv"), events)
    assert catalog["mean_cc"].tolist() == 14 * [1.0]
    assert json.loads(capsys.readouterr().out)["false_alarms"]["fraction"] < 0.02
    assert len(obspy.read_events(tmp_path / "events.xml")) == len(events)


def test_buried_events_are_recalled_and_sized_and_nothing_else_is_found(swarm, found):
    both = matched(found.events, swarm.truth)
    assert both["event_id_"].notna().all() and both["event_id_"].is_unique
    assert (both["magnitude"] - both["magnitude_"]).abs().median() < 0.06
    recall = recall_by_magnitude(found, swarm.truth).set_index("magnitude_from")
    assert recall["found"].sum() == len(found)
    assert recall["recall"][-1.0] < 0.5 and (recall["recall"].loc[0.5:] == 1).all()
    assert (recall["low"] <= recall["recall"]).all() and (recall["recall"] <= recall["high"]).all()
    family = swarm.truth.set_index("event_id")["family"]
    assert (both["template"].map(family) == both["family"]).all()


def test_picks_follow_the_true_arrivals_closely_enough_to_relocate(swarm, found):
    names = matched(found.events, swarm.truth).set_index("event_id")
    picks = read_picks(found.picks).query("cc > 0.6")
    picks = picks.assign(
        template=picks["event_id"].map(names["template"]),
        event_id=picks["event_id"].map(names["event_id_"]),
    ).merge(swarm.true_picks, on=["event_id", "station", "phase"])
    late_s = (picks["time_x"] - picks["time_y"]).dt.total_seconds()
    own_error_s = late_s.groupby([picks[n] for n in ("template", "station", "phase")])
    assert len(picks) > 100
    assert (late_s - own_error_s.transform("median")).abs().quantile(0.9) < 0.005


def test_detections_and_their_picks_can_be_relocated_as_they_are(swarm, found):
    moved = relocate(found.events, swarm.records.stations, swarm.records.model, picks=found.picks)
    both = matched(moved.events.sort_values("time"), swarm.truth).query("magnitude_ > 0.3")
    assert len(both) > 10
    error_km = (both["latitude"] - both["latitude_"]) * 111
    template = both["event_id"].map(found.events.set_index("event_id")["template"])
    assert (error_km - error_km.groupby(template).transform("median")).abs().median() < 0.01


def test_records_without_a_match_or_magnitudes_give_tables_all_the_same(swarm, tmp_path):
    unsized = replace(swarm.records, events=swarm.records.events.assign(magnitude=np.nan))
    templates = build_templates(unsized, DetectionSettings(passes=2, threshold_mad=40))
    start = swarm.records.span[0]
    for records in (
        unsized,
        read_continuous(swarm.stream.slice(start, start + 29), events=unsized.events),
    ):
        found = detect(records, templates=templates)
        write_detections(found, tmp_path)
        assert found.events["magnitude"].isna().all()
        assert f"{len(found)} events" in plot_detections(found).axes[0].get_title("left")
    assert len(found) == len(obspy.read_events(tmp_path / "events.xml")) == 0


def test_given_picks_place_the_windows(swarm):
    picks = swarm.true_picks.assign(time=swarm.true_picks["time"] + pd.Timedelta("0.3s"))
    stations = swarm.records.stations.assign(latitude=0.0)  # predictions would be useless
    records = read_continuous(
        swarm.stream, events=swarm.records.events, stations=stations, picks=picks
    )
    templates = build_templates(records)
    event = templates.events.iloc[0]
    own = templates.channels.merge(picks[picks["event_id"] == event["event_id"]], how="left")
    assert templates.arrival_s[0] == pytest.approx((own["time"] - event["time"]).dt.total_seconds())
    assert templates.start_s[0] == pytest.approx(templates.arrival_s[0] - 1, abs=0.0126)


def test_the_amplitude_ratio_is_the_slope_of_the_first_singular_vector():
    rng = np.random.default_rng(0)
    template = rng.normal(size=240)
    event = 0.4 * template + 0.3 * rng.normal(size=240)
    x, y = np.linalg.svd(np.column_stack([template, event]))[2][0]
    energies = template @ template, event @ event
    cc = template @ event / np.sqrt(np.prod(energies))
    assert principal_ratio(*energies, cc) == pytest.approx(y / x)


def test_chunks_executors_and_the_layout_of_files_change_nothing(swarm, found, tmp_path):
    for trace in swarm.stream:
        s = trace.stats
        path = tmp_path / "2021" / "XX" / s.station / f"{s.channel}.D" / f"{trace.id}.D.2021.152"
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            trace.write(file, "MSEED")
    given = swarm.records
    sds = read_continuous(tmp_path, events=given.events, stations=given.stations, model=given.model)
    with ThreadPoolExecutor(2) as threads:
        for other in (detect(sds, chunk_hours=24), detect(sds, chunk_hours=1, scheduler=threads)):
            for table in ("events", "picks", "hours"):
                pd.testing.assert_frame_equal(getattr(other, table), getattr(found, table))


def test_dask_gives_the_same_events(folder, found):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        other = detect(folder, scheduler=cluster.scheduler_address)
    assert other.events["time"].equals(found.events["time"])


def test_a_run_that_was_stopped_goes_on_where_it_was(swarm, found, tmp_path, monkeypatch):
    scan, calls = search.scan_chunk, []

    def stopped_once(*arguments):
        calls.append(arguments[2][0].number)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return scan(*arguments)

    monkeypatch.setattr(search, "scan_chunk", stopped_once)
    with pytest.raises(KeyboardInterrupt):
        detect(swarm.records, templates=found.templates[0], checkpoint=tmp_path)
    again = detect(swarm.records, templates=found.templates[0], checkpoint=tmp_path)
    assert np.diff(calls).tolist() == [1, 0]
    pd.testing.assert_frame_equal(again.events, found.events)
    higher = DetectionSettings(threshold_mad=40)
    assert len(
        detect(swarm.records, higher, templates=found.templates[0], checkpoint=tmp_path)
    ) < len(found)


def test_a_chunk_that_fails_is_named_and_stops_nothing(swarm, found, monkeypatch):
    scan = search.scan_chunk
    monkeypatch.setattr(search, "scan_chunk", lambda *a: scan(*a) if a[2][0].number % 2 else 1 / 0)
    with pytest.warns(SeisdepthWarning, match="Could not scan the 1 h from 2021-06-01"):
        partial = detect(swarm.records, templates=found.templates[0])
    assert len(partial.failed) == 1 and 0 < len(partial) < len(found)


def test_many_templates_stay_on_disk_and_leave_nothing_behind(swarm, found, tmp_path, monkeypatch):
    monkeypatch.setattr(_shelf, "IN_MEMORY_BYTES", 0)
    templates = build_templates(swarm.records, scratch=tmp_path)
    sent = pickle.dumps(templates)
    assert len(sent) < templates.waveforms().nbytes / 4
    np.testing.assert_array_equal(pickle.loads(sent).waveforms(), found.templates[0].waveforms())
    del templates
    assert not list(tmp_path.iterdir())


def test_a_second_pass_adds_true_events_and_survives_a_round_trip(swarm, found, tmp_path):
    twice = detect(swarm.records, DetectionSettings(passes=2, min_snr=3, reversed_every=0))
    added = twice.events[twice.events["generation"] == 2]
    assert len(added) and set(added["template"]) <= set(twice.events["event_id"])
    assert nearest_s(twice.events["time"], swarm.truth["time"]).max() < 0.1
    assert twice.false_alarms is None and twice.events["event_id"].is_unique
    write_detections(twice, tmp_path)
    back = read_detections(tmp_path, swarm.records)
    assert repr(back) == repr(twice)
    evidence = back.evidence(added["event_id"].iloc[0])
    assert np.nanmax(evidence.mean_cc[np.abs(evidence.time_s) < 0.2]) > 0.1


def test_evidence_shows_the_peak_that_was_detected(found):
    event = found.events.query("new and shift_km == 0 and mean_cc > 0.5").iloc[0]
    evidence = found.evidence(event["event_id"])
    (origin,) = np.flatnonzero(evidence.time_s == 0)
    assert evidence.mean_cc[origin] == pytest.approx(event["mean_cc"], abs=1e-3)
    assert evidence.threshold_cc[origin] == pytest.approx(event["threshold_cc"], abs=1e-3)
    assert evidence.channels["cc"].mean() >= event["mean_cc"]
    assert len(plot_detection_evidence(evidence).axes[2].lines) == 2 * event["channels"]


def test_the_command_reports_recall_and_writes_everything(folder, found, tmp_path, capsys):
    assert (
        main(["detect", str(folder), "--truth", f"{folder}/truth.csv", "--out", str(tmp_path)]) == 0
    )
    said = capsys.readouterr().out
    assert f"{len(found)} events" in said and "false alarms a day" in said and "100%" in said
    assert pd.read_csv(tmp_path / "recall.csv")["found"].sum() == len(found)
    assert read_picks(tmp_path / "picks.csv")["event_id"].nunique() == len(found)
    assert (tmp_path / "detections.png").stat().st_size > 10_000
    (tmp_path / "detection.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="Upgrade"):
        read_detections(tmp_path, folder)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--band", "16", "2"], "lower end first"),
        (["--band", "60", "90"], "no channel records ground motion"),
        (["--window", "1e6"], "--window 1e+06"),
        (["--threshold", "nan"], "--threshold nan"),
        (["--min-stations", "9"], "the best has it at 5"),
        (["--out", "FOLDER"], "would overwrite"),
        (["--events", "none.csv"], "none.csv"),
    ],
)
def test_bad_flags_get_one_line(folder, flags, said, capsys):
    assert main(["detect", str(folder), *(f.replace("FOLDER", str(folder)) for f in flags)]) == 2
    assert said in capsys.readouterr().err.splitlines()[-1]


def test_a_folder_that_lacks_something_says_what(folder, tmp_path):
    with pytest.raises(InputError, match="no readable waveform"):
        detect(tmp_path)
    shutil.copy(folder / "XX.S02..BHZ.mseed", tmp_path)
    with pytest.raises(InputError, match="needs 3 stations with coordinates"):
        detect(tmp_path)
    catalog = (folder / "events.csv").read_text()
    (tmp_path / "events.csv").write_text(catalog.replace("2021", "2012"))
    with pytest.raises(InputError, match="must be in UTC"):
        detect(tmp_path)
    (tmp_path / "events.csv").write_text(catalog)
    with pytest.raises(InputError, match="neither picks nor coordinates"):
        detect(tmp_path)
