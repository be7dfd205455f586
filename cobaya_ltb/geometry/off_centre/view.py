"""The sky of an observer off the centre, in users' units."""

import math
from copy import copy
from functools import cache
from typing import Any, NamedTuple, TypeVar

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


class Sight(NamedTuple):
    """What lies on rays, each as an array [point, ray]. Units are internal: see `units`.

    Attributes
    ----------
    D, H, rho
        The angular diameter distance, the expansion rate along the ray, and the density.
    across, along
        The BAO scales, over r_d / (1 + z).
    velocity
        That of the dust against the CMB, along the ray and over c. Positive recedes.
    """

    D: Array
    H: Array
    rho: Array
    across: Array
    along: Array
    velocity: Array


class View:
    """What an observer who moves with the dust sees today, as `Spacetime.seen_from` returns it.

    The sky is symmetric about the direction of the centre, from which theta is measured. Redshifts
    and angles are in the observer's own frame. See "Rays" in docs/off_centre_method.md.

    Attributes
    ----------
    speed : float
        The observer's speed against the CMB in km/s, positive away from the centre.
    z_max : float
        That of the spacetime.
    towards_centre : Array
        The centre's direction, as a unit vector on Galactic axes. A theory sets it.
    """

    speed, z_max = 0.0, 0.0
    towards_centre: Array = np.array([0.0, 0.0, 1.0])
    _temperature, _margin = np.zeros(1), _ROUNDING

    def facing(self: "_View", direction: Array) -> "_View":
        """The same view, with the centre along a vector `direction` on Galactic axes."""
        turned = copy(self)
        turned.towards_centre = direction / math.sqrt(direction @ direction)
        return turned

    def distance(self, z: ArrayLike, cos_theta: ArrayLike) -> Array:
        """The angular diameter distance, in Mpc.

        Parameters
        ----------
        z
            Redshifts in the observer's own frame, from 0 to `z_max`. For those of a catalogue, in
            the CMB's frame, use `distance_in_cmb_frame`.
        cos_theta
            The cosine of the angle from the centre's direction. It is broadcast against `z`.

        Raises
        ------
        InputError
            If either is out of range.
        """
        log_u, cosines = np.broadcast_arrays(self._log_u(z), _cosines(cos_theta))
        return LENGTH * self._distance(log_u.flatten(), cosines.flatten()).reshape(log_u.shape)

    def own_redshift(self, z_cmb: ArrayLike, cos_theta: ArrayLike) -> Array:
        """The observer's redshift for `z_cmb`, in the CMB's frame, at `cos_theta`."""
        beta = self.speed / C_KM_S
        return np.add(1, z_cmb) * (1 + beta * _cosines(cos_theta)) / math.sqrt(1 - beta * beta) - 1

    def distance_in_cmb_frame(self, z_cmb: ArrayLike, cos_theta: ArrayLike) -> Array:
        """D in Mpc at `z_cmb` and `cos_theta`, with D and the redshift in the CMB's frame."""
        z = self.own_redshift(z_cmb, cos_theta)
        return self.distance(z, cos_theta) * (1 + z) / np.add(1, z_cmb)

    def _distance(self, log_u: Array, cosines: Array) -> Array:
        raise NotImplementedError

    def temperature(self, cos_theta: ArrayLike) -> Array:
        """The CMB's temperature over its mean on the sky, less 1.

        Parameters
        ----------
        cos_theta
            The cosine of the angle from the centre's direction.
        """
        return chebyshev.chebval(_cosines(cos_theta), self._temperature)

    def reaches(self, z: Any) -> Any:
        """Whether the rays reach `z`. They go a little beyond `z_max`, for a change of frame."""
        return (z >= 0) & (z <= (1 + self.z_max) * math.exp(self._margin) - 1)

    def _log_u(self, z: ArrayLike) -> Array:
        z = np.asarray(z, dtype=float)
        if not self.reaches(z).all():
            raise InputError(
                f"z = {z[~self.reaches(z)][0]:g} is outside this view. Keep z between 0 "
                f"and z_max = {self.z_max:.7g}, or solve to a higher redshift."
            )
        return np.log1p(z)


_View = TypeVar("_View", bound=View)


