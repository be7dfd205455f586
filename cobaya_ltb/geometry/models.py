"""Known models, each as a `Spacetime`. Lengths are in Mpc, times in Gyr, H0 in km/s/Mpc."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ..errors import InputError, number, positive
from ..numerics import Array
from .ages import PRECISE_RULE, age_without_lambda, curvature_to_reach, time_to
from .comoving import profiles_at
from .density import model_of
from .grid import Grid
from .profiles import ComovingModel
from .rejection import DENSITY, EXPANSION, NO_BANG, SHELL_BANG, Rejection
from .shells import AGE_STEP, age
from .spacetime import PANEL_WIDTH, Spacetime
from .traced import trace
from .units import HUBBLE, LENGTH, TIME, Z_LIMIT

Profile = Callable[[Array], ArrayLike]

_TOLERANCE = 1e-9


def flrw(
    H0: float = 70.0, omegam: float = 0.3, omegal: float | None = None, z_max: float = 2.0
) -> Spacetime:
    """A homogeneous universe of dust and Lambda, with no radiation.

    Parameters
    ----------
    H0
        The expansion rate today, in km/s/Mpc.
    omegam
        Omega_m today, above 0.
    omegal
        Omega_Lambda today. By default it is 1 - `omegam`, which is flat.
    z_max
        The redshift of the last shell, from 0.001 to 100.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If the universe has no big bang, or its cone refocuses before `z_max`.
    InputError
        If an argument is not a finite number in its range.
    """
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
    """The constrained void of Garcia-Bellido & Haugboelle (2008): no Lambda, simultaneous big bang.

    Omega_m(r) = 1 + (omega_in - 1) [1 - tanh((r - r0) / 2 dr)] / [1 + tanh(r0 / 2 dr)], with r
    the areal radius today. See "Known models" in docs/method.md.

    Parameters
    ----------
    H0
        One over the age of every shell, in km/s/Mpc. It is not the local rate: far away that is
        2/3 of it.
    omega_in
        Omega_m at the centre, above 0. Far away it is 1.
    r0, dr
        The radius and the width of the wall, in Mpc.
    z_max
        The redshift of the last shell, from 0.001 to 100.
    tolerance
        The relative error to aim for. From 1e-6 up, a far quicker tracer is tried first: give 1e-6
        in a theory that is to be sampled.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If the cone is singular, as when shells cross in a narrow wall.
    InputError
        If an argument is not a finite number in its range.
    """
    h, omega_in = positive("H0", H0) / HUBBLE, positive("omega_in", omega_in)
    r0, dr = positive("r0", r0) / LENGTH, positive("dr", dr) / LENGTH

    def profiles(r: Array) -> tuple[Array, Array]:
        omegak = (1 - omega_in) / expit(r0 / dr) * expit((r0 - r) / dr)
        H_perp = h * age_without_lambda(omegak)
        return (1 - omegak) * H_perp**2, omegak * H_perp**2

    model = ComovingModel(profiles, L=0.0, t0=1 / h, scale=r0)
    return trace(model, _redshift(z_max), tolerance)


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
    """Any LTB model with Lambda, from its curvature and bang time as functions of radius.

    The shell with the comoving radius r has the areal radius R = a r, and expands at

        (H_perp / 100 km/s/Mpc)^2 = ommh2 / a^3 + curvature(r) / a^2 + omlh2

    So r labels shells by the mass inside them; it is not the r = (1 + z) D of a `Cone` or `Slice`.
    See "Known models" in docs/method.md.

    Parameters
    ----------
    curvature
        Takes an array of r in Mpc and returns Omega_k h^2, as an array or one number. It is
        positive where space is open, as in a void. It must be continuous, and defined a little
        beyond the last shell.
    bang_time
        Likewise, the time in Gyr at which each shell leaves a = 0. By default there is a
        simultaneous big bang, which the quicker tracer needs.
    ommh2
        Omega_m h^2 of a shell when it has a = 1, above 0.
    omlh2
        Omega_Lambda h^2.
    t0
        The age of the centre today, in Gyr. By default, today is when the centre has a = 1. To
        have a = 1 far away instead, give the age of that universe, such as ``flrw(70, 0.3).t0``.
    z_max
        The redshift of the last shell, from 0.001 to 100.
    tolerance
        The relative error to aim for. From 1e-6 up, a far quicker tracer is tried first: give 1e-6
        in a theory that is to be sampled.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If the cone is singular: shells cross, redshift stops growing, or there is no bang.
    InputError
        If a number is out of range, a profile is not finite on the cone, or `t0` is left out
        and the centre never reaches a = 1.

    Examples
    --------
    A void of about 500 Mpc, in flat LCDM with H0 = 70 and Omega_m = 0.3:

    >>> void = lambda_ltb(lambda r: 0.05 * np.exp(-((r / 500) ** 2)), t0=flrw(70, 0.3).t0)
    >>> void.cone(z=[0, 1]).H.round(1).tolist()
    [71.7, 123.2]
    """
    ommh2, omlh2 = positive("ommh2", ommh2), number("omlh2", omlh2)

    def profiles(r: Array) -> tuple[float, Array]:
        return ommh2, np.asarray(curvature(LENGTH * r), dtype=float)

    model = ComovingModel(profiles, omlh2, t0=math.nan)  # its t0 needs the centre's profiles
    if bang_time is not None:
        model = model._replace(bang_time=lambda r: np.divide(bang_time(LENGTH * r), TIME))
    _, K, central_bang = profiles_at(model, np.zeros(1))[:, 0]
    if t0 is not None:
        central_age = positive("t0", t0) / TIME
    elif ommh2 + K + omlh2 <= 0:
        raise InputError("The centre never expands to a = 1. Give its age as 't0'.")
    elif math.isinf(central_age := age(math.sqrt(ommh2 + K + omlh2), ommh2, omlh2, AGE_STEP)):
        raise Rejection(NO_BANG)
    return trace(model._replace(t0=central_bang + central_age), _redshift(z_max), tolerance)


def lambda_void(
    H0: float = 70.0,
    omegam: float = 0.3,
    depth: float = 0.3,
    radius: float = 500.0,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """A void in flat LCDM, with a simultaneous big bang and a curvature ~ exp(-(r / radius)^2).

    See "Known models" in docs/method.md.

    Parameters
    ----------
    H0, omegam
        The expansion rate in km/s/Mpc and Omega_m, both today and far away.
    depth
        1 - rho(centre) / rho(far away) today, below 1. A negative depth is an overdensity.
    radius
        Where the curvature has fallen by a factor e, in comoving Mpc.
    z_max
        The redshift of the last shell, from 0.001 to 100.
    tolerance
        The relative error to aim for. From 1e-6 up, a far quicker tracer is tried first: give 1e-6
        in a theory that is to be sampled.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If `depth` is 1 or more, the centre has stopped expanding, or the cone is singular.
    InputError
        If an argument is not a finite number in its range.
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
    """The void of Camarena et al. (2021), with a simultaneous big bang, and flat LCDM outside.

    The curvature is proportional to 1 - exp[-(1 - y)^3 / y] for y = r / radius < 1. See "Known
    models" in docs/method.md.

    Parameters
    ----------
    H0, omegam
        The expansion rate in km/s/Mpc and Omega_m, both today and far away.
    depth
        1 - rho(centre) / rho(far away) today, below 1. A negative depth is an overdensity.
    radius
        Where the void ends, in comoving Mpc.
    z_max
        The redshift of the last shell, from 0.001 to 100.
    tolerance
        The relative error to aim for. From 1e-6 up, a far quicker tracer is tried first: give 1e-6
        in a theory that is to be sampled.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If `depth` is 1 or more, the centre has stopped expanding, or the cone is singular.
    InputError
        If an argument is not a finite number in its range.
    """

    def shape(y: Array) -> Array:
        y = y.clip(1e-3, 1)
        return -np.expm1((y - 1) ** 2 * (y - 1) / y)

    return _void_in_lcdm(shape, H0, omegam, depth, radius, z_max, tolerance)


