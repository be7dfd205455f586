"""True minima, against closed forms and an independent optimiser."""

import numpy as np
import pytest
from cobaya import get_model
from scipy.optimize import brentq, least_squares, rosen

from cobaya_ltb import InputError
from cobaya_ltb.analysis import Chain, Samples
from cobaya_ltb.analysis.best_fit import best_homogeneous
from cobaya_ltb.analysis.prior_share import precision_shares
from cobaya_ltb.fitting.jacobian import convex_curvature
from cobaya_ltb.fitting.least_squares import Value, minimise
from cobaya_ltb.fitting.search import Range, search
from cobaya_ltb.geometry import flrw
from cobaya_ltb.runs.model import RebuiltModel

from helpers import PCN, example, free_model, run, saved

UNBOUNDED = np.full(6, -np.inf), np.full(6, np.inf)


def test_a_curved_valley_of_residuals_or_of_a_bare_chi2():
    def residuals(x):
        return Value(np.append(10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]), 0)

    for objective in (residuals, lambda x: Value(np.zeros(0), rosen(x))):
        found = minimise(objective, np.zeros(6), *UNBOUNDED)
        assert found.is_settled and found.chi2 < 0.01


def test_the_search_slides_along_a_bound_and_along_a_curved_wall():
    goal, start = np.array([3.0, 4, 0, 0, 0, 0]), np.array([0.5, -0.5, 0.3, 0.2, 0, 0.1])
    found = minimise(lambda x: Value(3 * (x - goal), 0), start, UNBOUNDED[0], np.full(6, 1.0))
    assert found.chi2 == pytest.approx(9 * (2**2 + 3**2), abs=1e-3)
    found = minimise(lambda x: Value(x - goal, 0) if x @ x < 1 else None, start, *UNBOUNDED)
    assert found.is_settled
    assert found.chi2 == pytest.approx((5 - 1) ** 2, abs=0.1)


def test_a_wall_that_yields_nothing_is_given_up_and_the_search_says_so():
    """Its surface is so crinkled that each plane leads only to the next."""
    size, calls = 100, []

    def objective(x):
        calls.append(0)
        is_allowed = x[0] + 0.05 * np.abs(np.sin(3000 * x[1:])).mean() < 1
        return Value(x - 2 * np.eye(size)[0], 0) if is_allowed else None

    start = np.random.default_rng(0).normal(0, 0.01, size)
    found = minimise(objective, start, np.full(size, -np.inf), np.full(size, np.inf))
    assert not found.is_settled and found.chi2 == pytest.approx(1, abs=0.1)
    assert len(calls) < 0.5 * 40 * 13 * size  # what all the 40 walls that it may learn would take


@pytest.mark.parametrize("seed", range(3))
def test_a_steep_limit_on_a_power_is_minimised(seed):
    """As kSZ's: the power is quadratic in the latents, and its chi2 has no residuals."""
    axes = np.linalg.qr(np.random.default_rng(seed).standard_normal((24, 24)))[0]
    weights = np.logspace(-1, 4, 24)

    def objective(x):
        return Value(axes @ x - 1, (weights @ (axes @ x) ** 2) ** 2)

    power = brentq(lambda p: weights @ (1 + 2 * p * weights) ** -2 - p, 0, 1e9)
    least = objective(axes.T @ (1 / (1 + 2 * power * weights))).chi2  # where the slope vanishes
    found = minimise(objective, np.zeros(24))
    assert found.is_settled and found.chi2 == pytest.approx(least, abs=1e-3)


def test_the_curvature_of_a_saddle_is_that_of_its_rising_direction():
    def saddle(x):
        return (x[0] + x[1]) ** 2 - (x[0] - x[1]) ** 2 if x[0] < 1 else np.nan

    steps = np.full(2, 0.1)
    assert convex_curvature(saddle, np.array([0.3, 2]), steps) == pytest.approx(np.full((2, 2), 2))
    assert convex_curvature(saddle, np.array([0.85, 2]), steps) is None


