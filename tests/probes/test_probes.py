"""The ruler, the velocity, last scattering and kSZ, against exact spacetimes, CAMB and vd2020."""

import re

import numpy as np
import pytest

from cobaya_ltb import InputError, Spacetime
from cobaya_ltb.geometry import compensated_void, flrw, lambda_void
from cobaya_ltb.probes import compton_y, ksz_power, last_scattering, lcdm_rms

from helpers import reference

C = 299792.458


def table(path):
    text = path.read_text()
    scalars = {name: float(x) for name, x in re.findall(r"(\w+)=(-?[\d.]+(?:e-?\d+)?)", text)}
    return scalars, np.loadtxt(path).T


@pytest.mark.parametrize("name", ["void", "ripple"])
def test_exact_spacetimes(name):
    known, (z, H, rho, _, m, across, along, velocity) = table(
        reference("exact", "probes", f"{name}.txt")
    )
    spacetime = Spacetime(z, H, rho, known["omlh2"])
    cone, early = spacetime.cone(z=z), last_scattering(spacetime, known["ombh2"])
    np.testing.assert_allclose(
        [cone.mean_rho, cone.ruler_across, cone.ruler_along], [m, across, along], 1e-6
    )
    # The table's velocity is against the true exterior, from which its last shell differs a little.
    tolerance = 1e-6 * np.abs(velocity).max() + 1.1 * abs(velocity[-1])
    np.testing.assert_allclose(cone.velocity, velocity, atol=tolerance)
    assert early.thetastar == pytest.approx(known["thetastar"], rel=3e-5)
    assert (early.rdrag, early.ommh2) == pytest.approx(
        (known["rdrag"], known["ommh2_cmb"]), rel=5e-5
    )
    assert ksz_power(spacetime) == pytest.approx(known["ksz_D3000"], rel=0.02)
    assert compton_y(spacetime) == pytest.approx(known["compton_y"], rel=0.02)


@pytest.mark.parametrize(
    ("name", "ruler_error"),
    [
        ("d-0.05_zB0.15", 7e-4),
        ("d-0.1_zB0.3", 7e-4),
        ("d-0.3_zB0.5", 7e-4),
        ("d0.1_zB0.8", 7e-4),
        ("d0.75_zB0.5", 3e-3),
    ],
)
def test_vd2020(name, ruler_error):
    known, (z, H, rho, D, H_perp, m, *rulers, beta) = table(
        reference("exact", "vd2020", f"{name}.txt")
    )
    cone = Spacetime(z, H, rho, known["omlh2"]).cone(z=z)
    # Its errors are quoted to one digit. m carries that of D three times.
    np.testing.assert_allclose([cone.D, cone.H_perp], [D, H_perp], 2.5e-5)
    np.testing.assert_allclose(cone.mean_rho, m, 7.5e-5)
    ours = np.array([cone.ruler_across, cone.ruler_along]) / (1 + z)
    np.testing.assert_allclose(ours, rulers, 1.15 * ruler_error)
    # Its dipole is traced along rays, and so has the Sachs-Wolfe terms that ours leaves out.
    np.testing.assert_allclose(cone.velocity / C, -beta, atol=0.035 * np.abs(beta).max())


@pytest.mark.parametrize("name", ["d-0.05_zB0.15", "d-0.1_zB0.3", "d0.1_zB0.8"])
def test_the_compensated_profile_is_that_of_vd2020(name):
    known, (z, H, rho, D, *_) = table(reference("exact", "vd2020", f"{name}.txt"))
    H0, omegam = known["H0_out"], 1 - known["Omega_L"]
    depth, radius = 1 - rho[0] / (omegam * H0**2 / 1e4), flrw(H0, omegam).cone(z=known["zB"]).r[0]
    cone = compensated_void(H0, omegam, depth, radius, z_max=z[-1]).cone(z=z)
    np.testing.assert_allclose([cone.H, cone.rho, cone.D], [H, rho, D], 1e-4)


def test_the_ruler_and_velocity_at_the_centre_of_a_void():
    void = lambda_void(depth=0.271, radius=800, z_max=3)
    cone = void.cone(z=[0, 1e-6, 3])
    centre = (cone.mean_rho[2] / 4**3 / (0.147 * 0.9**3)) ** (1 / 3)
    assert centre == pytest.approx(1 / 0.9, rel=1e-4)  # the void shifts the CMB's temperature
    assert [*cone.ruler_across[::2], *cone.ruler_along[::2]] == pytest.approx([centre, 1] * 2)
    assert cone.velocity[1] == pytest.approx(cone.D[1] * (cone.H[0] - 70), rel=1e-5)


def test_the_radial_ruler_is_the_stretch_since_early_times():
    void = lambda_void(depth=0.3, radius=800, z_max=3)
    cone = void.cone(z=[0.2, 3])
    early = void.slice(1e-4, r=cone.r)  # when all shells were alike
    now = [void.slice(t, r=r) for t, r in zip(cone.t, cone.r, strict=True)]
    along = np.array([x.X[0] for x in now]) / early.X * (1 + cone.z)
    assert cone.ruler_along[0] == pytest.approx(along[0] / along[1], rel=2e-3)
    assert abs(cone.ruler_along[0] - cone.ruler_across[0]) > 0.03