def density_profile(
    contrast: Profile,
    H0: float = 70.0,
    omegam: float = 0.3,
    omegak: float = 0.0,
    z_max: float = 2.0,
    tolerance: float = _TOLERANCE,
) -> Spacetime:
    """Any structure with a simultaneous big bang in an FLRW exterior, from today's density.

    See "From a contrast to a spacetime" in docs/voids.md.

    Parameters
    ----------
    contrast
        Takes an array of today's areal radii, from 0 to 30,000 Mpc, and returns the local
        rho / rho_out - 1 today. It may have cusps and jumps, but must die away.
    H0, omegam, omegak
        The expansion rate in km/s/Mpc, Omega_m and Omega_k, all today and far away.
    z_max
        The redshift of the last shell, from 0.001 to 100.
    tolerance
        The relative error to aim for. From 1e-6 up, a far quicker tracer is tried first: give 1e-6
        in a theory that is to be sampled.

    Returns
    -------
    The spacetime, from the centre out to `z_max`.

    Raises
    ------
    Rejection
        If the contrast is not finite or not above -1, a shell has turned round by today, or the
        cone is singular.
    InputError
        If the contrast does not die away, or an argument is not a finite number in its range.

    Examples
    --------
    >>> excess = density_profile(lambda r: 0.1 * np.exp(-((r / 600) ** 2)), H0=68, omegam=0.31)
    >>> excess.cone(z=[0, 1]).H.round(2).tolist()
    [66.84, 121.12]
    """
    h2, omegam = (positive("H0", H0) / HUBBLE) ** 2, positive("omegam", omegam)
    omegal = 1 - omegam - number("omegak", omegak)
    model = model_of(contrast, omegam * h2, omegak * h2, omegal * h2, tolerance)
    return trace(model, _redshift(z_max), tolerance)


def _void_in_lcdm(
    shape: Callable[[Array], Array],
    H0: float,
    omegam: float,
    depth: float,
    radius: float,
    z_max: float,
    tolerance: float,
) -> Spacetime:
    """The void with the curvature K(0) shape(r / radius), where shape(0) = 1."""
    h, omegam = positive("H0", H0) / HUBBLE, positive("omegam", omegam)
    m, L, radius = omegam * h * h, (1 - omegam) * h * h, positive("radius", radius) / LENGTH
    if (depth := number("depth", depth)) >= 1:
        raise Rejection(DENSITY)
    t0 = time_to(1.0, m, 0.0, L, PRECISE_RULE)[0]
    K_centre = curvature_to_reach((1 - depth) ** (-1 / 3), t0, m, L)
    if math.isnan(K_centre):
        raise Rejection(SHELL_BANG)
    model = ComovingModel(lambda r: (m, K_centre * shape(r / radius)), L, t0, scale=radius)
    return trace(model, _redshift(z_max), tolerance)


def _redshift(z_max: float) -> float:
    return number("z_max", z_max, 1e-3, Z_LIMIT)
