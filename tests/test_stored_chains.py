"""Chains that earlier releases wrote keep their meaning. Never regenerate tests/stored."""

import numpy as np
import pytest
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from getdist import loadMCSamples

from cobaya_ltb.analysis import load_chain
from cobaya_ltb.interface.run_files import load_checkpoint
from cobaya_ltb.mcmc.linear_model import stiff_directions
from cobaya_ltb.mcmc.transport import Reference
from cobaya_ltb.sampler.resume import latest_tuning
from cobaya_ltb.sampler.target import ModelTarget

from helpers import PCN, REPOSITORY, copy_run, run

STORED = REPOSITORY / "tests" / "stored"
NAMES = (
    "lognormal paper recentred void gbh loguniform free compensated bent density tabulated lumps"
    " followers slices mixture"
)
RUNS = [f"format1/{name}" for name in NAMES.split()]


@pytest.mark.parametrize("name", RUNS)
def test_rows_stand_for_the_same_functions(name):
    _, z, *functions = np.loadtxt(STORED / f"{name}.functions.txt").T
    cones = load_chain(STORED / name).posterior().cone(z=np.unique(z))
    for quantity, stored in zip(("H", "rho", "D"), functions, strict=True):
        np.testing.assert_allclose(cones[quantity].values.ravel(), stored, rtol=1e-6)


@pytest.mark.parametrize("name", RUNS)
def test_the_white_noise_of_a_checkpoint_stands_for_the_same_point(name):
    saved = load_checkpoint(STORED / f"{name}.1.state")
    target = ModelTarget(get_model(yaml_load_file(str(STORED / f"{name}.updated.yaml"))))
    tuning = latest_tuning(saved, target)
    about = Reference.prior(len(saved["u"])) if tuning.about_prior else tuning.reference
    miss = about.forward(saved["y"], target.hierarchy)[0] - saved["u"]
    if about.corrects_to_ridge:  # that depends on the machine, but its directions do not
        model = about.linear_model(saved["u"], target.hierarchy)
        axes = stiff_directions(model.design, model.scales, about.ridge.stiff_above).axes
        miss -= axes.T @ axes @ miss
    np.testing.assert_allclose(miss, 0, atol=1e-7)


@pytest.mark.parametrize("source", ["prefix", "input"])
@pytest.mark.parametrize("name", RUNS)
def test_checkpoints_resume_and_then_open_in_getdist(name, source, tmp_path, caplog):
    root = copy_run(STORED / name, tmp_path)
    before = root.with_suffix(".1.txt").read_text()
    from_prefix = source == "prefix" or name.endswith(
        ("recentred", "tabulated")
    )  # no table is kept
    info = str(root) if from_prefix else yaml_load_file(f"{root}.input.yaml")
    run(info, output=str(root), resume=True, override={"sampler": {PCN: {"max_samples": 8}}})
    assert loadMCSamples(str(root), no_cache=True).ranges.getLower("omegam") == 0
    assert "out of step" not in caplog.text
    assert root.with_suffix(".1.txt").read_text().startswith(before)
    assert len(load_chain(root).posterior().spacetimes) == 8
