"""Pn depths: accuracy on synthetic and real events, and the time that one event takes."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from _report import Row, publish, reference_data, seisdepth
from seisdepth.datasets import pn_event
from seisdepth.depth.combined import find_depth
from seisdepth.depth.pn import pn_depth
from seisdepth.io.folders.event import read_folder, write_folder

FIRST_SEED = 50_000  # no default was chosen on these
REAL_KM = {
    "alsdorf_2002": (14, 20),
    "mtcarmel_2008": (12, 18),
    "nenana_2012": (13, 22),
    "voerendaal_2001": (0, 6),
    "anchorage_2009": (25, 100),
}


def dense(seed):
    scene = pn_event(seed)
    return {"true_km": scene.depth_km, **pn_depth(scene.records).to_dict()}


def sparse(seed):
    scene = pn_event(seed, stations=3, mechanism_known=False)
    return {"true_km": scene.depth_km, **pn_depth(replace(scene.records, model=None)).to_dict()}


def noise(seed):
    return pn_depth(pn_event(seed, snr=0).records).resolved


def scores(trials):
    found = pd.DataFrame(trials).dropna(subset="depth_km")
    error_km = (found["depth_km"] - found["true_km"]).abs()
    inside = found["true_km"].between(found["low_km"], found["high_km"])
    return len(found) / len(trials), error_km.median(), (error_km > 2.5).mean(), inside.mean()


def summary(what, trials, judged):
    answered, median_km, wrong, inside = scores(trials)
    text = (
        f"{100 * answered:.0f} % answered; median error {median_km:.2f} km; "
        f"{100 * wrong:.0f} % off by over 2.5 km; {100 * inside:.0f} % in the interval"
    )
    met = bool(answered >= 0.75 and median_km <= 0.7 and wrong <= 0.1 and inside >= 0.8)
    return Row(what, text, "75 %; 0.7 km; 10 %; 80 %", met) if judged else Row(what, text)


def synthetic_rows(folder):
    seeds = FIRST_SEED + np.arange(300)
    with ProcessPoolExecutor() as pool:
        yield summary("300 synthetic events", list(pool.map(dense, seeds)), True)
        what = "60 with three stations, no mechanism and the default model"
        yield summary(what, list(pool.map(sparse, seeds[:60])), False)
        false = sum(pool.map(noise, seeds[:60]))
    yield Row("Depths from 60 sets of noise", str(false), "0", not false)
    cases = pd.read_csv(folder / "answers.csv").query("resolvable")
    trials = [
        {"true_km": case.true_depth_km, **pn_depth(folder / case.case).to_dict()}
        for case in cases.itertuples()
    ]
    yield summary(f"{len(cases)} synthetic events made with pygrt-kit", trials, True)


def real_rows(folder):
    for name, (low_km, high_km) in REAL_KM.items():
        records = read_folder(folder / name)
        alone, together = pn_depth(records), find_depth(records)
        needed = name == "alsdorf_2002"
        met = all(
            low_km <= found.depth_km <= high_km if found.resolved else not needed
            for found in (alone, together)
        )
        target = f"{low_km}-{high_km} km{'' if needed else ', or unresolved'}"
        yield Row(f"`{name}`", f"Pn: {alone.headline}. All: {together.headline}", target, met)


def speed_rows():
    with tempfile.TemporaryDirectory() as folder:
        write_folder(pn_event(FIRST_SEED, stations=25).records, Path(folder, "event"))
        command = ("depth", Path(folder, "event"), "--json")
        cache = {"SEISDEPTH_CACHE": str(Path(folder, "cache"))}
        for what, limit_s in (("an empty cache", 20), ("the same again", 5)):
            wall_s = seisdepth(*command, env=cache).wall_s
            label = f"`seisdepth depth` on 25 stations, start-up included: {what}"
            yield Row(label, f"{wall_s:.1f} s", f"{limit_s} s", wall_s < limit_s)


if __name__ == "__main__":
    data = reference_data()
    publish(
        "Pn depths",
        """One set of defaults. The synthetic events are those of `pn_event`, in random crusts,
        from seeds that played no part in choosing the defaults. The pygrt-kit cases and the real
        events were in view when the defaults were chosen, so they are no independent test.
        "All" is the answer of every method together.""",
        [*synthetic_rows(data / "depth_synthetic"), *real_rows(data / "depth"), *speed_rows()],
    )
