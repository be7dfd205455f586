"""Posteriors whose width changes along a flat prior, with marginals in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from emcee.autocorr import integrated_time
from scipy import special, stats

from cobaya_ltb.mcmc.bend import bent
from cobaya_ltb.mcmc.evidence import estimate
from cobaya_ltb.mcmc.first_fit import fit_at_mode
from cobaya_ltb.mcmc.layers import RidgeCorrection
from cobaya_ltb.mcmc.target import Hierarchy

from helpers import assert_follows
from toys import Toy, assert_map_is_exact, steps_of, warmed_up

SIGMA, DATA = 0.01, np.array([1.5, -1.0, 0.5, 1.2, -0.8, 0.3, -1.4, 0.9])
START = np.zeros(1 + len(DATA))


def gain(t):
    return np.exp(t - 0.5)


def residuals(u):
    """The data see the other parameters through a gain, which t = Phi(u[0]) sets."""
    return (gain(special.ndtr(u[0])) * u[1:] - DATA) / SIGMA


def fitted(target, start=START):
    return fit_at_mode(target, np.random.default_rng(0), start).reference


def test_it_is_sampled_exactly_and_fast_with_the_right_evidence():
    target = Toy(residuals, bounded=[0])
    walker = warmed_up(target, START, seed=1)
    chain = steps_of(walker, 3000)
    edges = np.linspace(0, 1, 2001)
    widths = np.hypot(gain(edges[1:] - 0.00025), SIGMA)[:, None]
    density = np.prod(SIGMA / widths * np.exp(-((DATA / widths) ** 2) / 2), axis=1)
    evidence = estimate([walker.tally], mixed=True)
    assert evidence.logZ == pytest.approx(np.log(density.mean()), abs=4.5 * evidence.logZstd)
    assert evidence.logZstd < 0.02
    assert chain.shape[1] / integrated_time(chain[0])[0] / target.n_calls > 0.05  # 0.005 unbent
    chain = np.hstack([chain, steps_of(walker, 12_000)])
    assert_follows(special.ndtr(chain[0]), stats.rv_histogram((density, edges), density=False))
    assert_follows(np.array([residuals(u)[0] for u in chain.T]), stats.norm())


def test_the_map_is_exact_with_two_such_parameters_and_a_hyperparameter():
    def scales(u):
        return np.array([1, 1, 1, *np.full(len(DATA), np.exp(0.2 * u[2]))])

    def of_both(u):
        gains = np.resize(gain(special.ndtr(u[:2]) / 2), len(DATA))
        return (gains * (scales(u) * u)[3:] - DATA) / SIGMA

    target = Toy(of_both, Hierarchy(np.array([2]), scales), bounded=[0, 1])
    reference = bent(target, fitted(target, np.zeros(3 + len(DATA))))
    assert sorted(reference.bounded.indices) == [0, 1]
    assert_map_is_exact(replace(reference, ridge=RidgeCorrection(4.0)), target, n_points=3)


def product(u):
    """As of H0 from 50 to 90 and a ruler from 100 to 200, measured to 0.3%."""
    shares = special.ndtr(u[:2])
    return np.array([(50 + 40 * shares[0]) * (100 + 100 * shares[1]) / 10_000 - 1]) / 0.003


def test_a_parameter_that_follows_another_across_its_prior():
    target = Toy(product, bounded=[0, 1])
    walker = warmed_up(target, np.zeros(12), seed=1)  # too many parameters for slices
    reference = walker.tuning.reference
    assert sorted([*reference.bounded.indices, *reference.followers.indices]) == [0, 1]
    assert len(reference.followers.indices) == 1
    chain = steps_of(walker, 4000)
    assert chain.shape[1] / integrated_time(chain[0])[0] / target.n_calls > 0.15
    # Across the thin ridge, the ruler's prior gives H0 the density 1 / H0.
    assert_follows(50 + 40 * special.ndtr(chain[0]), stats.loguniform(50, 90))
    assert_follows(np.array([product(u)[0] for u in chain.T]), stats.norm())
    evidence = estimate([walker.tally], mixed=True)
    exact = np.log(np.sqrt(2 * np.pi) * 0.003 * 10_000 / 100 * np.log(90 / 50) / 40)
    assert evidence.logZ == pytest.approx(exact, abs=4.5 * evidence.logZstd + 0.005)  # a corner
    assert_map_is_exact(replace(reference, ridge=RidgeCorrection(0.1)), target, n_points=3)


def test_a_linear_model_is_left_straight():
    target = Toy(lambda u: (u[1:] + special.ndtr(u[0]) - DATA) / SIGMA, bounded=[0])
    assert bent(target, fitted(target)) is None


@pytest.mark.parametrize("is_allowed", [lambda n: n < 5, lambda n: n < 40 or n % 3 == 0])
def test_a_model_with_too_few_residuals_to_fit_is_left_straight(is_allowed):
    target = Toy(residuals, bounded=[0])
    reference, calls = fitted(target), iter(range(1000))
    assert bent(target, reference) is not None
    target.residuals = lambda u: residuals(u) if is_allowed(next(calls)) else None
    assert bent(target, reference) is None