def short_chain(info, seed=1):
    options = {"seed": seed, "max_samples": 30, "max_warmup": 200}
    return Chain.from_run(*run(info | {"sampler": {PCN: options}}))


def test_a_free_profile_reaches_the_minimum_that_scipy_finds():
    info = free_model(["Union21", "BAO", "CMB"], n_modes=4, contrast_at=[500])
    info["likelihood"]["counts"] = "lambda delta_r500: -0.5 * ((delta_r500 + 0.05) / 0.02) ** 2"
    chain, model = short_chain(info), get_model(info)

    def residuals(x):
        derived = model.loglikes(x, as_dict=True)[1]
        ours = [each for name, each in model.likelihood.items() if name != "counts"]
        parts = [each.residuals(**each.current_state["params"]) for each in ours]
        return np.concatenate([*parts, [(derived["delta_r500"] + 0.05) / 0.02]])

    start = [chain.best[name] for name in model.prior.params]
    least, fit = 2 * least_squares(residuals, start, x_scale="jac").cost, chain.best_fit()
    assert fit.is_settled and fit.n_free == 7
    assert fit.total == pytest.approx(least, abs=0.01)
    assert fit.total < chain.best["chi2"] - 0.1
    result = model.logposterior({x: fit.parameters[x] for x in model.prior.params}, as_dict=True)
    assert fit.chi2 == pytest.approx({name: -2 * x for name, x in result["loglikes"].items()})
    assert fit.spacetime.contrast(500) == pytest.approx(fit.parameters["delta_r500"])


def test_two_chains_of_the_whole_profile_lead_to_the_minimum_that_scipy_finds():
    info = free_model(["Union21", "BAO", "CMB"])
    chains, model = [short_chain(info, seed) for seed in (1, 2)], get_model(info)
    start = [chains[0].best[name] for name in model.prior.params]
    bounds = model.prior.bounds(confidence_for_unbounded=0.9999995).T  # Cobaya's minimizer's

    def residuals(x):
        model.loglikes(x)
        parts = [each.residuals(**each.current_state["params"]) for each in likelihoods]
        return np.concatenate(parts)

    likelihoods = model.likelihood.values()
    least = 2 * least_squares(residuals, start, bounds=bounds, x_scale="jac").cost
    for fit in (chain.best_fit() for chain in chains):
        assert fit.is_settled and fit.total == pytest.approx(least, abs=0.01)
        latents = [x for name, x in fit.parameters.items() if name.startswith("xi_")]
        assert np.abs(latents).max() == pytest.approx(5.03, abs=0.01)


@pytest.mark.slow
def test_the_search_ends_at_a_minimum_under_a_wide_prior_and_a_steep_limit():
    """There are local minima at 560.82 and 560.99 here, and rounding decides which is reached."""
    info = free_model(["Union21", "BAO", "CMB", "KSZ"], {"profile_amplitude": 5})
    info["params"] |= {f"xi_f_{j}": {"ref": 0} for j in range(24)}
    chains = [short_chain(info, seed) for seed in (1, 2)]
    first, second = (chain.best_fit() for chain in chains)
    assert first.is_settled and second.is_settled
    assert first.total == pytest.approx(second.total, abs=0.2)
    model = RebuiltModel(chains[0])
    ranges = {x: Range.likely(pdf, chains[0].column(x)) for x, pdf in model.pdfs.items()}
    again = search(model.terms, {x: first.parameters[x] for x in ranges}, ranges)[1]
    assert again.chi2 == pytest.approx(first.total, abs=0.02)


@pytest.mark.slow
def test_two_chains_of_two_free_functions_lead_to_one_minimum():
    first, second = (short_chain(example("ltb_recommended"), seed).best_fit() for seed in (1, 2))
    assert first.is_settled and second.is_settled
    assert first.total == pytest.approx(second.total, abs=0.1)


