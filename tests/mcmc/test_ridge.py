"""The map's later layers, and chains on curved posteriors whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from emcee.autocorr import integrated_time
from scipy import special, stats

from cobaya_ltb.fitting.mode import jacobian_at, mode_of_residuals
from cobaya_ltb.mcmc import kernel, marginal
from cobaya_ltb.mcmc.first_fit import fit_at_mode
from cobaya_ltb.mcmc.layers import RidgeCorrection
from cobaya_ltb.mcmc.target import Hierarchy

from helpers import assert_follows, assert_mean
from toys import Toy, assert_map_is_exact, steps_of, warmed_up

SIGMA = 0.01


def ridge(u):
    return (u[1] - 0.3 * u[0] ** 2) / SIGMA


def scales(u):
    return np.array([1, 1, *np.exp([0.5 * u[0], 0.5 * u[0], 0.3 * u[1], 0.3 * u[1]])])


def funnel(u):
    a, b, c, d = (scales(u) * u)[2:]
    return np.array([(a - 0.2 * c * c - 1) / SIGMA, (b + a * d) / 0.1, (c - 0.5) / 2])


FUNNEL = Toy(funnel, Hierarchy(np.array([0, 1]), scales))


def test_gauss_newton_finds_the_mode_in_few_calls():
    design, target = np.random.default_rng(0).normal(size=(5, 40)), Toy(lambda u: None)
    target._residuals = lambda u: (np.exp(design @ u / 6) - 1.5) / SIGMA
    start = np.zeros(40)
    r = target.residuals(u := mode_of_residuals(target.residuals, start, start + 1))
    jacobian = jacobian_at(target.residuals, u, r, start + 1)
    exact = np.linalg.lstsq(design, np.full(5, 6 * np.log(1.5)))[0]
    assert r @ r + u @ u < exact @ exact + 0.1
    np.testing.assert_allclose(jacobian, 1.5 / SIGMA / 6 * design, rtol=0.02)
    assert target.n_calls < 4 * 40


@pytest.mark.parametrize("stiffest", [np.inf, 30.0])
def test_the_whole_map_inverts_and_has_the_stated_jacobian(stiffest):
    rng = np.random.default_rng(1)
    reference = replace(
        fit_at_mode(FUNNEL, rng, np.zeros(6)).reference, ridge=RidgeCorrection(4.0, stiffest)
    )
    assert reference.marginal.density.size
    assert_map_is_exact(reference, FUNNEL, n_points=8)


def test_a_table_gives_its_own_density():
    nodes = np.array([[0, 0.2, 0.7, 1], [0, 0.5, 0.6, 1]])
    table = np.outer(nodes[0], 1 + nodes[1]) + 1e-12  # s0 (1 + s1)
    draws = np.random.default_rng(2).normal(size=(20_000, 2))
    s0, s1 = stats.norm.cdf([marginal.map_to_table(nodes, table, x)[0] for x in draws]).T
    assert_follows(s0, stats.beta(2, 1))
    assert_follows((s1 + s1 * s1 / 2) / 1.5, stats.uniform())


def test_a_thin_ridge_is_sampled_exactly_and_fast():
    target = Toy(ridge)
    walker = warmed_up(target, [0.5, 0], seed=3)
    a, b = steps_of(walker, 8000)
    edges = np.linspace(-5, 5, 2001)
    density = stats.norm.pdf(x := edges[1:] - 0.0025) * stats.norm.pdf(0.3 * x * x)
    assert_follows(a, stats.rv_histogram((density, edges), density=False))
    assert_follows(ridge([a, b]), stats.norm())
    assert len(a) / integrated_time(a)[0] / target.n_calls > 0.1


def test_a_parameter_that_is_pressed_against_its_bound_is_sampled_exactly_and_fast():
    def residuals(u):  # the data fix u[1] given the value, Phi(u[0]), and put that near 0.9
        return np.array([(u[1] - 2 * (special.ndtr(u[0]) - 0.9)) / SIGMA, u[1] / 0.3])

    target = Toy(residuals, bounded=[0])
    walker = warmed_up(target, [0, 0], seed=7)
    value = special.ndtr(steps_of(walker, 6000)[0])
    width = np.hypot(SIGMA, (1 + 0.3**-2) ** -0.5) / 2
    assert_follows(value, stats.truncnorm(-0.9 / width, 0.1 / width, 0.9, width))
    assert len(value) / integrated_time(value > 0.99)[0] / target.n_calls > 0.4


@pytest.mark.slow
def test_a_curved_funnel_agrees_with_importance_sampling():
    chain = steps_of(warmed_up(FUNNEL, np.zeros(6), seed=4), 20_000)
    # With SIGMA so small, `a` is a function of c; b integrates out in closed form.
    h0, h1, x, y = np.random.default_rng(5).normal(size=(4, 2_000_000))
    s, c, d = np.exp(0.5 * h0), np.exp(0.3 * h1) * x, np.exp(0.3 * h1) * y
    a = 1 + 0.2 * c * c
    weights = stats.norm.pdf(a, 0, s) * stats.norm.pdf(a * d, 0, np.hypot(s, 0.1))
    weights *= stats.norm.pdf(c, 0.5, 2)
    for series, draws in zip(chain[[0, 1, 4, 5]], (h0, h1, x, y), strict=True):
        for cut in (-1, 0, 1):
            error = 0.5 * np.linalg.norm(weights) / weights.sum()
            assert_mean(series < cut, np.average(draws < cut, weights=weights), error)


def test_extra_steps_in_a_trap_keep_the_density():
    def evaluate(y):  # N(0, 1) times this is N(1, 1)
        return kernel.State(y, -y[0], None)

    rng, state, chain = np.random.default_rng(6), evaluate(np.zeros(1)), []
    for _ in range(20_000):
        state, _ = kernel.delayed_rejection_step(rng, state, evaluate, 0.7, level=-2.0)
        state = kernel.confined_steps(rng, state, evaluate, [0.5] * 4, level=-1.5)
        chain.append(state.position[0])
    assert_follows(np.array(chain), stats.norm(1))
