"""The regression, on quadratics that are known."""

import numpy as np
import pytest

from cobaya_ltb.fitting.quadratic import count_terms, fit_quadratic, roughness


def known(size, seed=0):
    """A cloud as wide as a narrow, correlated Gaussian far from 0, and its whitened points."""
    rng = np.random.default_rng(seed)
    design = np.linalg.qr(rng.normal(size=(size, size)))[0] * np.geomspace(1, 1e3, size)[:, None]
    white = rng.normal(size=(2 * count_terms(size) + 100, size)) + 3
    return rng, design, white, 700 + white @ np.linalg.inv(design).T


@pytest.mark.parametrize(("size", "noise"), [(1, 0), (30, 0), (7, 0.03), (7, 0.3)])
def test_the_root_has_the_true_curvature_and_minimum(size, noise):
    rng, design, white, numbers = known(size)
    fit = fit_quadratic(numbers, (white**2).sum(axis=1) / 2 + rng.normal(0, noise, len(white)))
    assert fit.scatter == pytest.approx(noise, rel=0.3, abs=1e-6)
    root, error = fit.root(numbers[0]), 1e-6 + 5 * fit.error
    whitened = root.matrix @ np.linalg.inv(design)
    np.testing.assert_allclose(whitened.T @ whitened, np.eye(size), atol=1.5 * error)
    assert np.abs(root(np.full(size, 700.0))).max() < 3 * size**0.5 * error


def test_a_slope_is_kept_but_noise_and_downward_curvature_are_not():
    rng = np.random.default_rng(1)
    a, b, _ = (numbers := rng.normal(size=(300, 3))).T
    root = fit_quadratic(numbers, 2 * a - b**2 + rng.normal(0, 0.05, 300)).root(np.zeros(3))
    np.testing.assert_allclose(root.matrix.T @ root.offset, [2, 0, 0], atol=0.3)
    assert np.abs(root.matrix.T @ root.matrix).max() < 1e-4


def test_numbers_that_are_constant_or_repeated_do_no_harm():
    rng = np.random.default_rng(2)
    a = rng.normal(size=120)
    numbers = np.column_stack([a, 2 * a, np.full(120, 0.3), 1e-16 * rng.normal(size=120)])
    root = fit_quadratic(numbers, (a - 1) ** 2 / 2).root(numbers[0])
    assert abs(root(np.array([5, 10, 0.3, 1e-15]))) == pytest.approx([4])


def test_roughness_is_the_noise_and_not_the_curve():
    x = np.linspace(0, 1, 2000)
    assert roughness(50 * x**3) < 1e-9
    noise = np.random.default_rng(3).normal(0, 0.1, 2000)
    assert roughness(50 * x**3 + noise) == pytest.approx(0.1, rel=0.15)
