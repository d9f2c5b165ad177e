"""Surface-wave back-projection: real events, synthetic scenes, and a day against beampower."""

import json
import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import _report
from _report import Row
from seisdepth import backprojection as bp
from seisdepth import read_folder
from seisdepth.backprojection.grid import Grid
from seisdepth.backprojection.paths import paths_to
from seisdepth.backprojection.spectrograms import spectrograms
from seisdepth.datasets import synthetic_gulf
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.earth.source import Mechanism
from seisdepth.io.events import events_frame

REGION = (-5, 5, -5, 5)  # on the equator, where 0.05° gives 200 x 200 nodes
SCENES, QUIET_DAYS = 20, 10
# Every earthquake of the depth set with three stations within 500 km, but for one of magnitude 2.8.
REGIONAL = [
    "alaska_2008",
    "alsdorf_2002",
    "anchorage_2009",
    "cushing_2014a",
    "cushing_2014b",
    "delaware_2024",
    "guerrero_2021a",
    "hojedk_2017",
    "ipoc_2007",
    "lahabra_2014",
    "longvalley_1997",
    "missouri_2021",
    "mtcarmel_2008",
    "nenana_2012",
    "oaxaca_2016",
    "orcas_2025",
    "pleasanthill_2019",
    "samos_2020",
    "sanjuanbautista_1998",
    "voerendaal_2001",
]
TELESEISMIC = ["izu_2012"]

OURS = """
import json, sys, time
from seisdepth import backprojection as bp
settings = bp.BackprojectionSettings(region=json.loads(sys.argv[2]))
records = bp.read_long_period(sys.argv[1])
first = min(start for start, _ in records.waveforms.spans.values())
bp.backproject(records, settings, end=first + 600, workers=1)  # loads the compiled code
start = time.process_time()
bp.backproject(bp.read_long_period(sys.argv[1]), settings, workers=1)
print(time.process_time() - start)
"""
PEER = """
import sys, time
import beampower, numpy as np
given = np.load(sys.argv[1])
features, delays = given["features"], given["delays"]
stations, periods, _ = features.shape
phases = np.tile(np.eye(periods, dtype="f4"), (stations, 1, 1))
start = time.process_time()
beampower.beamform(features, delays, phases, np.ones(delays.shape[:2], "f4"), num_threads=1)
print(time.process_time() - start)
"""


def real(data):
    rows, folder = [], data / "surface_waves"
    for name in ("anchorage_2009", "mtcarmel_2008", "alaska_force_2021", "cook_inlet_deep_2008"):
        found = bp.backproject(folder / name)
        event = bp.compare_catalog(found, folder / name / "events.csv").matched.iloc[0]
        text = f"{event.miss_km:.0f} km, {event.late_s:+z.0f} s, {len(found)} detection"
        met = len(found) == 1 and event.miss_km <= 25 and abs(event.late_s) <= 10
        target = ("", None) if "deep" in name else ("25 km, 10 s, 1 detection", bool(met))
        rows.append(Row(name, text, *target))
    records = bp.read_long_period(folder / "korea")
    truth = pd.read_csv(folder / "korea" / "events.csv")
    found = bp.backproject(records)
    matched = bp.compare_catalog(found, truth).matched.set_index("catalog_id")
    miss = matched["miss_km"].reindex(truth["event_id"])
    tests, collapse = miss[:5], miss.iloc[5]
    span = "{:.0f}-{:.0f} km".format
    rows += [
        Row(
            "Five Korean tests", span(tests.min(), tests.max()), "65 km", bool((tests <= 65).all())
        ),
        Row("The 2017 collapse", f"found, {collapse:.0f} km", "found", bool(collapse <= 100)),
        Row("Other detections in those 10 hours", str(len(found) - len(matched))),
    ]
    misses = []
    for number in range(5):
        paths = bp.learn_paths(records, truth.iloc[[number]])
        others = truth[:5].drop(index=number)
        again = bp.compare_catalog(bp.backproject(records, calibration=paths), others)
        misses += [*again.matched["miss_km"], *[np.inf] * len(again.missed)]
    label = "The tests, with paths from each other test"
    rows.append(Row(label, span(min(misses), max(misses)), "10 km", max(misses) <= 10))
    found = bp.backproject(folder / "nenana_2012")
    text = f"{len(found)} local; distant from {found.distant['back_azimuth_deg'][0]:.0f}°"
    rows.append(Row("nenana_2012 (Sumatra lies at 298°)", text, "no local alarm", not len(found)))
    source = bp.rayleigh_source(bp.backproject(data / "depth" / "mtcarmel_2008"))
    turn = source.mechanism.kagan_deg(Mechanism(296, 83, 5))
    text = f"{turn:.0f}°, Mw {source.mw:.2f}, {source.depth_km:g} km"
    label, met = "Mt Carmel's tensor against CAP's (Mw 5.21, 15 km)", abs(source.mw - 5.21) <= 0.2
    return [*rows, Row(label, text, "30°, 0.2 in Mw", turn <= 30 and met)]


