"""Spectra beside other components, and what it does at the edge of its box."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from cobaya.yaml import yaml_load

from cobaya_ltb import SpacetimeTheory
from cobaya_ltb.geometry import flrw
from cobaya_ltb.spectra.box import Box

from helpers import FREE, LTB, point_of
from toy_spectra import NAMES, PEAKS, THEORY, Toy, toy_input

POINT = {"H0_out": 67.7, "omegam_out": 0.31, "ombh2": 0.0224, "tau": 0.056, "logA": 3.045}
POINT |= {"ns": 0.967}


def model_with(likelihood=None, params=None, theory=None, **options):
    info = toy_input(params=params, **options)
    info["likelihood"] |= likelihood or {}
    if theory:
        info |= {"theory": theory | {THEORY: options}, "params": params or {}}
    return get_model(info)


def box_of(model):
    model.loglikes(point_of(model, **POINT))
    expansion = model.theory[THEORY].present_options()["expansion_file"]
    return dict(zip(NAMES, np.transpose(expansion.box).tolist(), strict=True))


def test_every_bao_has_the_sound_horizon_of_the_spectra():
    asks = {"external": lambda _self: _self.provider.get_param("rdrag"), "requires": ["rdrag"]}
    model = model_with({"cobaya_ltb.BAO": None, "stock": asks})
    assert list(model.prior.params) == list(POINT)
    loglikes, derived = model.loglikes(POINT, as_dict=True)
    assert loglikes["stock"] == derived["rdrag"] == pytest.approx(147.36, abs=0.1)
    alone = {"theory": {FREE: {"n_modes": 0}}, "likelihood": {"cobaya_ltb.BAO": None}}
    expected = get_model(alone).loglike(
        {"H0_out": 67.7, "omegam_out": 0.31, "rdrag": derived["rdrag"]}
    )[0]
    assert loglikes["cobaya_ltb.BAO"] == pytest.approx(expected, abs=1e-9)


def asking(requires):
    return {"likelihood": {"asks": {"external": lambda _self: 0, "requires": requires}}}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"likelihood": {"cobaya_ltb.CMB": None}}, "count the CMB twice"),
        ({"likelihood": {"mine": {"class": "cobaya_ltb.CMB"}}}, "'mine' is Planck's spectra"),
        (asking({"fsigma8": {"z": [0.5]}}), "no perturbations"),
        (asking({"Pk_grid": {"z": [0], "k_max": 1}}), "no perturbations"),
        (asking({"sigma8": None}), "no perturbations"),
        (asking({"Cl": {"tx": 30}}), "'Cl' is 'tx'. Choose one of"),
        (asking({"Cl": None}), "largest l"),
        ({"params": {"omch2": 0.12}}, "'omch2' is derived"),
        ({"params": {"rdrag": {"prior": [100, 200]}}}, "'rdrag' is derived"),
        ({"code": "class"}, "Choose one of: camb, classy"),
        ({"degree": 1}, "between 2 and 3"),
        ({"expansion_file": "a.npz"}, "a.npz, is missing"),
        ({"expansion_file": __file__}, "is damaged"),
        ({"expansion": False, "box": {"ns": [0.9, 1]}}, "need 'expansion: true'"),
        ({"box": {"H0": [60, 70]}}, "Choose one of: thetastar"),
        ({"box": {"ns": [1, 0.9]}}, "'box: ns' is 0.9"),
        ({"box": {"ns": 0.96}}, r"Give it as \[lowest, highest\]"),
        ({"extra_args": ["lmax"]}, "settings by name"),
    ],
)
def test_refusals(given, message):
    with pytest.raises((LoggedError, ValueError), match=message):
        model_with(**given)


def test_without_it_the_refusal_of_spectra_names_it():
    info = toy_input()
    del info["theory"][THEORY]
    with pytest.raises(LoggedError, match=r"add cobaya_ltb\.Spectra to 'theory'"):
        get_model(info)


class Homogeneous(SpacetimeTheory):
    params = {"H0_out": {"prior": [60, 80]}, "omegam_out": {"prior": [0.2, 0.4]}}  # noqa: RUF012
    simultaneous_bang = True

    def solve(self, H0_out, omegam_out):
        return flrw(H0_out, omegam_out, 1 - omegam_out, self.z_max)


def test_a_users_theory_gets_the_same_spectra(caplog):
    found = model_with(theory={"mine": {"external": Homogeneous}}).loglike(POINT)[0]
    assert found == pytest.approx(model_with().loglike(POINT)[0], abs=1e-3)
    assert "free bang time" not in caplog.text
    model_with(theory={LTB: {"n_modes": 4}})
    assert "free bang time" in caplog.text


def test_the_first_box_keeps_to_the_prior_and_has_curvature_only_if_the_theory_does():
    assert box_of(model_with())["omkh2"] == [0, 0]
    assert box_of(model_with(params={"omegak_out": {"prior": [-0.1, 0.1]}})) == {
        name: pytest.approx(ends) for name, *ends in zip(NAMES, *Box.of({}), strict=True)
    }
    low, high = box_of(model_with(params={"omegak_out": 0.1}))["omkh2"]
    assert 0 < low < 0.1 * 0.677**2 < high
    box = box_of(model_with(params={"tau": 0.12, "ns": {"prior": [0.96, 1.1]}}))
    assert (box["tau"], box["ns"]) == ([0.12, 0.12], [0.96, 0.987])


def test_outside_a_run_the_code_itself_answers_beyond_the_box(caplog):
    model, exact, far = model_with(), model_with(expansion=False), POINT | {"ns": 0.91}
    assert model.loglike(POINT)[0] == pytest.approx(exact.loglike(POINT)[0], abs=0.02)
    expected, calls = exact.loglike(far)[0], len(Toy._calls)
    model.loglike(POINT | {"ns": 0.96})
    assert len(Toy._calls) == calls
    assert model.loglike(far)[0] == expected
    assert "'ns' is outside the expansion's box" in caplog.text


def test_beyond_the_box_the_expansion_goes_on_along_its_tangent():
    model = model_with(extra_args={"cubic": 0.01}, degree=3)
    model.theory[THEORY].extrapolate()

    def log_tt(ns):
        model.loglikes(POINT | {"ns": ns})
        return np.log(model.provider.get_Cl()["tt"][7])

    slope = (log_tt(0.987) - log_tt(0.987 - 1e-7)) / 1e-7
    for ns in (0.99, 1.05):
        assert log_tt(ns) == pytest.approx(log_tt(0.987) + slope * (ns - 0.987), abs=1e-5)


def test_a_box_is_printed_as_the_option_that_gives_it():
    box = Box.of({"omkh2": [-2e-5, 0], "ns": [1, 1]})
    np.testing.assert_allclose(Box.of(yaml_load(box.as_option())["box"]), box)


def test_more_multipoles_leave_the_others_as_they_were():
    model = model_with()
    model.loglikes(POINT)
    before = model.provider.get_Cl()["tt"]
    stored = model.theory[THEORY].present_options()
    stored["expansion_file"].series["Cl", "tt"][1][0] += 0.5  # which a new fit would undo
    longer = model_with({PEAKS: {"lmax": 15}}, **stored)
    longer.loglikes(POINT)
    after = longer.provider.get_Cl(ell_factor=True)["tt"]
    np.testing.assert_allclose(longer.provider.get_Cl()["tt"][2:9], before[2:] * np.exp(0.5))
    np.testing.assert_allclose(after[9:], after[2:9] / np.exp(0.5))
