"""The two priors on H(z), here in units of 100 km/s/Mpc, and rho(z)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..numerics import Array
from .matern import Waves
from .regression import Observations, Regression

Curve = Callable[[Array], Array]

_OMMH2, _OMLH2 = 0.147, 0.343  # flat LCDM with H0 = 70 and Omega_m = 0.3
_SETTLED = 1.0  # km/s/Mpc


def lcdm_density(z: Array) -> Array:
    return _OMMH2 * (1 + z) ** 3


def lcdm_hubble(z: Array) -> Array:
    return np.sqrt(lcdm_density(z) + _OMLH2)


def tabulated_density(z: Array, rho: Array) -> Curve:
    """A not-a-knot cubic spline of ln rho in ln(1 + z)."""
    spline = CubicSpline(np.log1p(z), np.log(rho))
    return lambda z: np.exp(spline(np.log1p(z)))


@dataclass(frozen=True)
class Tabulated:
    """A prior at fixed redshifts: (H, rho), or their logarithms, is mean + basis @ coefficients."""

    mean: Array
    basis: Array
    logarithmic: bool

    def __call__(self, coefficients: Array) -> Array:
        values = self.mean + self.basis.dot(coefficients)
        if self.logarithmic:
            values = np.exp(np.minimum(values, 700.0))  # the solver rejects it; inf would warn
        return values.reshape(2, -1)


@dataclass(frozen=True)
class FunctionPrior:
    """Independent Gaussian processes for H and rho, or for their logarithms."""

    waves: Waves
    means: tuple[Curve, Curve]
    bases: tuple[Curve, Curve]
    logarithmic: bool

    def at(self, z: Array) -> Tabulated:
        H, rho = (basis(z) for basis in self.bases)
        mean = np.concatenate([mean(z) for mean in self.means])
        basis = np.block([[H, np.zeros_like(rho)], [np.zeros_like(H), rho]])
        return Tabulated(np.log(mean) if self.logarithmic else mean, basis, self.logarithmic)


def lognormal_prior(n_modes: int, z_max: float, rho_mean: Curve = lcdm_density) -> FunctionPrior:
    """ln H and ln rho about LCDM. The coefficients are the latents times `waves.scales`."""
    waves = Waves(n_modes, z_max)
    return FunctionPrior(waves, (lcdm_hubble, rho_mean), (waves, waves), logarithmic=True)


def paper_prior(
    n_modes: int,
    z_max: float,
    hubble: Regression,
    rho_amplitude: float,
    rho_length: float,
    rho_mean: Curve = lcdm_density,
    rho_data: Observations | None = None,
) -> FunctionPrior:
    """Section 4.1 of the paper. `hubble` is in km/s/Mpc; the coefficients are the latents."""
    if rho_data is None:  # the paper's artificial observations, which lie on the mean
        z = np.linspace(0, 2, 50)
        residuals = Observations(z, np.zeros_like(z), 0.4 * _OMMH2 * (1 + z) ** 4)
    else:
        residuals = rho_data._replace(value=rho_data.value - rho_mean(rho_data.z))
    density = Regression(residuals, rho_amplitude, rho_length)
    reach = max(z_max, float(hubble.data.z.max()), float(residuals.z.max()))
    waves = Waves(n_modes, max(reach, hubble.length / 2, rho_length / 2))
    H_mean, H_basis, rho_shift = hubble.mean(_SETTLED), hubble.basis(waves), density.mean()
    return FunctionPrior(
        waves,
        (lambda z: H_mean(z) / 100, lambda z: rho_mean(z) + rho_shift(z)),
        (lambda z: H_basis(z) / 100, density.basis(waves)),
        logarithmic=False,
    )
