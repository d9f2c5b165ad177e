"""The matched filter: speed against EQcorrscan, memory, precision, recall, and real records.

SEISDEPTH_EQCORRSCAN names a Python that has EQcorrscan 0.5.2. It needs a venv of its own:

    apt-get install libfftw3-dev
    pip install "numpy<2" "setuptools<70" wheel "scipy<1.14" "obspy<1.5" bottleneck h5py pandas
    pip install --no-build-isolation --no-deps eqcorrscan==0.5.2

The run takes some five minutes and 3 GB of disk.
"""

import json
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from numpy.lib.stride_tricks import sliding_window_view

import _report
from _report import Row
from seisdepth.datasets import synthetic_swarm
from seisdepth.io.events import read_events
from seisdepth.io.table.write import write_table
from seisdepth.sequence.detection import DetectionSettings, detect
from seisdepth.sequence.detection.tables import nearest_s
from seisdepth.signal.filters import bandpass
from seisdepth.signal.scan import correlation_sums, unit_templates

TEMPLATES, CHANNELS, LENGTH, DAY = 63, 21, 240, 86400 * 40
FFT_POWERS = (10, 11, 12, 13, 14, 15)
PEER = """
import sys, time
import numpy as np
from eqcorrscan.utils.correlate import fftw_multi_normxcorr

job = dict(np.load(sys.argv[1]))
ids = [str(number) for number in range(len(job["records"]))]

def sums(samples, **options):
    templates = {name: job["templates"][:, i].copy() for i, name in enumerate(ids)}
    records = {name: job["records"][i, :samples] for i, name in enumerate(ids)}
    pads = {name: job["offsets"][:, i] for i, name in enumerate(ids)}
    start = time.process_time()
    result = fftw_multi_normxcorr(templates, records, pads, ids, 1, 1, **options)[0]
    print((time.process_time() - start) * job["records"].shape[1] / samples)
    return result

np.save(sys.argv[2], sums(job["records"].shape[1]))
for power in sys.argv[3:]:
    sums(job["records"].shape[1] // 24, fft_len=2 ** int(power))
"""


def noise(rng, *shape):
    return bandpass(rng.standard_normal(shape), 0.025, (2, 16)).astype(np.float32)


def timed_sums(*job, **options):
    start, start_cpu = time.perf_counter(), time.process_time()
    sums = correlation_sums(*job, **options)
    return sums, time.perf_counter() - start, time.process_time() - start_cpu


def kernel(peer, scratch):
    rng = np.random.default_rng(0)
    records = np.array([noise(rng, DAY) for _ in range(CHANNELS)])
    templates = noise(rng, TEMPLATES, CHANNELS, LENGTH)
    offsets = rng.integers(0, 600, (TEMPLATES, CHANNELS))
    for number, first in enumerate(rng.integers(0, DAY - 1000, 10 * TEMPLATES)):
        row, size = number % TEMPLATES, 10 ** rng.uniform(-0.5, 1.5)
        for channel, start in enumerate(first + offsets[row]):
            records[channel, start : start + LENGTH] += size * templates[row, channel]
    np.savez(scratch / "job.npz", records=records, templates=templates, offsets=offsets)
    correlation_sums(templates[:1], records[:, :2000], offsets[:1])
    both_s, both_cpu_s = timed_sums(templates, records, offsets, threads=2)[1:]
    ours, one_s, cpu_s = timed_sums(templates, records, offsets)
    files = (scratch / "job.npz", scratch / "sums.npy")
    cost = _report.run([peer, "-c", PEER, *files, *FFT_POWERS], threads=1)
    their_s, *tried_s = map(float, cost.output.split())
    tuned_s, power = min(zip(tried_s, FFT_POWERS, strict=True))
    theirs = np.load(scratch / "sums.npy", mmap_mode="r")
    ratio = min(their_s, tuned_s) / cpu_s
    return [
        Row(
            f"Correlator, one day, one thread, against EQcorrscan's best `fft_len` of "
            f"2^{FFT_POWERS[0]} to 2^{FFT_POWERS[-1]}, scaled from 1 h",
            f"{cpu_s:.1f} CPU s against {tuned_s:.0f} at 2^{power}: {ratio:.1f} times faster",
            "4 times; aim 8",
            ratio >= 4,
        ),
        Row(
            "The same against EQcorrscan's default",
            f"{their_s:.0f} CPU s: {their_s / cpu_s:.1f} times faster",
        ),
        Row(
            "Correlator on two threads",
            f"{both_s:.1f} s ({both_cpu_s:.1f} CPU s), from {one_s:.1f} s on one",
        ),
        *agreement(ours, theirs, templates, records, offsets),
    ]


