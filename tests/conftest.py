import gc
import os
from importlib import import_module

# Tests fork, which MPI does not allow, and run side by side. test_mpi.py starts its own ranks.
os.environ["COBAYA_NOMPI"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
import yaml

# A third of a small run goes on YAML, so have Cobaya read and write it through libyaml.
if yaml.__with_libyaml__:
    yaml.Loader, yaml.Dumper = yaml.CLoader, yaml.CDumper

from cobaya_ltb.workarounds.eager_compilation import import_lazily

from helpers import example, run

# Cobaya would compile for ten seconds in each worker, to rotate a few small matrices.
import_lazily(["sn.union3"])
functions = import_module("cobaya.functions")
functions._rvs = functions._rvs.py_func


def pytest_collection_finish():
    """Most of the heap is libraries, which the collector need not walk again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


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