def small_networks(stations, distance_km, rng):
    """Yield rows of stations: rings round an epicentre, and clusters far from it."""
    places = stations[["latitude", "longitude"]].to_numpy(float).T
    apart_km, parts = distance_azimuth(*places[:, :, None], *places)[0], set()
    ring = np.flatnonzero((distance_km > 75) & (distance_km < 150))
    for size in (6, 6, 8, 8, 10, 12):
        parts |= {frozenset(rng.choice(ring, size, replace=False))} if ring.size >= size else set()
    clusters = (np.flatnonzero(apart_km[row] < 150) for row in rng.permutation(len(stations)))
    far = [rows for rows in clusters if rows.size >= 6 and distance_km[rows].min() > 250]
    parts |= {frozenset(rng.permutation(rows)[: rng.integers(6, 13)]) for rows in far[:8]}
    return sorted(map(sorted, parts))


def regional(data):
    """Scan each real earthquake with all its stations, and with small parts of its network."""
    rng, whole, inside, outside = np.random.default_rng(2), {}, [], []
    for name in REGIONAL + TELESEISMIC:
        records, event = bp.read_long_period(data / name), read_folder(data / name).event
        stations, truth = records.stations, events_frame([event])
        place = event.latitude, event.longitude
        distance_km = distance_azimuth(*place, stations["latitude"], stations["longitude"])[0]
        if name in REGIONAL:
            found = bp.backproject(records, workers=1)
            matched = bp.compare_catalog(found, truth).matched
            whole[name] = matched["miss_km"].min(), len(found) - len(matched)
        for rows in small_networks(stations, distance_km, rng):
            part = replace(records, stations=stations.iloc[rows])
            found = bp.backproject(part, bp.BackprojectionSettings(spacing_deg=0.1), workers=1)
            matched = len(bp.compare_catalog(found, truth).matched)
            if distance_km[rows].min() > 250:
                outside.append((name in TELESEISMIC, len(found) > matched))
            elif found.grid.holds(*place):
                inside.append((len(rows), matched, not matched and len(found.distant) > 0))
    miss_km, others = np.transpose(list(whole.values()))
    lost = ", ".join(name for name, (km, _) in whole.items() if np.isnan(km)) or "none"
    size, matched, as_distant = np.transpose(inside)
    remote, wrong = np.transpose(outside)
    return [
        Row(
            "Regional earthquakes, with all stations",
            f"{np.isfinite(miss_km).sum()} of {len(whole)} found, {np.nanmedian(miss_km):.0f} km "
            f"off at the median; {others.sum():.0f} other detections",
        ),
        Row("Not found", lost),
        *(
            Row(
                f"With {label} stations at 75-150 km",
                f"{matched[rows].sum()} of {rows.sum()} found; "
                f"{as_distant[rows].sum()} listed as distant",
            )
            for label, rows in (("6", size == 6), ("8 to 12", size > 6))
        ),
        Row(
            "With a cluster over 250 km away: false local events",
            f"{wrong[~remote].sum()} in {(~remote).sum()}",
        ),
        Row(
            "With a cluster at teleseismic distance: the same",
            f"{wrong[remote].sum()} in {remote.sum()}",
            "none",
            not wrong[remote].any(),
        ),
    ]


