"""Depth from crustal depth phases: accuracy, honesty, and speed against DSA (Yuan et al., 2020).

    python benchmarks/crustal.py [accuracy|varied|speed]

For the speed, SEISDEPTH_DSA names DSA_1.0.3.py and SEISDEPTH_DSA_PYTHON a Python with ObsPy and
pandas 2. DSA runs on a temporary copy of La Habra, with its authors' settings for that event and
its plots off, and is stopped once it has taken 25 times as long as seisdepth.
"""

import math
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import _report
from _report import Row
from _scores import references
from _varied_crust import varied_event
from seisdepth.datasets import regional_event
from seisdepth.depth.crustal import CrustalSettings, crustal_depth
from seisdepth.io.folders.event import read_folder

DSA_KM = {"cushing_2014a": 7.2, "cushing_2014b": 6.4, "lahabra_2014": 5.0}
OTHERS = ("mtcarmel_2008", "nenana_2012", "anchorage_2009", "alsdorf_2002", "voerendaal_2001")
DISTURBED = ("cushing_2014b", "lahabra_2014", "mtcarmel_2008")
SYNTHETIC_SEEDS = range(100, 124)
VARIED_SEEDS = range(18)
PATIENCE = 25
DSA_SETTINGS = {
    "arrTimeDiffTole": 0.4,
    "ccThreshold": 0.65,
    "frequencyFrom": 0.5,
    "frequencyTo": 5.0,
    "scanDepthFrom": 1,
    "scanDepthTo": 31,
    "verboseFlag": 0,
    "plotSteps1n2Flag": 0,
}


def solve(name, records, settings=None):
    found = crustal_depth(records, settings)
    print(f"{name}: {found}", file=sys.stderr)
    return found


def real_rows(events, answers):
    for name, km in DSA_KM.items():
        found = answers[name]
        met = found.resolved and abs(found.depth_km - km) <= 2
        yield Row(f"{name} against DSA", found.headline, f"within 2 km of {km} km", met)
    for name, known in references(_report.reference_data()).loc[list(OTHERS)].iterrows():
        found = solve(name, events[name]) if name not in answers else answers[name]
        met = not found.resolved or known.low_km <= found.depth_km <= known.high_km
        yield Row(name, found.headline, "in the reference range, or unresolved", met)


def disturbances(records, rng):
    """Yield the event with six stations and a wrong model, another band, or no model."""

    def some():
        near = records.geometry.query("distance_km < 250")
        chosen = near.sample(min(6, len(near) - 1), random_state=rng)
        return replace(records, stations=chosen[records.stations.columns])

    model = records.model
    for factor in (0.95, 1.05):
        speeds = {"vp_km_s": model.vp_km_s * factor, "vs_km_s": model.vs_km_s * factor}
        yield replace(some(), model=replace(model, stated_moho_km=model.moho_km, **speeds)), None
    for band_hz in ((0.07, 0.4), (0.3, 1.5)):
        yield some(), CrustalSettings(band_hz=band_hz)
    yield replace(some(), model=None), None


def disturbed_row(events, answers):
    rng, same = np.random.default_rng(0), []
    for name in DISTURBED:
        for records, settings in disturbances(events[name], rng):
            found = solve(f"{name}, disturbed", records, settings)
            km = answers[name].candidate_km
            same.append(found.low_km <= km <= found.high_km if found.resolved else None)
    return Row(
        "Real events with six random stations or fewer, and a model 5 % wrong, another band or "
        "no model",
        f"{same.count(True)} agree, {same.count(None)} unresolved, {same.count(False)} disagree",
        "no interval misses the undisturbed depth",
        False not in same,
    )


def flat_events():
    for seed in SYNTHETIC_SEEDS:
        scene = regional_event(seed, distance_km=(40, 250), stations=(3, 5, 7, 10)[seed % 4])
        yield scene if seed % 3 else replace(scene, records=replace(scene.records, model=None))


