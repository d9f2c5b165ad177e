"""Teleseismic depths: the Chile event, whole and from a few stations, and synthetic events."""

import time
from dataclasses import replace

import numpy as np

from _report import Row, publish, reference_data
from seisdepth.datasets import teleseismic_event
from seisdepth.depth.teleseismic import teleseismic_depth
from seisdepth.io.folders.event import read_folder

CHILE_KM = 105.0  # ISC
SCENES = {
    "2-10 km deep, where the phases overlap": lambda seed: {"depth_km": 2 + seed * 0.7},
    "10-35 km deep": lambda seed: {"depth_km": 10 + seed * 2.2},
    "40-200 km deep": lambda seed: {"depth_km": 40 + seed * 14},
    "3-35 km deep, with two arrays": lambda _: {"arrays": 2},
}
EACH = 12


def tally(what, pairs):
    resolved = [(km, found) for km, found in pairs if found.resolved]
    inside = sum(found.low_km <= km <= found.high_km for km, found in resolved)
    error_km = np.median([abs(found.depth_km - km) for km, found in resolved])
    text = f"{len(resolved)} resolved, median error {error_km:.1f} km, {inside} in the interval"
    return Row(what, text, "90 % in the interval", inside >= 0.9 * len(resolved))


def chile_rows(folder):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    records = read_folder(folder)
    result = teleseismic_depth(records)
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    yield Row("Chile: depth", result.headline, "100-115 km", 100 <= (result.depth_km or 0) <= 115)
    text = f"{wall_s:.0f} s ({cpu_s:.0f} CPU s)"
    yield Row("Chile: from 960 raw channels", text, "under 60 s", wall_s < 60)
    draws = (records.stations.sample(3 + 3 * seed, random_state=seed) for seed in range(EACH))
    pairs = [(CHILE_KM, teleseismic_depth(replace(records, stations=few))) for few in draws]
    yield tally(f"Chile: {EACH} random sets of 3-36 stations, against the ISC's 105 km", pairs)


def synthetic_rows():
    for number, (name, choices) in enumerate(SCENES.items(), 2):
        scenes = (teleseismic_event(100 * number + seed, **choices(seed)) for seed in range(EACH))
        pairs = [(scene.depth_km, teleseismic_depth(scene.records)) for scene in scenes]
        yield tally(f"{EACH} synthetic events {name}", pairs)


if __name__ == "__main__":
    publish(
        "Teleseismic depths",
        """`teleseismic_depth` with its defaults and no mechanism. The synthetic records come from
        propagator matrices, with scattering, noise, faulty channels and a model 2-4 % wrong.""",
        [*chile_rows(reference_data() / "depth" / "chile_2010_teleseismic"), *synthetic_rows()],
    )