def publish_regional(data):
    _report.publish(
        "Surface waves: local or distant",
        """The real earthquakes whose records serve for depths, most of them only three to ten
        minutes long. Small networks of 6 to 12 stations are drawn from theirs, and scanned on a
        0.1° grid. Other such draws set the weights of `backprojection/contest.py`.""",
        regional(data / "depth"),
    )


def synthetic():
    tables, recognised = [], 0
    for seed in range(100, 100 + SCENES):
        scene = synthetic_gulf(seed)
        found = bp.backproject(scene.records)
        tables.append(bp.compare_catalog(found, scene.truth).table())
        recognised += any(abs(found.distant["back_azimuth_deg"] - scene.distant_azimuth_deg) <= 15)
    table = pd.concat(tables)
    matched, true = table[table["status"] == "matched"], table[table["status"] != "new"]
    large = true["catalog_magnitude"] >= 3.8
    recall = [(true["status"][rows] == "matched").mean() for rows in (large, ~large)]
    within = (matched["miss_km"] <= matched["horizontal_error_km"]).mean()
    quiet = synthetic_gulf(1, hours=24 * QUIET_DAYS, events=0, distant=False)
    return [
        Row("Synthetic: found, of Mw 3.8-4.9 and 3.4-3.6", "{:.0%} and {:.0%}".format(*recall)),
        Row("Synthetic: median miss", f"{matched['miss_km'].median():.0f} km"),
        Row("Synthetic: truth within the 90 % radius", f"{within:.0%}"),
        Row(
            "Synthetic: false or mislocated", f"{len(table) - len(true)} beside {len(true)} events"
        ),
        Row("Synthetic: distant earthquakes recognised", f"{recognised} of {SCENES}"),
        Row(
            f"Synthetic: alarms in {QUIET_DAYS} days of noise and faults",
            str(len(bp.backproject(quiet.records, workers=1))),
        ),
    ]


def speed(folder):
    options = {"stations": 15, "events": 10, "centre": (0, 0), "faults": False}
    scene = synthetic_gulf(hours=24, **options)
    scene.write(folder / "day")
    synthetic_gulf(hours=240, **options).write(folder / "days")
    start = scene.stream[0].stats.starttime.timestamp
    waves = spectrograms(scene.records, start, start + 86400, (12, 30), 20)
    speeds = scene.records.dispersion_for(waves.period_s).at(waves.period_s)
    travel_s = paths_to(waves.stations, waves.period_s, speeds).travel(*Grid(REGION, 0.05).nodes())[
        1
    ]
    features = np.nan_to_num(waves.amplitude / waves.background)[..., :: 20 // waves.dt_s]
    np.savez(folder / "peer.npz", features=features, delays=np.round(travel_s / 20).astype("i4"))
    peer = _report.run([_report.peers_python(), "-c", PEER, folder / "peer.npz"], threads=1)
    ours = _report.run([sys.executable, "-c", OURS, folder / "day", json.dumps(REGION)], threads=1)
    peer_s, our_s = float(peer.output.split()[-1]), float(ours.output)
    flags = ("--region", *REGION, "--workers", 1, "--json")
    day, days = (
        _report.seisdepth("backproject", folder / n, *flags, threads=1) for n in ("day", "days")
    )
    return [
        Row(
            "A day, from files to events, against beampower's stack alone",
            f"{our_s:.2f} against {peer_s:.1f} CPU s: {peer_s / our_s:.1f} times as fast",
            "10 times",
            peer_s >= 10 * our_s,
        ),
        Row(
            "The command for 1 and 10 days, start-up included",
            f"{day.cpu_s:.1f} and {days.cpu_s:.1f} CPU s",
        ),
        Row("Its memory", f"{day.peak_gb:.2f} and {days.peak_gb:.2f} GB", "1 GB", days.peak_gb < 1),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = _report.reference_data()
    publish_regional(data)
    with tempfile.TemporaryDirectory() as scratch:
        timings = speed(Path(scratch))
    _report.publish(
        "Surface-wave back-projection",
        f"""Default settings throughout. The synthetic rows are {SCENES} scenes of `synthetic_gulf`,
        with faulty stations and paths 2 % off the model. Speed is for 15 stations, 6 periods and
        200 x 200 nodes in 20 s steps, on one thread.""",
        real(data) + synthetic() + timings,
    )
