import os

# Tests fork, which MPI does not allow, and run side by side. test_mpi.py starts its own ranks.
os.environ["COBAYA_NOMPI"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from helpers import example, run


@pytest.fixture(scope="session")
def real_run(tmp_path_factory):
    """The prefix of a converged run of ltb_real.yaml. Copy it before changing it."""
    root = tmp_path_factory.mktemp("real") / "ltb_real"
    run(example("ltb_real", seed=1), output=str(root))
    return root
