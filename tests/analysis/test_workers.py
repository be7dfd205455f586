import multiprocessing
import os
import signal
import sys
import time

import pytest

from cobaya_ltb import InputError
from cobaya_ltb.analysis.workers import meanwhile, results_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="workers are forked on Linux only")


def refuse():
    raise InputError("Mend the file.")


def test_a_task_runs_before_its_result_is_asked_for_and_beside_a_pool():
    started = multiprocessing.get_context("fork").Event()
    with meanwhile(lambda: (started.set(), os.getpid(), bytes(10**7))[1:], 2) as result:
        assert started.wait(60)
        others = results_of({"a": os.getpid, "b": os.getpid}, 2)
        process, more_than_a_pipe_holds = result()
    assert process not in {os.getpid(), *others.values()}
    assert len(more_than_a_pipe_holds) == 10**7


def test_one_worker_forks_nothing():
    with meanwhile(os.getpid) as result:
        assert result() == os.getpid()


def test_an_error_arrives_as_it_was_raised_with_its_place():
    with meanwhile(refuse, 2) as result, pytest.raises(InputError, match="Mend the") as caught:
        result()
    assert "in refuse" in str(caught.value.__cause__)


def test_a_killed_worker_is_reported():
    def die():
        os.kill(os.getpid(), signal.SIGKILL)

    with meanwhile(die, 2) as result, pytest.raises(ChildProcessError, match="memory"):
        result()
    with pytest.raises(ChildProcessError, match="memory"):
        results_of({"a": die, "b": os.getpid}, 2)


def test_an_error_in_the_block_ends_the_task():
    others = set(multiprocessing.active_children())
    with pytest.raises(InputError), meanwhile(lambda: time.sleep(30), 2):
        (worker,) = set(multiprocessing.active_children()) - others
        refuse()
    assert worker.exitcode == -signal.SIGKILL
