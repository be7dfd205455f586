"""Functions of today's cone that the probes measure, at its nodes and in internal units.

The last shell is the one at z_max. Beyond it the universe is taken to be the FLRW one that
continues it. Each public function takes the `grid` in x = ln(1 + z), the solved `fields` at its
nodes and, where it needs it, L = Omega_Lambda h^2. The equations are in docs/probes.md.
"""

import math

import numpy as np

from ..numerics import Array, compiled
from .cone import D_OVER_X, H_PERP, LOOKBACK, MEAN_RHO, Fields
from .grid import ORDER, Grid, root_between, value_at
from .rejection import OK, SHELL_CROSSING, require
from .shells import advance

ACROSS, ALONG = range(2)  # the rows of `ruler`

_STEP = 0.02  # good to 1e-8


def exterior(grid: Grid, fields: Fields, L: float) -> tuple[float, float]:
    """Omega_m h^2 and Omega_k h^2 of the FLRW universe that continues the last shell."""
    u, m = math.exp(grid.edges.item(-1)), fields.mean_rho.item(-1)
    return m / u**3, (fields.H_perp.item(-1) ** 2 - m - L) / u**2


def ruler(grid: Grid, fields: Fields) -> Array:
    """The BAO scale across and along the line of sight, over r_d / (1 + z).

    It encloses a fixed mass. So with omega = m / u^3 on the last shell,

        across = u (omega / m)^(1/3)        along = across m / rho
    """
    m = fields.mean_rho
    across = grid.u / grid.u[-1] * np.cbrt(m[-1] / m)
    return np.array([across, across * m / fields.rho])


def velocity(grid: Grid, fields: Fields, L: float, step: float = 0.004) -> Array:
    """The velocity against the CMB over c, at each node: D (H_perp - H_out).

    H_out is the last shell's H_perp at the same time, to which it is moved in steps of `step` times
    its dynamical time. Raises `Rejection` if it collapses before today.
    """
    out = np.empty(len(grid.x))
    require(_velocity(grid.x, fields.rows, L, step, out))
    return out


@compiled
def _velocity(x: Array, fields: Array, L: float, step: float, out: Array) -> int:
    last = len(x) - 1
    a, a_dot, m = 1.0, fields[H_PERP, last], fields[MEAN_RHO, last]
    out[last] = 0.0
    for i in range(last - 1, -1, -1):
        dt = fields[LOOKBACK, i + 1] - fields[LOOKBACK, i]
        a, a_dot, _, _, status = advance(a, a_dot, a, a_dot, m, m, L, dt, step)
        if status != OK:
            return status
        out[i] = x[i] * fields[D_OVER_X, i] * (fields[H_PERP, i] - a_dot / a)
    return OK


def _over_x(grid: Grid, values: Array) -> Array:
    """A function that vanishes at the centre, over x."""
    return np.divide(values, grid.x, out=grid.derivative(values), where=grid.x > 0)


def curvature_diagnostic(grid: Grid, fields: Fields, L: float) -> Array:
    """Ok = [(D'/u + H D)^2 - 1] / (H0 u D)^2, with the factor D^2 taken out analytically."""
    excess, D_over_x = fields.H - fields.H_perp, fields.D_over_x
    G = fields.D_prime / grid.u + grid.x * D_over_x * fields.H_perp
    curvature = fields.H_perp**2 - fields.mean_rho - L  # (G^2 - 1) / D^2, with G = (dR/dr) / X
    total = curvature + 2 * G * _over_x(grid, excess) / D_over_x + excess**2
    return total / (fields.H[0] * grid.u) ** 2


def matter_diagnostic(grid: Grid, fields: Fields) -> Array:
    """Om = [(H / H0)^2 - 1] / (u^3 - 1)."""
    return _over_x(grid, (fields.H / fields.H[0]) ** 2 - 1) / _over_x(grid, np.expm1(3 * grid.x))


def contrast(
    grid: Grid, fields: Fields, L: float, r: Array, background: float | None = None
) -> Array:
    """Today's mean density inside each shell r = u D, over that inside the background, less 1.

    This is the one definition of the contrast. The background is the shell of that radius, or by
    default the last. It is NaN where the cone does not reach a shell, or it collapses by today.
    """
    out = np.empty(len(r))
    _contrast(
        grid.x, grid.u, fields.rows, L, r, math.inf if background is None else background, out
    )
    return out


@compiled
def _density_today(H_perp: float, m: float, L: float, lookback: float) -> float:
    a, _, _, _, status = advance(1.0, H_perp, 1.0, H_perp, m, m, L, lookback, _STEP)
    return m / (a * a * a) if status <= SHELL_CROSSING else math.nan


@compiled
def _mean_density_inside(r: float, radii: Array, fields: Array, L: float) -> float:
    """Today's, for the innermost shell at r, or the last one if r is infinite."""
    if r == math.inf:
        return _density_today(fields[H_PERP, -1], fields[MEAN_RHO, -1], L, fields[LOOKBACK, -1])
    after = 1
    while after < len(radii) and radii[after] < r:
        after += 1
    if after == len(radii):
        return math.nan
    first, s = after - after % ORDER, root_between(radii, r, after)
    H_perp, m = value_at(fields[H_PERP], first, s), value_at(fields[MEAN_RHO], first, s)
    return _density_today(H_perp, m, L, value_at(fields[LOOKBACK], first, s))


@compiled
def _contrast(
    x: Array, u: Array, fields: Array, L: float, r: Array, background: float, out: Array
) -> None:
    radii = u * x * fields[D_OVER_X]
    outside = _mean_density_inside(background, radii, fields, L)
    for n in range(len(r)):
        out[n] = _mean_density_inside(r[n], radii, fields, L) / outside - 1


def radial_distance(grid: Grid, fields: Fields, x: Array) -> Array:
    """Int dz / H, which in FLRW is the comoving radial distance."""
    return grid.interpolate(grid.integral(np.exp(grid.x) / fields.H)[None], x)[0]


def distance_between(grid: Grid, fields: Fields, x_near: Array, x_far: Array) -> Array:
    """The angular diameter distance of the far shell from the near one: u_n D_n D_f Int dv / D^2.

    The integrand's pole at the centre, 1 / v^2, is taken out; what is left starts at rho / 2.
    """
    D, v, inner = grid.x * fields.D_over_x, fields.v, grid.x > 0
    ratio = np.divide(D, v, out=np.ones_like(D), where=inner)
    regular = np.divide(1 - ratio**2, D * D, out=fields.rho / 2, where=inner)
    rows = np.array([D, v, ratio, grid.integral(regular * np.exp(-grid.x) / fields.H)])
    D_n, v_n, ratio_n, integral_n = grid.interpolate(rows, x_near)
    D_f, v_f, ratio_f, integral_f = grid.interpolate(rows, x_far)
    from_pole = ratio_n * ratio_f * (v_f - v_n)
    return np.exp(x_near) * (D_n * D_f * (integral_f - integral_n) + from_pole)
