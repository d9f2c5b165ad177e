"""Location and relocation: Calaveras against its network and hypoDD, and synthetic clusters.

SEISDEPTH_HYPODD names a hypoDD 2 program, built from github.com/fwaldhauser/HypoDD.
SEISDEPTH_GROWCLUST may name one from github.com/dttrugman/GrowClust.
"""

import json
import os
import shutil
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from _report import Row, needed_path, publish, reference_data, run, seisdepth
from seisdepth.datasets import fault_cluster
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.location import fault_plane, locate, relocate

EVENTS, TIMES, TRIALS = 20_000, 2_000_000, 40
PLACE = ["latitude", "longitude", "depth_km"]


def offsets_km(ours, theirs):
    theirs = theirs.set_index("event_id").loc[ours["event_id"]].reset_index()
    plane = fault_plane(theirs)
    level = (plane.project(ours) - plane.project(theirs))[["east_km", "north_km"]]
    return np.column_stack([level, ours["depth_km"] - theirs["depth_km"]])


def single_events(folder):
    times = []
    for _ in range(3):
        start = time.process_time()
        found = locate(folder / "Calaveras.pha", folder / "station.dat", folder / "hypoDD.inp")
        times.append(time.process_time() - start)
    offsets = offsets_km(found.events, read_events(folder / "Calaveras.pha"))
    theirs_km = found.events["depth_km"] - offsets[:, 2]
    held = theirs_km.between(found.events["low_km"], found.events["high_km"]).mean()
    width_km = (found.events["high_km"] - found.events["low_km"]).median()
    holding = f"{100 * held:.0f} %; their median width is {width_km:.1f} km"
    shift = np.median(offsets, axis=0)
    miss = np.median(np.hypot(*(offsets - shift)[:, :2].T))
    common = f"{np.hypot(*shift[:2]):.1f} km across, {shift[2]:.1f} km down"
    took = min(times)
    return [
        Row("Epicentres from the network's, median", f"{miss:.2f} km", "0.5 km", miss <= 0.5),
        Row("The common shift, which is removed", common),
        Row("90 % intervals that hold the network's depth", holding, "80 %", held >= 0.8),
        Row("Reading and locating 308 events", f"{took:.2f} s", "1 s", took < 1),
    ]


def against_hypodd(program, folder):
    peer = run([program, "hypoDD.inp"], cwd=folder)
    last = [line.split() for line in peer.output.splitlines() if len(line.split()) == 17][-1]
    theirs, rows = read_events(folder / "hypoDD.reloc"), []
    command = ("relocate", folder / "hypoDD.inp", "--out", folder / "ours", "--json")

    def miss_m():
        offsets = offsets_km(read_events(folder / "ours" / "events.csv"), theirs)
        return 1000 * np.median(np.linalg.norm(offsets - offsets.mean(axis=0), axis=1))

    cost = min((seisdepth(*command, threads=1) for _ in range(3)), key=lambda cost: cost.cpu_s)
    values, miss, share = json.loads(cost.output), miss_m(), cost.cpu_s / peer.cpu_s
    rows += [
        Row("Relocated", str(values["relocated"]), "308", values["relocated"] == 308),
        Row("From hypoDD's places, median", f"{miss:.0f} m", "30 m", miss <= 30),
    ]
    for kind, column in (("pick", 5), ("correlation", 7)):
        ours_ms, peer_ms = 1000 * values[f"{kind}_rms_s"], float(last[column])
        both = f"{ours_ms:.1f} ms against {peer_ms:.0f} ms"
        rows.append(Row(f"RMS of {kind} times", both, "10 % more", ours_ms <= 1.1 * peer_ms))
    took = f"{share:.2f} ({cost.cpu_s:.1f} s against {peer.cpu_s:.1f} s)"
    rows.append(Row("Whole command's time over hypoDD's", took, "0.2", share <= 0.2))
    seisdepth(*command, "--auto")
    return [*rows, Row("From hypoDD's places with stages of our choosing", f"{miss_m():.0f} m")]


def from_our_files(program, cases):
    """Run hypoDD, and GrowClust if there is one, in the folders that `relocate` wrote."""
    rows, growclust = [], os.environ.get("SEISDEPTH_GROWCLUST")
    for name, (out, target_m) in cases.items():
        folder, ours = out / "crosscheck", read_events(out / "events.csv")
        ids = pd.read_csv(folder / "event_numbers.csv", dtype=str).set_index("number")["event_id"]
        run([program, "hypoDD.inp"], cwd=folder)
        answers = {"hypoDD": read_events(folder / "hypoDD.reloc")}
        if growclust:
            run([growclust, "growclust.inp"], cwd=folder)
            grown = pd.read_csv(folder / "out.growclust_cat", sep=r"\s+", header=None)
            grown = grown[grown[13] == grown[13].max()][[6, 7, 8, 9]].astype({6: str})
            answers["GrowClust"] = grown.set_axis(["event_id", *PLACE], axis=1)
        for peer, theirs in answers.items():
            offsets = offsets_km(theirs.assign(event_id=theirs["event_id"].map(ids)), ours)
            miss = 1000 * np.median(np.linalg.norm(offsets - np.median(offsets, axis=0), axis=1))
            found = f"{miss:.0f} m at the median, for {len(theirs)} of {len(ours)} events"
            target = (f"{target_m} m", miss <= target_m) if peer == "hypoDD" else ()
            rows.append(Row(f"{name}: {peer} run on our files, from our places", found, *target))
    return rows


