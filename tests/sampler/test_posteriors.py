"""The whole sampler on posteriors that are known."""

import numpy as np
import pytest
from cobaya import Likelihood, LoggedError
from scipy import stats

from helpers import PCN, assert_follows, assert_mean, run, slow, small_run, standard_error, steps

NORMAL = {"prior": {"dist": "norm", "loc": 0, "scale": 1}}


def sample(likelihood, params, prior=None, **options):
    info = {"likelihood": likelihood, "params": params, "prior": prior}
    info["sampler"] = {PCN: {"seed": 1, "min_ess": 3000, **options}}
    sampler = run({key: value for key, value in info.items() if value})[1]
    assert sampler.converged
    return steps(sampler.samples(), *params)


@pytest.mark.parametrize("reference", ["fitted", "prior"])
def test_no_data_gives_the_prior(reference):
    priors = {
        "a": ({"dist": "norm", "loc": 3, "scale": 2}, stats.norm(3, 2)),
        "b": ({"min": -1, "max": 4}, stats.uniform(-1, 5)),
        "c": ({"dist": "loguniform", "a": 0.1, "b": 3}, stats.loguniform(0.1, 3)),
        "d": ({"dist": "gamma", "a": 2, "scale": 3}, stats.gamma(2, scale=3)),
    }
    params = {name: {"prior": prior} for name, (prior, _) in priors.items()}
    chain = sample({"one": None}, params, reference=reference)
    for series, (_, exact) in zip(chain, priors.values(), strict=True):
        assert_follows(series, exact)


@pytest.mark.parametrize(
    "options", [{}, {"reference": "prior"}, slow({"reference": "prior", "beta": 0.4})]
)
def test_correlated_gaussian(options):
    a, b = sample(
        {"like": "lambda a, b: -(a + b - 1) ** 2 / 0.5"}, {"a": NORMAL, "b": NORMAL}, **options
    )
    assert_follows(a + b, stats.norm(4 / 4.5, 4.5**-0.5))
    assert_follows(a - b, stats.norm(0, 2**0.5))


def test_a_needle_in_a_wide_box():
    box = {"prior": {"min": -1e3, "max": 1e3}}
    like = "lambda a, b: -0.5 * ((a - 700) / 1e-3) ** 2 - 0.5 * ((b - a) / 0.1) ** 2"
    a, b = sample({"like": like}, {"a": box, "b": box})
    assert_follows(a, stats.norm(700, 1e-3))
    assert_follows(b - a, stats.norm(0, 0.1))


def test_bounds_and_external_priors():
    params = {"a": {"prior": {"min": 0, "max": 1}}, "b": NORMAL, "c": NORMAL}
    prior = {"wall": "lambda b: 0 if b > 0.5 else -np.inf", "tilt": "lambda c: 2 * c"}
    a, b, c = sample({"like": "lambda a, b, c: -0.5 * ((a + 0.1) / 0.2) ** 2"}, params, prior)
    assert_follows(a, stats.truncnorm(0.5, 5.5, -0.1, 0.2))
    assert_follows(b, stats.truncnorm(0.5, np.inf))
    assert_follows(c, stats.norm(2))


@pytest.mark.slow
def test_curved_posterior():
    params = {"a": NORMAL, "b": {"prior": {"min": -10, "max": 30}}}
    a, b = sample({"like": "lambda a, b: -2 * (b - a * a / 2) ** 2"}, params)
    assert_follows(a, stats.norm())
    assert_follows(b - a * a / 2, stats.norm(0, 0.5))


class Funnel(Likelihood):
    """Precise measurements of scale * x_i, which declares its hierarchy as LTB does."""

    _data, _sigma = np.array([0.5, -1.0, 0.2]), 0.02
    params = dict.fromkeys(["scale", "x0", "x1", "x2"])

    def initialize(self):
        self.hyperparameter_names, self.latent_names = ["scale"], ["x0", "x1", "x2"]

    def latent_scales(self, params):
        return np.full(3, params["scale"])

    def logp(self, scale, x0, x1, x2, _derived=None):
        return -0.5 * np.sum(((scale * np.array([x0, x1, x2]) - self._data) / self._sigma) ** 2)


