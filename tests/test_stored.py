"""Files that an earlier seisdepth saved, from synthetic data, still open. Never make them anew."""

import json
import re
import tomllib
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from seisdepth._store import ResultStore
from seisdepth.errors import InputError
from seisdepth.io.formats.geojson import read_polygons
from seisdepth.study.ledger import Step
from seisdepth.study.study_file import study_text
from seisdepth_widgets.state import State
from stored import OPENERS, STORED, WORKSHEETS, copy_of

pytestmark = [
    pytest.mark.xdist_group("stored"),
    pytest.mark.filterwarnings("ignore::seisdepth.errors.SeisdepthWarning"),
]
ARRAYS = {
    "limits.nc": ("smallest_magnitude", ("latitude", "longitude")),
    "matrix.nc": ("cc", ("event", "other")),
    "misfits.nc": ("misfit_s", ("tie", "depth_km")),
    "synthetics.nc": ("velocity", ("depth_km", "distance_km", "component", "time_s")),
    "thickness.nc": ("thickness_km", ("latitude", "longitude")),
}


def content(name):
    return json.loads((STORED / name).read_text("utf-8"))


def as_json(value):
    return json.loads(json.dumps(value))


def holds(new, old):
    """Whether all that was saved is there; later versions may add keys."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    return new == old


@pytest.fixture
def opened(tmp_path):
    return lambda name: OPENERS[name](copy_of(name, tmp_path))


def test_every_tool_that_saves_has_a_stored_worksheet():
    def kinds(base):
        for tool in base.__subclasses__():
            if (
                tool.kind != State.kind
                and tool.saved
                and tool.__module__.startswith("seisdepth_widgets.")
            ):
                yield tool.kind
            yield from kinds(tool)

    assert set(kinds(State)) == set(WORKSHEETS)


@pytest.mark.parametrize("kind", sorted(path.stem for path in STORED.glob("worksheets/*.json")))
def test_a_worksheet_opens_whole(opened, kind):
    saved = content(name := f"worksheets/{kind}.json")
    assert (saved.pop("kind"), saved.pop("format_version")) == (kind, 1)
    saved.pop("start", None)  # a fingerprint of the profile that it is opened with
    now = as_json(opened(name).dump())
    if "verdicts" in now:  # version 1 kept one for each id
        by_id = {each["event_id"]: each for each in now["verdicts"]}
        plain = {event_id: each["verdict"] for event_id, each in by_id.items()}
        now = {"decisions": plain if kind == "detections" else by_id}
    assert holds(now, saved)


@pytest.mark.parametrize("path", sorted(STORED.glob("worksheets-2/*.json")), ids=lambda p: p.stem)
def test_a_worksheet_of_version_2_opens_whole_with_its_history(tmp_path, path):
    saved = content(name := f"worksheets-2/{path.name}")
    kind, steps = saved.pop("kind"), saved.pop("history")["steps"]
    assert saved.pop("format_version") == 2
    saved.pop("start", None)
    state = WORKSHEETS[kind](copy_of(name, tmp_path))
    assert holds(as_json(state.dump()), saved)
    assert state.history.dump() == steps
    assert state.history.present != state.history.undo()


@pytest.mark.parametrize("name", OPENERS)
def test_a_newer_version_is_refused_and_left_alone(tmp_path, name):
    path = copy_of(name, tmp_path)
    newer = re.sub(r'(format_version"? ?[:=] )1', r"\g<1>99", path.read_text("utf-8"))
    path.write_text(newer, "utf-8")
    with pytest.raises(InputError, match=f"{path.name}.*Upgrade"):
        OPENERS[name](path)
    assert path.read_text("utf-8") == newer


def test_the_answer_key_marks_the_worksheet(opened):
    (row,) = opened("answer-key.json").to_dict("records")
    assert (row["student"], row["true_depth_km"], row["depth_km"]) == ("Student 1", 9.4, 8.84)
    assert (row["picks"], row["marks"]) == ("sPn 3.84 s", 5)


def test_detections_open_whole(opened):
    found, saved = opened("detection/detection.json"), content("detection/detection.json")
    assert len(found) == saved["detections"] == 6
    assert holds(as_json(asdict(found.settings)), saved["settings"])
    assert found.scanned_hours == pytest.approx(saved["scanned_hours"])
    assert set(found.picks["event_id"]) == set(found.events["event_id"])


def test_a_backprojection_opens_whole(opened):
    found = opened(name := "backprojection/backprojection.json")
    saved = content(name)
    assert found.events.drop(columns="time").to_dict("records") == [
        {key: value for key, value in event.items() if key != "time"} for event in saved["events"]
    ]
    assert holds(as_json(asdict(found.settings)), saved["settings"])
    for part in ("stations", "trace"):
        assert len(getattr(found, part)) == len(pd.read_csv(STORED / f"backprojection/{part}.csv"))
    assert holds(as_json(found.calibration.to_dict()), content("backprojection/calibration.json"))


def test_the_monitor_and_the_fetcher_remember(opened):
    ledger, saved = opened(name := "backprojection/monitor.json"), content(name)
    assert (list(ledger.region), ledger._entries) == (saved["region"], saved["entries"])
    assert opened("fetch.json").entries == content("fetch.json")


@pytest.mark.parametrize("name", ["study/study.toml", "study/settings.toml"])
def test_a_study_opens_whole(opened, tmp_path, name):
    again = tomllib.loads(study_text(opened(name), tmp_path))
    assert holds(again, tomllib.loads((STORED / name).read_text("utf-8")))


def test_stored_results_open_whole():
    step = Step(**ResultStore(STORED / "study").get("thickness")["step"])
    assert step.values["base"]["thickness_km"] == content("study/study.json")["base_km"]
    assert len(step.tables["used"]) == step.values["base"]["n_events"] == 26
    tie = ResultStore(STORED).get("result")["value"]
    assert (tie["masters"], tie["estimate"]["depth_km"]) == (("syn0036", "syn0019"), 5.6)


def test_a_newer_result_is_refused(tmp_path):
    with np.load(STORED / "result.npz") as file:
        arrays = dict(file)
    outline = arrays["outline"].tobytes().replace(b'"format_version": 1', b'"format_version": 99')
    np.savez(tmp_path / "result.npz", **arrays | {"outline": np.frombuffer(outline, np.uint8)})
    with pytest.raises(InputError, match=r"result\.npz has format version 99.*Upgrade"):
        ResultStore(tmp_path).get("result")


@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_opens_in_xarray_with_its_version(name):
    dataset, (variable, dimensions) = (
        xr.load_dataset(STORED / name, engine="h5netcdf"),
        ARRAYS[name],
    )
    assert (dataset.attrs | dataset[variable].attrs)["format_version"] == 1
    assert dataset[variable].dims == dimensions
    assert np.isfinite(dataset[variable]).any()


def test_answers_in_json_carry_their_version():
    for name in ("mechanism.json", "study/study.json", "thickness.geojson"):
        assert content(name)["format_version"] == 1
    cells = [
        cell.properties["thickness_km"] for cell in read_polygons(STORED / "thickness.geojson")
    ]
    grid = xr.load_dataset(STORED / "thickness.nc", engine="h5netcdf")["thickness_km"]
    assert sorted(cells) == pytest.approx(np.sort(grid, axis=None), abs=1e-3)
