"""How each file in `tests/data/stored` is opened, given a copy with its folder's other files."""

import shutil
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from obspy import Stream, Trace

import fuzz_samples
from seisdepth import backprojection as bp
from seisdepth.backprojection.monitor import _Ledger
from seisdepth.course.mystery import mark_mysteries
from seisdepth.datasets import synthetic_swarm
from seisdepth.io.fdsn.download import Journal
from seisdepth.refraction import read_profile
from seisdepth.sequence.detection.files import read_detections
from seisdepth.study import read_study
from seisdepth.widgets import ThicknessExplorer
from seisdepth_widgets.backprojection.state import ReviewState as BackprojectionState
from seisdepth_widgets.detections.state import ReviewState as DetectionState
from seisdepth_widgets.mechanism.state import MechanismState
from seisdepth_widgets.records.state import PickerState
from seisdepth_widgets.refraction.state import ProfileState
from seisdepth_widgets.sequence.state import SequenceState
from seisdepth_widgets.similarity.state import SimilarityState
from seisdepth_widgets.state import State
from seisdepth_widgets.workbench.actions import WorkbenchState

STORED = Path(__file__).parent / "data" / "stored"


def copy_of(name, folder):
    shutil.copytree((STORED / name).parent, folder, dirs_exist_ok=True)
    return folder / Path(name).name


@cache
def _events():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        rng.uniform((33, -116, 2, 1), (33.2, -115.8, 15, 3), (200, 4)),
        columns=["latitude", "longitude", "depth_km", "magnitude"],
    )
    time = pd.date_range("2000", periods=200, freq="7D", tz="UTC")
    return table.assign(time=time, event_id=table.index.astype(str))


@cache
def _swarm():
    return synthetic_swarm(3, minutes=3, events=6, stations=4, magnitudes=(1, 2.5)).records


@cache
def _long_period():
    header = {"network": "XX", "channel": "LHZ"}
    stream = Stream([Trace(np.arange(900.0), header | {"station": f"S{n}"}) for n in range(8)])
    return bp.read_long_period(stream, stations=STORED / "backprojection" / "stations.csv")


def _without_scene(kind):
    """Return the opener of a tool that checks its worksheet without looking at the records."""

    def opened(path):
        State.__init__(state := kind.__new__(kind), path)
        return state

    return opened


def _profile(path):
    (path.parent / "v.in").write_text(fuzz_samples.V_IN)
    state = ProfileState(read_profile(path.parent / "v.in"), sheet=path)
    assert state.profile
    return state


def _study(path):
    for name in ("events", "picks", "stations"):
        (path.parent / f"{name}.csv").touch()
    (path.parent / "model.csv").touch()
    (path.parent / "waveforms").mkdir(exist_ok=True)
    return read_study(path)


WORKSHEETS = {
    "backprojection": _without_scene(BackprojectionState),
    "depth": _without_scene(WorkbenchState),
    "detections": _without_scene(DetectionState),
    "mechanism": _without_scene(MechanismState),
    "picks": _without_scene(PickerState),
    "profile": _profile,
    "sequence": lambda path: SequenceState(_events(), worksheet=path),
    "similarity": _without_scene(SimilarityState),
    "thickness": lambda path: ThicknessExplorer(_events(), worksheet=path).state,
}
OPENERS = {
    **{f"worksheets/{kind}.json": WORKSHEETS[kind] for kind in WORKSHEETS if kind != "picks"},
    "answer-key.json": lambda path: mark_mysteries(path, STORED / "worksheets"),
    "fetch.json": lambda path: Journal(path.parent),
    "detection/detection.json": lambda path: read_detections(path.parent, _swarm()),
    "backprojection/backprojection.json": (
        lambda path: bp.read_backprojection(path.parent, _long_period())
    ),
    "backprojection/calibration.json": bp.read_calibration,
    "backprojection/monitor.json": _Ledger,
    "study/study.toml": _study,
    "study/settings.toml": _study,
}
