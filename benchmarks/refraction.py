"""Refraction profiles against RAYINVR: its stored answers, fresh marine lines, and its speed.

Build RAYINVR (Zelt and Smith, 1992) anywhere with `gfortran -O2 -std=legacy -fno-automatic`,
linking `nopltlib.f`, and set SEISDEPTH_RAYINVR to the program. It must read `v.in` as 10F7.2.
"""

import shutil
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from _report import Row, needed_path, publish, reference_data, run
from seisdepth import refraction
from seisdepth.datasets import marine_profile
from seisdepth.io.formats.rayinvr_picks import write_tx
from seisdepth.widgets import ProfileEditor

SETS = [
    ("land_real", ""),
    ("crust_synthetic", ""),
    ("crust_synthetic", "_true"),
    ("reflectors_synthetic", ""),
    ("reflectors_synthetic", "_true"),
]
REPEATS = 7


def peer_times(program, folder, picks):
    """Return RAYINVR's time for each pick, which it is made to carry as its uncertainty."""
    write_tx(picks.assign(sigma_s=0.001 * (1 + np.arange(len(picks)))), folder / "tx.in")
    (folder / "i.out").unlink(missing_ok=True)
    run([program], cwd=folder)
    blocks = (folder / "i.out").read_text().split("\n \n")
    end = next(i for i, block in enumerate(blocks) if "Number of data" in block)
    residual, mark = (
        np.array([float(row[i : i + 12]) for row in rows for i in range(0, len(row), 12)])
        for rows in (block.splitlines() for block in blocks[end - 2 : end])
    )
    index, times = np.round(1000 * mark).astype(int) - 1, np.full(len(picks), np.nan)
    times[index] = picks["time_s"].to_numpy()[index] - residual
    return times


def agreement(what, ours, theirs):
    error_ms = 1000 * np.abs(np.subtract(ours, theirs))
    share = np.isfinite(error_ms).sum() / np.isfinite(theirs).sum()
    median, most = np.nanpercentile(error_ms, [50, 95])
    text = f"{share:.1%} of its {np.isfinite(theirs).sum()} picks; {median:.1f} ms, {most:.1f} ms"
    return Row(what, text, "99 %; 10 ms, 30 ms", share >= 0.99 and median <= 10 and most <= 30)


def reference_rows(data):
    for name, suffix in SETS:
        profile = refraction.read_profile(data / name / f"v{suffix}.in", data / name / "tx.in")
        theirs = pd.read_csv(data / name / f"reference_times{suffix}.csv")["t_calc_s"]
        ours = refraction.trace_picks(profile).times["t_calc_s"]
        yield agreement(f"`{name}`, `v{suffix}.in`", ours, theirs)


def marine_row(program, folder, seeds=range(8)):
    ours, theirs = [], []
    for seed in seeds:
        refraction.write_profile(marine_profile(seed).profile, folder / str(seed))
        profile = refraction.read_profile(folder / str(seed))
        ours += refraction.trace_picks(profile).times["t_calc_s"].tolist()
        theirs += peer_times(program, folder / str(seed), profile.picks).tolist()
    return agreement(f"{len(seeds)} synthetic marine lines, with multiples and S", ours, theirs)


def cpu_s(work):
    work()
    costs = []
    for _ in range(REPEATS):
        start = time.process_time()
        work()
        costs.append(time.process_time() - start)
    return float(np.median(costs))


def speed_rows(program, source, folder):
    shutil.copytree(source, folder, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    theirs = np.median([run([program], cwd=folder).cpu_s for _ in range(REPEATS)])
    ours = cpu_s(lambda: refraction.trace_picks(refraction.read_profile(source)))
    text = f"{ours:.3f} CPU s against {theirs:.3f}: {ours / theirs:.2f} times"
    yield Row("`land_real`: read and trace", text, "at most 1", ours <= theirs)

    editor, steps = (
        ProfileEditor(refraction.read_profile(source), worksheet=folder / "work.json"),
        iter(range(99)),
    )
    editor.panel()
    editor.state.select(("boundary", 6, 4))
    cost = cpu_s(lambda: editor.guard(editor.state.move)(36 + 0.1 * next(steps)))
    yield Row(
        "`land_real`: an edit, saved and redrawn", f"{cost:.3f} CPU s", "under 0.3 s", cost < 0.3
    )


def inversion_rows(data):
    for name, goal in (("crust_synthetic", 0.06), ("reflectors_synthetic", None)):
        settings = refraction.InversionSettings.read(data / name / "d.in")
        fit = refraction.invert_profile(refraction.read_profile(data / name), settings)
        true = refraction.read_profile(data / name / "v_true.in", data / name / "tx.in")
        text = (
            f"RMS {fit.start.rms_s:.3f} to {fit.traced.rms_s:.3f} s in {len(fit.history) - 1} "
            f"steps, {fit.traced.traced} of {len(fit.traced.times)} picks; the true model gives "
            f"{refraction.trace_picks(replace(fit.profile, model=true.model)).rms_s:.3f} s"
        )
        target = (f"under {goal} s", fit.traced.rms_s < goal) if goal else ()
        yield Row(f"`{name}`: inversion", text, *target)


if __name__ == "__main__":
    data = reference_data() / "refraction"
    program = needed_path("SEISDEPTH_RAYINVR", "the RAYINVR program")
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            *reference_rows(data),
            marine_row(program, Path(scratch)),
            *inversion_rows(data),
            *speed_rows(program, data / "land_real", Path(scratch, "land")),
        ]
    publish(
        "Refraction profiles",
        """Agreement is the share of RAYINVR's traced picks that we trace too, then the median and
        the 95th percentile of the difference in time. RAYINVR is built with `gfortran -O2` and
        draws nothing; its run includes its partial derivatives. An edit's cost leaves out the
        browser's drawing.""",
        rows,
    )
