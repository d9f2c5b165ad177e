import operator
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import obspy
import pandas as pd
import pytest

from seisdepth import _store, open_archive
from seisdepth._jobs import ResultStore, Task, open_executor, run_tasks
from seisdepth.errors import InputError, SeisdepthError, warn


def by_name(outcomes):
    return {outcome.name: outcome for outcome in outcomes}


def dies_once(tmp_path):
    return (
        f"import os, pathlib\np = pathlib.Path({str(tmp_path / 'tried')!r})\n"
        "if not p.exists(): p.touch(); os._exit(1)"
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_task_stops_nothing_and_warnings_come_back(workers):
    tasks = [Task("a", (divmod, 7, 2)), Task("b", (divmod, 1, 0)), Task("c", (warn, "a gap"))]
    with open_executor(workers=workers) as executor:
        done = by_name(run_tasks(operator.call, tasks, executor))
    assert done["a"].value == (3, 1)
    assert done["b"].error.startswith("ZeroDivisionError")
    assert done["c"].warnings == ("a gap",)


def test_only_the_task_that_kills_its_worker_fails(tmp_path):
    tasks = [
        Task("once", (dies_once(tmp_path), {})),
        Task("always", ("import os; os._exit(1)", {})),
    ]
    tasks += [Task(str(n), ("pass", {})) for n in range(6)]
    with open_executor(workers=2) as executor:
        done = by_name(run_tasks(exec, tasks, executor))
    assert len(done) == 8
    assert [name for name, outcome in done.items() if outcome.error] == ["always"]


def test_tasks_are_drawn_only_as_workers_fall_free():
    drawn = []
    tasks = (drawn.append(n) or Task(str(n), (n,)) for n in range(50))
    with open_executor(workers=2) as executor:
        ahead = [len(drawn) - n for n, _ in enumerate(run_tasks(abs, tasks, executor))]
    assert len(ahead) == 50 and max(ahead) <= 4


def test_stored_results_are_not_computed_again(tmp_path, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # a log, whatever ran before
    store, calls = ResultStore(tmp_path), []

    def square(n):
        calls.append(n)
        warn("odd")
        return n * n

    tasks = [Task(str(n), (n,), key=f"k{n}") for n in range(3)]
    list(run_tasks(square, tasks[:2], store=store))
    (tmp_path / "k1.npz").write_bytes(b"PK cut short")
    again = list(run_tasks(square, tasks, store=store, progress="squares"))
    assert calls == [0, 1, 1, 2]
    assert [(o.value, o.resumed, o.warnings) for o in again] == [
        (0, True, ("odd",)),
        (1, False, ("odd",)),
        (4, False, ("odd",)),
    ]
    assert "squares: 3/3" in capsys.readouterr().err


def test_the_store_gives_back_what_it_was_given(tmp_path):
    table = pd.DataFrame(
        {
            "time": pd.to_datetime(["2020-01-01T00:00:00.123456Z", None], utc=True),
            "name": ["a", None],
            "cc": np.float32([0.1, np.nan]),
        }
    )
    store = ResultStore(tmp_path)
    store.put("k", {"table": table, "rest": [np.arange(3), (0.1 + 0.2, None), {"array": "x"}]})
    kept = store.get("k")
    pd.testing.assert_frame_equal(kept["table"], table)
    assert kept["rest"][0].tolist() == [0, 1, 2]
    assert kept["rest"][1:] == [(0.1 + 0.2, None), {"array": "x"}]
    store.keep_only([])
    assert store.get("k") is None


def test_a_newer_store_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(_store, "FORMAT_VERSION", 99)
        ResultStore(tmp_path).put("k", 1)
    with pytest.raises(InputError, match="format version 99"):
        ResultStore(tmp_path).get("k")


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    psutil = pytest.importorskip("psutil")
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\nfrom seisdepth._jobs import open_executor\n"
        "with open_executor(workers=2) as pool:\n"
        "    print(pool.submit(os.getpid).result(), flush=True)\n"
        "    pool.submit(time.sleep, 100).result()\n"
    )
    command = [sys.executable, str(script)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        assert worker.pid not in (parent.pid, os.getpid())
        parent.kill()
    deadline = time.monotonic() + 20
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            if worker.status() == psutil.STATUS_ZOMBIE:
                raise psutil.NoSuchProcess(worker.pid)
            time.sleep(0.05)


def test_absurd_workers_and_a_malformed_address_are_refused():
    with pytest.raises(InputError, match="workers=100000"), open_executor(workers=100_000):
        pass
    pytest.importorskip("distributed")
    with pytest.raises(InputError, match="No Dask scheduler"), open_executor("nonsense://"):
        pass


def test_a_dask_worker_that_dies_costs_no_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    tasks = [Task("once", (dies_once(tmp_path), {})), Task("bad", ("1 / 0", {}))]
    place = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **place) as cluster,
        open_executor(cluster.scheduler_address) as executor,
    ):
        done = by_name(run_tasks(exec, tasks, executor))
    assert (tmp_path / "tried").exists() and done["once"].error is None
    assert done["bad"].error.startswith("ZeroDivisionError")


@pytest.mark.parametrize("fate", ["gone", "cut short"])
def test_what_a_worker_could_not_read_is_a_failure_and_is_not_stored(tmp_path, fate):
    (folder := tmp_path / "data").mkdir()
    trace = obspy.Trace(np.arange(9000, dtype="i4") ** 2)
    trace.write(str(path := folder / "a.mseed"), format="MSEED", reclen=512)
    archive, raw = open_archive(folder), path.read_bytes()

    def count():
        return sum(map(len, archive.read(*archive.span)))

    def run():
        return next(run_tasks(count, [Task("day", (), "key")], store=ResultStore(tmp_path)))

    path.unlink() if fate == "gone" else path.write_bytes(raw[:1024])
    assert "a.mseed" in run().error
    path.write_bytes(raw)
    assert ((again := run()).value, again.resumed) == (9000, False)


def test_a_worker_of_another_version_stops_the_run(tmp_path):
    class Elsewhere(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            return super().submit(lambda: replace(function(*arguments), version="0.0.1"))

    with Elsewhere(1) as executor, pytest.raises(SeisdepthError, match=r"a worker runs 0\.0\.1"):
        list(run_tasks(abs, [Task("a", (1,), "key")], executor, store=ResultStore(tmp_path)))
    assert not list(tmp_path.iterdir())
