"""Inputs and the statistical harness that the tests share."""

import logging
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import cobaya
import numpy as np
import pytest
from cobaya.yaml import yaml_dump, yaml_load_file
from emcee.autocorr import integrated_time

REPOSITORY = Path(__file__).parents[1]
LTB, PCN = "cobaya_ltb.LTB", "cobaya_ltb.PCN"
FREE = "cobaya_ltb.FreeProfile"
EXAMPLES = sorted(path.stem for path in (REPOSITORY / "input_yamls").glob("*.yaml"))
EXAMPLES.remove("ltb_planck")  # minutes of CAMB, which benchmarks/spectra.py spends


def reference(*parts):
    """A path in the reference material beside the checkout; skips the test if it is absent."""
    path = REPOSITORY.parent.joinpath("shared", *parts)
    if not path.exists():
        pytest.skip(f"the reference material {'/'.join(parts)} is not beside the checkout")
    return path


def sentence(text, *words):
    """The one sentence of a text that has all these words; empty if there is none."""
    found = [x for x in re.split(r"(?<=[.?])\s", text) if all(word in x for word in words)]
    assert len(found) <= 1
    return "".join(found)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def blocks(page, language):
    """The code that a page of the manual prints."""
    text = (REPOSITORY / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.S)


def example(name, **sampler):
    info = yaml_load_file(str(REPOSITORY / "input_yamls" / f"{name}.yaml"))
    del info["output"]
    info["sampler"][PCN].update(sampler)
    return info


def small_model(likelihood=None, **theory):
    """Nine parameters, fitted to the chronometers unless told otherwise."""
    return {
        "theory": {LTB: {"n_modes": 4, "z_max": 1.75, **theory}},
        "likelihood": likelihood or {"cobaya_ltb.Chronometers": None},
    }


def small_run(likelihood=None, **sampler):
    options = {"seed": 1, "min_ess": 300, "Rminus1_stop": 0.1, **sampler}
    return small_model(likelihood) | {"sampler": {PCN: options}}


def free_model(likelihood, params=None, **theory):
    """FreeProfile and the named likelihoods of ours, or a mapping of them to their options."""
    options = likelihood if isinstance(likelihood, dict) else dict.fromkeys(likelihood)
    names = {name if name == "one" else f"cobaya_ltb.{name}": x for name, x in options.items()}
    return {"theory": {FREE: theory}, "likelihood": names, "params": params or {}}


def point_of(model, seed=None, **values):
    """Near the best fit of FreeProfile: homogeneous, or with the latents of a seed."""
    known = {"H0_out": 68, "omegam_out": 0.305, "ombh2": 0.0223, "rdrag": 147} | values
    rng, names = np.random.default_rng(seed), model.prior.params
    return {
        x: known[x] if x in known else 0.0 if seed is None else rng.normal(0, 0.5) for x in names
    }


def run(info, **flags):
    return cobaya.run(info, debug=logging.WARNING, **flags)


def mpirun(info, folder, *flags):
    scripts = Path(sys.executable).parent
    launcher = shutil.which("mpirun", path=scripts)
    if launcher is None:
        pytest.skip("needs mpi4py and the mpich wheel: pip install '.[dev]'")
    (folder / "job.yaml").write_text(yaml_dump(info | {"output": "job"}))
    environment = {
        k: v for k, v in os.environ.items() if k not in ("COBAYA_NOMPI", "OPENBLAS_NUM_THREADS")
    }
    command = [launcher, "-n", "2", scripts / "cobaya-run", "job.yaml", *flags]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=200
    )


def lcdm_point(model, **values):
    """With all latents zero, the lognormal prior gives flat LCDM (70, 0.3)."""
    return dict.fromkeys(model.parameterization.sampled_params(), 0.0) | {"omlh2": 0.343} | values


def copy_run(root, folder):
    for path in root.parent.glob(f"{root.name}.*"):
        shutil.copy(path, folder)
    return folder / root.name


def saved(folder, content, name="table.txt"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def steps(collection, *names):
    """Columns of a chain with one row a step."""
    table = collection.data
    return np.repeat(table[list(names)].to_numpy(), table["weight"].astype(int), axis=0).T


def standard_error(series):
    """Of the mean, from emcee's autocorrelation time, which refuses a chain that is too short."""
    series = np.asarray(series, dtype=float)
    return series.std() * np.sqrt(max(1, integrated_time(series)[0]) / len(series))


def assert_mean(series, expected, other_error=0.0):
    error = np.hypot(standard_error(series), other_error)
    assert abs(np.mean(series) - expected) < 4.5 * error


def assert_follows(series, distribution):
    """Each of five quantiles has the right share of the samples below it.

    Give it 70 effective samples or more in each tail, since a low count understates its error.
    """
    for level in (0.03, 0.25, 0.5, 0.75, 0.97):
        assert_mean(series < distribution.ppf(level), level)
