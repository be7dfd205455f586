"""Chains that earlier releases wrote keep their meaning. Never regenerate tests/stored."""

import numpy as np
import pytest

from cobaya_ltb.analysis import load_chain

from helpers import PCN, REPOSITORY, copy_run, run

STORED = REPOSITORY / "tests" / "stored"
RUNS = ["format1/" + name for name in ("lognormal", "paper", "recentred", "void", "gbh")]


@pytest.mark.parametrize("name", RUNS)
def test_rows_stand_for_the_same_functions(name):
    _, z, *functions = np.loadtxt(STORED / f"{name}.functions.txt").T
    cones = load_chain(STORED / name).posterior().cone(z=np.unique(z))
    for quantity, stored in zip(("H", "rho", "D"), functions, strict=True):
        np.testing.assert_allclose(cones[quantity].values.ravel(), stored, rtol=1e-6)


@pytest.mark.parametrize("name", RUNS)
def test_checkpoints_resume(name, tmp_path, caplog):
    root = copy_run(STORED / name, tmp_path)
    before = root.with_suffix(".1.txt").read_text()
    run(str(root), override={"sampler": {PCN: {"max_samples": 8}}})
    assert "out of step" not in caplog.text
    assert root.with_suffix(".1.txt").read_text().startswith(before)
    assert len(load_chain(root).posterior().spacetimes) == 8
