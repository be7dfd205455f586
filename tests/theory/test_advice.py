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


def test_cambs_parameters_are_refused_by_name():
    params = {"omch2": 0.12, "omk": 0.0, "cosmomc_theta": 0.0104, "w": -0.9, "mnu": 0.06}
    message = refusal(free_model(["Chronometers"], params, n_modes=0))
    assert set(re.findall(r"'(\w+)'", message)) == params.keys()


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
