"""LCDM's own peculiar velocities, in linear theory for one fixed model. Velocities are in km/s.

"Flows" in docs/off_centre_method.md has the equations.
"""

from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import hyp2f1, spherical_jn

from ..geometry.off_centre.directions import unit_vectors
from ..geometry.spacetime import LOCAL_GROUP_SPEED
from ..geometry.units import C_KM_S
from ..numerics import Array
from .variance import linear_bands

H0, OMEGA_M = 67.5, 0.3131  # of the model whose spectrum is tabulated
LOCAL_GROUP = LOCAL_GROUP_SPEED * unit_vectors(271.9, 29.6)  # Planck 2018 I, table 3
SMALL_SCALES = 150.0  # the rms along one axis that nonlinear structure adds to the group's velocity

NEARBY_Z = 0.1  # beyond this, flows are small beside the errors of distances
_FURTHEST, _N_SEPARATIONS = 28_000.0, 700  # Mpc: twice the distance of any source
_ROWS_AT_ONCE = 200


def _rate(z: Array) -> Array:
    return H0 * np.sqrt(OMEGA_M * (1 + z) ** 3 + 1 - OMEGA_M)


def comoving_distance(z: Array) -> Array:
    """That of the fixed model at redshifts `z`, in Mpc."""

    def integral(u: Array | float) -> Array:
        return u * hyp2f1(1 / 3, 1 / 2, 4 / 3, -OMEGA_M * u**3 / (1 - OMEGA_M))

    return C_KM_S / (H0 * np.sqrt(1 - OMEGA_M)) * (integral(1 + z) - integral(1.0))


def velocity_growth(z: Array) -> Array:
    """g = a dG/dt in km/s/Mpc at redshifts `z`, where the density's growth G is 1 today."""
    y = (1 - 1 / OMEGA_M) / (1 + z) ** 3  # G is proportional to a F(1/3, 1; 11/6; y)
    dG_da = hyp2f1(1 / 3, 1, 11 / 6, y) + 6 / 11 * y * hyp2f1(4 / 3, 2, 17 / 6, y)
    return dG_da * _rate(z) / (1 + z) ** 2 / hyp2f1(1 / 3, 1, 11 / 6, 1 - 1 / OMEGA_M)


def log_distance_per_velocity(z: Array) -> Array:
    """The change of ln D at observed redshifts `z`, for each km/s by which a source recedes."""
    return (1 - (1 + z) * C_KM_S / (_rate(z) * comoving_distance(z))) / C_KM_S


@cache
def _correlations() -> CubicSpline:
    k, variances = linear_bands()
    roots = np.linspace(0, _FURTHEST**0.5, _N_SEPARATIONS)
    x, power = np.outer(roots**2, k).clip(1e-8), variances / k**2
    across = (spherical_jn(1, x) / x) @ power
    return CubicSpline(roots, np.column_stack([(np.sin(x) / x) @ power - 2 * across, across]))


def correlations(separation: Array) -> Array:
    """Psi along and Psi across a `separation` in Mpc, on a new first axis, in Mpc^2."""
    return np.moveaxis(_correlations()(np.sqrt(separation)), -1, 0)


def group_variance() -> float:
    """That of the Local Group's velocity along one axis."""
    return (
        float(velocity_growth(np.zeros(1))[0] ** 2 * correlations(np.zeros(1))[0, 0])
        + SMALL_SCALES**2
    )


def covariance(z: Array, directions: Array) -> Array:
    """That of the radial velocities of sources at redshifts `z` and unit vectors `directions`.

    A source at z = 0 stands for our own velocity along its direction.
    """
    r, g, out = comoving_distance(z), velocity_growth(z), np.empty((len(z), len(z)))
    for start in range(0, len(z), _ROWS_AT_ONCE):
        rows, columns = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        cosine, near, far = directions[rows] @ directions[columns].T, r[rows, None], r[columns]
        squares = (near**2 + far**2 - 2 * near * far * cosine).clip(1e-6)
        along, across = correlations(np.sqrt(squares))
        projections = (near - far * cosine) * (near * cosine - far) / squares
        block = (across * cosine + (along - across) * projections) * g[rows, None] * g[columns]
        out[rows, columns], out[columns, rows] = block, block.T
    return out


def spherical_part(z: Array, smoothing: float) -> Array:
    """The part of `covariance` that is the same all over each shell, smoothed over so many Mpc."""
    k, variances = linear_bands()
    waves = spherical_jn(1, np.outer(comoving_distance(z), k)) * velocity_growth(z)[:, None]
    return waves * (variances / k**2 * np.exp(-((k * smoothing) ** 2))) @ waves.T