def agreement(ours, theirs, templates, records, offsets):
    """Compare the sums, and let a float64 direct sum judge those that differ.

    EQcorrscan takes a window for dead if its mean times its deviation is under 1e-10, which
    band-passed noise meets now and then by chance. Only a sum that this explains is set apart.
    """
    apart, errors = 0.0, []
    for mine, peer, template, offset in zip(ours, theirs, templates, offsets, strict=True):
        difference = np.abs(mine - peer)[: -offsets.max()]
        for lag in np.flatnonzero(difference > 1e-4)[:100]:
            index = (lag + offset)[:, None] + np.arange(LENGTH)
            windows = np.take_along_axis(records, index, axis=1).astype(float)
            cc = (unit_templates(windows) * unit_templates(template.astype(float))).sum(axis=1)
            dead = np.abs(windows.mean(axis=1)) * windows.std(axis=1) < 1e-10
            if dead.any() and abs(peer[lag] - cc[~dead].sum()) < 1e-4:
                errors.append((abs(mine[lag] - cc.sum()), abs(peer[lag] - cc.sum())))
                difference[lag] = 0
        apart = max(apart, difference.max())
    our_error, their_error = np.max([(0, 0), *errors], axis=0)
    return [
        Row(
            f"Largest difference from EQcorrscan in all but {len(errors)} of "
            f"{ours.size / 1e6:.0f} million sums",
            f"{apart:.1e}",
            "1e-4",
            apart <= 1e-4,
        ),
        Row(
            f"In those {len(errors)}, where EQcorrscan drops a window with a mean near 0: the "
            "error against a float64 direct sum",
            f"{our_error:.1e}; EQcorrscan's is {their_error:.2f}",
            "1e-4",
            our_error <= 1e-4,
        ),
    ]


def precision():
    rng = np.random.default_rng(1)
    templates, records = noise(rng, 1, CHANNELS, LENGTH), 0.3 * noise(rng, CHANNELS, 6000)
    records[:, 3000:3240] += 1e6 * templates[0]
    records[:, 3240:3480] += templates[0]
    windows = unit_templates(sliding_window_view(records.astype(float), LENGTH, axis=1))
    direct = np.einsum("clt,ct->l", windows, unit_templates(templates[0].astype(float)))
    error = np.abs(
        correlation_sums(templates, records, np.zeros((1, CHANNELS), int)) - direct
    ).max()
    what = "Error of the sums round an event right after one 10^6 times larger, against float64"
    return [Row(what, f"{error:.1e}", "1e-4", error <= 1e-4)]


def command(*arguments):
    """Run `seisdepth detect`; return its cost, its answer and its processes' peak memory."""
    peak, done = [0], threading.Event()

    def watch():
        while not done.wait(0.1):
            with suppress(psutil.Error):
                family = psutil.Process().children(recursive=True)
                peak[0] = max(peak[0], sum(child.memory_info().rss for child in family))

    threading.Thread(target=watch, daemon=True).start()
    cost = _report.seisdepth("detect", *arguments, "--json")
    done.set()
    return cost, json.loads(cost.output), peak[0] / 1e9


