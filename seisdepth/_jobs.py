"""Many events or days: one code path from a laptop to a cluster.

    with open_executor(scheduler, workers) as executor:
        tasks = (Task(day, (archive.subset(a, b), settings), key=fingerprint(...)) for ...)
        for outcome in run_tasks(scan_day, tasks, executor, store=ResultStore(out / ".days")):
            ...  # outcome.name, and outcome.value or outcome.error

A task's function must be importable from a module, and its arguments must pickle. Workers
import this module first, so it loads nothing that starts a pool of threads.
"""

import os
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from seisdepth import __version__
from seisdepth._pool import LocalPool, usable_cores
from seisdepth._store import ResultStore
from seisdepth.errors import InputError, SeisdepthError, SeisdepthWarning, UnreachableFile, warn

_CONNECT_S = 10
_LINE_EVERY_S = 10.0
_WORKER_LOST = "its worker died each time it was tried; it may need more memory"
# ObsPy's miniSEED reader, numba's thread pool and `catch_warnings` are not safe in threads.
_ONE_AT_A_TIME = threading.RLock()


class Task(NamedTuple):
    """One call. `key` is a fingerprint of all its inputs, under which its result is stored."""

    name: str
    arguments: tuple[Any, ...]
    key: str | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """How a task ended: with a `value`, or with the one-line `error` that stopped it."""

    name: str
    value: Any = None
    error: str | None = None
    warnings: tuple[str, ...] = ()
    resumed: bool = False  # read from the store, not computed
    version: str = ""  # of the seisdepth that computed it


@contextmanager
def open_executor(
    scheduler: str | Executor | None = None, workers: int | None = None, *, tasks: int | None = None
) -> Iterator[Executor | None]:
    """Yield where tasks are to run; None stands for this process.

    Parameters
    ----------
    scheduler
        The address of a Dask scheduler, or an Executor, which is used as it is and left open.
    workers
        Local processes, which start when the first task needs them. By default one a core.
    tasks
        The most workers that the job can keep busy; give 1 for a job of a second or two.
    """
    if workers is not None and not 1 <= workers <= 4 * max(usable_cores(), 8):
        raise InputError(
            f"workers={workers} cannot be used on {usable_cores()} cores. Give a number from 1 "
            "to the number of cores, or use a Dask scheduler for more."
        )
    if isinstance(scheduler, str):
        with _dask_client(scheduler) as client:
            executor = client.get_executor(pure=False)
            executor.capacity = lambda: sum(client.nthreads().values())
            yield executor
    elif scheduler is not None:
        yield scheduler
    elif (count := min(workers or usable_cores(), sys.maxsize if tasks is None else tasks)) <= 1:
        yield None
    else:
        pool = LocalPool(count)
        try:
            yield pool
        finally:
            pool.kill()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Run: pip install 'seisdepth[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({_one_line(error)}). Check that "
            "`dask scheduler` runs, and give the address that it prints."
        ) from None
    if not client.nthreads():
        warn(f"The scheduler at {address} has no worker yet. Waiting for `dask worker {address}`.")
    return client


def run_tasks(
    function: Callable[..., Any],
    tasks: Iterable[Task],
    executor: Executor | None = None,
    *,
    store: ResultStore | None = None,
    progress: str | None = None,
    total: int | None = None,
) -> Iterator[Outcome]:
    """Call `function(*task.arguments)` for each task, and yield the outcomes as they come.

    Tasks are drawn only as workers fall free, so a generator of them keeps memory flat. A task
    that raises, or cannot reach a file, yields its error and stops nothing; the caller reports
    it. Warnings are not shown but returned, so that they come back with a stored result too.

    Parameters
    ----------
    store
        Holds each result as soon as it arrives, and answers for tasks whose key it knows.
        Results must be values that it can keep. Failures are not stored.
    progress, total
        What to call the work on standard error, and the number of tasks of a generator.
    """
    total = len(tasks) if isinstance(tasks, Sized) else total
    running: dict[Future, Task] = {}
    suspects: deque[Task] = deque()

    def finish(task: Task, outcome: Outcome) -> Outcome:
        if store is not None and task.key is not None and outcome.error is None:
            store.put(task.key, {"value": outcome.value, "warnings": outcome.warnings})
        advance()
        return outcome

    def collect(most: int) -> Iterator[Outcome]:
        """Wait until so few tasks run. Those lost with a worker are tried again, each alone."""
        while len(running) > most or (suspects and running):
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task = running.pop(future)
                if (outcome := _outcome(future, task)) is None:
                    suspects.append(task)
                else:
                    yield finish(task, outcome)
        while suspects:
            task = suspects.popleft()
            tries = (_outcome(submit(task), task) for _ in range(2))
            lost = Outcome(name=task.name, error=_WORKER_LOST)
            yield finish(task, next(filter(None, tries), lost))

    def submit(task: Task) -> Future:
        assert executor is not None
        try:
            return executor.submit(_call, function, task, True)
        except BrokenExecutor as error:
            raise _gone(error) from None

    with _progress(progress, total) as advance:
        try:
            for task in tasks:
                kept = None if store is None or task.key is None else store.get(task.key)
                if kept is not None:
                    advance()
                    told = tuple(kept["warnings"])
                    yield Outcome(name=task.name, value=kept["value"], warnings=told, resumed=True)
                elif executor is None:
                    yield finish(task, _call(function, task, False))
                else:
                    running[submit(task)] = task
                    yield from collect(2 * _capacity(executor) - 1)
            yield from collect(0)
        finally:
            for future in running:
                future.cancel()


