"""The reference of a hierarchical model, from its linear model alone."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics import Array
from .linear_model import log_marginal
from .target import Hierarchy
from .transport import Reference

_DRAWS, _PASSES = 300, 3
_TABLE_SIZE, _FEWEST_NODES, _MOST_NODES = 9**4, 5, 24
_REACH = 3.0  # of the inner nodes, in standard deviations
_TEMPER, _FLOOR = 0.9, 1e-6  # both widen the table a little, since the true model is not linear


def _marginal_of(reference: Reference, hierarchy: Hierarchy) -> Callable[[Array], float]:
    u = np.zeros(len(reference.shift))

    def marginal(hyperparameters: Array) -> float:
        u[hierarchy.indices] = hyperparameters
        return log_marginal(reference.design, reference.target, hierarchy.scales(u))

    return marginal


def conditional(design: Array, target: Array, hierarchy: Hierarchy) -> Reference:
    """With a Gaussian for the hyperparameters, which are the fitted directions."""
    hyper, size = hierarchy.indices, design.shape[1]
    shift, identity = np.zeros(size), np.eye(size)
    reference = Reference(shift, identity, len(hyper), design, target)
    if not len(target):
        return replace(reference, n_fitted=0)
    mean, root = _moments(_marginal_of(reference, hierarchy), len(hyper))
    shift[hyper] = mean
    # The informed directions come next, tightest first, so that a refit can single them out.
    informed = (design * hierarchy.scales(shift)).T
    columns = [identity[:, hyper], informed, np.delete(identity, hyper, axis=1)]
    stretch = np.linalg.qr(np.column_stack(columns))[0]
    stretch[:, : len(hyper)] = identity[:, hyper] @ root
    return replace(reference, stretch=stretch)


def _moments(marginal: Callable[[Array], float], size: int) -> tuple[Array, Array]:
    """The posterior's mean and a root of its covariance, by importance sampling."""
    rng, mean, root = np.random.default_rng(0), np.zeros(size), np.eye(size)
    for _ in range(_PASSES):
        noise = rng.standard_normal((_DRAWS, size))
        draws = mean + 1.3 * noise @ root.T
        logs = [marginal(draw) for draw in draws] + (noise**2 - draws**2).sum(axis=1) / 2
        # No weight may exceed that of the best few, which keeps the covariance regular.
        weights = np.exp(np.minimum(logs - np.sort(logs)[-2 * size - 2], 0))
        mean = np.average(draws, axis=0, weights=weights)
        root = np.linalg.cholesky(np.atleast_2d(np.cov(draws.T, aweights=weights)))
    return mean, root


def tabulated(reference: Reference, hierarchy: Hierarchy) -> Reference:
    """Replace that Gaussian by the marginal itself, which is skewed, if a grid can hold it."""
    hyper = hierarchy.indices
    count = min(int(_TABLE_SIZE ** (1 / len(hyper)) + 1e-9), _MOST_NODES)
    if count < _FEWEST_NODES or not len(reference.target):
        return reference
    shift, stretch = reference.shift.copy(), reference.stretch.copy()
    widths = np.linalg.norm(stretch[hyper], axis=1, keepdims=True)
    even = np.sinh(np.linspace(-1, 1, count - 2)) / np.sinh(1) * _REACH
    inner = np.clip(ndtr(shift[hyper, None] + widths * even), 1e-4, 1 - 1e-4)
    nodes = np.column_stack([np.zeros(len(hyper)), inner, np.ones(len(hyper))])
    if np.diff(nodes).min() <= 0:  # the posterior is far out in the prior's tail
        return reference
    marginal, ends = _marginal_of(reference, hierarchy), ndtri(np.clip(nodes, 1e-5, 1 - 1e-5))
    logs = np.array([marginal(np.array(point)) for point in itertools.product(*ends)])
    table = np.exp(_TEMPER * (logs - logs.max())) + _FLOOR
    shift[hyper], stretch[hyper, : len(hyper)] = 0, np.eye(len(hyper))
    return replace(reference, shift=shift, stretch=stretch, nodes=nodes, table=table)
