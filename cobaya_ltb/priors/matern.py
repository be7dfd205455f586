"""The Matern-5/2 process: its kernel, and a basis of waves that stands for it."""

import math

import numpy as np

from ..numerics import Array, compiled

MIN_SPAN = 2.0  # in z

# The frequencies start _FINE times their final spacing apart, and widen over about _RAMP steps.
# The final spacing is that of a Fourier series with the period _PERIOD times the span.
_PERIOD, _FINE, _RAMP = 1.5, 0.15, 1.5


def kernel(z1: Array, z2: Array, amplitude: float, length: float) -> Array:
    """The covariance amplitude^2 (1 + s + s^2 / 3) exp(-s), with s = sqrt(5) |z1 - z2| / length.

    Parameters
    ----------
    z1, z2
        The redshifts of the matrix's rows, and of its columns.
    amplitude, length
        The standard deviation of the process, and its correlation length in z.
    """
    s = math.sqrt(5) * np.abs(np.subtract.outer(z1, z2)) / length
    return amplitude**2 * (1 + s + s * s / 3) * np.exp(-s)


class Waves:
    """The waves cos(w_0 z), sin(w_0 z), cos(w_1 z), ... whose random sum is the process.

    The frequencies are a quadrature rule for k(r) = Int S(w) cos(w r) dw. They do not depend on
    the amplitude or the length, which only weigh the waves; and more modes only add waves. See
    "Priors" in docs/method.md.

    Parameters
    ----------
    n_modes
        The number of waves.
    span
        The largest redshift at which they must stand for the process. It is raised to MIN_SPAN.
    """

    def __init__(self, n_modes: int, span: float) -> None:
        self.span = max(span, MIN_SPAN)
        spacing = 2 * np.pi / (_PERIOD * self.span)
        steps = (np.arange(n_modes) // 2 + 0.5) / _RAMP
        growth = _FINE * np.sinh(steps)
        self.frequencies = spacing * _RAMP * np.arcsinh(growth)
        self._bandwidths = spacing * _FINE * np.cosh(steps) / np.hypot(1, growth)
        self._phases = np.arange(n_modes) % 2 * np.pi / 2

    def __call__(self, z: Array) -> Array:
        """The waves at the redshifts z, indexed [z, wave]."""
        return np.cos(np.outer(z, self.frequencies) - self._phases)

    def scales(self, amplitude: float, length: float) -> Array:
        """The standard deviation of each coefficient, for the `kernel` with these arguments."""
        return wave_scales(self.frequencies, self._bandwidths, amplitude, length)

    def kernel_error(self, length: float) -> float:
        """The waves' largest error in the covariance, over the variance, for this length in z."""
        z = np.linspace(0, self.span, 513)
        waves = self(z) * self.scales(1, length)
        return float(np.abs(waves @ waves[0] - kernel(z, z[:1], 1, length)[:, 0]).max())


@compiled
def wave_scales(frequencies: Array, bandwidths: Array, amplitude: float, length: float) -> Array:
    """The standard deviation of each wave's coefficient, from the Matern-5/2 spectrum.

    Parameters
    ----------
    frequencies, bandwidths
        Each wave's angular frequency, and the width of the spectrum that it stands for.
    amplitude, length
        The standard deviation of the process, and its correlation length.
    """
    q = math.sqrt(5) / length  # S = amplitude^2 (16 / 3 pi) q^5 / (q^2 + w^2)^3
    power = 16 / (3 * math.pi * q) * (q * q / (q * q + frequencies**2)) ** 3
    return amplitude * np.sqrt(power * bandwidths)
