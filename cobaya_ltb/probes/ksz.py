"""The kSZ power and Compton y of gas that moves against the CMB, given a simultaneous big bang.

    d tau = 0.0691365 f_b (1 - Y/2) (rho / h) d ln u        y = 0.7 Int beta^2 d tau
    D_l = T^2 [l (l+1) / 2 pi] [16 pi^2 / (2l+1)^3] Int r dr (beta d tau/dr)^2 Delta^2(k, z)

Here r = u D, dr = c dz / H and k = (l + 1/2) / r. The gas is taken to be ionised and to follow the
matter, whose spectrum Delta^2 is that of one fixed LCDM model.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry import Reason, Rejection, Spacetime, flrw
from ..geometry.cone import D_OVER_X, H_RADIAL, RHO
from ..geometry.grid import Grid
from ..geometry.observables import velocity
from ..geometry.off_centre.view import TracedView
from ..geometry.units import C_KM_S, LENGTH
from ..numerics import Array, compiled
from .flows import H0, OMEGA_M, velocity_growth

K_RANGE, Z_LIMIT = (0.02, 200.0), 10.0  # of the table, in 1/Mpc; k is capped at the upper end
TABLE = Path(__file__).parent / "data" / "matter_spectrum.txt"

_SPECTRUM = np.loadtxt(TABLE)
_BARYON_FRACTION, _HELIUM_FRACTION = 0.156, 0.245
_OPACITY = 0.0691365 * _BARYON_FRACTION * (1 - _HELIUM_FRACTION / 2)
_ELL, _T_CMB = 3000, 2.7255e6  # in micro K
_POWER = _T_CMB**2 * _ELL * (_ELL + 1) * 8 * math.pi / (2 * _ELL + 1) ** 3
_GAUSS = (1 + np.array([-1, 1]) / 3**0.5) / 2  # two points in a step
_RMS_VELOCITY, _Z_REIONISED = 300.0, 7.7  # today's along a line, in km/s


def ksz_and_y(spacetime: Spacetime, view: TracedView | None = None) -> tuple[float, float]:
    """`ksz_power` and `compton_y` together; off the centre, their means over a `view`'s sky."""
    if view is None:
        grid = spacetime.grid
        beta = velocity(grid, spacetime.dust.fields, spacetime.omlh2, step=0.05)
        power, y = _on_cone(grid, spacetime.fields.rows, beta)
    else:
        ends = np.unique(view.log_u.clip(0, math.log1p(view.z_max)))
        x = (ends[:-1, None] + np.outer(np.diff(ends), _GAUSS)).ravel()
        seen, weights = view.sight(np.expm1(x)), np.outer(np.diff(ends).repeat(2) / 2, view.weights)
        if np.isnan(seen.velocity).any():
            raise Rejection(Reason.singular_shell)
        D, H, rho, _, _, beta = (part.ravel() for part in seen)
        x = x.repeat(len(view.weights))
        power, y = _integrals(x, weights.ravel(), D, H, rho, beta, _SPECTRUM)
    if math.isnan(power):
        raise InputError(
            f"kSZ is tabulated to z = {Z_LIMIT:g}, about where the gas turns neutral, and to "
            f"{(_ELL + 0.5) / K_RANGE[0]:.0f} Mpc. Lower z_max."
        )
    return power, y


def ksz_power(spacetime: Spacetime) -> float:
    """The kinetic Sunyaev-Zel'dovich power that a spacetime's radial flow adds to the CMB.

    See "kSZ and Compton y" in docs/probes.md.

    Parameters
    ----------
    spacetime
        It should have a simultaneous big bang. Velocities are measured against its last shell, and
        only the gas inside that counts.

    Returns
    -------
    D_l = l (l + 1) C_l / 2 pi at l = 3000, in micro K^2. It is 0 in FLRW.

    Raises
    ------
    InputError
        If the spacetime reaches beyond z = 10, where the table of the matter spectrum ends.
    Rejection
        If the last shell collapses before today.
    """
    return ksz_and_y(spacetime)[0]


def compton_y(spacetime: Spacetime) -> float:
    """The distortion of the CMB's spectrum by gas that moves against it.

    See "kSZ and Compton y" in docs/probes.md.

    Parameters
    ----------
    spacetime
        It should have a simultaneous big bang. Velocities are measured against its last shell, and
        only the gas inside that counts.

    Returns
    -------
    The Compton parameter y, which has no unit. It is 0 in FLRW.

    Raises
    ------
    InputError
        If the spacetime reaches beyond z = 10, where the table of the matter spectrum ends.
    Rejection
        If the last shell collapses before today.
    """
    return ksz_and_y(spacetime)[1]


@cache
def ordinary_ksz_power() -> float:
    """The kSZ power of LCDM's own flows since reionisation, for gas that follows the matter.

    It is the integral of `ksz_power` in one fixed model, with beta^2 the variance of the velocity
    along a line. See "kSZ and Compton y" in docs/probes.md.

    Returns
    -------
    D_l at l = 3000, in micro K^2.
    """
    lcdm = flrw(H0, OMEGA_M, z_max=_Z_REIONISED)
    grid = Grid.even(math.log1p(_Z_REIONISED), 0.1)
    rows = lcdm.fields.at(lcdm.grid, grid.x).rows
    growth = velocity_growth(grid.u - 1)
    beta = _RMS_VELOCITY / C_KM_S * growth / growth[0]
    return _on_cone(grid, rows, beta)[0]


def _on_cone(grid: Grid, rows: Array, beta: Array) -> tuple[float, float]:
    D = grid.x * rows[D_OVER_X]
    return _integrals(grid.x, grid.weights, D, rows[H_RADIAL], rows[RHO], beta, _SPECTRUM)


@compiled
def _spectrum(table: Array, k: float, x: float) -> float:
    """Delta^2, bilinear in its logarithm; NaN beyond the table."""
    rows, columns = table.shape
    i = x / math.log1p(Z_LIMIT) * (rows - 1)
    j = (
        math.log(min(k, K_RANGE[1]) / K_RANGE[0])
        / math.log(K_RANGE[1] / K_RANGE[0])
        * (columns - 1)
    )
    if not (i < rows - 1 + 1e-9 and j >= 0):
        return math.nan
    row, column = min(int(i), rows - 2), min(int(j), columns - 2)
    i, j = i - row, j - column
    early = (1 - j) * table[row + 1, column] + j * table[row + 1, column + 1]
    late = (1 - j) * table[row, column] + j * table[row, column + 1]
    return math.exp(late + i * (early - late))


@compiled
def _integrals(
    x: Array, weights: Array, D: Array, H: Array, rho: Array, beta: Array, table: Array
) -> tuple[float, float]:
    power = y = 0.0
    for i in np.flatnonzero(x):
        dtau_dx = _OPACITY * rho[i] / H[i]
        scattered = weights[i] * beta[i] * beta[i] * dtau_dx
        y += scattered
        k = (_ELL + 0.5) / (LENGTH * math.exp(x[i]) * D[i])
        power += scattered * dtau_dx * D[i] * H[i] * _spectrum(table, k, x[i])
    return _POWER * power, 0.7 * y
