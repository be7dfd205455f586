import logging
import re

import numpy as np
import pytest
from cobaya import LoggedError, get_model

from cobaya_ltb import Rejection, Spacetime

from helpers import LTB, example, lcdm_point, small_model

ONE = {"one": None}


def test_products_and_derived_parameters_in_the_flrw_limit():
    model = get_model(small_model(derived_at={"T1": [0.15], "rho": 1}))
    z = np.array([1.5, 0.2, 1.5, 0.0])
    model.add_requirements({"density": {"z": z}, "redshift_drift": {"z": z}, "spacetime": None})
    derived = model.logposterior(lcdm_point(model), as_dict=True)["derived"]
    age = 977.79222168 / 70 * 2 / (3 * 0.7**0.5) * np.arcsinh((0.7 / 0.3) ** 0.5)
    expected = {"H0": 70, "age": age, "omegam": 0.3, "omegal": 0.7, "omegak": 0}
    assert derived == pytest.approx(expected | {"T1_z0p15": 0, "rho_z1": 1.176}, abs=1e-7)
    assert model.parameterization.labels()["T1_z0p15"] == "T_1(z=0.15)"
    H, provider = 70 * np.sqrt(0.3 * (1 + z) ** 3 + 0.7), model.provider
    np.testing.assert_allclose(provider.get_Hubble(z), H, rtol=1e-10)
    np.testing.assert_allclose(provider.get_Hubble(z, units="1/Mpc"), H / 299792.458, rtol=1e-10)
    np.testing.assert_allclose(provider.get_density(z), 0.147 * (1 + z) ** 3, rtol=1e-10)
    drift = ((1 + z) * 70 - H) / 977.79222168
    np.testing.assert_allclose(provider.get_redshift_drift(z), drift, atol=1e-11)
    assert provider.get_Hubble(0.5).shape == (1,)
    assert provider.get_spacetime().t0 == pytest.approx(age)
    with pytest.raises(LoggedError, match="z_max"):
        provider.get_Hubble(1.8)


def rough_draws(count):
    hyper = {"H_amplitude": 0.2, "H_length": 0.1, "rho_amplitude": 0.7, "rho_length": 0.1}
    model = get_model(small_model(n_modes=48) | {"params": hyper})
    for values in model.prior.sample(count, random_state=np.random.default_rng(0)):
        yield model.theory[LTB], model.parameterization.to_input(values)


def solved_from_tables(theory, params):
    z = np.linspace(0, 1.75, 600)
    latents = np.array([params[name] for name in theory.latent_names])
    H, rho = theory.prior.at(z)(latents * theory.latent_scales(params))
    return Spacetime(z, 100 * H, rho, params["omlh2"])


def test_the_fixed_grid_and_quick_screen_agree_with_the_adaptive_solver():
    outcomes, z = [], np.linspace(0, 1.75, 30)
    for theory, params in rough_draws(200):
        try:
            quick = theory.spacetime(params)
        except Rejection:
            quick = None
        try:
            careful = solved_from_tables(theory, params)
            regular = careful.t0 > 10.5 and bool(careful.cone(10.5))
        except Rejection:
            regular = False
        outcomes.append((quick is not None, regular))
        if quick is not None:
            a, b = quick.cone(z=z), careful.cone(z=z)
            np.testing.assert_allclose(a.D, b.D, rtol=1e-6)
            np.testing.assert_allclose(a.T1, b.T1, atol=1e-4)
    quick, careful = np.array(outcomes).T
    assert 20 < quick.sum() < 180
    assert (quick != careful).sum() <= 2  # the screen is second order, so marginal cases may differ


@pytest.mark.parametrize(
    ("reason", "options", "values"),
    [
        ("negative_density", {"function_prior": "paper"}, {"xi_rho_0": -20}),
        ("too_young", {"t_star": 14}, {}),
        ("cut_off_too_early", {"z_max": 0.1}, {}),
        ("shell_crossing", {"n_modes": 24}, {"xi_H_23": 3000}),
    ],
)
def test_rejections_are_counted_by_reason_in_the_log(reason, options, values, caplog):
    with caplog.at_level(logging.INFO), get_model(small_model(ONE, **options)) as model:
        assert model.logpost(lcdm_point(model, **values)) == -np.inf
    assert f"{reason}: 1 of 1" in caplog.text


def test_without_t_star_only_todays_cone_matters():
    model = get_model(small_model(ONE, z_max=0.1, t_star=None))
    assert np.isfinite(model.logpost(lcdm_point(model)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z_max": 1.5}, r"LTB:\s+z_max: 1\.75"),
        ({"derived_at": {"T1": [1.9]}}, r"z_max: 1\.9"),
        ({"derived_at": {"T3": [1]}}, "Choose one of"),
        ({"z_max": 1e6}, "between 0.01 and 100"),
        ({"n_modes": 10**7}, "between 2 and 512"),
        ({"n_modes": 5}, "even"),
        ({"t_star": "late"}, "t_star"),
        ({"zmax": 2}, "did you mean 'z_max'"),
        ({"function_prior": "papers"}, "lognormal, paper"),
        ({"H_data": "favale2023"}, "only 'function_prior: paper'"),
        ({"rho_mean": "absent.txt"}, "no such file"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_bad_options_are_named_at_start_up(options, message):
    with pytest.raises(LoggedError, match=message):
        get_model(small_model(**options))


def test_a_short_basis_is_reported_with_a_remedy(caplog):
    info = example("ltb_recommended")
    get_model(info)
    assert "too short" not in caplog.text
    info["theory"][LTB]["n_modes"] = 24
    get_model(info)
    assert "too short for H_length" in caplog.text
    info["theory"][LTB]["n_modes"] = int(re.search(r"'n_modes' to (\d+)", caplog.text)[1])
    caplog.clear()
    get_model(info)
    assert "too short" not in caplog.text


def test_double_counting_is_reported(caplog):
    get_model(small_model())
    assert "counted twice" not in caplog.text
    get_model(example("ltb_real"))
    assert "counted twice" in caplog.text


def test_latents_mean_the_same_at_any_resolution_and_with_any_likelihood():
    ages = []
    for info in (small_model(), small_model({"cobaya_ltb.Union21": None}, accuracy=3)):
        model = get_model(info)
        point = lcdm_point(model, xi_H_1=0.5, xi_rho_2=-1)
        ages.append(model.logposterior(point, as_dict=True)["derived"]["age"])
    assert ages[0] == pytest.approx(ages[1], rel=1e-12)


@pytest.mark.parametrize(
    ("options", "point", "H0"),
    [
        ({}, [70, 0.3, 0, 500], 70),
        ({"model": "gbh"}, [64, 0.13, 2500, 1600], 56.35),
    ],
)
def test_parametric_voids(options, point, H0):
    likelihood = {"cobaya_ltb.Union21": None}
    model = get_model({"theory": {"cobaya_ltb.ParametricVoid": options}, "likelihood": likelihood})
    derived = model.logposterior(point, as_dict=True)["derived"]
    assert derived["H0"] == pytest.approx(H0, abs=0.005)
    assert derived["chi2__SN"] == pytest.approx(567.3 if options else 563.5, abs=0.05)
