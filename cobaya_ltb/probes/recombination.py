"""The sound horizon and the redshift of last scattering, from a fit to CAMB.

The fit holds for standard recombination, T = 2.7255 K, N_eff = 3.044 and one neutrino of 0.06 eV.
"""

import math
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry import Rejection
from ..numerics import Array, compiled

NEUTRINO = 0.000645  # its share of Omega_m h^2
OMMH2, OMBH2, MAX_CURVATURE = (0.04, 0.6), (0.015, 0.03), 10.0
DEGREES = (7, 4)  # in ommh2 and in ombh2
TABLE = Path(__file__).parent / "data" / "recombination.txt"

# Chebyshev coefficients in ln ommh2 and ln ombh2: of the logarithms of three scales in flat space,
# and then of their slopes with the ratio omkh2 / ommh2.
_R_STAR, _U_STAR, _R_DRAG = range(3)
_SERIES = np.loadtxt(TABLE)[:, 2:].reshape(DEGREES[0] + 1, DEGREES[1] + 1, 6).copy()


class OutsideFit(InputError):
    """An early universe for which the fit does not hold."""


# A spacetime that the theory accepts, but for which a probe has no prediction.
UNPREDICTABLE = (Rejection, OutsideFit)


def early_scales(ommh2: float, ombh2: float, omkh2: float) -> tuple[float, float, float]:
    """The sound horizons and the redshift of last scattering. See "The CMB" in docs/probes.md.

    Parameters
    ----------
    ommh2, ombh2, omkh2
        Omega h^2 of all matter, of baryons and of curvature.

    Returns
    -------
    The comoving sound horizon at last scattering in Mpc, 1 + z there, and r_d in Mpc.

    Raises
    ------
    OutsideFit
        Beyond OMMH2 or OMBH2, or if |omkh2| is above MAX_CURVATURE times ommh2.
    """
    if not (
        OMMH2[0] <= ommh2 <= OMMH2[1]
        and OMBH2[0] <= ombh2 <= OMBH2[1]
        and abs(omkh2) <= MAX_CURVATURE * ommh2
    ):
        raise OutsideFit(
            f"The early universe has Omega_m h^2 = {ommh2:.4g}, ombh2 = {ombh2:.4g} and "
            f"Omega_k h^2 = {omkh2:.4g}. The fit to CAMB needs Omega_m h^2 within {OMMH2}, "
            f"ombh2 within {OMBH2}, and |Omega_k| below {MAX_CURVATURE:g} Omega_m."
        )
    return _evaluate(_SERIES, float(ommh2), float(ombh2), omkh2 / ommh2)


@compiled
def _scaled_log(value: float, ends: tuple[float, float]) -> float:
    """ln(value), scaled to run from -1 to 1 between the ends."""
    return 2 * math.log(value / ends[0]) / math.log(ends[1] / ends[0]) - 1


@compiled
def _evaluate(
    series: Array, ommh2: float, ombh2: float, ratio: float
) -> tuple[float, float, float]:
    x, y = _scaled_log(ommh2, OMMH2), _scaled_log(ombh2, OMBH2)
    r_star = u_star = r_drag = 0.0
    T_i, T_before = 1.0, x
    for i in range(series.shape[0]):
        T_j, T_j_before = 1.0, y
        for j in range(series.shape[1]):
            flat, slope = series[i, j, :3], series[i, j, 3:]
            r_star += T_i * T_j * (flat[_R_STAR] + ratio * slope[_R_STAR])
            u_star += T_i * T_j * (flat[_U_STAR] + ratio * slope[_U_STAR])
            r_drag += T_i * T_j * (flat[_R_DRAG] + ratio * slope[_R_DRAG])
            T_j, T_j_before = 2 * y * T_j - T_j_before, T_j
        T_i, T_before = 2 * x * T_i - T_before, T_i
    return math.exp(r_star), math.exp(u_star), math.exp(r_drag)