class IsotropicView(View):
    """That of the centre, or of any place in FLRW: the cone of a `grid` and its `fields`."""

    def __init__(self, grid: Grid, fields: Fields) -> None:
        self._grid, self._fields, self.z_max = grid, fields, math.expm1(grid.edges.item(-1))

    def _distance(self, log_u: Array, cosines: Array) -> Array:
        return log_u * self._grid.interpolate(self._fields.D_over_x[None], log_u)[0]


class TracedView(View):
    """That of any shell, from a fan of rays.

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
    weights
        Those of the rays in a mean over the sky.
    log_u
        The ends of the rays' steps in ln(1 + z).
    u_last
        The 1 + z at which the last shell, as it is on the centre's cone, would have the CMB's mean
        temperature. It takes the place of 1 + z_max in the densities of the exterior.
    leaving
        What `geodesics.leaving` gives.
    """

    _margin = geodesics.MARGIN

    def __init__(
        self, grid: Grid, fields: Fields, omlh2: float, x: float, tolerance: float
    ) -> None:
        self.z_max = math.expm1(grid.edges.item(-1))
        self._shells = geodesics.Shells.of(grid, fields, omlh2, tolerance)
        for degree in _DEGREES:
            cosines, self._to_series, self.weights = _fan(degree)
            allowed = max(tolerance, geodesics.KINK_TOLERANCE * (degree == _DEGREES[-1]))
            tails = self._to_series[-max(2, degree // 6) :]
            status, self.log_u, self._steps = geodesics.trace(
                self._shells, x, cosines, tails, tolerance / 10, allowed
            )
            if status != geodesics.TOO_FEW_RAYS:
                break
        else:
            raise Rejection(UNRESOLVED)
        require(status)
        self._series = self._steps[..., geodesics.DISTANCE] @ self._to_series.T
        self.leaving = geodesics.leaving(self._shells, self.log_u, self._steps)
        # Outside the last shell (1 + z) a is constant on a ray, and is inversely as its T.
        redshifts = math.exp(self.log_u[-1]) * self.leaving[0]
        self.u_last = 1 / float(self.weights @ (1 / redshifts))
        self._temperature = self._to_series @ (self.u_last / redshifts - 1)
        dipole = 3 * (self.weights * cosines) @ redshifts / (self.weights @ redshifts)
        self.speed = C_KM_S * float(dipole)
        self._ruler = fields.mean_rho.item(-1) ** (1 / 3) / self.u_last
        self._seen: dict[bytes, Sight] = {}

    def _distance(self, log_u: Array, cosines: Array) -> Array:
        return geodesics.distances(self.log_u, self._series, log_u, cosines)

    def mean_distance(self, z: Array) -> Array:
        """The mean over the sky of the angular diameter distance at redshifts `z`, in Mpc."""
        log_u, series = self._log_u(z).ravel(), self._steps[..., geodesics.DISTANCE] @ self.weights
        D = geodesics.distances(self.log_u, series[..., None], log_u, np.zeros(len(log_u)))
        return LENGTH * D.reshape(np.shape(z))

    def sight(self, z: Array) -> Sight:
        """What lies on each ray at the redshifts `z`. A product with `weights` is a sky mean."""
        if (key := z.tobytes()) not in self._seen:
            log_u, rows = np.unique(self._log_u(z).ravel(), return_inverse=True)
            seen = geodesics.observe(self._shells, self.log_u, self._steps, log_u)
            seen[geodesics.SEEN_ACROSS : geodesics.SEEN_ALONG + 1] *= (
                self._ruler * np.exp(log_u)[:, None]
            )
            self._seen[key] = Sight(*seen[:, rows])
        return self._seen[key]

    def along(self, values: Array, cosines: Array) -> Array:
        """Interpolate `values`, indexed [point, ray], to one of the `cosines` for each point."""
        return chebyshev.chebval(cosines, self._to_series @ values.T, tensor=False)


def _cosines(cos_theta: ArrayLike) -> Array:
    cosines = np.asarray(cos_theta, dtype=float)
    if not np.abs(cosines).max(initial=0) <= 1 + _ROUNDING:
        raise InputError("'cos_theta' must lie between -1 and 1. Give the cosine, not the angle.")
    return cosines
