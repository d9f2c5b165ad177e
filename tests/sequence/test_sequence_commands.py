"""Families, stress drops and statistics as commands, and the checks of a matched filter."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from seisdepth.cli import main
from seisdepth.datasets import fault_cluster, incomplete_catalog, synthetic_swarm
from seisdepth.errors import InputError
from seisdepth.figures import plot_envelopes
from seisdepth.io.formats.waveforms import write_waveforms
from seisdepth.io.table.times import seconds
from seisdepth.io.table.write import write_table
from seisdepth.io.worksheet import Worksheet
from seisdepth.sequence.detection import (
    DetectionSettings,
    build_templates,
    detect,
    read_detections,
)
from seisdepth.sequence.detection.envelopes import continuous_envelopes
from seisdepth.sequence.detection.magnitude_fit import fit_magnitude_slope
from seisdepth.sequence.detection.tables import nearest_s
from seisdepth.sequence.statistics import magnitude_statistics

pytestmark = pytest.mark.xdist_group("sequence commands")


@pytest.fixture(scope="module", autouse=True)
def undrawn():
    """The figures are made but not rendered, which the test of a whole study does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", lambda _, path: path.write_bytes(b""))
        yield


@pytest.fixture(scope="module")
def swarm():
    """Its amplitudes grow tenfold a magnitude, but its catalog is on a scale of slope 0.7."""
    swarm = synthetic_swarm(3, minutes=9, events=18, stations=3, catalogued=3, magnitudes=(1, 2.8))
    listed = swarm.records.events
    sizes = 0.7 * listed["magnitude"] + np.random.default_rng(0).normal(0, 0.02, len(listed))
    return replace(swarm, records=replace(swarm.records, events=listed.assign(magnitude=sizes)))


@pytest.fixture(scope="module")
def folder(swarm, tmp_path_factory):
    root = tmp_path_factory.mktemp("swarm")
    swarm.write(root / "in")
    scan = ["detect", root / "in", "--fit-magnitude-slope", "--out", root / "found"]
    assert main(list(map(str, scan))) == 0
    return root


@pytest.fixture(scope="module")
def found(folder):
    return read_detections(folder / "found", folder / "in")


@pytest.fixture
def answer(capsys):
    def run(*arguments):
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def true_rows(swarm, events):
    return swarm.truth.iloc[[(swarm.truth["time"] - t).abs().argmin() for t in events["time"]]]


def test_the_fitted_slope_puts_new_events_on_the_catalogs_scale(swarm, found, folder):
    fit, new = found.magnitude_fit, found.events.query("new")
    assert fit.low < 0.7 < fit.high < fit.low + 0.3
    assert found.settings.magnitude_slope == pytest.approx(fit.slope, abs=1e-3)
    miss = new["magnitude"] - 0.7 * true_rows(swarm, new)["magnitude"].to_numpy()
    assert len(new) > 5 and miss.abs().median() < 0.08
    assert fit.doubts(1.0) and not fit.doubts(0.7)
    assert {"envelopes.png", "magnitude_fit.png"} < {p.name for p in (folder / "found").iterdir()}


def test_too_few_templates_give_no_slope(swarm, found):
    for rows in ([], [0], [0, 1, 2]):
        assert "unresolved" in fit_magnitude_slope(found.templates[0].select(rows)).headline
    few = build_templates(swarm.records, DetectionSettings(fit_magnitude_slope=True)).select([0, 1])
    with pytest.raises(InputError, match="too few templates"):
        detect(swarm.records, templates=few)


def test_the_envelope_rises_at_the_true_arrivals_and_each_detection_has_its_line(swarm, found):
    start, end = swarm.records.span
    shown = continuous_envelopes(found, start, end)
    assert shown.channels["distance_km"].is_monotonic_increasing
    station = shown.channels["station"][shown.clearest]
    arrivals = swarm.true_picks[swarm.true_picks["station"] == station]
    level = shown.rms[shown.clearest]
    peak = pd.to_datetime(pd.Series([shown.start_s + shown.time_s[np.nanargmax(level)]]), unit="s")
    assert nearest_s(peak, arrivals["time"])[0] < 1.5
    lines = plot_envelopes(found, start, end).axes[0].collections
    for drawn, new in zip(lines, (False, True), strict=True):
        origins = seconds(found.events["time"][found.events["new"] == new]) - start.timestamp
        assert [ends[0, 0] for ends in drawn.get_segments()] == pytest.approx(origins, abs=0.03)
    for times in ((end, start), ("1999-01-01", None), ("soon", None)):
        with pytest.raises(InputError):
            plot_envelopes(found, *times)


