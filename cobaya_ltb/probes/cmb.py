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
from scipy.optimize import brentq

from ..geometry import Reason, Rejection, Spacetime, View, observables
from ..geometry.dark_energy import DarkEnergySpacetime
from ..geometry.off_centre.view import TracedView
from ..geometry.units import HUBBLE, LENGTH
from ..numerics import Array, compiled
from .recombination import NEUTRINO, OutsideFit, early_scales

_PHOTONS = 2.47298e-5  # Omega h^2 at 2.7255 K
_NEUTRINO_SPECIES = _PHOTONS * 7 / 8 * (4 / 11) ** (4 / 3) * 3.044 / 3  # one, while it is massless
_RADIATION = _PHOTONS + 2 * _NEUTRINO_SPECIES
_TURNOVER = 1.83  # of the massive neutrino's density, from Komatsu et al. 2011
_POINTS, _WEIGHTS = (values.copy() for values in leggauss(24))
_NO_EXCESS: Array = np.zeros(len(_POINTS))  # of dark energy over Lambda, at those points
_EARLY_SHARE = 1e-3  # of dark energy at last scattering; it changes r_d by a fifth of that


class LastScattering(NamedTuple):
    """What the CMB measures of a spacetime, as `last_scattering` returns it.

    Attributes
    ----------
    thetastar
        100 times the angle of the sound horizon at last scattering, in radians.
    rdrag
        The comoving sound horizon at the drag epoch, r_d, in Mpc.
    ommh2
        Omega_m h^2 of the exterior, with baryons and the massive neutrino.
    """

    thetastar: float
    rdrag: float
    ommh2: float


def exterior(spacetime: Spacetime, view: View | None = None) -> tuple[float, float]:
    """Omega_m h^2 and Omega_k h^2 of the FLRW universe that continues a spacetime's last shell.

    They hold when the CMB has the mean temperature that it has at the centre, or in a `view`.
    """
    m, K = observables.exterior(spacetime.grid, spacetime.dust.fields, spacetime.omlh2)
    ratio = (1 + spacetime.z_max) / view.u_last if isinstance(view, TracedView) else 1.0
    return m * ratio**3, K * ratio**2


def _early_universe(
    spacetime: Spacetime, ombh2: float, view: View | None
) -> tuple[float, float, float]:
    """r_star, 1 + z_star and r_d, from a fit that has no dark energy at those times."""
    ommh2, omkh2 = exterior(spacetime, view)
    r_star, u_star, r_drag = early_scales(ommh2, ombh2, omkh2)
    if isinstance(spacetime, DarkEnergySpacetime):
        share = spacetime.omlh2 * spacetime.density(np.array(u_star)) / (ommh2 * u_star**3)
        if share > _EARLY_SHARE:
            raise OutsideFit(
                f"Dark energy is {share:.2%} of the matter at last scattering, which changes the "
                "sound horizon. Use CAMB for such models."
            )
    return r_star, u_star, r_drag


def sound_horizon(spacetime: Spacetime, ombh2: float, view: View | None = None) -> float:
    """The comoving sound horizon at the drag epoch, r_d, in Mpc.

    See "The CMB" in docs/probes.md.

    Parameters
    ----------
    spacetime
        Beyond its `z_max` the universe is taken to be FLRW, so any void should have ended there.
    ombh2
        Omega_b h^2, from 0.015 to 0.03.
    view
        That of an observer off the centre, from `Spacetime.seen_from`.

    Raises
    ------
    InputError
        As its subclass `OutsideFit`, if `ombh2` or the exterior is outside the fit to CAMB.
    """
    return _early_universe(spacetime, ombh2, view)[2]


def last_scattering(spacetime: Spacetime, ombh2: float, view: View | None = None) -> LastScattering:
    """The CMB's acoustic angle, the sound horizon and the early matter density of a spacetime.

    See "The CMB" in docs/probes.md.

    Parameters
    ----------
    spacetime
        Beyond its `z_max` the universe is taken to be FLRW, so any void should have ended there.
    ombh2
        Omega_b h^2, from 0.015 to 0.03.
    view
        That of an observer off the centre, from `Spacetime.seen_from`. The result is then the mean
        over that observer's sky.

    Returns
    -------
    A `LastScattering`, with `thetastar`, `rdrag` and `ommh2`.

    Raises
    ------
    InputError
        As its subclass `OutsideFit`, if `ombh2` or the exterior is outside the fit to CAMB.
    Rejection
        If the exterior has no big bang, or light refocuses before last scattering.
    """
    (ommh2, omkh2), fields = exterior(spacetime, view), spacetime.dust.fields
    (r_star, u_star, r_drag), u = _early_universe(spacetime, ombh2, view), 1 + spacetime.z_max
    L, excess = spacetime.omlh2, _NO_EXCESS
    if isinstance(spacetime, DarkEnergySpacetime):
        excess = L * (spacetime.density(1 / _scale_factors(u_star)) - 1)
    D = math.log(u) * fields.D_over_x.item(-1)
    G = fields.D_prime.item(-1) / u + D * fields.H_perp.item(-1)
    if isinstance(view, TracedView):
        distances = _along_rays(ommh2, omkh2, L, excess, view.u_last, u_star, view.leaving)
        distance = float(view.weights @ distances)
    else:
        distance = _transverse_distance(ommh2, omkh2, L, excess, u, u_star, u * D, G)
    if not distance > 0:
        raise Rejection(Reason.caustic if distance <= 0 else Reason.no_big_bang)
    return LastScattering(100 * r_star / (LENGTH * distance), r_drag, ommh2)


