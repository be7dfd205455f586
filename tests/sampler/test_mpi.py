"""Real two-rank jobs, and installations that cannot be written to."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobaya import LoggedError
from cobaya.yaml import yaml_load_file

import cobaya_ltb
from cobaya_ltb.analysis import load_chain
from cobaya_ltb.interface.run_files import load_checkpoint

from helpers import mpirun, run, small_run


@pytest.mark.slow
def test_two_ranks_share_a_warm_up_converge_and_resume(tmp_path):
    job = mpirun(small_run(), tmp_path)
    assert job.returncode == 0, job.stdout + job.stderr
    assert yaml_load_file(str(tmp_path / "job.checkpoint"))["sampler"]["cobaya_ltb.PCN"][
        "converged"
    ]
    first, second = load_chain(tmp_path / "job").parts
    assert not np.isin(first[:, 3], second[:, 3]).any()
    with np.load(tmp_path / "job.1.state") as one, np.load(tmp_path / "job.2.state") as two:
        np.testing.assert_array_equal(one["stretch"], two["stretch"])
    with pytest.raises(LoggedError, match="had 2 MPI process"):
        run(small_run(), output=str(tmp_path / "job"), resume=True)
    assert mpirun(small_run(min_ess=4000), tmp_path, "-r").returncode == 0
    chain = load_chain(tmp_path / "job")
    for before, after in zip((first, second), chain.parts, strict=True):
        assert len(after) > len(before)
        np.testing.assert_array_equal(after[: len(before)], before)
    assert chain.convergence().ess >= 4000
    assert len(chain.posterior(50).spacetimes) == 50
    pooled, alone = yaml_load_file(str(tmp_path / "job.evidence")), run(small_run())[1]
    assert pooled["logZstd"] < 0.7 * alone.logZstd
    assert pooled["logZ"] == pytest.approx(alone.logZ, abs=5.5 * alone.logZstd)
    assert mpirun(small_run(seed=2), tmp_path, "-f").returncode == 0
    assert [len(part) < len(chain.rows) / 4 for part in load_chain(tmp_path / "job").parts] == [
        1,
        1,
    ]


@pytest.mark.slow
def test_two_ranks_share_one_guide(tmp_path):
    likelihood = {"cobaya_ltb.Chronometers": None, "local": "lambda H0: -abs(H0 - 70) ** 2.2"}
    job = mpirun(small_run(likelihood, max_samples=50, max_warmup=200), tmp_path)
    assert job.returncode == 0, job.stdout + job.stderr
    one, two = (load_checkpoint(tmp_path / f"job.{rank}.state")["guide"] for rank in (1, 2))
    assert one["local"]["matrix"]
    assert one == two


FAULTY = """
import os, time
from threading import Timer
from cobaya import Likelihood, mpi
from threadpoolctl import threadpool_info

class Faulty(Likelihood):
    params, _calls = {'omlh2': None}, 0
    other_is_busy = False

    def logp(self, **_):
        self._calls += 1
        if mpi.rank() == 0 and self.other_is_busy and os.path.exists('failing'):
            time.sleep(60)
            open('survived', 'w').close()
        if mpi.rank() == 1 and self._calls >= 3000:
            open('failing', 'w').close()
            time.sleep(0.1)
            # A launcher may drop what a rank writes as it aborts. Here that is certain.
            Timer(3, os.dup2, (os.open(os.devnull, os.O_WRONLY), 1)).start()
            threads = max(pool['num_threads'] for pool in threadpool_info())
            raise KeyError(f'threads={threads}')
        return 0.0
"""


@pytest.mark.slow
@pytest.mark.parametrize("other_is_busy", [False, True])
def test_an_error_on_one_rank_is_shown_and_ends_both(other_is_busy, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY)
    info = small_run(Rminus1_stop=0)
    info["likelihood"]["faulty.Faulty"] = {
        "other_is_busy": other_is_busy,
        "python_path": str(tmp_path),
        "params": {},
        "input_params": ["omlh2"],
    }
    job = mpirun(info, tmp_path)
    assert job.returncode != 0
    assert not (tmp_path / "survived").exists()
    assert "KeyError: 'threads=1'" in job.stdout


def test_a_launcher_without_mpi_is_refused(tmp_path, monkeypatch):
    monkeypatch.delenv("COBAYA_NOMPI")
    monkeypatch.setenv("PMI_SIZE", "2")
    with pytest.raises(LoggedError, match="MPI does not connect them"):
        run(small_run(), output=str(tmp_path / "job"))


@pytest.mark.slow
def test_runs_with_nowhere_to_cache_compiled_code(tmp_path):
    # Files where the cache folders would go block even root.
    package = tmp_path / "cobaya_ltb"
    shutil.copytree(
        Path(cobaya_ltb.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    for path in package.rglob("__init__.py"):
        path.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "home"))
    code = "import cobaya_ltb.geometry as g; print(g.__file__, g.flrw(70, 1).t0)"
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    path, age = output.rsplit(maxsplit=1)
    assert str(package) in path
    assert float(age) == pytest.approx(2 / 3 * 977.79222168 / 70)


def test_no_mpi_is_taken_at_its_word_under_a_launcher(tmp_path, monkeypatch):
    monkeypatch.delenv("COBAYA_NOMPI")
    monkeypatch.setenv("PMI_SIZE", "2")
    assert run(small_run(), output=str(tmp_path / "job"), no_mpi=True)[1].converged
