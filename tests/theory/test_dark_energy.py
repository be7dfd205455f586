"""Evolving dark energy against quadrature, and as a theory, a mock's truth and a report."""

import numpy as np
import pytest
from cobaya import LoggedError, get_model
from scipy.integrate import quad

from cobaya_ltb import InputError, Rejection
from cobaya_ltb.analysis import load_chain
from cobaya_ltb.cli import main
from cobaya_ltb.geometry import dark_energy, flrw
from cobaya_ltb.mocks.known_models import truth_of
from cobaya_ltb.probes import ksz_power, last_scattering

from helpers import PCN, free_model, run

Z = np.array([0.01, 0.4, 1.3, 3])
GYR = 977.792  # 1 / (km/s/Mpc)


def with_dark_energy(likelihood, params=None, **options):
    return free_model(likelihood, params) | {"theory": {"cobaya_ltb.DarkEnergy": options}}


@pytest.mark.parametrize(
    ("omegak", "w", "wa"), [(0, -0.75, -0.86), (0.2, -1.4, 1), (-0.2, -0.5, 0)]
)
def test_the_cone_and_the_slice(omegak, w, wa):
    def H(z):
        u = 1 + z
        vacuum = (0.7 - omegak) * u ** (3 * (1 + w + wa)) * np.exp(-3 * wa * z / u)
        return 67 * np.sqrt(0.3 * u**3 + omegak * u**2 + vacuum)

    spacetime, root = dark_energy(67, 0.3, omegak, w, wa, z_max=3), np.sqrt(omegak + 1e-30j)
    cone, radial = spacetime.cone(z=Z), np.array([quad(lambda z: 67 / H(z), 0, x)[0] for x in Z])
    assert pytest.approx(H(Z), rel=1e-9) == cone.H
    D_M = (np.sinh(root * radial) / root).real * 299792.458 / 67
    assert pytest.approx(D_M, rel=1e-8) == cone.D * (1 + Z)
    assert cone.drift == pytest.approx(((1 + Z) * 67 - H(Z)) / GYR, rel=1e-5)
    ages = [GYR * quad(lambda z: 1 / ((1 + z) * H(z)), x, np.inf)[0] for x in (0, *Z)]
    assert [spacetime.t0, *cone.t] == pytest.approx(ages, rel=1e-5)
    assert cone.Om == pytest.approx(((H(Z) / 67) ** 2 - 1) / ((1 + Z) ** 3 - 1), rel=1e-6)
    zeros = cone.T1, cone.T2, cone.Ok - omegak, cone.ruler_along - 1, cone.ruler_across - 1
    assert np.abs([*zeros, cone.velocity / 3e5, spacetime.contrast(D_M / 2)]).max() < 1e-6
    shells = spacetime.slice(spacetime.t0, D_M)
    assert pytest.approx(D_M, rel=1e-6) == shells.R
    assert pytest.approx((1 + omegak * (D_M * 67 / 299792.458) ** 2) ** -0.5, rel=1e-5) == shells.X
    assert shells.H_perp == pytest.approx(67, rel=1e-6)
    assert ksz_power(spacetime) < 1e-6
    assert pytest.approx(cone.D[:3], rel=1e-8) == spacetime.up_to(1.3).cone(z=Z[:3]).D


def test_lambda_is_a_special_case():
    found = last_scattering(dark_energy(68, 0.31, 0.01, z_max=3), 0.0223)
    assert found == pytest.approx(last_scattering(flrw(68, 0.31, 0.68, 3), 0.0223), rel=1e-8)


def test_what_is_not_solved_is_refused():
    with pytest.raises(InputError, match="today's cone"):
        dark_energy(w=-0.9).cone(10)
    with pytest.raises(Rejection, match="early_dark_energy"):
        dark_energy(w=-0.9, wa=1)
    with pytest.raises(InputError, match="sound horizon"):
        last_scattering(dark_energy(w=-0.5, wa=0.45), 0.0223)
    with pytest.raises(LoggedError, match="t_star"):
        get_model(with_dark_energy(["Union21"], t_star=10))


def test_no_two_parameters_share_a_label():
    labels = get_model(with_dark_energy(["Union21"])).parameterization.labels()
    assert len(set(labels.values())) == len(labels)


def test_a_mock_of_it_is_recovered_and_its_best_fit_is_a_truth(tmp_path):
    info = with_dark_energy(["Union21", "BAO", "CMB"])
    sampler = {"sampler": {PCN: {"seed": 1, "min_ess": 200, "Rminus1_stop": 0.2}}}
    run(info | sampler, output=str(tmp_path / "real"))
    best = load_chain(tmp_path / "real").best_fit()
    copy = ["--best-fit", str(tmp_path / "real"), "--noise-free", "--output", str(tmp_path / "m")]
    assert main(["mock", *copy]) == 0
    run(str(tmp_path / "m" / "forecast.yaml"))
    chain = load_chain(tmp_path / "m" / "chains" / "forecast")
    again = chain.best_fit()
    assert again.total < 1e-3
    assert again.parameters["wa"] == pytest.approx(best.parameters["wa"], abs=0.01)
    assert pytest.approx(best.spacetime.cone(z=Z).D, rel=1e-8) == truth_of(chain).cone(z=Z).D
    assert pytest.approx(0, abs=1e-8) == truth_of(chain).cone(z=Z).T1
