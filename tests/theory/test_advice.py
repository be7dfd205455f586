"""An input that does not fit the theory gets a remedy, and the remedy works."""

import re

import pytest
from cobaya import LoggedError, get_model
from cobaya.input import get_default_info
from cobaya.yaml import yaml_load

from helpers import FREE, LTB, free_model

VOID, SPECTRA = "cobaya_ltb.ParametricVoid", "cobaya_ltb.Spectra"


def refusal(info):
    with pytest.raises(LoggedError) as error:
        get_model(info)
    return str(error.value)


def test_cambs_parameters_are_translated_together():
    params = {"omch2": 0.12, "omk": 0.0, "cosmomc_theta": 0.0104, "w": -0.9, "mnu": 0.06}
    message = refusal(free_model(["Chronometers"], params, n_modes=0))
    advice = dict(re.findall(r"^  (\w+): (.*)", message, re.M))
    assert advice.keys() == params.keys()
    for theirs, ours in {"omch2": "omegam_out", "omk": "omegak_out", "w": "DarkEnergy"}.items():
        assert ours in advice[theirs]
    assert "--free dark_energy curvature" in advice["w"]


def test_a_missing_ruler_gets_a_line_that_works():
    needs = {"bao": {"external": lambda _self: 0.0, "requires": {"rdrag": None}}}
    info = {"theory": {FREE: {"n_modes": 0}}, "likelihood": needs}
    (line,) = re.findall(r"as in (rdrag: .*)\.", refusal(info))
    assert "rdrag" in get_model(info | {"params": yaml_load(line)}).prior.params


@pytest.mark.parametrize("name", ["Alens", "nrun", "r"])
def test_a_setting_of_camb_is_sent_to_extra_args(name):
    info = free_model(["Chronometers"], {name: 1.1}, n_modes=0)
    assert "extra_args" not in refusal(info)
    info["theory"][SPECTRA] = None
    assert re.search(rf"{name}: .*'extra_args'", refusal(info))


@pytest.mark.parametrize(
    ("kind", "component"),
    [("theory", x) for x in (FREE, LTB, VOID, SPECTRA, "cobaya_ltb.DarkEnergy")]
    + [("likelihood", f"cobaya_ltb.{x}") for x in ("CMB", "BAO")],
)
def test_a_parameter_among_the_options_is_sent_to_params(kind, component):
    for name in [*get_default_info(component, kind).get("params", ()), "ombh2", "lcdm_amplitude"][
        -30:
    ]:
        info = free_model(["Chronometers"])
        info[kind] = {component: {name: 0.5}}
        assert f"params:\n  {name}: 0.5" in refusal(info)


@pytest.mark.parametrize("theory", [VOID, LTB])
def test_data_beyond_z_max_get_a_line_that_works(theory):
    info = {"theory": {theory: None}, "likelihood": {"cobaya_ltb.BAO": None}}
    options = yaml_load(refusal(info).splitlines()[-1].strip())
    assert get_model(info | {"theory": {theory: options}}).theory[theory].z_max == 2.33


def test_another_fault_keeps_cobayas_message():
    info = {"theory": {FREE: None}, "likelihood": {"H0.riess2020": None}}
    assert "\n  H0_ot" not in refusal(info | {"params": {"H0_ot": 70}})
    assert not any(callable(x) for x in vars(get_model(info)).values())
