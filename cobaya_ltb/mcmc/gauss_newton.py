"""The minimum of (|r(u)|^2 + |u|^2) / 2 and the Jacobian of r there, in n calls an iteration."""

from typing import NamedTuple

import numpy as np

from ..numerics import Array
from .target import Residuals

_STEP = 1e-4
_MAX_JACOBIANS, _MAX_UPDATES = 30, 8
_CLOSE = 0.5  # the gain that is left, in ln posterior


class Linearised(NamedTuple):
    centre: Array
    residuals: Array
    jacobian: Array


def linearise(residuals: Residuals, u: Array, r: Array, widths: Array) -> Linearised:
    """By differences in proportion to `widths`. A width of 0 holds that coordinate fixed."""
    jacobian = np.zeros((len(r), len(u)))
    for i in np.flatnonzero(widths):
        for h in (_STEP * widths[i], -_STEP * widths[i]):
            moved = u.copy()
            moved[i] += h
            if (there := residuals(moved)) is not None:
                jacobian[:, i] = (there - r) / h
                break
    return Linearised(u, r, jacobian)


def _newton_step(local: Linearised, free: np.ndarray) -> tuple[Array, float]:
    u, r, jacobian = local
    gradient = jacobian.T @ r + u * free
    step = -np.linalg.solve(jacobian.T @ jacobian + np.eye(len(u)), gradient)
    return step, float(-step @ gradient / 2)


def _descend(residuals: Residuals, local: Linearised, free: np.ndarray) -> Linearised:
    """A few steps on one Jacobian, which Broyden's rule keeps up to date."""
    for _ in range(_MAX_UPDATES):
        (u, r, jacobian), (step, gain) = local, _newton_step(local, free)
        if gain < 0.01:
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(12):
            trial, there = u + step, residuals(u + step)
            if there is not None and there @ there + trial @ trial < r @ r + u @ u:
                break
            step /= 3
        else:
            break
        miss = there - r - jacobian @ step
        local = Linearised(trial, there, jacobian + np.outer(miss, step / (step @ step)))
    return local


def minimise(residuals: Residuals, u: Array, r: Array, widths: Array) -> Linearised:
    """From u, where the residuals are r."""
    local = linearise(residuals, u, r, widths)
    for _ in range(_MAX_JACOBIANS):
        u, r, _ = _descend(residuals, local, widths > 0)
        before = local.residuals @ local.residuals + local.centre @ local.centre
        if before - r @ r - u @ u < 2 * _CLOSE:
            return local._replace(centre=u, residuals=r)
        local = linearise(residuals, u, r, widths)
    return local
