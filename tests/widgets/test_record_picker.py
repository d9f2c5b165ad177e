"""The picker of records, on its own and as a page of the workbench."""

import base64
import shutil
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.quakeml.core import _validate
from scipy import signal

import review_scene as scene
from picker_screen import Sheet
from seisdepth import find_depth, read_folder
from seisdepth.depth.review.seismograms import Seismograms
from seisdepth.errors import InputError
from seisdepth.location import locate
from seisdepth.widgets import DepthWorkbench, RecordPicker

pytest_plugins = ["browser"]


@pytest.fixture
def folder(reference_data, tmp_path):
    """Raw counts of the Alsdorf earthquake, which the references put at 14.5 to 20.5 km."""
    source = reference_data / "depth" / "alsdorf_2002"
    (copy := tmp_path / "alsdorf").mkdir()
    for path in source.iterdir():
        shutil.copyfile(path, copy / path.name)
    return copy


def time_s(picker, code, phase):
    return picker.state.desk.listed().set_index(["code", "phase"])["time_s"][code, phase]


def test_picks_are_saved_replayed_and_read_back(folder, tmp_path):
    picker = RecordPicker(folder, methods="arrivals")
    desk, automatic = picker.state.desk, picker.result
    assert not automatic.resolved and not (folder / "picks-worksheet.json").exists()
    p_s = time_s(picker, "GR.BFO", "P")
    picker.pick("GR.BFO", "sPn", p_s + 6.3)
    desk.nudge("GR.BUG", "P", 0.2)
    desk.weigh("GR.BUG", "P", -2)
    desk.delete("GR.BUG", "S")
    desk.first_motion("GR.FUR", -1)
    result = picker.result
    assert 14.5 < result.depth_km < 20.5
    assert result.methods["arrivals"].origin_shift_s != automatic.methods["arrivals"].origin_shift_s

    again = RecordPicker(folder, methods="arrivals")
    pd.testing.assert_frame_equal(again.picks, picker.picks)
    exec(picker.script(), names := {})
    assert names["result"].to_dict() == result.to_dict()

    picker.write(out := tmp_path / "out")
    assert _validate(str(out / "picks.xml"))
    assert len(obspy.read_events(out / "picks.xml")[0].picks) == len(picker.picks)
    columns = ["station", "phase", "weight", "polarity"]
    for name in ("picks.xml", "picks.csv"):
        shutil.copyfile(out / name, folder / name)
        records = read_folder(folder)
        assert records.picks[columns].values.tolist() == picker.picks[columns].values.tolist()
        with pytest.raises(InputError, match=f"{name}: this input would be overwritten"):
            RecordPicker(records, methods=(), worksheet=False).write(folder)
        (folder / name).unlink()
    found = find_depth(records, ["arrivals", "pn"])
    for name in ("arrivals", "picked"):
        assert found.methods[name].likelihood.equals(result.methods[name].likelihood)
    assert found.methods["picked"].replaces == ("pn",)
    found.write(tmp_path / "depth", figures=())
    located = locate(out / "picks.xml", out / "stations.csv", "ak135")
    assert "sPn" in set(located.picks["phase"]) and len(located.picks) == len(picker.picks) - 1

    desk.delete("GR.BFO", "sPn")
    for code in ("GR.BUG", "GR.FUR"):
        desk.restore(code)
    assert picker.state.picks == () and picker.result.to_dict() == automatic.to_dict()
    with pytest.raises(InputError, match="no station 'BFO'"):
        picker.pick("BFO", "P", 50)


def test_seismograms_keep_their_samples_their_gaps_and_the_event_of_a_long_record():
    records = scene.records()
    gappy, long = (records.stream[k].copy() for k in (0, 1))
    start = gappy.stats.starttime
    pieces = [gappy.slice(endtime=start + 10), gappy.slice(starttime=start + 15)]
    long.trim(long.stats.starttime - 7200, long.stats.endtime + 7200, pad=True, fill_value=0)
    long.data += 1e-3 * long.data.max() * np.random.default_rng(0).normal(size=len(long))
    seismograms = Seismograms(replace(records, stream=obspy.Stream([*pieces, long])))
    cuts = seismograms.cut(seismograms.stations.index)
    for trace in (gappy, long):
        cut = cuts[f"XX.{trace.stats.station}"]
        (values,), peak = cut.components.values(), np.abs(trace.data).argmax()
        peak_s = cut.start_s + cut.dt_s * np.nanargmax(np.abs(values))
        assert peak_s == pytest.approx(trace.times(reftime=records.event.time)[peak], abs=1e-3)
        assert np.isnan(values).sum() == (99 if trace is gappy else 0) and values.size < 10_000


