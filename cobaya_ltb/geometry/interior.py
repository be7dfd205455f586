"""The quick screen of the region between today's cone, an earlier one and the cut-off W.

W is the ray traced inwards and back in time from the last shell. Units are internal, and times
are counted from today, so they are negative.
"""

import math

from ..numerics import Array, compiled
from .cone import H_PERP, H_RADIAL, LOOKBACK, MEAN_RHO, RHO
from .rejection import CUT_OFF, NO_BANG, OK, TOO_YOUNG
from .shells import AGE_STEP, advance, age

_SCREEN_STEP = 0.3


@compiled
def meet_cut_off(fields: Array, L: float, w: float, step: float, times: Array) -> tuple[int, float]:
    """Trace the cone w and W towards each other, to second order in the node spacing.

    Return a status and the lookback time of the shell where they meet; fill `times` with the
    lower boundary of the region between them and today's cone. Stepping whichever ray stays
    later never leaves that region, so a singular shell beyond it is never seen.
    """
    length = fields[LOOKBACK]
    inner, outer = 0, len(length) - 1
    times[inner], times[outer] = w, -length[outer]
    h0, rho0 = fields[H_RADIAL, 0], fields[RHO, 0]
    _, _, b_inner, _, status = advance(1.0, h0, 1.0, h0, rho0, rho0, L, w, step)
    b_outer = 1.0
    while status == OK and outer - inner > 1:
        gap_inner, gap_outer = length[inner + 1] - length[inner], length[outer] - length[outer - 1]
        next_inner = times[inner] - b_inner * gap_inner
        next_outer = times[outer] - b_outer * gap_outer
        outwards = next_inner >= next_outer
        if outwards:
            inner += 1
            i, guess, gap, before = inner, next_inner, gap_inner, b_inner
        else:
            outer -= 1
            i, guess, gap, before = outer, next_outer, gap_outer, b_outer
        h_perp, h, m, rho = (
            fields[H_PERP, i],
            fields[H_RADIAL, i],
            fields[MEAN_RHO, i],
            fields[RHO, i],
        )
        _, _, b, db, status = advance(1.0, h_perp, 1.0, h, m, rho, L, guess + length[i], step)
        correction = gap * (before - b) / (2 + gap * db)  # the trapezoid rule, linearised
        times[i] = guess + correction
        b += db * correction
        b_inner, b_outer = (b, b_outer) if outwards else (b_inner, b)
    if status != OK:
        return status, 0.0
    gap = length[outer] - length[inner]
    meeting = length[inner] + (times[inner] - times[outer] + b_outer * gap) / (b_inner + b_outer)
    return (OK if meeting > 0 else CUT_OFF), meeting


@compiled
def screen(fields: Array, L: float, t_star: float, times: Array) -> tuple[int, float]:
    """The rejections of Algorithm 1 that follow the cone's. Return a status and the age.

    A negative t_star keeps to today's cone. `times` is scratch space, one number a node.
    """
    t0 = age(fields[H_RADIAL, 0], fields[RHO, 0], L, AGE_STEP)
    if not math.isfinite(t0):
        return NO_BANG, t0
    if t_star < 0:
        return OK, t0
    if t0 < t_star:
        return TOO_YOUNG, t0
    return meet_cut_off(fields, L, t_star - t0, _SCREEN_STEP, times)[0], t0