def test_hyperparameters_have_their_exact_marginal():
    params = {"scale": {"prior": {"dist": "loguniform", "a": 0.1, "b": 5}}}
    scale, x0, *_ = sample({"funnel": Funnel}, params | dict.fromkeys(["x0", "x1", "x2"], NORMAL))
    edges = np.geomspace(0.1, 5, 2001)
    width = np.hypot(np.sqrt(edges[1:] * edges[:-1]), Funnel._sigma)
    evidence = stats.norm.pdf(Funnel._data[:, None], 0, width).prod(axis=0)
    assert_follows(scale, stats.rv_histogram((evidence, edges), density=False))
    assert_mean(scale * x0, np.average(0.5 * (1 - (Funnel._sigma / width) ** 2), weights=evidence))


@pytest.mark.slow
def test_agrees_with_cobayas_mcmc_on_a_small_ltb_problem(tmp_path):
    info = small_run(min_ess=4000)
    ours = run(info, output=str(tmp_path / "pcn"))[1].samples()
    mcmc = {"covmat": str(tmp_path / "pcn.covmat"), "max_samples": 15_000, "Rminus1_stop": 0}
    info["sampler"] = {"mcmc": mcmc | {"seed": 1, "learn_proposal": False, "measure_speeds": False}}
    theirs = run(info)[1].samples(skip_samples=0.1)
    names = ("H0", "age", "omlh2", "omegam", "xi_H_2")
    for a, b in zip(steps(ours, *names), steps(theirs, *names), strict=True):
        for threshold in np.quantile(a, [0.16, 0.5, 0.84]):
            assert_mean(a < threshold, np.mean(b < threshold), standard_error(b < threshold))


@pytest.mark.parametrize("t_star", [10.5, slow(13)])
def test_a_cut_on_the_way_to_the_mode_does_not_trap_the_fit(t_star, tmp_path):
    # A fast centre: at the starting Lambda it is too young, until the density follows.
    z = np.linspace(0.05, 1.7, 30)
    H = 88 * np.sqrt(0.15 * (1 + z) ** 3 + 0.85)
    np.savetxt(tmp_path / "H.txt", np.column_stack([z, H, 0.01 * H]))
    info = small_run({"cobaya_ltb.Chronometers": {"data_file": str(tmp_path / "H.txt")}})
    info["theory"]["cobaya_ltb.LTB"].update(n_modes=16, t_star=t_star)
    info["sampler"][PCN]["max_samples"] = 30_000
    sampler = run(info)[1]
    assert sampler.converged
    assert sampler.samples()["age"].min() > t_star


def test_users_likelihoods_never_see_a_forbidden_spacetime():
    def earlier_cone(_self):
        ages.append(_self.provider.get_spacetime().t0)
        return -0.5 * (_self.provider.get_spacetime().cone(14, v=0).H[0] / 10 - 6) ** 2

    ages, info = [], small_run(max_samples=50, max_warmup=200)
    info["theory"]["cobaya_ltb.LTB"]["t_star"] = 14  # the mode lies beyond this cut
    info["likelihood"]["mine"] = {"external": earlier_cone, "requires": {"spacetime": None}}
    run(info)
    assert min(ages) >= 14


def test_nan_is_a_rejection_and_is_reported(caplog):
    (a,) = sample({"like": "lambda a: 0 if a > 0 else np.nan"}, {"a": NORMAL})
    assert_follows(a, stats.halfnorm())
    assert "the likelihood 'like' gave nan" in caplog.text


def test_no_valid_start_names_the_rejection():
    info = small_run(max_tries=200)
    info["theory"]["cobaya_ltb.LTB"]["t_star"] = 500
    with pytest.raises(LoggedError, match=r"(?s)no valid starting point.*too_young.*lower t_star"):
        run(info)


def test_a_stuck_chain_names_the_cause():
    params = {"a": NORMAL | {"ref": 0.0}}
    with pytest.raises(LoggedError, match=r"(?s)stuck.*likelihood 'spike' gave -inf"):
        sample({"spike": "lambda a: 0 if a == 0 else -np.inf"}, params, max_tries=300)


@pytest.mark.parametrize("option", [{"beta": 2}, {"reference": "laplace"}, {"min_ess": "many"}])
def test_bad_options(option):
    with pytest.raises(LoggedError, match=next(iter(option))):
        run(small_run(**option))
