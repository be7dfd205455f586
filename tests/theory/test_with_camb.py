"""Cobaya's likelihoods on our theory, and ours on CAMB."""

import numpy as np
import pytest
from cobaya import LoggedError, Theory, get_model
from scipy.integrate import quad_vec

from helpers import lcdm_point, reference, small_model

CAMB = {
    "theory": {"camb": {"extra_args": {"num_massive_neutrinos": 0}, "path": "global"}},
    "params": {"H0": 70, "ombh2": 0.0224, "omch2": 0.1246, "omk": 0, "mnu": 0},
}
_PHOTONS = 2.4728e-5 / 0.49
RADIATION = _PHOTONS * (1 + 3.044 * 7 / 8 * (4 / 11) ** (4 / 3))


class FlatByQuadrature(Theory):
    """Flat LCDM (70, 0.3) with a given Omega_r: the measure of what radiation does to a chi2."""

    params = {"omegar": None}  # noqa: RUF012

    def get_Hubble(self, z, units="km/s/Mpc"):
        u, radiation = 1 + np.atleast_1d(z), self.provider.get_param("omegar")
        H = 70 * np.sqrt(0.3 * u**3 + radiation * u**4 + 0.7 - radiation)
        return H if units == "km/s/Mpc" else H / 299792.458

    def get_angular_diameter_distance(self, z):
        z = np.atleast_1d(z)
        mean = quad_vec(lambda s: 1 / self.get_Hubble(s * z, "1/Mpc"), 0, 1)[0]
        return z * mean / (1 + z)


def assert_equals_camb_but_for_radiation(likelihood, params=None, packages=None):
    pytest.importorskip("camb")
    common = {"likelihood": likelihood, "packages_path": packages}
    camb = get_model(CAMB | common | {"params": CAMB["params"] | (params or {}) | {"rdrag": None}})
    theirs, (rdrag, *_) = camb.loglike({})
    params = (params or {}) | ({"rdrag": rdrag} if next(iter(likelihood)).startswith("bao") else {})
    flat = {"theory": {"flat": FlatByQuadrature}, "params": params | {"omegar": {"prior": [0, 1]}}}
    flat = get_model(flat | common)
    with_radiation, without = (flat.loglike([omegar])[0] for omegar in (RADIATION, 0))
    model = get_model(small_model(z_max=2.4) | common | {"params": params | {"H_length": 1}})
    ours = model.loglike(lcdm_point(model))[0]
    assert ours == pytest.approx(without, abs=1e-6)
    assert ours - theirs == pytest.approx(without - with_radiation, abs=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "sn.pantheonplus",
        "sn.union3",
        "sn.desdovekie",
        "bao.desi_dr2",
        "bao.desi_2024_bao_all",
        "bao.sdss_dr12_consensus_bao",
        "bao.sixdf_2011_bao",
    ],
)
def test_cobayas_data_likelihoods(name):
    packages = str(reference("data", "cobaya_packages"))
    assert_equals_camb_but_for_radiation({name: None}, packages=packages)


def test_absolute_magnitudes():
    packages = str(reference("data", "cobaya_packages"))
    assert_equals_camb_but_for_radiation(
        {"sn.union3": {"use_abs_mag": True}}, {"Mb": 0.05}, packages
    )


@pytest.mark.parametrize("name", ["cobaya_ltb.Union21", "cobaya_ltb.Chronometers"])
def test_our_likelihoods_run_on_camb(name):
    assert_equals_camb_but_for_radiation({name: None})


def test_local_H0():
    model = get_model(small_model({"H0.riess2020": None}))
    assert model.loglike(lcdm_point(model))[0] == pytest.approx(-0.5 * (3.2 / 1.3) ** 2)


def test_distances_and_rates_match_camb():
    camb = pytest.importorskip("camb")
    z, model = np.linspace(0.01, 1.7, 9), get_model(small_model())
    model.add_requirements({"angular_diameter_distance": {"z": z}})
    model.logpost(lcdm_point(model))
    background = camb.get_background(camb.set_params(**CAMB["params"], num_massive_neutrinos=0))
    D = background.angular_diameter_distance(z)
    np.testing.assert_allclose(model.provider.get_angular_diameter_distance(z), D, rtol=3e-4)
    np.testing.assert_allclose(model.provider.get_Hubble(z), background.hubble_parameter(z), 4e-4)


def test_flrw_assumptions_are_flagged_once(caplog):
    model = get_model(small_model({"H0.riess2020": None, "H0.freedman2020": None}))
    model.add_requirements({"spacetime": None})
    assert caplog.text.count("assume FLRW") == 1


@pytest.mark.parametrize(
    "needs", [{"fsigma8": {"z": [0.5]}}, {"Cl": {"tt": 100}}, {"sigma8": None}]
)
def test_perturbations_are_refused(needs):
    with pytest.raises(LoggedError, match="no perturbations"):
        get_model(small_model({"growth": {"external": lambda _self: 0, "requires": needs}}))


def test_our_likelihoods_on_class():
    pytest.importorskip("classy")
    common = {"likelihood": {"cobaya_ltb.Union21": None, "cobaya_ltb.Chronometers": None}}
    params = {"H0": 70, "omega_b": 0.0224, "omega_cdm": 0.1246}
    on_class = get_model({"theory": {"classy": {"path": "global"}}, "params": params} | common)
    flat = get_model(
        {"theory": {"flat": FlatByQuadrature}, "params": {"omegar": RADIATION}} | common
    )
    np.testing.assert_allclose(on_class.loglikes({})[0], flat.loglikes({})[0], atol=1e-3)
