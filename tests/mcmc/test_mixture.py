"""Gaussian mixtures: their map, their fit, and the modes that they separate."""

import numpy as np
import pytest
from scipy import stats

from cobaya_ltb.mcmc.mixture import Mixture, fit_mixture
from cobaya_ltb.mcmc.modes import population
from cobaya_ltb.mcmc.modes.separation import modes_of

from toys import Toy, alone

ROOTS = np.array([[[0.1, 0], [0.05, 0.02]], [[0.5, 0], [-0.4, 0.3]], [[1, 0], [0, 1.0]]])
THREE = Mixture(np.array([0.6, 0.3, 0.1]), np.array([[2, 2], [-2, 0], [0, 0.0]]), ROOTS)


def density(points):
    parts = zip(*THREE, strict=True)
    return sum(w * stats.multivariate_normal(m, r @ r.T).pdf(points) for w, m, r in parts)


def test_the_map_inverts_and_carries_white_noise_to_the_density():
    def forward(y):
        u = y.copy()
        return THREE.forward(u), u

    for y in 2 * np.random.default_rng(1).normal(size=(30, 2)):
        log_jacobian, u = forward(y)
        np.testing.assert_allclose(THREE.inverse(u), y, atol=1e-7)
        slopes = [(forward(y + h)[1] - forward(y - h)[1]) / 2e-7 for h in 1e-7 * np.eye(2)]
        assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-4)
        assert np.log(density(u)) + log_jacobian == pytest.approx(stats.norm.logpdf(y).sum())


def test_a_fit_to_weighted_points_recovers_the_density():
    rng = np.random.default_rng(2)
    points = rng.uniform(-5, 5, (400_000, 2))
    fit, fresh = fit_mixture(points, density(points)), THREE.draw(rng, 5000)
    divergence = np.mean(np.log(2 * np.pi * density(fresh)) - fit.log_density(fresh))
    assert -0.02 < divergence < 0.1  # one Gaussian gives over 3


def test_short_chains_find_a_gap_that_no_draw_shows():
    """The posterior is a thin line, and the mixture covers only its two ends."""
    target, rng = Toy(lambda u: u[1] / 1e-3), np.random.default_rng(1)
    ends = Mixture(
        np.ones(2) / 2, np.array([[-1, 0], [1, 0.0]]), np.diag([0.1, 1e-3]) * np.ones((2, 1, 1))
    )
    seen = population.pooled([population.draw(target, rng, ends, 500, alone)])
    gaps = population._gaps(target, rng, ends, seen, 10)
    assert gaps and all(abs(abs(gap.means[0, 0]) - 1) > 0.45 for _, gap in gaps)
    rounds, proposal = population.adapt(target, rng, ends, [], 20_000, alone, print)
    assert np.exp(population.pooled(rounds).log_weights()).sum() == pytest.approx(1e-3, rel=0.05)
    x = np.linspace(-2.5, 2.5, 100)
    assert (-x * x / 2 - proposal.log_density(np.c_[x, 0 * x]) - np.log(1e-3)).max() < np.log(8)


def weights_of(*columns, prior=stats.norm, periodic=False):
    found = modes_of([(x, prior, periodic) for x in columns], np.ones(len(columns[0])))
    return [mode.weight for mode in found], found[0].error


@pytest.mark.parametrize("seed", range(4))
def test_only_a_gap_separates_modes(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(2, 4000))
    side, error = rng.random(4000) < 0.8, np.sqrt(0.8 * 0.2 / 4000)
    weights, stated = weights_of(0.1 * (x + 10 * side), y)
    assert weights == pytest.approx([side.mean(), 1 - side.mean()], abs=1e-3)
    assert stated == pytest.approx(error, rel=0.3)
    assert len(weights_of(0.1 * (x + 3 * side), y)[0]) == 1
    assert len(weights_of(x, x * x / 3 + 0.01 * y)[0]) == 1
    assert len(weights_of(x, y * np.exp(x) / 10)[0]) == 1


def test_a_mode_across_the_ends_of_a_periodic_prior_is_one():
    angle = np.random.default_rng(1).normal(0, 0.03, 3000) % 1
    assert len(weights_of(angle, prior=stats.uniform, periodic=True)[0]) == 1
    assert len(weights_of(angle, prior=stats.uniform)[0]) == 2
