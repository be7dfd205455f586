"""The H0 that a distance ladder would report, in km/s/Mpc.

It is the geometric mean, evenly in ln z over Z_RANGE, of the kinematic estimate

    (c z / D_L) [1 + (1 - q0) z / 2 - (1 - q0 - 3 q0^2 + j0) z^2 / 6]        q0 = -0.55, j0 = 1
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..geometry.cone import Fields
from ..geometry.grid import Grid
from ..geometry.off_centre.view import TracedView
from ..geometry.units import HUBBLE, LENGTH

Z_RANGE = (0.023, 0.15)
_Q0, _J0 = -0.55, 1.0
_RULE = leggauss(48)


class Ladder:
    """The ladder's H0 for any cone on one grid. See "Diagnostics" in docs/probes.md.

    Its logarithm is linear in that of D, so the weights are found once.

    Parameters
    ----------
    grid
        Panels in ln(1 + z), which must cover Z_RANGE.
    """

    def __init__(self, grid: Grid) -> None:
        s, weights = _RULE
        z = Z_RANGE[0] * (Z_RANGE[1] / Z_RANGE[0]) ** ((s + 1) / 2)
        series = 1 + (1 - _Q0) * z / 2 - (1 - _Q0 - 3 * _Q0**2 + _J0) * z * z / 6
        self._offset = weights @ np.log(HUBBLE * z * series / ((1 + z) ** 2 * np.log1p(z))) / 2
        self._z, self._rule = z, weights / 2
        self._weights = weights @ grid.interpolation_matrix(np.log1p(z)) / 2

    def __call__(self, fields: Fields) -> float:
        """H0 in km/s/Mpc, given a solved cone at the grid's nodes."""
        return math.exp(self._offset - self._weights.dot(np.log(fields.D_over_x)))

    def in_view(self, view: TracedView) -> float:
        """The same off the centre, from the mean distance over the sky of a `view`."""
        D_over_x = view.mean_distance(self._z) / (LENGTH * np.log1p(self._z))
        return math.exp(self._offset - self._rule.dot(np.log(D_over_x)))
