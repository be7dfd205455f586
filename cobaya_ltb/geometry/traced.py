"""Models with one bang, from the tracer to a solved cone, in internal units."""

import math
from functools import lru_cache

import numpy as np

from ..numerics import Array, compiled
from . import profiles, tracer
from .cone import H_PERP, ConeSolver, Fields
from .grid import Grid
from .rejection import EXPANSION, OK, UNRESOLVED, Rejection, require
from .units import HUBBLE, LENGTH

_RULE, _FINE_RULE = tracer.quadrature(12), tracer.quadrature(24)
_FREE_TOLERANCE, _VOID_TOLERANCE = 1e-4, 1e-6
_WIDEST_PANEL = 0.3


@compiled
def _mismatch(fields: Array, traced: Array) -> float:
    """The solver finds H_perp anew from H and rho, so it checks the tracer."""
    largest = 0.0
    for i in range(traced.shape[1]):
        largest = max(largest, abs(fields[H_PERP, i] / traced[tracer.TRACED_H_PERP, i] - 1))
    return largest


def _solved(solver: ConeSolver, traced: Array, L: float, tolerance: float) -> tuple[int, Fields]:
    status, fields = solver.solve(traced[tracer.TRACED_H], traced[tracer.TRACED_RHO], L)
    if status == OK and not _mismatch(fields.rows, traced) < tolerance:
        status = UNRESOLVED
    return status, fields


def free_curvature(solver: ConeSolver, m: float, K_out: float, L: float, K: Array) -> Fields:
    """Given the rows K and dK/dx at the solver's nodes. Today is when K_out has reached a = 1."""
    grid, t0 = solver.grid, tracer.time_to(1.0, m, K_out, L, _RULE)[0]
    if not math.isfinite(t0):
        raise Rejection(EXPANSION)
    traced = np.empty((3, len(grid.x)))
    require(tracer.trace_by_redshift(grid.widths, grid.u, m, K, L, t0, _RULE, traced))
    status, fields = _solved(solver, traced, L, _FREE_TOLERANCE)
    require(status)
    return fields


@lru_cache(maxsize=512)
def _solver_on(edges: bytes) -> ConeSolver:
    return ConeSolver(Grid(np.frombuffer(edges).copy()))


Solved = tuple[Grid, Fields, float]


def _void(kind: int, p: list[float], L: float, a0: float, z_max: float, h: float) -> Solved | None:
    span = np.array([math.log1p(z_max), min(h * min(p[2:]), _WIDEST_PANEL), _WIDEST_PANEL])
    edges, traced = tracer.trace_by_radius(
        kind, np.array(p, dtype=float), L, a0, span, _VOID_TOLERANCE / 10, _FINE_RULE
    )
    if not len(edges):
        return None
    solver = _solver_on(edges.tobytes())
    status, fields = _solved(solver, np.ascontiguousarray(traced), L, _VOID_TOLERANCE)
    return (solver.grid, fields, L) if status == OK else None


def void_in_lcdm(
    kind: int, H0: float, omegam: float, depth: float, radius: float, z_max: float
) -> Solved | None:
    """`lambda_void` or `compensated_void`, quickly; or None, and then those must decide."""
    if not (H0 > 0 and omegam > 0 and radius > 0 and depth < 1):
        return None
    h = H0 / HUBBLE
    m, L, a0 = omegam * h * h, (1 - omegam) * h * h, (1 - depth) ** (-1 / 3)
    K0 = tracer.central_curvature(
        a0, m, L, tracer.time_to(1.0, m, 0.0, L, _FINE_RULE)[0], _FINE_RULE
    )
    return _void(kind, [m, K0, radius / LENGTH], L, a0, z_max, h) if math.isfinite(K0) else None


def gbh(H0: float, omega_in: float, r0: float, dr: float, z_max: float) -> Solved | None:
    """`gbh_void`, in the same way."""
    if not (H0 > 0 and 0 < omega_in <= 1 and r0 > 0 and dr > 0):
        return None
    h = H0 / HUBBLE
    return _void(profiles.GBH, [h, 1 - omega_in, r0 / LENGTH, dr / LENGTH], 0.0, 1.0, z_max, h)
