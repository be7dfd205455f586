"""From a model to a solved cone, by way of a tracer, in internal units.

A tracer follows today's light ray through a model's shells to find H(z) and rho(z). The quick one
is in `tracer`. The general one, in `comoving`, is slower but more accurate, and takes any model.
"""

import math
from functools import lru_cache

import numpy as np

from ..numerics import Array
from . import tracer
from .ages import time_to
from .comoving import trace_generally
from .cone import ConeSolver, Fields
from .grid import Grid
from .profiles import ComovingModel, tabulate
from .rejection import EXPANSION, OK, UNRESOLVED, Rejection, require
from .spacetime import Spacetime
from .units import TIME

QUICK_TOLERANCE = 1e-6
_FIXED_GRID_TOLERANCE = 1e-4


def trace(model: ComovingModel, z_max: float, tolerance: float) -> Spacetime:
    """A model's spacetime, by the quick tracer if that is accurate enough and succeeds.

    Parameters
    ----------
    model
        The shells' profiles, in internal units.
    z_max
        The redshift of the last shell.
    tolerance
        The relative error to aim for. The quick tracer is tried from `QUICK_TOLERANCE` up.

    Raises
    ------
    Rejection
        If the cone is singular. It is always the general tracer that decides so.
    InputError
        If a profile is not finite on the cone.
    """
    quick = trace_quickly(model, z_max) if tolerance >= QUICK_TOLERANCE else None
    return quick or trace_generally(model, z_max, tolerance)


def trace_quickly(model: ComovingModel, z_max: float) -> Spacetime | None:
    """A model's spacetime to `QUICK_TOLERANCE`, or None if it is beyond the quick tracer."""
    if model.bang_time is not None or (table := tabulate(model)) is None:
        return None
    edges, traced = tracer.trace_by_radius(
        *table,
        model.L,
        model.t0,
        model.scale,
        math.log1p(z_max),
        QUICK_TOLERANCE / 10,
        tracer.work_space(),
    )
    if len(edges) == 0:
        return None
    solver = _solver_on(edges.tobytes())
    status, fields = _solve_and_check(solver, traced, model.L, QUICK_TOLERANCE)
    if status != OK:
        return None
    return Spacetime.from_fields(solver.grid, fields, model.L, TIME * model.t0)


def free_curvature(solver: ConeSolver, m: float, K_out: float, L: float, K: Array) -> Fields:
    """Today's cone for a simultaneous big bang and a curvature that is a function of redshift.

    See "Simultaneous big bang" in docs/method.md.

    Parameters
    ----------
    solver
        The solver, whose grid is used as it is.
    m, K_out, L
        Omega_m h^2, Omega_k h^2 and Omega_Lambda h^2 of the exterior, which has a = 1 today.
    K
        Two rows: K and dK / d ln(1 + z) at the solver's nodes.

    Returns
    -------
    The cone at those nodes.

    Raises
    ------
    Rejection
        If the cone is singular, a shell has turned round, or the grid is too coarse.
    """
    grid, t0 = solver.grid, time_to(1.0, m, K_out, L, tracer.RULE_BY_REDSHIFT)[0]
    if not math.isfinite(t0):
        raise Rejection(EXPANSION)
    work, traced = tracer.work_space(), np.empty((3, len(grid.x)))
    require(tracer.trace_by_redshift(grid.widths, grid.u, m, K[0], K[1], L, t0, work, traced))
    status, fields = _solve_and_check(solver, traced, L, _FIXED_GRID_TOLERANCE)
    require(status)
    return fields


@lru_cache(maxsize=512)
def _solver_on(edges: bytes) -> ConeSolver:
    return ConeSolver(Grid(np.frombuffer(edges).copy()))


def _solve_and_check(
    solver: ConeSolver, traced: Array, L: float, tolerance: float
) -> tuple[int, Fields]:
    """The solver finds H_perp anew from H and rho, so it checks the tracer."""
    status, fields = solver.solve(traced[tracer.TRACED_H], traced[tracer.TRACED_RHO], L)
    if status == OK and not abs(fields.H_perp / traced[tracer.TRACED_H_PERP] - 1).max() < tolerance:
        status = UNRESOLVED
    return status, fields
