"""Today's light cone of a model that is given in comoving coordinates, in internal units.

With R = a r, each shell obeys (da/dt)^2 = m(r) / a + k(r) + L a^2 from its bang at t_B(r).
"""

from collections.abc import Callable

import numpy as np

from ..numerics import Array
from .grid import INTEGRAL, ORDER, Grid
from .rays import cross_panel
from .rejection import EQUATOR, EXPANSION, OK, SHELL_BANG, UNRESOLVED, Rejection
from .shells import COMPLEX_STEP, since_bang
from .spacetime import Spacetime

Profiles = Callable[[Array], Array]  # r -> the rows m, k, t_B

_MIN_WIDTH = 1e-4
# Graded towards the centre, so that a small void there cannot fall between the nodes.
_EDGES = np.concatenate(([0, 0.02, 0.1], np.arange(1, 13) / 4, 3 * 1.15 ** np.arange(1, 40)))


def spacetime_of(
    profiles: Profiles, L: float, t0: float, z_max: float, tolerance: float
) -> Spacetime:
    """Trace the ray that reaches the centre at t0, and solve from its H(z) and rho(z)."""
    x_max = np.log1p(z_max)
    grid, rows = _trace(profiles, L, t0, x_max, tolerance)
    log_u, logs = rows[0], rows[1:]
    x_grid = Grid(np.append(log_u[::ORDER], log_u[-1])).between(0, x_max)
    return Spacetime.from_logs(
        lambda x: grid.interpolate(logs, grid.invert(log_u, x)), x_grid, L, tolerance
    )


def _trace(
    profiles: Profiles, L: float, t0: float, x_max: float, tolerance: float
) -> tuple[Grid, Array]:
    """The rows ln u, ln H and ln rho along the ray, on panels in r that resolve them."""
    pending, edges = list(_EDGES[:0:-1]), [0.0]
    done: list[Array] = []
    t, log_u = t0, 0.0
    while log_u < x_max:
        if not pending or len(done) > 2000:
            raise Rejection(UNRESOLVED)
        panel = Grid(np.array([edges[-1], pending[-1]]))
        status, rows = _cross(profiles, panel, L, t, tolerance**0.25)
        if (status != OK or panel.error(rows)[0] > tolerance) and panel.widths[0] > _MIN_WIDTH:
            pending.append(panel.edges.mean())
            continue
        if status != OK:
            raise Rejection(status)
        rows[1] += log_u
        t, log_u = rows[0, -1], rows[1, -1]
        edges.append(pending.pop())
        done.append(rows[1:])
    return Grid(np.array(edges)), np.hstack(done)


def _cross(
    profiles: Profiles, panel: Grid, L: float, start: float, step: float
) -> tuple[int, Array]:
    """A status, and the rows t, gain in ln u, ln H and ln rho across one panel."""
    r, values = panel.x, profiles(panel.x)
    if (gradient_squared := 1 + values[1] * r * r).min() <= 0:
        return EQUATOR, values
    shells = values + 1j * COMPLEX_STEP * panel.derivative(values)
    m, shells[2] = shells[0].copy(), start - shells[2]
    since_bang(shells, L, step)
    a, da, _ = shells
    if a.real.min() <= 0:
        return SHELL_BANG, values

    def radial(f: Array, power: int = 1) -> Array:
        """d(r^power f)/dr over d(r^power)/dr."""
        return f.real + r * f.imag / (power * COMPLEX_STEP)

    state, rho0 = np.array([a.real, da.real, radial(a), radial(da)]), radial(m, 3)
    t, dl = np.full(ORDER, start), panel.widths[0] / np.sqrt(gradient_squared)
    status = cross_panel(state, t, m.real.copy(), rho0, dl, L, start, step / 2)
    a, _, b, db = state
    if status != OK or db.min() <= 0:
        return status or EXPANSION, values
    return OK, np.array([t, INTEGRAL @ (db * dl), np.log(db / b), np.log(rho0 / (a * a * b))])
