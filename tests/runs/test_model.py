"""The rebuilt model: its sources, its reach, and which errors it takes for zero likelihood."""

import math

import numpy as np
import pytest
from cobaya.yaml import yaml_dump_file

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, copernican_test, load_chain
from cobaya_ltb.runs.model import RebuiltModel
from cobaya_ltb.runs.null_model import null_model

from helpers import PCN, free_model, run

NAME = "cobaya_ltb.Chronometers"
Z, H, SIGMA = np.array([[0.5, 92, 5], [1, 123, 6], [2, 208, 9], [3.5, 370, 20]]).T
SAMPLER = {"sampler": {PCN: {"seed": 1, "min_ess": 100, "Rminus1_stop": 0.2}}}


def table(folder, rows):
    np.savetxt(folder / "H.txt", np.c_[Z, H, SIGMA][:rows], header="z H sigma")
    return {"Chronometers": {"data_file": str(folder / "H.txt")}}


def test_an_input_a_prefix_and_a_chain_give_the_same_model(tmp_path):
    info = free_model(table(tmp_path, 3), n_modes=0)
    yaml_dump_file(str(tmp_path / "model.yaml"), info)
    run(info | SAMPLER, output=str(tmp_path / "a"))
    residuals = ((68 * np.sqrt(0.31 * (1 + Z) ** 3 + 0.69) - H) / SIGMA)[:3]
    for source in (info, tmp_path / "model.yaml", tmp_path / "a", load_chain(tmp_path / "a")):
        model, point = RebuiltModel(source), {"H0_out": 68, "omegam_out": 0.31}
        assert model.evaluate(point)[0] == {NAME: pytest.approx(residuals @ residuals, rel=1e-5)}
        assert model.terms(point).own[NAME] == pytest.approx(residuals, abs=1e-4)
        assert model.points(NAME).residuals() == pytest.approx(residuals, abs=1e-4)
    with pytest.raises(InputError, match="There is no"):
        RebuiltModel(tmp_path / "b")


@pytest.mark.parametrize("z_max", [2.2, 3, 3.2, 6])
def test_the_cone_of_the_test_ends_at_the_last_datum(tmp_path, z_max):
    model = null_model(free_model(table(tmp_path, 4), z_max=z_max), 0.0, None)
    assert (model.lost, model.theory.z_max) == ({}, 3.5)
    assert list(model.data[NAME].z) == list(Z)


def with_a_fault(fault):
    def faulty(omegam_out):
        return fault() if omegam_out < 0.29 else 0.0

    data = {"Union21": None, "Chronometers": None}
    info = free_model(data, {"omegam_out": {"prior": [0.1, 0.5]}}, n_modes=0)
    info["likelihood"]["faulty"] = {"external": faulty, "input_params": ["omegam_out"]}
    return info


@pytest.mark.parametrize("error", [KeyError, ZeroDivisionError, RuntimeError, IndexError])
def test_a_bug_in_a_likelihood_is_raised(error):
    """The best FLRW has Omega_m near 0.28, so each search meets the fault."""

    def fault():
        raise error("a bug")

    with pytest.raises(error, match="a bug"):
        copernican_test(with_a_fault(fault))


def test_a_value_out_of_range_is_a_zero_likelihood_as_in_a_run():
    chain = Chain.from_run(*run(with_a_fault(lambda: math.log(-1)) | SAMPLER))
    assert chain.best_fit().parameters["omegam_out"] == pytest.approx(0.29, abs=1e-3)
