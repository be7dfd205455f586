"""The general tracer: today's light cone of any `ComovingModel`, in internal units.

It integrates every shell's motion from its bang, so a shell may have turned round, and the bang
need not be simultaneous.
"""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..numerics import Array
from .grid import INTEGRAL, ORDER, Grid
from .profiles import ComovingModel, can_halve
from .rays import cross_panel
from .rejection import EQUATOR, EXPANSION, SHELL_BANG, UNRESOLVED, Rejection, require
from .shells import COMPLEX_STEP, Motion, since_bang
from .spacetime import Spacetime
from .units import LENGTH

_MAX_PANELS = 5000
# Graded towards the centre, so that a small void there cannot fall between the nodes.
_EDGES = np.concatenate(([0, 0.02, 0.1], np.arange(1, 13) / 4, 3 * 1.15 ** np.arange(1, 40)))


class _Crossing(NamedTuple):
    """The ray at the nodes of one panel in r."""

    t: Array
    log_u_gained: Array  # since the panel's inner edge
    log_H: Array
    log_rho: Array


def trace_generally(model: ComovingModel, z_max: float, tolerance: float) -> Spacetime:
    """Trace the ray that reaches the centre today, and solve from its H(z) and rho(z)."""
    x_max = np.log1p(z_max)
    grid, log_u, logs = _trace(model, x_max, tolerance)
    x_grid = Grid(np.append(log_u[::ORDER], log_u[-1])).between(0, x_max)
    return Spacetime.from_logs(
        lambda x: grid.interpolate(logs, grid.invert(log_u, x)), x_grid, model.L, tolerance
    )


def profiles_at(model: ComovingModel, r: Array) -> Array:
    """The rows m, K and bang time at the radii r; an `InputError` if any is not finite."""
    bang_time = 0.0 if model.bang_time is None else model.bang_time(r)
    rows = np.empty((3, len(r)))
    rows[0], rows[1], rows[2] = *model.profiles(r), bang_time
    if not np.isfinite(rows).all():
        raise InputError(
            f"A profile is not finite between r = {LENGTH * r[0]:.0f} and "
            f"{LENGTH * r[-1]:.0f} Mpc. Define it there, or lower z_max."
        )
    return rows


def _trace(model: ComovingModel, x_max: float, tolerance: float) -> tuple[Grid, Array, Array]:
    """Panels in r that resolve the ray; ln u at their nodes; and the rows ln H and ln rho."""
    first = _EDGES
    if model.table is not None:
        first = np.append(model.table.edges, _EDGES[model.table.edges[-1] < _EDGES])
    pending, edges = list(first[:0:-1]), [0.0]
    log_u: list[Array] = []
    logs: list[Array] = []
    t, x = model.t0, 0.0
    while x < x_max:
        if not pending or len(logs) > _MAX_PANELS:
            raise Rejection(UNRESOLVED)
        panel = Grid(np.array([edges[-1], pending[-1]]))
        is_wide = can_halve(*panel.edges)
        try:
            ray = _cross(model, panel, t, tolerance**0.25)
            halve = is_wide and panel.error(np.array(ray))[0] > tolerance
        except Rejection:  # a narrower panel may end before the trouble starts
            if not is_wide:
                raise
            halve = True
        if halve:
            pending.append(panel.edges.mean())
            continue
        edges.append(pending.pop())
        log_u.append(x + ray.log_u_gained)
        logs.append(np.array([ray.log_H, ray.log_rho]))
        t, x = ray.t[-1], log_u[-1][-1]
    return Grid(np.array(edges)), np.concatenate(log_u), np.hstack(logs)


def _cross(model: ComovingModel, panel: Grid, start: float, step: float) -> _Crossing:
    """The ray that enters a panel at the time `start`."""
    r, profiles = panel.x, profiles_at(model, panel.x)
    # Each imaginary part carries a slope with r through the shells' motion.
    m, K, bang_time = profiles + 1j * COMPLEX_STEP * panel.derivative(profiles)
    if (G_squared := 1 + K.real * r * r).min() <= 0:
        raise Rejection(EQUATOR)
    a, a_dot = since_bang(m, K, model.L, start - bang_time, step)
    if a.real.min() <= 0:
        raise Rejection(SHELL_BANG)

    def radial(f: Array, power: int = 1) -> Array:
        """d(r^power f)/dr over d(r^power)/dr."""
        return f.real + r * f.imag / (power * COMPLEX_STEP)

    motion = Motion(a.real.copy(), a_dot.real.copy(), radial(a), radial(a_dot))
    rho0 = radial(m, 3)
    t, dl = np.full(ORDER, start), panel.widths[0] / np.sqrt(G_squared)
    require(cross_panel(motion, t, m.real.copy(), rho0, dl, model.L, start, step / 2))
    a, _, b, b_dot = motion
    if b_dot.min() <= 0:
        raise Rejection(EXPANSION)
    return _Crossing(t, INTEGRAL @ (b_dot * dl), np.log(b_dot / b), np.log(rho0 / (a * a * b)))
