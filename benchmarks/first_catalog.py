"""A first catalog: Fukushima without its catalog, single real events, noise, and a day's speed."""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import obspy

import _report
from _report import Row
from seisdepth import read_folder
from seisdepth.datasets import swarm as swarms
from seisdepth.earth.geodesy import distance_azimuth
from seisdepth.io.events import events_frame, read_events
from seisdepth.io.table.times import seconds
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import detect, read_continuous
from seisdepth.sequence.first import first_catalog

# Those of the reference records with four stations or more within 150 km.
LOCAL = [
    "anchorage_2009",
    "cushing_2014a",
    "cushing_2014b",
    "delaware_2024",
    "ipoc_2007",
    "lahabra_2014",
    "orcas_2025",
    "pleasanthill_2019",
    "uturuncu_2010",
]
HOURS, STATIONS, EVENTS_AN_HOUR, BURSTS_AN_HOUR, QUIET_HOURS = 24, 20, 12, 30, 3


def misses(events, truth):
    """Return the seconds and km from each true event to the one nearest in time, and those."""
    late_s = np.abs(seconds(events["time"])[:, None] - seconds(truth["time"]))
    near = events.iloc[late_s.argmin(axis=0)]
    places = (table[name] for table in (near, truth) for name in ("latitude", "longitude"))
    return late_s.min(axis=0), distance_azimuth(*places)[0], near


def fukushima(data):
    found = detect(read_continuous(obspy.read(data / "fukushima_2012" / "N.*")))
    first, listed = found.first_catalog.events, read_events(data / "fukushima_2012" / "events.csv")
    theirs = read_events(data / "reference" / "matchlocate_detections.csv")
    rows = []
    for label, events in (
        ("in the first catalog", first),
        ("after the matched filter", found.events),
    ):
        late_s, miss_km, _ = misses(events, listed)
        hit = (late_s <= 1) & (miss_km <= 3)
        text = f"{hit.sum()} of 14, {np.median(miss_km[hit]):.1f} km off at the median"
        rows.append(
            Row(
                f"Fukushima's events within 1 s and 3 km, {label}",
                text,
                "12",
                bool(hit.sum() >= 12),
            )
        )
    shared = int((misses(found.events, theirs)[0] <= 1).sum())
    known = (misses(theirs, first)[0] <= 1.5).sum()
    return [
        *rows,
        Row("MatchLocate2's 140 within 1 s", f"{shared}, among {len(found)}", "110", shared >= 110),
        Row("The first catalog's events that MatchLocate2 has", f"{known} of {len(first)}"),
    ]


def single_events(data):
    off_km, sizes = [], []
    for name in LOCAL:
        truth = events_frame([read_folder(data / name).event])
        if len(first := first_catalog(data / name, workers=1)):
            late_s, miss_km, near = misses(first.events, truth)
            off_km += list(miss_km[late_s <= 3])
            sizes += [f"{name} {size:.1f}" for size in near["magnitude"][late_s <= 3].dropna()]
    text = (
        f"{len(off_km)} of {len(LOCAL)}; {np.median(off_km):.1f} km off, {max(off_km):.0f} at most"
    )
    return [Row("Real earthquakes in other networks", text), Row("Their ML", ", ".join(sizes))]


def scene(seed, minutes, **options):
    """Return a swarm at 100 Hz whose stations each have their own bursts of noise."""
    swarms._RATES_HZ = (100.0,)
    swarm = swarms.synthetic_swarm(seed, minutes=minutes, stations=STATIONS, **options)
    rng, fading = np.random.default_rng(seed), np.exp(-np.arange(400) / 100)
    for station in swarm.records.stations["station"]:
        for start in rng.integers(0, 6000 * minutes, BURSTS_AN_HOUR * minutes // 60):
            for trace in swarm.stream.select(station=station):
                part = trace.data[start : start + fading.size]
                burst = 10 ** rng.uniform(2, 3) * fading * rng.normal(size=fading.size)
                part += burst[: part.size].astype(part.dtype)
    return swarm


def noise():
    quiet = scene(2, 60 * QUIET_HOURS, events=6, magnitudes=(-4, -3))
    first = first_catalog(quiet.records, workers=1)
    text = f"{len(first)} events from {first.stations['triggers'].sum():,} triggers"
    return [
        Row(f"{QUIET_HOURS} h of noise, bursts and loggers' faults", text, "none", not len(first))
    ]


def day(folder):
    swarm = scene(1, 60, events=EVENTS_AN_HOUR, magnitudes=(0, 2.5), faults=False)
    (records := folder / "records").mkdir()
    for trace in swarm.stream:
        long = trace.copy()
        long.data = np.tile(trace.data, HOURS)
        long.write(records / f"{trace.id}.mseed", "MSEED")
    write_table(swarm.records.stations.assign(units="nm/s"), records / "stations.csv")
    flags = "--first-only", "--workers", 2, "--out", folder / "out", "--json"
    cost = _report.seisdepth("detect", records, *flags, threads=1)
    events = read_events(folder / "out" / "first_catalog" / "events.csv")
    late_s = (seconds(events["time"])[:, None] - seconds(swarm.truth["time"]) + 1800) % 3600 - 1800
    true = (np.abs(late_s) <= 1).any(axis=1)
    triggers = json.loads(cost.output)["triggers"]
    return [
        Row(
            f"{HOURS} h of {STATIONS} stations, from files to magnitudes, with two workers",
            f"{cost.cpu_s:.0f} CPU s for {triggers:,} triggers",
            "120 s on two cores: 240 CPU s",
            cost.cpu_s <= 240,
        ),
        Row(
            "Its events of magnitude 0 to 2.5",
            f"{true.sum()} of {HOURS * EVENTS_AN_HOUR}, and {(~true).sum()} false",
        ),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    data = _report.reference_data()
    with tempfile.TemporaryDirectory() as scratch:
        synthetic = noise() + day(Path(scratch))
    _report.publish(
        "First catalog",
        f"""Default settings throughout, and ak135 where the records have no model. The synthetic
        records are of {STATIONS} three-component stations at 100 Hz, each with {BURSTS_AN_HOUR}
        bursts of noise an hour; the day is one such hour, repeated. Its time is in CPU seconds of
        all processes, start-up included, which other work on the machine changes least.""",
        fukushima(data / "sequence") + single_events(data / "depth") + synthetic,
    )
