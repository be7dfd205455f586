"""The view from off the centre, against exact solutions and geodesics of the full metric."""

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from scipy.integrate import solve_ivp

from cobaya_ltb import InputError, Spacetime
from cobaya_ltb.geometry import (
    Reason,
    Rejection,
    dark_energy,
    density_profile,
    flrw,
    lambda_ltb,
    lambda_void,
)
from cobaya_ltb.geometry.off_centre.directions import angles_of, even_directions, unit_vectors
from cobaya_ltb.probes import last_scattering
from cobaya_ltb.probes.ksz import ksz_and_y

from closed_form import GYR, MPC
from helpers import reference

Z, COSINES = np.array([0.005, 0.03, 0.1, 0.5, 1.9]), np.array([-1, -0.6, 0.1, 0.8, 1])[:, None]


@pytest.mark.parametrize("case", ["closed_flrw", "lambda_void", "late_bang"])
def test_reference_tables(case):
    def load(name):
        path = reference("exact", case, f"{name}.txt")
        pairs = (item.split("=") for item in path.read_text().splitlines()[0][1:].split())
        return {key: float(value) for key, value in pairs}, np.loadtxt(path).T

    scalars, _ = load("cone_today")
    today = np.genfromtxt(reference("exact", case, "cone_today.txt"), names=True, skip_header=1)
    observer, (cosines, z, D, temperature) = load("off_centre")
    view = Spacetime(today["z"], today["H"], today["rho"], scalars["omlh2"]).seen_from(
        observer["r"]
    )
    np.testing.assert_allclose(view.distance(z, cosines), D, rtol=1e-6)
    np.testing.assert_allclose(view.temperature(cosines), temperature, atol=3e-7)
    assert view.speed == pytest.approx(observer["speed"], abs=0.1)


def test_against_geodesics_of_the_full_metric():
    """With no curvature and no Lambda, R = r [3 (t - t_bang) / 2]^(2/3) in units of 1 / H."""
    h, delay, width, r_observer, u_end = 0.7, 0.04, 0.2, 0.1, 1.25
    length, age = MPC / h, 2 / 3

    def metric(t, r):
        """R and X = dR/dr, and their derivatives in t."""
        bang = delay * np.exp(-((r / width) ** 2))
        a, rate, slope = (1.5 * (t - bang)) ** (2 / 3), 2 / 3 / (t - bang), -2 * r * bang / width**2
        X = a * (1 - r * slope * rate)
        return r * a, X, r * a * rate, X * rate + 1.5 * a * r * slope * rate**2

    def ray(theta):
        """In ln(1 + z): t, r, phi, and X^2 dr/d(affine) backwards; J is conserved."""
        R, X, _, _ = metric(age, r_observer)
        J = R * np.sin(theta)

        def slopes(log_u, y):
            (t, r, _, momentum), u = y, np.exp(log_u)
            (R, X, R_t, X_t), X_r = metric(t, r), metric(t, r + 1e-20j)[1].imag / 1e-20
            du = X_t * momentum**2 / X**3 + R_t * J * J / R**3
            force = X_r * momentum**2 / X**3 + X * J * J / R**3
            return np.array([-u, momentum / X**2, J / R**2, force]) * u / du

        start = [age, r_observer, 0, -X * np.cos(theta)]
        return solve_ivp(slopes, (0, np.log(u_end)), start, "DOP853", rtol=1e-12, atol=1e-14).y[
            :, -1
        ], J

    def distance(theta):
        ((t, r, phi, momentum), J), (above, _), (below, _) = (
            ray(theta + x) for x in (0, 1e-4, -1e-4)
        )
        (R, X, _, _), (_, dr, dphi, _) = metric(t, r), (above - below) / 2e-4
        across = (R * dphi * momentum / X - X * dr * J / R) / u_end
        return length * np.sqrt(abs(across * R * np.sin(phi) / np.sin(theta)))

    gyr = GYR / h
    model = lambda_ltb(
        lambda r: 0 * r,
        lambda r: gyr * delay * np.exp(-((r / length / width) ** 2)),
        ommh2=h * h,
        omlh2=0,
        t0=gyr * (age - delay),
    )

    def to_observer(t, y):
        return [-metric(y[0], t)[1]]

    t_seen = solve_ivp(to_observer, (0, r_observer), [age], rtol=1e-12, atol=1e-14).y[0, -1]
    cone = model.cone(z=np.linspace(0, 0.3, 30001))
    r = np.interp(length * metric(t_seen, r_observer)[0], cone.D, cone.r)
    angles = np.array([0.2, 1.0, 2.0, 2.9])
    exact = np.array([distance(theta) for theta in angles])
    assert np.ptp(exact) > 0.02 * exact.mean()
    np.testing.assert_allclose(model.seen_from(r).distance(u_end - 1, np.cos(angles)), exact, 1e-6)


