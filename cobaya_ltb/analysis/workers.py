"""Running independent tasks on several cores. They inherit this process's memory, as forks."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

_MOST = 4
_inherited: dict[str, Callable[[], Any]] = {}


def available() -> int:
    """Only on Linux is it safe to fork."""
    return min(len(os.sched_getaffinity(0)), _MOST) if sys.platform == "linux" else 1


def _run(name: str) -> Any:
    return _inherited[name]()


def results_of(tasks: Mapping[str, Callable[[], Result]], workers: int = 1) -> dict[str, Result]:
    """They start in the order given, so put the longest first."""
    if min(workers, len(tasks)) < 2 or sys.platform != "linux":
        return {name: task() for name, task in tasks.items()}
    _inherited.update(tasks)
    try:
        with (
            threadpool_limits(1),
            warnings.catch_warnings(),
            ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool,
        ):
            warnings.filterwarnings("ignore", ".* is multi-threaded")  # BLAS's, which are idle
            return dict(zip(tasks, pool.map(_run, tasks), strict=True))
    finally:
        _inherited.clear()