def weak_events(records, folder):
    seisdepth("detect", records, "--out", folder / "found")
    command = ("relocate", folder / "found", "--waveforms", records, "--out", folder / "moved")
    values = json.loads(seisdepth(*command, "--json").output)
    events = read_events(folder / "moved" / "events.csv")
    total = values["relocated"] + len(values["not_relocated"])
    depths = f"{events['depth_km'].min():.1f} to {events['depth_km'].max():.1f} km"
    return [
        Row("Fukushima: detections relocated", f"{values['relocated']} of {total}, at {depths}"),
        Row("Fukushima: their plane", fault_plane(events).headline.rstrip(".")),
    ]


def many_events(folder):
    cluster = fault_cluster(EVENTS, stations=13)
    times = cluster.times
    assert len(times) >= TIMES
    with (folder / "dt.cc").open("w") as file:
        last = None
        for row in times.itertuples():
            if last != (last := (row.event_1, row.event_2)):
                file.write(f"# {row.event_1} {row.event_2} 0\n")
            file.write(f"{row.station} {row.dt_s:.4f} {row.weight} {row.phase}\n")
    model = cluster.model
    layers = {"top_km": model.top_km, "vp": model.vp_km_s, "vs": model.vs_km_s}
    layers |= {name: getattr(model, name) for name in ("vp_gradient_per_s", "vs_gradient_per_s")}
    tables = {"events": cluster.events, "stations": cluster.stations, "model": pd.DataFrame(layers)}
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
    cost = seisdepth("relocate", folder, "--out", folder / "out", threads=1)
    events = read_events(folder / "out" / "events.csv")
    before, after = (
        1000 * np.median(np.linalg.norm(cluster.errors_km(table), axis=1))
        for table in (cluster.events, events)
    )
    what = f"{EVENTS:,} synthetic events with {len(times) / 1e6:.1f} million times"
    moved = f"{before:.0f} m before, {after:.0f} m after, of {len(events):,} relocated"
    return [
        Row(what, f"{cost.cpu_s:.0f} s", "300 s", cost.cpu_s < 300),
        Row("Their memory", f"{cost.peak_gb:.1f} GB", "4 GB", cost.peak_gb < 4),
        Row("Their median error", moved),
    ]


def anchored():
    biases = []
    for seed in range(TRIALS):
        far = fault_cluster(80, seed, distance_km=(60, 200), depth_bias_km=3)
        data = {"picks": far.picks, "times": far.times, "depths": None}
        for data["depths"] in (None, far.depths):
            events = relocate(far.events, far.stations, far.model, **data).events
            biases.append(abs(far.errors_km(events, relative=False)[:, 2].mean()))
    free, held = np.reshape(biases, (-1, 2)).T
    both = f"{np.median(held):.2f} km at the median, {held.max():.2f} km at most"
    return [
        Row("Depth bias with no station within 60 km", f"{np.median(free):.1f} km"),
        Row("The same, with eight depths good to 0.8 km", both, "1 km", held.max() < 1),
    ]


def main() -> None:
    warnings.simplefilter("ignore")
    program = needed_path("SEISDEPTH_HYPODD", "the hypoDD program")
    data = reference_data() / "location" / "calaveras"
    rows = single_events(data)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
        here = Path(one)
        for path in filter(Path.is_file, data.iterdir()):
            shutil.copyfile(path, here / path.name)
        rows += against_hypodd(program, here)
        rows += weak_events(reference_data() / "sequence" / "fukushima_2012", here)
        cases = {"Calaveras": (here / "ours", 30), "Fukushima": (here / "moved", 30)}
        rows += from_our_files(program, cases) + many_events(Path(two)) + anchored()
    method = f"""The 308 events of hypoDD's Calaveras example are located from their picks in the
        model of its control file, and relocated from that file, with the centroid removed before
        comparing. Times are CPU seconds on one thread; those of commands include start-up,
        reading, 100 bootstrap resamples and writing. The peers are also run in the
        `crosscheck` folders of our own stages, and compared with the median shift removed.
        GrowClust uses no picks, and puts the two streaks of Calaveras closer in depth than hypoDD
        does. The bias is of {TRIALS} synthetic clusters that start 3 km too deep."""
    publish("Location and relocation", method, rows)


if __name__ == "__main__":
    main()