def flrw_hubble(thetastar: float, ommh2: float, ombh2: float, omkh2: float) -> float:
    """H0, in km/s/Mpc, of the FLRW universe that has this acoustic angle and these densities.

    Parameters
    ----------
    thetastar
        100 times the angle of the sound horizon at last scattering, in radians.
    ommh2, ombh2, omkh2
        Omega h^2 of all matter, of baryons and of curvature. Lambda makes up the rest.

    Raises
    ------
    InputError
        As its subclass `OutsideFit`, if no H0 from 10 to 300 gives that angle.
    """
    r_star, u_star, _ = early_scales(ommh2, ombh2, omkh2)

    def excess(h: float) -> float:
        L = h * h - ommh2 - omkh2
        distance = _transverse_distance(ommh2, omkh2, L, _NO_EXCESS, 1.0, u_star, 0.0, 1.0)
        return thetastar * LENGTH * distance - 100 * r_star

    if not excess(0.1) > 0 > excess(3.0):
        raise OutsideFit(f"No H0 from 10 to 300 gives 100 theta_* = {thetastar:.5g}.")
    return HUBBLE * brentq(excess, 0.1, 3.0)


@compiled
def _scale_factors(u_end: float) -> Array:
    """The nodes of an integral from u = 1, over s = u^(-1/2), in which 1 / H is smooth."""
    return (1 - (1 - 1 / math.sqrt(u_end)) / 2 * (1 + _POINTS)) ** 2


@compiled
def _radial_distance(
    m: float, K: float, L: float, excess: Array, u_end: float, dust_only: bool
) -> float:
    """Int du / H from u = 1. Unless `dust_only`, with radiation and dark energy's `excess`."""
    total = 0.0
    for q, a in enumerate(_scale_factors(u_end)):
        density = m + a * (K + L * a * a)
        if not dust_only:
            density += excess[q] * a**3
            relativistic = _NEUTRINO_SPECIES / (NEUTRINO * a)
            boost = (1 + relativistic**_TURNOVER) ** (1 / _TURNOVER)
            density += _RADIATION * (1 / a - a**3) + NEUTRINO * (boost - 1)
        total += _WEIGHTS[q] / math.sqrt(density)
    return (1 - 1 / math.sqrt(u_end)) * total


@compiled
def _transverse_distance(
    m: float, K: float, L: float, excess: Array, u_last: float, u_star: float, r: float, G: float
) -> float:
    """To last scattering, given the last shell's r = u D and G = (dR/dr) / X."""
    root = max(math.sqrt(abs(K)), 1e-9)
    radial = (math.asinh(root * r) if K > 0 else math.atan2(root * r, G)) / root
    dust_only = _radial_distance(m, K, L, excess, u_last, True)
    radial += _radial_distance(m, K, L, excess, u_star, False) - dust_only
    return (math.sinh(root * radial) if K > 0 else math.sin(root * radial)) / root


@compiled
def _along_rays(
    m: float, K: float, L: float, excess: Array, u_last: float, u_star: float, leaving: Array
) -> Array:
    """The same for rays from off the centre. From where they end, r = u D obeys r'' = K r."""
    root, out = max(math.sqrt(abs(K)), 1e-9), np.empty(leaving.shape[1])
    whole = _radial_distance(m, K, L, excess, u_star, False)
    for n in range(len(out)):
        u = u_last / leaving[0, n]
        angle = root * (whole - _radial_distance(m, K, L, excess, u, True))
        even, odd = (
            (math.cosh(angle), math.sinh(angle)) if K > 0 else (math.cos(angle), math.sin(angle))
        )
        out[n] = u * leaving[1, n] * even + leaving[2, n] * odd / root
    return out
