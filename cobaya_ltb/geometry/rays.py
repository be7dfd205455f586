"""Radial light rays through the moving shells (the paper's Procedure 2), in internal units.

Between two shells a length dl apart on today's cone, light takes a time b dl. An earlier cone is
the ray traced outwards and back in time from the centre, as a function of the shell label x.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import Array, compiled
from .cone import Fields
from .grid import INTEGRAL, ORDER, Grid
from .interior import meet_cut_off
from .rejection import CUT_OFF, OK, SHELL_CROSSING, UNRESOLVED, Rejection, require
from .shells import advance_all

STEP = 0.01
_MAX_NEWTON = 12
_MAX_SWEEPS = 100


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


def initial_state(shells: Fields) -> Array:
    """The rows a, da/dt, b, db/dt on today's cone."""
    one = np.ones(len(shells.H))
    return np.array([one, shells.H_perp, one, shells.H])


def todays_ray(grid: Grid, fields: Fields) -> Ray:
    v, t = fields.v, -fields.lookback
    return Ray(grid, grid.x, v, t, fields.A, fields.A_prime, *initial_state(fields))


def earlier_ray(grid: Grid, fields: Fields, L: float, w: float) -> Ray:
    """The cone whose vertex is at time w < 0, out to the cut-off W."""
    rough_times = np.empty(len(grid.x))
    status, meeting = meet_cut_off(fields.rows, L, w, 10 * STEP, rough_times)
    require(status)
    lookback, x_max = fields.lookback, grid.edges[-1]
    rough_lag = rough_times + lookback

    def trace(part: Grid, start: float, direction: int) -> tuple[Fields, Array, Array]:
        x = np.ascontiguousarray(part.x[::direction])
        shells = fields.at(grid, x)
        m, rho0 = shells.mean_rho, shells.rho
        state, lag = initial_state(shells), np.interp(x, grid.x, rough_lag)
        require(advance_all(state, m, rho0, L, lag, STEP))
        t = lag - shells.lookback
        for k, width in enumerate(part.widths[::direction]):
            at = slice(k * ORDER, (k + 1) * ORDER)
            panel, dl = state[:, at].copy(), width / shells.H[at]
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
        shift = (t[-1] - t_cut_off) * shells.H[-1] / (2 * state[2, -1])
        if abs(shift) < 1e-9 * x_max:
            return _integrate_along(part, shells, state, t, L)
        x_cut += shift
        if x_cut <= 0:
            raise Rejection(CUT_OFF)
    raise Rejection(UNRESOLVED)


def _integrate_along(grid: Grid, shells: Fields, state: Array, t: Array, L: float) -> Ray:
    a, _, b, db = state
    log_u = grid.integral(db / shells.H)
    dv = b * np.exp(-log_u) / shells.H
    source = 3 * shells.rho / (a * a * b) - 2 * shells.mean_rho / a**3 - 2 * L
    A_prime = grid.integral(source * dv)
    return Ray(grid, log_u, grid.integral(dv), t, 1 + grid.integral(A_prime * dv), A_prime, *state)


@compiled
def cross_panel(
    state: Array, t: Array, m: Array, rho0: Array, dl: Array, L: float, start: float, step: float
) -> int:
    """Settle one panel of shells onto the ray that enters it at time `start`.

    `state` holds the shells at the guessed times `t`, and both are updated by Picard sweeps on
    dt = -b dl ds, where s runs from 0 to 1 across the panel.
    """
    dt = t.copy()
    for _ in range(_MAX_SWEEPS):
        largest = 0.0
        for i in range(ORDER):
            travel = 0.0
            for j in range(ORDER):
                travel += INTEGRAL[i, j] * state[2, j] * dl[j]
            dt[i] = start - travel - t[i]
            t[i] += dt[i]
            largest = max(largest, abs(dt[i]))
        status = advance_all(state, m, rho0, L, dt, step)
        if status > SHELL_CROSSING:  # a crossing counts only on the final ray
            return status
        if largest <= 1e-13 * (abs(start) + abs(t[ORDER - 1])):
            for i in range(ORDER):
                if state[2, i] <= 0:
                    return SHELL_CROSSING
            return OK
    return UNRESOLVED
