"""FLRW with evolving dark energy, in the form of a `Spacetime`. See docs/method.md."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from ..errors import InputError, number, positive
from ..numerics import Array
from .cone import ConeSolver, Fields
from .grid import Grid
from .observables import exterior, matter_diagnostic
from .off_centre.view import IsotropicView, View
from .rejection import CAUSTIC, EXPANSION, NO_BANG, Reason, Rejection, require
from .spacetime import LOCAL_GROUP_SPEED, PANEL_WIDTH, Spacetime
from .splines import as_vector
from .surfaces import Cone, Slice
from .units import HUBBLE, TIME, Z_LIMIT

_POINTS, _WEIGHTS = leggauss(32)
_ROOT_A = (1 + _POINTS) / 2  # the age is an integral over the root of the scale factor


class DarkEnergySpacetime(Spacetime):
    """A spacetime whose dark energy evolves. It is known on today's cone and slice only.

    It is exact if `dust` is homogeneous. Otherwise the two departures from LCDM are added, which
    holds to first order, and serves only for derivatives.

    Parameters
    ----------
    dust
        The spacetime with Lambda, and with the same densities today.
    density
        Takes an array of 1 + z, and returns the dark energy's density over today's.

    Attributes
    ----------
    settings
        The arguments of `dark_energy`, if that has made it.
    """

    def __init__(self, dust: Spacetime, density: Callable[[Array], Array]) -> None:
        self._dust, self.density = dust, density
        self.settings: dict[str, float] = {}
        grid, L = dust.grid, dust.omlh2
        m, K = exterior(grid, dust.fields, L)
        both = np.array([L * density(grid.u), np.full(len(grid.u), L)])
        evolving, constant = _flrw_rows(grid, m, K, both).swapaxes(0, 1)
        a = _ROOT_A**2
        a_dot_squared = m / a + K + L * a * a * np.array([density(1 / a), np.ones(len(a))])
        if not a_dot_squared.min() > 0:
            raise Rejection(NO_BANG)
        ages = TIME * a_dot_squared**-0.5 @ (_WEIGHTS * _ROOT_A)
        fields = Fields(dust.fields.rows + evolving - constant)
        self._adopt(grid, fields, L, dust.t0 + float(ages[0] - ages[1]))

    @property
    def dust(self) -> Spacetime:
        """The spacetime with Lambda from which it was made."""
        return self._dust

    def on(self, grid: Grid) -> Spacetime:
        """The same spacetime at the nodes of another `grid`."""
        return DarkEnergySpacetime(self.dust.on(grid), self.density)

    def cone(
        self, w: float | None = None, z: ArrayLike | None = None, v: ArrayLike | None = None
    ) -> Cone:
        """Today's cone at the points `z` or `v`, as for any `Spacetime`. `w` may only be `t0`."""
        self._require_today(self.t0 if w is None else w)
        own = super().cone(None, z, v)
        of_dust = self.dust.cone(z=own.z)  # the equations of these assume Lambda
        cone = replace(own, T2=of_dust.T2, _today=of_dust._today)
        Om = self.grid.interpolate(matter_diagnostic(self.grid, self.fields)[None], np.log1p(own.z))
        vars(cone)["Om"] = Om[0]
        return cone

    def slice(self, t: float, r: ArrayLike | None = None) -> Slice:
        """Today's shells `r` in Mpc, as for any `Spacetime`. The time `t` may only be `t0`."""
        self._require_today(t)
        shells = self.dust.slice(self.dust.t0, None if r is None else self._in_dust(r))
        scale = self.r_reach / self.dust.r_reach
        X = (1 + (shells.X**-2 - 1) * scale**2) ** -0.5
        return replace(shells, r=shells.r * scale, R=shells.R * scale, X=X, t=self.t0)

    def mean_density(self, t: float, r: ArrayLike) -> Array:
        """Today's inside the shells `r` in Mpc. The time `t` may only be `t0`."""
        self._require_today(t)
        return self.dust.mean_density(self.dust.t0, self._in_dust(r))

    def contrast(self, r: ArrayLike, background: float | None = None) -> Array:
        """Today's inside each `r` in Mpc, against the sphere `background` or the last shell."""
        outer = None if background is None else self._in_dust(background).item()
        return self.dust.contrast(self._in_dust(r), outer)

    def radius_of_speed(self, speed: float = LOCAL_GROUP_SPEED) -> float:
        """Where the matter first moves at `speed` in km/s against the CMB: nowhere, in FLRW."""
        return self.dust.radius_of_speed(speed)

    def seen_from(self, r: float, tolerance: float = 1e-7) -> View:
        """The view from `r` in Mpc, which in FLRW is that of the centre at any `tolerance`."""
        return IsotropicView(self.grid, self.fields)

    def _in_dust(self, r: ArrayLike) -> Array:
        return as_vector("r", r) * (self.dust.r_reach / self.r_reach)

    def _require_today(self, t: float) -> None:
        if not math.isclose(number("t", t), self.t0, rel_tol=1e-8):
            raise InputError("With evolving dark energy, only today's cone and slice are solved.")


