"""Running independent tasks on several cores. They inherit this process's memory, as forks."""

import multiprocessing
import os
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Result = TypeVar("Result")

_MOST = 4
_DIED = "A worker process was killed. If memory ran out, use fewer samples."
_inherited: dict[str, Callable[[], Any]] = {}


def available() -> int:
    """Only on Linux is it safe to fork."""
    return min(len(os.sched_getaffinity(0)), _MOST) if sys.platform == "linux" else 1


def _run(name: str) -> Any:
    return _inherited[name]()


@contextmanager
def _forking() -> Iterator[None]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* is multi-threaded")  # BLAS's, which are idle
        yield


def results_of(tasks: Mapping[str, Callable[[], Result]], workers: int = 1) -> dict[str, Result]:
    """They start in the order given, so put the longest first."""
    if min(workers, len(tasks)) < 2 or sys.platform != "linux":
        return {name: task() for name, task in tasks.items()}
    _inherited.update(tasks)
    try:
        with _forking(), ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
            return dict(zip(tasks, pool.map(_run, tasks), strict=True))
    except BrokenExecutor:
        raise ChildProcessError(_DIED) from None
    finally:
        _inherited.clear()


@contextmanager
def meanwhile(task: Callable[[], Result], workers: int = 1) -> Iterator[Callable[[], Result]]:
    """Start a task beside the block, which gets its result or its error from one call.

    A pool would start a thread, after which it is not safe to fork again.
    """
    if workers < 2 or sys.platform != "linux":
        yield task
        return
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def work() -> None:
        receiver.close()  # so that sending fails, and does not wait, if the parent is killed
        try:
            outcome: Any = task(), None
        except BaseException as error:
            outcome = error, traceback.format_exc()
        sender.send(outcome)

    def result() -> Result:
        try:
            value, trace = receiver.recv()
        except EOFError:
            raise ChildProcessError(_DIED) from None
        if trace is not None:
            raise value from ChildProcessError(trace)
        return value

    process = multiprocessing.get_context("fork").Process(target=work)
    with _forking(), receiver:
        with sender:
            process.start()
        try:
            yield result
        finally:
            process.kill()
            process.join()
