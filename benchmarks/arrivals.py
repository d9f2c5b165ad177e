"""Depths from arrival times: real events with few of their stations, Calaveras, and synthetics."""

import time
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from obspy import Stream, UTCDateTime

from _report import Row, publish, reference_data
from _scores import outcome, references, trusted_and_wrong
from _varied_picks import varied_picks
from seisdepth import Event, EventRecords, read_folder, read_model
from seisdepth.depth.arrivals import arrival_depth
from seisdepth.depth.posterior import DEPTHS_KM
from seisdepth.io.events import read_arrivals
from seisdepth.io.stations import read_stations
from seisdepth.location import locate

SYNTHETICS, SUBSETS, EVERY = 200, 8, 8
NEAR_KM = 25  # events with a station this near are also tried with a few of their stations


def real_rows(data):
    scores, subsets, slowest_s = [], [], 0.0
    for name, reference in references(data).iterrows():
        records = read_folder(data / "depth" / name)
        start = time.process_time()
        found = arrival_depth(records)
        slowest_s = max(slowest_s, (time.process_time() - start) * bool(scores))
        scores.append((found.to_dict(), reference))
        if found.resolved:
            yield Row(name, found.headline, "not wrong", outcome(*scores[-1]) != "wrong")
        if found.resolved and records.geometry["distance_km"].min() < NEAR_KM:
            near = records.geometry[:20].reset_index()[records.stations.columns]
            for seed in range(SUBSETS):
                few = near.sample(min(3 + seed, len(near) - 1), random_state=seed)
                subsets.append((arrival_depth(replace(records, stations=few)).to_dict(), reference))
    for what, pairs in (("real sources", scores), ("random sets of 3-10 stations", subsets)):
        counts = pd.Series([outcome(*pair) for pair in pairs]).value_counts()
        trusted = sum(trusted_and_wrong(*pair) for pair in pairs)
        text = ", ".join(f"{count} {name}" for name, count in counts.items())
        text += f"; {trusted} wrong and `fair` or `good`"
        yield Row(f"{len(pairs)} {what}", text, "none of the last", trusted == 0)
    yield Row("Slowest event, from records in memory", f"{slowest_s:.1f} CPU s")


def tally(what, pairs):
    resolved = [(km, found) for km, found in pairs if found.resolved]
    inside = sum(found.low_km - 0.05 <= km <= found.high_km for km, found in resolved)
    error_km = np.median([found.depth_km - km for km, found in resolved])
    text = f"{len(resolved)} resolved, {inside} in the interval, median error {error_km:+.1f} km"
    return Row(what, text, "85 % in the interval", inside >= 0.85 * len(resolved))


def calaveras_rows(folder):
    events, picks = read_arrivals(folder / "Calaveras.pha")
    stations = read_stations(folder / "station.dat")
    picks = locate(picks, stations).picks[
        ["event_id", "network", "station", "phase", "time", "weight"]
    ]
    for name, model in (("hypoDD's", read_model(folder / "hypoDD.inp")), ("no", None)):
        pairs = []
        for row in events[::EVERY].itertuples():
            origin = UTCDateTime(row.time.timestamp())
            place = {"latitude": row.latitude, "longitude": row.longitude}
            records = EventRecords(
                event=Event(event_id=row.event_id, time=origin, **place),
                stream=Stream(),
                stations=stations,
                model=model,
                picks=picks[picks["event_id"] == row.event_id],
            )
            pairs.append((row.depth_km, arrival_depth(records)))
        yield tally(f"{len(pairs)} Calaveras events from the network's picks, {name} model", pairs)


def synthetic_rows():
    pairs = [(km, arrival_depth(records)) for records, km in map(varied_picks, range(SYNTHETICS))]
    for grade in ("good", "fair", "poor"):
        yield tally(f"Synthetic picks, `{grade}`", [p for p in pairs if p[1].quality == grade])
    silent = [(km, f.likelihood) for km, f in pairs if not f.resolved and f.likelihood is not None]
    against = sum(np.interp(km, DEPTHS_KM, likelihood) < 0.3 for km, likelihood in silent)
    what = "Synthetic picks, unresolved, with a likelihood under 0.3 at the true depth"
    yield Row(what, f"{against} of {len(silent)}", "5 %", against <= 0.05 * len(silent))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = reference_data()
    publish(
        "Depths from arrival times",
        f"""`arrival_depth` with its defaults. The real sources and Calaveras also served to set the
        size of the model's error. The {SYNTHETICS} synthetic events have 4-29 stations, the nearest
        at 1.5-120 km, over blocky crusts with basins and sideways changes; one pick in twenty is
        wild, the origin time is up to 10 s off, and half have a model that is wrong layer by layer
        while the rest have none.""",
        [*real_rows(data), *calaveras_rows(data / "location" / "calaveras"), *synthetic_rows()],
    )
