"""The quick tracer: H(z) and rho(z) of a model with a simultaneous big bang, in internal units.

With R = a r, shells obey (da/dt)^2 = m/a + K + L a^2, and reach a at the time T = Int da / (da/dt).
A change of m and K between shells, at one time, gives da = -(da/dt) dT. With G = sqrt(1 + K r^2),
R_x the rate at which R grows from shell to shell at one time, and a prime for d/dx on the ray,
where x = ln(1 + z),

    dR_x/dt = G        t' = -R_x / G        H = G / R_x        rho = (m r^3)' / (3 R^2 R_x)

So only the centre needs a root. Every shell must still be expanding; the general tracer, in
`comoving`, has no such limit. See "Simultaneous big bang" in docs/method.md.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numerics import Array, compiled
from .ages import FRACTION, PRECISE_RULE, WEIGHT, gauss_rule, stretch_at
from .grid import INTEGRAL, NODES, ORDER, truncation_error
from .profiles import ProfileTable, can_halve, finest_detail, look_up
from .rejection import DENSITY, EQUATOR, EXPANSION, OK, SHELL_CROSSING, UNRESOLVED

# The rows of a traced cone.
TRACED_H, TRACED_RHO, TRACED_H_PERP = range(3)
RULE_BY_REDSHIFT, _RULE_BY_RADIUS = gauss_rule(12), gauss_rule(24)

_MAX_SWEEPS, _SETTLED = 40, 1e-10
_INTEGRAL = np.ascontiguousarray(INTEGRAL.T)
# Adaptive panels are whole numbers of ticks, of which the cone has _TICKS.
_TICKS, _MAX_PANELS, _WIDEST_PANEL = 2**32, 400, 0.3
_DETAILS_PER_PANEL = 8  # so that each has a node or two


# The shells at the nodes of one panel, each at the time when the ray crosses it. One record, unlike
# separate arrays, lets the compiler see that they do not overlap, and so vectorise the loops.
_SHELL_FIELDS = (
    "u",  # 1 + z
    "r",
    "dr_dx",
    "a",
    "au",  # a u, which is integrated in place of a because it is constant in FLRW
    "dau_dx",
    "m",
    "K",
    "dm",  # the slopes of m and K: with r if they come from a table, or else with x
    "dK",
    "dT_dK",
    "H",
    "H_perp",
    "rho",
)
_SHELLS = np.dtype([(name, float, ORDER) for name in _SHELL_FIELDS], align=True)
_Shells = Any  # one such record, whose fields are attributes in compiled code


def work_space() -> NDArray[np.void]:
    """Scratch memory for one call of either tracing function."""
    return np.zeros(1, _SHELLS)


@compiled
def _cross_panel(
    shells: _Shells,
    table: ProfileTable | None,
    L: float,
    width: float,
    r_inner: float,
    au_inner: float,
    slope_guess: float,
    rule: Array,
) -> int:
    """Integrate r and a u across a panel of this width in x, from their values at its inner edge.

    Each sweep finds their slopes from the last one's values (Picard's method), starting from
    dr/dx = `slope_guess`. `shells` must hold u; and m, K and their slopes, if there is no table.
    """
    for i in range(ORDER):
        shells.r[i], shells.au[i] = r_inner + width * NODES[i] * slope_guess, au_inner
        shells.a[i] = au_inner / shells.u[i]
    for _ in range(_MAX_SWEEPS):
        if table is not None:
            look_up(table, shells.r, shells.m, shells.dm, shells.K, shells.dK)

        # dT/dK over sqrt(a), as in `time_to`, but for all the nodes at once, which is faster.
        for i in range(ORDER):
            shells.dT_dK[i] = 0.0
        for q in range(len(rule)):
            fraction, weight = rule[q, FRACTION], rule[q, WEIGHT]
            for i in range(ORDER):
                earlier = fraction * shells.a[i]
                cubic = shells.m[i] + earlier * (shells.K[i] + L * earlier * earlier)
                shells.dT_dK[i] -= weight * earlier * earlier / (cubic * math.sqrt(cubic))

        for i in range(ORDER):
            a, r, m, K = shells.a[i], shells.r[i], shells.m[i], shells.K[i]
            dm, dK, over_a = shells.dm[i], shells.dK[i], 1 / a
            dT_dK = shells.dT_dK[i] * math.sqrt(a)
            a_dot, G = math.sqrt(m * over_a + K + L * a * a), math.sqrt(1 + K * r * r)
            over_a_dot, a_ddot = 1 / a_dot, L * a - 0.5 * m * over_a * over_a
            # From shell to shell: the change of T at one a, and of da/dt at one time.
            dT = dT_dK * dK - (a * over_a_dot + 2 * K * dT_dK) * dm / (3 * m)
            d_a_dot = 0.5 * (dm * over_a + dK) * over_a_dot - a_ddot * dT
            if table is None:
                dr_dx = (G - r * d_a_dot) * over_a_dot
                a_x, m_x = -a_dot * dT, dm
            else:
                dr_dx = G / (a_dot + r * d_a_dot)
                a_x, m_x = -a_dot * dT * dr_dx, dm * dr_dx
            R_x = a * dr_dx + r * a_x
            H = G / R_x
            shells.dr_dx[i] = dr_dx
            shells.dau_dx[i] = shells.au[i] + shells.u[i] * (a_x - a_dot / H)
            shells.H[i], shells.H_perp[i] = H, a_dot * over_a
            shells.rho[i] = (m * dr_dx + r * m_x / 3) * over_a * over_a / R_x

        r_before, au_before = shells.r[-1], shells.au[-1]
        for i in range(ORDER):
            r_gain = au_gain = 0.0
            for j in range(ORDER):
                r_gain += _INTEGRAL[j, i] * shells.dr_dx[j]
                au_gain += _INTEGRAL[j, i] * shells.dau_dx[j]
            shells.r[i], shells.au[i] = r_inner + width * r_gain, au_inner + width * au_gain
            shells.a[i] = shells.au[i] / shells.u[i]
        change = abs(shells.r[-1] / r_before - 1) + abs(shells.au[-1] / au_before - 1)
        if not change > _SETTLED:  # or NaN, whose cause is then named
            return _status(shells)
    return UNRESOLVED


@compiled
def _status(shells: _Shells) -> int:
    for i in range(ORDER):
        if not math.isfinite(shells.dT_dK[i] + shells.H_perp[i]):
            return EXPANSION
    for i in range(ORDER):
        if not math.isfinite(shells.H[i]):
            return EQUATOR
        if shells.H[i] <= 0:
            return SHELL_CROSSING
        if shells.rho[i] <= 0:
            return DENSITY
    return OK


@compiled
def _record(shells: _Shells, panel: int, traced: Array) -> None:
    for i in range(ORDER):
        node = panel * ORDER + i
        traced[TRACED_H, node], traced[TRACED_H_PERP, node] = shells.H[i], shells.H_perp[i]
        traced[TRACED_RHO, node] = shells.rho[i]


@compiled
def trace_by_redshift(
    widths: Array,
    u: Array,
    m: float,
    K: Array,
    dK_dx: Array,
    L: float,
    t0: float,
    work: NDArray[np.void],
    traced: Array,
) -> int:
    """Fill `traced` on fixed panels, given K and its slope at their nodes u. Return a status."""
    shells = work[0]
    r, au, dr_dx = 0.0, stretch_at(t0, m, K[0], L, RULE_BY_REDSHIFT), 0.0
    for panel in range(len(widths)):
        for i in range(ORDER):
            node = panel * ORDER + i
            shells.u[i], shells.m[i], shells.K[i], shells.dK[i] = u[node], m, K[node], dK_dx[node]
        status = _cross_panel(shells, None, L, widths[panel], r, au, dr_dx, RULE_BY_REDSHIFT)
        if status != OK:
            return status
        _record(shells, panel, traced)
        r, au, dr_dx = shells.r[-1], shells.au[-1], shells.dr_dx[-1]
    return OK


@compiled
def _resolved(shells: _Shells, table: ProfileTable, tolerance: float) -> bool:
    inner, outer = shells.r[0], shells.r[-1]
    return (
        outer - inner <= _DETAILS_PER_PANEL * finest_detail(table, inner, outer)
        and truncation_error(np.log(shells.H), 0) <= tolerance
        and truncation_error(np.log(shells.rho), 0) <= tolerance
    )


@compiled
def trace_by_radius(
    edges_in_r: Array,
    powers: Array,
    detailed: NDArray[np.bool_],
    L: float,
    t0: float,
    scale: float,
    x_max: float,
    tolerance: float,
    work: NDArray[np.void],
) -> tuple[Array, Array]:
    """The edges of panels in x that resolve the cone, and its rows. On failure there are no edges.

    The first three arguments are the fields of a `ProfileTable`, which are quicker to pass singly.
    Panels are halves of halves of x_max, so that the same grids recur and can be cached.
    """
    table = ProfileTable(edges_in_r, powers, detailed)
    edges, traced = np.zeros(_MAX_PANELS + 1), np.empty((3, _MAX_PANELS * ORDER))
    shells, tick = work[0], x_max / _TICKS

    look_up(table, shells.r, shells.m, shells.dm, shells.K, shells.dK)  # r is still 0
    m, K = shells.m[0], shells.K[0]
    r, au, dr_dx = 0.0, stretch_at(t0, m, K, L, PRECISE_RULE), 0.0
    widest = min(scale * math.sqrt(m + abs(K) + abs(L)), _WIDEST_PANEL)  # z is about H0 r
    n_panels, start, size = 0, 0, _TICKS
    while start < _TICKS:
        if n_panels == _MAX_PANELS:
            return edges[:0], traced
        while start % size != 0 or (size > 1 and size * tick > widest):
            size //= 2
        for i in range(ORDER):
            shells.u[i] = math.exp(tick * (start + size * NODES[i]))
        status = _cross_panel(shells, table, L, size * tick, r, au, dr_dx, _RULE_BY_RADIUS)
        narrowest = not can_halve(tick * start, tick * (start + size))  # as at a cusp or a jump
        if status == OK and (narrowest or _resolved(shells, table, tolerance)):
            _record(shells, n_panels, traced)
            r, au, dr_dx = shells.r[-1], shells.au[-1], shells.dr_dx[-1]
            n_panels, start, size, widest = n_panels + 1, start + size, 2 * size, _WIDEST_PANEL
            edges[n_panels] = start * tick
        elif not narrowest:
            size //= 2
        else:
            return edges[:0], traced
    return edges[: n_panels + 1], traced[:, : n_panels * ORDER].copy()
