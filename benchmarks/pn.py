"""Pn depths: accuracy on synthetic and real events, and the time that one event takes."""

import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from _report import Row, publish, reference_data, seisdepth
from _scores import OUTCOMES, in_words, outcome, references, trusted_and_wrong
from seisdepth.datasets import pn_event
from seisdepth.datasets._imperfections import mistaken_model
from seisdepth.datasets.added import with_depth_phases
from seisdepth.depth.pn import PnSettings, pn_depth
from seisdepth.earth.named_models import named_model
from seisdepth.io.folders.event import read_folder, write_folder

FIRST_SEED = 50_000  # no default was chosen on these
BANDS_HZ = (None, (0.3, 1.2), (0.8, 2.5), (1, 3), (1.5, 4))


def dense(seed):
    scene = pn_event(seed)
    return {"true_km": scene.depth_km, **pn_depth(scene.records).to_dict()}


def sparse(seed):
    scene = pn_event(seed, stations=3, mechanism_known=False)
    return {"true_km": scene.depth_km, **pn_depth(replace(scene.records, model=None)).to_dict()}


def misled(seed):
    """An event whose origin time is 3-10 s off, whose Moho is 15 km off, or whose layers are."""
    scene, rng = pn_event(seed), np.random.default_rng(seed)
    records, true = scene.records, scene.true_model
    if seed % 3 == 0:
        time = records.event.time + rng.choice([-1, 1]) * rng.uniform(3, 10)
        records = replace(records, event=replace(records.event, time=time))
    elif seed % 3 == 1:
        moho_km = true.moho_km + (15 if true.moho_km < 35 else -15)
        stretch = ((true.top_km - 4) / (true.moho_km - 4)).clip(0)
        top_km = true.top_km + stretch * (moho_km - true.moho_km)
        records = replace(records, model=replace(true, top_km=top_km))
    else:
        records = replace(records, model=mistaken_model(true, 0.04, rng, by_layer=True))
    return {"true_km": scene.depth_km, **pn_depth(records).to_dict()}


def real(name):
    """One real source in five bands, each in the folder's model and in two others."""
    records = read_folder(reference_data() / "depth" / name)
    models = {m.key: m for m in (records.model_or_default, named_model(), named_model("yu2019"))}
    if not records.geometry["distance_km"].between(200, 900).any():
        return []
    return [
        pn_depth(replace(records, model=model), band and PnSettings(band_hz=band)).to_dict()
        for model in models.values()
        for band in BANDS_HZ
    ]


def added(seed):
    records = read_folder(reference_data() / "depth" / "punggyeri_2016b")
    depth_km = np.random.default_rng(seed).uniform(4, 22)
    records = with_depth_phases(records, depth_km, seed, whole=seed % 2, even=seed % 4 > 1)
    return {"true_km": depth_km, **pn_depth(records).to_dict()}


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
        trials = pd.DataFrame(pool.map(misled, seeds[:150]))
        false = sum(pool.map(noise, seeds[:60]))
    good = trials[trials["quality"] == "good"]
    wrong = int(((good["depth_km"] - good["true_km"]).abs() > 2.5).sum())
    what = "150 with the origin 3-10 s off, the Moho 15 km off, or layers 4 % off by turns"
    yield summary(what, trials.to_dict("records"), False)
    yield Row(
        "Their `good` answers that are over 2.5 km off",
        f"{wrong} of {len(good)}",
        "under 5 %",
        wrong < 0.05 * len(good),
    )
    yield Row("Depths from 60 sets of noise", str(false), "0", not false)
    cases = pd.read_csv(folder / "answers.csv").query("resolvable")
    trials = [
        {"true_km": case.true_depth_km, **pn_depth(folder / case.case).to_dict()}
        for case in cases.itertuples()
    ]
    yield summary(f"{len(cases)} synthetic events made with pygrt-kit", trials, True)


def real_rows(data):
    table = references(data)
    with ProcessPoolExecutor() as pool:
        found = dict(zip(table.index, pool.map(real, table.index), strict=True))
        trials = pd.DataFrame(pool.map(added, FIRST_SEED + np.arange(48)))
    pairs = [(answer, table.loc[name]) for name in found for answer in found[name]]
    outcomes = Counter(outcome(*pair) for pair in pairs)
    what = f"{sum(map(bool, found.values()))} real sources in five bands and up to three models"
    yield Row(what, ", ".join(f"{outcomes[each]} {each}" for each in OUTCOMES))
    trusted = sum(trusted_and_wrong(*pair) for pair in pairs)
    yield Row("Those that are wrong, and `fair` or `good`", str(trusted), "0", not trusted)
    alsdorf = found["alsdorf_2002"][0]
    met = outcome(alsdorf, table.loc["alsdorf_2002"]) in ("useful", "vague")
    yield Row("`alsdorf_2002`", in_words(alsdorf), "resolved, and not wrong", met)
    right = int(((trials["depth_km"] - trials["true_km"]).abs() <= 2.5).sum())
    wrong = int(trials["depth_km"].notna().sum()) - right
    text = f"{right} found within 2.5 km, {wrong} wrong"
    yield Row("48 depths added to the records of `punggyeri_2016b`", text, "32 found", right >= 32)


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
        Added depths repeat each record, or only its first three seconds, at the delays of a
        uniform crust; in half of them the sizes follow a mechanism, and sizes and delays scatter
        between stations.""",
        [*synthetic_rows(data / "depth_synthetic"), *real_rows(data), *speed_rows()],
    )
