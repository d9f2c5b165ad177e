import json
import shutil
import subprocess
import sys
import time
from dataclasses import asdict, replace

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from obspy.io.quakeml.core import _validate

from seisdepth.cli import main
from seisdepth.depth.catalog import CatalogSettings, sequence_depths, steps
from seisdepth.depth.catalog.groups import Findings, sort_event
from seisdepth.depth.catalog.masters import choose_masters
from seisdepth.depth.catalog.section import along_strike
from seisdepth.depth.decisions import WORKSHEET_KIND, Decision, default_worksheet
from seisdepth.depth.estimate import DepthEstimate
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.figures.depth_catalog import plot_depth_catalog
from seisdepth.io.events import read_events
from seisdepth.io.folders.sequence import read_sequence
from seisdepth.io.formats.fsp import read_fsp
from seisdepth.io.worksheet import Worksheet

PN = CatalogSettings(methods=["pn"])


def decide(folder, **decisions):
    events = {name: {"decision": asdict(decision)} for name, decision in decisions.items()}
    Worksheet(default_worksheet(folder), WORKSHEET_KIND).save({"events": events})


def estimate(depth, quality="good", half=0.6):
    ends = {"depth_km": depth, "low_km": depth - half, "high_km": depth + half}
    return DepthEstimate(method="pn", reason="Why.", model_name="m", quality=quality, **ends)


def test_depths_are_near_the_truth_by_both_ways(scene, catalog):
    events = catalog.events
    error = (events["depth_km"] - scene.truth["depth_km"]).abs()
    assert error.count() >= 4 and error.max() < 1.5
    assert {"pn", "relative"} <= set(events["method"][error.notna()])
    assert (events["reason"].str.len() > 10).all()
    assert events.sort_values("review")["group"].iloc[0] != "A"


def test_the_files_hold_every_event_with_its_old_depth_and_evidence(scene, catalog):
    table = read_events(catalog.out / "events.csv")
    assert table["event_id"].tolist() == scene.events["event_id"].tolist()
    assert table["catalog_depth_km"].tolist() == scene.events["depth_km"].tolist()
    assert _validate(str(catalog.out / "events.xml"))
    for event, row in zip(
        obspy.read_events(catalog.out / "events.xml"), table.itertuples(), strict=True
    ):
        assert event.origins[0].depth == pytest.approx(1000 * row.catalog_depth_km)
        comments = [comment.text for comment in event.comments]
        assert f"evidence: {row.evidence}" in comments
        if row.group:
            origin = event.preferred_origin()
            assert f"group: {row.group}" in comments
            assert origin.depth + origin.depth_errors.upper_uncertainty == pytest.approx(
                1000 * row.high_km
            )
    with xr.open_dataarray(catalog.out / "misfits.nc") as misfits:
        assert misfits["master_id"].values.tolist() == catalog.ties["master_id"].tolist()


def test_a_decision_moves_the_tied_events_and_no_absolute_depth_is_found_again(catalog, copy):
    before = catalog.events.set_index("event_id")
    masters, tied = (before.index[before["method"] == name] for name in ("pn", "relative"))
    masters = masters[before["group"][masters] == "A"]
    depths = before.loc[masters, ["depth_km", "low_km", "high_km"]] + 0.8
    decide(
        copy[0],
        **{n: Decision(status="overridden", quality="good", **row) for n, row in depths.iterrows()},
    )
    after = sequence_depths(*copy, PN, workers=1)
    assert after.computed == {"absolute": 0, "ties": len(before) - len(masters)}
    moved = after.events.set_index("event_id")["depth_km"] - before["depth_km"]
    assert moved[masters].to_numpy() == pytest.approx(0.8)
    held = before["evidence"][tied].str.startswith("pn ")  # by a poor depth of their own
    assert not held.all() and moved[tied][~held].between(0.3, 1.2).all()
    assert moved[tied][held].between(0.1, 0.8).all()
    assert set(after.review_queue[-len(masters) :]) == set(masters)


