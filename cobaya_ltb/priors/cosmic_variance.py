"""Cosmic variance as a profile: LCDM's density, averaged over spheres about a random point.

    f = [Delta(r) - Delta(r_max)] / 0.787

Delta is today's mean contrast inside r, a Gaussian process. f is projected on the profile's
cosines, and the latents are its coefficients, whitened by Cholesky's factor. That factor is unique,
so the map does not depend on the machine. Every number here is part of the file format.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import spherical_jn

from ..numerics import Array
from .profile import CORE, ProfileWaves

N_LCDM_MODES = 24  # latents

SMOOTHING = 20.0  # Mpc; finer structure is not linear
CONTRAST_PER_F = 0.787
_HUBBLE_RADIUS, _OMEGA_M = 299_792.458 / 67.5, 0.3131  # of the model that the spectrum is for
_STEPS = 1024  # in s
# A variance added to each coefficient. Without it, rounding would decide the waves that the
# smoothing has emptied, as it does when z_max is small.
_FLOOR = 1e-12


def lcdm_coefficients(z_max: float, k: Array, variances: Array) -> Array:
    """The matrix that takes N_LCDM_MODES latents to the coefficients of as many `ProfileWaves`.

    See "Spherical cosmic variance" in docs/method.md.

    Parameters
    ----------
    z_max
        The redshift at which the profile vanishes.
    k, variances
        Wavenumbers in 1/Mpc, and the variance of today's linear density in the band about each.
    """
    waves = ProfileWaves(N_LCDM_MODES, z_max)
    s = np.linspace(0, waves.s_max, _STEPS + 1)
    z = CORE * np.sinh(s)
    rates = np.sqrt(_OMEGA_M * (1 + z) ** 3 + 1 - _OMEGA_M)
    x = np.outer(_HUBBLE_RADIUS * cumulative_trapezoid(1 / rates, z), k)
    windows = np.vstack([np.ones(len(k)), 3 * spherical_jn(1, x) / x])
    profiles = (windows - windows[-1]) / CONTRAST_PER_F
    profiles[0] /= 2  # the trapezoid rule; the last row is 0
    projected = 2 / _STEPS * np.cos(np.outer(waves.frequencies, s)) @ profiles
    covariance = projected * (variances * np.exp(-((k * SMOOTHING) ** 2))) @ projected.T
    return np.linalg.cholesky(covariance + _FLOOR * np.eye(N_LCDM_MODES))