def _capacity(executor: Executor) -> int:
    if capacity := getattr(executor, "capacity", None):
        try:
            return max(capacity(), 1)
        except OSError as error:
            raise _gone(error) from None
    return getattr(executor, "_max_workers", None) or max(usable_cores(), 16)


def _call(function: Callable[..., Any], task: Task, in_worker: bool) -> Outcome:
    lock = _ONE_AT_A_TIME if in_worker else nullcontext()
    with lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SeisdepthWarning)
        try:
            outcome = Outcome(name=task.name, value=function(*task.arguments))
        except Exception as error:
            if os.environ.get("SEISDEPTH_TRACEBACK"):
                raise
            outcome = Outcome(name=task.name, error=_one_line(error))
    ours = (str(w.message) for w in caught if issubclass(w.category, SeisdepthWarning))
    if lost := [str(w.message) for w in caught if w.category is UnreachableFile]:
        error_line = f"{lost[0]} Every worker must be able to read the input at the same path."
        return Outcome(name=task.name, error=error_line, version=__version__)
    return replace(outcome, warnings=tuple(dict.fromkeys(ours)), version=__version__)


def _outcome(future: Future, task: Task) -> Outcome | None:
    """Return what became of a task, or None if it was lost with a local worker."""
    wait([future])
    if future.cancelled():
        raise _gone("its tasks were cancelled")
    error = future.exception()
    if error is None and (outcome := future.result()).version == __version__:
        return outcome
    if error is None or isinstance(error, ImportError):
        theirs = (
            f"cannot load it ({error})" if error else f"runs {outcome.version or 'an older one'}"
        )
        raise SeisdepthError(
            f"This is seisdepth {__version__}, and a worker {theirs}. Install the same version "
            "on every worker, and start them again."
        )
    if isinstance(error, BrokenExecutor):
        return None
    if type(error).__name__ == "KilledWorker":  # Dask has already tried it on other workers
        return Outcome(name=task.name, error=_WORKER_LOST)
    raise error


def _gone(cause: object) -> SeisdepthError:
    return SeisdepthError(
        f"The workers can no longer be reached ({cause}). Run the same command again: "
        "what was stored is not computed twice."
    )


def _one_line(error: Exception) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, SeisdepthError) else f"{type(error).__name__}: {text}"


@contextmanager
def _progress(label: str | None, total: int | None) -> Iterator[Callable[[], object]]:
    """Yield what counts one task: a bar for a person, a line now and then for a log."""
    if label is None or total == 0:
        yield lambda: None
    elif sys.stderr.isatty() or "ipykernel" in sys.modules:
        from tqdm import tqdm

        with tqdm(desc=label, total=total, unit="", smoothing=0.05) as bar:
            yield bar.update
    else:
        done, shown = 0, -_LINE_EVERY_S

        def advance() -> None:
            nonlocal done, shown
            done += 1
            if done == total or time.monotonic() - shown >= _LINE_EVERY_S:
                shown = time.monotonic()
                print(f"{label}: {done}/{total or '?'}", file=sys.stderr, flush=True)

        yield advance
