"""Both tracers read one definition of each model, so each is held to something independent."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from cobaya_ltb import InputError, Rejection
from cobaya_ltb.geometry import compensated_void, flrw, gbh_void, lambda_ltb, lambda_void

from closed_form import GYR, MPC, ClosedFormVoid

QUICK, CAREFUL = 1e-6, 1e-9


@pytest.fixture(params=[QUICK, CAREFUL], ids=["quick", "careful"])
def tolerance(request, monkeypatch):
    """One that picks a tracer, with the other put out of reach."""
    other = "trace_generally" if request.param == QUICK else "trace_quickly"
    monkeypatch.setattr(f"cobaya_ltb.geometry.traced.{other}", None)
    return request.param


def age(a, m, K, L):
    return quad(lambda y: np.sqrt(y / (m + K * y + L * y**3)), 0, a, epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize("depth", [0.4, -0.3])
@pytest.mark.parametrize(
    ("void", "shape"),
    [
        (lambda_void, lambda y: np.exp(-(y**2))),
        (compensated_void, lambda y: 1 - np.exp(-((1 - y) ** 3) / y) if y < 1 else 0),
    ],
)
def test_a_void_in_lcdm_has_the_shells_of_its_formula(void, shape, depth, tolerance):
    m, L, radius = 0.31 * 0.68**2, 0.69 * 0.68**2, 1200
    t0 = age(1, m, 0, L)
    K0 = brentq(lambda K: age((1 - depth) ** (-1 / 3), m, K, L) - t0, -0.2, 1)
    spacetime = void(68, 0.31, depth, radius, tolerance=tolerance)
    assert spacetime.t0 == pytest.approx(GYR * t0, rel=1e-8)

    today = spacetime.slice(spacetime.t0, r=np.linspace(30, 2500, 15))
    a = (m / spacetime.mean_density(spacetime.t0, today.r)) ** (1 / 3)
    K = np.array([K0 * shape(r / radius) for r in today.R / a])
    np.testing.assert_allclose(today.H_perp, 100 * np.sqrt(m / a**3 + K / a**2 + L), rtol=1e-6)
    np.testing.assert_allclose([age(*x, L) for x in np.broadcast(a, m, K)], t0, rtol=1e-6)


def test_gbh_void_follows_its_published_profile(tolerance):
    s = gbh_void(tolerance=tolerance)
    assert s.t0 == pytest.approx(977.79222168 / 64, rel=1e-7)
    x = s.slice(s.t0)
    matter = 1 + (0.13 - 1) * (1 - np.tanh((x.R - 2500) / 3200)) / (1 + np.tanh(2500 / 3200))
    k = 1 - matter
    H_perp = 64 * (1 / k - matter / k**1.5 * np.arcsinh(np.sqrt(k / matter)))
    np.testing.assert_allclose(x.H_perp, H_perp, rtol=1e-6)
    np.testing.assert_allclose(s.mean_density(s.t0, x.r), matter * (H_perp / 100) ** 2, rtol=1e-6)
    assert np.abs(x.t_bang).max() < 1e-6


# Curvatures against r in Mpc, which the exact solution differentiates by a complex step.
PROFILES = {
    "cusp": lambda r: 0.02 + 0.1 * np.exp(-r / 200),
    "fractional power": lambda r: 0.02 + 0.1 * np.exp(-((r / 300) ** 1.5)),
    "steep wall": lambda r: 0.02 + 0.002 * (1 - np.tanh((r - 308) / 5)),
    "thin shell": lambda r: 0.02 + 2e-4 * np.exp(-(((r - 1500) / 8) ** 2)),
}


@pytest.mark.parametrize("name", PROFILES)
def test_any_profile_gives_the_exact_cone(name, tolerance):
    class Exact(ClosedFormVoid):
        max_step = 1e-3

        def k(self, r):
            return PROFILES[name](MPC * r)

        def t_bang(self, r):
            return 0

    exact, z = Exact(radius=1, z_max=0.6), np.linspace(1e-3, 0.6, 600)
    assert MPC * exact.today(np.log(1.6))[1] > 1600
    spacetime = lambda_ltb(
        PROFILES[name], ommh2=exact.m, omlh2=0, t0=12.5, z_max=0.6, tolerance=tolerance
    )
    cone = spacetime.cone(z=z)
    for quantity, values in exact.on_cone(exact.today, z).items():
        np.testing.assert_allclose(getattr(cone, quantity), values, 1e-6, 1e-6, err_msg=quantity)


def test_a_profile_need_not_be_defined_beyond_the_cone(tolerance):
    closed = lambda_ltb(
        lambda r: np.where(r < 9000, -0.049, np.nan), omlh2=0.392, tolerance=tolerance
    )
    np.testing.assert_allclose(closed.cone(z=2).D, flrw(70, 0.3, 0.8).cone(z=2).D, rtol=1e-7)


def test_what_the_quick_tracer_cannot_do_goes_to_the_careful_one():
    def bounded(r):
        if r.max() > 8000:
            raise IndexError
        return 0.01

    for model in (
        {"curvature": bounded},
        {"curvature": lambda r: 0.05 * np.exp(-np.sqrt(r / 300))},
        {"curvature": lambda r: 0, "bang_time": lambda r: -0.5 * np.tanh(r / 2000)},
    ):
        rough, fine = (lambda_ltb(**model, tolerance=x).cone(z=[0.1, 2]) for x in (QUICK, CAREFUL))
        np.testing.assert_allclose([rough.H, rough.rho], [fine.H, fine.rho], rtol=1e-5)
    with pytest.raises(Rejection, match="shell_crossing"):
        lambda_ltb(lambda r: np.where(r < 500, 0.01, 0), tolerance=QUICK)
    with pytest.raises(InputError, match="not finite"):
        lambda_ltb(lambda r: np.where(r < 1000, 0, np.nan), tolerance=QUICK)


def test_an_overdensity_is_solved_until_it_turns_round():
    """In Einstein-de Sitter, that is at 9 pi^2 / 16 times the density outside."""
    limit, options = 9 * np.pi**2 / 16, {"omegam": 1, "radius": 2000, "z_max": 0.001}
    angle = np.pi - 0.1  # of the cycloid
    density = 4.5 * (angle - np.sin(angle)) ** 2 / (1 - np.cos(angle)) ** 3
    rate = 1.5 * np.sin(angle) * (angle - np.sin(angle)) / (1 - np.cos(angle)) ** 2
    centre = lambda_void(70, depth=1 - density, **options).cone(z=0)
    np.testing.assert_allclose(centre.H, 70 * rate, rtol=1e-6)
    with pytest.raises(Rejection, match="singular_shell"):
        lambda_void(70, depth=1 - 1.001 * limit, **options)


@pytest.mark.parametrize("radius", range(300, 1000, 100))
def test_the_quick_tracer_does_not_step_over_a_thin_shell(radius, monkeypatch):
    def curvature(r):
        return 2e-4 * np.exp(-(((r / radius - 1) / 0.015) ** 2))

    monkeypatch.setattr("cobaya_ltb.geometry.traced.trace_generally", None)
    cone = lambda_ltb(curvature, tolerance=QUICK).cone(z=np.linspace(0.05, 0.3, 1000))
    a = (0.147 / cone.mean_rho) ** (1 / 3)
    K = ((cone.H_perp / 100) ** 2 - cone.mean_rho - 0.343) * a**2
    np.testing.assert_allclose(K, curvature(cone.D / a), atol=1e-7)
    assert K.max() > 1.9e-4