@pytest.mark.parametrize(
    "model",
    [flrw(70, 0.3, 0.2), flrw(70, 0.3, 0.95), dark_energy(w=-0.7)],
    ids=["open", "closed", "w"],
)
def test_flrw_looks_the_same_from_everywhere(model):
    view = model.seen_from(1500)
    np.testing.assert_allclose(view.distance(Z, COSINES) / model.cone(z=Z).D, 1, rtol=3e-7)
    np.testing.assert_allclose(view.temperature(COSINES), 0, atol=1e-7)
    assert abs(view.speed) < 0.03
    np.testing.assert_allclose(
        last_scattering(model, 0.022, view), last_scattering(model, 0.022), 1e-6
    )


def test_a_vanishing_offset_gives_the_central_cone_and_probes():
    model = lambda_void(depth=0.4, radius=800)
    view, cone = model.seen_from(1e-4), model.cone(z=Z)
    np.testing.assert_allclose(view.distance(Z, COSINES) / cone.D, 1, rtol=1e-6)
    seen = view.sight(Z)
    found = 100 * seen.H, seen.rho, seen.across, seen.along, 299792.458 * seen.velocity
    names = "H", "rho", "ruler_across", "ruler_along", "velocity"
    for name, values in zip(names, found, strict=True):
        expected = getattr(cone, name)
        np.testing.assert_allclose(values @ view.weights, expected, atol=1e-5 * abs(expected).max())
    np.testing.assert_allclose(
        last_scattering(model, 0.022, view), last_scattering(model, 0.022), 1e-6
    )
    np.testing.assert_allclose(ksz_and_y(model, view), ksz_and_y(model), rtol=0.01)


def test_the_speed_is_that_of_linear_theory_and_makes_the_dipole():
    depth, radius, r = 0.01, 300, 150
    view = lambda_void(depth=depth, radius=radius).seen_from(r)
    linear = 70 * 0.3**0.55 / 3 * depth * r * np.exp(-((r / radius) ** 2))
    assert view.speed == pytest.approx(linear, rel=0.02)
    dipole = np.ptp(view.temperature([1, -1])) / 2
    assert 299792.458 * dipole == pytest.approx(view.speed, rel=1e-3)
    assert view.temperature(1) < 0  # we recede from the centre


def test_the_ruler_is_an_ellipsoid_whose_volume_follows_the_density():
    view = (model := lambda_void(depth=0.4, radius=400)).seen_from(350)
    here = view.sight(np.zeros(1))
    cosines = np.cos(np.linspace(0, np.pi, len(view.weights)))
    radial, transverse = here.along[0, 0], here.across[0, 0]
    assert radial < 0.97 * transverse
    omega_m = last_scattering(model, 0.022, view).ommh2
    assert radial * transverse**2 * here.rho[0, 0] == pytest.approx(omega_m, rel=1e-6)
    expected = (cosines**2 / radial**2 + (1 - cosines**2) / transverse**2) ** -0.5
    np.testing.assert_allclose(here.along[0], expected)
    np.testing.assert_allclose(
        here.across[0] ** 2 * here.along[0], [radial * transverse**2] * len(cosines), 0.01
    )


def test_the_resolution_follows_a_steep_wall():
    wall = density_profile(lambda r: -0.3 * (1 - np.tanh((r / 300 - 1) / 0.12)) / 2)
    quick, fine = (wall.seen_from(250, tolerance) for tolerance in (1e-5, 1e-8))
    z, cosines = np.geomspace(0.01, 1, 40), np.linspace(-1, 1, 41)[:, None]
    np.testing.assert_allclose(quick.distance(z, cosines), fine.distance(z, cosines), rtol=3e-5)
    assert len(quick.weights) > len(lambda_void().seen_from(250, 1e-5).weights)


def test_rays_are_screened_where_the_centres_cone_is_not():
    """These shells begin to contract along the radius only after they have passed that cone."""
    model = lambda_ltb(lambda r: 0.075 * (1 - np.tanh((r - 2500) / 250)), t0=flrw().t0)
    today = model.slice(model.t0)
    assert today.H.min() < 0 < model.cone().H.min()
    with pytest.raises(Rejection) as caught:
        model.seen_from(today.r[today.H.argmin()])
    assert caught.value.reason is Reason.negative_expansion


def test_bad_arguments():
    model = lambda_void()
    with pytest.raises(InputError, match=r"last shell.*raise z_max"):
        model.seen_from(9000)
    with pytest.raises(InputError, match="cosine, not the angle"):
        model.seen_from(100).distance(0.1, 45)
    with pytest.raises(InputError, match="z_max"):
        model.seen_from(100).distance(2.5, 0)


def test_directions_against_astropy():
    ra, dec = angles_of(even_directions(50))
    galactic = SkyCoord(ra, dec, unit="deg").galactic
    found = angles_of(unit_vectors(ra, dec, equatorial=True))
    np.testing.assert_allclose(found, [galactic.l.deg, galactic.b.deg], atol=1e-4)