def test_the_families_command_finds_the_true_ones_without_the_rejected(
    swarm, found, folder, answer, tmp_path
):
    name, sheet = found.events.query("new")["event_id"].iloc[0], tmp_path / "review.json"
    Worksheet(sheet, "detections").save({"decisions": {name: "rejected"}})
    source = folder / "in", "--detections", folder / "found", "--review", sheet
    said = answer("families", *source, "--threshold", 0.55, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "families.csv", parse_dates=["time"])
    assert said["events"] == len(table) == len(found) - 1 and name not in set(table["event_id"])
    table = table.assign(true=true_rows(swarm, table)["family"].to_numpy()).query("family > 0")
    assert table.groupby("family")["true"].nunique().tolist() == [1, 1, 1]
    assert [row["events"] for row in said["families"]] == table["family"].value_counts().tolist()
    stacks = xr.load_dataarray(tmp_path / "out" / "stacks.nc", engine="h5netcdf")
    assert stacks.shape == (3, 9, 240)
    saved = json.loads((tmp_path / "out" / "families.json").read_text("utf-8"))
    assert saved["format_version"] == 1 and saved["settings"]["threshold"] == 0.55


def test_the_stress_drops_command_recovers_true_corners(answer, tmp_path):
    scene = fault_cluster(10, stations=3, distance_km=(6, 25), waveforms=True)
    write_waveforms(scene.waveforms, tmp_path / "in" / "all.mseed")
    for name, table in (
        ("events", scene.truth),
        ("stations", scene.stations),
        ("picks", scene.picks),
    ):
        write_table(table, tmp_path / "in" / f"{name}.csv")
    said = answer("stress-drops", tmp_path / "in", "--resamples", 50, "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "stress_drops.csv", dtype={"event_id": str})
    table = table.dropna(subset="corner_hz")
    both = table.merge(scene.truth, on="event_id")
    assert said["corners"] == len(both) > 0
    assert both["corner_hz_x"].tolist() == pytest.approx(both["corner_hz_y"].tolist(), rel=0.2)
    assert (tmp_path / "out" / "ratios.png").exists()


def test_the_statistics_command_finds_b_of_the_events_asked_for(answer, tmp_path):
    catalog = incomplete_catalog().assign(latitude=0.0, longitude=0.0, depth_km=5.0)
    write_table(catalog, path := tmp_path / "catalog.csv")
    start = catalog["time"].median().floor("s")
    said = answer("statistics", path, "--start", start.isoformat(), "--out", tmp_path / "out")
    assert said["events"] == (catalog["time"] >= start).sum()
    assert said["b_positive"]["b"] == pytest.approx(1, abs=3 * said["b_positive"]["error"])
    assert pd.read_csv(tmp_path / "out" / "distribution.csv")["count"].sum() == said["events"]
    assert (tmp_path / "out" / "windows.csv").exists()
    magnitude_statistics(catalog[:100]).write(tmp_path / "out")  # too few for a window
    assert not (tmp_path / "out" / "windows.csv").exists()


def test_a_catalog_of_two_completenesses_is_told_to_raise_mc():
    sizes = np.random.default_rng(0).exponential(1 / np.log(10), (2, 6000))  # b = 1
    assert not [line for line in magnitude_statistics(sizes[0])._remarks() if "mc=" in line]
    mixed = magnitude_statistics(np.append(sizes[0], 1.2 + sizes[1, :3000]))
    assert any("raise `mc=`" in line for line in mixed._remarks())


def test_bad_input_is_refused_in_the_commands_own_words(folder, capsys):
    records, catalog = folder / "in", folder / "in" / "events.csv"
    for arguments, words in (
        (["families", records, "--threshold", 7], "--threshold 7 cannot"),
        (["families", records, "--out", records], "overwrite"),
        (["families", records, "--detections", records], "seisdepth detect --out"),
        (["stress-drops", records, "--vs", 3300], "--vs 3300 cannot"),
        (["stress-drops", records, "--review", folder / "none.json"], "no such worksheet"),
        (["statistics", catalog, "--end", "1990"], "None of the 9 events"),
    ):
        assert main(list(map(str, arguments))) == 2
        assert words in capsys.readouterr().err
