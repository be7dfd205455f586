import gc
import inspect
import logging
import os
from functools import lru_cache
from importlib import import_module
from types import SimpleNamespace

# Tests fork, which MPI does not allow, and run side by side. test_mpi.py starts its own ranks.
os.environ["COBAYA_NOMPI"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import yaml
from scipy import stats

# A third of a small run goes on YAML, so have Cobaya read and write it through libyaml.
if yaml.__with_libyaml__:
    yaml.Loader, yaml.Dumper = yaml.CLoader, yaml.CDumper

from cobaya_ltb.workarounds.eager_compilation import import_lazily

from helpers import example, run

# Cobaya would compile for ten seconds in each worker, to rotate a few small matrices.
import_lazily(["sn.union3"])
functions = import_module("cobaya.functions")
functions._rvs = functions._rvs.py_func

# It also freezes each prior several times a run, and reads the source of the whole of pytest's
# stack to name one logger. Together they would be a sixteenth of the suite. (So these two families
# cannot be frozen with arrays here.)
for family in (stats.norm, stats.uniform):
    family.freeze = lru_cache(typed=True)(family.freeze)
import_module("cobaya.input").inspect = SimpleNamespace(
    **vars(inspect) | {"stack": lambda: [(None, None, None, "is_equal_info")]}
)


def pytest_collection_finish():
    """Most of the heap is libraries, which the collector need not walk again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def no_stale_log_handlers():
    """Cobaya adds one for each captured stdout; once closed, it makes each message a traceback."""
    yield
    for handler in logging.root.handlers[:]:
        if type(handler) is logging.StreamHandler:
            logging.root.removeHandler(handler)


@pytest.fixture
def rough_figures(monkeypatch):
    """Draw each figure, but write no file: that is most of a report's time."""
    monkeypatch.setattr("cobaya_ltb.analysis.workers.available", lambda: 1)
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, path, **_: path.suffix == ".png" and figure.draw_without_rendering(),
    )


@pytest.fixture(scope="session")
def real_run(tmp_path_factory):
    """The prefix of a converged run of ltb_real.yaml. Copy it before changing it."""
    root = tmp_path_factory.mktemp("real") / "ltb_real"
    run(example("ltb_real", seed=1), output=str(root))
    return root
