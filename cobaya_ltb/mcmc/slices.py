"""A Gaussian fitted anew at each value of one parameter that the data hardly constrain.

A void's radius is free where its depth is 0, and the depth's width changes tenfold along it. No
linear model follows that, bent or not. With few parameters, a fit for each slice is cheap.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..fitting import gauss_newton
from ..numerics import Array
from .layers import Slices
from .target import Target
from .transport import Reference

_MOST_PARAMETERS = 10  # each costs about 75 calls
_WIDE = 0.3  # the least posterior width in u, for slices across the whole prior to resolve it
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 24))) / 2  # Phi(u), closest where a funnel opens
_EDGE = 1e-3
_TEMPER, _FLOOR = 0.9, 1e-3  # both widen the marginal a little, since no slice is quite Gaussian


def sliced(target: Target, start: Array) -> Reference | None:
    """The reference that is sliced along the least constrained parameter with a flat prior.

    Parameters
    ----------
    target
        The posterior, whose residuals are computed a few hundred times.
    start
        A point u near the mode.

    Returns
    -------
    None if there are many parameters or any hyperparameters, no flat prior is loosely constrained,
    or a slice has no residuals.
    """
    size = len(start)
    if target.hierarchy is not None or not 1 < size <= _MOST_PARAMETERS:
        return None
    if not len(target.bounded) or (r := target.residuals(start)) is None:
        return None
    jacobian = gauss_newton.linearise(target.residuals, start, r, np.ones(size)).jacobian
    variances = np.linalg.inv(jacobian.T @ jacobian + np.eye(size)).diagonal()
    # Only a flat prior has no tails, in which the slices would be too far apart.
    index = int(target.bounded[variances[target.bounded].argmax()])
    if variances[index] < _WIDE**2:
        return None
    means, roots = np.empty((len(_SHARES), size)), np.empty((len(_SHARES), size, size))
    logs, middle = np.empty(len(_SHARES)), int(_SHARES.searchsorted(ndtr(start[index])))
    for sweep in (range(middle, len(_SHARES)), range(middle - 1, -1, -1)):
        u = start.copy()
        for i in sweep:  # each search starts from its neighbour's mode
            u[index] = ndtri(np.clip(_SHARES[i], _EDGE, 1 - _EDGE))
            if (fit := _fit_slice(target, u, index)) is None:
                return None
            means[i], roots[i], logs[i] = fit
            u = means[i].copy()
    if not np.isfinite(logs.max()):
        return None
    means[:, index] = 0
    density = np.exp(_TEMPER * (logs - logs.max())) + _FLOOR
    slices = Slices(index, _SHARES, density, means, roots)
    return replace(Reference.prior(size), n_fitted=size, slices=slices)


def _fit_slice(target: Target, u: Array, index: int) -> tuple[Array, Array, float] | None:
    """The mode at this u[index], a root of the covariance there, and ln of the slice's mass."""
    if (r := target.residuals(u)) is None:
        return None
    free = 1.0 * (np.arange(len(u)) != index)
    mode, _, jacobian = gauss_newton.minimise(target.residuals, u, r, free)
    root = np.linalg.cholesky(np.linalg.inv(jacobian.T @ jacobian + np.eye(len(u))))
    height = -target.misfit_anywhere(mode) - free @ mode**2 / 2
    return mode, root, float(height + np.log(root.diagonal()).sum())
