"""Double differences against synthetic truth, and against hypoDD's answer on Calaveras."""

import json

import numpy as np
import pandas as pd
import pytest

from seisdepth.cli import main
from seisdepth.datasets import fault_cluster
from seisdepth.errors import InputError, SeisdepthWarning
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.location import RelocationSettings, Stage, fault_plane, relocate

ERRORS = ["east_error_km", "north_error_km", "depth_error_km"]


@pytest.fixture(scope="module")
def cluster():
    return fault_cluster(60)


def run(cluster, **data):
    return relocate(cluster.events, cluster.stations, cluster.model, **data)


def miss_km(cluster, events):
    return np.median(np.linalg.norm(cluster.errors_km(events), axis=1))


def test_picks_sharpen_a_cluster_and_correlation_resolves_its_fault(cluster):
    picked = run(cluster, picks=cluster.picks)
    both = run(cluster, picks=cluster.picks, times=cluster.times)
    assert miss_km(cluster, picked.events) < 0.15 < 0.5 < miss_km(cluster, cluster.events)
    assert len(both.events) == 60 and miss_km(cluster, both.events) < 0.01
    plane = fault_plane(both.events)
    assert (plane.strike_deg, plane.dip_deg) == pytest.approx((320, 75), abs=1)
    late = (both.events["time"] - cluster.truth["time"]).dt.total_seconds()
    assert late.std() < 0.003


def test_bootstrap_errors_are_the_size_of_the_real_ones(cluster):
    events = run(cluster, picks=cluster.picks).events
    spread = (cluster.errors_km(events) / events[ERRORS]).abs().median() / 0.6745
    assert spread.between(0.7, 1.4).all()


def test_skipped_cycles_are_weighted_out(cluster):
    skipped = np.random.default_rng(0).random(len(cluster.times)) < 0.1
    result = run(cluster, times=cluster.times.assign(dt_s=cluster.times["dt_s"] + 0.15 * skipped))
    assert miss_km(cluster, result.events) < 0.01
    assert (result.times["final_weight"][skipped] == 0).mean() > 0.99


