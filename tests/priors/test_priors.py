"""The bases against the Gaussian-process formulas that they stand for."""

import numpy as np
import pytest

from cobaya_ltb import LTB
from cobaya_ltb.priors.matern import Waves

Z = np.linspace(0, 1.75, 36)


def matern(a, b, amplitude, length):
    r = np.abs(a[:, None] - b) / length
    return amplitude**2 * (1 + 5**0.5 * r + 5 * r * r / 3) * np.exp(-(5**0.5) * r)


def conditioned(z, sigma, *hyper):
    gain = matern(Z, z, *hyper) @ np.linalg.inv(matern(z, z, *hyper) + np.diag(sigma**2))
    return gain, matern(Z, Z, *hyper) - gain @ matern(z, Z, *hyper)


@pytest.mark.parametrize(
    ("n_modes", "length", "error"), [(24, 1, 2e-3), (48, 0.1, 1e-2), (48, 3, 1e-2)]
)
def test_waves_have_the_matern_covariance(n_modes, length, error):
    waves = Waves(n_modes, 1.75)
    basis = waves(Z) * waves.scales(0.3, length)
    np.testing.assert_allclose(basis @ basis.T, matern(Z, Z, 0.3, length), atol=error * 0.3**2)


def test_more_modes_only_add_waves():
    np.testing.assert_array_equal(Waves(128, 2)(Z)[:, :16], Waves(16, 2)(Z))


def test_paper_prior_is_the_conditioned_process():
    theory = LTB({"function_prior": "paper", "z_max": 1.75})
    record = theory.prior_record
    assert (record["H_amplitude"], record["H_length"]) == pytest.approx((150, 3.9), rel=0.01)
    z, H, sigma = np.array(record["H_data"])
    artificial = np.linspace(0, 2, 50)
    gain, H_covariance = conditioned(z, sigma, 150, 3.92)
    rho_covariance = conditioned(artificial, 0.4 * 0.147 * (1 + artificial) ** 4, 0.5, 1.6)[1]
    for basis, exact in zip(theory.prior.bases, (H_covariance / 1e4, rho_covariance), strict=True):
        scale = np.sqrt(np.outer(np.diag(exact), np.diag(exact)))
        assert np.abs((basis(Z) @ basis(Z).T - exact) / scale).max() < 0.01

    at_data = matern(z, z, 150, 3.92) @ np.linalg.inv(matern(z, z, 150, 3.92) + np.diag(sigma**2))
    mean, fitted, move = 0, 0, np.inf
    while np.abs(move).max() >= 1:
        mean, move = mean + gain @ (H - fitted), at_data @ (H - fitted)
        fitted = fitted + move
    np.testing.assert_allclose(100 * theory.prior.means[0](Z), mean, rtol=1e-7)
    upper = (gain[0] @ H + 2 * np.sqrt(H_covariance[0, 0])) / 100
    assert theory.params["omlh2"]["prior"]["max"] == pytest.approx(upper**2, abs=1e-4)


def test_real_density_data_move_the_mean(tmp_path):
    z = np.array([0.1, 0.5, 1.0])
    lcdm = 0.147 * (1 + z) ** 3
    np.savetxt(tmp_path / "rho.txt", np.column_stack([z, 0.7 * lcdm, 0.05 * lcdm]))
    theory = LTB({"function_prior": "paper", "rho_data": str(tmp_path / "rho.txt")})
    expected = 0.147 * (1 + Z) ** 3 + conditioned(z, 0.05 * lcdm, 0.5, 1.6)[0] @ (-0.3 * lcdm)
    np.testing.assert_allclose(theory.prior.means[1](Z), expected, rtol=1e-8)
