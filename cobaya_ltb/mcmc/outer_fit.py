"""The reference of a model with outer parameters, from its linear model alone."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from ..numerics import Array
from .layers import BoundedParameters, MarginalTable
from .linear_model import log_marginal
from .target import Hierarchy
from .transport import Reference

_INFORMED = 0.5  # singular value
_DRAWS, _PASSES = 300, 3
_NODES = (32, 24, 14, 9, 7)  # along each axis of a table in one to five dimensions
MOST_OUTER = len(_NODES)
_FEELS_BOUNDS, _UNINFORMED = 0.3, 0.97  # posterior widths in u
TIED = 0.25  # the width of a parameter given others, over its whole width
_REACH = 3.0  # of the inner nodes, in standard deviations
_TEMPER, _FLOOR = 0.9, 1e-6  # both widen the table a little, since the true model is not linear


def _marginal_of(reference: Reference, hierarchy: Hierarchy | None) -> Callable[[Array], float]:
    """ln of the linear model's likelihood as a function of the outer u, the rest integrated out."""
    u, outer = np.zeros(len(reference.shift)), reference.outer(hierarchy)

    def marginal(values: Array) -> float:
        u[outer] = values
        model = reference.linear_model(u, hierarchy)
        return log_marginal(model.design, model.data, model.scales)

    return marginal


def with_bounds(
    reference: Reference, hierarchy: Hierarchy | None, bounded: np.ndarray, mode: Array
) -> Reference:
    """Make outer those bounded parameters that the data constrain, but not far inside the bounds.

    Near a bound the value stops following u, which a model that is linear in u cannot know.

    Parameters
    ----------
    reference, hierarchy
        The fit at the mode, and the target's hyperparameters.
    bounded
        The places in u of the parameters with flat priors.
    mode
        The u of that fit.

    Returns
    -------
    The reference with those parameters noted. `conditional` must follow.
    """
    G = reference.design * reference.straight_model(mode, hierarchy).scales
    gain = np.linalg.solve(np.eye(len(G)) + G @ G.T, G[:, bounded])
    covariance = np.eye(len(bounded)) - G[:, bounded].T @ gain
    widths = np.sqrt(np.maximum(covariance.diagonal(), 0))
    reach = widths * (1 + np.abs(mode[bounded]))
    room = max(MOST_OUTER - len(reference.outer(hierarchy)), 0)
    order = [i for i in np.argsort(-reach) if reach[i] > _FEELS_BOUNDS and widths[i] < _UNINFORMED]
    loose = []
    for i in order:  # no table resolves one that is tied to those before it
        if covariance[i, i] > (TIED * widths[i]) ** 2:
            loose.append(i)
            covariance = covariance - np.outer(covariance[i], covariance[i]) / covariance[i, i]
    chosen = bounded[loose[:room]]
    return replace(reference, bounded=BoundedParameters(chosen, mode[chosen]))


def conditional(reference: Reference, hierarchy: Hierarchy | None) -> Reference:
    """Draw the outer parameters from a Gaussian, and condition the rest on them.

    Parameters
    ----------
    reference, hierarchy
        A fit with a linear model, and the target's hyperparameters.

    Returns
    -------
    The reference whose shift and stretch give the outer parameters their mean and covariance under
    the linear model, and leave the others N(0, I) for step 3 of the map.
    """
    outer, size = reference.outer(hierarchy), len(reference.shift)
    shift, identity = np.zeros(size), np.eye(size)
    if not len(reference.data):
        return Reference.prior(size)
    shift[outer], root = _moments(_marginal_of(reference, hierarchy), len(outer))
    # The fitted directions are those, and then the informed ones, tightest first.
    informed = (reference.design * reference.straight_model(shift, hierarchy).scales).T
    axes, singular, _ = np.linalg.svd(informed, full_matrices=False)
    axes = axes[:, singular > _INFORMED]
    stretch = np.linalg.qr(np.column_stack([identity[:, outer], axes]), mode="complete")[0]
    stretch[:, : len(outer)] = identity[:, outer] @ root
    return replace(reference, shift=shift, stretch=stretch, n_fitted=len(outer) + axes.shape[1])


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


def tabulated(reference: Reference, hierarchy: Hierarchy | None) -> Reference:
    """Replace the outer parameters' Gaussian by their marginal itself, which is skewed.

    Parameters
    ----------
    reference, hierarchy
        What `conditional` returned, and the target's hyperparameters.

    Returns
    -------
    The reference with a table; unchanged if no grid can hold the marginal.
    """
    outer = reference.outer(hierarchy)
    if len(outer) > MOST_OUTER or not len(reference.data):
        return reference
    count = _NODES[len(outer) - 1]
    shift, stretch = reference.shift.copy(), reference.stretch.copy()
    widths = np.linalg.norm(stretch[outer], axis=1, keepdims=True)
    even = np.sinh(np.linspace(-1, 1, count - 2)) / np.sinh(1) * _REACH
    inner = np.clip(ndtr(shift[outer, None] + widths * even), 1e-4, 1 - 1e-4)
    nodes = np.column_stack([np.zeros(len(outer)), inner, np.ones(len(outer))])
    if np.diff(nodes).min() <= 0:  # the posterior is far out in the prior's tail
        return reference
    marginal, ends = _marginal_of(reference, hierarchy), ndtri(np.clip(nodes, 1e-5, 1 - 1e-5))
    logs = np.array([marginal(np.array(point)) for point in itertools.product(*ends)])
    density = np.exp(_TEMPER * (logs - logs.max())) + _FLOOR
    shift[outer], stretch[outer, : len(outer)] = 0, np.eye(len(outer))
    return replace(reference, shift=shift, stretch=stretch, marginal=MarginalTable(nodes, density))