def test_a_minimum_that_the_chain_has_not_visited_is_found():
    info = free_model({}, {"omegam_out": 0.3}, n_modes=0)
    info["params"]["H0_out"] = {"prior": [50, 90], "ref": 60}
    chi2 = "(H0 - 60) ** 2 + 1 if H0 < 75 else 1e6 * (H0 - 85) ** 2"
    info["likelihood"] = {"two": f"lambda H0: -0.5 * ({chi2})"}
    chain = short_chain(info)
    assert chain["H0"].values.max() < 70
    assert chain.best_fit().total == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(("datum", "best"), [("(H0 - 80) / 10", 75.03), ("(H0 - 80) / 0.1", 80)])
def test_a_normal_prior_ends_at_5_sigma_unless_the_chain_has_gone_further(datum, best):
    params = {"omegam_out": 0.3, "H0_out": {"prior": {"dist": "norm", "loc": 70, "scale": 1}}}
    info = free_model({}, params, n_modes=0)
    info["likelihood"] = {"local": f"lambda H0: -0.5 * ({datum}) ** 2"}
    assert short_chain(info).best_fit().parameters["H0"] == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("as_block", [False, True])
def test_what_is_known_of_a_nuisance_parameter_counts_as_data(as_block):
    info = free_model({}, {"omegam_out": 0.3}, n_modes=0)
    info["likelihood"] = {"both": "lambda H0, a: -0.5 * ((H0 - 70) ** 2 + (H0 - a) ** 2)"}
    info["params"]["a"] = {
        "prior": [60, 90] if as_block else {"dist": "norm", "loc": 76, "scale": 1}
    }
    info["prior"] = {"known": "lambda a: -0.5 * (a - 76) ** 2"} if as_block else None
    chain = short_chain(info)
    for fit in (chain.best_fit(), best_homogeneous(RebuiltModel(chain))):
        assert (fit.parameters["H0"], fit.parameters["a"]) == pytest.approx((72, 74), abs=0.02)
        assert (fit.chi2["both"], fit.prior_chi2, fit.total) == pytest.approx((8, 4, 12), abs=0.05)


def test_the_fit_keeps_to_the_priors_and_cuts_and_needs_all_the_data(tmp_path):
    table = saved(tmp_path, "z H sigma\n0 75 1\n")
    params = {"omegam_out": 0.3, "H0_out": {"prior": [60, 73]}}
    info = free_model({"Chronometers": {"data_file": str(table)}}, params, n_modes=0)
    assert short_chain(info).best_fit().total == pytest.approx(2**2, abs=0.01)
    info["theory"]["cobaya_ltb.FreeProfile"]["t_star"] = flrw(72).t0
    chain = short_chain(info)
    assert chain.best_fit().total <= chain.best["chi2"]
    table.unlink()
    with pytest.raises(InputError, match=r"no best fit without cobaya_ltb\.Chronometers"):
        chain.best_fit()


def test_each_measurements_share_of_the_precision():
    precisions, n = np.array([6.0, 3, 1]), 20_000  # the last is the prior's
    x = np.random.default_rng(0).normal(0, precisions.sum() ** -0.5, n)
    chi2 = precisions * (x[:, None] - [0.5, -1, 0]) ** 2
    shares, errors = precision_shares(Samples(np.ma.array(x), np.ones(n)), chi2)
    assert (np.abs(shares - precisions / 10) < 4.5 * errors).all()
    assert errors.max() < 0.05


@pytest.mark.parametrize("roughen", ["{} + 0.03 * np.sin(1e4 * H0)", "np.round({}, 1)"])
def test_a_rough_likelihood_has_the_minimum_of_the_smooth_one(roughen):
    info, formula = free_model(["Union21"], n_modes=0), "-0.5 * ((H0 * omegam - 22) / 0.3) ** 2"
    fits = []
    for like in (formula, roughen.format(formula)):
        info["likelihood"]["mine"] = f"lambda H0, omegam: {like} - 0.5 * (H0 - 72) ** 2"
        fits.append(short_chain(info).best_fit())
    smooth, rough = fits
    assert rough.parameters["H0"] == pytest.approx(smooth.parameters["H0"], abs=0.03)
    assert rough.total == pytest.approx(smooth.total, abs=0.11)
    assert rough.prior_chi2 == 0
