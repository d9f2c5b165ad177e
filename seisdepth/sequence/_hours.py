"""Running one function over the hours of continuous records."""

from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from seisdepth._jobs import ResultStore, Task, run_tasks
from seisdepth.errors import SeisdepthError, warn


def run_hours(
    function: Callable[..., Any],
    tasks: list[Task],
    executor: Executor | None,
    checkpoint: str | Path | None,
    label: str | None,
) -> tuple[list[Any], list[str]]:
    """Return the tasks' values, in no order, and what went wrong. Each warning is given once."""
    store = None if checkpoint is None else ResultStore(checkpoint)
    values, errors, told = [], [], set()
    for outcome in run_tasks(function, tasks, executor, store=store, progress=label):
        told |= set(outcome.warnings)
        if outcome.error is None:
            values.append(outcome.value)
        else:
            errors.append(f"{outcome.name}: {outcome.error}")
    if errors and len(errors) == len(tasks):
        raise SeisdepthError(f"Nothing could be scanned. The {errors[0]}")
    for message in sorted(told):
        warn(message)
    for error in sorted(errors):
        warn(f"Could not scan the {error.rstrip('.')}. Run again to retry only that.")
    return values, sorted(errors)
