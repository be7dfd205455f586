"""Likelihoods with no residuals of their own: the sampler is quick on them, and right anyway."""

import numpy as np
import pytest
from cobaya import Likelihood, get_model
from cobaya.yaml import yaml_load_file
from scipy import stats

from cobaya_ltb import DataPoints
from cobaya_ltb.fitting.guide import Fitted
from cobaya_ltb.fitting.quadratic import Root
from cobaya_ltb.interface.run_files import load_checkpoint
from cobaya_ltb.mcmc import warm_up
from cobaya_ltb.sampler import target as target_module
from cobaya_ltb.sampler.target import ModelTarget

from helpers import FREE, PCN, REPOSITORY, assert_follows, run, small_run, steps

BOX = {"prior": {"min": -30, "max": 30}}
NORMAL = {"prior": {"dist": "norm", "loc": 0, "scale": 1}}


def rough(stepped=False, **options):
    info = yaml_load_file(str(REPOSITORY / "benchmarks" / "hard" / "rough.yaml"))
    if stepped:
        formula = info["likelihood"]["rough"].partition(":")
        info["likelihood"]["rough"] = f"{formula[0]}: np.round({formula[2]}, 1)"
    info["sampler"][PCN] = {"seed": 1, "min_ess": 2500, "max_samples": 8000} | options
    return info


def sample(likelihood, params, **options):
    options = {"seed": 1, "min_ess": 2500, "max_samples": 30_000} | options
    return run({"likelihood": {"like": likelihood}, "params": params, "sampler": {PCN: options}})[1]


def guided(info):
    """A target with its guide, and the best point that the fit found."""
    target, rng = ModelTarget(get_model(info)), np.random.default_rng(0)
    start = target.find_start(rng, 100)
    return target, target.fit_guide(rng, start, np.ones(len(start)))


@pytest.mark.parametrize("stepped", [False, True])
def test_a_rough_likelihood_is_sampled_quickly_and_rightly(stepped):
    sampler = run(rough(stepped))[1]
    assert sampler.progress["ess"].iloc[-1] > 0.15 * sampler.target.n_calls
    a, b, c, d = steps(sampler.samples(), *"abcd")
    for series in (a, (b - 0.9 * a) / 0.3, (d - c) / 0.1):
        assert_follows(series, stats.norm())
    exact = np.log(0.03 * (2 * np.pi) ** 3 / 60**6)
    assert sampler.logZ == pytest.approx(exact, abs=4.5 * sampler.logZstd + 0.001)


def test_a_poor_guide_biases_neither_the_posterior_nor_the_evidence(monkeypatch):
    # Its mode is over a deviation off, and its ridge is too wide and points the wrong way.
    poor = {"like": Fitted(Root(np.array([[7.0, -6.0], [0.0, 1.0]]), np.array([1.0, -1.0])), False)}
    monkeypatch.setattr(target_module, "fit_guide", lambda terms, rng, u, widths: (poor, u))
    sampler = sample("lambda a, b: -0.5 * ((a - b) / 0.1) ** 2", {"a": NORMAL, "b": NORMAL})
    assert sampler.target.guide is poor
    a, b = steps(sampler.samples(), "a", "b")
    assert_follows(a - b, stats.norm(0, 100.5**-0.5))
    assert_follows(a + b, stats.norm(0, 2**0.5))
    assert sampler.logZ == pytest.approx(-np.log(201) / 2, abs=4.5 * sampler.logZstd)


def test_the_guide_goes_on_through_a_wall_that_hides_the_mode():
    like = "lambda a, b: -0.5 * (a**2 + ((b - a) / 0.05) ** 2) if a + b > 1 else -np.inf"
    target, _ = guided({"likelihood": {"like": like}, "params": {"a": BOX, "b": BOX}})
    residuals = target.residuals(target.coordinates([-2, -1.9]))
    assert residuals @ residuals == pytest.approx(8, rel=1e-4)


class Misleading(Likelihood):
    """Its points are those of a Gaussian, but it sets the outlier aside."""

    params = {"a": None}  # noqa: RUF012
    robust = True

    def data_points(self, a):
        return DataPoints([1.0, 9.0], a, 0.1)

    def logp(self, a, _derived=None):
        return -50 * (a - 1) ** 2 - (0 if self.robust else 50 * (a - 9) ** 2)


@pytest.mark.parametrize(("robust", "mode"), [(False, 5), (True, 1)])
def test_data_points_serve_only_if_they_describe_the_likelihood(robust, mode):
    like = {"external": Misleading, "robust": robust}
    target, best = guided({"likelihood": {"like": like}, "params": {"a": BOX}})
    assert (target.guide["like"] is not None) == robust
    assert target.values(best) == pytest.approx([mode], abs=0.15)


def two_distances(_self):
    D = _self.provider.get_angular_diameter_distance([0.3, 0.5])
    return -0.5 * np.sum(((D - [925, 1260]) / 5) ** 2)


def test_a_likelihood_is_fitted_in_the_few_numbers_that_it_requires():
    lens = {"external": two_distances, "requires": {"angular_diameter_distance": {"z": [0.3, 0.5]}}}
    likelihood = {"lens": lens, "local": "lambda H0: -0.5 * (H0 - 73) ** 2", "H0.riess2020": None}
    target, best = guided({"theory": {FREE: None}, "likelihood": likelihood})
    assert target.guide["H0.riess2020"] is None
    assert [target.guide[name].root.matrix.shape for name in ("lens", "local")] == [(2, 2), (1, 1)]
    elsewhere = best + 0.3
    residuals = target.residuals(elsewhere)
    assert residuals @ residuals / 2 == pytest.approx(target.evaluate(elsewhere)[0], rel=1e-4)


def test_a_likelihood_that_uses_more_than_it_requires_is_fitted_in_all_parameters():
    def like(a, _self):
        return -0.5 * (a**2 + (_self.provider.params["b"] / 0.1) ** 2)

    info = {"likelihood": {"like": like, "other": "lambda b: -0.5 * b**2"}}
    target, _ = guided(info | {"params": {"a": NORMAL, "b": NORMAL}})
    residuals = target.residuals(np.array([1.0, 0.2]))
    assert residuals @ residuals == pytest.approx(5.04, rel=1e-4)


def test_a_resume_keeps_the_guide_and_so_gives_the_very_same_chain(tmp_path, monkeypatch):
    def corrected(walker, gather):
        return warm_up._with_first_pass(walker.target, walker.tuning.reference)

    monkeypatch.setattr("cobaya_ltb.mcmc.modes.exploration.choose_layers", corrected)
    thin = "lambda omegam, H0: -0.5 * ((omegam * H0**3 / 1e5 - 1) / 0.003) ** 2"
    info = small_run({"thin": thin, "H0.riess2020": None}, max_warmup=300, Rminus1_stop=0)

    def go_on(name, n_rows):
        info["sampler"][PCN]["max_samples"] = n_rows
        sampler = run(info, output=str(tmp_path / name), resume=True)[1]
        assert sampler.walker.tuning.reference.corrects_to_ridge  # so each step uses the guide
        return (tmp_path / f"{name}.1.txt").read_text()

    go_on("parts", 40)
    assert list(load_checkpoint(tmp_path / "parts.1.state")["guide"]) == ["H0.riess2020", "thin"]
    assert go_on("parts", 100) == go_on("whole", 100)
