"""Cobaya's minimizer gets past forbidden points, from any start."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from helpers import free_model, run

DATA = {"Union21": None, "Chronometers": {"dataset": "favale2023"}, "BAO": None, "CMB": None}
FORBIDS_MOST = "lambda H0_out: 0 if 62 < H0_out < 78 else -np.inf"


def minimized(info, **options):
    sampler = {"minimize": {"method": "scipy", "best_of": 1, **options}}
    return run(info | {"sampler": sampler})[1]


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("ignore_prior", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_flrw_reaches_the_minimum_that_least_squares_finds(seed, ignore_prior):
    sampler = minimized(free_model(DATA, n_modes=0), seed=seed, ignore_prior=ignore_prior)
    model = sampler.model
    assert any(each.rejection_report() for each in model.components)  # it has met a wall

    def residuals(x):
        model.logposterior(x)
        return np.concatenate([each.residuals(ombh2=x[2]) for each in model.likelihood.values()])

    best = least_squares(residuals, [68, 0.3, 0.0223], x_scale=[1, 0.01, 1e-4])
    assert sampler.products()["minimum"]["chi2"] == pytest.approx(2 * best.cost, abs=0.01)
    assert 2 * best.cost == pytest.approx(591.86, abs=0.01)
    assert model.logpost([90, 0.6, 0.0223], make_finite=True) < -1e300  # as Cobaya has it


def test_a_forbidden_start_is_drawn_again():
    info = free_model(["Chronometers"], n_modes=0) | {"prior": {"cut": FORBIDS_MOST}}
    sampler = minimized(info, seed=1, best_of=8)
    assert all(np.isfinite(sampler.model.logpost(start)) for start in sampler.initial_points)


@pytest.mark.parametrize("seed", [0, 4])
def test_the_default_method_reaches_it_too_unless_the_user_stops_it_early(seed):
    def chi2(**options):
        sampler = minimized(free_model(DATA, n_modes=0), method="bobyqa", seed=seed, **options)
        return sampler.products()["minimum"]["chi2"]

    assert chi2() == pytest.approx(591.86, abs=0.02)
    assert chi2(override_bobyqa={"rhoend": 0.5}) > 592
