"""Distances against CAMB and the Sachs equation; subclasses; and other theories beside ours."""

import numpy as np
import pytest
from cobaya import LoggedError, Theory, get_model
from scipy.integrate import solve_ivp

import cobaya_ltb

from helpers import LTB, lcdm_point, small_model

Z = np.array([1.7, 0.0, 0.3, 1e-4, 1.0])
PAIRS = np.array([[0.3, 1.7], [0, 1], [1e-6, 1], [0.5, 0.5], [1.2, 0.4], [1.5, 1.7]])
NEEDS = {
    "luminosity_distance": {"z": Z},
    "comoving_radial_distance": {"z": Z},
    "angular_diameter_distance_2": {"z_pairs": PAIRS},
}


def with_theory(theory, likelihood=None):
    return small_model(likelihood) | {"theory": {"ltb": {"external": theory, "n_modes": 4}}}


@pytest.mark.parametrize("omegak", [0, 0.2, -0.2])
def test_distances_match_camb(omegak):
    camb = pytest.importorskip("camb")

    class Curved(cobaya_ltb.LTB):
        def solve(self, **params):
            return cobaya_ltb.geometry.flrw(70, 0.3, 0.7 - omegak)

    model = get_model(with_theory(Curved))
    model.add_requirements(NEEDS)
    model.logpost(lcdm_point(model))
    cold = {"TCMB": 0.1, "YHe": 0.24, "mnu": 0, "num_massive_neutrinos": 0}  # so no radiation
    settings = camb.set_params(H0=70, ombh2=0.0224, omch2=0.1246, omk=omegak, **cold)
    theirs, ours = camb.get_background(settings, no_thermo=True), model.provider
    for name in ("luminosity_distance", "comoving_radial_distance"):
        expected = getattr(theirs, name)(Z)
        np.testing.assert_allclose(getattr(ours, f"get_{name}")(Z), expected, 1e-6, 1e-9)
    expected = [theirs.angular_diameter_distance2(*pair) for pair in PAIRS]
    np.testing.assert_allclose(ours.get_angular_diameter_distance_2(PAIRS), expected, 1e-6, 1e-9)


def test_the_lens_distance_solves_the_sachs_equation_in_a_lumpy_universe():
    model = get_model(small_model(n_modes=12, t_star=None))
    model.add_requirements(NEEDS | {"spacetime": None})
    model.logpost(lcdm_point(model, xi_H_3=1, xi_H_6=-1, xi_rho_5=2))
    spacetime = model.provider.get_spacetime()
    assert abs(spacetime.cone(z=1).T1) > 0.02

    def sachs(z, y):  # D and dD/dv, of a beam that leaves the lens with a unit angle there
        cone = spacetime.cone(z=z)
        dv = 100 / ((1 + z) ** 2 * cone.H[0])
        return y[1] * dv, -1.5 * cone.rho[0] * (1 + z) ** 2 * y[0] * dv

    D = 2997.92458 * solve_ivp(sachs, (0.003, 1.7), [0, 1.003], rtol=1e-10, atol=1e-12).y[0, -1]
    assert model.provider.get_angular_diameter_distance_2([(0.003, 1.7)]) == pytest.approx(
        [D], 2e-9
    )


def test_pairs_are_checked():
    model = get_model(small_model())
    with pytest.raises(LoggedError, match=r"z_max: 2\.5"):
        model.add_requirements({"angular_diameter_distance_2": {"z_pairs": [(0.5, 2.5)]}})


def test_our_likelihoods_use_a_subclasses_getters():
    class Faster(cobaya_ltb.LTB):
        def get_Hubble(self, z, units="km/s/Mpc"):
            return 1.3 * super().get_Hubble(z, units)

        def get_angular_diameter_distance(self, z):
            return 10**0.02 * super().get_angular_diameter_distance(z)

    both = {"cobaya_ltb.Chronometers": None, "cobaya_ltb.Union21": {"offset": "sampled"}}
    model = get_model(with_theory(Faster, both))
    chi2 = -2 * model.loglikes(lcdm_point(model, sn_offset=-0.1))[0]
    assert chi2 == pytest.approx([157.0, 565.003], abs=0.05)


@pytest.mark.parametrize("product", ["fsigma8", "luminosity_distance"])
def test_a_second_theory_may_provide_what_we_only_offer(product):
    methods = {"get_requirements": lambda self: ["H0"], f"get_{product}": lambda self, z: -0.25}
    like = {
        "external": lambda _self: getattr(_self.provider, f"get_{product}")(0.5),
        "requires": {product: {"z": [0.5]}},
    }
    info = small_model({"like": like})
    info["theory"] = {LTB: info["theory"][LTB], "other": type("Other", (Theory,), methods)}
    model = get_model(info)
    assert model.loglike(lcdm_point(model))[0] == -0.25


@pytest.mark.parametrize(
    ("z", "looks_like"),
    [(100.5, "a velocity"), (389730, "a velocity"), (1089.9, "the redshift of recombination")],
)
def test_no_z_max_is_advised_beyond_its_limit(z, looks_like):
    def asking(z, **theory):
        asks = {"external": lambda _self: 0, "requires": {"Hubble": {"z": [z]}}}
        return get_model(small_model({"asks": asks}, **theory))

    with pytest.raises(LoggedError, match=f"looks like {looks_like}") as refusal:
        asking(z)
    assert "z_max" not in str(refusal.value)
    with pytest.raises(LoggedError, match=r"z_max: 100\.0"):
        asking(99.9999)
    asking(99.9999, z_max=100.0)
