"""Last scattering, in the FLRW universe that continues the last shell.

That universe has omega_m = m / u^3, omega_k = (H_perp^2 - m - L) / u^2 and the same L. Its radial
distance to last scattering, radiation included, is shifted by what the interior does to the last
shell's: the radial distance that corresponds to u D, less that of the same universe of dust alone.
Radiation is taken out of L, as in CAMB, so that it leaves H0 as it is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..geometry import Reason, Rejection, Spacetime
from ..geometry.units import LENGTH
from ..numerics import compiled
from .recombination import NEUTRINO, early_scales

_PHOTONS = 2.47298e-5  # Omega h^2 at 2.7255 K
_SPECIES = _PHOTONS * 7 / 8 * (4 / 11) ** (4 / 3) * 3.044 / 3
_RADIATION = _PHOTONS + 2 * _SPECIES
_TURNOVER = 1.83  # of the massive neutrino's density, from Komatsu et al. 2011
_RULE = np.array(leggauss(24))


class LastScattering(NamedTuple):
    thetastar: float  # times 100
    rdrag: float  # Mpc
    ommh2: float


def exterior(spacetime: Spacetime) -> tuple[float, float]:
    """Its omega_m and omega_k."""
    u, m = 1 + spacetime.z_max, spacetime.fields.mean_rho.item(-1)
    return m / u**3, (spacetime.fields.H_perp.item(-1) ** 2 - m - spacetime.omlh2) / u**2


def sound_horizon(spacetime: Spacetime, ombh2: float) -> float:
    """r_d in Mpc."""
    ommh2, omkh2 = exterior(spacetime)
    return early_scales(ommh2, ombh2, omkh2)[2]


def last_scattering(spacetime: Spacetime, ombh2: float) -> LastScattering:
    """Raises `OutsideFit`, an `InputError`, beyond the densities that were fitted to CAMB."""
    (ommh2, omkh2), fields, u = exterior(spacetime), spacetime.fields, 1 + spacetime.z_max
    r_star, u_star, r_drag = early_scales(ommh2, ombh2, omkh2)
    D = math.log(u) * fields.D_over_x.item(-1)
    gradient = fields.D_prime.item(-1) / u + D * fields.H_perp.item(-1)
    distance = _transverse_distance(ommh2, omkh2, spacetime.omlh2, u, u_star, u * D, gradient)
    if not distance > 0:
        raise Rejection(Reason.caustic if distance <= 0 else Reason.no_big_bang)
    return LastScattering(100 * r_star / (LENGTH * distance), r_drag, ommh2)


@compiled
def _radial_distance(m: float, k: float, L: float, u_end: float, radiation: bool) -> float:
    """Int du / H from u = 1, over s = u^(-1/2), in which it is smooth."""
    half, total = (1 - 1 / math.sqrt(u_end)) / 2, 0.0
    for q in range(_RULE.shape[1]):
        a = (1 - half * (1 + _RULE[0, q])) ** 2
        density = m + a * (k + L * a * a)
        if radiation:
            boost = (1 + (_SPECIES / (NEUTRINO * a)) ** _TURNOVER) ** (1 / _TURNOVER)
            density += _RADIATION * (1 / a - a**3) + NEUTRINO * (boost - 1)
        total += _RULE[1, q] / math.sqrt(density)
    return 2 * half * total


@compiled
def _transverse_distance(
    m: float, k: float, L: float, u_last: float, u_star: float, r: float, gradient: float
) -> float:
    root = max(math.sqrt(abs(k)), 1e-9)
    radial = (math.asinh(root * r) if k > 0 else math.atan2(root * r, gradient)) / root
    radial += _radial_distance(m, k, L, u_star, True) - _radial_distance(m, k, L, u_last, False)
    return (math.sinh(root * radial) if k > 0 else math.sin(root * radial)) / root
