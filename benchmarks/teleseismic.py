"""Teleseismic depths: real sources, whole and in parts, nulls, and synthetic events."""

import sys
import time

from _report import ROOT, Row, publish, reference_data
from _scores import in_words, outcome, references, trusted_and_wrong
from seisdepth.datasets import teleseismic_event
from seisdepth.depth.teleseismic import teleseismic_depth
from seisdepth.depth.teleseismic.phases import other_delays_s
from seisdepth.io.folders.event import read_folder

sys.path.append(str(ROOT / "tests"))
from teleseismic_cases import ending_early, some_stations, spread_out, with_copies

EARTHQUAKES = ("chile_2010_teleseismic", "halmahera_2003", "izu_2012", "virginia_2011")
EXPLOSIONS = ("lopnor_1992", "semipalatinsk_1988a")
SCENES = {
    "2-10 km deep, where the phases overlap": lambda seed: {"depth_km": 2 + seed * 0.7},
    "10-35 km deep": lambda seed: {"depth_km": 10 + seed * 2.2},
    "40-200 km deep": lambda seed: {"depth_km": 40 + seed * 14},
    "3-35 km deep, with two arrays": lambda _: {"arrays": 2},
    "4-160 km deep, with one array": lambda seed: {"arrays": 1, "depth_km": 4 * 1.4**seed},
    "3-35 km under a sea that is not given": lambda seed: {"water_km": 2 + seed % 4},
}
ADDED = {
    "a second burst 7-29 s later": lambda seed: lambda _: [(7 + 2 * seed, 0.8)],
    "strong PcP and PP": lambda _: lambda deg: zip(other_delays_s(deg), (0.4, 0.5), strict=True),
}
EACH = 12


def tally(what, cases):
    """Score pairs of records and their reference. One in ten may miss a 90 % interval."""
    pairs = [(teleseismic_depth(records).to_dict(), truth) for records, truth in cases]
    outcomes = [outcome(*pair) for pair in pairs]
    trusted = sum(trusted_and_wrong(*pair) for pair in pairs)
    counts = {name: outcomes.count(name) for name in ("useful", "vague", "unresolved", "wrong")}
    text = ", ".join(f"{count} {name}" for name, count in counts.items() if count)
    text += f" ({trusted} trusted)" * bool(counts["wrong"])
    met = counts["wrong"] <= 0.1 * len(pairs)
    return Row(f"{len(pairs)} {what}", text, "at most 10 % wrong", met)


def real_rows(data):
    truths = references(data)
    records = {name: read_folder(data / "depth" / name) for name in (*EARTHQUAKES, *EXPLOSIONS)}
    for name, own in records.items():
        start_s = time.process_time()
        answer = teleseismic_depth(own).to_dict()
        text = f"{in_words(answer)}; {time.process_time() - start_s:.1f} CPU s"
        result = outcome(answer, truths.loc[name])
        target, met = ("not wrong", result != "wrong")
        if name in EARTHQUAKES:
            target, met = "useful", result == "useful"
        yield Row(f"`{name}`", text, target, met)

    def drawn(names, count, change):
        return [(change(records[n], seed), truths.loc[n]) for n in names for seed in range(count)]

    chile = EARTHQUAKES[:1]
    yield tally(
        "sets of 3-36 of Chile's stations",
        drawn(chile, EACH, lambda own, seed: some_stations(own, 3 + 3 * seed, 100 + seed)),
    )
    yield tally(
        "sets of Chile's stations that end 16-26 s after P",
        drawn(
            chile,
            6,
            lambda own, seed: ending_early(some_stations(own, 15, 200 + seed), 105, 16 + 2 * seed),
        ),
    )
    yield tally(
        "sets of 2-12 stations of the nuclear tests",
        drawn(EXPLOSIONS, 6, lambda own, seed: some_stations(own, 2 + 2 * seed, 100 + seed)),
    )
    yield tally(
        "nuclear tests with the stations moved to all azimuths", drawn(EXPLOSIONS, 2, spread_out)
    )


def synthetic_rows():
    def truth(scene):
        return dict.fromkeys(("low_km", "high_km"), scene.depth_km)

    for number, (name, choices) in enumerate(SCENES.items(), 10):
        scenes = [teleseismic_event(100 * number + seed, **choices(seed)) for seed in range(EACH)]
        yield tally(f"synthetic events {name}", [(s.records, truth(s)) for s in scenes])
    scenes = [teleseismic_event(2000 + seed) for seed in range(EACH)]
    for name, copies in ADDED.items():
        cases = [(with_copies(s.records, copies(n)), truth(s)) for n, s in enumerate(scenes)]
        yield tally(f"synthetic events 3-35 km deep with {name}", cases)


if __name__ == "__main__":
    publish(
        "Teleseismic depths",
        """`teleseismic_depth` with its defaults and no mechanism, scored as the real sources are.
        Its constants were set with these six sources in view, so they are no independent test. The
        synthetic records come from propagator matrices, with scattering, noise, faulty channels and
        a model 2-4 % wrong.""",
        [*real_rows(reference_data()), *synthetic_rows()],
    )