def whole_day(scratch):
    swarm = synthetic_swarm(minutes=1440, events=1000, families=21, catalogued=3, stations=7)
    swarm.write(folder := scratch / "day")
    flags = "--truth", folder / "truth.csv", "--workers", 2, "--out", scratch / "found"
    cost, answer, peak_gb = command(folder, *flags)
    events = read_events(scratch / "found" / "events.csv")
    false = int((nearest_s(events["time"], swarm.truth["time"]) > 1).sum())
    recall = "; ".join(
        f"{row['recall']:.0%} from M {row['magnitude_from']:g}" for row in answer["recall"][:5]
    )
    return [
        Row(
            f"The command on a synthetic day, {answer['templates']} templates, two workers",
            f"{cost.wall_s:.0f} s ({cost.cpu_s:.0f} CPU s), from miniSEED at 40-100 Hz to QuakeML",
        ),
        Row("Its memory, all processes", f"{peak_gb:.2f} GB", "1.5 GB", peak_gb < 1.5),
        Row("Its recall of 1,000 buried events", recall),
        Row(
            "Its false detections, with gaps, spikes, clipping and a lost station",
            f"{false} of {len(events)}; reversed templates found {answer['false_alarms']['count']}",
            "none",
            false == 0,
        ),
    ]


def many_templates(scratch):
    swarm = synthetic_swarm(minutes=22, events=100, stations=7, magnitudes=(1, 3))
    swarm.write(folder := scratch / "many")
    copies = [swarm.truth.assign(event_id=swarm.truth["event_id"] + f"-{n}") for n in range(30)]
    write_table(pd.concat(copies), folder / "events.csv")
    _, answer, peak_gb = command(folder, "--workers", 2)
    what = f"Memory with {answer['templates']:,} templates, all processes"
    return [Row(what, f"{peak_gb:.2f} GB", "1.5 GB", peak_gb < 1.5)]


def fukushima(data):
    theirs = read_events(data / "reference" / "matchlocate_detections.csv")
    found = detect(data / "fukushima_2012")
    ours = found.events.assign(time=found.events["time"].dt.as_unit(theirs["time"].dt.unit))
    both = pd.merge_asof(theirs, ours, "time", direction="nearest", tolerance=pd.Timedelta("1s"))
    count, apart = both["event_id_y"].count(), (both["magnitude_y"] - both["magnitude_x"]).dropna()
    own = ours["mean_cc"][ours["event_id"] == ours["template"]]
    plain = detect(data / "fukushima_2012", DetectionSettings(search_km=0)).events
    return [
        Row("Fukushima: MatchLocate2's 140 events found", f"{count}", "126", count >= 126),
        Row(
            "The same with `search_km=0`",
            f"{(nearest_s(theirs['time'], plain['time']) <= 1).sum()}",
        ),
        Row(
            "Fukushima: median difference of magnitudes",
            f"{apart.abs().median():.2f} in size, {apart.median():+.2f} with its sign",
            "0.2",
            apart.abs().median() <= 0.2,
        ),
        Row(
            "Fukushima: templates that find themselves",
            f"{len(own)}, at {own.min():.2f}",
            "14, at 1.00",
            len(own) == 14 and own.min() >= 0.995,
        ),
        Row(
            "Fukushima: all detections",
            f"{len(ours)}; reversed templates found {found.false_alarms.count}",
        ),
    ]


def main():
    peer = _report.needed_path("SEISDEPTH_EQCORRSCAN", "a Python with EQcorrscan 0.5.2")
    rows = fukushima(_report.reference_data() / "sequence") + precision()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        rows = kernel(peer, scratch) + whole_day(scratch) + many_templates(scratch) + rows
    method = """The correlator's job is that of Yao et al. (2020): 63 templates of 6 s on 21
    channels at 40 Hz, here in synthetic noise with buried events. The peer is the FFTW correlator
    of EQcorrscan 0.5.2, and both are timed from arrays in memory to the sums. The Fukushima records
    are scanned with the defaults."""
    _report.publish("Matched filter", method, rows)


if __name__ == "__main__":
    main()
