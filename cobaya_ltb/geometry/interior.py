"""The quick screen of the region between today's cone, an earlier one and the cut-off W.

W is the ray traced inwards and back in time from the last shell. Units are internal, and times
are counted from today, so they are negative.
"""

import numpy as np

from ..numerics import Array, compiled
from .cone import H_PERP, H_RADIAL, LOOKBACK, MEAN_RHO, RHO
from .rejection import CUT_OFF, OK, TOO_YOUNG
from .shells import advance

_SCREEN_STEP = 0.3
_SAME_SHELL = 1e-12  # in lookback time


@compiled
def meet_cut_off(fields: Array, L: float, w: float, step: float, times: Array) -> tuple[int, float]:
    """Trace the cone w and W towards each other, to second order in the node spacing.

    Return a status and the lookback time of the shell where they meet; fill `times` with the
    lower boundary of the region between them and today's cone. Stepping whichever ray stays
    later never leaves that region, so a singular shell beyond it is never seen.
    """
    lookback = fields[LOOKBACK]
    inner, outer = 0, len(lookback) - 1
    times[inner], times[outer] = w, -lookback[outer]
    H0, rho0 = fields[H_RADIAL, 0], fields[RHO, 0]
    _, _, b_inner, _, status = advance(1.0, H0, 1.0, H0, rho0, rho0, L, w, step)
    b_outer = 1.0
    while status == OK and outer - inner > 1:
        gap_inner, gap_outer = (
            lookback[inner + 1] - lookback[inner],
            lookback[outer] - lookback[outer - 1],
        )
        next_inner = times[inner] - b_inner * gap_inner
        next_outer = times[outer] - b_outer * gap_outer
        outwards = next_inner >= next_outer
        if outwards:
            inner += 1
            i, guess, gap, b_before = inner, next_inner, gap_inner, b_inner
        else:
            outer -= 1
            i, guess, gap, b_before = outer, next_outer, gap_outer, b_outer
        H_perp, H = fields[H_PERP, i], fields[H_RADIAL, i]
        m, rho = fields[MEAN_RHO, i], fields[RHO, i]
        _, _, b, b_dot, status = advance(1.0, H_perp, 1.0, H, m, rho, L, guess + lookback[i], step)
        correction = gap * (b_before - b) / (2 + gap * b_dot)  # the trapezoid rule, linearised
        times[i] = guess + correction
        b += b_dot * correction
        b_inner, b_outer = (b, b_outer) if outwards else (b_inner, b)
    if status != OK:
        return status, 0.0
    gap = lookback[outer] - lookback[inner]
    meeting = lookback[inner] + (times[inner] - times[outer] + b_outer * gap) / (b_inner + b_outer)
    return (OK if meeting > 0 else CUT_OFF), meeting


@compiled
def screen(fields: Array, L: float, t0: float, t_star: float) -> int:
    """Check that a solved cone is old enough, and regular back to the cone at t_star.

    These are the last rejections of the paper's Algorithm 1: see "Rejections" in docs/method.md.

    Parameters
    ----------
    fields
        `Fields.rows` at the nodes.
    L
        Omega_Lambda h^2.
    t0, t_star
        The centre's age, and the age back to which to check, in internal units.

    Returns
    -------
    A status for `require`.
    """
    if t0 < t_star:
        return TOO_YOUNG
    return meet_cut_off(fields, L, t_star - t0, _SCREEN_STEP, np.empty(fields.shape[1]))[0]


def clearances(fields: Array, L: float, t0: float, t_star: float) -> Array:
    """Positive numbers, one of which falls to 0 as a cone that passes `screen` nears a rejection.

    The arguments are the same. They are the age beyond t_star, the lookback time of the shell where
    that cone meets W, and the radial stretch of the shells along both.
    """
    times = np.empty(fields.shape[1])
    meeting = meet_cut_off(fields, L, t_star - t0, _SCREEN_STEP, times)[1]
    gaps = np.diff(fields[LOOKBACK])
    stretches = np.abs(np.diff(times)) / gaps.clip(_SAME_SHELL)
    stretches[gaps < _SAME_SHELL] = 1  # neighbouring panels share a node
    corner = min(int(fields[LOOKBACK].searchsorted(meeting)), len(stretches)) - 1
    stretches[corner] = stretches[corner - 1]  # its two ends are on different rays
    return np.append([t0 - t_star, meeting], stretches)
