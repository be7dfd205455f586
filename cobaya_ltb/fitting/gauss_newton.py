"""The minimum of (|r(u)|^2 + |u|^2) / 2 and the Jacobian of r there, in n calls an iteration."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics import Array

ResidualFunction = Callable[[Array], Array | None]  # None where it fails

_STEP = 1e-4
_MAX_JACOBIANS, _MAX_UPDATES = 30, 8
_CLOSE = 0.5  # the gain that is left, in ln posterior


class Linearised(NamedTuple):
    """The residuals at the point `centre`, and their Jacobian by u there, one row for each."""

    centre: Array
    residuals: Array
    jacobian: Array


def linearise(residuals: ResidualFunction, u: Array, r: Array, widths: Array) -> Linearised:
    """Find the residuals' Jacobian by one-sided differences, on whichever side has residuals.

    Parameters
    ----------
    residuals
        The function of u, which is None where it fails.
    u, r
        The point, and the residuals there.
    widths
        The scale of each coordinate's difference. A width of 0 holds that coordinate fixed.

    Returns
    -------
    The point, its residuals and the Jacobian.
    """
    jacobian = np.zeros((len(r), len(u)))
    for i in np.flatnonzero(widths):
        for step in (_STEP * widths[i], -_STEP * widths[i]):
            moved = u.copy()
            moved[i] += step
            if (new_r := residuals(moved)) is not None:
                jacobian[:, i] = (new_r - r) / step
                break
    return Linearised(u, r, jacobian)


def _newton_step(linearised: Linearised, free: np.ndarray) -> tuple[Array, float]:
    """The step in the free coordinates, and the gain in ln posterior that it promises."""
    u, r, jacobian = linearised
    gradient = jacobian.T @ r + u * free
    step = -np.linalg.solve(jacobian.T @ jacobian + np.eye(len(u)), gradient)
    return step, float(-step @ gradient / 2)


def _descend(residuals: ResidualFunction, linearised: Linearised, free: np.ndarray) -> Linearised:
    """A few steps on one Jacobian, which Broyden's rule keeps up to date."""
    for _ in range(_MAX_UPDATES):
        u, r, jacobian = linearised
        step, gain = _newton_step(linearised, free)
        if gain < 0.01:
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(12):  # shorten it until it gains
            trial, new_r = u + step, residuals(u + step)
            if new_r is not None and new_r @ new_r + trial @ trial < r @ r + u @ u:
                break
            step /= 3
        else:
            break
        miss = new_r - r - jacobian @ step
        linearised = Linearised(trial, new_r, jacobian + np.outer(miss, step / (step @ step)))
    return linearised


def minimise(residuals: ResidualFunction, u: Array, r: Array, widths: Array) -> Linearised:
    """Find the mode by Gauss-Newton steps.

    Parameters
    ----------
    residuals, u, r, widths
        As for `linearise`; u is the start.

    Returns
    -------
    The mode, its residuals, and the last Jacobian, which was found close to it.
    """
    linearised = linearise(residuals, u, r, widths)
    for _ in range(_MAX_JACOBIANS):
        u, r, _ = _descend(residuals, linearised, widths > 0)
        before = linearised.residuals @ linearised.residuals + linearised.centre @ linearised.centre
        if before - r @ r - u @ u < 2 * _CLOSE:
            return linearised._replace(centre=u, residuals=r)
        linearised = linearise(residuals, u, r, widths)
    return linearised