def test_in_the_workbench_a_depth_phase_is_the_analysts_depth(monkeypatch):
    monkeypatch.setattr(
        "seisdepth_widgets.workbench.state.find_depth", lambda *_, **__: scene.automatic()
    )
    bench = DepthWorkbench(scene.records(), worksheet=False)
    bench.state.pane = "Records"
    bench.panel()
    bench.state.edit(depth_km=25)
    desk = bench.panes["Records"].desk
    for code in scene.records().geometry.index[:2]:
        desk.place(code, "P", 50.0)
        desk.place(code, "sPn", 50.0 + 14 * scene.SPN_S_KM)
    assert bench.result.depth_km == pytest.approx(14, abs=0.3)
    assert desk.outcome.answer.headline == bench.result.headline
    assert bench.result.automatic.depth_km == pytest.approx(scene.DEPTH_KM, abs=1)
    bench.state.reset()
    assert desk.picks == () and bench.result.manual is None


@pytest.mark.browser
def test_an_analyst_filters_zooms_pages_and_picks(served, folder, tmp_path):
    screen = served(lambda: RecordPicker(folder, methods="arrivals"))
    sheet, picker, code = Sheet(screen), screen.tool, "GR.BFO"
    assert sheet.codes == ["GR.BUG", "GR.TNS", "GR.CLZ", "GR.BFO", "GR.FUR"]

    # The browser's filter is SciPy's.
    screen.fill("Low-pass", 13)
    assert picker.page.look.band_hz == (0.7, 2)
    packed = "btoa(Array.from(new Uint8Array(%s.buffer), (b) => String.fromCharCode(b)).join(''))"
    raw, shown = (
        np.frombuffer(
            base64.b64decode(sheet.scene(packed % f"scene.stations[3].traces.Z.{n}")), "f4"
        )
        for n in ("raw", "data")
    )
    sections = [signal.butter(2, *end, fs=20, output="sos") for end in ((0.7, "high"), (2, "low"))]
    expected = signal.sosfilt(np.vstack(sections), raw - raw[0])
    assert shown == pytest.approx(expected, abs=1e-4 * expected.max())

    # The wheel zooms about the pointer, whose time is read out.
    p_s = time_s(picker, code, "P")
    sheet.hover(code, p_s + 6.3)
    before = sheet.cursor
    assert code in before and float(before.rpartition("P +")[2][:-2]) == pytest.approx(
        6.3, abs=0.05
    )
    sheet.mouse.wheel(0, -100)
    screen.page.wait_for_function("(s) => s.scene.span[1] < 13", arg=sheet.element.element_handle())
    assert sheet.cursor == before

    sheet.press("d")
    assert time_s(picker, code, "sPn") == pytest.approx(p_s + 6.3, abs=0.05)
    assert screen.within.get_by_text(f"Answer: {picker.result.depth_km:.1f} km").is_visible()
    predicted_s = sheet.scene("scene.predicted(scene.stations[3], 'sPn')")
    assert predicted_s == pytest.approx(p_s + 6.3, abs=0.3)
    screen.drag("depths", (0.5, picker.result.depth_km), (0.5, 8))
    assert picker.state.depth_km == pytest.approx(8, abs=0.3)
    assert sheet.scene("scene.predicted(scene.stations[3], 'sPn')") < p_s + 4

    sheet.drag(code, p_s + 6.3, p_s + 5)
    sheet.press("ArrowRight", "w", "ArrowDown")
    assert time_s(picker, code, "sPn") == pytest.approx(p_s + 5.05, abs=0.08)
    sheet.hover("GR.TNS", time_s(picker, "GR.TNS", "P"))
    sheet.press("Backspace")
    saved = pd.read_csv(screen.export("picks.csv", tmp_path), parse_dates=["time"])
    saved["time_s"] = (
        saved["time"] - pd.Timestamp(picker.records.event.time.ns, tz="UTC")
    ).dt.total_seconds()
    drawn = pd.DataFrame(sheet.scene("scene.stations.flatMap((station) => station.picks)"))
    columns = ["time_s", "weight", "polarity"]
    assert drawn.sort_values("time_s")[columns].to_numpy() == pytest.approx(
        saved.sort_values("time_s")[columns].to_numpy()
    )
    assert saved.query("not automatic")["weight"].tolist() == [0, 0.75, 1]

    screen.fill("Stations", 3)
    sheet.press("Space")
    assert sheet.codes == ["GR.BFO", "GR.FUR"]
    sheet.hover(code)
    sheet.press("i")
    assert (sheet.codes, sheet.scene("scene.components")) == ([code], ["Z", "R", "T"])
