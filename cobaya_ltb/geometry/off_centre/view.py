"""The sky of an observer off the centre, in users' units."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics import Array
from ..cone import Fields
from ..grid import Grid
from ..rejection import UNRESOLVED, Rejection, require
from ..units import C_KM_S, LENGTH
from . import geodesics

_DEGREES = (6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)  # of the series in cos(theta)
_ROUNDING = 1e-9


class _Fan(NamedTuple):
    """Rays at even angles, and the matrices from values on them to a Chebyshev series and mean."""

    cosines: Array
    to_series: Array
    weights: Array


@cache
def _fan(degree: int) -> _Fan:
    cosines = np.cos(np.linspace(0, np.pi, degree + 1))
    to_series = np.linalg.inv(chebyshev.chebvander(cosines, degree))
    return _Fan(cosines, to_series, 1 / (1 - np.arange(0, degree + 1, 2) ** 2) @ to_series[::2])


class View:
    """What an observer who moves with the dust sees today, as `Spacetime.seen_from` returns it.

    The sky is symmetric about the direction of the centre, from which theta is measured. Redshifts
    and angles are in the observer's own frame. See "Rays" in docs/off_centre.md.

    Parameters
    ----------
    grid, fields, omlh2
        Those of the `Spacetime`.
    x
        The observer's shell, by its ln(1 + z) on the centre's cone.
    tolerance
        The relative error in D to aim for.

    Attributes
    ----------
    speed : float
        The observer's speed against the CMB in km/s, positive away from the centre.
    z_max : float
        That of the spacetime.
    """

    def __init__(
        self, grid: Grid, fields: Fields, omlh2: float, x: float, tolerance: float
    ) -> None:
        self.grid, self.fields, self.omlh2 = grid, fields, omlh2
        self.z_max = math.expm1(grid.edges.item(-1))
        self._shells = geodesics.Shells.of(grid, fields, omlh2, tolerance)
        for degree in _DEGREES:
            cosines, to_series, self.weights = self._fan = _fan(degree)
            allowed = max(tolerance, geodesics.KINK_TOLERANCE * (degree == _DEGREES[-1]))
            tails = to_series[-max(2, degree // 6) :]
            status, self.log_u, self._steps = geodesics.trace(
                self._shells, x, cosines, tails, tolerance / 10, allowed
            )
            if status != geodesics.TOO_FEW_RAYS:
                break
        else:
            raise Rejection(UNRESOLVED)
        require(status)
        self._series = self._steps[..., geodesics.DISTANCE] @ to_series.T
        self.leaving = geodesics.leaving(self._shells, self.log_u, self._steps)
        # Outside the last shell (1 + z) a is constant on a ray, and is inversely as its T.
        redshifts = math.exp(self.log_u[-1]) * self.leaving[0]
        self.u_last = 1 / float(self.weights @ (1 / redshifts))
        self._temperature = to_series @ (self.u_last / redshifts - 1)
        dipole = 3 * (self.weights * cosines) @ redshifts / (self.weights @ redshifts)
        self.speed = C_KM_S * float(dipole)

    def distance(self, z: ArrayLike, cos_theta: ArrayLike) -> Array:
        """The angular diameter distance, in Mpc.

        Parameters
        ----------
        z
            Redshifts, from 0 to `z_max`.
        cos_theta
            The cosine of the angle from the centre's direction. It is broadcast against `z`.

        Raises
        ------
        InputError
            If either is out of range.
        """
        log_u, cosines = np.broadcast_arrays(self._log_u(z), _cosines(cos_theta))
        D = geodesics.distances(self.log_u, self._series, log_u.flatten(), cosines.flatten())
        return LENGTH * D.reshape(log_u.shape)

    def temperature(self, cos_theta: ArrayLike) -> Array:
        """The CMB's temperature over its mean on the sky, less 1.

        Parameters
        ----------
        cos_theta
            The cosine of the angle from the centre's direction.
        """
        return chebyshev.chebval(_cosines(cos_theta), self._temperature)

    def _log_u(self, z: ArrayLike) -> Array:
        z = np.asarray(z, dtype=float)
        end = (1 + self.z_max) * math.exp(geodesics.MARGIN) - 1
        if not (z.min(initial=0) >= 0 and z.max(initial=0) <= end):
            raise InputError(
                f"z = {z[~((z >= 0) & (z <= end))][0]:g} is outside this view. Keep z between 0 "
                f"and z_max = {self.z_max:.7g}, or solve to a higher redshift."
            )
        return np.log1p(z)


def _cosines(cos_theta: ArrayLike) -> Array:
    cosines = np.asarray(cos_theta, dtype=float)
    if not np.abs(cosines).max(initial=0) <= 1 + _ROUNDING:
        raise InputError("'cos_theta' must lie between -1 and 1. Give the cosine, not the angle.")
    return cosines