def test_a_decision_on_an_event_that_nothing_rests_on_computes_nothing(catalog, copy):
    name = catalog.events.query("method == 'relative'")["event_id"].iloc[0]
    decide(copy[0] / name, other_id=Decision(status="unresolved", comment="=Two events"))
    after = sequence_depths(*copy, PN, workers=1)
    assert after.computed == {"absolute": 0, "ties": 0}
    row = read_events(copy[1] / "events.csv").set_index("event_id").loc[name]
    assert np.isnan(row["depth_km"]) and "=Two events" in row["reason"]


def test_without_a_master_the_rest_say_so(catalog, copy):
    masters = set(catalog.ties["master_id"])
    decide(copy[0], **dict.fromkeys(masters, Decision(status="unresolved")))
    events = sequence_depths(*copy, PN, workers=1).events
    rest = events["reason"][~events["event_id"].isin(masters)]
    assert len(rest) and rest.str.contains("as a master").all()


def test_bad_events_are_reported_and_stop_nothing(catalog, copy, capsys):
    folder, out = copy
    with (folder / "events.csv").open("a") as table:
        table.write(
            "broken,2021-01-01T00:00:00,32.3,-115.3,,\nlost,2021-02-01T00:00:00,32,-115,5,4\n"
        )
    (folder / "broken").mkdir()
    (folder / "broken" / "a.mseed").write_bytes(b"nothing of use")
    assert (
        main(
            [
                "sequence-depths",
                str(folder),
                "--out",
                str(out),
                "--method",
                "pn",
                "--json",
                "--workers",
                "1",
            ]
        )
        == 0
    )
    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    assert set(answer["failed"]) == {"broken", "lost"} and answer["events"] == 7
    assert answer["depths"][:5] == catalog.to_dict()["depths"]
    assert "Event lost: It has no records" in printed.err and "7/7" in printed.err
    assert (out / "depths.png").is_file()


def test_after_a_kill_the_same_command_ends_with_the_same_catalog(catalog, copy):
    folder, out = copy
    stored = out / ".seisdepth" / "absolute"
    for path in [*sorted(stored.iterdir())[:3], out / "events.csv"]:
        path.unlink()
    shutil.rmtree(out / ".seisdepth" / "ties")
    arguments = ["sequence-depths", folder, "--out", out, "--method", "pn", "--workers", "1"]
    with subprocess.Popen([sys.executable, "-m", "seisdepth", *arguments]) as process:
        while len(list(stored.glob("[!.]*"))) < 3 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    assert not (out / "events.csv").exists()
    assert sequence_depths(folder, out, PN, workers=1).computed["absolute"] <= 2
    for name in ("events.csv", "ties.csv"):
        assert (out / name).read_bytes() == (catalog.out / name).read_bytes()


