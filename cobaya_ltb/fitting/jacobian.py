"""Jacobians and Hessians by finite differences, of functions that may fail at some points."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from ..numerics import Array

ResidualFunction = Callable[[Array], Array | None]  # None at a forbidden point


def differences(
    function: ResidualFunction,
    x: Array,
    steps: Array,
    centre: Array | None = None,
    central: bool = True,
) -> Array:
    """The Jacobian of a `function` at x, by differences on whichever sides are allowed.

    Parameters
    ----------
    function, x, centre
        The function, the point, and the function's value there if that is known.
    steps
        One for each coordinate. The column is zero if its step is, or if both sides are forbidden.
    central
        Whether to use both sides, for twice the calls.
    """
    centre = function(x) if centre is None else centre
    assert centre is not None
    jacobian = np.zeros((len(centre), len(x)))
    for i in np.flatnonzero(steps):
        sides = ((h, function(x + h * (np.arange(len(x)) == i))) for h in (steps[i], -steps[i]))
        slopes = ((there - centre) / h for h, there in sides if there is not None)
        if found := list(islice(slopes, 1 + central)):
            jacobian[:, i] = sum(found) / len(found)
    return jacobian


def convex_curvature(function: Callable[[Array], float], x: Array, steps: Array) -> Array | None:
    """The Hessian of a `function` at x, less any negative curvature; None if it meets a NaN.

    It takes one of the `steps` forwards along each coordinate, and along each pair of them.
    """
    moves, rises = np.diag(steps), np.zeros((len(x), len(x)))
    centre, singles = function(x), [function(x + move) for move in moves]
    for i, j in zip(*np.tril_indices(len(x)), strict=True):
        rises[i, j] = function(x + moves[i] + moves[j]) - singles[i] - singles[j] + centre
        if np.isnan(rises[i, j]):
            return None
    curvatures, axes = np.linalg.eigh(rises, UPLO="L")
    return (axes * curvatures.clip(0)) @ axes.T / np.outer(steps, steps)
