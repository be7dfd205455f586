"""What the params block, and edits to an updated YAML, may and may not do."""

import re

import pytest
from cobaya import LoggedError, get_model
from cobaya.yaml import yaml_load, yaml_load_file

from helpers import LTB, lcdm_point, run, small_model, small_run

FREE = {"prior": [40, 100]}


@pytest.mark.parametrize(
    ("name", "params", "likelihood"),
    [
        ("H0", {"H0": FREE}, "H0.riess2020"),
        ("H0", {"H0": FREE}, "cobaya_ltb.Union21"),
        ("H0", {"H0": 70}, "H0.riess2020"),
        ("H0", {"h": [0.5, 1], "H0": "lambda h: 100 * h"}, "H0.riess2020"),
        ("H0", {"H0": FREE | {"drop": True}, "omlh2": "lambda H0: H0 / 200"}, "one"),
        ("omegak", {"omegak": 0}, "cobaya_ltb.Union21"),
        ("age", {"age": [10, 20]}, "one"),
        ("T1_z1", {"T1_z1": 0}, "one"),
    ],
)
def test_a_derived_name_cannot_be_an_input(name, params, likelihood):
    info = small_model({likelihood: None}, derived_at={"T1": [1]}) | {"params": params}
    with pytest.raises(LoggedError, match=rf"(?s)'{name}' is derived.*requires: \[{name}\]"):
        get_model(info)


def test_the_voids_lambda_is_derived_too():
    info = {"theory": {"cobaya_ltb.ParametricVoid": None}, "likelihood": {"one": None}}
    with pytest.raises(LoggedError, match="'omlh2' is derived"):
        get_model(info | {"params": {"omlh2": 0.3}})


def test_the_remedy_that_is_shown_works():
    with pytest.raises(LoggedError) as refusal:
        get_model(small_model() | {"params": {"H0": FREE}})
    remedy = yaml_load(re.search(r"(?s)  likelihood:.*\[H0\]", str(refusal.value))[0])
    model = get_model(small_model(remedy["likelihood"]))
    assert model.loglike(lcdm_point(model))[0] == pytest.approx(-0.5 * (3.2 / 1.3) ** 2)


def test_an_empty_params_block():
    assert get_model(small_model() | {"params": {}}).prior.d() == 9


def test_an_entry_need_not_repeat_the_prior():
    info = small_model({"cobaya_ltb.Union21": {"offset": "sampled"}})
    info["params"] = {
        "omlh2": {"ref": 0.34},
        "sn_offset": {"proposal": 0.5, "derived": True},  # as a grid writes it
        "H_length": {"latex": "L"},
    }
    model = get_model(info)
    assert model.prior.bounds()[:2].tolist() == [[0, 0.55], [-1, 1]]
    assert model.prior.reference()[0] == 0.34
    assert model.parameterization.constant_params()["H_length"] == 1


@pytest.fixture
def updated(tmp_path):
    info = small_run({"cobaya_ltb.Union21": {"offset": "sampled"}})
    run(info, output=str(tmp_path / "run"), test=True)
    return yaml_load_file(str(tmp_path / "run.updated.yaml"))


@pytest.mark.parametrize(
    "edit",
    [
        {"lambda_prior": "gaussian"},
        {"function_prior": "paper"},
        {"n_modes": 6},
        {"n_modes": 2},
        {"derived_at": {"T1": [1]}},
    ],
)
def test_an_edit_that_would_have_no_effect_is_refused(updated, edit):
    updated["theory"][LTB].update(edit)
    with pytest.raises(LoggedError, match=r"ROOT\.input\.yaml"):
        get_model(updated)


def test_so_is_one_to_a_likelihood(updated):
    updated["likelihood"]["cobaya_ltb.Union21"]["offset"] = "fixed"
    with pytest.raises(LoggedError, match=r"ROOT\.input\.yaml"):
        get_model(updated)


def test_other_edits_are_honoured(updated):
    updated["theory"][LTB]["t_star"] = 14
    for params in (updated["params"], updated["theory"][LTB]["params"]):
        params["omlh2"]["prior"]["max"] = 0.4
    model = get_model(updated)
    assert model.prior.bounds()[model.prior.params.index("omlh2")].tolist() == [0, 0.4]
    assert model.logpost(lcdm_point(model)) == -float("inf")