def _flrw_rows(grid: Grid, m: float, K: float, vacuum: Array) -> Array:
    """The rows of `Fields` for each row of the dark energy's density, as [field, model, node]."""
    u, x = grid.u, grid.x
    rho = np.broadcast_to(m * u**3, vacuum.shape)
    if not (H_squared := rho + K * u * u + vacuum).min() > 0:
        raise Rejection(EXPANSION)
    H = np.sqrt(H_squared)
    A_prime = 2 * (H / u - H[:, :1])
    slopes = np.array([u, np.ones(len(u)), 1 / u])[:, None] / H
    radial, lookback, v, A = grid.integral(np.array([*slopes, A_prime * slopes[2]]))
    root = max(math.sqrt(abs(K)), 1e-9)
    sine, cosine = (np.sinh, np.cosh) if K > 0 else (np.sin, np.cos)
    D = sine(root * radial) / (root * u)
    if D[:, 1:].min() <= 0:
        raise Rejection(CAUSTIC)
    D_over_x = np.divide(D, x, out=1 / H, where=x > 0)
    D_prime = u * (cosine(root * radial) - H * D)
    return np.array([H, rho, D_over_x, D_prime, H, rho, lookback, v, A_prime, 1 + A])


@lru_cache(maxsize=8)
def _solver(z_max: float) -> ConeSolver:
    return ConeSolver(Grid.even(math.log1p(z_max), PANEL_WIDTH))


def dark_energy(
    H0: float = 70.0,
    omegam: float = 0.3,
    omegak: float = 0.0,
    w: float = -1.0,
    wa: float = 0.0,
    z_max: float = 2.0,
) -> Spacetime:
    """A homogeneous universe of dust and of dark energy with the equation of state w + wa (1 - a).

    Parameters
    ----------
    H0
        The expansion rate today, in km/s/Mpc.
    omegam, omegak
        Omega_m and Omega_k today. Dark energy makes up the rest.
    w, wa
        The equation of state today, and minus its slope in the scale factor a.
    z_max
        The redshift of the last shell, from 0.001 to 100.

    Returns
    -------
    The spacetime, on today's cone and slice only. Its `omlh2` is today's dark energy.

    Raises
    ------
    Rejection
        If w + wa is above 0, the universe has no big bang, or its cone refocuses before `z_max`.
    InputError
        If an argument is not a finite number in its range.
    """
    h2, solver = (positive("H0", H0) / HUBBLE) ** 2, _solver(number("z_max", z_max, 1e-3, Z_LIMIT))
    m, K, u = positive("omegam", omegam) * h2, number("omegak", omegak) * h2, solver.grid.u
    if number("w", w) + number("wa", wa) > 0:
        raise Rejection(Reason.early_dark_energy)
    L, rho = h2 - m - K, m * u**3
    status, fields = solver.solve(np.sqrt((rho + K * u * u + L).clip(0)), rho, L)
    require(status)
    spacetime = DarkEnergySpacetime(
        Spacetime.from_fields(solver.grid, fields, L),
        lambda u: np.exp(3 * (1 + w + wa) * np.log(u) - 3 * wa * (1 - 1 / u)),
    )
    spacetime.settings = {"H0": H0, "omegam": omegam, "omegak": omegak, "w": w, "wa": wa}
    return spacetime
