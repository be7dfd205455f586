"""Posteriors on arrays whose moments and evidence are known, and a chain to run on them."""

import numpy as np
import pytest

from cobaya_ltb.fitting.least_squares import Value
from cobaya_ltb.mcmc.evidence import Tally
from cobaya_ltb.mcmc.modes.exploration import first_tuning
from cobaya_ltb.mcmc.walker import Walker
from cobaya_ltb.mcmc.warm_up import warm_up_round


class Toy:
    """exp(-|residuals|^2 / 2) N(u; 0, I), and zero where `allowed` is false."""

    guide, latents, periodic = None, np.zeros(0, int), ()

    def __init__(self, residuals, hierarchy=None, allowed=lambda u: True, bounded=()):
        self._residuals, self.hierarchy, self._allowed = residuals, hierarchy, allowed
        self.n_calls, self.bounded = 0, np.array(bounded, dtype=int)

    def residuals(self, u):
        self.n_calls += 1
        return np.atleast_1d(self._residuals(u))

    def evaluate(self, u):
        r = self.residuals(u)
        return (r @ r / 2, ()) if self._allowed(u) else (np.inf, None)

    def squares(self, u):
        return Value(self.residuals(u), 0.0)

    def fit_guide(self, rng, start, widths):
        return start

    def half_chi2_anywhere(self, u):
        return self.evaluate(u)[0]

    def survives_anyway(self, u):
        return False


def alone(x):
    return [x]


def warmed_up(target, start, seed, fitted=True, beta=None, search=0):
    rng = np.random.default_rng(seed)
    tuning, u = first_tuning(target, rng, np.array(start, float), fitted, beta, alone, search)
    walker = Walker(target, rng, tuning, u)
    while not walker.tuning.frozen:
        warm_up_round(walker, beta is None, 4000, alone)
    walker.tally = Tally(walker.tuning.median_log_importance)
    return walker


def steps_of(walker, n_steps):
    points = walker.advance(n_steps)
    return np.repeat([point.u for point in points], [point.weight for point in points], axis=0).T


def assert_map_is_exact(reference, target, n_points):
    """With the ridge correction at work, it inverts and has the Jacobian of finite differences."""
    parts, size = (target.hierarchy, target.residuals), len(reference.shift)
    for y in np.clip(1.3 * np.random.default_rng(1).normal(size=(n_points, size)), -2, 2):
        u, offset = reference.forward(y, *parts)
        assert not np.array_equal(u, reference.forward(y, parts[0])[0])
        np.testing.assert_allclose(reference.inverse(u, *parts), y, atol=1e-7)
        steps = 1e-6 * np.eye(size)
        ends = [[reference.forward(y + s * h, *parts)[0] for h in steps] for s in (1, -1)]
        log_det = np.linalg.slogdet(np.subtract(*ends) / 2e-6)[1] - reference.log_volume
        assert offset == pytest.approx((u @ u - y @ y) / 2 - log_det, abs=1e-4)
