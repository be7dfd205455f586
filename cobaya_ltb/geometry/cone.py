"""Today's light cone from H, rho and Lambda (the paper's Procedure 1), in internal units.

With u = 1 + z, x = ln u and a prime for d/dv, where dv = dx / (u H):

    D'' = -(3/2) rho u^2 D
    (2 D^2 H_perp / u)' = 1 - (D'/u)^2 - 3 L D^2 + 2 D D' H / u
    (m D^3)' = 3 rho D^2 (D' + u D H_perp)
    A'' = 3 rho - 2 m - 2 L

Each integral vanishes at the centre as a power of x. That power is taken out analytically,
through the grid's means, so nothing is divided by a small number.
"""

import math

import numpy as np

from ..numerics import Array, compiled
from .grid import ORDER, Grid
from .rejection import CAUSTIC, DENSITY, EXPANSION, OK, UNRESOLVED

# The rows of a solved cone, for compiled kernels. All other code uses `Fields`.
N_FIELDS = 10
H_RADIAL, RHO, D_OVER_X, D_PRIME, H_PERP, MEAN_RHO, LOOKBACK, AFFINE, A_PRIME, LAPSE = range(10)

_MAX_SWEEPS = 60


class _Row:
    def __init__(self, index: int) -> None:
        self._index = index

    def __get__(self, fields: "Fields", owner: type) -> Array:
        return fields.rows[self._index]


class Fields:
    """A solved cone at some of its shells: named views of the array that the kernels fill."""

    __slots__ = ("rows",)

    H = _Row(H_RADIAL)
    rho = _Row(RHO)
    D_over_x = _Row(D_OVER_X)
    D_prime = _Row(D_PRIME)
    H_perp = _Row(H_PERP)
    mean_rho = _Row(MEAN_RHO)
    lookback = _Row(LOOKBACK)  # t0 - t, which is also proper length along the cone
    v = _Row(AFFINE)
    A_prime = _Row(A_PRIME)
    A = _Row(LAPSE)

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    def at(self, grid: Grid, x: Array) -> "Fields":
        """From the nodes of `grid` to the shells x."""
        return Fields(grid.interpolate(self.rows, x))


class ConeSolver:
    """Solves the cone on one grid in x = ln(1 + z)."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.z = np.expm1(grid.x)
        z_over_x = np.divide(self.z, grid.x, out=np.ones_like(self.z), where=grid.x > 0)
        self._nodes = np.array([grid.x, 1 + self.z, z_over_x])
        self._work = np.empty((10, ORDER))

    def solve(self, H: Array, rho: Array, L: float) -> tuple[int, Fields]:
        """Return a status and the fields at the nodes."""
        rows = np.empty((N_FIELDS, len(H)))
        return _solve(self._nodes, self.grid.means, H, rho, L, self._work, rows), Fields(rows)


@compiled
def _mean(operator: Array, f: Array, at_edge: float, out: Array) -> None:
    """A running mean across one panel, given its value at the inner edge."""
    for i in range(ORDER):
        out[i] = at_edge * operator[ORDER, i]
    for j in range(ORDER):
        for i in range(ORDER):
            out[i] += f[j] * operator[j, i]


@compiled
def _solve(
    nodes: Array, means: Array, H: Array, rho: Array, L: float, work: Array, fields: Array
) -> int:
    for n in range(len(H)):
        if not math.isfinite(H[n] + rho[n]):
            return UNRESOLVED
        if rho[n] <= 0:
            return DENSITY
        if H[n] <= 0:
            return EXPANSION
        fields[H_RADIAL, n], fields[RHO, n] = H[n], rho[n]

    # dv/dx, a scratch integrand, and one running mean for each integral.
    dv, f, d, focus, shear = work[0], work[1], work[2], work[3], work[4]
    mass, time, affine, slope, lapse = work[5], work[6], work[7], work[8], work[9]
    last = ORDER - 1
    for row in range(len(work)):
        work[row, last] = 0.0

    for panel in range(means.shape[1]):
        at = panel * ORDER
        x, u, z_over_x = nodes[0, at:], nodes[1, at:], nodes[2, at:]
        h, density, out = H[at:], rho[at:], fields[:, at:]
        mean0, mean1, mean2 = means[0, panel], means[1, panel], means[2, panel]

        # Picard sweeps on D = x d and D' = 1 - x^2 focus.
        d_edge, focus_edge = d[last], focus[last]
        for i in range(ORDER):
            dv[i] = 1 / (u[i] * h[i])
            d[i] = d_edge if panel else dv[i]
        for sweep in range(_MAX_SWEEPS + 1):
            before = d[last]
            for i in range(ORDER):
                f[i] = 1.5 * density[i] * u[i] * u[i] * dv[i] * d[i]
            _mean(mean1, f, focus_edge, focus)
            for i in range(ORDER):
                f[i] = dv[i] * (1 - x[i] * x[i] * focus[i])
            _mean(mean0, f, d_edge, d)
            if sweep and abs(d[last] - before) <= 1e-13 * d[0]:
                break
            if sweep == _MAX_SWEEPS:  # only a D that oscillates within the panel diverges
                return CAUSTIC

        for i in range(ORDER):
            if not d[i] > 0:
                return CAUSTIC
            out[D_OVER_X, i] = d[i]
            out[D_PRIME, i] = 1 - x[i] * x[i] * focus[i]
            ratio = out[D_PRIME, i] / u[i]
            one_minus_ratio = (z_over_x[i] + x[i] * focus[i]) / u[i]  # over x
            f[i] = dv[i] * (
                one_minus_ratio * (1 + ratio) + d[i] * (2 * ratio * h[i] - 3 * L * x[i] * d[i])
            )
        _mean(mean1, f, shear[last], shear)

        for i in range(ORDER):
            out[H_PERP, i] = u[i] * shear[i] / (2 * d[i] * d[i])
            outward = out[D_PRIME, i] + u[i] * x[i] * d[i] * out[H_PERP, i]
            f[i] = 3 * density[i] * d[i] * d[i] * outward * dv[i]
        _mean(mean2, f, mass[last], mass)

        for i in range(ORDER):
            out[MEAN_RHO, i] = mass[i] / (d[i] * d[i] * d[i])
            f[i] = dv[i] * (3 * density[i] - 2 * out[MEAN_RHO, i] - 2 * L)
        _mean(mean0, f, slope[last], slope)
        for i in range(ORDER):
            f[i] = dv[i] * x[i] * slope[i]
        _mean(mean0, f, lapse[last], lapse)
        for i in range(ORDER):
            f[i] = dv[i] * u[i]
        _mean(mean0, f, time[last], time)
        _mean(mean0, dv, affine[last], affine)

        for i in range(ORDER):
            out[A_PRIME, i], out[LAPSE, i] = x[i] * slope[i], 1 + x[i] * lapse[i]
            out[LOOKBACK, i], out[AFFINE, i] = x[i] * time[i], x[i] * affine[i]
            if not math.isfinite(out[LAPSE, i] + out[H_PERP, i]):
                return UNRESOLVED
    return OK
