"""H(z) and rho(z) of a model with one bang, traced in x = ln(1 + z), in internal units.

With R = a r, shells obey (da/dt)^2 = m/a + K + L a^2, and reach a at the time T = Int da / (da/dt).
A change of m and K between shells, at one time, gives da = -(da/dt) dT. With G = sqrt(1 + K r^2),
R_x the rate at which R grows from shell to shell at one time, and a prime for d/dx on the ray,

    dR_x/dt = G        t' = -R_x / G        H = G / R_x        rho = (m r^3)' / (3 R^2 R_x)

So only the centre needs a root. Every shell must still be expanding; `comoving` has no such limit.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..numerics import Array, compiled
from .grid import INTEGRAL, NODES, ORDER, TAILS
from .profiles import BY_REDSHIFT, at_radius
from .rejection import DENSITY, EQUATOR, EXPANSION, OK, SHELL_CROSSING, UNRESOLVED

# The rows of a traced cone, and of the work space.
TRACED_H, TRACED_RHO, TRACED_H_PERP = range(3)
_U, _R, _B, _A, _M, _DM, _K, _DK, _T_K, _DR, _DB = range(11)
_MAX_SWEEPS, _SETTLED = 40, 1e-10
_FINEST, _MAX_PANELS = 14, 200
_INTEGRAL = np.ascontiguousarray(INTEGRAL.T)


def quadrature(n_points: int) -> Array:
    """The rows s^2 and weight of a Gauss rule in s = sqrt(a / a_end), which is regular at 0."""
    s, weights = leggauss(n_points)
    return np.array([((s + 1) / 2) ** 2, weights / 2])


@compiled
def time_to(a: float, m: float, K: float, L: float, rule: Array) -> tuple[float, float]:
    """T and dT/dK. They are NaN if the shell does not expand all the way to a."""
    T = T_K = 0.0
    for q in range(rule.shape[1]):
        y = rule[0, q] * a
        inverse = 1 / (m + y * (K + L * y * y))
        term = rule[1, q] * y * math.sqrt(inverse)
        T, T_K = T + 2 * term, T_K - term * y * inverse
    return T * math.sqrt(a), T_K * math.sqrt(a)


@compiled
def central_stretch(m: float, K: float, L: float, t0: float, rule: Array) -> float:
    """The a that is reached at t0, by Newton's method; NaN if the shell turns round first."""
    a = 1.0
    while not math.isfinite(time_to(a, m, K, L, rule)[0] + math.sqrt(m / a + K + L * a * a)):
        a /= 2
        if a < 1e-3:
            return math.nan
    for _ in range(_MAX_SWEEPS):
        step = (t0 - time_to(a, m, K, L, rule)[0]) * math.sqrt(m / a + K + L * a * a)
        a += max(step, -a / 2)
        if abs(step) < 1e-9 * a:
            return a
    return math.nan


@compiled
def central_curvature(a: float, m: float, L: float, t0: float, rule: Array) -> float:
    """The K at which a is reached at t0; NaN if there is none nearby."""
    K = 0.0
    for _ in range(_MAX_SWEEPS):
        T, T_K = time_to(a, m, K, L, rule)
        step = T * (1 - (T / t0) ** 2) / (2 * T_K)  # Newton's, on 1 / T^2, which is nearly linear
        K += step
        if abs(step) < 1e-9 * (m + abs(K)):
            return K
    return math.nan


@compiled
def _cross(kind: int, p: Array, L: float, width: float, rule: Array, w: Array, out: Array) -> int:
    """Picard sweeps over one panel on r and b = a u, whose values at its inner edge are given."""
    r0, b0 = w[_R, 0], w[_B, 0]
    for i in range(ORDER):
        w[_R, i], w[_B, i] = r0 + width * NODES[i] * w[_DR, -1], b0
    for _ in range(_MAX_SWEEPS):
        for i in range(ORDER):
            w[_A, i], w[_T_K, i] = w[_B, i] / w[_U, i], 0.0
        for i in range(ORDER if kind != BY_REDSHIFT else 0):
            w[_M, i], w[_DM, i], w[_K, i], w[_DK, i] = at_radius(kind, p, w[_R, i])
        for q in range(rule.shape[1]):
            for i in range(ORDER):
                y = rule[0, q] * w[_A, i]
                Q = w[_M, i] + y * (w[_K, i] + L * y * y)
                w[_T_K, i] -= rule[1, q] * y * y / (Q * math.sqrt(Q))
        for i in range(ORDER):
            a, r, m, K = w[_A, i], w[_R, i], w[_M, i], w[_K, i]
            over_a, T_K = 1 / a, w[_T_K, i] * math.sqrt(a)
            rate, G = math.sqrt(m * over_a + K + L * a * a), math.sqrt(1 + K * r * r)
            over_rate = 1 / rate
            dT = T_K * w[_DK, i] - (a * over_rate + 2 * K * T_K) * w[_DM, i] / (3 * m)
            pull = L * a - 0.5 * m * over_a * over_a
            d_rate = 0.5 * (w[_DM, i] * over_a + w[_DK, i]) * over_rate - pull * dT
            # The slopes of m and K are per unit of x, or else of r.
            dr = (G - r * d_rate) * over_rate if kind == BY_REDSHIFT else G / (rate + r * d_rate)
            da = -rate * dT * (1.0 if kind == BY_REDSHIFT else dr)
            R_x = a * dr + r * da
            H = G / R_x
            w[_DR, i], w[_DB, i] = dr, w[_B, i] + w[_U, i] * (da - rate / H)
            out[TRACED_H, i], out[TRACED_H_PERP, i] = H, rate * over_a
            out[TRACED_RHO, i] = (m + r * w[_DM, i] / 3) * dr * over_a * over_a / R_x
        r_before, b_before = w[_R, -1], w[_B, -1]
        for i in range(ORDER):
            w[_R, i], w[_B, i] = r0, b0
        for j in range(ORDER):
            dr, db = width * w[_DR, j], width * w[_DB, j]
            for i in range(ORDER):
                w[_R, i] += _INTEGRAL[j, i] * dr
                w[_B, i] += _INTEGRAL[j, i] * db
        change = abs(w[_R, -1] / r_before - 1) + abs(w[_B, -1] / b_before - 1)
        if not change > _SETTLED:
            return _verdict(w, out)
    return UNRESOLVED


