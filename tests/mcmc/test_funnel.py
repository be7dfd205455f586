"""A funnel whose neck is thirty times narrower than its mouth, with marginals in closed form."""

import numpy as np
import pytest
from emcee.autocorr import integrated_time
from scipy import special, stats

from cobaya_ltb.mcmc.evidence import estimate

from helpers import assert_follows
from toys import Toy, steps_of, warmed_up

SIGMA, START = 0.01, np.zeros(3)


def gain(t):
    return 3 + 100 * t**3


def residuals(u):
    """u[0] is the depth and Phi(u[1]) the radius. The data tie u[2] to their joint effect."""
    effect = gain(special.ndtr(u[1])) * u[0]
    return np.array([effect - 1, (u[2] - 0.1 * effect) / SIGMA])


def checked_autocorrelation_time(seed):
    walker = warmed_up(Toy(residuals, bounded=[1]), START, seed=seed, search=1500)
    assert walker.tuning.reference.mixture.weights.size
    chain = steps_of(walker, 8000)
    edges = np.linspace(0, 1, 2001)
    # With the depth and u[2] integrated out, the datum 1 is Gaussian, and so is the datum 0.
    g, last = gain(edges[1:] - 0.00025), 1 + SIGMA**2
    determinant = (1 + g * g) * (last + 0.01 * g * g) - 0.01 * g**4
    density = SIGMA * np.exp(-(last + 0.01 * g * g) / determinant / 2) / np.sqrt(determinant)
    assert_follows(special.ndtr(chain[1]), stats.rv_histogram((density, edges), density=True))
    evidence = estimate([walker.tally], mixed=True)
    assert evidence.logZ == pytest.approx(np.log(density.mean()), abs=4.5 * evidence.logZstd)
    return max(integrated_time(x)[0] for x in chain)


def test_it_is_sampled_exactly_and_usually_fast_with_the_right_evidence():
    """About one chain in eight lingers once in a tail that the mixture covers poorly."""
    assert np.median([checked_autocorrelation_time(seed) for seed in (1, 2, 3)]) < 3
