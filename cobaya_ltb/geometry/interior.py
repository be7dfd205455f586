"""Light cones as smooth functions of the shell label x, today's and earlier ones."""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from . import cone
from .grid import ORDER, Grid
from .rays import cross_panel, meet_cut_off
from .rejection import CUT_OFF, UNRESOLVED, Rejection, require
from .shells import advance_all

STEP = 0.01
_MAX_NEWTON = 12


class Ray(NamedTuple):
    """A past light cone at the nodes of `grid`, in internal units; t counts from today."""

    grid: Grid
    log_u: Array
    v: Array
    t: Array
    A: Array
    A_prime: Array
    a: Array
    da: Array
    b: Array
    db: Array


def initial_state(shells: Array) -> Array:
    """The rows a, da/dt, b, db/dt on today's cone."""
    one = np.ones(shells.shape[1])
    return np.array([one, shells[cone.H_PERP], one, shells[cone.HUBBLE]])


def todays_ray(grid: Grid, fields: Array) -> Ray:
    v, t = fields[cone.AFFINE], -fields[cone.LOOKBACK]
    return Ray(grid, grid.x, v, t, fields[cone.LAPSE], fields[cone.A_PRIME], *initial_state(fields))


def earlier_ray(grid: Grid, fields: Array, L: float, w: float) -> Ray:
    """The cone whose vertex is at time w < 0, out to the cut-off W."""
    rough_times = np.empty(len(grid.x))
    status, meeting = meet_cut_off(fields, L, w, 10 * STEP, rough_times)
    require(status)
    lookback, x_max = fields[cone.LOOKBACK], grid.edges[-1]
    rough_lag = rough_times + lookback

    def trace(part: Grid, start: float, direction: int) -> tuple[Array, Array, Array]:
        x = np.ascontiguousarray(part.x[::direction])
        shells = grid.interpolate(fields, x)
        m, rho0 = shells[cone.MEAN_RHO], shells[cone.RHO]
        state, lag = initial_state(shells), np.interp(x, grid.x, rough_lag)
        require(advance_all(state, m, rho0, L, lag, STEP))
        t = lag - shells[cone.LOOKBACK]
        for k, width in enumerate(part.widths[::direction]):
            at = slice(k * ORDER, (k + 1) * ORDER)
            panel, dl = state[:, at].copy(), width / shells[cone.HUBBLE, at]
            require(cross_panel(panel, t[at], m[at], rho0[at], dl, L, start, STEP))
            state[:, at], start = panel, t[at][-1]
        return shells, state, t

    # Newton's method on the shell where the two rays meet; they close at a rate 2 b / H.
    x_cut = float(np.interp(meeting, lookback, grid.x))
    for _ in range(_MAX_NEWTON):
        x_cut = min(x_cut, x_max * (1 - 1e-13))
        part = grid.between(0, x_cut)
        shells, state, t = trace(part, w, 1)
        t_cut_off = trace(grid.between(x_cut, x_max), -lookback[-1], -1)[2][-1]
        shift = (t[-1] - t_cut_off) * shells[cone.HUBBLE, -1] / (2 * state[2, -1])
        if abs(shift) < 1e-9 * x_max:
            return _integrate_along(part, shells, state, t, L)
        x_cut += shift
        if x_cut <= 0:
            raise Rejection(CUT_OFF)
    raise Rejection(UNRESOLVED)


def _integrate_along(grid: Grid, shells: Array, state: Array, t: Array, L: float) -> Ray:
    a, _, b, db = state
    log_u = grid.integral(db / shells[cone.HUBBLE])
    dv = b * np.exp(-log_u) / shells[cone.HUBBLE]
    source = 3 * shells[cone.RHO] / (a * a * b) - 2 * shells[cone.MEAN_RHO] / a**3 - 2 * L
    A_prime = grid.integral(source * dv)
    return Ray(grid, log_u, grid.integral(dv), t, 1 + grid.integral(A_prime * dv), A_prime, *state)