@compiled
def _verdict(w: Array, out: Array) -> int:
    for i in range(ORDER):
        if not math.isfinite(w[_T_K, i] + out[TRACED_H_PERP, i]):
            return EXPANSION
    for i in range(ORDER):
        if not math.isfinite(out[TRACED_H, i]):
            return EQUATOR
        if out[TRACED_H, i] <= 0:
            return SHELL_CROSSING
        if out[TRACED_RHO, i] <= 0:
            return DENSITY
    return OK


@compiled
def trace_by_redshift(
    widths: Array, u: Array, m: float, K: Array, L: float, t0: float, rule: Array, out: Array
) -> int:
    """On fixed panels, given the rows K and dK/dx at their nodes u. Return a status."""
    w, panel = np.zeros((11, ORDER)), np.empty((3, ORDER))
    w[_B, -1] = central_stretch(m, K[0, 0], L, t0, rule)
    for n in range(len(widths)):
        w[_R, 0], w[_B, 0] = w[_R, -1], w[_B, -1]
        for i in range(ORDER):
            j = n * ORDER + i
            w[_U, i], w[_M, i], w[_K, i], w[_DK, i] = u[j], m, K[0, j], K[1, j]
        status = _cross(BY_REDSHIFT, widths, L, widths[n], rule, w, panel)
        if status != OK:
            return status
        for row in range(3):
            for i in range(ORDER):
                out[row, n * ORDER + i] = panel[row, i]
    return OK


@compiled
def _roughness(panel: Array) -> float:
    largest = 0.0
    for row in (TRACED_H, TRACED_RHO):
        first = second = 0.0
        for i in range(ORDER):
            value = math.log(panel[row, i])
            first, second = first + TAILS[0, i] * value, second + TAILS[1, i] * value
        largest = max(largest, abs(first), abs(second))
    return largest


@compiled
def trace_by_radius(
    kind: int, p: Array, L: float, a0: float, span: Array, tolerance: float, rule: Array
) -> tuple[Array, Array]:
    """The edges of panels that resolve the cone, and its rows. On failure there are none.

    `span` is x_max, the widest first panel and the widest of any. Panels are halves of halves of
    x_max, so that the same ones recur.
    """
    edges, out = np.zeros(_MAX_PANELS + 1), np.empty((3, _MAX_PANELS * ORDER))
    w, panel, unit = np.zeros((11, ORDER)), np.empty((3, ORDER)), span[0] / 2**_FINEST
    n, at, size, r, b, slope = 0, 0, 2**_FINEST, 0.0, a0, 0.0
    while at < 2**_FINEST:
        while at % size or (size > 1 and size * unit > span[2 if n else 1]):
            size //= 2
        w[_R, 0], w[_B, 0], w[_DR, -1] = r, b, slope
        for i in range(ORDER):
            w[_U, i] = math.exp(unit * (at + size * NODES[i]))
        if _cross(kind, p, L, size * unit, rule, w, panel) != OK or _roughness(panel) > tolerance:
            if size == 1:
                return edges[:0], out
            size //= 2
            continue
        if n == _MAX_PANELS:
            return edges[:0], out
        for row in range(3):
            for i in range(ORDER):
                out[row, n * ORDER + i] = panel[row, i]
        n, at, size, r, b, slope = n + 1, at + size, 2 * size, w[_R, -1], w[_B, -1], w[_DR, -1]
        edges[n] = at * unit
    return edges[: n + 1], out[:, : n * ORDER]
