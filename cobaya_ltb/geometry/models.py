"""Known models, each as a `Spacetime`. Lengths are in Mpc, times in Gyr, H0 in km/s/Mpc."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit, hyp2f1

from ..errors import InputError, number, positive
from ..numerics import Array
from .comoving import spacetime_of
from .grid import Grid
from .rejection import DENSITY, EXPANSION, NO_BANG, SHELL_BANG, Rejection
from .shells import AGE_STEP, age
from .spacetime import PANEL_WIDTH, Spacetime
from .units import HUBBLE, LENGTH, TIME, Z_LIMIT

Profile = Callable[[Array], ArrayLike]

_TOLERANCE = 1e-9


def flrw(
    H0: float = 70.0, omegam: float = 0.3, omegal: float | None = None, z_max: float = 2.0
) -> Spacetime:
    """A homogeneous universe of dust and Lambda; flat unless `omegal` is given."""
    h2, omegam = (positive("H0", H0) / HUBBLE) ** 2, positive("omegam", omegam)
    vacuum = 1 - omegam if omegal is None else number("omegal", omegal)

    def logs(x: Array) -> Array:
        u = np.exp(x)
        H_squared = h2 * (omegam * u**3 + (1 - omegam - vacuum) * u**2 + vacuum)
        if H_squared.min() <= 0:
            raise Rejection(EXPANSION)
        return np.array([np.log(H_squared) / 2, math.log(h2 * omegam) + 3 * x])

    grid = Grid.even(math.log1p(_redshift(z_max)), PANEL_WIDTH)
    return Spacetime.from_logs(logs, grid, h2 * vacuum)


def gbh_void(
    H0: float = 64.0,
    omega_in: float = 0.13,
    r0: float = 2500.0,
    dr: float = 1600.0,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """The constrained void of Garcia-Bellido & Haugboelle (2008), with Lambda = 0.

    Omega_m(r) = 1 + (omega_in - 1) [1 - tanh((r - r0) / 2 dr)] / [1 + tanh(r0 / 2 dr)], with r
    the areal radius today. Every shell has the age 1 / H0, so H0 is not the local rate.
    """
    h, omega_in = positive("H0", H0) / HUBBLE, positive("omega_in", omega_in)
    r0, dr = positive("r0", r0) / LENGTH, positive("dr", dr) / LENGTH

    def profiles(r: Array) -> Array:
        omegak = (1 - omega_in) * expit((r0 - r) / dr) / expit(r0 / dr)
        omegam = 1 - omegak
        # The age in units of 1 / H_perp, in a form that stays regular as omegak goes to 0.
        H_perp = h * 2 / 3 * hyp2f1(0.5, 1.0, 2.5, omegak)
        return np.array([omegam * H_perp**2, omegak * H_perp**2, np.zeros_like(r)])

    return spacetime_of(profiles, 0.0, 1 / h, _redshift(z_max), tolerance)


def lambda_ltb(
    curvature: Profile,
    bang_time: Profile | None = None,
    *,
    ommh2: float = 0.147,
    omlh2: float = 0.343,
    t0: float | None = None,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """The model with R = a r and (H_perp / 100)^2 = ommh2 / a^3 + curvature(r) / a^2 + omlh2.

    `curvature(r)` is Omega_k h^2, positive where space is open, and `bang_time(r)` is when each
    shell leaves a = 0. Both take an array of r. `t0` is the age of the centre today; by default,
    today is when the centre reaches a = 1.
    """
    ommh2, omlh2 = positive("ommh2", ommh2), number("omlh2", omlh2)

    def profiles(r: Array) -> Array:
        rows = np.zeros((3, len(r)))
        rows[0], rows[1] = ommh2, curvature(LENGTH * r)
        if bang_time is not None:
            rows[2] = np.divide(bang_time(LENGTH * r), TIME)
        if not np.isfinite(rows).all():
            raise InputError(
                f"A profile is not finite between r = {LENGTH * r[0]:.0f} and "
                f"{LENGTH * r[-1]:.0f} Mpc. Define it there, or lower z_max."
            )
        return rows

    _, k, t_bang = profiles(np.zeros(1))[:, 0]
    if t0 is not None:
        central_age = positive("t0", t0) / TIME
    elif ommh2 + k + omlh2 <= 0:
        raise InputError("The centre never expands to a = 1. Give its age as 't0'.")
    elif math.isinf(central_age := age(math.sqrt(ommh2 + k + omlh2), ommh2, omlh2, AGE_STEP)):
        raise Rejection(NO_BANG)
    return spacetime_of(profiles, omlh2, t_bang + central_age, _redshift(z_max), tolerance)


def lambda_void(
    H0: float = 70.0,
    omegam: float = 0.3,
    depth: float = 0.3,
    radius: float = 500.0,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """A void with curvature k0 exp(-(r / radius)^2) and a simultaneous bang, in flat LCDM.

    H0 and omegam hold far away. `depth` is 1 - rho(centre) / rho(far away) today, so that a
    negative depth is an overdensity.
    """
    return _void_in_lcdm(lambda y: np.exp(-y * y), H0, omegam, depth, radius, z_max, tolerance)


def compensated_void(
    H0: float = 70.0,
    omegam: float = 0.3,
    depth: float = 0.1,
    radius: float = 1500.0,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """As `lambda_void`, with the profile of Camarena et al. (2021), which is LCDM beyond `radius`.

    The curvature is k0 {1 - exp[-(1 - y)^3 / y]} for y = r / radius < 1.
    """

    def shape(y: Array) -> Array:
        y = np.clip(y, 1e-3, 1)
        return -np.expm1(-((1 - y) ** 3) / y)

    return _void_in_lcdm(shape, H0, omegam, depth, radius, z_max, tolerance)


def _void_in_lcdm(
    shape: Callable[[Array], Array],
    H0: float,
    omegam: float,
    depth: float,
    radius: float,
    z_max: float,
    tolerance: float,
) -> Spacetime:
    h, omegam = positive("H0", H0) / HUBBLE, positive("omegam", omegam)
    ommh2, omlh2, radius = omegam * h * h, (1 - omegam) * h * h, positive("radius", radius)
    if (rho_centre := ommh2 * (1 - number("depth", depth))) <= 0:
        raise Rejection(DENSITY)
    t0 = age(h, ommh2, omlh2, AGE_STEP)

    def youth(H_centre: float) -> float:
        return 1 / age(H_centre, rho_centre, omlh2, AGE_STEP) - 1 / t0

    if youth(0) > 0:
        raise Rejection(SHELL_BANG)
    H_centre = brentq(youth, 0, 2 / t0 + 2 * h, xtol=1e-14)
    k0 = (H_centre**2 - rho_centre - omlh2) * (ommh2 / rho_centre) ** (2 / 3)
    return lambda_ltb(
        lambda r: k0 * shape(r / radius),
        ommh2=ommh2,
        omlh2=omlh2,
        t0=TIME * t0,
        z_max=z_max,
        tolerance=tolerance,
    )


def _redshift(z_max: float) -> float:
    return number("z_max", z_max, 1e-3, Z_LIMIT)