def synthetic_rows(scenes):
    pairs = [(s.depth_km, solve(f"synthetic at {s.depth_km} km", s.records)) for s in scenes]
    errors = [abs(found.depth_km - km) for km, found in pairs if found.resolved]
    held = [found.low_km <= km <= found.high_km for km, found in pairs if found.resolved]
    yield Row("Synthetic events resolved", f"{len(held)} of {len(pairs)}")
    yield Row("Their error", f"median {np.median(errors):.1f} km, largest {max(errors):.1f} km")
    covered = f"{sum(held)} of {len(held)}"
    yield Row("Their intervals that hold the truth", covered, "90 %", bool(np.mean(held) >= 0.9))


def accuracy(folder):
    events = {name: read_folder(folder / name) for name in (*DSA_KM, *OTHERS)}
    answers = {name: solve(name, events[name]) for name in dict.fromkeys((*DSA_KM, *DISTURBED))}
    _report.publish(
        "Crustal depth phases",
        """Default settings, and no mechanism given. DSA's depths are those that its authors
        publish; [the method's page](crustal.md#against-dsa) says why we differ.
        The synthetic events have 3-10 stations, scattering and a model that is 2-4 % wrong; every
        third has no model.""",
        [
            *real_rows(events, answers),
            disturbed_row(events, answers),
            *synthetic_rows(flat_events()),
        ],
    )


def varied(_):
    scenes = (
        varied_event(seed, distance_km=(40, 150), stations=(6, 9, 12)[seed % 3])
        for seed in VARIED_SEEDS
    )
    _report.publish(
        "Crustal depth phases: laterally varied crusts",
        """Synthetic events 2.5-18 km deep, with 6-12 stations at 40-150 km. Each of three sectors
        of azimuth has flat layers of its own: sediment varies by 40 % in thickness, speeds by 3 %
        and the Moho by 7 %. The method is given their mean, and for half of the events without
        its sediment. Dipping layers and basin edges are not simulated.""",
        list(synthetic_rows(scenes)),
    )


def dsa_cpu_s(script, python, event, limit_s):
    """Return DSA's CPU seconds on one thread, and whether it finished within the limit."""
    threads = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "NUMBA")}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "event").mkdir()
        for file in event.iterdir():
            shutil.copyfile(file, folder / "event" / (file.stem + file.suffix.lower()))
        model = next(event.glob("*.nd")).stem
        settings = {"PARAMETER": "VALUE", "dataPath": "./event/", "velModel": model, **DSA_SETTINGS}
        lines = [f"{key} {value}\n" for key, value in settings.items()]
        (folder / "DSA_SETTINGS.txt").write_text("".join(lines))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run = subprocess.run(
            [python, script],
            cwd=folder,
            env={**os.environ, **threads, "MPLBACKEND": "Agg"},
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (limit_s, limit_s + 5)),
        )
    if run.returncode not in (0, -signal.SIGXCPU):
        sys.exit(f"DSA failed:\n{run.stderr[-2000:]}")
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, run.returncode == 0


def speed(folder):
    script = _report.needed_path("SEISDEPTH_DSA", "the path of DSA_1.0.3.py")
    python = _report.needed_path("SEISDEPTH_DSA_PYTHON", "a Python with ObsPy and pandas 2")
    program = "import sys, seisdepth.depth.crustal as c; c.crustal_depth(sys.argv[1])"
    _report.run([sys.executable, "-c", program, folder / "alsdorf_2002"])  # compiles
    event = folder / "lahabra_2014"
    ours = _report.run([sys.executable, "-c", program, event], threads=1).cpu_s
    theirs, finished = dsa_cpu_s(script, python, event, math.ceil(PATIENCE * ours))
    over = "" if finished else "over "
    measured = f"{over}{theirs / ours:.0f} times ({ours:.1f} s against {over}{theirs:.0f} s)"
    _report.publish(
        "Crustal depth phases: speed",
        f"""CPU time of the whole program on one thread, from La Habra's raw records, with no
        Green's functions stored. DSA is stopped when it has taken {PATIENCE} times as long.""",
        [Row("Faster than DSA", measured, "20 times", theirs >= 20 * ours)],
    )


if __name__ == "__main__":
    parts = {"accuracy": accuracy, "varied": varied, "speed": speed}
    for part in sys.argv[1:] or parts:
        parts[part](_report.reference_data() / "depth")