def test_diagnostics_are_constant_in_flrw_and_follow_their_definitions_elsewhere():
    z = np.array([0, 1e-9, 0.1, 1, 2])
    np.testing.assert_allclose(flrw(70, 0.3, 0.8).cone(z=z).Ok, -0.1, atol=1e-7)
    cone = flrw(60, 0.4).cone(z=z)
    np.testing.assert_allclose(
        [cone.Om, cone.ruler_along, cone.velocity], np.outer([0.4, 1, 0], z**0), atol=1e-5
    )
    void, z = lambda_void(radius=1500), z[2:4]
    cone, H0 = void.cone(z=z), void.cone(z=0).H
    slope = (
        (1 + z + 1e-5) * void.cone(z=z + 1e-5).D - (1 + z - 1e-5) * void.cone(z=z - 1e-5).D
    ) / 2e-5
    np.testing.assert_allclose(
        cone.Ok, ((cone.H * slope / C) ** 2 - 1) / (H0 * cone.r / C) ** 2, 1e-5
    )
    np.testing.assert_allclose(cone.Om, ((cone.H / H0) ** 2 - 1) / ((1 + z) ** 3 - 1), 1e-7)
    with pytest.raises(InputError, match="today's cone only"):
        void.cone(12).velocity  # noqa: B018


@pytest.mark.parametrize(
    ("ommh2", "ombh2", "omegak", "z_max"),
    [
        (0.12, 0.02, -0.1, 3),
        (0.17, 0.025, 0.1, 2),
        (0.17, 0.02, -0.1, 20),
        (0.142, 0.0223, 0, 0.5),
        (0.05, 0.016, 0, 3),
        (0.4, 0.029, 0.1, 3),
    ],
)
def test_last_scattering_in_flrw_matches_camb(ommh2, ombh2, omegak, z_max):
    camb = pytest.importorskip("camb")
    settings = camb.set_params(
        H0=68, ombh2=ombh2, omch2=ommh2 - ombh2 - 0.000645, omk=omegak, mnu=0.06
    )
    theirs, omegam = camb.get_background(settings).get_derived_params(), ommh2 / 0.68**2
    ours = last_scattering(flrw(68, omegam, 1 - omegam - omegak, z_max), ombh2)
    assert ours == pytest.approx((theirs["thetastar"], theirs["rdrag"], ommh2), rel=1e-5)


@pytest.mark.parametrize(
    ("omegam", "ombh2"), [(0.05, 0.0223), (1.5, 0.0223), (0.3, 0.04), (0.3, np.nan)]
)
def test_the_fit_is_never_extrapolated(omegam, ombh2):
    with pytest.raises(InputError, match="fit to CAMB"):
        last_scattering(flrw(70, omegam), ombh2)


def test_ksz_and_y_against_direct_integrals_with_cambs_spectrum():
    camb = pytest.importorskip("camb")
    settings = camb.set_params(
        H0=67.5,
        ombh2=0.0223,
        omch2=0.1197,
        mnu=0.06,
        As=2.1e-9,
        ns=0.965,
        halofit_version="takahashi",
    )
    P = camb.get_matter_power_interpolator(
        settings, zmax=1, kmax=40, hubble_units=False, k_hunit=False, extrap_kmax=200
    ).P
    void = lambda_void(depth=0.1, radius=700, z_max=3)
    cone = void.cone(z=np.linspace(1e-4, 1, 2000))
    beta, k, dr_dz = cone.velocity / C, np.minimum(3000.5 / cone.r, 200), C / cone.H
    dtau_dz = 0.0691365 * 0.156 * 0.8775 * cone.rho * 100 / cone.H / (1 + cone.z)
    assert compton_y(void) == pytest.approx(0.7 * np.trapezoid(beta**2 * dtau_dz, cone.z), rel=1e-4)
    integrand = (
        cone.r * (beta * dtau_dz) ** 2 / dr_dz * k**3 * P(cone.z, k, grid=False) / (2 * np.pi**2)
    )
    C_ell = 16 * np.pi**2 / 6001**3 * np.trapezoid(integrand, cone.z)
    assert ksz_power(void) == pytest.approx(
        2.7255e6**2 * 3000 * 3001 / (2 * np.pi) * C_ell, rel=0.02
    )
    with pytest.raises(InputError, match="Lower z_max"):
        ksz_power(flrw(z_max=20))


def test_cosmic_variance_is_cambs():
    # CAMB's own integral, which the table's script does not use. It is good to 0.3% this far.
    camb = pytest.importorskip("camb")
    settings = camb.set_params(H0=67.5, ombh2=0.0223, omch2=0.1197, mnu=0.06, As=2.1e-9, ns=0.965)
    settings.set_matter_power(kmax=1)
    r = np.array([12.0, 100, 300, 1000])
    expected = camb.get_transfer_functions(settings)
    expected.calc_power_spectra()
    np.testing.assert_allclose(
        lcdm_rms(r), expected.get_sigmaR(r, hubble_units=False)[0], rtol=5e-3
    )
    assert lcdm_rms([2000, 3000]) == pytest.approx([0.00088, 0.00042], abs=1e-5)
    with pytest.raises(InputError, match="tabulated from 1 to 20000"):
        lcdm_rms(0.5)
