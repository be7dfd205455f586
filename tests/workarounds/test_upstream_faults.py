"""Each fault, shown without this package. When one of these fails, its workaround can go."""

import logging
import sys

import cobaya
import numpy as np
import pytest
from cobaya import Likelihood, LoggedError, Theory, get_model, mpi
from cobaya.yaml import yaml_load_file
from getdist.cobaya_interface import get_range


class Doubler(Theory):
    factor = 2
    params = {"a": {"prior": [0, 1]}, "twice": {"derived": True}}  # noqa: RUF012

    def calculate(self, state, want_derived=True, **params):
        state["derived"] = {"twice": self.factor * params["a"]}


class Flat(Likelihood):
    params = {"a": {"prior": [0, 1]}}  # noqa: RUF012

    def logp(self, **params):
        return 0.0


def toy(**options):
    mcmc = {"max_samples": 60, "seed": 1, "measure_speeds": False}
    return {
        "theory": {"doubler": {"external": Doubler, **options}},
        "likelihood": {"slope": "lambda a: -5 * a"},
        "sampler": {"mcmc": mcmc},
    }


def run(info, **flags):
    return cobaya.run(info, debug=logging.CRITICAL, **flags)


@pytest.fixture
def root(tmp_path):
    run(toy(factor=3), output=str(tmp_path / "toy"))
    return str(tmp_path / "toy")


def post(root, **block):
    return run({"output": root, "post": {"suffix": "p", **block}})[1].samples()[0]


def test_empty_params():
    with pytest.raises(TypeError, match="not iterable"):
        get_model({"likelihood": {"flat": Flat}, "params": {}})


def test_partial_params():
    with pytest.raises(LoggedError):
        get_model({"likelihood": {"flat": Flat}, "params": {"a": {"ref": 0.5}}})


def test_getdist_priors():
    with pytest.raises(UnboundLocalError):
        get_range({"prior": {"dist": "loguniform", "a": 1, "b": 2}})


def test_staged_output(root):
    with pytest.raises(LoggedError, match="does not recognize"):
        run(toy(fatcor=3), output=root, test=True, force=True)
    with pytest.raises(FileNotFoundError):
        cobaya.load_samples(root)


def test_older_records(tmp_path):
    info = toy() | {"theory": None, "params": {"a": [0, 1], "b": {"derived": "lambda a: a"}}}
    run(info, output=str(tmp_path / "toy"))
    info["params"]["b"]["min"] = 0
    with pytest.raises(LoggedError, match="not compatible"):
        run(info, output=str(tmp_path / "toy"), resume=True)


def test_post_options(root):
    again = {"theory": {"doubler": {"external": Doubler}}, "params": {"twice": None}}
    table = post(root, remove={"params": ["twice"]}, add=again)
    np.testing.assert_allclose(table["twice"], 2 * table["a"], rtol=1e-6)


def test_post_weights(root):
    before = cobaya.load_samples(root)[0].data
    after = post(root, add={"prior": {"cut": "lambda a: 0 if a > 0.2 else -np.inf"}})
    assert np.ptp(after["weight"].to_numpy() / before["weight"][before["a"] > 0.2].to_numpy()) > 0.1


def test_post_lambdas(root):
    assert post(root, add={"params": {"b": {"derived": "lambda twice: twice"}}})["b"].isna().all()


def test_post_burn_in(root):
    post(root, skip=0.5, add={"params": {"b": {"derived": "lambda a: a"}}})
    assert not {"sampler", "post"} & set(yaml_load_file(f"{root}.post.p.updated.yaml"))


def test_host_run_and_mpi(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    monkeypatch.setattr(mpi, "_mpi", -1)
    assert not mpi.is_disabled()
    mpi.get_mpi()
    assert mpi.is_disabled()  # although nobody has disabled it


def test_rival_providers():
    class Offers(Doubler):
        def get_can_provide(self):
            return ["growth"]

    class Computes(Theory):
        params = {"a": {"prior": [0, 1]}}  # noqa: RUF012

        def get_growth(self):
            return 1.0

    likelihood = {"like": {"external": lambda _self: 0, "requires": {"growth": None}}}
    with pytest.raises(LoggedError, match="more than one"):
        get_model({"theory": {"a": Offers, "b": Computes}, "likelihood": likelihood})


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_minimize_walls():
    info = {
        "params": {"a": {"prior": [0, 1], "ref": 0.2, "proposal": 0.1}},
        "likelihood": {"walled": "lambda a: -1e4 * (a - 0.5) ** 2 if a < 0.9 else -np.inf"},
        "sampler": {"minimize": {"method": "scipy"}},
    }
    result = run(info)[1].products()
    assert result["result_object"].success
    assert result["minimum"]["a"] == pytest.approx(0.2)


def test_post_cannot_remove_a_declared_column(root):
    with pytest.raises(LoggedError, match="Requirement twice"):
        post(root, remove={"params": ["twice"]})


def test_path_options(tmp_path):
    run(
        toy(factor=tmp_path) | {"sampler": {"evaluate": None}},
        output=str(tmp_path / "toy"),
        test=True,
    )
    assert yaml_load_file(f"{tmp_path}/toy.updated.yaml")["theory"]["doubler"]["factor"] is True


def test_hidden_theories_and_host_run(tmp_path):
    seen = []

    class Looks(Flat):
        @classmethod
        def get_modified_defaults(cls, defaults, input_options=None):
            seen.append(repr((defaults, input_options)))
            return defaults

        def initialize(self):
            seen.append(repr(vars(self)))

    run(toy() | {"likelihood": {"looks": Looks}}, output=str(tmp_path / "my_prefix"), test=True)
    assert len(seen) > 1
    assert not [text for text in seen if "oubler" in text or "my_prefix" in text]
