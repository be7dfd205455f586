"""The voids' m(r) and K(r) with their slopes, compiled for the tracer, in internal units."""

import math

from ..numerics import Array, compiled

# BY_REDSHIFT has no formula in r: the tracer is given K and dK/dx at its nodes.
BY_REDSHIFT, GAUSSIAN, COMPENSATED, GBH = range(4)


@compiled
def _age_factor(omegak: float) -> tuple[float, float]:
    """H t in an open dust universe, and its slope with Omega_k."""
    if omegak > 0.05:
        ratio = math.atanh(math.sqrt(omegak)) / math.sqrt(omegak)
        return (1 - (1 - omegak) * ratio) / omegak, (ratio * (3 - omegak) - 3) / (2 * omegak**2)
    value = slope = 0.0
    for n in range(12, -1, -1):
        slope = slope * omegak + value
        value = value * omegak + 2 / ((2 * n + 1) * (2 * n + 3))
    return value, slope


@compiled
def at_radius(kind: int, p: Array, r: float) -> tuple[float, float, float, float]:
    """m, dm/dr, K and dK/dr. `p` is (m, K(0), radius), or for GBH (1 / t0, Omega_k(0), r0, dr)."""
    if kind == GBH:
        inside = 1 / (1 + math.exp(min((r - p[2]) / p[3], 700.0)))
        omegak = p[1] * inside * (1 + math.exp(-p[2] / p[3]))
        slope = -omegak * (1 - inside) / p[3]
        factor, rise = _age_factor(omegak)
        square, square_r = (p[0] * factor) ** 2, 2 * p[0] ** 2 * factor * rise * slope
        K, K_r = omegak * square, slope * square + omegak * square_r
        return square - K, square_r - K_r, K, K_r
    y = r / p[2]
    if kind == GAUSSIAN:
        K = p[1] * math.exp(-y * y)
        return p[0], 0.0, K, -2 * y * K / p[2]
    if not 1e-3 < y < 1:
        return p[0], 0.0, p[1] if y < 1 else 0.0, 0.0
    dip = math.exp(-((1 - y) ** 3) / y)
    return p[0], 0.0, p[1] * (1 - dip), -p[1] * dip * (1 - y) ** 2 * (1 + 2 * y) / (y * y * p[2])
