"""Fitting the reference: first to the curvature at the mode, then to warm-up samples."""

import numpy as np

from ..numerics import Array
from .laplace import Misfit, expand, find_mode
from .transport import Hierarchy, Reference

_INFORMED = 0.05  # curvature against the prior's, below which a direction keeps the prior
_WIDEST = 0.5  # the least precision that negative curvature may leave
_SURPRISE = 3.5  # standard errors by which an unfitted direction must be off to be fitted


def fit_at_mode(
    misfit: Misfit, start: Array, hierarchy: Hierarchy | None
) -> tuple[Reference, Array]:
    """The Laplace approximation, and the mode."""
    if hierarchy is not None:
        return _fit_conditional(misfit, start, hierarchy)
    mode = find_mode(misfit, start)
    curvatures, axes = np.linalg.eigh(expand(misfit, mode).hessian)
    order = np.argsort(-np.abs(curvatures))
    stretch = axes[:, order] / np.sqrt(np.maximum(1 + curvatures[order], _WIDEST))
    n_fitted = int((np.abs(curvatures) > _INFORMED).sum())
    return Reference.prior(len(mode))._replace(shift=mode, stretch=stretch, n_fitted=n_fitted), mode


def _fit_conditional(misfit: Misfit, start: Array, hierarchy: Hierarchy) -> tuple[Reference, Array]:
    """Expand the misfit in scales * u, where it holds for all values of the hyperparameters."""
    size, hyper = len(start), hierarchy.indices
    free = np.setdiff1d(np.arange(size), hyper)

    def filled(values: Array) -> Array:
        u = start.copy()
        u[free] = values
        return u

    mode = filled(find_mode(lambda values: misfit(filled(values)), start[free]))
    # Directions count as informed if they are at the scales that the hyperprior often reaches.
    draws = np.random.default_rng(0).standard_normal((256, size))
    wide = np.sqrt(np.mean([hierarchy.scales(u) ** 2 for u in draws], axis=0))[free] + 1e-150
    to_wide = (hierarchy.scales(mode)[free] + 1e-150) / wide
    local = expand(lambda values: misfit(filled(values / to_wide)), mode[free] * to_wide)
    curvatures, axes = np.linalg.eigh(local.hessian)
    roots, axes = np.sqrt(curvatures[curvatures > _INFORMED]), axes[:, curvatures > _INFORMED]
    design = np.zeros((len(roots), size))
    design[:, free] = roots[:, None] * axes.T / wide
    target = roots * (local.centre @ axes) - local.gradient @ axes / roots
    # The fitted directions are the hyperparameters, then the informed ones, tightest first.
    identity = np.eye(size)
    informed = (design * hierarchy.scales(mode))[::-1].T
    stretch = np.linalg.qr(np.column_stack([identity[:, hyper], informed, identity[:, free]]))[0]
    return Reference(np.zeros(size), stretch, len(hyper) + len(roots), design, target), mode


def refit(reference: Reference, white: Array, weights: Array, sizes: Array) -> Reference:
    """Match the reference to samples, moving it only as far as they give evidence for.

    `white` holds them in the reference's whitened coordinates, with effective sizes `sizes`.
    Copying the noise of a sample covariance would cost more than it gains in many dimensions.
    """
    error = 1 / np.sqrt(np.maximum(sizes, 1))
    mean = np.average(white, axis=0, weights=weights)
    covariance = np.atleast_2d(np.cov(white.T, aweights=weights, bias=True))
    surprise = np.maximum(np.abs(mean), np.abs(np.diag(covariance) - 1) / np.sqrt(2)) / error
    fitted = (np.arange(len(mean)) < reference.n_fitted) | (surprise > _SURPRISE)
    order, count = np.argsort(~fitted, kind="stable"), int(fitted.sum())
    stretch = reference.stretch[:, order]
    if count == 0:
        return reference
    chosen = order[:count]
    error, trust = error[chosen], np.median(sizes[chosen])
    # Blending with the identity keeps the matrix regular after a round that hardly moved.
    blend = (trust * covariance[np.ix_(chosen, chosen)] + count * np.eye(count)) / (trust + count)
    values, axes = np.linalg.eigh(blend)
    noise = np.sqrt(np.outer(error, error) * (1 + np.eye(count)))
    values, axes = np.linalg.eigh(_significant((axes * np.log(values)) @ axes.T, noise))
    shift = reference.shift + stretch[:, :count] @ _significant(mean[chosen], error)
    stretch[:, :count] = stretch[:, :count] @ (axes * np.exp(values / 2)) @ axes.T
    return reference._replace(shift=shift, stretch=np.ascontiguousarray(stretch), n_fitted=count)


def _significant(values: Array, errors: Array) -> Array:
    """Shrink each value towards 0, and to 0 if it is within two standard errors."""
    return values * np.maximum(0, 1 - (2 * errors) ** 2 / np.maximum(values**2, 1e-300))