def test_the_order_of_rows_and_of_each_pair_does_not_matter(cluster):
    times = cluster.times.sample(frac=1, random_state=0)
    turned = times.assign(event_1=times["event_2"], event_2=times["event_1"], dt_s=-times["dt_s"])
    one = run(cluster, times=cluster.times)
    two = relocate(cluster.events[::-1], cluster.stations[::-1], cluster.model, times=turned)
    np.testing.assert_allclose(two.events["depth_km"][::-1], one.events["depth_km"], atol=1e-4)
    first, second = (r.times_of("1030").sort_values("dt_s") for r in (one, two))
    assert set(first["event_1"]) == {"1030"}
    for name in ("dt_s", "residual_s", "distance_km"):
        np.testing.assert_allclose(first[name], second[name], atol=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_depth_phases_take_a_3_km_bias_under_1_km(seed):
    far = fault_cluster(60, seed, distance_km=(60, 200), depth_bias_km=3)
    free = run(far, picks=far.picks, times=far.times)
    with pytest.warns(
        SeisdepthWarning, match=r"Cluster 1 \(0.\d km across, [23].\d km up\) ends far"
    ):
        held = run(far, picks=far.picks, times=far.times, depths=far.depths)
    assert not free.doubts
    free_km, held_km = (far.errors_km(r.events, relative=False)[:, 2].mean() for r in (free, held))
    assert free_km > 2.5 and abs(held_km) < min(1, 3 * held.clusters["anchor_error_km"][0])
    assert "8 depths moved cluster 1" in held.summary


def test_anchors_count_by_their_errors_and_a_wrong_one_is_outvoted(cluster):
    true = cluster.truth[["event_id", "depth_km"]][:6]
    depth, half = true["depth_km"] + [0, 0, 0, 4, 4, 12], np.array([0.5, 0.5, 0.5, 8, 8, 0.5])
    depths = true.assign(depth_km=depth, low_km=depth - half, high_km=depth + half)
    events = run(cluster, times=cluster.times, depths=depths).events
    assert abs(cluster.errors_km(events, relative=False)[:, 2].mean()) < 0.1


def test_clusters_are_numbered_by_size_and_a_loner_is_reported(cluster):
    one, two = (cluster.times[name].astype(int) for name in ("event_1", "event_2"))
    times = cluster.times[((one > 1020) == (two > 1020)) & (one != 1060) & (two != 1060)]
    result = run(cluster, times=times)
    assert result.clusters["events"].tolist() == [39, 20]
    assert result.to_dict()["not_relocated"] == {"1060": "too few links to a cluster"}
    assert result.catalog["relocated"].tolist() == [*59 * [True], False]
    second = run(cluster, times=times, settings=RelocationSettings(cluster=2))
    assert set(second.events["event_id"].astype(int)) == set(range(1001, 1021))


@pytest.mark.parametrize("remove", [False, True])
def test_an_event_that_would_leave_the_ground_is_held_or_removed_and_reported(remove):
    cluster = fault_cluster(20, distance_km=(1, 12))
    # The top streak is 0.8 km above a centroid that is now held at 0.5 km.
    events = cluster.truth.assign(depth_km=0.5)
    settings = RelocationSettings(remove_airquakes=remove, stages=(Stage(iterations=8),))
    result = relocate(events, cluster.stations, "ak135", times=cluster.times, settings=settings)
    assert (result.events["depth_km"] >= 0).all()
    if remove:
        assert "it would leave the ground" in set(result.left_out["reason"])
    else:
        assert result.to_dict()["airquakes"] and "would have left the ground" in result.summary


def test_unknown_events_are_named_and_useless_input_is_refused(cluster):
    with pytest.warns(SeisdepthWarning, match="event 1001 is not among the events"):
        relocate(cluster.events[1:], cluster.stations, cluster.model, times=cluster.times)
    with pytest.raises(InputError, match="There is no differential time"):
        run(cluster)
    with pytest.raises(InputError, match="row 0: dt_s is not a number"):
        run(cluster, times=cluster.times.assign(dt_s=np.nan))
    with pytest.raises(InputError, match="There is no cluster 3"):
        run(cluster, times=cluster.times, settings=RelocationSettings(cluster=3))


@pytest.mark.parametrize(("flags", "limit_km"), [([], 0.03), (["--auto"], 0.04)])
def test_calaveras_agrees_with_hypodd(reference_data, tmp_path, capsys, flags, limit_km):
    folder = reference_data / "location" / "calaveras"
    arguments = ["relocate", str(folder / "hypoDD.inp"), "--out", str(tmp_path), "--json"]
    assert main([*arguments, *flags]) == 0
    values, theirs = json.loads(capsys.readouterr().out), read_events(folder / "hypoDD.reloc")
    plane = fault_plane(theirs)
    for ours in (read_events(tmp_path / "events.csv"), read_events(tmp_path / "hypoDD.reloc")):
        assert ours["event_id"].tolist() == theirs["event_id"].tolist()
        shift = (plane.project(ours) - plane.project(theirs)).iloc[:, -2:]
        shift["along_km"] = plane.project(ours)["along_km"] - plane.project(theirs)["along_km"]
        assert np.median(np.linalg.norm(shift - shift.mean(), axis=1)) < limit_km
    if not flags:  # the RMS depends on the weighting, so it compares only under the same stages
        assert values["pick_rms_s"] <= 1.1 * 0.027 and values["correlation_rms_s"] <= 1.1 * 0.005


def test_a_folder_of_sac_files_and_a_catalog_is_relocated_by_correlation(reference_data, capsys):
    assert main(["relocate", str(reference_data / "sequence" / "fukushima_2012"), "--json"]) == 0
    values = json.loads(capsys.readouterr().out)
    assert values["relocated"] == 14 and values["correlation_rms_s"] < 0.01


def test_a_folder_of_picks_alone_is_located_and_then_relocated(tmp_path, capsys):
    cluster = fault_cluster(15)
    ids = {old: f"00{n}" if n % 2 else f"ci {n}" for n, old in enumerate(cluster.truth["event_id"])}
    write_table(cluster.picks.replace({"event_id": ids}), tmp_path / "picks.csv")
    write_table(cluster.stations, tmp_path / "stations.csv")
    assert main(["relocate", str(tmp_path), "--figure", "--out", str(tmp_path / "o")]) == 0
    assert "located first" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "o" / "events.csv", dtype=str)["event_id"].tolist() == [
        *ids.values()
    ]
    assert np.loadtxt(tmp_path / "o" / "hypoDD.reloc", dtype=str).shape == (15, 24)
    assert (tmp_path / "o" / "relocation.png").stat().st_size > 10_000
