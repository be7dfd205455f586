"""The free curvature profile: a Matern-5/2 process in s = asinh(z / 0.02).

    f = Sum_j xi_j sqrt(2 S(w_j) pi / s_max) cos(w_j s)        w_j = (j + 1/2) pi / s_max

Cosines make the centre smooth, and these vanish at z_max, where the profile joins the exterior.
Beyond z = 0.02, about 100 Mpc, s is ln z, so that no scale is preferred.
"""

import math

import numpy as np

from ..numerics import Array
from .matern import wave_scales

CORE = 0.02  # the redshift at which s turns from linear in z to logarithmic


class ProfileWaves:
    """The cosines whose random sum is the profile f. See "Simultaneous big bang" in docs/method.md.

    Parameters
    ----------
    n_modes
        The number of waves.
    z_max
        The redshift at which they all vanish.
    """

    def __init__(self, n_modes: int, z_max: float) -> None:
        self.s_max = math.asinh(z_max / CORE)
        self.frequencies = (np.arange(n_modes) + 0.5) * np.pi / self.s_max
        self._bandwidths = np.full(n_modes, 2 * np.pi / self.s_max)

    def __call__(self, z: Array) -> Array:
        """Two matrices, each indexed [z, wave]: the waves, and their slopes with ln(1 + z)."""
        phases = np.outer(np.arcsinh(z / CORE), self.frequencies)
        slopes = np.outer((1 + z) / np.hypot(z, CORE), self.frequencies)
        return np.array([np.cos(phases), -slopes * np.sin(phases)])

    def scales(self, amplitude: float, length: float) -> Array:
        """The standard deviation of each coefficient, if f has this amplitude and length in s."""
        return wave_scales(self.frequencies, self._bandwidths, amplitude, length)

    def kernel_error(self, length: float) -> float:
        """The share of the variance in waves shorter than these, for this length in s."""
        beyond = (len(self.frequencies) + np.arange(20_000) + 0.5) * np.pi / self.s_max
        scales = wave_scales(beyond, np.full(len(beyond), np.pi / self.s_max), 1, length)
        return float(scales @ scales)