def test_an_sds_archive_on_dask_gives_the_same_catalog(catalog, tmp_path):
    distributed = pytest.importorskip("distributed")
    for name in ("events.csv", "stations.csv", "model.csv"):
        shutil.copy(catalog.source.folder / name, tmp_path)
    for trace in (trace for records in catalog.source.values() for trace in records.stream):
        stats, day = trace.stats, trace.stats.starttime
        folder = tmp_path / "sds" / str(day.year) / "XX" / stats.station / f"{stats.channel}.D"
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"{trace.id}.D.{day.year}.{day.julday:03}").open("ab") as file:
            trace.write(file, format="MSEED")
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, processes=False, **place) as cluster:
        again = sequence_depths(tmp_path, None, PN, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(again.events, catalog.events)


def test_slow_methods_are_kept_for_doubtful_events(catalog, copy, monkeypatch):
    asked = []

    def find_depth(records, methods):
        asked.append((name := records.event.event_id, methods))
        return replace(estimate(9.0), quality="poor" if name in doubtful else "good")

    monkeypatch.setattr(steps, "find_depth", find_depth)
    both, doubtful = CatalogSettings(methods=["crustal", "pn"]), ["syn0002", "syn0004"]
    sequence_depths(*copy, both, workers=1)
    assert not asked  # every event is a master, or tied to them
    untied = replace(both, relative=replace(both.relative, max_separation_km=0.001))
    sequence_depths(copy[0], copy[1] / "untied", untied, workers=1)
    assert [name for name, methods in asked if methods == ("pn", "crustal")] == doubtful


def test_input_is_never_overwritten_and_bad_folders_are_named(catalog, tmp_path):
    with pytest.raises(InputError, match="another folder"):
        sequence_depths(catalog.source.folder, catalog.source.folder)
    with pytest.raises(InputError, match=r"no events\.csv"):
        read_sequence(tmp_path)
    shutil.copy(catalog.source.folder / "events.csv", tmp_path)
    with pytest.raises(InputError, match="subfolder named by its id, such as 'syn0001'"):
        read_sequence(tmp_path)


def test_subfolders_are_found_after_a_spreadsheet_has_changed_the_ids(tmp_path):
    for name in ("007", "CI12"):
        (tmp_path / name).mkdir()
    rows = "".join(f"{name};2020-01-01 00:00:00;1,5;2,5\n" for name in ("7", "ci12", "../007"))
    (tmp_path / "Events.CSV").write_text(f"ID;Time;Lat;Lon\n{rows}", "utf-16")
    sequence = read_sequence(tmp_path)
    assert list(map(sequence.subfolder, sequence)) == [tmp_path / "007", tmp_path / "CI12", None]


def test_masters_are_capped_near_and_found_across_the_date_line():
    longitude = (179.95 + 0.02 * np.arange(30) + 180) % 360 - 180  # 2.2 km apart
    events = pd.DataFrame(
        {"event_id": list(map(str, range(30))), "latitude": 0.0, "longitude": longitude}
    )
    masters = {str(n): estimate(5, half=3 if n == 1 else 0.6) for n in range(10)}
    chosen = choose_masters(events, masters, CatalogSettings(max_masters=3))
    assert chosen["0"] == ["2", "3", "4"]
    assert (chosen["17"], chosen["18"]) == (["9"], [])


@pytest.mark.parametrize(("agreeing", "group", "depth"), [(1, "A", 4.0), (4, "C", 10.0)])
def test_a_master_yields_to_its_ties_only_if_several_agree(agreeing, group, depth):
    ties = steps.to_plain(estimate(10.0))
    tied = {"alone": ties, "estimate": ties, "masters": (), "agreeing": agreeing}
    placed = sort_event(Findings(own=estimate(4.0), tied=tied), "")
    assert (placed.group, placed.estimate.depth_km, placed.doubt) == (group, depth, 0)


def test_the_section_follows_the_epicentres_or_el_mayor_cucapahs_rupture(catalog, reference_data):
    line = pd.DataFrame({"latitude": [0, 0.1, 0.2], "longitude": [179.9, 180, -179.9]})
    assert along_strike(line).strike_deg == pytest.approx(45, abs=0.5)
    slip = read_fsp(reference_data / "catalogs" / "srcmod" / "s2010ELMAYO01WEIx.fsp")
    assert along_strike(catalog.events, slip).strike_deg == pytest.approx(132, abs=4)
    with pytest.warns(SeisdepthWarning, match="km from the events"):
        along_strike(line, slip)
    section = plot_depth_catalog(catalog, slip).axes[1]
    assert len(section.collections[0].get_paths()) == len(slip.subfaults)
    assert section.get_ylim()[1] == 0 and np.ptp(section.get_xlim()) > 120


def test_a_catalog_without_any_depth_can_be_drawn(catalog):
    empty = dict.fromkeys(
        ("depth_km", "low_km", "high_km", "catalog_depth_km", "magnitude"), np.nan
    )
    figure = plot_depth_catalog(catalog.events.head(1).assign(group="", **empty))
    figure.draw_without_rendering()
    assert figure.subfigs[0].legends[0].get_texts()[-1].get_text() == "unresolved (1)"
